"""Reading the folder that 10x Genomics' Cell Ranger writes: a sparse matrix, and two files that name its axes.

The matrix has *features* (genes, but also such things as antibodies) in rows and cells, named by their barcodes, in
columns. It is in the Matrix Market format: a banner, any comments, a line with the numbers of rows, columns and
entries, and then a line for each entry with its row, column and value. Rows and columns count from 1.

A `Request` holds the path, the sample sheet and the user's reading options. A `Matrix` holds the values, with tables of
the cells (`obs`) and of the features (`var`), and the reason to drop each `excluded` feature. It has the cells of the
sheet in the sheet's order, or all cells if there is no sheet.
"""

import re
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from marasca.arrays import Floats
from marasca.errors import FileInputError
from marasca.io.folders import tenx_files
from marasca.io.limits import MAX_CELLS, MAX_GENES, check_limit, check_memory
from marasca.io.matrix import GENES_IN_ROWS, Matrix, Request, take_samples
from marasca.io.tables.cells import split
from marasca.io.text import GZIP_SIGNATURE, open_text, read_start

_BANNER = re.compile(r"%%MatrixMarket\s+matrix\s+coordinate\s+(integer|real)\s+general\s*", re.IGNORECASE)
_SIZES = re.compile(r"\s*(\d{1,18})\s+(\d{1,18})\s+(\d{1,18})\s*", re.ASCII)

# The file of features has no header. It may lack the later of these columns, and any further ones are ignored.
_FEATURE_COLUMNS = ("gene_id", "gene_name", "feature_type")
_GENE_FEATURE_TYPE = "Gene Expression"

# An entry is held as a row and a column of 32 bits each, and a value of 32 bits if it is an integer or else of 64.
_BYTES_PER_INTEGER_ENTRY = 12
_BYTES_PER_REAL_ENTRY = 16
_INTEGERS_BELOW = 2**31

# Entries are parsed as three doubles each. Taking this many at a time keeps that copy to 6 MB.
_ENTRIES_PER_CHUNK = 2**18


class _Header(NamedTuple):
    """What a Matrix Market file states in the `n_lines` above its entries."""

    n_lines: int
    is_integer: bool
    n_features: int
    n_cells: int
    n_entries: int


def read(request: Request) -> Matrix:
    """Read Cell Ranger's matrix as sparse cells × features, and mark the features that are not genes for dropping.

    Genes are named by their IDs, unless `genes` is "gene_name".
    """
    matrix_path, features_path, barcodes_path = tenx_files(request.path)
    header = _read_header(matrix_path)
    check_limit(matrix_path, header.n_features, MAX_GENES, "genes")
    check_limit(matrix_path, header.n_cells, MAX_CELLS, "cells")
    bytes_per_entry = _BYTES_PER_INTEGER_ENTRY if header.is_integer else _BYTES_PER_REAL_ENTRY
    check_memory(matrix_path, header.n_entries * bytes_per_entry)

    notes: list[str] = []
    feature_rows = _read_axis(features_path, header.n_features, "rows", notes)
    barcode_rows = _read_axis(barcodes_path, header.n_cells, "columns", notes)
    var = _describe_features(feature_rows)
    if request.genes is None and "gene_name" in var:
        notes.append(f"{features_path}: the genes are named by their IDs; `genes: gene_name` takes the symbols.")
    barcodes = [row[0] for row in barcode_rows]
    obs, positions = request.select_samples(pd.DataFrame(index=barcodes), notes)

    try:
        values = _read_entries(matrix_path, header)
    except (ValueError, OSError, EOFError, zlib.error) as error:
        message = f"{matrix_path}: cut short or damaged ({str(error).strip()}). Copy the file again."
        raise FileInputError(message) from None
    return Matrix(
        values=take_samples(values, positions),
        obs=obs,
        var=request.name_genes(var),
        layout="10x Matrix Market",
        orientation=GENES_IN_ROWS,
        notes=notes,
        excluded=_other_features(var),
        holds_counts=header.is_integer,
    )


def _read_header(path: Path) -> _Header:
    """Read the banner and the sizes. Refuse any other kind of Matrix Market file, and an empty matrix."""
    with open_text(path) as lines:
        banner = _BANNER.fullmatch(next(lines, ""))
        line_number, sizes_line = _line_of_sizes(lines)
    sizes = _SIZES.fullmatch(sizes_line)
    if banner and sizes:
        n_features, n_cells, n_entries = map(int, sizes.groups())
        if n_features and n_cells:
            is_integer = banner[1].casefold() == "integer"
            return _Header(line_number, is_integer, n_features, n_cells, n_entries)
    message = (
        f"{path}: it must start '%%MatrixMarket matrix coordinate integer general' (or real), and then give the "
        "numbers of features, barcodes and entries. Give the matrix as Cell Ranger wrote it."
    )
    raise FileInputError(message)


def _line_of_sizes(lines_below_banner: Iterator[str]) -> tuple[int, str]:
    """Give the number and the text of the first line that is neither blank nor a comment, or 0 and "" if none is."""
    for number, line in enumerate(lines_below_banner, start=2):
        text = line.strip()
        if text and not text.startswith("%"):
            return number, line
    return 0, ""


def _read_axis(path: Path, length: int, axis: str, notes: list[str]) -> list[list[str]]:
    """Read the file of features or of barcodes, and give each line that is not blank, split at tabs.

    Raises `FileInputError` unless there are `length` such lines. `axis` is "rows" or "columns", for that message.
    `notes` gains any remarks on how the text was read.
    """
    with open_text(path, notes) as lines:
        filled_lines = (line for line in lines if line.strip())
        rows = [split(line.removesuffix("\n"), "\t") for line in islice(filled_lines, length + 1)]
    if len(rows) != length:
        more_or_fewer = "more" if len(rows) > length else "fewer"
        message = (
            f"{path}: it has {more_or_fewer} lines than the matrix's {length:,} {axis}. Give "
            "the file that came with the matrix, without a header. Features must be in rows and barcodes in columns."
        )
        raise FileInputError(message)
    return rows


def _describe_features(rows: list[list[str]]) -> pd.DataFrame:
    """Make a table of the features, indexed by their IDs.

    `rows` are the split lines of the file of features. The columns are as many of `_FEATURE_COLUMNS` as it has.
    """
    var = pd.DataFrame(rows).iloc[:, : len(_FEATURE_COLUMNS)]
    headings = list(_FEATURE_COLUMNS[: var.shape[1]])
    var = var.set_axis(headings, axis=1).fillna("")
    var.index = pd.Index(var["gene_id"].to_numpy())
    return var


def _other_features(var: pd.DataFrame) -> dict[int, str]:
    """Give, by position, the reason to drop each feature that is not a gene. If none is a gene, all are kept."""
    feature_types = list(var.get("feature_type", []))
    if _GENE_FEATURE_TYPE not in feature_types:
        return {}
    return {
        position: f"not a gene, but {feature_type}"
        for position, feature_type in enumerate(feature_types)
        if feature_type not in (_GENE_FEATURE_TYPE, "")
    }


def _read_entries(path: Path, header: _Header) -> sparse.csr_matrix:
    """Read the entries into a matrix of cells × features. A `ValueError` says how they are damaged."""
    features = np.empty(header.n_entries, np.int32)
    cells = np.empty(header.n_entries, np.int32)
    values = np.empty(header.n_entries, np.int32 if header.is_integer else np.float64)
    is_packed = read_start(path).startswith(GZIP_SIGNATURE)
    n_read = 0
    with pd.read_csv(
        path,
        sep=r"\s+",
        header=None,
        skiprows=header.n_lines,
        dtype=np.float64,
        float_precision=None if header.is_integer else "round_trip",
        compression="gzip" if is_packed else None,
        chunksize=_ENTRIES_PER_CHUNK,
    ) as chunks:
        for chunk in chunks:
            entries = chunk.to_numpy()
            _check_entries(entries, header, n_earlier=n_read)
            part = slice(n_read, n_read + len(entries))
            features[part] = entries[:, 0] - 1
            cells[part] = entries[:, 1] - 1
            values[part] = entries[:, 2]
            n_read += len(entries)
    if n_read < header.n_entries:
        raise ValueError(f"it has {n_read:,} of its {header.n_entries:,} entries")

    shape = (header.n_cells, header.n_features)
    is_out_of_order = (cells[1:] < cells[:-1]).any()
    if is_out_of_order:
        return sparse.csr_matrix((values, (cells, features)), shape=shape)
    # Cell Ranger writes one cell after another, which is the order of CSR, so the entries need no second copy.
    cell_starts = np.searchsorted(cells, np.arange(header.n_cells + 1, dtype=np.int32))
    return sparse.csr_matrix((values, features, cell_starts), shape=shape)


def _check_entries(entries: Floats, header: _Header, *, n_earlier: int) -> None:
    """Raise a `ValueError` unless each row of `entries` is a feature, a cell and a value that fit the header.

    `entries` is one chunk of the file, as entries × 3. `n_earlier` is the number of entries in the chunks before it.
    """
    are_too_many = n_earlier + len(entries) > header.n_entries
    if are_too_many or entries.shape[1] != 3 or not np.isfinite(entries).all():
        raise ValueError(f"it should have {header.n_entries:,} entries of three numbers")
    coordinates = entries[:, :2]
    integers = entries if header.is_integer else coordinates
    if (integers != np.rint(integers)).any() or np.abs(integers).max() >= _INTEGERS_BELOW:
        raise ValueError("an integer is not whole, or too large")
    features, cells = coordinates.T
    if coordinates.min() < 1 or features.max() > header.n_features or cells.max() > header.n_cells:
        raise ValueError("an entry lies outside the matrix")
