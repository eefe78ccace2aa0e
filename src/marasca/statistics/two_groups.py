"""Welch's t, whose degrees of freedom differ for every gene and relabelling.

Tests of two groups or pairs whose degrees of freedom differ by gene: with gaps, and Welch's with flips.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from marasca.arrays import Floats, Integers
from marasca.design.model import Model
from marasca.kernels import moments, welch
from marasca.kernels.keys import Grid, deviates
from marasca.kernels.products import products
from marasca.statistics.gene_test import GeneTest

DEVIATE_REACH = 7.0


def enclose_deviates(
    z_low: Floats, z_high: Floats, side: int, least_df: float, most_df: float
) -> tuple[Floats, Floats]:
    """The least and greatest p-value of a t whose normal deviate lies in each range.

    The approximation's error is smooth in z and df. Take 1.5 times its worst on a grid up to each z.
    """
    z, df = np.linspace(0, DEVIATE_REACH + 1, 65), np.geomspace(least_df, most_df, 17)[:, None]
    t = np.sqrt(df * np.expm1(np.minimum(z**2 / (df - 0.5), 80)))  # A deviate is at least the z that gave its t.
    found = deviates(t.ravel(), np.repeat(df, len(z))).reshape(t.shape)
    error = 1.5 * np.maximum.accumulate(np.abs(found + special.ndtri(special.stdtr(df, -t))).max(axis=0))

    def p_value(edges: Floats, outward: int) -> Floats:
        moved = edges + outward * error[np.searchsorted(z, np.abs(edges)).clip(max=len(z) - 1)]
        return np.minimum(special.ndtr(-moved) * (1 if side else 2), 1)

    return p_value(z_high, 1), p_value(z_low, -1)


@dataclass(frozen=True)
class WelchTest(GeneTest):
    """The one column marks the smaller group, and `sign` is 1 if that is the test group, else −1."""

    sign: int

    @property
    def reach(self) -> float:
        return DEVIATE_REACH

    @property
    def _sizes(self) -> tuple[int, int]:
        small = int(self.columns.sum())
        return small, self.columns.size - small

    @property
    def _least_variance(self) -> float:
        """Below this squared standard error the kernel gives no key. The higher it is, the narrower the keys' margin.

        The usual one in equal groups is 2 / size, and only small groups often fall far below that.
        """
        small, large = self._sizes
        return (0.25 if small < 10 else 0.6) / large

    def rounding(self, unit: float) -> tuple[float, float]:
        small, large = self._sizes
        samples = small + large
        in_sum = (small + 2) * unit * np.sqrt(small * samples)
        in_squares = 3 * (small + 3) * samples * unit
        in_variance = in_squares * (1 / (small * (small - 1)) + 1 / (large * (large - 1))) / self._least_variance
        through_df = 2 * np.sqrt(samples / (small - 1))
        return in_sum * (1 / small + 1 / large) / np.sqrt(self._least_variance), in_variance * (0.5 + through_df)

    def enclose(self, z_low: Floats, z_high: Floats) -> tuple[Floats, Floats]:
        small, large = self._sizes
        return enclose_deviates(z_low, z_high, self.side, small - 1, small + large - 2)

    def keys(self, matrix: Floats, weights: Floats, grid: Grid, out: Integers) -> None:
        welch.keys(matrix, weights, self._sizes[0], self._least_variance, (grid[0] * self.sign, *grid[1:]), out)

    def scores(self, matrix: Floats, weights: Floats, rows: Integers, genes: Integers) -> tuple[Floats, Floats]:
        sums = products(matrix, weights, rows, genes, squared=True)
        t, df = welch.exact(matrix, weights, self._sizes[0], rows, genes, sums)
        t *= self.sign
        return t, df

    def p_value(self, t: Floats, df: Floats) -> Floats:
        return self.tail(t, df)

    @property
    def df_range(self) -> tuple[float, float]:
        return self._sizes[0] - 1, self.columns.size - 2


UNPOOLED = -1.0


@dataclass(frozen=True)
class MomentTest(GeneTest):
    """See `marasca.kernels.moments`. Keys are vouched for from `least_df` up, and from groups of `fewest`."""

    mode: int
    prior_df: float
    least_df: float
    most_df: float
    fewest: int

    @classmethod
    def of(cls, model: Model, side: int, df: Floats, prior_df: float, most_df: float = np.inf) -> Self:
        """`df` are the genes' own."""
        marks = model.variable
        if model.is_paired:
            mode, columns = moments.PAIRED, 2 * marks - 1
        else:
            mode, columns = (
                (moments.FLIPPED, np.vstack([marks, 1 - marks])) if model.flips else (moments.PERMUTED, marks)
            )
        # Few relabellings leave a group under half of its usual share of the gappiest gene.
        smaller, share = min(marks.sum(), (1 - marks).sum()), (df.min() + 2) / marks.size
        fewest = int(smaller) if df.min() == model.df else max(int(smaller * share / 2), 2)
        if prior_df == UNPOOLED:
            return cls(columns, side, mode, prior_df, fewest - 1, float(df.max()), fewest)
        least, most = (float(min(own + prior_df, most_df)) for own in (df.min(), df.max()))
        return cls(columns, side, mode, float(prior_df), least, most, 2)

    @property
    def reach(self) -> float:
        return DEVIATE_REACH

    def rounding(self, unit: float) -> tuple[float, float]:
        if unit > 2.0**-53:  # The kernel works in double precision.
            return np.inf, np.inf
        samples = self.columns.shape[1]
        in_variance = 8 * (samples + 3) * unit * (samples / self.fewest) ** 2 / moments.LEAST_LEFT
        return in_variance, in_variance * (0.5 + 2 * np.sqrt(samples / (self.fewest - 1)))

    def enclose(self, z_low: Floats, z_high: Floats) -> tuple[Floats, Floats]:
        return enclose_deviates(z_low, z_high, self.side, min(self.least_df, 1e4), min(self.most_df, 1e4))

    def keys(self, matrix: Floats, weights: Floats, grid: Grid, out: Integers) -> None:
        moments.keys(matrix, weights, self.mode, self.prior_df, self.most_df, self.fewest, grid, out)

    def scores(self, matrix: Floats, weights: Floats, rows: Integers, genes: Integers) -> tuple[Floats, Floats]:
        return moments.exact(matrix, weights, self.mode, self.prior_df, self.most_df, rows, genes)

    def p_value(self, t: Floats, df: Floats) -> Floats:
        return np.where(np.isnan(t), 1, self.tail(t, np.inf if np.isinf(self.least_df) else df))

    @property
    def df_range(self) -> tuple[float, float]:
        return self.least_df, self.most_df
