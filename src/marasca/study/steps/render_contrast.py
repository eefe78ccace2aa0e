"""The step that writes a contrast's tables, figures and page under `.work/`. `report` then puts them in place.

It reads the folders of two earlier steps. `prepared` has the *observation*: each gene's own test. `calibrated` has the
*bounds*, which give a lower confidence bound on the number of truly differential genes in any set.
"""

import shutil
from pathlib import Path

from marasca import analysis
from marasca.bounds.bounds import Bounds, basis_of, load
from marasca.io.genes.id_column import KnownLater
from marasca.report.folder import write_folder
from marasca.report.summary import BOUNDS_FILE, StudyAlpha
from marasca.statistics.prepared import MATRIX, Observation
from marasca.study.job import ContrastJob
from marasca.study.steps.prepare import COLUMN_CHOICES
from marasca.study.validation import Validation


def run(job: ContrastJob) -> None:
    """Fill the contrast's `rendered` folder, and rename any earlier result that the user has edited, to keep it."""
    # A record says what a folder was made from. Both folders must come from the same input files.
    prepared_record = job.verify(job.files.prepared, job.options, ignoring=[MATRIX])
    calibrated_record = job.verify(job.files.calibrated, job.options)
    job.require_common_origin(prepared_record, calibrated_record)
    with job.making(job.files.rendered, earlier=calibrated_record.origins) as folder:
        _render(job, folder)
        # Snakemake deletes the earlier results just before `report` starts. This is the last chance to save an edit.
        job.receipts().make_room(job.name, job.results_in(folder))


def _render(job: ContrastJob, folder: Path) -> None:
    """Read the gene sets, and write all of the contrast's results into a folder.

    Raises InputError if a file of gene sets cannot be read, or if none of its genes matches where some should.
    """
    observation = Observation.load(job.files.prepared)
    validation = Validation(job.config, job.source)
    # `prepare` noted which column it took for the gene IDs. The gene sets may show that it was the wrong one.
    column_choices = KnownLater.load(job.files.prepared / COLUMN_CHOICES)
    column_warnings = validation.column_warnings(job.name, column_choices)
    validation.match_gene_sets(job.name, observation, column_warnings)
    validation.conclude()

    bounds = load(job.files.calibrated / BOUNDS_FILE)
    if column_warnings:  # They arise only with the gene sets, so the saved bounds do not have them yet.
        bounds = Bounds(basis_of(bounds).with_earlier_warnings(column_warnings))
        bounds.save(folder / BOUNDS_FILE)
    else:
        shutil.copyfile(job.files.calibrated / BOUNDS_FILE, folder / BOUNDS_FILE)

    collections = {name: (source.path, validation.collections[name]) for name, source in job.config.gene_sets.items()}
    options = job.contrast.options()
    results = analysis.results(
        job.name,
        bounds,
        observation,
        collections,
        study_alpha=_study_alpha(job),
        min_effect=options.min_effect,
        label_genes=options.label_genes,
    )
    write_folder(results, observation.dropped, folder, job.config.figure_format)


def _study_alpha(job: ContrastJob) -> StudyAlpha | None:
    """Give the α of the whole study, and whether any contrast's confidence is only approximate.

    Gives None unless α is divided over the contrasts.
    """
    if not job.sharing_alpha:
        return None
    is_approximate = any(Observation.load(folder).facts.approximate for folder in job.sharing_alpha)
    shared_alpha = job.options[job.step]["shared_alpha"]
    return StudyAlpha(alpha=shared_alpha["alpha"], approximate=is_approximate)
