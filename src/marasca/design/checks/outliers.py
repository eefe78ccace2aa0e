"""Samples that lie far from the rest of their group."""

import numpy as np

from marasca.design.checks.anova import classes
from marasca.design.checks.evidence import Evidence
from marasca.design.checks.finding import Finding
from marasca.errors import listing

_RATIO = 2.25


def outlying_samples(evidence: Evidence) -> Finding | None:
    """A sample is measured against its own group or all samples, whichever is the more spread."""
    model, rows = evidence.model, np.flatnonzero(evidence.judged)
    variances, codes = evidence.variances[rows], classes(model)[0][rows]
    typical = np.full(len(rows), np.median(variances))
    for code in np.unique(codes[variances > _RATIO**2 * typical]):
        typical[codes == code] = typical[codes == code].clip(min=np.median(variances[codes == code]))
    ratios = np.sqrt(variances / typical)
    far = np.argsort(-ratios.round(9), kind="stable")[: (ratios > _RATIO).sum()]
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
    )
