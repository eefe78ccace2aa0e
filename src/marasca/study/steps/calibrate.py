"""Gather a contrast's shards into its bounds, or find them from its p-values alone."""

import logging

from marasca.methods.bounds import from_observation
from marasca.permuting.gather import from_shards
from marasca.statistics.observation import Observation
from marasca.study.results.summary import BOUNDS
from marasca.study.stamps import current_stamp, stamp_file, stamped_folder, whole_folder
from marasca.study.steps import permute
from marasca.study.study import Study

logger = logging.getLogger(__name__)


def run(study: Study, name: str, *, threads: int = 1) -> None:
    task, files = study.prepared_task(name), study.files
    paths = [files.shard(task.slug, index) for index in range(task.shards)]
    if task.config.permutes:
        plan = permute.load_plan(study, task)

        def mend(index: int) -> None:
            logger.warning("%s is damaged or belongs to another run, so it is computed again", paths[index])
            permute.compute(study, task, plan, index, threads)

        for index, path in enumerate(paths):
            if not current_stamp(path, task.keys.permute):
                mend(index)
        bounds = from_shards(plan, paths, threads=threads, mend=mend)
    else:
        observation = Observation.load(whole_folder(files.prepared(task.slug), task.keys.prepare, study.checksums))
        bounds = from_observation(observation, task.config.settings())
    with stamped_folder(files.calibrated(task.slug), task.keys.calibrate) as folder:
        bounds.save(folder / BOUNDS)
    for unused in {*files.shard(task.slug, 0).parent.glob("*")} - {*paths, *map(stamp_file, paths)}:
        unused.unlink()
