"""From a contrast's values to each gene's residuals under the null, or the reason why it cannot be tested."""

from dataclasses import dataclass

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.design.model import Model
from marasca.options import Options
from marasca.preprocessing.gene_blocks import GeneBlocks, gene_slices
from marasca.preprocessing.tested_values import Values
from marasca.statistics import gaps
from marasca.statistics.catalogue import Statistic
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

GAP = REASONS.tolist().index("missing value")


@dataclass(frozen=True)
class Residuals:
    """`faults` gives every gene's place in `REASONS`. The rest is of the genes that have none."""

    matrix: Floats
    squares: Floats
    effects: Floats
    faults: Integers
    df: Floats | None  # Each gene's own, where some have gaps.


def null_residuals(values: Values, model: Model, statistic: Statistic, options: Options, threads: int) -> Residuals:
    rows, count = values.rows, len(values.expressed)
    blocks, every = GeneBlocks(values.matrix, rows), np.arange(len(rows))
    matrix, found, df = np.empty((count, len(rows))), np.empty((5, count)), np.full(count, float(model.df))
    least_present = options.in_effect("min_present") * len(rows) * (1 - 1e-12)

    def with_gaps(genes: Integers, given: Floats) -> None:
        """Those that have enough values are fitted again."""
        enough, given = (~np.isnan(given)).sum(axis=1) >= least_present, gaps.whole_pairs(model, given)
        enough &= gaps.own_df(model, given) >= (1 if model.is_paired else 2)
        if enough.any():
            gaps.require_gaps_served(model)
            genes, given = genes[enough], given[enough]
            left, df[genes] = np.empty_like(given), gaps.own_df(model, given)
            found[:4, genes] = fit = gaps.fit_null(model, given, left)
            if statistic.scores:
                fit = gaps.fit_null(model, statistic.scores(model, given), left)
            matrix[genes], found[4, genes] = left, fit.squares

    def work(genes: slice) -> None:
        block, columns = blocks.take(genes)
        with np.errstate(invalid="ignore", over="ignore"):
            found[:4, genes] = fit = model.fit_null(block, columns, matrix[genes])
            if statistic.scores:
                fit = model.fit_null(statistic.scores(model, block[:, columns].astype(float)), every, matrix[genes])
            found[4, genes] = fit.squares
            if options.keeps_gaps and len(gappy := np.flatnonzero(np.isnan(found[1, genes]))):
                with_gaps(genes.start + gappy, block[gappy][:, columns].astype(float))

    list(in_order(work, gene_slices(*matrix.shape), threads))
    lowest, highest, squares, effects, tested_squares = found
    with np.errstate(invalid="ignore", over="ignore"):
        spread, infinite = highest - lowest, np.isinf(highest) | np.isinf(lowest)
        extreme, flat = (spread < 1e-100) | ~(squares < 1e200), squares <= 1e-22 * spread**2
    faults = np.select(
        [~values.expressed, np.isnan(highest), infinite, spread == 0, extreme, flat], range(1, len(REASONS))
    )
    kept = np.flatnonzero(faults == 0)
    for genes in gene_slices(len(kept), len(rows)) if len(kept) < count else ():  # Close up without a copy.
        matrix[genes] = matrix[kept[genes]]
    own_df = df[kept] if (df[kept] < model.df).any() else None
    return Residuals(matrix[: len(kept)], tested_squares[kept], effects[kept], faults, own_df)


def mean_expression(values: Values, kept: Integers) -> Floats:
    """Over the samples that have a value, before any differences were taken."""
    blocks, means = GeneBlocks(*values.undifferenced), np.empty(len(values.expressed))
    for genes in gene_slices(len(means), len(values.undifferenced[1])):
        block, columns = blocks.take(genes)
        with np.errstate(invalid="ignore", over="ignore"):
            means[genes] = gaps.mean_present(np.ascontiguousarray(block[:, columns], dtype=float))
    return means[kept]
