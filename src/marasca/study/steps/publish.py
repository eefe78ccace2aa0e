"""The last step: it puts the index and the provenance in place, and clears away what has left the study.

The *index*, `index.html`, sums up all contrasts. The *provenance*, `provenance.json`, says what was run and on which
inputs. A *shard* is the file of one `permute` job, and its *record* says what it was made from.
"""

from pathlib import Path

from marasca.atomic import delete
from marasca.study.job import StudyJob
from marasca.study.results.receipts import existing_except
from marasca.study.study import Study
from marasca.study.workspace import ContrastFiles, record_of

_SCRATCH = ".partial-*"  # What a job writes to until it has finished. One that was killed leaves it behind.
# What the releases of formats 1 and 2 kept under `.work`, and no rule makes now.
_RETIRED = ("studies", "tickets", "problems", "shards", "bounds", "staged", "published", "validated")
_RETIRED_IN_A_CONTRAST = ("*.stamp", "ticket.json", "validated")


def run(job: StudyJob) -> None:
    """Copy what `render_index` wrote into the output folder, and then remove what is no longer needed.

    That is the unused files under `.work/`, and the results of contrasts that have left the study. A result that the
    user has edited, or that the study reads, is kept.
    """
    study = job.study
    rendered = job.workspace.rendered_index
    job.verify(rendered, options={})  # Its record names no step, so this checks only that the files are undamaged.
    sources = {result.name: rendered / result.name for result in study.results(None)}
    job.receipts().install(contrast=None, sources=sources, study=study)
    for path in _unused_work_files(study):
        delete(path)


def _unused_work_files(study: Study) -> list[Path]:
    """List what former contrasts, comparisons, shards and releases, and killed jobs, have left under `.work/`."""
    work = study.workspace.work
    files_by_contrast = {name: study.workspace.of(name) for name in study.config.contrasts}
    current_folders = [study.files(name).folder for name in study.config.folder_names]

    unused = existing_except([*work.glob("contrasts/*"), *work.glob("comparisons/*")], current_folders)
    for name in study.config.comparisons:
        unused += study.files(name).folder.glob(_SCRATCH)
    for pattern in (_SCRATCH, *_RETIRED):
        unused += work.glob(pattern)
    for name, files in files_by_contrast.items():
        for pattern in (_SCRATCH, *_RETIRED_IN_A_CONTRAST):
            unused += files.folder.glob(pattern)
        unused += _unused_shard_files(files, study.shards(name))
    return unused


def _unused_shard_files(files: ContrastFiles, shard_count: int) -> set[Path]:
    """Give the files in a contrast's folder of shards, except shards 0 to `shard_count` − 1 and their records."""
    shards = [files.shard(index) for index in range(shard_count)]
    records = [record_of(shard) for shard in shards]
    return set(files.shards.glob("*")) - {*shards, *records}
