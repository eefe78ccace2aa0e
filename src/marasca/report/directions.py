"""A contrast's bounds up and down, at the size that its configuration asks for."""

from dataclasses import dataclass
from typing import Self

from marasca.bounds.bounds import Bounds, facts_of
from marasca.bounds.closures.base import UnavailableError
from marasca.bounds.effects import claim_assumptions
from marasca.facts import Claim
from marasca.report.claims import claim_in_words, presumption
from marasca.report.numbers import confidence


@dataclass(frozen=True)
class Directions:
    """A direction that the test cannot serve is None, and `notes` say why."""

    min_effect: float
    up: Bounds | None
    down: Bounds | None
    assumptions: list[str]
    notes: list[str]
    headline: str | None

    @classmethod
    def of(cls, bounds: Bounds, min_effect: float) -> Self:
        facts, served, notes = facts_of(bounds)[0], {}, []
        for direction in ("up", "down"):
            try:
                served[direction] = bounds.directed(direction, min_effect)
            except UnavailableError as error:
                notes.append(f"{error} So `up` and `down` are empty where they do not apply.")
        if not served:
            return cls(min_effect, None, None, [], notes, None)
        parts = []
        for direction, directed in served.items():
            found = directed.discoveries()
            said = claim_in_words(Claim(direction, min_effect), facts, plural=found != 1)
            parts.append(f"at least {found:,} {said}" if found else f"none can be certified to {said}")
        presumed = presumption(facts)
        headline = f"If {presumed}, with {confidence(bounds.alpha, True)} confidence {', and '.join(parts)}."
        return cls(min_effect, served.get("up"), served.get("down"), claim_assumptions(facts), notes, headline)
