"""Read the inputs of one contrast, test its genes, and store what the later steps need."""

from marasca.io.genes.id_column import KnownLater
from marasca.permuting.plan import dimensions_of
from marasca.permuting.workload import Dimensions
from marasca.statistics.prepared import Prepared
from marasca.study.job import ContrastJob
from marasca.study.runner.resources import save_dimensions
from marasca.study.validation import Validation, log_remarks

# The reader's choice of the column of gene IDs. It is judged later, when all collections of gene sets are at hand.
COLUMN_CHOICES = "column_choices.json"


def run(job: ContrastJob) -> None:
    with job.making(job.files.prepared, earlier={}) as folder:
        choices = KnownLater()
        validation = Validation(job.config, job.source, threads=job.threads, known_later=choices)
        observation = validation.observe(job.name)
        validation.conclude()
        assert observation is not None  # Otherwise a fault was found.
        log_remarks(job.name, observation.facts.notes, observation.facts.warnings)

        observation.save(folder)
        choices.save(folder / COLUMN_CHOICES)
        if isinstance(observation, Prepared):
            save_dimensions(dimensions_of(observation), folder)
        else:
            save_dimensions(Dimensions(genes=len(observation.genes)), folder)
