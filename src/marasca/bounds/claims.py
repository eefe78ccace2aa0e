"""Claims about a gene's true effect, beyond its being differential.

A kind of claim owns what is particular to it: its p-values, what it assumes, how it is recorded, and how it is said.
Its p-values are counted against the same critical values as the plain ones. Each tests the null hypothesis that the
claim is false of its gene. Where it is false, the p-value is at least what the gene would get with its true effect
taken away, and so the critical values hold for it.

The *plain* p-values and bounds are those for a gene's being differential at all. A *bound* is a lower confidence bound
on a set's number of *discoveries*: here, genes of which the claim is true. *Facts* are the record of how the plain
bounds were made. Their `design` is None if the p-values came from another tool's table, their `calibration` is None if
nothing was permuted, and their `source` says what was tested and what its effect means.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from marasca.arguments import checked_choice, checked_positive_size, checked_size
from marasca.arrays import Floats
from marasca.bounds.claim_words import limit_in_words, size_in_words, with_size, words_for
from marasca.bounds.ties import NEAR_TIE
from marasca.design.kinds import kind_of
from marasca.errors import UnavailableError
from marasca.facts import ClaimRecord, Facts

DIRECTIONS = ("either", "up", "down")
_SIGN_OF_DIRECTION = {"up": 1, "down": -1}
_DIRECTION_OF_ALTERNATIVE = {"greater": "up", "less": "down"}

FLOORED_ERRORS = (
    "To count as unchanged, a gene is given at least the median standard error of all genes, since one at the "
    "detection limit shows too little variance."
)

_LOPSIDED = 2  # The ratio of the groups' sizes from which skew is mentioned. Sizes were seen to err at 3 and 4.

# Below this |t|, rounding in the effect and in t would show in their ratio.
_LEAST_T_FOR_A_RATIO = 1e-4

# Stands in for infinite degrees of freedom, for which SciPy's t distribution may give NaN.
_ENDLESS_DF = 1e300


@dataclass(frozen=True)
class Effects:
    """What was estimated of each gene. The arrays go by gene.

    Attributes:
        effect: The estimated effect, such as a difference of means, or NaN where it is not known.
        statistic: The test statistic, or NaN where it is not known.
        df: The degrees of freedom, where the `statistic` is the `effect` over its standard error. Otherwise NaN.
        standard_error: That of the effect, or NaN where it is not known.
    """

    effect: Floats
    statistic: Floats
    df: Floats
    standard_error: Floats


def standard_errors_from_t(effect: Floats, statistic: Floats) -> Floats:
    """Give each effect over its t statistic, or NaN where t is too near 0 for that.

    >>> standard_errors_from_t(np.array([-1.0, 1e-17]), np.array([-4.0, 3e-16])).tolist()
    [0.25, nan]
    """
    is_usable = np.abs(statistic) >= _LEAST_T_FOR_A_RATIO
    return np.abs(effect / np.where(is_usable, statistic, np.nan))


class Claim(ABC):
    """What a discovery is claimed to be. Where a method takes `facts`, they say how the plain bounds were made."""

    @property
    @abstractmethod
    def record(self) -> ClaimRecord:
        """The claim as it is kept in the facts. `claim_of` makes the claim again."""

    @property
    @abstractmethod
    def concerns_size(self) -> bool:
        """Whether it names a size, so that it can be wrong of a gene that truly moves as it was seen to."""

    @abstractmethod
    def p_values(self, p: Floats, effects: Effects | None, facts: Facts) -> Floats:
        """Give its p-value for each gene, from the plain ones. Raise `UnavailableError` if the test cannot serve it."""

    @abstractmethod
    def assumptions(self, facts: Facts) -> list[str]:
        """Say what it adds to the assumptions of the plain bounds."""

    @abstractmethod
    def in_words(self, facts: Facts, *, plural: bool = True) -> str:
        """Say what holds of the discoveries, as the predicate of a sentence."""


@dataclass(frozen=True)
class Directed(Claim):
    """A gene's true effect exceeds `min_effect` in a direction: "up", "down", or "either", the one that was seen."""

    direction: str = "either"
    min_effect: float = 0.0

    def __post_init__(self) -> None:
        checked_choice("direction", self.direction, DIRECTIONS)
        object.__setattr__(self, "min_effect", checked_size("min_effect", self.min_effect))

    @property
    def record(self) -> ClaimRecord:
        return ClaimRecord(self.direction, self.min_effect)

    @property
    def concerns_size(self) -> bool:
        return self.min_effect > 0

    def p_values(self, p: Floats, effects: Effects | None, facts: Facts) -> Floats:
        """Give each gene's p-value for the claim, in the order of `p` and `effects`.

        A gene that was not seen to move in the claimed direction gets 1, unless the claim names the direction of a
        one-sided test. With such a test, "either" counts only the genes that were seen to move its way, and the
        opposite direction is refused. Any other keeps its plain p-value if `min_effect` is 0. Otherwise it gets that of
        a t-test against `min_effect`, with as many sides as the plain test, and never less than its plain p-value; or
        1, if it has no standard error.
        """
        signs = signs_of(effects, facts)
        assert effects is not None  # Otherwise there would be no signs.
        tested_direction = one_sided_direction(facts)
        if tested_direction and self.direction not in (tested_direction, "either"):
            raise UnavailableError(f"A one-sided test serves only its own direction, which is {tested_direction!r}.")

        claimed_signs = _SIGN_OF_DIRECTION.get(tested_direction or self.direction, signs)
        # A one-sided p-value already speaks of its direction, whichever way the gene was seen to move.
        can_count = (signs == claimed_signs) | (self.direction == tested_direction)
        if not self.concerns_size:
            if self.direction == tested_direction:
                return p
            return np.where(can_count & (signs != 0), p, 1)

        why_no_size = _why_no_size(effects, facts)
        if why_no_size:
            raise UnavailableError(f"{why_no_size} So it serves direction alone. Set `min_effect` to 0.")
        sides = 1 if tested_direction else 2
        sized = self._tail_beyond_size(effects, claimed_signs) * sides
        return np.where(can_count & ~np.isnan(sized), sized.clip(p, 1), 1)

    def _tail_beyond_size(self, effects: Effects, claimed_signs: Any) -> Floats:
        """Give each gene's P(T > (sign × effect − min_effect) / se), for Student's T on its own degrees of freedom.

        `claimed_signs` is one sign for all genes, or one for each. The result is NaN where no standard error follows
        from the effect and the statistic, as when both are 0.
        """
        from scipy.special import stdtr

        excess = claimed_signs * effects.effect - self.min_effect
        excess[np.abs(excess) <= NEAR_TIE * self.min_effect] = 0  # With no variance, rounding would decide the claim.
        with np.errstate(divide="ignore", invalid="ignore"):
            one_over_standard_error = np.abs(effects.statistic / effects.effect)
            return stdtr(np.minimum(effects.df, _ENDLESS_DF), -(one_over_standard_error * excess))

    def assumptions(self, facts: Facts) -> list[str]:
        """List for the user what bounds on direction and size presume, and what their confidence covers.

        It covers all directions and sizes at once. It covers the plain bounds along with them only if those come from
        permutation in a single round, since only then do all use the same critical values.
        """
        presumed = words_for(facts).assumption

        # Step-down and local tests sharpen the plain critical values in a way that claims cannot share.
        has_sizes = facts.design is not None and not kind_of(facts.design).why_no_size
        covered = "all directions and sizes" if has_sizes else "both directions"
        coverage = f"These bounds hold simultaneously for {covered}, and their confidence is approximate."
        if facts.calibration is not None:
            coverage += " That confidence is supported by simulation rather than by proof."
        if facts.calibration is None or facts.calibration.step_down:
            coverage += " They are not guaranteed to hold jointly with the bounds on differential genes."

        assumptions = [presumed, coverage]
        if facts.calibration is not None and has_sizes and (one_sided_direction(facts) or _has_lopsided_groups(facts)):
            assumptions.append(
                "With skewed values in groups of unequal size, bounds on size have been found to be too high about "
                "four times as often as the confidence level allows."
            )
        return assumptions

    def in_words(self, facts: Facts, *, plural: bool = True) -> str:
        """Say what holds of the discoveries.

        >>> Directed("down").in_words(Facts()), Directed("either", 2).in_words(Facts(), plural=False)
        ('truly go down', "truly goes the way it was seen to, by more than 2 in the matrix's units")
        """
        words = words_for(facts)
        if self.direction != "either":
            verb = words.verb if plural else words.singular_verb
            return with_size(f"truly {verb} {words.ways[self.direction]}{words.comparison}", self.min_effect, facts)
        as_seen = words.as_seen if plural else words.singular_as_seen
        size = size_in_words(self.min_effect, facts)
        return f"truly {as_seen}, {size}" if size else f"truly {as_seen}"


@dataclass(frozen=True)
class Unchanged(Claim):
    """A gene's true effect lies within ±`max_effect`."""

    max_effect: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "max_effect", checked_positive_size("max_effect", self.max_effect))

    @property
    def record(self) -> ClaimRecord:
        return ClaimRecord(direction=None, min_effect=None, max_effect=self.max_effect)

    @property
    def concerns_size(self) -> bool:
        return True

    def p_values(self, p: Floats, effects: Effects | None, facts: Facts) -> Floats:
        """Give each gene's min(1, 2·P(T > (max_effect − |effect|) / se)), with the se of `floored_standard_errors`.

        A gene without a standard error gets 1.
        """
        from scipy.special import stdtr

        errors = floored_standard_errors(effects, facts)
        assert effects is not None  # Otherwise there would be no standard errors.
        margin = self.max_effect - np.abs(effects.effect)
        margin[margin <= NEAR_TIE * self.max_effect] = 0  # With no variance, rounding would decide the claim.
        with np.errstate(divide="ignore", invalid="ignore"):
            both_tails = 2 * stdtr(np.minimum(effects.df, _ENDLESS_DF), -margin / errors)
        return np.where((margin > 0) & ~np.isnan(both_tails), both_tails.clip(max=1), 1)

    def assumptions(self, facts: Facts) -> list[str]:
        """List what bounds on direction and size presume, which all holds here too, and how se is floored."""
        return [*Directed().assumptions(facts), FLOORED_ERRORS]

    def in_words(self, facts: Facts, *, plural: bool = True) -> str:
        """Say what holds of the discoveries.

        >>> Unchanged(0.5).in_words(Facts())
        "truly change by less than 0.5 in the matrix's units"
        """
        words = words_for(facts)
        change = words.change if plural else words.singular_change
        return f"truly {change} {limit_in_words(self.max_effect, facts)}"

    def rest_in_words(self, rest: int, facts: Facts) -> str:
        """Say what follows for the `rest`: the genes of a selection that its bound leaves over.

        >>> Unchanged(1).rest_in_words(142, Facts())
        'at most 142 change more'
        """
        words = words_for(facts)
        if rest == 0:
            return f"none {words.singular_change} more"
        change = words.singular_change if rest == 1 else words.change
        return f"at most {rest:,} {change} more"


def floored_standard_errors(effects: Effects | None, facts: Facts) -> Floats:
    """Give each gene's standard error, or the median of all genes' if that is larger. An unknown one stays NaN.

    A gene that sat at the detection limit in these samples has next to no variance, and would otherwise count as
    unchanged. It raises `UnavailableError` unless the test is two-sided and serves sizes.
    """
    signs_of(effects, facts)  # It refuses bounds that have no effects to go by.
    assert effects is not None
    why_no_size = _why_no_size(effects, facts)
    if why_no_size:
        raise UnavailableError(f"{why_no_size} So it cannot show that a gene is unchanged.")
    if one_sided_direction(facts):
        raise UnavailableError("A one-sided test cannot show that a gene is unchanged. Leave `alternative` out.")

    errors = effects.standard_error
    known = errors[~np.isnan(errors)]
    return np.maximum(errors, np.median(known)) if len(known) else errors


def claim_of(facts: Facts) -> Claim | None:
    """Give the claim that some bounds are about, or None if a discovery is simply a differential gene."""
    match facts.claim:
        case None:
            return None
        case ClaimRecord(str(direction), min_effect, None) if min_effect is not None:
            return Directed(direction, min_effect)
        case ClaimRecord(None, None, max_effect) if max_effect is not None:
            return Unchanged(max_effect)
    raise ValueError("it claims a direction and no change, or neither")


def signs_of(effects: Effects | None, facts: Facts) -> Floats:
    """Give the direction in which each gene was seen to move, as 1, −1 or 0.

    It is the sign of the gene's statistic, or for another tool's table that of its effect.

    It raises `UnavailableError` if the bounds are about a claim already, or have no effects with a direction.
    """
    if facts.claim is not None:
        raise UnavailableError(
            "These bounds are directed already, or count unchanged genes. Call `directed` or `unchanged` on those that "
            "they came from."
        )
    if facts.source is None:
        raise UnavailableError("These bounds were made without effects, so they have no direction. Use `calibrate`.")
    if effects is None:
        raise UnavailableError(
            "These bounds were saved in format 1, which holds no effects. Compute them again for direction and size."
        )
    if facts.design is not None:
        why_no_direction = kind_of(facts.design).why_no_direction
        if why_no_direction:
            raise UnavailableError(f"{why_no_direction} Compare two of them.")
        return np.sign(np.nan_to_num(effects.statistic))

    if facts.source.why_no_direction:
        raise UnavailableError(facts.source.why_no_direction)
    # The p-values came from a table, which may have statistics but no effects.
    signed = np.nan_to_num(effects.statistic if np.isnan(effects.effect).all() else effects.effect)
    if not ((signed < 0).any() and (signed > 0).any()):  # Ratios, and the statistics of F tests, are all positive.
        raise UnavailableError(
            "The table has no column of effects with both signs, so it gives no direction. Name its log fold change "
            "as `effect`."
        )
    return np.sign(signed)


def _has_lopsided_groups(facts: Facts) -> bool:
    """Tell whether one compared group is so much larger than another that skewed errors do not cancel."""
    sizes = facts.design.groups.values() if facts.design else ()
    return bool(sizes) and max(sizes) >= _LOPSIDED * min(sizes)


def one_sided_direction(facts: Facts) -> str | None:
    """Give the direction that a one-sided test looked in, or None for any other test."""
    return _DIRECTION_OF_ALTERNATIVE.get(facts.design.alternative) if facts.design else None


def _why_no_size(effects: Effects, facts: Facts) -> str | None:
    """Say why no claim on size can be made, or give None if one can.

    The kind of design may refuse it. Or no gene's statistic is its effect over a standard error, which `df` tells.
    """
    if facts.design is not None and kind_of(facts.design).why_no_size:
        return kind_of(facts.design).why_no_size
    if np.isnan(effects.df).all():
        source = f"The statistic {facts.design.statistic!r}" if facts.design else "A table of p-values"
        return f"{source} has no standard errors."
    return None
