"""Reading the rows of a matrix or of a table of results, together with the columns of text that label them.

Those columns name the genes, tell stacked comparisons apart, or mark proteins as decoys. A column's *place* is its
position in the file, counted from 0. Tables are *stacked* if several stand one below the other, such as one for each
comparison. A `Column` holds its `cells`, those of them that are `given` (not missing), and their distinct values,
`names`. A table's `preview` is its first rows.
"""

import re
from collections.abc import Collection, Mapping
from itertools import compress

import numpy as np

from marasca.arguments import as_tuple
from marasca.arrays import Floats
from marasca.design.sheet import spelling
from marasca.design.spellings import is_respelt
from marasca.errors import FileInputError, OptionInputError, ReadingWarning, WarningText, listing, suggestion
from marasca.io.genes.coordinates import find_coordinates, with_rows_named
from marasca.io.genes.id_column import STACKED_DISTINCT_SHARE, Column
from marasca.io.genes.identifiers import GENE_HEADING
from marasca.io.limits import MAX_GENES
from marasca.io.tables.numbers import read_numbers
from marasca.io.tables.table import Table

# Text is costly to hold, and a wide matrix may have thousands of unused columns. So only the first few are read
# whatever they hold, and of the rest only so many with words, and so many with marks.
_LEADING_COLUMNS_READ = 8
_MOST_COLUMNS_OF_A_SORT = 20

_COMPARISON_HEADING = re.compile("group|cluster|contrast|comparison", re.IGNORECASE)

# A column tells a gene's rows apart if it does so for nearly all the rows for which it could. An annotation of probes
# differs between some of them by chance, and must not pass.
_LEAST_SHARE_TOLD_APART = 0.9

# It must also add this many levels to the average gene, so that a handful of repeated genes proves nothing.
_LEAST_EXTRA_LEVELS_PER_GENE = 0.15

# Under a heading such as "cluster", it is enough that the average gene has more levels than this.
_LEVELS_PER_GENE_IF_HEADED = 1.5

# How proteomics tools mark what is not a protein of the sample: by a tag before its ID, or by a "+" in such a column.
_DECOY_TAGS = ("REV__", "CON__", "DECOY_", "contam_")
_DECOY_HEADING = re.compile("reverse|contaminant|decoy|only.identified.by.site", re.IGNORECASE)


def read_rows(
    table: Table,
    numbers: list[int],
    spare: list[int],
    genes: str | None,
    where: Mapping[str, object] | None,
    warnings: list[WarningText],
) -> tuple[Floats, dict[int, Column], int]:
    """Read a table's numbers, and those of its other columns that may name, group or mark the rows.

    If the rows have coordinates but no names, one column of names such as "chr1:100-200" replaces those three.

    Args:
        table: An open table, whose rows are used up.
        numbers: The places of the columns to read as numbers: samples, or results such as p-values.
        spare: The places of the other columns that may label the rows. Only the likely ones are read.
        genes: The heading of the gene IDs, if the user gave it.
        where: By heading, the value that a row must have to be kept, or a list of such. With None, all rows are kept.
        warnings: Gains one if `where` leaves out rows whose value looks like the wanted one.

    Returns:
        The values, as rows × `numbers`; the columns of text by their places; and the number of rows before `where`.

    Raises:
        OptionInputError: If `genes` or `where` names one of the columns `numbers`, or if no row matches `where`.
    """
    where = where or {}
    gene_places = [] if genes is None else [table.position(genes)]
    where_places = [table.position(heading) for heading in where]
    for place in gene_places + where_places:
        if place in numbers:
            message = f"{table.path}: {table.columns[place]!r} is a sample or a result. Name a column of identifiers."
            raise OptionInputError(message, "genes" if place in gene_places else "where")

    coordinates = find_coordinates(table, spare) if genes is None else None
    places = sorted({*_likely_labels(table, spare), *gene_places, *where_places, *(coordinates or ())})
    values, texts = read_numbers(table, numbers, places, MAX_GENES)
    n_table_rows = len(values)
    for (heading, wanted), place in zip(where.items(), where_places, strict=True):
        cells = list(map(spelling, texts[places.index(place)]))
        choices = as_tuple("" if wanted is None else wanted)
        _require_choices(table.path, heading, choices, cells)
        wanted_cells = set(map(spelling, choices))
        is_kept = np.array([cell in wanted_cells for cell in cells])
        left_out = list(compress(cells, ~is_kept))
        for choice in choices:
            warnings += _respelt_row_warnings(table.path, heading, spelling(choice), left_out)
        values = values[is_kept]
        texts = [list(compress(text, is_kept)) for text in texts]
        shown = " or ".join(map(repr, choices))
        table.notes.append(f"{table.path}: kept the {len(values):,} rows in which {heading!r} is {shown} (`where`).")
    text_columns = {place: Column(table.columns[place], text) for place, text in zip(places, texts, strict=True)}
    if coordinates is not None:
        text_columns = with_rows_named(table, text_columns, coordinates)
    return values, text_columns, n_table_rows


def _require_choices(path: object, heading: str, choices: tuple[object, ...], cells: list[str]) -> None:
    """Refuse `where` if it lists no value for a column, or one that is not among the column's `cells`."""
    if not choices:
        raise OptionInputError(f"{path}: `where` lists no value for {heading!r}. Name at least one.", "where")
    for choice in choices:
        if spelling(choice) not in cells:
            message = f"{path}: no row has {choice!r} as {heading!r} (`where`). {suggestion(choice, cells)}"
            raise OptionInputError(message, "where")


def _respelt_row_warnings(path: object, heading: str, wanted: str, cells: list[str]) -> list[WarningText]:
    """Warn if some of a column's `cells` seem to be the value that `where` wants, in another spelling."""
    respelt = [cell for cell in dict.fromkeys(cells) if cell != wanted and is_respelt(cell, wanted)]
    if not respelt:
        return []
    message = (
        f"{path}: `where` leaves out the rows with {listing(respelt)} as {heading!r}, though that looks like "
        f"{wanted!r}. If they are the same, spell them alike. If not, give them clearly different names."
    )
    return [WarningText(ReadingWarning, message)]


def _likely_labels(table: Table, spare: list[int]) -> list[int]:
    """Pick the `spare` places that are worth reading: the first few, and those with words, gene IDs or "+" marks."""
    with_words = [place for place in spare if table.is_text(place) or GENE_HEADING.fullmatch(table.columns[place])]
    with_marks = [place for place in spare if all(row[place] in ("", "+") for row in table.preview)]
    return spare[:_LEADING_COLUMNS_READ] + with_words[:_MOST_COLUMNS_OF_A_SORT] + with_marks[:_MOST_COLUMNS_OF_A_SORT]


def refuse_stacked_tables(
    path: object, genes: Column, columns: Collection[Column], remedy: str, *, markers: bool
) -> None:
    """Refuse a table in which several are stacked: its genes repeat, and one of `columns` tells their rows apart.

    `markers` says that the table is from a tool that lists each cluster's marker genes. Those need not repeat, so a
    heading such as "cluster" above several values is then enough. `remedy` ends the message.

    `genes` is the column of gene IDs, and `columns` are the table's columns of text. The error is a `FileInputError`.
    """
    genes_repeat = len(genes.names) <= STACKED_DISTINCT_SHARE * len(genes.given)
    if not (markers or genes_repeat):
        return
    for column in columns:
        if _separates_tables(column, genes, markers=markers):
            message = (
                f"{path}, {column.title}: the table holds several comparisons "
                f"({listing(dict.fromkeys(column.given), most=4)}), or is in long form. Pick one, as in "
                f"`where: {{{column.heading!r}: {column.given[0]!r}}}`, {remedy}."
            )
            raise FileInputError(message)


def _separates_tables(column: Column, genes: Column, *, markers: bool) -> bool:
    """Tell whether each level of `column`, that is each of its distinct values, seems to have a table of its own.

    For example, each gene has one row with "day 1" and one with "day 7". The evidence is the number of distinct (gene,
    level) pairs: the further it exceeds the number of genes, the more of a gene's rows the column tells apart. With
    `markers`, a heading such as "cluster" above several levels is enough.
    """
    level_count = len(column.names)
    if level_count <= 1:
        return False
    row_count = len(genes.given)
    gene_count = len(genes.names)
    genes_and_levels = zip(genes.cells, column.cells, strict=True)
    pair_count = len({(gene, level) for gene, level in genes_and_levels if gene in genes.names})

    has_many_levels_per_gene = pair_count > _LEVELS_PER_GENE_IF_HEADED * gene_count
    if _COMPARISON_HEADING.fullmatch(column.heading) and (markers or has_many_levels_per_gene):
        return True

    # The levels must be few, unlike the IDs of probes or measurements, which tell any rows apart.
    levels_repeat = 2 * level_count <= row_count
    genes_have_half_the_levels = 2 * pair_count >= level_count * gene_count
    are_few_words = level_count**2 <= row_count and not column.is_numeric
    if not (levels_repeat and (genes_have_half_the_levels or are_few_words)):
        return False

    # A column can tell apart no more rows of a gene than it has levels. So of two stacked factors neither tells all
    # rows apart, but each gene has every level of both.
    told_apart = pair_count - gene_count
    most_possible = min(row_count - gene_count, gene_count * (level_count - 1))
    return told_apart >= max(_LEAST_SHARE_TOLD_APART * most_possible, _LEAST_EXTRA_LEVELS_PER_GENE * gene_count)


def find_decoys(path: object, columns: Collection[Column], warnings: list[WarningText]) -> dict[int, str]:
    """Find the rows of a proteomics table that are decoys or contaminants. Give the reason for each, by its position.

    A row is a decoy if one of its cells starts with a tag such as "REV__", or if a column marks it with "+". A column
    of "+" counts only if its heading says what it means, or most of the rows that it marks are decoys already. Any
    other column of "+" adds to `warnings`, since Perseus marks significant rows in the same way.
    """
    decoy_rows = {row for column in columns for row, cell in enumerate(column.cells) if cell.startswith(_DECOY_TAGS)}
    for column in columns:
        marks_some_rows = column.names == {"+"} and "" in column.cells
        if not marks_some_rows:
            continue
        marked = {row for row, cell in enumerate(column.cells) if cell == "+"}
        if _DECOY_HEADING.search(column.heading) or 2 * len(marked & decoy_rows) > len(marked):
            decoy_rows |= marked
        else:
            message = f"{path}: the rows that {column.title} marks were kept. Remove them if they are decoys."
            warnings.append(WarningText(ReadingWarning, message))
    return dict.fromkeys(decoy_rows, "marked as a decoy, a contaminant or unreliable")
