"""From a contrast's values to each gene's residuals under the null, or the reason why it cannot be tested."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from marasca.arrays import Flags, Floats, Integers
from marasca.design.matrix import GeneBlocks, gene_slices
from marasca.design.model import Model
from marasca.statistics.registry import Statistic
from marasca.threads import in_order

REASONS = np.array(
    [
        "",
        "low count",
        "missing value",
        "infinite value",
        "constant",
        "extreme magnitude",
        "no variation beyond blocks and covariates",
    ]
)


@dataclass(frozen=True)
class Residuals:
    """`faults` gives every gene's place in `REASONS`. The rest is of the genes that have none."""

    matrix: Floats
    squares: Floats
    effects: Floats
    faults: Integers


def null_residuals(
    values: Any, rows: Integers, expressed: Flags, model: Model, statistic: Statistic, threads: int
) -> Residuals:
    blocks, count = GeneBlocks(values, rows), values.shape[1]
    matrix, found = np.empty((count, len(rows))), np.empty((5, count))

    def work(genes: slice) -> None:
        block, columns = blocks.take(genes)
        with np.errstate(invalid="ignore", over="ignore"):
            found[:4, genes] = fit = model.fit_null(block, columns, matrix[genes])
            if statistic.scores:
                scores = statistic.scores(model, block[:, columns].astype(float))
                fit = model.fit_null(scores, np.arange(len(rows)), matrix[genes])
        found[4, genes] = fit.squares

    list(in_order(work, gene_slices(*matrix.shape), threads))
    lowest, highest, squares, effects, tested_squares = found
    with np.errstate(invalid="ignore", over="ignore"):
        spread, infinite = highest - lowest, np.isinf(highest) | np.isinf(lowest)
        extreme, flat = (spread < 1e-100) | ~(squares < 1e200), squares <= 1e-22 * spread**2
    faults = np.select([~expressed, np.isnan(highest), infinite, spread == 0, extreme, flat], range(1, len(REASONS)))
    kept = np.flatnonzero(faults == 0)
    for genes in gene_slices(len(kept), len(rows)) if len(kept) < count else ():  # Close the gaps without a copy.
        matrix[genes] = matrix[kept[genes]]
    return Residuals(matrix[: len(kept)], tested_squares[kept], effects[kept], faults)
