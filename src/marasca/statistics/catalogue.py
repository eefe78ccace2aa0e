"""Every statistic, by the name that users give. Each says where it applies, and how it scales a gene's residuals."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from marasca.arguments import checked_choice
from marasca.arrays import Floats
from marasca.citations import SMYTH_2004, Work
from marasca.design.model import Model
from marasca.design.resampling.flips import Flips
from marasca.design.resampling.permutations import Permutations
from marasca.errors import OptionInputError, listing
from marasca.options import Options
from marasca.preprocessing.gene_blocks import midranks
from marasca.statistics.gaps import explained
from marasca.statistics.gene_test import SIDES, GeneTest
from marasca.statistics.linear_model import LinearModelTest
from marasca.statistics.prior import fit_prior
from marasca.statistics.two_groups import UNPOOLED, MomentTest, WelchTest


@dataclass(frozen=True)
class Genes:
    """What the model without the tested variable leaves of each gene, and the sum of its squares.

    Attributes:
        df: Each gene's own under the whole model, where some have gaps.
        means: Each gene's mean expression, where the prior is to follow it.
        parametric: Nothing will be permuted, so the test may be fitted with the labels in view.
    """

    residuals: Floats
    squares: Floats
    df: Floats | None
    means: Floats | None
    parametric: bool


# Gives the test, and the variance by which each gene is to be scaled.
Builder = Callable[[Model, int, Genes], tuple[GeneTest, Floats]]


@dataclass(frozen=True)
class Statistic:
    """A test of one gene.

    Attributes:
        names: What a paper calls it, for "two groups", "pairs", "levels" and "numeric". It serves only those listed.
        adjusts: Whether it allows blocks and covariates.
        resamplings: The names of the ways of resampling that it goes with.
        trends: Whether it has a prior that can follow mean expression.
        unpooled: Whether each group has a variance of its own.
        distribution: What its p-values presume, where they are trusted.
        remark: Goes in brackets after its name.
        work: The paper to cite there.
        when_permuted: Sentences for a paper.
        scores: Replaces each gene's values before the test.
    """

    name: str
    build: Builder
    names: Mapping[str, str]
    adjusts: bool = False
    resamplings: tuple[str, ...] = (Permutations.name, Flips.name)
    trends: bool = False
    unpooled: bool = False
    distribution: str = "The p-values presume independent samples and normal errors, with one variance for all samples."
    remark: str | None = None
    work: Work | None = None
    when_permuted: tuple[str, ...] = ()
    scores: Callable[[Model, Floats], Floats] | None = None

    def serves(self, model: Model) -> bool:
        if model.resampling.name not in self.resamplings:
            return False
        if model.is_paired:
            return "pairs" in self.names
        return model.comparison in self.names and (self.adjusts or not model.terms)


STATISTICS: dict[str, Statistic] = {}


def register(statistic: Statistic) -> None:
    """A design's default is the first that serves it."""
    STATISTICS[statistic.name] = statistic


def choose_statistic(model: Model, options: Options) -> Statistic:
    """Give the statistic that the options name, or the design's default. Refuse options that it does not go with."""
    serving = [statistic.name for statistic in STATISTICS.values() if statistic.serves(model)]
    name = serving[0] if options.statistic is None else checked_choice("statistic", options.statistic, list(STATISTICS))
    if name not in serving:
        design = model.name
        if model.resampling.name != Permutations.name:
            design += f", with {model.resampling.name}"
        message = f"The statistic {name!r} does not apply to this design ({design}). Use {listing(serving)}."
        raise OptionInputError(message, "statistic")
    if SIDES[options.alternative] and model.kind.directionless:
        raise OptionInputError(f"{model.kind.directionless} Leave `alternative` out.", "alternative")
    if options.trend and not STATISTICS[name].trends:
        owners = [statistic.name for statistic in STATISTICS.values() if statistic.trends]
        message = f"`trend` belongs to the statistic {listing(owners)}. Choose that, or leave it out."
        raise OptionInputError(message, "trend", "statistic")
    return STATISTICS[name]


def _welch(model: Model, side: int, genes: Genes) -> tuple[GeneTest, Floats]:
    if model.flips or genes.df is not None:
        df = np.array([model.df]) if genes.df is None else genes.df
        return MomentTest.of(model, side, df, UNPOOLED), genes.squares / (df + 2)
    sign = 1 if model.variable.mean() <= 0.5 else -1
    smaller = model.variable if sign > 0 else 1 - model.variable
    return WelchTest(smaller, side, sign), genes.squares / model.variable.size


def _student(model: Model, side: int, genes: Genes) -> tuple[GeneTest, Floats]:
    if genes.df is not None:
        return MomentTest.of(model, side, genes.df, 0), genes.squares / genes.df
    columns, df = np.vstack([model.tested, model.nuisance]), model.df
    return LinearModelTest(columns, side, len(model.tested), 1 / df, df, df**0.5), genes.squares / df


def _moderated(model: Model, side: int, genes: Genes) -> tuple[GeneTest, Floats]:
    squares, own = genes.squares, model.df if genes.df is None else genes.df
    if genes.parametric:
        within = squares - explained(model, genes.residuals, genes.df is not None)
        prior_df, prior = fit_prior(within.clip(min=0) / own, own, genes.means)
    else:
        prior_df, prior = fit_prior(squares / (own + len(model.tested)), own + len(model.tested), genes.means)
    shrink = 1 / (own + prior_df)
    scale = prior * (1 - shrink * own) + shrink * squares
    if genes.df is not None:
        return MomentTest.of(model, side, genes.df, prior_df, genes.df.sum()), scale
    df = min(model.df + prior_df, model.df * len(squares))
    columns, length = np.vstack([model.tested, model.nuisance]), float(np.sqrt((squares / scale).max()))
    return LinearModelTest(columns, side, len(model.tested), float(shrink), df, length), scale


def _rank(model: Model, side: int, genes: Genes) -> tuple[GeneTest, Floats]:
    if genes.df is not None:
        return MomentTest.of(model, side, genes.df, np.inf), genes.squares / (genes.df + 1)
    if model.comparison == "numeric":  # Spearman's test is the slope's, between ranks.
        ranks = midranks(model.variable) - (model.variable.size + 1) / 2
        unit = ranks / np.sqrt((ranks**2).sum())
        return LinearModelTest(unit, side, 1, 1 / model.df, model.df, model.df**0.5), genes.squares / model.df
    test = LinearModelTest(model.tested, side, len(model.tested), 0.0, np.inf, model.null_df**0.5, chi_squared=True)
    return test, genes.squares / model.null_df


def _rank_scores(model: Model, values: Floats) -> Floats:
    """Each gene's ranks; for pairs, the signed ranks of the differences, with none for a difference of zero."""
    if not model.is_paired:
        return midranks(values)
    first, second = model.pairs
    differences = values[:, first] - values[:, second]
    scores = np.zeros_like(values)
    zeros = (differences == 0).sum(axis=1, keepdims=True)
    scores[:, first] = np.sign(differences) * (midranks(np.abs(differences)) - zeros)
    scores[:, second] = 0 * differences  # A gap stays one.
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
        },
        adjusts=True,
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
        },
        distribution="The p-values come from a large-sample approximation, which is poor for small groups.",
        remark="large-sample p-values",
        resamplings=(Permutations.name,),
        scores=_rank_scores,
    )
)
