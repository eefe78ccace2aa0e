"""`provenance.json`: what was run, on what, with which versions, and which files came of it."""

import json
import platform
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from marasca.study.checksums import sha256
from marasca.study.study import Study

PROVENANCE = "provenance.json"
_PACKAGES = ("marasca", "anndata", "matplotlib", "numba", "numpy", "pandas", "scipy", "snakemake")


def describe_run(study: Study, results: Mapping[str, Path]) -> dict[str, Any]:
    """`results` maps each published name, relative to the output folder, to a file with its content."""
    return {
        "study": study.key,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "config": study.resolved,
        "inputs": {path: {"sha256": checksum} for path, checksum in study.checksums.items()},
        "versions": {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES},
        "platform": platform.platform(),
        "results": {name: {"bytes": path.stat().st_size, "sha256": sha256(path)} for name, path in results.items()},
    }


def _last_run(output: Path) -> tuple[str | None, dict[Path, int]]:
    try:
        record = json.loads((output / PROVENANCE).read_bytes())
        return record["study"], {output / name: entry["bytes"] for name, entry in record["results"].items()}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None, {}


def published_files(output: Path) -> list[Path]:
    """The files inside `output` that the last run put there."""
    return [path for path in _last_run(output)[1] if path.parent.resolve().is_relative_to(output.resolve())]


def is_published(study: Study) -> bool:
    """Whether the output folder holds this very study's results, all of them."""
    key, sizes = _last_run(study.files.output)
    return key == study.key and all(path.is_file() and path.stat().st_size == size for path, size in sizes.items())
