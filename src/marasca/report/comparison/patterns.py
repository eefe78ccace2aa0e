"""The grid of two contrasts: how many genes go up, go down or stay unchanged in the one, and what they do in the other.

A *way* is "up", "down" or "unchanged", and a *pattern* is a way for each of the two contrasts. A pattern's *bound*, or
its *discoveries*, is a lower confidence bound on the number of genes that truly follow it. The bounds of all patterns
hold together, for every selection of genes. A `Basis` is all that one `Bounds` rests on.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple, Self

from marasca.bounds.basis import Basis
from marasca.bounds.claim_words import limit_in_words, size_in_words, sizes_are_folds, words_for
from marasca.bounds.claims import Claim, Directed, Unchanged, one_sided_direction
from marasca.bounds.joint import JointBasis
from marasca.errors import prefixed_errors
from marasca.facts import Facts
from marasca.report.comparison.comparison_summary import UNCHANGED, Cell, Way

Pattern = tuple[str, str]


class Sizes(NamedTuple):
    """What the ways mean. Up and down are by more than `min_effect`, and unchanged is within ±`max_effect`, if set."""

    min_effect: float = 0.0
    max_effect: float | None = None

    def claims(self) -> dict[str, Claim]:
        """Give the claim of each way that the grid has."""
        claims: dict[str, Claim] = {way: Directed(way, self.min_effect) for way in ("up", "down")}
        if self.max_effect is not None:
            claims[UNCHANGED] = Unchanged(self.max_effect)
        return claims

    def claims_served(self, facts: Facts) -> dict[str, Claim]:
        """Give those of the claims that are asked of a contrast: a one-sided test is not asked for the other way."""
        other_way = {"up": "down", "down": "up", None: None}[one_sided_direction(facts)]
        return {way: claim for way, claim in self.claims().items() if way != other_way}


@dataclass(frozen=True, eq=False)
class Grid:
    """The joint bounds of every pattern of two contrasts.

    Attributes:
        contrasts: The two plain bases, by name.
        joint: By pattern, the basis of its bounds. One that a one-sided test cannot serve is left out.
    """

    contrasts: Mapping[str, Basis]
    alpha: float
    sizes: Sizes
    joint: dict[Pattern, JointBasis]

    @classmethod
    def of(cls, contrasts: Mapping[str, Basis], alpha: float, sizes: Sizes) -> Self:
        """Join two contrasts in every pattern. It raises an `InputError` if one cannot serve a way, or half of α."""
        by_way = {}
        for name, plain in contrasts.items():
            with prefixed_errors(f"{name}: "):
                by_way[name] = {way: plain.for_claim(claim) for way, claim in sizes.claims_served(plain.facts).items()}
        first, second = contrasts
        joint = {}
        for first_way, second_way in product(by_way[first], by_way[second]):
            parts = {first: by_way[first][first_way], second: by_way[second][second_way]}
            joint[first_way, second_way] = JointBasis.of(parts, alpha)
        return cls(contrasts, alpha, sizes, joint)

    @property
    def any_pattern(self) -> JointBasis:
        """The basis of one pattern. All have the same genes, in the same order, and the same warnings."""
        return next(iter(self.joint.values()))

    def cells(self, selection: Any = None) -> list[Cell]:
        """Give the bound and the estimate of every pattern, among some genes or all. What is not served is None."""
        cells = []
        for first, second in product(self.sizes.claims(), repeat=2):
            basis = self.joint.get((first, second))
            if basis is None:
                cells.append(Cell(first, second, discoveries=None, estimate=None))
                continue
            discoveries = basis.discoveries(selection, self.alpha)
            cells.append(Cell(first, second, discoveries, basis.estimate_if_any(selection)))
        return cells

    def ways_in_words(self) -> list[dict[str, Way]]:
        """Say, for each of the two contrasts, what each way is called and how large a change it stands for."""
        return [self._ways_of(plain.facts) for plain in self.contrasts.values()]

    def _ways_of(self, facts: Facts) -> dict[str, Way]:
        """Word one contrast's ways for a heading. A size that is no fold change is a bare number, to keep it short."""
        words = words_for(facts)
        min_effect, max_effect = self.sizes
        least = size_in_words(min_effect, facts)
        if least and not sizes_are_folds(facts):
            least = f"by more than {min_effect:.15g}"
        ways = {way: Way(words.labels[way], least) for way in ("up", "down")}
        if max_effect is not None:
            most = limit_in_words(max_effect, facts) if sizes_are_folds(facts) else f"within ±{max_effect:.15g}"
            ways[UNCHANGED] = Way(words.unchanged_label, most)
        return ways
