"""SHA-256 of files, remembered for as long as a file cannot have changed.

Beside each intermediate lies a record: what it was made from, with which software, and its files' checksums.

Snakemake does not read these. They let a job refuse a damaged input, let `marasca run` notice an edit that was dated
back, and give `provenance.json` its facts.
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
from typing import Self

from marasca.atomic import write_text
from marasca.errors import FileInputError
from marasca.study.workspace import record_of

# A file changed this recently could change again within the same tick of a coarse file system clock.
_SETTLED_NS = 2_000_000_000


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Checksums:
    """Takes checksums, and keeps them between runs if it is given a `cache` file.

    The inode's change time is part of what is remembered, so a back-dated edit is noticed too.
    """

    def __init__(self, cache: Path | None = None) -> None:
        self._cache = cache
        self._known = {} if cache is None else _read_cache(cache)
        self._has_learnt = False

    def of(self, path: Path) -> str:
        try:
            status = path.stat()
            state = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {status.st_ino}"
            known_state, checksum = self._known.get(str(path), ("", ""))
            if state != known_state:
                is_settled = time.time_ns() - status.st_ctime_ns > _SETTLED_NS
                checksum = sha256(path)
                if is_settled:
                    self._known[str(path)] = state, checksum
                    self._has_learnt = True
        except OSError as error:
            raise FileInputError(
                f"{path}: cannot be read ({error.strerror}). Check the path and permissions."
            ) from None
        return checksum

    def of_all(self, paths: Iterable[Path]) -> dict[str, str]:
        return {str(path): self.of(path) for path in paths}

    def matches(self, path: Path, expected: Container[str]) -> bool:
        return path.is_file() and self.of(path) in expected

    def save(self) -> None:
        if self._cache is not None and self._has_learnt:
            with suppress(OSError):  # they can be computed again
                write_text(self._cache, json.dumps(self._known))


def _read_cache(cache: Path) -> dict[str, tuple[str, str]]:
    try:
        return {path: (state, sha) for path, (state, sha) in json.loads(cache.read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}


_PACKAGES = ("marasca", "anndata", "matplotlib", "numba", "numpy", "pandas", "scipy", "snakemake")

Software = dict[str, str]  # The platform, and the versions of Python and the packages.


def digest(value: object) -> str:
    """A short checksum of anything that JSON can hold. The order of a mapping's keys counts."""
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:20]


@cache
def installed_software() -> Software:
    packages = {name: version(name) for name in _PACKAGES}
    return {"platform": platform.platform(), "python": platform.python_version(), **packages}


def combined_software(used: Iterable[Software]) -> Software:
    """Describe the software of several jobs at once.

    >>> combined_software([{"numpy": "2.1", "scipy": "1.15"}, {"numpy": "2.2", "scipy": "1.15"}])
    {'numpy': '2.1, 2.2', 'scipy': '1.15'}
    """
    versions: dict[str, list[str]] = {}
    for software in used:
        for name, listed in software.items():
            versions.setdefault(name, []).extend(listed.split(", "))
    return {name: ", ".join(dict.fromkeys(found)) for name, found in versions.items()}


@dataclass(frozen=True)
class Origin:
    """What one step worked from. Two origins are equal whatever their software, so an upgrade outdates no result.

    Attributes:
        options: The `digest` of the step's own options.
        inputs: The checksum of each file of the user's that it read, by path.
    """

    options: str
    inputs: dict[str, str]
    software: Software = field(default_factory=dict, compare=False)


Origins = dict[str, Origin]  # By step, from `prepare` to the step that made a product.


@dataclass(frozen=True)
class Record:
    """`files` has the checksum of each file in a folder. It is empty for a shard, which holds its own checksum."""

    origins: Origins
    files: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, product: Path) -> Self | None:
        """Read a product's record. There is none if the product is missing, or the record missing or garbled."""
        try:
            content = json.loads(record_of(product).read_bytes())
            origins = {step: Origin(**origin) for step, origin in content["origins"].items()}
            record = cls(origins, dict(content["files"]))
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return None
        return record if product.exists() else None

    def write(self, product: Path) -> None:
        write_text(record_of(product), json.dumps(asdict(self)))

    def is_whole(self, folder: Path, checksums: Checksums, ignoring: Container[str] = ()) -> bool:
        """Whether the folder holds the recorded files, unchanged."""
        wanted = {name: checksum for name, checksum in self.files.items() if name not in ignoring}
        return all(checksums.matches(folder / name, [checksum]) for name, checksum in wanted.items())


@contextmanager
def recorded_folder(folder: Path, origins: Origins) -> Iterator[Path]:
    """Yield a scratch folder. When the block ends without an error, it becomes `folder` and gets its record.

    The record is written last, so a job that is killed leaves nothing that passes for finished.
    """
    scratch = folder.with_name(f".partial-{uuid.uuid4().hex}")
    scratch.mkdir(parents=True)
    try:
        yield scratch
        files = sorted(file for file in scratch.rglob("*") if file.is_file())
        record = Record(origins, {file.relative_to(scratch).as_posix(): sha256(file) for file in files})
        record_of(folder).unlink(missing_ok=True)
        shutil.rmtree(folder, ignore_errors=True)
        scratch.rename(folder)
        record.write(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
