"""The sheet's columns that could name subjects, whatever their headings.

Samples that are near copies, as technical replicates are, count one individual several times.

Repeated measures: samples that resemble each other more than the model allows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd
from scipy import special

from marasca.arguments import as_tuple
from marasca.arrays import Flags, Floats, Integers
from marasca.diagnostics.evidence import Evidence, Finding
from marasca.errors import listing
from marasca.missing_values import MISSING

_MOST_COLUMNS = 100
_NO_VALUE = MISSING | {"None", "NaT"}


@dataclass(frozen=True)
class Grouping:
    """Which two of the compared rows share a column's value.

    Attributes:
        nested: Only those in one group count, as when each group numbers its animals from 1.
        stratum: The contrast has the column in `blocks`, `pairs` or `covariates`.
    """

    name: str
    together: Flags
    nested: bool
    stratum: bool

    @property
    def advice(self) -> str:
        line = f"Write `subjects: {self.name}`"
        if self.stratum:
            return f"{line}, and take that column out of `blocks`, `pairs` and `covariates`."
        if self.nested:
            return f"{line}. If the groups reuse its values for different individuals, first make them unique."
        return f"{line}."


def groupings(evidence: Evidence) -> Iterator[Grouping]:
    """Those with at least three values, of which some repeat."""
    model, rows = evidence.model, evidence.compared
    contrast, positions = model.contrast, model.rows.leading[rows]
    used = {str(name).casefold() for name in (*contrast.strata, *as_tuple(contrast.covariates))}
    tested = {str(part.variable).casefold() for part in (contrast, contrast.second) if part}
    others, same_group = ~np.eye(len(rows), dtype=bool), model.codes[rows][:, None] == model.codes[rows]
    for name, values in islice(model.sheet.items(), _MOST_COLUMNS):
        if str(name).casefold() in tested:
            continue
        codes, distinct = pd.factorize(np.array([str(value) for value in np.asarray(values.array)[positions]], object))
        if not 1 < len(distinct) < len(rows):
            continue
        known = np.array([text.strip() not in _NO_VALUE for text in distinct])[codes]
        together = (codes[:, None] == codes) & others & known
        cells = len(set(zip(codes.tolist(), model.codes[rows].tolist(), strict=True)))
        if len(distinct) >= 3 and together.any():
            yield Grouping(str(name), together, False, str(name).casefold() in used)
        if cells > max(len(distinct), 2) and (nested := together & same_group).any():
            yield Grouping(str(name), nested, True, str(name).casefold() in used)


_EXCESS = 0.6
# Of squared distances: to a copy, over that to the next sample.
_GAP = 0.25
_MOST_COPIES = 12


def _before_a_gap(distances: Floats) -> Flags:
    """Two samples that are each far closer to the other than to the rest. Infinite distances are not compared."""
    nearest = np.sort(distances, axis=1)[:, : _MOST_COPIES + 1]
    is_gap = (nearest[:, :-1] < _GAP * nearest[:, 1:]) & np.isfinite(nearest[:, 1:])
    close = distances <= np.where(is_gap, nearest[:, :-1], -1).max(axis=1)[:, None]
    return close & close.T


def _copies(evidence: Evidence) -> Flags:
    model, rows = evidence.model, evidence.compared
    found = (evidence.excess > _EXCESS) & (model.codes[rows][:, None] == model.codes[rows])
    np.fill_diagonal(found, False)
    if model.resampling.keeps_samples_in_place:
        found &= model.units[rows][:, None] != model.units[rows]
    if not found.any():
        return found
    offsets = evidence.residuals.mean(axis=0)[rows]  # Two samples are no copies for being loaded alike.
    products = evidence.products - np.outer(offsets, offsets)
    distances = (np.diag(products)[:, None] + np.diag(products) - 2 * products).clip(min=1e-9)
    np.fill_diagonal(distances, np.inf)
    # Fitting a small block shrinks its residuals, but not the distances within it.
    within = np.where(model.blocks[rows][:, None] == model.blocks[rows], distances, np.inf)
    return found & (_before_a_gap(distances) | _before_a_gap(within)) & (distances < 2 * _GAP)


def near_copies(evidence: Evidence, groupings: list[Grouping]) -> Finding | None:
    if not (copies := _copies(evidence)).any():
        return None
    names, copied = evidence.names(evidence.compared), np.flatnonzero(copies.any(axis=1))
    flagged = {names[row]: f"a near copy of {names[copies[row].argmax()]}" for row in copied}
    codes = evidence.model.codes[evidence.compared]

    def overlap(grouping: Grouping) -> float:
        merged = grouping.together & (codes[:, None] == codes)
        return float((merged & copies).sum() / (merged | copies).sum())

    best = max(groupings, key=overlap, default=None)
    if best is not None and overlap(best) > 0.4:
        remedy = f"They share their value of {best.name!r}. {best.advice}"
    else:
        remedy = "Add a column to the sample sheet that names each sample's source, and write `subjects: <column>`."
    first = copied[0]
    return Finding(
        f"{len(copied):,} samples are near copies of another, as technical replicates are: {listing(flagged, 6)}. The "
        f"residuals of {names[first]!r} and {names[copies[first].argmax()]!r} correlate at "
        f"{evidence.correlations[first, copies[first].argmax()]:.2f}. They count as independent, so null genes can be "
        f"certified. {remedy}",
        flagged,
    )


_SHARED = 0.1
_SCORE = 4.5
_SERIAL = 0.1
_LEVEL = 0.001
_MOST_LEVELS = 8


def shared_values(evidence: Evidence, groupings: list[Grouping]) -> Finding | None:
    """A column that the model lacks, and whose samples correlate beyond what as many random pairs would."""
    excess = evidence.excess
    others = ~np.eye(len(excess), dtype=bool)

    def score(grouping: Grouping) -> float:
        if (inside := excess[grouping.together]).mean() < _SHARED:
            return 0.0
        if len(outside := excess[others & ~grouping.together]) < 10:
            return 0.0
        return float((inside.mean() - outside.mean()) * np.sqrt(len(inside) / 2) / (outside.std() + 1e-9))

    best = max((grouping for grouping in groupings if not grouping.stratum), key=score, default=None)
    if best is None or score(best) < _SCORE:
        return None
    return Finding(
        f"Samples that share a value of {best.name!r} resemble each other, which suggests repeated measures: their "
        f"residuals correlate {excess[best.together].mean():.2f} more than independent ones would. They count as "
        f"independent, so null genes can be certified. {best.advice} If it names batches that hold several values of "
        f"{evidence.model.contrast.variable!r}, write `blocks: {best.name}` instead."
    )


def _excess_within(evidence: Evidence, blocks: Integers, pairs: Flags) -> float:
    """These pairs' excess correlation if the blocks agree on it, and else zero."""
    first, second = np.nonzero(pairs)
    sizes = np.bincount(blocks[first])
    means = np.bincount(blocks[first], evidence.excess[first, second])[sizes > 0] / sizes[sizes > 0]
    if len(means) < 4 or means.mean() < _SERIAL:
        return 0.0
    t = means.mean() * np.sqrt(len(means)) / (means.std(ddof=1) + 1e-9)
    return float(means.mean()) if special.stdtr(len(means) - 1, -t) < _LEVEL else 0.0


def uneven_blocks(evidence: Evidence) -> Finding | None:
    """Exchange within a block needs all its samples to be equally alike. Those of a subject in time are not."""
    model, rows = evidence.model, evidence.compared
    codes, variable = model.codes[rows], model.contrast.variable
    strata = {str(name): model.blocks for name in as_tuple(model.contrast.blocks or model.contrast.pairs)[:1]}
    for name, every in (strata | model.factors).items():
        blocks = every[rows]
        within = np.triu(blocks[:, None] == blocks, 1)
        ranks = np.unique(blocks * (codes.max() + 1) + codes, return_inverse=True)[1]
        kinds = {f"at the same {variable!r}": codes[:, None] == codes}
        kinds[f"at neighbouring values of {variable!r}"] = np.abs(ranks[:, None] - ranks) == 1
        if 2 < len(levels := list(model.groups)) <= _MOST_LEVELS:  # They need not be listed in the order of time.
            for one, other in zip(*np.triu_indices(len(levels), 1), strict=True):
                pairs = (codes[:, None] == one) & (codes == other)
                kinds[f"at {levels[one]!r} and {levels[other]!r}"] = pairs | pairs.T
        for kind, pairs in kinds.items():
            if excess := _excess_within(evidence, blocks, within & pairs):
                return Finding(
                    f"Within each {name!r}, samples {kind} resemble each other, which suggests repeated measures: "
                    f"their residuals correlate {excess:.2f} more than exchangeable ones would, so null genes can be "
                    f"certified. Write `subjects: {name}`, and take that column out of `blocks`, `pairs` and "
                    "`covariates`."
                )
    return None
