"""The syntax of delimited text: what a cell spells, how a line divides into cells, and which line is the header.

A *record* is a row with its quotes removed, and with the character `BREAK` between its cells. A row's *filled width*
is the number of its cells up to the last that is not empty. A *title* is a line of free text above the header.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from operator import attrgetter

from marasca.missing_values import MISSING

# Parts the cells of a record. No text holds it, so a record splits without regard to quotes.
BREAK = "\0"

# A message quotes at most this many characters of a line or a cell, which may be of any length.
EXCERPT_LENGTH = 60

# From here on a float cannot hold every whole number, so its last digits mean nothing.
EXACT_INTEGERS_BELOW = 2**53

# These are tried if tabs give no table. Of two that fit equally well, the earlier is taken.
_OTHER_SEPARATORS = ";,| "

_NUMBER = re.compile(r"[-+−]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+−]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
# A quoted cell that the end of the line leaves open.
_OPEN_QUOTE = re.compile(r' *"(?:[^"]|"")*+\Z')
# Spreadsheets double a quote inside a quoted cell. R's write.table puts a backslash before it.
_INNER_QUOTE = re.compile(r'""|\\"(?!")')
_SPACES = re.compile("  +")


def is_number(cell: str) -> bool:
    """Tell whether the cell spells a number, with either decimal mark."""
    return _NUMBER.fullmatch(cell) is not None


def is_comment(text: str) -> bool:
    """Tell whether a line, or its first cell, starts with `#`, apart from spaces and quotes."""
    return text.lstrip(' "').startswith("#")


def bare_heading(cell: str) -> str:
    """Reduce a heading to the form in which headings are compared: lower case, without punctuation."""
    return re.sub(r"[\W_]", "", cell.casefold())


def are_row_numbers(cells: Sequence[str]) -> bool:
    """Tell whether a column only numbers the rows, as R does from 1 and pandas from 0.

    Entrez IDs are whole numbers too, but they have gaps, and none is 0.

    >>> are_row_numbers(["2", "1", "3"]), are_row_numbers(["7", "0"]), are_row_numbers(["1", "2", "9"])
    (True, True, False)
    """
    if not all(map(str.isdecimal, cells)):
        return False
    if "0" in cells:
        return True
    return set(cells) == {str(number) for number in range(1, len(cells) + 1)}


def filled_width(cells: list[str]) -> int:
    """Count the cells up to the last that is not empty."""
    for width in range(len(cells), 0, -1):
        if cells[width - 1]:
            return width
    return 0


def split(line: str, separator: str) -> list[str]:
    """Return the trimmed cells of one line. If a quote never closes, all its quotes are ordinary characters.

    >>> split('a , "b,c",5" disk,', ",")
    ['a', 'b,c', '5" disk', '']
    """
    record = to_record(line, separator)
    cells = line.split(separator) if record is None else record.split(BREAK)
    return [cell.strip() for cell in cells]


def to_record(line: str, separator: str) -> str | None:
    """Unquote a line and put `BREAK` between its cells. Return None where a quote is still open at its end.

    If the separator is a space, a run of spaces counts as one. A quote counts only around a whole cell.
    """
    if separator == " ":
        line = line.strip()
    last_quote = line.rfind('"')

    # A shortcut for a line in which every cell is quoted, and none holds a quote.
    if last_quote > 0 and line[0] == line[-1] == '"':
        record = line[1:-1].replace(f'"{separator}"', BREAK)
        if '"' not in record:
            return record

    # Up to the last quote, the cells are taken one by one.
    cells = []
    position = 0
    while position <= last_quote:
        match = _cell_pattern(separator).match(line, position)
        assert match is not None
        if match["quoted"] is not None:
            cells.append(_INNER_QUOTE.sub('"', match["quoted"]))
        elif _OPEN_QUOTE.match(line, position):
            return None
        else:
            cells.append(match["bare"])
        if not match["separator"]:
            return BREAK.join(cells)
        position = match.end()

    # In the rest, every separator parts two cells.
    rest = line[position:]
    if separator == " " and "  " in rest:
        rest = _SPACES.sub(" ", rest)
    if rest.isascii():  # On ASCII, translate is several times faster than replace.
        cells.append(rest.translate({ord(separator): BREAK}))
    else:
        cells.append(rest.replace(separator, BREAK))
    return BREAK.join(cells)


@cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    """Compile the pattern of one cell, `quoted` or `bare`, and of the `separator` after it unless the line ends."""
    quoted = r' *"(?P<quoted>(?:[^"]|""|(?<=\\)")*?)"'
    bare = f"(?P<bare>[^{separator}]*)"
    padded_separator = " +" if separator == " " else f" *[{separator}]"
    return re.compile(rf"(?:{quoted}|{bare})(?:(?P<separator>{padded_separator})| *\Z)")


@dataclass(frozen=True)
class Header:
    """Where a table starts, and what parts its cells.

    Attributes:
        index: The header's position among the lines, from 0.
        fitting_lines: How many lines this separator divides into as many cells as the last. More is better.
    """

    separator: str
    index: int
    fitting_lines: int


def find_header(lines: list[str]) -> Header:
    """Find the separator and the header of a table from its first lines, of which at least one must hold text.

    Tabs are taken if they give a table at all. Otherwise the separator that fits most lines is. If none gives two
    columns, the table has one, headed by the first line that is not a comment.
    """
    tabbed = _header_under("\t", lines)
    if tabbed is not None:
        return tabbed

    candidates = [_header_under(separator, lines) for separator in _OTHER_SEPARATORS]
    headers = [header for header in candidates if header is not None]
    if headers:
        return max(headers, key=attrgetter("fitting_lines"))

    with_text = [index for index, line in enumerate(lines) if line.strip()]
    uncommented = [index for index in with_text if not is_comment(lines[index])]
    first = uncommented[0] if uncommented else with_text[0]
    return Header("\t", index=first, fitting_lines=len(with_text))


def _header_under(separator: str, lines: list[str]) -> Header | None:
    """Find the header, supposing that this is the separator. Return None if it gives no table of several columns."""
    if not any(separator in line for line in lines):
        return None
    split_lines = _SplitLines(lines, separator)
    width = split_lines.table_width()
    if width is None:
        return None
    index = split_lines.header_index(width)
    return Header(separator, index, split_lines.count_fitting(index))


class _SplitLines:
    """The first lines of a file, split at one possible separator.

    Attributes:
        rows: The cells of each line that has any text in them, by the line's index.
        uncommented: The indices of the rows that are not comments, or of all rows if all look like comments.
        later: The last two thirds of those indices. Titles stand at the top, so these rows show the table's shape.
    """

    def __init__(self, lines: list[str], separator: str) -> None:
        self.lines = lines
        self.separator = separator
        self.rows: dict[int, list[str]] = {}
        for index, line in enumerate(lines):
            cells = split(line, separator)
            if any(cells):
                self.rows[index] = cells
        uncommented = [index for index, cells in self.rows.items() if not is_comment(cells[0])]
        self.uncommented = uncommented or list(self.rows)
        self.later = self.uncommented[len(self.uncommented) // 3 :]

    def table_width(self) -> int | None:
        """Estimate the number of columns, or return None if the rows are no table of at least two."""
        later_rows = [self.rows[index] for index in self.later]
        if not later_rows:
            return None
        if self.separator == " " and any(cells[0].endswith((",", ";")) for cells in later_rows):
            return None  # The spaces only follow the true separator, as in "a, 1, 2".

        rows_by_width = Counter(map(filled_width, later_rows))
        highest_count = max(rows_by_width.values())
        usual_width = max(width for width, count in rows_by_width.items() if count == highest_count)
        if usual_width >= 2:
            return usual_width

        # All but the first column may be empty, as long as the header names them.
        header_width = filled_width(self.rows[self.uncommented[0]])
        if header_width >= 2 and all(len(cells) >= header_width for cells in later_rows):
            return header_width
        return None

    def header_index(self, width: int) -> int:
        """Find the header: the first row that is neither comment nor title or, if that holds data, the row above.

        The row above must be wide enough to head a table of `width` columns. It can have been passed over in two ways.
        "#gene" looks like a comment. And R writes no heading over its row names, so its header of a single column is
        one cell, which looks like a title.
        """
        first = next(index for index in self.uncommented if not self._is_title(index, width))
        above = max((index for index in self.rows if index < first), default=None)
        if above is None or not _could_head(self.rows[above], width):
            return first
        rows_below = [self.rows[index] for index in self.uncommented if index > first]
        return above if _is_data(self.rows[first], rows_below) else first

    def count_fitting(self, header_index: int) -> int:
        """Score this separator: count the rows, from the header on, with as many cells as the last that is no comment.

        The header may have one fewer, as R writes it, or one more, as after a trailing separator.
        """
        expected = len(self.rows[self.later[-1]])
        count = sum(len(cells) == expected for index, cells in self.rows.items() if index > header_index)
        if abs(len(self.rows[header_index]) - expected) <= 1:
            count += 1
        return count

    def _is_title(self, index: int, width: int) -> bool:
        """Tell whether a row looks like a title above a table of this width, and not like a part of it.

        It does if it fills one cell or under half of the width, or is too short and has an empty line below it.
        """
        filled = filled_width(self.rows[index])
        if filled < 2 or 2 * filled < width:
            return True
        if filled == width:
            return False
        is_above_empty_line = index + 1 not in self.rows
        if filled < width and is_above_empty_line:
            return True

        # Split at spaces or commas, a sentence has any number of cells.
        if self.separator == " ":
            is_near_the_top = index < self.later[0]
            return is_near_the_top and not _could_head(self.rows[index], width)
        if self.separator == ",":  # "Liver, day 3, counts" has a space after each comma, and most tables have none.
            has_spaced_commas = self.lines[index].count(", ") == filled - 1
            table_has_spaced_commas = ", " in self.lines[self.later[-1]]
            return has_spaced_commas and not table_has_spaced_commas
        return False


def _could_head(cells: list[str], width: int) -> bool:
    """Tell whether a row is as wide as a header of `width` columns, or one cell short, as R writes it."""
    return filled_width(cells) in (width - 1, width)


def _is_data(cells: list[str], rows_below: list[list[str]]) -> bool:
    """Tell whether a row holds data rather than headings.

    It does if one of its cells recurs further down the same column, as a heading would not. It also does if all its
    cells but the first are numbers or missing values.
    """
    for row in rows_below:
        for cell, cell_below in zip(cells, row, strict=False):
            if cell and cell == cell_below:
                return True
    return all(is_number(cell) for cell in cells[1:] if cell not in MISSING)
