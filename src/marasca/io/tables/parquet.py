"""Reading a Parquet file as a table. Numbers are taken as they are stored, without passing through text.

A `Table` offers its headings (`columns`), the text of its first rows (`preview`), and all rows in *blocks*, each the
text of some consecutive rows with their line numbers. A block is made from strings with the character `BREAK` (NUL)
between their cells, so no cell may hold that character.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from marasca.arrays import Floats
from marasca.errors import FileInputError, InputError, listing
from marasca.io.limits import MAX_CELLS, MAX_COLUMNS, check_limit, check_memory
from marasca.io.tables.cells import BREAK
from marasca.io.tables.table import PREVIEW_ROWS, Block, Table
from marasca.io.text import PARQUET_SIGNATURE, FilePath, read_start

# Where a column's values come from: its position in the file, or the range that pandas stored in place of an index.
_Source: TypeAlias = int | range

# How many cells become Python strings at a time, which bounds the memory that a block or the preview takes.
_BLOCK_CELLS = 2**17
# Even the widest table gets a preview of a few rows.
_LEAST_PREVIEW_ROWS = 3
# With a buffer, Arrow reads a column piece by piece, so that a preview need not load all of it.
_READ_BUFFER_BYTES = 2**16
# Messages count the header as line 1, as in a text file.
_LINE_OF_FIRST_ROW = 2
# How pandas names the column of an index that has no name.
_UNNAMED_INDEX_PREFIX = "__index_level_"


def is_parquet(path: FilePath) -> bool:
    """Tell whether the file starts as Parquet does."""
    return read_start(path).startswith(PARQUET_SIGNATURE)


@contextmanager
def open_parquet(path: FilePath) -> Iterator[Table]:
    """Open a Parquet file as a table, which can be read while the context lasts."""
    from pyarrow import parquet

    with Path(path).open("rb") as file:
        with _explained_errors(path):
            parquet_file = parquet.ParquetFile(file, pre_buffer=False, buffer_size=_READ_BUFFER_BYTES)
            table = _ParquetTable(path, parquet_file)
        yield table


class _ParquetTable(Table):
    """A table that is read from an open `pyarrow.parquet.ParquetFile`.

    pandas stores its index after the columns, or as a mere range. Here the index comes first, as in a text file.
    So a column's position in the table may differ from that in the file: `_sources` gives the `_Source` of each.
    """

    def __init__(self, path: FilePath, file: Any) -> None:
        self.path = path
        self.notes = []
        self._file = file
        schema = file.schema_arrow
        self._row_count = file.metadata.num_rows
        self._types = schema.types
        names = schema.names
        self._check_shape(names)

        pandas_metadata = schema.pandas_metadata or {}
        self.columns = []
        self._sources: list[_Source] = []
        for heading, source in _arrange_columns(names, pandas_metadata.get("index_columns", []), self._row_count):
            self.columns.append(heading)
            self._sources.append(source)

        affordable_rows = max(_BLOCK_CELLS // len(names), _LEAST_PREVIEW_ROWS)
        preview_rows = min(self._row_count, PREVIEW_ROWS, affordable_rows)
        # One column at a time, since each holds megabytes of buffers while it is being read.
        preview_columns = [_texts(self._read_start(source, preview_rows)) for source in self._sources]
        self.preview = [list(row) for row in zip(*preview_columns, strict=True)]

    def blocks(self) -> Iterator[Block]:
        """Yield all rows as text, some at a time."""
        columns = [self._read_column(source) for source in self._sources]
        rows_per_block = max(_BLOCK_CELLS // len(columns), 1)
        for start in range(0, self._row_count, rows_per_block):
            with _explained_errors(self.path):
                texts = [_texts(column[start : start + rows_per_block]) for column in columns]
                records = [BREAK.join(row) for row in zip(*texts, strict=True)]
            first_line = _LINE_OF_FIRST_ROW + start
            yield Block.of_records(list(range(first_line, first_line + len(records))), records)

    def stored_numbers(
        self, columns: Sequence[int], labels: Sequence[int], max_rows: int
    ) -> tuple[Floats, list[list[str]]] | None:
        """Read `columns` as they are stored, or return None unless all have a numeric type.

        `columns` and `labels` are positions in the table, from 0. A null number becomes NaN. The table is refused if it
        has more than `max_rows` rows, or if the numbers do not fit in memory.

        Returns:
            The numbers as rows × `columns`, in single precision if all are stored so, and the text of each of the
            columns `labels`.
        """
        check_limit(self.path, self._row_count, max_rows, "rows")
        sources = [self._sources[column] for column in columns]
        types = {self._type_of(source) for source in sources}
        if not all(pa.types.is_integer(kind) or pa.types.is_floating(kind) for kind in types):
            return None

        dtype = np.dtype(np.float32 if types == {pa.float32()} else np.float64)
        check_memory(self.path, dtype.itemsize * len(columns) * self._row_count)
        by_column = np.empty((len(columns), self._row_count), dtype)
        for values, source in zip(by_column, sources, strict=True):
            values[:] = self._read_column(source).to_numpy(zero_copy_only=False)
        with _explained_errors(self.path):
            label_texts = [_texts(self._read_column(self._sources[label])) for label in labels]
        return by_column.T, label_texts

    def _check_shape(self, names: list[str]) -> None:
        """Refuse a table that is too large or empty, or that holds several values in a cell."""
        check_limit(self.path, len(names), MAX_COLUMNS, "columns")
        check_limit(self.path, self._row_count, MAX_CELLS, "rows")
        if not self._row_count or not names:
            raise FileInputError(f"{self.path}: the table has no rows. Export it again.")
        nested = [name for name, kind in zip(names, self._types, strict=True) if pa.types.is_nested(kind)]
        if nested:
            raise FileInputError(f"{self.path}: {listing(nested)} hold lists or records. Keep one value in each cell.")

    def _type_of(self, source: _Source) -> pa.DataType:
        """Give the Arrow type of a column's values."""
        if isinstance(source, range):
            return pa.int64()
        return self._types[source]

    def _read_start(self, source: _Source, rows: int) -> pa.Array:
        """Read the first rows of one column."""
        if isinstance(source, range):
            return pa.array(source[:rows])
        row_groups = range(self._file.num_row_groups)
        batches = self._file.reader.iter_batches(rows, row_groups, [source], use_threads=False)
        return next(batches).column(0)

    def _read_column(self, source: _Source) -> pa.Array:
        """Read one column whole."""
        with _explained_errors(self.path):
            column = pa.array(source) if isinstance(source, range) else self._file.reader.read_column(source)
            if len(column) != self._row_count:
                raise ValueError("its columns differ in length")
            return column


def _arrange_columns(names: list[str], index_parts: list[Any], row_count: int) -> list[tuple[str, _Source]]:
    """List the heading and the source of each column of the table, with those of the pandas index first.

    Args:
        names: The names of the stored columns.
        index_parts: pandas's account of its index. Each part is a stored column's name, or a dict that gives a range.
        row_count: The number of rows in the file. A range of another length is ignored, as is pandas's default one.
    """
    index_places = [names.index(part) for part in index_parts if part in names]
    other_places = [place for place in range(len(names)) if place not in index_places]
    columns: list[tuple[str, _Source]] = []
    for place in index_places + other_places:
        name = names[place]
        heading = "" if name.startswith(_UNNAMED_INDEX_PREFIX) else name.strip()
        columns.append((heading, place))

    for part in index_parts:
        if isinstance(part, dict) and not _is_default_index(part):
            numbers = range(part["start"], part["stop"], part["step"])
            if len(numbers) == row_count:
                columns.insert(0, (str(part["name"] or ""), numbers))
    return columns


def _is_default_index(index_range: dict[str, Any]) -> bool:
    """Tell whether a range is the unnamed 0, 1, 2, … that pandas gives any table, and so says nothing."""
    return not index_range["name"] and (index_range["start"], index_range["step"]) == (0, 1)


def _texts(cells: pa.Array) -> list[str]:
    """Write values of any type as trimmed text that is free of `BREAK`. A null becomes ""."""
    texts = cells.cast(pa.large_string()).to_pylist()
    return [(text or "").replace(BREAK, "").strip() for text in texts]


@contextmanager
def _explained_errors(path: FilePath) -> Iterator[None]:
    """Turn whatever is raised on a damaged file into a `FileInputError`."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise FileInputError(f"{path}: the Parquet file is cut short or damaged ({error}). Write it again.") from error
