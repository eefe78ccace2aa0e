"""Reading a plain matrix: a table of no particular tool, with its genes in rows or in columns.

Nothing in such a table says which way round it is, or which columns hold expression and which are *annotation* (any
other facts about the rows). The sample sheet's names tell where they can. Otherwise the headings and the first rows,
the table's *preview*, must. A column's *place* counts from 0.

A `Request` holds the path, the sample sheet (or None) and the user's reading options, each None if unset. `genes` is
the heading of the gene IDs, `annotation` lists the headings of annotation, `where` keeps only rows with given values,
and `orientation` says which way round the table is. A `Matrix` holds the values as samples × genes, with tables of the
samples (`obs`) and of the genes (`var`). It has the samples of the sheet in the sheet's order, or else all.

`sheet.overlap(names)` is the share of the sheet's samples that are among the names. `table.is_text(place)` tells
whether most of a column's first values are words.
"""

import re

import numpy as np
import pandas as pd

from marasca.arrays import Floats
from marasca.errors import (
    FileInputError,
    GeneColumnWarning,
    OptionInputError,
    ReadingWarning,
    WarningText,
    listing,
)
from marasca.io.genes.identifiers import GENE_HEADING, POSITION_HEADING
from marasca.io.limits import MAX_GENES, check_limit
from marasca.io.matrix import GENES_IN_COLUMNS, Matrix, Request, take_samples
from marasca.io.samples.sample_sheet import SAMPLE_HEADING, Sheet, resembling, typed_frame
from marasca.io.tables.cells import are_row_numbers, is_number
from marasca.io.tables.numbers import read_numbers
from marasca.io.tables.opening import open_table
from marasca.io.tables.table import Table

# A heading with one of these words stands above genes. One such as "id" or "name" could stand above samples too.
_SURELY_GENES = re.compile("gene|probe|entrez|id_ref", re.IGNORECASE)
# Usual headings of numbers that describe samples. None of these is the symbol of a human or mouse gene.
_ABOUT_SAMPLES = re.compile(
    r"(age|sex|gender|batch|group|class|label|condition|treatment|status|outcome|dose|time(point)?|hours?|days?|weeks?"
    r"|subject|patient|donor|pair|block|rep(licate)?|plate|lane|site|stage|grade|weight|height|bmi|rin|pmi"
    r"|lib(rary)?[ ._]?size)([ ._](id|no|number|years|days|hours|kg))?",
    re.IGNORECASE,
)

# Annotation is held as text, cell by cell. The limit stops a wide table of words from being read as such.
_MAX_ANNOTATION_COLUMNS = 1000
# A table in long form is narrow, so its column of samples is sought only among this many.
_LONG_FORM_COLUMNS = 50
# In fewer rows, a sample's small counts may run 1, 2, 3, … by chance, and look like row numbers.
_FEWEST_NUMBERED_ROWS = 10
# Annotation stands before or after the genes, so only this many columns at each end are searched for it.
_END_COLUMNS = 50
# With fewer samples, a gene's values may all be whole by chance.
_FEWEST_SAMPLES_TO_JUDGE = 4


def read(request: Request) -> Matrix:
    """Read a plain matrix, whichever way round it is."""
    with open_table(request.table_source, request.worksheet) as table:
        if len(table.columns) < 2:
            message = (
                f"{request.path}, line {table.header_line}: found only one column. "
                "A matrix needs identifiers and values, parted by tabs, commas, semicolons or spaces."
            )
            raise FileInputError(message)
        share_in_header = 0.0
        if request.sheet is not None:
            share_in_header = request.sheet.overlap(table.columns)
            if share_in_header == 0:
                _refuse_long_form(table, request.sheet)

        if request.orientation is None:
            has_samples_in_rows = _seems_to_have_samples_in_rows(table, request.sheet, share_in_header)
        else:
            has_samples_in_rows = request.orientation == "genes_in_columns"
        annotation_places = {table.position(heading) for heading in request.annotation or ()}
        if has_samples_in_rows:
            return _read_genes_in_columns(request, table, annotation_places)
        return _read_genes_in_rows(request, table, annotation_places)


# Which way round the table is


def _refuse_long_form(table: Table, sheet: Sheet) -> None:
    """Refuse a table that has a row for each gene and sample.

    It shows in that some columns hold the sheet's samples, and in each of them the average name stands at least twice.
    """
    headings = table.columns[:_LONG_FORM_COLUMNS]
    cells_by_heading = {heading: _preview_cells(table, place) for place, heading in enumerate(headings)}
    with_samples = {heading: cells for heading, cells in cells_by_heading.items() if sheet.overlap(cells)}
    if with_samples and all(2 * len(set(cells)) <= len(cells) for cells in with_samples.values()):
        heading = next(iter(with_samples))
        message = (
            f"{table.path}, column {heading!r}: it repeats the sheet's samples, so the table is in long "
            "form. Give each sample a column of its own, as with pandas' `pivot` or R's `pivot_wider`."
        )
        raise FileInputError(message)


def _seems_to_have_samples_in_rows(table: Table, sheet: Sheet | None, share_in_header: float) -> bool:
    """Tell whether the rows are samples: from where the sheet's names are, and from a heading such as "sample".

    `share_in_header` is the share of the sheet's samples that are among the table's headings.
    """
    name_place = _sample_name_column(table)
    # Above numbers in a later column, "sample" may just be the name of one.
    may_hold_names = name_place == 0 or table.is_text(name_place)
    heading_says_so = may_hold_names and bool(SAMPLE_HEADING.fullmatch(table.columns[name_place]))
    if sheet is None:
        return heading_says_so
    if share_in_header == 1 and not heading_says_so:
        return False

    share_in_rows = sheet.overlap(_preview_cells(table, name_place))
    if heading_says_so:
        return share_in_rows > 0 or share_in_header == 0
    if share_in_rows > 0 or share_in_header > 0:
        return share_in_rows >= share_in_header

    # The names are in neither place. They may be in rows below the preview, unless the header speaks against that.
    sheet_names = next(iter(sheet.name_columns.values()))
    return not (resembling(sheet_names, table.columns) or GENE_HEADING.fullmatch(table.columns[0]))


# Genes in rows


def _read_genes_in_rows(request: Request, table: Table, annotation_places: set[int]) -> Matrix:
    """Read a table that has a row for each gene. The sheet, if there is one, says which columns are samples.

    `annotation_places` are the columns that the option `annotation` names.
    """
    path, headings, sheet = table.path, table.columns, request.sheet
    table.require_distinct_names(request.wants_sample)
    # Which column holds the gene IDs is only settled once the table is read. Until then this one is presumed to.
    label_place = _row_label_column(table, GENE_HEADING)
    presumed_id_place = label_place if request.genes is None else table.position(request.genes)
    if label_place == 0:
        _refuse_shifted_header(table)

    if sheet is None:
        where_places = {table.position(heading) for heading in request.where or ()}
        # If `genes` names another column, the first may be a sample, provided that it has a name.
        may_be_sample = presumed_id_place != label_place and headings[label_place] != ""
        sample_places = _guess_sample_columns(
            table,
            start=label_place if may_be_sample else label_place + 1,
            excluded={presumed_id_place, *annotation_places, *where_places},
        )
        obs = pd.DataFrame(index=[headings[place] for place in sample_places])
    else:
        about_genes = {headings[place] for place in (presumed_id_place, *annotation_places)}
        about_genes.update(filter(_describes_genes, headings))
        obs, sample_places, notes_on_matching = sheet.join(headings, path, not_samples=about_genes)
        table.notes += notes_on_matching

    other_places = sorted(set(range(len(headings))) - set(sample_places))
    if presumed_id_place in sample_places and not any(table.is_text(place) for place in other_places):
        message = f"{path}: the first column, {headings[presumed_id_place]!r}, is a sample. Put the gene IDs before it."
        raise FileInputError(message)
    request.check_sample_count(len(sample_places))
    _require_numbers(table, sample_places)
    matrix, naming_places = request.read_selected_columns(
        table,
        _layout_title(table),
        obs,
        sample_places=sample_places,
        id_candidates=[place for place in other_places if place not in annotation_places],
    )

    id_place = naming_places[0]
    unread_headings = [headings[place] for place in other_places if place not in naming_places]
    if sheet is not None and request.orientation is None and unread_headings:
        _refuse_samples_on_both_axes(table, sheet, id_place, gene_ids=matrix.var.index)
    left_out = [heading for heading in dict.fromkeys(unread_headings) if heading]
    if left_out:
        reason = "annotation" if sheet is None else "not in the sheet"
        table.notes.append(f"{path}: columns left out as {reason}: {listing(left_out)}.")
    if sheet is None:
        matrix.warnings += _doubtful_column_warnings(table, sample_places, presumed_id_place, id_place)
    return matrix


def _refuse_shifted_header(table: Table) -> None:
    """Refuse a header that is one name short, if that puts a heading such as "gene" above numbers.

    R leaves the row names without a heading, so a short header is read as lacking its first. Here it lacks another.
    """
    first_heading = table.columns[1]
    if table.short_header and GENE_HEADING.fullmatch(first_heading) and not table.is_text(1):
        message = (
            f"{table.path}, line {table.header_line}: the header starts with {first_heading!r} but is one name short "
            "of the rows, so the samples cannot be told apart. Name every column."
        )
        raise FileInputError(message)


def _guess_sample_columns(table: Table, *, start: int, excluded: set[int]) -> list[int]:
    """Give the places of the columns that are taken for samples where there is no sheet.

    They are the columns of numbers from `start` on, except the `excluded` places and those headed like "Start" or
    "Entrez".
    """
    places = []
    for place in _number_columns(table, start):
        if place not in excluded and not _describes_genes(table.columns[place]):
            places.append(place)
    return places


def _describes_genes(heading: str) -> bool:
    """Tell whether a heading is a usual one for gene IDs or positions, such as "Entrez" or "Start"."""
    return bool(POSITION_HEADING.fullmatch(heading) or GENE_HEADING.fullmatch(heading))


def _refuse_samples_on_both_axes(table: Table, sheet: Sheet, id_place: int, gene_ids: pd.Index) -> None:
    """Refuse a table whose supposed genes include all the sheet's samples, unless its heading says they are genes."""
    if not _SURELY_GENES.search(table.columns[id_place]) and sheet.overlap(list(gene_ids)) == 1:
        message = (
            f"{table.path}: the sheet's names are both in the header and in the first column. "
            "Head the first column 'gene' or 'sample' to say what the rows are, or set `orientation`."
        )
        raise FileInputError(message)


def _doubtful_column_warnings(
    table: Table, sample_places: list[int], presumed_id_place: int, id_place: int
) -> list[WarningText]:
    """Warn of columns of numbers that may have been mistaken for samples or for gene IDs.

    Without a sheet, nothing but its place and its heading says that such a column is a sample.

    `presumed_id_place` is the column that was expected to hold the gene IDs when the samples were picked, and
    `id_place` is the one that was chosen once the table was read. There is at most one warning.
    """
    doubtful: list[int] = []
    if all(is_number(table.columns[place]) for place in sample_places):
        doubtful += sample_places  # The header may be a row of data.
    else:
        id_heading = table.columns[presumed_id_place]
        if id_heading and not GENE_HEADING.fullmatch(id_heading) and not table.is_text(presumed_id_place):
            doubtful.append(presumed_id_place)
        doubtful += _row_number_columns(table, sample_places)
        if id_place < sample_places[-1]:  # With samples after the gene IDs, those before them may be annotation.
            doubtful += [place for place in sample_places if place < id_place]
    if not doubtful:
        return []
    headings = [table.columns[place] for place in doubtful]
    message = (
        f"{table.path}, line {table.header_line}: {listing(headings)} may be samples, gene IDs or annotation, or this "
        "line may not be a header. Give a sample sheet, or set `genes` and `annotation`."
    )
    return [WarningText(GeneColumnWarning, message)]


def _row_number_columns(table: Table, places: list[int]) -> list[int]:
    """Pick those of these columns that seem to number the rows, from 0 or from 1 and in any order."""
    n_rows = len(table.preview)
    if n_rows < _FEWEST_NUMBERED_ROWS:
        return []
    in_either_numbering = {str(number) for number in range(1, n_rows)}
    return [place for place in places if in_either_numbering <= set(_preview_cells(table, place))]


# Genes in columns


def _read_genes_in_columns(request: Request, table: Table, annotation_places: set[int]) -> Matrix:
    """Read a table that has a row for each sample. Its columns that are not genes describe the samples.

    `annotation_places` are the columns that the option `annotation` names, which are never taken for genes.
    """
    path, headings, sheet = table.path, table.columns, request.sheet
    if request.genes is not None or request.where:
        option = "where" if request.genes is None else "genes"
        message = f"{path}: its genes are in the header, so `{option}` cannot name a column. Leave it unset."
        raise OptionInputError(message, option)

    name_place = _sample_name_column(table)
    gene_places = _gene_columns(request, table, excluded={name_place, *annotation_places})
    check_limit(path, len(gene_places), MAX_GENES, "genes")
    _require_numbers(table, gene_places)
    other_places = np.delete(np.arange(len(headings)), [name_place, *gene_places]).tolist()
    variable_places = [place for place in other_places if headings[place]]
    check_limit(path, len(variable_places), _MAX_ANNOTATION_COLUMNS, "columns of text")

    values, texts = read_numbers(table, gene_places, [name_place, *variable_places], MAX_GENES)
    sample_names, *variable_cells = texts
    if sheet is not None and not sheet.overlap(sample_names):
        _explain_unmatched_sheet(table, sheet, sample_names)
    variable_names = [headings[place] for place in variable_places]
    if len(set(variable_names)) < len(variable_names):
        table.require_distinct_names()

    warnings: list[WarningText] = []
    if request.annotation is None:
        warnings += _whole_number_warnings(table, values, gene_places)
    variables = typed_frame(dict(zip(variable_names, variable_cells, strict=True)), path, table.separator, warnings)
    if variable_names:
        shown = listing(variable_names, most=30)
        table.notes.append(f"{path}: columns taken to describe the samples, not as genes (`annotation`): {shown}.")
    file_obs = variables.reindex(range(len(sample_names))).set_axis(sample_names)
    obs, rows = request.select_samples(file_obs, table.notes)
    if sheet is None and request.orientation is None:
        message = (
            f"{path}: the rows were taken for samples, as the header starts with {headings[0]!r}. To be sure, give a "
            "sample sheet or set `orientation`."
        )
        warnings.append(WarningText(ReadingWarning, message))

    return Matrix(
        values=take_samples(values, rows),
        obs=obs,
        var=pd.DataFrame(index=[headings[place] for place in gene_places]),
        layout=_layout_title(table),
        orientation=GENES_IN_COLUMNS,
        notes=table.notes,
        warnings=warnings,
    )


def _gene_columns(request: Request, table: Table, *, excluded: set[int]) -> list[int]:
    """Give the places of the genes: the columns of numbers, except the `excluded` and those that describe the samples.

    A column describes them if the sheet has it too, or if it has a heading such as "age" and `annotation` is unset.
    """
    headings = table.columns
    start = 0
    if not headings[0]:  # Row names or row numbers from R or pandas come first.
        start = _row_label_column(table, SAMPLE_HEADING) + 1
    places = [place for place in _number_columns(table, start) if place not in excluded]
    if request.sheet is not None:
        sheet_variables = set(request.sheet.frame.columns)
        places = [place for place in places if headings[place] not in sheet_variables]
    if request.annotation is None:
        places = [place for place in places if not _ABOUT_SAMPLES.fullmatch(headings[place])]
    return places


def _explain_unmatched_sheet(table: Table, sheet: Sheet, row_names: list[str]) -> None:
    """Raise the most helpful error for a table in whose rows none of the sheet's samples was found."""
    first_heading, *later_headings = table.columns
    sheet.refuse_names_in_unnamed_index(later_headings, table.path)
    sheet.refuse_names_in_unnamed_index(row_names, table.path)
    # htseq-count writes no header unless it is asked for one, even for several BAM files.
    if first_heading and not SAMPLE_HEADING.fullmatch(first_heading) and all(map(is_number, later_headings)):
        message = (
            f"{table.path}, line {table.header_line}: the first row holds numbers, and no sample of the sheet. "
            "Add a header that names the samples."
        )
        raise FileInputError(message)
    # The orientation is in doubt, so the join is made to fail on names from both axes. Its message shows eight.
    sheet.join([*later_headings[:4], *row_names[:4]], table.path)


def _whole_number_warnings(table: Table, values: Floats, gene_places: list[int]) -> list[WarningText]:
    """Warn of "genes" with only whole numbers at either end of a matrix of fractions, since they may be annotation.

    `values` is samples × genes, and `gene_places` gives each gene's column in the table.
    """
    all_genes = range(len(gene_places))
    end_genes = sorted({*all_genes[:_END_COLUMNS], *all_genes[-_END_COLUMNS:]})
    end_values = values[:, end_genes]
    fractional_parts, _ = np.modf(np.nan_to_num(end_values))
    is_whole = np.count_nonzero(fractional_parts, axis=0) == 0
    if is_whole.all() or len(values) < _FEWEST_SAMPLES_TO_JUDGE:
        return []

    is_in_leading_run = np.logical_and.accumulate(is_whole)
    is_in_trailing_run = np.logical_and.accumulate(is_whole[::-1])[::-1]
    has_positive_value = (end_values > 0).any(axis=0)  # A column of zeros is just a gene that is not expressed.
    is_doubtful = (is_in_leading_run | is_in_trailing_run) & has_positive_value
    doubtful_genes = np.array(end_genes)[is_doubtful]
    if not len(doubtful_genes):
        return []
    headings = [table.columns[gene_places[gene]] for gene in doubtful_genes]
    message = (
        f"{table.path}: {listing(headings)} hold whole numbers, unlike the rest, and were read as genes. "
        "If they describe the samples, list them as `annotation`."
    )
    return [WarningText(ReadingWarning, message)]


# Finding columns, either way round


def _sample_name_column(table: Table) -> int:
    """Find the column that names the samples, supposing that they are in rows.

    The result is the place of the row names, which have no heading, if there are any. Otherwise it is that of the first
    column with a heading like "sample", or else of the first column that is not empty.
    """
    label_place = _row_label_column(table, SAMPLE_HEADING)
    if not table.columns[label_place]:
        return label_place
    for place, heading in enumerate(table.columns):
        if SAMPLE_HEADING.fullmatch(heading):
            return place
    return label_place


def _row_label_column(table: Table, label_heading: re.Pattern[str]) -> int:
    """Give the place of the column that labels the rows: the first that is not empty, as a rule.

    The next column is taken instead if the first has no heading and seems only to number the rows, as R and pandas do.

    `label_heading` matches the usual headings of such labels: those of genes, or those of samples.
    """
    in_use = (place for place, heading in enumerate(table.columns) if heading or any(_preview_cells(table, place)))
    first = next(in_use, 0)
    cells = _preview_cells(table, first)
    if table.columns[first] or not all(cell.isdecimal() for cell in cells):
        return first
    second = first + 1
    if label_heading.fullmatch(table.columns[second]):
        return second
    # Numbers with gaps may be Entrez IDs, and the text beside them a description.
    if are_row_numbers(cells) and table.is_text(second):
        return second
    return first


def _number_columns(table: Table, start: int) -> list[int]:
    """Give the places, from `start` on, of the named columns that do not hold words. Refuse unnamed numbers."""
    places = []
    for place in range(start, len(table.columns)):
        if table.is_text(place):
            continue
        if table.columns[place]:
            places.append(place)
        elif any(_preview_cells(table, place)):
            message = f"{table.path}, line {table.header_line}: column {place + 1} has no name. Give it one."
            raise FileInputError(message)
    return places


def _require_numbers(table: Table, value_places: list[int]) -> None:
    """Refuse a table in which no column of values was found."""
    if not value_places:
        message = (
            f"{table.path}: no column holds numbers; the first row reads {listing(table.preview[0], most=4)}. "
            "Check that this is the expression matrix."
        )
        raise FileInputError(message)


def _preview_cells(table: Table, place: int) -> list[str]:
    """Give a column's cells in the first rows."""
    return [row[place] for row in table.preview]


def _layout_title(table: Table) -> str:
    """Name the layout for users. A header that is one name short is the mark of R's `write.table`."""
    return "R write.table" if table.short_header else "plain matrix"
