"""The standard error of each gene's effect, on which the claim rests that a gene hardly changes.

It is the effect over its t statistic. That fails for just the genes that change least, where both are zero but for
rounding. Such a gene is *flat*, and its standard error comes from its residuals instead. A *gap* is a missing value.
"""

import numpy as np

from marasca.arrays import Floats
from marasca.bounds.claims import standard_errors_from_t
from marasca.design.model import Model, project
from marasca.statistics import gaps


def standard_errors(
    model: Model, effects: Floats, statistics: Floats, *, scaled: Floats, variances: Floats, unpooled: bool
) -> Floats:
    """Give each gene's standard error, for a model that tests one coefficient. It is NaN where the statistic is.

    Args:
        scaled: Genes × rows: the residuals of the model without the tested variable, over the root of `variances`.
        variances: Unless `unpooled`, the variance that each gene's test would use if the labels explained nothing.
        unpooled: Whether each of two groups has a variance of its own, as in Welch's test.
    """
    errors = standard_errors_from_t(effects, statistics)
    flat = np.flatnonzero(np.isnan(errors) & ~np.isnan(statistics))
    residuals = scaled[flat]
    variance_factors = _unpooled_factors(model, residuals) if unpooled else _pooled_factors(model, residuals)
    errors[flat] = np.sqrt(variances[flat] * variance_factors)
    return errors


def _pooled_factors(model: Model, residuals: Floats) -> Floats:
    """Give the variance of each flat gene's effect, if each of its values had a variance of 1."""
    if not np.isnan(residuals).any():
        variable_length = project(model.tested, model.variable)[0, 0]  # Of what the other terms leave of it.
        return np.full(len(residuals), 1 / variable_length**2)
    # Only two groups and pairs can have gaps, and a pair lacks both of its values or neither.
    reference, test = _by_group(model, residuals)
    return 1 / gaps.count_present(reference) + 1 / gaps.count_present(test)


def _unpooled_factors(model: Model, residuals: Floats) -> Floats:
    """Give the variance of each flat gene's difference between two groups, from the spread within each."""
    reference, test = _by_group(model, residuals)
    return _variance_of_mean(reference) + _variance_of_mean(test)


def _variance_of_mean(group: Floats) -> Floats:
    """Estimate the variance of each gene's mean, from genes × one group's rows."""
    return np.nanvar(group, axis=1, ddof=1) / gaps.count_present(group)


def _by_group(model: Model, residuals: Floats) -> tuple[Floats, Floats]:
    """Split genes × rows into the reference group's rows and the test group's."""
    in_test = model.variable[0] == 1
    return residuals[:, ~in_test], residuals[:, in_test]
