"""Numbers as a reader sees them. Rounding never makes a guarantee look stronger than it is.

Direction and size in the user's terms.

What to call a gene set where there is room for only one of its name and its description.
"""

import math
import re

from marasca.facts import Claim, Facts

MISSING = "–"


def count(value: float | None) -> str:
    """Write a whole number.

    >>> count(12345.0), count(None)
    ('12,345', '–')
    """
    return MISSING if value is None else f"{int(value):,}"


def counted(value: int, noun: str) -> str:
    """Write a whole number with its noun.

    >>> counted(1, "gene"), counted(1200, "gene")
    ('1 gene', '1,200 genes')
    """
    return f"{count(value)} {noun}{'' if value == 1 else 's'}"


def significant(value: float | None) -> str:
    """Write three significant digits.

    >>> significant(-0.012345), significant(3.21e-9)
    ('−0.0123', '3.21e−09')
    """
    return MISSING if value is None else f"{value:.3g}".replace("-", "−")


def share(part: float, whole: float) -> str:
    """Write a lower bound on a proportion, rounded down.

    >>> share(999, 1000), share(29, 100), share(1, 500), share(0, 7)
    ('99%', '29%', '0.2%', '0%')
    """
    per_mille = 1000 * int(part) // int(whole)
    return f"{per_mille // 10 if per_mille >= 100 else per_mille / 10:g}%"


def confidence(alpha: float, approximate: bool = False) -> str:
    """Write 1 − α, rounded down at the third significant digit of α.

    >>> confidence(0.05), confidence(0.1), confidence(0.05 / 15), confidence(1e-6)
    ('95%', '90%', '99.666%', '99.9999%')
    >>> confidence(0.05, approximate=True)
    'approximately 95%'
    """
    scale = 10 ** -math.floor(math.log10(alpha))
    return f"{'approximately ' * approximate}{math.floor(round(100 * (1 - alpha) * scale, 4)) / scale:.14g}%"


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


_ACCESSION = re.compile(r"[A-Za-z:_-]{0,8}\d+")


def set_title(name: str, description: str) -> str:
    """The name, unless that is an accession and the description has words for it.

    >>> set_title("GO:0006412", "translation"), set_title("HALLMARK_HYPOXIA", "Genes up-regulated in hypoxia")
    ('translation', 'HALLMARK_HYPOXIA')
    >>> set_title("hsa04110", "https://www.kegg.jp/entry/hsa04110"), set_title("M1", "NA")
    ('hsa04110', 'M1')
    """
    telling = description.strip().casefold() not in ("", "na") and "://" not in description
    return description if telling and _ACCESSION.fullmatch(name) else name
