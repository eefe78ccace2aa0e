"""A worksheet of an xlsx workbook as tab-separated lines, so that it is read as its export would be."""

import datetime
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import IO, Any

from marasca.errors import FileInputError, foreign_faults, listing, suggestion
from marasca.io.limits import check_limit
from marasca.io.tables.cells import filled_width
from marasca.io.tables.workbook_parts import find_sheet_part, find_workbook_part, needs_recalculation
from marasca.io.text import FilePath, normalised, read_start

MAX_WORKSHEETS = 2**32
# Everything but the worksheets is held in memory.
MAX_OTHER_PARTS = 2**28
MAX_PACKING = 200
MAX_ROWS = 2**20

_CHUNK_BYTES = 2**20
_NEEDS_QUOTES = re.compile('[\t\n",;| ]')
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):\1(\d+)"')
_FORMULA = re.compile(rb'<c( [^>]*?\br="(\w+)"[^>]*)>\s*<f\b[^>]*(?:/>|>[^<]*</f>)\s*(<v ?/?>)?([^<]*)(?:</v>|</c>)')
_FAR_ROW = re.compile(rb'<row r="(\d{7,12})"')
_PREFIXED_ROOT = re.compile(rb"<([\w.-]+:)worksheet\b")


def is_workbook(path: FilePath) -> bool:
    """Whether the file is a zip archive, as xlsx is."""
    return read_start(path).startswith(b"PK\x03\x04")


@contextmanager
def open_workbook(path: FilePath, notes: list[str], worksheet: str | None) -> Iterator[Iterator[str]]:
    """Stream one line for each row of the named worksheet, or of the only one that holds a table."""
    import openpyxl  # slow to import, and most studies have no workbook

    with ExitStack() as stack:
        with _explained(path):
            file = stack.enter_context(Path(path).open("rb"))
            archive = stack.enter_context(zipfile.ZipFile(file))
            _check_size(path, archive.infolist())
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some writers state too small a range, which would cut the table.
            sheet = _choose(path, book.worksheets, worksheet)
            workbook_part = find_workbook_part(archive)
            with archive.open(find_sheet_part(archive, workbook_part, sheet.title)) as markup:
                merged = _survey(path, markup, is_stale=needs_recalculation(archive, workbook_part))
        if others := [other.title for other in book.worksheets if other is not sheet]:
            notes.append(f"{path}: read the worksheet {sheet.title!r}, not {listing(others)}.")
        if merged:
            notes.append(f"{path}: a cell that is merged over several rows gave its value to each of them.")
        yield _lines(path, sheet, merged)


def _check_size(path: FilePath, parts: list[zipfile.ZipInfo]) -> None:
    """The stated sizes can be trusted, since zipfile reads no further."""
    total = sum(part.file_size for part in parts)
    held = sum(part.file_size for part in parts if "/worksheets/" not in part.filename)
    packed = Path(path).stat().st_size
    if total > min(MAX_WORKSHEETS, max(MAX_PACKING * packed, 2**24)) or held > MAX_OTHER_PARTS:
        raise FileInputError(
            f"{path}: it unpacks from {packed:,} to {total:,} bytes, which is over the limit for a workbook. "
            "Save the table as TSV."
        )


def _choose(path: FilePath, sheets: list[Any], name: str | None) -> Any:
    """Return the worksheet of this name or, without a name, the only one that holds a table."""
    if not sheets:
        raise FileInputError(
            f"{path}: it has no worksheet that can be read. If it was saved as a Strict Open XML Spreadsheet, "
            "save it again as an ordinary Excel workbook (xlsx), or as TSV."
        )
    if name is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == name.strip().casefold():
                return sheet
        raise FileInputError(f"{path}: there is no worksheet {name!r}. {suggestion(name, [s.title for s in sheets])}")
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    filled = {sheet: [sum(cell is not None for cell in row) for row in islice(sheet.values, 50)] for sheet in visible}
    tables = [sheet for sheet in visible if sum(count > 1 for count in filled[sheet]) > 1]
    candidates = tables or [sheet for sheet in visible if any(filled[sheet])] or visible[:1]
    if len(candidates) > 1:
        raise FileInputError(
            f"{path}: the worksheets {listing(sheet.title for sheet in candidates)} each hold a table. Save the one "
            "to read in a file of its own, or name it as `worksheet` (`samples_worksheet` for a sample sheet)."
        )
    return candidates[0]


def _survey(path: FilePath, markup: IO[bytes], is_stale: bool) -> dict[int, set[int]]:
    """Give, by row, the columns that are merged with the row above. openpyxl's streaming mode would leave them empty,
    as it does a formula that was never computed. A writer that cannot compute may store 0, and mark the book stale."""
    from openpyxl.utils import column_index_from_string

    merged, tail, rows, spanned = defaultdict(set), b"", 0, 0
    results: dict[bytes, bytes] = {}
    for chunk in _plain_chunks(markup):
        text, tail = tail + chunk, chunk[-(2**14) :]
        rows += chunk.count(b"<row")
        check_limit(path, max([rows, *map(int, _FAR_ROW.findall(text))]), MAX_ROWS, "rows")
        for kind, cell, stored, result in _FORMULA.findall(text) if b"<f" in text else ():
            if not (stored and b'"str"' in kind and not result):  # Else it gave an empty text.
                results.setdefault(result if result in (b"", b"0") else b"other", cell)
        for column, top, bottom in _MERGED.findall(text):
            check_limit(path, spanned := spanned + abs(int(bottom) - int(top)), 2 * MAX_ROWS, "merged cells")
            for row in range(int(top) + 1, min(int(bottom), MAX_ROWS) + 1):
                merged[row].add(column_index_from_string(column.decode()) - 1)
    if cell := results.get(b"0" if is_stale and results.keys() == {b"0"} else b""):
        raise FileInputError(
            f"{path}, cell {cell.decode()}: the formula has no stored result. "
            "Open the workbook in a spreadsheet program, recalculate and save it."
        )
    return merged


def _plain_chunks(markup: IO[bytes]) -> Iterator[bytes]:
    """Yield a worksheet's markup in pieces, with `<row>` where some writers put a prefix, as in `<x:row>`."""
    chunk = markup.read(_CHUNK_BYTES)
    root = _PREFIXED_ROOT.search(chunk)
    while chunk:
        unfinished = b""
        following = markup.read(_CHUNK_BYTES)
        if root:
            prefix = root[1]
            last_tag = chunk.rfind(b"<", -len(b"</" + prefix))
            if following and last_tag >= 0:  # Its prefix may be cut in two, so it goes with the next piece.
                chunk, unfinished = chunk[:last_tag], chunk[last_tag:]
            chunk = chunk.replace(b"<" + prefix, b"<").replace(b"</" + prefix, b"</")
        yield chunk
        chunk = unfinished + following


def _lines(path: FilePath, sheet: Any, merged: dict[int, set[int]]) -> Iterator[str]:
    width, number = 0, 0
    above: list[str] = []
    with closing(sheet.iter_rows()) as rows:
        while True:
            with _explained(path):
                if (row := next(rows, None)) is None:
                    return
                cells = [_text(cell) for cell in row]
            check_limit(path, number := number + 1, MAX_ROWS, "rows")
            cells += [""] * (width - len(cells))
            for column in merged.get(number, ()):
                cells[column : column + 1] = above[column : column + 1]
            width = max(width, filled_width(cells))
            above = cells[:width]
            yield "\t".join(above) + "\n"


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        if value % 1 or not abs(value) < 2**53:
            return repr(value)
        # An identifier such as 001 is stored as 1, with its zeros in the format.
        digits = cell.number_format
        return f"{int(value):0{1 if digits.strip('0') else len(digits)}d}"
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    text = normalised(str(value)).replace("\r\n", "\n")
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _explained(path: FilePath) -> AbstractContextManager[None]:
    cause = f"{path}: this zip archive is damaged or not an Excel workbook"
    return foreign_faults(cause, "Unpack it, or save the table again as xlsx or TSV.")
