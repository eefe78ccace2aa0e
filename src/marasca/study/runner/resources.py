"""What each job asks of a scheduler. The figures are generous, since a job that is cut off costs more."""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path

from marasca.errors import InputError
from marasca.methods.registry import method_of, template_of
from marasca.permuting.workload import Dimensions, Workload
from marasca.study.config.schema import Config, ContrastConfig

_DIMENSIONS = "dimensions.json"

_MOST_THREADS = 16
_INTERPRETER_BYTES = 800e6
_START_MINUTES = 10
_SLOW_NODE = 5
_SECONDS_PER_SHARD = 600
_MOST_AUTOMATIC_SHARDS = 100
_SECONDS_PER_THREAD = 1  # A thread is worth asking for once it has this much to do.
_SECONDS_TO_READ_A_VALUE = 2e-7
_BYTES_TO_READ_A_VALUE = 32  # The matrix as read and the contrast's copy, twice over, since the count is a guess.


def save_dimensions(dimensions: Dimensions, prepared: Path) -> None:
    (prepared / _DIMENSIONS).write_text(json.dumps(asdict(dimensions)), encoding="utf-8")


def load_dimensions(prepared: Path) -> Dimensions | None:
    """Give what `prepare` found. That is not known in a dry run, or when it is submitted in a group with later jobs."""
    try:
        return Dimensions(**json.loads((prepared / _DIMENSIONS).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def values_in(config: Config) -> int:
    """Guess how many numbers the matrix holds, from the size of its files alone."""
    paths = config.expression.files(config.samples) if config.expression else []
    return sum(path.stat().st_size // (2 if path.suffix in (".gz", ".xlsx") else 6) for path in paths)


def guessed_seconds(config: Config, contrast: ContrastConfig, values: int) -> float:
    """Guess what permuting a contrast takes on one thread, from the number of values in the matrix."""
    if config.expression is not None and config.expression.pseudobulk:
        values = min(values, 10**7)
    options = contrast.options()
    return values * options.permutations * method_of(options).cost(options).seconds_per_value


def shard_count(contrast: ContrastConfig, seconds: float) -> int:
    if not contrast.permutes:
        return 0
    shards = contrast.options().shards
    if shards == "auto":
        return min(max(math.ceil(seconds / _SECONDS_PER_SHARD), 1), _MOST_AUTOMATIC_SHARDS)
    return shards


@dataclass(frozen=True)
class Demand:
    """A job's work: its seconds on one thread, its memory beyond the interpreter's, and the threads that it can use."""

    seconds: float
    shared_bytes: float
    bytes_per_thread: float = 0
    threads: int = 1

    def mem_mb(self, threads: int, attempt: int) -> int:
        needed = _INTERPRETER_BYTES + 1.25 * (self.shared_bytes + threads * self.bytes_per_thread)
        return math.ceil(needed / 1e6) * 2 ** (attempt - 1)

    def runtime(self, threads: int, attempt: int) -> int:
        """In minutes."""
        return (_START_MINUTES + math.ceil(_SLOW_NODE * self.seconds / threads / 60)) * 2 ** (attempt - 1)


def reading_demand(values: int) -> Demand:
    """The demand of `prepare`, for a matrix of so many values."""
    seconds = _SECONDS_TO_READ_A_VALUE * values
    return Demand(seconds, _BYTES_TO_READ_A_VALUE * values, threads=_threads_for(seconds, most=2))


def later_demand(
    step: str, config: Config, contrast: ContrastConfig, *, shards: int, values: int, dimensions: Dimensions | None
) -> Demand:
    """The demand of a step after `prepare`. Without the `dimensions`, it goes by the `values` in the whole matrix."""
    options = contrast.options()
    cost = method_of(options).cost(options)
    genes = dimensions.genes if dimensions else 0
    if step == "render_contrast":
        return Demand(cost.report_seconds(genes), 5e8 + 1500 * genes)

    if dimensions is not None:
        values = dimensions.genes * dimensions.samples
    seconds = guessed_seconds(config, contrast, values)
    if step == "permute":
        passes = 1 / shards
        threads = _threads_for(passes * seconds, most=_MOST_THREADS)
    else:
        passes = cost.gathering_passes + 1 / max(shards, 1)  # Gathering may compute a damaged shard again.
        threads = _threads_for(cost.gathering_passes * seconds, most=min(cost.gathering_threads, _MOST_THREADS))

    workload = _workload(contrast, dimensions)
    if workload is None:
        return Demand(passes * seconds, 8 * values + 400 * genes, threads=threads)
    shared = workload.memory(0)
    return Demand(passes * workload.seconds, shared + 400 * genes, workload.memory(1) - shared, threads)


def _threads_for(seconds: float, most: int) -> int:
    return min(max(math.ceil(seconds / _SECONDS_PER_THREAD), 1), most)


def _workload(contrast: ContrastConfig, dimensions: Dimensions | None) -> Workload | None:
    if dimensions is None or not dimensions.relabellings:
        return None
    options = contrast.options()
    try:
        calibrator = template_of(options).calibrator(options, dimensions.genes)
    except InputError:  # The job will say why the template does not fit.
        return None
    return Workload(dimensions, calibrator, min(options.permutations, dimensions.relabellings))
