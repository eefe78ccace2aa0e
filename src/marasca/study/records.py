"""Records of what each intermediate was made from, and the checksums that they rest on.

An *intermediate* is a file or folder that one step of the workflow makes for later steps. Its *record* is a JSON file
beside it. That has the checksums of its files, and an *origin* for each step that led to it: that step's options, the
user's files that it read, and its software. A contrast's steps are `prepare`, `permute`, `calibrate` and
`render_contrast`.

Snakemake does not read records. They let a job refuse a damaged input, let `marasca run` notice an edit that was dated
back, and tell `provenance.json` what the results were made from.
"""

import hashlib
import json
import platform
import shutil
import time
import uuid
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple, Self

from marasca.atomic import write_text
from marasca.errors import FileInputError
from marasca.study.workspace import record_of

# A checksum is remembered only for a file that has been left alone for this long, two seconds. One that changed more
# recently could change again within the same tick of a coarse file system clock, and so keep its times.
_SETTLED_NS = 2_000_000_000
_DIGEST_DIGITS = 20  # Hexadecimal, so 80 bits: short to read, and still too many for two to agree by chance.
_PACKAGES = ("marasca", "anndata", "matplotlib", "numba", "numpy", "pandas", "scipy", "snakemake")

Software = dict[str, str]  # The platform, and the versions of Python and of the `_PACKAGES`.


@dataclass(frozen=True)
class Origin:
    """What one step worked from. Two origins are equal whatever their software, so an upgrade outdates no result.

    Attributes:
        options: The `digest` of the step's own options.
        inputs: The checksum of each file of the user's that it read, by path.
        software: What it ran with, as `installed_software` or `combined_software` describes it.
    """

    options: str
    inputs: dict[str, str]
    software: Software = field(default_factory=dict, compare=False)


Origins = dict[str, Origin]  # By step, from `prepare` to the step that made an intermediate.


@dataclass(frozen=True)
class Record:
    """What an intermediate was made from, and what it held when it was finished.

    Attributes:
        origins: By step, what each step that led to it worked from.
        files: For a folder, the checksum of each file by its path within. It is empty for a shard, the output of one
            `permute` job, which is a single file and holds its own checksum.
    """

    origins: Origins
    files: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, intermediate: Path) -> Self | None:
        """Read an intermediate's record. Give None if it is garbled, or if it or the intermediate is missing."""
        try:
            content = json.loads(record_of(intermediate).read_bytes())
            origins = {step: Origin(**origin) for step, origin in content["origins"].items()}
            record = cls(origins, dict(content["files"]))
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return None
        return record if intermediate.exists() else None

    def write(self, intermediate: Path) -> None:
        """Write this record beside an intermediate, whole or not at all."""
        write_text(record_of(intermediate), json.dumps(asdict(self)))

    def is_whole(self, folder: Path, checksums: "Checksums", ignoring: Container[str] = ()) -> bool:
        """Tell whether a folder holds the recorded files unchanged, apart from those named in `ignoring`.

        Further files in the folder do not matter.
        """
        wanted = {name: checksum for name, checksum in self.files.items() if name not in ignoring}
        return all(checksums.matches(folder / name, [checksum]) for name, checksum in wanted.items())


@contextmanager
def recorded_folder(folder: Path, origins: Origins) -> Iterator[Path]:
    """Yield a scratch folder to write in. When the block ends without an error, it becomes `folder`, with a record.

    The record has `origins`, and the checksum of every file that was written. Any earlier `folder` is replaced. The old
    record is removed first and the new one written last, so a job that is killed leaves nothing that passes for
    finished.
    """
    scratch = folder.with_name(f".partial-{uuid.uuid4().hex}")
    scratch.mkdir(parents=True)
    try:
        yield scratch
        files = sorted(file for file in scratch.rglob("*") if file.is_file())
        checksum_by_name = {file.relative_to(scratch).as_posix(): sha256(file) for file in files}
        record_of(folder).unlink(missing_ok=True)
        shutil.rmtree(folder, ignore_errors=True)
        scratch.rename(folder)
        Record(origins, checksum_by_name).write(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


# Software


@cache
def installed_software() -> Software:
    """Describe the software of this process."""
    packages = {name: version(name) for name in _PACKAGES}
    return {"platform": platform.platform(), "python": platform.python_version(), **packages}


def combined_software(used: Iterable[Software]) -> Software:
    """Describe the software of several jobs at once. Where their versions differ, all are listed.

    >>> combined_software([{"numpy": "2.1", "scipy": "1.15"}, {"numpy": "2.2", "scipy": "1.15"}])
    {'numpy': '2.1, 2.2', 'scipy': '1.15'}
    """
    versions_by_name: dict[str, list[str]] = {}
    for software in used:
        for name, listed in software.items():
            versions_by_name.setdefault(name, []).extend(listed.split(", "))  # It may be a combination already.
    return {name: ", ".join(dict.fromkeys(versions)) for name, versions in versions_by_name.items()}


# Checksums


def digest(value: object) -> str:
    """Give a short checksum of anything that JSON can hold. The order of a mapping's keys counts."""
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:_DIGEST_DIGITS]


def sha256(path: Path) -> str:
    """Read a file, and give its checksum."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class _Remembered(NamedTuple):
    """A file's checksum, and the size, times and inode that it had when that was taken."""

    state: str
    checksum: str


class Checksums:
    """Takes the checksums of files, and remembers each for as long as its file cannot have changed.

    That is while its size, times and inode stay the same. The inode's change time is among them, so an edit that was
    dated back is noticed too. Given a `cache` file, it starts with what an earlier run saved there.
    """

    def __init__(self, cache: Path | None = None) -> None:
        self._cache = cache
        self._remembered = {} if cache is None else _read_cache(cache)
        self._has_new = False

    def of(self, path: Path) -> str:
        """Give a file's checksum. It is read only if it may have changed. Raises FileInputError if that fails."""
        try:
            status = path.stat()
            state = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {status.st_ino}"
            remembered = self._remembered.get(str(path))
            if remembered is not None and remembered.state == state:
                return remembered.checksum
            is_settled = time.time_ns() - status.st_ctime_ns > _SETTLED_NS  # Judged before reading, which takes time.
            checksum = sha256(path)
        except OSError as error:
            message = f"{path}: cannot be read ({error.strerror}). Check the path and permissions."
            raise FileInputError(message) from None
        if is_settled:
            self._remembered[str(path)] = _Remembered(state, checksum)
            self._has_new = True
        return checksum

    def of_all(self, paths: Iterable[Path]) -> dict[str, str]:
        """Give the checksum of each file, by its path."""
        return {str(path): self.of(path) for path in paths}

    def matches(self, path: Path, expected: Container[str]) -> bool:
        """Tell whether a file exists, and has one of the expected checksums."""
        return path.is_file() and self.of(path) in expected

    def save(self) -> None:
        """Write what is remembered to the cache file, if there is one and anything is new."""
        if self._cache is not None and self._has_new:
            with suppress(OSError):  # They can be computed again.
                write_text(self._cache, json.dumps(self._remembered))


def _read_cache(cache: Path) -> dict[str, _Remembered]:
    """Read what `Checksums.save` wrote, by path. A file that is missing or garbled counts as empty."""
    try:
        return {path: _Remembered(*entry) for path, entry in json.loads(cache.read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}
