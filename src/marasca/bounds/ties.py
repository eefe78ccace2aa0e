"""The rules for comparing a p-value with a critical value, and for turning α into a number of relabellings.

Numbers that tie in exact arithmetic can differ by rounding, and that must not decide a bound. So every bound goes
through one of two rules. With permutation, a p-value counts only if it is strictly below the critical value, and a
near-tie does not (`settled`). With a parametric test it counts if it is at most that, and a near-tie does
(`inclusive`).

A *bound* is a lower confidence bound on a set's number of truly differential genes. So many genes are then *certified*,
without saying which. A *relabelling* is one permutation or set of signs. The *curve* is the ascending critical values,
which are calibrated so that few relabellings have sorted p-values that fall below it.
"""

import math

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.errors import DesignInputError

# The relative difference within which permutation takes two numbers as tied. Relabellings that tie in exact arithmetic,
# such as mirror images, get their p-values by different roundings.
NEAR_TIE = 1e-9

# The same for parametric tests. It is narrower, since here a near-tie counts toward a discovery.
_PARAMETRIC_TIE = 1e-12

# The relative error that an α may have from being written in binary, and from being multiplied by a share or a count.
ALPHA_ROUNDING = 1e-14

ESTIMATE_ALPHA = 0.5  # The bound at this α is too high at most half of the time, and serves as the estimate.


def settled(critical_values: Floats) -> Floats:
    """Lower critical values a little, so that a p-value that nearly ties with one is not strictly below it."""
    return critical_values * (1 - NEAR_TIE)


def inclusive(limit: float) -> float:
    """Raise a parametric test's limit a little, so that p ≤ limit holds for a tie in spite of rounding."""
    return limit * (1 + _PARAMETRIC_TIE)


def categories(p: Floats, critical_values: Floats) -> Integers:
    """Give each p-value its category: the smallest u with p < k_u, among ascending critical values k_1, k_2, ….

    A p-value that is below none gets one more than their number. A near-tie is not below.

    >>> categories(np.array([0.0, 0.1, 0.3 - 1e-16, 0.9]), np.array([0.1, 0.3, 0.5])).tolist()
    [1, 2, 3, 4]
    """
    return np.searchsorted(settled(critical_values), p, side="right") + 1


def allowed_below(alpha: float, relabellings: int) -> int:
    """Count how many of B relabellings may fall below the calibrated curve: ⌊αB⌋, but never all of them.

    α is taken as the decimal that was meant.

    >>> allowed_below(0.29, 100), math.floor(0.29 * 100)
    (29, 28)
    """
    return min(math.floor(alpha * relabellings * (1 + ALPHA_ROUNDING)), relabellings - 1)


def reaches(alpha: float, smallest_alpha: float) -> bool:
    """Tell whether α is at least `smallest_alpha`, the smallest that a design allows, but for rounding."""
    return smallest_alpha <= alpha * (1 + ALPHA_ROUNDING)


def require_reach(alpha: float, relabellings: int, smallest_alpha: float = 0) -> None:
    """Raise a `DesignInputError` for an α at which nothing could be certified.

    That is so if α is below `smallest_alpha`, the smallest that the design's samples allow, or if the number of
    `relabellings` is below 1/α.
    """
    if not reaches(alpha, smallest_alpha):
        raise DesignInputError(
            f"The design has too few samples to reach alpha {alpha:g}: the smallest is {smallest_alpha:.3g}. "
            "Covariates add ways to shuffle them, but no evidence."
        )
    if allowed_below(alpha, relabellings) < 1:
        raise DesignInputError(
            f"With {relabellings:,} permutations every bound would be 0, since alpha {alpha:g} takes at least "
            f"{math.ceil(1 / alpha):,}. Use more `permutations`."
        )


def describe_split(alpha: float, share: float) -> str:
    """Say in a sentence how α is split between the focus sets, which get `share` of it, and the curve.

    *Focus sets* are gene sets that the user named in advance, and that are calibrated apart from the curve.
    """
    parts = f"{share * alpha:g} for the sets and {(1 - share) * alpha:g} for selections in general"
    return f"With `focus`, alpha {alpha:g} is split into {parts}."
