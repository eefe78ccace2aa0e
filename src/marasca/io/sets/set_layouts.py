"""Telling the layout of a file of gene sets from its first rows.

| layout | content |
|---|---|
| `gmt` | a set in each row: its name, a description, and then its genes |
| `gmx` | the same, with a set in each column |
| `table` | a set and a gene in each row, perhaps among other columns |
| `list` | the genes of a single set |

GAF, which has a specification, is told before these (see `gaf.py`).
The file's suffix mainly decides what the content leaves open. A file that is still ambiguous is refused.

`source` is the open file. Its `preview` holds its first rows, without comments and empty rows. A row's cells end at the
last one that is filled. A cell is *spelt like a set's name* if it has a space, a link or words joined by "_", or is an
accession such as "GO:0006915". *Scores* are numbers with a sign, a fraction or an exponent, which no ID has.
"""

import re
from itertools import pairwise
from pathlib import Path

from marasca.errors import FileInputError, ReadingWarning, WarningText
from marasca.io.genes.identifiers import SET_NAME
from marasca.io.sets.set_cells import mostly_accessions, seem_to_list_sets
from marasca.io.sets.set_rows import HEADER_ROWS, Row, Rows
from marasca.io.sets.set_table import (
    MAX_TABLE_WIDTH,
    TABLE_REMEDY,
    could_head_genes,
    has_gene_heading,
    headed_places,
    holds_scores,
)

# What stands in the place of a description that a set does not have. It may also be empty.
_NO_DESCRIPTION = re.compile(r"|n/?a|none|null|[-.]", re.IGNORECASE)

# In fewer rows than this, a value that repeats is too weak a sign of a table.
_FEWEST_ROWS_TO_SHOW_REPEATS = 5

# A column repeats its values if fewer than this share of them are distinct. GMT's sets share some genes by chance.
_REPEATING_DISTINCT_SHARE = 0.75

# A table's rows may have this many different lengths, since empty cells at their ends are not counted. GMT's rows
# have as many lengths as its sets have sizes.
_MOST_ROW_LENGTHS = 3

# How a GMT file spells its genes is judged from so many rows, and so many cells of each, which keeps that quick.
_GMT_ROWS_LOOKED_AT = 50
_GMT_CELLS_LOOKED_AT = 200

# The cells of each row.
_Grid = list[list[str]]


def recognise_layout(source: Rows, body: list[Row]) -> str:
    """Tell whether a file is "gmt", "gmx", "table" or "list", or refuse it. `body` is its preview without titles.

    Titles are rows of one cell above the first row of several. `body` must not be empty. If a column repeats its values
    but the file is not read as a table, a warning is appended to `source.warnings`.
    """
    rows = [row.cells for row in body]
    file_name = Path(source.path).name.lower().removesuffix(".gz")
    suffix = Path(file_name).suffix.removeprefix(".")

    # GMT may have a header too, whose third cell heads the genes. But its rows go past that header.
    seems_gmt = suffix == "gmt" or (has_gene_heading(rows[0][2:3]) and _rows_outgrow_first(rows))
    if _has_table_header(source, seems_gmt=seems_gmt) or _gives_genes_their_terms(rows):
        return "table"

    heads_genes = has_gene_heading(rows[0]) and not seems_gmt
    repeating = [] if suffix in ("gmt", "gmx") else _repeating_columns(rows)
    if repeating:
        if _repeats_show_table(rows, repeating, heads_genes=heads_genes):
            return "table"
        message = f"{source.path}: not read as a table, though column {repeating[0] + 1} repeats. {TABLE_REMEDY}"
        source.warnings.append(WarningText(ReadingWarning, message))

    # Where GMX's first column is much the longest, most of its rows have one cell too, but not the first two.
    starts_wide = len(rows) > 1 and len(rows[0]) > 1 and len(rows[1]) > 1 and source.separator != " "
    half_have_one_cell = 2 * sum(len(cells) == 1 for cells in rows) >= len(rows)
    if half_have_one_cell and not starts_wide and suffix != "gmx":
        starts_as_gmt = suffix == "gmt" and source.separator == "\t" and len(rows[0]) > 2
        return "gmt" if starts_as_gmt else "list"

    if max(map(len, rows)) <= 2:  # Too narrow for GMT, whose genes start in the third cell.
        if suffix == "gmx" or _is_narrow_gmx(body, starts_wide=starts_wide):
            return "gmx"
        if not heads_genes:
            return "table"

    if heads_genes and suffix != "gmx":
        _warn_of_unread_sets(source, rows)
        return "list"
    if source.separator == " ":
        message = (
            f"{source.path}: spaces part its cells, so names, descriptions and genes cannot be told apart. "
            "Part them by tabs, or set `layout: list` if all are the genes of one set."
        )
        raise FileInputError(message)

    layout = _gmt_or_gmx(rows, suffix, is_tabbed=source.separator == "\t")
    if layout is None:
        message = (
            f"{source.path}: it is unclear whether each row is a set (GMT), each column is one (GMX), or all are "
            "genes. Name the `layout`: 'gmt', 'gmx', 'table' or 'list'. In GMT and GMX a description follows the "
            "set's name."
        )
        raise FileInputError(message)
    return layout


def is_gmt_header(source: Rows, cells: list[str]) -> bool:
    """Tell whether the `cells` of a GMT file's first row are a header: they have words where other rows have genes.

    Each cell from the third on must be a usual heading of genes, or be spelt like a word or in lower case while hardly
    any of the other rows' genes are. A row with an empty description, or one like "NA", is no header.
    """
    if len(cells) <= 2 or _NO_DESCRIPTION.fullmatch(cells[1]):
        return False
    genes = []
    for row in source.preview[:_GMT_ROWS_LOOKED_AT]:
        if row.cells != cells:
            genes += row.cells[2:_GMT_CELLS_LOOKED_AT]
    return all(could_head_genes(cell, genes) for cell in cells[2:MAX_TABLE_WIDTH])


def _has_table_header(source: Rows, *, seems_gmt: bool) -> bool:
    """Tell whether one of the first rows has a usual heading for sets and another for genes.

    If the file `seems_gmt`, only a row of exactly two cells counts, since a longer one may be GMT's own header.
    """
    for row in source.preview[:HEADER_ROWS]:
        may_head_gmt = seems_gmt and len(row.cells) != 2
        if not may_head_gmt and headed_places(row.cells) is not None:
            return True
    return False


def _warn_of_unread_sets(source: Rows, rows: _Grid) -> None:
    """Add a warning to `source` if a table that is read as one list of genes has a column that seems to list sets."""
    headings = rows[0][:MAX_TABLE_WIDTH]
    for heading, cells in zip(headings, _filled_columns(rows[1:], len(headings)), strict=True):
        if not holds_scores(cells) and seem_to_list_sets(cells):
            message = (
                f"{source.path}: all its genes were read as one set, though column {heading!r} seems to list each "
                "gene's sets. Name that column as `sets`, or set `layout: list`."
            )
            source.warnings.append(WarningText(ReadingWarning, message))
            return


def _gives_genes_their_terms(rows: _Grid) -> bool:
    """Tell whether there are two columns, with GO terms in the second. Most genes of such a table may have none."""
    if max(map(len, rows)) != 2:
        return False
    _, second_cells = _filled_columns(rows[1:], 2)
    return mostly_accessions(second_cells) and sum(cell.startswith("GO:") for cell in second_cells) > 1


def _rows_outgrow_first(rows: _Grid) -> bool:
    """Tell whether any row has more cells than the first.

    A row that starts with a whole number does not count: R writes row numbers without a heading above them.
    """
    return any(len(cells) > len(rows[0]) and not cells[0].isdigit() for cells in rows)


def _repeating_columns(rows: _Grid) -> list[int]:
    """List the positions of the columns that repeat their values, as a table's column of sets does.

    The list is empty if the rows cannot be a table: they are too few, too wide or of many lengths, or their second
    cells are GMT's empty descriptions.
    """
    width = max(map(len, rows))
    if len(rows) < _FEWEST_ROWS_TO_SHOW_REPEATS or not 2 <= width <= MAX_TABLE_WIDTH:
        return []
    row_lengths = {len(cells) for cells in rows[1:]}
    allowed_lengths = 1 if _rows_outgrow_first(rows) else _MOST_ROW_LENGTHS
    if len(row_lengths) > allowed_lengths:
        return []

    distinct_rows = [list(cells) for cells in set(map(tuple, rows))]
    columns = []
    for cells in _filled_columns(distinct_rows, width):
        columns.append([cell for cell in cells if not _NO_DESCRIPTION.fullmatch(cell)])
    if not columns[1]:
        return []
    return [
        position
        for position, cells in enumerate(columns)
        if len(set(cells)) < _REPEATING_DISTINCT_SHARE * len(cells) and not holds_scores(cells)
    ]


def _repeats_show_table(rows: _Grid, repeating: list[int], *, heads_genes: bool) -> bool:
    """Tell whether rows in which some columns repeat their values are a table of sets.

    `repeating` lists the positions of those columns. `heads_genes` says that the first row has a usual heading of
    genes.
    """
    first_column, *other_columns = _filled_columns(rows[1:], len(rows[0]))
    if heads_genes:
        # Genes beside scores are a list with its results, in which a column such as up or down may well repeat.
        return not any(map(holds_scores, other_columns))
    # Distinct names of sets, with two or more columns beside them, may be GMT whose sets share a description or genes.
    may_be_gmt = 0 not in repeating and _mostly_name_sets(first_column) and len(other_columns) >= 2
    return not may_be_gmt


def _is_narrow_gmx(body: list[Row], *, starts_wide: bool) -> bool:
    """Tell whether rows of at most two cells are GMX: names, then descriptions, and then genes that do not repeat.

    The descriptions show as a skipped line below the names, or as a second row that is spelt like names of sets. The
    latter needs `starts_wide`: the first two rows have two cells each, and spaces are not the separator.
    """
    if len(body) <= 2:
        return False
    has_empty_descriptions = body[1].line > body[0].line + 1
    has_descriptions = starts_wide and _mostly_name_sets(body[1].cells)
    if not (has_empty_descriptions or has_descriptions):
        return False
    gene_columns = _filled_columns([row.cells for row in body[2:]], 2)
    genes_repeat = any(len(set(genes)) < len(genes) for genes in gene_columns)
    return not genes_repeat and not _mostly_name_sets(gene_columns[0])


def _gmt_or_gmx(rows: _Grid, suffix: str, *, is_tabbed: bool) -> str | None:
    """Tell whether the sets are rows ("gmt") or columns ("gmx"), or give None if that is unclear.

    The spelling of the cells is asked first, then the file's suffix, and last the pattern of empty cells. `suffix` is
    in lower case and has no dot. `is_tabbed` says that tabs part the cells.
    """
    # Outside the top left corner of 2 × 2 cells, GMX has genes where GMT has names and descriptions, and vice versa.
    later_rows = rows[2:]
    ends_of_top_rows = [list(filter(None, cells[2:])) for cells in rows[:2]]
    is_spelt_as_gmt = any(map(_mostly_name_sets, _filled_columns(later_rows, 2)))
    is_spelt_as_gmx = bool(later_rows) and any(map(_mostly_name_sets, ends_of_top_rows))
    if is_spelt_as_gmt != is_spelt_as_gmx:
        return "gmt" if is_spelt_as_gmt else "gmx"

    if suffix in ("gmt", "gmx"):
        return suffix

    # Every set has a name, and no gap among its genes.
    names_every_column = all(rows[0]) and len(rows[0]) == max(map(len, rows))
    could_be_gmx = bool(later_rows) and names_every_column and not _any_column_has_gap(later_rows)
    could_be_gmt = all(cells[0] and len(cells) > 1 and all(cells[2:]) for cells in later_rows)
    if could_be_gmx == could_be_gmt:
        return None
    if could_be_gmx:
        return "gmx"
    # Between commas or semicolons, a few rows of genes are more likely one list, unless one has a description.
    second_cells = [cells[1] if len(cells) > 1 else "" for cells in rows]
    if is_tabbed or any(map(_names_a_set, second_cells)):
        return "gmt"
    return None


def _any_column_has_gap(rows: _Grid) -> bool:
    """Tell whether any column goes on below an empty cell."""
    for above, below in pairwise(rows):
        if len(below) > len(above):
            return True
        if any(lower and not upper for upper, lower in zip(above, below, strict=False)):
            return True
    return False


def _filled_columns(rows: _Grid, count: int) -> list[list[str]]:
    """Give the first `count` columns, each without its empty cells."""
    columns = []
    for position in range(count):
        columns.append([cells[position] for cells in rows if position < len(cells) and cells[position]])
    return columns


def _names_a_set(cell: str) -> bool:
    """Tell whether a cell is spelt like a set's name or description, or the lack of one, rather than like a gene."""
    return bool(_NO_DESCRIPTION.fullmatch(cell) or SET_NAME.search(cell))


def _mostly_name_sets(cells: list[str]) -> bool:
    """Tell whether more than half of the cells are spelt like names or descriptions of sets."""
    return 2 * sum(map(_names_a_set, cells)) > len(cells)
