"""Beside each intermediate lies a stamp: the key of all that decided it, and the checksums of its files."""

import json
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from marasca.atomic import write_text
from marasca.errors import InputError
from marasca.study.checksums import Checksums, sha256


class Stamp(NamedTuple):
    key: str
    files: dict[str, str]

    def holds_in(self, folder: Path, checksums: Checksums) -> bool:
        return all(checksums.matches(folder / name, [checksum]) for name, checksum in self.files.items())


def stamp_file(path: Path) -> Path:
    return path.with_name(f"{path.name}.stamp")


def write_stamp(path: Path, stamp: Stamp) -> None:
    write_text(stamp_file(path), json.dumps(stamp._asdict()))


def current_stamp(path: Path, key: str) -> Stamp | None:
    """The stamp, if the intermediate exists and was made for this key."""
    try:
        stamp = Stamp(**json.loads(stamp_file(path).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
    return stamp if stamp.key == key and path.exists() else None


def is_whole(folder: Path, key: str, checksums: Checksums) -> bool:
    stamp = current_stamp(folder, key)
    return stamp is not None and stamp.holds_in(folder, checksums)


def whole_folder(folder: Path, key: str, checksums: Checksums) -> Path:
    """For a job that is about to read it. Without its stamp, the next run makes it again."""
    if not is_whole(folder, key, checksums):
        stamp_file(folder).unlink(missing_ok=True)
        raise InputError(f"{folder}: it was damaged or changed during the run. Start the run again.")
    return folder


@contextmanager
def stamped_folder(path: Path, key: str) -> Iterator[Path]:
    """Yield a scratch folder that becomes `path` when the block ends without an error."""
    scratch = path.with_name(f".partial-{uuid.uuid4().hex}")
    scratch.mkdir(parents=True)
    try:
        yield scratch
        files = sorted(file for file in scratch.rglob("*") if file.is_file())
        shutil.rmtree(path, ignore_errors=True)
        write_stamp(path, Stamp(key, {file.relative_to(scratch).as_posix(): sha256(file) for file in files}))
        scratch.rename(path)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
