"""Closures from a curve of critical values, which a p-value must lie strictly below."""

import math
from typing import Any, Self

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds import ties
from marasca.bounds.closures.closure import Shortcut, ascending_band, nested, unnested
from marasca.bounds.selections import Sets
from marasca.bounds.soundness import State, ascends, checked_array, checked_whole, has_type, is_alpha, require
from marasca.bounds.templates import FIXED, SMALLEST_LAMBDA, Template
from marasca.errors import UnavailableError
from marasca.facts import Facts, Figures


def monte_carlo_counts(alpha: float, relabellings: int) -> tuple[int, int]:
    """Two places in the sorted pivots that enclose, 19 times in 20, the λ of endless relabellings."""
    count, spread = ties.allowed(alpha, relabellings), 1.96 * math.sqrt(relabellings * alpha * (1 - alpha))
    return max(math.floor(count - spread), 0), min(math.ceil(count + spread), relabellings - 1)


def total(p: Floats, curve: Floats) -> int:
    """The bound of all genes, from ascending p-values and k_1…k_m."""
    return int(ascending_band(ties.categories(p, curve))[-1])


def extended(curve: Floats, genes: int) -> Floats:
    return np.pad(curve[:genes], (0, max(genes - len(curve), 0)), mode="edge")


def check_saved_pivots(state: State, facts: Facts) -> None:
    """Check the sorted `pivots` of a saved state, and the entries that say which α they can serve."""
    relabellings = facts.calibration.relabellings if facts.calibration else None
    pivots = checked_array(state["pivots"], "pivots", "f", relabellings)
    require(len(pivots) and ascends(pivots), "pivots")
    require(has_type(state["exhaustive"], bool), "exhaustive")
    smallest_alpha = state.get("smallest_alpha", 0)
    require(has_type(smallest_alpha, float) and 0 <= smallest_alpha <= 1, "smallest_alpha")


class _Curved(Shortcut):
    def categories(self, alpha: float) -> Integers:
        return ties.categories(self.p, self.critical_values(alpha))


class Pivots(_Curved):
    """A fixed template with its sorted pivots, which serve every α."""

    kind = "pivots"

    def __init__(
        self, p: Floats, pivots: Floats, template: Template, exhaustive: bool, smallest_alpha: float = 0
    ) -> None:
        super().__init__(p)
        self._pivots, self._template, self._exhaustive = pivots, template, exhaustive
        self._smallest_alpha = smallest_alpha

    @classmethod
    def check_saved(cls, p: Floats, state: State, facts: Facts) -> None:
        check_saved_pivots(state, facts)
        require(has_type(state["template"], str) and state["template"] in FIXED, "template")
        max_rank = checked_whole(state, "max_rank", 1, len(p))
        shift = checked_whole(state, "shift", 0, max_rank - 1)
        if facts.calibration is not None:
            require(facts.calibration.template == state["template"], "template")
            require(facts.calibration.max_rank in (None, max_rank), "max_rank")
            require(facts.calibration.shift in (None, shift), "shift")

    @classmethod
    def restore(cls, p: Floats, state: dict[str, Any]) -> Self:
        template = FIXED[state["template"]](len(p), state["max_rank"], state["shift"])
        return cls(p, state["pivots"], template, state["exhaustive"], state.get("smallest_alpha", 0))

    def state(self) -> dict[str, Any]:
        template = self._template
        shape = {"template": template.name, "max_rank": template.max_rank, "shift": template.shift}
        return {"pivots": self._pivots, "exhaustive": self._exhaustive, "smallest_alpha": self._smallest_alpha, **shape}

    @property
    def leans_on_null_genes(self) -> bool:
        return self._template.max_rank < len(self.p)

    def for_claims(self, p: Floats, ranks: Integers) -> Shortcut:
        return Pivots(p, self._pivots, self._template, self._exhaustive, self._smallest_alpha)

    def _lambda(self, alpha: float) -> float:
        return float(self._pivots[ties.allowed(alpha, len(self._pivots))])

    def require(self, alpha: float) -> None:
        ties.require_reach(alpha, len(self._pivots), self._smallest_alpha)

    def critical_values(self, alpha: float) -> Floats:
        return self._template.curve(self._lambda(alpha))

    def adjusted(self, sets: Sets, needed: Integers) -> Floats:
        # A set has d discoveries when, for some u, its (u + d − 1)-th smallest p-value is below k_u.
        ranks = sets.places - np.repeat(needed - 1, sets.sizes)
        usable = np.flatnonzero((ranks >= 1) & (ranks <= self._template.max_rank))
        thresholds = np.full(len(ranks), np.inf)
        thresholds[usable] = self._template.thresholds(ranks[usable], self.p[sets.members[usable]])
        passed = np.searchsorted(self._pivots, sets.reduce(np.minimum, thresholds, np.inf), side="right")
        return np.maximum(passed / len(self._pivots), self._smallest_alpha)

    def figures(self, alpha: float) -> Figures:
        ends = self._pivots[list(monte_carlo_counts(alpha, len(self._pivots)))]
        lambdas = [self._lambda(alpha)] * 2 if self._exhaustive else ends
        totals = [total(self.p, self._template.curve(lam)) for lam in lambdas]
        return {"lambda": self._lambda(alpha), "monte_carlo_range": totals, "warnings": self._warnings(alpha)}

    def _warnings(self, alpha: float) -> list[str]:
        opening, lam = f"Nothing can be certified at alpha {alpha:g}, whatever the signal:", self._lambda(alpha)
        if lam < SMALLEST_LAMBDA:
            return [
                f"{opening} too many relabellings give a p-value of 0{self._template.underflow}. Genes with only two "
                "values can do that: filter them out, or use the `moderated` statistic."
            ]
        if ties.settled(np.array(lam)) <= self._pivots[0]:
            return [f"{opening} too many relabellings tie as the most extreme. The design or the data are too coarse."]
        return []


class Curves(_Curved):
    """One curve for each of a few α, where no single pass serves them all. An α of None is unknown.

    `origin` names the method in messages. Step-down keeps its `first_round`, which left out no gene.
    """

    kind = "curves"
    may_lack_alpha = True

    def __init__(
        self,
        p: Floats,
        curves: Floats,
        alphas: list[float | None],
        figures: list[Figures],
        origin: str,
        first_round: Pivots | None = None,
    ) -> None:
        super().__init__(p)
        self._curves, self._alphas, self._figures, self._origin = curves, alphas, figures, origin
        self._first_round = first_round

    @classmethod
    def check_saved(cls, p: Floats, state: State, facts: Facts) -> None:
        alphas, figures = state["levels"], state["facts"]
        require(type(alphas) is list and all(map(is_alpha, alphas)) and len(set(alphas)) == len(alphas), "levels")
        require(has_type(figures, list[Figures]) and len(figures) == len(alphas), "facts")
        ranges = [each["monte_carlo_range"] for each in figures if "monte_carlo_range" in each]
        require(all(len(ends) == 2 for ends in ranges), "facts")
        require(has_type(state["origin"], str), "origin")
        max_rank = facts.calibration.max_rank if facts.calibration else None
        curves = checked_array(state["curves"], "curves", "f", len(alphas), max_rank)
        require(curves.size and curves.shape[1] <= len(p) and ascends(curves), "curves")
        first_round = unnested("first", state)
        if first_round:
            Pivots.check_saved(p, first_round, facts)

    @classmethod
    def restore(cls, p: Floats, state: dict[str, Any]) -> Self:
        first_round = Pivots.restore(p, first) if (first := unnested("first", state)) else None
        return cls(p, state["curves"], state["levels"], state["facts"], state["origin"], first_round)

    def state(self) -> dict[str, Any]:
        first = nested("first", self._first_round.state()) if self._first_round else {}
        return {"curves": self._curves, "levels": self._alphas, "facts": self._figures, "origin": self._origin} | first

    @property
    def leans_on_null_genes(self) -> bool:
        return self._first_round is None or self._first_round.leans_on_null_genes

    def for_claims(self, p: Floats, ranks: Integers) -> Shortcut:
        if self._first_round is not None:
            return self._first_round.for_claims(p, ranks)
        figures: list[Figures] = [{"warnings": each.get("warnings", [])} for each in self._figures]
        return Curves(p, self._curves, self._alphas, figures, self._origin)

    def _place(self, alpha: float) -> int:
        for place, held in enumerate(self._alphas):
            if math.isnan(alpha) if held is None else math.isclose(held, alpha, rel_tol=1e-14):
                return place
        known = ", ".join(f"{held:g}" for held in sorted(filter(None, self._alphas)))
        raise UnavailableError(
            f"Bounds from {self._origin} hold critical values for {f'alpha {known}' if known else 'one alpha'} only. "
            f"For alpha {alpha:g}, compute them again with it."
        )

    def critical_values(self, alpha: float) -> Floats:
        return extended(self._curves[self._place(alpha)], len(self.p))

    def adjusted(self, sets: Sets, needed: Integers) -> Floats:
        raise UnavailableError(
            f"Bounds from {self._origin} give no adjusted p-values, since each alpha has a calibration of its own. "
            "A fixed template without `step_down` gives them."
        )

    def figures(self, alpha: float) -> Figures:
        return self._figures[self._place(alpha)]
