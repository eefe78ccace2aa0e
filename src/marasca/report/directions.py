"""A contrast's bounds on the genes that truly go up and on those that truly go down, as its results show them.

A *bound* is a lower confidence bound on a set's number of truly differential genes, its *discoveries*. The *plain*
bounds ignore direction. A directed bound counts only genes whose true effect has one sign and exceeds `min_effect`.
*Up* and *down* name the two signs. A reader is given the words of the kind of design, which differ for an interaction.
"""

from dataclasses import dataclass
from typing import Self

from marasca.bounds.bounds import Bounds, basis_of
from marasca.bounds.claim_words import words_for
from marasca.bounds.claims import Directed
from marasca.errors import UnavailableError
from marasca.facts import Facts
from marasca.wording import confidence


@dataclass(frozen=True)
class Directions:
    """A contrast's bounds on the genes that truly go up, and on those that truly go down, by more than `min_effect`.

    Attributes:
        min_effect: The size that a true effect must exceed, in the effects' units. With 0, only its sign matters.
        up, down: The bounds in each direction. None where they cannot be had, as against a one-sided test's direction.
        assumptions: What these bounds rest on, beyond what the plain bounds do.
        notes: Why a direction is None.
        headline: Both bounds for all genes, in words. None if there is neither.
        labels: The word that a reader is shown for "up" and for "down". None if there is neither bound.
    """

    min_effect: float
    up: Bounds | None
    down: Bounds | None
    assumptions: list[str]
    notes: list[str]
    headline: str | None
    labels: dict[str, str] | None = None

    @classmethod
    def of(cls, bounds: Bounds, min_effect: float) -> Self:
        """Derive the directed bounds from the plain `bounds`, in each direction that the test can serve."""
        by_direction = {}
        notes = []
        for direction in ("up", "down"):
            try:
                by_direction[direction] = bounds.directed(direction, min_effect)
            except UnavailableError as error:
                notes.append(f"{error} The columns `up` and `down` are left empty where they do not apply.")
        if not by_direction:
            return cls(min_effect, up=None, down=None, assumptions=[], notes=notes, headline=None)

        facts = basis_of(bounds).facts
        return cls(
            min_effect,
            up=by_direction.get("up"),
            down=by_direction.get("down"),
            assumptions=Directed().assumptions(facts),
            notes=notes,
            headline=_directed_headline(bounds, by_direction, min_effect),
            labels=words_for(facts).labels,
        )


def direction_caveat(alpha: float, facts: Facts) -> str:
    """Give the confidence of the bounds on direction and what it assumes, in a phrase for a figure."""
    return f"{confidence(alpha, approximate=True)} confidence, assuming that {words_for(facts).presumption}"


def _directed_headline(plain: Bounds, by_direction: dict[str, Bounds], min_effect: float) -> str:
    """Say how many genes truly go in each direction, and explain the words if they need it.

    `by_direction` has the directed bounds under "up", "down" or both. What they assume is left to `assumptions`.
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
    level = f"{confidence(plain.alpha, approximate=True)} confidence"
    # It follows the sentence on the genes at FDR 5%, and must not be read as a claim about those.
    sentence = f"Of all tested genes, {', and '.join(clauses)} ({level})."
    return " ".join([sentence, *words_for(facts).explanation])
