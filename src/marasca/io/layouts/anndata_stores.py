"""Reading AnnData's own formats, h5ad and zarr. Only `obs`, `var` and the one matrix that is asked for are read.

Both formats are trees of groups and arrays, for which h5py and zarr offer nearly the same interface. A dense matrix is
stored as one array. A sparse matrix or a data frame is a group of arrays.

`obs` describes the samples and `var` the genes. A *chunk* is a rectangle of an array that is stored and compressed as
one. A name that starts with `stored_` is a node of the tree, whose data have not been read.

A `Request` holds the path, the sample sheet and the user's reading options. Its `of_cells` says that the samples are
single cells, which will be summed. A `Matrix` holds the values as samples × genes, with `obs`, `var`, notes and
warnings. It has the samples of the sheet in the sheet's order, or all samples if there is no sheet.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from anndata.io import read_elem

from marasca.errors import (
    FileInputError,
    OptionInputError,
    ReadingWarning,
    WarningText,
    foreign_faults,
    listing,
    suggestion,
)
from marasca.io.limits import MAX_CELLS, MAX_GENES, check_limit, check_memory
from marasca.io.matrix import GENES_IN_COLUMNS, Matrix, Request, take_samples
from marasca.io.text import FilePath

# A dense matrix is read about this many values at a time, so that only 16 MB of doubles are held beside the result.
_VALUES_PER_TILE = 2**21

# Each entry of a sparse matrix has an index of at least 32 bits beside its value.
_INDEX_BYTES = 4

# NumPy's codes for booleans, signed and unsigned integers, and floats.
_NUMERIC_KINDS = "biuf"


def read_h5ad(request: Request) -> Matrix:
    """Read X, a layer or raw from an h5ad file."""
    with _explaining_damage(request.path, "h5ad"), h5py.File(request.path, "r") as file:
        with suppress(ImportError):
            import_module("hdf5plugin")  # Importing it gives HDF5 more compression filters, such as zstd and Blosc.
        try:
            return _read_store(request, file, "h5ad")
        except OSError:
            _require_filters(request.path, file)
            raise


def read_zarr(request: Request) -> Matrix:
    """Read X, a layer or raw from a zarr folder."""
    import zarr

    with _explaining_damage(request.path, "zarr"):
        root = zarr.open_group(Path(request.path), mode="r", use_consolidated=False)
        return _read_store(request, root, "zarr")


def _explaining_damage(path: FilePath, layout: str) -> AbstractContextManager[None]:
    """Report any unforeseen exception from the block as damage to the file."""
    return foreign_faults(f"{path}: this is damaged, or not AnnData's {layout}", f"Write it again with write_{layout}.")


def _require_filters(path: FilePath, file: h5py.File) -> None:
    """Refuse an HDF5 file that is compressed with a filter which is not installed, and name the filter."""
    for array in _arrays(file):
        settings = array.id.get_create_plist()
        for number in range(settings.get_nfilters()):
            code, _, _, description = settings.get_filter(number)
            if not h5py.h5z.filter_avail(code):
                name = description.decode().split(";")[0]
                message = f"{path}: it needs the plug-in for filter {code} ({name}). Install the package hdf5plugin."
                raise FileInputError(message) from None


def _read_store(request: Request, root: Any, layout: str) -> Matrix:
    """Read the requested matrix, with its samples and genes, from the root group of either format.

    `layout` is "h5ad" or "zarr".
    """
    path = request.path
    notes: list[str] = []
    _require_anndata(path, root, layout)
    stored_matrix, stored_var = _choose_matrix(request, root, notes)
    shape = _checked_shape(request, stored_matrix)

    longest_column = max(array.size for frame in (root["obs"], stored_var) for array in _arrays(frame))
    check_limit(path, longest_column, MAX_CELLS, "names")
    file_obs = _read_frame(root["obs"])
    var = _read_frame(stored_var)
    if shape != (len(file_obs), len(var)):
        # This is reported as damage.
        raise ValueError(f"the matrix has the shape {shape}, for {len(file_obs):,} samples and {len(var):,} genes")
    obs, rows = request.select_samples_or_cells(file_obs, notes)

    if _is_array(stored_matrix):
        values = _read_dense_rows(path, stored_matrix, rows)
    else:
        values = _read_sparse_rows(path, stored_matrix, rows)
    matrix = Matrix(values, obs, request.name_genes(var), layout=layout, orientation=GENES_IN_COLUMNS, notes=notes)
    if layout == "zarr":
        matrix.warnings += _lost_chunk_warnings(path, stored_matrix)
    return matrix


def _require_anndata(path: FilePath, root: Any, layout: str) -> None:
    """Refuse a store that AnnData did not write, or wrote in its old form, in which `obs` is a single array."""
    if "obs" not in root:
        message = (
            f"{path}: it has no obs, so it is not AnnData's {layout}. If it is Cell Ranger's h5, loom or GCTX, "
            "convert it to h5ad; Cell Ranger's folder with matrix.mtx can be read as it is."
        )
        raise FileInputError(message)
    if _is_array(root["obs"]):
        message = (
            f"{path}: AnnData wrote it before version 0.7, in a form that is not read here. "
            f"Convert it with anndata.read_{layout}(old).write_{layout}(new)."
        )
        raise FileInputError(message)


def _choose_matrix(request: Request, root: Any, notes: list[str]) -> tuple[Any, Any]:
    """Find the matrix that `request.layer` names, or X if it is None. `notes` may gain a note.

    Returns:
        The matrix and the `var` that goes with it, both still unread. Raw has a `var` of its own.
    """
    layers = sorted(root["layers"]) if "layers" in root else []
    has_x = "X" in root and root["X"].attrs.get("encoding-type") != "null"
    has_raw = "raw" in root and hasattr(root["raw"], "keys") and "X" in root["raw"]
    layer = checked_layer(request, layers, notes, has_x=has_x, has_raw=has_raw)
    if layer is None:
        return root["X"], root["var"]
    if layer in layers:
        return root["layers"][layer], root["var"]
    return root["raw"]["X"], root["raw"]["var"]


def checked_layer(request: Request, layers: list[str], notes: list[str], *, has_x: bool, has_raw: bool) -> str | None:
    """Give `request.layer` if an AnnData has that matrix: one of its `layers`, "raw", or None for X.

    Raises `OptionInputError` otherwise. If X is taken where there were others, `notes` gains a note.
    """
    path, layer = request.path, request.layer
    choices = [*layers, "raw"] if has_raw else layers
    if layer in choices:
        return layer
    if layer is None and has_x:
        if choices:
            notes.append(f"{path}: read X, not {listing(choices)}. To read another, name it as `layer`.")
        return None

    cause = "X is empty, so `layer` must be set" if layer is None else f"there is no layer {layer!r}"
    remedy = "There are no layers: put the values in X and read that."
    if choices:
        remedy = suggestion(layer, choices)
    raise OptionInputError(f"{path}: {cause}. {remedy}", "layer")


def _checked_shape(request: Request, stored_matrix: Any) -> tuple[int, ...]:
    """Give the shape of a stored matrix, samples × genes. Refuse one that is too large or holds no numbers."""
    lengths = stored_matrix.shape if _is_array(stored_matrix) else stored_matrix.attrs["shape"]
    shape = tuple(map(int, lengths))
    require_numbers(request.path, _array_of_values(stored_matrix).dtype)
    check_limit(request.path, shape[1], MAX_GENES, "genes")
    check_limit(request.path, shape[0], MAX_CELLS, "cells")
    if request.sheet is None:
        request.check_sample_count(shape[0])
    return shape


def require_numbers(path: FilePath, dtype: np.dtype) -> None:
    """Refuse a matrix whose values are not stored as numbers."""
    if dtype.kind not in _NUMERIC_KINDS:
        raise FileInputError(f"{path}: the matrix holds {dtype}, not numbers. Store it as numbers.")


def _read_frame(stored_frame: Any) -> pd.DataFrame:
    """Read `obs` or `var`, with its index as text."""
    frame = read_elem(stored_frame)
    return frame.set_axis(frame.index.astype(str))


def _read_sparse_rows(path: FilePath, stored_matrix: Any, rows: list[int]) -> Any:
    """Read a sparse matrix whole, check its indices, and keep these rows in the order given.

    `rows` are the positions of the wanted samples. The result is sparse too.
    """
    entries = _array_of_values(stored_matrix)
    check_memory(path, entries.shape[0] * (entries.dtype.itemsize + _INDEX_BYTES))
    values = read_elem(stored_matrix)
    values.check_format(full_check=True)
    return take_samples(values, rows)


def _read_dense_rows(path: FilePath, stored_matrix: Any, rows: list[int]) -> np.ndarray:
    """Read these rows of a dense matrix, in the order given and in the stored type.

    The matrix is read one tile, a rectangle of whole chunks, at a time. So no chunk is unpacked twice, and the rows
    that are not wanted are never all in memory.
    """
    n_rows, n_columns = stored_matrix.shape
    check_memory(path, len(rows) * n_columns * stored_matrix.dtype.itemsize)
    values = np.empty((len(rows), n_columns), stored_matrix.dtype.newbyteorder("="))
    target_by_row = np.full(n_rows, -1)  # Where each stored row goes in `values`, or -1 if it is not wanted.
    target_by_row[np.array(rows, dtype=np.intp)] = np.arange(len(rows))

    tile_height, tile_width = _tile_shape(stored_matrix)
    for top in range(0, n_rows, tile_height):
        targets = target_by_row[top : top + tile_height]
        is_wanted = targets >= 0
        if not is_wanted.any():
            continue
        for left in range(0, n_columns, tile_width):
            tile = stored_matrix[top : top + tile_height, left : left + tile_width]
            values[targets[is_wanted], left : left + tile_width] = tile[is_wanted]
    return values


def _tile_shape(stored_matrix: Any) -> tuple[int, int]:
    """Give the height and width of a tile, the rectangle of whole chunks that is read at a time.

    It has as many chunks across as `_VALUES_PER_TILE` allows, then as many down, and at least one chunk. An array that
    is not stored in chunks counts as having chunks of one value.
    """
    n_columns = stored_matrix.shape[1]
    chunk_height, chunk_width = stored_matrix.chunks or (1, 1)
    chunks_that_fit = _VALUES_PER_TILE // (chunk_height * chunk_width)
    chunks_across = max(min(chunks_that_fit, _pieces(n_columns, chunk_width)), 1)
    chunks_down = max(chunks_that_fit // chunks_across, 1)
    return chunks_down * chunk_height, chunks_across * chunk_width


def _lost_chunk_warnings(path: FilePath, stored_matrix: Any) -> list[WarningText]:
    """Warn if files of a zarr matrix are absent. Zarr reads them as its fill value, without complaint."""
    n_absent = sum(_count_absent_files(path, array) for array in _arrays(stored_matrix))
    if not n_absent:
        return []
    fill_value = _array_of_values(stored_matrix).fill_value
    message = (
        f"{path}: {n_absent:,} chunks or shards of the matrix have no file, and read as {fill_value}. "
        "Zarr omits chunks that hold nothing else; if these held more, copy the folder again."
    )
    return [WarningText(ReadingWarning, message)]


def _count_absent_files(path: FilePath, array: Any) -> int:
    """Count the files that a zarr array lacks. It has one for each shard (a bundle of chunks), or else for each chunk.

    Zarr's own counts mix chunks and shards, differently in each version.
    """
    shape_of_file = array.shards or array.chunks
    grid = [_pieces(length, step) for length, step in zip(array.shape, shape_of_file, strict=True)]
    file_names = (array.metadata.encode_chunk_key(coordinates) for coordinates in np.ndindex(*grid))
    return sum(not Path(path, array.path, name).is_file() for name in file_names)


def _pieces(length: int, piece_length: int) -> int:
    """Count the pieces that it takes to cover a length."""
    return (length + piece_length - 1) // piece_length


def _is_array(node: Any) -> bool:
    """Tell whether a node of the store is an array, and not a group."""
    return hasattr(node, "dtype")


def _array_of_values(stored_matrix: Any) -> Any:
    """Give the array that holds a matrix's numbers: itself if it is dense, or else its explicit entries."""
    return stored_matrix if _is_array(stored_matrix) else stored_matrix["data"]


def _arrays(node: Any) -> Iterator[Any]:
    """Yield every array at or below a node of the store."""
    if _is_array(node):
        yield node
    else:
        for name in node:
            yield from _arrays(node[name])
