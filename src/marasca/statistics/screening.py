"""Exact pivots and order statistics of permuted p-values, from few exact p-values.

Fast arithmetic gives each gene a key, whose bin encloses its p-value. Counting keys shows which genes can matter, and
only these are tested in double precision with SciPy's distributions. So the result is that of testing every gene.

The bins of a statistic's keys, and the p-values that each can hold.

P-values read from a table, a hundred times closer than a key's bin and far quicker than SciPy's distributions.
"""

import threading
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.genesets.family import grades_of
from marasca.bounds.ties import NEAR_TIE
from marasca.kernels import marks, screen
from marasca.kernels.focus import look_up
from marasca.kernels.keys import Grid
from marasca.statistics.gene_test import GeneTest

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
    def rough(self) -> "RoughTail":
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


# Once single precision may move a z of 1 by this much, the exact tests that it adds cost more than it saves.
# They grow faster than the genes, so many genes lower the limit.
_TOLERABLE = 1.5e-3
_KNOTS = 1024


@dataclass(frozen=True)
class Bins:
    """See `marasca.kernels.screen` for the limits and overlaps."""

    grid: Grid
    precision: Any
    lower: Floats
    upper: Floats
    overlaps: Integers

    def hold(self, keys: Integers, rows: Integers, genes: Integers, p: Floats, slack: float = 0.0) -> bool:
        """Whether the p-values of these pairs lie in their bins, to a relative `slack`."""
        return screen.enclosed(keys, rows, genes, p, self.lower, self.upper, slack)


def _between(knots: Floats, steps: int, outward: int) -> Floats:
    """Limits on a falling function at `steps` places from each knot on, and at the last knot.

    Its logarithm is interpolated. That errs by an eighth of the second difference, and eight times as much is allowed.
    """
    if steps == 1:
        return knots
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        logs = np.log(knots)
        bends = np.pad(np.abs(np.diff(logs, 2)), 1, mode="edge")
        starts = logs[:-1] + outward * np.maximum(bends[:-1], bends[1:])
        values = np.exp(starts[:, None] + np.diff(logs)[:, None] * (np.arange(steps) / steps))
    limited = np.fmin(values, knots[:-1, None]) if outward > 0 else np.fmax(values, knots[1:, None])
    return np.append(limited, knots[-1])


def key_bins(test: GeneTest, genes: int) -> Bins:
    steps = int(np.clip(3 * genes // (2 * _KNOTS), 1, 63))
    bins = _KNOTS * steps
    low = -min(2.0, test.reach) if test.side else 0.0
    absolute, relative = test.rounding(2.0**-24)
    precision = np.float32 if (absolute + relative) * max(genes / 50_000, 1) ** 0.5 < _TOLERABLE else np.float64
    if precision is np.float64:
        absolute, relative = test.rounding(2.0**-53)

    knots = np.linspace(low, test.reach, _KNOTS + 1)
    slack = absolute + 1e-5 + (relative + 1e-5) * np.abs(knots)  # The key itself is found in single precision.
    starts = knots - slack
    least, greatest = test.enclose(starts if test.side else starts.clip(min=0), knots + slack)
    lower, upper = _between(least, steps, -1)[1:], _between(greatest, steps, 1)[:-1]
    lower[-1], upper[0] = 0, 1
    lower = np.minimum.accumulate(lower) * (1 - 1e-10)
    upper = np.maximum.accumulate(upper[::-1])[::-1] * (1 + 1e-10)
    overlaps = np.column_stack([np.searchsorted(-lower, -upper), np.searchsorted(-upper, -lower, side="right")])
    return Bins((test.side, low, (test.reach - low) / bins, bins), precision, lower, upper, overlaps)


_REACH = 4.5  # Few permuted statistics lie beyond.
_PER_UNIT = 128
_DF_KNOTS = 24


class RoughTail:
    """Two marked p-values from here that are further apart than `window` are in their true order, and no near-tie."""

    def __init__(self, test: GeneTest) -> None:
        self._test, (least, most) = test, test.df_range
        t = np.arange(-_REACH * _PER_UNIT if test.side else 0, _REACH * _PER_UNIT + 1) / _PER_UNIT
        per_df = np.linspace(1 / most, 1 / least, _DF_KNOTS if least < most else 1)
        self._axes = t[0], float(_PER_UNIT), per_df[0], (len(per_df) - 1) / (np.ptp(per_df) or 1)
        self._table = test.p_value(*self._grid(t, per_df)).reshape(len(t), -1)
        # A cubic errs most near the middle of a cell. Four times the worst there is allowed.
        middles = self._grid(t[1:] - 0.5 / _PER_UNIT, (per_df[1:] + per_df[:-1]) / 2 if least < most else per_df)
        error = 4 * np.abs(self.p_values(*middles) / test.p_value(*middles) - 1).max()
        self.window = 2.1 * (error + marks.ROUNDING + NEAR_TIE)

    def _grid(self, t: Floats, per_df: Floats) -> tuple[Floats, Floats]:
        with np.errstate(divide="ignore"):
            return np.repeat((self._test.side or 1) * t, len(per_df)), np.tile(1 / per_df, len(t))

    def p_values(self, t: Floats, df: Floats) -> Floats:
        p = marks.interpolate(self._table, t, df, self._test.side, self._axes)
        beyond = np.flatnonzero(np.isnan(p))
        p[beyond] = self._test.p_value(t[beyond], df[beyond])
        return p
