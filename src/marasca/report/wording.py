"""How numbers and gene sets are written for a reader, in figures, pages and sentences.

Rounding never makes a guarantee look stronger than it is. Nothing here may import pandas, since the command line
and the index, the page that sums up a study's contrasts, use this module and must start quickly.
"""

import math
import re

_NO_NUMBER = "–"  # Stands for a number that the method cannot give.

# A set's name that is only a code in a database, such as GO:0006412, hsa04110 or R-HSA-1640170.
_ACCESSION = re.compile(r"[A-Za-z:_-]{0,8}\d+")


def count(value: float | None) -> str:
    """Write a whole number.

    >>> count(12345.0), count(None)
    ('12,345', '–')
    """
    return _NO_NUMBER if value is None else f"{int(value):,}"


def counted(value: int, noun: str) -> str:
    """Write a whole number with its noun.

    >>> counted(1, "gene"), counted(1200, "gene")
    ('1 gene', '1,200 genes')
    """
    ending = "" if value == 1 else "s"
    return f"{count(value)} {noun}{ending}"


def significant(value: float | None) -> str:
    """Write three significant digits.

    >>> significant(-0.012345), significant(3.21e-9)
    ('−0.0123', '3.21e−09')
    """
    if value is None:
        return _NO_NUMBER
    return f"{value:.3g}".replace("-", "−")


def share(part: float, whole: float) -> str:
    """Write a lower bound on a proportion as a percentage, rounded down. Below 10% it has one decimal.

    The proportion is `part` / `whole`. Both are counts, and `whole` must be above 0.

    >>> share(999, 1000), share(29, 100), share(1, 500), share(0, 7)
    ('99%', '29%', '0.2%', '0%')
    """
    per_mille = 1000 * int(part) // int(whole)
    percent = per_mille // 10 if per_mille >= 100 else per_mille / 10
    return f"{percent:g}%"


def confidence(alpha: float, approximate: bool = False) -> str:
    """Write 1 − α as a percentage, rounded down at the third significant digit of α.

    >>> confidence(0.05), confidence(0.1), confidence(0.05 / 15), confidence(1e-6)
    ('95%', '90%', '99.666%', '99.9999%')
    >>> confidence(0.05, approximate=True)
    'approximately 95%'
    """
    decimals = -math.floor(math.log10(alpha))  # As many as α has up to its first significant digit.
    scale = 10**decimals
    scaled_percent = round(100 * (1 - alpha) * scale, 4)  # Or floating-point error could floor 9500 to 9499.
    percent = math.floor(scaled_percent) / scale
    text = f"{percent:.14g}%"
    return f"approximately {text}" if approximate else text


def set_title(name: str, description: str) -> str:
    """Choose what to call a gene set where there is room for only one of its name and its description.

    It is the name, unless that is an accession and the description has words for it.

    >>> set_title("GO:0006412", "translation"), set_title("HALLMARK_HYPOXIA", "Genes up-regulated in hypoxia")
    ('translation', 'HALLMARK_HYPOXIA')
    >>> set_title("hsa04110", "https://www.kegg.jp/entry/hsa04110"), set_title("M1", "NA")
    ('hsa04110', 'M1')
    """
    is_blank = description.strip().casefold() in ("", "na")
    is_link = "://" in description
    if _ACCESSION.fullmatch(name) and not is_blank and not is_link:
        return description
    return name
