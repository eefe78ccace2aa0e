"""Write a contrast's tables, figures and page beside its intermediates, and make room for them in its folder."""

import shutil
from pathlib import Path

from marasca.bounds.bounds import load, with_warnings
from marasca.io.genes.id_column import KnownLater
from marasca.report.folder import result_names, write_results
from marasca.report.summary import BOUNDS, StudyAlpha
from marasca.statistics.observation import Observation
from marasca.statistics.prepared import MATRIX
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
        bounds = with_warnings(bounds, doubts)
        bounds.save(folder / BOUNDS)
    else:
        shutil.copyfile(job.files.calibrated / BOUNDS, folder / BOUNDS)

    collections = {name: (source.path, validation.collections[name]) for name, source in job.config.gene_sets.items()}
    study_alpha = job.options[job.step]["study_alpha"]
    write_results(
        folder,
        job.name,
        bounds,
        observation,
        collections,
        study_alpha=StudyAlpha(*study_alpha) if study_alpha else None,
        min_effect=job.contrast.min_effect,
    )
