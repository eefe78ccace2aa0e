"""What every layout is asked for, how that selects its samples and genes, and what it gives.

Choose samples or genes of a matrix without holding it twice. The matrix that is passed in is used up.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from marasca.arrays import Integers
from marasca.errors import FileInputError, WarningText, listing, suggestion
from marasca.io.genes.id_column import choose_genes
from marasca.io.genes.identifiers import POSITION_HEADING, as_symbols
from marasca.io.genes.named_rows import decoys, read_rows, require_one_table
from marasca.io.limits import MAX_CELLS, MAX_SAMPLES, check_limit
from marasca.io.samples.sample_sheet import Sheet, overlaid
from marasca.io.tables.table import Table
from marasca.io.text import FilePath

GENES_IN_ROWS = "genes in rows"
GENES_IN_COLUMNS = "genes in columns"
ORIENTATIONS = ("genes_in_rows", "genes_in_columns")


@dataclass(frozen=True)
class Request:
    """The arguments of `read_expression` that concern a layout. `of_cells` says that the samples will be summed."""

    path: FilePath
    sheet: Sheet | None
    orientation: str | None
    layer: str | None
    strand: str | None
    genes: str | None
    annotation: tuple[str, ...] | None
    worksheet: str | None
    where: Mapping[str, object] | None = None
    column: str | None = None
    duplicates: str | None = None
    known_genes: Collection[str] = ()
    of_cells: bool = False

    def asks_for(self, heading: str) -> bool:
        """Whether a column of this name would be read as a sample."""
        return self.sheet is None or self.sheet.overlap([heading]) > 0

    def check_samples(self, count: int) -> None:
        """Refuse too many samples or cells, before their values are read."""
        if self.of_cells:
            check_limit(self.path, count, MAX_CELLS, "cells")
        elif count > MAX_SAMPLES:
            raise FileInputError(
                f"{self.path}: more than the limit of {MAX_SAMPLES:,} samples. "
                "Keep only those that are analysed, or set `pseudobulk` if they are cells."
            )

    def select(self, own: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, list[int]]:
        """Give the samples to read and their positions in `own`, which is what the file says of its samples.

        A sheet selects and orders them, and its columns replace those of the same name.
        """
        path = self.path
        self.check_samples(len(self.sheet.frame if self.sheet else own))
        if self.sheet is None:
            if own.index.has_duplicates:
                repeated = listing(own.index[own.index.duplicated()].unique())
                raise FileInputError(f"{path}: more than one sample is named {repeated}. Give each its own name.")
            if (own.index == "").any():
                raise FileInputError(f"{path}: sample {list(own.index).index('') + 1} has no name. Give it one.")
            return own, list(range(len(own)))
        given, rows, matched = self.sheet.join(list(own.index), path)
        notes += matched
        if len(rows) < len(own):
            notes.append(f"{path}: left out, as not in the sheet: {listing(own.index.delete(rows))}.")
        return overlaid(own.iloc[rows], given, path, notes), rows

    def read_samples(
        self, table: Table, layout: str, columns: Sequence[int], own: pd.DataFrame | None = None
    ) -> "Matrix":
        """Read those of `columns` that the sheet names. `own` describes them. One of the others holds the gene IDs."""
        table.require_distinct_names(self.asks_for)
        if not columns:
            raise FileInputError(
                f"{table.path}, line {table.header_line}: the header names no samples. Check the file."
            )
        own = pd.DataFrame(index=[table.columns[column] for column in columns]) if own is None else own
        obs, rows = self.select(own, table.notes)
        others = {place for place, name in enumerate(table.columns) if not (place and POSITION_HEADING.fullmatch(name))}
        return self.read_genes(table, layout, obs, [columns[row] for row in rows], sorted(others - set(columns)))[0]

    def read_genes(
        self, table: Table, layout: str, obs: pd.DataFrame, samples: list[int], spare: list[int]
    ) -> tuple["Matrix", int]:
        """Read the `samples`, and name their rows by one of the `spare` columns, whose place is also returned."""
        values, columns = read_rows(table, samples, spare, self.genes, self.where)
        path, warnings = table.path, list[WarningText]()
        if self.genes is None:
            genes = columns[label := choose_genes(path, columns, self.known_genes, "matrix", warnings)].cells
        else:
            genes = columns[label := table.position(self.genes)].cells
            if any(column.given and not column.counts_rows for place, column in columns.items() if place < label):
                genes = as_symbols(genes)
        if self.duplicates is None:
            remedy = "or give each sample a column, or set `duplicates` to merge the rows"
            require_one_table(path, columns[label], columns.values(), remedy, markers=False)
        if label and table.columns[label]:
            table.notes.append(f"{path}: the gene IDs are in column {table.columns[label]!r}.")
        var, excluded = pd.DataFrame(index=genes), decoys(path, columns.values(), warnings)
        return Matrix(values.T, obs, var, layout, GENES_IN_ROWS, table.notes, warnings, excluded), label

    def name_genes(self, var: pd.DataFrame) -> pd.DataFrame:
        """Index `var` by the column that `genes` names, if it names one."""
        if self.genes is None:
            return var
        if self.genes not in var.columns:
            remedy = suggestion(self.genes, var.columns) if len(var.columns) else "They have none: leave `genes` unset."
            raise FileInputError(f"{self.path}: the genes have no column {self.genes!r}. {remedy}")
        names = as_symbols("" if pd.isna(name) else str(name) for name in var[self.genes])
        return var.set_axis(pd.Index(names, dtype=object))


@dataclass
class Matrix:
    """Samples × genes, dense or sparse, already in the sheet's order. Gene IDs may still repeat or be empty.

    `excluded` gives, by position, the reason why a row of the file is not a gene. `holds_counts` says that the tool
    which wrote the file writes nothing but counts.
    """

    values: Any
    obs: pd.DataFrame
    var: pd.DataFrame
    layout: str
    orientation: str
    notes: list[str] = field(default_factory=list)
    warnings: list[WarningText] = field(default_factory=list)
    excluded: dict[int, str] = field(default_factory=dict)
    holds_counts: bool = False


_CHUNK = 2**20


def take_samples(values: Any, rows: Sequence[int]) -> Any:
    """Give `values[rows]`, for distinct rows."""
    if list(rows) == list(range(values.shape[0])):
        return values
    if sparse.issparse(values):
        return values[list(rows)]
    step = max(_CHUNK // max(len(rows), 1), 1)
    for first in range(0, values.shape[1], step):
        values[: len(rows), first : first + step] = values[rows, first : first + step]
    return trimmed(values, len(rows), values.shape[1])


def take_genes(values: Any, columns: Integers) -> Any:
    """Give `values[:, columns]`, for ascending columns."""
    if len(columns) == values.shape[1]:
        return values
    if sparse.issparse(values):
        return values[:, columns]
    step = max(_CHUNK // len(values), 1)
    for first in range(0, len(columns), step):
        part = columns[first : first + step]
        values[:, first : first + len(part)] = values[:, part]
    return trimmed(values, len(values), len(columns))


def trimmed(values: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Give the top left corner: as a view, unless a small copy lets the rest be freed."""
    corner = values[:rows, :columns]
    return corner.copy(order="K") if 4 * corner.size < values.size else corner
