"""Reading a GEO series matrix: a table between two marker lines, below a preamble that describes the samples.

The preamble gives each sample an *accession*, such as GSM1, which also heads its column of the table. It may give
*characteristics*, such as "sex: female".

A `Request` holds the path, the sample sheet and the user's reading options. A `Matrix` holds the values as samples ×
genes, with tables of the samples and of the genes, notes and warnings. It has the samples of the sheet in the sheet's
order, or all samples if there is no sheet.
"""

from collections.abc import Iterator
from itertools import chain, islice, repeat

import pandas as pd

from marasca.errors import FileInputError, WarningText, listing
from marasca.io.matrix import Matrix, Request
from marasca.io.samples.sample_sheet import typed_frame
from marasca.io.samples.series_matrix import END, Preamble, is_marker, read_preamble
from marasca.io.tables.delimited import DelimitedTable
from marasca.io.tables.opening import open_lines
from marasca.io.text import FilePath

# A table counts as empty unless its header and one row are among this many lines, which leaves room for blank ones.
_LINES_LOOKED_AT = 10


def read(request: Request) -> Matrix:
    """Read a series matrix. The samples are named by their accessions, and have a variable for each characteristic."""
    path = request.path
    notes: list[str] = []
    preamble_warnings: list[WarningText] = []
    with open_lines(path, notes, request.worksheet) as lines:
        preamble = read_preamble(path, lines)
        table_lines = _lines_of_table(path, lines)
        first_lines = list(islice(table_lines, _LINES_LOOKED_AT))
        _refuse_empty_table(path, first_lines)

        # Empty lines stand in for the preamble, so that messages give the file's own line numbers.
        all_lines = chain(repeat("\n", preamble.length), first_lines, table_lines)
        table = DelimitedTable(path, all_lines, notes, separator=preamble.separator)
        file_obs = _describe_samples(path, preamble, table.columns[1:], preamble_warnings)
        matrix = request.read_table(table, "GEO series matrix", range(1, len(table.columns)), file_obs)
    matrix.warnings += preamble_warnings
    return matrix


def _lines_of_table(path: FilePath, lines: Iterator[str]) -> Iterator[str]:
    """Yield the lines up to the marker that ends the table. `lines` must stand just past the marker that begins it.

    Raises `FileInputError` if the end marker is missing, or if a second one follows.
    """
    for line in lines:
        if is_marker(line, END):
            # Reading on to the very end also checks the gzip data.
            n_further_tables = sum(is_marker(later, END) for later in lines)
            if n_further_tables:
                raise FileInputError(f"{path}: it holds more than one table. Give one series matrix.")
            return
        yield line
    raise FileInputError(f"{path}: the line {END} is missing, so the file is cut short. Download it again.")


def _refuse_empty_table(path: FilePath, first_lines: list[str]) -> None:
    """Refuse a table that has no row below its header."""
    filled_lines = [line for line in first_lines if line.strip(" \t\n,;")]
    if len(filled_lines) < 2:
        message = (
            f"{path}: its table is empty, as is usual for sequencing. Give the counts from the series' "
            "supplementary files as the matrix; this file can serve as `samples`."
        )
        raise FileInputError(message)


def _describe_samples(
    path: FilePath, preamble: Preamble, headings: list[str], warnings: list[WarningText]
) -> pd.DataFrame:
    """Give what the preamble says of the sample under each of the table's headings, as samples × variables.

    The rows are in the order of `headings`. Raises `FileInputError` if an accession repeats, or a heading is no
    accession. `warnings` gains one for each variable that looks numeric but stays text.
    """
    described = typed_frame(preamble.samples, path, "\t", warnings).drop(columns="geo_accession")
    described.index = preamble.samples["geo_accession"]
    unknown = sorted(set(headings) - set(described.index))
    if described.index.has_duplicates:
        cause = "an accession repeats"
    elif unknown:
        cause = f"{listing(unknown)} are not among them"
    else:
        return described.loc[headings]
    raise FileInputError(f"{path}: the accessions must name the table's columns, but {cause}. Download it again.")
