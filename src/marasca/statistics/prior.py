"""The empirical-Bayes prior on gene variances of Smyth (2004)."""

import numpy as np
from scipy import optimize, special

from marasca.arrays import Floats


def fit_prior(variances: Floats, df: int) -> tuple[float, float]:
    """The prior's degrees of freedom and variance, by matching two moments of the log variances.

    Variances far below the median are raised first, since a zero has no logarithm.
    """
    variances = np.maximum(variances, 1e-5 * (np.median(variances) or 1))
    if len(variances) < 2:
        return 0.0, float(variances[0])
    logs = np.log(variances) - special.digamma(df / 2) + np.log(df / 2)
    excess = logs.var(ddof=1) - special.polygamma(1, df / 2)
    if excess <= 1e-12:
        return np.inf, float(variances.mean())
    half = np.exp(optimize.brentq(lambda x: special.polygamma(1, np.exp(x)) - excess, -20, 30, xtol=1e-14))
    return float(2 * half), float(np.exp(logs.mean() + special.digamma(half) - np.log(half)))
