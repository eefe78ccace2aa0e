"""Gather a contrast's shards into its bounds, or find them from its p-values alone."""

import logging

from marasca.bounds.parametric import from_observation
from marasca.bounds.permutation import from_shards
from marasca.permuting.shards import shard_is_whole, write_shard
from marasca.statistics.observation import Observation
from marasca.study.steps.permute import load_plan
from marasca.study.study import Study

logger = logging.getLogger(__name__)


def run(study: Study, key: str, *, threads: int = 1) -> None:
    task = study.task_by_key[key]
    if not task.config.permutes:
        observation = Observation.load(study.files.problem(task.problem_key))
        from_observation(observation, task.config.method, task.config.level).save(study.files.bounds(key))
        return
    plan, paths = load_plan(study, key), study.shards(task)
    for index, path in enumerate(paths):
        if not shard_is_whole(plan, index, len(paths), path):
            logger.warning("%s is damaged or belongs to another run, so it is computed again", path)
            write_shard(plan, index, len(paths), path, threads=threads)
    from_shards(plan, paths, threads=threads).save(study.files.bounds(key))
