"""Bounds from the sets that any familywise procedure rejected: section 4.4 of Goeman & Solari (2011).

With probability 1 − α, every rejected set holds a true discovery. The true discoveries of a selection then *meet*, or
share a gene with, every rejected set that lies inside it. So its bound is the size of the smallest set that meets them
all.
"""

import math
from typing import Self

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.closures import lattice
from marasca.bounds.closures.closure import Closure
from marasca.bounds.selections import Sets
from marasca.bounds.soundness import State, checked_sets, is_alpha, require
from marasca.errors import UnavailableError
from marasca.facts import Facts


class Rejections(Closure):
    """Bounds the true discoveries of any selection of genes, knowing only which sets were rejected, at one α.

    Args:
        p: A NaN for each gene. There are no p-values, so it only gives the number of genes.
        members: The positions in `p` of the rejected sets' genes, end to end, and ascending within each.
        sizes: How many genes each rejected set has.
        alpha: The α at which they were rejected, or None if that is not known.
    """

    kind = "rejections"
    has_p_values = False
    may_lack_alpha = True

    def __init__(self, p: Floats, members: Integers, sizes: Integers, alpha: float | None) -> None:
        super().__init__(p)
        self._rejected = Sets(members, sizes)
        self._alpha = alpha

    def require_alpha(self, alpha: float) -> None:
        """Refuse any α but that of the rejections. NaN stands for one that is not known."""
        is_own_alpha = math.isnan(alpha) if self._alpha is None else alpha == self._alpha
        if not is_own_alpha:
            raise UnavailableError(f"Rejected sets hold for their own alpha only. Give those for alpha {alpha:g}.")

    def discoveries(self, sets: Sets, alpha: float) -> Integers:
        """Compute, for each selection, the fewest genes that meet all the rejected sets inside it."""
        self.require_alpha(alpha)
        bounds = []
        for members in sets.split():
            inside = np.flatnonzero(np.isfinite(self._completed_at(members)))
            bounds.append(self._fewest_genes_meeting(inside))
        return np.array(bounds, dtype=np.int64)

    def band(self, order: Integers, alpha: float) -> Integers:
        """Compute the bound of every prefix of a list. It can rise only where a gene completes a rejected set."""
        self.require_alpha(alpha)
        completed_at = self._completed_at(order)
        bounds = np.zeros(len(order), np.int64)
        for place in np.unique(completed_at[np.isfinite(completed_at)]).astype(int):
            bounds[place:] = self._fewest_genes_meeting(np.flatnonzero(completed_at <= place))
        return bounds

    def _completed_at(self, genes: Integers) -> Floats:
        """Give, for each rejected set, the place in a list at which its last gene comes. It is ∞ if one never does."""
        place_by_gene = np.full(len(self.p), np.inf)
        place_by_gene[genes] = np.arange(len(genes))
        return self._rejected.reduce(np.maximum, place_by_gene[self._rejected.members], empty=np.inf)

    def _fewest_genes_meeting(self, chosen: Integers) -> int:
        """Find the size of the smallest set that meets some rejected sets, given by their places among all.

        It is an integer programme: take each gene or not, at least one from every set, and as few as possible.
        """
        from scipy import optimize, sparse

        if not len(chosen):
            return 0
        members = self._rejected.members.astype(np.int32)
        edges = np.append(self._rejected.starts, len(members)).astype(np.int32)
        sets_by_genes = sparse.csr_array((np.ones(len(members)), members, edges))[chosen]
        sets_by_genes = sets_by_genes[:, np.unique(sets_by_genes.indices)]  # Without the genes that none of them has.
        gene_count = sets_by_genes.shape[1]
        if sets_by_genes.nnz == gene_count:  # The sets do not overlap, so each takes a gene of its own.
            return len(chosen)

        ones = np.ones(gene_count)
        solved = optimize.milp(
            c=ones,
            integrality=ones,
            bounds=(0, 1),
            constraints=(sets_by_genes, 1, np.inf),
            options={"mip_rel_gap": 0},  # Anything above the true minimum would be a bound that is too high.
        )
        if not solved.success:
            raise RuntimeError(f"The integer programme was not solved: {solved.message}")
        return round(solved.fun)

    def defining(self, alpha: float) -> list[Integers]:
        """List the rejected sets that hold no other, smallest first and without repeats."""
        rejected = [frozenset(members.tolist()) for members in self._rejected.split()]
        minimal: list[frozenset[int]] = []
        for members in sorted(rejected, key=len):
            if not any(smaller <= members for smaller in minimal):
                minimal.append(members)
        return [np.array(sorted(members)) for members in minimal]

    def shortlist(self, alpha: float) -> list[Integers]:
        """List the minimal sets that meet every rejected set. With probability 1 − α, one holds only true discoveries.

        All subsets of the rejected sets' genes are tried, in an array that is indexed by a subset's bit mask. Here and
        in `defining`, the caller has checked α.
        """
        involved, bit_of_member = np.unique(self._rejected.members, return_inverse=True)
        if len(involved) > lattice.MOST_HYPOTHESES:
            message = f"A shortlist takes rejected sets over at most {lattice.MOST_HYPOTHESES} hypotheses."
            raise UnavailableError(message)
        rejected_masks = self._rejected.reduce(np.add, 1 << bit_of_member, empty=0)
        is_rejected = np.zeros(1 << len(involved), bool)
        is_rejected[rejected_masks] = True
        holds_a_rejected_set = lattice.over_subsets(is_rejected)
        return [involved[members] for members in lattice.minimal(lattice.meeting_all(holds_a_rejected_set))]

    def state(self) -> State:
        """Give what is saved. In a file, α is called "level"."""
        return {"members": self._rejected.members, "sizes": self._rejected.sizes, "level": self._alpha}

    @classmethod
    def check_saved(cls, p: Floats, state: State, facts: Facts) -> None:
        """Check that each rejected set is ascending and without repeats, and that α is possible."""
        _, memberships = checked_sets(state, len(p))
        # A membership is its set's place × the number of genes + the gene, so it rises from one set to the next too.
        require((np.diff(memberships) > 0).all(), "members")
        require(is_alpha(state["level"]), "level")

    @classmethod
    def check_saved_p_values(cls, p: Floats) -> None:
        require(np.isnan(p).all(), "p")

    @classmethod
    def restore(cls, p: Floats, state: State) -> Self:
        return cls(p, state["members"], state["sizes"], state["level"])
