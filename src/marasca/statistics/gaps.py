"""The model without the tested variable, for genes that lack some values: two groups, or pairs."""

import numpy as np

from marasca.arrays import Floats
from marasca.design.model import Model, NullFit, project
from marasca.errors import OptionInputError


def require_gaps_served(model: Model) -> None:
    if not model.is_paired and (model.terms or model.comparison != "two groups"):
        raise OptionInputError(
            f"`missing: keep` serves two groups and pairs, and not this design ({model.name}). Set `missing: drop` "
            "for this contrast, which tests only the genes without gaps."
        )


def whole_pairs(model: Model, values: Floats) -> Floats:
    """Genes × rows, in which a gap takes the rest of its pair with it."""
    if not model.is_paired:
        return values
    partner = np.empty(len(model.blocks), np.int64)
    partner[model.pairs] = model.pairs[::-1]
    return np.where(np.isnan(values[:, partner]), np.nan, values)


def own_df(model: Model, values: Floats) -> Floats:
    """What the whole model leaves each gene."""
    present = (~np.isnan(values)).sum(axis=1)
    return present / 2 - 1 if model.is_paired else present - 2.0


def mean_present(values: Floats) -> Floats:
    """Each gene's mean, or NaN if it has no value."""
    return np.nansum(values, axis=1) / (~np.isnan(values)).sum(axis=1)


def fit_null(model: Model, values: Floats, residuals: Floats) -> NullFit:
    """As `Model.fit_null`. The gaps stay NaN."""
    in_test = model.variable[0] == 1
    if model.is_paired:
        first, second = model.pairs
        residuals[:, first] = (values[:, first] - values[:, second]) / 2
        residuals[:, second] = -residuals[:, first]
    else:
        residuals[:] = values - mean_present(values)[:, None]
        residuals -= mean_present(residuals)[:, None]  # What a large offset left through rounding.
    effects = mean_present(residuals[:, in_test]) - mean_present(residuals[:, ~in_test])
    extremes = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    return NullFit(*extremes, np.nansum(residuals**2, axis=1), effects)


def explained(model: Model, residuals: Floats, has_gaps: bool) -> Floats:
    """The squares of each gene's residuals that the observed labels explain."""
    if not has_gaps:
        return (project(residuals, model.tested) ** 2).sum(axis=1)
    groups = (residuals[:, model.variable[0] == mark] for mark in (0, 1))
    return np.sum(
        [np.nansum(group, axis=1) ** 2 / (~np.isnan(group)).sum(axis=1).clip(min=1) for group in groups], axis=0
    )
