"""Groups that differ in spread cannot be exchanged, even if their means are equal.

A categorical covariate's levels trade residuals, which is wrong if they differ in both spread and group mix.

Samples that lie far from the rest of their group.
"""

import numpy as np

from marasca.diagnostics.evidence import Evidence, Finding, classes, compare
from marasca.errors import OutlierWarning, listing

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


_UNBALANCED_RATIO = 1.5
_LEVEL = 0.02


def unbalanced_covariate(evidence: Evidence, remedy: str) -> Finding | None:
    """A row weighs on the effect by the square of its entry in `tested`.

    Where the genes' squared residuals go with these weights, one way or the other, their standard errors are wrong.
    """
    model = evidence.model
    for name, codes in model.factors.items():
        weights = np.bincount(codes, (model.tested**2).sum(axis=0)) / np.bincount(codes)
        if weights.max() < _UNBALANCED_RATIO * weights.min():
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


_OUTLYING_RATIO = 2.25


def outlying_samples(evidence: Evidence) -> Finding | None:
    """A sample is measured against its own group or all samples, whichever is the more spread."""
    model, rows = evidence.model, np.flatnonzero(evidence.judged)
    variances, codes = evidence.variances[rows], classes(model)[0][rows]
    typical = np.full(len(rows), np.median(variances))
    for code in np.unique(codes[variances > _OUTLYING_RATIO**2 * typical]):
        typical[codes == code] = typical[codes == code].clip(min=np.median(variances[codes == code]))
    ratios = np.sqrt(variances / typical)
    far = np.argsort(-ratios.round(9), kind="stable")[: (ratios > _OUTLYING_RATIO).sum()]
    if not len(far):
        return None
    is_joint = model.is_paired or model.rows.differences is not None
    reason = "in an outlying pair" if is_joint else "outlying"
    names = evidence.names(rows[far])
    return Finding(
        f"Some {'pairs' if is_joint else 'samples'} are outlying: the residuals of {listing(names, 6)} are "
        f"{'up to ' * (len(far) > 1)}{ratios.max():.1f} times the typical size. Nothing was dropped. An outlier costs "
        "power, and may be a failed or mislabelled sample. If you find a fault that is not in the results, mark it in "
        "a column of the sample sheet and leave it out, as with `where: {quality: good}`.",
        {
            name: f"{reason}: residuals {ratio:.1f} times the typical size"
            for name, ratio in zip(names, ratios[far], strict=True)
        },
        kind=OutlierWarning,
    )
