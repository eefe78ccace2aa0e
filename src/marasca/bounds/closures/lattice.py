"""Computing on all subsets of a few hypotheses at once.

A set is written as a *mask*: the whole number whose bit i is 1 if hypothesis i is a member. A *table* is an array with
an entry for each of the 2ⁿ sets, at its mask. A *family* is a table of flags. Here it always holds every superset of
its sets, as the sets that closed testing rejects do.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from marasca.arrays import Flags, Integers
from marasca.errors import DataInputError

MOST_HYPOTHESES = 22  # A table then has four million entries, and each further hypothesis doubles it.


def require_few(count: int) -> None:
    """Refuse more hypotheses than a table can be made for."""
    if count > MOST_HYPOTHESES:
        raise DataInputError(
            f"Full closed testing takes at most {MOST_HYPOTHESES} hypotheses, since each one doubles the work, and "
            f"there are {count:,}. Test fewer, or use a shortcut: `from_p_values` or plain `from_permutations`."
        )


def halves(table: Any) -> Iterator[tuple[Any, Any]]:
    """Yield, for each hypothesis, the entries of the sets without it and those of the same sets with it.

    Both are views, so writing to them changes the table.
    """
    for bit in range(_hypotheses_in(table)):
        pairs = table.reshape(-1, 2, 1 << bit)
        yield pairs[:, 0], pairs[:, 1]


def over_subsets(table: Any) -> Any:
    """Give each set the greatest entry among its subsets, itself included.

    >>> over_subsets(np.array([0, 5, 2, 3])).tolist()  # For {}, {0}, {1} and {0, 1}.
    [0, 5, 2, 5]
    """
    greatest = table.copy()
    for without, with_it in halves(greatest):
        np.maximum(with_it, without, out=with_it)
    return greatest


def members(masks: Integers, count: int) -> Integers:
    """Turn the masks of sets of one size, out of `count` hypotheses, into sets × ascending members.

    >>> members(np.array([0b011, 0b101]), 3).tolist()
    [[0, 1], [0, 2]]
    """
    is_member = (masks[:, None] >> np.arange(count)) & 1
    _, hypotheses = np.nonzero(is_member)
    return hypotheses.reshape(len(masks), -1)


def minimal(family: Flags) -> list[Integers]:
    """List the members of each set of a family that has no proper subset in it.

    The family holds all supersets of its sets, so it is enough to try leaving out one member at a time.
    """
    is_minimal = family.copy()
    for (in_family_without, _), (_, minimal_with_it) in zip(halves(family), halves(is_minimal), strict=True):
        minimal_with_it &= ~in_family_without
    bits = np.arange(_hypotheses_in(family))
    return [np.flatnonzero((mask >> bits) & 1) for mask in np.flatnonzero(is_minimal)]


def meeting_all(family: Flags) -> Flags:
    """Flag the sets that share a member with every set of a family.

    They are those whose complement is not in the family. Reversing a table puts each entry at its set's complement.
    """
    return ~family[::-1]


def _hypotheses_in(table: Any) -> int:
    """Give the n of a table of 2ⁿ entries."""
    return len(table).bit_length() - 1
