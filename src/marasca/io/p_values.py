"""Reading the table of results that DESeq2, limma, edgeR, scanpy, Seurat or a similar tool wrote.

A *bound* is a lower confidence bound on a set's number of truly differential genes. It needs the unadjusted p-value of
every gene that was tested. So no row is dropped for having a large one. A table that seems *cut*, to
hold only the genes with good results, is refused unless the option `tested` says how many genes there were.

Columns are known by their *places*, which count from 0, and by their *roles*, which say what they hold: "p_value",
"effect" (the log fold change), "statistic", "mean" (the mean expression), and "fdr" and "bonferroni" (adjusted
p-values). The helpers' `rows` is a DataFrame of the table's rows, indexed by gene ID, with a column for every role. A
role that the table lacks is NaN throughout. The *unread* columns have numbers, but no role.

This module finds and reads the columns. The rules that judge the rows are in `p_tables/`.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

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
from marasca.io.genes.id_map import map_ids, require_map_for_column
from marasca.io.genes.identifiers import GENE_HEADING, date_warnings, missing_names, rounded_id_warnings, take_part
from marasca.io.genes.named_rows import read_rows, refuse_stacked_tables
from marasca.io.limits import explaining_lack_of_memory
from marasca.io.p_tables import FEWEST_ROWS_TO_JUDGE, cuts, zero_p_values
from marasca.io.p_tables.direction import judge_direction, may_be_effects
from marasca.io.p_tables.row_choice import NO_P_VALUE, REPEATED_BY_ID, own_row_ids, reasons_to_drop
from marasca.io.r_files.experiments import experiment_of
from marasca.io.r_files.export_advice import advice_on_results
from marasca.io.r_files.object_choice import choose_object, refuse_object_name
from marasca.io.r_files.r_tables import table_of
from marasca.io.tables.cells import bare_heading, is_number
from marasca.io.tables.frames import NamedFrame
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


@dataclass(frozen=True)
class PValues:
    """What was read from a table of results.

    Attributes:
        observed: The `p_value`, `effect` and `statistic` of each gene. The last two are NaN if the table lacks them.
        dropped: The `gene` and the `reason` for each row that was left out.
        absent: How many genes were tested beyond those in `observed`. They count as p = 1.
        effect: The heading of the column of effects, or None if the table has no such column.
        why_no_direction: Why the p-values do not say which way a gene goes, or None if nothing shows that.
        notes: What was guessed or left out.
        warnings: What may have been misread, or may make the bounds too high.
    """

    observed: pd.DataFrame
    dropped: pd.DataFrame
    absent: int
    effect: str | None
    why_no_direction: str | None
    notes: list[str]
    warnings: list[WarningText]

    @property
    def has_log2_effects(self) -> bool:
        """Whether the heading of the effects says that they are on a log2 scale. A plain `logFC` need not be."""
        return self.effect is not None and "log2" in self.effect.casefold()


def read_p_values(
    path: FilePath | NamedFrame,
    *,
    column: str | None = None,
    genes: str | None = None,
    effect: str | None = None,
    worksheet: str | None = None,
    object: str | None = None,
    tested: int | None = None,
    where: Mapping[str, Any] | None = None,
    id_map: FilePath | None = None,
    id_map_column: str | int | None = None,
    name_part: int | None = None,
    known_genes: Collection[str] = (),
) -> PValues:
    """Read one p-value for each gene, with its effect and statistic, from another tool's table of results.

    Args:
        path: A table (text, xlsx or Parquet), an R file, or a table that is in memory.
        column: The heading of the unadjusted p-values, if it is not a usual one.
        genes: The heading of the gene IDs; told from the content by default.
        effect: The heading of the log fold changes, if it is not a usual one.
        worksheet: The name of the worksheet that holds the table, in a workbook.
        object: The name of the table, in an R file with several objects.
        tested: The number of genes that were tested. Without it, the table must hold them all.
        where: By heading, the value that a row must have in order to be read, or a list of such values.
        id_map: A file that gives the gene for each of this table's IDs, such as its probes.
        id_map_column: The column of genes in an `id_map` that has several, by heading or by number from 1.
        name_part: Which part of a compound name to take: 2 is the symbol of `id|symbol`.
        known_genes: Gene names that are expected. A warning says if another column holds far more of them than the
            column that was chosen for the IDs.
    """
    require_map_for_column(id_map, id_map_column)
    warnings: list[WarningText] = []
    with open_table(_table_source(path, object), worksheet) as table:
        place_by_role = _find_columns(table, p_heading=column, effect_heading=effect)
        numbers_by_role, text_columns = _read_columns(table, place_by_role, genes, where, warnings)
    path = table.path
    heading_by_role = {role: table.columns[place] for role, place in place_by_role.items()}
    tool = _single_cell_tool(table)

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

    # `results` is the same, but has no p-value where a 0 only fills the place of a missing result.
    unread = _unread_numbers(column for place, column in text_columns.items() if place != id_place)
    measures = zero_p_values.measures_of_change(rows, unread)
    is_filler = zero_p_values.find_fillers(rows["p_value"].to_numpy(), measures)
    results = rows.assign(p_value=rows["p_value"].mask(is_filler))

    gene_names = ids
    unmapped: dict[int, str] = {}
    if id_map is not None:
        gene_names, unmapped = map_ids(ids, id_map, table.notes, id_map_column)
    rows_by_gene = results.set_axis(gene_names.rename("gene"))
    reasons = reasons_to_drop(path, rows_by_gene, unmapped, row_ids=own_row_ids(id_column, text_columns.values()))
    is_filled_gene = is_filler & (reasons == NO_P_VALUE)
    reasons[is_filled_gene] = zero_p_values.FILLER
    is_kept = reasons == ""
    observed = rows_by_gene.loc[is_kept, ["p_value", "effect", "statistic"]]
    dropped = pd.DataFrame({"gene": ids[~is_kept], "reason": reasons[~is_kept]}, dtype="object")
    if observed.empty:
        raise FileInputError(f"{path}: no row has both a gene ID and a p-value. Check those columns.")
    absent = _count_absent(path, len(observed), tested, n_fillers=int(is_filled_gene.sum()))

    warnings += date_warnings(path, gene_names) + rounded_id_warnings(path, gene_names)
    warnings += _effect_warnings(table, place_by_role, results, is_guess=effect is None)
    if REPEATED_BY_ID in reasons:
        message = (
            f"{path}: some genes have several rows, and no mean expression tells them apart, so the first by ID was "
            "kept. Add a column `AveExpr`."
        )
        warnings.append(WarningText(ReadingWarning, message))
    if tested is not None and absent and id_map is not None:
        message = f"{path}: `tested` must count the IDs before `id_map` merges them, or the bounds are too high."
        warnings.append(WarningText(AssumptionWarning, message))
    warnings += _short_header_warnings(table, observed["p_value"])
    if tested is None:
        _refuse_if_cut(path, rows, tool, effect_heading=heading_by_role.get("effect", ""))
        warnings += cuts.harsh_adjustment_warnings(path, results[results["p_value"].notna()])
    warnings += zero_p_values.filler_warnings(path, ids[is_filled_gene])
    observed = zero_p_values.raise_rounded_zeros(path, observed, warnings)
    if not measures:
        warnings += zero_p_values.lone_zero_warnings(path, observed["p_value"])
    if tool is not None:
        message = (
            f"{path}: {tool} tests cells as if they were replicates, which makes p-values too small and bounds too "
            "high where cells share a donor. Prefer `pseudobulk`."
        )
        warnings.append(WarningText(AssumptionWarning, message))
    verdict = judge_direction(path, results, heading_by_role, unread)

    notes = [*table.notes, _note_on_columns(path, id_column.heading, heading_by_role), *dropped_notes(dropped)]
    if tested is not None and absent:
        notes.append(f"{path}: {absent:,} of the {tested:,} tested genes are absent, and count as p = 1.")
    if verdict.why_no_direction is None:
        notes += _notes_on_unread_effects(table, results, unread)
    return PValues(
        observed=observed,
        dropped=dropped,
        absent=absent,
        effect=heading_by_role.get("effect"),
        why_no_direction=verdict.why_no_direction,
        notes=notes + verdict.notes,
        warnings=verdict.warnings + warnings,
    )


def _table_source(given: FilePath | NamedFrame, r_object: str | None) -> FilePath | NamedFrame:
    """Give what to open as the table: what was given, or for an R file the object in it."""
    if isinstance(given, NamedFrame):
        refuse_object_name(given.path, r_object, "object")
        return given
    with explaining_lack_of_memory(given):
        chosen = choose_object(given, r_object)
        if chosen is None:
            return given
        if experiment_of(chosen) is not None:
            message = f"{given}: {chosen.title} holds expression data, and is no table of p-values."
            raise FileInputError(f"{message} {advice_on_results(chosen.value.classes)}")
        return table_of(chosen)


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
        if _LIKE_ADJUSTED.search(bare_heading(str(given_heading))):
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
    table: Table,
    place_by_role: Mapping[str, int],
    genes: str | None,
    where: Mapping[str, object] | None,
    warnings: list[WarningText],
) -> tuple[dict[str, Floats], dict[int, Column]]:
    """Read the table's columns, in the rows that `where` picks. `genes` and `where` are as in `read_p_values`.

    Doubts about the rows that `where` leaves out are appended to `warnings`.

    Returns:
        By role, an array with a number for each row. Second, by place, the text of those other columns that may name or
        group the genes.
    """
    number_places = sorted(set(place_by_role.values()))
    other_places = [place for place in range(len(table.columns)) if place not in number_places]
    values, text_columns, _ = read_rows(table, number_places, other_places, genes, where, warnings)
    numbers_by_role = {role: values[:, number_places.index(place)] for role, place in place_by_role.items()}
    return numbers_by_role, text_columns


def _unread_numbers(text_columns: Iterable[Column]) -> dict[str, Floats]:
    """Give, by heading, the numbers in those columns of text that mostly hold numbers. Any other cell is NaN."""
    numbers_by_heading = {}
    for column in text_columns:
        if column.is_numeric and column.heading and not column.is_headed:
            cells = [cell.replace(",", ".").replace("−", "-") for cell in column.cells]
            numbers_by_heading[column.heading] = pd.to_numeric(pd.Series(cells), errors="coerce").to_numpy(float)
    return numbers_by_heading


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


def _count_absent(path: FilePath, n_observed: int, tested: int | None, *, n_fillers: int) -> int:
    """Count the genes that were tested but have no p-value in the table.

    `n_observed` is the number of genes that were kept, and `tested` the user's count of all. If `tested` is None, the
    table is taken to be whole, but for the `n_fillers` genes whose p = 0 stands for no result. A count below
    `n_observed` is refused.
    """
    if tested is None:
        return n_fillers
    if tested < n_observed:
        message = f"{path}: it has {n_observed:,} p-values, but `tested` is {tested:,}. Count every gene tested."
        raise OptionInputError(message, "tested")
    return tested - n_observed


# Doubts about what was read


def _refuse_if_cut(path: FilePath, rows: pd.DataFrame, tool: str | None, *, effect_heading: str) -> None:
    """Refuse a table that was surely cut. `effect_heading` is "" if it has no effects."""
    rows_with_p = rows[rows["p_value"].notna()]
    cuts.refuse_cut_table(
        path,
        rows_with_p,
        tool,
        has_log_fold_changes=bare_heading(effect_heading) in _EFFECT_HEADINGS,
        bonferroni=rows_with_p["bonferroni"].to_numpy(),
    )


def _notes_on_unread_effects(table: Table, rows: pd.DataFrame, unread: Mapping[str, Floats]) -> list[str]:
    """Say that direction is lost, if nothing with a sign was read although some column may hold the effects."""
    if rows["effect"].notna().any() or rows["statistic"].min() < 0:
        return []
    by_heading = [heading for heading in table.columns if _LIKE_EFFECT.match(bare_heading(heading))]
    by_numbers = [heading for heading, numbers in unread.items() if may_be_effects(numbers, rows["p_value"].to_numpy())]
    candidates = dict.fromkeys(by_heading + by_numbers)
    if not candidates:
        return []
    note = (
        f"{table.path}: no column was read as the effect, so there are no bounds on the genes that go up or down. To "
        f"get them, name the log fold change of this test as `effect`. It may be in {listing(candidates, most=3)}."
    )
    return [note]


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
    return len(effects) >= FEWEST_ROWS_TO_JUDGE and 0 <= effects.min() < 1 < effects.max()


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
