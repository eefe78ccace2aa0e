"""What a page needs in order to bound direction and size, as `Bounds.directed` does."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.bounds import Bounds, claim_curve, effects_of, facts_of, focus_of
from marasca.bounds.closures.base import UnavailableError
from marasca.bounds.effects import claim_assumptions, signs_of
from marasca.bounds.ties import settled
from marasca.statistics.base import SIDES


@dataclass(frozen=True, eq=False)
class ClaimEvidence:
    """Arrays are for the genes from the smallest p-value up, as far as one can count toward a claim.

    Attributes:
        side: 1 or −1 for a one-sided test, which serves that direction alone; otherwise 0.
        signs: The direction toward which each gene counts.
        categories: At size 0. Those of the plain bounds can be smaller.
        limits: By rank, what a p-value must be strictly below.
        precisions: One over each standard error. None, like `df` and `limits`, where only direction is served.
    """

    side: int
    assumptions: list[str]
    signs: Integers
    categories: Integers
    limits: Floats | None
    precisions: Floats | None
    df: Floats | None

    @classmethod
    def of(cls, bounds: Bounds) -> Self | None:
        """None where the test or the method gives no direction."""
        (facts, _), (effects, order) = facts_of(bounds), effects_of(bounds)
        try:
            signs = signs_of(effects, facts)
            categories, critical_values = claim_curve(bounds)
        except UnavailableError:
            return None
        assert effects is not None
        # A claim only raises p-values, so no gene counts beyond the last that is within its own rank's critical value.
        ranks, focus = np.arange(1, len(order) + 1), focus_of(bounds)
        by_curve = int(ranks[categories <= ranks].max(initial=0))
        genes = order[: max(by_curve, np.count_nonzero(focus.grades) if focus else 0)]
        side = SIDES[facts.design.alternative] if facts.design else 0
        counted = (np.full(len(genes), side) if side else signs[genes]).astype(np.int64)
        unsized = side, claim_assumptions(facts), counted, categories[: len(genes)]
        try:
            bounds.directed(min_effect=1)
        except UnavailableError:
            return cls(*unsized, None, None, None)
        with np.errstate(divide="ignore", invalid="ignore"):
            precisions = np.abs(effects.statistic[genes] / effects.effect[genes])
        return cls(*unsized, settled(critical_values[:by_curve]), precisions, effects.df[genes])
