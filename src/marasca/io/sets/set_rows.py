"""Reading a file of gene sets or genes as rows of cells. Unlike a table's, they may have any length and no header."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import NamedTuple

from marasca.errors import FileInputError, WarningText
from marasca.io.limits import check_limit
from marasca.io.tables.cells import EXCERPT_LENGTH, filled_width, is_comment, split, to_record
from marasca.io.tables.opening import open_lines, open_table
from marasca.io.tables.parquet import is_parquet
from marasca.io.tables.table import Table
from marasca.io.tables.workbook import is_workbook
from marasca.io.text import FilePath

# The limit on the genes of a collection, counted over all its sets. It is meant to lie well above real use.
MAX_MEMBERS = 20_000_000

# A header is looked for in this many first rows, which leaves room for a few titles above it.
HEADER_ROWS = 10


# The separator and the layout are told from the start of the file, so that a large one is not held in order to guess.
# The second limit is for files with very long lines.
_PREVIEW_LINES = 1000
_PREVIEW_CHARACTERS = 2**22

# A quoted cell may run over this many lines. The limit keeps a stray quote from swallowing the rest of the file.
_MAX_CELL_LINES = 20

# In order of preference.
_SEPARATORS = "\t;,| "

_CSV_SEPARATORS = ";,"

# Text that was pasted from Markdown stands between two lines that start so.
_CODE_FENCE = "```"

_QUOTED_CELL = re.compile(r'(?:^|(?<=[,;]))"[^"]*"(?=[,;]|$)')

# A set's name, its description, and some or all of its genes. It is a plain tuple since a table makes one for each row.
Entry = tuple[str, str, list[str]]

# A line's number, counted from 1, and its text.
_NumberedLine = tuple[int, str]


class Row(NamedTuple):
    """One row of the file.

    Attributes:
        line: The number of its line, counted from 1.
        cells: Its trimmed cells, up to the last that is filled. There is at least one.
        has_separator: Whether the line had a separator, if only at its end.
        written: The line with its quotes and separators. If a quoted cell runs over several, line feeds part them.
    """

    line: int
    cells: list[str]
    has_separator: bool
    written: str

    def excerpt(self) -> str:
        """Give the start of the row, for a message."""
        return " ".join(self.cells)[:EXCERPT_LENGTH]


class Rows:
    """The rows of an open file that hold anything, with what has been remarked while reading them.

    Iterating starts at the first row, but the rows after the preview can be read only once.

    Attributes:
        separator: The character between cells. It is guessed, unless the lines are known to be `tabbed`.
        tabbed: Whether the lines were made from the cells of a workbook or a Parquet file.
        preview: The first rows, from which a reader can tell the file's format, such as GMT or a table.
        comments: For the user: the start of each comment that has been skipped so far.
        comment_lines: The number and whole text of those lines, for a reader that finds that they are part of code.
        notes: The caller's list of remarks on what was guessed, to which whoever reads the rows adds.
        warnings: Likewise for what may have been misread. It starts empty.
    """

    def __init__(self, path: FilePath, lines: Iterable[str], notes: list[str], *, tabbed: bool) -> None:
        self.path = path
        self.notes = notes
        self.tabbed = tabbed
        self.comments: list[str] = []
        self.comment_lines: list[_NumberedLine] = []
        self.warnings: list[WarningText] = []

        filled_lines = _filled_lines(lines)
        first_lines = _take_preview(filled_lines)
        if tabbed:
            self.separator = "\t"
        else:
            self.separator = _guess_separator([line for _, line in first_lines if not is_comment(line)])

        all_lines: Iterator[_NumberedLine] = chain(first_lines, filled_lines)
        if self.separator in _CSV_SEPARATORS:
            all_lines = _with_broken_cells_joined(all_lines, self.separator)
        self._unread = self._parse(all_lines)
        self.preview: list[Row] = []
        for row in self._unread:
            self.preview.append(row)
            last_number, _ = first_lines[-1]
            if row.line >= last_number:
                break

    def __iter__(self) -> Iterator[Row]:
        return chain(self.preview, self._unread)

    def _parse(self, lines: Iterator[_NumberedLine]) -> Iterator[Row]:
        """Split the lines into rows, and set the comments aside. Cheap tests come first, as lines may be millions."""
        separator = self.separator
        for number, line in lines:
            if len(line) > MAX_MEMBERS:  # A shorter line cannot hold too many genes.
                check_limit(self.path, line.count(separator), MAX_MEMBERS, f"genes on line {number}")
            written = line
            has_quote = '"' in line
            last_cell_has_quote = has_quote and separator not in line[line.rfind('"') :]
            if last_cell_has_quote and not is_comment(line):  # That cell may go on in the next line.
                written = self._join_until_quote_closes(number, line, lines)
            if has_quote:
                line = written.replace("\n", " ")

            cells = split(line, separator) if has_quote or separator in line else [line.strip()]
            width = len(cells) if cells[-1] else filled_width(cells)
            if not width:
                continue
            if "#" in line and self._is_comment_row(cells[0], width):
                self.comments.append(line.strip()[:EXCERPT_LENGTH])
                self.comment_lines.append((number, written))
            else:
                yield Row(number, cells[:width], len(cells) > 1, written)

    def _is_comment_row(self, first_cell: str, width: int) -> bool:
        """Tell whether a row of `width` cells is a comment.

        A row that starts with "#" is one if it has a single cell, if spaces part the cells, or if a space follows the
        "#". Otherwise it may be a header that starts with "#gene" or "#chr".
        """
        if not is_comment(first_cell):
            return False
        return width == 1 or self.separator == " " or first_cell.startswith("# ")

    def _join_until_quote_closes(self, number: int, line: str, lines: Iterator[_NumberedLine]) -> str:
        """Append the following lines to `line`, after line feeds, for as long as it ends inside a quoted cell.

        A quote that does not close soon is refused.
        """
        written = line
        for _ in range(_MAX_CELL_LINES):
            is_complete = to_record(line, self.separator) is not None
            if is_complete:
                return written
            following = next(lines, None)
            if following is None:
                break
            _, continuation = following
            rest_of_cell, _, _ = continuation.partition('"')
            if "\t" in rest_of_cell:  # It is another row, so the quote was a stray one.
                break
            line += f" {continuation}"
            written += f"\n{continuation}"
        raise FileInputError(f"{self.path}, line {number}: a quote opens and does not close. Close or remove it.")


@contextmanager
def open_rows(path: FilePath, notes: list[str], worksheet: str | None = None) -> Iterator[Rows]:
    """Open a text file, a workbook or a Parquet file as rows. What is guessed on the way is added to `notes`."""
    if worksheet is None and is_parquet(path):
        with open_table(path) as table:
            yield Rows(path, _as_tabbed_lines(table), notes, tabbed=True)
    else:
        with open_lines(path, notes, worksheet) as lines:
            yield Rows(path, lines, notes, tabbed=is_workbook(path))


def _as_tabbed_lines(table: Table) -> Iterator[str]:
    """Yield a table's header and rows as lines of quoted cells between tabs."""
    yield _quoted_line(table.columns)
    for block in table.blocks():
        columns = [block.text(place) for place in range(len(table.columns))]
        yield from map(_quoted_line, zip(*columns, strict=True))


def _quoted_line(cells: Iterable[str]) -> str:
    return "\t".join('"' + cell.replace('"', '""') + '"' for cell in cells)


def _filled_lines(lines: Iterable[str]) -> Iterator[_NumberedLine]:
    """Number the lines, and yield those that are not blank, nor only commas and semicolons, nor a code fence."""
    for number, line in enumerate(lines, 1):
        if not line.isspace() and line.strip(",;\n") and not line.startswith(_CODE_FENCE):
            yield number, line.removesuffix("\n")


def _with_broken_cells_joined(lines: Iterator[_NumberedLine], separator: str) -> Iterator[_NumberedLine]:
    """Join, with line feeds, the lines of each quoted cell that holds the separator before a line break.

    Its first line looks like a row with a stray quote. So lines are joined only if the next quote ends a cell, and are
    otherwise left as they are.
    """
    end_of_cell = re.compile(rf'(?:[^"]|"")*+" *(?:{separator}|$)')
    for number, line in lines:
        following: list[_NumberedLine] = []
        while _has_separator_in_open_quote(line, separator):
            following = _up_to_next_quote(lines)
            texts = [text for _, text in following]
            if not texts or not end_of_cell.match(texts[-1]):
                break
            line = "\n".join([line, *texts])
            following = []
        yield number, line
        yield from following


def _has_separator_in_open_quote(line: str, separator: str) -> bool:
    """Tell whether a line ends inside a quoted cell, and has the separator after its last quote."""
    has_odd_quotes = line.count('"') % 2 == 1
    if not has_odd_quotes or is_comment(line):
        return False
    return separator in line[line.rfind('"') :] and to_record(line, separator) is None


def _up_to_next_quote(lines: Iterator[_NumberedLine]) -> list[_NumberedLine]:
    """Take lines up to the first that has a quote which is not doubled, but no more than a cell may run over."""
    taken = []
    for number, line in islice(lines, _MAX_CELL_LINES):
        taken.append((number, line))
        if '"' in line.replace('""', ""):
            break
    return taken


def _take_preview(lines: Iterator[_NumberedLine]) -> list[_NumberedLine]:
    """Take the first lines, until they are enough by their number or by their length."""
    taken = []
    characters = 0
    for number, line in islice(lines, _PREVIEW_LINES):
        taken.append((number, line))
        characters += len(line)
        if characters > _PREVIEW_CHARACTERS:
            break
    return taken


def _guess_separator(lines: list[str]) -> str:
    """Choose the character between cells: the tab, unless the lines show that another was put in its place."""
    lines = [_QUOTED_CELL.sub("cell", line) for line in lines]
    if not lines:
        return "\t"

    tabbed_count = sum("\t" in line.strip() for line in lines)
    if tabbed_count:
        # A few tabs are stray where every line has another separator.
        all_have_another = all(";" in line for line in lines) or all("," in line for line in lines)
        if 2 * tabbed_count >= len(lines) or not all_have_another:
            return "\t"

    if _has_semicolons_inside_cells(lines):
        return ","
    for separator in _SEPARATORS:
        if 2 * sum(separator in line for line in lines) >= len(lines):
            return separator
    return "\t"


def _has_semicolons_inside_cells(lines: list[str]) -> bool:
    """Tell whether commas part the cells although there are semicolons, as in "MX1,defence;signalling".

    Below any titles, all lines must have the same number of commas, but not of semicolons. And some line with those
    commas, such as the header, must have no semicolon.
    """
    below_titles = lines[min(HEADER_ROWS, len(lines) // 3) :]
    comma_count = lines[-1].count(",")
    commas_are_even = comma_count > 0 and all(line.count(",") == comma_count for line in below_titles)
    semicolons_are_even = len({line.count(";") for line in below_titles}) == 1
    if not commas_are_even or semicolons_are_even:
        return False
    return any(line.count(",") == comma_count and ";" not in line for line in lines)
