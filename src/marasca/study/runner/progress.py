"""Progress across processes: each `permute` job keeps a count in a file, and the terminal adds them up."""

import time
from contextlib import suppress
from pathlib import Path

from marasca.study.runner.resources import Ticket
from marasca.study.study import Study

_INTERVAL_SECONDS = 0.25


class Counter:
    """Call it with each batch of relabellings done."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._done = 0
        self._written = -_INTERVAL_SECONDS

    def __call__(self, relabellings: int) -> None:
        self._done += relabellings
        if time.monotonic() - self._written >= _INTERVAL_SECONDS:
            self._written = time.monotonic()
            with suppress(OSError):  # a progress bar is no reason to lose a shard
                self._path.write_text(str(self._done), encoding="ascii")


def _count(path: Path) -> int:
    try:
        return int(path.read_bytes())
    except (OSError, ValueError):
        return 0


def measure(study: Study) -> tuple[str, float, int]:
    """The stage that the run is in, the relabellings done, and the relabellings in all."""
    files = study.files
    done, total, permuting = 0.0, 0, False
    for task in {task.shards_key: task for task in study.tasks if task.config.permutes}.values():
        count = Ticket.load(files.ticket(task.shards_key)).relabellings or task.config.permutations
        total += count
        shards = study.shards(task)
        for index, shard in enumerate(shards):
            if shard.exists():
                done += count / len(shards)
            else:
                done += _count(files.progress(task.shards_key, index))
                permuting = True
    if not all(files.ticket(task.report_key).exists() for task in study.tasks):
        return "Reading the study", done, total
    return "Permuting" if permuting else "Writing results", done, total
