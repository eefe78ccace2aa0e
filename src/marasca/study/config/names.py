"""Which names and paths a study can use. Contrasts and collections become files, on any operating system."""

import re
import unicodedata
import zlib
from collections.abc import Iterable
from pathlib import Path

MAX_NAME_BYTES = 200
BESIDE_CONTRASTS = ("index.html", "provenance.json", "logs")


def check_names(names: Iterable[str], reserved: Iterable[str] = ()) -> None:
    """Raise ValueError unless every name can be a file of its own in one folder."""
    taken = dict.fromkeys(reserved, "a file that marasca writes")
    for name in names:
        if fault := _fault(name):
            raise ValueError(f"{name!r} cannot be a file name, because it {fault}. Rename it.")
        folded = unicodedata.normalize("NFC", name).casefold()
        if folded in taken:
            raise ValueError(f"{name!r} would share its file name with {taken[folded]}. Rename it.")
        taken[folded] = repr(name)


def _fault(name: str) -> str | None:
    if not name.strip():
        return "is empty"
    if found := re.search(r"[/\\\x00-\x1f\x7f\ud800-\udfff]", name):
        return f"holds {found.group()!r}"
    if name.startswith("."):
        return "starts with a full stop"
    if name != name.strip():
        return "starts or ends with a space"
    if len(name.encode()) > MAX_NAME_BYTES:
        return f"is longer than {MAX_NAME_BYTES} bytes"
    return None


def slug_of(name: str) -> str:
    """A contrast's name as a wildcard. Snakemake misreads braces, and hands wildcards to cluster jobs through a shell.

    >>> slug_of("77 h (paired)"), slug_of("{a}, b")
    ('77 h (paired)', '_a__ b~ea4fe14f')
    """
    plain = re.sub(r"[^\w .+=:()@#&-]", "_", name)
    return name if plain == name else f"{plain}~{zlib.crc32(name.encode()):08x}"


def usable_path(path: Path) -> Path:
    """Expand `~`, and refuse what Snakemake would misread."""
    if found := re.search(r"[{}\x00-\x1f]", str(path)):
        raise ValueError(f"{str(path)!r} holds {found.group()!r}, which Snakemake cannot take in a path. Rename it.")
    try:
        return path.expanduser()
    except RuntimeError:
        raise ValueError(f"{str(path)!r} starts with the home of an unknown user. Give the full path.") from None
