"""A contrast's part of the expression matrix, a few genes at a time."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from marasca.arrays import Floats, Integers
from marasca.errors import DataInputError, suggestion

_CELLS = 1 << 18


def values_of(adata: Any, layer: str | None) -> Any:
    """The samples × genes matrix of an AnnData, dense or sparse."""
    if layer is not None and layer not in adata.layers:
        choices = suggestion(layer, adata.layers) if len(adata.layers) else "It has none: leave `layer` out."
        raise DataInputError(f"The data have no layer {layer!r}. {choices}")
    values = adata.X if layer is None else adata.layers[layer]
    if values is None:
        raise DataInputError("The data have no matrix in X. Name a `layer`.")
    if values.dtype.kind not in "biuf":
        raise DataInputError(f"The expression matrix must hold real numbers, not {values.dtype}.")
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float), np.nan)
    return values.to_memory() if hasattr(values, "to_memory") else values


def dense(values: Any, rows: Integers) -> Floats:
    """A copy of some rows, in double precision."""
    taken = sparse.csr_array(values)[rows].toarray() if sparse.issparse(values) else values[rows]
    return np.array(taken, dtype=np.float64, order="C")


def dropped_notes(dropped: pd.DataFrame) -> list[str]:
    return [f"Genes dropped ({reason}): {count:,}." for reason, count in dropped["reason"].value_counts().items()]


def midranks(values: Floats) -> Floats:
    """Ranks along the last axis, with ties averaged. A gap stays NaN."""
    from scipy.stats import rankdata  # Slow to import.

    return rankdata(values, axis=-1, nan_policy="omit" if np.isnan(values).any() else "propagate")


def gene_slices(genes: int, samples: int) -> list[slice]:
    """Pieces of a few megabytes."""
    step = max(_CELLS // samples, 1)
    return [slice(first, min(first + step, genes)) for first in range(0, genes, step)]


class GeneBlocks:
    """Some rows of a samples × genes matrix, dense or sparse."""

    def __init__(self, values: Any, rows: Integers) -> None:
        if sparse.issparse(values):
            values, rows = sparse.csr_array(values)[rows].tocsc(), np.arange(len(rows))
        self._values, self._rows = values, rows

    def take(self, genes: slice) -> tuple[Floats, Integers]:
        """A genes × samples block, and which of its columns are the rows. It is copied only if it lies otherwise."""
        block = self._values[:, genes]
        block = np.asarray(block.toarray() if sparse.issparse(block) else block)
        return (block.T, self._rows) if block.flags.f_contiguous else (block[self._rows].T, np.arange(len(self._rows)))
