"""Lines of delimited text to a table. It gives cells as text and leaves their meaning to the caller."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from marasca.errors import FileInputError, listing
from marasca.io.limits import MAX_COLUMNS, check_limit
from marasca.io.tables.cells import BREAK, Header, filled_width, find_header, is_comment, to_record
from marasca.io.tables.table import Block, Table
from marasca.io.text import FilePath

_PREVIEW_LINES = 200
_MAX_LINES_ABOVE = 100_000
_BLOCK_CHARACTERS = 2**18
_MAX_CELL_LINES = 50
# By byte: whether a first cell that starts with it may be a comment, or belong to an empty row.
_ODD_STARTS = np.isin(np.arange(256), list('# \t\xa0,;|"\n'.encode()))


class DelimitedTable(Table):
    """Given a `separator`, the first line that holds text is the header. `ragged` rows may omit their last cells."""

    def __init__(
        self,
        path: FilePath,
        lines: Iterator[str],
        notes: list[str],
        *,
        separator: str | None = None,
        ragged: bool = False,
    ) -> None:
        self.path, self.notes, self._ragged = path, notes, ragged
        raw = _first_lines(path, lines)
        first = [line.removesuffix("\n") for line in raw]
        start = next((index for index, line in enumerate(first) if line.strip()), None)
        if start is None:
            raise FileInputError(f"{path}: the file is empty. Give a table with a header and at least one row.")
        header = find_header(first) if separator is None else Header(separator, start, 0)
        self.separator = header.separator
        if skipped := [line.strip()[:60] for line in first[: header.index] if line.strip()]:
            notes.append(f"{path}: the header is line {header.index + 1}; skipped above it: {listing(skipped, 3)}.")
        self._lines = enumerate(chain(raw[header.index :], lines), header.index + 1)
        self._header_width = 0
        records = self._records(self._lines)
        self.header_line, self._header = next(records, (header.index + 1, ""))
        self._early = []
        for number, record in records:
            self._early.append((number, record))
            if number >= len(first):
                break
        if not self._early:
            raise FileInputError(
                f"{path}: no rows follow the header on line {self.header_line}. Export the table again."
            )
        rows = [_cells(record) for _, record in self._early]
        self.columns, self.short_header = self._name_columns(_cells(self._header), rows)
        self.preview = [
            row if len(row) == len(self.columns) else _cells(self._fitted(*early))
            for row, early in zip(rows, self._early, strict=True)
        ]

    def include_header(self) -> None:
        self._early.insert(0, (self.header_line, self._header))

    def blocks(self) -> Iterator[Block]:
        yield from self._block_of(self._early)
        while batch := self._batch():
            if block := self._tidy_block(batch):
                self.unended = not batch[-1][1].endswith("\n")
                yield block
            else:
                yield from self._block_of(list(self._records(iter(batch))))

    def _batch(self) -> list[tuple[int, str]]:
        batch, size = [], 0
        for numbered in self._lines:
            batch.append(numbered)
            size += len(numbered[1])
            if size >= _BLOCK_CHARACTERS:
                break
        return batch

    def _tidy_block(self, batch: list[tuple[int, str]]) -> Block | None:
        """Split many lines at once, if each is a row of full width in which quotes hide nothing."""
        if self.separator == " ":
            return None
        data = "".join([line for _, line in batch]).encode()
        data += b"" if data.endswith(b"\n") else b"\n"
        codes, width = np.frombuffer(data, dtype=np.uint8), len(self.columns)
        ends = np.flatnonzero((codes == ord(self.separator)) | (codes == ord("\n")))
        line_ends = ends[width - 1 :: width]
        if len(ends) != width * len(batch) or (codes[line_ends] != ord("\n")).any():
            return None
        starts = np.append(0, line_ends[:-1] + 1)
        if _ODD_STARTS[codes[starts + (codes[starts] == ord('"'))]].any():
            return None
        if b'"' in data:
            quotes = np.flatnonzero(codes == ord('"'))
            cells = np.searchsorted(ends, quotes[::2])
            cell_starts = np.where(cells > 0, ends[cells - 1] + 1, 0)
            if not np.array_equal(quotes, np.column_stack([cell_starts, ends[cells] - 1]).ravel()):
                return None
            ends -= np.repeat(np.arange(0, len(quotes) + 1, 2), np.diff(cells, prepend=0, append=len(ends)))
            data = data.replace(b'"', b"")
        return Block([number for number, _ in batch], data, ends, f"{self.separator}\n".encode())

    def _block_of(self, records: list[tuple[int, str]]) -> Iterator[Block]:
        if records:
            yield Block.of_records([number for number, _ in records], [self._fitted(*row) for row in records])

    def _records(self, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
        for number, ended in lines:
            line, width = ended.removesuffix("\n"), self._header_width
            if line == self.separator * len(line):
                continue
            record = to_record(line, self.separator)
            if record is None:
                record = self._continued(number, line, chain(lines, self._lines), width)
            if not record.strip(f"{BREAK} \t\xa0"):
                continue
            if width and is_comment(record) and _is_remark(line, record, width):
                self.notes.append(f"{self.path}, line {number}: skipped a comment.")
                continue
            self._header_width = width or record.count(BREAK) + 1
            self.unended = line == ended
            yield number, record

    def _continued(self, number: int, line: str, lines: Iterator[tuple[int, str]], width: int) -> str:
        """Read on to the end of a quoted cell that holds line breaks."""
        start = line
        for later, more in lines:
            line += "\n" + more.removesuffix("\n")
            record = to_record(line, self.separator)
            if record is not None:
                # Two stray quotes would swallow the rows between them, which shows as lines of full width.
                if start.count(self.separator) == more.count(self.separator) >= width - 1 > 0:
                    break
                return record
            if later - number >= _MAX_CELL_LINES:
                break
        raise FileInputError(f"{self.path}, line {number}: a quote opens and does not close. Close or remove it.")

    def _name_columns(self, names: list[str], rows: list[list[str]]) -> tuple[list[str], bool]:
        width = filled_width(names)
        # Under a short header the extra cell holds values. After a trailing separator it is empty.
        longer = sum(filled_width(row) == width + 1 for row in rows)
        if names[0] and 2 * longer > len(rows) and all(len(row) > len(names) for row in rows):
            self.notes.append(f"{self.path}: the header is one field short, as R writes it; column 1 names the rows.")
            return ["", *names[:width]], True
        return names[:width], False

    def _fitted(self, number: int, record: str) -> str:
        data = np.frombuffer(record.encode(), dtype=np.uint8)
        # The breaks are the zero bytes, which NumPy counts far faster than str.count does.
        width, found = len(self.columns), len(data) - int(np.count_nonzero(data)) + 1
        if found == width or (found < width and self._ragged):
            return record + BREAK * (width - found)
        if found < width:
            raise FileInputError(
                f"{self.path}, line {number}: the row has {found} of the {width} cells that the header on line "
                f"{self.header_line} calls for. If the file was cut short, copy it again; else write NA in empty cells."
            )
        record, *extra = record.rsplit(BREAK, found - width)
        if stray := [cell for cell in extra if cell.strip()]:
            raise FileInputError(
                f"{self.path}, line {number}: the row goes past the {width} columns of the header on line "
                f"{self.header_line}, with {listing(stray, 3)}. Name every column, quote cells that hold the "
                f"separator {self.separator!r}, and start any line above the header with '#'."
            )
        return record


def _first_lines(path: FilePath, lines: Iterable[str]) -> list[str]:
    """Enough lines to find the header by: fewer if they are long, since each is split into cells."""
    first, counted, size = [], 0, 0
    for line in lines:
        if len(line) > MAX_COLUMNS:
            check_limit(path, max(map(line.count, "\t,;|")) or line.count(" "), MAX_COLUMNS, "columns")
        first.append(line)
        counted += bool(line.strip()) and not is_comment(line)
        size += len(line)
        enough = _PREVIEW_LINES if size < 2**20 else 12 if size < 2**23 else 3 if size < 2**28 else 0
        if counted >= enough or (counted and len(first) > _MAX_LINES_ABOVE):
            break
        if len(first) > _MAX_LINES_ABOVE:
            raise FileInputError(f"{path}: over the limit of {_MAX_LINES_ABOVE:,} lines above the header. Remove them.")
    return first


def _is_remark(line: str, record: str, width: int) -> bool:
    """Tell a comment from a row whose identifier starts with '#'."""
    return line.lstrip().startswith("# ") or (width > 1 and filled_width(_cells(record)) == 1)


def _cells(record: str) -> list[str]:
    return [cell.strip() for cell in record.split(BREAK)]
