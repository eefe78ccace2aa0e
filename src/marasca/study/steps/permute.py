"""Compute one shard of a contrast's relabellings."""

from marasca.permuting.plan import Plan
from marasca.permuting.shards import write_shard
from marasca.statistics.prepared import Prepared
from marasca.study.runner.progress import Counter
from marasca.study.study import Study


def load_plan(study: Study, key: str) -> Plan:
    task = study.task_by_key[key]
    return Plan(Prepared.load(study.files.problem(task.problem_key)), task.config.settings())


def run(study: Study, key: str, shard: str, *, threads: int = 1) -> None:
    index, shards = int(shard), study.task_by_key[key].shards
    path, progress = study.files.shard(key, index), study.files.progress(key, index)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        write_shard(load_plan(study, key), index, shards, path, threads=threads, progress=Counter(progress))
    finally:
        progress.unlink(missing_ok=True)
