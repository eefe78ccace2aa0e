"""Columns and values of the sample sheet, matched as people mean them."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from marasca.arrays import Flags, Floats
from marasca.errors import DesignInputError, suggestion
from marasca.missing_values import MISSING

_WHOLE = re.compile(r"(-?\d+)\.0+")
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def spelling(value: Any) -> str:
    """One text for the ways to write a value.

    >>> spelling(77), spelling(77.0), spelling(" 77.0"), spelling("1.10"), spelling(None)
    ('77', '77', '77', '1.10', '')
    """
    text = "" if pd.isna(value) else str(value).strip()
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def as_number(text: str) -> float:
    """The finite number that a text spells, or NaN."""
    try:
        number = float(text)
    except ValueError:
        return np.nan
    return number if np.isfinite(number) and "_" not in text else np.nan


class Column:
    """A column of the sheet as text. `NA` and its like are missing, unless one of `named` spells them."""

    def __init__(self, sheet: pd.DataFrame, name: str, named: Iterable[Any] = ()) -> None:
        found = [column for column in sheet.columns if str(column) == str(name)]
        found = found or [column for column in sheet.columns if str(column).casefold() == str(name).casefold()]
        if not len(sheet.columns):
            raise DesignInputError(f"There is no sample sheet to find {name!r} in. Give one as `samples`.")
        if len(found) != 1:
            raise DesignInputError(f"The sample sheet has no single column {name!r}. {suggestion(name, sheet.columns)}")
        self.name = str(found[0])
        self.is_factor = isinstance(sheet[found[0]].dtype, pd.CategoricalDtype)
        cells = sheet[found[0]].to_numpy(dtype=object)
        if (stored := np.asarray(sheet[found[0]])).dtype in (np.float16, np.float32):
            cells = stored.astype(str).astype(float)  # The decimals that were meant: 0.1, not 0.10000000149.
        codes, values = pd.factorize(cells, use_na_sentinel=False)
        texts = np.array([spelling(value) for value in values], dtype=object)
        blanks = MISSING - {spelling(value) for value in named} | {""}
        self.texts = texts[codes]
        self.missing: Flags = np.array([text in blanks for text in texts], dtype=bool)[codes]

    @property
    def numbers(self) -> Floats:
        return np.array([as_number(text) for text in self.texts])

    def level(self, value: Any) -> str:
        """The column's own spelling of a value: the same text, else the same number, else the same truth."""
        present, text = list(dict.fromkeys(self.texts[~self.missing])), spelling(value)
        truth = _TRUTHS.get(text.casefold())
        for matches in (
            [level for level in present if level == text],
            [level for level in present if as_number(level) == as_number(text)],
            [level for level in present if truth is not None and _TRUTHS.get(level.casefold()) is truth],
        ):
            if len(matches) == 1:
                return matches[0]
        raise DesignInputError(
            f"The sample sheet's column {self.name!r} has no level {text!r}. {suggestion(text, present)}"
        )

    def among(self, values: Iterable[Any]) -> Flags:
        levels = {self.level(value) for value in values}
        return np.array([text in levels for text in self.texts], dtype=bool)
