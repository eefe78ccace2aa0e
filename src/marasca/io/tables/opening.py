"""Opening a file as a table or as lines, whether it is delimited text, an Excel workbook or Parquet.

A table that is already in memory, a `NamedFrame`, can be opened in the place of a file.

The format is told from the file's content, and not from its name. A `Table` offers its column names, a preview of its
first rows, and one pass over all rows, in blocks. Throughout, `worksheet` names the worksheet to read in a workbook.
Naming one for another kind of file is an error, except that `read_head` ignores it for Parquet.
"""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from itertools import islice

from marasca.errors import OptionInputError
from marasca.io.tables.delimited import DelimitedTable
from marasca.io.tables.frames import FrameTable, NamedFrame
from marasca.io.tables.parquet import is_parquet, open_parquet
from marasca.io.tables.table import Table
from marasca.io.tables.workbook import is_workbook, open_workbook
from marasca.io.text import FilePath, open_text

# A layout shows in the starts of a file's first few lines. These keep the look short, however long or empty they are.
_HEAD_LINES = 20
_HEAD_CHARACTERS_PER_LINE = 500
_LINES_SEARCHED_FOR_HEAD = 1000

_PUNCTUATION_TO_SPACES = str.maketrans('",;|', "    ")


@contextmanager
def open_table(path: FilePath | NamedFrame, worksheet: str | None = None, *, ragged: bool = False) -> Iterator[Table]:
    """Open a file as a table, which can be read while the context lasts.

    Args:
        worksheet: The name of the worksheet to read, in a workbook that holds several tables.
        ragged: Whether rows may leave out their last cells, which are then read as empty.
    """
    if isinstance(path, NamedFrame):
        refuse_worksheet(path.path, worksheet)
        yield FrameTable(path)
    elif worksheet is None and is_parquet(path):
        with open_parquet(path) as table:
            yield table
    else:
        notes: list[str] = []
        with open_lines(path, notes, worksheet) as lines:
            yield DelimitedTable(path, lines, notes, ragged=ragged)


def open_lines(path: FilePath, notes: list[str], worksheet: str | None = None) -> AbstractContextManager[Iterator[str]]:
    """Open a text file as an iterator over its lines, or a worksheet as one over its rows, separated by tabs.

    Use the result in a `with` statement. Notes on what was guessed are appended to `notes`. Parquet is refused.
    """
    if is_workbook(path):
        return open_workbook(path, notes, worksheet)
    refuse_worksheet(path, worksheet)
    return open_text(path, notes)


def refuse_worksheet(path: FilePath, worksheet: str | None) -> None:
    """Refuse the name of a worksheet, if one is given, for a source that is no workbook."""
    if worksheet is not None:
        message = f"{path}: this is not an xlsx workbook, so it has no worksheet {worksheet!r}. Name none."
        raise OptionInputError(message)  # Only the caller knows whether `worksheet` or `samples_worksheet` named it.


def read_head(path: FilePath | NamedFrame, worksheet: str | None = None) -> list[str]:
    """Return the starts of a file's first lines that hold text, by which its layout can be recognised.

    A layout is the way in which a tool arranges its file, such as GEO's series matrix. Quotes are removed and
    separators become single spaces, so that every format gives the same text. Parquet and frames give only a header.
    """
    if isinstance(path, NamedFrame) or is_parquet(path):
        with open_table(path) as table:
            return _head_of(["\t".join(table.columns)])
    with open_lines(path, notes=[], worksheet=worksheet) as lines:
        return _head_of(islice(lines, _LINES_SEARCHED_FOR_HEAD))


def read_columns(table: Table) -> tuple[list[int], list[list[str]]]:
    """Read a small table whole, and return the line number of each row and the text of each column.

    The result is `(lines, columns)`, where `columns[j][i]` is the cell of row i in column j. Lines count from 1. In a
    worksheet they are its rows, and in Parquet the header is line 1.

    The cells are trimmed, and the columns are in the order of `table.columns`. A header that repeats a name is refused.
    """
    table.require_distinct_names()
    line_numbers: list[int] = []
    columns: list[list[str]] = [[] for _ in table.columns]
    for block in table.blocks():
        line_numbers += block.lines
        for position, cells in enumerate(columns):
            cells += block.text(position)
    return line_numbers, columns


def _head_of(lines: Iterable[str]) -> list[str]:
    """Reduce the first lines that hold text to their first words, with single spaces between them."""
    head = []
    for line in lines:
        words = line[:_HEAD_CHARACTERS_PER_LINE].translate(_PUNCTUATION_TO_SPACES).split()
        if words:
            head.append(" ".join(words))
        if len(head) == _HEAD_LINES:
            break
    return head
