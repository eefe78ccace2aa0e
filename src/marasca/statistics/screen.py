"""Exact pivots and order statistics of permuted p-values, from few exact p-values.

Fast arithmetic gives each gene a key, whose bin encloses its p-value. Counting keys shows which genes can matter, and
only these are tested in double precision with SciPy's distributions. So the result is that of testing every gene.
"""

import threading

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.kernels import screen
from marasca.statistics.base import Statistic
from marasca.statistics.bins import enclosure


class Screen:
    """Tests a matrix under batches of relabellings, without the genes in `left_out`."""

    def __init__(self, matrix: Floats, statistic: Statistic, left_out: Integers | None = None) -> None:
        self._matrix, self._statistic = matrix, statistic
        self._left_out = np.empty(0, np.int64) if left_out is None else left_out
        self._genes = len(matrix) - len(self._left_out)
        self._scratch = threading.local()
        self.bins = enclosure(statistic, len(matrix))

    def pivots(self, relabellings: Integers, shape: Floats, per_shape: Floats) -> Floats:
        """min p_(i) / shape_i under each relabelling."""
        weights, bins = self._statistic.weights(relabellings), self.bins
        keys = self.keys(weights)
        runs = screen.near_pivot(keys, bins.lower, bins.upper, bins.overlaps, per_shape)
        p, run_of, runs = self._tested(weights, keys, runs)
        return screen.pivots(p, np.argsort(p), run_of, runs, bins.upper, shape)

    def smallest(self, relabellings: Integers, ranks: int) -> Floats:
        """p_(1)…p_(ranks) under each relabelling, or as many as there are genes."""
        weights, ranks = self._statistic.weights(relabellings), min(ranks, self._genes)
        keys = self.keys(weights)
        p, _, runs = self._tested(weights, keys, screen.leading(keys, self.bins.overlaps, ranks))
        sizes = runs[:, 0, 3]
        table = np.full((len(keys), sizes.max()), np.inf)
        table[np.arange(sizes.max()) < sizes[:, None]] = p
        table.sort(axis=1)
        return table[:, :ranks]

    def keys(self, weights: Floats) -> Integers:
        """Relabellings × genes, good until this thread's next call."""
        if len(getattr(self._scratch, "keys", ())) < len(weights):  # Fresh memory is slow to touch.
            self._scratch.keys = np.empty((len(weights), len(self._matrix)), np.uint16)
        keys, no_key = self._scratch.keys[: len(weights)], len(self.bins.lower)
        self._statistic.keys(self._matrix, weights.astype(self.bins.precision), self.bins.grid, keys)
        if len(doubtful := np.flatnonzero(keys.max(axis=1) == no_key)):
            places, genes = np.divmod(np.flatnonzero(keys[doubtful] == no_key), keys.shape[1])
            _, p = self._statistic.exact(self._matrix, weights, doubtful[places], genes)
            keys[doubtful[places], genes] = no_key - np.searchsorted(self.bins.lower[::-1], p, side="right")
        keys[:, self._left_out] = no_key
        return keys

    def _tested(self, weights: Floats, keys: Integers, runs: Integers) -> tuple[Floats, Integers, Integers]:
        """The p-values in the runs, the run of each, and the runs.

        Should one lie outside its bin, the keys are not trusted, and a single run takes in every gene.
        """
        run_of = np.repeat(np.arange(runs.size // 4), runs[:, :, 3].ravel())
        rows, genes = run_of // runs.shape[1], screen.collect(keys, runs, len(run_of))
        _, p = self._statistic.exact(self._matrix, weights, rows, genes)
        found, everything = keys[rows, genes], np.tile([0, len(self.bins.lower), 0, self._genes], (len(keys), 1, 1))
        if ((self.bins.lower[found] <= p) & (p <= self.bins.upper[found])).all() or np.array_equal(runs, everything):
            return p, run_of, runs
        return self._tested(weights, keys, everything)
