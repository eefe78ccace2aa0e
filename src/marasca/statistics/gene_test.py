"""A statistic made ready for one design: what screening asks of it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from scipy import special

from marasca.arrays import Floats, Integers
from marasca.kernels.keys import Grid

SIDES = {"two-sided": 0, "greater": 1, "less": -1}


@dataclass(frozen=True)
class GeneTest(ABC):
    """A test of each row of a prepared genes × samples matrix.

    Attributes:
        columns: The model's rows, one entry for each sample. Relabelling them gives the `weights` of the methods.
        side: 1 or −1 where only that sign of the statistic counts, else 0.
        flips: Whether a relabelling gives each sample a sign, and not another's place.
    """

    kinds: ClassVar[dict[str, type["GeneTest"]]] = {}  # By which a stored one is made again.

    columns: Floats
    side: int
    flips: bool = field(default=False, kw_only=True)

    def __init_subclass__(cls) -> None:
        cls.kinds[cls.__name__] = cls

    @property
    @abstractmethod
    def reach(self) -> float:
        """The z beyond which keys need not tell values apart."""

    @abstractmethod
    def rounding(self, unit: float) -> tuple[float, float]:
        """The most that products with this unit roundoff move z: absolute, and relative."""

    @abstractmethod
    def enclose(self, z_low: Floats, z_high: Floats) -> tuple[Floats, Floats]:
        """The least and greatest p-value of a z in each range, on the scale of the keys."""

    @abstractmethod
    def keys(self, matrix: Floats, weights: Floats, grid: Grid, out: Integers) -> None:
        """Fill `out`, relabellings × genes, working in the precision of `weights`."""

    @abstractmethod
    def scores(self, matrix: Floats, weights: Floats, rows: Integers, genes: Integers) -> tuple[Floats, Floats]:
        """t and its degrees of freedom, for each pair of relabelling and gene."""

    @abstractmethod
    def p_value(self, t: Floats, df: Floats) -> Floats: ...

    @property
    @abstractmethod
    def df_range(self) -> tuple[float, float]:
        """The least and most degrees of freedom that are usual."""

    def reported(self, t: Floats) -> Floats:
        """The statistic as users know it."""
        return t

    def exact(self, matrix: Floats, weights: Floats, rows: Integers, genes: Integers) -> Floats:
        return self.p_value(*self.scores(matrix, weights, rows, genes))

    def weights(self, relabellings: Integers) -> Floats:
        if self.flips:
            return np.ascontiguousarray(self.columns * relabellings[:, None, :])
        return np.ascontiguousarray(self.columns[:, relabellings].transpose(1, 0, 2))

    @property
    def observed_weights(self) -> Floats:
        return np.ascontiguousarray(self.columns[None])

    def tail(self, t: Floats, df: Any) -> Floats:
        """The p-value of Student's t, which is normal for a single infinite `df`."""
        lower = -np.abs(t) if self.side == 0 else -self.side * t
        p = special.ndtr(lower) if np.ndim(df) == 0 and np.isinf(df) else special.stdtr(df, lower)
        return 2 * p if self.side == 0 else p
