"""Write a contrast's tables, figures and page beside its intermediates, and make room for them in its folder."""

import shutil
from pathlib import Path

from marasca import analysis
from marasca.bounds.bounds import Bounds, basis_of, load
from marasca.io.genes.id_column import KnownLater
from marasca.report.folder import result_names, write_results
from marasca.report.summary import BOUNDS, StudyAlpha
from marasca.statistics.prepared import MATRIX, Observation
from marasca.study.job import ContrastJob
from marasca.study.steps.prepare import COLUMN_CHOICES
from marasca.study.validation import Validation


def run(job: ContrastJob) -> None:
    prepared = job.verified(job.files.prepared, job.options, ignoring=[MATRIX])
    calibrated = job.verified(job.files.calibrated, job.options)
    job.require_common_origin(prepared, calibrated)
    with job.making(job.files.rendered, calibrated.origins) as folder:
        _render(job, folder)
        # Snakemake deletes the earlier results just before `report` starts. This is the last chance to save an edit.
        results = {f"{job.name}/{name}": folder / name for name in result_names(job.config.gene_sets)}
        job.receipts().make_room(job.name, results)


def _render(job: ContrastJob, folder: Path) -> None:
    observation = Observation.load(job.files.prepared)
    validation = Validation(job.config, job.source)
    doubts = validation.column_warnings(job.name, KnownLater.load(job.files.prepared / COLUMN_CHOICES))
    validation.match_gene_sets(job.name, observation, doubts)
    validation.conclude()

    bounds = load(job.files.calibrated / BOUNDS)
    if doubts:
        bounds = Bounds(basis_of(bounds).with_earlier_warnings(doubts))
        bounds.save(folder / BOUNDS)
    else:
        shutil.copyfile(job.files.calibrated / BOUNDS, folder / BOUNDS)

    collections = {name: (source.path, validation.collections[name]) for name, source in job.config.gene_sets.items()}
    results = analysis.results(
        job.name,
        bounds,
        observation,
        collections,
        study_alpha=_study_alpha(job),
        min_effect=job.contrast.options().min_effect,
    )
    write_results(results, observation.dropped, folder)


def _study_alpha(job: ContrastJob) -> StudyAlpha | None:
    """Give the α of the whole study, if it is divided over the contrasts, and whether any of them is approximate."""
    if not job.sharing_alpha:
        return None
    is_approximate = any(Observation.load(folder).facts.approximate for folder in job.sharing_alpha)
    return StudyAlpha(job.options[job.step]["shared_alpha"]["alpha"], is_approximate)
