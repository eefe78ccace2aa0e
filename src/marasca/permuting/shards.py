"""Where the numbers that are kept of each relabelling wait until they are gathered: in memory, or in shards.

A *relabelling* is one permutation or set of signs. A `Plan` goes through `plan.count` of them, and keeps `plan.width`
numbers of each. *Gathering* turns all of these into critical values.

A *shard* is a file for one range of relabellings, so that jobs can permute side by side. It is a run of batches, each
an array of doubles that lies as kept numbers × relabellings, so that some of the numbers can be read without the rest.
Then come a JSON record of what it holds, and that record's length in 8 bytes. A file that was cut has no record.
"""

import json
import os
import tempfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from marasca.arrays import Floats
from marasca.atomic import replacing
from marasca.errors import FileInputError
from marasca.methods.method import KeptReader
from marasca.permuting.plan import Plan, Progress

_DOUBLE = np.dtype("<f8")
_LENGTH_BYTES = 8
_CHUNK_BYTES = 4 << 20  # A shard's checksum is taken in pieces of this size.
_MOST_RECORD_BYTES = 128 << 20  # More than the record of ten million batches. A foreign file is not read further.


@contextmanager
def permuted_here(plan: Plan, threads: int, progress: Progress | None) -> Iterator[KeptReader]:
    """Permute all of a plan in this process, and yield the reader of what was kept.

    The reader works like `Shards.read`, and is good only inside the `with` block. What would outgrow the method's
    working memory goes through a temporary shard. `progress` is called with the size of each finished batch.
    """
    kept_bytes = _DOUBLE.itemsize * plan.width * plan.count
    if plan.calibrator.width == 1 or kept_bytes <= plan.calibrator.gathering_bytes // 2:
        batches = list(plan.stream(0, plan.count, threads, progress))
        yield lambda first, last: np.hstack([batch[:, first:last].T for batch in batches])
        return
    with tempfile.TemporaryDirectory(prefix="marasca-") as folder:
        path = Path(folder, "spill")
        write_shard(plan, 0, 1, path, threads=threads, progress=progress)
        yield Shards(plan, [path]).read


def write_shard(
    plan: Plan, index: int, shards: int, path: Path, *, threads: int, progress: Progress | None = None
) -> None:
    """Permute part `index`, counted from 0, of so many `shards`, and write what is kept to `path` in one step."""
    start, stop = _range_of(plan, index, shards)
    batch_sizes = []
    checksum = 0
    with replacing(path) as scratch, scratch.open("wb") as file:
        for batch in plan.stream(start, stop, threads, progress):
            data = np.ascontiguousarray(batch.T, dtype=_DOUBLE).data
            file.write(data)
            batch_sizes.append(len(batch))
            checksum = zlib.crc32(data, checksum)
        record = {"identity": _identity(plan, index, shards), "batches": batch_sizes, "checksum": checksum}
        encoded = json.dumps(record).encode()
        file.write(encoded + len(encoded).to_bytes(_LENGTH_BYTES, "little"))


class Shards:
    """All of a plan's shards, checked, and read as one array of kept numbers × relabellings."""

    def __init__(self, plan: Plan, paths: Sequence[Path], mend: Callable[[int], Path] | None = None) -> None:
        """Check the shards at `paths`, which must be in the order of their index.

        `mend` is given the index of each shard that is missing, damaged or from another run. It writes that shard anew,
        and returns its path. `FileInputError` is raised for such a shard if there is no `mend`, or if it does not help.
        """
        self._width = plan.width
        self._count = plan.count
        self._batch_sizes: dict[Path, list[int]] = {}
        for index, path in enumerate(paths):
            batch_sizes = _checked_batch_sizes(plan, index, len(paths), path)
            if batch_sizes is None and mend is not None:
                path = mend(index)
                batch_sizes = _checked_batch_sizes(plan, index, len(paths), path)
            if batch_sizes is None:
                raise FileInputError(f"{path} is cut short or belongs to another run. Delete it and run again.")
            self._batch_sizes[path] = batch_sizes

    def read(self, first: int, last: int) -> Floats:
        """Give the kept numbers `first` to `last` − 1 of every relabelling, as numbers × relabellings."""
        kept = np.empty((last - first, self._count))
        done = 0
        for path, batch_sizes in self._batch_sizes.items():
            with path.open("rb") as file:
                for size in batch_sizes:
                    row_bytes = _DOUBLE.itemsize * size
                    file.seek(first * row_bytes, os.SEEK_CUR)
                    data = file.read(len(kept) * row_bytes)
                    file.seek((self._width - last) * row_bytes, os.SEEK_CUR)
                    kept[:, done : done + size] = np.frombuffer(data, _DOUBLE).reshape(-1, size)
                    done += size
        return kept


def _range_of(plan: Plan, index: int, shards: int) -> tuple[int, int]:
    """Give the number of a shard's first relabelling, and that of the next shard's."""
    return plan.count * index // shards, plan.count * (index + 1) // shards


def _identity(plan: Plan, index: int, shards: int) -> list[Any]:
    """List all that decides a shard's content: the data, the template, the seed and the range."""
    template = [plan.options.template, plan.calibrator.max_rank, plan.calibrator.shift]
    return [plan.prepared.digest, *template, plan.seed, *_range_of(plan, index, shards)]


def _checked_batch_sizes(plan: Plan, index: int, shards: int, path: Path) -> list[int] | None:
    """Give the number of relabellings in each of a shard's batches; None unless it is whole, and the one asked for."""
    start, stop = _range_of(plan, index, shards)
    unread = _DOUBLE.itemsize * plan.width * (stop - start)
    checksum = 0
    try:
        with path.open("rb") as file:
            while unread and (data := file.read(min(unread, _CHUNK_BYTES))):
                unread -= len(data)
                checksum = zlib.crc32(data, checksum)
            tail = file.read(_MOST_RECORD_BYTES)
        encoded, stated_length = tail[:-_LENGTH_BYTES], int.from_bytes(tail[-_LENGTH_BYTES:], "little")
        record = json.loads(encoded)
        is_whole = stated_length == len(encoded) and record["checksum"] == checksum
        is_right = record["identity"] == _identity(plan, index, shards) and sum(record["batches"]) == stop - start
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return record["batches"] if is_whole and is_right else None
