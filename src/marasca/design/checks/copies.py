"""Samples that are near copies, as technical replicates are, count one individual several times."""

import numpy as np

from marasca.arrays import Flags, Floats
from marasca.design.checks.columns import Grouping
from marasca.design.checks.evidence import Evidence
from marasca.design.checks.finding import Finding
from marasca.design.flips import Flips
from marasca.errors import listing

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
    if isinstance(model.relabellings, Flips):
        found &= model.relabellings.units[rows][:, None] != model.relabellings.units[rows]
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
