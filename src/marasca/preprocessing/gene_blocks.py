"""Reading the values of an expression matrix, dense or sparse: some samples at once, or a few genes at a time.

A *block* here is a run of consecutive genes, and has nothing to do with the blocks of a design. Two small tools for
genes are here too: their ranks, and notes on those that were dropped.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from marasca.arrays import Floats, Integers
from marasca.errors import DataInputError, OptionInputError, suggestion

# 2 MB in double precision, so that the copies made of a block stay small however large the matrix is.
_VALUES_PER_BLOCK = 1 << 18


def values_of(adata: Any, layer: str | None) -> Any:
    """Give an AnnData's samples × genes matrix, dense or sparse, from a layer or else from X.

    Masked values become NaN, and a sparse matrix that is still on disk is read.
    """
    if layer is not None and layer not in adata.layers:
        choices = suggestion(layer, adata.layers) if len(adata.layers) else "It has none: leave `layer` out."
        raise OptionInputError(f"The data have no layer {layer!r}. {choices}", "layer")
    values = adata.X if layer is None else adata.layers[layer]
    if values is None:
        raise DataInputError("The data have no matrix in X. Name a `layer`.")
    if values.dtype.kind not in "biuf":  # Booleans, signed and unsigned integers, and floats.
        raise DataInputError(f"The expression matrix must hold real numbers, not {values.dtype}.")

    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float), np.nan)
    if hasattr(values, "to_memory"):
        return values.to_memory()
    return values


def dense(values: Any, rows: Integers) -> Floats:
    """Copy some rows of a dense or sparse matrix into a dense array of double precision."""
    taken = sparse.csr_array(values)[rows].toarray() if sparse.issparse(values) else values[rows]
    return np.array(taken, dtype=np.float64, order="C")


def gene_slices(genes: int, samples: int) -> list[slice]:
    """Give the slices that cut so many `genes`, with a value for each of the `samples`, into blocks of about 2 MB."""
    step = max(_VALUES_PER_BLOCK // samples, 1)
    return [slice(first, min(first + step, genes)) for first in range(0, genes, step)]


class GeneBlocks:
    """Hands out the samples at the positions `rows` of a samples × genes matrix, in dense blocks of genes."""

    def __init__(self, values: Any, rows: Integers) -> None:
        if sparse.issparse(values):
            values = sparse.csr_array(values)[rows].tocsc()  # The format from which genes are cheap to slice.
            rows = np.arange(len(rows))
        self._values = values
        self._rows = rows

    def take(self, genes: slice) -> tuple[Floats, Integers]:
        """Give a genes × samples `block`, and the `columns` for which `block[:, columns]` has the wanted samples.

        Where the matrix keeps each gene's values together in memory, the block is a view with all of its samples.
        Otherwise it is a copy of the wanted ones.
        """
        block = self._values[:, genes]
        if sparse.issparse(block):
            block = block.toarray()
        block = np.asarray(block)
        if block.flags.f_contiguous:
            return block.T, self._rows
        return block[self._rows].T, np.arange(len(self._rows))


def midranks(values: Floats) -> Floats:
    """Rank values from 1 along the last axis. Ties share the mean of their ranks, and a NaN stays NaN."""
    from scipy.stats import rankdata  # Slow to import.

    nan_policy = "omit" if np.isnan(values).any() else "propagate"
    return rankdata(values, axis=-1, nan_policy=nan_policy)


def dropped_notes(dropped: pd.DataFrame) -> list[str]:
    """Count a table of untested genes by its column `reason`, in a note for each reason, the commonest first."""
    count_by_reason = dropped["reason"].value_counts()
    return [f"Genes dropped ({reason}): {count:,}." for reason, count in count_by_reason.items()]
