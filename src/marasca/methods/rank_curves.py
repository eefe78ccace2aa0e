"""Meinshausen's curves of critical values: order statistics of the permuted p-values, taken rank by rank.

A *relabelling* is one permutation or set of signs, and gives every gene a p-value.

Each relabelling has a p-value at each rank: its smallest, its second smallest, and so on. Curve l takes, at each rank,
the l-th smallest of these over the relabellings. A relabelling's *depth* is the last curve that it does not fall below.
That is the least, over the ranks, of the number of relabellings whose value is at or below its own.

The p-values may be *rough*: approximate, each with its gene as a *mark* in its last bits (see `marasca.kernels.marks`).
The few that decide a depth or a curve are then tested exactly, so the result is the same.
"""

from typing import NamedTuple

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.ties import categories, settled
from marasca.kernels import marks
from marasca.methods.method import Permuted, Rough
from marasca.threads import in_order

_MOST_CELLS = 1 << 19  # A block of this size stays in the processor's cache.
_BYTES_PER_CELL = 96  # The working memory that is allowed for each value of a block, with its copies and indices.

# So many values are sorted beyond those needed, to show that no close call continues past them. The last must lie clear
# of the needed ones by some windows, and by a tiny amount for p-values so near zero that a mark outweighs them.
_SPARE_VALUES = 16
_CLEAR_WINDOWS = 4
_CLEAR_OF_ZERO = 1e-290

# Close calls are tested one by one unless they outnumber both this and the values of their block, as with many ties.
_FEW_CLOSE_CALLS = 1 << 16


def curves(permuted: Permuted, ranks: int, counts: Integers, budget: int, threads: int) -> tuple[Floats, Integers]:
    """Find, for each of `counts`, the highest curve that at most so many relabellings fall below.

    `permuted.read(first, last)` gives the p-values at a range of the first `ranks` ranks, as ranks × relabellings. Each
    count must be below the number of relabellings. Two passes over blocks of ranks find the depths, then the curves,
    within about `budget` bytes.

    Returns:
        The curves, as counts × ranks; and the relabellings' depths in ascending order. A depth beyond the highest
        of these curves is given as one more than that curve.
    """
    cells = min(budget // (_BYTES_PER_CELL * threads), _MOST_CELLS)
    step = max(cells // permuted.count, 1)
    blocks = [(first, min(first + step, ranks)) for first in range(0, ranks, step)]
    depths = _sorted_depths(permuted, blocks, counts.max(), threads)
    # At most c relabellings have a depth below depths[c], so that is the curve for a count of c.
    places, place_of_count = np.unique(depths[counts] - 1, return_inverse=True)

    def block_curves(block: tuple[int, int]) -> Floats:
        by_rank = permuted.read(*block)
        if permuted.rough is None:
            return np.sort(by_rank, axis=1)[:, places]
        return _RoughBlock(by_rank, permuted.rough, needed=int(places[-1]) + 1).order_statistics(places)

    distinct_curves = np.concatenate(list(in_order(block_curves, blocks, threads))).T
    return distinct_curves[place_of_count], depths


def depths_of(by_rank: Floats) -> Integers:
    """Compute each relabelling's depth from ranks × relabellings of exact p-values. Near-ties count as ties."""
    relabellings = by_rank.shape[1]
    depths = np.full(relabellings, relabellings)
    for values in by_rank:
        order = np.argsort(values)
        ascending = values[order]
        at_or_below = categories(ascending, ascending) - 1
        depths[order] = np.minimum(depths[order], at_or_below)
    return depths


def _sorted_depths(permuted: Permuted, blocks: list[tuple[int, int]], last_place: int, threads: int) -> Integers:
    """Compute the depths over all blocks of ranks, in ascending order, cut off at one above that at `last_place`.

    A block is (first rank, one past the last), and `last_place` is a place in the result. All count from 0. The cut-off
    falls from block to block, so that ever fewer of a block's values must be sorted.
    """
    known: Integers = np.full(permuted.count, permuted.count)

    def block_depths(block: tuple[int, int]) -> Integers:
        by_rank = permuted.read(*block)
        if permuted.rough is None:
            return depths_of(by_rank)
        known_so_far = known  # Read once, since the loop below replaces it while other threads work.
        return _RoughBlock(by_rank, permuted.rough, needed=int(known_so_far.max())).depths(known_so_far)

    for found in in_order(block_depths, blocks, threads):
        known = np.minimum(known, found)
        last_depth = np.partition(known, last_place)[last_place]
        known = known.clip(max=last_depth + 1)
    return np.sort(known)


class _TestedSpans(NamedTuple):
    """The exact p-values in some spans (see `_RoughBlock`), end to end.

    Attributes:
        span_of: The span to which each p-value belongs.
        own_place: For each span, where in `p` the entry lies around which it was made.
    """

    p: Floats
    span_of: Integers
    own_place: Integers


class _RoughBlock:
    """Ranks × relabellings of rough p-values, of which at least the `needed` lowest at each rank are sorted.

    The given values are marked with their gene, and the sorted ones with their relabelling, so both can be traced. A
    *span* (row, place, start, end) is a stretch of a sorted row that is too close to the entry at `place` to call.
    Two values are too close if they differ by less than the share `rough.window`. `rough.exact` recomputes them.
    """

    def __init__(self, by_rank: Floats, rough: Rough, needed: int) -> None:
        self._by_rank = np.ascontiguousarray(by_rank)
        self._rough = rough
        relabellings = by_rank.shape[1]
        self._sorted = self._lowest(needed + _SPARE_VALUES)
        if needed + _SPARE_VALUES < relabellings and not self._ends_clear_of(needed):
            self._sorted = self._lowest(relabellings)

    def depths(self, known: Integers) -> Integers:
        """Give each relabelling's depth over this block's ranks, or its `known` one if that is lower."""
        depths = known.copy()
        spans = marks.lower_depths(self._sorted, depths, self._rough.window)
        tested = self._test_spans(spans)
        if tested is None:
            return np.minimum(known, depths_of(self._all_exact()))

        rows, places, starts, _ = spans.T
        own_p = tested.p[tested.own_place]
        is_at_or_below = settled(tested.p) <= own_p[tested.span_of]
        counts_in_span = np.bincount(tested.span_of[is_at_or_below], minlength=len(spans))
        np.minimum.at(depths, self._relabellings(rows, places), starts + counts_in_span)
        return depths

    def order_statistics(self, places: Integers) -> Floats:
        """Give the exact p-values at these places of each rank's ascending order, as ranks × places.

        Places count from 0, and must be below `needed`.
        """
        tested = self._test_spans(marks.spans_around(self._sorted, places, self._rough.window))
        if tested is None:
            return np.sort(self._all_exact(), axis=1)[:, places]

        p, span_of, own_place = tested
        shared = np.flatnonzero(np.bincount(span_of)[span_of] > 1)  # A span of one value needs no sorting.
        by_span_then_p = np.lexsort((p[shared], span_of[shared]))
        p[shared] = p[shared][by_span_then_p]
        return p[own_place].reshape(-1, len(places))

    def _lowest(self, count: int) -> Floats:
        """Sort the `count` lowest values at each rank, and mark each with its relabelling."""
        return np.ascontiguousarray(np.sort(marks.lowest_by_column(self._by_rank, count))[:, :count])

    def _ends_clear_of(self, needed: int) -> bool:
        """Tell whether, at every rank, the last sorted value is surely above the `needed` lowest."""
        highest_needed, last = self._sorted[:, needed - 1], self._sorted[:, -1]
        return bool((last > highest_needed * (1 + _CLEAR_WINDOWS * self._rough.window) + _CLEAR_OF_ZERO).all())

    def _test_spans(self, spans: Integers) -> _TestedSpans | None:
        """Test every entry of the spans exactly, or give None if testing the whole block is less work."""
        rows, own_places, starts, ends = spans.T
        sizes = ends - starts
        if sizes.sum() > max(self._by_rank.size, _FEW_CLOSE_CALLS):
            return None
        span_of = np.repeat(np.arange(len(sizes)), sizes)
        firsts = np.cumsum(sizes) - sizes  # Where each span starts among the results.
        places = np.arange(len(span_of)) + (starts - firsts)[span_of]
        p = self._exact(rows[span_of], self._relabellings(rows[span_of], places))
        return _TestedSpans(p, span_of, own_place=firsts + own_places - starts)

    def _relabellings(self, rows: Integers, places: Integers) -> Integers:
        """Read the relabelling of some sorted entries from their marks."""
        return self._sorted.view(np.int64)[rows, places] & marks.MARK_MASK

    def _exact(self, rows: Integers, relabellings: Integers) -> Floats:
        """Compute the exact p-values of some entries of the block, whose marks give their genes."""
        genes = self._by_rank.view(np.int64)[rows, relabellings] & marks.MARK_MASK
        return self._rough.exact(relabellings, genes)

    def _all_exact(self) -> Floats:
        """Compute the whole block exactly, as ranks × relabellings."""
        rows, relabellings = np.indices(self._by_rank.shape).reshape(2, -1)
        return self._exact(rows, relabellings).reshape(self._by_rank.shape)
