"""Check that every prepared contrast can be computed with its options, and meets the gene sets."""

from marasca.io.genes.id_column import KnownLater
from marasca.statistics.prepared import MATRIX, Observation, Prepared
from marasca.study.job import StudyJob
from marasca.study.steps.prepare import COLUMN_CHOICES
from marasca.study.validation import Validation


def run(job: StudyJob) -> None:
    study = job.study
    validation = Validation(study.config, study.source)
    for name, contrast in study.config.contrasts.items():
        folder = study.files.of(name).prepared
        job.verified(folder, study.options(name), ignoring=[MATRIX])  # The matrix is mapped, but not read.
        observation = Prepared.load(folder) if contrast.permutes else Observation.load(folder)
        doubts = validation.column_warnings(name, KnownLater.load(folder / COLUMN_CHOICES))
        validation.match_gene_sets(name, observation, doubts)
        validation.plan(name, observation)
    validation.conclude()
