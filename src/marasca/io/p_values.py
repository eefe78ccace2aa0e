"""Reading the table of results that DESeq2, limma, edgeR, scanpy, Seurat or a similar tool wrote.

A *bound* is a lower confidence bound on a set's number of truly differential genes. It needs the unadjusted p-value of
every gene that was tested. So nothing here keeps or drops a row because of its p-value. A table that seems *cut*, to
hold only the genes with good results, is refused unless the option `tested` says how many genes there were.

Columns are known by their *places*, which count from 0, and by their *roles*, which say what they hold: "p_value",
"effect" (the log fold change), "statistic", "mean" (the mean expression), and "fdr" and "bonferroni" (adjusted
p-values). The helpers' `rows` is a DataFrame of the table's rows, indexed by gene ID, with a column for every role. A
role that the table lacks is NaN throughout.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from marasca.arrays import Floats
from marasca.errors import (
    AssumptionWarning,
    DataInputError,
    FileInputError,
    OptionInputError,
    ReadingWarning,
    WarningText,
    listing,
)
from marasca.io.genes.id_column import Column, choose_gene_column
from marasca.io.genes.id_map import map_ids
from marasca.io.genes.identifiers import GENE_HEADING, REPEATED, date_warnings, missing_names, take_part
from marasca.io.genes.named_rows import read_rows, refuse_stacked_tables
from marasca.io.tables.cells import bare_heading, is_number
from marasca.io.tables.opening import open_table
from marasca.io.tables.table import Table
from marasca.io.text import FilePath
from marasca.preprocessing.gene_blocks import dropped_notes

# The mean expression chooses among the rows of a repeated gene. The adjusted p-values only show whether a table is cut.
_ADJUSTED_ROLES = ("fdr", "bonferroni")
_ROLES = ("p_value", "effect", "statistic", "mean", *_ADJUSTED_ROLES)

# The usual headings for each role, in lower case and without punctuation, as `bare_heading` gives them.
_P_HEADINGS = ("pvalue", "pvalues", "pval", "pvals", "p", "rawp")
_EFFECT_HEADINGS = ("log2foldchange", "logfc", "logfoldchanges", "avglog2fc", "avglogfc", "log2fc")
_STATISTIC_HEADINGS = ("stat", "t", "f", "lr", "scores")
_MEAN_HEADINGS = ("basemean", "aveexpr", "logcpm")
_FDR_HEADINGS = ("padj", "adjpval", "fdr", "pvalsadj")
_BONFERRONI_HEADINGS = ("pvaladj",)  # Seurat's
# Any heading, in the same form, that suggests a fold change or an adjusted p-value.
_LIKE_EFFECT = re.compile(r"^(?!unshrunk).*(log2?f(c|old)|foldchange)")
_LIKE_ADJUSTED = re.compile(
    r"(?<!un)adj(?!acent|uvant)|fdr|fwer|^q$|qval|^(p(val(ue)?s?)?)?bh$|bonf|holm|(?<!un)corrected"
)

# The reason for dropping a repeated gene's row if the means could not choose. If they could, the reason is `REPEATED`.
_REPEATED_BY_ID = "repeated gene ID; the row whose own ID sorts first was kept"

# In a shorter table, effects that are never negative, round p-values or harsh adjustments may be chance.
_FEWEST_ROWS_TO_JUDGE = 20
# P-values with more decimals than this are taken to have all their digits.
_MOST_ROUNDED_DECIMALS = 8

# Half of the null genes have p-values above this, so a whole table all but surely has one.
_LARGEST_P_AT_LEAST = 0.5
# An uncut table shows so many fold changes in a row on one side of a line about once in a million times (2⁻²⁰).
_UNLIKELY_RUN = 20
# Smaller p-values are near the end of double precision or have become 0, so their adjustment cannot be worked out.
_SMALLEST_RELIABLE_P = 1e-300
# Adjusted p-values suggest a cut if more than this share of them exceed what the rows account for by this factor.
# Both margins guard against a warning that is due only to rounding.
_HARSH_SHARE = 0.25
_HARSH_FACTOR = 1.2


@dataclass(frozen=True)
class PValues:
    """What was read from a table of results.

    Attributes:
        observed: The `p_value`, `effect` and `statistic` of each gene. The last two are NaN if the table lacks them.
        dropped: The `gene` and the `reason` for each row that was left out.
        absent: How many genes were tested beyond those in `observed`. They count as p = 1.
        effect: The heading of the column of effects, or None if the table has no such column.
        notes: What was guessed or left out.
        warnings: What may have been misread, or may make the bounds too high.
    """

    observed: pd.DataFrame
    dropped: pd.DataFrame
    absent: int
    effect: str | None
    notes: list[str]
    warnings: list[WarningText]

    @property
    def has_log2_effects(self) -> bool:
        """Whether the heading of the effects says that they are on a log2 scale. A plain `logFC` need not be."""
        return self.effect is not None and "log2" in self.effect.casefold()


def read_p_values(
    path: FilePath,
    *,
    column: str | None = None,
    genes: str | None = None,
    effect: str | None = None,
    worksheet: str | None = None,
    tested: int | None = None,
    where: Mapping[str, object] | None = None,
    id_map: FilePath | None = None,
    name_part: int | None = None,
    known_genes: Collection[str] = (),
) -> PValues:
    """Read one p-value for each gene, with its effect and statistic, from another tool's table of results.

    Args:
        path: A table (text, xlsx or Parquet).
        column: The heading of the unadjusted p-values, if it is not a usual one.
        genes: The heading of the gene IDs; told from the content by default.
        effect: The heading of the log fold changes, if it is not a usual one.
        worksheet: The name of the worksheet that holds the table, in a workbook.
        tested: The number of genes that were tested. Without it, the table must hold them all.
        where: The value, by heading, that a row must have in order to be read.
        id_map: A file that gives the gene for each of this table's IDs, such as its probes.
        name_part: Which part of a compound name to take: 2 is the symbol of `id|symbol`.
        known_genes: Gene names that are expected. A warning says if another column holds far more of them than the
            column that was chosen for the IDs.
    """
    with open_table(path, worksheet) as table:
        place_by_role = _find_columns(table, p_heading=column, effect_heading=effect)
        numbers_by_role, text_columns = _read_columns(table, place_by_role, genes, where)
    heading_by_role = {role: table.columns[place] for role, place in place_by_role.items()}
    tool = _single_cell_tool(table)

    warnings: list[WarningText] = []
    if genes is None:
        id_place = choose_gene_column(path, text_columns, known_genes, "table", warnings)
    else:
        id_place = table.position(genes)
    id_column = text_columns[id_place]
    refuse_stacked_tables(path, id_column, text_columns.values(), "and give each a contrast", markers=tool is not None)

    # `rows` has every row of the table, under the table's own IDs, and a column for every role.
    ids = _gene_ids(path, id_column, name_part)
    rows = pd.DataFrame(numbers_by_role, index=ids, dtype=float).reindex(columns=list(_ROLES))
    _require_p_in_range(path, rows["p_value"], heading_by_role["p_value"])

    gene_names = ids
    unmapped: dict[int, str] = {}
    if id_map is not None:
        gene_names, unmapped = map_ids(ids, id_map, table.notes)
    rows_by_gene = rows.set_axis(gene_names.rename("gene"))
    reasons = _reasons_to_drop(path, rows_by_gene, unmapped, row_ids=_row_ids(id_column, text_columns.values()))
    is_kept = reasons == ""
    observed = rows_by_gene.loc[is_kept, ["p_value", "effect", "statistic"]]
    dropped = pd.DataFrame({"gene": ids[~is_kept], "reason": reasons[~is_kept]}, dtype=object)
    if observed.empty:
        raise FileInputError(f"{path}: no row has both a gene ID and a p-value. Check those columns.")
    absent = _count_absent(path, len(observed), tested)

    warnings += date_warnings(path, gene_names)
    warnings += _effect_warnings(table, place_by_role, rows, is_guess=effect is None)
    if _REPEATED_BY_ID in reasons:
        message = f"{path}: no mean tells a gene's rows apart, so the first by ID was kept. Add `AveExpr`."
        warnings.append(WarningText(ReadingWarning, message))
    if absent and id_map is not None:
        message = f"{path}: `tested` must count the IDs before `id_map` merges them, or the bounds are too high."
        warnings.append(WarningText(AssumptionWarning, message))
    warnings += _short_header_warnings(table, observed["p_value"])
    if tested is None:
        rows_with_p = rows[rows["p_value"].notna()]
        _refuse_cut_table(path, rows_with_p, tool, effect_heading=heading_by_role.get("effect", ""))
        warnings += _harsh_adjustment_warnings(path, rows_with_p)
    observed = _raise_rounded_zeros(path, observed, warnings)
    if tool is not None:
        message = (
            f"{path}: {tool} tests cells as if they were replicates, which makes p-values too small and bounds too "
            "high where cells share a donor. Prefer `pseudobulk`."
        )
        warnings.append(WarningText(AssumptionWarning, message))

    notes = [*table.notes, _note_on_columns(path, table.columns[id_place], heading_by_role), *dropped_notes(dropped)]
    if absent:
        notes.append(f"{path}: {absent:,} of the {tested:,} tested genes are absent, and count as p = 1.")
    return PValues(observed, dropped, absent, effect=heading_by_role.get("effect"), notes=notes, warnings=warnings)


# Which column holds what


def _find_columns(table: Table, *, p_heading: str | None, effect_heading: str | None) -> dict[str, int]:
    """Give the place of the column for each role that the table has. Only the p-values are required.

    `p_heading` and `effect_heading` are the headings that the user gave. For None, the usual headings are sought.
    """
    must_not_repeat = (*_P_HEADINGS, *_EFFECT_HEADINGS, *_MEAN_HEADINGS)
    table.require_distinct_names(lambda heading: bare_heading(heading) in must_not_repeat)
    _refuse_shifted_header(table)

    p_place = _p_column(table, p_heading)
    effect_place = _usual_column(table, _EFFECT_HEADINGS) if effect_heading is None else table.position(effect_heading)
    place_by_role = {
        "p_value": p_place,
        "effect": effect_place,
        "statistic": _usual_column(table, _STATISTIC_HEADINGS),
        "mean": _usual_column(table, _MEAN_HEADINGS),
        "fdr": _usual_column(table, _FDR_HEADINGS),
        "bonferroni": _usual_column(table, _BONFERRONI_HEADINGS),
    }
    return {role: place for role, place in place_by_role.items() if place is not None}


def _refuse_shifted_header(table: Table) -> None:
    """Refuse a header that is one name short, if the cells show that it is not the first name that is missing.

    R leaves the row names without a heading, so a short header is read as lacking its first. If it really lacks its
    last, every heading moves one column to the right, and the FDR would be read as the p-value.
    """
    if not table.short_header:
        return
    first_cells = [row[1] for row in table.preview]
    has_fractions = any(is_number(cell) and not cell.removesuffix(".0").isdecimal() for cell in first_cells)
    has_fractions_for_genes = has_fractions and GENE_HEADING.fullmatch(table.columns[1])

    last = len(table.columns) - 1
    headings_of_numbers = (*_P_HEADINGS, *_EFFECT_HEADINGS, *_MEAN_HEADINGS, *_FDR_HEADINGS)
    has_words_for_numbers = bare_heading(table.columns[last]) in headings_of_numbers and table.is_text(last)

    if has_fractions_for_genes or has_words_for_numbers:
        message = (
            f"{table.path}, line {table.header_line}: the header is one name short of the rows, and it is not the "
            "first that is missing, as it would be from R. Name every column."
        )
        raise FileInputError(message)


def _p_column(table: Table, given_heading: str | None) -> int:
    """Give the place of the unadjusted p-values: under `given_heading`, or if that is None under a usual heading.

    A given heading that suggests adjusted p-values is refused. So is a table with no usual heading, or with several, if
    none is given.
    """
    if given_heading is not None:
        if _LIKE_ADJUSTED.search(bare_heading(given_heading)):
            message = f"{table.path}: {given_heading!r} holds adjusted p-values. Name the `column` of unadjusted ones."
            raise OptionInputError(message, "column")
        return table.position(given_heading)

    places = [place for place, heading in enumerate(table.columns) if bare_heading(heading) in _P_HEADINGS]
    if len(places) != 1:
        how_many = "several columns" if places else "no column"
        headings = [heading for heading in table.columns if heading]
        message = (
            f"{table.path}: {how_many} among {listing(headings, most=12)} could be the unadjusted p-values. "
            "Name theirs, as in `p_values: {path: …, column: …}`."
        )
        raise FileInputError(message)
    return places[0]


def _usual_column(table: Table, usual_headings: tuple[str, ...]) -> int | None:
    """Give the place of the first of `usual_headings` that the table has exactly once, and not above words, or None."""
    headings = [bare_heading(heading) for heading in table.columns]
    for heading in usual_headings:
        if headings.count(heading) == 1 and not table.is_text(headings.index(heading)):
            return headings.index(heading)
    return None


def _single_cell_tool(table: Table) -> str | None:
    """Name the tool that wrote the table, if its headings are Seurat's or scanpy's."""
    headings = {bare_heading(heading) for heading in table.columns}
    if {"pct1", "pct2"} <= headings:
        return "Seurat"
    if {"names", "pvals"} <= headings:
        return "scanpy"
    return None


def _note_on_columns(path: FilePath, id_heading: str, heading_by_role: Mapping[str, str]) -> str:
    """Say from which columns the genes and their results were taken."""
    source = repr(id_heading) if id_heading else "the row names"
    headings = [heading for role, heading in heading_by_role.items() if role not in _ADJUSTED_ROLES]
    return f"{path}: took the genes from {source}, and read {listing(headings)}."


# One row for each gene


def _read_columns(
    table: Table, place_by_role: Mapping[str, int], genes: str | None, where: Mapping[str, object] | None
) -> tuple[dict[str, Floats], dict[int, Column]]:
    """Read the table's columns, in the rows that `where` picks. `genes` and `where` are as in `read_p_values`.

    Returns:
        By role, an array with a number for each row. Second, by place, the text of those other columns that may name or
        group the genes.
    """
    number_places = sorted(set(place_by_role.values()))
    other_places = [place for place in range(len(table.columns)) if place not in number_places]
    values, text_columns, _ = read_rows(table, number_places, other_places, genes, where)
    numbers_by_role = {role: values[:, number_places.index(place)] for role, place in place_by_role.items()}
    return numbers_by_role, text_columns


def _gene_ids(path: FilePath, id_column: Column, name_part: int | None) -> pd.Index:
    """Give the gene ID of each row, which is empty if the row has none.

    With `name_part`, the ID is that part of a name such as `id|symbol`, counted from 1. A spelling such as "NA" counts
    as no ID only if it repeats, since a single one may be a gene's name.
    """
    ids = id_column.cells
    if name_part is not None:
        ids = take_part(path, ids, name_part)
    missing = missing_names(ids)
    return pd.Index(["" if gene in missing else gene for gene in ids], name="gene", dtype=object)


def _require_p_in_range(path: FilePath, p_values: pd.Series, heading: str) -> None:
    """Refuse p-values below 0 or above 1. Missing ones pass."""
    is_outside = (p_values < 0) | (p_values > 1)
    if is_outside.any():
        gene, value = next(p_values[is_outside].items())
        message = (
            f"{path}, column {heading!r}: {gene!r} has {value:g}, "
            "but p-values lie from 0 to 1. Name the column of plain p-values."
        )
        raise DataInputError(message)


def _row_ids(id_column: Column, text_columns: Iterable[Column]) -> list[str] | None:
    """Find a column that gives each row an ID of its own, such as its probe's, and give its cells, or None.

    These IDs break ties between the rows of one gene. `id_column`, which holds the gene IDs, is tried first.

    Row numbers will not do, since the table may be sorted by p-value. Nor will other numbers that are not known to be
    IDs, since they may be results.
    """
    for column in [id_column, *text_columns]:
        holds_ids = column is id_column or column.is_headed or not column.is_numeric
        if holds_ids and column.is_distinct and not column.counts_rows:
            return column.cells
    return None


def _reasons_to_drop(
    path: FilePath, rows: pd.DataFrame, unmapped: Mapping[int, str], row_ids: list[str] | None
) -> np.ndarray:
    """Give, for each row, the reason why it is dropped, or "" if it is kept.

    Of the rows of one gene, that with the highest mean is kept, and among equals that whose own ID sorts first. The
    p-value must not choose, and so neither may the order of the rows.

    Args:
        path: The table's file, for messages.
        rows: All rows, indexed by gene after any ID map was applied. A row without a gene ID has "".
        unmapped: By position, why the ID map gives a row no gene.
        row_ids: An ID of its own for each row, or None if the table has no such column. A repeated gene whose row the
            means cannot choose is then refused.
    """
    has_gene = rows.index != ""
    reasons = np.select([~has_gene, rows["p_value"].isna()], ["no gene ID", "no p-value"], default="").astype(object)
    reasons[list(unmapped)] = list(unmapped.values())

    named_positions = np.setdiff1d(np.flatnonzero(has_gene), list(unmapped))
    repeat_positions = named_positions[rows.index[named_positions].duplicated(keep=False)]
    repeats = rows.iloc[repeat_positions]
    is_undecided = _undecided_by_mean(repeats)
    if row_ids:
        tie_breaker = np.array(row_ids, dtype=object)[repeat_positions].astype(str)
    elif is_undecided.any():
        message = (
            f"{path}: more than one row for {listing(repeats.index[is_undecided].unique())}. Keep one comparison in "
            "the table, and name a column of distinct IDs as `genes`. Do not choose between rows by their p-values."
        )
        raise FileInputError(message)
    else:
        tie_breaker = repeat_positions  # Rows that tie for the highest mean have one p-value, so any will do.

    best_first = np.lexsort((tie_breaker, -repeats["mean"].to_numpy()))
    surplus = best_first[repeats.index[best_first].duplicated()]
    reasons[repeat_positions[surplus]] = [_REPEATED_BY_ID if by_id else REPEATED for by_id in is_undecided[surplus]]
    return reasons


def _undecided_by_mean(repeats: pd.DataFrame) -> np.ndarray:
    """Mark those rows of repeated genes that have no mean, or whose gene's highest mean leaves its p-value open.

    `repeats` holds all rows of the genes that have several, and the result has a flag for each of those rows. A gene's
    p-value is open if rows with different p-values share its highest mean. Other ties do not matter, and are common
    among genes without reads.
    """
    means = repeats["mean"]
    is_highest = means == means.groupby(level=0).transform("max")
    n_p_values_at_top = repeats["p_value"][is_highest].groupby(level=0).nunique(dropna=False)
    tied_genes = n_p_values_at_top.index[n_p_values_at_top > 1]
    return (means.isna() | means.index.isin(tied_genes)).to_numpy()


def _count_absent(path: FilePath, n_observed: int, tested: int | None) -> int:
    """Count the genes that were tested but have no p-value in the table.

    `n_observed` is the number of genes that were kept, and `tested` the user's count of all. If `tested` is None, the
    table is taken to be whole. A count below `n_observed` is refused.
    """
    if tested is None:
        return 0
    if tested < n_observed:
        message = f"{path}: it has {n_observed:,} p-values, but `tested` is {tested:,}. Count every gene tested."
        raise OptionInputError(message, "tested")
    return tested - n_observed


# Doubts about what was read


def _effect_warnings(
    table: Table, place_by_role: Mapping[str, int], rows: pd.DataFrame, *, is_guess: bool
) -> list[WarningText]:
    """Warn if the column that was read as the effect may not be the log fold change that goes with the p-values.

    Its sign decides which genes count as up or down. `is_guess` says that the column was found by its usual heading.
    """
    if "effect" not in place_by_role:
        return []
    heading = table.columns[place_by_role["effect"]]
    unread = [name for place, name in enumerate(table.columns) if place not in place_by_role.values()]
    rivals = [name for name in unread if _LIKE_EFFECT.match(bare_heading(name)) or bare_heading(name) in _P_HEADINGS]

    if is_guess and rivals:
        cause = f"beside {listing(rivals, most=3)} it may belong to another test"
    elif _signs_mostly_differ(rows["effect"], rows["statistic"]):
        cause = f"most of its signs differ from those of {table.columns[place_by_role['statistic']]!r}"
    elif _look_like_ratios(rows["effect"].dropna()) and "log" not in heading.casefold():
        cause = "it is never negative, like a ratio, so every gene counts as up"
    else:
        return []
    message = f"{table.path}: {heading!r} was read as the effect, but {cause}. Name the log fold change as `effect`."
    return [WarningText(ReadingWarning, message)]


def _signs_mostly_differ(effects: pd.Series, statistics: pd.Series) -> bool:
    """Tell whether most effects have the opposite sign to their statistics.

    The answer is False for a statistic that is never negative, such as F, since it shows no direction.
    """
    return statistics.min() < 0 and np.sign(effects * statistics).sum() < 0


def _look_like_ratios(effects: pd.Series) -> bool:
    """Tell whether the effects lie on both sides of 1 and never below 0, as fold changes do before their log.

    The answer is False if they are too few to judge.
    """
    return len(effects) >= _FEWEST_ROWS_TO_JUDGE and 0 <= effects.min() < 1 < effects.max()


def _short_header_warnings(table: Table, p_values: pd.Series) -> list[WarningText]:
    """Warn that a header with one name too few was taken to lack its first, as R writes it.

    The first name that was written then heads the second column. There is no warning if that name is a usual heading of
    results or stands above words, since it then hardly belongs to the gene IDs. `p_values`, by gene, gives the message
    its example.
    """
    if not table.short_header:
        return []
    usual_headings = (*_P_HEADINGS, *_EFFECT_HEADINGS, *_STATISTIC_HEADINGS, *_MEAN_HEADINGS)
    if bare_heading(table.columns[1]) in usual_headings or table.is_text(1):
        return []
    message = (
        f"{table.path}: the header is one name short, and was taken to lack the first, as from R. So "
        f"{p_values.index[0]!r} has p = {p_values.iloc[0]:g}. If that is wrong, name every column."
    )
    return [WarningText(ReadingWarning, message)]


def _raise_rounded_zeros(path: FilePath, observed: pd.DataFrame, warnings: list[WarningText]) -> pd.DataFrame:
    """Replace a p-value of 0, if all were rounded to a few decimals, by the largest that it may stand for, and warn.

    With three decimals, 0 becomes 0.0005. `observed` has a row for each gene and the column `p_value`. It is returned
    as it is, or as a changed copy, in which case a warning is appended to `warnings`.
    """
    p = observed["p_value"].to_numpy()
    if len(p) < _FEWEST_ROWS_TO_JUDGE or p.min() > 0:
        return observed
    for decimals in range(1, _MOST_ROUNDED_DECIMALS + 1):
        if np.array_equal(p.round(decimals), p):
            least = 0.5 / 10**decimals
            message = f"{path}: the p-values seem rounded, so 0 was read as {least:g}. Export them with all digits."
            warnings.append(WarningText(ReadingWarning, message))
            return observed.assign(p_value=observed["p_value"].clip(lower=least))
    return observed


# Signs that the table was cut


def _refuse_cut_table(path: FilePath, rows: pd.DataFrame, tool: str | None, *, effect_heading: str) -> None:
    """Refuse a table from which genes were surely removed because of their results. Its bounds would be false.

    Args:
        rows: The rows that have a p-value.
        tool: "Seurat" or "scanpy" if the headings are that tool's, and otherwise None.
        effect_heading: The heading of the effects, or "" if there are none. The effects are judged only under a usual
            heading of log fold changes.
    """
    p = rows["p_value"].to_numpy()
    cause = _sign_of_cut_by_p(p)
    if cause is None and bare_heading(effect_heading) in _EFFECT_HEADINGS:
        cause = _sign_of_cut_by_fold_change(rows["effect"].to_numpy())

    what_to_count = "the number of genes tested"
    if tool == "Seurat":
        # Its table counts as cut unless its Bonferroni adjustment shows that every gene has a row.
        n_tests = _bonferroni_factor(p, rows["bonferroni"].to_numpy())
        if n_tests != len(p):
            if cause is None:
                cause = "Seurat leaves out genes by their fold change and detection rate, so the table seems cut"
            what_to_count = "the number of genes in the assay"
            if n_tests:
                what_to_count += f", which seems to be {n_tests:,}"
    if cause is None and tool == "scanpy" and (rows.index == "").any():
        cause = "scanpy's filter has removed some of the genes' names, so the table seems cut"

    if cause is not None:
        message = (
            f"{path}: {cause}, which would give false bounds. Use the whole table, or set `tested` to {what_to_count}."
        )
        raise FileInputError(message)


def _sign_of_cut_by_p(p: Floats) -> str | None:
    """Say, for a message, why the p-values show a cut to the significant rows. Give None if they do not."""
    if p.max() >= _LARGEST_P_AT_LEAST:
        return None
    return f"the largest of its {len(p):,} p-values is {p.max():.3g}, so the table seems cut to its significant rows"


def _sign_of_cut_by_fold_change(log_fold_changes: Floats) -> str | None:
    """Say, for a message, why the log fold changes show a cut to the large ones or to one direction, or give None."""
    changes = log_fold_changes[np.isfinite(log_fold_changes)]
    if len(changes) < _UNLIKELY_RUN:
        return None
    # In an uncut table, sizes between 0 and s are at least as common as sizes between s and 2s. With s the smallest
    # size, the first range is empty, so many sizes in the second show a cut.
    sizes = np.abs(changes)
    smallest = sizes.min()
    n_below_double = ((sizes > smallest) & (sizes < 2 * smallest)).sum()
    if n_below_double >= _UNLIKELY_RUN:
        return f"no log fold change is nearer to 0 than {smallest:.3g}, so the table seems cut by fold change"
    if (changes > 0).all() or (changes < 0).all():
        return f"all its {len(changes):,} log fold changes have one sign, so the table seems cut to one direction"
    return None


def _bonferroni_factor(p: Floats, adjusted: Floats) -> int | None:
    """Work out the number of tests by which the p-values `p` were multiplied to give `adjusted`.

    Rows whose adjusted value is missing or capped at 1 cannot tell, nor can p-values at or next to 0. The result is
    None if no other row is left.
    """
    is_usable = (p > _SMALLEST_RELIABLE_P) & (adjusted > 0) & (adjusted < 1)
    if not is_usable.any():
        return None
    return round(np.median(adjusted[is_usable] / p[is_usable]))


def _harsh_adjustment_warnings(path: FilePath, rows: pd.DataFrame) -> list[WarningText]:
    """Warn if the FDR-adjusted p-values suggest more tests than there are rows with a p-value.

    `rows` are those that have a p-value. Benjamini and Hochberg's adjustment of these rows alone gives at most
    p × rows / rank. An adjusted value well above that is called harsh.
    """
    p, adjusted = rows["p_value"].to_numpy(), rows["fdr"].to_numpy()
    is_usable = (p > _SMALLEST_RELIABLE_P) & (adjusted < 1)
    if is_usable.sum() < _FEWEST_ROWS_TO_JUDGE:
        return []
    ranks = pd.Series(p).rank(method="max").to_numpy()
    ceiling = p * len(p) / ranks
    is_harsh = adjusted[is_usable] > _HARSH_FACTOR * ceiling[is_usable]
    if np.mean(is_harsh) <= _HARSH_SHARE:
        return []
    message = (
        f"{path}: its adjusted p-values suggest more tests than its {len(p):,} rows. If rows were left out because of "
        "their results, the bounds are too high: use the whole table, or set `tested`."
    )
    return [WarningText(AssumptionWarning, message)]
