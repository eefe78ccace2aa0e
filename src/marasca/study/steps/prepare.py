"""The first step of a contrast: it reads the inputs, tests each gene, and stores what the later steps need."""

from marasca.io.genes.id_column import KnownLater
from marasca.permuting.plan import dimensions_of
from marasca.permuting.workload import Dimensions
from marasca.statistics.prepared import Prepared
from marasca.study.job import ContrastJob
from marasca.study.runner.resources import save_dimensions
from marasca.study.validation import Validation, log_remarks

# The file that says which column the reader took for the gene IDs. Later steps judge that choice by the gene sets. This
# step is told only of the gene sets in the contrast's `focus`, which are calibrated with it, so that a change to the
# other sets does not repeat the step.
COLUMN_CHOICES = "column_choices.json"


def run(job: ContrastJob) -> None:
    """Fill the contrast's `prepared` folder: the tests, the choice of column, and the sizes that later jobs plan by.

    If the contrast is to be permuted, its tests come as a `Prepared`, and the matrix is saved too. Raises InputError
    with a line for each fault in the inputs.
    """
    with job.making(job.files.prepared, earlier={}) as folder:
        choices = KnownLater()  # The readers add to it which column they take for the gene IDs.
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
