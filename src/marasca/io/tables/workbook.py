"""Reading a worksheet of an xlsx workbook as tab-separated lines, so that it is treated as its export would be.

openpyxl streams the cells. In that mode it gives an empty cell both for a merged one and for a formula that was never
computed, so the worksheet's XML is searched for those two first.
"""

import datetime
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from itertools import count, islice
from pathlib import Path
from typing import IO, Any

from marasca.errors import FileInputError, OptionInputError, foreign_faults, listing, suggestion
from marasca.io.limits import check_limit
from marasca.io.tables.cells import EXACT_INTEGERS_BELOW, filled_width
from marasca.io.tables.workbook_parts import find_sheet_part, find_workbook_part, needs_recalculation
from marasca.io.text import ZIP_SIGNATURE, FilePath, normalised, read_start

# A workbook is a zip archive, and a small one can unpack to far more than could be read. These limits are in bytes.
_MAX_UNPACKED = 2**32
# Everything but the worksheets is held in memory.
_MAX_OUTSIDE_WORKSHEETS = 2**28
# Above a size that is harmless anyway, a workbook may unpack to only so many times its packed size.
_HARMLESS_UNPACKED = 2**24
_MAX_PACKING_RATIO = 200

# Excel's own limit.
_MAX_ROWS = 2**20
# Each cell that is merged with the one above it is held in memory. This allows for two whole columns.
_MAX_MERGED_CELLS = 2 * _MAX_ROWS

# Whether a worksheet holds a table is judged by its first rows, so that the others need not be read whole.
_ROWS_TO_TELL_A_TABLE = 50

# The XML is searched in chunks. Each search repeats the end of the chunk before, to find an element that was cut.
_CHUNK_BYTES = 2**20
_OVERLAP_BYTES = 2**14

_NEEDS_QUOTES = re.compile('[\t\n",;| ]')
# A range of merged cells within one column, such as A2:A5.
_MERGED_RANGE = re.compile(rb'mergeCell ref="(?P<column>[A-Z]+)(?P<top>\d+):(?P=column)(?P<bottom>\d+)"')
# A cell with a formula, such as <c r="B2"><f>A2*2</f><v>6</v></c>.
_FORMULA_CELL = re.compile(
    rb'<c(?P<attributes> [^>]*?\br="(?P<address>\w+)"[^>]*)>\s*'
    rb"<f\b[^>]*(?:/>|>[^<]*</f>)\s*"
    rb"(?P<value_tag><v ?/?>)?(?P<result>[^<]*)(?:</v>|</c>)"
)
# A row whose number has enough digits to be past `_MAX_ROWS`.
_FAR_ROW = re.compile(rb'<row r="(\d{7,12})"')
_PREFIXED_ROOT = re.compile(rb"<(?P<prefix>[\w.-]+:)worksheet\b")


def is_workbook(path: FilePath) -> bool:
    """Tell whether the file is a zip archive, as xlsx is."""
    return read_start(path).startswith(ZIP_SIGNATURE)


@contextmanager
def open_workbook(path: FilePath, notes: list[str], worksheet: str | None) -> Iterator[Iterator[str]]:
    """Open the named worksheet, or the only one that holds a table, as an iterator with a line for each row.

    A line has tabs between its cells. Remarks for the user are appended to `notes`.
    """
    import openpyxl  # slow to import, and most studies have no workbook

    with ExitStack() as stack:
        with _explained_errors(path):
            file = stack.enter_context(Path(path).open("rb"))
            archive = stack.enter_context(zipfile.ZipFile(file))
            _check_unpacked_size(path, archive.infolist())
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some writers state too small a range, which would cut the table.
            sheet = _choose_worksheet(path, book.worksheets, worksheet)
            workbook_part = find_workbook_part(archive)
            with archive.open(find_sheet_part(archive, workbook_part, sheet.title)) as markup:
                survey = _MarkupSurvey(path, is_stale=needs_recalculation(archive, workbook_part))
                survey.search(markup)
            survey.require_formula_results()

        other_titles = [other.title for other in book.worksheets if other is not sheet]
        if other_titles:
            notes.append(f"{path}: read the worksheet {sheet.title!r}, not {listing(other_titles)}.")
        if survey.merged_columns_by_row:
            notes.append(f"{path}: a cell that is merged over several rows gave its value to each of them.")
        yield _lines(path, sheet, survey.merged_columns_by_row)


def _check_unpacked_size(path: FilePath, parts: list[zipfile.ZipInfo]) -> None:
    """Refuse an archive that unpacks to too much. The sizes that it states hold, since zipfile reads no further."""
    unpacked = sum(part.file_size for part in parts)
    outside_worksheets = sum(part.file_size for part in parts if "/worksheets/" not in part.filename)
    packed = Path(path).stat().st_size
    plausible = max(_MAX_PACKING_RATIO * packed, _HARMLESS_UNPACKED)
    if unpacked > min(_MAX_UNPACKED, plausible) or outside_worksheets > _MAX_OUTSIDE_WORKSHEETS:
        message = (
            f"{path}: it unpacks from {packed:,} to {unpacked:,} bytes, which is over the limit for a workbook. "
            "Save the table as TSV."
        )
        raise FileInputError(message)


def _choose_worksheet(path: FilePath, sheets: list[Any], name: str | None) -> Any:
    """Return the worksheet of this name or, without a name, the only one that holds a table."""
    if not sheets:
        message = (
            f"{path}: it has no worksheet that can be read. If it was saved as a Strict Open XML Spreadsheet, "
            "save it again as an ordinary Excel workbook (xlsx), or as TSV."
        )
        raise FileInputError(message)

    if name is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == name.strip().casefold():
                return sheet
        titles = [sheet.title for sheet in sheets]
        # Only the caller knows whether `worksheet` or `samples_worksheet` named it.
        raise OptionInputError(f"{path}: there is no worksheet {name!r}. {suggestion(name, titles)}")

    candidates = _likeliest_worksheets(sheets)
    if len(candidates) > 1:
        message = (
            f"{path}: the worksheets {listing(sheet.title for sheet in candidates)} each hold a table. Save the one "
            "to read in a file of its own, or name it as `worksheet` (`samples_worksheet` for a sample sheet)."
        )
        raise FileInputError(message)
    return candidates[0]


def _likeliest_worksheets(sheets: list[Any]) -> list[Any]:
    """List the worksheets that hold a table; failing that, those that hold anything; failing that, the first.

    A table has at least two rows of at least two values. Hidden worksheets count only if all are hidden.
    """
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    with_table = []
    with_anything = []
    for sheet in visible:
        first_rows = islice(sheet.values, _ROWS_TO_TELL_A_TABLE)
        values_per_row = [sum(value is not None for value in row) for row in first_rows]
        rows_of_several_values = sum(values > 1 for values in values_per_row)
        if rows_of_several_values > 1:
            with_table.append(sheet)
        if any(values_per_row):
            with_anything.append(sheet)
    return with_table or with_anything or visible[:1]


class _MarkupSurvey:
    """A search of a worksheet's XML for merged cells and for formulas without a result.

    Attributes:
        is_stale: Whether the workbook asks to be recalculated when it is opened.
        merged_columns_by_row: By row number from 1, the columns (from 0) whose cell is merged with the one above.
    """

    def __init__(self, path: FilePath, is_stale: bool) -> None:
        self.path = path
        self.is_stale = is_stale
        self.merged_columns_by_row: defaultdict[int, set[int]] = defaultdict(set)
        self._merged_cells = 0
        # The address of the first formula whose stored result is "absent", "zero" or "other".
        self._first_formula_by_result: dict[str, bytes] = {}

    def search(self, markup: IO[bytes]) -> None:
        """Go through the XML, and refuse a worksheet with too many rows or merged cells."""
        rows = 0
        overlap = b""
        for chunk in _chunks_without_prefix(markup):
            text = overlap + chunk
            overlap = chunk[-_OVERLAP_BYTES:]
            rows += chunk.count(b"<row")
            far_row_numbers = [int(number) for number in _FAR_ROW.findall(text)]
            check_limit(self.path, max([rows, *far_row_numbers]), _MAX_ROWS, "rows")
            if b"<f" in text:
                self._record_formulas(text)
            self._record_merged_cells(text)

    def require_formula_results(self) -> None:
        """Refuse the worksheet if the search met a formula that was never computed.

        A writer that cannot compute stores either no result, or 0 for every formula. So zeros are refused too, if all
        formulas have them and the workbook is *stale*: it asks to be recalculated when it is opened.
        """
        all_results_are_zero = self._first_formula_by_result.keys() == {"zero"}
        suspect_result = "zero" if self.is_stale and all_results_are_zero else "absent"
        address = self._first_formula_by_result.get(suspect_result)
        if address:
            message = (
                f"{self.path}, cell {address.decode()}: the formula has no stored result. "
                "Open the workbook in a spreadsheet program, recalculate and save it."
            )
            raise FileInputError(message)

    def _record_formulas(self, text: bytes) -> None:
        """Remember the first formula with each kind of stored result."""
        for attributes, address, value_tag, result in _FORMULA_CELL.findall(text):
            if result == b"0":
                kind = "zero"
            elif result:
                kind = "other"
            elif value_tag and b'"str"' in attributes:
                continue  # The formula was computed, and gave an empty text.
            else:
                kind = "absent"
            self._first_formula_by_result.setdefault(kind, address)

    def _record_merged_cells(self, text: bytes) -> None:
        """Remember each cell but the top one, which holds the value, of each range merged within a single column."""
        from openpyxl.utils import column_index_from_string

        for letters, top, bottom in _MERGED_RANGE.findall(text):
            self._merged_cells += abs(int(bottom) - int(top))
            check_limit(self.path, self._merged_cells, _MAX_MERGED_CELLS, "merged cells")
            for row in range(int(top) + 1, min(int(bottom), _MAX_ROWS) + 1):
                self.merged_columns_by_row[row].add(column_index_from_string(letters.decode()) - 1)


def _chunks_without_prefix(markup: IO[bytes]) -> Iterator[bytes]:
    """Yield a worksheet's XML in pieces, without the prefix that some writers give tags: `<x:row>` becomes `<row>`."""
    chunk = markup.read(_CHUNK_BYTES)
    root = _PREFIXED_ROOT.search(chunk)
    while chunk:
        held_back = b""
        following = markup.read(_CHUNK_BYTES)
        if root:
            prefix = root["prefix"]
            tag_near_end = chunk.rfind(b"<", -len(b"</" + prefix))
            if following and tag_near_end >= 0:  # Its prefix may be cut in two, so it goes with the next piece.
                held_back = chunk[tag_near_end:]
                chunk = chunk[:tag_near_end]
            chunk = chunk.replace(b"<" + prefix, b"<").replace(b"</" + prefix, b"</")
        yield chunk
        chunk = held_back + following


def _lines(path: FilePath, sheet: Any, merged_columns_by_row: dict[int, set[int]]) -> Iterator[str]:
    """Yield each row as a tab-separated line, as wide as the widest so far. Merged cells repeat the value above."""
    width = 0
    above: list[str] = []
    with closing(sheet.iter_rows()) as rows:
        for number in count(1):
            with _explained_errors(path):
                row = next(rows, None)
                if row is None:
                    return
                cells = [_cell_text(cell) for cell in row]
            check_limit(path, number, _MAX_ROWS, "rows")

            cells += [""] * (width - len(cells))
            for column in merged_columns_by_row.get(number, ()):
                if column < len(cells):
                    cells[column] = above[column] if column < len(above) else ""
            width = max(width, filled_width(cells))
            cells = cells[:width]
            yield "\t".join(cells) + "\n"
            above = cells


def _cell_text(cell: Any) -> str:
    """Write a cell's value as in a text file, in quotes if it holds anything that could be taken for a separator."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        is_exact_integer = value % 1 == 0 and abs(value) < EXACT_INTEGERS_BELOW
        if not is_exact_integer:
            return repr(value)
        # An identifier such as 001 is stored as 1, with the format "000".
        number_format = cell.number_format
        is_zero_padded = not number_format.strip("0")
        digits = len(number_format) if is_zero_padded else 1
        return f"{int(value):0{digits}d}"
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")

    text = normalised(str(value)).replace("\r\n", "\n")
    if _NEEDS_QUOTES.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text


def _explained_errors(path: FilePath) -> AbstractContextManager[None]:
    """Turn whatever openpyxl or zipfile raises on a damaged workbook into a `FileInputError`."""
    cause = f"{path}: this zip archive is damaged or not an Excel workbook"
    return foreign_faults(cause, remedy="Unpack it, or save the table again as xlsx or TSV.")
