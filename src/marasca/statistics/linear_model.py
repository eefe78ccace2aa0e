"""t, F and their moderated and rank forms, which differ only in how a gene's residuals are scaled."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from marasca.arrays import Floats, Integers
from marasca.kernels import linear
from marasca.kernels.keys import Grid
from marasca.kernels.products import products
from marasca.statistics.gene_test import GeneTest


@dataclass(frozen=True)
class LinearModelTest(GeneTest):
    """T² = H / (1 − C/S − shrink·H), where the variable explains H and the covariates C of a gene's squares S.

    Attributes:
        tested: How many of the columns belong to the variable. One gives a t; more give F = T² / tested.
        df: The denominator's degrees of freedom, infinite for a normal or χ² reference.
        length: The greatest Euclidean length of a gene.
        chi_squared: Whether several columns report T² itself, as Kruskal and Wallis do.
    """

    tested: int
    shrink: float
    df: float
    length: float
    chi_squared: bool = False

    @property
    def reach(self) -> float:
        return min(6 + np.sqrt(self.tested), self.length)

    def rounding(self, unit: float) -> tuple[float, float]:
        covariates = len(self.columns) - self.tested
        projection = (self.columns.shape[1] + 3) * unit  # Relative to the gene's length.
        left = linear.LEAST_LEFT if covariates else 1
        single = (len(self.columns) + 2) * 2.0**-23  # Sums of squares are kept in single precision.
        absolute = self.length * projection * np.sqrt(self.tested / left)
        return absolute, (projection * np.sqrt(covariates) + single) / left

    def enclose(self, z_low: Floats, z_high: Floats) -> tuple[Floats, Floats]:
        def p_value(z: Floats) -> Floats:
            with np.errstate(divide="ignore"):
                return self._p_value((self.side or 1) * z / np.sqrt(np.maximum(1 - self.shrink * z * z, 0)))

        return p_value(z_high), p_value(z_low)

    @cached_property
    def _block_members(self) -> Integers:
        """Under flips, the last columns may be blocks that share no sample. See `marasca.kernels.linear.keys`."""
        members: list[tuple[int, int]] = []
        free = np.ones(self.columns.shape[1], bool)
        for column in range(len(self.columns) - 1, self.tested - 1, -1) if self.flips else ():
            inside = self.columns[column] != 0
            if inside.all() or not free[inside].all():
                break
            free &= ~inside
            members[:0] = [(column, sample) for sample in np.flatnonzero(inside).tolist()]
        return np.array(members, np.int64).reshape(-1, 2)

    def keys(self, matrix: Floats, weights: Floats, grid: Grid, out: Integers) -> None:
        linear.keys(matrix, weights, self.tested, self._block_members, grid, out)

    def scores(self, matrix: Floats, weights: Floats, rows: Integers, genes: Integers) -> tuple[Floats, Floats]:
        sums = products(matrix, weights, rows, genes, squared=False)
        return linear.exact(matrix, weights, self.tested, self.shrink, rows, genes, sums), np.full(
            len(rows), float(self.df)
        )

    def p_value(self, t: Floats, df: Floats) -> Floats:
        return self._p_value(t)

    @property
    def df_range(self) -> tuple[float, float]:
        return self.df, self.df

    def reported(self, t: Floats) -> Floats:
        return t if self.tested == 1 else t * t / (1 if self.chi_squared else self.tested)

    def _p_value(self, t: Floats) -> Floats:
        if self.tested == 1:
            return self.tail(t, self.df)
        if np.isinf(self.df):
            return special.chdtrc(self.tested, t * t)
        return special.fdtrc(self.tested, self.df, t * t / self.tested)
