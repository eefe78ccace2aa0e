"""A categorical covariate's levels trade residuals, which is wrong if they differ in both spread and group mix."""

import numpy as np

from marasca.design.checks.evidence import Evidence
from marasca.design.checks.finding import Finding

_RATIO = 1.5
_LEVEL = 0.02


def unbalanced_covariate(evidence: Evidence, remedy: str) -> Finding | None:
    """A row weighs on the effect by the square of its entry in `tested`.

    Where the genes' squared residuals go with these weights, one way or the other, their standard errors are wrong.
    """
    model = evidence.model
    for name, codes in model.factors.items():
        weights = np.bincount(codes, (model.tested**2).sum(axis=0)) / np.bincount(codes)
        if weights.max() < _RATIO * weights.min():
            continue
        squares = np.where(evidence.judged, evidence.residuals**2 / evidence.kept.clip(min=0.05), 1)
        shuffled = evidence.shuffled(weights[codes] / weights[codes].mean() - 1)
        errors = np.sqrt(((squares @ shuffled.T / len(codes)) ** 2).mean(axis=0))
        if (errors >= errors[0] * (1 - 1e-9)).mean() <= _LEVEL and errors[0] > max(1.2 * np.median(errors), 0.1):
            return Finding(
                f"The covariate {name!r} is unbalanced: its levels differ in their mix of {model.contrast.variable!r}, "
                f"and in their genes' spread. One variance for all levels misjudges that of a gene's effect by about "
                f"{errors[0]:.0%}, where chance explains {np.median(errors):.0%}, so null genes can be certified. "
                f"{remedy} Or move it from `covariates` to `blocks: {name}`."
            )
    return None
