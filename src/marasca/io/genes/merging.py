"""Turning the rows of an expression file into distinct, named genes, by dropping, mapping and merging them.

A *row* here is a row of the usual file, with genes in rows. In memory the values are samples × genes, so it is a
column there. Nothing here looks at the samples' groups, so it cannot bias a test.

A `Matrix` is the file as it was read: its `values`, a table `var` that is indexed by the rows' IDs, `notes` for the
user, and `excluded`, the reason to drop each row that the reader knew to be no gene, such as a decoy protein.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from marasca.arrays import Floats, Integers
from marasca.errors import FileInputError, listing
from marasca.io.genes.id_map import map_ids
from marasca.io.genes.identifiers import REPEATED, is_summary, missing_names
from marasca.io.matrix import Matrix, take_genes, trimmed
from marasca.io.text import FilePath

# The choices of the option `duplicates`, which says what becomes of several rows with one gene.
DUPLICATES = ("highest_mean", "sum", "error")

# The rows in which these tools count the reads that they assigned to no gene. HTSeq puts "__" before its names.
_HTSEQ_UNASSIGNED = ["no_feature", "ambiguous", "too_low_aQual", "not_aligned", "alignment_not_unique"]
_STAR_UNASSIGNED = ["N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"]

# A total needs two rows above it. One that equals a single row proves nothing.
_FEWEST_ROWS_WITH_TOTAL = 3

# How far, relatively, a total may be from the sum of the rows. The file's numbers may have been rounded.
_TOTAL_TOLERANCE = 1e-4

# About so many values are copied at a time, 8 MB in double precision, so that a large matrix is never held twice.
_VALUES_PER_CHUNK = 2**20


def drop_and_merge_genes(
    matrix: Matrix,
    path: FilePath,
    id_map: FilePath | None,
    duplicates: str,
    zero_is_missing: bool,
    id_map_column: str | int | None = None,
) -> dict[str, list[str]]:
    """Change `matrix` so that it holds each gene once, and nothing else. What was done is added to its notes.

    Rows that are not genes are dropped, IDs are mapped to genes if there is an `id_map`, and rows with the same gene
    are merged as `duplicates` says. "highest_mean" keeps the row with the highest mean, "sum" adds the rows up, and
    "error" raises `FileInputError`. That is also raised if no gene is left. With `zero_is_missing`, zeros count in no
    mean. `path` names the matrix's file in messages, and `id_map_column` the map's column of genes.

    Returns:
        The lists `gene` and `reason`, with the ID of each row that was dropped and why, in the order of the file.
    """
    ids = matrix.var.index.astype(str)
    # Why each row is dropped, by its position. Of several reasons for a row, the right-hand operand of `|` wins.
    reasons = _rows_without_a_gene(ids) | _row_of_totals(ids, matrix.values) | matrix.excluded
    genes = ids
    if id_map is not None:
        genes, unmapped = map_ids(ids, id_map, matrix.notes, id_map_column)
        reasons = unmapped | reasons
    kept = np.delete(np.arange(len(ids)), list(reasons))
    if not len(kept):
        raise FileInputError(f"{path}: there are no named genes. Check that this is the expression matrix.")

    repeated_rows = kept[genes[kept].duplicated(keep=False)]
    repeated_genes = genes[repeated_rows].unique()
    if len(repeated_rows) and duplicates == "error":
        message = (
            f"{path}: more than one row for {listing(repeated_genes)}. "
            "Keep one for each gene, or set `duplicates` to 'highest_mean' or 'sum'."
        )
        raise FileInputError(message)
    if len(repeated_rows) and duplicates == "sum":
        gene_numbers, _ = pd.factorize(genes[kept])
        matrix.values = _sum_by_gene(matrix.values, kept, gene_numbers)
        kept = kept[~genes[kept].duplicated()]
        note = (
            f"{path}: summed {len(repeated_rows):,} rows into {len(repeated_genes):,} genes (`duplicates`): "
            f"{listing(repeated_genes)}."
        )
        matrix.notes.append(note)
    else:
        surplus = _all_but_highest_mean(matrix.values, genes, repeated_rows, zero_is_missing)
        reasons |= dict.fromkeys(surplus.tolist(), REPEATED)
        kept = np.setdiff1d(kept, surplus, assume_unique=True)
        matrix.values = take_genes(matrix.values, kept)
    matrix.var = matrix.var.iloc[kept].set_axis(genes[kept])

    dropped_rows = sorted(reasons)
    dropped_ids = list(ids[dropped_rows])
    dropped_reasons = [reasons[row] for row in dropped_rows]
    matrix.notes += _notes_on_dropped(path, dropped_ids, dropped_reasons)
    return {"gene": dropped_ids, "reason": dropped_reasons}


def _rows_without_a_gene(ids: pd.Index) -> dict[int, str]:
    """Find the rows that have no ID, or that count unassigned reads. Give the reason for each, by its position."""
    unassigned_labels = _STAR_UNASSIGNED + [f"__{label}" for label in _HTSEQ_UNASSIGNED]
    # Old versions of HTSeq write no underscores. "ambiguous" alone could be a name, so "no_feature" must be there too.
    if (ids == "no_feature").any():
        unassigned_labels += _HTSEQ_UNASSIGNED

    nameless = np.flatnonzero(ids.isin(missing_names(ids))).tolist()
    unassigned = np.flatnonzero(ids.isin(unassigned_labels)).tolist()
    return dict.fromkeys(nameless, "no gene ID") | dict.fromkeys(unassigned, "reads that were not assigned to a gene")


def _row_of_totals(ids: pd.Index, values: Any) -> dict[int, str]:
    """Find a last row that is a spreadsheet's total, and give the reason for dropping it by its position.

    Such a row would double every library size. Its label alone is no proof: it must also be the sum of the others.

    `values` is samples × rows. The result is empty if there is no such row. Sparse values are not examined.
    """
    if len(ids) < _FEWEST_ROWS_WITH_TOTAL or not is_summary(ids[-1]) or sparse.issparse(values):
        return {}
    sums_of_others = [np.nansum(sample[:-1]) for sample in values]
    if not np.allclose(sums_of_others, values[:, -1], rtol=_TOTAL_TOLERANCE):
        return {}
    return {len(ids) - 1: "the total of the other rows"}


def _sum_by_gene(values: Any, rows: Integers, gene_numbers: Integers) -> Any:
    """Add up the rows of each gene, in double precision. A missing value makes the sum missing.

    Args:
        values: Samples × rows, dense or sparse. Dense values in double precision are overwritten.
        rows: The positions of the rows to use.
        gene_numbers: For each of those, the position of its gene in the result.

    Returns:
        Samples × genes.
    """
    sample_count, row_count = values.shape
    gene_count = int(gene_numbers.max()) + 1
    belongs_to_gene = sparse.csr_array((np.ones(len(rows)), (rows, gene_numbers)), shape=(row_count, gene_count))
    if sparse.issparse(values):
        return sparse.csr_matrix(values @ belongs_to_gene)

    sums = values if values.dtype == np.float64 else np.empty((sample_count, gene_count))
    step = max(_VALUES_PER_CHUNK // row_count, 1)
    for first in range(0, sample_count, step):
        samples = slice(first, first + step)
        sums[samples, :gene_count] = values[samples].astype(np.float64) @ belongs_to_gene
    return trimmed(sums, sample_count, gene_count)


def _all_but_highest_mean(values: Any, genes: pd.Index, rows: Integers, zero_is_missing: bool) -> Integers:
    """Give those of `rows` that lose to another row of the same gene. The highest mean wins, and then the first row.

    `values` is samples × all rows, and `genes` names each of those. `rows` and the result are positions among them.
    """
    means = _row_means(values, rows, zero_is_missing)
    highest_first = rows[np.argsort(-means, kind="stable")]
    return highest_first[genes[highest_first].duplicated()]


def _row_means(values: Any, rows: Integers, zero_is_missing: bool) -> Floats:
    """Average the finite values of each of `rows`, in `values` of samples × rows. A row with none gets −∞."""
    means = np.empty(len(rows))
    step = max(_VALUES_PER_CHUNK // values.shape[0], 1)
    for first in range(0, len(rows), step):
        chunk = values[:, rows[first : first + step]]
        if sparse.issparse(chunk):
            chunk = chunk.toarray()
        chunk = np.array(chunk, dtype=np.float64, order="F")
        is_present = np.isfinite(chunk)
        if zero_is_missing:
            is_present &= chunk != 0
        counts = is_present.sum(axis=0)
        # Sorted sums do not depend on the order of the samples, so neither does the choice between near-equal means.
        sums = np.sort(np.where(is_present, chunk, 0), axis=0).sum(axis=0)
        means[first : first + step] = np.where(counts > 0, sums / np.maximum(counts, 1), -np.inf)
    return means


def _notes_on_dropped(path: FilePath, ids: list[str], reasons: list[str]) -> list[str]:
    """Write one note for each reason, which counts the rows that were dropped for it and names a few.

    `ids` and `reasons` have one item for each dropped row.
    """
    ids_by_reason = defaultdict(list)
    for name, reason in zip(ids, reasons, strict=True):
        ids_by_reason[reason].append(name)
    return [
        f"{path}: dropped {len(names):,} ({reason}): {listing(dict.fromkeys(names))}."
        for reason, names in ids_by_reason.items()
    ]
