"""What each job asks of a scheduler. The figures are generous, since a job that is cut off costs more."""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from marasca.atomic import write_text
from marasca.study.config.model import ContrastConfig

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

    genes: int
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
        except FileNotFoundError:
            return cls(0)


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


def values_in(paths: list[Path]) -> int:
    """A guess at how many numbers files hold, from their size alone."""
    return sum(path.stat().st_size // (2 if path.suffix in (".gz", ".xlsx") else 6) for path in paths)


def guessed_seconds(values: int, contrast: ContrastConfig) -> float:
    return values * contrast.permutations * (3e-9 if contrast.template == "meinshausen" else 1.5e-10)


def shard_count(contrast: ContrastConfig, seconds: float) -> int:
    if not contrast.permutes:
        return 0
    if contrast.shards == "auto":
        return min(max(math.ceil(seconds / _SECONDS_PER_SHARD), 1), _MOST_AUTOMATIC_SHARDS)
    return contrast.shards


def threads_for(seconds: float) -> int:
    return min(max(math.ceil(seconds / _SECONDS_PER_THREAD), 1), _MOST_THREADS)
