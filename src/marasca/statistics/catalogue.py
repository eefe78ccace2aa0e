"""The statistics that can test a gene, and their one registry, by the name that users give.

Each says which designs it serves and what a paper calls it, and has a *builder* that makes its test for a model. Tests
work on each gene's residuals from the *null model*, which lacks the tested variable. These are first divided by a
standard deviation of the builder's choice, which lets different statistics share a class of test.

A `LinearModelTest` projects a scaled gene on its orthonormal `columns` (regressors × samples), of which the first
`tested` belong to the variable and any others to covariates. If the former explain E, then T² = E / (1 − shrink·E)
without covariates. So `shrink` is 1 / the degrees of freedom of the variance, and 0 where that is known. `length` is
the greatest Euclidean norm of a scaled gene.

A *gap* is a missing value. If any gene has one, degrees of freedom differ by gene, and every builder gives a
`MomentTest`, which allows for that. Gaps have been refused in all designs but two plain groups and pairs.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from marasca.arguments import checked_choice
from marasca.arrays import Floats
from marasca.citations import SMYTH_2004, Work
from marasca.design.model import Model, project
from marasca.design.resampling.both import Both
from marasca.design.resampling.flips import Flips
from marasca.design.resampling.permutations import Permutations
from marasca.design.resampling.rotations import Rotations
from marasca.errors import OptionInputError, listing
from marasca.options import Options
from marasca.preprocessing.gene_blocks import midranks
from marasca.statistics import gaps
from marasca.statistics.gene_test import SIDES, GeneTest
from marasca.statistics.linear_model import LinearModelTest
from marasca.statistics.prior import fit_prior
from marasca.statistics.rotated_df import raised_df
from marasca.statistics.two_groups import UNPOOLED, MomentTest, WelchTest


@dataclass(frozen=True)
class Genes:
    """What a builder is told of the genes that are to be tested.

    Attributes:
        residuals: Genes × the model's rows: what the null model leaves, with NaN for a gap.
        squares: Each gene's sum of squared residuals.
        df: Each gene's residual degrees of freedom under the whole model, or None if no gene has a gap.
        means: Each gene's mean expression, if the prior on the variances is to follow it.
        sees_labels: Whether the test may be fitted with the labels in view, since they will not be permuted or flipped.
    """

    residuals: Floats
    squares: Floats
    df: Floats | None
    means: Floats | None
    sees_labels: bool


# A builder takes the model, the side (1 or −1 for a one-sided test, else 0) and the genes. It gives the test, and a
# variance for each gene. The test expects the gene's residuals to have been divided by the root of that.
Builder = Callable[[Model, int, Genes], tuple[GeneTest, Floats]]


class Rotated(NamedTuple):
    """A test of directions among the whole model's residuals.

    Attributes:
        matrix: Genes × rows: those residuals, scaled for the `test`.
        raised_df: The test's degrees of freedom, if they had to be raised above the usual ones. Otherwise None.
    """

    test: GeneTest
    matrix: Floats
    raised_df: float | None


RotatedBuilder = Callable[[Model, int, Genes], Rotated]  # It takes what a builder does.


@dataclass(frozen=True)
class Statistic:
    """A way to test each gene: how its test is made, where it applies, and what the results say of it.

    Attributes:
        name: The value of the option `statistic` that asks for it.
        build: Makes its test for a model.
        names: What a paper calls it, for "two groups", "pairs", "levels", "numeric" and "survival". It serves only
            those listed.
        adjusts: Whether it allows further terms in the model, such as blocks and covariates.
        resamplings: The names of the ways of resampling that it goes with.
        build_rotated: Makes its test of the whole model's residuals, if it goes with rotations.
        trends: Whether it has a prior that can follow mean expression.
        unpooled: Whether each group has a variance of its own.
        distribution: A sentence on what its p-values presume, for the methods that trust them.
        remark: Words that a paper puts in brackets after its name.
        work: The paper to cite in those brackets.
        when_permuted: Sentences that a paper adds when the labels are permuted or flipped.
        scores: Turns genes × rows of values into what is tested in their place, such as ranks.
    """

    name: str
    build: Builder
    names: Mapping[str, str]
    adjusts: bool = False
    resamplings: tuple[str, ...] = (Permutations.name, Flips.name, Both.name)
    build_rotated: RotatedBuilder | None = None
    trends: bool = False
    unpooled: bool = False
    distribution: str = "The p-values presume independent samples and normal errors, with one variance for all samples."
    remark: str | None = None
    work: Work | None = None
    when_permuted: tuple[str, ...] = ()
    scores: Callable[[Model, Floats], Floats] | None = None

    def serves(self, model: Model) -> bool:
        """Tell whether it can test this model, under the model's way of resampling.

        The model's `terms` name what it adjusts for, such as "blocks". It `is_paired` if it has pairs and no other
        term, which needs no adjusting, since the differences are tested.
        """
        if model.resampling.name not in self.resamplings:
            return False
        if model.is_paired:
            return "pairs" in self.names
        if model.terms and not self.adjusts:
            return False
        return model.comparison in self.names


STATISTICS: dict[str, Statistic] = {}

FOR_FEW_SAMPLES = "moderated"  # The one to advise where a gene has too few values to show its own variance.


def register(statistic: Statistic) -> None:
    """Offer a statistic to users. The order matters: a design's default is the first one that serves it."""
    STATISTICS[statistic.name] = statistic


def choose_statistic(model: Model, options: Options) -> Statistic:
    """Give the statistic that the options name, or the design's default. Refuse options that it does not go with."""
    serving = [statistic.name for statistic in STATISTICS.values() if statistic.serves(model)]
    asked = options.statistic
    name = serving[0] if asked is None else checked_choice("statistic", asked, list(STATISTICS))
    if name not in serving:
        design = model.name
        if model.resampling.name != Permutations.name:
            design += f", with {model.resampling.name}"
        message = f"The statistic {name!r} does not apply to this design ({design}). Use {listing(serving)}."
        raise OptionInputError(message, "statistic")
    is_one_sided = SIDES[options.alternative] != 0
    if is_one_sided and model.kind.why_no_direction:
        raise OptionInputError(f"{model.kind.why_no_direction} Leave `alternative` out.", "alternative")
    if options.trend and not STATISTICS[name].trends:
        with_trend = [statistic.name for statistic in STATISTICS.values() if statistic.trends]
        message = f"`trend` belongs to the statistic {listing(with_trend)}. Choose that, or leave it out."
        raise OptionInputError(message, "trend", "statistic")
    return STATISTICS[name]


def _welch(model: Model, side: int, genes: Genes) -> tuple[GeneTest, Floats]:
    """Build Welch's t-test, in which each group has its own variance. Genes are scaled to a mean square of 1.

    With gaps, or where signs are flipped in place of permuting, it is a `MomentTest` whose variance is not pooled.
    Otherwise the test sums over the smaller group alone, and `sign` turns its result into test minus reference.
    """
    if model.flips or genes.df is not None:
        df = np.array([model.df]) if genes.df is None else genes.df
        value_counts = df + 2  # The means of the two groups took one degree of freedom each.
        return MomentTest.of(model, side, df, prior_df=UNPOOLED), genes.squares / value_counts

    in_test = model.variable
    test_group_is_smaller = in_test.mean() <= 0.5
    if test_group_is_smaller:
        test = WelchTest(columns=in_test, side=side, sign=1)
    else:
        test = WelchTest(columns=1 - in_test, side=side, sign=-1)
    return test, genes.squares / in_test.size


def _student(model: Model, side: int, genes: Genes) -> tuple[GeneTest, Floats]:
    """Build the linear model's ordinary t-test, or F-test for several levels.

    A gene is scaled by the residual variance that it would have if the labels explained nothing.
    """
    if genes.df is not None:
        return MomentTest.of(model, side, genes.df, prior_df=0), genes.squares / genes.df
    test = LinearModelTest(
        columns=np.vstack([model.tested, model.nuisance]),
        side=side,
        tested=len(model.tested),
        shrink=1 / model.df,
        df=model.df,
        length=model.df**0.5,
    )
    return test, genes.squares / model.df


def _moderated(model: Model, side: int, genes: Genes) -> tuple[GeneTest, Floats]:
    """Build limma's moderated t- or F-test (Smyth 2004), which draws each gene's variance toward a prior from all.

    A gene is scaled by the posterior variance that it would have if the labels explained nothing.
    """
    own_df = model.df if genes.df is None else genes.df
    prior_df, prior_variance = _variance_prior(model, genes)

    # This is (prior_df · prior_variance + squares) / (prior_df + own_df), in a form that allows an infinite prior_df.
    shrink = 1 / (own_df + prior_df)
    variances = prior_variance * (1 - shrink * own_df) + shrink * genes.squares

    # As in limma, no gene gets more degrees of freedom than all genes have together.
    if genes.df is not None:
        return MomentTest.of(model, side, genes.df, prior_df=prior_df, most_df=genes.df.sum()), variances
    pooled_df = model.df * len(genes.squares)
    test = LinearModelTest(
        columns=np.vstack([model.tested, model.nuisance]),
        side=side,
        tested=len(model.tested),
        shrink=float(shrink),
        df=min(model.df + prior_df, pooled_df),
        length=float(np.sqrt((genes.squares / variances).max())),
    )
    return test, variances


def _moderated_rotated(model: Model, side: int, genes: Genes) -> Rotated:
    """Build the moderated t-test of a direction among the whole model's residuals, and scale these for it.

    With e the part of a gene's residuals r along the direction, t = e / √((d₀s₀² + |r|² − e²) / (d₀ + d − 1)). The
    direction takes one of the model's d degrees of freedom, and (d₀, s₀²) is the prior of the observed test. A gene is
    scaled by the variance that it would have if e were 0. No gene may have a gap.
    """
    prior_df, prior_variance = _variance_prior(model, genes)
    residuals = genes.residuals - project(genes.residuals, model.tested) * model.tested
    squares = (residuals**2).sum(axis=1)

    own_df = model.df - 1
    shrink = 1 / (own_df + prior_df)
    variances = prior_variance * (1 - shrink * own_df) + shrink * squares
    variances = variances.clip(min=np.finfo(float).tiny)  # A lone gene has no prior, and may be fitted exactly.
    residuals /= np.sqrt(variances)[:, None]
    residuals.flags.writeable = False  # As when they are loaded, so that the kernels compile once.

    raised = raised_df(squares, model.df, prior_df, prior_variance)
    test = LinearModelTest(
        columns=model.tested,
        side=side,
        tested=1,
        shrink=float(shrink),
        df=own_df + prior_df if raised is None else raised,
        length=max(float(np.sqrt((squares / variances).max())), 1.0),  # The bins need some width.
        resampling=model.resampling.name,
    )
    return Rotated(test, residuals, raised)


def _variance_prior(model: Model, genes: Genes) -> tuple[float, Any]:
    """Fit the prior on the genes' variances. Give its degrees of freedom, and one variance or one for each gene."""
    own_df = model.df if genes.df is None else genes.df
    if genes.sees_labels:  # As in limma, the prior is fitted to what the whole model leaves.
        unexplained = (genes.squares - _explained_squares(model, genes)).clip(min=0)
        return fit_prior(unexplained / own_df, own_df, genes.means)
    # One prior must serve every relabelling, so it is fitted to what the null model leaves.
    null_df = own_df + len(model.tested)
    return fit_prior(genes.squares / null_df, null_df, genes.means)


def _explained_squares(model: Model, genes: Genes) -> Floats:
    """Compute the part of each gene's sum of squared residuals that the observed labels explain."""
    if genes.df is not None:
        return gaps.explained_squares(model, genes.residuals)
    return (project(genes.residuals, model.tested) ** 2).sum(axis=1)


def _rank(model: Model, side: int, genes: Genes) -> tuple[GeneTest, Floats]:
    """Build Wilcoxon's, Kruskal and Wallis's or Spearman's test, for genes that `_rank_scores` has turned into ranks.

    For groups and pairs, a gene is scaled by the variance of its ranks under the null model, which allows for ties.
    That variance counts as known, so the p-values are normal or χ².
    """
    if genes.df is not None:
        null_df = genes.df + 1  # With gaps there are two groups, so the variable took one degree of freedom.
        return MomentTest.of(model, side, genes.df, prior_df=np.inf), genes.squares / null_df
    if model.comparison == "numeric":
        return _spearman(model, side, genes)
    if model.comparison == "survival":  # The log-rank scores come from ranks already, and must keep their spacing.
        return _student(model, side, genes)
    test = LinearModelTest(
        columns=model.tested,
        side=side,
        tested=len(model.tested),
        shrink=0.0,
        df=np.inf,
        length=model.null_df**0.5,
        chi_squared=True,
    )
    return test, genes.squares / model.null_df


def _spearman(model: Model, side: int, genes: Genes) -> tuple[GeneTest, Floats]:
    """Build Spearman's test: the t-test of the slope of a gene's ranks on the ranks of the variable."""
    mean_rank = (model.variable.size + 1) / 2
    centred_ranks = midranks(model.variable) - mean_rank  # 1 × rows, as the variable is.
    test = LinearModelTest(
        columns=centred_ranks / np.sqrt((centred_ranks**2).sum()),
        side=side,
        tested=1,
        shrink=1 / model.df,
        df=model.df,
        length=model.df**0.5,
    )
    return test, genes.squares / model.df


def _rank_scores(model: Model, values: Floats) -> Floats:
    """Replace genes × rows of values by each gene's ranks.

    For pairs, the first row of each gets the signed rank of their difference and the second gets 0, so that the signed
    rank is their new difference. A difference of zero stays 0, and the others are ranked without it.
    """
    if not model.is_paired:
        return midranks(values)
    first, second = model.pairs
    differences = values[:, first] - values[:, second]
    zero_counts = (differences == 0).sum(axis=1, keepdims=True)
    ranks_among_nonzero = midranks(np.abs(differences)) - zero_counts
    scores = np.zeros_like(values)
    scores[:, first] = np.sign(differences) * ranks_among_nonzero
    scores[:, second] = 0 * differences  # NaN where the pair has a gap.
    return scores


register(
    Statistic(
        "welch",
        _welch,
        {"two groups": "Welch's t-test"},
        unpooled=True,
        distribution="The p-values presume independent samples and normal errors.",
    )
)
register(
    Statistic(
        "student",
        _student,
        {
            "two groups": "Student's t-test",
            "pairs": "a paired t-test",
            "levels": "an F-test",
            "numeric": "a t-test of the regression slope",
            "survival": "a t-test of its slope on the scores",
        },
        adjusts=True,
    )
)
register(
    Statistic(
        "moderated",
        _moderated,
        {
            "two groups": "a moderated t-test",
            "pairs": "a moderated paired t-test",
            "levels": "a moderated F-test",
            "numeric": "a moderated t-test of the regression slope",
            "survival": "a moderated t-test of its slope on the scores",
        },
        adjusts=True,
        resamplings=(Permutations.name, Flips.name, Both.name, Rotations.name),
        build_rotated=_moderated_rotated,
        trends=True,
        work=SMYTH_2004,
        when_permuted=("The variance prior was fitted once, under the model without the tested variable.",),
    )
)
register(
    Statistic(
        "rank",
        _rank,
        {
            "two groups": "the Wilcoxon rank-sum test",
            "pairs": "the Wilcoxon signed-rank test",
            "levels": "the Kruskal–Wallis test",
            "numeric": "Spearman's rank correlation test",
            "survival": "a t-test of the slope of its ranks on the scores",
        },
        distribution="The p-values come from a large-sample approximation, which is poor for small groups.",
        remark="large-sample p-values",
        resamplings=(Permutations.name,),
        scores=_rank_scores,
    )
)
