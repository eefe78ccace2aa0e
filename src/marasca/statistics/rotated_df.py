"""The degrees of freedom (*df*) on which a rotated moderated t is turned into a p-value.

A rotation spends one of the model's d residual df on its direction. So with a prior of d₀ df, the observed statistic
is judged on d₀ + d and a rotated one on d₀ + d − 1. If the genes' variances follow the prior, both p-values are uniform
for a null gene, and the rotated ones can calibrate the observed.

If the variances vary less than the prior says, both are too seldom small, but the rotated ones more so. Calibration
then makes up for more caution than the observed test has, and certifies null genes: with four pairs and log-normal
variances, in a quarter of all studies. So this module estimates how the variances are really distributed, and from that
how often each kind of p-value is small. Where the observed kind is small clearly more often, the rotated statistic's df
are raised until the two agree. That only ever lowers the bounds.

Everything is computed from the residuals of the whole model, in which the tested effect has no part. Variances and sums
of squares are in units of the prior's sum of squares d₀s₀², which may differ by gene.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from marasca.arrays import Floats

# With more residual df, losing one mattered little in simulations, whatever the variances.
_MOST_DF_AT_RISK = 5

# Fewer genes show little of how their variances are distributed. Their curve also lies at larger p-values, where the
# two kinds differ less.
_FEWEST_GENES = 1000

# A curve is crossed by one extreme gene, or by a few less extreme ones. So the two kinds of p-value are compared at two
# thresholds: those below which 0.05 and 2 null genes are expected. At each, the observed kind may be small so many
# times as often as the rotated. Such an excess about doubles the error rate, as real samples do anyway.
_TOLERATED_EXCESS_BY_GENES_BELOW = {0.05: 2.0, 2.0: 1.25}
_LOG_THRESHOLD_RANGE = (np.log(1e-30), 0.0)
_ROOT_TOLERANCE = 1e-6

# The distribution of the variances is fitted on a grid, by a fixed number of steps of expectation–maximisation.
_VARIANCES, _BINS, _STEPS = 50, 100, 300
_LOWEST_QUANTILE = 0.01  # Of the sums of squares. The grid of variances starts there.
_LEAST_SHARE_OF_MEDIAN = 1e-5  # A sum of squares of zero has no logarithm.

# The edges of the cells over which a χ² variable is averaged. They hold all but 1e-8 of it, for 2 to 5 df.
_CHI_SQUARED_EDGES = np.exp(np.linspace(-20, 5, 126))

_AS_GOOD_AS_NORMAL_DF = 1e6
_DECIMALS = 2  # The result is rounded, so that it does not depend on a processor's last digits.


def raised_df(squares: Floats, df: int, prior_df: float, prior_variance: float | Floats) -> float | None:
    """Give the df for a rotated statistic if the usual d₀ + d − 1 would make bounds too high, and otherwise None.

    Args:
        squares: Each gene's sum of squared residuals under the whole model.
        df: Their degrees of freedom, d.
        prior_df, prior_variance: The prior's d₀ and s₀². The variance is one number, or one for each gene.
    """
    if df > _MOST_DF_AT_RISK or len(squares) < _FEWEST_GENES or not 0 < prior_df < np.inf:
        return None
    genes = len(squares)
    tails = _NullTails(_Variances.behind(squares / (prior_df * prior_variance), df), df, prior_df)
    usual_df = prior_df + df - 1

    shares_by_threshold = {}
    is_too_high = False
    for genes_below, tolerated_excess in _TOLERATED_EXCESS_BY_GENES_BELOW.items():
        share = genes_below / genes
        threshold = tails.threshold_of_observed(share)
        shares_by_threshold[threshold] = share
        is_too_high |= share > tolerated_excess * tails.rotated(threshold, judged_on=usual_df)
    if not is_too_high:
        return None
    matching = [tails.df_of_rotated(threshold, share) for threshold, share in shares_by_threshold.items()]
    return round(max(matching), _DECIMALS)


@dataclass(frozen=True)
class _Variances:
    """A distribution of the genes' true variances: the share of the genes that has each of some values."""

    values: Floats
    shares: Floats

    @classmethod
    def behind(cls, squares: Floats, df: int) -> Self:
        """Estimate it by maximum likelihood, from sums of squares that are each a variance times χ² on `df`."""
        typical = np.median(squares) or 1.0
        logs = np.log(squares.clip(min=_LEAST_SHARE_OF_MEDIAN * typical))
        counts, log_edges = np.histogram(logs, _BINS)
        values = np.exp(np.linspace(np.quantile(logs, _LOWEST_QUANTILE), logs.max(), _VARIANCES)) / df

        # Bins × values: the chance that a gene of each variance falls into each bin.
        chances = np.diff(special.chdtr(df, np.exp(log_edges)[:, None] / values), axis=0) + np.finfo(float).tiny
        shares = np.full(_VARIANCES, 1 / _VARIANCES)
        for _ in range(_STEPS):
            expected_counts = len(squares) * (chances @ shares)
            excess = np.divide(counts, expected_counts, out=np.zeros(_BINS), where=counts > 0)
            shares = shares * (excess @ chances)
        return cls(values, shares)


@dataclass(frozen=True)
class _NullTails:
    """How often a null gene's two-sided p-value is below a threshold, given the `variances`, d and d₀."""

    variances: _Variances
    df: int
    prior_df: float

    def observed(self, threshold: float) -> float:
        """Compute the share of observed p-values that are below a threshold."""
        return self._share_below(threshold, own_df=self.df, judged_on=self.prior_df + self.df)

    def rotated(self, threshold: float, judged_on: float) -> float:
        """Compute the same for rotated p-values that come from Student's distribution on `judged_on` df."""
        return self._share_below(threshold, own_df=self.df - 1, judged_on=judged_on)

    def threshold_of_observed(self, share: float) -> float:
        """Find the threshold below which this share of the observed p-values lies."""
        return float(np.exp(_root(lambda log: self.observed(np.exp(log)) / share - 1, *_LOG_THRESHOLD_RANGE)))

    def df_of_rotated(self, threshold: float, share: float) -> float:
        """Find the df, no fewer than usual, at which this share of the rotated p-values is below the threshold."""
        usual_df = self.prior_df + self.df - 1
        most_df = max(_AS_GOOD_AS_NORMAL_DF, usual_df)
        log_df = _root(lambda log: self.rotated(threshold, np.exp(log)) / share - 1, np.log(usual_df), np.log(most_df))
        return float(np.exp(log_df))

    def _share_below(self, threshold: float, *, own_df: int, judged_on: float) -> float:
        """Average the chance of a p-value below the threshold over the variances, and over their estimates.

        A gene of variance v has t = Z·√v / √((1 + v·X) / (d₀ + `own_df`)), where Z is standard normal and X is χ² on
        `own_df`. The p-value comes from Student's distribution on `judged_on` degrees of freedom.
        """
        critical_t = -special.stdtrit(judged_on, threshold / 2)
        cell_chances = np.diff(special.chdtr(own_df, _CHI_SQUARED_EDGES))
        cell_middles = np.sqrt(_CHI_SQUARED_EDGES[1:] * _CHI_SQUARED_EDGES[:-1])
        denominators = np.sqrt((1 / self.variances.values[:, None] + cell_middles) / (self.prior_df + own_df))
        chances = 2 * special.ndtr(-critical_t * denominators)  # Variances × cells.
        return float(self.variances.shares @ chances @ cell_chances)


def _root(rising: Callable[[float], float], low: float, high: float) -> float:
    """Find where a rising function is zero. If that is not between `low` and `high`, give the nearer of the two."""
    from scipy import optimize  # Slow to import.

    if rising(low) >= 0:
        return low
    if rising(high) <= 0:
        return high
    return optimize.brentq(rising, low, high, xtol=_ROOT_TOLERANCE)
