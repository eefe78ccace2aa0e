"""The empirical-Bayes prior on gene variances of Smyth (2004), with the trend of Law et al. (2014)."""

from typing import Any

import numpy as np
from scipy import special

from marasca.arrays import Floats

# A variance of zero has no logarithm, so variances are raised to at least this share of their median.
_LEAST_SHARE_OF_MEDIAN = 1e-5

# If the log variances spread no more than this beyond what sampling explains, all genes share one variance.
_NO_EXCESS = 1e-12

# The range of log(prior df / 2) that is searched. The trigamma function falls from 2e17 to 1e-13 over it, so it holds
# the root for any excess above `_NO_EXCESS`.
_LOG_HALF_DF_RANGE = (-20, 30)
_ROOT_TOLERANCE = 1e-14

# The trend gets a second, third and fourth knot from these numbers of genes on, so that few genes are not overfitted.
_GENES_FOR_ANOTHER_KNOT = (3, 6, 30)

# A spline that keeps no more than this share of its length beside the earlier ones adds only rounding error.
_DEPENDENT_SHARE = 1e-7


def fit_prior(variances: Floats, df: Any, means: Floats | None = None) -> tuple[float, Any]:
    """Estimate the prior on the genes' variances, by matching the mean and the variance of their logarithms.

    Args:
        variances: Each gene's estimated variance.
        df: The variances' degrees of freedom: one number, or one for each gene.
        means: Each gene's mean expression, if the prior's variance is to be a smooth function of it.

    Returns:
        The prior's degrees of freedom, which are infinite if the variances differ no more than sampling explains; and
        its variance, which is one number, or one for each gene if it follows a trend. A single gene gives 0 degrees of
        freedom and its own variance.
    """
    from scipy import optimize  # Slow to import.

    median = np.median(variances)
    typical = 1 if median == 0 else median
    variances = np.maximum(variances, _LEAST_SHARE_OF_MEDIAN * typical)
    if len(variances) < 2:
        return 0.0, float(variances[0])

    logs = np.log(variances) - special.digamma(df / 2) + np.log(df / 2)  # Unbiased for the true log variances.
    basis = None if means is None else _spline_basis(means)
    if basis is None:
        centre = logs.mean()
        spread = logs.var(ddof=1)
    else:
        centre = sum(spline * (spline * logs).sum() for spline in basis)
        spread = ((logs - centre) ** 2).sum() / (len(logs) - len(basis))

    # Sampling explains trigamma(df / 2) of the spread. The rest is the prior's, and equals trigamma(prior df / 2).
    excess = spread - np.mean(special.polygamma(1, df / 2))
    if excess <= _NO_EXCESS:
        if basis is None:
            return np.inf, float(variances.mean())
        return np.inf, np.exp(centre)

    def mismatch(log_half_df: float) -> float:
        return special.polygamma(1, np.exp(log_half_df)) - excess

    half_df = np.exp(optimize.brentq(mismatch, *_LOG_HALF_DF_RANGE, xtol=_ROOT_TOLERANCE))
    return float(2 * half_df), np.exp(centre + special.digamma(half_df) - np.log(half_df))


def _spline_basis(x: Floats) -> list[Floats] | None:
    """Build orthonormal vectors that span the natural cubic splines of x, with up to four knots at even quantiles.

    Each vector is as long as x. Gives None if x is constant, or has fewer than three values.
    """
    affordable_knots = 1 + sum(len(x) >= needed for needed in _GENES_FOR_ANOTHER_KNOT)
    knot_count = min(affordable_knots, len(np.unique(x)))
    if knot_count < 2:
        return None
    x = (x - x.min()) / np.ptp(x)
    knots = np.unique(np.quantile(x, np.linspace(0, 1, knot_count)))
    cubics = [(x - knot).clip(min=0) ** 3 / (1 - knot) for knot in knots[:-1]]
    curved = [cubic - cubics[-1] for cubic in cubics[:-1]]
    return _orthonormal([np.ones(len(x)), x, *curved])


def _orthonormal(vectors: list[Floats]) -> list[Floats]:
    """Make vectors orthonormal by Gram and Schmidt's method, and drop any that depends on the earlier ones.

    It does without BLAS, whose last digits depend on its threads.
    """
    basis: list[Floats] = []
    for vector in vectors:
        length = np.sqrt((vector**2).sum())
        rest = vector
        for _ in range(2):  # The second pass removes what rounding left.
            for earlier in basis:
                rest = rest - earlier * (earlier * rest).sum()
        rest_length = np.sqrt((rest**2).sum())
        if rest_length > _DEPENDENT_SHARE * length:
            basis.append(rest / rest_length)
    return basis
