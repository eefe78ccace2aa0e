"""Closed testing with local tests of Simes' type: reject I when some p_(i) of I is at most c_i^|I|.

Their critical values fall as |I| grows. So with h the size of the largest unrejected intersection, the closure rejects
I exactly when it crosses c^h (Goeman, Meijer, Krebs & Solari 2019), and the shortcut serves with k = c^h.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.closures.closure import Shortcut
from marasca.bounds.selections import Sets
from marasca.bounds.soundness import (
    State,
    ascends,
    checked_array,
    checked_whole,
    has_type,
    require,
)
from marasca.bounds.ties import inclusive
from marasca.facts import Facts

STEPPED = ("simes", "hommel")


class SimesType(Shortcut):
    """A test's statistic is the least p_(i) / i, or for those with flat critical values the least p.

    `hardest[n − 1]` is the greatest local p-value of any intersection of n or more hypotheses.
    """

    kind = "simes-type"

    def __init__(self, p: Floats, test: str, absent: int, hardest: Floats | None = None) -> None:
        super().__init__(p, absent)
        self._test, self._count = test, len(p) + absent
        self._hardest = self._find_hardest() if hardest is None else hardest

    def state(self) -> dict[str, Any]:
        return {"test": self._test, "absent": self.absent, "hardest": self._hardest}

    @classmethod
    def check_saved(cls, p: Floats, state: State, facts: Facts) -> None:
        require(has_type(state["test"], str) and state["test"] == facts.method, "test")
        absent = checked_whole(state, "absent", 0, math.inf)
        hardest = checked_array(state["hardest"], "hardest", "f", len(p) + absent)
        require(ascends(hardest[::-1]), "hardest")

    def for_claims(self, p: Floats, ranks: Integers) -> Shortcut:
        return SimesType(p, self._test, self.absent, np.ones(self._count))  # As if no intersection were rejected.

    def _find_hardest(self) -> Floats:
        from marasca.kernels.hull import least_slopes  # Saved bounds do not wait for the compiler.

        p = np.append(self.p, np.ones(self.absent)) if self.absent else self.p
        statistics = least_slopes(p) if self._test in STEPPED else p[::-1]
        return np.maximum.accumulate(self._local_p(statistics, np.arange(1, len(p) + 1))[::-1])[::-1]

    @cached_property
    def _harmonic(self) -> Floats:
        return np.cumsum(1 / np.arange(1, self._count + 1))

    def _multiplicity(self, sizes: Any) -> Any:
        return sizes * self._harmonic[sizes - 1] if self._test == "hommel" else sizes

    def _local_p(self, statistics: Floats, sizes: Integers) -> Floats:
        if self._test != "sidak":
            return statistics * self._multiplicity(sizes)
        with np.errstate(divide="ignore"):
            return -np.expm1(sizes * np.log1p(-statistics))

    def _critical(self, alpha: Any, sizes: Any) -> Any:
        """The inverse of `_local_p`."""
        if self._test != "sidak":
            return alpha / self._multiplicity(sizes)
        with np.errstate(divide="ignore"):
            return -np.expm1(np.log1p(-np.minimum(alpha, 1)) / sizes)

    def _first_critical_value(self, alpha: float) -> float:
        unrejected = self._count - np.searchsorted(self._hardest[::-1], inclusive(alpha), side="right")
        return float(self._critical(alpha, unrejected)) if unrejected else 1.0

    def critical_values(self, alpha: float) -> Floats:
        steps = np.arange(1, self._count + 1) if self._test in STEPPED else np.ones(self._count)
        return np.minimum(self._first_critical_value(alpha) * steps, 1)

    def categories(self, alpha: float) -> Integers:
        with np.errstate(over="ignore"):
            steps = np.ceil(self.p / inclusive(self._first_critical_value(alpha)))
        never = self._count + 1
        return (steps.clip(1, never) if self._test in STEPPED else np.where(steps <= 1, 1, never)).astype(np.int64)

    def adjusted(self, sets: Sets, needed: Integers) -> Floats:
        # A set has d discoveries when it is rejected without its d − 1 smallest p-values.
        ranks = sets.places - np.repeat(needed - 1, sets.sizes)
        usable = ranks >= 1 if self._test in STEPPED else ranks == 1
        statistics = sets.reduce(np.minimum, np.where(usable, self.p[sets.members] / ranks.clip(min=1), 1), 1)
        # An α leaves at most h unrejected once it reaches hardest[h]. Take the h at which the two demands cross.
        turning = self._critical(np.append(self._hardest[1:], 0), np.arange(1, self._count + 1))
        sizes = np.searchsorted(-turning, -statistics) + 1
        adjusted = np.minimum(self._local_p(statistics, sizes), self._hardest[sizes - 1])
        return np.where(needed <= sets.sizes, adjusted.clip(max=1), 1)
