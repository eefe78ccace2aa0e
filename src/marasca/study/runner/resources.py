"""What each job asks of a scheduler. The figures are generous, since a job that is cut off costs more."""

import json
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

from marasca.atomic import write_text
from marasca.study.config.model import Config, ContrastConfig

Contents = dict[str, dict[str, str]]  # For each configured path, the checksum of each file that it stands for.

_MOST_THREADS = 16
_INTERPRETER_BYTES = 800e6
_START_MINUTES = 10
_SLOW_NODE = 5
_SECONDS_PER_SHARD = 600
_MOST_AUTOMATIC_SHARDS = 100
_SECONDS_PER_THREAD = 2  # A thread is worth asking for once it has this much to do.


@dataclass(frozen=True)
class Ticket:
    """What `prepare` learnt of a contrast. `seconds` are those of one thread for all relabellings."""

    contents: Contents = field(default_factory=dict)
    genes: int = 0
    relabellings: int = 0
    seconds: float = 0
    shared_bytes: int = 0
    bytes_per_thread: int = 0

    def save(self, path: Path) -> None:
        write_text(path, json.dumps(asdict(self)))

    @classmethod
    def load(cls, path: Path) -> Self:
        """Before `prepare` has run, as in a dry run, a blank one."""
        try:
            return cls(**json.loads(path.read_bytes()))
        except (OSError, ValueError, TypeError):
            return cls()


@dataclass(frozen=True)
class Demand:
    """A job's work: its seconds on one thread, and its memory beyond the interpreter's."""

    seconds: float
    shared_bytes: float
    bytes_per_thread: float = 0

    def mem_mb(self, threads: int, attempt: int) -> int:
        needed = _INTERPRETER_BYTES + 1.25 * (self.shared_bytes + threads * self.bytes_per_thread)
        return math.ceil(needed / 1e6) * 2 ** (attempt - 1)

    def runtime(self, threads: int, attempt: int) -> int:
        """In minutes."""
        return (_START_MINUTES + math.ceil(_SLOW_NODE * self.seconds / threads / 60)) * 2 ** (attempt - 1)


def values_in(config: Config) -> int:
    """A guess at how many numbers the matrix holds, from the size of its files alone."""
    paths = config.expression.files(config.samples) if config.expression else []
    return sum(path.stat().st_size // (2 if path.suffix in (".gz", ".xlsx") else 6) for path in paths)


def guessed_seconds(config: Config, name: str, values: int) -> float:
    """What permuting a contrast takes on one thread, as far as can be told before the matrix is read."""
    contrast = config.contrasts[name]
    if config.expression is not None and config.expression.pseudobulk:
        values = min(values, 10**7)
    return values * contrast.permutations * contrast.settings().cost.seconds_per_value


def shard_count(contrast: ContrastConfig, seconds: float) -> int:
    if not contrast.permutes:
        return 0
    if contrast.shards == "auto":
        return min(max(math.ceil(seconds / _SECONDS_PER_SHARD), 1), _MOST_AUTOMATIC_SHARDS)
    return contrast.shards


def threads_for(step: str, config: Config, name: str, values: int, shards: int) -> int:
    seconds, cost = guessed_seconds(config, name, values), config.contrasts[name].settings().cost
    if step == "permute":
        seconds, most = seconds / shards, _MOST_THREADS
    else:
        seconds, most = seconds * cost.gathering_passes, min(cost.gathering_threads, _MOST_THREADS)
    return min(max(math.ceil(seconds / _SECONDS_PER_THREAD), 1), most)


def demand(step: str, contrast: ContrastConfig, shards: int, ticket: Ticket) -> Demand:
    cost = contrast.settings().cost
    if step == "report":
        return Demand(cost.report_seconds(ticket.genes), 5e8 + 1500 * ticket.genes)
    # Gathering may compute a damaged shard again.
    passes = 1 / max(shards, 1) + (cost.gathering_passes if step == "calibrate" else 0)
    return Demand(passes * ticket.seconds, ticket.shared_bytes + 400 * ticket.genes, ticket.bytes_per_thread)
