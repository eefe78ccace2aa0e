"""Reading a DataFrame as a table, as if it had been saved with its index. The DataFrame is never changed.

Numbers are taken as they are, without passing through text. Messages count the header as line 1, as in a file.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from marasca.arrays import Floats
from marasca.errors import DataInputError
from marasca.io.limits import BYTES_PER_VALUE, MAX_CELLS, MAX_COLUMNS, check_limit, check_memory
from marasca.io.tables.cells import BREAK, EXACT_INTEGERS_BELOW
from marasca.io.tables.table import PREVIEW_ROWS, Block, Table
from marasca.io.text import FilePath, normalised

# How many cells become Python strings at a time, which bounds the memory that a block or the preview takes.
_BLOCK_CELLS = 2**17
# Even the widest table gets a preview of as many rows as a wide text file does.
_LEAST_PREVIEW_ROWS = 12
_LINE_OF_FIRST_ROW = 2
# What `pandas.read_csv` makes of an empty heading.
_NO_HEADING = re.compile(r"Unnamed: \d+")
# NumPy's codes for signed and unsigned integers, and floats.
_NUMERIC_KINDS = "iuf"


@dataclass(frozen=True)
class NamedFrame:
    """A table that is already in memory.

    Attributes:
        path: What messages call it: the file that it came from, or else a few words.
        notes: What was guessed or left out in making it.
        title: What sort of object it is or was, as users know it.
    """

    path: FilePath
    frame: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    title: str = "DataFrame"

    @classmethod
    def given(cls, frame: pd.DataFrame) -> "NamedFrame":
        """Name a DataFrame that the user gave in the place of a file."""
        return cls("the DataFrame", frame)


class FrameTable(Table):
    """A table over a DataFrame. The index comes first, unless it is the unnamed 0, 1, 2, … that says nothing."""

    def __init__(self, source: NamedFrame) -> None:
        self.path = source.path
        self.notes = list(source.notes)
        frame = source.frame
        self._check_shape(frame)
        self._frame = frame
        self._index_levels = []
        if not _counts_rows(frame.index):
            self._index_levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
        self._types = [*(level.dtype for level in self._index_levels), *frame.dtypes]
        self.columns = [_heading(name) for name in [*(level.name for level in self._index_levels), *frame.columns]]

        affordable_rows = max(_BLOCK_CELLS // len(self.columns), _LEAST_PREVIEW_ROWS)
        self.preview = self._rows(0, min(PREVIEW_ROWS, affordable_rows))

    def is_text(self, column: int) -> bool:
        """Tell whether a column holds labels: words, or categories even if those are numbers."""
        return isinstance(self._types[column], pd.CategoricalDtype) or super().is_text(column)

    def blocks(self) -> Iterator[Block]:
        """Yield all rows as text, some at a time."""
        rows_per_block = max(_BLOCK_CELLS // len(self.columns), 1)
        for start in range(0, len(self._frame), rows_per_block):
            records = [BREAK.join(row) for row in self._rows(start, start + rows_per_block)]
            first_line = _LINE_OF_FIRST_ROW + start
            yield Block.of_records(list(range(first_line, first_line + len(records))), records)

    def stored_numbers(
        self, columns: Sequence[int], labels: Sequence[int], max_rows: int
    ) -> tuple[Floats, list[list[str]]] | None:
        """Copy `columns` as doubles, or return None unless all have a numeric type and none is part of the index.

        Returns:
            The numbers as rows × `columns`, laid out in memory as those of a text file are, and the text of each of
            the columns `labels`.
        """
        check_limit(self.path, len(self._frame), max_rows, "rows")
        frame_places = [column - len(self._index_levels) for column in columns]
        if min(frame_places) < 0 or any(self._types[column].kind not in _NUMERIC_KINDS for column in columns):
            return None
        check_memory(self.path, BYTES_PER_VALUE * len(columns) * len(self._frame))
        values = np.empty((len(self._frame), len(columns)))
        columns_per_step = max(_BLOCK_CELLS // len(self._frame), 1)
        for first in range(0, len(columns), columns_per_step):
            step = slice(first, first + columns_per_step)
            values[:, step] = self._frame.iloc[:, frame_places[step]].to_numpy(np.float64, na_value=np.nan)
        return values, [self._column_text(label) for label in labels]

    def _check_shape(self, frame: pd.DataFrame) -> None:
        """Refuse a table that is too large or empty, or that has no single row of headings."""
        check_limit(self.path, len(frame.columns), MAX_COLUMNS, "columns")
        check_limit(self.path, len(frame), MAX_CELLS, "rows")
        if frame.empty:
            lacking = "columns" if len(frame) else "rows"
            raise DataInputError(f"{self.path}: the table has no {lacking}. Check the step that made it.")
        if isinstance(frame.columns, pd.RangeIndex) and frame.columns.start == 0 and _counts_rows(frame.index):
            message = f"{self.path}: neither its rows nor its columns have names. Set its `index` and `columns`."
            raise DataInputError(message)
        if frame.columns.nlevels > 1:
            message = f"{self.path}: its columns have several levels of names. Keep one, as with `droplevel`."
            raise DataInputError(message)

    def _rows(self, start: int, stop: int) -> list[list[str]]:
        """Give the text of each cell in these rows."""
        parts = [level[start:stop].to_numpy(dtype=object) for level in self._index_levels]
        parts.append(self._frame.iloc[start:stop].to_numpy(dtype=object))
        return [[_text(cell) for cell in row] for row in np.column_stack(parts)]

    def _column_text(self, column: int) -> list[str]:
        """Give the text of each cell in one column."""
        if column < len(self._index_levels):
            return [_text(cell) for cell in self._index_levels[column]]
        return [_text(cell) for cell in self._frame.iloc[:, column - len(self._index_levels)]]


def _counts_rows(index: pd.Index) -> bool:
    """Tell whether an index is the unnamed 0, 1, 2, … that pandas gives any table."""
    return index.name is None and index.equals(pd.RangeIndex(len(index)))


def _heading(name: object) -> str:
    """Write the name of a column as text, which is "" if it has none."""
    text = _text(name)
    return "" if _NO_HEADING.fullmatch(text) else text


def _text(cell: object) -> str:
    """Write a value as trimmed text that is free of `BREAK`. A missing value becomes "".

    A whole number has no decimals, since one missing value is enough for pandas to make floats of Entrez IDs.

    >>> _text(7157.0), _text(0.1), _text(" MX1"), _text(None)
    ('7157', '0.1', 'MX1', '')
    """
    if isinstance(cell, float | np.floating):
        number = float(cell)
        if number.is_integer() and abs(number) < EXACT_INTEGERS_BELOW:
            return str(int(number))
        return "" if np.isnan(number) else repr(number)
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    text = cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else str(cell)
    if not text.isascii():
        text = normalised(text)
    return text.replace(BREAK, "").strip()
