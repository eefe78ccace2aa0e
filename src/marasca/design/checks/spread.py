"""Groups that differ in spread cannot be exchanged, even if their means are equal."""

import numpy as np

from marasca.design.checks.anova import classes, compare
from marasca.design.checks.evidence import Evidence
from marasca.design.checks.finding import Finding

_RATIO = 1.2
_ALPHA = 0.01
_FEW = 6


def unequal_spread(evidence: Evidence, remedy: str | None) -> Finding | None:
    """Genes are correlated, so the test's units are the samples.

    A small group's residuals resemble each other, and the null model's hold the signal, so both must show it.
    Without a `remedy`, flips are in use, and only what they leave is reported.
    """
    (codes, names), rows = classes(evidence.model), evidence.judged
    means, p = compare(np.log(evidence.variances[rows]), codes[rows])
    ratio = np.exp((np.nanmax(means) - np.nanmin(means)) / 2)
    if ratio < _RATIO or p > _ALPHA:
        return None
    if compare(np.log(evidence.mean_squares(evidence.null)[rows] + 1e-12), codes[rows])[1] > _ALPHA:
        return None
    sizes = np.bincount(codes)
    if (noisy := sizes[np.nanargmax(means)]) <= _FEW and 2 * noisy <= sizes.max():
        left = f"With only {noisy} samples in the noisier group, even flips err more often than α."
        remedy = (
            f"{remedy} {left}"
            if remedy
            else f"{left} In simulations it was 2 to 3 times α; only more samples mend that."
        )
    elif remedy is None:
        return None
    return Finding(
        f"The spread is unequal: a gene's standard deviation is typically {ratio:.1f} times as high in "
        f"{names[np.nanargmax(means)]} as in {names[np.nanargmin(means)]}. Genes with equal means can then be "
        f"certified. {remedy}"
    )
