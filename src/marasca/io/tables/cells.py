"""A line of delimited text to its cells, and what a single cell spells.

Find the separator and the header of a table from its first lines.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from marasca.missing_values import MISSING

# Parts the cells of a record. No text holds it, so a record splits without regard to quotes.
BREAK = "\0"

_NUMBER = re.compile(r"[-+−]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+−]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
_OPEN_QUOTE = re.compile(r' *"(?:[^"]|"")*+\Z')
_INNER_QUOTE = re.compile(r'""|\\"(?!")')
_SPACES = re.compile("  +")


def is_number(cell: str) -> bool:
    """Whether the cell spells a number, with either decimal mark."""
    return _NUMBER.fullmatch(cell) is not None


def bare_heading(cell: str) -> str:
    """The form in which headings are compared: lower case, without punctuation."""
    return re.sub(r"[\W_]", "", cell.casefold())


def are_row_numbers(cells: Sequence[str]) -> bool:
    """Whether a column only numbers the rows, as R and pandas do by default. Entrez IDs have gaps, and none is 0.

    >>> are_row_numbers(["2", "1", "3"]), are_row_numbers(["7", "0"]), are_row_numbers(["1", "2", "9"])
    (True, True, False)
    """
    return all(map(str.isdecimal, cells)) and ("0" in cells or set(cells) == set(map(str, range(1, len(cells) + 1))))


def to_record(line: str, separator: str) -> str | None:
    """Unquote a line and put `BREAK` between its cells. Return None where a quote is still open at its end.

    A run of spaces is one separator. A quote counts only around a whole cell.
    """
    if separator == " ":
        line = line.strip()
    last_quote = line.rfind('"')
    if last_quote > 0 and line[0] == line[-1] == '"':
        record = line[1:-1].replace(f'"{separator}"', BREAK)
        if '"' not in record:
            return record
    cells, position = [], 0
    while position <= last_quote:
        match = _cell_pattern(separator).match(line, position)
        assert match is not None
        if match["quoted"] is not None:
            cells.append(_INNER_QUOTE.sub('"', match["quoted"]))
        elif _OPEN_QUOTE.match(line, position):
            return None
        else:
            cells.append(match["bare"])
        if not match["end"]:
            return BREAK.join(cells)
        position = match.end()
    rest = line[position:]
    if separator == " " and "  " in rest:
        rest = _SPACES.sub(" ", rest)
    # On ASCII, translate is several times faster than replace.
    cells.append(rest.translate({ord(separator): BREAK}) if rest.isascii() else rest.replace(separator, BREAK))
    return BREAK.join(cells)


def split(line: str, separator: str) -> list[str]:
    """Return the trimmed cells of one line, in which a quote that never closes is an ordinary character.

    >>> split('a , "b,c",5" disk,', ",")
    ['a', 'b,c', '5" disk', '']
    """
    record = to_record(line, separator)
    return [cell.strip() for cell in (line.split(separator) if record is None else record.split(BREAK))]


def filled_width(cells: list[str]) -> int:
    """Count the cells up to the last that is not empty."""
    return next((width for width in range(len(cells), 0, -1) if cells[width - 1]), 0)


@cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    # Spreadsheets double an inner quote; R's write.table puts a backslash before it.
    quoted = r' *"(?P<quoted>(?:[^"]|""|(?<=\\)")*?)"'
    end = " +" if separator == " " else f" *[{separator}]"
    return re.compile(rf"(?:{quoted}|(?P<bare>[^{separator}]*))(?:(?P<end>{end})| *\Z)")


@dataclass(frozen=True)
class Header:
    """Where a table starts. `fitting` counts the lines that this reading explains."""

    separator: str
    index: int
    fitting: int


def find_header(lines: list[str]) -> Header:
    """Choose the separator that explains most lines. One line at least must hold text."""
    if tabbed := _under(lines, "\t"):
        return tabbed
    readings = [header for separator in ";,| " if (header := _under(lines, separator))]
    if readings:
        return max(readings, key=lambda header: header.fitting)
    texts = [index for index, line in enumerate(lines) if line.strip()]
    return Header("\t", next((index for index in texts if not is_comment(lines[index])), texts[0]), len(texts))


def is_comment(text: str) -> bool:
    """Whether a line, or its first cell, starts as a comment does."""
    return text.lstrip(' "').startswith("#")


def _under(lines: list[str], separator: str) -> Header | None:
    if not any(separator in line for line in lines):
        return None
    rows = {index: cells for index, line in enumerate(lines) if any(cells := split(line, separator))}
    body = [index for index, cells in rows.items() if not is_comment(cells[0])] or list(rows)
    if not body:
        return None
    later = [rows[index] for index in body[len(body) // 3 :]]
    if separator == " " and any(cells[0].endswith((",", ";")) for cells in later):
        return None
    width = max(Counter(map(filled_width, later)).items(), key=lambda item: item[::-1])[0]
    if width < 2:
        # All but the first column may be empty, as long as the header names them.
        width = filled_width(rows[body[0]])
        if width < 2 or any(len(cells) < width for cells in later):
            return None

    def is_title(index: int) -> bool:
        filled = filled_width(rows[index])
        set_apart = index + 1 not in rows and filled < width
        # Split on spaces or commas, a sentence has any number of cells.
        prose = separator == " " and filled not in (width - 1, width) and index < body[len(body) // 3]
        prose |= separator == "," and lines[index].count(", ") == filled - 1 and ", " not in lines[body[-1]]
        return filled < 2 or 2 * filled < width or set_apart or (prose and filled != width)

    start = next(index for index in body if not is_title(index))
    above = max((index for index in rows if index < start), default=None)
    below = [rows[index] for index in body if index > start]
    # A header may pass for a comment ("#gene"), or for a title where R wrote a single column.
    if above is not None and filled_width(rows[above]) in (width - 1, width) and _is_data(rows[start], below):
        start = above
    fitting = sum(
        abs(len(cells) - len(later[-1])) <= (index == start) for index, cells in rows.items() if index >= start
    )
    return Header(separator, start, fitting)


def _is_data(cells: list[str], below: list[list[str]]) -> bool:
    """Whether a row resembles those below it: it holds only numbers, or repeats one of their values."""
    values = [cell for cell in cells[1:] if cell not in MISSING]
    repeats = any(cell and cell == other for row in below for cell, other in zip(cells, row, strict=False))
    return repeats or all(map(is_number, values))
