"""Each gene's effect, and the p-values of claims about its direction and size."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from marasca.arrays import Floats
from marasca.bounds.ties import NEAR_TIE
from marasca.errors import InputError, UnavailableError, suggestion
from marasca.facts import Claim, Facts

DIRECTIONS = ("either", "up", "down")
_APART = ", but apart from the bounds without direction"
_ONE_SIDED = "With a one-sided test of skewed values in unequal groups, bounds on size erred three times α."
_OWN_DIRECTION = {"greater": "up", "less": "down"}


@dataclass(frozen=True)
class Effects:
    """By gene. `df` are those of a t statistic that is the effect over its standard error, and otherwise NaN."""

    effect: Floats
    statistic: Floats
    df: Floats


def checked_claim(direction: Any, min_effect: Any) -> Claim:
    if not isinstance(direction, str) or direction not in DIRECTIONS:
        raise InputError(f"There is no direction {direction!r}. {suggestion(direction, DIRECTIONS)}")
    if not isinstance(min_effect, Real) or isinstance(min_effect, bool) or not 0 <= float(min_effect) < math.inf:
        raise InputError(
            f"`min_effect` must be a number of at least 0, not {min_effect!r}. It is a size: for genes that fall by "
            "more than 1, give 1 with the direction 'down'."
        )
    return Claim(direction, float(min_effect))


def signs_of(effects: Effects | None, facts: Facts) -> Floats:
    """The direction in which each gene's test points, or why there is none."""
    if facts.claim is not None:
        raise UnavailableError("These bounds are directed already. Call `directed` on those that they came from.")
    if facts.source is None:
        raise UnavailableError("These bounds were made without effects, so they have no direction. Use `calibrate`.")
    if effects is None:
        raise UnavailableError(
            "These bounds were saved in format 1, which holds no effects. Compute them again for direction and size."
        )
    if facts.design is not None:
        if facts.design.comparison == "levels":
            raise UnavailableError("A test of several `levels` has no direction. Compare two of them.")
        return np.sign(np.nan_to_num(effects.statistic))
    signed = np.nan_to_num(effects.statistic if np.isnan(effects.effect).all() else effects.effect)
    if not ((signed < 0).any() and (signed > 0).any()):  # Ratios, and the statistics of F tests, are all positive.
        raise UnavailableError(
            "The table has no column of effects with both signs, so it gives no direction. Name its log fold change "
            "as `effect`."
        )
    return np.sign(signed)


def claim_p_values(p: Floats, effects: Effects | None, facts: Facts, claim: Claim) -> Floats:
    """For a wrong claim, each is at least the p-value of the gene's errors alone."""
    signs = signs_of(effects, facts)
    own = _OWN_DIRECTION.get(facts.design.alternative) if facts.design else None
    if own and claim.direction not in (own, "either"):
        raise UnavailableError(f"A one-sided test serves only its own direction, which is {own!r}.")
    wanted = {"up": 1, "down": -1}.get(own or claim.direction, signs)
    if claim.min_effect == 0:
        return p if claim.direction == own else np.where((signs == wanted) & (signs != 0), p, 1)
    assert effects is not None
    if np.isnan(effects.df).all():
        source = f"The statistic {facts.design.statistic!r}" if facts.design else "A table of p-values"
        raise UnavailableError(f"{source} has no standard errors, so it serves direction alone. Set `min_effect` to 0.")
    from scipy.special import stdtr

    excess = wanted * effects.effect - claim.min_effect
    excess[np.abs(excess) <= NEAR_TIE * claim.min_effect] = 0  # With no variance, rounding would decide the claim.
    with np.errstate(divide="ignore", invalid="ignore"):
        beyond = np.abs(effects.statistic / effects.effect) * excess
        shifted = stdtr(np.minimum(effects.df, 1e300), -beyond) * (1 if own else 2)
    counted = ~np.isnan(shifted) & ((signs == wanted) | (claim.direction == own))
    return np.where(counted, shifted.clip(p, 1), 1)


def claim_assumptions(facts: Facts) -> list[str]:
    """What a bound on direction or size adds to the assumptions."""
    if facts.design is None:
        first = "Direction presumes that the table's p-values are two-sided tests of the effect that it shows."
    else:
        first = "Direction and size presume that the variable shifts a gene's mean, and leaves its errors as they are."
    if facts.calibration is None:
        return [first, f"Their confidence is approximate. It covers all directions and sizes together{_APART}."]
    apart = _APART if facts.calibration.step_down else ""
    return [
        first,
        "Their confidence is approximate, since the critical values are calibrated on the data and not on the unseen "
        f"errors. It covers all directions and sizes together{apart}.",
        *([_ONE_SIDED] if facts.design and facts.design.alternative in _OWN_DIRECTION else []),
    ]
