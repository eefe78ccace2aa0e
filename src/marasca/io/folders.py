"""Finding the files of an input that has several: a zarr store, a 10x folder, or a file for each sample.

This runs at each start of the workflow, so it imports little.
"""

import os
import re
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from marasca.errors import FileInputError, OptionInputError, listing
from marasca.io.text import FilePath

if TYPE_CHECKING:
    from marasca.io.samples.sample_sheet import Sheet

# The folder of a zarr group holds one of these: the first in version 3 of the format, the others in version 2.
_ZARR_METADATA_FILES = ("zarr.json", ".zgroup", ".zattrs")
_MATRIX_MARKET_NAME = re.compile(r"(?P<prefix>.*?)(?:matrix)?\.mtx(?:\.gz)?")
# "file", "files", "File Name", "file_path" and the like.
_FILE_HEADING = re.compile(r"files?(?:[ ._-]?(?:name|path))?", re.IGNORECASE)
# salmon gives each sample a folder, with its counts in this file.
_SALMON_FILE = "quant.sf"
# macOS leaves a file of metadata beside each one that it copies to a foreign disk, with this before its name.
_MACOS_METADATA_PREFIX = "._"


def expression_files(
    path: Path,
    samples: Path | None,
    *,
    layout: str | None,
    layer: str | None,
    samples_worksheet: str | None,
    samples_object: str | None = None,
) -> list[Path]:
    """List, in a stable order, the files from which the expression values are read.

    The sample sheet is read only if it must name the files. Raises `FileInputError` if the files cannot be found.

    Args:
        path: The file or folder of expression values.
        samples: The sample sheet, or None if there is none.
        layout: The name of the format, such as "zarr" or "10x". With None, it is told from the path.
        layer: Which matrix of a zarr store is read: a layer, "raw", or None for X.
        samples_worksheet: The worksheet that holds the sample sheet, if `samples` is a workbook.
        samples_object: The object that is the sample sheet, if `samples` is an R file.
    """
    if layout in (None, "zarr") and is_zarr(path):
        return _zarr_files(path, layer)
    if layout == "10x" or (layout is None and is_tenx(path)):
        return list(tenx_files(path))
    if path.is_dir():
        from marasca.io.sheet_sources import load_sheet  # brings pandas and Arrow

        sheet = None if samples is None else load_sheet(samples, samples_worksheet, samples_object)
        return sample_files(path, sheet)
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file can raise)
        raise FileInputError(f"{path}: no such file or folder. Check the path; a relative one starts at {Path.cwd()}.")
    return [path]


def is_zarr(path: FilePath) -> bool:
    """Tell whether the path is the folder of a zarr group."""
    return any(name in _ZARR_METADATA_FILES for name in _names_in(path))


def is_tenx(path: FilePath) -> bool:
    """Tell whether the path is named as a Matrix Market file, or is a folder that holds one."""
    names = _names_in(path) or [Path(path).name]
    return any(_MATRIX_MARKET_NAME.fullmatch(name) for name in names)


def tenx_files(path: FilePath) -> tuple[Path, Path, Path]:
    """Find the matrix, features and barcodes of a 10x data set, in that order, from its folder or its matrix.

    The three names share a prefix, as in `GSM1_matrix.mtx` and `GSM1_barcodes.tsv`. It may be empty.

    Raises `FileInputError` unless there is exactly one matrix, with both other files beside it.
    """
    given = Path(path)
    if given.is_dir():
        folder = given
        names = _names_in(given)
    else:
        folder = given.parent
        names = [given.name]

    matrix_names = [name for name in names if _MATRIX_MARKET_NAME.fullmatch(name)]
    existing = [name for name in matrix_names if (folder / name).is_file()]
    if len(matrix_names) != 1 or not existing:
        found = listing(existing) or "none"
        message = f"{path}: there must be one matrix.mtx, but found {found}. Give the path of the one to read."
        raise FileInputError(message)

    matrix = folder / matrix_names[0]
    return matrix, _file_beside(matrix, "features", "genes"), _file_beside(matrix, "barcodes")


def sample_files(folder: FilePath, sheet: "Sheet | None") -> list[Path]:
    """Find the file that each row of the sample sheet names in its column `file`, in the order of the rows.

    A name is looked for in `folder`, and then in the working directory. Raises `FileInputError` if `sheet` is None or
    lacks a single such column, or if a name is blank, is not found, or leads to the same file as another.
    """
    headings = []
    if sheet is not None:
        headings = [heading for heading in sheet.frame if _FILE_HEADING.fullmatch(str(heading))]
    if sheet is None or len(headings) != 1:
        message = (
            f"{folder}: this folder is neither zarr nor 10x. For one file per sample, give a sample sheet with one "
            "column `file` that names them; otherwise give the path of the matrix."
        )
        raise FileInputError(message)

    if sheet.drops_unmatched:
        message = (
            f"{folder}: `unmatched_samples` does not apply to one file per sample. Remove the rows without a file."
        )
        raise OptionInputError(message, "unmatched_samples")

    cells = sheet.frame[headings[0]]
    files = []
    for row, (cell, is_blank) in enumerate(zip(cells, cells.isna(), strict=True), 1):
        if is_blank:
            raise FileInputError(f"{sheet.source}: data row {row} names no file. Name one, or remove the row.")
        name = str(cell).replace("\\", "/")
        file = _find_sample_file(folder, name)
        if file is None:
            message = (
                f"{sheet.source}, data row {row}: there is no file {name!r} in {folder}, nor in {Path.cwd()}. "
                "Correct the name."
            )
            raise FileInputError(message)
        files.append(file)

    times_named = Counter(file.resolve() for file in files)
    repeated = [file for file, count in times_named.items() if count > 1]
    if repeated:
        message = f"{sheet.source}: more than one row names {listing(repeated)}. Give each sample its own file."
        raise FileInputError(message)
    return files


def _find_sample_file(folder: FilePath, name: str) -> Path | None:
    """Look for a file, or a salmon folder, of this name: first in `folder`, then in the working directory.

    For a salmon folder, the result is its `quant.sf`. It is None if nothing is found.
    """
    for place in (Path(folder, name), Path(name)):
        for candidate in (place, place / _SALMON_FILE):
            if os.path.isfile(candidate):  # noqa: PTH113 (Path.is_file can raise)
                return candidate
    return None


def _file_beside(matrix: Path, *stems: str) -> Path:
    """Find the TSV file, plain or gzip, that is named with the matrix's prefix and one of these stems.

    With the stem "barcodes", `GSM1_matrix.mtx` leads to `GSM1_barcodes.tsv`. The first stem that has a file wins.
    Raises `FileInputError` if none has.
    """
    name_parts = _MATRIX_MARKET_NAME.fullmatch(matrix.name)
    assert name_parts is not None
    prefix = name_parts["prefix"]
    wanted = [f"{prefix}{stem}{suffix}" for stem in stems for suffix in (".tsv", ".tsv.gz")]

    folder = matrix.parent
    present = _names_in(folder)
    for name in wanted:
        if name in present:
            return folder / name
    raise FileInputError(f"{folder}: none of {listing(wanted)} lies beside {matrix.name}. Put it there.")


def _zarr_files(store: Path, layer: str | None) -> list[Path]:
    """List the files of an AnnData zarr store that hold its samples, its genes and the one matrix that is read.

    That matrix is X if `layer` is None. "raw" means AnnData's `raw`, unless a layer has that name.
    """
    if layer is None:
        groups = ["obs", "var", "X"]
    elif layer == "raw" and not (store / "layers/raw").is_dir():
        groups = ["obs", "raw/var", "raw/X"]
    else:
        groups = ["obs", "var", f"layers/{layer}"]

    files = [store / name for name in _ZARR_METADATA_FILES if (store / name).is_file()]
    for group in groups:
        group_files = []
        for folder, _, names in os.walk(store / group, followlinks=True):
            group_files += [Path(folder, name) for name in names]
        files += sorted(group_files)
    return files


def _names_in(folder: FilePath) -> list[str]:
    """List the names in a folder, sorted and without macOS's metadata files. A path that is no folder gives []."""
    try:
        names = [entry.name for entry in Path(folder).iterdir()]
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        message = f"{folder}: cannot be read ({error.strerror}). Check the path and its permissions."
        raise FileInputError(message) from None
    return sorted(name for name in names if not name.startswith(_MACOS_METADATA_PREFIX))
