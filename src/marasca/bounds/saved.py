"""The saved format: a NumPy .npz archive without pickles.

`header` and `names` are UTF-8 JSON in byte arrays, `p` follows the names, `order` lists their positions from the
most significant on, and `state.*` are the closure's arrays. `effect`, `statistic` and `df` follow the names too.
Files of every released version must keep opening: raise VERSION for any change, and migrate the older ones in `read`.
Version 2 only adds to version 1, so whatever reads a newer entry gives it a default.
"""

import json
import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.atomic import replacing
from marasca.bounds.claims import Effects
from marasca.errors import FileInputError
from marasca.machine import memory_limit

FORMAT = "marasca-bounds"
VERSION = 2

_MISFITS = (AttributeError, RuntimeError, SyntaxError, TokenError, TypeError, ValueError)


@dataclass(frozen=True)
class Saved:
    names: list[Any]
    p: Floats
    order: Integers
    alpha: float | None
    details: dict[str, Any]
    kind: str
    state: dict[str, Any]
    effects: Effects | None


def _encoded(value: Any) -> Any:
    return np.frombuffer(json.dumps(value, allow_nan=False).encode(), np.uint8)


def write(saved: Saved, path: Path) -> None:
    plain = {name: value for name, value in saved.state.items() if not isinstance(value, np.ndarray)}
    arrays = {f"state.{name}": value for name, value in saved.state.items() if name not in plain}
    arrays |= vars(saved.effects) if saved.effects else {}
    header = {"format": FORMAT, "version": VERSION, "alpha": saved.alpha, "details": saved.details}
    contents = {"header": _encoded(header | {"kind": saved.kind, "state": plain}), "names": _encoded(saved.names)}
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, p=saved.p, order=saved.order, **contents, **arrays)


@contextmanager
def called_damaged(path: Path) -> Iterator[None]:
    """Around work that fails only if the file is not as it was written."""
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, ArithmeticError, LookupError, *_MISFITS) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise FileInputError(
            f"{path} is damaged, or was not written by `Bounds.save` ({cause}). Compute it again."
        ) from error


def read(path: Path) -> Saved:
    """The entries as they are. `marasca.bounds.damage` checks their values."""
    try:
        with called_damaged(path), path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            _require_stated_sizes(archive.zip)
            header = json.loads(archive["header"].tobytes())
            if header["format"] != FORMAT or type(version := header["version"]) is not int or version < 1:
                raise ValueError("its header names another format")
            if version <= VERSION:
                return _contents(header, archive)
    except OSError as error:
        raise FileInputError(
            f"Cannot read {path}: {error.strerror or error}. Give the path of a bounds.npz."
        ) from error
    except MemoryError:
        raise FileInputError(f"{path} is damaged, or too large for the memory here. Compute it again.") from None
    raise FileInputError(
        f"{path} has format version {version}, and this marasca reads up to {VERSION}. Upgrade marasca."
    )


def _require_stated_sizes(archive: Any) -> None:
    """NumPy sets aside whatever memory an array's shape claims."""
    if sum(entry.file_size for entry in archive.infolist()) > memory_limit():
        raise MemoryError
    for entry in archive.infolist():
        with archive.open(entry) as file:
            npy = np.lib.format
            read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
            shape, _, dtype = read_header(file)
            if math.prod(shape) * dtype.itemsize != entry.file_size - file.tell():
                raise ValueError(f"{entry.filename} does not hold the shape {shape} that it claims")


def _contents(header: dict[str, Any], archive: Any) -> Saved:
    if not isinstance(header["kind"], str):
        raise ValueError("its header names no kind")
    arrays = {name.removeprefix("state."): archive[name] for name in archive if name.startswith("state.")}
    names, state = json.loads(archive["names"].tobytes()), header["state"] | arrays
    parts = [part.name for part in fields(Effects)]
    effects = Effects(*(archive[part] for part in parts)) if any(part in archive for part in parts) else None
    p, order = archive["p"], archive["order"]
    return Saved(names, p, order, header["alpha"], header["details"], header["kind"], state, effects)
