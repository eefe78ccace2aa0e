"""Reading the cells of a table as correctly rounded numbers.

The decimal *mark* may be a point or a comma, but must be the same throughout a file. Either could also set thousands
apart, so a file is refused where its numbers leave that in doubt.

A table hands out its rows in *blocks*, each the text of some consecutive rows. `cells` is a flat Arrow array of the
wanted cells of one block, row after row, and in the file's order within a row.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from marasca.arrays import Floats, Integers
from marasca.errors import FileInputError
from marasca.io.limits import BYTES_PER_VALUE, check_limit, check_memory
from marasca.io.tables.cells import EXCERPT_LENGTH, is_number
from marasca.io.tables.table import Block, Table
from marasca.missing_values import MISSING

# "1,234" and "1.234" may each be a fraction or a whole number with its thousands set apart.
_MAYBE_THOUSANDS = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_THREE_DIGITS = r"^ *[0-9]{3} *$"

# The memory limit is looked up again whenever the values have grown by this much, and not for every block.
_BYTES_BETWEEN_MEMORY_CHECKS = 2**28
# A cast that fails is slow, so this many cells are tried alone before a whole block is.
_TRIAL_CELLS = 2000


def read_numbers(
    table: Table, columns: Sequence[int], labels: Sequence[int], max_rows: int
) -> tuple[Floats, list[list[str]]]:
    """Read a whole table, taking the columns at the positions `columns` as numbers and those at `labels` as text.

    Positions count from 0. `columns` must be distinct, in any order, and there must be at least one. The table's rows
    are used up, and its notes may grow. `FileInputError` is raised for a cell that is neither a number nor missing, for
    more than `max_rows` rows, and for values that do not fit in memory.

    Returns:
        The numbers as rows × `columns`, with NaN where missing, and the text of each column in `labels`. Numbers have
        double precision, unless the file stores them all in single precision.
    """
    stored = table.stored_numbers(columns, labels, max_rows)
    if stored is not None:
        return stored

    parser = _NumberParser(table, np.array(columns))
    label_texts: list[list[str]] = [[] for _ in labels]
    # A bytearray grows in place, where joining the blocks at the end would hold the matrix twice.
    data = bytearray()
    bytes_at_last_check = 0
    for block in table.blocks():
        data += parser.parse(block).data.cast("B")
        rows = len(data) // (BYTES_PER_VALUE * len(columns))
        check_limit(table.path, rows, max_rows, "rows")
        if len(data) > bytes_at_last_check + _BYTES_BETWEEN_MEMORY_CHECKS:
            bytes_at_last_check = len(data)
            check_memory(table.path, len(data))
        for texts, label in zip(label_texts, labels, strict=True):
            texts += block.text(label)
    parser.confirm_decimal_mark()

    values = np.frombuffer(data, dtype=np.float64).reshape(-1, len(columns))
    last_column = len(table.columns) - 1
    if table.lacks_last_line_end and last_column in columns:
        last_column_values = values[:, list(columns).index(last_column)]
        _check_last_value(table, last_block=block, last_column_values=last_column_values)
    return values, label_texts


def _check_last_value(table: Table, last_block: Block, last_column_values: Floats) -> None:
    """Check the last cell of a file that has no last line end, and so may have been cut short.

    The file is refused if that cell is empty and is its column's only missing value. Otherwise a note is appended to
    `table.notes`. `last_column_values` holds the numbers of the table's last column, for all rows.
    """
    place = f"{table.path}, line {last_block.lines[-1]}"
    last_cell = last_block.text(len(table.columns) - 1)[-1]
    if not last_cell and np.isnan(last_column_values).sum() == 1:
        raise FileInputError(f"{place}: the file stops before its last value. Copy it again, or write NA there.")
    table.notes.append(f"{place}: there is no line end. Check that the last value, {last_cell}, is whole.")


class _NumberParser:
    """A parser for some columns of a table, block by block, which gathers evidence on the decimal mark as it goes.

    Attributes:
        columns: The positions of the columns, in the order in which they are wanted.
        columns_in_file_order: The same positions, sorted.
        to_wanted_order: For each of `columns`, its index in `columns_in_file_order`.
        first_cell_by_mark: For each mark that was met, a description of the first cell with it, for messages.
        is_surely_decimal: Whether some cell has its mark where no thousands separator could stand, as in "0.5".
        has_three_digit_integers: Whether a cell such as "512" stands among those with a mark. Counts with their
            thousands set apart look so.
    """

    def __init__(self, table: Table, columns: Integers) -> None:
        self.table = table
        self.columns = columns
        self.columns_in_file_order = np.sort(columns)
        self.to_wanted_order = np.argsort(np.argsort(columns))
        self.first_cell_by_mark: dict[str, str] = {}
        self.is_surely_decimal = False
        self.has_three_digit_integers = False

    def parse(self, block: Block) -> Floats:
        """Return a block's numbers as rows × `columns`, with NaN where missing."""
        if not self.first_cell_by_mark:  # Until a mark is met, the table may hold counts, which have a faster way.
            integers = block.integers(self.columns)
            if integers is not None:
                return integers.astype(np.float64)

        cells = block.take(self.columns_in_file_order)
        numbers = None
        if _as_floats(cells[:_TRIAL_CELLS]) is not None:
            numbers = _as_floats(cells)
        if numbers is None:
            numbers = _as_floats(_in_plain_spelling(cells))
        if numbers is None:
            message = (
                f"{self._describe_cell(block, cells, _find_first_word(cells))} is not a number. "
                "Write plain numbers without units or thousands separators, and NA for a missing value."
            )
            raise FileInputError(message)

        self._record_marks(block, cells)
        in_file_order = numbers.to_numpy(zero_copy_only=False).reshape(-1, len(self.columns))
        return in_file_order.take(self.to_wanted_order, axis=1)

    def confirm_decimal_mark(self) -> None:
        """Refuse the file if, with all blocks parsed, its mark could as well set thousands apart. Note a comma.

        The mark is in doubt only if every cell that has it is like "1,234" or "1.234". Even then, there must also be
        whole numbers of three digits, or the mark must be a comma in a file whose cells are not parted by semicolons.
        """
        for mark, first_cell in self.first_cell_by_mark.items():
            # Spreadsheets that write decimal commas put semicolons between the cells.
            is_unexpected_comma = mark == "," and self.table.separator != ";"
            if (self.has_three_digit_integers or is_unexpected_comma) and not self.is_surely_decimal:
                message = (
                    f"{first_cell} may be a fraction or a whole number with a thousands separator. "
                    "Save the table without thousands separators, and with decimal points if it holds fractions."
                )
                raise FileInputError(message)
            if mark == ",":
                self.table.notes.append(f"{self.table.path}: commas in numbers were read as decimal marks.")

    def _record_marks(self, block: Block, cells: pa.Array) -> None:
        """Add what these cells show of the decimal mark to the evidence, and refuse a file that uses both marks."""
        text = _all_bytes(cells)
        for mark in ".,":
            is_settled = mark in self.first_cell_by_mark and self.is_surely_decimal
            if mark.encode() not in text or is_settled:
                continue
            has_mark = pc.match_substring(cells, mark)
            first_index = pc.index(has_mark, True).as_py()
            self.first_cell_by_mark.setdefault(mark, self._describe_cell(block, cells, first_index))

            marked_cells = pc.utf8_trim_whitespace(cells.filter(has_mark))
            if not pc.all(pc.match_substring_regex(marked_cells, _MAYBE_THOUSANDS)).as_py():
                self.is_surely_decimal = True
            if pc.any(pc.match_substring_regex(cells, _THREE_DIGITS)).as_py():
                self.has_three_digit_integers = True

        if len(self.first_cell_by_mark) > 1:
            message = (
                f"{self.first_cell_by_mark[',']} has a comma, but {self.first_cell_by_mark['.']} has a point. "
                "Use one decimal mark throughout, and no thousands separators."
            )
            raise FileInputError(message)

    def _describe_cell(self, block: Block, cells: pa.Array, index: int) -> str:
        """Give the file, line, column and text of `cells[index]`, for a message."""
        row, column = divmod(index, len(self.columns))
        heading = self.table.columns[self.columns_in_file_order[column]]
        shown = cells[index].as_py().strip()[:EXCERPT_LENGTH]
        return f"{self.table.path}, line {block.lines[row]}, column {heading!r}: {shown!r}"


def _as_floats(cells: pa.Array) -> pa.Array | None:
    """Parse the cells as they stand, or return None if Arrow cannot read one of them."""
    try:
        return cells.cast(pa.float64())
    except pa.ArrowInvalid:
        return None


def _in_plain_spelling(cells: pa.Array) -> pa.Array:
    """Respell cells as Arrow reads them: trimmed, with decimal points and ASCII minus signs, and null if missing."""
    cells = pc.utf8_trim_whitespace(cells)
    text = _all_bytes(cells)
    for odd, plain in ((",", "."), ("−", "-")):
        if odd.encode() in text:
            cells = pc.replace_substring(cells, odd, plain)
    is_missing = pc.is_in(cells, pa.array(sorted(MISSING)))
    return pc.if_else(is_missing, None, cells)


def _find_first_word(cells: pa.Array) -> int:
    """Return the index of the first cell that is neither a number nor missing, or 0 if there is none."""
    for index, cell in enumerate(cells.to_pylist()):
        text = cell.strip()
        if text not in MISSING and not is_number(text):
            return index
    return 0


def _all_bytes(cells: pa.Array) -> bytes:
    """Return the text of all cells run together, in which one search tells whether any holds a character."""
    _validity, _offsets, text = cells.buffers()
    return text.to_pybytes()
