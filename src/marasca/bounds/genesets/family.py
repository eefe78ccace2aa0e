"""Focus sets: gene sets that were named beforehand, and so can be calibrated themselves.

They are a reference family in the sense of Blanchard, Neuvial & Roquain (2020). For each set and each of a few p-value
thresholds, the genes that pass are counted. The count's *tail* says how unusual it is, on one scale for all sets and
thresholds. A relabelling's *pivot* is its smallest tail. A low quantile of the pivots gives each set and threshold its
*allowance* ζ: the most null genes that may pass.

A gene's *grade* is the number of thresholds that its p-value is below, which is all that the counts need of it.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from marasca.arrays import Floats, Integers
from marasca.bounds.genesets.matching import Overlap, match_sets
from marasca.bounds.ties import categories, settled
from marasca.errors import DataInputError, WarningText

# From 1/4 down to 1/4096. `marasca.kernels.focus` has their number as a constant.
THRESHOLDS = 2.0 ** -np.arange(2, 13)
ALL_GENES = "all tested genes"

# The form of the tail decides power alone, since it is calibrated by relabelling. However many genes pass, they weigh
# as fewer than this many independent ones. A tail is also divided by its set's size, up to a limit.
_MOST_INDEPENDENT_GENES = 4
_LARGEST_DIVISOR = 1000

# Tails are tabled at counts that grow by this factor. A finer table rules out more counts, but takes longer to make.
_TABLE_GROWTH = 1.25

_RELABELLINGS_AT_A_TIME = 32  # Their passing genes stay in the processor's cache.


@dataclass(frozen=True)
class Family:
    """The focus sets, cut to their tested genes. The last set is that of all genes.

    Attributes:
        members: The numbers of the genes of all sets, end to end.
        sizes: How many genes each set has.
        names: The name of each set.
        collections: The name of each collection that was given, and how many of the sets it brought.
    """

    members: Integers
    sizes: Integers
    names: list[str]
    collections: dict[str, int]

    @classmethod
    def of(
        cls, genes: pd.Index, collections: Mapping[str, Mapping[Any, Any]], lookalikes: Iterable[str] = ()
    ) -> tuple[Self, list[WarningText]]:
        """Match named collections of sets to the tested genes. Give the family, and warnings about the genes' names.

        A set without a tested gene is dropped. A whole collection without one is refused.

        Args:
            collections: By a collection's name, the gene names of each of its sets, by the set's name.
            lookalikes: Untested genes that are spelt like tested ones, and must not be matched to those.
        """
        every_gene = np.arange(len(genes))
        members = []
        sizes = []
        names = []
        set_counts = {}
        warnings: list[WarningText] = []
        for name, collection in collections.items():
            sets, _, matches = match_sets(genes, every_gene, collection, lookalikes)
            for warning in Overlap.of(matches).warnings:
                warnings.append(warning.prefixed(f"The focus collection {name!r}: "))
            if not len(sets.members):
                if not len(matches.names):
                    raise DataInputError(f"The focus collection {name!r} has no genes.")
                raise DataInputError(str(warnings[-1]))  # It says why no name matches.
            kept_sizes = sets.sizes[sets.sizes > 0]
            members.append(sets.members)
            sizes.append(kept_sizes)
            names += [str(set_name) for set_name, size in zip(collection, sets.sizes, strict=True) if size]
            set_counts[name] = len(kept_sizes)

        family = cls(
            members=np.concatenate([*members, every_gene]).astype(np.int32),
            sizes=np.concatenate([*sizes, [len(genes)]]),
            names=[*names, ALL_GENES],
            collections=set_counts,
        )
        return family, warnings

    def renumbered(self, numbers: Integers) -> Self:
        """Give the same family with each gene g called `numbers[g]`."""
        return replace(self, members=numbers[self.members].astype(np.int32))

    def pivots(self, grades: Integers) -> Floats:
        """Compute each relabelling's smallest tail, from relabellings × genes of grades."""
        from marasca.kernels.focus import passing

        pivots = []
        for first in range(0, len(grades), _RELABELLINGS_AT_A_TIME):
            genes, their_grades, sizes = passing(grades[first : first + _RELABELLINGS_AT_A_TIME])
            pivots.append(self.least_tails(genes, their_grades, sizes, spared=np.zeros(len(sizes), np.int64)))
        return np.concatenate(pivots)

    def least_tails(self, genes: Integers, grades: Integers, sizes: Integers, spared: Integers) -> Floats:
        """Compute the smallest tail over all sets and thresholds, counting only the genes of each selection in turn.

        A *selection* is a list of genes: those that pass a threshold in one relabelling, or those that a user asks
        about. The kernel picks, by a table, the few counts that could have the smallest tail, and only their tails are
        computed. The result is infinite for a selection that leaves no count above zero.

        Args:
            genes: The genes of all selections, end to end.
            grades: The grade of each of these.
            sizes: How many genes each selection has.
            spared: For each selection, the number that is taken off each of its counts. It is d − 1 to ask for d
                discoveries, and 0 for a pivot.
        """
        from marasca.kernels.focus import smallest_tail_candidates

        starts, owners = self.by_gene
        distinct_sizes, size_classes = self._size_classes
        tabled_tails, enclosing = self._tail_table
        candidates = smallest_tail_candidates(
            genes=genes.astype(np.uint32, copy=False),
            grades=grades,
            sizes=sizes,
            spared=spared,
            starts=starts,
            owners=owners,
            size_classes=size_classes,
            tabled_tails=tabled_tails,
            enclosing=enclosing,
        )
        selection, size_class, threshold, count = candidates.T
        least = np.full(len(sizes), np.inf)
        np.minimum.at(least, selection, tail(distinct_sizes[size_class], THRESHOLDS[threshold], count))
        return least

    def allowances(self, calibrated_tail: float) -> Integers:
        """Compute ζ for sets × thresholds: the largest count whose tail is at least that low quantile of the pivots."""
        distinct_sizes, size_classes = self._size_classes
        sizes = np.repeat(distinct_sizes, len(THRESHOLDS))
        thresholds = np.tile(THRESHOLDS, len(distinct_sizes))
        by_class = largest_counts(sizes, thresholds, calibrated_tail, most=sizes).reshape(len(distinct_sizes), -1)
        return by_class[size_classes]

    def warm(self) -> None:
        """Build the cached tables, so that the threads that will share them do not each build their own."""
        _ = self.by_gene, self._tail_table

    @cached_property
    def by_gene(self) -> tuple[Integers, Integers]:
        """The sets of each gene, as (starts, owners): `owners[starts[g]:starts[g + 1]]` are those that hold gene g."""
        from scipy import sparse

        set_starts = np.append(0, np.cumsum(self.sizes))
        sets_by_genes = sparse.csr_array((np.ones(len(self.members), bool), self.members, set_starts))
        by_column = sets_by_genes.tocsc()
        return by_column.indptr.astype(np.uint32), by_column.indices.astype(np.uint32)

    @cached_property
    def _size_classes(self) -> tuple[Integers, Integers]:
        """The distinct sizes, and each set's place among them. Sets of one size have the same tails."""
        return np.unique(self.sizes, return_inverse=True)

    @cached_property
    def _tail_table(self) -> tuple[Floats, Integers]:
        """The tails at a geometric series of counts, by which the kernel encloses any other tail without computing it.

        The first array is size classes × thresholds × tabled counts. Row c of the second gives the places of the
        nearest tabled counts at or below c, and at or above it. A count of 0 is never looked up.
        """
        distinct_sizes, _ = self._size_classes
        every_count = np.arange(self.sizes[-1] + 1)
        powers = np.arange(np.log(len(every_count)) / np.log(_TABLE_GROWTH) + 1)
        tabled_counts = np.unique(np.ceil(_TABLE_GROWTH**powers))

        # A class needs the counts up to the first that is not below its size, which is cut down to that size.
        # The later cells are never read.
        previous_counts = np.append(0, tabled_counts[:-1])
        classes, places = np.nonzero(previous_counts < distinct_sizes[:, None])
        sizes = distinct_sizes[classes]
        counts = np.minimum(tabled_counts[places], sizes)
        tails = np.empty((len(distinct_sizes), len(THRESHOLDS), len(tabled_counts)))
        tails[classes, :, places] = tail(sizes[:, None], THRESHOLDS, counts[:, None])

        at_or_below = np.searchsorted(tabled_counts, every_count, side="right") - 1
        at_or_above = np.searchsorted(tabled_counts, every_count)
        return tails, np.column_stack([at_or_below, at_or_above])


def grades_of(p: Floats) -> Integers:
    """Count the thresholds that each p-value is below.

    >>> grades_of(np.array([0.3, 0.25, 0.2, 0.1, 0.0])).tolist()
    [0, 0, 1, 2, 11]
    """
    return (len(THRESHOLDS) + 1 - categories(p, THRESHOLDS[::-1])).astype(np.uint8)


def tail(size: Any, threshold: Any, count: Any) -> Floats:
    """Say how unusual it is that `count` genes, at least 1, of a set of this size pass a threshold.

    This is a binomial tail made heavier for correlated genes, and then divided by the set's size, up to a limit. So it
    is a score and no probability. It falls as the count rises, since the beta distribution's first shape grows and its
    second shrinks. The arguments are broadcast.
    """
    from scipy.special import betainc

    first_shape = _MOST_INDEPENDENT_GENES * count / (count + (_MOST_INDEPENDENT_GENES - 1))
    second_shape = first_shape * (size + 1 - count) / count
    return betainc(first_shape, second_shape, threshold) / np.minimum(size, _LARGEST_DIVISOR)


def largest_counts(sizes: Integers, thresholds: Floats, least: float, most: Integers) -> Integers:
    """Find, for each size and threshold, the largest count up to `most` whose tail is at least `least`.

    A near-tie with `least` is enough. All are found together, by bisection.
    """
    limit = settled(np.array(least))
    low, high = np.zeros_like(most), most.copy()
    middle = most  # Often the answer, so it is tried first.
    undecided = np.flatnonzero(low < high)
    while len(undecided):
        tried = middle[undecided]
        holds = tail(sizes[undecided], thresholds[undecided], tried) >= limit
        low[undecided] = np.where(holds, tried, low[undecided])
        high[undecided] = np.where(holds, high[undecided], tried - 1)
        middle = (low + high + 1) // 2
        undecided = np.flatnonzero(low < high)
    return low
