"""What the figures and the page of one contrast are made from.

A contrast's bounds up and down, at the size that its configuration asks for.

Where the bound for all genes comes from. `markup/scripts/counting.js` finds the same for any selection.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from marasca.arrays import Flags, Floats, Integers
from marasca.bounds.bounds import Bounds, facts_of
from marasca.bounds.claims import claim_assumptions
from marasca.bounds.genesets.family import THRESHOLDS
from marasca.diagnostics.overview import Overview
from marasca.errors import UnavailableError
from marasca.facts import Claim, Facts
from marasca.report.across import Found, FoundSet
from marasca.report.page_evidence import ClaimEvidence, FocusSets
from marasca.report.summary import Summary
from marasca.report.wording import claim_in_words, confidence, presumption


@dataclass(frozen=True, eq=False)
class Results:
    """The contents of `summary.json`, `genes.tsv`, `band.tsv`, `sets/*.tsv` and `critical_values.tsv`.

    What the method cannot give is `None` in `summary`, and a missing value in a table.

    Attributes:
        facts: Those of the bounds.
        categories: At α and at ½, for `ranked_genes`.
        members: For each set of each collection, its ascending positions in `ranked_genes`.
        overview: Of the samples, where the p-values come from a matrix.
        focus: Where there is one, a bound is the larger of those from `categories` and from these sets.
        claims: Where the bounds have a direction.
    """

    summary: Summary
    genes: pd.DataFrame
    band: pd.DataFrame
    sets: dict[str, pd.DataFrame]
    critical_values: Floats | None
    facts: Facts
    categories: tuple[Integers, Integers] | None
    members: dict[str, dict[str, Integers]]
    overview: Overview | None = None
    focus: FocusSets | None = None
    claims: ClaimEvidence | None = None

    @property
    def confidence(self) -> str:
        return confidence(self.summary.alpha, self.summary.approximate)

    @cached_property
    def ranked_genes(self) -> pd.DataFrame:
        """The genes from the smallest p-value up, so that the first n rows are the top list of size n."""
        return self.genes.sort_values("rank", kind="stable")

    @cached_property
    def single(self) -> Flags:
        """Which of `ranked_genes` are certified singly. A focus set can certify one and not another before it."""
        return self.focus.single if self.focus else np.arange(len(self.genes)) < self.summary.single_genes

    def found_sets(self) -> Found:
        columns = ["set", "description", "tested", "discoveries", "folded_under"]
        found = {name: table[table["discoveries"] > 0] for name, table in self.sets.items()}
        return {name: list(map(FoundSet, *(rows[key].tolist() for key in columns))) for name, rows in found.items()}

    def informative_size(self) -> int:
        """The length of the top list at which the bound has all but levelled off."""
        bound = self.band["discoveries"].to_numpy()
        return int((bound >= 0.98 * bound[-1]).argmax()) + 1 if bound[-1] else 80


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


@dataclass(frozen=True)
class CurveOrigin:
    """The u at which #{p that pass k_u} − u + 1 is largest."""

    rank: int
    passing: int
    critical: float
    found: int


@dataclass(frozen=True)
class SetOrigin:
    """`passing` genes of a focus set have p < 1 / `denominator`. The set of all genes has no `label`."""

    label: str | None
    denominator: int
    passing: int
    allowance: int


def curve_origin(results: Results) -> CurveOrigin | None:
    """None where the curve certifies nothing."""
    if results.categories is None or results.critical_values is None:
        return None
    categories = results.categories[0]
    last = int((np.arange(len(categories)) - categories).argmax())
    rank = int(categories[last])
    if rank > last + 1:
        return None
    return CurveOrigin(rank, last + 1, float(results.critical_values[rank - 1]), last + 2 - rank)


def set_origin(results: Results) -> SetOrigin | None:
    """None unless a focus set gives more than the curve."""
    focus, curve = results.focus, curve_origin(results)
    if focus is None or results.summary.discoveries == (curve.found if curve else 0):
        return None
    cells, passing = focus.cells[0], np.empty_like(focus.cells[0].allowances)
    for grade in np.unique(cells.grades):
        counts = focus.members.reduce(np.add, (focus.grades[focus.members.members] >= grade).astype(np.int64), 0)
        passing[cells.grades == grade] = counts[cells.sets[cells.grades == grade]]
    best = np.lexsort((passing, cells.allowances - passing))[0]
    denominator = round(1 / THRESHOLDS[cells.grades[best] - 1])
    return SetOrigin(focus.labels[cells.sets[best]], denominator, int(passing[best]), int(cells.allowances[best]))
