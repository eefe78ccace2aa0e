"""In shallow libraries the logarithms of low counts are biased, so depth must not go with the tested variable.

Changes in one direction pull TMM along, so that the unchanged genes seem to move the other way.
"""

import math

import numpy as np

from marasca.arrays import Floats
from marasca.design.model import Model
from marasca.diagnostics.evidence import Evidence, Finding, classes, compare
from marasca.options import DEFAULTS

_USUAL_MIN_COUNT = DEFAULTS.in_effect("min_count")
_FOLD = 3.0
_LEVEL = 0.01
# Another `min_count` keeps other genes, which moves the libraries' sizes a little.
_ENOUGH = 0.7


def uneven_depth(model: Model, libraries: Floats, min_count: float | None) -> Finding | None:
    logs = np.log(libraries)
    if model.rows.differences:
        logs = logs[model.rows.differences[0]] - logs[model.rows.differences[1]]
    codes, names = classes(model)
    left = np.empty((1, len(logs)))
    model.fit_null(logs[None], np.arange(len(logs)), left)
    means, p = compare(left[0], codes)
    fold = np.exp(np.nanmax(means) - np.nanmin(means))
    needed = _USUAL_MIN_COUNT * np.median(libraries) / libraries.min()
    if fold < _FOLD or p > _LEVEL or (_USUAL_MIN_COUNT if min_count is None else min_count) >= _ENOUGH * needed:
        return None
    return Finding(
        f"Sequencing depth goes with {model.contrast.variable!r}: libraries are {fold:.1f} times shallower in "
        f"{names[np.nanargmin(means)]} than in {names[np.nanargmax(means)]}. Genes with few reads then seem to change, "
        f"and can be certified. Write `expression: {{min_count: {10 * math.ceil(needed / 10)}}}`, which asks for "
        f"{_USUAL_MIN_COUNT:g} reads at the depth of the smallest library."
    )


# In standard errors: how far the bulk of the genes must have moved, and how far from it a gene has clearly changed.
_SHIFT = 0.25
_CLEAR = 3.0
# One direction's surplus, as a share of all genes and of those that have changed.
_SURPLUS, _LEAN = 0.03, 0.4
_LEANING_LEVEL = 0.05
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
        if (strengths > strengths[0] * (1 + 1e-9)).mean() < _LEANING_LEVEL:
            return Finding(
                f"The changes lean one way: about {up:.0%} of the genes clearly go up and {down:.0%} down, while the "
                f"bulk lies {abs(shift):.1f} standard errors {'above' if shift > 0 else 'below'} zero. Such changes "
                "bias TMM, and unchanged genes can then be certified. Name genes that do not change, or spike-ins, as "
                "`control_genes: [...]`, or give a column of the sample sheet as `size_factors: <column>`."
            )
    return None
