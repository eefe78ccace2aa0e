"""Guessing a variable's *reference*: the level with which the others are compared."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from marasca.design.sheet import as_number

# What people call the level that the others are compared with. Of several in one column, the earliest here is taken.
_USUAL_NAMES = (
    *("control", "controls", "ctrl", "ctl", "reference", "ref"),
    *("vehicle", "veh", "dmso", "pbs", "mock", "sham", "placebo", "scramble", "scrambled"),
    *("untreated", "untrt", "nontreated", "unstimulated", "unstim", "uninfected", "naive", "none"),
    *("wt", "wildtype", "parental", "normal", "healthy", "asymptomatic"),
    *("baseline", "pre", "before", "no", "false", "negative", "neg"),
)
_WORD = re.compile(r"[^\W\d_]+")
_NUMBER = re.compile(r"\d+(?:\.\d+)?")


class Guess(NamedTuple):
    """A guessed reference, and the words that say what it was chosen by."""

    level: str
    ground: str


def guess_reference(levels: Sequence[str]) -> Guess:
    """Take the level with a usual name, or else the one with the lowest number, or else the first.

    >>> [guess_reference(levels).level for levels in (["KO", "Wild type"], ["day 10", "day 2"], ["b", "a"])]
    ['Wild type', 'day 2', 'b']
    """
    named = _with_usual_name(levels)
    if named is not None:
        return Guess(named, "by its name")
    numbers = _numbers_in(levels)
    if numbers is not None:
        return Guess(levels[int(np.argmin(numbers))], "as the lowest number")
    return Guess(levels[0], "as the first level")


def _with_usual_name(levels: Sequence[str]) -> str | None:
    """Find the level that is a usual name, or else the only one that has such a word, as "vehicle 24 h" has."""
    words_by_level = {level: _WORD.findall(level.casefold()) for level in levels}
    for name in _USUAL_NAMES:
        called_so = [level for level, words in words_by_level.items() if "".join(words) == name]
        if len(called_so) == 1:
            return called_so[0]
    for name in _USUAL_NAMES:
        with_word = [level for level, words in words_by_level.items() if name in words]
        if len(with_word) == 1:
            return with_word[0]
    return None


def _numbers_in(levels: Sequence[str]) -> list[float] | None:
    """Give each level's number, if all are numbers or differ only in one, as "0 h" and "24 h" do. Else give None."""
    numbers = [as_number(level) for level in levels]
    if not np.isnan(numbers).any():
        return numbers
    found = [_NUMBER.findall(level) for level in levels]
    have_same_words = len({_NUMBER.sub("", level) for level in levels}) == 1
    if have_same_words and all(len(texts) == 1 for texts in found):
        return [float(texts[0]) for texts in found]
    return None
