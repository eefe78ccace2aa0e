"""The statistics by name: where each applies, and how it scales a gene's residuals."""

from collections.abc import Callable

import numpy as np

from marasca.arrays import Floats
from marasca.design.matrix import midranks
from marasca.design.model import Model, project
from marasca.errors import InputError, listing, suggestion
from marasca.statistics.base import SIDES, Statistic
from marasca.statistics.linear_model import Linear
from marasca.statistics.welch import Welch

# From the model, the side, each gene's residuals and their sum of squares, and whether the method is parametric:
# the statistic, and the variance by which each gene is to be scaled.
Builder = Callable[[Model, int, Floats, Floats, bool], tuple[Statistic, Floats]]


def _welch(model: Model, side: int, residuals: Floats, squares: Floats, parametric: bool) -> tuple[Statistic, Floats]:
    sign = 1 if model.variable.mean() <= 0.5 else -1
    return Welch(model.variable if sign > 0 else 1 - model.variable, side, sign), squares / model.variable.size


def _student(model: Model, side: int, residuals: Floats, squares: Floats, parametric: bool) -> tuple[Statistic, Floats]:
    columns = np.vstack([model.tested, model.covariates])
    return Linear(columns, side, len(model.tested), 1 / model.df, model.df, model.df**0.5), squares / model.df


def _moderated(
    model: Model, side: int, residuals: Floats, squares: Floats, parametric: bool
) -> tuple[Statistic, Floats]:
    from marasca.statistics.prior import fit_prior  # SciPy's optimisers are slow to import.

    if parametric:
        within = squares - (project(residuals, model.tested) ** 2).sum(axis=1)
        prior_df, prior = fit_prior(within.clip(min=0) / model.df, model.df)
    else:
        prior_df, prior = fit_prior(squares / model.null_df, model.null_df)
    shrink = 1 / (model.df + prior_df)
    scale = prior * (1 - shrink * model.df) + shrink * squares
    df = min(model.df + prior_df, model.df * len(squares))
    columns = np.vstack([model.tested, model.covariates])
    return Linear(columns, side, len(model.tested), shrink, df, float(np.sqrt((squares / scale).max()))), scale


def _rank(model: Model, side: int, residuals: Floats, squares: Floats, parametric: bool) -> tuple[Statistic, Floats]:
    if model.contrast.numeric:  # Spearman's test is the slope's, between ranks.
        ranks = midranks(model.variable) - (model.variable.size + 1) / 2
        unit = ranks / np.sqrt((ranks**2).sum())
        return Linear(unit, side, 1, 1 / model.df, model.df, model.df**0.5), squares / model.df
    statistic = Linear(model.tested, side, len(model.tested), 0.0, np.inf, model.null_df**0.5, chi_squared=True)
    return statistic, squares / model.null_df


BUILDERS: dict[str, Builder] = {"welch": _welch, "student": _student, "moderated": _moderated, "rank": _rank}


def rank_scores(model: Model, values: Floats) -> Floats:
    """Each gene's ranks; for pairs, the signed ranks of the differences, with none for a difference of zero."""
    if model.contrast.pairs is None:
        return midranks(values)
    first, second = np.argsort(model.relabellings.blocks, kind="stable").reshape(-1, 2).T
    differences = values[:, first] - values[:, second]
    scores = np.zeros_like(values)
    zeros = (differences == 0).sum(axis=1, keepdims=True)
    scores[:, first] = np.sign(differences) * (midranks(np.abs(differences)) - zeros)
    return scores


def choose(model: Model, name: str | None, alternative: str) -> tuple[str, int]:
    """The statistic's name, with the design's default filled in, and the side of the test."""
    contrast = model.contrast
    if contrast.blocks or contrast.covariates or (contrast.pairs and contrast.levels):
        allowed = ["student", "moderated"]
    else:
        allowed = list(BUILDERS)[0 if model.name == "two groups" else 1 :]
    if name is not None and name not in BUILDERS:
        raise InputError(f"There is no statistic {name!r}. {suggestion(name, BUILDERS)}")
    if name is not None and name not in allowed:
        raise InputError(
            f"The statistic {name!r} does not apply to this design ({model.name}). Use {listing(allowed)}."
        )
    if alternative not in SIDES:
        raise InputError(f"There is no alternative {alternative!r}. {suggestion(alternative, SIDES)}")
    if SIDES[alternative] and contrast.levels:
        raise InputError("A test of several `levels` has no direction. Leave `alternative` out.")
    return name or allowed[0], SIDES[alternative]
