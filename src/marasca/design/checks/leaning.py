"""Changes in one direction pull TMM along, so that the unchanged genes seem to move the other way."""

import numpy as np

from marasca.arrays import Floats
from marasca.design.checks.evidence import Evidence
from marasca.design.checks.finding import Finding

# In standard errors: how far the bulk of the genes must have moved, and how far from it a gene has clearly changed.
_SHIFT = 0.25
_CLEAR = 3.0
# One direction's surplus, as a share of all genes and of those that have changed.
_SURPLUS, _LEAN = 0.03, 0.4
_LEVEL = 0.05
_MOST_LEVELS = 8


def _peak(t: Floats) -> float:
    """Where the genes lie thickest, by mean shift."""
    peak = float(np.median(t))
    for _ in range(20):
        weights = np.exp(-0.5 * (t - peak) ** 2) + 1e-300
        peak = float(weights @ t / weights.sum())
    return peak


def leaning_changes(evidence: Evidence) -> Finding | None:
    """Factors that genes share can skew the statistics too, so the labels must do more than shuffled ones."""
    model = evidence.model
    for tested in model.tested[:_MOST_LEVELS]:
        t = evidence.null @ tested
        shift = _peak(t)
        up, down = float((t - shift > _CLEAR).mean()), float((t - shift < -_CLEAR).mean())
        if abs(shift) < _SHIFT or (down - up) * np.sign(shift) < max(_SURPLUS, _LEAN * (up + down)):
            continue
        unit = evidence.null / np.sqrt((evidence.null**2).sum(axis=1))[:, None]
        strengths = (np.square(unit @ evidence.shuffled(tested).T) ** 2).mean(axis=0)
        if (strengths > strengths[0] * (1 + 1e-9)).mean() < _LEVEL:
            return Finding(
                f"The changes lean one way: about {up:.0%} of the genes clearly go up and {down:.0%} down, while the "
                f"bulk lies {abs(shift):.1f} standard errors {'above' if shift > 0 else 'below'} zero. Such changes "
                "bias TMM, and unchanged genes can then be certified. Name genes that do not change, or spike-ins, as "
                "`control_genes: [...]`, or give a column of the sample sheet as `size_factors: <column>`."
            )
    return None
