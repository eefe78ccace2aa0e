"""The size of each library of counts: by TMM, from control genes, or as given."""

import math

import numpy as np
import pandas as pd

from marasca.arrays import Flags, Floats, Integers
from marasca.design.matrix import midranks
from marasca.design.sheet import Column
from marasca.errors import InputError, listing


def _untrimmed(values: Floats, share: float) -> Flags:
    ranks, cut = midranks(values), math.floor(len(values) * share)
    return (ranks >= cut + 1) & (ranks <= len(values) - cut)


def tmm_factors(counts: Floats) -> Floats:
    """The trimmed mean of M values of Robinson & Oshlack (2010), for samples × genes, with geometric mean 1.

    The reference is the sample with the most typical upper quartile. Of the genes seen in both samples, 30% at each end
    of the log ratios and 5% at each end of the abundances are trimmed, and the rest weighted by inverse variance.
    """
    counts = counts if (seen := counts.any(axis=0)).all() else counts[:, seen]
    sizes = counts.sum(axis=1)
    quartiles = np.array([np.quantile(sample, 0.75) for sample in counts]) / sizes
    sparse_data = np.median(quartiles) < 1e-20
    base = np.sqrt(counts).sum(axis=1).argmax() if sparse_data else np.abs(quartiles - quartiles.mean()).argmin()
    logs = np.zeros(len(counts))
    for sample, size in enumerate(sizes):
        shared = (counts[sample] > 0) & (counts[base] > 0)
        here, there = counts[sample, shared], counts[base, shared]
        ratios = np.log2((here / size) / (there / sizes[base]))
        kept = _untrimmed(ratios, 0.3) & _untrimmed(np.log2(here / size) + np.log2(there / sizes[base]), 0.05)
        variances = ((size - here) / size / here + (sizes[base] - there) / sizes[base] / there)[kept]
        if kept.any() and np.abs(ratios).max() >= 1e-6 and variances.all():
            logs[sample] = np.average(ratios[kept], weights=1 / variances)
    return np.exp2(logs - logs.mean())


def control_sizes(controls: Floats, samples: pd.Index) -> Floats:
    """From samples × control genes: the median ratio to the genes' geometric means, of Anders & Huber (2010).

    Where no control gene has reads in every sample, their sums serve.
    """
    if not (sums := controls.sum(axis=1)).all():
        raise InputError(
            f"The `control_genes` have no reads in {listing(samples[sums == 0])}. Give more of them, or better "
            "expressed ones."
        )
    logs = np.log(controls[:, (controls > 0).all(axis=0)])
    return np.exp(np.median(logs - logs.mean(axis=0), axis=1)) if logs.size else sums


def given_sizes(sheet: pd.DataFrame, rows: Integers, name: str) -> Floats:
    column = Column(sheet, name)
    if (bad := ~(column.numbers[rows] > 0)).any():
        raise InputError(
            f"A size factor must be a positive number, but {column.name!r} is {column.texts[rows][bad][0]!r} for the "
            f"sample {sheet.index[rows][bad][0]!r}. Mend it, or leave `size_factors` out."
        )
    return column.numbers[rows]


def depthless_warnings(factors: Floats, libraries: Floats) -> list[str]:
    """edgeR's factors multiply the library's size, where DESeq2's include it."""
    if libraries.max() < 1.5 * libraries.min() or np.log(libraries / factors).std() < 0.8 * np.log(libraries).std():
        return []
    return [
        f"The libraries differ {libraries.max() / libraries.min():.2g}-fold in depth, and the `size_factors` do not "
        "follow that. Counts are divided by these alone, as in DESeq2. If they are edgeR's norm.factors, multiply them "
        "by the library sizes first."
    ]
