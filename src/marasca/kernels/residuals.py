"""What blocks and covariates leave of each gene. Every sum runs over the samples in order, whatever the processor."""

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.kernels.compiling import kernel
from marasca.kernels.products import dot

SUMMARIES = 3


@kernel
def residuals(
    values: Floats,
    rows: Integers,
    blocks: Integers,
    sizes: Integers,
    covariates: Floats,
    contrasts: Floats,
    out: Floats,
) -> Floats:
    """Fill `out` from the columns `rows` of genes × samples `values`. The `covariates` are orthonormal rows.

    Each gene's row of the result has its lowest and highest value, which are NaN if any is, the residuals' sum of
    squares, and their product with each of `contrasts`.
    """
    summaries, means = np.empty((len(values), SUMMARIES + len(contrasts))), np.empty(sizes.size)
    for gene in range(len(values)):
        given, left = values[gene], out[gene]
        lowest, highest, is_missing = np.inf, -np.inf, False
        for sample in range(rows.size):
            value = left[sample] = given[rows[sample]]
            lowest, highest = min(lowest, value), max(highest, value)
            is_missing |= value != value
        for _ in range(2):  # The second pass removes what a large offset left through rounding.
            if sizes.size == 1:
                total = 0.0
                for sample in range(rows.size):
                    total += left[sample]
                for sample in range(rows.size):
                    left[sample] -= total / rows.size
            else:
                for block in range(sizes.size):
                    means[block] = 0
                for sample in range(rows.size):
                    means[blocks[sample]] += left[sample]
                for sample in range(rows.size):
                    left[sample] -= means[blocks[sample]] / sizes[blocks[sample]]
            for covariate in range(len(covariates)):
                projection = dot(left, covariates[covariate])
                for sample in range(rows.size):
                    left[sample] -= projection * covariates[covariate, sample]
        summaries[gene, 0] = np.nan if is_missing else lowest
        summaries[gene, 1] = np.nan if is_missing else highest
        summaries[gene, 2] = dot(left, left)
        for contrast in range(len(contrasts)):
            summaries[gene, SUMMARIES + contrast] = dot(left, contrasts[contrast])
    return summaries
