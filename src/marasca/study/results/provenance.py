"""`provenance.json`: what was run, on what, with which versions, and which files came of it."""

import json
import platform
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from marasca.study.study import Study, Task

_PACKAGES = ("marasca", "anndata", "matplotlib", "numba", "numpy", "pandas", "scipy", "snakemake")


class LastRun(NamedTuple):
    """The study's key, and each result's checksum by its name in the output folder."""

    key: str
    results: dict[str, str]


def describe_run(study: Study, tasks: Sequence[Task], results: Mapping[str, Path]) -> dict[str, Any]:
    """`results` maps each published name, relative to the output folder, to a file with its content."""
    inputs = [files for task in tasks for files in task.contents.values()]
    return {
        "study": study.key(tasks),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "config": study.resolved,
        "inputs": {path: {"sha256": checksum} for files in inputs for path, checksum in files.items()},
        "versions": {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES},
        "platform": platform.platform(),
        "results": {
            name: {"bytes": path.stat().st_size, "sha256": study.checksums.of(path)} for name, path in results.items()
        },
    }


def last_run(study: Study) -> LastRun | None:
    try:
        record = json.loads(study.files.provenance.read_bytes())
        results = {name: entry["sha256"] for name, entry in record["results"].items()}
        return LastRun(record["study"], results) if "marasca" in record["versions"] else None
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None


def is_published(study: Study, tasks: Sequence[Task] | None = None) -> bool:
    """Whether the output folder holds this very study's results, all of them and unchanged."""
    run = last_run(study)
    return (
        run is not None
        and run.key == study.key(tasks or study.tasks)
        and all(study.checksums.matches(study.files.output / name, [sha]) for name, sha in run.results.items())
    )
