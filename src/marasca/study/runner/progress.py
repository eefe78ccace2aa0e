"""How far a run has got: each `permute` job keeps a count in a file, and `marasca run` adds them up for its bar.

What is counted is *relabellings*: permutations, or sets of signs. A *shard* is one job's share of those of a contrast.
"""

import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from marasca.study.runner.resources import load_dimensions
from marasca.study.runner.staleness import Staleness

# The least time between two writes of a count, so that a job with quick batches does not keep the file system busy.
_WRITE_INTERVAL_SECONDS = 0.25


class RelabellingCounter:
    """Counts the relabellings that one job has done, in a file. Call it with the size of each finished batch."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._done = 0
        self._last_write_time = -_WRITE_INTERVAL_SECONDS  # The first batch is written at once.

    def __call__(self, relabellings: int) -> None:
        self._done += relabellings
        if time.monotonic() - self._last_write_time >= _WRITE_INTERVAL_SECONDS:
            self._last_write_time = time.monotonic()
            with suppress(OSError):  # A progress bar is no reason to fail the job.
                self._path.write_text(str(self._done), encoding="ascii")


class RunProgress(NamedTuple):
    """What the progress bar shows.

    Attributes:
        stage: The earliest stage that some contrast is still in, in words for the user.
        done: The relabellings that have been computed, over all contrasts.
        total: The relabellings in all. It may fall once a contrast has been read, if its design has fewer than asked.
    """

    stage: str
    done: float
    total: int


def measure_progress(staleness: Staleness) -> RunProgress:
    """Find how far a run has got, from the files that its jobs have written.

    `staleness` has the study, and tells whether a step's output is *current*: made from the present options and input
    files. A shard counts in full if it is current, or if the bounds that are `calibrated` from it are.
    """
    study = staleness.study
    done = 0.0
    total = 0
    is_reading = False
    is_permuting = False
    for name, contrast in study.config.contrasts.items():
        files = study.workspace.of(name)
        shards = study.shards(name)  # The number of `permute` jobs, which share the relabellings evenly.
        dimensions = None  # The contrast's size, which is known once its first step, `prepare`, has run.
        if staleness.is_current(name, files.prepared):
            dimensions = load_dimensions(files.prepared)
        if dimensions is None:
            is_reading = True
        if shards == 0:
            continue

        relabellings = contrast.options().permutations
        if dimensions is not None:
            relabellings = dimensions.ways * min(relabellings, dimensions.relabellings)
        total += relabellings

        is_calibrated = staleness.is_current(name, files.calibrated)
        for index in range(shards):
            if is_calibrated or staleness.is_current(name, files.shard(index)):
                done += relabellings / shards
            else:
                done += _read_count(files.progress(index))
                is_permuting = True

    if is_reading:
        stage = "Reading the study"
    elif is_permuting:
        stage = "Permuting"
    else:
        stage = "Writing results"
    return RunProgress(stage, done, total)


def _read_count(path: Path) -> int:
    """Read the file of a `RelabellingCounter`. It counts as 0 if the job has not begun, or is just writing it."""
    try:
        return int(path.read_bytes())
    except (OSError, ValueError):
        return 0
