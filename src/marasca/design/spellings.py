"""Telling that two values in a column of the sample sheet may be one, spelt in two ways.

A value is *respelt* if only its case, its separators or the way its number is written differ. It is *mistyped* if a
letter does.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable
from difflib import SequenceMatcher

from marasca.design.sheet import as_number
from marasca.errors import SampleSheetWarning, WarningText, listing

# What may stand between the words of a level, or end it, without changing its meaning. The "-" of "CD4-" and the "." of
# "1.5" do change it.
_SEPARATOR = re.compile(
    r"""
      [\s_]                    # A space or an underscore,
    | (?<=[^\W\d]) [-.] (?=\w) # a hyphen or a full stop after a letter and before more of the name,
    | \.$                      # or a full stop at the end.
    """,
    re.VERBOSE,
)
_DIGITS = re.compile(r"\d+")

# A mistyped level shares more than this part of its text with the one that was meant. It keeps short names that differ
# in one letter, such as "arm A" and "arm B", from being taken for one.
_MISTYPED_SIMILARITY = 0.8


def is_respelt(one: str, other: str) -> bool:
    """Tell whether two texts differ only in case and separators, or spell the same number.

    >>> is_respelt("Wild type", "wild-type"), is_respelt("0.5", "0.50"), is_respelt("1.5", "15")
    (True, True, False)
    """
    return _bare(one) == _bare(other) or as_number(one) == as_number(other)


def is_mistyped(one: str, other: str) -> bool:
    """Tell whether two texts differ as if one letter were added, lost, changed or out of place.

    >>> is_mistyped("contorl", "control"), is_mistyped("arm A", "arm B"), is_mistyped("day 12", "day 21")
    (True, False, False)
    """
    one, other = one.casefold(), other.casefold()
    added = Counter(one) - Counter(other)
    lost = Counter(other) - Counter(one)
    if added.total() > 1 or lost.total() > 1:
        return False
    only_letters_differ = all(character.isalpha() for character in added + lost)
    have_same_numbers = _DIGITS.findall(one) == _DIGITS.findall(other)
    are_similar = SequenceMatcher(None, one, other).ratio() > _MISTYPED_SIMILARITY
    return only_letters_differ and have_same_numbers and are_similar


def respelt_values(texts: Iterable[str]) -> list[list[str]]:
    """Group the values that are respellings of each other, among the many of a column such as the subjects'.

    These are often numbered, so each of their numbers must be the same, but for zeros in front.

    >>> respelt_values(["M0", "m0", "M_0", "M1", "7", "07", "1_11", "11_1", "1.1", "1.10", "1.01"])
    [['07', '7'], ['M0', 'M_0', 'm0']]
    """
    spellings_by_value = defaultdict(list)
    for text in sorted(set(texts)):
        numbers = _DIGITS.findall(text)
        if len(numbers) == 1:  # Of several, one may be the decimals of another.
            numbers = [numbers[0].lstrip("0")]
        words = _DIGITS.sub("0", _bare(text))
        spellings_by_value[words, *numbers].append(text)
    return [spellings for spellings in spellings_by_value.values() if len(spellings) > 1]


def respelling_warnings(place: str, texts: Iterable[str]) -> list[WarningText]:
    """Warn if a column that groups samples or cells has a value in several spellings. `place` names the column."""
    groups = respelt_values(texts)
    if not groups:
        return []
    first, *others = groups
    further = ""
    if others:
        further = f" So do {listing((text for group in others for text in group), most=6)}."
    message = (
        f"{place} has {listing(first)}, which count as different values, though each looks like the other.{further} If "
        "they are the same, spell them alike. If not, give them clearly different names."
    )
    return [WarningText(SampleSheetWarning, message)]


def _bare(text: str) -> str:
    """Give a text in lower case, without its separators, and with one form of each letter, such as a full-width one."""
    return _SEPARATOR.sub("", unicodedata.normalize("NFKC", text).casefold())
