"""`provenance.json`: what was run, on which inputs, with which versions, and which files came of it.

Its content comes from the *record* that is kept with each contrast's results. That has their checksums, and an *origin*
for each step that led to them: checksums of the step's options and of the user's files that it read, and its software.
The *index* is the page that sums up all of a study's contrasts.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from marasca.study.records import Origins, Record, Software, combined_software, digest, sha256

if TYPE_CHECKING:
    from marasca.study.study import Study


def describe_run(study: Study, records: Mapping[str, Record], index: Path) -> dict[str, Any]:
    """Give the content of `provenance.json`, from the record of each contrast's results and the new index page.

    `records` is by the name of a contrast or a comparison, and `index` is the path of the page, which must have been
    written already. The versions are those that the jobs recorded when they ran, which need not be the ones
    installed now.
    """
    origins_by_folder = {name: record.origins for name, record in records.items()}
    folders = {name: _describe_folder(origins) for name, origins in origins_by_folder.items()}

    inputs = {}
    software_of_steps: list[Software] = []
    for folder in folders.values():
        inputs.update(folder["inputs"])
        software_of_steps += folder["versions"].values()
    versions = combined_software(software_of_steps)
    platform = versions.pop("platform")
    results = _describe_results(study, records, index)

    return {
        "study": study_digest(study, origins_by_folder),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "config": study.resolved,
        "inputs": inputs,
        "versions": versions,
        "platform": platform,
        "results": results,
        "contrasts": {name: folders[name] for name in study.config.contrasts},
        "comparisons": {name: folders[name] for name in study.config.comparisons},
    }


def _describe_folder(origins: Origins) -> dict[str, Any]:
    """Give the user's files that went into one contrast or comparison, and the software of each of its steps."""
    inputs = {}
    for origin in origins.values():
        for path, checksum in origin.inputs.items():
            inputs[path] = {"sha256": checksum}
    versions = {step: origin.software for step, origin in origins.items()}
    return {"inputs": inputs, "versions": versions}


def _describe_results(study: Study, records: Mapping[str, Record], index: Path) -> dict[str, Any]:
    """Give the size and the checksum of each result, by its name in the output folder.

    A contrast's results are measured in `staged`, their copy under `.work/`, since users may have edited the files that
    they see. `provenance.json` itself is not listed.
    """
    results = {index.name: {"bytes": index.stat().st_size, "sha256": sha256(index)}}
    for name, record in records.items():
        staged = study.files(name).staged
        for result in study.result_names(name):
            results[f"{name}/{result}"] = {"bytes": (staged / result).stat().st_size, "sha256": record.files[result]}
    return results


def study_digest(study: Study, origins: Mapping[str, Origins]) -> str:
    """Give one checksum of the configuration, and of the options, inputs and code that each contrast was made from.

    `origins` is by contrast and then by step. marasca's code counts because its checksum is an option of `prepare`.
    The versions of the libraries do not count.
    """
    made_from = {}
    for name, origin_by_step in origins.items():
        made_from[name] = {
            step: [origin.options, sorted(origin.inputs.items())] for step, origin in origin_by_step.items()
        }
    return digest([study.resolved, made_from])


class LastRun(NamedTuple):
    """What an existing `provenance.json` says of the run that wrote it.

    Attributes:
        study: The `study_digest` of the study that was run.
        results: The checksum of each result, by its name in the output folder.
    """

    study: str
    results: dict[str, str]

    @classmethod
    def read(cls, path: Path) -> LastRun | None:
        """Read a `provenance.json`. Give None if the file is missing, garbled or not marasca's."""
        try:
            content = json.loads(path.read_bytes())
            if "marasca" not in content["versions"]:
                return None
            results = {name: entry["sha256"] for name, entry in content["results"].items()}
            return cls(content["study"], results)
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return None
