"""How numbers and messages are written for a reader, in figures, pages and sentences.

Rounding never makes a guarantee look stronger than it is. Nothing here may import pandas, since the command line
and the index, the page that sums up a study's contrasts, use this module and must start quickly.
"""

import math
import re
from html import escape

_NO_NUMBER = "–"  # Stands for a number that the method cannot give.

_CODE = re.compile(r"`([^`]+)`")
# A full stop and a space that a capital or code follows. The rest has whole pairs of backticks, so it is not in code.
_END_OF_SENTENCE = re.compile(r"(?<=\.) (?=[A-Z`])(?=[^`]*(?:`[^`]*`[^`]*)*$)")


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


def observed_share(part: int, whole: int) -> str:
    """Write a proportion that is no bound as a percentage with two significant digits, so that few is not none.

    >>> observed_share(2, 3), observed_share(1, 20_000), observed_share(7, 7)
    ('67%', '0.005%', '100%')
    """
    percent = float(f"{100 * part / whole:.2g}")
    return f"{percent:g}%"


def times(ratio: float) -> str:
    """Write a ratio to the nearest tenth. A half goes up, as in the page's script.

    >>> times(1.25), times(12)
    ('1.3×', '12.0×')
    """
    return f"{math.floor(10 * ratio + 0.5) / 10:,.1f}×"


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


def as_html(text: str) -> str:
    """Escape a message for a page, and set what stands between backticks as code.

    >>> as_html("Set `alpha` < 1.")
    'Set <code>alpha</code> &lt; 1.'
    """
    return _CODE.sub(r"<code>\1</code>", escape(text))


def first_sentence_and_rest(text: str) -> tuple[str, str]:
    """Split a message after its first sentence. The rest is empty if there is no other.

    >>> first_sentence_and_rest("It has `a. B` at 0.5. Mend it. Soon.")
    ('It has `a. B` at 0.5.', 'Mend it. Soon.')
    """
    first, *rest = _END_OF_SENTENCE.split(text, maxsplit=1)
    return first, "".join(rest)
