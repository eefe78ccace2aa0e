"""How many threads and how much memory and time each job asks of a scheduler, and into how many jobs work is split.

A *shard* is the share of a contrast's relabellings (permutations, or sets of signs) that one `permute` job computes.
The `calibrate` job then *gathers* the shards into confidence bounds. A *value* is one number of the expression matrix.
Until a contrast's first job, `prepare`, has run, the contrast's size is guessed from the size of the matrix's files.
From then on its `Dimensions` are known: its numbers of genes, samples, distinct relabellings and so on.

The figures are rough and generous, since a job that is cut off costs more than one that asks for too much.
"""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path

from marasca.errors import InputError
from marasca.methods.registry import method_of, template_of
from marasca.permuting.workload import Dimensions, Workload
from marasca.study.config.schema import Config, ContrastConfig

_DIMENSIONS_FILE = "dimensions.json"

# Guessing the size of the matrix. A value is taken for a few digits and a separator, or a third of that if compressed.
_FILE_BYTES_PER_VALUE = 6
_COMPRESSED_FILE_BYTES_PER_VALUE = 2
_COMPRESSED_SUFFIXES = (".gz", ".xlsx")
# Cells are summed into samples before they are permuted, so the size of their file would overstate the work.
_MOST_PSEUDOBULK_VALUES = 10**7

# `shards: auto` makes few and long jobs, because each one loads the contrast's whole matrix.
_SECONDS_PER_SHARD = 600
_MOST_AUTOMATIC_SHARDS = 100

# Threads.
_MOST_THREADS = 16  # A job must fit on one node of a cluster.
_MOST_READING_THREADS = 2  # Every contrast has a `prepare` job, and one is not to take the cores of the others.
_SECONDS_PER_THREAD = 1  # A thread is worth asking for once it has this much to do.

# Time.
_START_MINUTES = 10  # Allowed to every job, for starting Python and loading its libraries and inputs.
_SLOW_NODE_FACTOR = 5  # A node may be this much slower than the estimates assume.
_SECONDS_TO_READ_A_VALUE = 2e-7
_SECONDS_TO_COMPARE_A_GENE = 1e-4

# Memory.
_INTERPRETER_BYTES = 800e6  # Python with its libraries.
_MEMORY_MARGIN = 1.25  # For what the estimates leave out.
_BYTES_PER_VALUE = 8  # A 64-bit float.
_BYTES_TO_READ_A_VALUE = 32  # The matrix as read and the contrast's copy, twice over, since the count is a guess.
_BYTES_PER_GENE = 400  # What is held for each gene beside the matrix, such as its name and its test.
_RENDERING_BYTES = 5e8  # For the figures, tables and page of any contrast…
_RENDERING_BYTES_PER_GENE = 1500  # …and for each of its genes.
_COMPARING_BYTES_PER_GENE = 2000  # In place of the last, for a comparison, which holds two contrasts and nine patterns.

_RETRY_FACTOR = 2  # A job may have failed for want of memory or time, so each new attempt gets this much more of both.


@dataclass(frozen=True)
class Demand:
    """An estimate of one job's work, from which its requests to the scheduler follow.

    Attributes:
        seconds: What it takes on one thread.
        shared_bytes: The memory that it needs on any number of threads, beyond the interpreter's.
        bytes_per_thread: The memory that each thread adds.
        threads: How many it can use. Snakemake may grant fewer.
    """

    seconds: float
    shared_bytes: float
    bytes_per_thread: float = 0
    threads: int = 1

    def mem_mb(self, threads: int, attempt: int) -> int:
        """Give the megabytes to ask for, with the threads that were granted. The first attempt is number 1."""
        working_bytes = self.shared_bytes + threads * self.bytes_per_thread
        megabytes = math.ceil((_INTERPRETER_BYTES + _MEMORY_MARGIN * working_bytes) / 1e6)
        return megabytes * _RETRY_FACTOR ** (attempt - 1)

    def runtime(self, threads: int, attempt: int) -> int:
        """Give the minutes to ask for, with the threads that were granted. The first attempt is number 1."""
        working_minutes = math.ceil(_SLOW_NODE_FACTOR * self.seconds / threads / 60)
        return (_START_MINUTES + working_minutes) * _RETRY_FACTOR ** (attempt - 1)


def prepare_demand(values: int) -> Demand:
    """Estimate the work of `prepare`, which reads a matrix of so many values."""
    seconds = _SECONDS_TO_READ_A_VALUE * values
    threads = _useful_threads(seconds, most=_MOST_READING_THREADS)
    return Demand(seconds, shared_bytes=_BYTES_TO_READ_A_VALUE * values, threads=threads)


def demand_after_prepare(
    step: str, config: Config, contrast: ContrastConfig, *, shards: int, values: int, dimensions: Dimensions | None
) -> Demand:
    """Estimate the work of one `permute`, `calibrate` or `render_contrast` job of a contrast.

    Without the contrast's `dimensions`, it goes by the guessed number of `values` in the whole matrix. `shards` is the
    contrast's number of `permute` jobs: 0 if it is not permuted, and so at least 1 if `step` is "permute".
    """
    options = contrast.options()
    cost = method_of(options).cost(options)
    genes = 0
    if dimensions is not None:
        genes = dimensions.genes
        values = dimensions.genes * dimensions.samples
    if step == "render_contrast":
        return Demand(cost.report_seconds(genes), shared_bytes=_RENDERING_BYTES + _RENDERING_BYTES_PER_GENE * genes)

    # The work is counted in passes. One pass computes all of the contrast's relabellings.
    seconds_per_pass = guessed_seconds(config, contrast, values)
    if step == "permute":
        passes = 1 / shards
        threads = _useful_threads(passes * seconds_per_pass, most=_MOST_THREADS)
    else:
        passes = cost.gathering_passes + 1 / max(shards, 1)  # Gathering the shards may compute a damaged one again.
        most_threads = min(cost.gathering_threads, _MOST_THREADS)
        threads = _useful_threads(cost.gathering_passes * seconds_per_pass, most=most_threads)

    gene_bytes = _BYTES_PER_GENE * genes
    workload = _workload(contrast, dimensions)
    if workload is None:
        return Demand(passes * seconds_per_pass, shared_bytes=_BYTES_PER_VALUE * values + gene_bytes, threads=threads)
    bytes_without_threads = workload.memory(0)
    return Demand(
        seconds=passes * workload.seconds,
        shared_bytes=bytes_without_threads + gene_bytes,
        bytes_per_thread=workload.memory(1) - bytes_without_threads,
        threads=threads,
    )


def comparison_demand(genes: int) -> Demand:
    """Estimate the work of `compare`, whose larger contrast has so many genes; 0 if that is not known yet."""
    return Demand(_SECONDS_TO_COMPARE_A_GENE * genes, shared_bytes=_RENDERING_BYTES + _COMPARING_BYTES_PER_GENE * genes)


def _useful_threads(seconds: float, most: int) -> int:
    """Count the threads, from 1 to `most`, that are worth asking for to do so many seconds of work."""
    return min(max(math.ceil(seconds / _SECONDS_PER_THREAD), 1), most)


def _workload(contrast: ContrastConfig, dimensions: Dimensions | None) -> Workload | None:
    """Estimate the time and memory of all of a contrast's permuting from its dimensions, which beats a guess.

    Gives None if the dimensions are unknown, if the contrast is not permuted, or if its *template* (the family of
    curves of critical values that it calibrates) does not fit its options and its number of genes.
    """
    if dimensions is None or not dimensions.relabellings:
        return None
    options = contrast.options()
    try:
        calibrator = template_of(options).calibrator(options, dimensions.genes)
    except InputError:  # The job will say why the template does not fit.
        return None
    return Workload(dimensions, calibrator, dimensions.ways * min(options.permutations, dimensions.relabellings))


def guessed_values_in(config: Config) -> int:
    """Guess how many numbers the matrix holds, from the size of its files alone. Without a matrix, it is 0.

    The sample sheet and the map of IDs count among those files. All of them must exist.
    """
    if config.expression is None:
        return 0
    values = 0
    for path in config.expression.files(config.samples):
        is_compressed = path.suffix in _COMPRESSED_SUFFIXES
        bytes_per_value = _COMPRESSED_FILE_BYTES_PER_VALUE if is_compressed else _FILE_BYTES_PER_VALUE
        values += path.stat().st_size // bytes_per_value
    return values


def guessed_seconds(config: Config, contrast: ContrastConfig, values: int) -> float:
    """Guess what permuting a contrast takes on one thread, from the number of values in the matrix."""
    if config.expression is not None and config.expression.pseudobulk:
        values = min(values, _MOST_PSEUDOBULK_VALUES)
    options = contrast.options()
    return values * options.permutations * method_of(options).cost(options).seconds_per_value


def shard_count(contrast: ContrastConfig, seconds: float) -> int:
    """Count the `permute` jobs of a contrast whose permuting takes so long on one thread; 0 if it is not permuted."""
    if not contrast.permutes:
        return 0
    shards = contrast.options().shards
    if shards == "auto":
        return min(max(math.ceil(seconds / _SECONDS_PER_SHARD), 1), _MOST_AUTOMATIC_SHARDS)
    return shards


def save_dimensions(dimensions: Dimensions, prepared: Path) -> None:
    """Write a contrast's size into the folder that `prepare` makes, so that its later jobs can be sized by it."""
    (prepared / _DIMENSIONS_FILE).write_text(json.dumps(asdict(dimensions)), encoding="utf-8")


def load_dimensions(prepared: Path) -> Dimensions | None:
    """Read a contrast's size from the folder that `prepare` makes, or give None if it is missing or garbled.

    It is still missing in a dry run, and when `prepare` is submitted in one group with later jobs.
    """
    try:
        return Dimensions(**json.loads((prepared / _DIMENSIONS_FILE).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
