"""Compute one shard of a contrast's relabellings."""

from marasca.permuting.plan import Plan
from marasca.permuting.shards import write_shard
from marasca.statistics.prepared import Prepared
from marasca.study.job import ContrastJob
from marasca.study.records import Record
from marasca.study.runner.progress import Counter
from marasca.study.validation import naming_contrast, require_memory


def run(job: ContrastJob) -> None:
    prepared = job.verified(job.files.prepared, job.options)
    with naming_contrast(job.source, job.name):
        plan = Plan(Prepared.load(job.files.prepared), job.contrast.settings(), any_alpha=True)
        require_memory(plan)

    shard, progress = job.files.shard(job.shard), job.files.progress(job.shard)
    try:
        write_shard(plan, job.shard, int(job.contrast.shards), shard, threads=job.threads, progress=Counter(progress))
    finally:
        progress.unlink(missing_ok=True)
    Record(prepared.origins | {job.step: job.origin()}).write(shard)
