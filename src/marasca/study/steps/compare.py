"""The step that compares two contrasts, and writes the results under `.work/`. `report_comparison` puts them in place.

It reads each contrast's saved bounds from its *staged* results: a copy under `.work/` that no user edits.
"""

from pathlib import Path

from marasca.bounds.bounds import basis_of, load
from marasca.io.gene_sets import read_gene_sets
from marasca.report.comparison.compared import compare
from marasca.report.comparison.comparison_folder import write_comparison
from marasca.report.comparison.patterns import Sizes
from marasca.report.summary import BOUNDS_FILE
from marasca.study.comparable import naming_comparison
from marasca.study.job import ComparisonJob


def run(job: ComparisonJob) -> None:
    """Fill the comparison's `rendered` folder, and rename any earlier result that the user has edited, to keep it.

    Raises InputError if the contrasts cannot be compared, or if their results are damaged or out of date.
    """
    with job.making(job.files.rendered, earlier={}) as folder:
        _render(job, folder)
        # Snakemake deletes the earlier results just before the next job. This is the last chance to save an edit.
        job.receipts().make_room(job.name, job.results_in(folder))


def _render(job: ComparisonJob, folder: Path) -> None:
    """Read the two contrasts' bounds and the gene sets, and write all of the comparison's results into a folder."""
    settings = job.settings
    contrasts = {name: basis_of(load(job.workspace.of(name).staged / BOUNDS_FILE)) for name in job.contrast_records}
    collections = {
        name: (source.path, read_gene_sets(**source.model_dump())) for name, source in job.collections.items()
    }
    with naming_comparison(job.source, job.name):
        compared = compare(
            job.name,
            contrasts,
            collections,
            alpha=settings["alpha"],
            sizes=Sizes(settings["min_effect"], settings["max_effect"]),
            within_study_alpha=settings["within_study_alpha"],
        )
    write_comparison(compared, folder, settings["figure_format"])
