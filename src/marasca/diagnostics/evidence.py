"""A few hundred genes, evenly spread over the matrix and fitted with the whole model, by which all checks judge.

What a check has to say.

Whether some measure of the samples differs between classes of them.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse, special

from marasca.arrays import Flags, Floats, Integers
from marasca.design.model import Model
from marasca.errors import AssumptionWarning, MarascaWarning
from marasca.preprocessing.gene_blocks import dense
from marasca.preprocessing.tested_values import Values

_MOST_GENES = 300
_MOST_COUNTED_GENES = 500  # A shift in the bulk of the genes is harder to see.
_FEWEST_GENES = 50
_CELLS = 1 << 21
_SHUFFLES = 199
# Samples are compared two by two within this many runs of neighbouring names, so that repeats stay together.
_RUNS, _RUN = 4, 150


@dataclass(frozen=True)
class Evidence:
    """Arrays are genes × rows, in units of each gene's residual standard deviation. A gap's residual is zero.

    Attributes:
        null: What the model without the tested variable leaves.
        residuals: What the whole model leaves.
        kept: The share of each row's variance that its residual keeps: one minus its leverage.
        present: The share of the genes that each row has.
    """

    model: Model
    null: Floats
    residuals: Floats
    kept: Floats
    present: Floats

    @cached_property
    def judged(self) -> Flags:
        """The rows whose residuals say something."""
        return (self.kept > 0.05) & (self.present * len(self.null) >= _FEWEST_GENES / 2) & self.residuals.any(axis=0)

    @cached_property
    def variances(self) -> Floats:
        """Each row's mean over the genes. It is 1 for a typical row."""
        return self.mean_squares(self.residuals) / self.kept.clip(min=0.05)

    def mean_squares(self, values: Floats) -> Floats:
        return np.einsum("gs,gs->s", values, values) / (self.present * len(values)).clip(min=1)

    @cached_property
    def compared(self) -> Integers:
        """The rows that are compared two by two."""
        rows = np.flatnonzero(self.judged)
        if len(rows) <= _RUNS * _RUN:
            return rows
        return rows[(np.linspace(0, len(rows) - _RUN, _RUNS).astype(int)[:, None] + np.arange(_RUN)).ravel()]

    @cached_property
    def products(self) -> Floats:
        """The mean product of every two compared rows' residuals."""
        some = self.residuals[:, self.compared]
        return some.T @ some / len(some)

    @cached_property
    def correlations(self) -> Floats:
        return _as_correlations(self.products)

    @cached_property
    def excess(self) -> Floats:
        """The correlations, less those that fitting the model gives to independent samples."""
        model, rows = self.model, self.compared
        fitted, blocks = np.vstack([model.tested, model.covariates])[:, rows], model.blocks[rows]
        hat = fitted.T @ fitted + (blocks[:, None] == blocks) / np.bincount(model.blocks)[blocks]
        return self.correlations - _as_correlations(np.eye(len(rows)) - hat)

    def shuffled(self, weights: Floats) -> Floats:
        """The rows' weights as they are, and then in some fixed random orders within the blocks."""
        blocks = self.model.blocks
        count = int(np.clip(_CELLS // len(blocks), 99, _SHUFFLES))
        orders = np.argsort(blocks + np.random.default_rng(0).random((count, len(blocks))), axis=1)
        return np.vstack([weights, weights[orders[:, np.argsort(np.argsort(blocks, kind="stable"))]]])

    def names(self, rows: Integers) -> list[str]:
        return [str(name) for name in self.model.sheet.index[self.model.rows.leading[rows]]]


def _as_correlations(products: Floats) -> Floats:
    lengths = np.sqrt(np.diag(products))
    return products / lengths / lengths[:, None]


def some_genes(values: Values, among: Flags) -> Floats:
    """Genes × rows: an even spread of these genes."""
    most = _MOST_COUNTED_GENES if values.counts else _MOST_GENES
    genes, count = np.flatnonzero(among), min(max(_CELLS // len(values.rows), 2 * _FEWEST_GENES), most)
    genes = genes[np.linspace(0, len(genes) - 1, min(count, len(genes))).astype(int)]
    if sparse.issparse(values.matrix):
        return dense(sparse.csr_array(values.matrix)[:, genes], values.rows).T
    if isinstance(values.matrix, np.ndarray):
        return np.asarray(values.matrix[values.rows, genes[:, None]], dtype=float)
    return dense(values.matrix[:, genes], values.rows).T  # On disk, where one axis at a time can be indexed.


def _filled(model: Model, genes: Floats) -> tuple[Floats, Flags]:
    """Gaps, which occur in two groups and in pairs, take their group's mean. So does the rest of such a pair."""
    gaps = np.isnan(genes)
    if not gaps.any():
        return genes, gaps
    if model.is_paired:
        gaps[:, model.pairs] = gaps[:, model.pairs].any(axis=1, keepdims=True)
    groups, genes = (model.codes[:, None] == np.arange(2)).astype(float), np.where(gaps, 0, genes)
    means = genes @ groups / (~gaps @ groups).clip(min=1)
    return np.where(gaps, means[:, model.codes], genes), gaps


def gather(model: Model, values: Values, tested: Flags) -> Evidence | None:
    """None where there are too few genes or samples to judge by."""
    genes, gaps = _filled(model, some_genes(values, tested))
    null = np.empty(genes.shape)
    null_squares = model.fit_null(genes, np.arange(genes.shape[1]), null).squares
    residuals = null - np.dot(null @ model.tested.T, model.tested)
    squares = np.einsum("gs,gs->g", residuals, residuals)
    if (varied := squares > 1e-12 * null_squares).sum() < _FEWEST_GENES or model.df < 2:
        return None
    present = ~gaps[varied]
    scale = np.sqrt(squares[varied] / (model.df * present.mean(axis=1)))[:, None]
    leverage = 1 / np.bincount(model.blocks)[model.blocks] + (np.vstack([model.tested, model.covariates]) ** 2).sum(
        axis=0
    )
    evidence = Evidence(model, null[varied] / scale, residuals[varied] / scale, 1 - leverage, present.mean(axis=0))
    return evidence if evidence.judged.sum() >= 4 else None


@dataclass(frozen=True)
class Finding:
    """The message says what was measured, and what mends it.

    Attributes:
        flagged: The samples concerned, each with a short reason.
        kind: That of the warning. With None it is a note: the bounds hold, but could be better.
    """

    message: str
    flagged: dict[str, str] = field(default_factory=dict)
    kind: type[MarascaWarning] | None = AssumptionWarning


def classes(model: Model) -> tuple[Integers, list[str]]:
    """Each row's group, or its third of a numeric variable, and what to call these."""
    if model.groups:
        return model.codes, [repr(name) for name in model.groups]
    values = model.variable[0]
    thirds = (values > np.quantile(values, 1 / 3)).astype(np.int64) + (values >= np.quantile(values, 2 / 3))
    return thirds, [f"the {third} values of {model.contrast.variable!r}" for third in ("low", "middle", "high")]


def compare(values: Floats, codes: Integers) -> tuple[Floats, float]:
    """The mean of each class, NaN for an empty one, and the p-value of the F test between them."""
    sizes = np.bincount(codes)
    means = np.bincount(codes, values) / np.where(sizes, sizes, np.nan)
    between_df, within_df = (sizes > 0).sum() - 1, len(values) - (sizes > 0).sum()
    if between_df < 1 or within_df < 1:
        return means, 1.0
    between, within = ((means[codes] - values.mean()) ** 2).sum(), ((values - means[codes]) ** 2).sum()
    return means, float(special.fdtrc(between_df, within_df, between / between_df / (within / within_df + 1e-12)))
