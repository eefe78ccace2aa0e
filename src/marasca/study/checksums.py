"""SHA-256 of files, remembered for as long as a file cannot have changed."""

import hashlib
import json
import time
from collections.abc import Container, Iterable
from contextlib import suppress
from pathlib import Path

from marasca.atomic import write_text
from marasca.errors import InputError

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
            raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and permissions.") from None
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
