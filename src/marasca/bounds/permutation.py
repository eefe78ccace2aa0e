"""Bounds by permutation: from a matrix, from anyone's permuted p-values, or from finished critical values."""

import math
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.arguments import named_numbers, named_p_values
from marasca.bounds.bounds import Bounds, ascending
from marasca.bounds.calibrated import EXCHANGEABLE, Permuted, bounds_from
from marasca.bounds.closed import enumerate_closure
from marasca.bounds.closures.curves import Curves
from marasca.bounds.own_columns import permutation_tests
from marasca.bounds.parametric import described, from_observation
from marasca.bounds.templates import fixed_template
from marasca.bounds.ties import require_reach
from marasca.design.contrast import Contrast
from marasca.errors import InputError, suggestion
from marasca.methods import meinshausen
from marasca.methods.settings import METHODS, Settings, checked_alpha
from marasca.permuting.plan import Plan, Progress
from marasca.permuting.shards import Shards, write_shard
from marasca.statistics.prepared import prepare
from marasca.threads import thread_count


def calibrate(
    adata: Any,
    contrast: Contrast,
    *,
    method: str = "permutation",
    statistic: str | None = None,
    alternative: str = "two-sided",
    template: str = "convex",
    alpha: float = 0.05,
    permutations: Any = 10_000,
    seed: int = 0,
    step_down: bool = False,
    shift: int | None = None,
    max_rank: int | None = None,
    layer: str | None = None,
    counts: bool | None = None,
    min_count: float | None = None,
    threads: int | None = None,
    progress: bool | Progress | None = False,
) -> Bounds:
    """Test every gene, and calibrate critical values by relabelling the samples.

    Args:
        adata: Samples × genes, as counts or on a log scale, with the sample sheet in `obs`.
        method: Or a local test of `from_p_values`, such as `simes`, which trusts the p-values and permutes nothing.
        statistic: `welch`, `student`, `moderated` or `rank`. The default is Welch for two plain groups, else Student.
        alternative: `two-sided`, `greater` (higher in the test group, or a rising slope) or `less`.
        template: `convex`, `linear`, `shifted`, `beta` or `meinshausen`. Choose it before seeing results.
        permutations: How many relabellings, the observed one included; a design with no more is enumerated. Or an
            array in whose row r the contrast's j-th sample takes the label of sample r[j], with the identity first.
        step_down: Calibrate again without the genes that are certified singly, until nothing changes.
        shift: The ranks that the `shifted` template gives up; 3 by default.
        max_rank: The rank beyond which critical values stay level.
        counts: Whether the values are read counts, to be filtered, TMM-normalised and tested as log2 CPM. By default,
            what `read_expression` was told of X.
        min_count: The reads, in a library of median size, at which a gene counts as expressed; 10 by default.
        threads: All that are allowed by default. The result does not depend on it.
        progress: True for a bar, or a function that is called with each number of relabellings done.
    """
    given = None if np.isscalar(permutations) else np.asarray(permutations)
    settings = Settings(template, alpha, permutations if given is None else 1, seed, step_down, shift, max_rank)
    threads = thread_count(threads)
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. {suggestion(method, METHODS)}")
    if (parametric := method != "permutation") and settings != Settings(alpha=alpha):
        raise InputError(f"The method {method!r} permutes nothing. Leave out the template's and permutations' options.")
    problem = prepare(
        adata,
        contrast,
        statistic=statistic,
        alternative=alternative,
        layer=layer,
        counts=counts,
        min_count=min_count,
        parametric=parametric,
        threads=threads,
    )
    if parametric:
        return _warned(from_observation(problem, method, alpha))
    plan = Plan(problem, settings, given)
    with _reporter(progress, plan.count) as report:
        if plan.template or 8 * plan.width * plan.count <= meinshausen.BUDGET // 2:
            kept = np.concatenate(list(plan.stream(0, plan.count, threads, report))).T
            return _warned(_gathered(plan, lambda first, last: kept[first:last], threads))
        with tempfile.TemporaryDirectory(prefix="marasca-") as folder:
            write_shard(plan, 0, 1, path := Path(folder, "spill"), threads=threads, progress=report)
            return _warned(from_shards(plan, [path], threads=threads))


def from_shards(plan: Plan, paths: Sequence[str | Path], *, threads: int) -> Bounds:
    return _gathered(plan, Shards(plan, paths).read, threads)


def from_permutations(
    p: Any,
    *,
    template: str = "convex",
    alpha: float = 0.05,
    step_down: bool = False,
    shift: int | None = None,
    max_rank: int | None = None,
    full_closure: bool = False,
) -> Bounds:
    """Calibrate on p-values from any test: relabellings × genes, with the observed ones in row 0.

    The options are those of `calibrate`. With `full_closure`, each intersection of up to 22 genes is calibrated on its
    own columns, which can certify more. Each gene doubles the time, so a dozen is a practical number.
    """
    names, values = named_p_values(p, dimensions=2)
    settings = Settings(template, alpha, len(values), 0, step_down, shift, max_rank)
    require_reach(settings.alpha, len(values))
    fixed, ranks = fixed_template(settings, len(names)), settings.ranks(len(names))[0]
    if full_closure:
        if step_down:
            raise InputError("`full_closure` already holds all that `step_down` gains. Leave `step_down` out.")
        details = {"method": "permutation, full closure", "template": template, "relabellings": len(values)}
        tests = permutation_tests(values.copy(), fixed, ranks)
        return enumerate_closure(names, tests, alpha, details | {"assumptions": [EXCHANGEABLE]}, values[0])

    def kept_without(left_out: Integers) -> Floats:
        blocks = np.array_split(values, min(math.ceil(values.size / 2**20), len(values)))
        smallest = (np.sort(np.delete(block, left_out, axis=1), axis=1)[:, :ranks] for block in blocks)
        return np.concatenate([block if fixed is None else fixed.pivots(block) for block in smallest])

    kept = kept_without(np.arange(0)).reshape(len(values), -1).T
    permuted = Permuted(names, values[0], len(values), False, lambda first, last: kept[first:last], kept_without)
    return _warned(bounds_from(permuted, settings, {}, thread_count(None)))


def from_critical_values(p: Any, k: Any, *, alpha: float | None = None) -> Bounds:
    """Bounds from critical values k_1 ≤ k_2 ≤ …, which stay at the last one if there are fewer than genes.

    They hold at the level `alpha` at which some null p_(i) falls strictly below k_i. It is only recorded.

    >>> from_critical_values([0.001, 0.015, 0.018, 0.7], [0.01, 0.02, 0.03]).discoveries()
    2
    """
    names, values = named_p_values(p)
    _, curve = named_numbers(np.asarray(k), "k")
    if curve[0] < 0 or (curve[1:] < curve[:-1]).any() or len(curve) > len(values):
        raise InputError(f"`k` must hold at most {len(values):,} critical values, from 0 up, that never decrease.")
    level, order = None if alpha is None else checked_alpha(alpha), ascending(values)
    closure = Curves(values[order], curve[None].copy(), [level], [{}], "given critical values")
    details = {"method": "critical values", "assumptions": ["The given critical values hold jointly at their level."]}
    return Bounds(names, order, closure, level or math.nan, details)


def _gathered(plan: Plan, read: meinshausen.RankReader, threads: int) -> Bounds:
    def pivots_without(left_out: Integers) -> Floats:
        return np.concatenate(list(plan.stream(0, plan.count, threads, left_out=left_out)))[:, 0]

    problem = plan.problem
    observed = problem.observed["p_value"].to_numpy()
    permuted = Permuted(problem.genes, observed, plan.count, plan.exhaustive, read, pivots_without)
    return bounds_from(permuted, plan.settings, described(problem) | {"seed": plan.seed}, threads)


def _warned(bounds: Bounds) -> Bounds:
    for message in bounds.details["warnings"]:
        warnings.warn(message, stacklevel=3)
    return bounds


@contextmanager
def _reporter(progress: bool | Progress | None, relabellings: int) -> Iterator[Progress | None]:
    if callable(progress) or not progress:
        yield progress or None
        return
    import rich.console
    import rich.progress

    with rich.progress.Progress(console=rich.console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Permuting", total=relabellings)
        yield lambda done: bar.advance(task, done)
