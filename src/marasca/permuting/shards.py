"""Files that hold what is kept of a range of relabellings.

A shard is a run of width × batch arrays of doubles, so that a block of ranks can be read without the rest. Then come
a JSON record of what it holds, and that record's length in 8 bytes. A cut file has no record.
"""

import json
import os
import zlib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from marasca.arrays import Floats
from marasca.atomic import replacing
from marasca.errors import FileInputError
from marasca.permuting.plan import Plan, Progress


def _span(plan: Plan, index: int, shards: int) -> tuple[int, int]:
    return plan.count * index // shards, plan.count * (index + 1) // shards


def _identity(plan: Plan, index: int, shards: int) -> list[Any]:
    template = [plan.settings.template, plan.calibrator.max_rank, plan.calibrator.shift]
    return [plan.prepared.digest, *template, plan.seed, *_span(plan, index, shards)]


def _write(batches: Iterable[Floats], identity: list[Any], path: Path) -> None:
    sizes, checksum = [], 0
    with replacing(path) as scratch, scratch.open("wb") as file:
        for batch in batches:
            data = np.ascontiguousarray(batch.T, dtype="<f8").data
            file.write(data)
            sizes.append(len(batch))
            checksum = zlib.crc32(data, checksum)
        record = json.dumps({"identity": identity, "batches": sizes, "checksum": checksum}).encode()
        file.write(record + len(record).to_bytes(8, "little"))


def write_shard(
    plan: Plan, index: int, shards: int, path: str | Path, *, threads: int, progress: Progress | None = None
) -> None:
    """Permute part `index`, counted from 0, of so many."""
    _write(plan.stream(*_span(plan, index, shards), threads, progress), _identity(plan, index, shards), Path(path))


def _batch_sizes(plan: Plan, index: int, shards: int, path: str | Path) -> list[int] | None:
    """The batches of a shard, or None unless it is whole and the one that was asked for."""
    start, stop = _span(plan, index, shards)
    left, checksum = 8 * plan.width * (stop - start), 0
    try:
        with Path(path).open("rb") as file:
            while left and (data := file.read(min(left, 1 << 22))):
                left, checksum = left - len(data), zlib.crc32(data, checksum)
            tail = file.read(1 << 27)
        record = json.loads(tail[:-8])
        whole = int.from_bytes(tail[-8:], "little") == len(tail) - 8 and record["checksum"] == checksum
        fits = record["identity"] == _identity(plan, index, shards) and sum(record["batches"]) == stop - start
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return record["batches"] if whole and fits else None


class Shards:
    """All of a plan's shards, in order, read as one width × relabellings array.

    `mend` is given the index of each that is not whole. It writes that shard anew, and returns where.
    """

    def __init__(self, plan: Plan, paths: Sequence[str | Path], mend: Callable[[int], Path] | None = None) -> None:
        self._width, self._count = plan.width, plan.count
        self._files = []
        for index, path in enumerate(paths):
            if (sizes := _batch_sizes(plan, index, len(paths), path)) is None and mend is not None:
                path = mend(index)
                sizes = _batch_sizes(plan, index, len(paths), path)
            if sizes is None:
                raise FileInputError(f"{path} is cut short or belongs to another run. Delete it and run again.")
            self._files.append((Path(path), sizes))

    def read(self, first: int, last: int) -> Floats:
        out, done = np.empty((last - first, self._count)), 0
        for path, sizes in self._files:
            with path.open("rb") as file:
                for size in sizes:
                    file.seek(8 * first * size, os.SEEK_CUR)
                    out[:, done : done + size] = np.frombuffer(file.read(8 * len(out) * size), "<f8").reshape(-1, size)
                    file.seek(8 * (self._width - last) * size, os.SEEK_CUR)
                    done += size
        return out
