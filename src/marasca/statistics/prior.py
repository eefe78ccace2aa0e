"""The empirical-Bayes prior on gene variances of Smyth (2004), with the trend of Law et al. (2014)."""

from typing import Any

import numpy as np
from scipy import special

from marasca.arrays import Floats


def fit_prior(variances: Floats, df: Any, means: Floats | None = None) -> tuple[float, Any]:
    """The prior's degrees of freedom and variance, by matching two moments of the log variances.

    `df` is one number, or one for each gene. With `means`, the variance is a smooth function of these.
    Variances far below the median are raised first, since a zero has no logarithm.
    """
    from scipy import optimize  # Slow to import.

    variances = np.maximum(variances, 1e-5 * (np.median(variances) or 1))
    if len(variances) < 2:
        return 0.0, float(variances[0])
    logs = np.log(variances) - special.digamma(df / 2) + np.log(df / 2)
    basis = None if means is None else _spline_basis(means)
    if basis is None:
        centre, spread = logs.mean(), logs.var(ddof=1)
    else:
        centre = sum(row * (row * logs).sum() for row in basis)
        spread = ((logs - centre) ** 2).sum() / (len(logs) - len(basis))
    excess = spread - np.mean(special.polygamma(1, df / 2))
    if excess <= 1e-12:
        return np.inf, float(variances.mean()) if basis is None else np.exp(centre)
    half = np.exp(optimize.brentq(lambda x: special.polygamma(1, np.exp(x)) - excess, -20, 30, xtol=1e-14))
    return float(2 * half), np.exp(centre + special.digamma(half) - np.log(half))


def _spline_basis(x: Floats) -> list[Floats] | None:
    """Orthonormal rows for the natural cubic splines with up to four knots, at even quantiles; None for a constant."""
    size = min(1 + (len(x) >= 3) + (len(x) >= 6) + (len(x) >= 30), len(np.unique(x)))
    if size < 2:
        return None
    x = (x - x.min()) / np.ptp(x)
    knots = np.unique(np.quantile(x, np.linspace(0, 1, size)))
    cubics = [(x - knot).clip(min=0) ** 3 / (1 - knot) for knot in knots[:-1]]
    basis: list[Floats] = []
    for row in (np.ones(len(x)), x, *(cubic - cubics[-1] for cubic in cubics[:-1])):
        length = np.sqrt((row**2).sum())
        for earlier in basis * 2:  # Without BLAS, whose last digits depend on its threads.
            row = row - earlier * (earlier * row).sum()
        if (rest := np.sqrt((row**2).sum())) > 1e-7 * length:
            basis.append(row / rest)
    return basis
