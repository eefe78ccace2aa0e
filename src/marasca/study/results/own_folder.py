"""Putting results into a folder that the user names in Python, without ever costing them a file.

A hidden *receipt* in the folder lists the files that were written there, with their checksums. Only a file that is
still as the receipt has it is replaced, or removed when it is no longer made.
"""

import hashlib
import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from marasca.atomic import write_text
from marasca.errors import FileInputError, listing

RECEIPT_FILE = ".written.json"


@contextmanager
def replacing_results(folder: Path, names: list[str]) -> Iterator[Path]:
    """Yield a scratch folder. When the block ends without an error, the files with these `names` move into `folder`.

    It raises `FileInputError` at once if one of them would replace a file that is foreign or was edited.
    """
    try:
        earlier = _unchanged_results(folder)
        in_the_way = [name for name in names if (folder / name).exists() and name not in earlier]
        if in_the_way:
            raise FileInputError(
                f"{folder}: the results would overwrite {listing(in_the_way)}, which `write_results` did not write, or "
                "which was edited. Move it, or name another folder."
            )
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as scratch:
            yield Path(scratch)
            _move_into_place(Path(scratch), folder, names, earlier)
    except OSError as error:
        raise FileInputError(f"Cannot write the results to {folder}: {error.strerror or error}.") from error


def _move_into_place(scratch: Path, folder: Path, names: list[str], earlier: dict[str, str]) -> None:
    """Move the new files in, and remove the `earlier` ones that are no longer made.

    Meanwhile the receipt accepts old and new files alike, since an interruption may leave some of each.
    """
    new = [[name, _checksum(scratch / name)] for name in names]
    write_text(folder / RECEIPT_FILE, json.dumps([*earlier.items(), *new]))
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (scratch / name).replace(folder / name)
    for name in earlier.keys() - set(names):
        path = folder / name
        if not any(path.samefile(folder / kept) for kept in names):  # Some file systems ignore case.
            path.unlink()
    write_text(folder / RECEIPT_FILE, json.dumps(new))


def _unchanged_results(folder: Path) -> dict[str, str]:
    """Give the checksum of each file that is as the folder's receipt has it. A garbled receipt counts as empty."""
    try:
        listed = [(str(name), checksum) for name, checksum in json.loads((folder / RECEIPT_FILE).read_bytes())]
    except (OSError, ValueError, TypeError):
        return {}
    unchanged = {}
    for name, checksum in listed:
        path = folder / name
        if path.is_file() and path.resolve().is_relative_to(folder.resolve()) and _checksum(path) == checksum:
            unchanged[name] = checksum
    return unchanged


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
