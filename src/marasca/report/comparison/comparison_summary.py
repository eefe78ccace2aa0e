"""The summary of a comparison of two contrasts, which is kept as its `summary.json`, and the names of its files.

A *way* is "up", "down" or "unchanged", and a *pattern* is a way for each contrast. A *bound*, or a number of
*discoveries*, is a lower confidence bound on the number of genes that truly follow a pattern.

The command line and the page that sums up a study read this, and must start quickly. So it must not import pandas.
"""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from marasca.report.figure_formats import with_figure_format
from marasca.report.summary import BOUNDS_FILE, SUMMARY_FILE
from marasca.wording import confidence

UNCHANGED = "unchanged"

# The ways in the order in which they lie along an axis of effects.
ASCENDING_WAYS = ("down", UNCHANGED, "up")

PATTERNS_TABLE = "patterns.tsv"
PATTERNS_FIGURE = "patterns.png"


def comparison_result_names(collections: Iterable[str], figure_format: str) -> list[str]:
    """List the results of a comparison, as paths within its folder. `collections` names the files of gene sets."""
    sets = [f"sets/{name}.tsv" for name in collections]
    names = [PATTERNS_TABLE, *sets, SUMMARY_FILE, PATTERNS_FIGURE, "report.html"]
    return [*with_figure_format(names, figure_format), BOUNDS_FILE]


@dataclass(frozen=True)
class Way:
    """What a reader is told of one way in one contrast: a `label` such as "up", and its `size` in words, or ""."""

    label: str
    size: str

    @property
    def in_full(self) -> str:
        """The label, with any size in brackets."""
        return f"{self.label} ({self.size})" if self.size else self.label


@dataclass(frozen=True)
class Cell:
    """One row of `patterns.tsv`: the way in the `first` contrast and in the `second`, with their bound.

    The numbers are None where a contrast cannot give them, as against the direction of a one-sided test.
    """

    first: str
    second: str
    discoveries: int | None
    estimate: int | None

    @property
    def kind(self) -> str:
        """The sort of pattern, which decides its colour: "up", "down" or "unchanged" in both, "opposite", or "one"."""
        if self.first == self.second:
            return self.first
        return "one" if UNCHANGED in (self.first, self.second) else "opposite"


@dataclass(frozen=True, kw_only=True)
class ComparisonSummary:
    """The contents of a comparison's `summary.json`. The fields are its keys, and are kept for good.

    Attributes:
        contrasts: The names of the first and the second.
        descriptions: What each of them compares.
        headline: The bound on the genes that are differential in both, in words.
        approximate: Whether that bound's confidence is approximate. That of the patterns always is.
        genes: How many both contrasts tested.
        discoveries, estimate: The bound on those that are differential in both, and that bound at α = ½.
        min_effect, max_effect: Up and down are by more than the first, and unchanged is within ± the second.
        ways: For each contrast, the words for each way.
    """

    comparison: str
    contrasts: list[str]
    descriptions: list[str]
    headline: str
    alpha: float
    approximate: bool
    genes: int
    discoveries: int
    estimate: int
    min_effect: float
    max_effect: float | None
    patterns: list[Cell]
    ways: list[dict[str, Way]]
    assumptions: list[str]
    warnings: list[str]
    notes: list[str]
    version: str

    @property
    def description(self) -> str:
        """The two contrasts' names."""
        return " and ".join(self.contrasts)

    @property
    def drawn_ways(self) -> list[str]:
        """The ways that the grid has, from down to up."""
        return [way for way in ASCENDING_WAYS if way in self.ways[0]]

    def cell(self, first: str, second: str) -> Cell:
        """Give the cell of one pattern."""
        return next(cell for cell in self.patterns if (cell.first, cell.second) == (first, second))

    @property
    def patterns_headline(self) -> str:
        """The patterns that have discoveries, in one sentence."""
        level = f"{confidence(self.alpha, approximate=True)} confidence"
        clauses = []
        for cell in self.patterns:
            if cell.discoveries:
                verb = "is" if cell.discoveries == 1 else "are"
                clauses.append(f"at least {cell.discoveries:,} {verb} {self.in_words(cell)}")
        if not clauses:
            return f"No pattern of directions can be certified for any gene with {level}."
        return f"With {level}, {'; '.join(clauses)}."

    def in_words(self, cell: Cell) -> str:
        """Name a cell's pattern, as in "up in both", or "up in early and unchanged in late"."""
        first_label, second_label = self.ways[0][cell.first].in_full, self.ways[1][cell.second].in_full
        if first_label == second_label:
            return f"{first_label} in both"
        return f"{first_label} in {self.contrasts[0]} and {second_label} in {self.contrasts[1]}"

    def text(self) -> str:
        """Write it as the JSON of `summary.json`."""
        return json.dumps(asdict(self), indent=2, ensure_ascii=False, allow_nan=False) + "\n"

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a comparison's `summary.json`."""
        content = json.loads(path.read_bytes())
        content["patterns"] = [Cell(**cell) for cell in content["patterns"]]
        content["ways"] = [{way: Way(**words) for way, words in ways.items()} for ways in content["ways"]]
        return cls(**content)
