"""Closed testing with tests on a sum of scores, by appendix A of Goeman & Solari (2011).

The appendix needs a test that depends on an intersection's scores alone, and rejects more readily as any of them
rises. Then the hardest superset of each size adds the lowest scores outside the set. Every size is tried: stopping
early would need a further condition on the critical values, which ties and α = ½ break.
"""

from abc import ABC, abstractmethod
from bisect import bisect_left
from functools import cached_property
from typing import Any

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.closures.closure import Closure
from marasca.bounds.selections import Sets
from marasca.bounds.soundness import State, checked_array, checked_whole, has_type, require
from marasca.bounds.ties import inclusive
from marasca.errors import DataInputError, UnavailableError
from marasca.facts import Facts

MOST_HYPOTHESES = 100_000  # A band takes quadratic time.


def require_summable(count: int) -> None:
    if count > MOST_HYPOTHESES:
        raise DataInputError(f"Sum tests take at most {MOST_HYPOTHESES:,} hypotheses, not {count:,}. Use `simes`.")


class SumTest(Closure, ABC):
    """`scores` descend, as the p-values ascend, and go on through the absent hypotheses."""

    def __init__(self, p: Floats, scores: Floats) -> None:
        require_summable(len(scores))
        super().__init__(p, len(scores) - len(p))
        self._scores, self._sizes = scores, np.arange(1, len(scores) + 1)

    @abstractmethod
    def _local_p(self, sums: Floats, sizes: Integers) -> Floats: ...

    @abstractmethod
    def _critical_sums(self, alpha: float) -> Floats:
        """For each size from 1, the least sum that is rejected."""

    def _hardest_sums(self, members: Integers) -> Floats:
        """The least sum of a superset, for each size from the set's own."""
        return np.cumsum(np.append(self._scores[members].sum(), np.delete(self._scores, members)[::-1]))

    def _rejects(self, members: Integers, critical: Floats) -> bool:
        return bool((self._hardest_sums(members) >= critical[len(members) - 1 :]).all())

    def _bound(self, members: Integers, critical: Floats) -> int:
        """A set has d discoveries when it is rejected without its d − 1 highest scores."""
        if not len(members) or not self._rejects(members, critical):
            return 0
        return bisect_left(range(len(members)), True, 1, key=lambda best: not self._rejects(members[best:], critical))

    def discoveries(self, sets: Sets, alpha: float) -> Integers:
        critical = self._critical_sums(alpha)
        return np.array([self._bound(members, critical) for members in sets.split()], dtype=np.int64)

    def single_genes(self, alpha: float) -> int:
        critical = self._critical_sums(alpha)
        return bisect_left(range(len(self.p)), True, key=lambda gene: not self._rejects(np.array([gene]), critical))

    def band(self, order: Integers, alpha: float) -> Integers:
        critical, chosen = self._critical_sums(alpha), np.zeros(len(self.p), bool)
        out, found = np.empty(len(order), np.int64), 0
        for place, gene in enumerate(order):  # One more gene adds at most one discovery.
            chosen[gene] = True
            out[place] = found = found + self._rejects(np.flatnonzero(chosen)[found:], critical)
        return out

    @cached_property
    def _lowest_sums(self) -> Floats:
        return np.cumsum(self._scores[::-1])

    @cached_property
    def _ceilings(self) -> Floats:
        """The greatest local p-value at each size."""
        return self._local_p(self._lowest_sums, self._sizes)

    def adjusted(self, sets: Sets, needed: Integers) -> Floats:
        # Joined with the many lowest scores, most sets reach a p-value of 1 at once.
        highest = np.flatnonzero(self._ceilings == self._ceilings.max())
        lowest = highest[len(highest) // 2] + 1
        added = (sets.places >= np.repeat(needed, sets.sizes)) & (sets.members < len(self._scores) - lowest)
        sums = self._lowest_sums[lowest - 1] + sets.reduce(np.add, np.where(added, self._scores[sets.members], 0), 0)
        out = self._local_p(sums, lowest + sets.reduce(np.add, added.astype(np.int64), 0))
        out[(needed > sets.sizes) | (out > 1 - 1e-12)] = 1
        for index in np.flatnonzero(out < 1):
            members = sets.members[sets.starts[index] :][needed[index] - 1 : sets.sizes[index]]
            open_sizes = np.flatnonzero(self._ceilings[len(members) - 1 :] > out[index])
            p = self._local_p(self._hardest_sums(members)[open_sizes], open_sizes + len(members))
            out[index] = p.max(initial=out[index])
        return out


class Fisher(SumTest):
    """Twice the sum of −log p over n independent null hypotheses is χ² with 2n degrees of freedom."""

    kind = "fisher"

    def __init__(self, p: Floats, absent: int) -> None:
        with np.errstate(divide="ignore"):
            super().__init__(p, np.append(-np.log(p), np.zeros(absent)))

    def state(self) -> dict[str, Any]:
        return {"absent": self.absent}

    @classmethod
    def check_saved(cls, p: Floats, state: State, facts: Facts) -> None:
        checked_whole(state, "absent", 0, MOST_HYPOTHESES - len(p))

    def _local_p(self, sums: Floats, sizes: Integers) -> Floats:
        from scipy.special import gammaincc

        return gammaincc(sizes, sums)

    def _critical_sums(self, alpha: float) -> Floats:
        from scipy.special import gammainccinv

        return gammainccinv(self._sizes, min(inclusive(alpha), 1))


class Normal(SumTest):
    """A sum of n standard normal scores has standard deviation √n if they are independent, and at most n otherwise."""

    kind = "normal"

    def __init__(self, p: Floats, z: Floats, independent: bool) -> None:
        super().__init__(p, z)
        self._independent = independent
        self._deviations = np.sqrt(self._sizes) if independent else self._sizes

    def state(self) -> dict[str, Any]:
        return {"z": self._scores, "independent": self._independent}

    @classmethod
    def check_saved(cls, p: Floats, state: State, facts: Facts) -> None:
        from scipy.special import ndtr

        z = checked_array(state["z"], "z", "f", len(p))
        require(np.isfinite(z).all() and (z[1:] <= z[:-1]).all() and np.allclose(p, ndtr(-z), atol=1e-300), "z")
        require(has_type(state["independent"], bool), "independent")

    @classmethod
    def check_saved_p_values(cls, p: Floats) -> None:
        # The scores set the order, and their p-values follow it only up to rounding.
        require(((p >= 0) & (p <= 1)).all(), "p")

    def _local_p(self, sums: Floats, sizes: Integers) -> Floats:
        from scipy.special import ndtr

        p = ndtr(-sums / self._deviations[sizes - 1])
        return p if self._independent else np.where(p <= inclusive(0.5), p, 1)

    def _critical_sums(self, alpha: float) -> Floats:
        from scipy.special import ndtri

        if alpha > 0.5 and not self._independent:
            raise UnavailableError(f"The test for dependent z-scores holds for alpha up to 0.5, not {alpha:g}.")
        return -ndtri(min(inclusive(alpha), 1)) * self._deviations
