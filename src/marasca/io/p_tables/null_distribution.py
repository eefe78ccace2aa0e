"""Telling from a table's statistics and p-values how many effects each of its tests covers.

A p-value is the tail of the statistic's null distribution, so the two together show which distribution that is. A χ² or
F statistic on several degrees of freedom (df) tests that many effects at once, as between three or more groups. A
*candidate* is a distribution that a tool may have used.
"""

import numpy as np

from marasca.arrays import Floats
from marasca.io.p_tables import FEWEST_ROWS_TO_JUDGE, SMALLEST_RELIABLE_P

# The residual df of the candidates: close enough together to fit any, and last a stand-in for infinitely many.
_RESIDUAL_DF = np.append(np.geomspace(2, 500, 40), 1e7)[:, None]
# Few studies compare more than thirty groups.
_NUMBERS_OF_EFFECTS = np.arange(2, 31)
# So many rows, spread over the p-values, tell the candidates apart. More would only take time.
_ROWS_COMPARED = 40
# Larger p-values have a logarithm so near to 0 that rounding decides it.
_LARGEST_USABLE_P = 0.95
# P-values above this depend little on the residual df, so they are compared alone if there are enough.
_MODERATE_P = 0.05

# A candidate fits if it misses the typical row's log p by less than this share. That allows for rounding, and for
# residual df that differ between genes, as edgeR's do.
_GREATEST_MISFIT = 0.03
# Several effects must fit this many times better than one, so that a near tie takes no table's direction away.
_CLEAR_LEAD = 3


def has_several_df(statistics: Floats, p: Floats, *, is_known_statistic: bool = True) -> bool:
    """Tell whether the p-values are those of χ² or F statistics on two or more df. False if that does not show.

    Among small p-values alone, any score that rises as they fall may fit some candidate. So in a table that has only
    those, the numbers must be known to be statistics.

    >>> from scipy.stats import chi2
    >>> values = np.linspace(0.1, 20, 50)
    >>> has_several_df(values, chi2.sf(values, 1)), has_several_df(values, chi2.sf(values, 2))
    (False, True)
    """
    is_usable = np.isfinite(statistics) & (p > SMALLEST_RELIABLE_P) & (p < _LARGEST_USABLE_P)
    statistics, p = statistics[is_usable], p[is_usable]
    if len(p) < FEWEST_ROWS_TO_JUDGE or statistics.min() < 0:
        return False
    from scipy.special import chdtrc, fdtrc

    is_moderate = p > _MODERATE_P
    if is_moderate.sum() >= FEWEST_ROWS_TO_JUDGE:
        statistics, p = statistics[is_moderate], p[is_moderate]
    elif not is_known_statistic:
        return False
    evenly_spaced = np.linspace(0, len(p) - 1, _ROWS_COMPARED).astype(int)
    compared = np.lexsort((statistics, p))[evenly_spaced]
    statistics, p = statistics[compared], p[compared]

    # One effect is tested by F or χ² on 1 df, or by t or z without its sign, on two sides or on one.
    with np.errstate(over="ignore"):  # An absurd statistic then has a tail of 0.
        tails_of_t = fdtrc(1, _RESIDUAL_DF, statistics**2)
    misfit_of_one = _least_misfit(p, [fdtrc(1, _RESIDUAL_DF, statistics), tails_of_t, tails_of_t / 2])
    tails_of_chi_square = chdtrc(_NUMBERS_OF_EFFECTS[:, None], statistics)
    tails_of_f = [fdtrc(effects, _RESIDUAL_DF, statistics) for effects in _NUMBERS_OF_EFFECTS]
    misfit_of_several = _least_misfit(p, [tails_of_chi_square, *tails_of_f])
    return misfit_of_several < _GREATEST_MISFIT and _CLEAR_LEAD * misfit_of_several < misfit_of_one


def _least_misfit(p: Floats, tails: list[Floats]) -> float:
    """Give the median relative error in log p of the candidate that fits best. `tails` are candidates × rows."""
    log_tails = np.log(np.vstack(tails).clip(min=SMALLEST_RELIABLE_P))
    errors = np.abs(log_tails / np.log(p) - 1)
    return float(np.median(errors, axis=1).min())
