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
from marasca.bounds.basis import Basis, MatchedSets
from marasca.bounds.bounds import Bounds, basis_of
from marasca.bounds.claims import Directed, presumption
from marasca.bounds.genesets.family import THRESHOLDS
from marasca.bounds.tables import set_table
from marasca.bounds.ties import ESTIMATE_ALPHA
from marasca.diagnostics.overview import Overview
from marasca.errors import UnavailableError
from marasca.facts import Facts
from marasca.report.across import Found, FoundSet
from marasca.report.page_evidence import ClaimEvidence, FocusSets
from marasca.report.summary import Summary
from marasca.report.wording import confidence

GENE_COLUMNS = ["gene", "effect", "statistic", "p_value", "rank", "p_adjusted"]  # Those of `genes.tsv`.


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
        facts, served, notes = basis_of(bounds).facts, {}, []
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
            said = Directed(direction, min_effect).in_words(facts, plural=found != 1)
            parts.append(f"at least {found:,} {said}" if found else f"none can be certified to {said}")
        presumed = presumption(facts)
        headline = f"If {presumed}, with {confidence(bounds.alpha, True)} confidence {', and '.join(parts)}."
        return cls(min_effect, served.get("up"), served.get("down"), Directed().assumptions(facts), notes, headline)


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


def full_set_table(basis: Basis, sets: MatchedSets, directions: Directions) -> pd.DataFrame:
    """Give the table of `Bounds.sets` with the columns that a result folder adds: `up`, `down` and `folded_under`."""
    from marasca.bounds.genesets.folding import fold

    table = set_table(basis, sets)
    place_by_name = {name: place for place, name in enumerate(sets.names)}
    places = [place_by_name[name] for name in table["set"]]  # The table is sorted, and `sets` is not.
    for column, directed in (("up", directions.up), ("down", directions.down)):
        if directed is None:
            table[column] = pd.array([None] * len(places), dtype="Int64")
        else:
            claimed = basis_of(directed)
            discoveries = claimed.closure.discoveries(claimed.renumbered(sets.members, basis), claimed.alpha)
            table[column] = pd.array(discoveries[places], dtype="Int64")

    members = sets.members.split()
    rows_above = fold([members[place] for place in places], table["discoveries"].to_numpy())
    names = table["set"].tolist()
    table["folded_under"] = pd.Series([None if row < 0 else names[row] for row in rows_above], dtype=object)
    return table


def ranked_categories(basis: Basis) -> tuple[Integers, Integers] | None:
    """Give each gene's category by rank, for the bound and for the estimate; None where the method has no curve.

    A gene's category is the first rank whose critical value its p-value passes.
    """
    for_bound, for_estimate = basis.closure.curve_at(basis.alpha), basis.closure.curve_at(ESTIMATE_ALPHA)
    if for_bound is None or for_estimate is None:
        return None
    (curve, alpha), (_, estimate_alpha) = for_bound, for_estimate
    return curve.categories(alpha), curve.categories(estimate_alpha)
