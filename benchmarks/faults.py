"""Simulated studies in which no gene's mean depends on the variable, though a fault makes it seem to.

The tested column is `group`, whose first group has the fault, or `dose`.
"""

import numpy as np
from anndata import AnnData
from numpy.random import Generator

from benchmarks.studies import GENES, _noise, _study, real


def skewed(rng: Generator, sizes: tuple[int, int]) -> AnnData:
    """Proportions near 0, as of methylation, alike in both groups."""
    return _study(rng.beta(0.8, 25, (sum(sizes), GENES)), group=np.repeat([0, 1], sizes))


def uneven_runs(rng: Generator, mix: tuple[tuple[int, ...], ...], noise: str = "real") -> AnnData:
    """`mix` has each group's samples in each run. A run moves every gene, typically by its standard deviation."""
    group, run = np.divmod(np.repeat(np.arange(np.size(mix)), np.ravel(mix)), len(mix[0]))
    values = _noise(rng, len(group), noise)
    shifts = rng.normal(0, 0.5**0.5, (len(mix[0]), GENES)) * values.std(axis=0)
    return _study(values + shifts[run], group=group, run=[f"run {number}" for number in run])


def degraded(rng: Generator, sizes: tuple[int, int], gap: float = 1.5, noise: str = "real") -> AnnData:
    """The first group's RNA is `gap` standard deviations worse. One of those moves a gene by about 0.6 of its own."""
    group = np.repeat([0, 1], sizes)
    decay = rng.normal(np.where(group, 0, gap))
    values = _noise(rng, len(group), noise)
    slopes = rng.normal(0, 0.6, GENES) * values.std(axis=0)
    return _study(values + decay[:, None] * slopes, group=group, RIN=np.round(8 - decay, 1))


def noisy_top_dose(
    rng: Generator, doses: tuple[float, ...] = (0, 1, 10, 100), replicates: int = 3, noise: str = "real"
) -> AnnData:
    """The noise at the last dose is twofold."""
    dose = np.repeat(doses, replicates)
    return _study(_noise(rng, len(dose), noise) * (1 + (dose == doses[-1]))[:, None], dose=dose)


def uneven_detection(rng: Generator, sizes: tuple[int, int]) -> AnnData:
    """Values below a blurred limit are gaps. The limit is one unit higher in the first group."""
    group = np.repeat([0, 1], sizes)
    values = rng.normal(rng.normal(0, 2, GENES), 0.6, (len(group), GENES))
    is_seen = values > rng.normal(-1 - group[:, None], 0.3, values.shape)
    return _study(np.where(is_seen, values, np.nan), group=group)


def one_outlier(rng: Generator, sizes: tuple[int, int], noise: str = "normal") -> AnnData:
    """The first sample's noise is fourfold."""
    values = _noise(rng, sum(sizes), noise)
    values[0] *= 4
    return _study(values, group=np.repeat([0, 1], sizes))


def factors_of_residuals(rng: Generator, sizes: tuple[int, int], noise: str = "real") -> AnnData:
    """`W1` to `W3` are the leading principal components of the residuals from the groups' means."""
    group = np.repeat([0, 1], sizes)
    values = _noise(rng, len(group), noise)
    means = np.array([values[group == code].mean(axis=0) for code in (0, 1)])
    residuals = values - means[group]
    components = np.linalg.svd(residuals / residuals.std(axis=0), full_matrices=False).U
    return _study(values, group=group, **{f"W{number + 1}": components[:, number].round(4) for number in range(3)})


def own_spreads(rng: Generator, sizes: tuple[int, int]) -> AnnData:
    """Normal noise, with the standard deviations that Golub's genes have in AML, and in the second group in ALL."""
    golub, group = real("golub"), np.repeat([0, 1], sizes)
    values = golub.X[:, rng.choice(golub.n_vars, GENES, replace=False)]
    spreads = np.array([values[(golub.obs["group"] == name).to_numpy()].std(axis=0, ddof=1) for name in ("AML", "ALL")])
    return _study(rng.normal(0, spreads[group]), group=group)


def cells(rng: Generator, donors: int = 8, each: int = 60, is_paired: bool = False) -> AnnData:
    """Log counts of cells, whose rates differ by 20% between donors, or if paired between a donor's two samples."""
    sample = np.repeat(np.arange(donors * (1 + is_paired)), each)
    rates = rng.lognormal(-1, 1, GENES) * rng.lognormal(0, 0.2, (sample.max() + 1, GENES))
    group = (2 * sample > sample.max()).astype(int)
    return _study(np.log1p(rng.poisson(rates[sample])), group=group, donor=[f"D{code % donors}" for code in sample])
