"""Cell Ranger's Matrix Market folder: features in rows, barcodes in columns, and a file that names each."""

import re
import zlib
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from marasca.errors import FileInputError
from marasca.io.folders import tenx_files
from marasca.io.limits import MAX_CELLS, MAX_GENES, check_limit, check_memory
from marasca.io.matrix import GENES_IN_ROWS, Matrix, Request, take_samples
from marasca.io.tables.cells import split
from marasca.io.text import open_text, read_start

_BANNER = re.compile(r"%%MatrixMarket\s+matrix\s+coordinate\s+(integer|real)\s+general\s*", re.IGNORECASE)
_SIZES = re.compile(r"\s*(\d{1,18})\s+(\d{1,18})\s+(\d{1,18})\s*", re.ASCII)
_GENES = "Gene Expression"
_ENTRIES = 2**18


def read(request: Request) -> Matrix:
    """Genes are named by the column `gene_id` unless `genes` is "gene_name". Other kinds of feature are dropped."""
    path, features_path, barcodes_path = tenx_files(request.path)
    skipped, is_integer, (n_genes, n_cells, n_entries) = _header(path)
    check_limit(path, n_genes, MAX_GENES, "genes")
    check_limit(path, n_cells, MAX_CELLS, "cells")
    check_memory(path, n_entries * (12 if is_integer else 16))
    notes: list[str] = []
    features, barcodes = _names(features_path, n_genes, "rows", notes), _names(barcodes_path, n_cells, "columns", notes)
    var = pd.DataFrame(features).iloc[:, :3]
    var = var.set_axis(["gene_id", "gene_name", "feature_type"][: var.shape[1]], axis=1).fillna("")
    var.index = pd.Index(var["gene_id"].to_numpy())
    if request.genes is None and "gene_name" in var:
        notes.append(f"{features_path}: the genes are named by their IDs; `genes: gene_name` takes the symbols.")
    obs, rows = request.select(pd.DataFrame(index=[cells[0] for cells in barcodes]), notes)
    try:
        values = _entries(path, skipped, is_integer, (n_cells, n_genes), n_entries)
    except (ValueError, OSError, EOFError, zlib.error) as error:
        raise FileInputError(f"{path}: cut short or damaged ({str(error).strip()}). Copy the file again.") from None
    kinds = list(var.get("feature_type", []))
    excluded = {place: f"not a gene, but {kind}" for place, kind in enumerate(kinds) if kind not in (_GENES, "")}
    return Matrix(
        take_samples(values, rows),
        obs,
        request.name_genes(var),
        "10x Matrix Market",
        GENES_IN_ROWS,
        notes,
        excluded=excluded if _GENES in kinds else {},
        holds_counts=is_integer,
    )


def _header(path: Path) -> tuple[int, bool, list[int]]:
    with open_text(path) as lines:
        banner = _BANNER.fullmatch(next(lines, ""))
        number, line = next(((n, line) for n, line in enumerate(lines, 2) if line.strip()[:1] not in "%"), (0, ""))
    if not banner or not (sizes := _SIZES.fullmatch(line)) or not int(sizes[1]) * int(sizes[2]):
        raise FileInputError(
            f"{path}: it must start '%%MatrixMarket matrix coordinate integer general' (or real), and then give the "
            "numbers of features, barcodes and entries. Give the matrix as Cell Ranger wrote it."
        )
    return number, banner[1].casefold() == "integer", list(map(int, sizes.groups()))


def _names(path: Path, count: int, what: str, notes: list[str]) -> list[list[str]]:
    with open_text(path, notes) as lines:
        rows = [split(line.removesuffix("\n"), "\t") for line in islice(filter(str.strip, lines), count + 1)]
    if len(rows) != count:
        raise FileInputError(
            f"{path}: it has {'more' if len(rows) > count else 'fewer'} lines than the matrix's {count:,} {what}. Give "
            "the file that came with the matrix, without a header. Features must be in rows and barcodes in columns."
        )
    return rows


def _entries(path: Path, skipped: int, is_integer: bool, shape: tuple[int, int], count: int) -> sparse.csr_matrix:
    genes, cells = np.empty(count, np.int32), np.empty(count, np.int32)
    data, filled = np.empty(count, np.int32 if is_integer else np.float64), 0
    with pd.read_csv(
        path,
        sep=r"\s+",
        header=None,
        skiprows=skipped,
        dtype=np.float64,
        float_precision=None if is_integer else "round_trip",
        compression="gzip" if read_start(path).startswith(b"\x1f\x8b") else None,
        chunksize=_ENTRIES,
    ) as chunks:
        for chunk in chunks:
            entries, part = chunk.to_numpy(), slice(filled, filled := filled + len(chunk))
            if filled > count or entries.shape[1] != 3 or not np.isfinite(entries).all():
                raise ValueError(f"it should have {count:,} entries of three numbers")
            whole = entries if is_integer else entries[:, :2]
            if (whole != np.rint(whole)).any() or np.abs(whole).max() >= 2**31:
                raise ValueError("an integer is not whole, or too large")
            if entries[:, :2].min() < 1 or entries[:, 0].max() > shape[1] or entries[:, 1].max() > shape[0]:
                raise ValueError("an entry lies outside the matrix")
            genes[part], cells[part], data[part] = entries[:, 0] - 1, entries[:, 1] - 1, entries[:, 2]
    if filled < count:
        raise ValueError(f"it has {filled:,} of its {count:,} entries")
    if (cells[1:] < cells[:-1]).any():
        return sparse.csr_matrix((data, (cells, genes)), shape=shape)
    # Cell Ranger writes one cell after another, so the entries need no second copy.
    starts = np.searchsorted(cells, np.arange(shape[0] + 1, dtype=np.int32))
    return sparse.csr_matrix((data, genes, starts), shape=shape)
