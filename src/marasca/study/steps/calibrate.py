"""The step that finds a contrast's bounds: from its shards of relabellings, or from its p-values alone.

A *bound* is a lower confidence bound on a set's number of truly differential genes. A *relabelling* is one permutation
or set of signs, and a *shard* is the file with one `permute` job's share of them. The `prepared` folder, from the
contrast's first step, has each gene's test.
"""

import logging
import tempfile
from pathlib import Path

from marasca import analysis
from marasca.bounds.bounds import Bounds
from marasca.options import Step
from marasca.report.summary import BOUNDS_FILE
from marasca.statistics.prepared import Observation, Prepared
from marasca.study.job import ContrastJob
from marasca.study.records import Origin, Record, Software, combined_software, digest, installed_software
from marasca.study.validation import naming_contrast

logger = logging.getLogger(__name__)


def run(job: ContrastJob) -> None:
    """Save the bounds in the contrast's `calibrated` folder, with the origin of each step: what it worked from.

    Raises FileInputError if the `prepared` folder is damaged, or was made with other options.
    """
    prepared_record = job.verify(job.files.prepared, job.options)
    origins = dict(prepared_record.origins)
    with naming_contrast(job.source, job.name):
        if job.contrast.permutes:
            bounds, software = _gather_shards(job)
            options_digest = digest(job.options[Step.PERMUTE])
            origins[Step.PERMUTE.value] = Origin(options=options_digest, inputs={}, software=software)
        else:
            bounds = analysis.calibrate(Observation.load(job.files.prepared), job.contrast.options())
    with job.making(job.files.calibrated, earlier=origins) as folder:
        bounds.save(folder / BOUNDS_FILE)


def _gather_shards(job: ContrastJob) -> tuple[Bounds, Software]:
    """Give the bounds from the shards that the `permute` jobs wrote, and the software that computed those shards.

    Each shard says which relabellings of which data it holds. One that is wrong or damaged is computed again here, into
    a scratch file.
    """
    prepared = Prepared.load(job.files.prepared)
    options = job.contrast.options()
    shards = [job.files.shard(index) for index in range(int(options.shards))]
    software_by_shard = [_software_of(shard) for shard in shards]

    with tempfile.TemporaryDirectory(prefix=".partial-", dir=job.files.folder) as scratch:

        def compute_again(index: int) -> Path:
            logger.warning("%s is damaged or belongs to another run, so it is computed again", shards[index])
            replacement = Path(scratch, shards[index].name)
            analysis.permute(prepared, options, index=index, shards=len(shards), path=replacement, threads=job.threads)
            software_by_shard[index] = installed_software()
            return replacement

        bounds = analysis.calibrate(prepared, options, shards=shards, threads=job.threads, mend=compute_again)
    return bounds, combined_software(software_by_shard)


def _software_of(shard: Path) -> Software:
    """Read which software computed a shard from its record, the file beside it. Give {} if it has no record."""
    record = Record.read(shard)
    if record is None:
        return {}
    return record.origins[Step.PERMUTE].software
