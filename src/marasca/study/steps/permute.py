"""Compute one shard of a contrast's relabellings."""

from marasca import analysis
from marasca.statistics.prepared import Prepared
from marasca.study.job import ContrastJob
from marasca.study.records import Record
from marasca.study.runner.progress import Counter
from marasca.study.validation import naming_contrast


def run(job: ContrastJob) -> None:
    prepared = job.verified(job.files.prepared, job.options)
    options = job.contrast.options()
    shard, progress = job.files.shard(job.shard), job.files.progress(job.shard)
    try:
        with naming_contrast(job.source, job.name):
            analysis.permute(
                Prepared.load(job.files.prepared),
                options,
                index=job.shard,
                shards=int(options.shards),
                path=shard,
                threads=job.threads,
                progress=Counter(progress),
            )
    finally:
        progress.unlink(missing_ok=True)
    Record(prepared.origins | {job.step: job.origin()}).write(shard)
