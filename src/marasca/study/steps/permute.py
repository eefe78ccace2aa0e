"""Compute one shard of a contrast's relabellings."""

from marasca.permuting.plan import Plan
from marasca.permuting.shards import write_shard
from marasca.statistics.prepared import Prepared
from marasca.study.runner.progress import Counter
from marasca.study.stamps import Stamp, whole_folder, write_stamp
from marasca.study.study import Study, Task


def run(study: Study, name: str, shard: str, *, threads: int = 1) -> None:
    task = study.prepared_task(name)
    compute(study, task, load_plan(study, task), int(shard), threads)


def load_plan(study: Study, task: Task) -> Plan:
    folder = whole_folder(study.files.prepared(task.slug), task.keys.prepare, study.checksums)
    return Plan(Prepared.load(folder), task.config.settings())


def compute(study: Study, task: Task, plan: Plan, index: int, threads: int) -> None:
    path, progress = study.files.shard(task.slug, index), study.files.progress(task.slug, index)
    path.unlink(missing_ok=True)
    write_stamp(path, Stamp(task.keys.permute, {}))  # A shard holds its own checksum, so it counts once it is there.
    try:
        write_shard(plan, index, task.shards, path, threads=threads, progress=Counter(progress))
    finally:
        progress.unlink(missing_ok=True)
