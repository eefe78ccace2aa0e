"""What `Bounds` asks of a method."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.selections import Sets
from marasca.bounds.soundness import State, ascends, require
from marasca.errors import UnavailableError
from marasca.facts import Facts, Figures

_NOT_ENUMERATED = "A shortcut does not list its rejected sets. For a few hypotheses, use `closed_testing`."


class Closure(ABC):
    """A closed testing procedure on genes that are numbered by ascending p-value, from 0.

    `absent` more were tested, but have no name and count as p = 1.
    `kind` and the names in `state` are part of the saved format.
    """

    kind: ClassVar[str]
    has_p_values: ClassVar[bool] = True  # Otherwise `p` is all NaN, and the genes keep the order given.
    may_lack_alpha: ClassVar[bool] = False  # Whether it can be made without knowing the α at which it holds.

    def __init__(self, p: Floats, absent: int = 0) -> None:
        self.p, self.absent = p, absent

    @abstractmethod
    def discoveries(self, sets: Sets, alpha: float) -> Integers:
        """The bound of each set."""

    @abstractmethod
    def band(self, order: Integers, alpha: float) -> Integers:
        """The bound of each prefix of distinct genes."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """Arrays and plain values from which `restore` makes the same closure."""

    @classmethod
    @abstractmethod
    def check_saved(cls, p: Floats, state: State, facts: Facts) -> None:
        """Check a state from a file before `restore` is given it, with the tools in `soundness.py`.

        Every entry that a bound rests on must be possible, and fit the p-values and the facts.
        """

    @classmethod
    def check_saved_p_values(cls, p: Floats) -> None:
        """Check the p-values from a file, which are given by rank."""
        require(((p >= 0) & (p <= 1)).all(), "p")
        require(ascends(p), "order")

    @classmethod
    def restore(cls, p: Floats, state: dict[str, Any]) -> Self:
        return cls(p, **state)

    def require(self, alpha: float) -> None:
        """Refuse an α that the method cannot serve."""
        self.discoveries(Sets.one(np.arange(1)), alpha)

    def single_genes(self, alpha: float) -> int:
        return int(self.discoveries(Sets.singletons(len(self.p)), alpha).sum())

    def defining(self, alpha: float) -> list[Integers]:
        raise UnavailableError(_NOT_ENUMERATED)

    def shortlist(self, alpha: float) -> list[Integers]:
        raise UnavailableError(_NOT_ENUMERATED)

    def adjusted(self, sets: Sets, needed: Integers) -> Floats:
        """For each set, the smallest α that certifies `needed` genes, at least one; 1 if none does."""
        raise UnavailableError("This method gives no adjusted p-values.")

    def critical_values(self, alpha: float) -> Floats:
        raise UnavailableError("This method has no critical values.")

    def curve_at(self, alpha: float) -> "tuple[Shortcut, float] | None":
        """Give the part of it that counts against a curve of critical values, and the share of α that goes to that.

        It is None where there is no such curve. A page can then bound no selection of its own.
        """
        return None

    @property
    def leans_on_null_genes(self) -> bool:
        """Whether the curve is data-shaped or cut short, so that strong signal can lift it too high for sizes."""
        return False

    def for_claims(self, p: Floats, ranks: Integers) -> "Closure":
        """The same critical values, for other ascending p-values under which any gene may be null.

        `ranks` gives each gene's new number.
        """
        raise UnavailableError("This method gives no direction or size. Use permutation, or a local test like Simes'.")

    def figures(self, alpha: float) -> Figures:
        """The entries of `Bounds.details` that depend on α."""
        return {}


def nested(prefix: str, state: dict[str, Any]) -> dict[str, Any]:
    """A closure's state, to go in another's."""
    return {f"{prefix}.{name}": value for name, value in state.items()}


def unnested(prefix: str, state: dict[str, Any]) -> dict[str, Any]:
    return {name.removeprefix(f"{prefix}."): value for name, value in state.items() if name.startswith(f"{prefix}.")}


class Shortcut(Closure):
    """A closure with d(R) = max over u of #{i in R: category_i ≤ u} − u + 1, and at least 0.

    This is appendix A of Goeman & Solari (2011) for critical values that do not depend on the intersection's size.
    """

    @abstractmethod
    def categories(self, alpha: float) -> Integers:
        """For each gene, the first rank whose critical value it passes; more than m if there is none."""

    @abstractmethod
    def for_claims(self, p: Floats, ranks: Integers) -> "Shortcut": ...

    def curve_at(self, alpha: float) -> "tuple[Shortcut, float]":
        return self, alpha

    def discoveries(self, sets: Sets, alpha: float) -> Integers:
        # Categories ascend within a set, so the maximum is at u = the category of some member.
        return np.maximum(sets.reduce(np.maximum, sets.places - self.categories(alpha)[sets.members], -1) + 1, 0)

    def band(self, order: Integers, alpha: float) -> Integers:
        categories = self.categories(alpha)[order]
        if (categories[1:] >= categories[:-1]).all():
            return ascending_band(categories)
        from marasca.kernels.band import running_discoveries  # Top lists do not wait for the compiler.

        return running_discoveries(categories)


def ascending_band(categories: Integers) -> Integers:
    """The bound of each prefix of ascending categories: equation 7 of Goeman & Solari (2011)."""
    return np.maximum.accumulate(np.arange(2, len(categories) + 2) - categories).clip(min=0)
