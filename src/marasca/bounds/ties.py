"""The tie rules, and the count that an α allows. Every bound goes through here."""

import math

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.errors import DesignInputError

NEAR_TIE = 1e-9
ESTIMATE_ALPHA = 0.5  # The bound at this α is too high at most half of the time, and serves as the estimate.


def settled(critical_values: Floats) -> Floats:
    """What a p-value must be strictly below in order to count: a near-tie with k does not."""
    return critical_values * (1 - NEAR_TIE)


def inclusive(limit: float) -> float:
    """For parametric tests, which count p ≤ c: a tie in exact arithmetic must survive rounding."""
    return limit * (1 + 1e-12)


def categories(p: Floats, critical_values: Floats) -> Integers:
    """For each p, the smallest u with p < k_u, or one more than their number.

    >>> categories(np.array([0.0, 0.1, 0.3 - 1e-16, 0.9]), np.array([0.1, 0.3, 0.5])).tolist()
    [1, 2, 3, 4]
    """
    return np.searchsorted(settled(critical_values), p, side="right") + 1


def allowed(alpha: float, relabellings: int) -> int:
    """⌊αB⌋, with α taken as the decimal that was meant.

    >>> allowed(0.29, 100), math.floor(0.29 * 100)
    (29, 28)
    """
    return min(math.floor(alpha * relabellings * (1 + 1e-14)), relabellings - 1)


def reaches(alpha: float, smallest_alpha: float) -> bool:
    return smallest_alpha <= alpha * (1 + 1e-14)


def require_reach(alpha: float, relabellings: int, smallest_alpha: float = 0) -> None:
    if not reaches(alpha, smallest_alpha):
        raise DesignInputError(
            f"The design has too few samples to reach alpha {alpha:g}: the smallest is {smallest_alpha:.3g}. "
            "Covariates add relabellings, but no evidence."
        )
    if allowed(alpha, relabellings) < 1:
        raise DesignInputError(
            f"With {relabellings:,} relabellings nothing can be certified at alpha {alpha:g}, which takes at least "
            f"{math.ceil(1 / alpha):,}. Use more `permutations`."
        )


def describe_split(alpha: float, share: float) -> str:
    parts = f"{share * alpha:g} for the sets and {(1 - share) * alpha:g} for the curve"
    return f"With `focus`, alpha {alpha:g} is split into {parts}."
