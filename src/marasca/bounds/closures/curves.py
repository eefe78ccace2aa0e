"""Closures that count p-values against a curve of critical values k_1, k_2, …, usually calibrated by relabelling.

A p-value passes k_u if it is strictly below it, and a gene's *category* is the first u that it passes.

A *closure* computes the *bound* of any set of genes: a lower confidence bound on how many are truly differential, its
*discoveries*. Here that is the greatest, over u, of the number of its genes that pass k_u, less u − 1. A closure's `p`
holds the p-values in ascending order. A *relabelling* is one permutation or set of signs.

A *template* is a family of curves that rise with a parameter λ. A relabelling's *pivot* is the largest λ at which none
of its sorted p-values falls below the curve. The calibrated λ is the (⌊αB⌋ + 1)-th smallest of the B pivots. `Pivots`
keeps them all, and so serves every α. `Curves` keeps finished curves, and serves only the α that they were made for.
"""

import math
from typing import Self

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds import ties
from marasca.bounds.closures.closure import Shortcut, ascending_band, nested, unnested
from marasca.bounds.selections import Sets
from marasca.bounds.soundness import State, ascends, checked_array, checked_whole, has_type, is_alpha, require
from marasca.bounds.templates import FIXED, SMALLEST_LAMBDA, Template
from marasca.errors import UnavailableError
from marasca.facts import Facts, Figures

_DEVIATIONS_FOR_95_PERCENT = 1.96  # A normal variable lies within so many of its mean 19 times in 20.


class _StrictCurve(Shortcut):
    """A closure in which a p-value must be strictly below a critical value, and a tie up to rounding does not count."""

    def categories(self, alpha: float) -> Integers:
        """Give the category of each p-value in `p`. One that passes no critical value gets len(p) + 1."""
        return ties.categories(self.p, self.critical_values(alpha))


class Pivots(_StrictCurve):
    """A template of fixed shape with the pivots of all relabellings, from which any α picks its curve.

    Args:
        pivots: One for each relabelling, ascending.
        exhaustive: Whether the relabellings are all that the design has, so that there is no Monte Carlo error.
        smallest_alpha: The smallest α for which the design has enough distinct relabellings.
    """

    kind = "pivots"

    def __init__(
        self, p: Floats, pivots: Floats, template: Template, exhaustive: bool, smallest_alpha: float = 0
    ) -> None:
        super().__init__(p)
        self._pivots = pivots
        self._template = template
        self._exhaustive = exhaustive
        self._smallest_alpha = smallest_alpha

    def require_alpha(self, alpha: float) -> None:
        """Raise `DesignInputError` if α is below `smallest_alpha`, or if αB < 1, so that the pivots are too few."""
        ties.require_reach(alpha, len(self._pivots), self._smallest_alpha)

    def critical_values(self, alpha: float) -> Floats:
        """Give the template's curve at the λ that is calibrated for α, with a value for each rank."""
        return self._template.curve(self._calibrated_lambda(alpha))

    def _calibrated_lambda(self, alpha: float) -> float:
        """Give the (⌊αB⌋ + 1)-th smallest pivot."""
        return float(self._pivots[ties.allowed_below(alpha, len(self._pivots))])

    def adjusted(self, sets: Sets, needed: Integers) -> Floats:
        """Compute the smallest α at which each set has its `needed` discoveries.

        A set has d discoveries when, for some u, its (u + d − 1)-th smallest p-value is below k_u. That takes a λ above
        some threshold, and the calibrated λ is above it once α is the share of the pivots that are not.

        `needed` and the result have a number for each set. The result is 1 where no α is enough.
        """
        curve_ranks = sets.places - np.repeat(needed - 1, sets.sizes)  # The u of each member.
        usable = np.flatnonzero((curve_ranks >= 1) & (curve_ranks <= self._template.max_rank))
        member_thresholds = np.full(len(curve_ranks), np.inf)
        member_thresholds[usable] = self._template.thresholds(curve_ranks[usable], self.p[sets.members[usable]])
        set_thresholds = sets.reduce(np.minimum, member_thresholds, empty=np.inf)
        pivots_not_above = np.searchsorted(self._pivots, set_thresholds, side="right")
        return np.maximum(pivots_not_above / len(self._pivots), self._smallest_alpha)

    def for_claims(self, p: Floats, ranks: Integers) -> Shortcut:
        """Give the same calibration for the ascending p-values `p` of a claim, such as that genes go up.

        `ranks`, the genes' new ranks, is not needed, since a curve does not depend on which gene is which.
        """
        return Pivots(p, self._pivots, self._template, self._exhaustive, self._smallest_alpha)

    @property
    def leans_on_null_genes(self) -> bool:
        """Whether claims on the size of effects need most genes to be null. They do if `max_rank` cuts the curve."""
        return self._template.max_rank < len(self.p)

    def figures(self, alpha: float) -> Figures:
        """Give the calibrated λ, a 95% range for the bound of all genes with endless relabellings, and any warnings."""
        low_place, high_place = monte_carlo_places(alpha, len(self._pivots))
        calibrated = self._calibrated_lambda(alpha)
        ends = [self._pivots[low_place], self._pivots[high_place]]
        if self._exhaustive:  # Nothing was left to chance.
            ends = [calibrated, calibrated]
        totals = [bound_of_all_genes(self.p, self._template.curve(lam)) for lam in ends]
        return {"lambda": calibrated, "monte_carlo_range": totals, "warnings": self._warnings(alpha)}

    def _warnings(self, alpha: float) -> list[str]:
        """Give the text of a warning if the calibrated λ is so low that no data could give a discovery."""
        calibrated = self._calibrated_lambda(alpha)
        opening = f"Every bound is 0 at alpha {alpha:g}, however strong the effects:"
        if calibrated < SMALLEST_LAMBDA:
            return [
                f"{opening} too many permutations give a p-value of 0{self._template.underflow}. Genes with only two "
                "values can do that: filter them out, or use the `moderated` statistic."
            ]
        if ties.settled(np.array(calibrated)) <= self._pivots[0]:
            return [
                f"{opening} too many permutations give the same, most extreme result. There are too few samples, or "
                "too few distinct values."
            ]
        return []

    def state(self) -> State:
        return {
            "pivots": self._pivots,
            "exhaustive": self._exhaustive,
            "smallest_alpha": self._smallest_alpha,
            "template": self._template.name,
            "max_rank": self._template.max_rank,
            "shift": self._template.shift,
        }

    @classmethod
    def check_saved(cls, p: Floats, state: State, facts: Facts) -> None:
        """Check a file's pivots, and that its template is possible and is the one in `facts`, the file's own record."""
        check_saved_pivots(state, facts)
        require(has_type(state["template"], str) and state["template"] in FIXED, "template")
        max_rank = checked_whole(state, "max_rank", 1, len(p))
        shift = checked_whole(state, "shift", 0, max_rank - 1)
        if facts.calibration is not None:
            require(facts.calibration.template == state["template"], "template")
            require(facts.calibration.max_rank in (None, max_rank), "max_rank")
            require(facts.calibration.shift in (None, shift), "shift")

    @classmethod
    def restore(cls, p: Floats, state: State) -> Self:
        template = FIXED[state["template"]](len(p), state["max_rank"], state["shift"])
        return cls(p, state["pivots"], template, state["exhaustive"], state.get("smallest_alpha", 0))


class Curves(_StrictCurve):
    """One finished curve for each of a few α, for methods in which every α needs a calibration of its own.

    These are step-down, which calibrates again without the genes that are discoveries on their own; the meinshausen
    template, whose curves are shaped by the relabellings; and critical values that the user gives.

    Args:
        curves: Alphas × ranks. Beyond its last rank, a curve stays at its last value.
        alphas: The α of each curve, or None where it is not known.
        figures: The entries of `Bounds.details` for each curve.
        origin: The method's name in messages.
        first_round: With step-down, the calibration that left out no gene.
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
        self._curves = curves
        self._alphas = alphas
        self._figures = figures
        self._origin = origin
        self._first_round = first_round

    def critical_values(self, alpha: float) -> Floats:
        """Give the curve for α, with a value for each rank. It raises `UnavailableError` if none was made for α."""
        return extended(self._curves[self._row_for(alpha)], len(self.p))

    def figures(self, alpha: float) -> Figures:
        return self._figures[self._row_for(alpha)]

    def _row_for(self, alpha: float) -> int:
        """Find the curve that was made for an α, or refuse the α. NaN asks for the curve whose α is not known."""
        for row, held in enumerate(self._alphas):
            if held is None:
                if math.isnan(alpha):
                    return row
            elif math.isclose(held, alpha, rel_tol=ties.ALPHA_ROUNDING):
                return row

        known = sorted(held for held in self._alphas if held is not None)
        served = "one alpha"
        if known:
            served = "alpha " + ", ".join(f"{held:g}" for held in known)
        raise UnavailableError(
            f"Bounds from {self._origin} hold critical values for {served} only. "
            f"For alpha {alpha:g}, compute them again with it."
        )

    def adjusted(self, sets: Sets, needed: Integers) -> Floats:
        """Raise `UnavailableError`, since an adjusted p-value would take a curve for every α."""
        raise UnavailableError(
            f"Bounds from {self._origin} give no adjusted p-values, since each alpha has a calibration of its own. "
            "A fixed template without `step_down` gives them."
        )

    def for_claims(self, p: Floats, ranks: Integers) -> Shortcut:
        """Give the same curves for a claim's p-values, without the figures that came from the present p-values.

        A claim says more than that a gene is differential, such as that it goes up. `p` holds its p-values, ascending,
        and `ranks` the genes' new ranks. Of the figures, only the warnings are kept.

        Step-down goes back to its first round, since the genes that later rounds left out may be null for the claim.
        """
        if self._first_round is not None:
            return self._first_round.for_claims(p, ranks)
        figures: list[Figures] = [{"warnings": each.get("warnings", [])} for each in self._figures]
        return Curves(p, self._curves, self._alphas, figures, self._origin)

    @property
    def leans_on_null_genes(self) -> bool:
        """Whether claims on the size of effects need most genes to be null.

        With step-down, the first round decides. Otherwise it is true, since the data may have shaped the curve.
        """
        return self._first_round is None or self._first_round.leans_on_null_genes

    def state(self) -> State:
        """Give what is saved. In a file the alphas are called "levels", and the figures "facts"."""
        state = {"curves": self._curves, "levels": self._alphas, "facts": self._figures, "origin": self._origin}
        if self._first_round is not None:
            state |= nested("first", self._first_round.state())
        return state

    @classmethod
    def check_saved(cls, p: Floats, state: State, facts: Facts) -> None:
        """Check that each of some distinct α has a rising curve and its figures, and check any first round."""
        alphas = state["levels"]
        figures = state["facts"]
        require(type(alphas) is list and all(map(is_alpha, alphas)), "levels")
        require(len(set(alphas)) == len(alphas), "levels")
        require(has_type(figures, list[Figures]) and len(figures) == len(alphas), "facts")
        ranges = [each["monte_carlo_range"] for each in figures if "monte_carlo_range" in each]
        require(all(len(ends) == 2 for ends in ranges), "facts")
        require(has_type(state["origin"], str), "origin")

        max_rank = facts.calibration.max_rank if facts.calibration else None
        curves = checked_array(state["curves"], "curves", "f", len(alphas), max_rank)
        require(curves.size > 0 and curves.shape[1] <= len(p) and ascends(curves), "curves")

        first_state = unnested("first", state)
        if first_state:
            Pivots.check_saved(p, first_state, facts)

    @classmethod
    def restore(cls, p: Floats, state: State) -> Self:
        first_state = unnested("first", state)
        first_round = Pivots.restore(p, first_state) if first_state else None
        return cls(
            p,
            curves=state["curves"],
            alphas=state["levels"],
            figures=state["facts"],
            origin=state["origin"],
            first_round=first_round,
        )


def monte_carlo_places(alpha: float, relabellings: int) -> tuple[int, int]:
    """Give two places among the sorted pivots that enclose, 19 times in 20, the λ of endless relabellings.

    The number of pivots below that λ is binomial, and is taken as normal. Places count from 0.

    >>> monte_carlo_places(0.05, 1000)
    (36, 64)
    """
    count = ties.allowed_below(alpha, relabellings)
    spread = _DEVIATIONS_FOR_95_PERCENT * math.sqrt(relabellings * alpha * (1 - alpha))
    return max(math.floor(count - spread), 0), min(math.ceil(count + spread), relabellings - 1)


def bound_of_all_genes(p: Floats, curve: Floats) -> int:
    """Compute the bound of the set of all genes, from their ascending p-values and a critical value for each rank."""
    return int(ascending_band(ties.categories(p, curve))[-1])


def extended(curve: Floats, genes: int) -> Floats:
    """Give a curve as many values as there are genes, by repeating its last value or by cutting it.

    >>> extended(np.array([0.1, 0.2]), 4).tolist()
    [0.1, 0.2, 0.2, 0.2]
    """
    return np.pad(curve[:genes], (0, max(genes - len(curve), 0)), mode="edge")


def check_saved_pivots(state: State, facts: Facts) -> None:
    """Check the sorted `pivots` of a saved state, and the entries that say which α they can serve."""
    relabellings = facts.calibration.relabellings if facts.calibration else None
    pivots = checked_array(state["pivots"], "pivots", "f", relabellings)
    require(len(pivots) > 0 and ascends(pivots), "pivots")
    require(has_type(state["exhaustive"], bool), "exhaustive")
    smallest_alpha = state.get("smallest_alpha", 0)
    require(has_type(smallest_alpha, float) and 0 <= smallest_alpha <= 1, "smallest_alpha")
