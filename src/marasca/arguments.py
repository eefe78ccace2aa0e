"""Checks of single arguments. Each gives the value in its plain Python type, or raises `OptionInputError`.

The error says what the argument must be. For that message, all but `checked_alpha` take the argument's name first.
"""

import math
import os
from collections.abc import Callable, Collection, Iterable, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from marasca.errors import OptionInputError, suggestion

Check = Callable[[str, Any], Any]  # From an argument's name and value to the value to use.

# Far below any α in use, and far enough above the smallest float that critical values do not underflow.
_SMALLEST_ALPHA = 1e-100


def _refusal(name: str, wanted: str, value: Any) -> OptionInputError:
    return OptionInputError(f"`{name}` must be {wanted}, not {value!r}.", name)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _as_meant(number: Any) -> float:
    """Give the decimal that a number was written as: 0.05 for `np.float32(0.05)`, and not 0.05000000074."""
    if isinstance(number, np.floating):
        return float(str(number))
    return float(number)


def checked_alpha(alpha: Any) -> float:
    """Check an error rate, which lies strictly between 0 and 1."""
    if not _is_number(alpha) or not _SMALLEST_ALPHA <= float(alpha) < 1:
        raise _refusal("alpha", "a number between 0 and 1, such as 0.05 for 95% confidence", alpha)
    return _as_meant(alpha)


def checked_integer(name: str, value: Any, least: int, most: int | None = None) -> int:
    """Check a whole number from `least` to `most`, both included. With `most` None there is no upper limit."""
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if most is None:
        if not is_whole or int(value) < least:
            raise _refusal(name, f"a whole number of at least {least}", value)
    elif not is_whole or not least <= int(value) <= most:
        raise _refusal(name, f"a whole number from {least} to {most:,}", value)
    return int(value)


def checked_amount(name: str, value: Any) -> float:
    """Check a finite number of at least 0."""
    if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise _refusal(name, "a number of at least 0", value)
    return float(value)


def checked_size(name: str, value: Any) -> float:
    """Check the size of an effect: a finite number of at least 0. A negative one gets a message of its own."""
    if _is_number(value) and value < 0:
        message = (
            f"{float(value):g} is negative, but `{name}` must be a number of at least 0. It is a size: 1 stands for a "
            "rise of 1, and for a fall of 1 too."
        )
        raise OptionInputError(message, name)
    if not _is_number(value) or not math.isfinite(value):
        raise _refusal(name, "a number of at least 0", value)
    return float(value)


def checked_positive_size(name: str, value: Any) -> float:
    """Check a size that an effect is to stay within: a finite number above 0."""
    if not _is_number(value) or not 0 < value < math.inf:
        raise _refusal(name, "a number above 0, such as 1 for twofold on a log2 scale", value)
    return float(value)


def checked_share(name: str, value: Any) -> Any:
    """Check a share from 0 to 1, both included. It is given back as it came, and not made a float."""
    if not _is_number(value) or not 0 <= value <= 1:
        raise _refusal(name, "a share from 0 to 1, such as 0.5", value)
    return value


def checked_proper_share(name: str, value: Any) -> float:
    """Check a share that lies strictly between 0 and 1."""
    if not _is_number(value) or not 0 < value < 1:
        raise _refusal(name, "a number between 0 and 1, such as 0.5", value)
    return _as_meant(value)


def checked_flag(name: str, value: Any) -> bool:
    """Check a truth value."""
    if value not in (True, False):
        raise _refusal(name, "true or false", value)
    return bool(value)


def checked_choice(name: str, value: Any, choices: Sequence[str]) -> str:
    """Check that a value is one of some words. The error suggests the nearest."""
    if not isinstance(value, str) or value not in choices:
        raise OptionInputError(f"There is no {name} {value!r}. {suggestion(value, choices)}", name)
    return value


def checked_word(name: str, value: Any, words: Collection[str]) -> Any:
    """Check an option that takes one of a few fixed `words`."""
    if value not in words:
        raise OptionInputError(f"`{name}` cannot be {value!r}. {suggestion(value, words)}", name)
    return value


def checked_column(name: str, value: Any) -> str:
    """Check that a value can be the name of one column of the sample sheet."""
    if not isinstance(value, str):
        raise OptionInputError(f"`{name}` names one column of the sample sheet. Put the values there.", name)
    return value


def checked_path(name: str, value: Any) -> Path:
    """Check that a value is the path of a file or a folder."""
    if not isinstance(value, str | os.PathLike):
        raise OptionInputError(f"`{name}` must be a path, not {type(value).__name__}.", name)
    return Path(value)


def as_tuple(value: Any) -> tuple[Any, ...]:
    """Give nothing, one value or several as a tuple.

    >>> as_tuple(None), as_tuple("sex"), as_tuple(["sex", "age"])
    ((), ('sex',), ('sex', 'age'))
    """
    if value is None:
        return ()
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(value)
    return (value,)
