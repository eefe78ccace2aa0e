"""The rows of a file of gene sets or genes, which may be of any length and need no header."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import NamedTuple

from marasca.errors import FileInputError, WarningText
from marasca.io.limits import check_limit
from marasca.io.tables.cells import BREAK, filled_width, is_comment, split, to_record
from marasca.io.tables.opening import open_lines, open_table
from marasca.io.tables.parquet import is_parquet
from marasca.io.tables.table import Table
from marasca.io.tables.workbook import is_workbook
from marasca.io.text import FilePath

MAX_MEMBERS = 20_000_000

_CODE_FENCE = "```"
_PREVIEW_ROWS = 1000
_PREVIEW_CHARACTERS = 2**22
_MAX_CELL_LINES = 20
_QUOTED_CELL = re.compile(r'(?:^|(?<=[,;]))"[^"]*"(?=[,;]|$)')

Entry = tuple[str, str, list[str]]


class Row(NamedTuple):
    """Trimmed cells up to the last that is filled. `parted` says that the line had a separator, if only at its end."""

    line: int
    cells: list[str]
    parted: bool = True


class Rows:
    """The rows that hold anything, to be read once. `preview` holds the first, and `comments` those skipped so far."""

    def __init__(self, path: FilePath, lines: Iterable[str], notes: list[str], *, tabbed: bool) -> None:
        self.path, self.notes = path, notes
        self.comments: list[str] = []
        self.warnings: list[WarningText] = []
        self.columns: list[str | None] = [None, None]  # The user's names for a table's sets and genes.
        numbered = (
            (number, line.removesuffix("\n"))
            for number, line in enumerate(lines, 1)
            if not line.isspace() and line.strip(",;\n") and not line.startswith(_CODE_FENCE)
        )
        first, size = [], 0
        for number, line in islice(numbered, _PREVIEW_ROWS):
            first.append((number, line))
            if (size := size + len(line)) > _PREVIEW_CHARACTERS:
                break
        self.separator = "\t" if tabbed else _separator([line for _, line in first if not is_comment(line)])
        self._rest = self._parse(chain(first, numbered))
        self.preview: list[Row] = []
        for row in self._rest:
            self.preview.append(row)
            if row.line >= first[-1][0]:
                break

    def __iter__(self) -> Iterator[Row]:
        return chain(self.preview, self._rest)

    def _parse(self, lines: Iterator[tuple[int, str]]) -> Iterator[Row]:
        separator = self.separator
        for number, line in lines:
            if len(line) > MAX_MEMBERS:
                check_limit(self.path, line.count(separator), MAX_MEMBERS, f"genes on line {number}")
            if '"' in line and separator not in line[line.rfind('"') :] and not is_comment(line):
                line = self._closed(number, line, lines)
            cells = split(line, separator) if separator in line or '"' in line else [line.strip()]
            width = len(cells) if cells[-1] else filled_width(cells)
            if width and not (
                "#" in line and is_comment(cells[0]) and (width == 1 or separator == " " or cells[0][:2] == "# ")
            ):
                yield Row(number, cells[:width], len(cells) > 1)
            elif width:
                self.comments.append(line.strip()[:60])

    def _closed(self, number: int, line: str, lines: Iterator[tuple[int, str]]) -> str:
        """Read on where the line ends inside a quoted cell."""
        for _ in range(_MAX_CELL_LINES):
            if to_record(line, self.separator) is not None:
                return line
            _, more = next(lines, (0, BREAK))
            if more == BREAK or "\t" in more.partition('"')[0]:
                break
            line += f" {more}"
        raise FileInputError(f"{self.path}, line {number}: a quote opens and does not close. Close or remove it.")


@contextmanager
def open_rows(path: FilePath, notes: list[str], worksheet: str | None = None) -> Iterator[Rows]:
    """Open a text file, a workbook or a Parquet file."""
    if worksheet is None and is_parquet(path):
        with open_table(path) as table:
            yield Rows(path, _as_lines(table), notes, tabbed=True)
    else:
        with open_lines(path, notes, worksheet) as lines:
            yield Rows(path, lines, notes, tabbed=is_workbook(path))


def _as_lines(table: Table) -> Iterator[str]:
    places = range(len(table.columns))
    body = (cells for block in table.blocks() for cells in zip(*map(block.text, places), strict=True))
    for cells in chain([table.columns], body):
        yield "\t".join('"' + cell.replace('"', '""') + '"' for cell in cells)


def _separator(lines: list[str]) -> str:
    """Tabs, or what a spreadsheet or R put in their place."""
    lines = [_QUOTED_CELL.sub("cell", line) for line in lines]
    tabbed = sum("\t" in line.strip() for line in lines)
    # A few tabs are stray where every line has another separator.
    if tabbed and (2 * tabbed >= len(lines) or not any(all(mark in line for line in lines) for mark in ";,")):
        return "\t"
    return next((mark for mark in "\t;,| " if 2 * sum(mark in line for line in lines) >= max(len(lines), 1)), "\t")
