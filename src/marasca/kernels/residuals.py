"""What blocks and covariates leave of each gene. Every sum runs over the samples in order, whatever the processor."""

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.kernels.compiling import kernel
from marasca.kernels.products import dot

# The columns of the result that come before the products with the contrasts, and their number.
LOWEST, HIGHEST, SQUARES = 0, 1, 2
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
    """Fill `out` with each gene's values less their block means and their projections on the covariates.

    Args:
        values: Genes × samples.
        rows: The samples that the model uses as its observations, as positions among the columns of `values`.
        blocks: The block of each of these samples, numbered from 0. With a single block, each gene is centred.
        sizes: The number of samples in each block.
        covariates: Covariates × these samples, orthonormal and summing to 0 within each block.
        contrasts: Vectors × these samples, whose products with the residuals are wanted.
        out: Genes × these samples. It is overwritten with the residuals.

    Returns:
        A row for each gene: its lowest and highest given value in these samples, which are NaN if any value is; the
        residuals' sum of squares; and their product with each of `contrasts`.
    """
    summaries = np.empty((len(values), SUMMARIES + len(contrasts)))
    block_sums = np.empty(sizes.size)
    for gene in range(len(values)):
        given, left = values[gene], out[gene]
        lowest, highest = np.inf, -np.inf
        is_missing = False
        for sample in range(rows.size):
            value = given[rows[sample]]
            left[sample] = value
            lowest, highest = min(lowest, value), max(highest, value)
            is_missing |= value != value  # True only of NaN.
        for _ in range(2):  # The second pass removes what a large offset left through rounding.
            if sizes.size == 1:
                total = 0.0
                for sample in range(rows.size):
                    total += left[sample]
                for sample in range(rows.size):
                    left[sample] -= total / rows.size
            else:
                for block in range(sizes.size):
                    block_sums[block] = 0
                for sample in range(rows.size):
                    block_sums[blocks[sample]] += left[sample]
                for sample in range(rows.size):
                    left[sample] -= block_sums[blocks[sample]] / sizes[blocks[sample]]
            for covariate in range(len(covariates)):
                projection = dot(left, covariates[covariate])
                for sample in range(rows.size):
                    left[sample] -= projection * covariates[covariate, sample]
        summaries[gene, LOWEST] = np.nan if is_missing else lowest
        summaries[gene, HIGHEST] = np.nan if is_missing else highest
        summaries[gene, SQUARES] = dot(left, left)
        for contrast in range(len(contrasts)):
            summaries[gene, SUMMARIES + contrast] = dot(left, contrasts[contrast])
    return summaries
