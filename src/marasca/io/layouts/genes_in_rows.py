"""Reading a table with genes in rows, once a layout has said which columns are samples."""

from collections.abc import Sequence

import pandas as pd

from marasca.errors import InputError
from marasca.io.genes.identifiers import POSITION_HEADING, as_symbols
from marasca.io.genes.naming import choose_genes
from marasca.io.genes.rows import decoys, read_rows, require_one_table
from marasca.io.matrix import GENES_IN_ROWS, Matrix, Request
from marasca.io.tables.table import Table


def read_samples(
    request: Request, table: Table, layout: str, columns: Sequence[int], own: pd.DataFrame | None = None
) -> Matrix:
    """Read those of `columns` that the sheet names. `own` describes them. One of the others holds the gene IDs."""
    table.require_distinct_names(request.asks_for)
    if not columns:
        raise InputError(f"{table.path}, line {table.header_line}: the header names no samples. Check the file.")
    own = pd.DataFrame(index=[table.columns[column] for column in columns]) if own is None else own
    obs, rows = request.select(own, table.notes)
    others = {place for place, name in enumerate(table.columns) if not (place and POSITION_HEADING.fullmatch(name))}
    return read_genes(request, table, layout, obs, [columns[row] for row in rows], sorted(others - set(columns)))[0]


def read_genes(
    request: Request, table: Table, layout: str, obs: pd.DataFrame, samples: list[int], spare: list[int]
) -> tuple[Matrix, int]:
    """Read the `samples`, and name their rows by one of the `spare` columns, whose place is also returned."""
    values, columns = read_rows(table, samples, spare, request.genes, request.where)
    path, warnings = table.path, list[str]()
    if request.genes is None:
        genes = columns[label := choose_genes(path, columns, request.known_genes, "matrix", warnings)].cells
    else:
        genes = columns[label := table.position(request.genes)].cells
        if any(column.given and not column.counts_rows for place, column in columns.items() if place < label):
            genes = as_symbols(genes)
    if request.duplicates is None:
        remedy = "or give each sample a column, or set `duplicates` to merge the rows"
        require_one_table(path, columns[label], columns.values(), remedy, markers=False)
    if label and table.columns[label]:
        table.notes.append(f"{path}: the gene IDs are in column {table.columns[label]!r}.")
    var, excluded = pd.DataFrame(index=genes), decoys(path, columns.values(), warnings)
    return Matrix(values.T, obs, var, layout, GENES_IN_ROWS, table.notes, warnings, excluded), label
