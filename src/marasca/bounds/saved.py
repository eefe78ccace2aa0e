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
    standard_error           likewise, from format 3 on
    roster                   JSON, as UTF-8 bytes: the dropped genes and the samples, from format 3 on and where known

Joint bounds are saved as their *parts*, the bases that were joined. Their header has α and, under "parts", the header
of each by its name. The other entries of the n-th part, counted from 0, start with "part<n>.".

Files of every released version must keep opening: raise VERSION for any change, and migrate the older ones in `read`.
Each version so far only adds to the one before, so whatever reads a newer entry gives it a default.
"""

import json
import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import Any, get_type_hints

import numpy as np

from marasca.atomic import replacing
from marasca.bounds.basis import Basis
from marasca.bounds.claims import Effects, claim_of, standard_errors_from_t
from marasca.bounds.closures.closure import Closure, nested, unnested
from marasca.bounds.closures.curves import Curves, Pivots
from marasca.bounds.closures.enumerated import Enumerated
from marasca.bounds.closures.focused import Focused
from marasca.bounds.closures.rejections import Rejections
from marasca.bounds.closures.simes import SimesType
from marasca.bounds.closures.sums import Fisher, Normal
from marasca.bounds.joint import FEWEST_PARTS, MOST_PARTS, JointBasis
from marasca.bounds.roster import NO_ROSTER, Roster
from marasca.bounds.selections import checked_names
from marasca.bounds.soundness import checked_array, has_type, is_alpha, require
from marasca.errors import FileInputError
from marasca.facts import JOINT, Facts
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
Header = dict[str, Any]


def write(basis: Basis, path: Path) -> None:
    """Save a basis as an archive at `path`. The file appears whole or not at all."""
    header, arrays = _packed_joint(basis) if isinstance(basis, JointBasis) else _packed(basis)
    header = {"format": FORMAT, "version": VERSION, **header}
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, header=_as_bytes(header), **arrays)


def _packed_joint(basis: JointBasis) -> tuple[Header, Arrays]:
    """Give the header and the other entries of joint bounds."""
    part_headers = {}
    arrays: Arrays = {}
    for number, (name, part) in enumerate(basis.parts.items()):
        part_headers[name], part_arrays = _packed(part)
        arrays |= nested(f"part{number}", part_arrays)
    return {"alpha": basis.alpha, "kind": JOINT, "parts": part_headers}, arrays


def _packed(basis: Basis) -> tuple[Header, Arrays]:
    """Give the header and the other entries of one contrast's bounds."""
    closure = basis.closure
    if _CLOSURE_BY_KIND.get(closure.kind) is not type(closure):
        raise TypeError(f"{type(closure).__name__} is not listed in CLOSURES, so its file could not be opened.")

    state = closure.state()
    plain_state = {name: value for name, value in state.items() if not isinstance(value, np.ndarray)}
    header = {
        "alpha": None if math.isnan(basis.alpha) else basis.alpha,
        "details": basis.facts.flat(),
        "kind": closure.kind,
        "state": plain_state,
    }
    arrays = {"p": basis.p, "order": basis.order, "names": _as_bytes(basis.names.tolist())}
    arrays |= {f"state.{name}": value for name, value in state.items() if name not in plain_state}
    if basis.effects is not None:
        arrays |= vars(basis.effects)
    if basis.roster is not NO_ROSTER:
        arrays["roster"] = _as_bytes(basis.roster.as_plain())
    return header, arrays


def read(path: Path) -> Basis:
    """Open a file of any released version, and check everything that a bound will rest on.

    It raises a `FileInputError` if the file cannot be read, is damaged, or needs a newer marasca.
    """
    header, arrays = _unpack(path)
    if header["kind"] == JOINT:
        with _reported_as_damage(path):
            return _checked_joint_basis(header, arrays)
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


def _unpack(path: Path) -> tuple[Header, Arrays]:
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


def _checked_joint_basis(header: Header, arrays: Arrays) -> JointBasis:
    """Check each part as a file of its own, and join them again."""
    require(header["alpha"] is not None and is_alpha(header["alpha"]), "alpha")
    part_headers = header["parts"]
    require(has_type(part_headers, dict[str, Any]) and FEWEST_PARTS <= len(part_headers) <= MOST_PARTS, "parts")
    require(f"part{len(part_headers)}.p" not in arrays, "parts")  # With a part lost, the rest would claim too much.
    parts = {}
    for number, (name, part_header) in enumerate(part_headers.items()):
        parts[name] = _checked_basis(part_header, unnested(f"part{number}", arrays))
    return JointBasis.of(parts, header["alpha"])


def _checked_basis(header: Header, arrays: Arrays) -> Basis:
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
    roster = NO_ROSTER
    if "roster" in arrays:
        roster = Roster.checked(json.loads(arrays["roster"].tobytes()), tested=len(names))
    return Basis(checked_names(names), order, closure, alpha, facts, effects, roster)


def _checked_effects(arrays: Arrays, genes: int) -> Effects | None:
    """Give what was estimated of each gene, or None if the file has none of it.

    A file of format 2 has no standard errors. They follow from its statistics, except for a gene whose effect is 0.
    """
    entries = ("effect", "statistic", "df")
    if not any(entry in arrays for entry in entries):
        return None
    effect, statistic, df = (checked_array(arrays[entry], entry, "f", genes) for entry in entries)
    require(not (df <= 0).any(), "df")
    if "standard_error" in arrays:
        errors = checked_array(arrays["standard_error"], "standard_error", "f", genes)
        require(not (errors < 0).any(), "standard_error")
    else:
        errors = standard_errors_from_t(effect, statistic)
    return Effects(effect, statistic, df, errors)


def _checked_facts(details: Any) -> Facts:
    """Make the facts from the header's flat mapping `details`, and refuse an entry that lacks the type of its field."""
    require(has_type(details, dict[str, Any]), "details")
    types: dict[str, Any] = {"method": str, "assumptions": list[str], "warnings": list[str]}
    facts = Facts.from_flat(details)
    for part in facts.parts:
        types |= get_type_hints(type(part))
    for name, annotation in types.items():
        require(name not in details or has_type(details[name], annotation), name)
    claim_of(
        facts
    )  # It refuses an impossible claim, which is what a discovery asserts: a direction, a size or no change.
    return facts
