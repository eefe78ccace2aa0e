"""t, F and their moderated and rank forms, which differ only in how a gene's residuals are scaled.

A *relabelling* is one permutation or set of signs. `matrix` is genes × samples: each gene's scaled residuals from the
model without the tested variable. `weights` is relabellings × columns × samples: the model's orthonormal `columns`
under each relabelling. `side` is 1 or −1 for a one-sided test, else 0. A *bin* is a narrow range of z whose least and
greatest p-value are known.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from marasca.arrays import Floats, Integers
from marasca.design.resampling.flips import Flips
from marasca.kernels import linear
from marasca.kernels.bins import Grid
from marasca.kernels.products import products
from marasca.statistics.gene_test import SINGLE_ROUNDOFF, GeneTest

# A null z is about √(tested columns), and hardly ever this much more. Larger ones share the last bin.
_Z_BEYOND_USUAL = 6


@dataclass(frozen=True)
class LinearModelTest(GeneTest):
    """A test of some columns of a linear model, with the same degrees of freedom for every gene.

    T² = H / (1 − C/S − shrink·H), where the variable explains H and the covariates C of a gene's sum of squares S.
    Screening puts z = √(H / (1 − C/S)) in narrow bins, so that few genes need an exact test. T² = z² / (1 − shrink·z²).

    Attributes:
        tested: How many of the columns, from the first, belong to the variable. One gives a t; more give
            F = T² / tested. The other columns are covariates.
        shrink: 1 / the degrees of freedom of a gene's variance, those of any prior included. It is 0 where the variance
            is known.
        df: The denominator's degrees of freedom, infinite for a normal or χ² reference.
        length: The greatest Euclidean length of a gene, which z cannot exceed.
        chi_squared: Whether several columns report T² itself, as Kruskal and Wallis do.
    """

    tested: int
    shrink: float
    df: float
    length: float
    chi_squared: bool = False

    def t_and_df(self, matrix: Floats, weights: Floats, rows: Integers, genes: Integers) -> tuple[Floats, Floats]:
        """Compute T of each gene `genes[i]` under the relabelling `weights[rows[i]]`, and repeat `df` for each."""
        projections = products(matrix, weights, rows, genes, squared=False)
        t = linear.exact(matrix, weights, self.tested, self.shrink, rows, genes, projections)
        return t, np.full(len(rows), float(self.df))

    def p_value(self, t: Floats, df: Floats) -> Floats:
        """Turn values of T into p-values. The argument `df` is ignored, since all genes have the test's own."""
        return self._p_value(t)

    def _p_value(self, t: Floats) -> Floats:
        """Compute the p-value of T from the t, χ² or F distribution."""
        if self.tested == 1:
            return self.tail(t, self.df)
        if np.isinf(self.df):
            return special.chdtrc(self.tested, t * t)
        return special.fdtrc(self.tested, self.df, t * t / self.tested)

    def reported(self, t: Floats) -> Floats:
        """Turn T into the statistic as users know it: t for one tested column, and otherwise χ² or F."""
        if self.tested == 1:
            return t
        if self.chi_squared:
            return t * t
        return t * t / self.tested

    def fill_bins(self, matrix: Floats, weights: Floats, grid: Grid, out: Integers) -> None:
        """Fill `out`, relabellings × genes, with the number of the bin of `grid` that holds each z.

        Where rounding could move z too far, the gene gets the number one past the last bin, and must be tested exactly.
        """
        linear.fill_bins(matrix, weights, self.tested, self._block_members, grid, out)

    @cached_property
    def _block_members(self) -> Integers:
        """Each (column, sample) of the last columns, as far as these are blocks that share no sample.

        The result is members × 2. A *block* is a column that is nonzero on only some samples, such as those of a pair.
        Sign flips leave such blocks where they are, so the kernel can project on each from its own samples alone. Under
        permutations the list is empty.
        """
        members: list[tuple[int, int]] = []
        if self.resampling == Flips.name:
            is_free = np.ones(self.columns.shape[1], bool)
            for column in reversed(range(self.tested, len(self.columns))):
                inside = self.columns[column] != 0
                if inside.all() or not is_free[inside].all():
                    break
                is_free &= ~inside
                members = [(column, sample) for sample in np.flatnonzero(inside).tolist()] + members
        return np.array(members, np.int64).reshape(-1, 2)

    @property
    def largest_z(self) -> float:
        """The z at which the grid of bins ends. Larger ones share the last bin."""
        return min(_Z_BEYOND_USUAL + np.sqrt(self.tested), self.length)

    def rounding(self, unit: float) -> tuple[float, float]:
        """Bound the error in z: an absolute part from that in H, and a relative part from that in 1 − C/S.

        `unit` is the unit roundoff of the precision in which the projections are computed.
        """
        column_count, samples = self.columns.shape
        covariates = column_count - self.tested
        in_projection = (samples + 3) * unit  # Relative to the gene's length.
        in_squares = (column_count + 2) * (2 * SINGLE_ROUNDOFF)  # Their sums are always kept in single precision.
        least_left = linear.LEAST_LEFT if covariates else 1  # The least 1 − C/S of a gene that gets a bin.
        absolute = self.length * in_projection * np.sqrt(self.tested / least_left)
        relative = (in_projection * np.sqrt(covariates) + in_squares) / least_left
        return absolute, relative

    def enclose(self, z_low: Floats, z_high: Floats) -> tuple[Floats, Floats]:
        """Give the least and the greatest p-value in each range of side·z, or of |z| for side 0."""

        def p_value_at(z: Floats) -> Floats:
            with np.errstate(divide="ignore"):  # A perfect fit has an infinite T.
                t = self.side_sign * z / np.sqrt(np.maximum(1 - self.shrink * z * z, 0))
                return self._p_value(t)

        return p_value_at(z_high), p_value_at(z_low)

    @property
    def df_range(self) -> tuple[float, float]:
        """The least and the most degrees of freedom of a gene, which are the same here."""
        return self.df, self.df
