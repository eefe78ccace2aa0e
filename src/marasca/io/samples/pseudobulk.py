"""Summing single cells into *pseudobulk* samples, since the cells of one donor are not replicates.

The cells that agree in some columns, such as donor and cell type, form a *group*, whose counts add up to one sample.

`obs` is the table that describes the cells, with a row for each. The *sheet* is the user's sample sheet. Throughout,
`path` names the file of cells in messages, and `notes` is a list to which notes for the user are appended.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from marasca.arrays import Floats, Integers
from marasca.design.sheet import Column
from marasca.design.spellings import respelling_warnings
from marasca.errors import DataInputError, FileInputError, InputError, OptionInputError, listing
from marasca.io.limits import BYTES_PER_VALUE, MAX_SAMPLES, check_limit, check_memory
from marasca.io.matrix import Matrix
from marasca.io.samples.repeated_headings import refuse_use_of_repeats
from marasca.io.samples.sample_sheet import Sheet, overlaid
from marasca.io.text import FilePath
from marasca.preprocessing.scale import LOGARITHMS_BELOW, looks_logged

# The default of `min_cells`. It guards against samples that are the noisy sum of a few cells.
MIN_CELLS = 10
# About this many entries are copied to double precision at a time, so that the whole matrix never is.
_ENTRIES_PER_BLOCK = 2**19
# The note on groups of too few cells names more of them than most notes do.
_SMALL_GROUPS_SHOWN = 20


class _Groups(NamedTuple):
    """A division of cells into groups, which are numbered in the sorted order of their values.

    Attributes:
        columns: The columns whose values define the groups, as the table of cells spells them.
        of_cell: The number of each cell's group.
        first_cells: The position of each group's first cell.
        sizes: The number of cells in each group.
        names: Each group's values, joined as in "d1_T".
    """

    columns: list[str]
    of_cell: Integers
    first_cells: Integers
    sizes: Integers
    names: pd.Index


def sum_cells(cells: Matrix, sheet: Sheet | None, by: Sequence[str], min_cells: int, path: FilePath) -> Matrix:
    """Sum a matrix of cells × genes into one of samples × genes, with a sample for each group of enough cells.

    Args:
        cells: A matrix that was read without the sheet. Its notes gain what is left out, and its warnings any doubt.
        sheet: The sample sheet, or None. It may have a row for each cell, for each sum, or for each value of some of
            `by`, such as the donors. The cells or sums that it does not describe are left out.
        by: The columns whose values define the groups. Cells that lack a value in any of them are left out.
        min_cells: The fewest cells that a group must have to be kept.

    Returns:
        A matrix of dense sums. Its `obs` has a row for each sample, with `n_cells`, the cells' columns that are
        constant within every group, and the sheet's columns.
    """
    notes = cells.notes
    obs = cells.obs
    cell_rows = np.arange(len(obs))  # The row of the matrix for each row of `obs`.
    sheet_of_samples = sheet
    if sheet is not None:
        refuse_use_of_repeats(sheet.source, sheet.repeated, used=by)
    if sheet is not None and _describes_cells(sheet, obs, by):
        joined = sheet.join(list(obs.index), path)
        obs = overlaid(obs.iloc[joined.positions], joined.obs, path, notes)
        cell_rows = np.array(joined.positions)
        notes += joined.notes
        notes.append(f"{path}: the sheet describes {len(cell_rows):,} of the {len(cells.obs):,} cells.")
        sheet_of_samples = None

    columns = _grouping_columns(obs, by, path)
    lacks_value = np.any([column.missing for column in columns], axis=0)
    if lacks_value.any():
        notes.append(f"{path}: left out {lacks_value.sum():,} cells that lack a value of {listing(by)}.")
    grouping_values = pd.DataFrame({column.name: column.texts for column in columns})[~lacks_value]
    obs = obs[~lacks_value]
    cell_rows = cell_rows[~lacks_value]

    for name, values in grouping_values.items():
        cells.warnings += respelling_warnings(f"{path}: the `pseudobulk` column {name!r}", values.unique())
    groups = _form_groups(grouping_values, path)
    samples = _describe_groups(obs, groups, path, notes)
    is_small = groups.sizes < min_cells
    if is_small.any():
        small_names = listing(groups.names[is_small], most=_SMALL_GROUPS_SHOWN)
        notes.append(f"{path}: left out, with fewer than {min_cells} cells (`min_cells`): {small_names}.")
    if is_small.all():
        message = f"{path}: no combination of {listing(by)} has {min_cells} cells. Lower `min_cells`."
        raise OptionInputError(message, "min_cells")

    # Small groups are dropped only after the join, since the sheet may well have rows for them.
    group_of_sample: Integers = np.arange(len(samples))
    if sheet_of_samples is not None:
        samples, group_of_sample = _join_to_samples(samples, sheet_of_samples, groups.columns, path, notes)
    is_kept = ~is_small[group_of_sample]
    samples = samples[is_kept]
    group_of_sample = group_of_sample[is_kept]
    check_limit(path, len(samples), MAX_SAMPLES, "samples")
    check_memory(path, BYTES_PER_VALUE * len(samples) * len(cells.var))

    sample_of_cell = np.full(len(cells.obs), -1)
    sample_of_cell[cell_rows] = pd.Index(group_of_sample).get_indexer(groups.of_cell)
    summed_cells = (sample_of_cell >= 0).sum()
    notes.append(f"{path}: summed {summed_cells:,} cells into {len(samples):,} samples by {listing(by)}.")
    sums = _sum_counts(cells.values, sample_of_cell, len(samples), path)
    return replace(cells, values=sums, obs=samples)


def _describes_cells(sheet: Sheet, obs: pd.DataFrame, by: Sequence[str]) -> bool:
    """Tell whether the sheet's rows are cells, and not samples or donors.

    Matching names are not enough, since donors 1 to 4 match the cells' default names too. But a sheet of donors has no
    more rows than there are groups.
    """
    folded_by = {name.casefold() for name in by}
    own_columns = [column for column in obs if str(column).casefold() in folded_by]
    if len(own_columns) == len(by):
        group_count = len(obs[own_columns].drop_duplicates())
        if len(sheet.frame) <= group_count:
            return False
    return sheet.overlap(list(obs.index)) > 0


def _grouping_columns(obs: pd.DataFrame, by: Sequence[str], path: FilePath) -> list[Column]:
    """Look up the columns `by`, which the option `pseudobulk` names, and refuse one that `obs` lacks.

    Each `Column` gives its heading, each cell's value as text, and which cells lack a value.
    """
    try:
        return [Column(obs, name) for name in by]
    except InputError as error:
        raise OptionInputError(f"{path}, `pseudobulk`: {error}", "pseudobulk") from None


def _form_groups(values: pd.DataFrame, path: FilePath) -> _Groups:
    """Group the cells by their text in each column of `values`, and refuse groups that would share a name."""
    columns = list(values)
    group_of_cell = values.groupby(columns, sort=True).ngroup().to_numpy()
    _, first_cells, sizes = np.unique(group_of_cell, return_index=True, return_counts=True)
    names = pd.Index(["_".join(row) for row in values.iloc[first_cells].to_numpy()], dtype=object)
    if names.has_duplicates:
        message = f"{path}: two sums would both be named {listing(names[names.duplicated()])}. Rename a value."
        raise DataInputError(message)
    return _Groups(columns=columns, of_cell=group_of_cell, first_cells=first_cells, sizes=sizes, names=names)


def _describe_groups(obs: pd.DataFrame, groups: _Groups, path: FilePath, notes: list[str]) -> pd.DataFrame:
    """Make a row for each group, with `n_cells` and those columns of its cells that are constant in every group.

    The rows are in the order of the groups' numbers, and are indexed by their names.
    """
    varying = []
    for name in obs:
        if name in groups.columns:
            continue
        codes, _ = pd.factorize(obs[name])
        code_of_group = codes[groups.first_cells]
        if (codes != code_of_group[groups.of_cell]).any():
            varying.append(name)
    if varying:
        notes.append(f"{path}: columns left out, as they differ between the cells of a sample: {listing(varying)}.")
    constant = obs.iloc[groups.first_cells].drop(columns=varying)
    return constant.set_axis(groups.names).assign(n_cells=groups.sizes)


def _join_to_samples(
    samples: pd.DataFrame, sheet: Sheet, by: list[str], path: FilePath, notes: list[str]
) -> tuple[pd.DataFrame, Integers]:
    """Join the sheet to the summed samples, which have a row each in `samples`.

    The join is by the samples' names, such as "d1_T", if the sheet holds any of them. Otherwise it is by those of the
    grouping columns `by` that the sheet has too, such as the donor.

    Returns:
        The samples that the sheet describes, with its columns, and the position of each among `samples`.
    """
    heading_by_folded = {str(heading).casefold(): heading for heading in sheet.frame}
    shared = {name: heading_by_folded[name.casefold()] for name in by if name.casefold() in heading_by_folded}
    if len(by) == len(shared) == 1:
        # This column names the sums. Another may match them by chance, if both hold numbers.
        (heading,) = shared.values()
        names = list(Column(sheet.frame, heading).texts)
        sheet = replace(sheet, name_columns={heading: names}, is_name_column_certain=True)

    if shared and not sheet.overlap(list(samples.index)):
        return _join_by_columns(samples, sheet, shared, path, notes)
    joined = sheet.join(list(samples.index), path)
    notes += joined.notes
    return overlaid(samples.iloc[joined.positions], joined.obs, path, notes), np.array(joined.positions)


def _join_by_columns(
    samples: pd.DataFrame, sheet: Sheet, shared: dict[str, Any], path: FilePath, notes: list[str]
) -> tuple[pd.DataFrame, Integers]:
    """Give each sample the row of the sheet that has its values in the shared columns, such as its donor's row.

    The sheet is refused if two of its rows have the same such values, or if a row matches no sample and is not to be
    dropped.

    Args:
        shared: The sheet's heading for each column of `samples` to join by.

    Returns:
        The samples that have such a row, with its columns, and the position of each among `samples`.
    """
    sample_values = pd.MultiIndex.from_arrays([Column(samples, name).texts for name in shared])
    sheet_values = pd.MultiIndex.from_arrays([Column(sheet.frame, name).texts for name in shared])

    remedy = f"Keep one row for each {listing(shared)} that has cells."
    repeated = ["_".join(values) for values in sheet_values[sheet_values.duplicated()]]
    if repeated:
        raise FileInputError(f"{sheet.source}: more than one row for {listing(repeated)}. {remedy}")
    without_cells = ["_".join(values) for values in sheet_values[~sheet_values.isin(sample_values)]]
    sheet_rows = sheet_values.get_indexer(sample_values)
    has_row = sheet_rows >= 0
    if without_cells and not (sheet.drops_unmatched and has_row.any()):
        if has_row.any():
            remedy += " Or leave the others out with `unmatched_samples: drop` under `expression`."
        raise DataInputError(f"{sheet.source}: {path} has no cell of {listing(without_cells)}. {remedy}")

    without_row = ["_".join(values) for values in sample_values[~has_row]]
    notes += sheet.report_dropped(without_cells, without_row, path)
    if not has_row.all():
        notes.append(f"{path}: left out, as not in the sheet: {listing(samples.index[~has_row])}.")
    from_sheet = sheet.frame.iloc[sheet_rows[has_row]].drop(columns=list(shared.values()))
    from_sheet = from_sheet.set_axis(samples.index[has_row])
    return overlaid(samples[has_row], from_sheet, path, notes), np.flatnonzero(has_row)


def _sum_counts(values: Any, sample_of_cell: Integers, sample_count: int, path: FilePath) -> Floats:
    """Add up the cells of each sample in double precision, and refuse values that look normalised.

    Args:
        values: Cells × genes, dense or sparse.
        sample_of_cell: The sample to which each cell is added, or -1 for none.

    Returns:
        Samples × genes.
    """
    used_cells = np.flatnonzero(sample_of_cell >= 0)
    ones = np.ones(len(used_cells))
    membership = sparse.csc_array(  # Samples × cells.
        (ones, (sample_of_cell[used_cells], used_cells)), shape=(sample_count, len(sample_of_cell))
    )

    # The matrix is cut into blocks in the direction in which it is stored: of genes if CSC, and otherwise of cells.
    is_by_genes = sparse.issparse(values) and values.format == "csc"
    if sparse.issparse(values) and not is_by_genes:
        values = values.tocsr()
    cell_count, gene_count = values.shape
    length = gene_count if is_by_genes else cell_count
    step = max(_ENTRIES_PER_BLOCK * length // max(values.size, 1), 1)

    sums = np.zeros((sample_count, gene_count))
    some_are_negative = False
    some_look_normalised = False
    some_are_surely_counts = False
    for start in range(0, length, step):
        part = slice(start, start + step)
        if is_by_genes:
            block = sparse.csr_array(values[:, part], dtype=np.float64)
            block_membership = membership
            first_gene = start
        else:
            block = sparse.csr_array(values[part], dtype=np.float64)
            block_membership = membership[:, part]
            first_gene = 0

        if block.data.min(initial=0) < 0:
            some_are_negative = True
        if looks_logged(block.data):
            some_look_normalised = True
        # Counts may be fractional, and a block of small ones then looks like logarithms. A large value anywhere
        # shows that the matrix holds counts all the same.
        if block.data.max(initial=0) >= LOGARITHMS_BELOW:
            some_are_surely_counts = True
        block_sums = (block_membership @ block).tocoo()
        sums[block_sums.row, block_sums.col + first_gene] += block_sums.data

    if some_are_negative or (some_look_normalised and not some_are_surely_counts):
        message = (
            f"{path}: the cells' values look normalised, and only raw counts can be summed. "
            "Name the `layer` that holds them."
        )
        raise DataInputError(message)
    return sums
