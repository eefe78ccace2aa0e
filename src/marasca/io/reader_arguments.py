"""Checking the types of the arguments that a reader is given in Python, where no schema has checked them.

A *kind* says what an argument takes. Whether a value of the right kind fits the file is for the reader to say.
"""

import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from marasca.errors import OptionInputError

PATH_TYPES = (str, os.PathLike)
# A message shows a value itself only if it is written in at most this many characters, and otherwise its type.
_LONGEST_SHOWN = 40


@dataclass(frozen=True)
class Kind:
    """What an argument takes: in words that follow "must be", and as a test of a value."""

    wanted: str
    accepts: Callable[[Any], bool]

    def or_none(self) -> "Kind":
        """Give the same kind for an argument that may be left unset."""
        return Kind(self.wanted, lambda value: value is None or self.accepts(value))


def check_reader_arguments(arguments: Mapping[str, Any], kind_by_name: Mapping[str, Kind]) -> None:
    """Refuse the first of the named arguments that is not of its kind, and say what it takes."""
    for name, kind in kind_by_name.items():
        value = arguments[name]
        if not kind.accepts(value):
            raise OptionInputError(f"`{name}` must be {kind.wanted}, not {_described(value)}.", name)


def of_types(wanted: str, *types: type) -> Kind:
    """Make the kind that takes the values of these types."""
    return Kind(wanted, lambda value: isinstance(value, types))


def _described(value: Any) -> str:
    """Show a value in a message: itself if it is simple and short, and otherwise its type."""
    is_simple = value is None or isinstance(value, str | bytes | Real | list | tuple | dict)
    if is_simple and len(repr(value)) <= _LONGEST_SHOWN:
        return repr(value)
    return f"of type {type(value).__name__}"


def _is_whole_number(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _is_filled_text(value: Any) -> bool:
    return isinstance(value, str) and value != ""


def _is_flag(value: Any) -> bool:
    return isinstance(value, Integral | np.bool_) and value in (True, False)


def _is_heading(value: Any) -> bool:
    return isinstance(value, str) or _is_whole_number(value)


def _is_list(value: Any) -> bool:
    """Tell whether this holds several values side by side, as a list, a set or an array does."""
    is_flat = getattr(value, "ndim", 1) == 1
    return isinstance(value, Collection) and not isinstance(value, str | bytes | Mapping) and is_flat


def _is_one_or_list(value: Any, is_one: Callable[[Any], bool]) -> bool:
    return is_one(value) or (_is_list(value) and all(map(is_one, value)))


def _are_values_by_heading(value: Any) -> bool:
    if not isinstance(value, Mapping):
        return False
    return all(_is_heading(key) and _is_one_or_list(wanted, pd.api.types.is_scalar) for key, wanted in value.items())


PATH = of_types("the path of a file", *PATH_TYPES)
PATH_OR_FRAME = of_types("a path or a DataFrame", *PATH_TYPES, pd.DataFrame)
GENE_NAMES = Kind("a list of gene names", lambda value: _is_list(value) or isinstance(value, Mapping))
# These may all be left unset.
NAME = of_types("a name, as text", str).or_none()
SEPARATOR = Kind("the text between two sets, such as ';', or 'none'", _is_filled_text).or_none()
NUMBER = of_types("a number", Real).or_none()
WHOLE_NUMBER = Kind("a whole number", _is_whole_number).or_none()
FLAG = Kind("True or False", _is_flag).or_none()
HEADING = Kind("the heading of one column", _is_heading).or_none()
HEADINGS = Kind("a heading or a list of headings", lambda value: _is_one_or_list(value, _is_heading)).or_none()
VALUES_BY_HEADING = Kind("a dict from headings to a value or a list of values", _are_values_by_heading).or_none()
