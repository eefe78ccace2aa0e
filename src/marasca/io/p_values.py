"""The result tables of DESeq2, limma, edgeR, scanpy and their like.

Signs that a table of results holds only the genes that did well. Its bounds would be false.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from marasca.arrays import Floats
from marasca.errors import AssumptionWarning, FileInputError, ReadingWarning, WarningText, listing
from marasca.io.genes.id_column import Column, choose_genes
from marasca.io.genes.id_map import map_ids
from marasca.io.genes.identifiers import GENE_HEADING, REPEATED, date_warnings, missing_names, take_part
from marasca.io.genes.named_rows import read_rows, require_one_table
from marasca.io.tables.cells import bare_heading, is_number
from marasca.io.tables.opening import open_table
from marasca.io.tables.table import Table
from marasca.io.text import FilePath
from marasca.preprocessing.gene_blocks import dropped_notes

# In the form that `bare_heading` gives.
_P_VALUES = ("pvalue", "pvalues", "pval", "pvals", "p", "rawp")
_EFFECTS = ("log2foldchange", "logfc", "logfoldchanges", "avglog2fc", "avglogfc", "log2fc")
_STATISTICS = ("stat", "t", "f", "lr", "scores")
_MEANS = ("basemean", "aveexpr", "logcpm")
_FALSE_DISCOVERY_RATES = ("padj", "adjpval", "fdr", "pvalsadj")
_LIKE_EFFECT = re.compile(r"^(?!unshrunk).*(log2?f(c|old)|foldchange)")
_BY_ID = "repeated gene ID; the row whose own ID sorts first was kept"
_ADJUSTED = re.compile(r"(?<!un)adj(?!acent|uvant)|fdr|fwer|^q$|qval|^(p(val(ue)?s?)?)?bh$|bonf|holm|(?<!un)corrected")


@dataclass(frozen=True)
class PValues:
    """`observed` has each gene's effect, statistic and p-value. `absent` more were tested, and count as p = 1."""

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
    """`column` and `effect` name columns that the usual headings do not give away. The rest is as for a matrix."""
    with open_table(path, worksheet) as table:
        table.require_distinct_names(lambda name: bare_heading(name) in (*_P_VALUES, *_EFFECTS, *_MEANS))
        _require_aligned(table)
        found = {
            "p_value": _p_column(table, column),
            "effect": _usual(table, _EFFECTS) if effect is None else table.position(effect),
            "statistic": _usual(table, _STATISTICS),
            "mean": _usual(table, _MEANS),
            "fdr": _usual(table, _FALSE_DISCOVERY_RATES),
            "bonferroni": _usual(table, ("pvaladj",)),
        }
        used = {role: place for role, place in found.items() if place is not None}
        distinct, bare = sorted(set(used.values())), list(map(bare_heading, table.columns))
        values, columns = read_rows(table, distinct, sorted(set(range(len(bare))) - set(distinct)), genes, where)
    warnings: list[WarningText] = []
    label = choose_genes(path, columns, known_genes, "table", warnings) if genes is None else table.position(genes)
    tool = "Seurat" if {"pct1", "pct2"} <= set(bare) else "scanpy" if {"names", "pvals"} <= set(bare) else None
    require_one_table(path, columns[label], columns.values(), "and give each a contrast", markers=tool is not None)
    names = columns[label].cells if name_part is None else take_part(path, columns[label].cells, name_part)
    blanks = missing_names(names)
    names = ["" if name in blanks else name for name in names]
    roles = {role: values[:, distinct.index(place)] for role, place in used.items()}
    rows = pd.DataFrame(roles, pd.Index(names, name="gene", dtype=object), dtype=float).reindex(columns=list(found))
    headings = {role: table.columns[place] for role, place in used.items()}
    if (outside := (rows["p_value"] < 0) | (rows["p_value"] > 1)).any():
        gene, value = next(rows["p_value"][outside].items())
        raise FileInputError(
            f"{path}, column {headings['p_value']!r}: {gene!r} has {value:g}, "
            "but p-values lie from 0 to 1. Name the column of plain p-values."
        )
    mapped, unmapped = (rows.index, {}) if id_map is None else map_ids(rows.index, id_map, table.notes)
    reasons = _reasons(path, rows.set_axis(mapped), unmapped, [columns[label], *columns.values()])
    kept = rows.set_axis(mapped.rename("gene")).loc[reasons == "", ["p_value", "effect", "statistic"]]
    dropped = pd.DataFrame({"gene": rows.index[reasons != ""], "reason": reasons[reasons != ""]}, dtype=object)
    if kept.empty:
        raise FileInputError(f"{path}: no row has both a gene ID and a p-value. Check those columns.")
    if (absent := 0 if tested is None else tested - len(kept)) < 0:
        raise FileInputError(
            f"{path}: it has {len(kept):,} p-values, but `tested` is {tested:,}. Count every gene tested."
        )
    warnings += date_warnings(path, mapped)
    warnings += _effect_warnings(table, used, rows, is_guess=effect is None) if "effect" in used else []
    if _BY_ID in reasons:
        warnings.append(
            WarningText(
                ReadingWarning,
                f"{path}: no mean tells a gene's rows apart, so the first by ID was kept. Add `AveExpr`.",
            )
        )
    if absent and id_map is not None:
        warnings.append(
            WarningText(
                ReadingWarning,
                f"{path}: `tested` must count the IDs before `id_map` merges them, or the bounds are too high.",
            )
        )
    is_usual = bare[1] in (*_P_VALUES, *_EFFECTS, *_STATISTICS, *_MEANS) or table.is_text(1)
    if table.short_header and not is_usual:
        warnings.append(
            WarningText(
                ReadingWarning,
                f"{path}: the header is one name short, and was taken to lack the first, as from R. So "
                f"{kept.index[0]!r} has p = {kept['p_value'].iloc[0]:g}. If that is wrong, name every column.",
            )
        )
    if tested is None:
        logarithmic = bare_heading(headings.get("effect", "")) in _EFFECTS
        warnings += _require_whole(path, rows[rows["p_value"].notna()], tool, logarithmic=logarithmic)
    if (least := _rounded_zero(kept["p_value"].to_numpy())) is not None:
        kept = kept.assign(p_value=kept["p_value"].clip(lower=least))
        warnings.append(
            WarningText(
                ReadingWarning,
                f"{path}: the p-values seem rounded, so 0 was read as {least:g}. Export them with all digits.",
            )
        )
    if tool is not None:
        warnings.append(
            WarningText(
                ReadingWarning,
                f"{path}: {tool} tests cells as if they were replicates, which makes p-values too small and bounds too "
                "high where cells share a donor. Prefer `pseudobulk`.",
            )
        )
    read = [heading for role, heading in headings.items() if role not in ("fdr", "bonferroni")]
    source = repr(table.columns[label]) if table.columns[label] else "the row names"
    notes = [
        *table.notes,
        f"{path}: took the genes from {source}, and read {listing(read)}.",
        *dropped_notes(dropped),
        *([f"{path}: {absent:,} of the {tested:,} tested genes are absent, and count as p = 1."] if absent else []),
    ]
    return PValues(kept, dropped, absent, headings.get("effect"), notes, warnings)


def _require_aligned(table: Table) -> None:
    """A last column without a heading looks like R's short header, and would put the FDR under the p-value's name."""
    if not table.short_header:
        return
    first, last = table.columns[1], len(table.columns) - 1
    fractions = any(is_number(row[1]) and not row[1].removesuffix(".0").isdecimal() for row in table.preview)
    numeric = bare_heading(table.columns[last]) in (*_P_VALUES, *_EFFECTS, *_MEANS, *_FALSE_DISCOVERY_RATES)
    if (fractions and GENE_HEADING.fullmatch(first)) or (numeric and table.is_text(last)):
        raise FileInputError(
            f"{table.path}, line {table.header_line}: the header is one name short of the rows, and it is not the "
            "first that is missing, as it would be from R. Name every column."
        )


def _usual(table: Table, headings: tuple[str, ...]) -> int | None:
    """The first of the headings that stands once, and not above words."""
    bare = list(map(bare_heading, table.columns))
    places = (bare.index(heading) for heading in headings if bare.count(heading) == 1)
    return next((place for place in places if not table.is_text(place)), None)


def _p_column(table: Table, name: str | None) -> int:
    if name is not None:
        if _ADJUSTED.search(bare_heading(name)):
            raise FileInputError(
                f"{table.path}: {name!r} holds adjusted p-values. Name the `column` of unadjusted ones."
            )
        return table.position(name)
    places = [place for place, heading in enumerate(table.columns) if bare_heading(heading) in _P_VALUES]
    if len(places) != 1:
        raise FileInputError(
            f"{table.path}: {'several columns' if places else 'no column'} among "
            f"{listing(filter(None, table.columns), 12)} could be the unadjusted p-values. "
            "Name theirs, as in `p_values: {path: …, column: …}`."
        )
    return places[0]


def _effect_warnings(table: Table, used: dict[str, int], rows: pd.DataFrame, *, is_guess: bool) -> list[WarningText]:
    """The effect's sign decides which genes count as up or down."""
    others = [name for place, name in enumerate(table.columns) if place not in used.values()]
    rivals = [name for name in others if _LIKE_EFFECT.match(bare_heading(name)) or bare_heading(name) in _P_VALUES]
    heading, effects, statistics = table.columns[used["effect"]], rows["effect"].dropna(), rows["statistic"]
    if is_guess and rivals:
        cause = f"beside {listing(rivals, 3)} it may belong to another test"
    elif statistics.min() < 0 and np.sign(rows["effect"] * statistics).sum() < 0:
        cause = f"most of its signs differ from those of {table.columns[used['statistic']]!r}"
    elif 0 <= effects.min() < 1 < effects.max() and len(effects) >= 20 and "log" not in heading.casefold():
        cause = "it is never negative, like a ratio, so every gene counts as up"
    else:
        return []
    message = f"{table.path}: {heading!r} was read as the effect, but {cause}. Name the log fold change as `effect`."
    return [WarningText(ReadingWarning, message)]


def _reasons(path: FilePath, rows: pd.DataFrame, unmapped: dict[int, str], columns: list[Column]) -> np.ndarray:
    """Why each row is dropped, if it is. Among repeats the mean decides, and then an ID of the row's own.

    The p-value must not, and so neither may the order of the rows or their numbers.
    """
    reasons = np.select([rows.index == "", rows["p_value"].isna()], ["no gene ID", "no p-value"], "").astype(object)
    reasons[list(unmapped)] = list(unmapped.values())
    named = np.setdiff1d(np.flatnonzero(rows.index != ""), list(unmapped))
    repeated = named[rows.index[named].duplicated(keep=False)]
    means = rows["mean"].iloc[repeated]
    # Equal means are common among genes without reads. They matter only at the top, and where the p-values differ.
    best = rows["p_value"].iloc[repeated][means == means.groupby(level=0).transform("max")]
    choices = best.groupby(level=0).nunique(dropna=False)
    undecided = (means.isna() | means.index.isin(choices.index[choices > 1])).to_numpy()
    usable = (
        c
        for c in columns
        if c.is_distinct and not c.counts_rows and (c is columns[0] or c.is_headed or not c.is_numeric)
    )
    ids = np.array(next((column.cells for column in usable), []), dtype=object)
    if undecided.any() and not len(ids):
        raise FileInputError(
            f"{path}: more than one row for {listing(means.index[undecided].unique())}. Keep one comparison in the "
            "table, and name a column of distinct IDs as `genes`. Do not choose between rows by their p-values."
        )
    order = np.lexsort((ids[repeated].astype(str) if len(ids) else repeated, -means.to_numpy()))
    surplus = order[rows.index[repeated[order]].duplicated()]
    reasons[repeated[surplus]] = [_BY_ID if by_id else REPEATED for by_id in undecided[surplus]]
    return reasons


def _require_whole(path: FilePath, rows: pd.DataFrame, tool: str | None, *, logarithmic: bool) -> list[WarningText]:
    """Refuse a table that was surely cut by its results, and warn of one that may have been."""
    p = rows["p_value"].to_numpy()
    cause = sign_of_cut(p, rows["effect"].to_numpy() if logarithmic else np.empty(0))
    count = "the number of genes tested"
    if tool == "Seurat" and (tests := tests_by_bonferroni(p, rows["bonferroni"].to_numpy())) != len(p):
        cause = cause or "Seurat leaves out genes by their fold change and detection rate, so the table seems cut"
        count = f"the number of genes in the assay{f', which seems to be {tests:,}' if tests else ''}"
    if tool == "scanpy" and (rows.index == "").any():
        cause = cause or "scanpy's filter has removed some of the genes' names, so the table seems cut"
    if cause:
        raise FileInputError(
            f"{path}: {cause}, which would give false bounds. Use the whole table, or set `tested` to {count}."
        )
    warning = (
        f"{path}: its adjusted p-values suggest more tests than its {len(p):,} rows. If rows were left out because of "
        "their results, the bounds are too high: use the whole table, or set `tested`."
    )
    return [WarningText(AssumptionWarning, warning)] if exceeds_benjamini_hochberg(p, rows["fdr"].to_numpy()) else []


def _rounded_zero(p: Floats) -> float | None:
    """The largest value that a 0 may stand for, in a table that was rounded to a few decimals."""
    if len(p) < 20 or p.min() > 0:
        return None
    return next((0.5 / 10**places for places in range(1, 9) if np.array_equal(p.round(places), p)), None)


# An uncut table shows so many fold changes in a row on one side of a line about once in a million times.
_RUN = 20


def sign_of_cut(p: Floats, log_fold_changes: Floats) -> str | None:
    """Say why the table must have been cut, if it must."""
    if p.max() < 0.5:
        return (
            f"the largest of its {len(p):,} p-values is {p.max():.3g}, so the table seems cut to its significant rows"
        )
    changes = log_fold_changes[np.isfinite(log_fold_changes)]
    if len(changes) < _RUN:
        return None
    # Uncut fold changes are no rarer from 0 to the smallest than from there to its double.
    sizes = np.abs(changes)
    if ((sizes > sizes.min()) & (sizes < 2 * sizes.min())).sum() >= _RUN:
        return f"no log fold change is nearer to 0 than {sizes.min():.3g}, so the table seems cut by fold change"
    if (changes > 0).all() or (changes < 0).all():
        return f"all its {len(changes):,} log fold changes have one sign, so the table seems cut to one direction"
    return None


def tests_by_bonferroni(p: Floats, adjusted: Floats) -> int | None:
    """The factor by which the p-values were multiplied, if any of them shows it."""
    usable = (p > 1e-300) & (adjusted > 0) & (adjusted < 1)
    return round(np.median(adjusted[usable] / p[usable])) if usable.any() else None


def exceeds_benjamini_hochberg(p: Floats, adjusted: Floats) -> bool:
    """Whether the adjustment is harsher than these rows alone can account for: at most p × rows / rank."""
    usable = (p > 1e-300) & (adjusted < 1)
    ceiling = p * len(p) / pd.Series(p).rank(method="max").to_numpy()
    return bool(usable.sum() >= _RUN and np.mean(adjusted[usable] > 1.2 * ceiling[usable]) > 0.25)
