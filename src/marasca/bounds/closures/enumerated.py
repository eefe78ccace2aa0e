"""Closed testing in full, for any local test of a few hypotheses."""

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

# From rows of members, all of one size, to their local p-values.
LocalTests = Callable[[Integers], Floats]

_BATCH = 4096


class Enumerated(Closure):
    """An intersection is tested only once all its supersets are rejected at the highest α asked for so far."""

    kind = "enumerated"

    def __init__(self, p: Floats, tests: LocalTests) -> None:
        lattice.require_few(len(p))
        super().__init__(p)
        self._tests, self._lock = tests, threading.Lock()
        self._sizes = np.bitwise_count(np.arange(1 << len(p)))
        self._adjusted = np.full(len(self._sizes), np.inf)  # Infinite until tested.
        self._reached = -1.0
        self._last_bounds: dict[float, Integers] = {}

    def state(self) -> dict[str, Any]:
        return {"adjusted": self._up_to(1)}

    @classmethod
    def check_saved(cls, p: Floats, state: State, facts: Facts) -> None:
        require(len(p) <= lattice.MOST_HYPOTHESES, "p")
        adjusted = checked_array(state["adjusted"], "adjusted", "f", 1 << len(p))
        # The empty intersection is never rejected, and no other before its supersets.
        require(adjusted[0] == np.inf and ((adjusted[1:] >= 0) & (adjusted[1:] <= 1)).all(), "adjusted")
        require(all((without >= with_it).all() for without, with_it in lattice.halves(adjusted)), "adjusted")

    @classmethod
    def restore(cls, p: Floats, state: dict[str, Any]) -> Self:
        closure = cls(p, lambda rows: np.ones(len(rows)))
        closure._adjusted, closure._reached = state["adjusted"], 1
        return closure

    def __reduce__(self) -> tuple[Any, ...]:
        return self.restore, (self.p, self.state())

    def _up_to(self, alpha: float) -> Floats:
        """Each intersection's adjusted p-value, the greatest local one among its supersets, where that is at most α."""
        with self._lock:
            for size in range(len(self.p), 0, -1) if alpha > self._reached else ():
                masks = np.flatnonzero((self._sizes == size) & np.isinf(self._adjusted))
                above = np.zeros(len(masks))
                for bit in range(len(self.p)):
                    np.maximum(above, np.where(masks >> bit & 1, 0, self._adjusted[masks | 1 << bit]), out=above)
                masks, above = masks[above <= inclusive(alpha)], above[above <= inclusive(alpha)]
                for first in range(0, len(masks), _BATCH):
                    batch = slice(first, first + _BATCH)
                    local = self._tests(lattice.members(masks[batch], len(self.p)))
                    self._adjusted[masks[batch]] = np.maximum(local, above[batch])
            self._reached = max(self._reached, alpha)
        return self._adjusted

    def _rejected(self, alpha: float) -> Flags:
        return self._up_to(alpha) <= inclusive(alpha)

    def _bounds(self, alpha: float) -> Integers:
        """Each set's size, less that of its largest unrejected subset."""
        if (bounds := self._last_bounds.get(alpha)) is None:
            bounds = self._sizes - lattice.over_subsets(self._sizes * ~self._rejected(alpha))
            self._last_bounds = {alpha: bounds}
        return bounds

    def discoveries(self, sets: Sets, alpha: float) -> Integers:
        return self._bounds(alpha)[sets.reduce(np.add, 1 << sets.members, 0)].astype(np.int64)

    def band(self, order: Integers, alpha: float) -> Integers:
        return self._bounds(alpha)[np.cumsum(1 << order)].astype(np.int64)

    def adjusted(self, sets: Sets, needed: Integers) -> Floats:
        adjusted, out = self._up_to(1), np.ones(len(needed))
        masks, sizes = sets.reduce(np.add, 1 << sets.members, 0), sets.sizes - needed + 1
        for size in np.unique(sizes[sizes > 0]):  # Every subset of this size must be rejected.
            out[sizes == size] = lattice.over_subsets(np.where(self._sizes == size, adjusted, 0))[masks[sizes == size]]
        return out

    def defining(self, alpha: float) -> list[Integers]:
        return lattice.minimal(self._rejected(alpha))

    def shortlist(self, alpha: float) -> list[Integers]:
        return lattice.minimal(lattice.meeting_all(self._rejected(alpha)))

    def figures(self, alpha: float) -> Figures:
        return {"intersections": len(self._sizes) - 1, "rejected": int(self._rejected(alpha).sum())}
