"""What the checks of a contrast's assumptions share: the residuals that they judge by, and the form of their findings.

To be quick, they do not look at every gene. Their *evidence* is the residuals of a thousand or two, spaced by their
level. *Rows* are those of the model: samples, merged repeats of a subject, or an interaction's differences. A *gap* is
a missing value.

A *block* is a set of rows with a mean of its own in the `Model`, whose `tested` and `covariates` are orthonormal terms
× rows. `Values` holds what is tested: `values.matrix[values.rows]` is rows × genes.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from marasca.arrays import Flags, Floats, Integers
from marasca.design.model import Model
from marasca.diagnostics.gene_choice import spaced_genes
from marasca.errors import AssumptionWarning, MarascaWarning
from marasca.preprocessing.gene_blocks import dense
from marasca.preprocessing.tested_values import Values

# How many genes are looked at. With 300, a real sample's spread came out 7% too high, and it was called outlying.
# Counts get more, since they are also checked for a shift in the bulk of the genes, which is harder to see.
_MOST_GENES = 1000
_MOST_GENES_OF_COUNTS = 2000

# With less than this there is no evidence, since variances and correlations would be mostly chance.
_FEWEST_GENES = 50
_FEWEST_JUDGED_ROWS = 4
_FEWEST_DF = 2  # With one degree of freedom, all genes have the same residuals but for their sign and size.

# With thousands of rows, fewer genes and shuffles are taken, so that an array stays within this many numbers (16 MiB).
_MOST_CELLS = 1 << 21
_FEWEST_GENES_TAKEN = 2 * _FEWEST_GENES  # Even then, leave room for some that turn out to have no residuals.

# With the observed order these make 200 and 100, so that a p-value from shuffles can be as low as 0.005 or 0.01.
_MOST_SHUFFLES = 199
_FEWEST_SHUFFLES = 99

# A row whose residual has less than this share of its variance is all but fitted exactly, as one alone in its block is.
# Correcting such a residual for the fit would blow it up.
_LEAST_VARIANCE_LEFT = 0.05

# Comparing every two rows takes quadratic time, so of many rows only a few stretches are compared. Rows are in the
# order of their names, and the repeats of a subject tend to have neighbouring names, so a stretch keeps them together.
_STRETCHES = 4
_STRETCH_LENGTH = 150

# Random directions that are drawn to judge how much a column explains. The smallest level that is asked of them is
# shared among a few columns, and seldom below 0.002.
_DIRECTIONS = 2000

# The rows' own variances are solved for only up to this many rows, since that takes cubic time.
_MOST_ROWS_SOLVED = 400

# Keeps that solution from following noise where the design hardly tells rows apart, as in a group of two. In a group of
# three it takes 3% off.
_RIDGE = 0.003

# Noise can make a solved variance negative. It is kept at this share of what the row's own residuals suggest.
_LEAST_OWN_SHARE = 0.5

# A sum of squares below this, or below this share of another, is taken for rounding error.
NEGLIGIBLE_SQUARES = 1e-12

# A shuffle's statistic ties with the observed one if they differ by less than this share, as rounding can make them.
TIE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Finding:
    """A fault that a check found.

    Attributes:
        message: Says what was measured, and what mends it.
        flagged: By the sample's name, a short reason for each sample that is concerned.
        kind: The class of the warning to issue. None makes it a note: the results are valid, but could be better.
    """

    message: str
    flagged: dict[str, str] = field(default_factory=dict)
    kind: type[MarascaWarning] | None = AssumptionWarning


@dataclass(frozen=True)
class Evidence:
    """The residuals of some genes, and the measures of the rows that follow from them.

    Residuals are in units of their gene's residual standard deviation under the whole model, so that all genes count
    alike. A gap's residual under that model is zero. Each measure is computed when a check first asks for it.

    Attributes:
        null_residuals: Genes × rows: what the model without the tested variable leaves. They still hold its effect.
        residuals: Genes × rows: what the whole model leaves.
        variance_left: By row, the share of its variance that the fit leaves in its residual: one minus its leverage.
        share_present: By row, the share of the genes in which it has no gap.
    """

    model: Model
    null_residuals: Floats
    residuals: Floats
    variance_left: Floats
    share_present: Floats

    @cached_property
    def judged(self) -> Flags:
        """By row, whether its residuals say enough to judge it by.

        The row must not be fitted almost exactly, must have values in enough genes, and must have a residual other than
        0.
        """
        is_free_of_the_fit = self.variance_left > _LEAST_VARIANCE_LEFT
        has_enough_genes = self.share_present * len(self.residuals) >= _FEWEST_GENES / 2
        return is_free_of_the_fit & has_enough_genes & self.residuals.any(axis=0)

    @cached_property
    def variances(self) -> Floats:
        """Each row's variance, as a mean over the genes. It is 1 for a typical row."""
        return self.corrected_for_leverage(self.mean_squares(self.residuals))

    @cached_property
    def own_variances(self) -> Floats:
        """Each row's variance, without what the fit carries into its residuals from the other rows.

        A noisy row moves its group's mean, and so makes the rest of a small group look noisy. With M the matrix that
        turns values into residuals, the rows' mean squared residuals are (M∘M)v, which is solved for their variances v.
        """
        rows = np.arange(len(self.variance_left))
        if len(rows) > _MOST_ROWS_SOLVED:
            return self.variances
        mixing = self._residual_maker(rows) ** 2
        unexplained = self.mean_squares(self.residuals) - mixing @ self.variances
        correction = np.linalg.solve(mixing @ mixing + _RIDGE * np.eye(len(rows)), mixing @ unexplained)
        return np.maximum(self.variances + correction, _LEAST_OWN_SHARE * self.variances)

    @cached_property
    def weights(self) -> Floats:
        """How much each row's variance counts in that of an estimated effect. They average 1."""
        squares = (self.model.tested**2).sum(axis=0)
        return squares / squares.mean()

    @cached_property
    def total_squares(self) -> float:
        """The sum of all squared residuals."""
        return float(np.square(self.residuals).sum())

    @cached_property
    def _component_shares(self) -> Floats:
        """The share of `total_squares` that each principal component of the residuals holds."""
        genes, rows = self.residuals.shape
        products = self.residuals.T @ self.residuals if rows < genes else self.residuals @ self.residuals.T
        return np.linalg.eigvalsh(products)[::-1][: self.model.df] / self.total_squares

    def chance_of_explaining(self, share: float, term_count: int) -> float:
        """Give the chance that so many random terms would explain a `share` of the residuals' squares, or more.

        Genes share hidden factors, so a random term can explain much. Its squared parts along the principal components
        are χ² variables, divided by their sum. Several terms are drawn as if independent, which is cautious.
        """
        shares = self._component_shares
        generator = np.random.default_rng(0)
        parts = generator.chisquare(term_count, (_DIRECTIONS, len(shares)))
        lengths = parts.sum(axis=1)
        empty_dimensions = self.model.df - len(shares)  # There are some if the genes are fewer than the rows.
        if empty_dimensions:
            lengths += generator.chisquare(term_count * empty_dimensions, _DIRECTIONS)
        return float((term_count * (parts @ shares) / lengths >= share).mean())

    def mean_squares(self, residuals: Floats) -> Floats:
        """Give each row's mean square over the genes in which it has no gap, from genes × rows."""
        genes_present = self.share_present * len(residuals)
        return np.einsum("gs,gs->s", residuals, residuals) / genes_present.clip(min=1)

    def corrected_for_leverage(self, squares: Floats) -> Floats:
        """Scale up squared residuals, whose last axis is the rows, by as much as the fit shrinks them."""
        return squares / self.variance_left.clip(min=_LEAST_VARIANCE_LEFT)

    @cached_property
    def compared(self) -> Integers:
        """The numbers of the rows that are compared two by two: all judged rows, or evenly spaced stretches."""
        rows = np.flatnonzero(self.judged)
        if len(rows) <= _STRETCHES * _STRETCH_LENGTH:
            return rows
        starts = np.linspace(0, len(rows) - _STRETCH_LENGTH, _STRETCHES).astype(int)
        stretches = starts[:, None] + np.arange(_STRETCH_LENGTH)
        return rows[stretches.ravel()]

    @cached_property
    def products(self) -> Floats:
        """Compared × compared rows: the product of their residuals, as a mean over the genes."""
        residuals = self.residuals[:, self.compared]
        return residuals.T @ residuals / len(residuals)

    @cached_property
    def correlations(self) -> Floats:
        """Compared × compared rows: the correlation of their residuals over the genes, about zero as the mean."""
        return _as_correlations(self.products)

    @cached_property
    def excess_correlations(self) -> Floats:
        """Compared × compared rows: how much more their residuals correlate than those of independent rows would.

        Even independent rows have correlated residuals, whose covariance is the identity minus the model's hat matrix.
        """
        return self.correlations - _as_correlations(self._residual_maker(self.compared))

    def _residual_maker(self, rows: Integers) -> Floats:
        """Give the identity minus the model's hat matrix, for some rows × the same rows."""
        model = self.model
        terms = np.vstack([model.tested, model.covariates])[:, rows]
        blocks = model.blocks[rows]
        hat = terms.T @ terms + are_equal(blocks) / np.bincount(model.blocks)[blocks]
        return np.eye(len(rows)) - hat

    def shuffled(self, weights: Floats) -> Floats:
        """Shuffle `weights`, one for each row, within the blocks: many times, and alike on every run.

        Returns:
            Orders × rows of weights. The first order is `weights` as given, and the others are shuffled.
        """
        blocks = self.model.blocks
        shuffles = int(np.clip(_MOST_CELLS // len(blocks), _FEWEST_SHUFFLES, _MOST_SHUFFLES))
        fractions = np.random.default_rng(0).random((shuffles, len(blocks)))
        by_block = np.argsort(blocks + fractions, axis=1)  # The rows block by block, in a random order within each.
        ranks = np.argsort(np.argsort(blocks, kind="stable"))  # Each row's rank falls in its own block's part of that.
        return np.vstack([weights, weights[by_block[:, ranks]]])

    def names(self, rows: Integers) -> list[str]:
        """Name each of these rows after its sample: the first of merged repeats, or the test sample of a difference."""
        samples = self.model.rows.representatives[rows]
        return [str(name) for name in self.model.sheet.index[samples]]


def gather_evidence(model: Model, values: Values, is_tested: Flags) -> Evidence | None:
    """Fit the model to some of the tested genes, or give None if there are too few genes or rows to judge by.

    `is_tested` has a flag for each gene of the matrix. Genes that the model fits exactly are left out.
    """
    genes, is_gap = _fill_gaps(model, some_genes(values, is_tested))
    null_residuals = np.empty(genes.shape)
    # This fits the blocks and covariates alone, and fills `null_residuals`.
    null_squares = model.fit_null(genes, columns=np.arange(genes.shape[1]), residuals=null_residuals).squares
    residuals = null_residuals - np.dot(null_residuals @ model.tested.T, model.tested)
    squares = np.einsum("gs,gs->g", residuals, residuals)

    has_residuals = squares > NEGLIGIBLE_SQUARES * null_squares
    if has_residuals.sum() < _FEWEST_GENES or model.df < _FEWEST_DF:
        return None

    is_present = ~is_gap[has_residuals]
    df = model.df * is_present.mean(axis=1)  # Roughly what its gaps leave to each gene.
    deviations = np.sqrt(squares[has_residuals] / df)[:, None]
    evidence = Evidence(
        model=model,
        null_residuals=null_residuals[has_residuals] / deviations,
        residuals=residuals[has_residuals] / deviations,
        variance_left=1 - _leverages(model),
        share_present=is_present.mean(axis=0),
    )
    if evidence.judged.sum() < _FEWEST_JUDGED_ROWS:
        return None
    return evidence


def some_genes(values: Values, among: Flags) -> Floats:
    """Take the values of some of the genes that `among` flags, evenly spaced by their level, as genes × rows."""
    candidates = np.flatnonzero(among)
    wanted = _MOST_GENES_OF_COUNTS if values.counts else _MOST_GENES
    affordable = max(_MOST_CELLS // len(values.rows), _FEWEST_GENES_TAKEN)
    count = min(wanted, affordable, len(candidates))
    genes = spaced_genes(values.matrix, values.rows, candidates, count)

    if sparse.issparse(values.matrix):
        return dense(sparse.csr_array(values.matrix)[:, genes], values.rows).T
    if isinstance(values.matrix, np.ndarray):
        return np.asarray(values.matrix[values.rows, genes[:, None]], dtype=float)
    # On disk, one axis at a time can be indexed, and only in ascending order.
    ascending, places = np.unique(genes, return_inverse=True)
    return dense(values.matrix[:, ascending], values.rows).T[places]


def _fill_gaps(model: Model, genes: Floats) -> tuple[Floats, Flags]:
    """Put its group's mean in each gap of genes × rows, and give the filled values and where the gaps were.

    Tested genes have gaps only where there are two groups, paired or not, and no other term. `model.codes` has each
    row's group, 0 or 1, and `model.pairs` is 2 × pairs of row numbers. A pair that lacks one value counts as lacking
    both.
    """
    is_gap = np.isnan(genes)
    if not is_gap.any():
        return genes, is_gap
    if model.is_paired:
        is_gap[:, model.pairs] = is_gap[:, model.pairs].any(axis=1, keepdims=True)

    in_group = (model.codes[:, None] == np.arange(2)).astype(float)  # Rows × groups.
    zeroed = np.where(is_gap, 0, genes)
    group_means = zeroed @ in_group / (~is_gap @ in_group).clip(min=1)
    return np.where(is_gap, group_means[:, model.codes], zeroed), is_gap


def _leverages(model: Model) -> Floats:
    """Give the weight of each row in its own fitted value: through its block's mean, and through the other terms."""
    block_sizes = np.bincount(model.blocks)[model.blocks]
    terms = np.vstack([model.tested, model.covariates])
    return 1 / block_sizes + (terms**2).sum(axis=0)


def _as_correlations(products: Floats) -> Floats:
    """Scale a square matrix of mean products to have ones on its diagonal."""
    lengths = np.sqrt(np.diag(products))
    return products / lengths / lengths[:, None]


def are_equal(codes: Integers) -> Flags:
    """Tell of every two rows whether they have the same code, as rows × rows."""
    return codes[:, None] == codes


class Classes(NamedTuple):
    """The rows, divided by the tested variable. A *class* is one of its groups, or a third of a numeric variable.

    Attributes:
        codes: Each row's class.
        names: What a message calls each class.
    """

    codes: Integers
    names: list[str]


def classes_of(model: Model) -> Classes:
    """Divide the rows into the compared groups, or into the low, middle and high values of a numeric variable."""
    if model.groups:
        return Classes(model.codes, [repr(name) for name in model.groups])
    values = model.variable[0]  # It is 1 × rows.
    low_cut, high_cut = np.quantile(values, [1 / 3, 2 / 3])
    # A value on a cut goes to the outer third. One on both cuts is in the middle, unless it is the lowest or highest.
    is_low = (values <= low_cut) & ((values < high_cut) | (values == values.min()))
    is_high = (values >= high_cut) & ((values > low_cut) | (values == values.max()))
    names = [f"the {third} {model.values_in_words}" for third in ("low", "middle", "high")]
    return Classes(np.select([is_low, is_high], [0, 2], default=1), names)


def follows_variable(model: Model, measures: Floats) -> float:
    """Test a measure of the rows for an effect of the variable, as a gene is tested, and give the F test's p-value."""
    adjusted = np.empty((1, len(measures)))
    null_squares = model.fit_null(measures[None], np.arange(len(measures)), residuals=adjusted).squares[0]
    explained = np.square(model.tested @ adjusted[0]).sum()
    unexplained = max(null_squares - explained, NEGLIGIBLE_SQUARES)
    f = (explained / len(model.tested)) / (unexplained / model.df)
    return float(special.fdtrc(len(model.tested), model.df, f))


class ClassMeans(NamedTuple):
    """The mean of some measure in each class, NaN or absent for an empty one, and the p-value that all are alike."""

    means: Floats
    p: float


def compare_classes(measures: Floats, codes: Integers) -> ClassMeans:
    """Test whether a measure of the rows differs between their classes, by the F test of a one-way ANOVA.

    `measures` and `codes` give each row's measure and class. The p-value is 1 if there is only one class, or no class
    has two rows.
    """
    sizes = np.bincount(codes)
    means = np.bincount(codes, measures) / np.where(sizes, sizes, np.nan)
    class_count = (sizes > 0).sum()
    between_df = class_count - 1
    within_df = len(measures) - class_count
    if between_df < 1 or within_df < 1:
        return ClassMeans(means, p=1.0)

    between = ((means[codes] - measures.mean()) ** 2).sum() / between_df
    within = ((measures - means[codes]) ** 2).sum() / within_df
    f = between / (within + NEGLIGIBLE_SQUARES)
    return ClassMeans(means, p=float(special.fdtrc(between_df, within_df, f)))
