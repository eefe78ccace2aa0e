"""Closed testing with the local tests of Simes, Hommel, Bonferroni and Šidák.

An *intersection* says that all genes of a set are null. These tests reject one of n genes when, for some i, its i-th
smallest p-value is at most a critical value c(i, n):

    simes       i·α / n
    hommel      i·α / (n·(1 + 1/2 + … + 1/n))
    bonferroni  α / n
    sidak       1 − (1 − α)^(1/n)

The first two are *stepped*, since they rise with i, and the others are flat. All fall as n grows. So with h the size
of the largest unrejected intersection, closed testing rejects a set exactly when it crosses c(i, h) (Goeman, Meijer,
Krebs & Solari 2019). Bounds then come from counting against the one curve k_i = c(i, h).

A set's *bound* is a lower confidence bound on its number of truly differential genes, its *discoveries*. It is the
greatest, over u, of the number of its p-values that are at most k_u, less u − 1. A *closure* is the object that
computes it. An intersection's *local p-value* is the least α at which the test rejects it.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.closures.closure import Shortcut
from marasca.bounds.selections import Sets
from marasca.bounds.soundness import State, ascends, checked_array, checked_whole, has_type, require
from marasca.bounds.ties import inclusive
from marasca.facts import Facts

STEPPED = ("simes", "hommel")


class SimesType(Shortcut):
    """The closure of one of the four tests, which serves every α.

    An intersection's *statistic* is its least p_(i) / i for a stepped test, and its least p-value for a flat one.

    Args:
        p: The p-values, ascending. A gene's *rank* is its place here.
        test: The name of the local test.
        absent: How many more genes were tested, which have no name and count as p = 1.
        hardest: Entry n − 1 is the greatest local p-value of any intersection of n or more genes, the absent ones
            included. So it descends, and h is the number of entries above α. It is computed unless it is given.
    """

    kind = "simes-type"

    def __init__(self, p: Floats, test: str, absent: int, hardest: Floats | None = None) -> None:
        super().__init__(p, absent)
        self._test = test
        self._is_stepped = test in STEPPED
        self._tested = len(p) + absent
        self._hardest = self._find_hardest() if hardest is None else hardest

    def critical_values(self, alpha: float) -> Floats:
        """Give k_i = c(i, h) for as many ranks as genes were tested, the absent ones included."""
        multiples = np.arange(1, self._tested + 1) if self._is_stepped else np.ones(self._tested)
        return np.minimum(self._first_critical_value(alpha) * multiples, 1)

    def categories(self, alpha: float) -> Integers:
        """Give each gene's category: the smallest u with p ≤ k_u. Here k_u is u·k_1, or k_1 for a flat test.

        A gene that passes no critical value gets one more than the number of tested genes.
        """
        with np.errstate(over="ignore"):
            multiples = np.ceil(self.p / inclusive(self._first_critical_value(alpha)))
        never = self._tested + 1
        if self._is_stepped:
            return multiples.clip(1, never).astype(np.int64)
        return np.where(multiples <= 1, 1, never).astype(np.int64)

    def adjusted(self, sets: Sets, needed: Integers) -> Floats:
        """Compute the smallest α at which each set has its `needed` discoveries.

        A set has d discoveries when it is rejected without its d − 1 smallest p-values. For some h, α must then meet
        two demands. It must be at least `hardest[h]`, so that no intersection of more than h is left unrejected. And it
        must be at least the local p-value that the set's statistic would have at size h. The first demand falls with h
        and the second rises, so the best h is on one side or the other of where they cross.

        `needed` and the result have a number for each set. The result is 1 where no α is enough.
        """
        places_in_rest = sets.places - np.repeat(needed - 1, sets.sizes)
        usable = places_in_rest >= 1 if self._is_stepped else places_in_rest == 1
        ratios = np.where(usable, self.p[sets.members] / places_in_rest.clip(min=1), 1)
        statistics = sets.reduce(np.minimum, ratios, empty=1)

        # For each h from 1, the statistic at which the two demands are equal. It descends.
        first_demands = np.append(self._hardest[1:], 0)
        break_even = self._critical_statistic(first_demands, np.arange(1, self._tested + 1))
        crossing_sizes = np.searchsorted(-break_even, -statistics) + 1
        adjusted = np.minimum(self._local_p(statistics, crossing_sizes), self._hardest[crossing_sizes - 1])
        return np.where(needed <= sets.sizes, adjusted.clip(max=1), 1)

    def for_claims(self, p: Floats, ranks: Integers) -> Shortcut:
        """Give the closure for the ascending p-values `p` of a claim, such as that genes go up.

        A differential gene can be null for the claim. So no intersection counts as rejected, and h is the number of all
        tested genes. `ranks`, the genes' new ranks, is not needed.
        """
        return SimesType(p, self._test, self.absent, hardest=np.ones(self._tested))

    def _first_critical_value(self, alpha: float) -> float:
        """Give k_1 = c(1, h). It is 1 if every intersection is rejected."""
        rejected_sizes = np.searchsorted(self._hardest[::-1], inclusive(alpha), side="right")
        largest_unrejected = self._tested - rejected_sizes
        if largest_unrejected == 0:
            return 1.0
        return float(self._critical_statistic(alpha, largest_unrejected))

    def _find_hardest(self) -> Floats:
        """Compute `hardest`. Of all intersections of n genes, the hardest to reject has the n largest p-values."""
        from marasca.kernels.hull import least_slopes  # Saved bounds do not wait for the compiler.

        p = np.append(self.p, np.ones(self.absent)) if self.absent else self.p
        statistics_by_size = least_slopes(p) if self._is_stepped else p[::-1]
        local_p_by_size = self._local_p(statistics_by_size, np.arange(1, len(p) + 1))
        return np.maximum.accumulate(local_p_by_size[::-1])[::-1]

    def _local_p(self, statistics: Floats, sizes: Integers) -> Floats:
        """Compute the p-values of intersections from their statistics and sizes. They are not capped at 1."""
        if self._test != "sidak":
            return statistics * self._multiplicity(sizes)
        with np.errstate(divide="ignore"):
            return -np.expm1(sizes * np.log1p(-statistics))

    def _critical_statistic(self, alpha: Any, sizes: Any) -> Any:
        """Compute c(1, n), the largest statistic that is rejected at α and size n. It is the inverse of `_local_p`."""
        if self._test != "sidak":
            return alpha / self._multiplicity(sizes)
        with np.errstate(divide="ignore"):
            return -np.expm1(np.log1p(-np.minimum(alpha, 1)) / sizes)

    def _multiplicity(self, sizes: Any) -> Any:
        """Give the factor that turns a statistic into a p-value at each size, for all tests but Šidák's."""
        if self._test == "hommel":
            return sizes * self._harmonic_sums[sizes - 1]
        return sizes

    @cached_property
    def _harmonic_sums(self) -> Floats:
        """1 + 1/2 + … + 1/n, for each n from 1."""
        return np.cumsum(1 / np.arange(1, self._tested + 1))

    def state(self) -> State:
        return {"test": self._test, "absent": self.absent, "hardest": self._hardest}

    @classmethod
    def check_saved(cls, p: Floats, state: State, facts: Facts) -> None:
        """Check that a file's test is the method in its `facts`, and that `hardest` descends and has every size."""
        require(has_type(state["test"], str) and state["test"] == facts.method, "test")
        absent = checked_whole(state, "absent", 0, math.inf)
        hardest = checked_array(state["hardest"], "hardest", "f", len(p) + absent)
        require(ascends(hardest[::-1]), "hardest")
