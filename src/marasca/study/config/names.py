"""Which names and paths a study can use.

The names of contrasts and of collections of gene sets become file names, so they must suit any operating system. Paths
must also pass through Snakemake unharmed.
"""

import re
import unicodedata
import zlib
from collections.abc import Iterable
from pathlib import Path

# Common file systems allow 255 bytes. This leaves room for what is added to a name, such as `.tsv.aside-1`.
MAX_NAME_BYTES = 200
# What the output folder holds besides the contrasts' folders and its hidden parts.
BESIDE_CONTRASTS = ("index.html", "provenance.json", "logs")

_UNFIT_FOR_FILE_NAME = r"[/\\\x00-\x1f\x7f\ud800-\udfff]"  # Slashes, control characters, and what UTF-8 cannot encode.
_UNFIT_FOR_WILDCARD = r"[^\w .+=:()@#&-]"
_UNFIT_FOR_PATH = r"[{}\x00-\x1f]"  # Braces and control characters.


def check_names(names: Iterable[str], reserved: Iterable[str] = ()) -> None:
    """Raise ValueError unless every name can be a file of its own in one folder, beside the `reserved` ones.

    Some file systems ignore case, and how an accented letter is encoded. So names must differ by more than that.
    """
    owner_by_file_name = dict.fromkeys(reserved, "a file that marasca writes")
    for name in names:
        fault = _fault_as_file_name(name)
        if fault is not None:
            raise ValueError(f"{name!r} cannot be a file name, because it {fault}. Rename it.")
        file_name = _as_stored(name)
        if file_name in owner_by_file_name:
            raise ValueError(f"{name!r} would share its file name with {owner_by_file_name[file_name]}. Rename it.")
        owner_by_file_name[file_name] = repr(name)


def same_file_name(first: str, second: str) -> bool:
    """Tell whether some file system would take two names for one."""
    return _as_stored(first) == _as_stored(second)


def _as_stored(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _fault_as_file_name(name: str) -> str | None:
    """Say why a name cannot be a file name, in words that follow "it". Give None if it can."""
    if not name.strip():
        return "is empty"
    unfit = re.search(_UNFIT_FOR_FILE_NAME, name)
    if unfit:
        return f"holds {unfit.group()!r}"
    if name.startswith("."):
        return "starts with a full stop"
    if name != name.strip():
        return "starts or ends with a space"
    if len(name.encode()) > MAX_NAME_BYTES:
        return f"is longer than {MAX_NAME_BYTES} bytes"
    return None


def slug_of(name: str) -> str:
    """Give the form of a contrast's name that is safe as the value of a Snakemake wildcard.

    Snakemake misreads braces, and hands wildcards to cluster jobs through a shell. Unsafe characters become `_`, and a
    checksum of the name is then added to keep such names apart.

    >>> slug_of("77 h (paired)"), slug_of("{a}, b")
    ('77 h (paired)', '_a__ b~ea4fe14f')
    """
    safe = re.sub(_UNFIT_FOR_WILDCARD, "_", name)
    if safe == name:
        return name
    return f"{safe}~{zlib.crc32(name.encode()):08x}"


def usable_path(path: Path) -> Path:
    """Expand `~` in a path. Raise ValueError if that fails, or if Snakemake would misread the path.

    Snakemake cannot take braces or control characters in a path.
    """
    unfit = re.search(_UNFIT_FOR_PATH, str(path))
    if unfit:
        raise ValueError(f"{str(path)!r} holds {unfit.group()!r}, which Snakemake cannot take in a path. Rename it.")
    try:
        return path.expanduser()
    except RuntimeError:
        raise ValueError(f"{str(path)!r} starts with the home of an unknown user. Give the full path.") from None
