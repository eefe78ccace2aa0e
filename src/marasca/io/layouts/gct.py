"""Reading GCT, the format of GSEA, in its versions 1.2 and 1.3.

A file has a line with its version, a line with its sizes, a header, and a row for each gene. A row holds the gene's ID,
its annotation and its values. Version 1.3 may also have rows of metadata on the samples, right below the header:

    #1.3
    2     2       1     1       (genes, samples, columns of annotation, rows of metadata)
    id    symbol  a     b
    dose  na      0     10
    G1    MX1     1.5   2.5
    G2    OAS1    -666  4.5

A `Request` holds the path, the sample sheet and the user's reading options. A `Matrix` holds the values as samples ×
genes, with tables of the samples (`obs`) and of the genes (`var`), notes and warnings. It has the samples of the sheet
in the sheet's order, or all samples if there is no sheet.
"""

import re
from collections.abc import Iterator
from itertools import chain, islice, repeat
from typing import NamedTuple

import numpy as np
import pandas as pd

from marasca.errors import FileInputError, WarningText, listing
from marasca.io.limits import MAX_GENES, check_limit
from marasca.io.matrix import Matrix, Request
from marasca.io.samples.sample_sheet import typed_frame
from marasca.io.tables.cells import filled_width, split
from marasca.io.tables.delimited import DelimitedTable
from marasca.io.tables.opening import open_lines
from marasca.io.tables.table import Table
from marasca.io.text import FilePath

# How many sizes may follow each version's line. Version 1.3 may leave out the last two.
_SIZE_COUNTS = {"#1.2": (2,), "#1.3": (2, 4)}
# The limit on digits is far above any real size. It keeps a garbled line from becoming a huge number.
_SIZE = re.compile("[0-9]{1,15}")

# What version 1.3 writes for a missing value, a missing gene name and missing metadata.
_BLANK = -666
_BLANK_NAMES = ("-666", "-666.0")
_BLANK_METADATA = (*_BLANK_NAMES, "na")

# What a spreadsheet may leave around the text of a short line.
_PADDING = ' \t\n",;'


class _Line(NamedTuple):
    """A line of the file, and its number from 1."""

    number: int
    text: str


class _Sizes(NamedTuple):
    """What the first two lines of a file state."""

    version: str
    n_genes: int
    n_samples: int
    n_annotation_columns: int
    n_metadata_rows: int

    @property
    def sample_places(self) -> range:
        """The columns of the samples, counting from 0. They follow the gene IDs and the annotation."""
        first = 1 + self.n_annotation_columns
        return range(first, first + self.n_samples)


def is_gct(head: list[str]) -> bool:
    """Tell whether the first of a table's lines is a version of GCT.

    `head` is the file's first lines that hold text, without quotes. The first must be "#1.2" or "#1.3".
    """
    return bool(head) and head[0] in _SIZE_COUNTS


def read(request: Request) -> Matrix:
    """Read a GCT file. It must have as many genes and samples as its second line states."""
    path = request.path
    notes: list[str] = []
    metadata_warnings: list[WarningText] = []
    with open_lines(path, notes, request.worksheet) as lines:
        # This takes from `lines` only as it is asked, so the rows of genes are left there.
        filled_lines = (_Line(number, text) for number, text in enumerate(lines, 1) if text.strip(_PADDING))
        sizes = _read_sizes(path, filled_lines)
        top = list(islice(filled_lines, 1 + sizes.n_metadata_rows))
        if len(top) < 1 + sizes.n_metadata_rows:
            raise FileInputError(f"{path}: the file ends above its values. Copy it again.")
        header, *metadata = top

        # Empty lines stand in for those that are not the table's, so that messages give the file's own line numbers.
        above_header = repeat("\n", header.number - 1)
        below_header = repeat("\n", top[-1].number - header.number)
        separator = _separator(header.text)
        table = DelimitedTable(
            path, chain(above_header, [header.text], below_header, lines), notes, separator=separator
        )
        _require_stated_width(table, sizes, header.number)

        file_obs = _describe_samples(table, sizes, metadata, separator, metadata_warnings)
        annotation = table.columns[1 : sizes.sample_places.start]
        if annotation:
            notes.append(f"{path}: columns left out as annotation: {listing(annotation)}.")
        matrix = request.read_table(table, f"GCT {sizes.version}", sizes.sample_places, file_obs)

    n_genes_in_file = len(matrix.var) + matrix.n_filtered_rows  # With the rows that the option `where` left out.
    if n_genes_in_file != sizes.n_genes:
        message = (
            f"{path}: it has {n_genes_in_file:,} genes, but line 2 says {sizes.n_genes:,}. "
            "Copy the file again if it was cut short; else correct line 2."
        )
        raise FileInputError(message)
    if sizes.version == "1.3":
        _make_blanks_missing(matrix, path)
    matrix.warnings += metadata_warnings
    return matrix


def _read_sizes(path: FilePath, filled_lines: Iterator[_Line]) -> _Sizes:
    """Take the first two of `filled_lines`, and give the version and sizes that they state.

    Raises `FileInputError` if they are not those of GCT, or state too many genes.
    """
    no_line = _Line(0, "")
    version_line = next(filled_lines, no_line).text.strip(_PADDING)
    sizes_line = next(filled_lines, no_line).text.strip(_PADDING)
    words = re.split(f"[{_PADDING}]+", sizes_line)
    if len(words) not in _SIZE_COUNTS.get(version_line, ()) or not all(map(_SIZE.fullmatch, words)):
        message = (
            f"{path}: GCT starts with a line '#1.2' or '#1.3', and then the numbers of genes and samples. "
            "Restore these lines, or set `layout` to 'plain'."
        )
        raise FileInputError(message)

    version = version_line.removeprefix("#")
    n_genes, n_samples, *further_sizes = map(int, words)
    check_limit(path, n_genes, MAX_GENES, "genes")
    if further_sizes:
        n_annotation_columns, n_metadata_rows = further_sizes
    else:
        n_annotation_columns = 1 if version == "1.2" else 0  # Version 1.2 always has the column `Description`.
        n_metadata_rows = 0
    return _Sizes(version, n_genes, n_samples, n_annotation_columns, n_metadata_rows)


def _separator(header: str) -> str:
    """Tell the separator: a tab, as the format demands, or else the commonest of comma, semicolon and space."""
    if "\t" in header:
        return "\t"
    return max(",; ", key=header.count)


def _require_stated_width(table: Table, sizes: _Sizes, line_number: int) -> None:
    """Refuse a header that has another number of columns than the sizes call for.

    A `short_header`, which has one cell fewer than the rows, is always refused. `line_number` is the header's.
    """
    if not table.short_header and len(table.columns) == sizes.sample_places.stop:
        return
    n_headings = len(table.columns) - 1 if table.short_header else len(table.columns)
    message = (
        f"{table.path}, line {line_number}: the header has {n_headings:,} columns, but line 2 calls for "
        f"{sizes.sample_places.start} of annotation and {sizes.n_samples:,} samples. Make them agree."
    )
    raise FileInputError(message)


def _describe_samples(
    table: Table, sizes: _Sizes, metadata: list[_Line], separator: str, warnings: list[WarningText]
) -> pd.DataFrame:
    """Turn the rows of metadata, of which there may be none, into a table of samples × variables.

    It is indexed by the samples' headings, and a variable that holds only numbers is numeric. `warnings` gains one for
    each that looks numeric but stays text. A row of the wrong width or with a repeated name raises `FileInputError`.
    """
    first_sample = sizes.sample_places.start
    width = len(table.columns)
    cells_by_variable: dict[str, list[str]] = {}
    for line in metadata:
        cells = split(line.text.removesuffix("\n"), separator)
        if len(cells) < width or filled_width(cells) > width or cells[0] in cells_by_variable:
            message = f"{table.path}, line {line.number}: metadata need a name of their own and {width} cells. Mend it."
            raise FileInputError(message)
        cells_by_variable[cells[0]] = ["" if cell in _BLANK_METADATA else cell for cell in cells[first_sample:width]]
    variables = typed_frame(cells_by_variable, table.path, separator, warnings)
    return variables.reindex(range(sizes.n_samples)).set_axis(table.columns[first_sample:])


def _make_blanks_missing(matrix: Matrix, path: FilePath) -> None:
    """Replace -666 in `matrix`, in place: by NaN among the values, with a note, and by "" among the genes' names."""
    is_blank = matrix.values == _BLANK
    n_blanks = np.count_nonzero(is_blank)
    if n_blanks:
        matrix.values[is_blank] = np.nan
        matrix.notes.append(f"{path}: {n_blanks:,} values of {_BLANK} were read as missing.")
    genes = matrix.var.index
    matrix.var.index = genes.where(~genes.isin(_BLANK_NAMES), "")
