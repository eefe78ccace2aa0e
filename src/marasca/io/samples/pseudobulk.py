"""Cells are not replicates: sum them into one sample for each combination of some columns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from marasca.arrays import Floats, Integers
from marasca.design.sheet import Column
from marasca.errors import FileInputError, InputError, listing
from marasca.io.limits import MAX_SAMPLES, check_limit, check_memory
from marasca.io.matrix import Matrix
from marasca.io.samples.sample_sheet import Sheet, overlaid
from marasca.io.text import FilePath
from marasca.preprocessing.scale import looks_logged

MIN_CELLS = 10
_CHUNK = 1 << 19


def sum_cells(cells: Matrix, sheet: Sheet | None, by: Sequence[str], min_cells: int, path: FilePath) -> Matrix:
    """Sum a matrix that was read without a sheet. The sheet may describe the cells, the sums, or a part of `by`."""
    obs, rows, notes = cells.obs, np.arange(len(cells.obs)), cells.notes
    if sheet is not None and _describes_cells(sheet, obs, by):
        given, found, matched = sheet.join(list(obs.index), path)
        obs, rows, sheet = overlaid(obs.iloc[found], given, path, notes), np.array(found), None
        notes += [*matched, f"{path}: the sheet describes {len(rows):,} of the {len(cells.obs):,} cells."]
    try:
        columns = [Column(obs, name) for name in by]
    except InputError as error:
        raise FileInputError(f"{path}, `pseudobulk`: {error}") from None
    if (unplaced := np.any([column.missing for column in columns], axis=0)).any():
        notes.append(f"{path}: left out {unplaced.sum():,} cells that lack a value of {listing(by)}.")
    keys = pd.DataFrame({column.name: column.texts for column in columns})[~unplaced]
    obs, rows = obs[~unplaced], rows[~unplaced]
    codes = keys.groupby(list(keys), sort=True).ngroup().to_numpy()
    _, firsts, sizes = np.unique(codes, return_index=True, return_counts=True)
    names = pd.Index(["_".join(key) for key in keys.iloc[firsts].to_numpy()], dtype=object)
    if names.has_duplicates:
        raise FileInputError(
            f"{path}: two sums would both be named {listing(names[names.duplicated()])}. Rename a value."
        )

    coded = {name: pd.factorize(obs[name])[0] for name in obs if name not in keys}
    varying = [name for name, values in coded.items() if (values != values[firsts][codes]).any()]
    samples = obs.iloc[firsts].drop(columns=varying).set_axis(names).assign(n_cells=sizes)
    if varying:
        notes.append(f"{path}: columns left out, as they differ between the cells of a sample: {listing(varying)}.")
    if (few := sizes < min_cells).any():
        notes.append(f"{path}: left out, with fewer than {min_cells} cells (`min_cells`): {listing(names[few], 20)}.")
    if few.all():
        raise FileInputError(f"{path}: no combination of {listing(by)} has {min_cells} cells. Lower `min_cells`.")
    samples, sums = (
        (samples, np.arange(len(names))) if sheet is None else _described(samples, sheet, list(keys), path, notes)
    )
    samples, sums = samples[~few[sums]], sums[~few[sums]]
    check_limit(path, len(samples), MAX_SAMPLES, "samples")
    check_memory(path, 8 * len(samples) * len(cells.var))

    targets = np.full(len(cells.obs), -1)
    targets[rows] = pd.Index(sums).get_indexer(codes)
    notes.append(f"{path}: summed {(targets >= 0).sum():,} cells into {len(samples):,} samples by {listing(by)}.")
    return replace(cells, values=_sums(cells.values, targets, len(samples), path), obs=samples)


def _describes_cells(sheet: Sheet, cells: pd.DataFrame, by: Sequence[str]) -> bool:
    """Donors 1 to 4 match the cells' default names too, but their sheet has no more rows than there are sums."""
    own = [column for column in cells if str(column).casefold() in map(str.casefold, by)]
    is_short = len(own) == len(by) and len(sheet.frame) <= len(cells[own].drop_duplicates())
    return not is_short and sheet.overlap(list(cells.index)) > 0


def _described(
    samples: pd.DataFrame, sheet: Sheet, by: list[str], path: FilePath, notes: list[str]
) -> tuple[pd.DataFrame, Integers]:
    """The samples that the sheet describes, by their names or by the columns that the two share; and their places."""
    headings = {str(heading).casefold(): heading for heading in sheet.frame}
    shared = {name: headings[name.casefold()] for name in by if name.casefold() in headings}
    if len(by) == len(shared) == 1:
        # This column names the sums. Another may match them by chance, if both hold numbers.
        (heading,) = shared.values()
        sheet = replace(sheet, keys={heading: list(Column(sheet.frame, heading).texts)}, is_keyed=True)
    if not shared or sheet.overlap(list(samples.index)):
        given, found, matched = sheet.join(list(samples.index), path)
        notes += matched
        return overlaid(samples.iloc[found], given, path, notes), np.array(found)
    ours, theirs = (
        pd.MultiIndex.from_arrays([Column(frame, name).texts for name in shared]) for frame in (samples, sheet.frame)
    )
    for faulty, cause in (
        (theirs.duplicated(), "more than one row for"),
        (~theirs.isin(ours), f"{path} has no cell of"),
    ):
        if faulty.any():
            named = listing(map("_".join, theirs[faulty]))
            raise FileInputError(
                f"{sheet.source}: {cause} {named}. Keep one row for each {listing(shared)} that has cells."
            )
    found = theirs.get_indexer(ours)
    if (found < 0).any():
        notes.append(f"{path}: left out, as not in the sheet: {listing(samples.index[found < 0])}.")
    kept = found >= 0
    given = sheet.frame.iloc[found[kept]].drop(columns=list(shared.values())).set_axis(samples.index[kept])
    return overlaid(samples[kept], given, path, notes), np.flatnonzero(kept)


def _sums(values: Any, targets: Integers, count: int, path: FilePath) -> Floats:
    """Add each row to its target, in double precision and half a million entries at a time."""
    used = np.flatnonzero(targets >= 0)
    adding = sparse.csc_array((np.ones(len(used)), (targets[used], used)), shape=(count, len(targets)))
    values = values.tocsr() if sparse.issparse(values) and values.format != "csc" else values
    by_genes = sparse.issparse(values) and values.format == "csc"
    length = values.shape[by_genes]
    step = max(_CHUNK * length // max(values.size, 1), 1)
    sums, is_logged, is_counted = np.zeros((count, values.shape[1])), False, False
    for first in range(0, length, step):
        part = slice(first, first + step)
        block = sparse.csr_array(values[:, part] if by_genes else values[part], dtype=np.float64)
        is_logged |= looks_logged(block.data) or block.data.min(initial=0) < 0
        is_counted |= block.data.max(initial=0) >= 30 and block.data.min(initial=0) >= 0
        added = ((adding if by_genes else adding[:, part]) @ block).tocoo()
        sums[added.row, added.col + (first if by_genes else 0)] += added.data
    if is_logged and not is_counted:
        raise FileInputError(
            f"{path}: the cells' values look normalised, and only raw counts can be summed. "
            "Name the `layer` that holds them."
        )
    return sums
