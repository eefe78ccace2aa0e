"""Simulated studies with the faults that real ones have. Each gives its differential genes, if any, first."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.random import Generator

from benchmarks.measure import real_data
from marasca.arrays import Floats
from marasca.preprocessing.counts import log_cpm

GENES = 400
_FILES = {
    "all": ("all.tsv.gz", "all_samples.tsv"),
    "golub": ("golub.tsv.gz", "golub_samples.tsv"),
    "sex": ("sex_counts.tsv.gz", "sex_samples.tsv"),
    "yeast": ("yeast_counts.tsv.gz", "yeast_samples.tsv"),
}


@cache
def real(name: str) -> AnnData:
    return real_data(*_FILES[name], counts=name in ("sex", "yeast"))


@cache
def _pool(noise: str) -> Floats:
    """Real samples of one kind, centred."""
    if noise == "real":
        values = real("all").X[(real("all").obs["group"] == "NEG").to_numpy()]
    else:
        counts = real("sex").X[(real("sex").obs["group"] == "Male").to_numpy()].astype(float)
        values = log_cpm(counts, counts.sum(axis=1))
    return values - values.mean(axis=0)


def _drawn(rng: Generator, values: Floats, samples: int, genes: int = GENES) -> Floats:
    rows, columns = (rng.choice(*pair, replace=False) for pair in zip(values.shape, (samples, genes), strict=True))
    return values[np.ix_(rows, columns)]


def _noise(rng: Generator, samples: int, noise: str = "normal") -> Floats:
    return rng.normal(size=(samples, GENES)) if noise == "normal" else _drawn(rng, _pool(noise), samples)


def _study(values: Floats, differential: int = 0, **columns: Any) -> AnnData:
    sheet = pd.DataFrame(columns, index=[f"s{number:03}" for number in range(len(values))])
    return AnnData(values.astype(float), sheet, uns={"differential": differential})


def two_groups(rng: Generator, sizes: tuple[int, int], spread: float = 1, noise: str = "normal") -> AnnData:
    """The first group's noise is multiplied by `spread`."""
    group = np.repeat([0, 1], sizes)
    return _study(_noise(rng, len(group), noise) * np.where(group, 1, spread)[:, None], group=group)


def rerun_pairs(rng: Generator, rerun: int) -> AnnData:
    """Of the 16 samples of 8 pairs, some are run twice. A run adds noise of 0.3 standard deviations."""
    sample = np.sort(np.concatenate([np.arange(16), rng.choice(16, rerun, replace=False)]))
    values = 2 * _noise(rng, 8)[sample // 2] + _noise(rng, 16)[sample] + 0.3 * _noise(rng, len(sample))
    return _study(values, group=sample % 2, unit=sample // 2)


def rerun_animals(rng: Generator) -> AnnData:
    """5+5 animals are run three times each."""
    unit = np.repeat(np.arange(10), 3)
    return _study(_noise(rng, 10)[unit] + 0.3 * _noise(rng, 30), group=unit // 5, unit=unit)


def visits(rng: Generator) -> AnnData:
    """6+6 subjects give three samples each, which correlate at 0.3."""
    unit = np.repeat(np.arange(12), 3)
    return _study(0.3**0.5 * _noise(rng, 12)[unit] + 0.7**0.5 * _noise(rng, 36), group=unit // 6, unit=unit)


def time_course(rng: Generator, correlation: float) -> AnnData:
    """10 subjects at 4 times, with AR(1) noise."""
    unit, time = np.divmod(np.arange(40), 4)
    root = np.linalg.cholesky(correlation ** np.abs(np.subtract.outer(time[:4], time[:4])))
    values = (root @ rng.normal(size=(10, 4, GENES))).reshape(40, GENES) + 2 * _noise(rng, 10)[unit]
    return _study(values, time=time, unit=unit)


def batches(rng: Generator, spread: float) -> AnnData:
    """One batch of 18+2, and one of 5+5 whose noise is multiplied by `spread`."""
    batch, group = np.repeat([0, 1], [20, 10]), np.repeat([0, 1, 0, 1], [18, 2, 5, 5])
    values = _noise(rng, 30) * np.where(batch, spread, 1)[:, None] + _noise(rng, 2)[batch]
    return _study(values, group=group, batch=np.array(["a", "b"])[batch])


def subtypes(rng: Generator) -> AnnData:
    """Golub's samples, with 5 random ones of the 11 with AML as cases, and the subtype as a batch."""
    golub = real("golub")
    subtype = golub.obs["group"].to_numpy(str)
    cases = np.isin(np.arange(len(subtype)), rng.choice(np.flatnonzero(subtype == "AML"), 5, replace=False))
    return _study(golub.X[:, rng.choice(golub.n_vars, GENES, replace=False)], group=cases.astype(int), batch=subtype)


def two_by_two(rng: Generator, spread: float, layout: str = "subjects") -> AnnData:
    """8+9 subjects at 2 times, with both main effects and no interaction. The first arm's noise is multiplied.

    With the layout "samples" every sample is of another subject, and with "incomplete" two samples are lost.
    """
    unit, time = np.divmod(np.arange(34), 2)
    group = (unit >= 8).astype(int)
    values = _noise(rng, 34) * np.where(group, 1, spread)[:, None] + _noise(rng, 2)[time] + _noise(rng, 2)[group]
    values += 0 if layout == "samples" else 2 * _noise(rng, 17)[unit]
    kept = slice(1, -1) if layout == "incomplete" else slice(None)
    return _study(values[kept], group=group[kept], time=time[kept], unit=unit[kept])


def gappy(rng: Generator, sizes: tuple[int, int], spread: float = 1, lowest: bool = False) -> AnnData:
    """A fifth of the values are gaps: at random, or each gene's lowest."""
    study = two_groups(rng, sizes, spread, "real")
    order = study.X if lowest else rng.random(study.shape)
    study.X[order < np.quantile(order, 0.2, axis=0 if lowest else None)] = np.nan
    study.obs["unit"] = np.concatenate([np.arange(size) for size in sizes])
    return study


def thinned(rng: Generator, sizes: tuple[int, int], fold: float = 1, genes: int = 500, depth: float = 1) -> AnnData:
    """Random samples of real counts, thinned to the share `depth`, and the first group `fold` times further."""
    group = np.repeat([0, 1], sizes)
    counts = _drawn(rng, real("sex").X, len(group), genes).astype(np.int64)
    return _study(rng.binomial(counts, depth * np.where(group, 1, 1 / fold)[:, None]), group=group)


def leaning(rng: Generator, size: int, share: float, noise: str = "simulated") -> AnnData:
    """Counts in which a share of 500 genes are twice as high in the second group."""
    group, differential = np.repeat([0, 1], size), round(share * 500)
    kept = np.where((group == 0)[:, None] & (np.arange(500) < differential), 0.5, 1)
    if noise == "real":
        return _study(
            rng.binomial(_drawn(rng, real("sex").X, 2 * size, 500).astype(np.int64), kept), differential, group=group
        )
    means = np.outer(rng.lognormal(0, 0.3, 2 * size), rng.lognormal(5, 1.5, 500))
    return _study(rng.poisson(means * kept * rng.lognormal(0, 0.3, kept.shape)), differential, group=group)
