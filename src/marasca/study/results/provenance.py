"""`provenance.json`: what was run, on what, with which versions, and which files came of it."""

from __future__ import annotations

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from marasca.report.folder import result_names
from marasca.study.records import Origins, Record, combined_software, digest, sha256

if TYPE_CHECKING:
    from marasca.study.study import Study


class LastRun(NamedTuple):
    """What `provenance.json` says: the `study_digest`, and each result's checksum by its name in the output folder."""

    study: str
    results: dict[str, str]

    @classmethod
    def read(cls, path: Path) -> LastRun | None:
        """There is none if the file is missing, garbled or not marasca's."""
        try:
            content = json.loads(path.read_bytes())
            results = {name: entry["sha256"] for name, entry in content["results"].items()}
            return cls(content["study"], results) if "marasca" in content["versions"] else None
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return None


def study_digest(study: Study, origins: Mapping[str, Origins]) -> str:
    """A checksum of the configuration, and of the options, inputs and code that each contrast was made from."""
    made_from = {
        name: {step: [origin.options, origin.inputs] for step, origin in steps.items()}
        for name, steps in origins.items()
    }
    return digest([study.resolved, made_from])


def describe_run(study: Study, records: Mapping[str, Record], index: Path) -> dict[str, Any]:
    """Give the content of `provenance.json`, from the record of each contrast's results.

    The versions are those that the jobs recorded when they ran, which need not be the ones installed now.
    """
    contrasts = {name: _describe_contrast(record.origins) for name, record in records.items()}
    software = combined_software(origin.software for record in records.values() for origin in record.origins.values())
    platform = software.pop("platform")

    results = {index.name: {"bytes": index.stat().st_size, "sha256": sha256(index)}}
    for name, record in records.items():
        for result in result_names(study.config.gene_sets):
            size = (study.files.of(name).staged / result).stat().st_size
            results[f"{name}/{result}"] = {"bytes": size, "sha256": record.files[result]}

    return {
        "study": study_digest(study, {name: record.origins for name, record in records.items()}),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "config": study.resolved,
        "inputs": {path: entry for contrast in contrasts.values() for path, entry in contrast["inputs"].items()},
        "versions": software,
        "platform": platform,
        "results": results,
        "contrasts": contrasts,
    }


def _describe_contrast(origins: Origins) -> dict[str, Any]:
    inputs = {path: {"sha256": checksum} for origin in origins.values() for path, checksum in origin.inputs.items()}
    return {"inputs": inputs, "versions": {step: origin.software for step, origin in origins.items()}}
