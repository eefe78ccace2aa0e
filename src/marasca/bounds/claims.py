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

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from marasca.arguments import checked_choice, checked_size
from marasca.arrays import Floats
from marasca.bounds.ties import NEAR_TIE
from marasca.design.kinds import EffectWords, kind_of
from marasca.errors import UnavailableError
from marasca.facts import ClaimRecord, Facts

DIRECTIONS = ("either", "up", "down")
_SIGN_OF_DIRECTION = {"up": 1, "down": -1}
_DIRECTION_OF_ALTERNATIVE = {"greater": "up", "less": "down"}

# Direction in another tool's table rests on its p-values and its fold changes coming from the same comparison.
_WORDS_FOR_A_TABLE = EffectWords(
    presumption="the table tests the effects that it shows",
    assumption="Direction presumes that the table's p-values are two-sided tests of the effect that it shows.",
)

_LOPSIDED = 2  # The ratio of the groups' sizes from which skew is mentioned. Sizes were seen to err at 3 and 4.

# Stands in for infinite degrees of freedom, for which SciPy's t distribution may give NaN.
_ENDLESS_DF = 1e300

# The sizes on a log2 scale that are said as fold changes. A smaller one would lose most of its digits, and a
# larger one is over a billionfold.
_LEAST_SIZE_AS_FOLD, _GREATEST_SIZE_AS_FOLD = 0.02, 30


@dataclass(frozen=True)
class Effects:
    """What was estimated of each gene. The arrays go by gene.

    Attributes:
        effect: The estimated effect, such as a difference of means, or NaN where it is not known.
        statistic: The test statistic, or NaN where it is not known.
        df: The degrees of freedom, where the `statistic` is the `effect` over its standard error. Otherwise NaN.
    """

    effect: Floats
    statistic: Floats
    df: Floats


class Claim(ABC):
    """What a discovery is claimed to be. Where a method takes `facts`, they say how the plain bounds were made."""

    @property
    @abstractmethod
    def record(self) -> ClaimRecord:
        """The claim as it is kept in the facts. `claim_of` makes the claim again."""

    @property
    @abstractmethod
    def concerns_size(self) -> bool:
        """Whether it asks for a least size, so that it can be wrong of a gene that truly moves as it was seen to."""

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

        _require_standard_errors(effects, facts)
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
        has_sizes = facts.design is None or not kind_of(facts.design).why_no_size
        coverage = "It covers all directions and sizes together" if has_sizes else "It covers both directions together"
        if facts.calibration is None or facts.calibration.step_down:
            coverage += ", but apart from the bounds without direction"
        if facts.calibration is None:
            return [presumed, f"Their confidence is approximate. {coverage}."]

        assumptions = [
            presumed,
            "Their confidence is approximate, since the critical values are calibrated on the data and not on the "
            f"unseen errors. {coverage}.",
        ]
        if has_sizes and (one_sided_direction(facts) or _has_lopsided_groups(facts)):
            assumptions.append("With skewed values in groups of unequal size, bounds on size erred about four times α.")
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


def claim_of(facts: Facts) -> Claim | None:
    """Give the claim that some bounds are about, or None if a discovery is simply a differential gene."""
    if facts.claim is None:
        return None
    return Directed(facts.claim.direction, facts.claim.min_effect)


def signs_of(effects: Effects | None, facts: Facts) -> Floats:
    """Give the direction in which each gene was seen to move, as 1, −1 or 0.

    It is the sign of the gene's statistic, or for another tool's table that of its effect.

    It raises `UnavailableError` if the bounds are about a claim already, or have no effects with a direction.
    """
    if facts.claim is not None:
        raise UnavailableError("These bounds are directed already. Call `directed` on those that they came from.")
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


def words_for(facts: Facts) -> EffectWords:
    """Give the words for direction and size: those of the kind of design, or those for another tool's table."""
    if facts.design is None:
        return _WORDS_FOR_A_TABLE
    return kind_of(facts.design).effect_words(facts.design)


def sizes_are_folds(facts: Facts) -> bool:
    """Tell whether a size is the log2 of a fold change of expression, and so can be said as that."""
    return _has_log2_effects(facts) and words_for(facts).is_fold_change


def size_units(facts: Facts) -> str:
    """Name the units of a size that is not said as a fold change, to follow "in"."""
    if _has_log2_effects(facts) and not sizes_are_folds(facts):
        return "log2 units"
    return "the matrix's units"


def with_size(predicate: str, min_effect: float, facts: Facts) -> str:
    """Add the size, unless it is 0, to a predicate such as "go up". A comma sets it off from any comparison."""
    size = size_in_words(min_effect, facts)
    if not size:
        return predicate
    return f"{predicate}, {size}" if words_for(facts).comparison else f"{predicate} {size}"


def size_in_words(min_effect: float, facts: Facts) -> str:
    """Say by how much a discovery changes; nothing for a size of 0. A fold change is rounded down.

    >>> from marasca.facts import Source
    >>> logged, unknown = Facts(source=Source("", log2_effects=True)), Facts(source=Source(""))
    >>> size_in_words(1, logged), size_in_words(0.75, logged), size_in_words(0.75, unknown)
    ('more than 2-fold', 'more than 1.68-fold', "by more than 0.75 in the matrix's units")
    """
    if min_effect == 0:
        return ""
    suffix = words_for(facts).size_suffix
    if sizes_are_folds(facts) and _LEAST_SIZE_AS_FOLD < min_effect < _GREATEST_SIZE_AS_FOLD:
        hundredths = math.floor(2**min_effect * 100 + 1e-6)  # The addition keeps 2.9999999 from becoming 2.99.
        return f"more than {hundredths / 100:,.10g}-fold{suffix}"
    return f"by more than {min_effect:.15g} in {size_units(facts)}{suffix}"


def _has_lopsided_groups(facts: Facts) -> bool:
    """Tell whether one compared group is so much larger than another that skewed errors do not cancel."""
    sizes = facts.design.groups.values() if facts.design else ()
    return bool(sizes) and max(sizes) >= _LOPSIDED * min(sizes)


def _has_log2_effects(facts: Facts) -> bool:
    return facts.source is not None and bool(facts.source.log2_effects)


def one_sided_direction(facts: Facts) -> str | None:
    """Give the direction that a one-sided test looked in, or None for any other test."""
    return _DIRECTION_OF_ALTERNATIVE.get(facts.design.alternative) if facts.design else None


def _require_standard_errors(effects: Effects, facts: Facts) -> None:
    """Refuse a claim on size if the kind of design does, or if no gene has a standard error, which `df` tells."""
    why_no_size = kind_of(facts.design).why_no_size if facts.design else None
    if why_no_size:
        raise UnavailableError(f"{why_no_size} So it serves direction alone. Set `min_effect` to 0.")
    if np.isnan(effects.df).all():
        source = f"The statistic {facts.design.statistic!r}" if facts.design else "A table of p-values"
        raise UnavailableError(f"{source} has no standard errors, so it serves direction alone. Set `min_effect` to 0.")
