"""Closed testing in full, for any local test of a few hypotheses.

An *intersection* says that all hypotheses of a set are null, and the *local test* gives it a p-value. Its *adjusted*
p-value is the greatest local one among itself and its supersets, and it is rejected if that is at most α. A set's bound
is its size, less that of its largest subset that is not rejected. It is a lower confidence bound on the set's number of
false hypotheses, its *discoveries*, and a *closure* is the object that computes it. A hypothesis is known by its
*rank*, its place in `p` from 0.

Every array over the intersections is a table as in `lattice.py`: a set's entry is at its *mask*, the whole number whose
bits are its members.
"""

import threading
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from marasca.arrays import Flags, Floats, Integers
from marasca.bounds.closures import lattice
from marasca.bounds.closures.closure import Closure
from marasca.bounds.selections import Sets
from marasca.bounds.soundness import State, checked_array, require
from marasca.bounds.ties import inclusive
from marasca.facts import Facts, Figures

# A function from intersections × members, all of one size, to the local p-value of each intersection.
LocalTests = Callable[[Integers], Floats]

_INTERSECTIONS_AT_A_TIME = 4096  # This limits the memory that one call of the local tests takes.


class Enumerated(Closure):
    """A closure that tests the intersections one by one, from the largest down.

    Local tests may be slow. So an intersection is tested only once all its supersets are rejected at the highest α
    asked for so far, and never twice.

    Args:
        p: The p-value of each hypothesis on its own, ascending.
        tests: The local test, for many intersections at once. Their members are given by rank.
    """

    kind = "enumerated"

    def __init__(self, p: Floats, tests: LocalTests) -> None:
        lattice.require_few(len(p))
        super().__init__(p)
        self._tests = tests
        self._lock = threading.Lock()
        self._sizes = np.bitwise_count(np.arange(1 << len(p)))  # Of each intersection.
        self._adjusted = np.full(len(self._sizes), np.inf)  # Infinite until tested. The empty set never is.
        self._highest_alpha = -1.0  # Below any α, since none has been asked for.
        self._last_bounds: dict[float, Integers] = {}  # By α, and for the latest only.

    def discoveries(self, sets: Sets, alpha: float) -> Integers:
        """Look up the bound of each set, after any tests that this α calls for."""
        return self._all_bounds(alpha)[_masks_of(sets)].astype(np.int64)

    def band(self, order: Integers, alpha: float) -> Integers:
        """Give the bound of every prefix of a list of distinct ranks: entry n − 1 is for its first n."""
        prefix_masks = np.cumsum(1 << order)
        return self._all_bounds(alpha)[prefix_masks].astype(np.int64)

    def adjusted(self, sets: Sets, needed: Integers) -> Floats:
        """Compute the smallest α at which each set has its `needed` discoveries.

        A set of n has d discoveries when all its subsets of n − d + 1 are rejected. So the answer is the greatest
        adjusted p-value among those, or 1 if n < d. `needed` has a d for each set. Every intersection gets tested.
        """
        adjusted = self._adjusted_up_to(1)
        masks = _masks_of(sets)
        subset_sizes = sets.sizes - needed + 1
        out = np.ones(len(needed))
        for size in np.unique(subset_sizes[subset_sizes > 0]):
            greatest_of_size = lattice.over_subsets(np.where(self._sizes == size, adjusted, 0))
            concerned = subset_sizes == size
            out[concerned] = greatest_of_size[masks[concerned]]
        return out

    def defining(self, alpha: float) -> list[Integers]:
        """List the rejected sets that have no rejected proper subset, each as its ranks."""
        return lattice.minimal(self._rejected(alpha))

    def shortlist(self, alpha: float) -> list[Integers]:
        """List the minimal sets that share a member with every rejected set, each as its ranks."""
        return lattice.minimal(lattice.meeting_all(self._rejected(alpha)))

    def figures(self, alpha: float) -> Figures:
        """Count the intersections, without the empty one, and those of them that are rejected at α."""
        return {"intersections": len(self._sizes) - 1, "rejected": int(self._rejected(alpha).sum())}

    def _all_bounds(self, alpha: float) -> Integers:
        """Compute the table of every set's bound: its size, less that of its largest unrejected subset."""
        bounds = self._last_bounds.get(alpha)
        if bounds is None:
            size_if_unrejected = self._sizes * ~self._rejected(alpha)  # Otherwise 0.
            bounds = self._sizes - lattice.over_subsets(size_if_unrejected)
            self._last_bounds = {alpha: bounds}
        return bounds

    def _rejected(self, alpha: float) -> Flags:
        """Flag the intersections that closed testing rejects."""
        return self._adjusted_up_to(alpha) <= inclusive(alpha)

    def _adjusted_up_to(self, alpha: float) -> Floats:
        """Give the table of adjusted p-values, after any tests that this α calls for.

        Every entry that is at most α is then known. A higher one may still be infinite.
        """
        with self._lock:
            if alpha > self._highest_alpha:
                for size in range(len(self.p), 0, -1):
                    self._test_intersections(size, alpha)
                self._highest_alpha = alpha
        return self._adjusted

    def _test_intersections(self, size: int, alpha: float) -> None:
        """Test the untested intersections of one size whose supersets are all rejected, and record the results."""
        untested = np.flatnonzero((self._sizes == size) & np.isinf(self._adjusted))
        of_supersets = self._greatest_of_supersets(untested)
        is_due = of_supersets <= inclusive(alpha)
        due = untested[is_due]
        of_supersets = of_supersets[is_due]
        for first in range(0, len(due), _INTERSECTIONS_AT_A_TIME):
            batch = slice(first, first + _INTERSECTIONS_AT_A_TIME)
            local_p = self._tests(lattice.members(due[batch], len(self.p)))
            self._adjusted[due[batch]] = np.maximum(local_p, of_supersets[batch])

    def _greatest_of_supersets(self, masks: Integers) -> Floats:
        """Give, for each set, the greatest adjusted p-value among the sets that have one more member, or 0 if none."""
        greatest = np.zeros(len(masks))
        for bit in range(len(self.p)):
            is_member = (masks >> bit) & 1
            with_it_added = self._adjusted[masks | (1 << bit)]
            np.maximum(greatest, np.where(is_member, 0, with_it_added), out=greatest)
        return greatest

    def state(self) -> State:
        """Test every intersection and give the results, since the local test itself cannot be saved."""
        return {"adjusted": self._adjusted_up_to(1)}

    @classmethod
    def check_saved(cls, p: Floats, state: State, facts: Facts) -> None:
        """Check in a saved table that the empty set is never rejected, and no other set before its supersets."""
        require(len(p) <= lattice.MOST_HYPOTHESES, "p")
        adjusted = checked_array(state["adjusted"], "adjusted", "f", 1 << len(p))
        require(adjusted[0] == np.inf and ((adjusted[1:] >= 0) & (adjusted[1:] <= 1)).all(), "adjusted")
        require(all((without >= with_it).all() for without, with_it in lattice.halves(adjusted)), "adjusted")

    @classmethod
    def restore(cls, p: Floats, state: State) -> Self:
        """Make a closure in which everything has been tested already."""
        closure = cls(p, _reject_nothing)
        closure._adjusted = state["adjusted"]
        closure._highest_alpha = 1
        return closure

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle it by its state, since a lock cannot be pickled, and nor can many local tests."""
        return self.restore, (self.p, self.state())


def _masks_of(sets: Sets) -> Integers:
    """Give each set's mask, which is its place in a table."""
    return sets.reduce(np.add, 1 << sets.members, empty=0)


def _reject_nothing(intersections: Integers) -> Floats:
    """Stand in for the local tests of a restored closure, which has no more to run."""
    return np.ones(len(intersections))
