"""Single arguments, checked."""

from numbers import Integral, Real
from typing import Any

import numpy as np

from marasca.errors import OptionInputError


def checked_alpha(alpha: Any) -> float:
    if not isinstance(alpha, Real) or not 1e-100 <= float(alpha) < 1:
        raise OptionInputError(
            f"`alpha` must be a number between 0 and 1, such as 0.05 for 95% confidence, not {alpha!r}."
        )
    return float(str(alpha)) if isinstance(alpha, np.floating) else float(alpha)  # The decimal that was meant.


def checked_integer(name: str, value: Any, least: int, most: int | None = None) -> int:
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or int(value) < least or (most is not None and int(value) > most):
        limits = f"of at least {least}" if most is None else f"from {least} to {most:,}"
        raise OptionInputError(f"`{name}` must be a whole number {limits}, not {value!r}.")
    return int(value)
