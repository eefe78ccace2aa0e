"""Write the index and the provenance, and clear away what has left the study."""

import json
import re
import shutil
import tempfile
from pathlib import Path

from marasca.report.across import read_found
from marasca.report.pages import render_index
from marasca.study.results.contrast import FOUND_SETS
from marasca.study.results.provenance import describe_run
from marasca.study.results.receipts import Receipts, other_than
from marasca.study.results.summary import SUMMARY, Summary
from marasca.study.stamps import whole_folder
from marasca.study.study import Study

# Version 0.1.0 named its intermediates by a hash, in these folders.
_HASHED = re.compile(r"(studies|tickets|problems|shards|bounds|staged)/[0-9a-f]{20}(\.json|\.npz)?")


def run(study: Study, *, threads: int = 1) -> None:
    files, tasks = study.files, [study.prepared_task(name) for name in study.config.contrasts]
    staged = [whole_folder(files.staged(task.slug), task.keys.report, study.checksums) for task in tasks]
    summaries = [Summary.read(folder / SUMMARY) for folder in staged]
    found = [read_found(folder / FOUND_SETS) for folder in staged]
    results = {name: path for task in tasks for name, path in study.staged_results(task.name).items()}
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=files.work) as scratch:
        index, provenance = Path(scratch, files.index.name), Path(scratch, files.provenance.name)
        index.write_text(render_index(summaries, found), encoding="utf-8")
        record = describe_run(study, tasks, {index.name: index} | results)
        provenance.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
        Receipts(study).install(None, {index.name: index, provenance.name: provenance})
    _prune(study, [files.contrast(task.slug) for task in tasks])


def _prune(study: Study, contrasts: list[Path]) -> None:
    """Delete other studies' intermediates, and the scratch files of killed jobs."""
    work = study.files.work
    hashed = [path for path in work.glob("*/*") if _HASHED.fullmatch(path.relative_to(work).as_posix())]
    unused = other_than([*hashed, *work.glob("contrasts/*")], [study.frozen, *contrasts])
    for path in [*work.glob(".partial-*"), *work.glob("contrasts/*/.partial-*"), *unused]:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
