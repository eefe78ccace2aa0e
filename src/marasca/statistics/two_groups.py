"""t-tests of two groups or pairs whose degrees of freedom differ by gene: Welch's, and any test of genes with gaps.

Screening puts every permuted statistic in a narrow *bin* whose range of p-values is known, so that few need an exact
test. Here one t does not mean one p-value, so the bins are of t's *normal deviate*: the z with the same tail
probability, as Hill's (1970) formula approximates it.

A *gap* is a missing value. A *relabelling* is one permutation, or one set of signs (*flips*). `matrix` is genes ×
samples, centred and scaled, with NaN for a gap. `weights` is relabellings × columns × samples: the test's `columns`
under each relabelling. `side` is 1 or −1 for a one-sided test, else 0.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from marasca.arrays import Floats, Integers
from marasca.design.model import Model
from marasca.kernels import moments, welch
from marasca.kernels.bins import Grid, deviates
from marasca.kernels.products import products
from marasca.statistics.gene_test import DOUBLE_ROUNDOFF, GeneTest

# The `prior_df` that asks for Welch's t, in which each group has a variance of its own.
UNPOOLED = -1.0

# Larger deviates share the last bin. Their p-values are below 3e-12, which null genes hardly ever give.
_LARGEST_DEVIATE = 7.0

# The deviate's error is smooth in z and df. It is measured on a grid, and a margin covers what lies between the points.
_ERROR_Z_POINTS = 65
_ERROR_DF_POINTS = 17
_ERROR_MARGIN = 1.5
_ERROR_MOST_DF = 1e4  # The grid must be finite, and by here t is all but normal.
_ERROR_MOST_EXPONENT = 80  # Keeps t² within the range of single precision.

# Welch's kernel gives no bin where the squared standard error is below one of these, over the larger group's size. The
# usual value in equal groups is 2 / size, and only groups of few samples often fall far below that.
_FEW_SAMPLES = 10
_LEAST_VARIANCE_OF_FEW = 0.25
_LEAST_VARIANCE_OF_MANY = 0.6


@dataclass(frozen=True)
class WelchTest(GeneTest):
    """Welch's t under permutations, for genes without gaps. The one column is 1 on the smaller group and 0 elsewhere.

    Each gene of the matrix must have mean 0 and mean square 1.

    Attributes:
        sign: 1 if the smaller group is the test group, else −1.
    """

    sign: int

    @property
    def _sizes(self) -> tuple[int, int]:
        """The number of samples in the smaller group, and in the larger."""
        small = int(self.columns.sum())
        return small, self.columns.size - small

    @property
    def _least_variance(self) -> float:
        """The squared standard error below which a gene gets no bin, and is tested exactly.

        The higher it is, the less the bins must allow for rounding.
        """
        small, large = self._sizes
        least = _LEAST_VARIANCE_OF_FEW if small < _FEW_SAMPLES else _LEAST_VARIANCE_OF_MANY
        return least / large

    def t_and_df(self, matrix: Floats, weights: Floats, rows: Integers, genes: Integers) -> tuple[Floats, Floats]:
        """Compute t and Welch's df of each gene `genes[i]` under the relabelling `weights[rows[i]]`.

        t is of the test group minus the reference group.
        """
        small, _ = self._sizes
        sums = products(matrix, weights, rows, genes, squared=True)
        t, df = welch.exact(matrix, weights, small, rows, genes, sums)
        t *= self.sign
        return t, df

    def p_value(self, t: Floats, df: Floats) -> Floats:
        """Turn the results of `t_and_df` into p-values on this test's side, by Student's distribution."""
        return self.tail(t, df)

    def fill_bins(self, matrix: Floats, weights: Floats, grid: Grid, out: Integers) -> None:
        """Fill `out`, relabellings × genes, with the number of the bin of `grid` that holds each t's deviate.

        A gene that gets no bin has the number one past the last bin, and must be tested exactly.
        """
        small, _ = self._sizes
        side, low, step, bin_count = grid
        kernel_grid = (side * self.sign, low, step, bin_count)  # The kernel's t is of the smaller minus the larger.
        welch.fill_bins(matrix, weights, small, self._least_variance, kernel_grid, out)

    @property
    def largest_z(self) -> float:
        """The deviate at which the grid of bins ends."""
        return _LARGEST_DEVIATE

    def rounding(self, unit: float) -> tuple[float, float]:
        """Bound the error in z: an absolute part from that in the difference, and a relative one from the variance.

        `unit` is the unit roundoff of the arithmetic.
        """
        small, large = self._sizes
        samples = small + large
        in_sum = (small + 2) * unit * np.sqrt(small * samples)
        in_difference = in_sum * (1 / small + 1 / large)
        in_squares = 3 * (small + 3) * samples * unit
        to_variance = 1 / (small * (small - 1)) + 1 / (large * (large - 1))
        in_variance = in_squares * to_variance / self._least_variance  # Relative to it.
        return in_difference / np.sqrt(self._least_variance), in_variance * _sensitivity_to_variance(samples, small)

    def enclose(self, z_low: Floats, z_high: Floats) -> tuple[Floats, Floats]:
        """Give the least and the greatest p-value in each range of deviates, over all of `df_range`."""
        least_df, most_df = self.df_range
        return _enclose_deviates(z_low, z_high, self.side, least_df, most_df)

    @property
    def df_range(self) -> tuple[float, float]:
        """The least and the most that Welch's degrees of freedom can be, for groups of these sizes."""
        small, large = self._sizes
        return small - 1, small + large - 2


@dataclass(frozen=True)
class MomentTest(GeneTest):
    """A t-test from each group's count, sum and sum of squares. It serves genes with gaps, and Welch's t with flips.

    Attributes:
        mode: `PERMUTED` has one column, which marks the test group. `FLIPPED` has two, which mark the test group and
            the reference group. `PAIRED` has one, with +1 on each pair's test sample and −1 on the other.
        prior_df: The degrees of freedom of the prior on the pooled variance: 0 for Student's t, and infinite for a
            known variance. `UNPOOLED` gives Welch's t.
        least_df: The fewest degrees of freedom for which the bins hold.
        most_df: The most degrees of freedom that a gene gets.
        fewest: A gene gets no bin, and is tested exactly, if a relabelling leaves a group fewer of its values.
    """

    mode: int
    prior_df: float
    least_df: float
    most_df: float
    fewest: int

    @classmethod
    def of(cls, model: Model, side: int, df: Floats, prior_df: float, most_df: float = np.inf) -> Self:
        """Make the test for a model of two groups or pairs.

        `df` are the genes' residual degrees of freedom, which gaps lower. `most_df` caps each gene's df + `prior_df`,
        and is ignored for `UNPOOLED`.
        """
        in_test = model.variable
        if model.is_paired:
            mode, columns = moments.PAIRED, 2 * in_test - 1
        elif model.flips:
            mode, columns = moments.FLIPPED, np.vstack([in_test, 1 - in_test])
        else:
            mode, columns = moments.PERMUTED, in_test

        if prior_df == UNPOOLED:
            fewest = _fewest_usual_values(model, df)
            return cls(columns, side, mode, prior_df, least_df=fewest - 1, most_df=float(df.max()), fewest=fewest)
        return cls(
            columns,
            side,
            mode,
            prior_df=float(prior_df),
            least_df=float(min(df.min() + prior_df, most_df)),
            most_df=float(min(df.max() + prior_df, most_df)),
            fewest=2,  # Pooled degrees of freedom do not depend on how the values fall into the groups.
        )

    def t_and_df(self, matrix: Floats, weights: Floats, rows: Integers, genes: Integers) -> tuple[Floats, Floats]:
        """Compute t and its df of each gene `genes[i]` under the relabelling `weights[rows[i]]`.

        t is NaN where a group has fewer than two values.
        """
        return moments.exact(matrix, weights, self.mode, self.prior_df, self.most_df, rows, genes)

    def p_value(self, t: Floats, df: Floats) -> Floats:
        """Turn the results of `t_and_df` into p-values. A t of NaN, from a group of under two values, gives 1."""
        p = self.tail(t, np.inf if np.isinf(self.least_df) else df)
        return np.where(np.isnan(t), 1, p)

    def fill_bins(self, matrix: Floats, weights: Floats, grid: Grid, out: Integers) -> None:
        """Fill `out`, relabellings × genes, with the number of the bin of `grid` that holds each t's deviate.

        A gene that gets no bin has the number one past the last bin, and must be tested exactly.
        """
        moments.fill_bins(matrix, weights, self.mode, self.prior_df, self.most_df, self.fewest, grid, out)

    @property
    def largest_z(self) -> float:
        """The deviate at which the grid of bins ends."""
        return _LARGEST_DEVIATE

    def rounding(self, unit: float) -> tuple[float, float]:
        """Bound the error in z. The kernel works only in double precision, so the bound is infinite for any lower.

        `unit` is the unit roundoff of the arithmetic. The result is an absolute part, and a part relative to z.
        """
        if unit > DOUBLE_ROUNDOFF:
            return np.inf, np.inf
        samples = self.columns.shape[1]
        in_variance = 8 * (samples + 3) * unit * (samples / self.fewest) ** 2 / moments.LEAST_LEFT
        return in_variance, in_variance * _sensitivity_to_variance(samples, self.fewest)

    def enclose(self, z_low: Floats, z_high: Floats) -> tuple[Floats, Floats]:
        """Give the least and the greatest p-value in each range of deviates, over all of `df_range`."""
        least_df, most_df = min(self.least_df, _ERROR_MOST_DF), min(self.most_df, _ERROR_MOST_DF)
        return _enclose_deviates(z_low, z_high, self.side, least_df, most_df)

    @property
    def df_range(self) -> tuple[float, float]:
        return self.least_df, self.most_df


def _fewest_usual_values(model: Model, df: Floats) -> int:
    """Choose a number of values that few relabellings leave a group short of, given the genes' degrees of freedom.

    Without gaps it is the size of the smaller group. With them, it is half of that group's usual share of the gene that
    has the most gaps.
    """
    in_test = model.variable
    smaller_group = min(in_test.sum(), (1 - in_test).sum())
    if df.min() == model.df:
        return int(smaller_group)
    least_share_present = (df.min() + 2) / in_test.size
    return max(int(smaller_group * least_share_present / 2), 2)


def _sensitivity_to_variance(samples: int, smaller_group: int) -> float:
    """Bound the relative error in z for each unit of relative error in the variance.

    It acts through the standard error, by a half, and through Welch's degrees of freedom.
    """
    through_df = 2 * np.sqrt(samples / (smaller_group - 1))
    return 0.5 + through_df


def _enclose_deviates(
    z_low: Floats, z_high: Floats, side: int, least_df: float, most_df: float
) -> tuple[Floats, Floats]:
    """Give the least and the greatest p-value of a t whose approximate normal deviate lies in each range.

    The ranges are of side·z, or of |z| for side 0. Each is widened by the approximation's worst error for degrees of
    freedom from `least_df` to `most_df`.
    """
    z_points = np.linspace(0, _LARGEST_DEVIATE + 1, _ERROR_Z_POINTS)
    errors = _deviate_errors(z_points, least_df, most_df)
    tails = 1 if side else 2

    def p_value_beyond(edges: Floats, outward: int) -> Floats:
        next_point = np.searchsorted(z_points, np.abs(edges)).clip(max=len(z_points) - 1)
        moved = edges + outward * errors[next_point]
        return np.minimum(special.ndtr(-moved) * tails, 1)

    return p_value_beyond(z_high, outward=1), p_value_beyond(z_low, outward=-1)


def _deviate_errors(z_points: Floats, least_df: float, most_df: float) -> Floats:
    """Bound the error of the approximate deviate up to each ascending z, for degrees of freedom in this range."""
    df = np.geomspace(least_df, most_df, _ERROR_DF_POINTS)[:, None]
    # Invert the first term of Hill's formula, for df × z. A deviate is at least the z that gave its t.
    exponents = np.minimum(z_points**2 / (df - 0.5), _ERROR_MOST_EXPONENT)
    t = np.sqrt(df * np.expm1(exponents))
    approximate = deviates(t.ravel(), np.repeat(df, len(z_points))).reshape(t.shape)
    exact = -special.ndtri(special.stdtr(df, -t))
    worst_at_each_z = np.abs(approximate - exact).max(axis=0)
    return _ERROR_MARGIN * np.maximum.accumulate(worst_at_each_z)
