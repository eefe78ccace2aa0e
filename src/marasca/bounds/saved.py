"""The saved format: a NumPy .npz archive without pickles.

`header` and `names` are UTF-8 JSON in byte arrays, `p` follows the names, `order` lists their positions from the
most significant on, and `state.*` are the closure's arrays. `effect`, `statistic` and `df` follow the names too.
Files of every released version must keep opening: raise VERSION for any change, and migrate the older ones in `read`.
Version 2 only adds to version 1, so whatever reads a newer entry gives it a default.
"""

import json
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.atomic import replacing
from marasca.bounds.effects import Effects
from marasca.errors import InputError

FORMAT = "marasca-bounds"
VERSION = 2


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


def read(path: Path) -> Saved:
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            header = json.loads(archive["header"].tobytes())
            if header["format"] != FORMAT:
                raise KeyError("format")
            if header["version"] > VERSION:
                raise InputError(
                    f"{path} has format version {header['version']}, and this marasca reads up to {VERSION}. "
                    "Upgrade marasca."
                )
            arrays = {name.removeprefix("state."): archive[name] for name in archive if name.startswith("state.")}
            names, state = json.loads(archive["names"].tobytes()), header["state"] | arrays
            effects = Effects(archive["effect"], archive["statistic"], archive["df"]) if "effect" in archive else None
            return Saved(
                names,
                archive["p"],
                archive["order"],
                header["alpha"],
                header["details"],
                header["kind"],
                state,
                effects,
            )
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}. Give the path of a bounds.npz.") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{path} is damaged, or was not written by `Bounds.save`. Compute it again.") from error
