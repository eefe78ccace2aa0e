"""Groups that differ in spread cannot be exchanged, even if their means are equal."""

import numpy as np

from marasca.design.checks.anova import classes, compare
from marasca.design.checks.evidence import Evidence
from marasca.design.checks.finding import Finding

_RATIO = 1.2
_LEVEL = 0.01
_FEW = 6


def unequal_spread(evidence: Evidence, remedy: str) -> Finding | None:
    """Genes are correlated, so the test's units are the samples.

    A small group's residuals resemble each other, and the null model's hold the signal, so both must show it.
    """
    (codes, names), rows = classes(evidence.model), evidence.judged
    means, p = compare(np.log(evidence.variances[rows]), codes[rows])
    ratio = np.exp((np.nanmax(means) - np.nanmin(means)) / 2)
    if ratio < _RATIO or p > _LEVEL:
        return None
    if compare(np.log(evidence.mean_squares(evidence.null)[rows] + 1e-12), codes[rows])[1] > _LEVEL:
        return None
    sizes = np.bincount(codes)
    if (noisy := sizes[np.nanargmax(means)]) <= _FEW and 2 * noisy <= sizes.max():
        remedy += f" With only {noisy} samples in the noisier group, even flips err more often than α."
    return Finding(
        f"The spread is unequal: a gene's standard deviation is typically {ratio:.1f} times as high in "
        f"{names[np.nanargmax(means)]} as in {names[np.nanargmin(means)]}. Genes with equal means can then be "
        f"certified. {remedy}"
    )
