"""The fixed templates: families of curves k_i(λ), for ranks i = 1…max_rank, that rise with i and λ."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.ties import NEAR_TIE, settled
from marasca.methods.settings import Settings


@dataclass(frozen=True)
class Template(ABC):
    name: ClassVar[str]
    genes: int
    max_rank: int
    shift: int = 0

    @abstractmethod
    def _curve(self, level: float) -> Floats:
        """k_1…k_max_rank at λ = level."""

    @abstractmethod
    def _crossings(self, ranks: Integers, p: Floats) -> Floats:
        """The λ at which k_rank reaches p, for ranks up to max_rank."""

    def curve(self, level: float) -> Floats:
        """k_1…k_m."""
        return np.pad(np.minimum(self._curve(level), 1), (0, self.genes - self.max_rank), mode="edge")

    def pivots(self, sorted_p: Floats) -> Floats:
        """For each row, the largest λ at which no p_(i) lies below the curve."""
        sorted_p = sorted_p[:, : self.max_rank]
        return self._crossings(np.arange(1, sorted_p.shape[1] + 1), sorted_p).min(axis=1)

    def thresholds(self, ranks: Integers, p: Floats) -> Floats:
        """The λ that must be exceeded for p to count at each rank, under the tie rule."""
        p = p / (1 - NEAR_TIE)
        return np.where(p < 1, self._crossings(np.minimum(ranks, self.max_rank), p), np.inf)


class Proportional(Template):
    """k_i = λ·shape_i."""

    @abstractmethod
    def _shape(self, ranks: Floats) -> Floats: ...

    @cached_property
    def shape(self) -> Floats:
        """shape_1…shape_m, level beyond max_rank."""
        return self._shape(np.minimum(np.arange(1.0, self.genes + 1), self.max_rank))

    @cached_property
    def per_shape(self) -> Floats:
        """1 / shape_0…1 / shape_m, where shape_0 = 0."""
        with np.errstate(divide="ignore"):
            return 1 / np.append(0, self.shape)

    def _curve(self, level: float) -> Floats:
        return level * self.shape[: self.max_rank]

    def _crossings(self, ranks: Integers, p: Floats) -> Floats:
        shape = self.shape[ranks - 1]
        return np.divide(p, shape, out=np.full(p.shape, np.inf), where=shape > 0)


class Convex(Proportional):
    name = "convex"

    def _shape(self, ranks: Floats) -> Floats:
        return ranks**2 / ((ranks + 2) * self.genes)


class Linear(Proportional):
    name = "linear"

    def _shape(self, ranks: Floats) -> Floats:
        return ranks / self.genes


class Shifted(Proportional):
    name = "shifted"

    def _shape(self, ranks: Floats) -> Floats:
        return np.maximum(ranks - self.shift, 0) / (self.genes - self.shift)


class Beta(Template):
    """k_i is the λ-quantile of the i-th smallest of m independent uniform p-values.

    λ is settled like a critical value, because near 1 its rounding hides large differences in p.
    """

    name = "beta"
    SMALLEST = 1e-290  # Below this, λ has underflowed or soon will, and gives no curve.

    def _curve(self, level: float) -> Floats:
        from scipy.special import betaincinv

        ranks, target = np.arange(1, self.max_rank + 1), level * (1 - NEAR_TIE)
        if level < self.SMALLEST:
            return np.zeros(self.max_rank)
        curve = betaincinv(ranks, self.genes + 1 - ranks, target)
        # The inverse can fail far in the tail. Whatever it gives, the curve must not pass λ.
        failed = ~np.isclose(self._crossings(ranks, curve), target, rtol=1e-6, atol=0)
        failed |= self._crossings(ranks, settled(curve)) > level
        if failed.any():
            low, high = np.full(failed.sum(), -745.0), np.zeros(failed.sum())
            for _ in range(64):
                middle = (low + high) / 2
                under = self._crossings(ranks[failed], np.exp(middle)) <= target
                low, high = np.where(under, middle, low), np.where(under, high, middle)
            curve[failed] = np.exp(low)
        return np.maximum.accumulate(curve)

    def _crossings(self, ranks: Integers, p: Floats) -> Floats:
        from scipy.special import betainc

        return betainc(ranks, self.genes + 1 - ranks, np.minimum(p, 1))

    def thresholds(self, ranks: Integers, p: Floats) -> Floats:
        return np.maximum(super().thresholds(ranks, p) / (1 - NEAR_TIE), self.SMALLEST)


FIXED: dict[str, type[Template]] = {kind.name: kind for kind in (Convex, Linear, Shifted, Beta)}


def fixed_template(settings: Settings, genes: int) -> Template | None:
    max_rank, shift = settings.ranks(genes)
    return FIXED[settings.template](genes, max_rank, shift) if settings.template in FIXED else None
