"""Put the index and the provenance in place, and clear away what has left the study."""

from collections.abc import Iterator
from pathlib import Path

from marasca.atomic import delete
from marasca.study.job import StudyJob
from marasca.study.results.receipts import other_than
from marasca.study.study import Study
from marasca.study.workspace import record_of

# What the releases of formats 1 and 2 kept under `.work`, and no rule makes now.
_RETIRED = ("studies", "tickets", "problems", "shards", "bounds", "staged", "published", "validated")
_RETIRED_IN_A_CONTRAST = ("*.stamp", "ticket.json", "validated")


def run(job: StudyJob) -> None:
    study, rendered = job.study, job.workspace.rendered_index
    job.verified(rendered, options={})
    job.receipts().install(None, {path.name: rendered / path.name for path in study.results(None)}, study)
    for path in list(_unused_intermediates(study)):
        delete(path)


def _unused_intermediates(study: Study) -> Iterator[Path]:
    """Yield the intermediates of former contrasts, shards and releases, and the scratch files of killed jobs."""
    work = study.files.work
    current = {name: study.files.of(name) for name in study.config.contrasts}
    yield from other_than(work.glob("contrasts/*"), [files.folder for files in current.values()])
    for pattern in (".partial-*", *_RETIRED):
        yield from work.glob(pattern)
    for name, files in current.items():
        for pattern in (".partial-*", *_RETIRED_IN_A_CONTRAST):
            yield from files.folder.glob(pattern)
        shards = [files.shard(index) for index in range(study.shards(name))]
        yield from set(files.shards.glob("*")) - {*shards, *map(record_of, shards)}
