"""Numbers as a reader sees them. Rounding never makes a guarantee look stronger than it is.

Direction and size in the user's terms.

What to call a gene set where there is room for only one of its name and its description.
"""

import math
import re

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
