"""Write everything that goes in a contrast's folder, and put it in place."""

import json
import shutil
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from marasca.atomic import write_text
from marasca.bounds.bounds import Bounds, load, ranked_categories
from marasca.bounds.closures.base import UnavailableError
from marasca.bounds.genesets.matching import matched_positions
from marasca.io.gene_sets import GeneSets, read_gene_sets
from marasca.report.content import Results
from marasca.report.pages import write_report
from marasca.statistics.observation import Observation
from marasca.study.results.receipts import Receipts
from marasca.study.results.summary import BOUNDS, SUMMARY, StudyLevel, summarise
from marasca.study.results.tables import write_table
from marasca.study.stamps import stamped_folder, whole_folder
from marasca.study.study import Study

_GENE_COLUMNS = ["gene", "effect", "statistic", "p_value", "rank", "p_adjusted"]


def run(study: Study, name: str, *, threads: int = 1) -> None:
    task, files = study.prepared_task(name), study.files
    observation = Observation.load(whole_folder(files.prepared(task.slug), task.keys.prepare, study.checksums))
    saved = whole_folder(files.calibrated(task.slug), task.keys.calibrate, study.checksums) / BOUNDS
    bounds = load(saved)
    collections = {
        name: (source.path, read_gene_sets(**source.model_dump())) for name, source in study.config.gene_sets.items()
    }
    study.confirm_unchanged(task, [source.path for source in study.config.gene_sets.values()])

    results = assemble(task.name, bounds, observation, collections, study.config.study_level)
    critical = pd.Series(results.critical_values, range(results.summary["genes"]), dtype=float)
    staged = files.staged(task.slug)
    with stamped_folder(staged, task.keys.report) as folder:
        write_table(results.genes, folder / "genes.tsv")
        write_table(results.band, folder / "band.tsv")
        write_table(observation.dropped, folder / "dropped.tsv")
        write_table(
            pd.DataFrame({"rank": critical.index + 1, "critical_value": critical}), folder / "critical_values.tsv"
        )
        for collection, table in results.sets.items():
            write_table(table, folder / "sets" / f"{collection}.tsv")
        write_text(folder / SUMMARY, json.dumps(results.summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n")
        shutil.copyfile(saved, folder / BOUNDS)
        write_report(results, folder)
    written = sorted(path for path in staged.rglob("*") if path.is_file())
    Receipts(study).install(name, {f"{name}/{path.relative_to(staged).as_posix()}": path for path in written})


def assemble(
    contrast: str,
    bounds: Bounds,
    observation: Observation,
    collections: Mapping[str, tuple[Path, GeneSets]],
    study_level: StudyLevel | None = None,
) -> Results:
    """Each collection comes with the file that it was read from."""
    details, band = bounds.details, bounds.band()
    genes = bounds.genes().join(observation.observed[["effect", "statistic"]], on="gene")[_GENE_COLUMNS]
    ranked = pd.Index(band["gene"])
    sets, members, notes, warnings = {}, {}, [], []
    for name, (path, collection) in collections.items():
        sets[name] = bounds.sets(collection)
        members[name] = matched_positions(ranked, collection, details.get("lookalikes", ()))
        notes += [*collection.notes, *(f"{path}: {note}" for note in sets[name].attrs["notes"])]
        warnings += [*collection.warnings, *(f"{path}: {warning}" for warning in sets[name].attrs["warnings"])]
    summary = summarise(
        contrast,
        bounds,
        sets,
        study_level=study_level,
        dropped=len(observation.dropped),
        notes=notes,
        warnings=warnings,
    )
    try:
        critical_values = bounds.critical_values
    except UnavailableError:
        critical_values = None
    return Results(summary, genes, band, sets, critical_values, details, ranked_categories(bounds), members)
