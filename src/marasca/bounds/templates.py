"""The fixed templates: families of curves of critical values, whose shape is chosen before the data are seen.

A template gives a critical value k_i(λ) for the i-th smallest of m p-values, which rises with both i and λ. Ranks i
count from 1 here, and beyond `max_rank` the curve is flat. A relabelling's *pivot* is the largest λ at which none of
its sorted p-values falls below the curve. Calibration picks a low quantile of the pivots as λ.

A *relabelling* is one permutation or set of signs, which gives every gene a p-value. A set's *bound*, a lower
confidence bound on its number of truly differential genes, comes from counting its p-values below the curve. So many
genes are then *certified*, without saying which. A p-value within the relative margin `NEAR_TIE` of the curve is a
*near-tie*, and does not count as below it.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.ties import NEAR_TIE, settled

SMALLEST_LAMBDA = 1e-290  # Below this, λ has underflowed or soon will, and gives no curve.

FIXED: dict[str, type["Template"]] = {}  # Every template, by name. A subclass enters itself.

# SciPy's beta quantile is taken to have failed if its probability is off by more than this, in relative terms.
_QUANTILE_TOLERANCE = 1e-6

# Such a quantile is found by bisecting its logarithm, from that of the smallest positive double up to 0. So many
# halvings narrow that range to 4e-17, which is finer than a double's precision.
_LOG_OF_SMALLEST_DOUBLE = -745.0
_HALVINGS = 64


@dataclass(frozen=True)
class Template(ABC):
    """A family of curves k_i(λ) for a given number of genes.

    A new template sets `name` and `in_words`, and provides `_curve` and its inverse `_crossings`. If it is λ times a
    shape, derive it from `Proportional` and provide `_shape` alone. Having a `name` enters it in `FIXED`.

    Attributes:
        name: What the option `template` and saved files call it.
        in_words: Its description for a paper, in which `{shift}` is filled in.
        default_max_rank: The `max_rank` unless the user gives one. None stands for all genes.
        takes_shift: Whether the option `shift` applies to it.
        underflow: A clause for the warning that λ came out as 0, if there can be a cause besides p-values of 0.
        genes: m, the number of tested genes.
        max_rank: The last rank at which the curve rises.
        shift: How many of the first ranks have a critical value of 0, if `takes_shift`. It is below `max_rank`.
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
        """Compute k_i(λ) for the ranks from 1 to `max_rank`. The values may exceed 1."""

    @abstractmethod
    def _crossings(self, ranks: Integers, p: Floats) -> Floats:
        """Compute the λ at which k_i(λ) equals p, for ranks i up to `max_rank`. `p` may have several rows."""

    def curve(self, lam: float) -> Floats:
        """Compute k_i(λ) for all m ranks, capped at 1."""
        return np.pad(np.minimum(self._curve(lam), 1), (0, self.genes - self.max_rank), mode="edge")

    def pivots(self, sorted_p: Floats) -> Floats:
        """Compute each relabelling's pivot, from relabellings × ranks of ascending p-values."""
        sorted_p = sorted_p[:, : self.max_rank]
        ranks = np.arange(1, sorted_p.shape[1] + 1)
        return self._crossings(ranks, sorted_p).min(axis=1)

    def thresholds(self, ranks: Integers, p: Floats) -> Floats:
        """Compute for each p-value the λ that must be exceeded for it to be below the curve, beyond a near-tie.

        `ranks` and `p` have one shape. `p[j]` is compared with the curve at `ranks[j]`, which need not be its own rank.
        The result is infinite for a p-value of 1, since the curve is capped there.
        """
        raised_p = p / (1 - NEAR_TIE)
        crossings = self._crossings(np.minimum(ranks, self.max_rank), raised_p)
        return np.where(raised_p < 1, crossings, np.inf)


class Proportional(Template):
    """A template whose curves are multiples of one shape: k_i = λ·shape_i."""

    @abstractmethod
    def _shape(self, ranks: Floats) -> Floats:
        """Compute shape_i at some ranks. It must not be negative, nor fall as the rank rises."""

    @cached_property
    def shape(self) -> Floats:
        """The shape at the ranks from 1 to m, flat beyond `max_rank`."""
        return self._shape(np.minimum(np.arange(1.0, self.genes + 1), self.max_rank))

    @cached_property
    def inverse_shape(self) -> Floats:
        """1 / shape_i for i from 0 to m, so that a rank is its own index. shape_0 is 0, and 1 / 0 is infinite."""
        with np.errstate(divide="ignore"):
            return 1 / np.append(0, self.shape)

    def _curve(self, lam: float) -> Floats:
        return lam * self.shape[: self.max_rank]

    def _crossings(self, ranks: Integers, p: Floats) -> Floats:
        """Compute p / shape_i. Where the shape is 0 no λ lifts the curve, and the result is infinite."""
        shape = self.shape[ranks - 1]
        return np.divide(p, shape, out=np.full(p.shape, np.inf), where=shape > 0)


class ConvexTemplate(Proportional):
    """A line that sags at the first ranks. It gives up some single genes for higher bounds on larger sets."""

    name = "convex"
    in_words = "the convex template k(i) = λi²/((i + 2)m)"

    def _shape(self, ranks: Floats) -> Floats:
        return ranks**2 / ((ranks + 2) * self.genes)


class LinearTemplate(Proportional):
    """The straight line of Simes' test, which suits single genes and very small sets."""

    name = "linear"
    in_words = "the linear template k(i) = λi/m"

    def _shape(self, ranks: Floats) -> Floats:
        return ranks / self.genes


class ShiftedTemplate(Proportional):
    """A line that starts after `shift` ranks. It suits large sets; those of up to `shift` genes always get 0."""

    name = "shifted"
    in_words = "the shifted linear template k(i) = λ·max(i − {shift}, 0)/(m − {shift})"
    takes_shift = True

    def _shape(self, ranks: Floats) -> Floats:
        return np.maximum(ranks - self.shift, 0) / (self.genes - self.shift)


class BetaTemplate(Template):
    """The template in which k_i is the λ-quantile of the i-th smallest of m independent uniform p-values.

    Near 1, very different p-values round to the same λ. So `_curve` uses λ·(1 − `NEAR_TIE`), or a relabelling could
    fall below the curve at its own pivot. `settled` lowers a critical value by the same margin.
    """

    name = "beta"
    in_words = "the beta template, in which k(i) is the λ-quantile of Beta(i, m + 1 − i)"
    default_max_rank = 200  # Over all ranks, λ underflows on real data.
    underflow = ", or the beta template's λ underflowed; lower `max_rank`"

    def _curve(self, lam: float) -> Floats:
        """Compute k_i(λ) for the ranks up to `max_rank`. All are 0 if λ is below `SMALLEST_LAMBDA`.

        SciPy's beta quantile can fail far in the tail, so each is checked, and found again by bisection if need be.
        """
        from scipy.special import betaincinv

        if lam < SMALLEST_LAMBDA:
            return np.zeros(self.max_rank)
        ranks = np.arange(1, self.max_rank + 1)
        target = lam * (1 - NEAR_TIE)
        curve = betaincinv(ranks, self.genes + 1 - ranks, target)

        is_inexact = ~np.isclose(self._crossings(ranks, curve), target, rtol=_QUANTILE_TOLERANCE, atol=0)
        is_too_high = self._crossings(ranks, settled(curve)) > lam
        failed = is_inexact | is_too_high
        if failed.any():
            curve[failed] = self._quantiles_by_bisection(ranks[failed], target)
        return np.maximum.accumulate(curve)

    def _quantiles_by_bisection(self, ranks: Integers, probability: float) -> Floats:
        """Find the quantile at each of some ranks from the distribution function alone, erring low."""
        log_low = np.full(len(ranks), _LOG_OF_SMALLEST_DOUBLE)
        log_high = np.zeros(len(ranks))
        for _ in range(_HALVINGS):
            log_middle = (log_low + log_high) / 2
            is_low_enough = self._crossings(ranks, np.exp(log_middle)) <= probability
            log_low = np.where(is_low_enough, log_middle, log_low)
            log_high = np.where(is_low_enough, log_high, log_middle)
        return np.exp(log_low)

    def _crossings(self, ranks: Integers, p: Floats) -> Floats:
        """Compute the chance that the i-th smallest of m uniform values is at most p."""
        from scipy.special import betainc

        return betainc(ranks, self.genes + 1 - ranks, np.minimum(p, 1))

    def thresholds(self, ranks: Integers, p: Floats) -> Floats:
        """Compute the λ that must be exceeded for each p-value to be below the curve at its rank.

        The base class has applied the margin for near-ties to p. `_curve` applies it to λ as well, so the result is
        divided by that factor. It is at least `SMALLEST_LAMBDA`, below which the curve is 0.
        """
        return np.maximum(super().thresholds(ranks, p) / (1 - NEAR_TIE), SMALLEST_LAMBDA)
