"""Progress across processes: each `permute` job keeps a count in a file, and the terminal adds them up."""

import time
from contextlib import suppress
from pathlib import Path

from marasca.study.runner.resources import Ticket
from marasca.study.stamps import current_stamp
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
    done, total, reading, permuting = 0.0, 0, False, False
    for task in study.tasks:
        ticket = Ticket.load(files.ticket(task.slug))
        reading |= ticket.contents != task.contents or not current_stamp(files.prepared(task.slug), task.keys.prepare)
        count = (ticket.relabellings or task.config.permutations) if task.shards else 0
        total += count
        is_gathered = current_stamp(files.calibrated(task.slug), task.keys.calibrate)
        for index in range(task.shards):
            if is_gathered or current_stamp(files.shard(task.slug, index), task.keys.permute):
                done += count / task.shards
            else:
                done += _count(files.progress(task.slug, index))
                permuting = True
    return "Reading the study" if reading else "Permuting" if permuting else "Writing results", done, total
