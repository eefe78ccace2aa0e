"""Fitting each gene with the *null model*, which lacks the tested variable, and finding those that cannot be tested.

The residuals of that fit are what the permutations or sign flips act on. The model's *rows* are its observations:
samples, a subject's merged repeats, or an interaction's differences. A *gap* is a missing value. *Scores* are what some
statistics test in place of the values, such as ranks. The *whole model* includes the tested variable.
"""

from dataclasses import dataclass

import numpy as np

from marasca.arrays import Flags, Floats, Integers
from marasca.design.model import Model, NullFit
from marasca.options import Options
from marasca.preprocessing.gene_blocks import GeneBlocks, gene_slices
from marasca.preprocessing.tested_values import Values
from marasca.statistics import gaps
from marasca.statistics.catalogue import Statistic
from marasca.threads import in_order

# Why a gene is not tested. Its *fault* is the position here of the first reason that applies, or 0 if none does.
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
MISSING_VALUE_FAULT = REASONS.tolist().index("missing value")

# A gene is of extreme magnitude beyond these. They keep its squares far inside the range of double precision, which
# ends near 1e-308 and 1e308.
_LEAST_RANGE = 1e-100
_MOST_SQUARES = 1e200

# Squared residuals that sum to no more than this share of the square of a gene's range are taken for rounding error.
_ROUNDING_SHARE = 1e-22

# A share of the rows may round to just above a whole number, as 0.28 × 25 does. This keeps it from asking for one more.
_SHARE_TOLERANCE = 1e-12

# A gene with gaps needs these degrees of freedom: those of two pairs, or of two groups of two.
_LEAST_DF_OF_PAIRS = 1
_LEAST_DF_OF_GROUPS = 2


@dataclass(frozen=True)
class Residuals:
    """What the null model leaves of a contrast's genes. All but `faults` go by tested gene.

    Attributes:
        matrix: Tested genes × rows: the residuals of the values, or of their scores if the statistic takes such.
        squares: The sum of squares of each gene in `matrix`.
        effects: Each gene's estimated effect under the whole model. It is of the values, never of their scores.
        faults: For every gene, the position in `REASONS` of why it is not tested. It is 0 for those that are.
        df: Each gene's residual degrees of freedom under the whole model, or None if no tested gene has a gap.
    """

    matrix: Floats
    squares: Floats
    effects: Floats
    faults: Integers
    df: Floats | None


def null_residuals(values: Values, model: Model, statistic: Statistic, options: Options, threads: int) -> Residuals:
    """Fit the null model to every gene, and keep the residuals of those that can be tested.

    `values` holds the model's rows × genes, and says which genes passed the filter on low counts. With `missing: keep`,
    a gene is fitted on the values that it has, and its gaps are NaN among the residuals.
    """
    fits = _Fits(values, model, statistic, options)
    list(in_order(fits.fit_block, gene_slices(*fits.residuals.shape), threads))

    faults = _find_faults(fits, values.expressed)
    tested = np.flatnonzero(faults == 0)
    df = fits.df[tested]
    has_gaps = (df < model.df).any()
    return Residuals(
        matrix=_keep_in_place(fits.residuals, tested),
        squares=fits.residual_squares[tested],
        effects=fits.effects[tested],
        faults=faults,
        df=df if has_gaps else None,
    )


class _Fits:
    """The null fits of all genes, filled in block by block. Threads may fit different blocks at once.

    Attributes:
        lowest, highest, squares, effects: By gene, its lowest and highest value, the sum of its values' squared
            residuals, and its effect under the whole model. The first two are NaN for a gene that has a gap, unless it
            was fitted around its gaps.
        residuals: Genes × rows: those of the values, or of their scores if the statistic takes such.
        residual_squares: By gene, the sum of squares of `residuals`. Without scores it equals `squares`.
        df: By gene, its residual degrees of freedom under the whole model.
    """

    def __init__(self, values: Values, model: Model, statistic: Statistic, options: Options) -> None:
        gene_count, row_count = len(values.expressed), len(values.rows)
        self._blocks = GeneBlocks(values.matrix, values.rows)
        self._model = model
        self._scores = statistic.scores
        self._keeps_gaps = options.keeps_gaps
        self._least_present = options.in_effect("min_present") * row_count * (1 - _SHARE_TOLERANCE)

        self.lowest = np.empty(gene_count)
        self.highest = np.empty(gene_count)
        self.squares = np.empty(gene_count)
        self.effects = np.empty(gene_count)
        self.residuals = np.empty((gene_count, row_count))
        self.residual_squares = np.empty(gene_count)
        self.df = np.full(gene_count, float(model.df))

    def fit_block(self, genes: slice) -> None:
        """Fit a run of genes. Where gaps are kept, those that turn out to have some are then fitted again."""
        model = self._model
        block, columns = self._blocks.take(genes)
        with np.errstate(invalid="ignore", over="ignore"):  # Such genes are dropped afterwards.
            fit = model.fit_null(block, columns, self.residuals[genes])
            self._record(genes, fit)
            if self._scores is not None:
                scores = self._scores(model, block[:, columns].astype(float))
                fit = model.fit_null(scores, np.arange(len(columns)), self.residuals[genes])
            self.residual_squares[genes] = fit.squares

            if self._keeps_gaps:
                with_gaps = np.flatnonzero(np.isnan(self.highest[genes]))
                if len(with_gaps):
                    self._fit_around_gaps(genes.start + with_gaps, block[with_gaps][:, columns].astype(float))

    def _fit_around_gaps(self, genes: Integers, values: Floats) -> None:
        """Fit genes on the values that they have, given as genes × rows. Those with too few are left as they were.

        `genes` are positions among all genes. A gene needs the share `min_present` of its values, and enough degrees of
        freedom. If some gene has both, this raises an error unless the design is of pairs or of two plain groups.
        """
        model = self._model
        has_min_present = gaps.count_present(values) >= self._least_present
        values = gaps.whole_pairs(model, values)
        df = gaps.own_df(model, values)
        least_df = _LEAST_DF_OF_PAIRS if model.is_paired else _LEAST_DF_OF_GROUPS
        has_enough = has_min_present & (df >= least_df)
        if not has_enough.any():
            return
        gaps.require_gaps_served(model)

        genes, values = genes[has_enough], values[has_enough]
        residuals = np.empty_like(values)
        fit = gaps.fit_null(model, values, residuals)
        self._record(genes, fit)
        if self._scores is not None:
            fit = gaps.fit_null(model, self._scores(model, values), residuals)
        self.residuals[genes] = residuals
        self.residual_squares[genes] = fit.squares
        self.df[genes] = df[has_enough]

    def _record(self, genes: slice | Integers, fit: NullFit) -> None:
        """Keep the fit of these genes' values."""
        self.lowest[genes] = fit.lowest
        self.highest[genes] = fit.highest
        self.squares[genes] = fit.squares
        self.effects[genes] = fit.effects


def _find_faults(fits: _Fits, expressed: Flags) -> Integers:
    """Give each gene the position in `REASONS` of the first that applies to it, or 0.

    `expressed` says of each gene whether it passed the filter on low counts.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        ranges = fits.highest - fits.lowest
        is_too_large = ~(fits.squares < _MOST_SQUARES)  # True of NaN too, which an overflow can leave.
        genes_by_reason = {
            "low count": ~expressed,
            "missing value": np.isnan(fits.highest),
            "infinite value": np.isinf(fits.highest) | np.isinf(fits.lowest),
            "constant": ranges == 0,
            "extreme magnitude": (ranges < _LEAST_RANGE) | is_too_large,
            "no variation beyond blocks and covariates": fits.squares <= _ROUNDING_SHARE * ranges**2,
        }
    faults = range(1, len(REASONS))
    return np.select([genes_by_reason[REASONS[fault]] for fault in faults], faults, default=0)


def _keep_in_place(matrix: Floats, kept: Integers) -> Floats:
    """Give `matrix[kept]` for ascending positions, by moving those genes to the top rather than copying the matrix.

    This overwrites `matrix`, and the result is a view of it.
    """
    if len(kept) < len(matrix):
        for genes in gene_slices(len(kept), matrix.shape[1]):
            matrix[genes] = matrix[kept[genes]]
    return matrix[: len(kept)]


def mean_expression(values: Values, kept: Integers) -> Floats:
    """Average each of the `kept` genes over the values that it has, before an interaction took any differences.

    `kept` holds positions among all genes.
    """
    matrix, rows = values.undifferenced
    blocks = GeneBlocks(matrix, rows)
    means = np.empty(len(values.expressed))
    for genes in gene_slices(len(means), len(rows)):
        block, columns = blocks.take(genes)
        with np.errstate(invalid="ignore", over="ignore"):
            means[genes] = gaps.mean_present(np.ascontiguousarray(block[:, columns], dtype=float))
    return means[kept]
