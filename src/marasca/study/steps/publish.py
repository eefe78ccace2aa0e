"""Putting staged results in their place, and clearing away what they replace."""

import json
import os
import re
import shutil
from contextlib import ExitStack, suppress
from pathlib import Path

from marasca.atomic import replacing
from marasca.report.pages import render_index
from marasca.study.results.provenance import PROVENANCE, describe_run, published_files
from marasca.study.results.summary import SUMMARY
from marasca.study.study import KEY_LENGTH, Study

_KEYED = re.compile(rf"[0-9a-f]{{{KEY_LENGTH}}}(?=\.|$)")


def run(study: Study, *, threads: int = 1) -> None:
    """Write every file under a scratch name before renaming any, so that a full disk leaves earlier results whole."""
    output = study.files.output
    earlier = published_files(output)
    staged = {task.name: study.files.staged(task.report_key) for task in study.tasks}
    summaries = [json.loads((folder / SUMMARY).read_bytes()) for folder in staged.values()]
    for folder in (output, *(output / name for name in staged), *(output / name / "sets" for name in staged)):
        for abandoned in folder.glob(".partial-*"):
            abandoned.unlink()

    with ExitStack() as renames:  # unwinds in reverse, so the provenance lands last
        provenance = renames.enter_context(replacing(output / PROVENANCE))
        scratch = {"index.html": renames.enter_context(replacing(output / "index.html"))}
        scratch["index.html"].write_text(render_index(summaries), encoding="utf-8")
        for contrast, folder in staged.items():
            for source in sorted(folder.rglob("[!.]*")):
                if source.is_file():
                    name = f"{contrast}/{source.relative_to(folder).as_posix()}"
                    scratch[name] = renames.enter_context(replacing(output / name))
                    shutil.copyfile(source, scratch[name])
        provenance.write_text(json.dumps(describe_run(study, scratch), indent=2) + "\n", encoding="utf-8")
        for path in (provenance, *scratch.values()):
            _flush(path)

    # Compared as files, not names: where case is ignored, a contrast renamed by case alone is still the same folder.
    current = {(output / name).stat().st_ino for name in scratch}
    for path in earlier:
        if path.is_file() and path.stat().st_ino not in current:
            _withdraw(path, output)
    _prune(study)
    study.files.published.touch()


def _flush(path: Path) -> None:
    """Network file systems may report a full disk only now."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _withdraw(path: Path, output: Path) -> None:
    path.unlink()
    with suppress(OSError):  # a folder that holds anything else stays
        for folder in path.relative_to(output).parents[:-1]:
            (output / folder).rmdir()


def _prune(study: Study) -> None:
    """Delete other studies' intermediates and logs, and the scratch files of killed jobs."""
    files = study.files
    needed = {study.key, *study.task_by_key}
    for path in [*files.work.glob("*/*/.partial-*"), *files.work.glob("*/*"), *files.logs.glob("*/*.log")]:
        keyed = _KEYED.match(path.name)
        if path.name.startswith(".partial-") or (keyed and keyed.group() not in needed):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()
