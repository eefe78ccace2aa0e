"""A curve and a family of focus sets, each with its share of α. A selection gets the larger of their bounds."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds import ties
from marasca.bounds.closures.closure import Closure, Shortcut, nested, unnested
from marasca.bounds.closures.curves import Curves, Pivots, check_saved_pivots, monte_carlo_counts
from marasca.bounds.genesets.family import THRESHOLDS, Family, grades_of, largest_counts
from marasca.bounds.selections import Sets
from marasca.bounds.soundness import (
    State,
    checked_sets,
    has_type,
    is_alpha,
    require,
)
from marasca.errors import prefixed_errors
from marasca.facts import Facts, Figures

# The closures that can be the curve beside the focus sets, by their kind.
_CURVES: dict[str, type[Shortcut]] = {closure.kind: closure for closure in (Pivots, Curves)}


class Focused(Closure):
    """`family` numbers the genes by ascending p-value. The sorted focus `pivots` serve every α."""

    kind = "focused"

    def __init__(
        self, curve: Shortcut, family: Family, pivots: Floats, share: float, exhaustive: bool, smallest_alpha: float
    ) -> None:
        super().__init__(curve.p)
        self.curve, self.family, self.share, self.grades = curve, family, share, grades_of(curve.p)
        self._pivots, self._exhaustive, self._smallest_alpha = pivots, exhaustive, smallest_alpha
        self._allowances: dict[int, Integers] = {}

    def state(self) -> dict[str, Any]:
        own = {"pivots": self._pivots, "share": self.share, "exhaustive": self._exhaustive}
        family = {name: getattr(self.family, name) for name in ("members", "sizes", "names", "collections")}
        curve = nested("curve", self.curve.state())
        return own | family | curve | {"smallest_alpha": self._smallest_alpha, "curve_kind": self.curve.kind}

    @classmethod
    def check_saved(cls, p: Floats, state: State, facts: Facts) -> None:
        require(has_type(state["curve_kind"], str) and state["curve_kind"] in _CURVES, "curve_kind")
        _CURVES[state["curve_kind"]].check_saved(p, unnested("curve", state), facts)
        check_saved_pivots(state, facts)

        sizes, memberships = checked_sets(state, len(p))
        ends_with_all_genes = sizes[-1:].tolist() == [len(p)]
        require(ends_with_all_genes and np.diff(np.sort(memberships)).all(), "members")
        require(has_type(state["names"], list[str]) and len(state["names"]) == len(sizes), "names")
        collections = state["collections"]
        require(has_type(collections, dict[str, int]) and sum(collections.values()) == len(sizes) - 1, "collections")
        share = facts.calibration.focus_share if facts.calibration else None
        require(share and is_alpha(share) and share == state["share"], "share")

    @classmethod
    def restore(cls, p: Floats, state: dict[str, Any]) -> Self:
        curve = _CURVES[state["curve_kind"]].restore(p, unnested("curve", state))
        family = Family(state["members"], state["sizes"], state["names"], state["collections"])
        return cls(curve, family, state["pivots"], state["share"], state["exhaustive"], state["smallest_alpha"])

    @property
    def leans_on_null_genes(self) -> bool:
        return self.curve.leans_on_null_genes

    def for_claims(self, p: Floats, ranks: Integers) -> Closure:
        curve, family = self.curve.for_claims(p, ranks), self.family.renumbered(ranks)
        closure = Focused(curve, family, self._pivots, self.share, self._exhaustive, self._smallest_alpha)
        closure._allowances = self._allowances  # They do not depend on the p-values.
        return closure

    def curve_alpha(self, alpha: float) -> float:
        return (1 - self.share) * alpha

    def curve_at(self, alpha: float) -> tuple[Shortcut, float]:
        return self.curve, self.curve_alpha(alpha)

    def _place(self, alpha: float) -> int:
        return ties.allowed(self.share * alpha, len(self._pivots))

    def allowances(self, alpha: float) -> Integers:
        """ζ: the most null genes of each set that may pass each threshold."""
        if (place := self._place(alpha)) not in self._allowances:
            self._allowances[place] = self.family.allowances(self._pivots[place])
        return self._allowances[place]

    def require(self, alpha: float) -> None:
        with prefixed_errors(f"{ties.describe_split(alpha, self.share)} "):
            ties.require_reach(self.share * alpha, len(self._pivots), self._smallest_alpha)
            self.curve.require(self.curve_alpha(alpha))

    def discoveries(self, sets: Sets, alpha: float) -> Integers:
        from marasca.kernels.focus import excesses

        by_curve, genes = self.curve.discoveries(sets, self.curve_alpha(alpha)), sets.members.astype(np.uint32)
        by_sets = excesses(genes, self.grades[genes], sets.sizes, *self.family.by_gene, self.allowances(alpha))
        return np.maximum(by_curve, by_sets)

    def band(self, order: Integers, alpha: float) -> Integers:
        from marasca.kernels.focus import running_excess

        by_sets = running_excess(order, self.grades[order], *self.family.by_gene, self.allowances(alpha))
        return np.maximum(self.curve.band(order, self.curve_alpha(alpha)), by_sets)

    def adjusted(self, sets: Sets, needed: Integers) -> Floats:
        # A set has d discoveries when some count, less d − 1, has a tail below that of the calibration.
        by_curve = self.curve.adjusted(sets, needed) / (1 - self.share)
        tails = self.family.least_tails(sets.members, self.grades[sets.members], sets.sizes, needed - 1)
        passed = np.searchsorted(ties.settled(self._pivots), tails, side="right") / len(self._pivots)
        return np.minimum(by_curve, np.maximum(passed, self._smallest_alpha) / self.share).clip(max=1)

    def critical_values(self, alpha: float) -> Floats:
        return self.curve.critical_values(self.curve_alpha(alpha))

    @cached_property
    def _passing(self) -> Integers:
        """For sets × thresholds, the genes that pass."""
        width = len(THRESHOLDS) + 1
        cells = (
            np.repeat(np.arange(len(self.family.sizes)) * width, self.family.sizes) + self.grades[self.family.members]
        )
        tally = np.bincount(cells, minlength=len(self.family.sizes) * width).reshape(-1, width)
        return tally[:, :0:-1].cumsum(axis=1)[:, ::-1]

    def _total(self, least: float) -> int:
        """The sets' bound for all genes, from the few that hold a discovery."""
        sets, thresholds = np.nonzero(self._passing)
        cells = self.family.sizes[sets] * len(THRESHOLDS) + thresholds
        most = np.zeros(cells.max(initial=0) + 1, np.int64)
        np.maximum.at(most, cells, self._passing[sets, thresholds])
        sizes, thresholds = np.divmod(cells := np.flatnonzero(most), len(THRESHOLDS))
        return int((most[cells] - largest_counts(sizes, THRESHOLDS[thresholds], least, most[cells])).max(initial=0))

    def figures(self, alpha: float) -> Figures:
        curve, place = self.curve.figures(self.curve_alpha(alpha)), self._place(alpha)
        least = float(self._pivots[place])
        figures: Figures = {**curve, "focus_level": least if np.isfinite(least) else None}
        figures["warnings"] = [f"For the curve's share of alpha: {warning}" for warning in curve.get("warnings", [])]
        if "monte_carlo_range" in curve:
            ends = (place, place) if self._exhaustive else monte_carlo_counts(self.share * alpha, len(self._pivots))
            totals = [self._total(self._pivots[end]) for end in ends]
            figures["monte_carlo_range"] = np.maximum(curve["monte_carlo_range"], totals).tolist()
        return figures
