"""Bringing intensities or TPM to the scale that is tested: taking logarithms, and making zeros gaps (NaN).

`scale_warnings` says when the values do not fit the options that describe their scale.
"""

from typing import Any

import numpy as np
from scipy import sparse

from marasca.arrays import Floats
from marasca.errors import DataInputError, ScaleWarning, WarningText
from marasca.io.matrix import Matrix
from marasca.io.text import FilePath
from marasca.preprocessing.scale import LOGARITHMS_BELOW

# TPM and CPM sum to a million in each sample. The tolerance allows for rounding, and for a few genes left out.
_PER_MILLION_TOTAL = 1e6
_PER_MILLION_TOLERANCE = 0.01

# Where zeros are measurements, some other values lie near them. If all others are at least this, 0 stands apart.
_FAR_FROM_ZERO = 10
# A few stray zeros earn no warning. There must be this many, and at least one in so many values.
_FEWEST_ZEROS = 5
_VALUES_PER_ZERO = 200
# The zeros of a large matrix are counted among about this many values, which keeps the check quick.
_VALUES_LOOKED_AT = 2**20


def rescale(matrix: Matrix, path: FilePath, *, log: bool, zero_is_missing: bool) -> None:
    """Take log2 of the matrix's values, or make their zeros gaps, or both. At least one must be asked for.

    The logarithm is log2(x) if zeros become gaps, and otherwise log2(x + 1), which keeps a sparse matrix sparse.
    The result has double precision. Values that have it already are overwritten, to save memory.

    `matrix` is changed: it gets the new `values` (samples × genes), a note, and any warning. Making gaps turns a sparse
    matrix dense. With `log`, a negative value raises `DataInputError`. `path` names the file in messages.
    """
    values, stored = _writable_doubles(matrix.values, make_dense=zero_is_missing)
    if log:
        if np.fmin.reduce(stored, axis=None, initial=0) < 0:
            raise _negative_value_error(matrix, values, path)
        matrix.warnings += _already_logged_warnings(stored, path)

    if zero_is_missing:
        is_zero = stored == 0
        stored[is_zero] = np.nan
        done = f"read {is_zero.sum():,} zeros ({is_zero.mean():.1%} of the values) as missing"
        if log:
            done += ", and took log2 of the rest"
        matrix.notes.append(f"{path}: {done}. A gene with a missing value is tested only with `missing: keep`.")
    else:
        stored += 1
        matrix.notes.append(f"{path}: took log2(x + 1) of the values.")
    if log:
        np.log2(stored, out=stored)
    matrix.values = values


def _writable_doubles(values: Any, *, make_dense: bool) -> tuple[Any, Floats]:
    """Convert a matrix to double precision, in a form that can be changed in place.

    Returns:
        The matrix, and the array that stores its numbers: itself if it is dense, or else its explicit entries.
    """
    values = values.astype(np.float64, copy=False)
    if sparse.issparse(values) and make_dense:
        values = values.toarray()
    if sparse.issparse(values):
        values = sparse.csr_matrix(values)
        values.sum_duplicates()  # A value that is stored in parts must be logged as a whole.
        return values, values.data
    values = np.require(values, requirements="W")
    return values, values


def _negative_value_error(matrix: Matrix, values: Any, path: FilePath) -> DataInputError:
    """Make an error on the first negative entry of `values` (samples × genes), naming its gene and sample."""
    samples, genes = (values < 0).nonzero()
    sample, gene = int(samples[0]), int(genes[0])
    message = (
        f"{path}: gene {matrix.var.index[gene]!r} has {values[sample, gene]:g} in sample "
        f"{matrix.obs.index[sample]!r}, and a negative value has no logarithm. If the values are logarithms "
        "already, set `log` to false."
    )
    return DataInputError(message)


def _already_logged_warnings(values: Floats, path: FilePath) -> list[WarningText]:
    """Warn if values that are about to be logged are so small that they seem to be logarithms already."""
    highest = np.fmax.reduce(values, axis=None, initial=0)
    if highest >= LOGARITHMS_BELOW:
        return []
    message = (
        f"{path}: no value is above {highest:.3g}, so they look like logarithms already, and their log was "
        "taken again. If they are, set `log` to false."
    )
    return [WarningText(ScaleWarning, message)]


def scale_warnings(values: Any, path: FilePath, counts: bool | None, zero_is_missing: bool | None) -> list[WarningText]:
    """Warn if supposed counts look like TPM, or if the zeros among other values look like gaps.

    Args:
        values: Samples × genes as they were read, dense or sparse.
        counts: The user's option that says whether the values are read counts, or None if it is unset.
        zero_is_missing: The user's option that makes zeros gaps, or None if it is unset. Zeros are judged only
            if it is None, `counts` is not true, and the matrix is dense.
    """
    if counts:
        return _per_million_warnings(values, path)
    if zero_is_missing is None and not sparse.issparse(values) and values.size:
        return _unmeasured_zero_warnings(values, path)
    return []


def _per_million_warnings(values: Any, path: FilePath) -> list[WarningText]:
    """Warn if every sample sums to a million, which read counts do not."""
    if not np.allclose(values.sum(axis=1), _PER_MILLION_TOTAL, rtol=_PER_MILLION_TOLERANCE):
        return []
    message = (
        f"{path}: every sample sums to a million, as TPM and CPM do, but `counts` says that these are reads. "
        "Give the raw counts, or set `log: true` in place of `counts`."
    )
    return [WarningText(ScaleWarning, message)]


def _unmeasured_zero_warnings(values: np.ndarray, path: FilePath) -> list[WarningText]:
    """Warn if there are many zeros and all other values are far above them, as where 0 means "not measured"."""
    gene_step = values.size // _VALUES_LOOKED_AT + 1
    some = values[:, ::gene_step]
    n_zeros = np.count_nonzero(some == 0)
    least_other = np.fmin.reduce(some[some != 0].astype(float), initial=np.inf)

    are_many = n_zeros >= max(some.size / _VALUES_PER_ZERO, _FEWEST_ZEROS)
    stand_apart = _FAR_FROM_ZERO <= least_other < np.inf
    if not (are_many and stand_apart):
        return []
    message = (
        f"{path}: {n_zeros / some.size:.0%} of the values are 0 and the others start at {least_other:g}, so 0 seems to "
        "mean not measured. Set `zero_is_missing` to true, or to false if the zeros are measurements."
    )
    return [WarningText(ScaleWarning, message)]
