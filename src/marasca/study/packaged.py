"""The files that come with marasca: the Snakemake workflow, its Slurm profile, the example study and the source.

The first three lie inside the package in a wheel, and at the repository's root in a checkout.
"""

import hashlib
import shutil
from pathlib import Path

import marasca
from marasca.errors import FileInputError, listing

_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE if (_PACKAGE / "workflow").is_dir() else _PACKAGE.parents[1]
_SOURCE_SUFFIXES = (".py", ".html", ".js", ".css")  # The code, and what the report's pages are made from.

SNAKEFILE = _ROOT / "workflow" / "Snakefile"
SLURM_PROFILE = _ROOT / "workflow" / "profiles" / "slurm"
EXAMPLE = _ROOT / "config"


def code_digest() -> str:
    """Give a checksum of marasca's version and source, so that a change to either puts earlier results out of date."""
    digest = hashlib.sha256(marasca.__version__.encode())
    for path in sorted(_PACKAGE.rglob("*")):
        if path.suffix in _SOURCE_SUFFIXES and path.is_file():
            digest.update(path.read_bytes())
    return digest.hexdigest()


def write_example(folder: Path) -> None:
    """Copy the example study to `folder/config`, overwriting nothing."""
    sources = [path for path in EXAMPLE.rglob("*") if path.is_file()]
    targets = [folder / "config" / source.relative_to(EXAMPLE) for source in sources]
    existing = sorted(target for target in targets if target.exists())
    if existing:
        raise FileInputError(f"{folder}: already holds {listing(existing, most=1)}. Choose another folder.")
    for source, target in zip(sources, targets, strict=True):
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
