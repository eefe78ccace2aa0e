"""From what was kept of a plan's relabellings to its bounds."""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.bounds import Bounds
from marasca.methods.method import KeptReader, Permuted, Rough
from marasca.methods.to_bounds import from_permuted
from marasca.permuting.plan import Plan, Progress
from marasca.permuting.shards import Shards, write_shard


def in_one_go(plan: Plan, threads: int, progress: Progress | None) -> Bounds:
    """Permute in this process. What outgrows the method's working memory goes through a file."""
    if plan.calibrator.width == 1 or 8 * plan.width * plan.count <= plan.calibrator.gathering_bytes // 2:
        kept = list(plan.stream(0, plan.count, threads, progress))
        return _gathered(plan, lambda first, last: np.hstack([batch[:, first:last].T for batch in kept]), threads)
    with tempfile.TemporaryDirectory(prefix="marasca-") as folder:
        write_shard(plan, 0, 1, path := Path(folder, "spill"), threads=threads, progress=progress)
        return from_shards(plan, [path], threads=threads)


def from_shards(
    plan: Plan, paths: Sequence[str | Path], *, threads: int, mend: Callable[[int], Path] | None = None
) -> Bounds:
    return _gathered(plan, Shards(plan, paths, mend).read, threads)


def _gathered(plan: Plan, read: KeptReader, threads: int) -> Bounds:
    def pivots_without(left_out: Integers) -> Floats:
        return np.concatenate(list(plan.stream(0, plan.count, threads, left_out=left_out)))[:, 0]

    prepared, rough = plan.prepared, Rough(plan.screen.rough.window, plan.exact) if plan.calibrator.is_rough else None
    permuted = Permuted(plan.count, plan.exhaustive, read, pivots_without, plan.smallest_alpha, prepared.focus, rough)
    facts = prepared.facts_for_bounds()
    return from_permuted(
        prepared.genes, prepared.p, permuted, plan.settings, facts, plan.seed, threads, prepared.effects
    )
