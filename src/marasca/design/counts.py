"""From read counts to log counts per million, on a contrast's samples and blind to their labels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from marasca.arrays import Flags, Floats, Integers
from marasca.design.choices import Choices
from marasca.design.matrix import dense
from marasca.design.normalisation import control_sizes, depthless_warnings, tmm_factors
from marasca.errors import InputError, listing
from marasca.facts import Normalisation

MIN_COUNT = 10.0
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
    warnings: list[str]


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
        raise InputError(f"Counts cannot be negative, but {place}. {remedy}")
    if looks_logged(counts):
        raise InputError(f"`counts` is set, but the values are fractions no larger than {counts.max():.3g}. {remedy}")


def looks_logged(values: Floats) -> bool:
    return bool(values.size and values.max() < 30 and (values != np.rint(values)).any())


def normalise(
    counts: Floats,
    samples: pd.Index,
    group_sizes: Sequence[int],
    choices: Choices,
    controls: Flags | None,
    given_sizes: Floats | None,
) -> Normalised:
    """Filter, then normalise what is left, in place. The groups' sizes are the same under every relabelling.

    A gene stays if it reaches `min_count`, in a library of median size, in half as many samples as the smallest group
    has, and in at least two. So one that a single group expresses stays.
    """
    min_count = MIN_COUNT if choices.min_count is None else choices.min_count
    if not isinstance(min_count, Real) or not 0 <= min_count < math.inf:
        raise InputError(f"`min_count` must be a number of at least 0, not {min_count!r}.")
    broken = ~np.isfinite(counts).all(axis=0)
    as_given, counts[:, broken] = counts[:, broken], 0
    sizes = counts.sum(axis=1)
    needed = max(math.ceil(min(group_sizes, default=len(counts) / 2) / 2), 2)
    floors = (min_count * sizes / (np.median(sizes) or 1))[:, None]
    expressed, gappy = (((part >= floors) & (part > 0)).sum(axis=0) >= needed for part in (counts, as_given))
    rule = f"at least {min_count:g} reads, scaled to the median library, in at least {needed} samples"
    if not expressed.any():
        raise InputError(f"No gene has {rule}. Check that these are raw counts, or lower `min_count`.")
    kept = np.ascontiguousarray(counts[:, expressed])
    if not (sizes := kept.sum(axis=1)).all():
        raise InputError(f"There are no reads on expressed genes in {listing(samples[sizes == 0])}. Leave them out.")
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
    expressed[broken] = gappy | (not choices.keeps_gaps)  # Otherwise they are dropped for their gaps.
    return Normalised(counts, expressed, by, sizes, note, warnings)


def scale_warnings(values: Any, rows: Integers) -> list[str]:
    """Warn of data that look like counts, judging by a few hundred genes spread over the matrix."""
    some = dense(values[:, :: max(values.shape[1] // 300, 1)], rows)
    some = some[np.isfinite(some)]
    if not some.size or some.min() < 0 or some.max() < 30:
        return []
    if (some == np.rint(some)).all() or (some.max() > 200 and some.mean() > 1.5 * np.median(some)):
        return [
            "The values look like counts, or at least not like logarithms, and were tested as they are. For read "
            "counts set `counts` to true. For intensities or TPM write `expression: {log: true}`. Or set `counts` "
            "to false to silence this."
        ]
    return []
