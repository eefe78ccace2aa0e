"""Users' arrays, Series and tables, checked and named."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from marasca.arrays import Floats
from marasca.bounds.selections import checked_names
from marasca.errors import InputError

_RELABELLING = re.compile("obs|orig|ident|perm|label|shuffl", re.IGNORECASE)


def named_numbers(given: Any, argument: str, dimensions: int = 1) -> tuple[pd.Index, Floats]:
    """An array without missing values, and the names along its last axis: its own, or else the positions."""
    given = pd.Series(given) if isinstance(given, Mapping) else given
    try:
        if (raw := np.asanyarray(given)).dtype == bool:
            raise TypeError("it holds True and False")
        values = np.asarray(np.ma.filled(raw.astype(np.float64, copy=False), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"`{argument}` must hold only numbers: {error}.") from error
    if values.ndim != dimensions or not values.size:
        form = "a list of numbers" if dimensions == 1 else "a table of numbers"
        raise InputError(f"`{argument}` must be {form} that is not empty. It has shape {values.shape}.")
    is_labelled = isinstance(given, pd.Series | pd.DataFrame)
    names = checked_names(given.axes[-1]) if is_labelled else pd.RangeIndex(values.shape[-1], name="gene")
    if np.isnan(values.min()):
        name = names[np.argwhere(np.isnan(values))[0, -1]]
        raise InputError(f"`{argument}` has a missing value at {name!r}. Leave out what was not tested.")
    return names, values


def named_p_values(given: Any, dimensions: int = 1) -> tuple[pd.Index, Floats]:
    names, p = named_numbers(given, "p", dimensions)
    if p.min() < 0 or p.max() > 1:
        place = tuple(np.argwhere((p < 0) | (p > 1))[0])
        raise InputError(f"P-values lie from 0 to 1, but `p` has {p[place]:g} at {names[place[-1]]!r}.")
    return names, p


def transposition_warnings(given: Any, p: Floats) -> list[str]:
    """Signs that relabellings × genes came as genes × relabellings."""
    # Down a gene's column, about one p-value is so small. Relabellings that repeat give equal ones, which count once.
    small = [len(np.unique(column[column < 1 / len(p)])) for column in p[:, :200].T]
    if len(small) > 1 and small[0] >= 2 * np.quantile(small[1:], 0.75) + 8:
        sign = f"Column 0 of `p` has {small[0]:,} p-values below 1/{len(p):,}, as the observed ones would"
    elif (
        isinstance(given, pd.DataFrame)
        and (given.index.inferred_type, given.columns.inferred_type) == ("string", "integer")
        and given.columns[0] in (0, 1)
        and not _RELABELLING.search(given.index[0])
    ):
        sign = f"The rows of `p` have names such as {given.index[0]!r}, and its columns only numbers"
    else:
        return []
    return [f"{sign}, so it may be transposed. It must be relabellings × genes, with the observed in row 0: try `p.T`."]
