"""A plain matrix with genes in rows or in columns."""

import re

import numpy as np
import pandas as pd

from marasca.arrays import Floats
from marasca.errors import FileInputError, ReadingWarning, WarningText, listing
from marasca.io.genes.identifiers import GENE_HEADING, POSITION_HEADING
from marasca.io.limits import MAX_GENES, check_limit
from marasca.io.matrix import GENES_IN_COLUMNS, Matrix, Request, take_samples
from marasca.io.samples.sample_sheet import SAMPLE_HEADING, Sheet, resembling, typed_frame
from marasca.io.tables.cells import are_row_numbers, is_number
from marasca.io.tables.numbers import read_numbers
from marasca.io.tables.opening import open_table
from marasca.io.tables.table import Table

_SURELY_GENES = re.compile("gene|probe|entrez|id_ref", re.IGNORECASE)
# None of these is the symbol of a human or mouse gene.
_ABOUT_SAMPLES = re.compile(
    r"(age|sex|gender|batch|group|class|label|condition|treatment|status|outcome|dose|time(point)?|hours?|days?|weeks?"
    r"|subject|patient|donor|pair|block|rep(licate)?|plate|lane|site|stage|grade|weight|height|bmi|rin|pmi"
    r"|lib(rary)?[ ._]?size)([ ._](id|no|number|years|days|hours|kg))?",
    re.IGNORECASE,
)
_MAX_ANNOTATION = 1000
_LAYOUTS = {False: "plain matrix", True: "R write.table"}


def read(request: Request) -> Matrix:
    """Read the matrix. The sheet's names tell its orientation; without a sheet, the first heading does."""
    path, sheet = request.path, request.sheet
    with open_table(path, request.worksheet) as table:
        if len(table.columns) < 2:
            raise FileInputError(
                f"{path}, line {table.header_line}: found only one column. "
                "A matrix needs identifiers and values, parted by tabs, commas, semicolons or spaces."
            )
        in_header = sheet.overlap(table.columns) if sheet else 0
        if sheet and not in_header:
            _refuse_long_form(table, sheet)
        samples = _sample_column(table)
        if request.orientation is not None:
            transposed = request.orientation == "genes_in_columns"
        elif SAMPLE_HEADING.fullmatch(table.columns[samples]) and (samples == 0 or table.is_text(samples)):
            transposed = sheet is None or not in_header or _in_rows(table, sheet) > 0
        else:
            transposed = sheet is not None and in_header < 1 and _in_rows(table, sheet) >= in_header
            if sheet and transposed and not _in_rows(table, sheet):
                alike = resembling(next(iter(sheet.keys.values())), table.columns)
                transposed = not (alike or GENE_HEADING.fullmatch(table.columns[0]))
        named = {table.position(name) for name in request.annotation or ()}
        return (_genes_in_columns if transposed else _genes_in_rows)(request, table, named)


def _in_rows(table: Table, sheet: Sheet) -> float:
    column = _sample_column(table)
    return sheet.overlap([row[column] for row in table.preview])


def _refuse_long_form(table: Table, sheet: Sheet) -> None:
    columns = {name: [row[place] for row in table.preview] for place, name in enumerate(table.columns[:50])}
    holding = {name: cells for name, cells in columns.items() if sheet.overlap(cells)}
    if holding and all(2 * len(set(cells)) <= len(cells) for cells in holding.values()):
        raise FileInputError(
            f"{table.path}, column {next(iter(holding))!r}: it repeats the sheet's samples, so the table is in long "
            "form. Give each sample a column of its own, as with pandas' `pivot` or R's `pivot_wider`."
        )


def _genes_in_rows(request: Request, table: Table, annotation: set[int]) -> Matrix:
    table.require_distinct_names(request.asks_for)
    path, names, sheet = table.path, table.columns, request.sheet
    first = _label_column(table, GENE_HEADING)
    label = start = first if request.genes is None else table.position(request.genes)
    if table.short_header and GENE_HEADING.fullmatch(names[1]) and first == 0 and not table.is_text(1):
        raise FileInputError(
            f"{path}, line {table.header_line}: the header starts with {names[1]!r} but is one name short of the rows, "
            "so the samples cannot be told apart. Name every column."
        )
    if sheet is None:
        described = {label, *annotation, *map(table.position, request.where or ())}
        columns = [
            column
            for column in _value_columns(table, first + (label == first or not names[first]))
            if column not in described
            and not (POSITION_HEADING.fullmatch(names[column]) or GENE_HEADING.fullmatch(names[column]))
        ]
        obs = pd.DataFrame(index=[names[column] for column in columns])
    else:
        obs, columns, notes = sheet.join(names, path)
        table.notes += notes
    spare = sorted(set(range(len(names))) - set(columns))
    if label in columns and not any(table.is_text(column) for column in spare):
        raise FileInputError(f"{path}: the first column, {names[label]!r}, is a sample. Put the gene IDs before it.")
    request.check_samples(len(columns))
    candidates = [column for column in spare if column not in annotation]
    matrix, label = request.read_genes(table, _LAYOUTS[table.short_header], obs, _required(table, columns), candidates)
    spare = [column for column in spare if column != label]
    is_settled = request.orientation or _SURELY_GENES.search(names[label])
    if sheet and not is_settled and spare and sheet.overlap(list(matrix.var.index)) == 1:
        raise FileInputError(
            f"{path}: the sheet's names are both in the header and in the first column. "
            "Head the first column 'gene' or 'sample' to say what the rows are, or set `orientation`."
        )
    if left_out := [names[column] for column in spare if names[column]]:
        reason = "not in the sheet" if sheet else "annotation"
        table.notes.append(f"{path}: columns left out as {reason}: {listing(dict.fromkeys(left_out))}.")
    if sheet is None and (odd := [names[column] for column in _unsure_samples(table, columns, start, label)]):
        matrix.warnings.append(
            WarningText(
                ReadingWarning,
                f"{path}, line {table.header_line}: {listing(odd)} may be samples, gene IDs or annotation, or this "
                f"line no header. Give a sample sheet, or set `genes` and `annotation`.",
            )
        )
    return matrix


def _unsure_samples(table: Table, samples: list[int], first: int, label: int) -> list[int]:
    """Without a sheet, nothing but its place and its heading says that a column of numbers is a sample."""
    if all(is_number(table.columns[column]) for column in samples):
        return samples
    heading, counted = table.columns[first], set(map(str, range(1, len(table.preview))))
    is_odd = heading and not (GENE_HEADING.fullmatch(heading) or table.is_text(first))
    numbering = [column for column in samples if len(counted) > 8 and counted <= {row[column] for row in table.preview}]
    return [first] * bool(is_odd) + numbering + [column for column in samples if column < label < samples[-1]]


def _genes_in_columns(request: Request, table: Table, annotation: set[int]) -> Matrix:
    path, names, sheet = table.path, table.columns, request.sheet
    if option := "genes" if request.genes is not None else request.where and "where":
        raise FileInputError(
            f"{path}: its genes are in the header, so `{option}` cannot name a column. Leave it unset."
        )
    label = _sample_column(table)
    variables = set(sheet.frame.columns) if sheet else set()
    guessing = request.annotation is None
    columns = [
        column
        for column in _value_columns(table, 0 if names[0] else _label_column(table, SAMPLE_HEADING) + 1)
        if column != label
        and column not in annotation
        and names[column] not in variables
        and not (guessing and _ABOUT_SAMPLES.fullmatch(names[column]))
    ]
    check_limit(path, len(columns), MAX_GENES, "genes")
    others = [column for column in np.delete(np.arange(len(names)), [label, *columns]).tolist() if names[column]]
    _required(table, columns)
    check_limit(path, len(others), _MAX_ANNOTATION, "columns of text")
    values, (found, *texts) = read_numbers(table, columns, [label, *others], MAX_GENES)
    if sheet and not sheet.overlap(found):
        # htseq-count writes no header unless it is asked for one, even for several BAM files.
        if names[0] and not SAMPLE_HEADING.fullmatch(names[0]) and all(map(is_number, names[1:])):
            raise FileInputError(
                f"{path}, line {table.header_line}: the first row holds numbers, and no sample of the sheet. "
                "Add a header that names the samples."
            )
        sheet.join([*names[1:5], *found[:4]], path)
    notes, described = table.notes, [names[column] for column in others]
    if len(set(described)) < len(described):
        table.require_distinct_names()
    warnings = _odd_columns(table, values, columns) if guessing else []
    own = typed_frame(dict(zip(described, texts, strict=True)), path, table.separator, warnings)
    if others:
        notes.append(
            f"{path}: columns taken to describe the samples, not as genes (`annotation`): {listing(described, 30)}."
        )
    obs, rows = request.select(own.reindex(range(len(found))).set_axis(found), notes)
    if sheet is None and request.orientation is None:
        warnings.append(
            WarningText(
                ReadingWarning,
                f"{path}: the rows were taken for samples, as the header starts with {names[0]!r}. "
                "A sheet or `orientation` would tell.",
            )
        )
    var = pd.DataFrame(index=[names[column] for column in columns])
    return Matrix(take_samples(values, rows), obs, var, _LAYOUTS[table.short_header], GENES_IN_COLUMNS, notes, warnings)


def _odd_columns(table: Table, values: Floats, columns: list[int]) -> list[WarningText]:
    """Warn of whole numbers at either end of a matrix of fractions, which is where annotation stands."""
    ends = sorted({*range(len(columns))[:50], *range(len(columns))[-50:]})
    some = values[:, ends]
    whole = np.count_nonzero(np.modf(np.nan_to_num(some))[0], axis=0) == 0
    if whole.all() or len(some) < 4:
        return []
    edges = np.minimum.accumulate(whole) | np.minimum.accumulate(whole[::-1])[::-1]
    odd = [table.columns[columns[ends[i]]] for i in np.flatnonzero(edges & (some > 0).any(axis=0))]
    message = (
        f"{table.path}: {listing(odd)} hold whole numbers, unlike the rest, and were read as genes. "
        "If they describe the samples, list them as `annotation`."
    )
    return [WarningText(ReadingWarning, message)] if odd else []


def _sample_column(table: Table) -> int:
    headed = (column for column, name in enumerate(table.columns) if SAMPLE_HEADING.fullmatch(name))
    first = _label_column(table, SAMPLE_HEADING)
    return next(headed, first) if table.columns[first] else first


def _label_column(table: Table, heading: re.Pattern[str]) -> int:
    """The first column in use names the rows, unless it only counts them, as R and pandas do by default."""
    start = next((c for c, name in enumerate(table.columns) if name or any(row[c] for row in table.preview)), 0)
    first = [row[start] for row in table.preview]
    if table.columns[start] or not all(cell.isdecimal() for cell in first):
        return start
    # Numbers with gaps may be Entrez IDs, and the text beside them a description.
    counts_rows = heading.fullmatch(table.columns[start + 1]) or (are_row_numbers(first) and table.is_text(start + 1))
    return start + 1 if counts_rows else start


def _value_columns(table: Table, start: int) -> list[int]:
    columns = [column for column in range(start, len(table.columns)) if not table.is_text(column)]
    for column in columns:
        if not table.columns[column] and any(row[column] for row in table.preview):
            raise FileInputError(
                f"{table.path}, line {table.header_line}: column {column + 1} has no name. Give it one."
            )
    return [column for column in columns if table.columns[column]]


def _required(table: Table, columns: list[int]) -> list[int]:
    if not columns:
        raise FileInputError(
            f"{table.path}: no column holds numbers; the first row reads {listing(table.preview[0], 4)}. "
            "Check that this is the expression matrix."
        )
    return columns
