"""Progress across processes: each `permute` job keeps a count in a file, and the terminal adds them up."""

import time
from contextlib import suppress
from pathlib import Path

from marasca.study.runner.resources import load_dimensions
from marasca.study.runner.staleness import Staleness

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


def measure(staleness: Staleness) -> tuple[str, float, int]:
    """Give the stage that the run is in, the relabellings done, and the relabellings in all."""
    study = staleness.study
    done, total, is_reading, is_permuting = 0.0, 0, False, False
    for name, contrast in study.config.contrasts.items():
        files, shards = study.files.of(name), study.shards(name)
        dimensions = load_dimensions(files.prepared) if staleness.is_current(name, files.prepared) else None
        is_reading |= dimensions is None
        if not shards:
            continue
        asked = contrast.options().permutations
        count = min(asked, dimensions.relabellings) if dimensions else asked
        total += count
        is_gathered = staleness.is_current(name, files.calibrated)
        for index in range(shards):
            if is_gathered or staleness.is_current(name, files.shard(index)):
                done += count / shards
            else:
                done += _count(files.progress(index))
                is_permuting = True

    if is_reading:
        return "Reading the study", done, total
    return "Permuting" if is_permuting else "Writing results", done, total
