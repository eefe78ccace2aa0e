"""The base class of a test statistic that has been made ready for one design, to be applied under many relabellings.

A *relabelling* is one permutation of the samples, one set of signs for them, or one rotation.

A test works in two ways. It gives exact statistics and p-values for chosen pairs of a relabelling and a gene. And for
*screening*, it uses fast arithmetic to put every gene in a *bin*: a narrow range of a quantity z that rises with the
statistic, whose least and greatest p-value are known. The bins show which few genes need an exact test.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from scipy import special

from marasca.arrays import Floats, Integers, Relabellings
from marasca.design.resampling import RESAMPLINGS
from marasca.design.resampling.permutations import Permutations
from marasca.kernels.bins import Grid

# A test's `side`, by the value of the option `alternative`.
SIDES = {"two-sided": 0, "greater": 1, "less": -1}

# The unit roundoff of each precision: the most that one operation errs, as a share of its result.
SINGLE_ROUNDOFF = 2.0**-24
DOUBLE_ROUNDOFF = 2.0**-53


@dataclass(frozen=True)
class GeneTest(ABC):
    """A test of each gene of a prepared genes × samples `matrix`.

    The matrix holds each gene's residuals from the model without the tested variable, scaled as the subclass expects.
    For rotations they are those of the whole model.
    Where a method takes `rows` and `genes`, it works on pairs: gene `genes[i]` under relabelling `weights[rows[i]]`.

    Attributes:
        columns: The columns of the model, stored as columns × samples. Relabelling them gives the `weights`,
            which are relabellings × columns × samples.
        side: 1 or −1 where only that sign of the statistic counts, else 0.
        resampling: The name of the way of resampling, which says what a relabelling does to the columns.
    """

    kinds: ClassVar[dict[str, type["GeneTest"]]] = {}  # Each subclass by name, so that a stored test can be made again.

    columns: Floats
    side: int
    resampling: str = field(default=Permutations.name, kw_only=True)

    def __init_subclass__(cls) -> None:
        cls.kinds[cls.__name__] = cls

    def weights(self, relabellings: Relabellings) -> Floats:
        """Apply relabellings × samples to the model's columns, and give relabellings × columns × samples."""
        return RESAMPLINGS[self.resampling].apply(self.columns, relabellings)

    @property
    def observed_weights(self) -> Floats:
        """The weights of the observed labels alone, as 1 × columns × samples."""
        return np.ascontiguousarray(self.columns[None])

    # Exact tests.

    def exact(self, matrix: Floats, weights: Floats, rows: Integers, genes: Integers) -> Floats:
        """Compute the p-value of each pair of relabelling and gene, in double precision."""
        t, df = self.t_and_df(matrix, weights, rows, genes)
        return self.p_value(t, df)

    @abstractmethod
    def t_and_df(self, matrix: Floats, weights: Floats, rows: Integers, genes: Integers) -> tuple[Floats, Floats]:
        """Compute t and its degrees of freedom, for each pair of relabelling and gene."""

    @abstractmethod
    def p_value(self, t: Floats, df: Floats) -> Floats:
        """Turn the results of `t_and_df` into p-values."""

    def reported(self, t: Floats) -> Floats:
        """Turn the t of `t_and_df` into the statistic as users know it, such as F."""
        return t

    def tail(self, t: Floats, df: Any) -> Floats:
        """Compute the p-value of Student's t on this test's side. A single infinite `df` gives the normal one.

        `df` is one number, or one for each t.
        """
        in_lower_tail = -np.abs(t) if self.side == 0 else -self.side * t
        is_normal = np.ndim(df) == 0 and np.isinf(df)
        p = special.ndtr(in_lower_tail) if is_normal else special.stdtr(df, in_lower_tail)
        return 2 * p if self.side == 0 else p

    # Screening.

    @abstractmethod
    def fill_bins(self, matrix: Floats, weights: Floats, grid: Grid, out: Integers) -> None:
        """Fill `out`, relabellings × genes, with the number of each one's bin, working in the precision of `weights`.

        `grid` is (side, low, step, bin_count): bin j starts at side·z = low + j·step, or at that |z| for side 0. A gene
        for which the fast arithmetic cannot vouch gets the number `bin_count`. See `marasca.kernels.bins`.
        """

    @property
    @abstractmethod
    def largest_z(self) -> float:
        """The z beyond which the bins need not tell values apart."""

    @abstractmethod
    def rounding(self, unit: float) -> tuple[float, float]:
        """Bound the error in z from products with this unit roundoff: give an absolute part, and one relative to z.

        `unit` is `SINGLE_ROUNDOFF` or `DOUBLE_ROUNDOFF`. The computed z is within absolute + relative·|z| of the true
        one.
        """

    @abstractmethod
    def enclose(self, z_low: Floats, z_high: Floats) -> tuple[Floats, Floats]:
        """Give the least and the greatest p-value of a z in each range. The ranges are of side·z, or |z| for side 0."""

    @property
    @abstractmethod
    def df_range(self) -> tuple[float, float]:
        """The least and most degrees of freedom that are usual. A table of approximate p-values covers these."""

    @property
    def side_sign(self) -> int:
        """The sign of a statistic that speaks against the null hypothesis, taken as 1 where both do."""
        return -1 if self.side < 0 else 1
