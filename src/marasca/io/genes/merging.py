"""From the rows of a file to one column for each gene: what is dropped, mapped and merged. All of it is label-blind."""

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

DUPLICATES = ("highest_mean", "sum", "error")

_HTSEQ = ["no_feature", "ambiguous", "too_low_aQual", "not_aligned", "alignment_not_unique"]
_STAR = ["N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"]
_CHUNK = 2**20


def settle_genes(
    matrix: Matrix, path: FilePath, id_map: FilePath | None, duplicates: str, zero_is_missing: bool
) -> dict[str, list[str]]:
    """Leave `matrix` with distinct, named genes. Return the `gene` and `reason` of each row that was dropped."""
    ids = genes = matrix.var.index.astype(str)
    reasons = _not_genes(ids) | _total(ids, matrix.values) | matrix.excluded
    if id_map is not None:
        genes, unmapped = map_ids(ids, id_map, matrix.notes)
        reasons = unmapped | reasons
    kept = np.delete(np.arange(len(ids)), list(reasons))
    if not len(kept):
        raise FileInputError(f"{path}: there are no named genes. Check that this is the expression matrix.")
    repeated = kept[genes[kept].duplicated(keep=False)]
    names = genes[repeated].unique()
    if len(repeated) and duplicates == "error":
        raise FileInputError(
            f"{path}: more than one row for {listing(names)}. "
            "Keep one for each gene, or set `duplicates` to 'highest_mean' or 'sum'."
        )
    if len(repeated) and duplicates == "sum":
        matrix.values = _sums(matrix.values, kept, pd.factorize(genes[kept])[0])
        kept = kept[~genes[kept].duplicated()]
        matrix.notes.append(
            f"{path}: summed {len(repeated):,} rows into {len(names):,} genes (`duplicates`): {listing(names)}."
        )
    else:
        best_first = repeated[np.argsort(-_means(matrix.values, repeated, zero_is_missing), kind="stable")]
        surplus = best_first[genes[best_first].duplicated()]
        reasons |= dict.fromkeys(surplus.tolist(), REPEATED)
        kept = np.setdiff1d(kept, surplus, assume_unique=True)
        matrix.values = take_genes(matrix.values, kept)
    matrix.var = matrix.var.iloc[kept].set_axis(genes[kept])

    positions, by_reason = sorted(reasons), defaultdict(list)
    dropped = {"gene": list(ids[positions]), "reason": [reasons[position] for position in positions]}
    for gene, reason in zip(*dropped.values(), strict=True):
        by_reason[reason].append(gene)
    for reason, rows in by_reason.items():
        matrix.notes.append(f"{path}: dropped {len(rows):,} ({reason}): {listing(dict.fromkeys(rows))}.")
    return dropped


def _not_genes(ids: pd.Index) -> dict[int, str]:
    # Old versions of HTSeq write no underscores, and "ambiguous" alone could be a name.
    tallies = [*_STAR, *(f"__{name}" for name in _HTSEQ), *(_HTSEQ if (ids == _HTSEQ[0]).any() else [])]
    return dict.fromkeys(np.flatnonzero(ids.isin(missing_names(ids))).tolist(), "no gene ID") | dict.fromkeys(
        np.flatnonzero(ids.isin(tallies)).tolist(), "reads that were not assigned to a gene"
    )


def _total(ids: pd.Index, values: Any) -> dict[int, str]:
    """A spreadsheet's last row of totals would double every library. Its label alone is no proof."""
    if len(ids) < 3 or not is_summary(ids[-1]) or sparse.issparse(values):
        return {}
    is_total = np.allclose([np.nansum(sample[:-1]) for sample in values], values[:, -1], rtol=1e-4)
    return {len(ids) - 1: "the total of the other rows"} if is_total else {}


def _sums(values: Any, columns: Integers, targets: Integers) -> Any:
    """Add each column to its target, in double precision. A missing value makes the sum missing."""
    count = int(targets.max()) + 1
    adding = sparse.csr_array((np.ones(len(columns)), (columns, targets)), shape=(values.shape[1], count))
    if sparse.issparse(values):
        return sparse.csr_matrix(values @ adding)
    sums = values if values.dtype == np.float64 else np.empty((len(values), count))
    step = max(_CHUNK // values.shape[1], 1)
    for first in range(0, len(values), step):
        sums[first : first + step, :count] = values[first : first + step].astype(np.float64) @ adding
    return trimmed(sums, len(sums), count)


def _means(values: Any, columns: Integers, zero_is_missing: bool) -> Floats:
    """Average the finite values of each gene. One without any ranks last, and among equals the first stays."""
    means, step = np.empty(len(columns)), max(_CHUNK // values.shape[0], 1)
    for first in range(0, len(columns), step):
        part = values[:, columns[first : first + step]]
        dense = np.array(part.toarray() if sparse.issparse(part) else part, dtype=np.float64, order="F")
        finite = np.isfinite(dense) & ((dense != 0) | (not zero_is_missing))
        counts = finite.sum(axis=0)
        # Sorted sums do not depend on the order of the samples, so neither does the choice between near-equal means.
        sums = np.sort(np.where(finite, dense, 0), axis=0).sum(axis=0)
        means[first : first + step] = np.where(counts > 0, sums / np.maximum(counts, 1), -np.inf)
    return means
