"""Checks of the entries in a saved file, which may have been damaged or edited.

A wrong entry could overstate how many genes are truly differential, so nothing is trusted. `require` and the `checked_`
functions raise a `ValueError` that names the entry, and `saved.py` reports the file as damaged. A *state* is what a
*closure*, the object that computes the bound of any set of genes, saves of itself: arrays and plain values, by name.
"""

import math
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

import numpy as np

from marasca.arrays import Integers

State = dict[str, Any]


def require(holds: Any, entry: str) -> None:
    """Raise a `ValueError` that names the `entry`, unless the condition `holds` is true."""
    if not holds:
        raise ValueError(f"its entry {entry!r} is impossible, or does not fit the others")


def has_type(value: Any, annotation: Any) -> bool:
    """Tell whether a value from JSON has the annotated type. A float must be finite, and may be a whole number.

    >>> has_type([1, 2.5], list[float]), has_type({"a": True}, dict[str, int])
    (True, False)
    """
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return any(has_type(value, part) for part in parts)
    if origin is Literal:
        return value in parts
    if origin is list:
        (item_type,) = parts
        if type(value) is not list:
            return False
        return all(type(item) is item_type or has_type(item, item_type) for item in value)  # The first test is quick.
    if origin is dict:
        return type(value) is dict and all(has_type(item, parts[1]) for item in value.values())
    if is_typeddict(annotation):
        hints = get_type_hints(annotation)
        if type(value) is not dict:
            return False
        return all(name in hints and has_type(item, hints[name]) for name, item in value.items())
    if annotation is float:
        return type(value) in (int, float) and math.isfinite(value)
    return annotation is Any or type(value) is annotation


def is_alpha(value: Any) -> bool:
    """Tell whether a value is an error rate, or None for one that is not known."""
    return value is None or (has_type(value, float) and 0 < value < 1)


def ascends(values: Any) -> bool:
    """Tell whether an array has no negative value or NaN, and never falls along its last axis."""
    return bool((values >= 0).all() and (values[..., 1:] >= values[..., :-1]).all())


def checked_array(values: Any, entry: str, kind: Literal["i", "f"], *shape: int | None) -> Any:
    """Check that `values` is an array of the given `shape`, and give it. `entry` names it in the error.

    `kind` asks for integers ("i") or floats ("f"), of 32 or 64 bits. A None in the `shape` allows any length.
    """
    require(isinstance(values, np.ndarray) and values.dtype in (f"{kind}4", f"{kind}8"), entry)
    require(values.ndim == len(shape), entry)
    require(all(wanted in (None, length) for wanted, length in zip(shape, values.shape, strict=True)), entry)
    return values


def checked_whole(state: State, entry: str, least: int, most: float) -> int:
    """Check that an entry is a whole number from `least` to `most`, and give it."""
    require(has_type(state[entry], int) and least <= state[entry] <= most, entry)
    return state[entry]


def checked_sets(state: State, genes: int) -> tuple[Integers, Integers]:
    """Check a state's entries `members`, the genes of some sets end to end, and `sizes`, how many each set has.

    Genes are numbered from 0 to `genes` − 1, and no set may be empty. Repeats within a set are left to the caller.

    Returns:
        The sizes, and for each member the number (its set's place × `genes` + the gene). Equal ones are repeats.
    """
    members = checked_array(state["members"], "members", "i", None)
    sizes = checked_array(state["sizes"], "sizes", "i", None)
    require(((sizes > 0) & (sizes <= genes)).all() and sizes.sum() == len(members), "sizes")
    require(((members >= 0) & (members < genes)).all(), "members")
    return sizes, np.repeat(np.arange(len(sizes)) * genes, sizes) + members
