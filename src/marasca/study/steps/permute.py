"""The step that computes one shard: one job's share of a contrast's relabellings.

A *relabelling* is one permutation or set of signs. They are applied to the matrix in the `prepared` folder, which the
contrast's first step made. The step `calibrate` then turns all of the shards into confidence bounds.
"""

from marasca import analysis
from marasca.statistics.prepared import Prepared
from marasca.study.job import ContrastJob
from marasca.study.records import Record
from marasca.study.runner.progress import RelabellingCounter
from marasca.study.validation import naming_contrast


def run(job: ContrastJob) -> None:
    """Write the shard, and after it its record: the file beside it that says what it was made from.

    `job.shard` is the shard's number, from 0. Meanwhile a file counts the finished relabellings, for the progress bar.
    Raises FileInputError if the `prepared` folder is damaged, or was made with other options.
    """
    prepared_record = job.verify(job.files.prepared, job.options)
    options = job.contrast.options()
    shard = job.files.shard(job.shard)
    progress_file = job.files.progress(job.shard)
    try:
        with naming_contrast(job.source, job.name):
            analysis.permute(
                Prepared.load(job.files.prepared),
                options,
                index=job.shard,
                shards=int(options.shards),
                path=shard,
                threads=job.threads,
                progress=RelabellingCounter(progress_file),
            )
    finally:
        progress_file.unlink(missing_ok=True)
    origins = prepared_record.origins | {job.step: job.origin()}
    Record(origins).write(shard)
