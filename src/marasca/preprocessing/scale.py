"""Telling from the values whether a matrix is on a log scale."""

from typing import Any

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.errors import ScaleWarning, WarningText
from marasca.preprocessing.gene_blocks import dense

# Values look like logarithms when none reaches this. Log2 intensities from mass spectrometry, the largest logarithms
# in use, end near 40. The largest of a table's read counts, raw intensities or TPM is far above it.
LOGARITHMS_BELOW = 50

# Whole numbers that all stay below this may be scores or genotypes, which are tested as they are.
_SCORES_BELOW = 30

# Raw intensities and TPM reach into the hundreds, and their long tail pulls the mean well above the median.
_RAW_VALUES_EXCEED = 200
_RAW_MEAN_OVER_MEDIAN = 1.5

_GENES_LOOKED_AT = 300


def looks_logged(values: Floats) -> bool:
    """Tell whether finite values that should be counts look like logarithms: small, and not all whole."""
    return bool(values.size and values.max() < LOGARITHMS_BELOW and (values != np.rint(values)).any())


def unlogged_warnings(values: Any, samples: Integers) -> list[WarningText]:
    """Warn if values that are to be tested as they are look like counts or raw intensities.

    Args:
        values: Samples × genes, dense or sparse. A few hundred genes, spread over the matrix, are looked at.
        samples: The rows of `values` that are the contrast's samples.

    Returns:
        A list of one warning, or an empty list. Nothing is issued here.
    """
    step = max(values.shape[1] // _GENES_LOOKED_AT, 1)
    some = dense(values[:, ::step], samples)
    some = some[np.isfinite(some)]
    if not some.size or some.min() < 0:
        return []

    are_counts = some.max() >= _SCORES_BELOW and (some == np.rint(some)).all()
    are_raw = some.max() > _RAW_VALUES_EXCEED and some.mean() > _RAW_MEAN_OVER_MEDIAN * np.median(some)
    if not (are_counts or are_raw):
        return []
    message = (
        "The values look like counts, or at least not like logarithms, and were tested as they are. For read "
        "counts set `counts` to true. For intensities or TPM write `expression: {log: true}`. Or set `counts` "
        "to false to silence this."
    )
    return [WarningText(ScaleWarning, message)]
