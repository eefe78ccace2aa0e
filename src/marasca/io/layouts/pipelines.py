"""The tables of featureCounts and of nf-core/rnaseq, which start with fixed columns of annotation."""

import pandas as pd

from marasca.errors import FileInputError, listing
from marasca.io.matrix import Matrix, Request
from marasca.io.samples.sample_sheet import base_name
from marasca.io.tables.opening import open_table
from marasca.io.tables.table import Table
from marasca.missing_values import MISSING

_FEATURECOUNTS = ("Geneid", "Chr", "Start", "End", "Strand", "Length")
_NFCORE = ("gene_id", "gene_name")


def is_featurecounts(head: list[str]) -> bool:
    """Whether the header is there. The line '# Program' above it is often cut off."""
    return any(line.casefold().startswith(" ".join(_FEATURECOUNTS).casefold()) for line in head)


def is_nfcore(head: list[str]) -> bool:
    """Whether the header is nf-core's. Tables with further annotation are plain matrices."""
    words = head[0].casefold().split() if head else []
    return tuple(words[:2]) == _NFCORE and {"chr", "start", "end", "length", "gene_length"}.isdisjoint(words)


def read_featurecounts(request: Request) -> Matrix:
    """Without a sheet, the samples take the base names of their BAM files."""
    with open_table(request.path, request.worksheet) as table:
        columns = sample_columns(table, by_name=request.sheet is None)
        names = [table.columns[column] for column in columns]
        short = list(map(base_name, names))
        if request.sheet is None and short != names and len(set(short)) == len(short):
            names = short
            table.notes.append(f"{table.path}: the samples were named after their files: {listing(names, 3)}.")
        annotation = [name for column, name in enumerate(table.columns) if column and column not in columns]
        table.notes.append(f"{table.path}: columns left out as annotation: {listing(annotation)}.")
        matrix = request.read_samples(table, "featureCounts", columns, pd.DataFrame(index=names))
    matrix.holds_counts = True
    return matrix


def read_nfcore(request: Request) -> Matrix:
    """The pipeline writes TPM in the same layout, so the values are not taken for counts."""
    with open_table(request.path, request.worksheet) as table:
        columns = [place for place in _after(table, _NFCORE, "nf-core") if request.sheet or not table.is_text(place)]
        if request.genes is None:
            table.notes.append(f"{table.path}: the genes are named by their IDs; `genes: gene_name` takes the symbols.")
        return request.read_samples(table, "nf-core", columns)


def sample_columns(table: Table, *, by_name: bool = True) -> list[int]:
    """featureCounts' extra attributes hold words or gaps, or stand before the first column that is named as a file."""
    later = _after(table, _FEATURECOUNTS, "featureCounts")
    start = next((place for place in later if by_name and base_name(table.columns[place]) != table.columns[place]), 0)
    filled = [place for place in later if any(row[place] not in MISSING for row in table.preview[:50])]
    return [place for place in filled if place >= start and not table.is_text(place)]


def _after(table: Table, headings: tuple[str, ...], layout: str) -> range:
    if [name.casefold() for name in table.columns[: len(headings)]] != [name.casefold() for name in headings]:
        raise FileInputError(
            f"{table.path}, line {table.header_line}: the header of {layout} starts with {' '.join(headings)}. "
            "Check the file, or set `layout` to 'plain'."
        )
    return range(len(headings), len(table.columns))
