"""The step that checks a whole study once its contrasts are prepared, so that no faulty study is permuted."""

from marasca.io.genes.id_column import KnownLater
from marasca.statistics.prepared import MATRIX, Observation, Prepared
from marasca.study.job import StudyJob
from marasca.study.steps.prepare import COLUMN_CHOICES
from marasca.study.validation import Validation


def run(job: StudyJob) -> None:
    """Check that each contrast and comparison can be computed, and that each contrast has genes in each collection.

    It reads the genes' tests from each contrast's `prepared` folder, and writes no file. Raises one InputError with a
    line for each fault. A `prepared` folder that is damaged, or was made with other options, is refused at once.
    """
    study = job.study
    validation = Validation(study.config, study.source)
    for name, contrast in study.config.contrasts.items():
        folder = study.workspace.of(name).prepared
        job.verify(folder, study.options(name), ignoring=[MATRIX])  # The matrix is memory-mapped, but not read.
        observation = Prepared.load(folder) if contrast.permutes else Observation.load(folder)
        # `prepare` noted which column it took for the gene IDs. The gene sets may show that it was the wrong one.
        column_warnings = validation.column_warnings(name, KnownLater.load(folder / COLUMN_CHOICES))
        validation.match_gene_sets(name, observation, column_warnings)
        validation.plan(name, observation)
    for name in study.config.comparisons:
        validation.check_comparison(name)
    validation.conclude()
