"""Finding columns and levels in the sample sheet, however their values were typed or stored.

A configuration may say 77 where the sheet holds "77.0", or true where it holds "yes". So values are compared as text,
each in its one `spelling`, and `Column.level` also matches equal numbers and words for yes and no. A *level* is one of
the distinct values of a column.
"""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from marasca.arrays import Flags, Floats
from marasca.errors import DesignInputError, suggestion
from marasca.missing_values import MISSING

_WHOLE_NUMBER_WITH_DECIMALS = re.compile(r"(-?\d+)\.0+")
# A number as people type it, perhaps with a comparison, separators or a unit: "25.4 y", "1,284", ">89", "12 %".
_TYPED_AMOUNT = re.compile(r"[<>≤≥~=$€£ ]*[-−+]?\d[\d.,'’\s]*(?:[^\d_-]+[23]?)?")
_TRUTH_BY_WORD = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Column:
    """A column of the sample sheet, as text. Its arrays go by sample, over the whole sheet.

    Args:
        sheet: The sample sheet, with a row for each sample.
        name: The column's heading. Case is ignored if no heading matches exactly. It must fit exactly one.
        named: Levels that the user asks for. "NA" and its like mean a missing value, unless they are among these.

    Attributes:
        name: The heading as the sheet has it.
        is_factor: Whether the sheet stores it as categorical, so that even numbers in it are codes.
        texts: The `spelling` of each sample's value.
        missing: Whether each sample lacks a value.
    """

    def __init__(self, sheet: pd.DataFrame, name: str, named: Iterable[Any] = ()) -> None:
        heading = _find_heading(sheet, name)
        self.name = str(heading)
        self.is_factor = isinstance(sheet[heading].dtype, pd.CategoricalDtype)

        codes, distinct_values = pd.factorize(_cells(sheet[heading]), use_na_sentinel=False)
        distinct_texts = np.array([spelling(value) for value in distinct_values], dtype=object)
        self.texts = distinct_texts[codes]

        named_texts = {spelling(value) for value in named}
        missing_texts = (MISSING - named_texts) | {""}
        is_missing = np.array([text in missing_texts for text in distinct_texts], dtype=bool)
        self.missing: Flags = is_missing[codes]

    @property
    def numbers(self) -> Floats:
        """Each sample's value as a number, or NaN where it is not one."""
        return np.array([as_number(text) for text in self.texts])

    def level(self, value: Any) -> str:
        """Find the level that a value stands for, as the column spells it.

        It is the one level with the same text, or else the same number, or else the same truth value. If there
        is no such level, or more than one, it raises a `DesignInputError`.
        """
        levels = list(dict.fromkeys(self.texts[~self.missing]))
        text = spelling(value)
        if text in levels:
            return text

        same_number = [level for level in levels if as_number(level) == as_number(text)]
        if len(same_number) == 1:
            return same_number[0]

        truth = _as_truth(text)
        same_truth = [level for level in levels if _as_truth(level) is truth]
        if truth is not None and len(same_truth) == 1:
            return same_truth[0]

        message = f"The sample sheet's column {self.name!r} has no level {text!r}. {suggestion(text, levels)}"
        raise DesignInputError(message)

    def among(self, values: Iterable[Any]) -> Flags:
        """Tell of each sample whether it has one of these values. Refuse a value that no sample has."""
        levels = {self.level(value) for value in values}
        return np.array([text in levels for text in self.texts], dtype=bool)


def spelling(value: Any) -> str:
    """Write a value as text, without spaces around it or a whole number's ".0". None and NaN give "".

    >>> spelling(77), spelling(77.0), spelling(" 77.0"), spelling("1.10"), spelling(None)
    ('77', '77', '77', '1.10', '')
    """
    if pd.isna(value):
        return ""
    text = str(value).strip()
    whole_number = _WHOLE_NUMBER_WITH_DECIMALS.fullmatch(text)
    return whole_number[1] if whole_number else text


def as_number(text: str) -> float:
    """Read a text as a finite number, or give NaN."""
    if "_" in text:  # Python would read the label "1_2" as 12.
        return np.nan
    try:
        number = float(text)
    except ValueError:
        return np.nan
    return number if np.isfinite(number) else np.nan


def amounts_typed_as_text(texts: Iterable[str]) -> list[str]:
    """List the distinct values that are amounts to a person but no numbers, if most values are amounts of any sort.

    >>> amounts_typed_as_text(["25.4 y", "1,284", "7"]), amounts_typed_as_text(["1st", "run 2", "run 3"])
    (['25.4 y', '1,284'], [])
    """
    distinct = dict.fromkeys(texts)
    amounts = list(filter(_TYPED_AMOUNT.fullmatch, distinct))
    if 2 * len(amounts) <= len(distinct):
        return []
    return [text for text in amounts if np.isnan(as_number(text))]


def _as_truth(text: str) -> bool | None:
    """Read a word such as "Yes" or "off" as a truth value, or give None."""
    return _TRUTH_BY_WORD.get(text.casefold())


def _find_heading(sheet: pd.DataFrame, name: str) -> Any:
    """Find the one heading that equals a name, or failing that, equals it but for case."""
    if not len(sheet.columns):
        raise DesignInputError(f"There is no sample sheet to find {name!r} in. Give one as `samples`.")
    found = [heading for heading in sheet.columns if str(heading) == str(name)]
    if not found:
        found = [heading for heading in sheet.columns if str(heading).casefold() == str(name).casefold()]
    if len(found) != 1:
        raise DesignInputError(f"The sample sheet has no single column {name!r}. {suggestion(name, sheet.columns)}")
    return found[0]


def _cells(column: pd.Series) -> Any:
    """Give a column's values as an array of objects, or of doubles if they are stored as 16- or 32-bit floats.

    Those become the decimals that were meant: 0.1, and not 0.10000000149.
    """
    stored = np.asarray(column)
    if stored.dtype in (np.float16, np.float32):
        return stored.astype(str).astype(float)
    return column.to_numpy(dtype=object)
