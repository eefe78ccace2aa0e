"""The public constructors of `Bounds`, and of gene sets.

A *bound* is a lower confidence bound on a set's number of truly differential genes, its *discoveries*. Each constructor
makes a *closure*, the object that computes the bound of any set from the p-values in ascending order. A `Basis` joins
it to the genes' names and to the `Facts`, the record of how it was made.

An *intersection* is the hypothesis that all genes of a set are null, and a *local test* tests one. Closed testing
rejects an intersection when the local test rejects it and all its supersets.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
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
from marasca.bounds.joint import FEWEST_PARTS, MOST_PARTS, JointBasis, check_overlap
from marasca.bounds.selections import checked_names, named_numbers, named_p_values, positions, transposition_warnings
from marasca.bounds.ties import require_reach
from marasca.design.contrast import Contrast
from marasca.errors import DataInputError, OptionInputError, issue_warnings, suggestion
from marasca.facts import Facts
from marasca.io import gene_sets
from marasca.io import reader_arguments as kinds
from marasca.io.gene_sets import GeneSets
from marasca.io.p_tables.cuts import cut_p_value_warnings, cut_score_warnings
from marasca.io.p_values import read_p_values
from marasca.io.reader_arguments import check_reader_arguments
from marasca.io.tables.frames import NamedFrame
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

_KINDS_FOR_TABLES = {
    "table": kinds.PATH_OR_FRAME,
    **dict.fromkeys(["column", "genes", "effect", "id_map_column"], kinds.HEADING),
    **dict.fromkeys(["worksheet", "object"], kinds.NAME),
    "where": kinds.VALUES_BY_HEADING,
    "id_map": kinds.PATH.or_none(),
    "name_part": kinds.WHOLE_NUMBER,
    "known_genes": kinds.GENE_NAMES,
}
_KINDS_FOR_GENE_SETS = {
    "path": kinds.of_types("the path of one file (a mapping of sets needs no reading)", *kinds.PATH_TYPES),
    **dict.fromkeys(["layout", "worksheet"], kinds.NAME),
    **dict.fromkeys(["sets", "genes"], kinds.HEADING),
    "set_separator": kinds.SEPARATOR,
}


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


def jointly(parts: Mapping[str, Bounds], *, alpha: float = DEFAULTS.alpha) -> Bounds:
    """Bounds on the genes for which the claims of several contrasts all hold: a Venn diagram with confidence.

    Ask for up at both times, say, or for up in the ill and unchanged in the healthy. The contrasts may share samples,
    or come from different studies. Each is taken at an equal share of α, without its focus sets. All patterns of
    `directed` and `unchanged` claims on the same contrasts hold together. To ask whether two effects differ, test an
    `interaction` instead.

    Args:
        parts: Two to eight `Bounds` by name, each plain, `directed` or `unchanged`. Gene names must match exactly.
        alpha: The chance that any joint bound is wrong. The parts' own α play no role.

    Returns:
        `Bounds` over the genes that all parts tested. A gene's p-value is its largest. There are no `critical_values`,
        and `sets` leaves the adjusted p-values empty; `adjusted_p` gives them one at a time.

    >>> early = from_p_values({"a": 1e-5, "b": 1e-4, "c": 1e-3, "d": 0.6})
    >>> late = from_p_values({"a": 1e-4, "b": 0.4, "c": 1e-5, "d": 1e-3})
    >>> both = jointly({"early": early, "late": late})
    >>> early.discoveries(), late.discoveries(), both.discoveries(), both.top(false=0)
    (3, 3, 2, ['a', 'c'])
    """
    is_named = isinstance(parts, Mapping) and all(isinstance(name, str) for name in parts)
    if not is_named or not all(isinstance(part, Bounds) for part in parts.values()):
        message = "`jointly` takes `Bounds` by their names, which are text: {'early': first, 'late': second}."
        raise OptionInputError(message, "parts")
    if not FEWEST_PARTS <= len(parts) <= MOST_PARTS:
        raise OptionInputError(f"`jointly` takes two to eight contrasts, and was given {len(parts)}.", "parts")

    bases = {name: basis_of(part) for name, part in parts.items()}
    joint = JointBasis.of(bases, checked_alpha(alpha))
    # The parts' own warnings were issued when they were made.
    issue_warnings([*check_overlap({name: part.names for name, part in bases.items()}), *joint.calibration_warnings])
    return Bounds(joint)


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
    _require_local_test(local_test)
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


def from_table(
    table: FilePath | pd.DataFrame,
    *,
    local_test: str = DEFAULT_LOCAL_TEST,
    alpha: float = DEFAULTS.alpha,
    tested: int | None = None,
    column: str | None = None,
    genes: str | None = None,
    effect: str | None = None,
    where: Mapping[str, Any] | None = None,
    id_map: FilePath | None = None,
    id_map_column: str | int | None = None,
    name_part: int | None = None,
    worksheet: str | None = None,
    object: str | None = None,
    known_genes: Collection[str] = (),
) -> Bounds:
    """Closed testing on the results of another tool, such as DESeq2, limma, edgeR or scanpy.

    The table is read and checked as a study's `p_values` is, and gives the same bounds.

    Args:
        table: A row for every gene that was tested, in a file (text, xlsx, Parquet or R's) or a DataFrame, which is
            not changed. A table that seems cut to its significant rows is refused without `tested`.
        local_test: `simes`, `hommel`, `fisher`, `sidak` or `bonferroni`.
        alpha: The chance that any bound is wrong.
        tested: How many genes were tested in all, if the table lacks some. Those that it lacks count as p = 1.
        column: The column of unadjusted p-values, if its heading is not a usual one.
        genes: The column of gene IDs; told from the content by default, and often a DataFrame's index.
        effect: The column of log fold changes, if its heading is not a usual one. Their signs give the direction.
        where: Keep the rows that have these values in these columns, as in `{"group": "B cells"}`. A list allows any
            of its values.
        id_map: A table from the IDs to genes: two columns, or a .chip file.
        id_map_column: The column of genes in an `id_map` that has several, by heading or by number from 1.
        name_part: Which part of a compound gene name to take, from 1: 2 is the symbol of `id|symbol`.
        worksheet: The worksheet that holds the table, in a workbook.
        object: The object that is the table, in an R file with several.
        known_genes: Gene names that are expected. If another column holds far more of them than the one that was
            taken for the IDs, that gets a warning.

    Returns:
        `Bounds` that serve every α, and that have a direction if the table has effects which its p-values test.
        Doubts are warnings of the kinds in `marasca.errors`.

    >>> results = {"log2FoldChange": [2.1, -1.8, 0.3, -0.1], "pvalue": [1e-6, 1e-4, 0.4, 0.9]}
    >>> from_table(pd.DataFrame(results, index=["MX1", "OAS1", "ACTB", "GAPDH"])).discoveries(["MX1", "ACTB"])
    1
    """
    check_reader_arguments(locals(), _KINDS_FOR_TABLES)
    _require_local_test(local_test)
    options = Options(method=str(local_test), alpha=alpha)
    if tested is not None:
        tested = checked_integer("tested", tested, 1, MOST_TESTED)
    source: FilePath | NamedFrame
    if isinstance(table, pd.DataFrame):
        source, source_name = NamedFrame.given(table), "a DataFrame"
    else:
        source, source_name = table, Path(table).name

    p_values = read_p_values(
        source,
        column=column,
        genes=genes,
        effect=effect,
        worksheet=worksheet,
        object=object,
        tested=tested,
        where=where,
        id_map=id_map,
        id_map_column=id_map_column,
        name_part=name_part,
        known_genes=known_genes,
    )
    bounds = analysis.calibrate(analysis.prepare_table(p_values, source_name), options)
    issue_warnings(basis_of(bounds).facts_at_alpha().warnings)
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
    check_reader_arguments(locals(), _KINDS_FOR_GENE_SETS)
    found = gene_sets.read_gene_sets(path, layout, worksheet, sets, genes, set_separator)
    issue_warnings(found.warnings)
    return found


def _require_local_test(name: Any) -> None:
    """Refuse a `local_test` that is not the name of one."""
    if str(name) not in LOCAL_TESTS:
        raise OptionInputError(f"There is no local test {str(name)!r}. {suggestion(name, LOCAL_TESTS)}", "local_test")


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
