"""A Parquet file as a table. Numbers are taken as they are stored, without passing through text."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from marasca.arrays import Floats
from marasca.errors import FileInputError, InputError, listing
from marasca.io.limits import MAX_CELLS, MAX_COLUMNS, check_limit, check_memory
from marasca.io.tables.cells import BREAK
from marasca.io.tables.table import Block, Table
from marasca.io.text import FilePath, read_start

_BLOCK_CELLS = 2**17


def is_parquet(path: FilePath) -> bool:
    """Whether the file starts as Parquet does. PAR1 alone is also a gene."""
    return read_start(path).startswith(b"PAR1\x15")


@contextmanager
def open_parquet(path: FilePath) -> Iterator[Table]:
    """Open the file as a table whose line 1 is the header."""
    from pyarrow import parquet

    with Path(path).open("rb") as file:
        with _explained(path):
            table = _ParquetTable(path, parquet.ParquetFile(file, pre_buffer=False, buffer_size=2**16))
        yield table


class _ParquetTable(Table):
    """pandas stores its index after the columns, or as a mere range. Here it comes first, as in a text file."""

    def __init__(self, path: FilePath, file: Any) -> None:
        self.path, self.notes, self._file = path, [], file
        schema, self._length = file.schema_arrow, file.metadata.num_rows
        names, self._types = schema.names, schema.types
        check_limit(path, len(names), MAX_COLUMNS, "columns")
        check_limit(path, self._length, MAX_CELLS, "rows")
        if not self._length or not names:
            raise FileInputError(f"{path}: the table has no rows. Export it again.")
        if nested := [name for name, kind in zip(names, self._types, strict=True) if pa.types.is_nested(kind)]:
            raise FileInputError(f"{path}: {listing(nested)} hold lists or records. Keep one value in each cell.")
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        stored = [names.index(level) for level in index if level in names]
        self._sources: list[int | range] = [*stored, *(place for place in range(len(names)) if place not in stored)]
        self.columns = [names[place] for place in self._sources]
        self.columns = ["" if name.startswith("__index_level_") else name.strip() for name in self.columns]
        for level in index:
            if isinstance(level, dict) and (level["name"] or (level["start"], level["step"]) != (0, 1)):
                counted = range(level["start"], level["stop"], level["step"])
                if len(counted) == self._length:
                    self._sources.insert(0, counted)
                    self.columns.insert(0, str(level["name"] or ""))
        rows = min(self._length, 200, max(_BLOCK_CELLS // len(names), 3))
        self.preview = [list(row) for row in zip(*(_texts(self._start(s, rows)) for s in self._sources), strict=True)]

    def blocks(self) -> Iterator[Block]:
        columns = [self._column(source) for source in self._sources]
        step = max(_BLOCK_CELLS // len(columns), 1)
        for first in range(0, self._length, step):
            with _explained(self.path):
                records = list(map(BREAK.join, zip(*(_texts(c[first : first + step]) for c in columns), strict=True)))
            yield Block.of_records(list(range(first + 2, first + 2 + len(records))), records)

    def stored_numbers(
        self, columns: Sequence[int], labels: Sequence[int], max_rows: int
    ) -> tuple[Floats, list[list[str]]] | None:
        check_limit(self.path, self._length, max_rows, "rows")
        sources = [self._sources[column] for column in columns]
        kinds = {pa.int64() if isinstance(source, range) else self._types[source] for source in sources}
        if not all(pa.types.is_integer(kind) or pa.types.is_floating(kind) for kind in kinds):
            return None
        dtype = np.dtype(np.float32 if kinds == {pa.float32()} else np.float64)
        check_memory(self.path, dtype.itemsize * len(columns) * self._length)
        values = np.empty((len(columns), self._length), dtype)
        for row, source in zip(values, sources, strict=True):
            row[:] = self._column(source).to_numpy(zero_copy_only=False)
        with _explained(self.path):
            return values.T, [_texts(self._column(self._sources[label])) for label in labels]

    def _start(self, source: int | range, rows: int) -> pa.Array:
        """One column at a time, since each holds megabytes of buffers while it is being read."""
        if isinstance(source, range):
            return pa.array(source[:rows])
        groups = range(self._file.num_row_groups)
        return next(self._file.reader.iter_batches(rows, groups, [source], use_threads=False)).column(0)

    def _column(self, source: int | range) -> pa.Array:
        with _explained(self.path):
            column = pa.array(source) if isinstance(source, range) else self._file.reader.read_column(source)
            if len(column) != self._length:
                raise ValueError("its columns differ in length")
            return column


def _texts(cells: pa.Array) -> list[str]:
    return [(cell or "").replace(BREAK, "").strip() for cell in cells.cast(pa.large_string()).to_pylist()]


@contextmanager
def _explained(path: FilePath) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise FileInputError(f"{path}: the Parquet file is cut short or damaged ({error}). Write it again.") from error
