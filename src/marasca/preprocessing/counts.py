"""From read counts to log counts per million, on a contrast's samples and blind to their labels.

The size of each library of counts: by TMM, from control genes, or as given.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from marasca.arrays import Flags, Floats, Integers
from marasca.design.sheet import Column
from marasca.errors import DataInputError, ScaleWarning, WarningText, listing
from marasca.facts import Normalisation
from marasca.options import Options
from marasca.preprocessing.gene_blocks import midranks
from marasca.preprocessing.scale import looks_logged

PRIOR_COUNT = 2
_DEPTH = "that sequencing depth does not depend on the tested variable"
ASSUMPTIONS: dict[Normalisation, str] = {
    "TMM": "Counts are compared as TMM-normalised log-CPM. This presumes that few genes are differential, or about as "
    f"many go up as down, and {_DEPTH}.",
    "control genes": "Counts are compared as log-CPM, normalised on control genes. This presumes that these do not "
    f"change, and {_DEPTH}.",
    "size factors": "Counts are compared as log-CPM, normalised by the given size factors. This presumes that these "
    f"are right, and {_DEPTH}.",
}


@dataclass(frozen=True)
class Normalised:
    """Samples × genes `values`, of which only those of `expressed` genes are to be tested."""

    values: Floats
    expressed: Flags
    by: Normalisation
    libraries: Floats
    note: str
    warnings: list[WarningText]


def log_cpm(counts: Floats, library_sizes: Floats) -> Floats:
    """log2 counts per million. The prior count is in proportion to the library, so a zero is alike in all samples."""
    prior = PRIOR_COUNT / library_sizes.mean()  # As a share of the library, which makes zeros tie exactly.
    return np.log2((counts / library_sizes[:, None] + prior) / (1 + 2 * prior) * 1e6)


def require_counts(counts: Floats, samples: pd.Index, genes: pd.Index) -> None:
    remedy = "Give raw counts, or set `counts` to false for data on a log scale."
    if not np.isfinite(counts).all():
        counts = np.where(np.isfinite(counts), counts, 0)
    if counts.min() < 0:
        sample, gene = np.argwhere(counts < 0)[0]
        place = f"gene {genes[gene]!r} has {counts[sample, gene]:g} in sample {samples[sample]!r}"
        raise DataInputError(f"Counts cannot be negative, but {place}. {remedy}")
    if looks_logged(counts):
        raise DataInputError(
            f"`counts` is set, but the values are fractions no larger than {counts.max():.3g}. {remedy}"
        )


def normalise(
    counts: Floats,
    samples: pd.Index,
    group_sizes: Sequence[int],
    options: Options,
    controls: Flags | None,
    given_sizes: Floats | None,
) -> Normalised:
    """Filter, then normalise what is left, in place. The groups' sizes are the same under every relabelling.

    A gene stays if it reaches `min_count`, in a library of median size, in half as many samples as the smallest group
    has, and in at least two. So one that a single group expresses stays.
    """
    min_count = options.in_effect("min_count")
    broken = ~np.isfinite(counts).all(axis=0)
    as_given, counts[:, broken] = counts[:, broken], 0
    sizes = counts.sum(axis=1)
    needed = max(math.ceil(min(group_sizes, default=len(counts) / 2) / 2), 2)
    floors = (min_count * sizes / (np.median(sizes) or 1))[:, None]
    expressed, gappy = (((part >= floors) & (part > 0)).sum(axis=0) >= needed for part in (counts, as_given))
    rule = f"at least {min_count:g} reads, scaled to the median library, in at least {needed} samples"
    if not expressed.any():
        raise DataInputError(f"No gene has {rule}. Check that these are raw counts, or lower `min_count`.")
    kept = np.ascontiguousarray(counts[:, expressed])
    if not (sizes := kept.sum(axis=1)).all():
        raise DataInputError(
            f"There are no reads on expressed genes in {listing(samples[sizes == 0])}. Leave them out."
        )
    by: Normalisation = "size factors" if controls is None else "control genes"
    warnings = [] if given_sizes is None else depthless_warnings(given_sizes, sizes)
    if controls is not None:
        given_sizes = control_sizes(counts[:, controls], samples)
    if given_sizes is None:
        by, factors = "TMM", tmm_factors(kept)
    else:
        factors = given_sizes / sizes / np.exp(np.log(given_sizes / sizes).mean())
    note = (
        f"Counts: kept {expressed.sum():,} genes with {rule}, and took log2 CPM with a prior count of {PRIOR_COUNT}. "
        f"Libraries hold {sizes.min():,.0f} to {sizes.max():,.0f} reads, and "
        f"{'TMM factors' if by == 'TMM' else f'the factors on them from the {by}'} run from "
        f"{factors.min():.3g} to {factors.max():.3g}."
    )
    counts[:, expressed] = log_cpm(kept, sizes * factors)
    counts[:, broken] = np.where(np.isinf(as_given), as_given, log_cpm(as_given.clip(min=0), sizes * factors))
    expressed[broken] = gappy | (not options.keeps_gaps)  # Otherwise they are dropped for their gaps.
    return Normalised(counts, expressed, by, sizes, note, warnings)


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
        raise DataInputError(
            f"The `control_genes` have no reads in {listing(samples[sums == 0])}. Give more of them, or better "
            "expressed ones."
        )
    logs = np.log(controls[:, (controls > 0).all(axis=0)])
    return np.exp(np.median(logs - logs.mean(axis=0), axis=1)) if logs.size else sums


def given_sizes(sheet: pd.DataFrame, rows: Integers, name: str) -> Floats:
    column = Column(sheet, name)
    if (bad := ~(column.numbers[rows] > 0)).any():
        raise DataInputError(
            f"A size factor must be a positive number, but {column.name!r} is {column.texts[rows][bad][0]!r} for the "
            f"sample {sheet.index[rows][bad][0]!r}. Mend it, or leave `size_factors` out."
        )
    return column.numbers[rows]


def depthless_warnings(factors: Floats, libraries: Floats) -> list[WarningText]:
    """edgeR's factors multiply the library's size, where DESeq2's include it."""
    if libraries.max() < 1.5 * libraries.min() or np.log(libraries / factors).std() < 0.8 * np.log(libraries).std():
        return []
    return [
        WarningText(
            ScaleWarning,
            f"The libraries differ {libraries.max() / libraries.min():.2g}-fold in depth, and the `size_factors` do "
            f"not follow that. Counts are divided by these alone, as in DESeq2. If they are edgeR's norm.factors, "
            f"multiply them by the library sizes first.",
        )
    ]
