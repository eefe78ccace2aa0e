"""One file for each sample, named in the sheet. The files are joined by gene ID."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from marasca.arrays import Floats
from marasca.errors import FileInputError, ReadingWarning, WarningText, listing
from marasca.io.folders import sample_files
from marasca.io.genes.identifiers import GENE_HEADING, as_symbols, is_summary
from marasca.io.layouts.pipelines import is_featurecounts, sample_columns
from marasca.io.limits import MAX_GENES, check_memory
from marasca.io.matrix import GENES_IN_ROWS, Matrix, Request
from marasca.io.samples.sample_sheet import SAMPLE_HEADING
from marasca.io.tables.cells import is_number
from marasca.io.tables.numbers import read_numbers
from marasca.io.tables.opening import open_table, read_head
from marasca.io.tables.table import Table

STRANDS = ("unstranded", "forward", "reverse")


@dataclass(frozen=True)
class Tool:
    """`count_columns` finds the columns that may hold the counts in one of the tool's files."""

    title: str
    recognises: Callable[[list[str]], bool]
    count_columns: Callable[[Table], list[int]]


def _htseq_columns(table: Table) -> list[int]:
    """An ID, any attributes, and the count. A header leaves the first heading empty, or may number the sample."""
    if is_number(table.columns[-1]) and table.columns[0] and not GENE_HEADING.fullmatch(table.columns[0]):
        table.include_header()
    return [] if table.is_text(-1) else [place for place in range(1, len(table.columns)) if not table.is_text(place)]


def _is_star(head: list[str]) -> bool:
    """The GDC adds a header and columns. A merged table has a header too, but its samples' tallies differ."""
    lines = [line for line in head if not line.startswith("#")] or [""]
    headers = (above for above, line in pairwise(lines) if re.match(r"N_unmapped ([\d.]+) \1 \1(?! ?\d)", line))
    return lines[0].startswith("N_unmapped ") or next(headers, "").count(" ") > 3


def _star_columns(table: Table) -> list[int]:
    """The three that count the unmapped reads."""
    if table.preview[0][0] != "N_unmapped":
        table.include_header()
    if len(columns := [place for place, cell in enumerate(table.preview[0]) if place and is_number(cell)]) != 3:
        raise FileInputError(f"{table.path}: STAR writes 3 columns of counts, not {len(columns)}. Give its own file.")
    return columns


def _quantifier(title: str, before: str, counts: str) -> Tool:
    """A tool whose estimated counts stand among TPM and lengths, known by their heading and those `before`."""
    mark = f"{before} {counts}".casefold()
    return Tool(title, lambda head: any(mark in line.casefold() for line in head), lambda t: [t.position(counts)])


# The first lines of HTSeq's files have nothing to know them by, so it takes what no other tool claims.
TOOLS = {
    "htseq": Tool("HTSeq", lambda head: False, _htseq_columns),
    "star": Tool("STAR", _is_star, _star_columns),
    "rsem": _quantifier("RSEM", "effective_length", "expected_count"),
    "salmon": _quantifier("salmon", "EffectiveLength TPM", "NumReads"),
    "kallisto": _quantifier("kallisto", "eff_length", "est_counts"),
    "featurecounts": Tool("featureCounts", is_featurecounts, sample_columns),
}


def read(request: Request, layout: str | None) -> Matrix:
    """Every file must come from one tool and list the same genes: nothing is filled with zero."""
    path, sheet = request.path, request.sheet
    if request.of_cells:
        raise FileInputError(f"{path}: `pseudobulk` needs h5ad, zarr, 10x or one table of cells. Leave it unset.")
    files = sample_files(path, sheet)
    assert sheet is not None
    usable = (v for key, v in sheet.keys.items() if SAMPLE_HEADING.fullmatch(str(key)) or len(set(v)) == len(v))
    notes: list[str] = []
    obs, rows = request.select(pd.DataFrame(index=next(usable, list(map(str, files)))), notes)
    if rows != list(range(len(files))):
        raise FileInputError(f"{sheet.source}: it is unclear which column names the samples. Head it 'sample'.")
    name = layout or _tool_of(files[0])
    if request.strand is not None and (name != "star" or request.column):
        raise FileInputError(f"{path}: `strand` does not apply to the files of {TOOLS[name].title}. Leave it unset.")
    warnings: list[WarningText] = []
    for row, file in enumerate(files):
        if layout is None and (other := _tool_of(file)) != name:
            raise FileInputError(
                f"{file}: this looks like the output of {TOOLS[other].title}, but {files[0]} like that of "
                f"{TOOLS[name].title}. Count all samples with one tool."
            )
        counts, ids, labels = _read_file(request, file, TOOLS[name], notes, warnings)
        if row == 0:
            check_memory(path, 8 * len(files) * len(ids))
            values, first_ids, genes = np.empty((len(files), len(ids))), ids, labels
        values[row] = counts if ids == first_ids else counts[_order(file, ids, files[0], first_ids)]
    if request.strand is not None:
        notes.append(f"{path}: read STAR's {request.strand} counts.")
    title = TOOLS[name].title if request.column is None else f"column {request.column!r}"
    var, layout = pd.DataFrame(index=genes), f"{title}, one file per sample"
    return Matrix(values, obs, var, layout, GENES_IN_ROWS, notes, warnings, holds_counts=request.column is None)


def _tool_of(file: Path) -> str:
    head = read_head(file)
    return next((name for name, tool in TOOLS.items() if tool.recognises(head)), "htseq")


def _read_file(
    request: Request, file: Path, tool: Tool, notes: list[str], warnings: list[WarningText]
) -> tuple[Floats, list[str], list[str]]:
    with open_table(file) as table:
        columns = tool.count_columns(table) if request.column is None else [table.position(request.column)]
        if not columns:
            raise FileInputError(
                f"{file}: this is not one sample's output of a known tool. Name its counts as `column`."
            )
        labels = [0] if request.genes is None else [0, table.position(request.genes)]
        values, (ids, *named) = read_numbers(table, columns, labels, MAX_GENES)
    # featureCounts repeats its command above the header of each file.
    notes += [note for note in table.notes if "# Program" not in note]
    is_star = tool is TOOLS["star"] and request.column is None
    counts = _stranded(file, values, ids, request.strand, warnings) if is_star else _only_sample(file, values, ids)
    return counts, ids, as_symbols(named[0]) if labels[-1] else ids


def _only_sample(file: object, values: Floats, genes: list[str]) -> Floats:
    """The last column. HTSeq's attributes before it are empty in the rows of unassigned reads, as no sample is."""
    tallies = values[-5:][list(map(is_summary, genes[-5:])), :-1]
    if values.shape[1] > 1 and not (tallies.size and np.isnan(tallies).all()):
        raise FileInputError(
            f"{file}: this is not one sample's output of a known tool, but has {values.shape[1]} columns of numbers. "
            "Name that of the counts as `column`, or give a table of several samples as the matrix itself."
        )
    return values[:, -1]


def _stranded(
    file: object, values: Floats, genes: list[str], strand: str | None, warnings: list[WarningText]
) -> Floats:
    """STAR's strand is never guessed, but the totals that would tell it are shown."""
    totals = values[[not gene.startswith("N_") for gene in genes]].sum(axis=0)
    found = ", ".join(f"{total:,.0f} {name}" for total, name in zip(totals, STRANDS, strict=True))
    advice = (
        f"the genes have {found} reads. Set `strand` to one of {listing(STRANDS)}. "
        "A library is unstranded if forward and reverse are about equal."
    )
    if strand is None:
        raise FileInputError(f"{file}: STAR counts each sample in three ways; here {advice}")
    if (column := STRANDS.index(strand)) and totals[column] < 0.6 * totals[1:].sum() and not warnings:
        warnings.append(
            WarningText(
                ReadingWarning,
                f"{file}, and perhaps later files: the {strand} strand seems to be wrong, since {advice}",
            )
        )
    return values[:, column]


def _order(file: Path, ids: list[str], first_file: Path, first_ids: list[str]) -> np.ndarray:
    ours, theirs = pd.Index(ids), pd.Index(first_ids)
    for place, odd in ((file, theirs.difference(ours)), (first_file, ours.difference(theirs))):
        if len(odd):
            raise FileInputError(
                f"{file} and {first_file} list different genes: {place} lacks {listing(odd, 5)}. "
                "Count all samples with one annotation, and copy the file again if it was cut short."
            )
    if ours.has_duplicates or theirs.has_duplicates:
        raise FileInputError(f"{file}: genes repeat, and are not in the order of {first_file}. Sort both files alike.")
    return ours.get_indexer(theirs)
