"""Closed testing with tests on a sum of scores, by appendix A of Goeman & Solari (2011).

Each gene has a *score*, which is higher the smaller its p-value is. An *intersection* says that all genes of a set are
null. The local test rejects it when their scores sum to at least a *critical sum*, which depends on their number.
Closed testing rejects a set when the local test rejects it and all its supersets.

A *closure* computes a set's *bound*: a lower confidence bound on its number of truly differential genes, its
*discoveries*. It knows a gene by its *rank*, its place by descending score from 0. A set's `members` are ascending
ranks, so its *best* genes, those with the highest scores, come first.

The appendix needs a test that depends on an intersection's scores alone, and rejects more readily as any of them
rises. Then the hardest superset of each size adds the lowest scores outside the set. Every size is tried: stopping
early would need a further condition on the critical values, which ties and α = ½ break.
"""

from abc import ABC, abstractmethod
from bisect import bisect_left
from functools import cached_property

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.closures.closure import Closure
from marasca.bounds.selections import Sets
from marasca.bounds.soundness import State, checked_array, checked_whole, has_type, require
from marasca.bounds.ties import inclusive
from marasca.errors import DataInputError, UnavailableError
from marasca.facts import Facts

MOST_HYPOTHESES = 100_000  # The bounds of all prefixes of a list take quadratic time.

# An adjusted p-value that is known to exceed this is given as 1, which saves the search for its last digits.
_AS_GOOD_AS_ONE = 1 - 1e-12

# The test for dependent z-scores is valid only up to this α, at which its critical sum is 0.
_LARGEST_DEPENDENT_ALPHA = 0.5

# Saved p-values are compared with their z-scores in relative terms, except below this, where they near underflow.
_NEGLIGIBLE_P = 1e-300


def require_summable(count: int) -> None:
    """Refuse more hypotheses than a sum test can bound in reasonable time."""
    if count > MOST_HYPOTHESES:
        raise DataInputError(f"Sum tests take at most {MOST_HYPOTHESES:,} hypotheses, not {count:,}. Use `simes`.")


class SumTest(Closure, ABC):
    """The closure of a test on a sum of scores. A subclass gives the sum's null distribution, in both directions.

    Args:
        p: The p-values by rank.
        scores: By rank, so descending. Those of any *absent* genes, which were tested but are not in `p`, come last.
    """

    def __init__(self, p: Floats, scores: Floats) -> None:
        require_summable(len(scores))
        super().__init__(p, absent=len(scores) - len(p))
        self._scores = scores
        self._sizes = np.arange(1, len(scores) + 1)  # All that an intersection can have.

    @abstractmethod
    def _local_p(self, sums: Floats, sizes: Integers) -> Floats:
        """Compute the p-values of intersections from their sums and sizes."""

    @abstractmethod
    def _critical_sums(self, alpha: float) -> Floats:
        """Compute, for each size from 1, the least sum that the local test rejects."""

    def discoveries(self, sets: Sets, alpha: float) -> Integers:
        critical_sums = self._critical_sums(alpha)
        return np.array([self._bound(members, critical_sums) for members in sets.split()], dtype=np.int64)

    def _bound(self, members: Integers, critical_sums: Floats) -> int:
        """Compute one set's bound by bisection: it has d discoveries if it is rejected without its d − 1 best genes."""
        if not len(members) or not self._rejects(members, critical_sums):
            return 0

        def is_unrejected_without(best: int) -> bool:
            return not self._rejects(members[best:], critical_sums)

        return bisect_left(range(len(members)), True, lo=1, key=is_unrejected_without)

    def single_genes(self, alpha: float) -> int:
        """Count the genes that are rejected on their own. They come first, so bisection finds where they end."""
        critical_sums = self._critical_sums(alpha)

        def is_unrejected(gene: int) -> bool:
            return not self._rejects(np.array([gene]), critical_sums)

        return bisect_left(range(len(self.p)), True, key=is_unrejected)

    def band(self, order: Integers, alpha: float) -> Integers:
        """Compute the bound of every prefix of a list of distinct ranks.

        One more gene adds at most one discovery, so each prefix takes one test.
        """
        critical_sums = self._critical_sums(alpha)
        in_prefix = np.zeros(len(self.p), bool)
        bounds = np.empty(len(order), np.int64)
        found = 0
        for place, gene in enumerate(order):
            in_prefix[gene] = True
            without_best = np.flatnonzero(in_prefix)[found:]
            if self._rejects(without_best, critical_sums):
                found += 1
            bounds[place] = found
        return bounds

    def _rejects(self, members: Integers, critical_sums: Floats) -> bool:
        """Tell whether closed testing rejects a set that is not empty."""
        return bool((self._hardest_sums(members) >= critical_sums[len(members) - 1 :]).all())

    def _hardest_sums(self, members: Integers) -> Floats:
        """Compute the least sum of any superset of a set, for each size from the set's own."""
        own_sum = self._scores[members].sum()
        others_from_lowest = np.delete(self._scores, members)[::-1]
        return np.cumsum(np.append(own_sum, others_from_lowest))

    def adjusted(self, sets: Sets, needed: Integers) -> Floats:
        """Compute the smallest α at which each set has its `needed` discoveries.

        For d discoveries, call a set without its d − 1 best genes its *rest*. The answer is the greatest local p-value
        among the supersets of the rest. One superset is tried for all sets at once, and for most it gives 1. The others
        go on to the sizes at which an intersection could have a greater p-value than that one.
        """
        adjusted = self._p_with_lowest_scores(sets, needed)
        adjusted[(needed > sets.sizes) | (adjusted > _AS_GOOD_AS_ONE)] = 1
        for index in np.flatnonzero(adjusted < 1):
            start = sets.starts[index]
            members = sets.members[start : start + sets.sizes[index]]
            rest = members[needed[index] - 1 :]
            # The numbers of genes that are worth adding to the rest.
            additions = np.flatnonzero(self._greatest_local_p[len(rest) - 1 :] > adjusted[index])
            local_p = self._local_p(self._hardest_sums(rest)[additions], additions + len(rest))
            adjusted[index] = local_p.max(initial=adjusted[index])
        return adjusted

    def _p_with_lowest_scores(self, sets: Sets, needed: Integers) -> Floats:
        """Compute, for each set, the local p-value of one superset of its rest: the rest with the n lowest scores.

        The rest is the set without its `needed` − 1 best genes. n is the same for all sets: the number at which the n
        lowest scores by themselves have the greatest p-value. Where several numbers tie, it is the middle one.
        """
        best_sizes = np.flatnonzero(self._greatest_local_p == self._greatest_local_p.max()) + 1
        lowest_count = best_sizes[len(best_sizes) // 2]
        is_in_rest = sets.places >= np.repeat(needed, sets.sizes)
        is_above_lowest = sets.members < len(self._scores) - lowest_count
        is_added = is_in_rest & is_above_lowest
        added_sums = sets.reduce(np.add, np.where(is_added, self._scores[sets.members], 0), empty=0)
        added_counts = sets.reduce(np.add, is_added.astype(np.int64), empty=0)
        return self._local_p(self._lowest_sums[lowest_count - 1] + added_sums, lowest_count + added_counts)

    @cached_property
    def _lowest_sums(self) -> Floats:
        """The sum of the n lowest scores, for each n from 1."""
        return np.cumsum(self._scores[::-1])

    @cached_property
    def _greatest_local_p(self) -> Floats:
        """The greatest p-value of any intersection of n genes, for each n from 1."""
        return self._local_p(self._lowest_sums, self._sizes)


class Fisher(SumTest):
    """The closure of Fisher's combination test, whose scores are −log p.

    Twice their sum over n independent null genes is χ² with 2n degrees of freedom, so the sum is gamma with shape n.
    `absent` more genes were tested than `p` has, and count as p = 1.
    """

    kind = "fisher"

    def __init__(self, p: Floats, absent: int) -> None:
        with np.errstate(divide="ignore"):
            scores = np.append(-np.log(p), np.zeros(absent))
        super().__init__(p, scores)

    def _local_p(self, sums: Floats, sizes: Integers) -> Floats:
        from scipy.special import gammaincc

        return gammaincc(sizes, sums)

    def _critical_sums(self, alpha: float) -> Floats:
        from scipy.special import gammainccinv

        return gammainccinv(self._sizes, min(inclusive(alpha), 1))

    def state(self) -> State:
        return {"absent": self.absent}

    @classmethod
    def check_saved(cls, p: Floats, state: State, facts: Facts) -> None:
        checked_whole(state, "absent", 0, MOST_HYPOTHESES - len(p))


class Normal(SumTest):
    """The closure of the test on a sum of z-scores: section 4.3 of Goeman & Solari (2011).

    A sum of n standard normal scores has standard deviation √n if they are independent, and at most n otherwise.
    `z` holds the scores, descending, and `p` their upper normal tails.
    """

    kind = "normal"

    def __init__(self, p: Floats, z: Floats, independent: bool) -> None:
        super().__init__(p, z)
        self._independent = independent
        self._deviations = np.sqrt(self._sizes) if independent else self._sizes  # Of the sum, for each size from 1.

    def _local_p(self, sums: Floats, sizes: Integers) -> Floats:
        """Compute the normal tail of each sum. With dependent scores, one above ½ is not valid and becomes 1."""
        from scipy.special import ndtr

        p = ndtr(-sums / self._deviations[sizes - 1])
        if self._independent:
            return p
        return np.where(p <= inclusive(_LARGEST_DEPENDENT_ALPHA), p, 1)

    def _critical_sums(self, alpha: float) -> Floats:
        from scipy.special import ndtri

        if alpha > _LARGEST_DEPENDENT_ALPHA and not self._independent:
            raise UnavailableError(f"The test for dependent z-scores holds for alpha up to 0.5, not {alpha:g}.")
        return -ndtri(min(inclusive(alpha), 1)) * self._deviations

    def state(self) -> State:
        return {"z": self._scores, "independent": self._independent}

    @classmethod
    def check_saved(cls, p: Floats, state: State, facts: Facts) -> None:
        """Check that a file's z-scores are finite, descend, and give the p-values."""
        from scipy.special import ndtr

        z = checked_array(state["z"], "z", "f", len(p))
        require(np.isfinite(z).all() and (z[1:] <= z[:-1]).all(), "z")
        require(np.allclose(p, ndtr(-z), atol=_NEGLIGIBLE_P), "z")
        require(has_type(state["independent"], bool), "independent")

    @classmethod
    def check_saved_p_values(cls, p: Floats) -> None:
        """Check only that saved p-values lie from 0 to 1. They follow the order of the scores only up to rounding."""
        require(((p >= 0) & (p <= 1)).all(), "p")
