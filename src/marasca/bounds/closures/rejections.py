"""Bounds from the sets that any familywise procedure rejected: section 4.4 of Goeman & Solari (2011)."""

import math
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.closures import lattice
from marasca.bounds.closures.closure import Closure
from marasca.bounds.selections import Sets
from marasca.bounds.soundness import State, checked_sets, is_alpha, require
from marasca.errors import UnavailableError
from marasca.facts import Facts


class Rejections(Closure):
    """Each rejected set holds a true discovery. So a selection holds a set that meets all those inside it."""

    kind = "rejections"
    has_p_values = False
    may_lack_alpha = True

    def __init__(self, p: Floats, members: Integers, sizes: Integers, alpha: float | None) -> None:
        super().__init__(p)
        self._rejected, self._alpha = Sets(members, sizes), alpha

    @classmethod
    def check_saved(cls, p: Floats, state: State, facts: Facts) -> None:
        _, memberships = checked_sets(state, len(p))
        require((np.diff(memberships) > 0).all(), "members")
        require(is_alpha(state["level"]), "level")

    @classmethod
    def check_saved_p_values(cls, p: Floats) -> None:
        require(np.isnan(p).all(), "p")

    @classmethod
    def restore(cls, p: Floats, state: dict[str, Any]) -> Self:
        return cls(p, state["members"], state["sizes"], state["level"])

    def state(self) -> dict[str, Any]:
        return {"members": self._rejected.members, "sizes": self._rejected.sizes, "level": self._alpha}

    def require(self, alpha: float) -> None:
        if not (math.isnan(alpha) if self._alpha is None else alpha == self._alpha):
            raise UnavailableError(f"Rejected sets hold for their own alpha only. Give those for alpha {alpha:g}.")

    def _smallest_meeting(self, inside: Iterable[int]) -> int:
        from scipy import optimize, sparse

        if not (rows := list(inside)):
            return 0
        members, ends = self._rejected.members, np.append(self._rejected.starts, len(self._rejected.members))
        matrix = sparse.csr_array((np.ones(len(members)), members.astype(np.int32), ends.astype(np.int32)))[rows]
        matrix = matrix[:, np.unique(matrix.indices)]
        if matrix.nnz == matrix.shape[1]:  # The sets do not overlap.
            return len(rows)
        ones = np.ones(matrix.shape[1])
        solved = optimize.milp(
            ones, integrality=ones, bounds=(0, 1), constraints=(matrix, 1, np.inf), options={"mip_rel_gap": 0}
        )
        if not solved.success:
            raise RuntimeError(f"The integer programme was not solved: {solved.message}")
        return round(solved.fun)

    def _entries(self, order: Integers) -> Floats:
        """For each rejected set, the place in `order` at which it is complete, or infinity."""
        places = np.full(len(self.p), np.inf)
        places[order] = np.arange(len(order))
        return self._rejected.reduce(np.maximum, places[self._rejected.members], np.inf)

    def discoveries(self, sets: Sets, alpha: float) -> Integers:
        self.require(alpha)
        inside = (np.flatnonzero(np.isfinite(self._entries(members))) for members in sets.split())
        return np.array([self._smallest_meeting(rows) for rows in inside], dtype=np.int64)

    def band(self, order: Integers, alpha: float) -> Integers:
        self.require(alpha)
        entries, out = self._entries(order), np.zeros(len(order), np.int64)
        for place in np.unique(entries[np.isfinite(entries)]).astype(int):
            out[place:] = self._smallest_meeting(np.flatnonzero(entries <= place))
        return out

    def defining(self, alpha: float) -> list[Integers]:
        found: list[frozenset[int]] = []
        for members in sorted((frozenset(members.tolist()) for members in self._rejected.split()), key=len):
            if not any(smaller <= members for smaller in found):
                found.append(members)
        return [np.array(sorted(members)) for members in found]

    def shortlist(self, alpha: float) -> list[Integers]:
        involved, bits = np.unique(self._rejected.members, return_inverse=True)
        if len(involved) > lattice.MOST_HYPOTHESES:
            raise UnavailableError(
                f"A shortlist takes rejected sets over at most {lattice.MOST_HYPOTHESES} hypotheses."
            )
        family = np.zeros(1 << len(involved), bool)
        family[self._rejected.reduce(np.add, 1 << bits, 0)] = True
        return [involved[members] for members in lattice.minimal(lattice.meeting_all(lattice.over_subsets(family)))]
