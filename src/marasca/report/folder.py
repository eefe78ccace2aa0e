"""The files of one contrast's folder, from its bounds.

Result tables as TSV: floats that read back exactly, and text that a spreadsheet will not run.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from marasca.atomic import replacing, write_text
from marasca.report.across import found_text
from marasca.report.summary import BOUNDS, SUMMARY, StudyAlpha, summarise

if TYPE_CHECKING:  # The workflow asks for the files' names without waiting for pandas.
    import pandas as pd

    from marasca.arrays import Integers
    from marasca.bounds.bounds import Bounds
    from marasca.io.gene_sets import GeneSets
    from marasca.report.content import Directions, Results
    from marasca.statistics.observation import Observation


FOUND_SETS = ".found_sets.json"  # For the index. It is no result, and its dot keeps it out of the archive.
_GENE_COLUMNS = ["gene", "effect", "statistic", "p_value", "rank", "p_adjusted"]


def result_names(collections: Iterable[str]) -> list[str]:
    """The files of a contrast's folder: those that `write_results` writes, and the saved bounds."""
    tables = ["genes.tsv", "band.tsv", "dropped.tsv", "critical_values.tsv"]
    sets = [f"sets/{name}.{kind}" for name in collections for kind in ("tsv", "png")]
    return [*tables, *sets, SUMMARY, "band.png", "volcano.png", "report.html", BOUNDS]


def write_results(
    folder: Path,
    contrast: str,
    bounds: Bounds,
    observation: Observation,
    collections: Mapping[str, tuple[Path, GeneSets]],
    study_alpha: StudyAlpha | None = None,
    min_effect: float = 0.0,
) -> None:
    import pandas as pd

    from marasca.report.folder import write_table
    from marasca.report.pages import write_report

    results = assemble(contrast, bounds, observation, collections, study_alpha, min_effect)
    critical = pd.Series(results.critical_values, range(results.summary.genes), dtype=float)
    write_table(results.genes, folder / "genes.tsv")
    write_table(results.band, folder / "band.tsv")
    write_table(observation.dropped, folder / "dropped.tsv")
    write_table(pd.DataFrame({"rank": critical.index + 1, "critical_value": critical}), folder / "critical_values.tsv")
    for name, table in results.sets.items():
        write_table(table, folder / "sets" / f"{name}.tsv")
    write_text(folder / SUMMARY, results.summary.text())
    write_text(folder / FOUND_SETS, found_text(results.found_sets()))
    write_report(results, folder)


def assemble(
    contrast: str,
    bounds: Bounds,
    observation: Observation,
    collections: Mapping[str, tuple[Path, GeneSets]],
    study_alpha: StudyAlpha | None = None,
    min_effect: float = 0.0,
) -> Results:
    """Each collection comes with the file that it was read from."""
    from marasca.bounds.bounds import facts_of, focus_of, ranked_categories
    from marasca.errors import UnavailableError
    from marasca.report.content import Directions, Results
    from marasca.report.page_evidence import ClaimEvidence, FocusSets

    (facts, _), band = facts_of(bounds), bounds.band()
    genes = bounds.genes()[_GENE_COLUMNS]
    directions = Directions.of(bounds, min_effect)
    sets, members, notes, warnings = {}, {}, [], []
    for name, (path, collection) in collections.items():
        sets[name], members[name] = _set_table(bounds, directions, collection)
        notes += [*collection.notes, *(f"{path}: {note}" for note in sets[name].attrs["notes"])]
        warnings += [*collection.warnings, *(f"{path}: {warning}" for warning in sets[name].attrs["warnings"])]
    summary = summarise(
        contrast,
        bounds,
        sets,
        study_alpha=study_alpha,
        dropped=len(observation.dropped),
        notes=notes,
        warnings=warnings,
        directions=directions,
    )
    try:
        critical_values = bounds.critical_values
    except UnavailableError:
        critical_values = None
    categories, closure = ranked_categories(bounds), focus_of(bounds)
    focus = FocusSets.of(closure, bounds.alpha, sets) if closure else None
    overview, claims = observation.overview, ClaimEvidence.of(bounds)
    return Results(summary, genes, band, sets, critical_values, facts, categories, members, overview, focus, claims)


def _set_table(
    bounds: Bounds, directions: Directions, collection: GeneSets
) -> tuple[pd.DataFrame, dict[str, Integers]]:
    """`Bounds.sets` with the columns `up`, `down` and `folded_under`, and each set's ranks by p-value."""
    import pandas as pd

    from marasca.bounds.bounds import discoveries_by_rank, sets_and_members
    from marasca.bounds.genesets.folding import fold

    table, members = sets_and_members(bounds, collection)
    names = table["set"].tolist()
    for column, directed in (("up", directions.up), ("down", directions.down)):
        found = directed and discoveries_by_rank(directed, bounds, [members[name] for name in names])
        table[column] = pd.array([None] * len(names) if found is None else found, dtype="Int64")
    under = fold([members[name] for name in names], table["discoveries"].to_numpy())
    table["folded_under"] = pd.Series([None if row < 0 else names[row] for row in under], dtype=object)
    return table, members


_FORMULA_STARTS = ("=", "+", "-", "@")


def _as_text(value: object) -> object:
    if not isinstance(value, str):
        return value
    line = value.replace("\t", " ").replace("\r", " ").replace("\n", " ")
    return f"'{line}" if line.lstrip().startswith(_FORMULA_STARTS) else line


def write_table(table: pd.DataFrame, path: Path) -> None:
    text = {name: column.map(_as_text) for name, column in table.items() if not pd.api.types.is_numeric_dtype(column)}
    with replacing(path) as scratch:
        table.assign(**text).to_csv(scratch, sep="\t", index=False, na_rep="", lineterminator="\n", encoding="utf-8")
