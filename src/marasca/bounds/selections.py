"""From users' names and masks to positions.

Users' arrays, Series and tables, checked and named.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from marasca.arrays import Floats, Integers
from marasca.errors import DataInputError, ReadingWarning, WarningText, listing


@dataclass(frozen=True)
class Sets:
    """Sets of genes, end to end. A gene is its rank by p-value, from 0; each set is ascending, without repeats."""

    members: Integers
    sizes: Integers

    @classmethod
    def one(cls, members: Integers) -> "Sets":
        distinct = np.unique(members)
        return cls(distinct, np.array([len(distinct)]))

    @classmethod
    def singletons(cls, genes: int) -> "Sets":
        return cls(np.arange(genes), np.ones(genes, np.int64))

    @cached_property
    def starts(self) -> Integers:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def places(self) -> Integers:
        """Each member's place in its set, from 1."""
        return np.arange(1, len(self.members) + 1) - np.repeat(self.starts, self.sizes)

    def reduce(self, operation: np.ufunc, values: Any, empty: float) -> Any:
        """Reduce a value for each member to one for each set."""
        out = np.full(len(self.sizes), empty, dtype=values.dtype)
        filled = self.sizes > 0
        out[filled] = operation.reduceat(values, self.starts[filled])
        return out

    def split(self) -> list[Integers]:
        return np.split(self.members, self.starts[1:]) if len(self.sizes) else []


def checked_names(names: Iterable[Any]) -> pd.Index:
    """Whole numbers stay numbers, and any other names become text."""
    index = pd.Index(list(names) if not isinstance(names, pd.Index) else names.to_flat_index(), tupleize_cols=False)
    if index.hasnans:
        raise DataInputError("A name is missing. Give every gene or hypothesis one.")
    if index.inferred_type == "integer":
        index = index.astype(np.int64)
    else:
        index = (index if index.inferred_type == "string" else index.map(str)).astype(object)
    if index.has_duplicates:
        raise DataInputError(f"Names repeat: {listing(index[index.duplicated()].unique())}. Make them unique.")
    return index.rename("gene")


def _is_bit(item: Any) -> bool:
    return isinstance(item, Real) and not isinstance(item, bool) and item in (0, 1)


def listed(names: pd.Index, selection: Any) -> Any:
    """The names in a selection, which may be a Boolean mask or a single name."""
    if type(selection) is list and selection and type(selection[0]) is str:
        return selection  # The usual case, which a collection repeats thousands of times.
    if isinstance(selection, pd.DataFrame) or np.ndim(selection if hasattr(selection, "ndim") else 0) > 1:
        raise DataInputError(
            "A selection is a list of names or a Boolean mask, not a table. Give one column or the index."
        )
    if isinstance(selection, Mapping) and any(isinstance(value, bool | np.bool_) for value in selection.values()):
        selection = pd.Series(selection)
    if isinstance(selection, str) or not isinstance(selection, Iterable):
        selection = [selection]
    items = selection if isinstance(selection, list | tuple) else list(selection)
    if len(items) == len(names) > 2 and all(map(_is_bit, items)):
        raise DataInputError(
            "A selection of only 0s and 1s could be a mask or positions. Give a mask as True and False."
        )
    if not items or not (isinstance(items[0], bool | np.bool_) or items[0] is pd.NA):
        return items
    if not all(isinstance(item, bool | np.bool_) for item in items):
        raise DataInputError("A Boolean mask must hold only True and False. Fill in its missing values.")
    if len(items) != len(names):
        raise DataInputError(
            f"The mask has {len(items):,} values for {len(names):,} tested genes. "
            "Build it from `p_values`, which leaves out the dropped genes, or give names."
        )
    if isinstance(selection, pd.Series) and not selection.index.equals(names):
        if selection.index.isin(names).all() and selection.index.is_unique:
            return selection.index[items].tolist()
        if not selection.index.equals(pd.RangeIndex(len(names))):
            raise DataInputError("The mask's index does not hold the tested genes. Build it from `p_values`.")
    return names[np.array(items)].tolist()


def positions(names: pd.Index, selection: Any) -> Integers:
    """Where each selected gene is in `names`, in the order given. An unknown name is an error."""
    items = pd.Index(listed(names, selection), dtype=object, tupleize_cols=False)
    found = names.get_indexer(items)
    if (found < 0).any():
        raise DataInputError(
            f"Not among the tested genes: {listing(items[found < 0].unique())}. Their names are like "
            f"{listing(names[:3])}. Leave the others out, or use `sets`, which counts them."
        )
    return found


_RELABELLING = re.compile("obs|orig|ident|perm|label|shuffl", re.IGNORECASE)


def named_numbers(given: Any, argument: str, dimensions: int = 1) -> tuple[pd.Index, Floats]:
    """An array without missing values, and the names along its last axis: its own, or else the positions."""
    given = pd.Series(given) if isinstance(given, Mapping) else given
    try:
        if (raw := np.asanyarray(given)).dtype == bool:
            raise TypeError("it holds True and False")
        values = np.asarray(np.ma.filled(raw.astype(np.float64, copy=False), np.nan))
    except (TypeError, ValueError) as error:
        raise DataInputError(f"`{argument}` must hold only numbers: {error}.") from error
    if values.ndim != dimensions or not values.size:
        form = "a list of numbers" if dimensions == 1 else "a table of numbers"
        raise DataInputError(f"`{argument}` must be {form} that is not empty. It has shape {values.shape}.")
    is_labelled = isinstance(given, pd.Series | pd.DataFrame)
    names = checked_names(given.axes[-1]) if is_labelled else pd.RangeIndex(values.shape[-1], name="gene")
    if np.isnan(values.min()):
        name = names[np.argwhere(np.isnan(values))[0, -1]]
        raise DataInputError(f"`{argument}` has a missing value at {name!r}. Leave out what was not tested.")
    return names, values


def named_p_values(given: Any, dimensions: int = 1) -> tuple[pd.Index, Floats]:
    names, p = named_numbers(given, "p", dimensions)
    if p.min() < 0 or p.max() > 1:
        place = tuple(np.argwhere((p < 0) | (p > 1))[0])
        raise DataInputError(f"P-values lie from 0 to 1, but `p` has {p[place]:g} at {names[place[-1]]!r}.")
    return names, p


def transposition_warnings(given: Any, p: Floats) -> list[WarningText]:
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
    message = (
        f"{sign}, so it may be transposed. It must be relabellings × genes, with the observed in row 0: try `p.T`."
    )
    return [WarningText(ReadingWarning, message)]
