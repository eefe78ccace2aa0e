"""Tests of two groups or pairs whose degrees of freedom differ by gene: with gaps, and Welch's with flips."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.design.model import Model
from marasca.kernels import moments
from marasca.kernels.keys import Grid
from marasca.statistics.base import GeneTest
from marasca.statistics.welch import DEVIATE_REACH, enclose_deviates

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
