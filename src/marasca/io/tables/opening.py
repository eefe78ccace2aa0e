"""The one way into every table: delimited text, an Excel workbook or Parquet."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from itertools import islice

from marasca.errors import FileInputError
from marasca.io.tables.delimited import DelimitedTable
from marasca.io.tables.parquet import is_parquet, open_parquet
from marasca.io.tables.table import Table
from marasca.io.tables.workbook import is_workbook, open_workbook
from marasca.io.text import FilePath, open_text

_HEAD_LINES = 20
_SEARCHED_LINES = 1000


@contextmanager
def open_table(path: FilePath, worksheet: str | None = None, *, ragged: bool = False) -> Iterator[Table]:
    """Open a table for streaming. `ragged` rows may leave out their last cells."""
    if worksheet is None and is_parquet(path):
        with open_parquet(path) as table:
            yield table
    else:
        notes: list[str] = []
        with open_lines(path, notes, worksheet) as lines:
            yield DelimitedTable(path, lines, notes, ragged=ragged)


def open_lines(path: FilePath, notes: list[str], worksheet: str | None = None) -> AbstractContextManager[Iterator[str]]:
    """Stream the lines of a text file, or the rows of a worksheet as tab-separated lines."""
    if is_workbook(path):
        return open_workbook(path, notes, worksheet)
    if worksheet is not None:
        raise FileInputError(f"{path}: this is not an xlsx workbook, so it has no worksheet {worksheet!r}. Name none.")
    return open_text(path, notes)


def read_head(path: FilePath, worksheet: str | None = None) -> list[str]:
    """Return the starts of the first lines that hold text, unquoted and with single spaces between their cells."""
    head = []
    with open_table(path) if is_parquet(path) else open_lines(path, [], worksheet) as content:
        for line in ["\t".join(content.columns)] if isinstance(content, Table) else islice(content, _SEARCHED_LINES):
            if words := line[:500].translate(str.maketrans('",;|', "    ")).split():
                head.append(" ".join(words))
            if len(head) == _HEAD_LINES:
                break
    return head


def read_columns(table: Table) -> tuple[list[int], list[list[str]]]:
    """Read a small table whole: the line number of each row, and the text of each column."""
    table.require_distinct_names()
    blocks = list(table.blocks())
    columns = [[cell for block in blocks for cell in block.text(column)] for column in range(len(table.columns))]
    return [line for block in blocks for line in block.lines], columns
