"""The base classes of closures: the objects that compute the bounds which `Bounds` reports.

An *intersection* is the hypothesis that all genes of a set are null, and a *local test* tests one intersection. Closed
testing rejects an intersection when the local test rejects it and all its supersets. A set's *bound* is its size, less
that of its largest subset that is not rejected. With probability 1 − α, no set has fewer true discoveries than its
bound (Goeman & Solari 2011). A *closure* is such a procedure, applied to one list of p-values.

A closure knows no names. It knows a gene by its *rank*: its place by ascending p-value, from 0. `Sets` holds
several sets end to end: `members` has each set's ranks in ascending order, and `places` each member's place in its set,
from 1. A *state* is what a closure saves of itself, by name, and *facts* are the saved record of how it was made.
"""

from abc import ABC, abstractmethod
from typing import ClassVar, Self

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.selections import Sets
from marasca.bounds.soundness import State, ascends, require
from marasca.errors import UnavailableError
from marasca.facts import Facts, Figures

_NOT_ENUMERATED = "A shortcut does not list its rejected sets. For a few hypotheses, use `closed_testing`."


class Closure(ABC):
    """A closed testing procedure, which bounds the number of true discoveries in any set of genes.

    A new closure must provide a `kind` and four methods: `discoveries` and `band` to compute its bounds, `state` to be
    saved, and `check_saved` to refuse a damaged file. If it only counts p-values against one curve of critical values,
    derive it from `Shortcut` and provide `categories`, `critical_values` and `for_claims` in place of the first two.
    Then:

    1. List it in `CLOSURES` in `bounds/saved.py`, and put a file that it saved in `tests/bounds/stored/`.
    2. Override `restore`, unless the constructor takes `p` and the entries of `state` by name.
    3. Raise `UnavailableError` for any α that it cannot serve. It is also asked for α = ½, which gives the estimate.
    4. Override those of `adjusted`, `critical_values`, `for_claims`, `defining` and `shortlist` that it can answer.
       As inherited, they tell the user that the method does not give them.

    Its bounds must hold for all sets at once. Compare with a critical value only by the rules of `bounds/ties.py`,
    since rounding could otherwise make a bound too high.

    Attributes:
        kind: Its name in saved files. Once released it cannot change, and nor can the names in `state`.
        has_p_values: If not, `p` is all NaN, and the genes keep the order in which they were given.
        may_lack_alpha: Whether it can be made without knowing the α at which it holds. It is then asked with α = NaN.
        p: The p-values by rank, so ascending.
        absent: How many more genes were tested, which have no name and count as p = 1. If there can be any, `state`
            must give their number under this name.
    """

    kind: ClassVar[str]
    has_p_values: ClassVar[bool] = True
    may_lack_alpha: ClassVar[bool] = False

    def __init__(self, p: Floats, absent: int = 0) -> None:
        self.p = p
        self.absent = absent

    # What every closure must provide.

    @abstractmethod
    def discoveries(self, sets: Sets, alpha: float) -> Integers:
        """Compute the bound of each set. A set may be empty, and then has 0."""

    @abstractmethod
    def band(self, order: Integers, alpha: float) -> Integers:
        """Compute the bound of every prefix of a list: entry n − 1 is what `discoveries` gives for its first n genes.

        `order` holds the ranks of some or all genes, in any order and without repeats.
        """

    @abstractmethod
    def state(self) -> State:
        """Give, by name, all that `restore` needs besides `p`. Each entry is an array or a value that JSON can hold."""

    @classmethod
    @abstractmethod
    def check_saved(cls, p: Floats, state: State, facts: Facts) -> None:
        """Check a state from a file before `restore` is given it, with the tools in `soundness.py`.

        Every entry that a bound rests on must be possible, and fit the p-values and the facts. Otherwise it raises a
        `ValueError` that names the entry.
        """

    # What has a default that suits most closures.

    @classmethod
    def check_saved_p_values(cls, p: Floats) -> None:
        """Check the p-values from a file, which are given by rank."""
        require(((p >= 0) & (p <= 1)).all(), "p")
        require(ascends(p), "order")

    @classmethod
    def restore(cls, p: Floats, state: State) -> Self:
        """Make the closure again from its p-values and what `state` gave."""
        return cls(p, **state)

    def require_alpha(self, alpha: float) -> None:
        """Raise an `InputError` for an α that the closure cannot serve. The default tries to bound one gene at it."""
        self.discoveries(Sets.one(np.arange(1)), alpha)

    def single_genes(self, alpha: float) -> int:
        """Count the genes that are certified singly: those whose own bound is 1."""
        return int(self.discoveries(Sets.singletons(len(self.p)), alpha).sum())

    def figures(self, alpha: float) -> Figures:
        """Give the entries of `Bounds.details` that depend on α."""
        return {}

    # What only some closures can give.

    def adjusted(self, sets: Sets, needed: Integers) -> Floats:
        """Compute each set's adjusted p-value: the smallest α at which its bound is `needed` or more, or 1 if none.

        `needed` has a number for each set, of at least 1. It may exceed the set's size.
        """
        raise UnavailableError("This method gives no adjusted p-values.")

    def critical_values(self, alpha: float) -> Floats:
        """Give the curve k_1, k_2, … against which the smallest p-value of a set is judged, the next, and so on."""
        raise UnavailableError("This method has no critical values.")

    def curve_at(self, alpha: float) -> "tuple[Shortcut, float] | None":
        """Give the part of the closure that counts against a curve of critical values, and the α that this part gets.

        It is None where there is no such curve. A page of the report can then bound no selection of its own.
        """
        return None

    def for_claims(self, p: Floats, ranks: Integers) -> "Closure":
        """Give the closure that bounds a claim about effects, such as that they are upward or exceed some size.

        A differential gene can be null for such a claim. So the critical values must be ones that hold even if every
        gene is null, and that gained nothing from genes already rejected.

        Args:
            p: The claim's p-values, ascending.
            ranks: For each gene by its present rank, its rank among those p-values.
        """
        raise UnavailableError("This method gives no direction or size. Use permutation, or a local test like Simes'.")

    @property
    def leans_on_null_genes(self) -> bool:
        """Whether claims about the size of effects hold only while most genes are null.

        That is so of a curve that is shaped by the data or cut short, since strong signal can lift it too high.
        """
        return False

    def defining(self, alpha: float) -> list[Integers]:
        """List the rejected sets that have no rejected subset. Each holds a true discovery."""
        raise UnavailableError(_NOT_ENUMERATED)

    def shortlist(self, alpha: float) -> list[Integers]:
        """List the minimal sets that share a gene with every rejected set. One of them holds only true discoveries."""
        raise UnavailableError(_NOT_ENUMERATED)


class Shortcut(Closure):
    """A closure that bounds a set by counting its p-values against one rising curve of critical values k_1, k_2, ….

    A gene's *category* is the smallest u for which its p-value passes k_u. With probability 1 − α, at most u − 1 null
    genes pass k_u, for every u. So a set R has the bound d(R) = max over u of #{i in R: category_i ≤ u} − u + 1, and at
    least 0. This is appendix A of Goeman & Solari (2011), for critical values that do not depend on the size of the
    intersection.

    A subclass provides `categories`, `critical_values` and `for_claims`, in place of `discoveries` and `band`.
    """

    @abstractmethod
    def categories(self, alpha: float) -> Integers:
        """Give the category of each gene by rank, so ascending. It exceeds the number of genes if no k_u is passed."""

    @abstractmethod
    def for_claims(self, p: Floats, ranks: Integers) -> "Shortcut":
        """Give the closure that bounds a claim, as `Closure.for_claims` describes. It must be a shortcut too."""

    def curve_at(self, alpha: float) -> "tuple[Shortcut, float]":
        return self, alpha

    def discoveries(self, sets: Sets, alpha: float) -> Integers:
        """Compute d(R) for each set.

        Categories ascend within a set, so the maximum is at u = the category of some member. The count there is the
        place in the set of the last such member.
        """
        count_less_category = sets.places - self.categories(alpha)[sets.members]
        return np.maximum(sets.reduce(np.maximum, count_less_category, empty=-1) + 1, 0)

    def band(self, order: Integers, alpha: float) -> Integers:
        """Compute d(R) for every prefix of a list of genes. A list by ascending p-value takes a simpler way."""
        categories = self.categories(alpha)[order]
        if (categories[1:] >= categories[:-1]).all():
            return ascending_band(categories)
        from marasca.kernels.band import running_discoveries  # Top lists do not wait for the compiler.

        return running_discoveries(categories)


def ascending_band(categories: Integers) -> Integers:
    """Compute the bound of every prefix of genes whose categories ascend: equation 7 of Goeman & Solari (2011).

    The n-th gene shows that n genes pass the critical value of its category c, which gives n − c + 1 discoveries.

    >>> ascending_band(np.array([1, 2, 2, 9])).tolist()
    [1, 1, 2, 2]
    """
    shown_by_each = np.arange(2, len(categories) + 2) - categories
    return np.maximum.accumulate(shown_by_each).clip(min=0)


def nested(prefix: str, state: State) -> State:
    """Put a prefix on the names in a closure's state, so that it can be saved within another closure's.

    >>> nested("curve", {"shift": 3})
    {'curve.shift': 3}
    """
    return {f"{prefix}.{name}": value for name, value in state.items()}


def unnested(prefix: str, state: State) -> State:
    """Take out the state that `nested` put under a prefix. It is empty if there is none."""
    opening = f"{prefix}."
    return {name.removeprefix(opening): value for name, value in state.items() if name.startswith(opening)}
