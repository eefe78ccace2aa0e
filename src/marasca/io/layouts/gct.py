"""GCT 1.2, and 1.3 with its metadata on genes and samples."""

import re
from collections.abc import Iterator
from itertools import chain, islice, repeat

import numpy as np

from marasca.errors import FileInputError, WarningText, listing
from marasca.io.limits import MAX_GENES, check_limit
from marasca.io.matrix import Matrix, Request
from marasca.io.samples.sample_sheet import typed_frame
from marasca.io.tables.cells import filled_width, split
from marasca.io.tables.delimited import DelimitedTable
from marasca.io.tables.opening import open_lines

_BLANK = -666
_BLANKS = ("-666", "-666.0", "na")
_PADDING = ' \t\n",;'


def recognises(head: list[str]) -> bool:
    """Whether the first line is the version."""
    return head[:1] in (["#1.2"], ["#1.3"])


def read(request: Request) -> Matrix:
    """The numbers of genes and samples must be those that line 2 states."""
    path = request.path
    notes: list[str] = []
    warnings: list[WarningText] = []
    with open_lines(path, notes, request.worksheet) as lines:
        filled = ((number, line) for number, line in enumerate(lines, 1) if line.strip(_PADDING))
        version, (n_genes, n_samples, gene_fields, sample_fields) = _sizes(request, filled)
        top = list(islice(filled, 1 + sample_fields))
        if len(top) <= sample_fields:
            raise FileInputError(f"{path}: the file ends above its values. Copy it again.")
        (start, header), *described = top
        separator = "\t" if "\t" in header else max(",; ", key=header.count)
        # Empty lines stand in for what is read here, so that messages give the file's own line numbers.
        body = chain(repeat("\n", start - 1), [header], repeat("\n", top[-1][0] - start), lines)
        table = DelimitedTable(path, body, notes, separator=separator)
        first, width = 1 + gene_fields, len(table.columns)
        if table.short_header or width != first + n_samples:
            raise FileInputError(
                f"{path}, line {start}: the header has {width - table.short_header:,} columns, but line 2 calls for "
                f"{first} of annotation and {n_samples:,} samples. Make them agree."
            )
        texts = {}
        for number, line in described:
            cells = split(line.removesuffix("\n"), separator)
            if len(cells) < width or filled_width(cells) > width or cells[0] in texts:
                raise FileInputError(
                    f"{path}, line {number}: metadata need a name of their own and {width} cells. Mend it."
                )
            texts[cells[0]] = ["" if cell in _BLANKS else cell for cell in cells[first:width]]
        own = typed_frame(texts, path, separator, warnings).reindex(range(n_samples)).set_axis(table.columns[first:])
        if gene_fields:
            notes.append(f"{path}: columns left out as annotation: {listing(table.columns[1:first])}.")
        matrix = request.read_samples(table, f"GCT {version}", range(first, width), own)
    if len(matrix.var) != n_genes:
        raise FileInputError(
            f"{path}: it has {len(matrix.var):,} genes, but line 2 says {n_genes:,}. "
            "Copy the file again if it was cut short; else correct line 2."
        )
    if version == "1.3":
        if count := np.count_nonzero(blank := matrix.values == _BLANK):
            matrix.values[blank] = np.nan
            matrix.notes.append(f"{path}: {count:,} values of {_BLANK} were read as missing.")
        matrix.var.index = matrix.var.index.where(~matrix.var.index.isin([f"{_BLANK}", f"{_BLANK}.0"]), "")
    matrix.warnings += warnings
    return matrix


def _sizes(request: Request, filled: Iterator[tuple[int, str]]) -> tuple[str, list[int]]:
    version, line = ([line.strip(_PADDING) for _, line in islice(filled, 2)] + ["", ""])[:2]
    words = re.split(f"[{_PADDING}]+", line)
    lengths = {"#1.2": (2,), "#1.3": (2, 4)}.get(version, ())
    if len(words) not in lengths or not all(re.fullmatch("[0-9]{1,15}", word) for word in words):
        raise FileInputError(
            f"{request.path}: GCT starts with a line '#1.2' or '#1.3', and then the numbers of genes and samples. "
            "Restore these lines, or set `layout` to 'plain'."
        )
    sizes = [*map(int, words), int(version == "#1.2"), 0][:4]
    check_limit(request.path, sizes[0], MAX_GENES, "genes")
    return version[1:], sizes
