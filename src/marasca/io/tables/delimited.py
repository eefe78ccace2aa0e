"""Reading lines of delimited text as a table. The cells stay text, and their meaning is left to the caller.

The first lines are read at once, to find the header and to give a preview. The rest are read in batches. A regular
batch is split by NumPy in one go, and any other line by line, through *records*: rows with their quotes removed, and
with the character `BREAK` (NUL) between their cells. A line or record is *numbered* if it is paired with the number of
the line on which it starts, counted from 1. Each batch is handed out as a `Block`, which holds the text of its rows'
cells and their line numbers. A row's *filled width* is the number of its cells up to the last that is not empty.
"""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from marasca.arrays import Integers
from marasca.errors import FileInputError, listing
from marasca.io.limits import MAX_COLUMNS, check_limit
from marasca.io.tables.cells import BREAK, EXCERPT_LENGTH, Header, filled_width, find_header, is_comment, to_record
from marasca.io.tables.table import PREVIEW_ROWS, Block, Table
from marasca.io.text import FilePath

# Each of the first lines is split into cells, perhaps under several separators, so fewer are taken if they are long.
# These are pairs: while the lines have fewer characters in all than the first number, the second number are wanted.
_LINES_WANTED_BY_SIZE = ((2**20, PREVIEW_ROWS), (2**23, 12), (2**28, 3))
# Lines above the header are held in memory until it is found.
_MAX_LINES_ABOVE = 100_000
# The size of a batch: enough to spread the cost of a call to NumPy over many cells, in little memory.
_BLOCK_CHARACTERS = 2**18
# A quoted cell that runs on for this many lines is taken for a quote that was never closed.
_MAX_CELL_LINES = 50
# By byte: whether a first cell that starts with it may be a comment, or belong to an empty row.
_ODD_STARTS = np.isin(np.arange(256), list('# \t\xa0,;|"\n'.encode()))


class NoTableError(FileInputError):
    """A file's first rows differ in length, so it may be in a format that is not known. Readers add those that are."""


class DelimitedTable(Table):
    """A table that is read from lines of text. Titles, comments and empty rows are skipped.

    Args:
        path: The file that messages name.
        lines: The file's lines, with their line feeds.
        notes: A list to which notes are appended on what is guessed or skipped.
        separator: If it is given, the first line that holds text is the header. Otherwise both are guessed.
        ragged: Whether rows may leave out their last cells, which are then read as empty.

    Attributes:
        columns: The names in the header. A column without a name has "".
        preview: The trimmed cells of the first rows below the header.
        header_line: The header's line number.
        short_header: Whether the header has no cell for the first column, as R's write.table leaves it.
        lacks_last_line_end: Whether the last row that was read has no line end, so that the file may be cut short.
    """

    def __init__(
        self,
        path: FilePath,
        lines: Iterator[str],
        notes: list[str],
        *,
        separator: str | None = None,
        ragged: bool = False,
    ) -> None:
        self.path = path
        self.notes = notes
        self._ragged = ragged

        first_lines = _read_first_lines(path, lines)
        header = self._locate_header(first_lines, separator)
        self.separator = header.separator
        self._unread_lines = enumerate(chain(first_lines[header.index :], lines), header.index + 1)

        self._header_width = 0  # Until the header's record has been read.
        records = self._records(self._unread_lines)
        self.header_line, self._header_record = next(records, (header.index + 1, ""))
        self._first_records = _take_through_line(records, len(first_lines))
        if not self._first_records:
            message = f"{path}: no rows follow the header on line {self.header_line}. Export the table again."
            raise FileInputError(message)

        first_rows = [_cells(record) for _, record in self._first_records]
        self._name_columns(first_rows)
        self.preview = []
        for row, (number, record) in zip(first_rows, self._first_records, strict=True):
            if len(row) < len(self.columns) and not ragged:
                self._refuse_unless_last(number, len(row))
            if len(row) != len(self.columns):
                row = _cells(self._fitted(number, record))
            self.preview.append(row)

    def read_header_as_row(self) -> None:
        """Make the header the first row of the blocks, for a file that turns out to have none.

        It must be called before `blocks`. `columns` and `preview` stay as they are.
        """
        self._first_records.insert(0, (self.header_line, self._header_record))

    def blocks(self) -> Iterator[Block]:
        """Yield all rows, some at a time, starting with those that were read for the preview.

        The lines are used up, so this can be done only once. A row that does not fit the header is refused.
        """
        yield self._block_of(self._first_records)
        while batch := self._read_batch():
            block = self._split_in_bulk(batch)
            if block is not None:
                _, last_line = batch[-1]
                self.lacks_last_line_end = not last_line.endswith("\n")
                yield block
            else:
                records = list(self._records(iter(batch)))
                if records:
                    yield self._block_of(records)

    def _locate_header(self, first_lines: list[str], separator: str | None) -> Header:
        """Find the header among the first lines, and note any text that is skipped above it.

        The result gives the separator, and the header's index in `first_lines`. If `separator` is given, nothing is
        guessed: the header is the first line that holds text.
        """
        lines = [line.removesuffix("\n") for line in first_lines]
        first_with_text = next((index for index, line in enumerate(lines) if line.strip()), None)
        if first_with_text is None:
            raise FileInputError(f"{self.path}: the file is empty. Give a table with a header and at least one row.")
        if separator is not None:
            return Header(separator, index=first_with_text, fitting_lines=0)

        header = find_header(lines)
        skipped = [line.strip()[:EXCERPT_LENGTH] for line in lines[: header.index] if line.strip()]
        if skipped:
            note = f"{self.path}: the header is line {header.index + 1}; skipped above it: {listing(skipped, most=3)}."
            self.notes.append(note)
        return header

    def _name_columns(self, first_rows: list[list[str]]) -> None:
        """Set `columns` from the header, and `short_header` if the rows show that it lacks a name for the first."""
        headings = _cells(self._header_record)
        width = filled_width(headings)
        self.columns = headings[:width]

        # Under a short header the rows' extra cell holds values. After a trailing separator it is empty.
        rows_with_extra_value = sum(filled_width(row) == width + 1 for row in first_rows)
        most_have_extra_value = 2 * rows_with_extra_value > len(first_rows)
        all_are_longer = all(len(row) > len(headings) for row in first_rows)
        if headings[0] and most_have_extra_value and all_are_longer:
            self.notes.append(f"{self.path}: the header is one field short, as R writes it; column 1 names the rows.")
            self.columns.insert(0, "")
            self.short_header = True

    def _refuse_unless_last(self, number: int, cell_count: int) -> None:
        """Refuse a short row among the first, if others follow it. The file can then not have been cut short there."""
        last_number, _ = self._first_records[-1]
        if number < last_number:
            message = (
                f"{self.path}, line {number}: the row has {cell_count} of the {len(self.columns)} cells that the "
                f"header on line {self.header_line} calls for. If this is a table, write NA in empty cells. Otherwise "
                "its format is not known: export the values as one table."
            )
            raise NoTableError(message)

    def _read_batch(self) -> list[tuple[int, str]]:
        """Read the next block's worth of lines, each with its number. There are none at the end of the file."""
        batch = []
        characters = 0
        for numbered_line in self._unread_lines:
            batch.append(numbered_line)
            characters += len(numbered_line[1])
            if characters >= _BLOCK_CHARACTERS:
                break
        return batch

    def _split_in_bulk(self, batch: list[tuple[int, str]]) -> Block | None:
        """Split a batch of lines in one go, or return None unless each is a full row in which quotes hide nothing.

        Quotes hide nothing if each pair encloses one whole cell with no separator in it. None is also returned if
        spaces part the cells, or if a line may be a comment or an empty row. The caller then goes line by line.
        """
        if self.separator == " ":
            return None
        data = "".join([line for _, line in batch]).encode()
        if not data.endswith(b"\n"):
            data += b"\n"
        codes = np.frombuffer(data, dtype=np.uint8)

        width = len(self.columns)
        cell_ends: Integers = np.flatnonzero((codes == ord(self.separator)) | (codes == ord("\n")))
        line_ends = cell_ends[width - 1 :: width]
        if len(cell_ends) != width * len(batch) or (codes[line_ends] != ord("\n")).any():
            return None

        line_starts = np.append(0, line_ends[:-1] + 1)
        starts_with_quote = codes[line_starts] == ord('"')
        first_bytes_of_text = codes[line_starts + starts_with_quote]
        if _ODD_STARTS[first_bytes_of_text].any():
            return None

        if b'"' in data:
            unquoted_ends = _ends_without_quotes(cell_ends, quotes=np.flatnonzero(codes == ord('"')))
            if unquoted_ends is None:
                return None
            cell_ends = unquoted_ends
            data = data.replace(b'"', b"")
        line_numbers = [number for number, _ in batch]
        return Block(line_numbers, data, ends=cell_ends, breaks=f"{self.separator}\n".encode())

    def _block_of(self, records: list[tuple[int, str]]) -> Block:
        """Make a block of numbered records, each fitted to the table's width."""
        line_numbers = [number for number, _ in records]
        fitted = [self._fitted(number, record) for number, record in records]
        return Block.of_records(line_numbers, fitted)

    def _records(self, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
        """Turn numbered lines into numbered records, skipping empty rows and the comments below the header.

        The first record that a table ever yields is its header. A quoted cell may run on past `lines`, into the lines
        of the file that are still unread.
        """
        for number, line_with_end in lines:
            line = line_with_end.removesuffix("\n")
            if line == self.separator * len(line):  # A shortcut for a row of nothing but separators.
                continue
            record = to_record(line, self.separator)
            if record is None:
                record = self._multiline_record(number, line, chain(lines, self._unread_lines))
            if not record.strip(f"{BREAK} \t\xa0"):
                continue

            if not self._header_width:
                self._header_width = record.count(BREAK) + 1
            elif is_comment(record) and not _is_row_despite_hash(line, record, self._header_width):
                self.notes.append(f"{self.path}, line {number}: skipped a comment.")
                continue
            self.lacks_last_line_end = line == line_with_end
            yield number, record

    def _multiline_record(self, number: int, first_line: str, later_lines: Iterator[tuple[int, str]]) -> str:
        """Read on from a line that leaves a quote open until it closes, and return the record of all those lines.

        `number` is that of `first_line`. The file is refused if the quote does not close within `_MAX_CELL_LINES`
        lines, or if the lines that open and close it each look like a whole row.
        """
        text = first_line
        for later_number, later_line in later_lines:
            text += "\n" + later_line.removesuffix("\n")
            record = to_record(text, self.separator)
            if record is not None:
                # Two stray quotes would swallow the rows between them.
                if self._are_both_full_rows(first_line, later_line):
                    break
                return record
            if later_number - number >= _MAX_CELL_LINES:
                break
        raise FileInputError(f"{self.path}, line {number}: a quote opens and does not close. Close or remove it.")

    def _are_both_full_rows(self, line: str, other_line: str) -> bool:
        """Tell whether two lines have equally many separators, and enough for a row of a table of several columns."""
        separators = line.count(self.separator)
        if self._header_width < 2 or separators != other_line.count(self.separator):
            return False
        return separators >= self._header_width - 1

    def _fitted(self, number: int, record: str) -> str:
        """Return the record with one cell for each column, or refuse it.

        Empty cells past the last column are dropped. Cells that are lacking are added only if the table is ragged.
        """
        codes = np.frombuffer(record.encode(), dtype=np.uint8)
        # The breaks are the zero bytes, which NumPy counts far faster than str.count does.
        cell_count = len(codes) - int(np.count_nonzero(codes)) + 1
        width = len(self.columns)
        if cell_count == width:
            return record

        if cell_count < width:
            if self._ragged:
                return record + BREAK * (width - cell_count)
            message = (
                f"{self.path}, line {number}: the row has {cell_count} of the {width} cells that the header on line "
                f"{self.header_line} calls for. If the file was cut short, copy it again; else write NA in empty cells."
            )
            raise FileInputError(message)

        fitted, *extra_cells = record.rsplit(BREAK, cell_count - width)
        stray = [cell for cell in extra_cells if cell.strip()]
        if stray:
            message = (
                f"{self.path}, line {number}: the row goes past the {width} columns of the header on line "
                f"{self.header_line}, with {listing(stray, most=3)}. Name every column, quote cells that hold the "
                f"separator {self.separator!r}, and start any line above the header with '#'."
            )
            raise FileInputError(message)
        return fitted


def _read_first_lines(path: FilePath, lines: Iterable[str]) -> list[str]:
    """Read enough lines to find the header by. Empty lines and comments are included, but do not count."""
    first_lines = []
    lines_with_content = 0
    characters = 0
    for line in lines:
        if len(line) > MAX_COLUMNS:
            _check_column_count(path, line)
        first_lines.append(line)
        characters += len(line)
        if line.strip() and not is_comment(line):
            lines_with_content += 1

        if lines_with_content >= _lines_wanted(characters):
            break
        if len(first_lines) > _MAX_LINES_ABOVE:
            if lines_with_content:
                break
            raise FileInputError(f"{path}: over the limit of {_MAX_LINES_ABOVE:,} lines above the header. Remove them.")
    return first_lines


def _lines_wanted(characters: int) -> int:
    """Give the number of lines with content to read first, when those read so far have this many characters."""
    for size_limit, wanted in _LINES_WANTED_BY_SIZE:
        if characters < size_limit:
            return wanted
    return 0


def _check_column_count(path: FilePath, line: str) -> None:
    """Refuse a line of too many columns before it is split. Spaces count only if it has no other separator."""
    separators = max(line.count(separator) for separator in "\t,;|")
    if not separators:
        separators = line.count(" ")
    check_limit(path, separators, MAX_COLUMNS, "columns")


def _take_through_line(records: Iterator[tuple[int, str]], last_line: int) -> list[tuple[int, str]]:
    """Take numbered records, up to and including the first that starts on `last_line` or later."""
    taken = []
    for number, record in records:
        taken.append((number, record))
        if number >= last_line:
            break
    return taken


def _ends_without_quotes(cell_ends: Integers, quotes: Integers) -> Integers | None:
    """Work out where the cells end once all quotes are deleted. Return None unless each pair encloses one whole cell.

    Positions count bytes from the start of the batch, and ascend. The result has a position for each cell.

    Args:
        cell_ends: The position of the separator or line feed after each cell.
        quotes: The position of each quote.
    """
    opening_quotes = quotes[::2]
    quoted_cells = np.searchsorted(cell_ends, opening_quotes)
    first_bytes = np.where(quoted_cells > 0, cell_ends[quoted_cells - 1] + 1, 0)
    last_bytes = cell_ends[quoted_cells] - 1
    if not np.array_equal(quotes, np.column_stack([first_bytes, last_bytes]).ravel()):
        return None

    # The cells before the first quoted one stay in place. From each quoted cell on, they end two more bytes earlier.
    shifts = np.arange(0, len(quotes) + 1, 2)
    cells_per_shift = np.diff(quoted_cells, prepend=0, append=len(cell_ends))
    return cell_ends - np.repeat(shifts, cells_per_shift)


def _is_row_despite_hash(line: str, record: str, header_width: int) -> bool:
    """Tell whether a line that starts with '#' is a row whose identifier does so, and not a comment.

    With a space after the "#" it is a comment. Otherwise it is a row if it fills a cell beyond the first, or if the
    header has only one. `record` is the same line as a record, and `header_width` the number of the header's cells.
    """
    if line.lstrip().startswith("# "):
        return False
    return header_width == 1 or filled_width(_cells(record)) != 1


def _cells(record: str) -> list[str]:
    """Split a record into its trimmed cells."""
    return [cell.strip() for cell in record.split(BREAK)]
