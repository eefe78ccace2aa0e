"""Fitting genes that have *gaps*: missing values, held as NaN. Only plain two groups and pairs are served.

Each gene is fitted on the values that it has, so its degrees of freedom are its own. `values` and `residuals` are genes
× samples, where a subject's merged repeats count as one sample. `model.variable[0]` is 1 for the samples of the test
group and 0 for the others, and `model.pairs` is 2 × pairs of sample positions.
"""

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.design.model import Model, NullFit
from marasca.errors import OptionInputError


def require_gaps_served(model: Model) -> None:
    """Refuse rotations, and a design other than pairs or two groups without further terms."""
    if model.resampling.removes_effect:
        message = (
            "Rotations cannot test a gene with missing values. Set `missing: drop` for this contrast, which tests only "
            "the genes without gaps."
        )
        raise OptionInputError(message, "missing", "resampling")
    if not model.serves_gaps:
        message = (
            f"`missing: keep` serves two groups and pairs, and not this design ({model.name}). Set `missing: drop` "
            "for this contrast, which tests only the genes without gaps."
        )
        raise OptionInputError(message, "missing")


def whole_pairs(model: Model, values: Floats) -> Floats:
    """Give the values with a gap in both samples of any pair that has one in either. Without pairs nothing changes."""
    if not model.is_paired:
        return values
    first, second = model.pairs
    partner = np.empty(len(model.blocks), np.int64)
    partner[first], partner[second] = second, first
    return np.where(np.isnan(values[:, partner]), np.nan, values)


def count_present(values: Floats) -> Integers:
    """Count each gene's values that are not gaps."""
    return (~np.isnan(values)).sum(axis=1)


def mean_present(values: Floats) -> Floats:
    """Average each gene's values that are not gaps. A gene without any gets NaN, with NumPy's warning."""
    return np.nansum(values, axis=1) / count_present(values)


def own_df(model: Model, values: Floats) -> Floats:
    """Give each gene's residual degrees of freedom under the whole model. Any pairs must be `whole_pairs`."""
    present = count_present(values)
    if model.is_paired:
        return present / 2 - 1  # The pairs' differences, less their mean.
    return present - 2.0  # The values, less the means of the two groups.


def fit_null(model: Model, values: Floats, residuals: Floats) -> NullFit:
    """Fit genes without the tested variable, and fill `residuals` with what that leaves. The gaps stay NaN.

    This subtracts each pair's mean, or else each gene's. Any pairs must be `whole_pairs`.

    Returns:
        By gene: its lowest and highest value, its sum of squared residuals, and its effect, test minus reference.
    """
    if model.is_paired:
        first, second = model.pairs
        residuals[:, first] = (values[:, first] - values[:, second]) / 2
        residuals[:, second] = -residuals[:, first]
    else:
        residuals[:] = values - mean_present(values)[:, None]
        residuals -= mean_present(residuals)[:, None]  # What a large offset left through rounding.

    in_test = model.variable[0] == 1
    return NullFit(
        lowest=np.fmin.reduce(values, axis=1),
        highest=np.fmax.reduce(values, axis=1),
        squares=np.nansum(residuals**2, axis=1),
        effects=mean_present(residuals[:, in_test]) - mean_present(residuals[:, ~in_test]),
    )


def explained_squares(model: Model, residuals: Floats) -> Floats:
    """Compute how much of the squares of `fit_null`'s residuals the means of the two observed groups explain."""
    explained = np.zeros(len(residuals))
    for code in (0, 1):
        group = residuals[:, model.variable[0] == code]
        explained += np.nansum(group, axis=1) ** 2 / count_present(group).clip(min=1)
    return explained
