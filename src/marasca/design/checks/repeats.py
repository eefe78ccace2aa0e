"""Repeated measures: samples that resemble each other more than the model allows."""

import numpy as np
from scipy import special

from marasca.arrays import Flags, Integers
from marasca.design.checks.columns import Grouping
from marasca.design.checks.evidence import Evidence
from marasca.design.checks.finding import Finding
from marasca.design.contrast import as_tuple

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
