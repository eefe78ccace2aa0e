"""The fixed templates: families of curves k_i(λ), for ranks i = 1…max_rank, that rise with i and λ."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.ties import NEAR_TIE, settled

SMALLEST_LAMBDA = 1e-290  # Below this, λ has underflowed or soon will, and gives no curve.
FIXED: dict[str, type["Template"]] = {}


@dataclass(frozen=True)
class Template(ABC):
    """A subclass that has a `name` is entered in `FIXED`. The name goes in saved files.

    Attributes:
        in_words: For a paper; `{shift}` is filled in.
        default_max_rank: All genes if None.
        takes_shift: Whether the option `shift` applies to it.
        underflow: Why λ may come out as 0, beyond p-values of 0.
    """

    name: ClassVar[str]
    in_words: ClassVar[str]
    default_max_rank: ClassVar[int | None] = None
    takes_shift: ClassVar[bool] = False
    underflow: ClassVar[str] = ""

    genes: int
    max_rank: int
    shift: int = 0

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            FIXED[cls.name] = cls

    @abstractmethod
    def _curve(self, lam: float) -> Floats:
        """k_1…k_max_rank."""

    @abstractmethod
    def _crossings(self, ranks: Integers, p: Floats) -> Floats:
        """The λ at which k_rank reaches p, for ranks up to max_rank."""

    def curve(self, lam: float) -> Floats:
        """k_1…k_m."""
        return np.pad(np.minimum(self._curve(lam), 1), (0, self.genes - self.max_rank), mode="edge")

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
        """shape_1…shape_m, flat beyond max_rank."""
        return self._shape(np.minimum(np.arange(1.0, self.genes + 1), self.max_rank))

    @cached_property
    def per_shape(self) -> Floats:
        """1 / shape_0…1 / shape_m, where shape_0 = 0."""
        with np.errstate(divide="ignore"):
            return 1 / np.append(0, self.shape)

    def _curve(self, lam: float) -> Floats:
        return lam * self.shape[: self.max_rank]

    def _crossings(self, ranks: Integers, p: Floats) -> Floats:
        shape = self.shape[ranks - 1]
        return np.divide(p, shape, out=np.full(p.shape, np.inf), where=shape > 0)


class ConvexTemplate(Proportional):
    name = "convex"
    in_words = "the convex template k(i) = λi²/((i + 2)m)"

    def _shape(self, ranks: Floats) -> Floats:
        return ranks**2 / ((ranks + 2) * self.genes)


class LinearTemplate(Proportional):
    name = "linear"
    in_words = "the linear template k(i) = λi/m"

    def _shape(self, ranks: Floats) -> Floats:
        return ranks / self.genes


class ShiftedTemplate(Proportional):
    name = "shifted"
    in_words = "the shifted linear template k(i) = λ·max(i − {shift}, 0)/(m − {shift})"
    takes_shift = True

    def _shape(self, ranks: Floats) -> Floats:
        return np.maximum(ranks - self.shift, 0) / (self.genes - self.shift)


class BetaTemplate(Template):
    """k_i is the λ-quantile of the i-th smallest of m independent uniform p-values.

    λ is settled like a critical value, because near 1 its rounding hides large differences in p.
    """

    name = "beta"
    in_words = "the beta template, in which k(i) is the λ-quantile of Beta(i, m + 1 − i)"
    default_max_rank = 200
    underflow = ", or the beta template's λ underflowed; lower `max_rank`"

    def _curve(self, lam: float) -> Floats:
        from scipy.special import betaincinv

        ranks, target = np.arange(1, self.max_rank + 1), lam * (1 - NEAR_TIE)
        if lam < SMALLEST_LAMBDA:
            return np.zeros(self.max_rank)
        curve = betaincinv(ranks, self.genes + 1 - ranks, target)
        # The inverse can fail far in the tail. Whatever it gives, the curve must not pass λ.
        failed = ~np.isclose(self._crossings(ranks, curve), target, rtol=1e-6, atol=0)
        failed |= self._crossings(ranks, settled(curve)) > lam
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
        return np.maximum(super().thresholds(ranks, p) / (1 - NEAR_TIE), SMALLEST_LAMBDA)
