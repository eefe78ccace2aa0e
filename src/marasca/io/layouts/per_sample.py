"""Reading a folder with one file of counts for each sample, as HTSeq, STAR, salmon and other tools write them.

The sample sheet names the files, and they are joined by gene ID. A file's *head* is its first lines, with single spaces
between their cells. A column's *place* counts from 0. *Tallies* are the rows in which a tool counts the reads that it
gave to no gene, such as `__no_feature` or `N_unmapped`.

A `Request` holds the folder's path, the sample sheet and the user's reading options. Of those, `column` is the heading
of the counts, `genes` that of the genes' names, and `strand` picks one of STAR's three counts. Each is None if unset. A
`Matrix` holds the values as samples × genes, with tables of the samples (`obs`) and of the genes (`var`).
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from marasca.arrays import Floats
from marasca.errors import FileInputError, OptionInputError, ReadingWarning, WarningText, listing
from marasca.io.folders import sample_files
from marasca.io.genes.identifiers import GENE_HEADING, as_symbols, is_summary
from marasca.io.layouts.pipelines import featurecounts_samples, is_featurecounts
from marasca.io.limits import BYTES_PER_VALUE, MAX_GENES, check_memory
from marasca.io.matrix import GENES_IN_ROWS, Matrix, Request
from marasca.io.samples.sample_sheet import SAMPLE_HEADING, Sheet
from marasca.io.tables.cells import is_number
from marasca.io.tables.numbers import read_numbers
from marasca.io.tables.opening import open_table, read_head
from marasca.io.tables.table import Table

# The values that the option `strand` takes, in the order of STAR's three columns of counts.
STRANDS = ("unstranded", "forward", "reverse")

# An unstranded library has about half of its stranded reads on each strand, and a stranded one most on the right one.
_RIGHT_STRAND_SHARE = 0.6

# STAR's first tally, with the same number in all three columns and no further number after them.
_STAR_UNMAPPED = re.compile(r"N_unmapped ([\d.]+) \1 \1(?! ?\d)")

# HTSeq ends its file with this many tallies.
_HTSEQ_TALLIES = 5


@dataclass(frozen=True)
class Tool:
    """A program that writes one file of counts for each sample.

    Attributes:
        title: Its name, as it is shown to users.
        count_columns: Gives the places of the columns that may hold the counts in one of its files. If the file turns
            out to have no header, it also makes the table read its first line as a row.
        recognises: Tells from a file's head whether this tool wrote it. It is None if nothing there can tell.
    """

    title: str
    count_columns: Callable[[Table], list[int]]
    recognises: Callable[[list[str]], bool] | None = None


class _SampleCounts(NamedTuple):
    """One sample's file, row by row. Files are joined by the `ids` in their first column; `names` name the genes."""

    counts: Floats
    ids: list[str]
    names: list[str]


def read(request: Request, tool_name: str | None) -> Matrix:
    """Read the file of each sample of the sheet, and join them into one matrix.

    Every file must come from one tool and list the same genes: nothing is filled with zero. The genes are in the order
    of the first file. `tool_name` is a key of `TOOLS`. If it is None, the tool is told from the files.
    """
    path = request.path
    if request.of_cells:
        message = f"{path}: `pseudobulk` needs h5ad, zarr, 10x or one table of cells. Leave it unset."
        raise OptionInputError(message, "pseudobulk")
    files = sample_files(path, request.sheet)
    notes: list[str] = []
    warnings: list[WarningText] = []
    obs = _describe_samples(request, files, notes)

    tool = _tool_of(files[0]) if tool_name is None else TOOLS[tool_name]
    if request.strand is not None and (tool is not TOOLS["star"] or request.column):
        message = f"{path}: `strand` does not apply to the files of {tool.title}. Leave it unset."
        raise OptionInputError(message, "strand")

    first = _read_file(request, files[0], tool, notes, warnings)
    check_memory(path, BYTES_PER_VALUE * len(files) * len(first.ids))
    values = np.empty((len(files), len(first.ids)))
    values[0] = first.counts
    for row, file in enumerate(files[1:], start=1):
        if tool_name is None:
            _require_same_tool(file, files[0], tool)
        sample = _read_file(request, file, tool, notes, warnings)
        values[row] = _counts_in_order(file, sample, first_file=files[0], first_ids=first.ids)

    if request.strand is not None:
        notes.append(f"{path}: read STAR's {request.strand} counts.")
    source = tool.title if request.column is None else f"column {request.column!r}"
    return Matrix(
        values=values,
        obs=obs,
        var=pd.DataFrame(index=first.names),
        layout=f"{source}, one file per sample",
        orientation=GENES_IN_ROWS,
        notes=notes,
        warnings=warnings,
        holds_counts=request.column is None,
    )


def _describe_samples(request: Request, files: list[Path], notes: list[str]) -> pd.DataFrame:
    """Give the sheet indexed by sample, with one row for each of its files and in their order.

    `notes` gains any remarks on matching the names. The samples' names are matched to the sheet again, and name i must
    find row i. Otherwise it is unclear which column names them, and that is refused.
    """
    sheet = request.sheet
    assert sheet is not None  # It named the files.
    obs, positions = request.select_samples(pd.DataFrame(index=_sample_names(sheet, files)), notes)
    if positions != list(range(len(files))):
        raise FileInputError(f"{sheet.source}: it is unclear which column names the samples. Head it 'sample'.")
    return obs


def _sample_names(sheet: Sheet, files: list[Path]) -> list[str]:
    """Name the samples by the sheet's best column that is headed like "sample" or has no repeats, or else by file.

    `sheet.name_columns` holds the cells of each column that might name the samples, by heading and best first.
    """
    for heading, cells in sheet.name_columns.items():
        if SAMPLE_HEADING.fullmatch(str(heading)) or len(set(cells)) == len(cells):
            return cells
    return [str(file) for file in files]


def recognised_tool(head: list[str]) -> str | None:
    """Name the first of `TOOLS` that recognises a file's head as its own, if any does.

    The result is its key, such as "star", or None.
    """
    for name, tool in TOOLS.items():
        if tool.recognises is not None and tool.recognises(head):
            return name
    return None


def _tool_of(file: Path) -> Tool:
    """Tell which tool wrote a file. HTSeq's head has nothing to know it by, so it gets what no other tool claims."""
    return TOOLS[recognised_tool(read_head(file)) or "htseq"]


def _require_same_tool(file: Path, first_file: Path, first_tool: Tool) -> None:
    """Refuse a file that seems to come from another tool than the first file."""
    tool = _tool_of(file)
    if tool is not first_tool:
        message = (
            f"{file}: this looks like the output of {tool.title}, but {first_file} like that of "
            f"{first_tool.title}. Count all samples with one tool."
        )
        raise FileInputError(message)


def _read_file(
    request: Request, file: Path, tool: Tool, notes: list[str], warnings: list[WarningText]
) -> _SampleCounts:
    """Read one sample's counts: from the column that `column` names, or else from where the tool puts them.

    The file's notes are appended to `notes`, and a doubt about STAR's strand to `warnings`.
    """
    with open_table(file) as table:
        count_places = tool.count_columns(table) if request.column is None else [table.position(request.column)]
        if not count_places:
            message = f"{file}: this is not one sample's output of a known tool. Name its counts as `column`."
            raise FileInputError(message)
        name_place = 0 if request.genes is None else table.position(request.genes)
        text_places = [0] if name_place == 0 else [0, name_place]
        values, texts = read_numbers(table, count_places, text_places, MAX_GENES)
    # featureCounts repeats its command above the header of each file.
    notes += [note for note in table.notes if "# Program" not in note]

    ids = texts[0]
    names = ids if name_place == 0 else as_symbols(texts[1])
    if tool is TOOLS["star"] and request.column is None:
        counts = _counts_of_strand(file, values, ids, request.strand, warnings)
    else:
        counts = _counts_of_only_sample(file, values, ids)
    return _SampleCounts(counts, ids, names)


def _counts_of_only_sample(file: Path, values: Floats, ids: list[str]) -> Floats:
    """Give the last column of `values` (rows × columns of numbers). Refuse a file in which the others may be samples.

    HTSeq can write attributes of the genes before the counts. Such a column is empty in the rows of the tallies, where
    a sample's column has numbers. `ids` labels the rows.
    """
    n_columns = values.shape[1]
    if n_columns > 1:
        is_tally = [is_summary(gene) for gene in ids[-_HTSEQ_TALLIES:]]
        others_in_tallies = values[-_HTSEQ_TALLIES:][is_tally, :-1]
        are_attributes = others_in_tallies.size > 0 and np.isnan(others_in_tallies).all()
        if not are_attributes:
            message = (
                f"{file}: this is not one sample's output of a known tool, but has {n_columns} columns of numbers. "
                "Name that of the counts as `column`, or give a table of several samples as the matrix itself."
            )
            raise FileInputError(message)
    return values[:, -1]


def _counts_of_strand(
    file: Path, values: Floats, ids: list[str], strand: str | None, warnings: list[WarningText]
) -> Floats:
    """Give the column of STAR's `values` (rows × `STRANDS`) that `strand` names, and warn if it seems the wrong one.

    The strand is never guessed: if `strand` is None, an `OptionInputError` shows the totals that would tell it. The
    warning is appended only if `warnings` is empty, so that only the first file in doubt gets one.
    """
    is_gene = [not gene.startswith("N_") for gene in ids]
    totals = values[is_gene].sum(axis=0)
    listed_totals = ", ".join(f"{total:,.0f} {name}" for total, name in zip(totals, STRANDS, strict=True))
    advice = (
        f"the genes have {listed_totals} reads. Set `strand` to one of {listing(STRANDS)}. "
        "A library is unstranded if forward and reverse are about equal."
    )
    if strand is None:
        raise OptionInputError(f"{file}: STAR counts each sample in three ways; here {advice}", "strand")

    column = STRANDS.index(strand)
    stranded_total = totals[1:].sum()
    seems_wrong = strand != "unstranded" and totals[column] < _RIGHT_STRAND_SHARE * stranded_total
    if seems_wrong and not warnings:
        message = f"{file}, and perhaps later files: the {strand} strand seems to be wrong, since {advice}"
        warnings.append(WarningText(ReadingWarning, message))
    return values[:, column]


def _counts_in_order(file: Path, sample: _SampleCounts, *, first_file: Path, first_ids: list[str]) -> Floats:
    """Put a sample's counts in the order of the first file's genes. Refuse it if the two files list different ones."""
    if sample.ids == first_ids:
        return sample.counts
    found, expected = pd.Index(sample.ids), pd.Index(first_ids)
    for lacking_file, lacked in ((file, expected.difference(found)), (first_file, found.difference(expected))):
        if len(lacked):
            message = (
                f"{file} and {first_file} list different genes: {lacking_file} lacks {listing(lacked, most=5)}. "
                "Count all samples with one annotation, and copy the file again if it was cut short."
            )
            raise FileInputError(message)
    if found.has_duplicates or expected.has_duplicates:
        raise FileInputError(f"{file}: genes repeat, and are not in the order of {first_file}. Sort both files alike.")
    return sample.counts[found.get_indexer(expected)]


# The tools


def _htseq_columns(table: Table) -> list[int]:
    """Give the places of the columns of numbers in HTSeq's file, whose rows have an ID, any attributes, and the count.

    The list is empty if the last column holds words. The file need not have a header: if its first line ends in a
    number, `table` is made to read that line as a row. The exception is a line whose first cell is empty or like
    "gene", which is a header above a sample that is named by a number.
    """
    first_cell, last_cell = table.columns[0], table.columns[-1]
    if is_number(last_cell) and first_cell and not GENE_HEADING.fullmatch(first_cell):
        table.read_header_as_row()
    if table.is_text(-1):
        return []
    return [place for place in range(1, len(table.columns)) if not table.is_text(place)]


def _is_star(head: list[str]) -> bool:
    """Tell whether a file's head is that of STAR's counts for one sample.

    STAR's own file starts with the tally `N_unmapped`. The Genomic Data Commons adds a header and further columns. A
    merged table of several samples has a header too, but their numbers of unmapped reads differ, whereas STAR repeats
    one number three times. A header of no more than the ID and three counts is not the Commons'.
    """
    lines = [line for line in head if not line.startswith("#")]
    if lines and lines[0].startswith("N_unmapped "):
        return True
    for header, line in pairwise(lines):
        if _STAR_UNMAPPED.match(line):
            n_own_columns = 1 + len(STRANDS)
            return len(header.split(" ")) > n_own_columns
    return False


def _star_columns(table: Table) -> list[int]:
    """Find STAR's three columns of counts: those with a number in the first row, which is the tally `N_unmapped`.

    `preview` is the rows below the header. If it does not start with that tally, `table` took the tally for its header,
    and is made to read it as a row. Raises `FileInputError` unless there are three such columns.
    """
    if table.preview[0][0] != "N_unmapped":
        table.read_header_as_row()
    first_row = table.preview[0]
    places = [place for place in range(1, len(first_row)) if is_number(first_row[place])]
    if len(places) != len(STRANDS):
        raise FileInputError(f"{table.path}: STAR writes 3 columns of counts, not {len(places)}. Give its own file.")
    return places


def _quantifier(title: str, *, preceding_headings: str, counts_heading: str) -> Tool:
    """Make the `Tool` for a program whose estimated counts stand among columns of TPM and lengths.

    The counts are under `counts_heading`. A file is recognised by a line in which that heading comes right after
    `preceding_headings`, which are parted by single spaces.
    """
    signature = f"{preceding_headings} {counts_heading}".casefold()

    def recognises(head: list[str]) -> bool:
        return any(signature in line.casefold() for line in head)

    def count_columns(table: Table) -> list[int]:
        return [table.position(counts_heading)]

    return Tool(title, count_columns, recognises)


# By the name that the option `layout` gives each.
TOOLS = {
    "htseq": Tool("HTSeq", _htseq_columns),
    "star": Tool("STAR", _star_columns, recognises=_is_star),
    "rsem": _quantifier("RSEM", preceding_headings="effective_length", counts_heading="expected_count"),
    "salmon": _quantifier("salmon", preceding_headings="EffectiveLength TPM", counts_heading="NumReads"),
    "kallisto": _quantifier("kallisto", preceding_headings="eff_length", counts_heading="est_counts"),
    "featurecounts": Tool("featureCounts", featurecounts_samples, recognises=is_featurecounts),
}
