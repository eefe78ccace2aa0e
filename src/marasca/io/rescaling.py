"""From intensities or TPM to the scale that is tested: logarithms, and zeros as gaps."""

from typing import Any

import numpy as np
from scipy import sparse

from marasca.errors import FileInputError, ScaleWarning, WarningText
from marasca.io.matrix import Matrix
from marasca.io.text import FilePath
from marasca.preprocessing.scale import LOGARITHMS_BELOW


def scale_warnings(values: Any, path: FilePath, counts: bool | None, zero_is_missing: bool | None) -> list[WarningText]:
    """Warn of values that are not what the settings say: shares of a million as reads, or gaps as zeros."""
    if counts and np.allclose(values.sum(axis=1), 1e6, rtol=0.01):
        return [
            WarningText(
                ScaleWarning,
                f"{path}: every sample sums to a million, as TPM and CPM do, but `counts` says that these are reads. "
                "Give the raw counts, or set `log: true` in place of `counts`.",
            )
        ]
    if counts or zero_is_missing is not None or sparse.issparse(values) or not values.size:
        return []
    some = values[:, :: values.size // 2**20 + 1]
    zeros, least = np.count_nonzero(some == 0), np.fmin.reduce(some[some != 0].astype(float), initial=np.inf)
    message = (
        f"{path}: {zeros / some.size:.0%} of the values are 0 and the others start at {least:g}, so 0 seems to mean "
        "not measured. Set `zero_is_missing` to true, or to false if the zeros are measurements."
    )
    return [WarningText(ScaleWarning, message)] if zeros >= max(some.size / 200, 5) and 10 <= least < np.inf else []


def rescale(matrix: Matrix, path: FilePath, log: bool, zero_is_missing: bool) -> None:
    """Change `matrix`, in place where it is dense and in double precision. Only gaps make a sparse one dense."""
    values = matrix.values.astype(np.float64, copy=False)
    if sparse.issparse(values):
        values = values.toarray() if zero_is_missing else sparse.csr_matrix(values)
    if sparse.issparse(values):
        values.sum_duplicates()
        stored = values.data
    else:
        stored = values = np.require(values, requirements="W")
    if log and np.fmin.reduce(stored, axis=None, initial=0) < 0:
        sample, gene = (int(places[0]) for places in (values < 0).nonzero())
        raise FileInputError(
            f"{path}: gene {matrix.var.index[gene]!r} has {values[sample, gene]:g} in sample "
            f"{matrix.obs.index[sample]!r}, and a negative value has no logarithm. If the values are logarithms "
            "already, set `log` to false."
        )
    if log and (highest := np.fmax.reduce(stored, axis=None, initial=0)) < LOGARITHMS_BELOW:
        matrix.warnings.append(
            WarningText(
                ScaleWarning,
                f"{path}: no value is above {highest:.3g}, so they look like logarithms already, and their log was "
                f"taken again. If they are, set `log` to false.",
            )
        )
    if zero_is_missing:
        zeros = stored == 0
        stored[zeros] = np.nan
        matrix.notes.append(
            f"{path}: read {zeros.sum():,} zeros ({zeros.mean():.1%} of the values) as gaps"
            f"{', and took log2 of the rest' * log}. A gene with a gap is tested only with `missing: keep`."
        )
    else:
        stored += 1
        matrix.notes.append(f"{path}: took log2(x + 1) of the values.")
    if log:
        np.log2(stored, out=stored)
    matrix.values = values
