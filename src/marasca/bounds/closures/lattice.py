"""Families of subsets as arrays: entry `mask` belongs to the set whose members are the bits of `mask`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from marasca.arrays import Flags, Integers
from marasca.errors import DataInputError

MOST_HYPOTHESES = 22


def require_few(count: int) -> None:
    if count > MOST_HYPOTHESES:
        raise DataInputError(
            f"Full closed testing takes at most {MOST_HYPOTHESES} hypotheses, since each one doubles the work, and "
            f"there are {count:,}. Test fewer, or use a shortcut: `from_p_values` or plain `from_permutations`."
        )


def halves(table: Any) -> Iterator[tuple[Any, Any]]:
    """For each hypothesis, views of the sets without it and of the same sets with it."""
    for bit in range(len(table).bit_length() - 1):
        pairs = table.reshape(-1, 2, 1 << bit)
        yield pairs[:, 0], pairs[:, 1]


def over_subsets(table: Any) -> Any:
    """Each set's greatest entry among its subsets."""
    table = table.copy()
    for without, with_it in halves(table):
        np.maximum(with_it, without, out=with_it)
    return table


def members(masks: Integers, count: int) -> Integers:
    """A row of members for each of some sets of the same size."""
    return np.nonzero(masks[:, None] >> np.arange(count) & 1)[1].reshape(len(masks), -1)


def minimal(family: Flags) -> list[Integers]:
    """The sets without a proper subset in a family that holds every superset of its sets."""
    least, count = family.copy(), len(family).bit_length() - 1
    for (without, _), (_, with_it) in zip(halves(family), halves(least), strict=True):
        with_it &= ~without
    return [np.flatnonzero(mask >> np.arange(count) & 1) for mask in np.flatnonzero(least)]


def meeting_all(family: Flags) -> Flags:
    """The sets that meet every set of such a family: those whose complement is not in it."""
    return ~family[::-1]
