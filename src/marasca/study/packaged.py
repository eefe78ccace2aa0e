"""The workflow and the example study: inside the package in a wheel, at the repository's root in a checkout."""

import hashlib
import shutil
from pathlib import Path

import marasca
from marasca.errors import FileInputError, listing

_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE if (_PACKAGE / "workflow").is_dir() else _PACKAGE.parents[1]

SNAKEFILE = _ROOT / "workflow" / "Snakefile"
SLURM_PROFILE = _ROOT / "workflow" / "profiles" / "slurm"
EXAMPLE = _ROOT / "config"


def code_digest() -> str:
    """Changes with the package's version, and with any of its source."""
    digest = hashlib.sha256(marasca.__version__.encode())
    for path in sorted(_PACKAGE.rglob("*")):
        if path.suffix in (".py", ".html", ".js", ".css") and path.is_file():
            digest.update(path.read_bytes())
    return digest.hexdigest()


def write_example(folder: Path) -> None:
    """Copy the example study to `folder/config`, overwriting nothing."""
    copies = {folder / "config" / path.relative_to(EXAMPLE): path for path in EXAMPLE.rglob("*") if path.is_file()}
    if existing := sorted(path for path in copies if path.exists()):
        raise FileInputError(f"{folder}: already holds {listing(existing, most=1)}. Choose another folder.")
    for target, source in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
