"""What every table offers, whatever its file format: column names, a preview, and its rows in blocks.

Columns are given by their positions, which count from 0.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Self

import numpy as np
import pyarrow as pa

from marasca.arrays import Flags, Floats, Integers
from marasca.errors import FileInputError, listing, suggestion
from marasca.io.tables.cells import BREAK, is_number
from marasca.io.text import FilePath
from marasca.missing_values import MISSING

# About this many rows are read ahead, for guesses on what the columns hold. A very wide table gets fewer.
PREVIEW_ROWS = 200
# Whether a column is text is asked of every column of a wide table, so only this many rows are looked at.
_ROWS_TO_TELL_TEXT = 50
# A table may have millions of columns. Only the first are searched for a name that resembles a mistaken one.
_COLUMNS_TO_SUGGEST = 100
# A cast that fails is slow, so this many cells are tried alone before a whole block is.
_TRIAL_CELLS = 500


class Table(ABC):
    """A table that is read once, in blocks of rows. Every row has one cell for each of `columns`.

    Attributes:
        notes: What was guessed or skipped. It is complete once the blocks are read.
        columns: The names in the header. A column without a name has "".
        preview: The trimmed cells of the first rows.
        separator: The character between the cells of a text file. Other formats have a tab here.
        header_line: The header's line number, from 1.
        short_header: Whether the header has no cell for the first column, as R's write.table leaves it.
        lacks_last_line_end: Whether the last row has no line end, so that the file may have been cut short there. It
            is known once the blocks are read.
    """

    path: FilePath
    notes: list[str]
    columns: list[str]
    preview: list[list[str]]
    separator = "\t"
    header_line = 1
    short_header = False
    lacks_last_line_end = False

    @abstractmethod
    def blocks(self) -> Iterator["Block"]:
        """Yield all rows, some at a time."""

    def stored_numbers(
        self, columns: Sequence[int], labels: Sequence[int], max_rows: int
    ) -> tuple[Floats, list[list[str]]] | None:
        """Read `columns` without parsing text, or return None if the format does not store them as numbers.

        This default always returns None. A format that does store numbers, as Parquet does, overrides it, and refuses a
        table of more than `max_rows` rows.

        Returns:
            The numbers as rows × `columns`, and the text of each of the columns `labels`.
        """
        return None

    def read_header_as_row(self) -> None:
        """Make the header the first row, for a file that turns out to have none. Typed formats always have one.

        This default does nothing, which suits a format that stores its column names apart, such as Parquet.
        """
        return None

    def is_text(self, column: int) -> bool:
        """Tell whether most of a column's first values are words.

        One word is not enough: among numbers it is an error to report, and no reason to take the column for text.
        """
        values = [row[column] for row in self.preview[:_ROWS_TO_TELL_TEXT] if row[column] not in MISSING]
        # Without its commas, "1,234,567" counts as a number too.
        words = sum(not is_number(value.replace(",", "")) for value in values)
        return 2 * words > len(values)

    def position(self, name: str) -> int:
        """Find the one column of this name, in another case if need be.

        Return its position. Raise `FileInputError` if no column has the name, or if several do.
        """
        name = str(name)  # In Python, a heading such as 2020 may be given as a number.
        places = [place for place, heading in enumerate(self.columns) if heading == name]
        if len(places) != 1:
            places = [place for place, heading in enumerate(self.columns) if heading.casefold() == name.casefold()]
        if len(places) != 1:
            headings = [heading for heading in self.columns[:_COLUMNS_TO_SUGGEST] if heading]
            raise FileInputError(f"{self.path}: there is no single column {name!r}. {suggestion(name, headings)}")
        return places[0]

    def require_distinct_names(self, matters: Callable[[str], object] = bool) -> None:
        """Refuse a header that repeats a name. With `matters`, only the names for which it is true are checked."""
        repeated = [name for name, count in Counter(self.columns).items() if name and count > 1 and matters(name)]
        if repeated:
            message = (
                f"{self.path}, line {self.header_line}: the header repeats {listing(repeated)}. "
                "Give every column its own name, or add a header if this line is data."
            )
            raise FileInputError(message)


class Block:
    """Consecutive rows of a table, held as one Arrow array of their cells' text, row after row.

    Args:
        lines: The line number of each row.
        data: The cells in UTF-8, each followed by one of the bytes in `breaks`. No cell holds such a byte.
        ends: The position in `data` of the byte after each cell.
    """

    def __init__(self, lines: list[int], data: bytes, ends: Integers, breaks: bytes) -> None:
        self.lines = lines
        self._width = len(ends) // len(lines)
        # Once the breaks are deleted, cell i ends i bytes earlier. This is several times faster than Arrow's split.
        offsets = np.zeros(len(ends) + 1, dtype=np.int32)
        np.subtract(ends, np.arange(len(ends), dtype=np.int32), out=offsets[1:], casting="unsafe")
        self._text = data.translate(None, breaks)
        self._cells = pa.StringArray.from_buffers(len(ends), pa.py_buffer(offsets), pa.py_buffer(self._text))

    @classmethod
    def of_records(cls, lines: list[int], records: list[str]) -> Self:
        """Make a block of rows of equal width, each given as one string with `BREAK` between its cells.

        `BREAK` is the character NUL, which no cell holds. `lines` has the line number of each row.
        """
        data = BREAK.join([*records, ""]).encode()
        ends = np.flatnonzero(np.frombuffer(data, dtype=np.uint8) == ord(BREAK))
        return cls(lines, data, ends, breaks=BREAK.encode())

    def take(self, columns: Sequence[int] | Integers) -> pa.Array:
        """Return the untrimmed cells of some columns in the order of the file, row after row.

        The result is flat, with rows × `columns` entries. The order in which `columns` are given does not matter.
        """
        return self._cells.filter(self._cell_mask(columns))

    def text(self, column: int) -> list[str]:
        """Return the trimmed cells of one column."""
        cells = self._cells.take(np.arange(column, len(self._cells), self._width))
        return [cell.strip() for cell in cells.to_pylist()]

    def integers(self, columns: Integers) -> Integers | None:
        """Return the values as rows × `columns`, or None unless each of these cells is a plain integer."""
        if self._may_hold_hexadecimal():  # Arrow would read it as a number.
            return None
        # The cells of other columns are marked as null, which spares copying the wanted ones.
        validity = pa.py_buffer(np.packbits(self._cell_mask(columns), bitorder="little"))
        _, offsets, text = self._cells.buffers()
        cells = pa.StringArray.from_buffers(len(self._cells), offsets, text, validity)
        try:
            cells[:_TRIAL_CELLS].cast(pa.int64())
            parsed = cells.cast(pa.int64())
        except pa.ArrowInvalid:
            return None
        _, value_buffer = parsed.buffers()
        all_columns = np.frombuffer(value_buffer, np.int64, len(cells)).reshape(-1, self._width)
        return all_columns.take(columns, axis=1)

    def _may_hold_hexadecimal(self) -> bool:
        """Tell whether "0x" or "0X" occurs. The letter is sought first, being far quicker to find than the pair."""
        return any(letter in self._text and b"0" + letter in self._text for letter in (b"x", b"X"))

    def _cell_mask(self, columns: Sequence[int] | Integers) -> Flags:
        """Flag, row after row, the cells that lie in these columns."""
        in_one_row = np.zeros(self._width, dtype=bool)
        in_one_row[columns] = True
        return np.tile(in_one_row, len(self.lines))
