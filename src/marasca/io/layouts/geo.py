"""A GEO series matrix: a table between two marker lines, under lines that describe the samples."""

from collections.abc import Iterator
from itertools import chain, islice, repeat

from marasca.errors import FileInputError, WarningText, listing
from marasca.io.matrix import Matrix, Request
from marasca.io.samples.sample_sheet import typed_frame
from marasca.io.samples.series_matrix import END, is_marker, read_preamble
from marasca.io.tables.delimited import DelimitedTable
from marasca.io.tables.opening import open_lines
from marasca.io.text import FilePath


def read(request: Request) -> Matrix:
    """The samples are named by their accessions, and have a column for each characteristic."""
    path = request.path
    notes: list[str] = []
    warnings: list[WarningText] = []
    with open_lines(path, notes, request.worksheet) as lines:
        preamble = read_preamble(path, lines)
        body = _body(path, lines)
        first = list(islice(body, 10))
        if sum(bool(line.strip(" \t\n,;")) for line in first) < 2:
            raise FileInputError(
                f"{path}: its table is empty, as is usual for sequencing. Give the counts from the series' "
                "supplementary files as the matrix; this file can serve as `samples`."
            )
        # Empty lines stand in for the preamble, so that messages give the file's own line numbers.
        numbered = chain(repeat("\n", preamble.length), first, body)
        table = DelimitedTable(path, numbered, notes, separator=preamble.separator)
        own = typed_frame(preamble.samples, path, "\t", warnings).drop(columns="geo_accession")
        own.index, names = preamble.samples["geo_accession"], table.columns[1:]
        if own.index.has_duplicates or (odd := sorted(set(names) - set(own.index))):
            cause = "an accession repeats" if own.index.has_duplicates else f"{listing(odd)} are not among them"
            raise FileInputError(
                f"{path}: the accessions must name the table's columns, but {cause}. Download it again."
            )
        matrix = request.read_samples(table, "GEO series matrix", range(1, len(names) + 1), own.loc[names])
    matrix.warnings += warnings
    return matrix


def _body(path: FilePath, lines: Iterator[str]) -> Iterator[str]:
    for line in lines:
        if is_marker(line, END):
            # Reading on to the end also checks the gzip data.
            if any([is_marker(later, END) for later in lines]):  # noqa: C419
                raise FileInputError(f"{path}: it holds more than one table. Give one series matrix.")
            return
        yield line
    raise FileInputError(f"{path}: the line {END} is missing, so the file is cut short. Download it again.")
