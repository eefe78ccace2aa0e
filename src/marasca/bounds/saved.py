"""The saved format: a NumPy .npz archive without pickles.

A file holds a `Basis`: the tested genes, α, the closure and the facts. The *closure* is the object that computes, for
any set of genes, a lower confidence bound on how many are truly differential. Its *state* is what it needs besides the
p-values to be made again, as named arrays and plain values. The *facts* are the typed record of how the analysis was
made. The archive's entries are:

    header                   JSON, as UTF-8 bytes: the format and its version, α, the facts, and the closure's kind
                             with the plain part of its state
    names                    JSON, as UTF-8 bytes: the genes
    p                        their p-values, in the same order
    order                    their positions in `names`, from the most significant on
    state.*                  the closure's arrays
    effect, statistic, df    by gene, where the test gives them

Files of every released version must keep opening: raise VERSION for any change, and migrate the older ones in `read`.
Each version so far only adds to the one before, so whatever reads a newer entry gives it a default.
"""

import json
import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from tokenize import TokenError
from typing import Any, get_type_hints

import numpy as np

from marasca.atomic import replacing
from marasca.bounds.basis import Basis
from marasca.bounds.claims import Effects, claim_of
from marasca.bounds.closures.closure import Closure
from marasca.bounds.closures.curves import Curves, Pivots
from marasca.bounds.closures.enumerated import Enumerated
from marasca.bounds.closures.focused import Focused
from marasca.bounds.closures.rejections import Rejections
from marasca.bounds.closures.simes import SimesType
from marasca.bounds.closures.sums import Fisher, Normal
from marasca.bounds.selections import checked_names
from marasca.bounds.soundness import checked_array, has_type, is_alpha, require
from marasca.errors import FileInputError
from marasca.facts import Facts
from marasca.machine import memory_limit

FORMAT = "marasca-bounds"
VERSION = 3

# Every closure that a file can hold. Its header names one by its `kind`.
CLOSURES: tuple[type[Closure], ...] = (
    Curves,
    Enumerated,
    Fisher,
    Focused,
    Normal,
    Pivots,
    Rejections,
    SimesType,
)
_CLOSURE_BY_KIND = {closure.kind: closure for closure in CLOSURES}

# What unpacking, parsing and checking raise on a file that is not as it was written.
_SIGNS_OF_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, SyntaxError, TokenError),
    *(ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError),
)

Arrays = dict[str, Any]  # The entries of an archive, by name.


def write(basis: Basis, path: Path) -> None:
    """Save a basis as an archive at `path`. The file appears whole or not at all."""
    closure = basis.closure
    if _CLOSURE_BY_KIND.get(closure.kind) is not type(closure):
        raise TypeError(f"{type(closure).__name__} is not listed in CLOSURES, so its file could not be opened.")

    state = closure.state()
    plain_state = {name: value for name, value in state.items() if not isinstance(value, np.ndarray)}
    header = {
        "format": FORMAT,
        "version": VERSION,
        "alpha": None if math.isnan(basis.alpha) else basis.alpha,
        "details": basis.facts.flat(),
        "kind": closure.kind,
        "state": plain_state,
    }
    arrays = {"p": basis.p, "order": basis.order, "header": _as_bytes(header), "names": _as_bytes(basis.names.tolist())}
    arrays |= {f"state.{name}": value for name, value in state.items() if name not in plain_state}
    if basis.effects is not None:
        arrays |= vars(basis.effects)
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, **arrays)


def read(path: Path) -> Basis:
    """Open a file of any released version, and check everything that a bound will rest on.

    It raises a `FileInputError` if the file cannot be read, is damaged, or needs a newer marasca.
    """
    header, arrays = _unpack(path)
    if header["kind"] not in _CLOSURE_BY_KIND:
        raise FileInputError(
            f"{path} holds bounds of the kind {header['kind']!r}, which this marasca lacks. Upgrade marasca."
        )
    with _reported_as_damage(path):
        return _checked_basis(header, arrays)


def _as_bytes(value: Any) -> Any:
    """Encode a value as JSON in an array of bytes, which an archive can hold without a pickle."""
    return np.frombuffer(json.dumps(value, allow_nan=False).encode(), np.uint8)


@contextmanager
def _reported_as_damage(path: Path) -> Iterator[None]:
    """Turn any of `_SIGNS_OF_DAMAGE` that the block raises into a `FileInputError` that calls the file damaged."""
    try:
        yield
    except _SIGNS_OF_DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise FileInputError(
            f"{path} is damaged, or was not written by `Bounds.save` ({cause}). Compute it again."
        ) from error


def _unpack(path: Path) -> tuple[dict[str, Any], Arrays]:
    """Give a file's header and its entries. Only the format, the version and the sizes are checked."""
    try:
        with (
            _reported_as_damage(path),
            path.open("rb") as file,
            np.lib.npyio.NpzFile(file, allow_pickle=False) as archive,
        ):
            _require_stated_sizes(archive.zip)
            header = json.loads(archive["header"].tobytes())
            if header["format"] != FORMAT or type(header["version"]) is not int or header["version"] < 1:
                raise ValueError("its header names another format")
            if header["version"] <= VERSION:
                if not isinstance(header["kind"], str):
                    raise ValueError("its header names no kind")
                return header, dict(archive)
    except OSError as error:
        cause = error.strerror or error
        raise FileInputError(f"Cannot read {path}: {cause}. Give the path of a bounds.npz.") from error
    except MemoryError:
        raise FileInputError(f"{path} is damaged, or too large for the memory here. Compute it again.") from None
    raise FileInputError(
        f"{path} has format version {header['version']}, and this marasca reads up to {VERSION}. Upgrade marasca."
    )


def _require_stated_sizes(archive: Any) -> None:
    """Refuse a zip archive whose arrays claim more than they hold, since NumPy would set that memory aside.

    It raises a `ValueError` for an array whose shape does not fit its bytes, and a `MemoryError` if the unpacked
    entries would exceed the memory limit.
    """
    if sum(entry.file_size for entry in archive.infolist()) > memory_limit():
        raise MemoryError
    npy = np.lib.format
    for entry in archive.infolist():
        with archive.open(entry) as file:
            read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
            shape, _, dtype = read_header(file)
            if math.prod(shape) * dtype.itemsize != entry.file_size - file.tell():
                raise ValueError(f"{entry.filename} does not hold the shape {shape} that it claims")


def _checked_basis(header: dict[str, Any], arrays: Arrays) -> Basis:
    """Check what all files share, let the closure check its own state, and put the parts together."""
    closure_type = _CLOSURE_BY_KIND[header["kind"]]
    names = json.loads(arrays["names"].tobytes())
    require(has_type(names, list[str] | list[int]) and 0 < len(names) == len(set(names)), "names")
    order = checked_array(arrays["order"], "order", "i", len(names))
    require(np.array_equal(np.sort(order), np.arange(len(names))), "order")
    p = checked_array(arrays["p"], "p", "f", len(names))[order]
    closure_type.check_saved_p_values(p)

    alpha = header["alpha"]
    require(is_alpha(alpha) and (alpha is not None or closure_type.may_lack_alpha), "alpha")
    alpha = math.nan if alpha is None else alpha
    effects = _checked_effects(arrays, len(names))
    facts = _checked_facts(header["details"])

    state_arrays = {name.removeprefix("state."): arrays[name] for name in arrays if name.startswith("state.")}
    state = header["state"] | state_arrays
    # Absent genes were tested but have no name, and count as p = 1. The facts and the closure must agree on how many.
    require(facts.source is None or facts.absent == state.get("absent", 0), "absent")
    closure_type.check_saved(p, state, facts)
    closure = closure_type.restore(p, state)
    closure.require_alpha(alpha)
    return Basis(checked_names(names), order, closure, alpha, facts, effects)


def _checked_effects(arrays: Arrays, genes: int) -> Effects | None:
    """Give each gene's effect, statistic and df, or None if the file has none. It must have all or none."""
    parts = [part.name for part in fields(Effects)]
    if not any(part in arrays for part in parts):
        return None
    effects = Effects(*(checked_array(arrays[part], part, "f", genes) for part in parts))
    require(not (effects.df <= 0).any(), "df")
    return effects


def _checked_facts(details: Any) -> Facts:
    """Make the facts from the header's flat mapping `details`, and refuse an entry that lacks the type of its field."""
    require(has_type(details, dict[str, Any]), "details")
    types: dict[str, Any] = {"method": str, "assumptions": list[str], "warnings": list[str]}
    facts = Facts.from_flat(details)
    for part in facts.parts:
        types |= get_type_hints(type(part))
    for name, annotation in types.items():
        require(name not in details or has_type(details[name], annotation), name)
    claim_of(facts)  # It refuses an impossible claim, which is what a discovery asserts: a direction or a size.
    return facts
