"""The step that checks a whole study once its contrasts are prepared, so that no faulty study is permuted."""

from marasca.io.genes.id_column import KnownLater
from marasca.statistics.prepared import MATRIX, Observation, Prepared
from marasca.study.job import StudyJob
from marasca.study.steps.prepare import COLUMN_CHOICES
from marasca.study.validation import Validation


def run(job: StudyJob) -> None:
    """Check that each contrast can be computed with its options, and meets the gene sets. Report all faults at once."""
    study = job.study
    validation = Validation(study.config, study.source)
    for name, contrast in study.config.contrasts.items():
        folder = study.workspace.of(name).prepared
        job.verify(folder, study.options(name), ignoring=[MATRIX])  # The matrix is mapped, but not read.
        observation = Prepared.load(folder) if contrast.permutes else Observation.load(folder)
        column_warnings = validation.column_warnings(name, KnownLater.load(folder / COLUMN_CHOICES))
        validation.match_gene_sets(name, observation, column_warnings)
        validation.plan(name, observation)
    validation.conclude()
