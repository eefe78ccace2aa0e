"""In shallow libraries the logarithms of low counts are biased, so depth must not go with the tested variable."""

import math

import numpy as np

from marasca.arrays import Floats
from marasca.design.checks.anova import classes, compare
from marasca.design.checks.finding import Finding
from marasca.design.counts import MIN_COUNT
from marasca.design.model import Model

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
    needed = MIN_COUNT * np.median(libraries) / libraries.min()
    if fold < _FOLD or p > _LEVEL or (MIN_COUNT if min_count is None else min_count) >= _ENOUGH * needed:
        return None
    return Finding(
        f"Sequencing depth goes with {model.contrast.variable!r}: libraries are {fold:.1f} times shallower in "
        f"{names[np.nanargmin(means)]} than in {names[np.nanargmax(means)]}. Genes with few reads then seem to change, "
        f"and can be certified. Write `expression: {{min_count: {10 * math.ceil(needed / 10)}}}`, which asks for "
        f"{MIN_COUNT:g} reads at the depth of the smallest library."
    )
