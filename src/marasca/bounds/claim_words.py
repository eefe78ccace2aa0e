"""The words for the direction and the size of a true effect. `markup/scripts/words.js` says sizes in the same way.

*Facts* are the record of how some bounds were made. Their `design` is None if the p-values came from another tool's
table, and their `source` says whether effects are on a log2 scale.
"""

import math

from marasca.design.kinds import EffectWords, kind_of
from marasca.facts import JOINT, Facts

# Direction in another tool's table rests on its p-values and its fold changes coming from the same comparison.
_WORDS_FOR_A_TABLE = EffectWords(
    presumption="the table's p-values test the effects that it shows",
    assumption="Bounds on direction assume that the p-values come from two-sided tests of the reported effects.",
)

_WORDS_FOR_JOINT_BOUNDS = EffectWords(
    that_way="go that way in every contrast", presumption="each contrast's assumptions on direction hold"
)

# The sizes on a log2 scale that are said as fold changes. A smaller one would lose most of its digits, and a
# larger one is over a billionfold.
_LEAST_SIZE_AS_FOLD, _GREATEST_SIZE_AS_FOLD = 0.02, 30


def words_for(facts: Facts) -> EffectWords:
    """Give the words for direction and size: those of the kind of design, of joint bounds, or of a table."""
    if facts.method == JOINT:
        return _WORDS_FOR_JOINT_BOUNDS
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


def limit_in_words(max_effect: float, facts: Facts) -> str:
    """Say how little an unchanged gene changes. A fold change is rounded up.

    >>> from marasca.facts import Source
    >>> logged = Facts(source=Source("", log2_effects=True))
    >>> limit_in_words(1, logged), limit_in_words(0.5, logged)
    ('less than 2-fold', 'less than 1.42-fold')
    """
    suffix = words_for(facts).size_suffix
    if sizes_are_folds(facts) and _LEAST_SIZE_AS_FOLD < max_effect < _GREATEST_SIZE_AS_FOLD:
        hundredths = math.ceil(2**max_effect * 100 - 1e-6)  # The subtraction keeps 3.0000001 from becoming 3.01.
        return f"less than {hundredths / 100:,.10g}-fold{suffix}"
    return f"by less than {max_effect:.15g} in {size_units(facts)}{suffix}"


def _has_log2_effects(facts: Facts) -> bool:
    return facts.source is not None and bool(facts.source.log2_effects)
