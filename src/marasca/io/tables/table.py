"""What a table offers, whatever its file format."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Self

import numpy as np
import pyarrow as pa

from marasca.arrays import Floats, Integers
from marasca.errors import FileInputError, listing, suggestion
from marasca.io.tables.cells import BREAK, is_number
from marasca.io.text import FilePath
from marasca.missing_values import MISSING


class Block:
    """Consecutive rows and their line numbers."""

    def __init__(self, lines: list[int], data: bytes, ends: Integers, breaks: bytes) -> None:
        """Each cell of `data` is followed by one of the bytes `breaks`, at the positions `ends`."""
        self.lines = lines
        self._width = len(ends) // len(lines)
        # Once the breaks are deleted, cell i ends i bytes earlier. This is several times faster than Arrow's split.
        offsets = np.zeros(len(ends) + 1, dtype=np.int32)
        np.subtract(ends, np.arange(len(ends), dtype=np.int32), out=offsets[1:], casting="unsafe")
        self._text = data.translate(None, breaks)
        self._cells = pa.StringArray.from_buffers(len(ends), pa.py_buffer(offsets), pa.py_buffer(self._text))

    @classmethod
    def of_records(cls, lines: list[int], records: list[str]) -> Self:
        """Take rows of equal width, with `BREAK` between their cells."""
        data = BREAK.join([*records, ""]).encode()
        return cls(lines, data, np.flatnonzero(np.frombuffer(data, dtype=np.uint8) == ord(BREAK)), BREAK.encode())

    def take(self, columns: Sequence[int] | Integers) -> pa.Array:
        """Return the untrimmed cells of some columns in the order of the file, row after row."""
        return self._cells.filter(np.tile(self._marked(columns), len(self.lines)))

    def text(self, column: int) -> list[str]:
        """Return the trimmed cells of one column."""
        cells = self._cells.take(np.arange(column, len(self._cells), self._width))
        return [cell.strip() for cell in cells.to_pylist()]

    def integers(self, columns: Integers) -> Integers | None:
        """Return rows × `columns` if each of these cells is a plain integer. The other cells are masked, not copied."""
        # Arrow would read hexadecimal. A single letter is far quicker to find than a pair.
        if any(letter in self._text and b"0" + letter in self._text for letter in (b"x", b"X")):
            return None
        valid = np.packbits(np.tile(self._marked(columns), len(self.lines)), bitorder="little")
        cells = pa.StringArray.from_buffers(len(self._cells), *self._cells.buffers()[1:], pa.py_buffer(valid))
        try:
            # A cast that fails is slow, so the first cells are tried alone.
            cells[:500].cast(pa.int64())
            whole = cells.cast(pa.int64())
        except pa.ArrowInvalid:
            return None
        return np.frombuffer(whole.buffers()[1], np.int64, len(cells)).reshape(-1, self._width).take(columns, axis=1)

    def _marked(self, columns: Sequence[int] | Integers) -> np.ndarray:
        wanted = np.zeros(self._width, dtype=bool)
        wanted[columns] = True
        return wanted


class Table(ABC):
    """A table that is read once, in blocks. Every row has one cell for each of `columns`.

    `preview` holds the first rows. `short_header` says that R's write.table left the first column without a name,
    which is then "". `notes` lists what was guessed or skipped, and `unended` says that the last row has no line end.
    Both are complete once the blocks are read.
    """

    path: FilePath
    notes: list[str]
    columns: list[str]
    preview: list[list[str]]
    separator = "\t"
    header_line = 1
    short_header = False
    unended = False

    @abstractmethod
    def blocks(self) -> Iterator[Block]:
        """Yield all rows, some at a time."""

    def stored_numbers(
        self, columns: Sequence[int], labels: Sequence[int], max_rows: int
    ) -> tuple[Floats, list[list[str]]] | None:
        """Return what `read_numbers` would, if the format stores these columns as numbers."""
        return None

    def include_header(self) -> None:
        """Make the header the first row, for a file that turns out to have none. Typed formats always have one."""
        return None

    def is_text(self, column: int) -> bool:
        """Whether most cells are words. A stray word among numbers is an error, and must not cost the column."""
        given = [row[column] for row in self.preview[:50] if row[column] not in MISSING]
        return 2 * sum(not is_number(cell.replace(",", "")) for cell in given) > len(given)

    def position(self, name: str) -> int:
        """Find the one column of this name, in another case if need be."""
        for form in (str, str.casefold):
            if len(places := [place for place, own in enumerate(self.columns) if form(own) == form(name)]) == 1:
                return places[0]
        choices = suggestion(name, filter(None, self.columns[:100]))
        raise FileInputError(f"{self.path}: there is no single column {name!r}. {choices}")

    def require_distinct_names(self, matters: Callable[[str], object] = bool) -> None:
        """Refuse repeated column names, or only those for which it `matters`."""
        if repeated := [name for name, count in Counter(self.columns).items() if name and count > 1 and matters(name)]:
            raise FileInputError(
                f"{self.path}, line {self.header_line}: the header repeats {listing(repeated)}. "
                "Give every column its own name, or add a header if this line is data."
            )
