"""Focus sets: a reference family in the sense of Blanchard, Neuvial & Roquain (2020), and the tail that ranks them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from marasca.arrays import Floats, Integers
from marasca.bounds.genesets.matching import Overlap, gather
from marasca.bounds.ties import categories, settled
from marasca.errors import DataInputError, WarningText

THRESHOLDS = 2.0 ** -np.arange(2, 13)
ALL_GENES = "all tested genes"


def grades_of(p: Floats) -> Integers:
    """The number of thresholds that each p-value is below.

    >>> grades_of(np.array([0.3, 0.25, 0.2, 0.1, 0.0])).tolist()
    [0, 0, 1, 2, 11]
    """
    return (len(THRESHOLDS) + 1 - categories(p, THRESHOLDS[::-1])).astype(np.uint8)


def tail(size: Any, threshold: Any, count: Any) -> Floats:
    """A binomial tail made heavier, for a set of correlated genes of which `count`, at least 1, pass a threshold.

    It falls as the count rises, since the beta distribution's first shape grows and its second shrinks.
    """
    from scipy.special import betainc

    shape = 4 * count / (count + 3)
    return betainc(shape, shape * (size + 1 - count) / count, threshold) / np.minimum(size, 1000)


def largest_counts(sizes: Integers, thresholds: Floats, least: float, most: Integers) -> Integers:
    """The largest counts, up to `most`, whose tail is at least `least`. A near-tie counts as that."""
    low, high, limit = np.zeros_like(most), most.copy(), settled(np.array(least))
    middle = most  # Often the answer, so it is tried first.
    while len(open_ := np.flatnonzero(low < high)):
        tried = middle[open_]
        holds = tail(sizes[open_], thresholds[open_], tried) >= limit
        low[open_], high[open_] = np.where(holds, tried, low[open_]), np.where(holds, high[open_], tried - 1)
        middle = (low + high + 1) // 2
    return low


@dataclass(frozen=True)
class Family:
    """The `members` of the sets lie end to end, as numbers of genes. The last set is that of all genes.

    Attributes:
        collections: The name of each one given, and how many of the sets it brought.
    """

    members: Integers
    sizes: Integers
    names: list[str]
    collections: dict[str, int]

    @classmethod
    def of(
        cls, genes: pd.Index, collections: Mapping[str, Mapping[Any, Any]], lookalikes: Iterable[str] = ()
    ) -> tuple[Self, list[WarningText]]:
        """The sets cut to their tested genes, and warnings about their names."""
        members, sizes, names, counts, warnings = [], [], [], {}, []
        for name, collection in collections.items():
            sets, _, matches = gather(genes, np.arange(len(genes)), collection, lookalikes)
            warnings += [
                warning.prefixed(f"The focus collection {name!r}: ") for warning in Overlap.of(matches).warnings
            ]
            if not len(sets.members):
                raise DataInputError(
                    warnings[-1] if len(matches.names) else f"The focus collection {name!r} has no genes."
                )
            members.append(sets.members)
            sizes.append(sets.sizes[sets.sizes > 0])
            names += [str(key) for key, size in zip(collection, sets.sizes, strict=True) if size]
            counts[name] = len(sizes[-1])
        every = np.concatenate([*members, np.arange(len(genes))]).astype(np.int32)
        return cls(every, np.concatenate([*sizes, [len(genes)]]), [*names, ALL_GENES], counts), warnings

    def renumbered(self, numbers: Integers) -> Self:
        """Gene g becomes `numbers[g]`."""
        return replace(self, members=numbers[self.members].astype(np.int32))

    @cached_property
    def by_gene(self) -> tuple[Integers, Integers]:
        """Where each gene's sets start, and these end to end."""
        from scipy import sparse

        ends = np.append(0, np.cumsum(self.sizes))
        turned = sparse.csr_array((np.ones(len(self.members), bool), self.members, ends)).tocsc()
        return turned.indptr.astype(np.uint32), turned.indices.astype(np.uint32)

    @cached_property
    def _kinds(self) -> tuple[Integers, Integers]:
        """The distinct sizes, and each set's place among them."""
        return np.unique(self.sizes, return_inverse=True)

    @cached_property
    def _limits(self) -> tuple[Floats, Integers]:
        """The tails at a few counts, which show the few others that need one. See `marasca.kernels.focus`."""
        sizes, every = self._kinds[0], np.arange(self.sizes[-1] + 1)
        counts = np.unique(np.ceil(1.25 ** np.arange(np.log(len(every)) / np.log(1.25) + 1)))
        limits = np.empty((len(sizes), len(THRESHOLDS), len(counts)))
        kinds, places = np.nonzero(np.append(0, counts[:-1]) < sizes[:, None])
        limits[kinds, :, places] = tail(
            sizes[kinds, None], THRESHOLDS, np.minimum(counts[places], sizes[kinds])[:, None]
        )
        enclosing = [np.searchsorted(counts, every, side="right") - 1, np.searchsorted(counts, every)]
        return limits, np.column_stack(enclosing)

    def warm(self) -> None:
        """Build what threads will share."""
        _ = self.by_gene, self._limits

    def least_tails(self, genes: Integers, grades: Integers, sizes: Integers, spared: Integers) -> Floats:
        """For selections that lie end to end, the smallest tail over all sets and thresholds.

        So many genes as are `spared` are not counted.
        """
        from marasca.kernels.focus import least_tails

        distinct, kinds = self._kinds
        selections, kind, threshold, count = least_tails(
            genes.astype(np.uint32, copy=False), grades, sizes, spared, *self.by_gene, kinds, *self._limits
        ).T
        least = np.full(len(sizes), np.inf)
        np.minimum.at(least, selections, tail(distinct[kind], THRESHOLDS[threshold], count))
        return least

    def pivots(self, grades: Integers) -> Floats:
        """The smallest tail of each row of relabellings × genes."""
        from marasca.kernels.focus import passing

        pieces = (grades[first : first + 32] for first in range(0, len(grades), 32))  # These stay in the cache.
        return np.concatenate([self.least_tails(*passing(piece), np.zeros(len(piece), np.int64)) for piece in pieces])

    def allowances(self, least: float) -> Integers:
        """ζ, for sets × thresholds: the largest count whose tail is at least `least`."""
        sizes, kinds = self._kinds
        every = np.repeat(sizes, len(THRESHOLDS))
        return largest_counts(every, np.tile(THRESHOLDS, len(sizes)), least, every).reshape(len(sizes), -1)[kinds]
