"""The public constructors of `Bounds`, and of gene sets.

A *bound* is a lower confidence bound on a set's number of truly differential genes, its *discoveries*. Each constructor
makes a *closure*, the object that computes the bound of any set from the p-values in ascending order. A `Basis` joins
it to the genes' names and to the `Facts`, the record of how it was made.

An *intersection* is the hypothesis that all genes of a set are null, and a *local test* tests one. Closed testing
rejects an intersection when the local test rejects it and all its supersets.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from marasca import analysis
from marasca.arguments import checked_alpha, checked_integer
from marasca.bounds.basis import Basis, ascending
from marasca.bounds.bounds import Bounds, basis_of
from marasca.bounds.closures.curves import Curves
from marasca.bounds.closures.rejections import Rejections
from marasca.bounds.closures.sums import Normal
from marasca.bounds.selections import checked_names, named_numbers, named_p_values, positions, transposition_warnings
from marasca.bounds.ties import require_reach
from marasca.design.contrast import Contrast
from marasca.errors import DataInputError, OptionInputError, issue_warnings, suggestion
from marasca.facts import Facts
from marasca.io import gene_sets
from marasca.io.gene_sets import GeneSets
from marasca.io.p_tables.cuts import cut_p_value_warnings, cut_score_warnings
from marasca.io.text import FilePath
from marasca.methods.enumeration import enumerate_closure, regression_tests, tests_by_name
from marasca.methods.given_permutations import by_full_closure, by_shortcut
from marasca.methods.local_tests import LOCAL_TESTS
from marasca.methods.registry import DEFAULT_LOCAL_TEST, template_of
from marasca.methods.to_bounds import Hypotheses, from_local_test, require_reach_of_each_share
from marasca.options import DEFAULTS, MOST_TESTED, Options, with_option_help
from marasca.permuting.plan import Progress
from marasca.threads import thread_count

_USUAL_FOCUS_SHARE = DEFAULTS.in_effect("focus_share")
_GREATEST_Z = 1e100  # Far beyond any score, and so far below the largest float that sums of scores cannot overflow.


@with_option_help
def calibrate(
    adata: Any,
    contrast: Contrast,
    *,
    method: str = DEFAULTS.method,
    statistic: str | None = DEFAULTS.statistic,
    alternative: str = DEFAULTS.alternative,
    template: str = DEFAULTS.template,
    alpha: float = DEFAULTS.alpha,
    permutations: Any = DEFAULTS.permutations,
    seed: int = DEFAULTS.seed,
    step_down: bool = DEFAULTS.step_down,
    shift: int | None = DEFAULTS.shift,
    max_rank: int | None = DEFAULTS.max_rank,
    layer: str | None = DEFAULTS.layer,
    counts: bool | None = DEFAULTS.counts,
    min_count: float | None = DEFAULTS.min_count,
    threads: int | None = None,
    progress: bool | Progress | None = False,
    resampling: str = DEFAULTS.resampling,
    missing: str = DEFAULTS.missing,
    min_present: float | None = DEFAULTS.min_present,
    trend: bool = DEFAULTS.trend,
    control_genes: Iterable[Any] | None = DEFAULTS.control_genes,
    size_factors: str | None = DEFAULTS.size_factors,
    focus: Any = None,
    focus_share: float = _USUAL_FOCUS_SHARE,
    scale: str | None = DEFAULTS.scale,
) -> Bounds:
    """Test every gene, and calibrate critical values by relabelling the samples.

    Args:
        adata: Samples × genes, as counts or on a log scale, with the sample sheet in `obs`.
        contrast: What is compared, and among which samples.
        {options}
        threads: All that are allowed by default. The result does not depend on it.
        progress: True for a bar, or a function that is called with each number of relabellings done.

    Returns:
        The `Bounds` of the genes that could be tested. Doubts are warnings of the kinds in `marasca.errors`.

    >>> import anndata
    >>> values = np.random.default_rng(0).normal(size=(12, 100))
    >>> values[6:, :20] += 4
    >>> adata = anndata.AnnData(values, {"group": ["control"] * 6 + ["treated"] * 6})
    >>> bounds = calibrate(adata, Contrast("group", test="treated", reference="control"))
    >>> bounds.discoveries(adata.var_names[:20]), bounds.discoveries(adata.var_names[20:])
    (19, 0)
    """
    arguments = dict(locals())  # Those that are options are picked out by name.
    given_relabellings = None
    if not np.isscalar(permutations):
        given_relabellings = np.asarray(permutations)
        arguments["permutations"] = 1  # The array decides their number.
    options, collections = _options_and_focus(arguments)
    threads = thread_count(threads)

    observation = analysis.prepare(adata, contrast, options, focus=collections, threads=threads)
    bounds = analysis.calibrate(observation, options, threads=threads, given=given_relabellings, progress=progress)
    issue_warnings(basis_of(bounds).facts_at_alpha().warnings)
    return bounds


@with_option_help
def from_permutations(
    p: Any,
    *,
    template: str = DEFAULTS.template,
    alpha: float = DEFAULTS.alpha,
    step_down: bool = DEFAULTS.step_down,
    shift: int | None = DEFAULTS.shift,
    max_rank: int | None = DEFAULTS.max_rank,
    full_closure: bool = False,
    focus: Any = None,
    focus_share: float = _USUAL_FOCUS_SHARE,
) -> Bounds:
    """Calibrate on the p-values of your own test.

    Args:
        p: Relabellings × genes, with the observed ones in row 0. A DataFrame's columns name the genes.
        {options}
        full_closure: Calibrate each intersection of up to 22 genes on its own columns, which can certify more. Each
            gene doubles the time, so a dozen is a practical number.

    Returns:
        The `Bounds` of the columns.

    >>> p = np.random.default_rng(0).uniform(size=(200, 10))
    >>> p[0, :3] = 1e-6
    >>> from_permutations(p).discoveries([0, 1, 2, 3])
    3
    """
    arguments = dict(locals())  # Those that are options are picked out by name.
    names, values = named_p_values(p, dimensions=2)
    options, collections = _options_and_focus(arguments | {"permutations": len(values)})
    template_of(options)  # A mistaken template is reported before too few relabellings are.
    require_reach_of_each_share(options, lambda share_of_alpha: require_reach(share_of_alpha, len(values)))

    warnings = transposition_warnings(p, values)
    if full_closure:
        bounds = by_full_closure(names, values, options, warnings)
    else:
        bounds = by_shortcut(names, values, options, collections, warnings)
    issue_warnings(basis_of(bounds).facts_at_alpha().warnings)
    return bounds


def from_critical_values(p: Any, k: Any, *, alpha: float | None = None) -> Bounds:
    """Bounds from a curve that was calibrated elsewhere.

    Args:
        p: A Series or dict, which brings its names, or an array, whose names are its positions.
        k: Critical values k_1 ≤ k_2 ≤ …, which stay at the last one if there are fewer than genes.
        alpha: The chance that some null p_(i) falls strictly below k_i. It is only recorded. None if unknown.

    Returns:
        `Bounds` for that α alone, and so without estimates.

    >>> from_critical_values([0.001, 0.015, 0.018, 0.7], [0.01, 0.02, 0.03]).discoveries()
    2
    """
    names, values = named_p_values(p)
    _, curve = named_numbers(np.asarray(k), "k")
    if curve[0] < 0 or (curve[1:] < curve[:-1]).any() or len(curve) > len(values):
        raise DataInputError(f"`k` must hold at most {len(values):,} critical values, from 0 up, that never decrease.")
    known_alpha = None if alpha is None else checked_alpha(alpha)

    order = ascending(values)
    closure = Curves(values[order], curve[None].copy(), [known_alpha], figures=[{}], origin="given critical values")
    facts = Facts("critical values", ["The given critical values hold jointly at their α."])
    return Bounds(Basis(names, order, closure, known_alpha or math.nan, facts))


def from_p_values(
    p: Any, *, local_test: str = DEFAULT_LOCAL_TEST, alpha: float = DEFAULTS.alpha, tested: int | None = None
) -> Bounds:
    """Closed testing on p-values alone.

    Args:
        p: Every p-value, not only the significant ones. Without `tested`, 20 or more that are all under 0.5 get a
            warning. A Series or dict brings its names.
        local_test: `simes`, `hommel`, `fisher`, `sidak` or `bonferroni`.
        alpha: The chance that any bound is wrong.
        tested: How many genes were tested in all, if `p` lacks some. Those that it lacks count as p = 1.

    Returns:
        `Bounds` that serve every α.

    >>> from_p_values([0.051, 0.064, 0.097, 0.108], local_test="fisher").band()["discoveries"].tolist()
    [0, 1, 2, 2]
    """
    if str(local_test) not in LOCAL_TESTS:
        message = f"There is no local test {str(local_test)!r}. {suggestion(local_test, LOCAL_TESTS)}"
        raise OptionInputError(message, "local_test")
    alpha = checked_alpha(alpha)
    names, values = named_p_values(p)
    if tested is None:
        absent = 0
        warnings = cut_p_value_warnings(values)
    else:
        absent = checked_integer("tested", tested, len(names), MOST_TESTED) - len(names)
        warnings = []
    hypotheses = Hypotheses(names, values, Facts(warnings=warnings))
    bounds = from_local_test(hypotheses, LOCAL_TESTS[str(local_test)], alpha, absent)
    issue_warnings(warnings)
    return bounds


def from_z_scores(z: Any, *, independent: bool = False, alpha: float = DEFAULTS.alpha) -> Bounds:
    """Closed testing on sums of normal scores.

    Args:
        z: Scores that are standard normal when null, and of which large ones are evidence. Give all of them: 20 or
            more that are all positive, or that leave a gap around 0, get a warning.
        independent: Whether the null scores are independent. Otherwise they need only be jointly normal, and α can be
            at most ½.
        alpha: The chance that any bound is wrong.

    Returns:
        `Bounds` without critical values.

    >>> from_z_scores({"a": 4.0, "b": 3.5, "c": 0.1}, independent=True).discoveries(["a", "b"])
    2
    """
    from scipy.special import ndtr

    names, scores = named_numbers(z, "z")
    if not (np.abs(scores) < _GREATEST_Z).all():
        raise DataInputError(f"`z` must be finite, but is not at {names[np.abs(scores).argmax()]!r}.")
    if independent not in (True, False):
        raise OptionInputError(f"`independent` must be True or False, not {independent!r}.", "independent")

    order = ascending(-scores)
    closure = Normal(ndtr(-scores[order]), scores[order], bool(independent))
    alpha = checked_alpha(alpha)
    closure.require_alpha(alpha)
    dependence = "independent" if independent else "jointly normal"
    facts = Facts("z-scores", [f"The null scores are standard normal and {dependence}."], cut_score_warnings(scores))
    issue_warnings(facts.warnings)
    return Bounds(Basis(names, order, closure, alpha, facts))


def closed_testing(
    local_test: Callable[[tuple[Any, ...]], float], hypotheses: Iterable[Any], *, alpha: float = DEFAULTS.alpha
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
        raise OptionInputError("`local_test` must be a function from a tuple of names to a p-value.", "local_test")
    names = _checked_hypotheses(hypotheses)
    facts = Facts("closed testing", ["The local test is valid for every true intersection."])
    return enumerate_closure(names, tests_by_name(local_test, names), alpha, facts)


def closed_regression(
    x: Any, y: Any, *, hypotheses: Iterable[Any] | None = None, alpha: float = DEFAULTS.alpha
) -> Bounds:
    """How many of a selection of covariates have a coefficient in a linear model.

    Args:
        x: Samples × covariates. Each intersection gets an F test against the model with all of them and an intercept.
        y: The response, with one value for each sample.
        hypotheses: Up to 22 columns, all by default. The others stay in every model.
        alpha: The chance that any bound is wrong.

    Returns:
        `Bounds` that also have `defining` sets and a `shortlist`.

    >>> data = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 4)), columns=["a", "b", "c", "noise"])
    >>> closed_regression(data[["a", "b", "c"]], 2 * data["a"] + data["noise"]).defining()
    [('a',)]
    """
    if isinstance(x, pd.DataFrame) and isinstance(y, pd.Series) and not x.index.equals(y.index):
        raise DataInputError("`x` and `y` have different indexes. Align them, or give `y` as an array.")
    columns, covariates = named_numbers(x, "x", 2)
    _, response = named_numbers(np.asarray(y), "y")
    tested = positions(columns, _checked_hypotheses(hypotheses)) if hypotheses is not None else np.arange(len(columns))

    tests = regression_tests(covariates, response, columns, tested)
    assumption = "The full linear model holds, with independent normal errors of equal variance."
    return enumerate_closure(columns[tested], tests, alpha, Facts("closed regression", [assumption]))


def from_rejections(
    rejected_sets: Iterable[Iterable[Any]], hypotheses: Iterable[Any], *, alpha: float | None = None
) -> Bounds:
    """Bounds from the intersections that any procedure rejected with familywise control.

    Args:
        rejected_sets: Each is a list of names.
        hypotheses: All the names. There are no p-values, so top lists follow their order.
        alpha: The procedure's familywise error rate, if it is known. It is only recorded.

    Returns:
        `Bounds` for that α alone.

    >>> from_rejections([["a", "b"], ["b", "c"], ["a", "c"]], ["a", "b", "c", "d"]).discoveries()
    2
    """
    names = _checked_hypotheses(hypotheses)
    sets = [np.unique(positions(names, members)) for members in _checked_rejected_sets(rejected_sets)]
    sizes = np.array([len(members) for members in sets], dtype=np.int64)
    if not sizes.all():
        raise DataInputError("A rejected set is empty, but the empty intersection is always true. Remove it.")
    known_alpha = None if alpha is None else checked_alpha(alpha)

    members = np.concatenate([np.empty(0, np.int64), *sets])
    closure = Rejections(np.full(len(names), np.nan), members, sizes, known_alpha)
    facts = Facts("rejections", ["The sets were rejected with familywise error control."])
    return Bounds(Basis(names, np.arange(len(names)), closure, known_alpha or math.nan, facts))


def read_gene_sets(
    path: FilePath,
    layout: str | None = None,
    worksheet: str | None = None,
    sets: str | int | None = None,
    genes: str | int | None = None,
    set_separator: str | None = None,
) -> GeneSets:
    """Read gene sets. Sets and genes keep their order, a repeated gene counts once, and weights are ignored.

    Args:
        path: A GMT, GMX or GAF file, a table with a set and a gene in each row, or a plain list.
        layout: `gmt`, `gmx`, `gaf`, `table` or `list`; told from the content by default.
        worksheet: The name of the sheet that holds the sets, in a workbook.
        sets: A table's column of sets, by heading or by number from 1.
        genes: A table's column of genes, given in the same way. In GAF, `symbol` (the default) or `id`.
        set_separator: What parts several sets in a table's cell, such as ",", or `none` if each cell is one name.

    Returns:
        A dict from each set's name to its genes.

    >>> len(read_gene_sets("config/data/go_bp.gmt.gz")["GO:0051607"])  # From `marasca init`.
    135
    """
    found = gene_sets.read_gene_sets(path, layout, worksheet, sets, genes, set_separator)
    issue_warnings(found.warnings)
    return found


def _options_and_focus(arguments: dict[str, Any]) -> tuple[Options, analysis.Collections]:
    """Give the checked options among a function's arguments, and the collections of gene sets in its `focus`.

    `arguments` must have `focus` and `focus_share`. The collections are named "1", "2", …, and the option `focus` lists
    those names.
    """
    focus = arguments["focus"]
    if focus is None:
        focus = []
    elif not isinstance(focus, list | tuple):
        focus = [focus]
    if not all(isinstance(collection, Mapping) for collection in focus):
        raise OptionInputError(
            "`focus` takes a mapping from each set's name to its genes, as from `read_gene_sets`, or a list of such.",
            "focus",
        )
    collections = {str(number): collection for number, collection in enumerate(focus, 1)}

    arguments = arguments | {"focus": tuple(collections) or None}
    if arguments["focus_share"] == _USUAL_FOCUS_SHARE:
        arguments["focus_share"] = None  # It was left at the signature's default, and so is not set.
    return Options.among(arguments), collections


def _checked_hypotheses(given: Any) -> pd.Index:
    """Check a list of one or more distinct names."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        names = checked_names(given)
        if len(names):
            return names
    raise OptionInputError("`hypotheses` must be a list of one or more names.", "hypotheses")


def _checked_rejected_sets(given: Any) -> list[Iterable[Any]]:
    """Check a list of sets of names. Of a mapping, the values are taken."""
    if isinstance(given, Iterable) and not isinstance(given, str | pd.DataFrame):
        sets = list(given.values() if isinstance(given, Mapping) else given)
        if all(isinstance(members, Iterable) for members in sets):
            return sets
    message = "`rejected_sets` must be a list of sets of names, as in [['a'], ['b', 'c']]."
    raise OptionInputError(message, "rejected_sets")
