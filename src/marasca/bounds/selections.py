"""Turning what users pass in Python into plain arrays: gene names, selections of genes, and numbers with their names.

A *selection* is a list of names, a single name, or a Boolean mask over the tested genes or over all of the matrix's. A
gene's *position* is its place among the names, as the user gave them. Its *rank* is its place by ascending p-value,
from 0. A `Roster` knows which genes were dropped before testing. `Sets` holds selections by rank,
the form in which their numbers of truly differential genes are bounded.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from marasca.arrays import Floats, Integers
from marasca.bounds.roster import NO_ROSTER, Roster
from marasca.errors import DataInputError, ReadingWarning, WarningText, listing

# A table of p-values looks transposed when its first column has far more small ones than is usual in the next few.
# The upper quartile, the factor and the margin guard against a false alarm from chance or from correlation.
_COLUMNS_COMPARED = 200  # This keeps the check quick on a whole genome.
_USUAL_QUANTILE = 0.75
_UNUSUAL_FACTOR = 2
_UNUSUAL_MARGIN = 8

# What the name of a relabelling may hold, as in "observed", "original", "identity", "perm1" or "shuffle1".
_RELABELLING_NAME = re.compile("obs|orig|ident|perm|label|shuffl", re.IGNORECASE)


@dataclass(frozen=True)
class Sets:
    """Several sets of genes in one flat array, so that all can be bounded at once.

    Attributes:
        members: The ranks of the genes of all sets, end to end. Each set is ascending, and without repeats.
        sizes: How many genes each set has. It may have none.

    >>> sets = Sets(members=np.array([0, 4, 2, 3, 7]), sizes=np.array([2, 0, 3]))
    >>> sets.starts.tolist(), sets.places.tolist()
    ([0, 2, 2], [1, 2, 1, 2, 3])
    >>> sets.reduce(np.maximum, sets.members, empty=-1).tolist()
    [4, -1, 7]
    """

    members: Integers
    sizes: Integers

    @classmethod
    def one(cls, members: Integers) -> "Sets":
        """Make a single set from ranks, which may repeat and be in any order."""
        distinct = np.unique(members)
        return cls(distinct, np.array([len(distinct)]))

    @classmethod
    def singletons(cls, genes: int) -> "Sets":
        """Make one set for each rank from 0 to `genes` − 1, which holds that gene alone."""
        return cls(np.arange(genes), np.ones(genes, np.int64))

    @cached_property
    def starts(self) -> Integers:
        """Where each set begins in `members`."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def places(self) -> Integers:
        """Each member's place in its set, from 1."""
        return np.arange(1, len(self.members) + 1) - np.repeat(self.starts, self.sizes)

    def reduce(self, operation: np.ufunc, values: Any, empty: float) -> Any:
        """Combine the `values`, one for each of `members`, into one for each set. An empty set gets `empty`.

        `operation` combines two values, as `np.add` or `np.maximum` does.
        """
        out = np.full(len(self.sizes), empty, dtype=values.dtype)
        has_members = self.sizes > 0
        out[has_members] = operation.reduceat(values, self.starts[has_members])
        return out

    def split(self) -> list[Integers]:
        """Give each set's members as an array of its own."""
        if not len(self.sizes):
            return []
        return np.split(self.members, self.starts[1:])


def sorted_within_groups(values: Integers, groups: Integers, limit: int) -> Integers:
    """Sort the values of each group, and leave the groups where they are.

    `groups` numbers each value's group, and must not descend. The values lie from 0 to `limit` − 1. Each group is
    lifted above the one before, so that a single sort orders them all.

    >>> sorted_within_groups(np.array([7, 2, 5, 0]), np.array([0, 0, 1, 1]), limit=8).tolist()
    [2, 7, 0, 5]
    """
    lifts = groups * limit
    return np.sort(lifts + values) - lifts


def checked_names(names: Iterable[Any]) -> pd.Index:
    """Make an index of the genes' names, and refuse any that are missing or repeated.

    If all are whole numbers they stay so. Otherwise all become text.
    """
    flat_names = names.to_flat_index() if isinstance(names, pd.Index) else list(names)
    index = pd.Index(flat_names, tupleize_cols=False)
    if index.hasnans:
        raise DataInputError("A name is missing. Give every gene or hypothesis one.")
    if index.inferred_type == "integer":
        index = index.astype(np.int64)
    elif index.inferred_type == "string":
        index = index.astype(object)
    else:
        index = index.map(str).astype(object)
    if index.has_duplicates:
        raise DataInputError(f"Names repeat: {listing(index[index.duplicated()].unique())}. Make them unique.")
    return index.rename("gene")


def positions(names: pd.Index, selection: Any, roster: Roster = NO_ROSTER) -> Integers:
    """Give the position in `names` of each selected gene, in the selection's order.

    A gene that was dropped is passed over. Any other unknown name is an error.
    """
    found, unknown = find_selected(names, selection, roster)
    if unknown:
        raise DataInputError(
            f"Not among the tested genes: {listing(unknown)}. Their names are like "
            f"{listing(names[:3])}. Leave the others out, or use `sets`, which counts them."
        )
    return found


def find_selected(names: pd.Index, selection: Any, roster: Roster) -> tuple[Integers, list[Any]]:
    """Give the positions in `names` of the selected genes that are there, and the others that were not dropped."""
    selected = pd.Index(selected_names(names, selection, roster), dtype=object, tupleize_cols=False)
    try:
        found = names.get_indexer(selected)
        unknown = [name for name in selected[found < 0].unique() if name not in roster.dropped_names]
    except TypeError:
        raise DataInputError("A selection is a flat list of names or a Boolean mask, not a list of lists.") from None
    return found[found >= 0], unknown


def selected_names(names: pd.Index, selection: Any, roster: Roster = NO_ROSTER) -> Any:
    """Give the names that a selection stands for, as a list or tuple. They need not be among the tested `names`.

    A mask may also be a Series, or a mapping from names to True and False. A table is refused, and so is a list with a
    0 or 1 for each of three or more genes, which could be a mask or positions.

    >>> genes = pd.Index(["a", "b", "c"])
    >>> selected_names(genes, "b"), selected_names(genes, [True, False, True])
    (['b'], ['a', 'c'])
    """
    if type(selection) is list and selection and type(selection[0]) is str:
        return selection  # The usual case, which a collection repeats thousands of times.
    if hasattr(selection, "ndim") and np.ndim(selection) > 1:
        message = "A selection is a list of names or a Boolean mask, not a table. Give one column or the index."
        raise DataInputError(message)

    if isinstance(selection, Mapping) and any(map(_is_flag, selection.values())):
        selection = pd.Series(selection)  # A mask by name.
    if isinstance(selection, str) or not isinstance(selection, Iterable):
        selection = [selection]
    items = selection if isinstance(selection, list | tuple) else list(selection)

    # With only one or two genes, 0 and 1 may well be the names of them all.
    mask_lengths = (len(names), len(names) + len(roster.dropped_columns))
    if len(items) in mask_lengths and len(items) > 2 and all(map(_is_zero_or_one, items)):
        message = "A selection of only 0s and 1s could be a mask or positions. Give a mask as True and False."
        raise DataInputError(message)
    is_mask = len(items) > 0 and (_is_flag(items[0]) or items[0] is pd.NA)
    if not is_mask:
        return items
    mask_index = selection.index if isinstance(selection, pd.Series) else None
    return _names_in_mask(names, items, mask_index, roster)


def _names_in_mask(names: pd.Index, mask: Sequence[Any], mask_index: pd.Index | None, roster: Roster) -> list[Any]:
    """Give the tested genes at which a mask is True.

    `mask_index` is the mask's index if it was a Series, and else None. A mask whose index holds all tested genes goes
    by that index, in whatever order and whatever else it holds. One without an index, or with pandas' default row
    numbers, goes by position: among the tested genes, or among all of the matrix's.
    """
    if not all(isinstance(item, bool | np.bool_) for item in mask):
        raise DataInputError("A Boolean mask must hold only True and False. Fill in its missing values.")
    flags = np.array(mask)
    if mask_index is not None:
        has_row_numbers = mask_index.equals(pd.RangeIndex(len(flags)))
        is_tested = mask_index.isin(names)
        holds_each_gene_once = is_tested.sum() == len(names) and mask_index[is_tested].is_unique
        if holds_each_gene_once and (is_tested.all() or not has_row_numbers):
            return mask_index[flags & is_tested].tolist()
        if not has_row_numbers:
            raise DataInputError(
                "The mask's index does not hold the tested genes. Build it from `adata.var` or `p_values`."
            )

    tested_columns = roster.tested_columns(len(names))
    if len(flags) == len(tested_columns):
        flags = flags[tested_columns]
    if len(flags) != len(names):
        raise DataInputError(
            f"The mask has {len(flags):,} values for {len(names):,} tested genes. Give it as a Series by gene, or give "
            "names."
        )
    return names[flags].tolist()


def _is_flag(item: Any) -> bool:
    return isinstance(item, bool | np.bool_)


def _is_zero_or_one(item: Any) -> bool:
    """Tell whether an item is the number 0 or 1, as opposed to False or True."""
    return isinstance(item, Real) and not isinstance(item, bool) and item in (0, 1)


def named_p_values(given: Any, dimensions: int = 1) -> tuple[pd.Index, Floats]:
    """Give the genes' names and their p-values, as `named_numbers` does, and refuse any outside 0 to 1."""
    names, p = named_numbers(given, "p", dimensions)
    if p.min() < 0 or p.max() > 1:
        first_wrong = tuple(np.argwhere((p < 0) | (p > 1))[0])
        name = names[first_wrong[-1]]
        raise DataInputError(f"P-values lie from 0 to 1, but `p` has {p[first_wrong]:g} at {name!r}.")
    return names, p


def named_numbers(given: Any, argument: str, dimensions: int = 1) -> tuple[pd.Index, Floats]:
    """Check that a list, mapping, Series or table holds only numbers and lacks none. `argument` names it in errors.

    It must have `dimensions` axes, 1 or 2, and must not be empty.

    Returns:
        The names along its last axis, which are the positions if it has none of its own, and its values as floats.
    """
    if isinstance(given, Mapping):
        given = pd.Series(given)
    try:
        values = _as_floats(given)
    except (TypeError, ValueError) as error:
        raise DataInputError(f"`{argument}` must hold only numbers: {error}.") from error
    if values.ndim != dimensions or not values.size:
        form = "a list of numbers" if dimensions == 1 else "a table of numbers"
        raise DataInputError(f"`{argument}` must be {form} that is not empty. It has shape {values.shape}.")

    if isinstance(given, pd.Series | pd.DataFrame):
        names = checked_names(given.axes[-1])
    else:
        names = pd.RangeIndex(values.shape[-1], name="gene")
    if np.isnan(values.min()):  # One NaN makes the minimum NaN.
        first_missing = np.argwhere(np.isnan(values))[0]
        name = names[first_missing[-1]]
        raise DataInputError(f"`{argument}` has a missing value at {name!r}. Leave out what was not tested.")
    return names, values


def _as_floats(given: Any) -> Floats:
    """Convert to a plain array of doubles, with NaN for masked entries. Booleans raise a `TypeError`."""
    array = np.asanyarray(given)
    if array.dtype == bool:
        raise TypeError("it holds True and False")
    return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))


def transposition_warnings(given: Any, p: Floats) -> list[WarningText]:
    """Give a warning if a table of p-values that should be relabellings × genes looks like genes × relabellings.

    A *relabelling* is one permutation or set of signs, and number 0 is the observed data. `given` is the table as the
    user gave it, and `p` holds its values. The list is empty if nothing looks wrong.
    """
    sign = _sign_in_values(p) or _sign_in_names(given)
    if sign is None:
        return []
    message = (
        f"{sign}, so it may be transposed. It must be relabellings × genes, with the observed in row 0: try `p.T`."
    )
    return [WarningText(ReadingWarning, message)]


def _sign_in_values(p: Floats) -> str | None:
    """Give a clause for the warning if column 0 has far more small p-values than the next columns, and else None.

    Down a gene's column of B p-values, about one is below 1/B. Many more suggest that column 0 holds the observed
    p-values of all genes. Relabellings that repeat give equal p-values, which count once.
    """
    rows = len(p)
    small_counts = [len(np.unique(column[column < 1 / rows])) for column in p[:, :_COLUMNS_COMPARED].T]
    if len(small_counts) <= 1:
        return None
    usual = np.quantile(small_counts[1:], _USUAL_QUANTILE)
    if small_counts[0] >= _UNUSUAL_FACTOR * usual + _UNUSUAL_MARGIN:
        return f"Column 0 of `p` has {small_counts[0]:,} p-values below 1/{rows:,}, as the observed ones would"
    return None


def _sign_in_names(given: Any) -> str | None:
    """Give a clause for the warning if a table's rows are named like genes and its columns numbered, and else None."""
    if not isinstance(given, pd.DataFrame):
        return None
    rows_are_named = given.index.inferred_type == "string"
    columns_are_numbered = given.columns.inferred_type == "integer" and given.columns[0] in (0, 1)
    if rows_are_named and columns_are_numbered and not _RELABELLING_NAME.search(given.index[0]):
        return f"The rows of `p` have names such as {given.index[0]!r}, and its columns only numbers"
    return None
