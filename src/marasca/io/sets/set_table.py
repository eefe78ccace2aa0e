"""Reading gene sets from a table that has a row for each member, with the set in one column and the gene in another.

A cell may also list several genes, or several sets (see `set_cells.py`).

The two columns are those that the user names, or that have unmistakable headings. Failing that, their cells tell them
apart, and a vague heading only breaks a tie. A column's *place* is its position, counted from 0. A *reading* is one
choice of the two columns (`Places`).

`source` is the open file. Its `preview` holds its first rows, and its `notes`, `warnings` and `comments` are lists that
gather what the user is told. A row's cells end at the last one that is filled. A value is *spelt like a set's name* if
it has a space, a link or words joined by "_", or is an accession such as "GO:0006915".
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, product
from typing import NamedTuple

from marasca.errors import FileInputError, OptionInputError, ReadingWarning, WarningText, suggestion
from marasca.io.genes.identifiers import GENE_HEADING, SET_NAME
from marasca.io.sets.set_cells import SetCells, accessions_in, mostly_accessions
from marasca.io.sets.set_rows import HEADER_ROWS, Entry, Row, Rows
from marasca.io.tables.cells import are_row_numbers, bare_heading, is_number

# The most columns that a table of sets may have. Every pair of them may be tried as the sets and the genes.
MAX_TABLE_WIDTH = 100

_WAYS_TO_NAME_COLUMNS = "the columns as `sets` and `genes`, head them 'set' and 'gene', or name another `layout`."
TABLE_REMEDY = f"Name {_WAYS_TO_NAME_COLUMNS}"

# Patterns of headings in lower case and without punctuation, the best first. The vague ones may head anything.
_CLEAR_SET_HEADINGS = (
    r"gsname|(?:gene)?sets?(?:name|id)?",
    r"(?:go|kegg|reactome|wp)?(?:term|path(?:way)?|go)s?(?:id|accession)?|gsid|wpid",
)
_VAGUE_SET_HEADING = r"(?:term|pathway)name|ont|source|category|module|signature|cell(?:type|name)|cluster|group|from"
_SET_HEADINGS = (*_CLEAR_SET_HEADINGS, _VAGUE_SET_HEADING)

_CLEAR_GENE_HEADINGS = (
    r"(?:gene|hgnc|mgi)?symbols?",
    r"genes?(?:name|id)?",
    r"(?:entrez|ensembl|ncbi)gene(?:id)?|members?",
)
_VAGUE_GENE_HEADING = rf"target|to|{GENE_HEADING.pattern}"
_GENE_HEADINGS = (*_CLEAR_GENE_HEADINGS, _VAGUE_GENE_HEADING)

_DESCRIPTION_HEADINGS = (r"(?:gs|set|term)?description", r"(?:term|pathway|set)?name")

# The human and the mouse symbol of one gene, which would pass for the heading "IDs".
_GENES_LIKE_HEADINGS = ("IDS", "Ids")

# The start of "Gene" or "contig", but not of "MX1".
_STARTS_LIKE_A_WORD = re.compile(r"[A-Za-z][a-z]{3}")

# A spelling marks a heading if fewer than one gene in so many shares it. Many mouse symbols are spelt like words.
_RARE_IS_ONE_IN = 20

# The columns are chosen from the first rows, with about so many cells, so that a large table is not held to guess.
_SAMPLED_CELLS = 2**19

# Where spelling does not tell, the genes must have this many times as many distinct values as the sets. With about as
# many of each, either column could be the sets.
_LEAST_GENES_PER_SET = 1.5

# A cell may hold several genes.
_GENE_IN_CELL = re.compile(r"[^\s,;]+")

# A qualifier that denies a GO annotation, as NCBI and QuickGO write it: "NOT", "NOT enables", "NOT|involved_in".
_NEGATION = re.compile(r"NOT(?:[| ][a-z_ ]+)?")

# The cells of each column, in the rows that were sampled.
_Columns = list[tuple[str, ...]]


class NamedColumns(NamedTuple):
    """The options `sets` and `genes`. Each is a heading, a column's number counted from 1, or None."""

    sets: str | None
    genes: str | None


class Places(NamedTuple):
    """One way to read a table: the places of its column of sets and of its column of genes."""

    sets: int
    genes: int


class _OddRows:
    """A tally of the rows that name no set, and of those that deny their gene's GO term."""

    def __init__(self) -> None:
        self._lines_without_set: list[int] = []
        self._negated_lines: list[int] = []

    def add(self, row: Row, cells: list[str], places: Places, *, has_set: bool) -> None:
        """Count a row if it is of either kind. `cells` has one of its cells for every column."""
        if not has_set:
            self._lines_without_set.append(row.line)
        elif "GO:" in row.written and any(map(_NEGATION.fullmatch, _blanked(cells, places))):
            self._negated_lines.append(row.line)

    def notes(self, path: object) -> list[str]:
        """Say how many rows were skipped for naming no set, if any was."""
        lines = self._lines_without_set
        if not lines:
            return []
        return [f"{path}: skipped the rows that name no set: {len(lines):,}, of which the first is line {lines[0]}."]

    def warnings(self, path: object) -> list[WarningText]:
        """Warn that negated rows are members. Only GAF has a specification by which to leave them out."""
        lines = self._negated_lines
        if not lines:
            return []
        message = (
            f"{path}, line {lines[0]}: the gene was put in its set, though the row says NOT. Remove such rows "
            f"({len(lines):,} in all), or give the annotations as a GAF file."
        )
        return [WarningText(ReadingWarning, message)]


def table_entries(source: Rows, rows: Iterator[Row], named: NamedColumns, set_separator: str | None) -> Iterator[Entry]:
    """Yield, for each set in each row of a table, its name, its description and the genes in that row.

    `rows` are those of `source`, without any title lines above the table. How they were read is added to
    `source.notes`, or to `source.warnings` if that was a guess. A set is yielded once for each of its rows. Its
    description is "" unless a column is headed as one. `set_separator` is the option of that name.
    """
    header = _find_header(source, named)
    first = header or next(rows)
    source.comments += [row.excerpt() for row in source.preview if row.line < first.line]
    # Tables that were joined end to end repeat their header.
    body = (row for row in rows if row.line > first.line and row.cells != first.cells)
    sample = list(islice(body, _SAMPLED_CELLS // len(first.cells)))

    # Until the first row turns out to be a member, its cells serve as the headings.
    headings = first.cells
    has_row_numbers = _has_unheaded_row_numbers(first, sample)
    if has_row_numbers and headings[0]:
        headings = ["", *headings]
    width = len(headings)

    def padded_cells(row: Row) -> list[str]:
        """Give a cell for every column, or refuse a row that does not fit the table."""
        if not row.has_separator or len(row.cells) > width or width > MAX_TABLE_WIDTH:
            message = (
                f"{source.path}, line {row.line}: the row does not have the {width} cells of line {first.line}, "
                f"or they are over {MAX_TABLE_WIDTH}. Complete it, and quote cells that hold the separator."
            )
            raise FileInputError(message)
        return row.cells + [""] * (width - len(row.cells))

    columns = list(zip(*map(padded_cells, sample or [first]), strict=True))
    places, are_places_sure = _choose_columns(source, headings, columns, named)

    if header is not None:
        first_is_member = False
        is_first_sure = True
    elif _is_surely_member(headings, columns, places):
        first_is_member = True
        is_first_sure = True
    else:
        first_is_member = not _looks_like_header(headings, columns, places.genes)
        is_first_sure = False

    first_role = "a member" if first_is_member else "the header"
    message = (
        f"{source.path}: took the sets from the column of {headings[places.sets]!r} and the genes from that of "
        f"{headings[places.genes]!r}, and read line {first.line} as {first_role}. If that is wrong, "
        f"name {_WAYS_TO_NAME_COLUMNS}"
    )
    headings_may_be_shifted = has_row_numbers and _last_column_may_number_rows(columns)
    if are_places_sure and is_first_sure and not headings_may_be_shifted:
        source.notes.append(message)
    else:
        source.warnings.append(WarningText(ReadingWarning, message))

    description_place = None
    if first_is_member:
        sample.insert(0, first)
    else:
        description_place = _find_heading(_blanked(headings, places), _DESCRIPTION_HEADINGS)
    set_cells = _way_to_read_sets(source, sample, places, set_separator)
    if set_cells.holds_lists:  # A row's description is then that of its gene, or of all its sets at once.
        description_place = None

    odd_rows = _OddRows()
    for row in chain(sample, body):
        cells = padded_cells(row)
        names = set_cells.names(cells[places.sets])
        genes = _GENE_IN_CELL.findall(cells[places.genes])
        if not names or "NOT" in row.written:
            odd_rows.add(row, cells, places, has_set=bool(names))
        description = "" if description_place is None else cells[description_place]
        for name in names:
            yield name, description, genes
    source.notes += set_cells.notes(source.path) + odd_rows.notes(source.path)
    source.warnings += set_cells.warnings(source.path) + odd_rows.warnings(source.path)


def _is_surely_member(cells: list[str], columns: _Columns, places: Places) -> bool:
    """Tell whether the first row is no header: its sets are accessions, or its set or its gene occurs again."""
    return bool(accessions_in(cells[places.sets])) or any(cells[place] in columns[place] for place in places)


def _way_to_read_sets(source: Rows, rows: list[Row], places: Places, set_separator: str | None) -> SetCells:
    """Find from the first `rows` of members how the cells of sets are to be divided.

    The table is refused if an empty cell may stand for the set above it.
    """
    cells = _cells_at(rows, places.sets)
    genes = _cells_at(rows, places.genes)
    set_cells = SetCells(cells, genes, set_separator)
    if set_cells.may_head_blocks(cells, is_left_of_genes=places.sets < places.genes):
        message = (
            f"{source.path}, line {rows[cells.index('')].line}: the set has no name. If such a gene belongs to the set "
            "above it, repeat that name in its row. If it belongs to none, write '-' there or remove the row."
        )
        raise FileInputError(message)
    return set_cells


def _cells_at(rows: list[Row], place: int) -> list[str]:
    """Give each row's cell in one column, which is empty if the row ends before it."""
    return [row.cells[place] if place < len(row.cells) else "" for row in rows]


def has_gene_heading(cells: list[str]) -> bool:
    """Tell whether any of the cells is a usual heading for genes, even a vague one."""
    return _find_heading(cells, _GENE_HEADINGS) is not None


def headed_places(headings: list[str]) -> Places | None:
    """Find the sets and the genes by their headings, if both have a usual one, even a vague one.

    Give None if either heading is lacking, or if the row is too wide for a table of sets.
    """
    if len(headings) > MAX_TABLE_WIDTH:
        return None
    sets = _find_heading(headings, _SET_HEADINGS)
    genes = _find_heading(headings, _GENE_HEADINGS)
    if sets is None and _find_heading(headings, ["genes|members"]) is not None:
        # Beside a plural, which lists a set's genes, a plain name is that of the set.
        sets = _find_heading(headings, ["name", "id"])
    if sets is None or genes is None:
        return None
    return Places(sets, genes)


def could_head_genes(cell: str, genes: Sequence[str]) -> bool:
    """Tell whether a cell is a heading rather than one of the `genes`.

    It is if it is a usual heading, or if it is spelt like a word or in lower case while next to none of the genes are.
    """
    if has_gene_heading([cell]):
        return True
    for has_spelling in (_STARTS_LIKE_A_WORD.match, str.islower):
        if has_spelling(cell):
            alike_count = sum(bool(has_spelling(gene)) for gene in genes)
            if _RARE_IS_ONE_IN * alike_count < len(genes):
                return True
    return False


def holds_scores(cells: Iterable[str]) -> bool:
    """Tell whether most of the distinct cells are numbers with a sign, a fraction or an exponent, which no ID has."""
    values = set(cells)
    return 2 * sum(is_number(cell) and not cell.isdigit() for cell in values) > len(values)


def _find_heading(cells: list[str], patterns: Sequence[str]) -> int | None:
    """Give the place of the first cell that matches the first of `patterns` that any cell matches.

    Cells are compared in lower case and without spaces or punctuation. The result is None if no cell matches.
    """
    bare_by_place = {}
    for place, cell in enumerate(cells[:MAX_TABLE_WIDTH]):
        # SET is a gene too, but is taken for one only from the third cell on, where a GMT file has its genes.
        is_gene = cell in _GENES_LIKE_HEADINGS or (cell == "SET" and place >= 2)
        if not is_gene:
            bare_by_place[place] = bare_heading(cell)
    for pattern in patterns:
        for place, bare in bare_by_place.items():
            if re.fullmatch(pattern, bare):
                return place
    return None


def _blanked(headings: list[str], taken: Sequence[int | None]) -> list[str]:
    """Give the headings with "" in the places that are `taken`, so that a search finds only the others."""
    return ["" if place in taken else heading for place, heading in enumerate(headings)]


def _find_header(source: Rows, named: NamedColumns) -> Row | None:
    """Find the first row that has a heading that the user named, or usual headings for both sets and genes.

    Only the first `HEADER_ROWS` rows are searched. None means that none of them is surely a header.
    """
    named_headings = {name.lower() for name in named if name and not name.isdecimal()}
    for row in source.preview[:HEADER_ROWS]:
        has_named_heading = any(cell.lower() in named_headings for cell in row.cells)
        if has_named_heading or headed_places(row.cells) is not None:
            return row
    return None


def _has_unheaded_row_numbers(first: Row, below: list[Row]) -> bool:
    """Tell whether the rows `below` the first start with numbers that have no heading, as R's write.table writes."""
    start_with_numbers = all(row.cells[0].isdigit() for row in below)
    return start_with_numbers and any(len(row.cells) > len(first.cells) for row in below)


def _last_column_may_number_rows(columns: _Columns) -> bool:
    """Tell whether the last column is as likely as the first to number the rows.

    A header that is one name short is taken to lack its first name. If this is true, it may lack its last instead.
    """
    if not columns[-1][0].isdigit():
        return False
    return are_row_numbers(columns[-1]) or not are_row_numbers(columns[0])


def _looks_like_header(cells: list[str], columns: _Columns, gene_place: int) -> bool:
    """Guess whether a first row without the usual headings is a header all the same.

    It is if its first cell is empty, if its cells differ only by trailing digits, or if its cell in the column of genes
    reads as a heading. `cells` are that row's, and `columns` hold the rows below it.
    """
    has_empty_corner = not cells[0]
    stems = {cell.rstrip("0123456789") for cell in cells}
    is_numbered = len(stems) == 1  # As in R's V1, V2.
    return has_empty_corner or is_numbered or could_head_genes(cells[gene_place], columns[gene_place])


def _choose_columns(source: Rows, headings: list[str], columns: _Columns, named: NamedColumns) -> tuple[Places, bool]:
    """Choose the columns of the sets and of the genes. The second result says whether that is more than a guess.

    The user's `named` columns come first, then clear headings, and then what the cells allow, with vague headings to
    break a tie. The table is refused if no reading is left, or several that give different sets. `headings` are the
    cells of the first row, which may turn out not to be a header.
    """
    sets = named_sets = _named_place(source, headings, named.sets, option="sets")
    genes = named_genes = _named_place(source, headings, named.genes, option="genes")
    is_named_twice = named_sets is not None and named_sets == named_genes
    other_headings = _blanked(headings, [sets, genes])
    if sets is None:
        sets = _find_heading(other_headings, _CLEAR_SET_HEADINGS)
    if genes is None:
        genes = _find_heading(other_headings, _CLEAR_GENE_HEADINGS)
    if sets is not None and genes is not None and sets != genes:
        return Places(sets, genes), True

    readings = _possible_readings(source, columns, sets, genes)
    has_two_columns = len(headings) == 2
    headed = headed_places(other_headings)
    if headed is not None and not readings:
        # The headings decide alone, but only for a column that no option names.
        headed = Places(
            sets=headed.sets if named_sets is None else named_sets,
            genes=headed.genes if named_genes is None else named_genes,
        )
    if headed is not None and (headed in readings or not readings) and not is_named_twice:
        cells_list_genes = any("," in cell for cell in columns[headed.genes])
        return headed, len(readings) == 1 or has_two_columns or cells_list_genes

    # A column with one value throughout, such as the species, holds the sets only if no other can.
    with_several_sets = [reading for reading in readings if len(set(columns[reading.sets])) > 1]
    if with_several_sets:
        readings = with_several_sets
    # A set's code and its title group the rows alike, so it does not matter which of them is taken.
    outcomes = {(_grouping(columns[reading.sets]), reading.genes) for reading in readings}
    if len(outcomes) != 1:
        message = f"{source.path}: it is unclear which of its {len(headings)} columns hold the sets. {TABLE_REMEDY}"
        raise FileInputError(message)
    return readings[0], has_two_columns


def _named_place(source: Rows, headings: list[str], name: str | None, *, option: str) -> int | None:
    """Find the column that an option names, by its heading in any case or by its number. Give None if it is unset.

    `name` is the option's value, and `option` is "sets" or "genes", for the error that is raised unless exactly one
    column matches.
    """
    if not name:
        return None
    if name.isdecimal():
        places = [place for place in range(len(headings)) if str(place + 1) == name]
    else:
        places = [place for place, heading in enumerate(headings) if heading.lower() == name.lower()]
    if len(places) != 1:
        message = f"{source.path}: there is no single column {name!r}. {suggestion(name, headings)}"
        raise OptionInputError(message, option)
    return places[0]


def _grouping(cells: Sequence[str]) -> tuple[int, ...]:
    """Give, for each row, the first row with the same cell. Columns that group the rows alike give the same result."""
    first_rows: dict[str, int] = {}
    return tuple(first_rows.setdefault(cell, row) for row, cell in enumerate(cells))


def _possible_readings(source: Rows, columns: _Columns, sets: int | None, genes: int | None) -> list[Places]:
    """List each choice of sets and genes that the cells allow. `sets` and `genes` are places that are already known.

    None stands for a place that is not known. If only one column of a pair is spelt like names of sets, it must be the
    sets. Otherwise the sets must have clearly fewer distinct values than the genes. Columns that are empty, number the
    rows or hold scores are not tried. The table is refused if fewer than two others remain and `sets` is None.
    If exactly two remain and a place is known, neither spelling nor counts are asked.
    """
    row_count = len(columns[0])
    values = [set(cells) - {""} for cells in columns]
    usable = []
    for place, cells in enumerate(columns):
        # Of only two columns, neither can be spared for numbering the rows.
        numbers_rows = len(columns) > 2 and len(set(cells)) == row_count and are_row_numbers(cells)
        if values[place] and not numbers_rows and not holds_scores(values[place]):
            usable.append(place)
    if len(usable) < 2 and sets is None:
        raise FileInputError(f"{source.path}: beside the names it holds scores or nothing, not sets. {TABLE_REMEDY}")

    looks_like_sets = [_are_set_names(distinct) for distinct in values]
    is_one_known = sets is not None or genes is not None

    def is_possible(set_place: int, gene_place: int) -> bool:
        """Tell whether the cells allow this choice of two different columns."""
        if len(usable) == 2 and is_one_known:
            return True
        set_count = len(values[set_place])
        if len(usable) > 2 and set_count < row_count:
            # A column that stays the same over the rows of each set describes the sets, and is not their genes.
            pair_count = len(set(zip(columns[set_place], columns[gene_place], strict=True)))
            if pair_count <= set_count:
                return False
        if looks_like_sets[set_place] != looks_like_sets[gene_place]:
            return looks_like_sets[set_place]
        return _LEAST_GENES_PER_SET * set_count <= len(values[gene_place])

    set_places = usable if sets is None else [sets]
    gene_places = usable if genes is None else [genes]
    return [
        Places(set_place, gene_place)
        for set_place, gene_place in product(set_places, gene_places)
        if set_place != gene_place and is_possible(set_place, gene_place)
    ]


def _are_set_names(values: set[str]) -> bool:
    """Tell whether most values are spelt like names of sets. The space in a list such as "MX1, OAS1" does not count."""
    name_count = sum(bool(SET_NAME.search(value.replace(", ", ","))) for value in values)
    return 2 * name_count > len(values) or _list_accessions(values)


def _list_accessions(values: set[str]) -> bool:
    """Tell whether most values are accessions, and some list several. Single ones could be IDs of genes: HGNC:11998."""
    return mostly_accessions(values) and any(len(accessions_in(value)) > 1 for value in values)
