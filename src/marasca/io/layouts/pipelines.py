"""Reading the tables of featureCounts and of nf-core/rnaseq, which start with fixed columns of annotation.

A table's *head* is its first lines, with single spaces between their cells. A column's *place* counts from 0.

A `Request` holds the path, the sample sheet (or None) and the user's reading options. Its `read_table` reads the given
columns of samples into a `Matrix`, whose values are samples × genes. That has the samples of the sheet in the sheet's
order, or all samples if there is no sheet.
"""

import pandas as pd

from marasca.errors import FileInputError, listing
from marasca.io.matrix import Matrix, Request
from marasca.io.samples.sample_sheet import base_name
from marasca.io.tables.opening import open_table
from marasca.io.tables.table import Table
from marasca.missing_values import MISSING

_FEATURECOUNTS_HEADINGS = ("Geneid", "Chr", "Start", "End", "Strand", "Length")
_NFCORE_HEADINGS = ("gene_id", "gene_name")
# nf-core writes none of these. They hold numbers, which its reader would take for samples.
_FURTHER_ANNOTATION = frozenset({"chr", "start", "end", "length", "gene_length"})

# A column without a value in this many rows counts as empty. `Table.is_text` judges by the same rows.
_ROWS_LOOKED_AT = 50


def is_featurecounts(head: list[str]) -> bool:
    """Tell whether a table's head has featureCounts' header. The line '# Program' above it is often cut off."""
    header_start = " ".join(_FEATURECOUNTS_HEADINGS).casefold()
    return any(line.casefold().startswith(header_start) for line in head)


def read_featurecounts(request: Request) -> Matrix:
    """Read featureCounts' table. Without a sheet, the samples take the base names of their BAM files.

    So "run/a.sorted.bam" becomes "a". The headings stay as they are if two samples would get the same name.
    """
    with open_table(request.table_source, request.worksheet) as table:
        sample_places = featurecounts_samples(table, start_at_first_file=request.sheet is None)
        names = [table.columns[place] for place in sample_places]
        base_names = [base_name(name) for name in names]
        are_distinct = len(set(base_names)) == len(base_names)
        if request.sheet is None and base_names != names and are_distinct:
            names = base_names
            table.notes.append(f"{table.path}: the samples were named after their files: {listing(names, most=3)}.")

        annotation = [table.columns[place] for place in range(1, len(table.columns)) if place not in sample_places]
        table.notes.append(f"{table.path}: columns left out as annotation: {listing(annotation)}.")
        matrix = request.read_table(table, "featureCounts", sample_places, file_obs=pd.DataFrame(index=names))
    matrix.holds_counts = True
    return matrix


def featurecounts_samples(table: Table, *, start_at_first_file: bool = True) -> list[int]:
    """Give the places of the samples in featureCounts' table.

    Extra attributes of the genes may stand between the fixed columns and the samples. Those that hold words or nothing
    are left out. Those that hold numbers are left out only with `start_at_first_file`, which skips all columns before
    the first that is headed by the path of a file, if any is.
    """
    places = list(_places_after(table, _FEATURECOUNTS_HEADINGS, "featureCounts"))
    if start_at_first_file:
        headed_by_file = (place for place in places if base_name(table.columns[place]) != table.columns[place])
        first_file = next(headed_by_file, 0)
        places = [place for place in places if place >= first_file]
    first_rows = table.preview[:_ROWS_LOOKED_AT]
    filled = [place for place in places if any(row[place] not in MISSING for row in first_rows)]
    return [place for place in filled if not table.is_text(place)]


def is_nfcore(head: list[str]) -> bool:
    """Tell whether a table's head starts with nf-core's header. A table with further annotation is a plain matrix."""
    if not head:
        return False
    headings = head[0].casefold().split()
    return tuple(headings[: len(_NFCORE_HEADINGS)]) == _NFCORE_HEADINGS and _FURTHER_ANNOTATION.isdisjoint(headings)


def read_nfcore(request: Request) -> Matrix:
    """Read a merged table of nf-core/rnaseq. It writes TPM in the same layout, so the values may not be counts."""
    with open_table(request.table_source, request.worksheet) as table:
        sample_places = list(_places_after(table, _NFCORE_HEADINGS, "nf-core"))
        if request.sheet is None:
            sample_places = [place for place in sample_places if not table.is_text(place)]
        if request.genes is None:
            table.notes.append(f"{table.path}: the genes are named by their IDs; `genes: gene_name` takes the symbols.")
        return request.read_table(table, "nf-core", sample_places)


def _places_after(table: Table, fixed_headings: tuple[str, ...], tool: str) -> range:
    """Give the places of the columns after the fixed ones. Refuse a table that does not start with those."""
    expected = [heading.casefold() for heading in fixed_headings]
    found = [heading.casefold() for heading in table.columns[: len(fixed_headings)]]
    if found != expected:
        message = (
            f"{table.path}, line {table.header_line}: the header of {tool} starts with {' '.join(fixed_headings)}. "
            "Check the file, or set `layout` to 'plain'."
        )
        raise FileInputError(message)
    return range(len(fixed_headings), len(table.columns))
