"""Which files make up an input of several. This runs at each start of the workflow, so it imports little."""

import os
import re
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from marasca.errors import FileInputError, listing
from marasca.io.text import FilePath

if TYPE_CHECKING:
    from marasca.io.samples.sample_sheet import Sheet

_ZARR_MARKS = ("zarr.json", ".zgroup", ".zattrs")
_MATRIX_MARKET = re.compile(r"(.*?)(?:matrix)?\.mtx(?:\.gz)?")
_FILE_HEADING = re.compile(r"files?(?:[ ._-]?(?:name|path))?", re.IGNORECASE)


def expression_files(
    path: Path, samples: Path | None, *, layout: str | None, layer: str | None, samples_worksheet: str | None
) -> list[Path]:
    """List, in a stable order, the files from which the values are read."""
    if layout in (None, "zarr") and is_zarr(path):
        return _zarr_files(path, layer)
    if layout == "10x" or (layout is None and is_tenx(path)):
        return list(tenx_files(path))
    if path.is_dir():
        from marasca.io.samples.sample_sheet import read_sheet  # brings pandas and Arrow

        return sample_files(path, None if samples is None else read_sheet(samples, samples_worksheet))
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file can raise)
        raise FileInputError(f"{path}: no such file or folder. Check the path; a relative one starts at {Path.cwd()}.")
    return [path]


def is_zarr(path: FilePath) -> bool:
    """Whether the path is the folder of a zarr group."""
    return not set(_ZARR_MARKS).isdisjoint(_names(path))


def is_tenx(path: FilePath) -> bool:
    """Whether the path is a Matrix Market file, or a folder that holds one."""
    return any(map(_MATRIX_MARKET.fullmatch, _names(path) or [Path(path).name]))


def tenx_files(path: FilePath) -> tuple[Path, Path, Path]:
    """Find the matrix, and the features and barcodes that share its prefix."""
    given = Path(path)
    folder, names = (given, _names(given)) if given.is_dir() else (given.parent, [given.name])
    matrices = [match for name in names if (match := _MATRIX_MARKET.fullmatch(name))]
    if len(matrices) != 1 or not (folder / matrices[0][0]).is_file():
        found = listing(match[0] for match in matrices if (folder / match[0]).is_file()) or "none"
        raise FileInputError(
            f"{path}: there must be one matrix.mtx, but found {found}. Give the path of the one to read."
        )
    prefix, present = matrices[0][1], _names(folder)

    def beside(*kinds: str) -> Path:
        wanted = [f"{prefix}{kind}.tsv{packed}" for kind in kinds for packed in ("", ".gz")]
        for name in wanted:
            if name in present:
                return folder / name
        raise FileInputError(f"{folder}: none of {listing(wanted)} lies beside {matrices[0][0]}. Put it there.")

    return folder / matrices[0][0], beside("features", "genes"), beside("barcodes")


def sample_files(folder: FilePath, sheet: "Sheet | None") -> list[Path]:
    """Find the file of each row of the sheet: in `folder`, or else from the working directory."""
    headings = [] if sheet is None else [name for name in sheet.frame if _FILE_HEADING.fullmatch(str(name))]
    if sheet is None or len(headings) != 1:
        raise FileInputError(
            f"{folder}: this folder is neither zarr nor 10x. For one file per sample, give a sample sheet with one "
            "column `file` that names them; otherwise give the path of the matrix."
        )
    files, cells = [], sheet.frame[headings[0]]
    for row, (cell, blank) in enumerate(zip(cells, cells.isna(), strict=True), 1):
        if blank:
            raise FileInputError(f"{sheet.source}: data row {row} names no file. Name one, or remove the row.")
        name = str(cell).replace("\\", "/")
        # salmon gives each sample a folder.
        places = [place / inner for place in (Path(folder, name), Path(name)) for inner in ("", "quant.sf")]
        if (file := next(filter(os.path.isfile, places), None)) is None:
            raise FileInputError(
                f"{sheet.source}, data row {row}: there is no file {name!r} in {folder}, nor in {Path.cwd()}. "
                "Correct the name."
            )
        files.append(file)
    if repeated := [file for file, count in Counter(file.resolve() for file in files).items() if count > 1]:
        raise FileInputError(
            f"{sheet.source}: more than one row names {listing(repeated)}. Give each sample its own file."
        )
    return files


def _zarr_files(store: Path, layer: str | None) -> list[Path]:
    is_raw = layer == "raw" and not (store / "layers/raw").is_dir()
    parts = ["raw/var", "raw/X"] if is_raw else ["var", "X" if layer is None else f"layers/{layer}"]
    files = [store / name for name in _ZARR_MARKS if (store / name).is_file()]
    for part in ("obs", *parts):
        walked = os.walk(store / part, followlinks=True)
        files += sorted(Path(folder, name) for folder, _, names in walked for name in names)
    return files


def _names(folder: FilePath) -> list[str]:
    try:
        return sorted(entry.name for entry in Path(folder).iterdir() if not entry.name.startswith("._"))
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise FileInputError(
            f"{folder}: cannot be read ({error.strerror}). Check the path and its permissions."
        ) from None
