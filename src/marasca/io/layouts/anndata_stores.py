"""AnnData's own formats, h5ad and zarr. Only `obs`, `var` and the one matrix that is asked for are read."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from anndata.io import read_elem

from marasca.errors import FileInputError, ReadingWarning, WarningText, foreign_faults, listing, suggestion
from marasca.io.limits import MAX_CELLS, MAX_GENES, check_limit, check_memory
from marasca.io.matrix import GENES_IN_COLUMNS, Matrix, Request, take_samples
from marasca.io.text import FilePath

_TILE = 2**21


def read_h5ad(request: Request) -> Matrix:
    """Read X, a layer or raw from a file."""
    with _explained(request.path, "h5ad"), h5py.File(request.path, "r") as file:
        with suppress(ImportError):
            import_module("hdf5plugin")  # It lends HDF5 its filters.
        try:
            return _read(request, file, "h5ad")
        except OSError:
            for settings in (array.id.get_create_plist() for array in _arrays(file)):
                for code, _, _, name in map(settings.get_filter, range(settings.get_nfilters())):
                    if not h5py.h5z.filter_avail(code):
                        cause = f"it needs the plug-in for filter {code} ({name.decode().split(';')[0]})"
                        raise FileInputError(f"{request.path}: {cause}. Install the package hdf5plugin.") from None
            raise


def read_zarr(request: Request) -> Matrix:
    """Read X, a layer or raw from a folder."""
    import zarr

    with _explained(request.path, "zarr"):
        return _read(request, zarr.open_group(Path(request.path), mode="r", use_consolidated=False), "zarr")


def _read(request: Request, root: Any, layout: str) -> Matrix:
    path = request.path
    if "obs" not in root:
        raise FileInputError(
            f"{path}: it has no obs, so it is not AnnData's {layout}. If it is Cell Ranger's h5, loom or GCTX, "
            "convert it to h5ad; Cell Ranger's folder with matrix.mtx can be read as it is."
        )
    if hasattr(root["obs"], "dtype"):
        raise FileInputError(
            f"{path}: AnnData wrote it before version 0.7, in a form that is not read here. "
            f"Convert it with anndata.read_{layout}(old).write_{layout}(new)."
        )
    notes: list[str] = []
    stored, var = _choose(request, root, notes)
    is_dense = hasattr(stored, "dtype")
    shape = tuple(map(int, stored.shape if is_dense else stored.attrs["shape"]))
    data = stored if is_dense else stored["data"]
    if data.dtype.kind not in "biuf":
        raise FileInputError(f"{path}: the matrix holds {data.dtype}, not numbers. Store it as numbers.")
    check_limit(path, shape[1], MAX_GENES, "genes")
    check_limit(path, shape[0], MAX_CELLS, "cells")
    if request.sheet is None:
        request.check_samples(shape[0])
    check_limit(path, max(array.size for part in (root["obs"], var) for array in _arrays(part)), MAX_CELLS, "names")
    own, var = _frame(root["obs"]), _frame(var)
    if shape != (len(own), len(var)):
        raise ValueError(f"the matrix has the shape {shape}, for {len(own):,} samples and {len(var):,} genes")
    # Barcodes repeat between libraries, and cells are summed by their columns, not by their names.
    if request.of_cells and own.index.has_duplicates:
        own.index = pd.Index([f"{name} ({number})" for number, name in enumerate(own.index, 1)])
    obs, rows = request.select(own, notes)
    if is_dense:
        check_memory(path, len(rows) * shape[1] * data.dtype.itemsize)
        values = _dense_rows(stored, np.array(rows, dtype=np.intp))
    else:
        check_memory(path, data.shape[0] * (data.dtype.itemsize + 4))
        values = read_elem(stored)
        values.check_format(full_check=True)
        values = take_samples(values, rows)
    matrix = Matrix(values, obs, request.name_genes(var), layout, GENES_IN_COLUMNS, notes)
    if layout == "zarr" and (absent := sum(_absent_files(path, array) for array in _arrays(stored))):
        matrix.warnings.append(
            WarningText(
                ReadingWarning,
                f"{path}: {absent:,} chunks or shards of the matrix have no file, and read as {data.fill_value}. "
                "Zarr omits chunks that hold nothing else; if these held more, copy the folder again.",
            )
        )
    return matrix


def _choose(request: Request, root: Any, notes: list[str]) -> tuple[Any, Any]:
    layer, layers = request.layer, sorted(root["layers"]) if "layers" in root else []
    choices = [*layers, *(["raw"] if "raw" in root and hasattr(root["raw"], "keys") and "X" in root["raw"] else [])]
    if layer in layers:
        return root["layers"][layer], root["var"]
    if layer in choices:
        return root["raw"]["X"], root["raw"]["var"]
    if layer is not None or "X" not in root or root["X"].attrs.get("encoding-type") == "null":
        cause = "X is empty, so `layer` must be set" if layer is None else f"there is no layer {layer!r}"
        remedy = suggestion(layer, choices) if choices else "The file has no layers: put the values in X and read that."
        raise FileInputError(f"{request.path}: {cause}. {remedy}")
    if choices:
        notes.append(f"{request.path}: read X, not {listing(choices)}; `layer` chooses.")
    return root["X"], root["var"]


def _arrays(node: Any) -> Iterator[Any]:
    yield from [node] if hasattr(node, "dtype") else (array for name in node for array in _arrays(node[name]))


def _absent_files(path: FilePath, array: Any) -> int:
    """Zarr's own counts mix chunks and shards, differently in each version."""
    grid = [-(-length // step) for length, step in zip(array.shape, array.shards or array.chunks, strict=True)]
    return sum(not Path(path, array.path, array.metadata.encode_chunk_key(at)).is_file() for at in np.ndindex(*grid))


def _frame(stored: Any) -> pd.DataFrame:
    frame = read_elem(stored)
    return frame.set_axis(frame.index.astype(str))


def _dense_rows(stored: Any, rows: np.ndarray) -> np.ndarray:
    """Read whole chunks, a tile at a time, straight to their places in the sheet's order."""
    length, width = stored.shape
    values = np.empty((len(rows), width), stored.dtype.newbyteorder("="))
    high, wide = stored.chunks or (1, 1)
    wide *= max(min(_TILE // high, width + wide - 1) // wide, 1)
    high *= max(_TILE // wide // high, 1)
    targets = np.full(length, -1)
    targets[rows] = np.arange(len(rows))
    for top in range(0, length, high):
        places = targets[top : top + high]
        for left in range(0, width if (places >= 0).any() else 0, wide):
            tile = stored[top : top + high, left : left + wide]
            values[places[places >= 0], left : left + wide] = tile[places >= 0]
    return values


def _explained(path: FilePath, layout: str) -> AbstractContextManager[None]:
    return foreign_faults(f"{path}: this is damaged, or not AnnData's {layout}", f"Write it again with write_{layout}.")
