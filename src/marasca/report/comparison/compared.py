"""All that is shown of a comparison of two contrasts, in the form from which its tables, figure and page are made.

A *way* is "up", "down" or "unchanged", and a *pattern* is a way for each contrast. A *bound* is a lower confidence
bound on the number of a set's genes that truly follow a pattern. A `Basis` is all that one `Bounds` rests on, and knows
a gene by its *rank*. Here genes are numbered by their rank in `both`, which goes by the larger of their two p-values.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import marasca
from marasca.arrays import Integers
from marasca.bounds.basis import Basis, MatchedSets
from marasca.bounds.claim_words import words_for
from marasca.bounds.joint import JointBasis
from marasca.bounds.tables import folded_under
from marasca.bounds.ties import ESTIMATE_ALPHA
from marasca.io.gene_sets import GeneSets
from marasca.report.comparison.comparison_summary import ComparisonSummary
from marasca.report.comparison.patterns import Grid, Pattern, Sizes
from marasca.report.set_titles import SetTitle, set_titles
from marasca.report.summary import joint_headline

SET_COLUMNS = ["set", "description", "tested", "up", "down", "opposite"]  # Those of `sets/*.tsv`.

# The patterns whose bounds add up to each column. They may be added, since no gene follows two of them.
_PATTERNS_BY_COLUMN: dict[str, list[Pattern]] = {
    "up": [("up", "up")],
    "down": [("down", "down")],
    "opposite": [("up", "down"), ("down", "up")],
}

_OWN_CONFIDENCE = "The confidence is for this comparison alone. It does not also cover each contrast's own bounds."
_STUDY_CONFIDENCE = (
    "The study's contrasts share the error rate α. This comparison uses no more of it than its two contrasts do "
    "already, so the study's confidence covers it too."
)


@dataclass(frozen=True, eq=False)
class ComparedSets:
    """One collection of gene sets in a comparison.

    Attributes:
        table: A row for each set, best first. Beside the `SET_COLUMNS` it has `size`, which counts untested genes too;
            `tdp`, the share of `tested` that the three bounds add up to; and `folded_under`, a better set that rests
            on the same genes, or None.
        members: By each set's name, the numbers of its genes, ascending.
        titles: By each set's name, what a reader is shown in its place.
    """

    table: pd.DataFrame
    members: dict[str, Integers]
    titles: dict[str, SetTitle]


@dataclass(frozen=True, eq=False)
class Compared:
    """The results of one comparison. `both` bounds the genes that are differential in both contrasts."""

    summary: ComparisonSummary
    both: JointBasis
    grid: Grid
    collections: dict[str, ComparedSets]


def compare(
    name: str,
    contrasts: Mapping[str, Basis],
    collections: Mapping[str, tuple[Path, GeneSets]],
    *,
    alpha: float,
    sizes: Sizes,
    within_study_alpha: bool = False,
) -> Compared:
    """Gather all that is shown of the comparison with this name.

    Args:
        contrasts: The plain bases of the first and the second contrast, by name.
        collections: By name, the file that each collection was read from, and its gene sets.
        within_study_alpha: Whether α is divided over the study's contrasts, and `alpha` was chosen to add nothing.
    """
    both = JointBasis.of(contrasts, alpha)
    grid = Grid.of(contrasts, alpha, sizes)

    compared_sets, notes, warnings = {}, [], []
    for collection, (path, gene_sets) in collections.items():
        matched = both.match(gene_sets)
        compared_sets[collection] = ComparedSets(
            table=_set_table(matched, both, grid),
            members=dict(zip(matched.names, matched.members.split(), strict=True)),
            titles=set_titles(gene_sets, gene_sets.descriptions),
        )
        notes += [f"{path}: {note}" for note in matched.overlap.notes]
        warnings += [f"{path}: {warning}" for warning in matched.overlap.warnings]

    scope = _STUDY_CONFIDENCE if within_study_alpha else _OWN_CONFIDENCE
    summary = _summarise(name, both, grid, scope=scope, notes=notes, warnings=warnings)
    return Compared(summary, both, grid, compared_sets)


def _summarise(
    name: str, both: JointBasis, grid: Grid, *, scope: str, notes: Sequence[str], warnings: Sequence[str]
) -> ComparisonSummary:
    """Make the summary. `scope` says what its confidence covers, and the `notes` and `warnings` are on gene sets."""
    facts = both.facts_at_alpha()
    discoveries = both.discoveries(None, both.alpha)
    of_claims = [sentence for pattern in grid.joint.values() for sentence in pattern.claim_assumptions()]
    explanations = [sentence for plain in grid.contrasts.values() for sentence in words_for(plain.facts).explanation]
    return ComparisonSummary(
        comparison=name,
        contrasts=list(grid.contrasts),
        descriptions=[description_of(contrast, plain) for contrast, plain in grid.contrasts.items()],
        headline=joint_headline(discoveries, len(both.names), both),
        alpha=both.alpha,
        approximate=facts.approximate,
        genes=len(both.names),
        discoveries=discoveries,
        estimate=both.discoveries(None, ESTIMATE_ALPHA),
        min_effect=grid.sizes.min_effect,
        max_effect=grid.sizes.max_effect,
        patterns=grid.cells(),
        ways=grid.ways_in_words(),
        assumptions=list(dict.fromkeys([*facts.assumptions, *of_claims, scope])),
        warnings=[*map(str, facts.warnings), *warnings],
        notes=list(dict.fromkeys([*explanations, *facts.notes, *notes])),
        version=marasca.__version__,
    )


def description_of(name: str, plain: Basis) -> str:
    """Say what a contrast compares, or give its name if that is not recorded."""
    return plain.facts.source.description if plain.facts.source else name


def unserved_set_columns(grid: Grid) -> list[str]:
    """Name the columns of the table of sets that one-sided tests leave without any pattern."""
    return [column for column, patterns in _PATTERNS_BY_COLUMN.items() if not grid.joint.keys() & patterns]


def _set_table(sets: MatchedSets, both: JointBasis, grid: Grid) -> pd.DataFrame:
    """Make the table of `ComparedSets`. The `unserved_set_columns` are empty."""
    tested = sets.members.sizes
    table = pd.DataFrame(
        {
            "set": pd.Series(sets.names, dtype=object),
            "description": pd.Series(sets.descriptions, dtype=object),
            "tested": tested,
        }
    )
    total = np.zeros(len(table), np.int64)
    for column, patterns in _PATTERNS_BY_COLUMN.items():
        served = [grid.joint[pattern] for pattern in patterns if pattern in grid.joint]
        discoveries = np.zeros(len(table), np.int64)
        for basis in served:
            discoveries += basis.closure.discoveries(basis.renumbered(sets.members, both), grid.alpha)
        table[column] = pd.array(discoveries if served else [None] * len(table), dtype="Int64")
        total += discoveries
    table["size"] = sets.sizes
    table["tdp"] = total / np.maximum(tested, 1)

    best_first = np.lexsort((-total, -table["tdp"].to_numpy()))
    table = table.iloc[best_first].reset_index(drop=True)
    table["folded_under"] = folded_under(sets, total, best_first)
    return table
