"""A contrast's bounds on the genes that truly go up and on those that truly go down, as its results show them.

A *bound* is a lower confidence bound on a set's number of truly differential genes, its *discoveries*. The *plain*
bounds ignore direction. A directed bound counts only genes whose true effect has one sign and exceeds `min_effect`.
"""

from dataclasses import dataclass
from typing import Self

from marasca.bounds.bounds import Bounds, basis_of
from marasca.bounds.claims import Directed, presumption
from marasca.errors import UnavailableError
from marasca.report.wording import confidence


@dataclass(frozen=True)
class Directions:
    """A contrast's bounds on the genes that truly go up, and on those that truly go down, by more than `min_effect`.

    Attributes:
        min_effect: The size that a true effect must exceed, in the effects' units. With 0, only its sign matters.
        up, down: The bounds in each direction. None where they cannot be had, as against a one-sided test's direction.
        assumptions: What these bounds rest on, beyond what the plain bounds do.
        notes: Why a direction is None.
        headline: Both bounds for all genes, in one sentence. None if there is neither.
    """

    min_effect: float
    up: Bounds | None
    down: Bounds | None
    assumptions: list[str]
    notes: list[str]
    headline: str | None

    @classmethod
    def of(cls, bounds: Bounds, min_effect: float) -> Self:
        """Derive the directed bounds from the plain `bounds`, in each direction that the test can serve."""
        by_direction = {}
        notes = []
        for direction in ("up", "down"):
            try:
                by_direction[direction] = bounds.directed(direction, min_effect)
            except UnavailableError as error:
                notes.append(f"{error} So `up` and `down` are empty where they do not apply.")
        if not by_direction:
            return cls(min_effect, up=None, down=None, assumptions=[], notes=notes, headline=None)

        return cls(
            min_effect,
            up=by_direction.get("up"),
            down=by_direction.get("down"),
            assumptions=Directed().assumptions(basis_of(bounds).facts),
            notes=notes,
            headline=_directed_headline(bounds, by_direction, min_effect),
        )


def _directed_headline(plain: Bounds, by_direction: dict[str, Bounds], min_effect: float) -> str:
    """Say in one sentence how many genes truly go in each direction, and what that presumes.

    `by_direction` has the directed bounds under "up", "down" or both.
    """
    facts = basis_of(plain).facts
    clauses = []
    for direction, directed in by_direction.items():
        discoveries = directed.discoveries()
        predicate = Directed(direction, min_effect).in_words(facts, plural=discoveries != 1)
        if discoveries:
            clauses.append(f"at least {discoveries:,} {predicate}")
        else:
            clauses.append(f"none can be certified to {predicate}")
    opening = f"If {presumption(facts)}, with {confidence(plain.alpha, approximate=True)} confidence"
    return f"{opening} {', and '.join(clauses)}."
