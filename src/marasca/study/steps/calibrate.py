"""Gather a contrast's shards into its bounds, or find them from its p-values alone."""

import logging
import tempfile
from pathlib import Path

from marasca import analysis
from marasca.bounds.bounds import Bounds
from marasca.report.summary import BOUNDS
from marasca.statistics.prepared import Observation, Prepared
from marasca.study.job import ContrastJob
from marasca.study.records import Origin, Record, combined_software, digest, installed_software
from marasca.study.validation import naming_contrast

logger = logging.getLogger(__name__)


def run(job: ContrastJob) -> None:
    origins = dict(job.verified(job.files.prepared, job.options).origins)
    with naming_contrast(job.source, job.name):
        if job.contrast.permutes:
            bounds, origins["permute"] = _gather_shards(job)
        else:
            bounds = analysis.calibrate(Observation.load(job.files.prepared), job.contrast.options())
    with job.making(job.files.calibrated, origins) as folder:
        bounds.save(folder / BOUNDS)


def _gather_shards(job: ContrastJob) -> tuple[Bounds, Origin]:
    """Give the bounds, and the origin of the shards that went into them.

    Each shard says which relabellings of which data it holds. One that is wrong or damaged is computed again here.
    """
    prepared, options = Prepared.load(job.files.prepared), job.contrast.options()
    shards = [job.files.shard(index) for index in range(int(options.shards))]
    software = {}
    for index, shard in enumerate(shards):
        record = Record.read(shard)
        software[index] = record.origins["permute"].software if record else {}

    with tempfile.TemporaryDirectory(prefix=".partial-", dir=job.files.folder) as scratch:

        def compute_again(index: int) -> Path:
            logger.warning("%s is damaged or belongs to another run, so it is computed again", shards[index])
            replacement = Path(scratch, shards[index].name)
            analysis.permute(prepared, options, index=index, shards=len(shards), path=replacement, threads=job.threads)
            software[index] = installed_software()
            return replacement

        bounds = analysis.calibrate(prepared, options, shards=shards, threads=job.threads, mend=compute_again)
    return bounds, Origin(digest(job.options["permute"]), {}, combined_software(software.values()))
