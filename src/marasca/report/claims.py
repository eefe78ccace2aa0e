"""Direction and size in the user's terms."""

import math

from marasca.facts import Claim, Facts


def size_suffix(facts: Facts) -> str:
    return " for each unit of the variable" if facts.design and facts.design.comparison == "numeric" else ""


def presumption(facts: Facts) -> str:
    """What a bound on direction rests on, in a clause."""
    return "the variable shifts means" if facts.design else "the table tests the effects that it shows"


def size_in_words(min_effect: float, facts: Facts) -> str:
    """Nothing for a size of 0. A fold change is rounded down.

    >>> from marasca.facts import Source
    >>> logged, unknown = Facts(source=Source("", log2_effects=True)), Facts(source=Source(""))
    >>> size_in_words(1, logged), size_in_words(0.75, logged), size_in_words(0.75, unknown)
    ('more than 2-fold', 'more than 1.68-fold', "by more than 0.75 in the matrix's units")
    """
    if min_effect == 0:
        return ""
    per_unit = size_suffix(facts)
    if facts.source and facts.source.log2_effects and 0.02 < min_effect < 30:
        return f"more than {math.floor(2**min_effect * 100 + 1e-6) / 100:,.10g}-fold{per_unit}"
    return f"by more than {min_effect:.15g} in the matrix's units{per_unit}"


def claim_in_words(claim: Claim, facts: Facts, plural: bool = True) -> str:
    """What is said of the discoveries.

    >>> claim_in_words(Claim("down", 0), Facts()), claim_in_words(Claim("either", 2), Facts(), plural=False)
    ('truly go down', "truly goes the way it was seen to, by more than 2 in the matrix's units")
    """
    size = size_in_words(claim.min_effect, facts)
    way = claim.direction
    if way == "either":
        way = f"the way {'they were' if plural else 'it was'} seen to{',' if size else ''}"
    return f"truly {'go' if plural else 'goes'} {way} {size}".strip()
