"""Exact pivots and order statistics of permuted p-values, from few exact p-values.

Fast arithmetic gives each gene a key, whose bin encloses its p-value. Counting keys shows which genes can matter, and
only these are tested in double precision with SciPy's distributions. So the result is that of testing every gene.
"""

import threading
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.genesets.family import grades_of
from marasca.kernels import marks, screen
from marasca.kernels.focus import look_up
from marasca.statistics.base import GeneTest
from marasca.statistics.bins import key_bins
from marasca.statistics.rough import RoughTail

_IN_DOUBT = 255


class Screen:
    """Tests a matrix under batches of relabellings, without the genes in `left_out`."""

    def __init__(self, matrix: Floats, test: GeneTest, left_out: Integers | None = None) -> None:
        self.matrix, self.test = matrix, test
        self._left_out = np.empty(0, np.int64) if left_out is None else left_out
        self.genes = len(matrix) - len(self._left_out)
        self._scratch = threading.local()
        self.bins = key_bins(test, len(matrix))

    @cached_property
    def grade_of_key(self) -> Integers:
        least, most = grades_of(self.bins.upper), grades_of(self.bins.lower)
        return np.append(np.where(least == most, least, _IN_DOUBT), 0).astype(np.uint8)

    @cached_property
    def rough(self) -> RoughTail:
        return RoughTail(self.test)

    def batch(self, relabellings: Integers) -> "Batch":
        """Good until this thread's next call."""
        weights = self.test.weights(relabellings)
        if len(getattr(self._scratch, "keys", ())) < len(weights):  # Fresh memory is slow to touch.
            self._scratch.keys = np.empty((len(weights), len(self.matrix)), np.uint16)
        keys, no_key = self._scratch.keys[: len(weights)], len(self.bins.lower)
        self.test.keys(self.matrix, weights.astype(self.bins.precision), self.bins.grid, keys)
        if len(doubtful := np.flatnonzero(keys.max(axis=1) == no_key)):
            places, genes = np.divmod(np.flatnonzero(keys[doubtful] == no_key), keys.shape[1])
            p = self.test.exact(self.matrix, weights, doubtful[places], genes)
            keys[doubtful[places], genes] = no_key - np.searchsorted(self.bins.lower[::-1], p, side="right")
        keys[:, self._left_out] = no_key
        return Batch(self, weights, keys)


@dataclass(frozen=True)
class Batch:
    """Some relabellings, with the key of each gene under each."""

    screen: Screen
    weights: Floats
    keys: Integers

    def pivots(self, shape: Floats, per_shape: Floats) -> Floats:
        """min p_(i) / shape_i under each relabelling."""
        bins = self.screen.bins
        tally: Integers = np.empty(
            len(bins.lower) + 1, np.uint16 if self.keys.shape[1] < 1 << 16 else np.int32
        )  # Small is quick.
        runs = screen.near_pivot(self.keys, bins.lower, bins.upper, bins.overlaps, per_shape, tally)
        p, run_of, runs = self._tested(runs)
        return screen.pivots(p, np.argsort(p), run_of, runs, bins.upper, shape)

    def smallest(self, ranks: int) -> Floats:
        """p_(1)…p_(ranks) under each relabelling, or as many as there are genes."""
        ranks = min(ranks, self.screen.genes)
        p, _, runs = self._tested(screen.leading(self.keys, self.screen.bins.overlaps, ranks))
        sizes = runs[:, 0, 3]
        table = np.full((len(self.keys), sizes.max()), np.inf)
        table[np.arange(sizes.max()) < sizes[:, None]] = p
        table.sort(axis=1)
        return table[:, :ranks]

    def roughly_smallest(self, ranks: int) -> Floats:
        """The same in their exact order, but with rough values, each marked with its gene.

        See `marasca.kernels.marks`.
        """
        test, matrix, rough, bins = self.screen.test, self.screen.matrix, self.screen.rough, self.screen.bins
        runs = screen.leading(self.keys, bins.overlaps, ranks)
        sizes = runs[:, 0, 3].copy()
        rows, genes = np.repeat(np.arange(len(sizes)), sizes), screen.collect(self.keys, runs, sizes.sum())
        p = rough.p_values(*test.scores(matrix, self.weights, rows, genes))
        if not bins.hold(self.keys, rows, genes, p, rough.window):
            sizes, (rows, genes) = np.full(len(sizes), len(matrix)), np.indices(self.keys.shape).reshape(2, -1)
            p = rough.p_values(*test.scores(matrix, self.weights, rows, genes))
        marks.marked_rows(p, genes, sizes, table := np.full((len(sizes), sizes.max()), np.inf))
        table.sort(axis=1)
        places, bits = marks.crowded(table, rough.window), table.view(np.int64).reshape(-1)
        rows = places // table.shape[1]
        p = test.exact(matrix, self.weights, rows, bits[places] & marks.MARK)
        bits[places] = bits[places[np.lexsort((p, rows))]]
        return table[:, :ranks]

    def grades(self) -> Integers:
        """Relabellings × genes: how many of the focus thresholds each p-value is below."""
        test, matrix, bins = self.screen.test, self.screen.matrix, self.screen.bins
        grades = look_up(self.screen.grade_of_key, self.keys)
        rows, genes = np.divmod(np.flatnonzero(grades == _IN_DOUBT), grades.shape[1])
        p = test.exact(matrix, self.weights, rows, genes)
        if not bins.hold(self.keys, rows, genes, p):
            rows, genes = np.indices(grades.shape).reshape(2, -1)
            p = test.exact(matrix, self.weights, rows, genes)
        grades[rows, genes] = grades_of(p)
        return grades

    def _tested(self, runs: Integers) -> tuple[Floats, Integers, Integers]:
        """The p-values in the runs, the run of each, and the runs.

        Should one lie outside its bin, the keys are not trusted, and a single run takes in every gene.
        """
        keys, bins = self.keys, self.screen.bins
        run_of = np.repeat(np.arange(runs.size // 4), runs[:, :, 3].ravel())
        rows, genes = run_of // runs.shape[1], screen.collect(keys, runs, len(run_of))
        p = self.screen.test.exact(self.screen.matrix, self.weights, rows, genes)
        everything = np.tile([0, len(bins.lower), 0, self.screen.genes], (len(keys), 1, 1))
        if bins.hold(keys, rows, genes, p) or np.array_equal(runs, everything):
            return p, run_of, runs
        return self._tested(everything)
