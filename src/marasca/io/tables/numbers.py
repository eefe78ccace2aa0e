"""The cells of a table to correctly rounded numbers, under one decimal mark for the whole file."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from marasca.arrays import Floats, Integers
from marasca.errors import FileInputError
from marasca.io.limits import check_limit, check_memory
from marasca.io.tables.cells import is_number
from marasca.io.tables.table import Block, Table
from marasca.missing_values import MISSING

# "1,234" and "1.234" may each be a fraction or a whole number with its thousands set apart.
_GROUPED = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_CHECK_BYTES = 2**28


def read_numbers(
    table: Table, columns: Sequence[int], labels: Sequence[int], max_rows: int
) -> tuple[Floats, list[list[str]]]:
    """Read `columns` as rows × columns, with NaN where missing, and `labels` as text. Single precision stays so."""
    if stored := table.stored_numbers(columns, labels, max_rows):
        return stored
    parser = _Parser(table, np.array(columns))
    texts: list[list[str]] = [[] for _ in labels]
    # A bytearray grows in place, where joining the blocks at the end would hold the matrix twice.
    data, checked = bytearray(), 0
    for block in table.blocks():
        data += parser.parse(block).data.cast("B")
        check_limit(table.path, len(data) // (8 * len(columns)), max_rows, "rows")
        if len(data) > checked + _CHECK_BYTES:
            check_memory(table.path, checked := len(data))
        for text, label in zip(texts, labels, strict=True):
            text += block.text(label)
    parser.settle_mark()
    values = np.frombuffer(data, dtype=np.float64).reshape(-1, len(columns))
    if table.unended and (last := len(table.columns) - 1) in columns:
        place = f"{table.path}, line {block.lines[-1]}"
        if not block.text(last)[-1] and np.isnan(values[:, list(columns).index(last)]).sum() == 1:
            raise FileInputError(f"{place}: the file stops before its last value. Copy it again, or write NA there.")
        table.notes.append(
            f"{place}: there is no line end. Check that the last value, {block.text(last)[-1]}, is whole."
        )
    return values, texts


class _Parser:
    def __init__(self, table: Table, wanted: Integers) -> None:
        self.table, self.wanted = table, wanted
        self.columns, self.order = np.sort(wanted), np.argsort(np.argsort(wanted))
        self.first_with: dict[str, str] = {}
        self.surely_decimal = False
        self.whole_hundreds = False

    def parse(self, block: Block) -> Floats:
        if not self.first_with and (whole := block.integers(self.wanted)) is not None:
            return whole.astype(np.float64)
        cells = block.take(self.columns)
        # A cast that fails is slow, so the first cells decide whether to try the block as it stands.
        numbers = None if _cast(cells[:2000]) is None else _cast(cells)
        if numbers is None:
            numbers = _cast(_tidied(cells))
        if numbers is None:
            texts = map(str.strip, cells.to_pylist())
            index = next((i for i, text in enumerate(texts) if text not in MISSING and not is_number(text)), 0)
            raise FileInputError(
                f"{self._place(block, cells, index)} is not a number. "
                "Write plain numbers without units or thousands separators, and NA for a missing value."
            )
        self._watch_marks(block, cells)
        return numbers.to_numpy(zero_copy_only=False).reshape(-1, len(self.order)).take(self.order, axis=1)

    def settle_mark(self) -> None:
        """Refuse a file in which the mark could as well set thousands apart."""
        for mark, place in self.first_with.items():
            doubtful = self.whole_hundreds or (mark == "," and self.table.separator != ";")
            if doubtful and not self.surely_decimal:
                raise FileInputError(
                    f"{place} may be a fraction or a whole number with a thousands separator. "
                    "Save the table without thousands separators, and with decimal points if it holds fractions."
                )
            if mark == ",":
                self.table.notes.append(f"{self.table.path}: commas in numbers were read as decimal marks.")

    def _watch_marks(self, block: Block, cells: pa.Array) -> None:
        data = cells.buffers()[2].to_pybytes()
        for mark in ".,":
            if mark.encode() not in data or (mark in self.first_with and self.surely_decimal):
                continue
            marked = pc.match_substring(cells, mark)
            self.first_with.setdefault(mark, self._place(block, cells, pc.index(marked, True).as_py()))
            grouped = pc.match_substring_regex(pc.utf8_trim_whitespace(cells.filter(marked)), _GROUPED)
            self.surely_decimal |= not pc.all(grouped).as_py()
            # Counts with their thousands set apart stand beside smaller counts that have no mark.
            self.whole_hundreds |= pc.any(pc.match_substring_regex(cells, r"^ *[0-9]{3} *$")).as_py()
        if len(self.first_with) > 1:
            raise FileInputError(
                f"{self.first_with[',']} has a comma, but {self.first_with['.']} has a point. "
                "Use one decimal mark throughout, and no thousands separators."
            )

    def _place(self, block: Block, cells: pa.Array, index: int) -> str:
        row, column = divmod(index, len(self.columns))
        name = self.table.columns[self.columns[column]]
        return f"{self.table.path}, line {block.lines[row]}, column {name!r}: {cells[index].as_py().strip()[:60]!r}"


def _cast(cells: pa.Array) -> pa.Array | None:
    try:
        return cells.cast(pa.float64())
    except pa.ArrowInvalid:
        return None


def _tidied(cells: pa.Array) -> pa.Array:
    cells = pc.utf8_trim_whitespace(cells)
    data = cells.buffers()[2].to_pybytes()
    for odd, plain in ((",", "."), ("−", "-")):
        if odd.encode() in data:
            cells = pc.replace_substring(cells, odd, plain)
    return pc.if_else(pc.is_in(cells, pa.array(sorted(MISSING))), None, cells)
