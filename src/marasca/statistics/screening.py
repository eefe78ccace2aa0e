"""Screening: what calibration needs of each relabelling's p-values, exactly, while computing few of them.

A *relabelling* is one permutation or set of signs. *Calibration* chooses critical values from the p-values of many.

Fast arithmetic puts each gene in a *bin*, a narrow range that encloses its p-value. Higher bins hold smaller p-values.
Counting the genes in each bin shows which *runs* of consecutive bins can matter, and only their genes are tested in
double precision with SciPy's distributions. So the result is that of testing every gene. Should a tested p-value ever
lie outside its bin, the bins are not trusted, and every gene is tested.

Where a large share of all p-values is needed, *rough* ones are read from a table. They are a hundred times closer than
a bin, and far quicker than SciPy's distributions. Each carries its gene as a *mark* in its last bits, so that a close
call can be recomputed exactly.

*Focus sets* are gene sets that are calibrated themselves, by counting their genes below the *focus thresholds* 1/4,
1/8, … 1/4096. A p-value's *grade* is the number of those thresholds that it is below.

`marasca.kernels.screen` and `marasca.kernels.marks` have the loops.
"""

from __future__ import annotations

import threading
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from marasca.arrays import Flags, Floats, Integers, Relabellings
from marasca.bounds.genesets.family import grades_of
from marasca.bounds.ties import NEAR_TIE
from marasca.kernels import marks, screen
from marasca.kernels.bins import Grid
from marasca.kernels.focus import look_up
from marasca.statistics.gene_test import DOUBLE_ROUNDOFF, SINGLE_ROUNDOFF, GeneTest

# Stands for the grade of a bin that a focus threshold runs through. No true grade is as high.
_IN_DOUBT = 255

# The bins' limits are computed at the ends of this many intervals of z, and interpolated within each.
_INTERVALS = 1024
_MOST_BINS_PER_INTERVAL = 63  # Every bin's number, and one more for "no bin", must fit in 16 bits.
_BINS_PER_GENE = 1.5  # More bins leave fewer genes to test exactly, but take longer to count.

# In a one-sided test, every z this far on the wrong side shares the first bin. Their p-values are near 1.
_WRONG_SIDE_Z = 2.0

# Once single precision may move a z of 1 by this much, the exact tests that it adds cost more than it saves.
# They grow faster than the genes, so the limit is lowered beyond this many genes.
_TOLERABLE_ERROR = 1.5e-3
_MANY_GENES = 50_000

# Whatever the products' precision, the bin is found in single precision. This allows for that, absolutely and
# relative to z.
_BINNING_ERROR = 1e-5
_LIMIT_MARGIN = 1e-10  # Widens the bins' limits by this share, for the rounding of the p-values themselves.

# The table of rough p-values. Few permuted statistics lie beyond its end, and they are computed exactly.
_TABLE_LARGEST_T = 4.5
_TABLE_KNOTS_PER_UNIT = 128
_TABLE_DF_KNOTS = 24
_TABLE_ERROR_MARGIN = 4  # Times the worst error that is measured, for the places between those measured.
_WINDOW_IN_ERRORS = 2.1  # Two values may err toward each other, and a little is to spare.


class Screen:
    """Applies a test to a genes × samples matrix under batches of relabellings. Threads may share one.

    Attributes:
        matrix: Each gene's residuals, scaled for the `test`.
        genes: The number of genes that count, which is without those at the positions `left_out`. Step-down leaves
            out the genes that it has already rejected.
    """

    def __init__(self, matrix: Floats, test: GeneTest, left_out: Integers | None = None) -> None:
        self.matrix = matrix
        self.test = test
        self._left_out = np.empty(0, np.int64) if left_out is None else left_out
        self.genes = len(matrix) - len(self._left_out)
        self._scratch = threading.local()
        self.bins = Bins.of(test, len(matrix))

    def batch(self, relabellings: Relabellings) -> Batch:
        """Put every gene in its bin under each of relabellings × samples.

        The batch is good only until this thread's next call, which reuses its memory.
        """
        weights = self.test.weights(relabellings)
        gene_bins = self._room_for(len(weights))
        self.test.fill_bins(self.matrix, weights.astype(self.bins.precision), self.bins.grid, gene_bins)
        self._bin_the_rest_exactly(weights, gene_bins)
        gene_bins[:, self._left_out] = self.bins.no_bin
        return Batch(self, weights, gene_bins)

    def _room_for(self, relabellings: int) -> Integers:
        """Give this thread's array of relabellings × genes. It is kept, since fresh memory is slow to touch."""
        if len(getattr(self._scratch, "gene_bins", ())) < relabellings:
            self._scratch.gene_bins = np.empty((relabellings, len(self.matrix)), np.uint16)
        return self._scratch.gene_bins[:relabellings]

    def _bin_the_rest_exactly(self, weights: Floats, gene_bins: Integers) -> None:
        """Test the genes to which the fast arithmetic gave no bin, and put each in a bin that holds its p-value.

        `gene_bins` is relabellings × genes, and is changed in place.
        """
        no_bin = self.bins.no_bin
        unfinished_rows = np.flatnonzero(gene_bins.max(axis=1) == no_bin)
        if not len(unfinished_rows):
            return
        places, genes = _true_cells(gene_bins[unfinished_rows] == no_bin)
        rows = unfinished_rows[places]
        gene_bins[rows, genes] = self.bins.holding(self.test.exact(self.matrix, weights, rows, genes))

    @cached_property
    def grade_of_bin(self) -> Integers:
        """The grade (see `Batch.grades`) that all p-values in each bin share, or `_IN_DOUBT`; then 0 for no bin."""
        least, most = grades_of(self.bins.upper), grades_of(self.bins.lower)
        return np.append(np.where(least == most, least, _IN_DOUBT), 0).astype(np.uint8)

    @cached_property
    def rough(self) -> RoughTail:
        """The table of approximate p-values for this test."""
        return RoughTail(self.test)


@dataclass(frozen=True)
class Batch:
    """Some relabellings, with the bin of each gene under each. p_(i) is a relabelling's i-th smallest p-value.

    Attributes:
        weights: The model's columns under each, as relabellings × columns × samples.
        gene_bins: The bin numbers, as relabellings × genes.
    """

    screen: Screen
    weights: Floats
    gene_bins: Integers

    def pivots(self, shape: Floats, inverse_shape: Floats) -> Floats:
        """Compute each relabelling's pivot: the minimum of p_(i) / shape_i over the ranks i.

        The pivot is the largest λ at which no p_(i) is below its critical value λ·shape_i.

        Args:
            shape: shape_1…shape_m, to which the critical values are proportional. It never falls.
            inverse_shape: 1 / shape_0…1 / shape_m, where shape_0 = 0.
        """
        bins = self.screen.bins
        counts_fit_16_bits = self.gene_bins.shape[1] <= np.iinfo(np.uint16).max  # A small tally is quick.
        tally: Integers = np.empty(bins.no_bin + 1, np.uint16 if counts_fit_16_bits else np.int32)
        runs = screen.runs_near_pivot(self.gene_bins, bins.lower, bins.upper, bins.overlaps, inverse_shape, tally)
        p, run_of, runs = self._test_runs(runs)
        return screen.pivots(p, np.argsort(p), run_of, runs, bins.upper, shape)

    def smallest(self, ranks: int) -> Floats:
        """Compute p_(1)…p_(ranks), or as many as there are genes, as relabellings × ranks."""
        ranks = min(ranks, self.screen.genes)
        p, _, runs = self._test_runs(screen.runs_of_smallest(self.gene_bins, self.screen.bins.overlaps, ranks))
        sizes = runs[:, 0, screen.GENES_INSIDE]
        table = np.full((len(self.gene_bins), sizes.max()), np.inf)
        table[np.arange(sizes.max()) < sizes[:, None]] = p
        table.sort(axis=1)
        return table[:, :ranks]

    def roughly_smallest(self, ranks: int) -> Floats:
        """Approximate p_(1)…p_(ranks), as relabellings × ranks. Each is marked with its gene, and their order is exact.

        The screen must leave no gene out, and must have at least `ranks` genes.
        """
        runs = screen.runs_of_smallest(self.gene_bins, self.screen.bins.overlaps, ranks)
        sizes = runs[:, 0, screen.GENES_INSIDE].copy()
        rows: Integers = np.repeat(np.arange(len(sizes)), sizes)
        genes = screen.collect(self.gene_bins, runs, sizes.sum())
        p = self._rough_p_values(rows, genes)
        if not self.screen.bins.hold(self.gene_bins, rows, genes, p, slack=self.screen.rough.window):
            sizes = np.full(len(sizes), len(self.screen.matrix))
            rows, genes = self._all_pairs()
            p = self._rough_p_values(rows, genes)

        table = np.full((len(sizes), sizes.max()), np.inf)
        marks.fill_marked_rows(p, genes, sizes, table)
        table.sort(axis=1)
        self._reorder_close_calls(table)
        return table[:, :ranks]

    def grades(self) -> Integers:
        """Give each p-value's *grade*, the number of the focus thresholds that it is below, as relabellings × genes.

        The screen must leave no gene out.
        """
        grades = look_up(self.screen.grade_of_bin, self.gene_bins)
        rows, genes = _true_cells(grades == _IN_DOUBT)
        p = self._exact_p_values(rows, genes)
        if not self.screen.bins.hold(self.gene_bins, rows, genes, p):
            rows, genes = self._all_pairs()
            p = self._exact_p_values(rows, genes)
        grades[rows, genes] = grades_of(p)
        return grades

    def _test_runs(self, runs: Integers) -> tuple[Floats, Integers, Integers]:
        """Test the genes in some runs exactly, or every gene if one of them proves to lie outside its bin.

        `runs` is relabellings × runs × four fields: a run's first bin, one past its last, the number of genes in higher
        bins, and the number in the run.

        Returns:
            The p-values; the run of each, numbered through all relabellings; and the runs that were tested, as
            relabellings × runs × their fields.
        """
        relabellings, runs_of_each, _ = runs.shape
        run_of = np.repeat(np.arange(relabellings * runs_of_each), runs[:, :, screen.GENES_INSIDE].ravel())
        rows = run_of // runs_of_each
        genes = screen.collect(self.gene_bins, runs, len(run_of))
        p = self._exact_p_values(rows, genes)
        if self.screen.bins.hold(self.gene_bins, rows, genes, p):
            return p, run_of, runs

        everything = np.zeros((relabellings, 1, screen.RUN_FIELDS), np.int64)
        everything[:, 0, screen.END_BIN] = self.screen.bins.no_bin
        everything[:, 0, screen.GENES_INSIDE] = self.screen.genes
        if np.array_equal(runs, everything):
            return p, run_of, runs
        return self._test_runs(everything)

    def _reorder_close_calls(self, table: Floats) -> None:
        """Put the rough values that are too close to call in the order of their exact ones, in each sorted row.

        `table` has a row of marked rough p-values for each relabelling, and is changed in place.
        """
        places = marks.close_calls(table, self.screen.rough.window)
        bits = table.view(np.int64).reshape(-1)
        rows = places // table.shape[1]
        p = self._exact_p_values(rows, genes=bits[places] & marks.MARK_MASK)
        by_row_then_p = np.lexsort((p, rows))
        bits[places] = bits[places[by_row_then_p]]

    def _exact_p_values(self, rows: Integers, genes: Integers) -> Floats:
        """Test each gene `genes[i]` under the relabelling `rows[i]` of this batch."""
        return self.screen.test.exact(self.screen.matrix, self.weights, rows, genes)

    def _rough_p_values(self, rows: Integers, genes: Integers) -> Floats:
        """Approximate the results of `_exact_p_values`."""
        t, df = self.screen.test.t_and_df(self.screen.matrix, self.weights, rows, genes)
        return self.screen.rough.p_values(t, df)

    def _all_pairs(self) -> tuple[Integers, Integers]:
        """List the `rows` and `genes` of every pair of relabelling and gene."""
        rows, genes = np.indices(self.gene_bins.shape).reshape(2, -1)
        return rows, genes


def _true_cells(flags: Flags) -> tuple[Integers, Integers]:
    """Give the row and the column of each true cell of a matrix."""
    return np.divmod(np.flatnonzero(flags), flags.shape[1])


@dataclass(frozen=True)
class Bins:
    """The bins of one test, and the p-values that each can hold.

    Attributes:
        grid: (side, low, step, bin_count). Bin j starts at side·z = low + j·step, where z is the test's own scale,
            which rises with its statistic. `side` is 1 or −1 for a one-sided test; 0 stands for |z|.
        precision: The type of float in which the fast products are taken.
        lower: The least p-value in each bin. It falls as the bin's number rises.
        upper: The greatest, likewise. Both allow for rounding, so neighbouring bins overlap.
        overlaps: Bins × 2: the first bin, and one past the last, whose p-values can meet those of this one.
    """

    grid: Grid
    precision: Any
    lower: Floats
    upper: Floats
    overlaps: Integers

    @classmethod
    def of(cls, test: GeneTest, genes: int) -> Self:
        """Lay out bins that are fine enough for so many genes, and work out their limits."""
        per_interval = int(np.clip(_BINS_PER_GENE * genes // _INTERVALS, 1, _MOST_BINS_PER_INTERVAL))
        bin_count = _INTERVALS * per_interval
        low = -min(_WRONG_SIDE_Z, test.largest_z) if test.side else 0.0
        grid = (test.side, low, (test.largest_z - low) / bin_count, bin_count)

        precision, roundoff = _choose_precision(test, genes)
        knots = np.linspace(low, test.largest_z, _INTERVALS + 1)
        lower, upper = _bin_limits(test, knots, per_interval, roundoff)
        first_overlapping = np.searchsorted(-lower, -upper)
        end_of_overlapping = np.searchsorted(-upper, -lower, side="right")
        return cls(grid, precision, lower, upper, overlaps=np.column_stack([first_overlapping, end_of_overlapping]))

    @property
    def no_bin(self) -> int:
        """The number one past the last bin, which a gene has while it is in none."""
        return len(self.lower)

    def holding(self, p: Floats) -> Integers:
        """Find the first bin that can hold each p-value."""
        return self.no_bin - np.searchsorted(self.lower[::-1], p, side="right")

    def hold(self, gene_bins: Integers, rows: Integers, genes: Integers, p: Floats, slack: float = 0.0) -> bool:
        """Tell whether each `p[i]` lies in the bin `gene_bins[rows[i], genes[i]]`, to a relative `slack`."""
        return screen.enclosed(gene_bins, rows, genes, p, self.lower, self.upper, slack)


def _choose_precision(test: GeneTest, genes: int) -> tuple[Any, float]:
    """Choose single precision for the fast products if it errs little enough. Give the type, and its unit roundoff."""
    absolute, relative = test.rounding(SINGLE_ROUNDOFF)
    if (absolute + relative) * max(genes / _MANY_GENES, 1) ** 0.5 < _TOLERABLE_ERROR:
        return np.float32, SINGLE_ROUNDOFF
    return np.float64, DOUBLE_ROUNDOFF


def _bin_limits(test: GeneTest, knots: Floats, per_interval: int, roundoff: float) -> tuple[Floats, Floats]:
    """Give the least and the greatest p-value of each bin, with `per_interval` bins from each knot of z to the next.

    `knots` are evenly spaced values of z. `roundoff` is the unit roundoff of the fast products, for which the limits
    allow. Both results go by bin, and never rise.
    """
    absolute, relative = test.rounding(roundoff)
    slack = absolute + _BINNING_ERROR + (relative + _BINNING_ERROR) * np.abs(knots)
    z_low, z_high = knots - slack, knots + slack
    if not test.side:
        z_low = z_low.clip(min=0)
    least, greatest = test.enclose(z_low, z_high)

    # A bin's least p-value is at its upper edge, and its greatest at its lower edge. The outer bins are open-ended.
    lower = _limits_between(least, per_interval, outward=-1)[1:]
    upper = _limits_between(greatest, per_interval, outward=1)[:-1]
    lower[-1] = 0
    upper[0] = 1
    # Widen the limits wherever they would not fall.
    lower = np.minimum.accumulate(lower) * (1 - _LIMIT_MARGIN)
    upper = np.maximum.accumulate(upper[::-1])[::-1] * (1 + _LIMIT_MARGIN)
    return lower, upper


def _limits_between(at_knots: Floats, steps: int, outward: int) -> Floats:
    """Bound a falling function at `steps` even places from each knot on, and at the last knot.

    The bounds are from above if `outward` is 1, and from below if it is −1. The function's logarithm is interpolated.
    That errs by an eighth of the second difference, and eight times as much is allowed.
    """
    if steps == 1:
        return at_knots
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        logs = np.log(at_knots)
        bends = np.pad(np.abs(np.diff(logs, 2)), 1, mode="edge")
        starts = logs[:-1] + outward * np.maximum(bends[:-1], bends[1:])
        values = np.exp(starts[:, None] + np.diff(logs)[:, None] * (np.arange(steps) / steps))
    # The knots at an interval's ends are bounds too. They also replace the NaN that a value of 0 leads to.
    limited = np.fmin(values, at_knots[:-1, None]) if outward > 0 else np.fmax(values, at_knots[1:, None])
    return np.append(limited, at_knots[-1])


class RoughTail:
    """A table of a test's p-values over t and 1/df, from which approximate ones are interpolated.

    Attributes:
        window: Two p-values from here that differ by more than this share are in their true order, and no near-tie.
            That holds even once they are marked.
    """

    def __init__(self, test: GeneTest) -> None:
        self._test = test
        least_df, most_df = test.df_range
        df_varies = least_df < most_df
        last_knot = _TABLE_LARGEST_T * _TABLE_KNOTS_PER_UNIT
        t = np.arange(-last_knot if test.side else 0, last_knot + 1) / _TABLE_KNOTS_PER_UNIT
        per_df = np.linspace(1 / most_df, 1 / least_df, _TABLE_DF_KNOTS if df_varies else 1)
        per_df_extent = np.ptp(per_df)
        per_df_density = (len(per_df) - 1) / per_df_extent if per_df_extent else 0.0
        self._axes = (t[0], float(_TABLE_KNOTS_PER_UNIT), per_df[0], per_df_density)
        self._table = test.p_value(*self._combinations(t, per_df)).reshape(len(t), -1)

        # A cubic errs most near the middle of a cell, so the error is measured there.
        middle_t = t[1:] - 0.5 / _TABLE_KNOTS_PER_UNIT
        middle_per_df = (per_df[1:] + per_df[:-1]) / 2 if df_varies else per_df
        middles = self._combinations(middle_t, middle_per_df)
        error = _TABLE_ERROR_MARGIN * np.abs(self.p_values(*middles) / test.p_value(*middles) - 1).max()
        self.window = _WINDOW_IN_ERRORS * (error + marks.MARK_ERROR + NEAR_TIE)

    def p_values(self, t: Floats, df: Floats) -> Floats:
        """Approximate the p-value of each t. Those beyond the table are computed exactly."""
        p = marks.interpolate(self._table, t, df, self._test.side, self._axes)
        beyond = np.flatnonzero(np.isnan(p))
        p[beyond] = self._test.p_value(t[beyond], df[beyond])
        return p

    def _combinations(self, directed_t: Floats, per_df: Floats) -> tuple[Floats, Floats]:
        """Give t and df for every combination of places on the table's two axes, with df changing fastest.

        `directed_t` holds values of side·t, or of |t| for a two-sided test. `per_df` holds values of 1/df.
        """
        t = np.repeat(self._test.side_sign * directed_t, len(per_df))
        with np.errstate(divide="ignore"):
            df = np.tile(1 / per_df, len(directed_t))
        return t, df
