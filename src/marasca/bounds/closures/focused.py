"""The closure that adds focus sets, which are gene sets named beforehand, to a curve of critical values.

A *closure* computes the *bound* of any *selection* of genes: a lower confidence bound on how many are truly
differential, its *discoveries*. It knows a gene by its *rank*, its place by ascending p-value from 0. The *curve* is a
threshold for the i-th smallest p-value, for each i. It and the sets each get a share of α, so their bounds hold
together, and a selection gets the larger. The methods' argument `sets` holds selections, and not focus sets.

For each focus set and each of a few p-value thresholds, the genes that pass are counted. A gene's *grade* is the number
of thresholds that its p-value is below. A count's *tail* is a score like a binomial tail probability: the smaller, the
more unusual the count. The *pivot* of a relabelling, one permutation or set of signs, is its smallest tail. A low
quantile of the pivots, the *calibrated tail*, gives each set and threshold its *allowance* ζ: the most null genes that
may pass. If more of a selection's genes in that set pass, the excess are discoveries. `genesets/family.py` defines the
thresholds and the tail.
"""

from functools import cached_property
from typing import Self

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds import ties
from marasca.bounds.closures.closure import Closure, Shortcut, nested, unnested
from marasca.bounds.closures.curves import Curves, Pivots, check_saved_pivots, monte_carlo_places
from marasca.bounds.genesets.family import THRESHOLDS, Family, grades_of, largest_counts
from marasca.bounds.selections import Sets
from marasca.bounds.soundness import State, checked_sets, has_type, is_alpha, require
from marasca.errors import prefixed_errors
from marasca.facts import Facts, Figures

# The closures that can be the curve beside the focus sets, by their kind.
_CURVES: dict[str, type[Shortcut]] = {closure.kind: closure for closure in (Pivots, Curves)}


class Focused(Closure):
    """A closure that gives the larger of two bounds: that of a curve, and that of the focus sets.

    Args:
        curve: The closure of the critical values. It is asked at its own share of α.
        family: The focus sets, with their genes given by rank. The last set is that of all genes.
        pivots: The smallest tail of each relabelling, ascending. They serve every α.
        share: The share of α that goes to the focus sets. The curve gets the rest.
        exhaustive: Whether the relabellings are all that the design has, so that there is no Monte Carlo error.
        smallest_alpha: The smallest α for which the design has enough distinct relabellings.

    Attributes:
        grades: The grade of each gene, by rank.
    """

    kind = "focused"

    def __init__(
        self, curve: Shortcut, family: Family, pivots: Floats, share: float, exhaustive: bool, smallest_alpha: float
    ) -> None:
        super().__init__(curve.p)
        self.curve = curve
        self.family = family
        self.share = share
        self.grades = grades_of(curve.p)
        self._pivots = pivots
        self._exhaustive = exhaustive
        self._smallest_alpha = smallest_alpha
        self._allowances_by_place: dict[int, Integers] = {}  # By the calibrated tail's place among the pivots.

    def curve_alpha(self, alpha: float) -> float:
        """Give the part of α that goes to the curve."""
        return (1 - self.share) * alpha

    def curve_at(self, alpha: float) -> tuple[Shortcut, float]:
        """Give the curve's closure, and the part of α at which to ask it."""
        return self.curve, self.curve_alpha(alpha)

    def critical_values(self, alpha: float) -> Floats:
        """Give the curve's critical value for each rank, at the curve's part of α."""
        return self.curve.critical_values(self.curve_alpha(alpha))

    def allowances(self, alpha: float) -> Integers:
        """Give ζ for sets × thresholds: the most null genes of the set that may pass the threshold."""
        place = self._calibrated_place(alpha)
        if place not in self._allowances_by_place:
            self._allowances_by_place[place] = self.family.allowances(self._pivots[place])
        return self._allowances_by_place[place]

    def _calibrated_place(self, alpha: float) -> int:
        """Say which of the sorted pivots, from 0, is the calibrated tail at the sets' share of α."""
        return ties.allowed_below(self.share * alpha, len(self._pivots))

    def require_alpha(self, alpha: float) -> None:
        """Refuse an α unless both the sets and the curve can serve their shares of it."""
        with prefixed_errors(f"{ties.describe_split(alpha, self.share)} "):
            ties.require_reach(self.share * alpha, len(self._pivots), self._smallest_alpha)
            self.curve.require_alpha(self.curve_alpha(alpha))

    def discoveries(self, sets: Sets, alpha: float) -> Integers:
        """Bound each selection by the curve and by its largest excess over an allowance, and give the larger.

        `sets` holds the selections' ranks end to end, and the result has one bound for each. `owners[starts[g]:starts[g
        + 1]]` are the focus sets that hold gene g.
        """
        from marasca.kernels.focus import excesses

        by_curve = self.curve.discoveries(sets, self.curve_alpha(alpha))
        genes = sets.members.astype(np.uint32)
        starts, owners = self.family.by_gene
        by_focus_sets = excesses(genes, self.grades[genes], sets.sizes, starts, owners, self.allowances(alpha))
        return np.maximum(by_curve, by_focus_sets)

    def band(self, order: Integers, alpha: float) -> Integers:
        """Bound every prefix of a list of distinct ranks by the curve and by the focus sets, and give the larger."""
        from marasca.kernels.focus import running_excess

        starts, owners = self.family.by_gene
        by_focus_sets = running_excess(order, self.grades[order], starts, owners, self.allowances(alpha))
        by_curve = self.curve.band(order, self.curve_alpha(alpha))
        return np.maximum(by_curve, by_focus_sets)

    def adjusted(self, sets: Sets, needed: Integers) -> Floats:
        """Compute the smallest α at which the curve or the focus sets give each selection its `needed` discoveries.

        The focus sets give d discoveries when one of the selection's counts, less d − 1, has a tail below the
        calibrated one. That takes an α as large as the share of pivots that are not above this tail, ties included, and
        no smaller than the design allows. Each part's α is divided by its share, to give the whole α that it takes, up
        to 1. `needed` has a d for each selection.
        """
        by_curve = self.curve.adjusted(sets, needed) / (1 - self.share)
        tails = self.family.least_tails(sets.members, self.grades[sets.members], sets.sizes, spared=needed - 1)
        pivots_not_above = np.searchsorted(ties.settled(self._pivots), tails, side="right")
        by_focus_sets = np.maximum(pivots_not_above / len(self._pivots), self._smallest_alpha) / self.share
        return np.minimum(by_curve, by_focus_sets).clip(max=1)

    def for_claims(self, p: Floats, ranks: Integers) -> Closure:
        """Give the same curve, sets and calibration for a claim, such as that genes go up.

        A claim gives each gene another null hypothesis, such as that it does not go up. Where that is true, the claim's
        p-value is no smaller than a null gene's would be, so the calibration still holds.

        Args:
            p: The claim's p-values, ascending.
            ranks: For each gene by its present rank, its rank among those p-values.
        """
        closure = Focused(
            curve=self.curve.for_claims(p, ranks),
            family=self.family.renumbered(ranks),
            pivots=self._pivots,
            share=self.share,
            exhaustive=self._exhaustive,
            smallest_alpha=self._smallest_alpha,
        )
        closure._allowances_by_place = self._allowances_by_place  # They do not depend on the p-values.
        return closure

    @property
    def leans_on_null_genes(self) -> bool:
        """Whether bounds on the size of effects hold only while most genes are null. The curve alone decides.

        Strong signal can lift a curve too high if it is shaped by the data or cut short. The caller then refuses such
        bounds where over half of the genes seem differential.
        """
        return self.curve.leans_on_null_genes

    def figures(self, alpha: float) -> Figures:
        """Give the curve's entries of `Bounds.details`, and the calibrated tail as `focus_level`, or None if infinite.

        The curve's warnings are marked as its own. The Monte Carlo range, [low, high], is where the bound of all genes
        would lie with endless relabellings, 19 times in 20. Each of its ends is the larger of the curve's and the focus
        sets'.
        """
        of_curve = self.curve.figures(self.curve_alpha(alpha))
        place = self._calibrated_place(alpha)
        calibrated_tail = float(self._pivots[place])
        figures: Figures = {**of_curve, "focus_level": calibrated_tail if np.isfinite(calibrated_tail) else None}
        figures["warnings"] = [
            f"Apart from what the sets in `focus` give: {warning}" for warning in of_curve.get("warnings", [])
        ]
        if "monte_carlo_range" in of_curve:
            ends = (place, place)
            if not self._exhaustive:
                ends = monte_carlo_places(self.share * alpha, len(self._pivots))
            totals = [self._total_by_focus_sets(self._pivots[end]) for end in ends]
            figures["monte_carlo_range"] = np.maximum(of_curve["monte_carlo_range"], totals).tolist()
        return figures

    def _total_by_focus_sets(self, calibrated_tail: float) -> int:
        """Compute the bound that the focus sets give to the set of all genes, at some calibrated tail.

        It saves computing every allowance. Sets of one size have the same allowances, so in each *cell*, which is a
        size and a threshold, only the highest count matters.
        """
        sets, thresholds = np.nonzero(self.passing_counts)
        cells = self.family.sizes[sets] * len(THRESHOLDS) + thresholds
        highest_by_cell = np.zeros(cells.max(initial=0) + 1, np.int64)
        np.maximum.at(highest_by_cell, cells, self.passing_counts[sets, thresholds])

        filled_cells = np.flatnonzero(highest_by_cell)
        counts = highest_by_cell[filled_cells]
        cell_sizes, cell_thresholds = np.divmod(filled_cells, len(THRESHOLDS))
        # Each cell's allowance, but no more than its count.
        possibly_null = largest_counts(cell_sizes, THRESHOLDS[cell_thresholds], calibrated_tail, most=counts)
        return int((counts - possibly_null).max(initial=0))

    @cached_property
    def passing_counts(self) -> Integers:
        """How many genes of each focus set pass each threshold, as sets × thresholds."""
        set_count = len(self.family.sizes)
        grade_count = len(THRESHOLDS) + 1
        row_starts = np.repeat(np.arange(set_count) * grade_count, self.family.sizes)
        tally = np.bincount(row_starts + self.grades[self.family.members], minlength=set_count * grade_count)
        sets_by_grades = tally.reshape(-1, grade_count)
        # Thresholds descend, so a gene of grade g passes the first g. Sum from the highest grade down, without grade 0.
        from_highest_grade = sets_by_grades[:, :0:-1].cumsum(axis=1)
        return from_highest_grade[:, ::-1]

    def state(self) -> State:
        """Give what is saved, by name. The curve's own entries have names that start with "curve."."""
        return {
            "pivots": self._pivots,
            "share": self.share,
            "exhaustive": self._exhaustive,
            "members": self.family.members,
            "sizes": self.family.sizes,
            "names": self.family.names,
            "collections": self.family.collections,
            **nested("curve", self.curve.state()),
            "smallest_alpha": self._smallest_alpha,
            "curve_kind": self.curve.kind,
        }

    @classmethod
    def check_saved(cls, p: Floats, state: State, facts: Facts) -> None:
        """Check a file's curve, pivots and focus sets, and that its share of α is the one in its record, `facts`."""
        require(has_type(state["curve_kind"], str) and state["curve_kind"] in _CURVES, "curve_kind")
        _CURVES[state["curve_kind"]].check_saved(p, unnested("curve", state), facts)
        check_saved_pivots(state, facts)

        sizes, memberships = checked_sets(state, len(p))
        # `memberships` has a number for each pair of a set and a gene, and `collections` counts the sets of each file.
        ends_with_all_genes = sizes[-1:].tolist() == [len(p)]
        has_no_repeats = np.diff(np.sort(memberships)).all()
        require(ends_with_all_genes and has_no_repeats, "members")
        require(has_type(state["names"], list[str]) and len(state["names"]) == len(sizes), "names")
        collections = state["collections"]
        require(has_type(collections, dict[str, int]) and sum(collections.values()) == len(sizes) - 1, "collections")

        share = facts.calibration.focus_share if facts.calibration else None
        require(share is not None and is_alpha(share) and share == state["share"], "share")

    @classmethod
    def restore(cls, p: Floats, state: State) -> Self:
        return cls(
            curve=_CURVES[state["curve_kind"]].restore(p, unnested("curve", state)),
            family=Family(state["members"], state["sizes"], state["names"], state["collections"]),
            pivots=state["pivots"],
            share=state["share"],
            exhaustive=state["exhaustive"],
            smallest_alpha=state["smallest_alpha"],
        )
