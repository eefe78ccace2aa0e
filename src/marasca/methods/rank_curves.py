"""Rank-wise order statistics of permuted p-values, and each relabelling's depth among them.

Curve l takes the l-th smallest value at each rank. A relabelling's depth is the last curve that it does not fall
below. Where the values are rough, the few that decide either are tested exactly, so the result is the same.
"""

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.ties import categories, settled
from marasca.kernels import marks
from marasca.methods.method import Permuted, Rough
from marasca.threads import in_order

_CELLS = 1 << 19  # A block of this size stays in the processor's cache.


def depths_of(by_rank: Floats) -> Integers:
    """For ranks × relabellings exact p-values."""
    depths = np.full(by_rank.shape[1], by_rank.shape[1])
    for values in by_rank:
        order = np.argsort(values)
        ascending = values[order]
        depths[order] = np.minimum(depths[order], categories(ascending, ascending) - 1)
    return depths


class _RoughBlock:
    """Some ranks' rough values, each sorted as far as its `needed` lowest, with the relabelling as the mark."""

    def __init__(self, by_rank: Floats, rough: Rough, needed: int) -> None:
        self._by_rank, self._rough = np.ascontiguousarray(by_rank), rough
        for count in (needed + 16, by_rank.shape[1]):  # All are sorted if ties reach past the few to spare.
            self._sorted = np.ascontiguousarray(np.sort(marks.lowest_by_column(self._by_rank, count))[:, :count])
            highest, spare = self._sorted[:, needed - 1], self._sorted[:, -1]
            if count >= by_rank.shape[1] or (spare > highest * (1 + 4 * rough.window) + 1e-290).all():
                break

    def _relabellings(self, rows: Integers, places: Integers) -> Integers:
        return self._sorted.view(np.int64)[rows, places] & marks.MARK

    def _exact(self, rows: Integers, relabellings: Integers) -> Floats:
        return self._rough.exact(relabellings, self._by_rank.view(np.int64)[rows, relabellings] & marks.MARK)

    def _all_exact(self) -> Floats:
        return self._exact(*np.indices(self._by_rank.shape).reshape(2, -1)).reshape(self._by_rank.shape)

    def _within(self, windows: Integers) -> tuple[Floats, Integers, Integers] | None:
        """The exact values in the windows, the window of each, and where each window starts; None if ties abound."""
        rows, _, starts, ends = windows.T
        if (sizes := ends - starts).sum() > max(self._by_rank.size, 1 << 16):
            return None
        owners, firsts = np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes) - sizes
        places = np.arange(len(owners)) + (starts - firsts)[owners]
        return self._exact(rows[owners], self._relabellings(rows[owners], places)), owners, firsts

    def depths(self, known: Integers) -> Integers:
        """Those of this block, where they are below the `known` ones."""
        windows = marks.lower_depths(self._sorted, depths := known.copy(), self._rough.window)
        if (found := self._within(windows)) is None:
            return np.minimum(known, depths_of(self._all_exact()))
        (p, owners, firsts), (rows, places, starts, _) = found, windows.T
        counts = np.bincount(owners[settled(p) <= p[firsts + places - starts][owners]], minlength=len(rows))
        np.minimum.at(depths, self._relabellings(rows, places), starts + counts)
        return depths

    def order_statistics(self, places: Integers) -> Floats:
        windows = marks.windows(self._sorted, places, self._rough.window)
        if (found := self._within(windows)) is None:
            return np.sort(self._all_exact(), axis=1)[:, places]
        p, owners, firsts = found
        shared = np.flatnonzero(np.bincount(owners)[owners] > 1)
        p[shared] = p[shared][np.lexsort((p[shared], owners[shared]))]
        return p[firsts + windows[:, 1] - windows[:, 2]].reshape(-1, len(places))


def curves(permuted: Permuted, ranks: int, counts: Integers, budget: int, threads: int) -> tuple[Floats, Integers]:
    """For each count, the highest curve that at most so many relabellings fall below; and the sorted depths.

    Two passes over blocks of ranks find the depths, then the curves. Depths beyond the last that is chosen are cut off.
    """
    step, rough = max(min(budget // (96 * threads), _CELLS) // permuted.count, 1), permuted.rough
    blocks = [(first, min(first + step, ranks)) for first in range(0, ranks, step)]
    known: Integers = np.full(permuted.count, permuted.count)

    def block_depths(block: tuple[int, int]) -> Integers:
        values, before = permuted.read(*block), known
        return depths_of(values) if rough is None else _RoughBlock(values, rough, int(before.max())).depths(before)

    for found in in_order(block_depths, blocks, threads):
        known = np.minimum(known, found)
        known = known.clip(max=np.partition(known, counts.max())[counts.max()] + 1)
    depths = np.sort(known)
    places, repeats = np.unique(depths[counts] - 1, return_inverse=True)

    def block_curves(block: tuple[int, int]) -> Floats:
        values = permuted.read(*block)
        return (
            np.sort(values, axis=1)[:, places]
            if rough is None
            else _RoughBlock(values, rough, int(places[-1]) + 1).order_statistics(places)
        )

    return np.concatenate(list(in_order(block_curves, blocks, threads))).T[repeats], depths
