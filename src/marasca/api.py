"""The public constructors of `Bounds`, and of gene sets."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from marasca.arguments import checked_alpha, checked_integer
from marasca.arrays import Floats, Integers
from marasca.bounds.bounds import Bounds, ascending
from marasca.bounds.closures.curves import Curves
from marasca.bounds.closures.rejections import Rejections
from marasca.bounds.closures.sums import Normal
from marasca.bounds.genesets.family import Family, grades_of
from marasca.bounds.selections import checked_names, named_numbers, named_p_values, positions, transposition_warnings
from marasca.bounds.ties import require_reach
from marasca.design.contrast import Contrast
from marasca.errors import InputError, listing, suggestion
from marasca.facts import Calibration, Facts
from marasca.io import gene_sets
from marasca.io.gene_sets import GeneSets
from marasca.io.text import FilePath
from marasca.methods.enumeration import enumerate_closure, permutation_tests, regression_tests
from marasca.methods.method import Permuted
from marasca.methods.registry import DEFAULT_LOCAL_TEST, DEFAULT_TEMPLATE, METHODS, PERMUTATION, TEMPLATES
from marasca.methods.settings import FOCUS_SHARE, MOST_TESTED, Settings
from marasca.methods.to_bounds import EXCHANGEABLE, from_local_test, from_observation, from_permuted
from marasca.permuting.gather import in_one_go
from marasca.permuting.plan import Plan, Progress
from marasca.statistics.prepared import prepare
from marasca.threads import thread_count


def calibrate(
    adata: Any,
    contrast: Contrast,
    *,
    method: str = PERMUTATION,
    statistic: str | None = None,
    alternative: str = "two-sided",
    template: str = DEFAULT_TEMPLATE,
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
    resampling: str = "permutation",
    missing: str = "drop",
    min_present: float | None = None,
    trend: bool = False,
    control_genes: Iterable[Any] | None = None,
    size_factors: str | None = None,
    focus: Any = None,
    focus_share: float = FOCUS_SHARE,
    scale: str | None = None,
) -> Bounds:
    """Test every gene, and calibrate critical values by relabelling the samples.

    Args:
        adata: Samples × genes, as counts or on a log scale, with the sample sheet in `obs`.
        contrast: What is compared, and among which samples.
        method: Or a local test of `from_p_values`, such as `simes`, which trusts the p-values and permutes nothing.
        statistic: `welch`, `student`, `moderated` or `rank`. The default is Welch for two plain groups, else Student.
        alternative: `two-sided`, `greater` (higher in the test group, or a rising slope) or `less`.
        template: `convex`, `linear`, `shifted`, `beta` or `meinshausen`. Choose it before seeing results.
        alpha: The chance that any bound is wrong.
        permutations: How many relabellings, the observed one included; a design with no more is enumerated. Or an
            array in whose row r the contrast's j-th sample takes the label of sample r[j], with the identity first.
            With flips, an array of ±1 whose first row is all 1.
        seed: Decides which relabellings are drawn.
        step_down: Calibrate again without the genes that are certified singly, until nothing changes.
        shift: The ranks that the `shifted` template gives up; 3 by default.
        max_rank: The rank beyond which critical values stay flat.
        layer: The layer to test in place of X.
        counts: Whether the values are read counts, to be filtered, TMM-normalised and tested as log2 CPM. By default,
            what `read_expression` was told of X.
        min_count: The reads, in a library of median size, at which a gene counts as expressed; 10 by default.
        threads: All that are allowed by default. The result does not depend on it.
        progress: True for a bar, or a function that is called with each number of relabellings done.
        resampling: Or `flips`, which gives each sample's residuals a sign. It allows unequal spread, and tests means.
        missing: `drop` a gene that lacks a value, or `keep` it and test it on the samples that have it.
        min_present: With `keep`, the share of the samples that must have a gene; 0.5 by default.
        trend: Let the moderated statistic's prior follow mean expression, as in limma-trend.
        control_genes: For counts, genes that do not change. Libraries are normalised on these, and not by TMM.
        size_factors: For counts, the sheet's column by which each library is divided, as in DESeq2.
        focus: Gene sets that were named beforehand, as from `read_gene_sets`, or a list of such. They are calibrated
            themselves, which gives stronger bounds where many of a set's genes change a little.
        focus_share: The share of `alpha` that goes to the focus sets; the template gets the rest.
        scale: `log2` if the values are on that scale already, so that sizes are said as fold changes.

    Returns:
        The `Bounds` of the genes that could be tested. Doubts about the data are `UserWarning`s.

    >>> import anndata
    >>> values = np.random.default_rng(0).normal(size=(12, 100))
    >>> values[6:, :20] += 4
    >>> adata = anndata.AnnData(values, {"group": ["control"] * 6 + ["treated"] * 6})
    >>> bounds = calibrate(adata, Contrast("group", test="treated", reference="control"))
    >>> bounds.discoveries(adata.var_names[:20]), bounds.discoveries(adata.var_names[20:])
    (19, 0)
    """
    given = None if np.isscalar(permutations) else np.asarray(permutations)
    collections, share = _focus(focus, focus_share)
    count = permutations if given is None else 1
    settings = Settings(template, alpha, count, seed, step_down, shift, max_rank, focus_share=share)
    threads = thread_count(threads)
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. {suggestion(method, METHODS)}")
    if collections and method != PERMUTATION:
        raise InputError(f"`focus` is calibrated by permuting, which the method {method!r} does not. Leave one out.")
    if (parametric := method != PERMUTATION) and settings != Settings(alpha=alpha):
        raise InputError(f"The method {method!r} permutes nothing. Leave out the template's and permutations' options.")
    prepared = prepare(
        adata,
        contrast,
        statistic=statistic,
        alternative=alternative,
        layer=layer,
        counts=counts,
        min_count=min_count,
        resampling=resampling,
        missing=missing,
        min_present=min_present,
        trend=trend,
        control_genes=control_genes,
        size_factors=size_factors,
        scale=scale,
        parametric=parametric,
        threads=threads,
    )
    if parametric:
        return _warned(from_observation(prepared, Settings(alpha=alpha, local_test=method)))
    if collections:
        prepared, doubts = prepared.focused(collections)
        prepared = replace(prepared, facts=prepared.facts.after([], doubts))
    plan = Plan(prepared, settings, given)
    with _reporter(progress, plan.count) as report:
        return _warned(in_one_go(plan, threads, report))


def from_permutations(
    p: Any,
    *,
    template: str = DEFAULT_TEMPLATE,
    alpha: float = 0.05,
    step_down: bool = False,
    shift: int | None = None,
    max_rank: int | None = None,
    full_closure: bool = False,
    focus: Any = None,
    focus_share: float = FOCUS_SHARE,
) -> Bounds:
    """Calibrate on the p-values of your own test.

    Args:
        p: Relabellings × genes, with the observed ones in row 0. A DataFrame's columns name the genes.
        template: As in `calibrate`.
        alpha: The chance that any bound is wrong.
        step_down: As in `calibrate`.
        shift: As in `calibrate`.
        max_rank: As in `calibrate`.
        full_closure: Calibrate each intersection of up to 22 genes on its own columns, which can certify more. Each
            gene doubles the time, so a dozen is a practical number.
        focus: As in `calibrate`.
        focus_share: As in `calibrate`.

    Returns:
        The `Bounds` of the columns.

    >>> p = np.random.default_rng(0).uniform(size=(200, 10))
    >>> p[0, :3] = 1e-6
    >>> from_permutations(p).discoveries([0, 1, 2, 3])
    3
    """
    names, values = named_p_values(p, dimensions=2)
    transposed = transposition_warnings(p, values)
    collections, share = _focus(focus, focus_share)
    settings = Settings(template, alpha, len(values), 0, step_down, shift, max_rank, focus_share=share)
    settings.require_reach(lambda part: require_reach(part, len(values)))
    calibrator = TEMPLATES[template].calibrator(settings, len(names))
    if full_closure:
        if collections:
            raise InputError("`full_closure` calibrates every set on its own already. Leave `focus` out.")
        if step_down:
            raise InputError("`full_closure` already holds all that `step_down` gains. Leave `step_down` out.")
        calibration = Calibration(template, len(values), calibrator.max_rank, calibrator.shift)
        facts = Facts("permutation, full closure", [EXCHANGEABLE], transposed, calibration=calibration)
        return _warned(enumerate_closure(names, permutation_tests(values.copy(), calibrator), alpha, facts, values[0]))

    blocks = np.array_split(values, min(math.ceil(values.size / 2**20), len(values)))

    def kept_without(left_out: Integers) -> Floats:
        smallest = (np.sort(np.delete(block, left_out, axis=1), axis=1)[:, : calibrator.max_rank] for block in blocks)
        return np.concatenate([calibrator.keep_sorted(block) for block in smallest]).T

    kept = kept_without(np.arange(0))
    family, doubts = Family.of(names, collections) if collections else (None, [])
    if family is not None:
        kept = np.vstack([kept, np.concatenate([family.pivots(grades_of(block)) for block in blocks])])
    permuted = Permuted(
        len(values), False, lambda first, last: kept[first:last], lambda out: kept_without(out)[0], focus=family
    )
    facts = Facts(warnings=[*transposed, *doubts])
    return _warned(from_permuted(names, values[0], permuted, settings, facts, None, thread_count(None)))


def from_critical_values(p: Any, k: Any, *, alpha: float | None = None) -> Bounds:
    """Bounds from a curve that was calibrated elsewhere.

    Args:
        p: A Series or dict, which brings its names, or an array, whose names are its positions.
        k: Critical values k_1 ≤ k_2 ≤ …, which stay at the last one if there are fewer than genes.
        alpha: The chance that some null p_(i) falls strictly below k_i. It is only recorded.

    Returns:
        `Bounds` for that α alone, and so without estimates.

    >>> from_critical_values([0.001, 0.015, 0.018, 0.7], [0.01, 0.02, 0.03]).discoveries()
    2
    """
    names, values = named_p_values(p)
    _, curve = named_numbers(np.asarray(k), "k")
    if curve[0] < 0 or (curve[1:] < curve[:-1]).any() or len(curve) > len(values):
        raise InputError(f"`k` must hold at most {len(values):,} critical values, from 0 up, that never decrease.")
    known, order = None if alpha is None else checked_alpha(alpha), ascending(values)
    closure = Curves(values[order], curve[None].copy(), [known], [{}], "given critical values")
    facts = Facts("critical values", ["The given critical values hold jointly at their α."])
    return Bounds(names, order, closure, known or math.nan, facts)


def from_p_values(
    p: Any, *, local_test: str = DEFAULT_LOCAL_TEST, alpha: float = 0.05, tested: int | None = None
) -> Bounds:
    """Closed testing on p-values alone.

    Args:
        p: Every p-value, not only the significant ones: unlike the workflow, this does not check for a cut table. A
            Series or dict brings its names.
        local_test: `simes`, `hommel`, `fisher`, `sidak` or `bonferroni`.
        alpha: The chance that any bound is wrong.
        tested: How many there were in all, if some are lost. The absent ones count as 1.

    Returns:
        `Bounds` that serve every α.

    >>> from_p_values([0.051, 0.064, 0.097, 0.108], local_test="fisher").band()["discoveries"].tolist()
    [0, 1, 2, 2]
    """
    settings = Settings(alpha=alpha, local_test=str(local_test))
    names, values = named_p_values(p)
    absent = 0 if tested is None else checked_integer("tested", tested, len(names), MOST_TESTED) - len(names)
    return from_local_test(names, values, settings, absent, Facts())


def from_z_scores(z: Any, *, independent: bool = False, alpha: float = 0.05) -> Bounds:
    """Closed testing on sums of normal scores.

    Args:
        z: Scores that are standard normal when null, and of which large ones are evidence.
        independent: Whether the null scores are. Otherwise they need only be jointly normal, and α can be at most ½.
        alpha: The chance that any bound is wrong.

    Returns:
        `Bounds` without critical values.

    >>> from_z_scores({"a": 4.0, "b": 3.5, "c": 0.1}, independent=True).discoveries(["a", "b"])
    2
    """
    from scipy.special import ndtr

    names, values = named_numbers(z, "z")
    if not (np.abs(values) < 1e100).all():
        raise InputError(f"`z` must be finite, but is not at {names[np.abs(values).argmax()]!r}.")
    if independent not in (True, False):
        raise InputError(f"`independent` must be True or False, not {independent!r}.")
    order = ascending(-values)
    closure = Normal(ndtr(-values[order]), values[order], bool(independent))
    closure.require(alpha := checked_alpha(alpha))
    assumption = f"The null scores are standard normal and {'independent' if independent else 'jointly normal'}."
    return Bounds(names, order, closure, alpha, Facts("z-scores", [assumption]))


def closed_testing(
    local_test: Callable[[tuple[Any, ...]], float], hypotheses: Iterable[Any], *, alpha: float = 0.05
) -> Bounds:
    """Closed testing in full, with any test of an intersection.

    No intersection is tested twice, nor one that has an unrejected superset. A higher α, the estimate, adjusted
    p-values and saving need more of them, so `local_test` must go on giving the same answers.

    Args:
        local_test: Gives the p-value for a tuple of names.
        hypotheses: Up to 22 names.
        alpha: The chance that any bound is wrong.

    Returns:
        `Bounds` that also have `defining` sets and a `shortlist`.

    >>> bounds = closed_testing(lambda names: 0.01 if "a" in names or len(names) > 1 else 0.2, ["a", "b", "c"])
    >>> bounds.discoveries(), bounds.defining(), bounds.shortlist()
    (2, [('a',), ('b', 'c')], [('a', 'b'), ('a', 'c')])
    """
    if not callable(local_test):
        raise InputError("`local_test` must be a function from a tuple of names to a p-value.")
    names = _hypotheses(hypotheses)
    listed = names.tolist()

    def p_value(row: list[int]) -> float:
        p = local_test(members := tuple([listed[member] for member in row]))
        if isinstance(p, bool) or not isinstance(p, Real) or not 0 <= float(p) <= 1:
            raise InputError(f"`local_test` must return a p-value from 0 to 1, but gave {p!r} for {listing(members)}.")
        return float(p)

    facts = Facts("closed testing", ["The local test is valid for every true intersection."])
    return enumerate_closure(names, lambda rows: np.array([p_value(row) for row in rows.tolist()]), alpha, facts)


def closed_regression(x: Any, y: Any, *, hypotheses: Iterable[Any] | None = None, alpha: float = 0.05) -> Bounds:
    """How many of a selection of covariates have a coefficient in a linear model.

    Args:
        x: Samples × covariates. Each intersection gets an F test against the model with all of them and an intercept.
        y: The response.
        hypotheses: Up to 22 columns, all by default. The others stay in every model.
        alpha: The chance that any bound is wrong.

    Returns:
        `Bounds` that also have `defining` sets and a `shortlist`.

    >>> data = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 4)), columns=["a", "b", "c", "noise"])
    >>> closed_regression(data[["a", "b", "c"]], 2 * data["a"] + data["noise"]).defining()
    [('a',)]
    """
    if isinstance(x, pd.DataFrame) and isinstance(y, pd.Series) and not x.index.equals(y.index):
        raise InputError("`x` and `y` have different indexes. Align them, or give `y` as an array.")
    (columns, design), (_, response) = named_numbers(x, "x", 2), named_numbers(np.asarray(y), "y")
    tested = np.arange(len(columns)) if hypotheses is None else positions(columns, _hypotheses(hypotheses))
    assumption = "The full linear model holds, with independent normal errors of equal variance."
    tests = regression_tests(design, response, columns, tested)
    return enumerate_closure(columns[tested], tests, alpha, Facts("closed regression", [assumption]))


def from_rejections(
    rejected_sets: Iterable[Iterable[Any]], hypotheses: Iterable[Any], *, alpha: float | None = None
) -> Bounds:
    """Bounds from the intersections that any procedure rejected with familywise control.

    Args:
        rejected_sets: Each is a list of names.
        hypotheses: All the names. There are no p-values, so top lists follow their order.
        alpha: That of the procedure. It is only recorded.

    Returns:
        `Bounds` for that α alone.

    >>> from_rejections([["a", "b"], ["b", "c"], ["a", "c"]], ["a", "b", "c", "d"]).discoveries()
    2
    """
    names = _hypotheses(hypotheses)
    is_list = isinstance(rejected_sets, Iterable) and not isinstance(rejected_sets, str | pd.DataFrame)
    listed = (
        list(rejected_sets.values() if isinstance(rejected_sets, Mapping) else rejected_sets) if is_list else [None]
    )
    if not all(isinstance(members, Iterable) for members in listed):
        raise InputError("`rejected_sets` must be a list of sets of names, as in [['a'], ['b', 'c']].")
    sets = [np.unique(positions(names, members)) for members in listed]
    if not all(map(len, sets)):
        raise InputError("A rejected set is empty, but the empty intersection is always true. Remove it.")
    known, order = None if alpha is None else checked_alpha(alpha), np.arange(len(names))
    members, sizes = np.concatenate([order[:0], *sets]), np.array(list(map(len, sets)), dtype=np.int64)
    closure = Rejections(np.full(len(names), np.nan), members, sizes, known)
    facts = Facts("rejections", ["The sets were rejected with familywise error control."])
    return Bounds(names, order, closure, known or math.nan, facts)


def read_gene_sets(
    path: FilePath,
    layout: str | None = None,
    worksheet: str | None = None,
    sets: str | int | None = None,
    genes: str | int | None = None,
) -> GeneSets:
    """Read gene sets. Sets and genes keep their order, a repeated gene counts once, and weights are ignored.

    Args:
        path: A GMT or GMX file, a table with a set and a gene in each row, or a plain list.
        layout: `gmt`, `gmx`, `table` or `list`; told from the content by default.
        worksheet: The one with the sets, in a workbook.
        sets: A table's column of sets, by heading or by number from 1.
        genes: Its column of genes.

    Returns:
        A dict from each set's name to its genes.

    >>> len(read_gene_sets("config/data/go_bp.gmt.gz")["GO:0051607"])  # From `marasca init`.
    135
    """
    found = gene_sets.read_gene_sets(path, layout, worksheet, sets, genes)
    for message in found.warnings:
        warnings.warn(message, stacklevel=2)
    return found


def _focus(focus: Any, share: float) -> tuple[dict[str, Mapping[Any, Any]], float | None]:
    """The collections by their number, and their share of α if there are any."""
    if focus is None or (isinstance(focus, list | tuple) and not focus):
        if share != FOCUS_SHARE:
            raise InputError("`focus_share` goes with `focus`. Give gene sets as that, or leave it out.")
        return {}, None
    collections = focus if isinstance(focus, list | tuple) else [focus]
    if not all(isinstance(collection, Mapping) for collection in collections):
        raise InputError(
            "`focus` takes a mapping from each set's name to its genes, as from `read_gene_sets`, or a list of such."
        )
    return {
        str(number): collection for number, collection in enumerate(collections, 1)
    }, FOCUS_SHARE if share is None else share


def _hypotheses(given: Any) -> pd.Index:
    if isinstance(given, str) or not isinstance(given, Iterable) or not len(names := checked_names(given)):
        raise InputError("`hypotheses` must be a list of one or more names.")
    return names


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
