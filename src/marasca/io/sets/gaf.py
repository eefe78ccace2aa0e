"""Reading gene sets from a GO Annotation File (GAF 2.0 to 2.2), the format of the Gene Ontology Consortium.

Each row is an *annotation*, which ties one gene product to one GO term. It has 17 columns, of which the last two are
optional, and no header. Lines that start with "!" are comments. A term's set holds the genes that are annotated with
that very term: the file does not say which terms are its ancestors.

The specification is at https://geneontology.org/docs/go-annotation-file-gaf-format-2.2/. It counts the columns from 1,
and a *place* counts them from 0. `source` is the open file, whose `notes` gather what the user is told.
"""

import re
from collections.abc import Iterator

from marasca.errors import FileInputError, OptionInputError, listing
from marasca.io.sets.set_rows import HEADER_ROWS, Entry, Row, Rows
from marasca.io.sets.set_table import NamedColumns

# The places of the columns that are used.
_OBJECT_ID = 1
_SYMBOL = 2
_QUALIFIER = 3
_TERM = 4
_ASPECT = 8

_REQUIRED_COLUMNS = 15
_ALL_COLUMNS = 17

# What the option `genes` takes besides a column's number.
_GENE_PLACE_BY_WORD = {"symbol": _SYMBOL, "id": _OBJECT_ID}

_VERSION_LINE = re.compile(r"!\s*gaf-version\b", re.IGNORECASE)
_GO_ID = re.compile(r"GO:\d{7}")

# Biological process, molecular function and cellular component. The aspect is not used, so it may be lacking.
_ASPECTS = ("P", "F", "C", "")

# The qualifier is "NOT" alone up to GAF 2.1, or stands beside a relation, as in "NOT|enables".
_NEGATION = re.compile(r"(?<![a-z])not(?![a-z])", re.IGNORECASE)

_GAF_FORM = (
    f"A GAF row has {_REQUIRED_COLUMNS} to {_ALL_COLUMNS} cells between tabs, with one GO ID in the 5th and P, F or C "
    "in the 9th."
)


def is_gaf(source: Rows) -> bool:
    """Tell whether a file is GAF: one of its first rows is an annotation, or it states its `gaf-version`.

    A version above rows that are all too short does not count, since cutting columns out of a GAF file keeps that line.
    """
    first_rows = _first_rows(source)
    if any(_is_annotation(_cells(row)) for row in first_rows):
        return True
    states_version = any(_VERSION_LINE.match(row.cells[0]) for row in source.preview)
    are_all_short = bool(first_rows) and all(len(row.cells) < _REQUIRED_COLUMNS for row in first_rows)
    return states_version and not are_all_short


def gaf_entries(source: Rows, named: NamedColumns) -> Iterator[Entry]:
    """Yield the term, an empty description and the gene of each annotation that is not negated.

    `named` holds the options `sets` and `genes`. Titles or headings that someone put above the annotations are
    recorded in `source.comments`. Any other row that is no annotation raises `FileInputError`.
    """
    titles = _titles(source)
    source.comments += [row.excerpt() for row in titles]
    title_lines = {row.line for row in titles}
    headings = titles[-1].cells if titles else []
    set_place = _named_place(source, named.sets, headings, option="sets", default=_TERM)
    gene_place = _named_place(source, named.genes, headings, option="genes", default=_SYMBOL)

    negated_count = 0
    lines_without_name = []
    for row in source:
        if _is_comment(row) or row.line in title_lines or row.cells == headings:
            continue
        cells = _cells(row)
        if not _is_annotation(cells):
            raise FileInputError(f"{source.path}, line {row.line}: {_fault(cells)}. {_GAF_FORM} Mend or remove it.")
        cells = cells + [""] * (_ALL_COLUMNS - len(cells))
        if _NEGATION.search(cells[_QUALIFIER]):
            negated_count += 1
        elif cells[set_place] and cells[gene_place]:
            yield cells[set_place], "", _names_in(cells, gene_place)
        else:
            lines_without_name.append(row.line)

    source.notes += _notes_on_reading(source, gene_place, negated_count, lines_without_name)


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("!")


def _first_rows(source: Rows) -> list[Row]:
    """Give the first few rows that are not comments."""
    return [row for row in source.preview if not _is_comment(row)][:HEADER_ROWS]


def _titles(source: Rows) -> list[Row]:
    """Give the rows above the first annotation. One that holds a GO ID is a faulty annotation, and ends them."""
    first_rows = _first_rows(source)
    for index, row in enumerate(first_rows):
        if _GO_ID.search(row.written):
            return first_rows[:index]
    return []


def _cells(row: Row) -> list[str]:
    """Give a row's cells. GAF has no quoting, so quotes in two of its cells must not join those between them."""
    if len(row.cells) < _REQUIRED_COLUMNS <= row.written.count("\t") + 1 and '"' in row.written:
        return [cell.strip() for cell in row.written.rstrip().split("\t")]
    return row.cells


def _is_annotation(cells: list[str]) -> bool:
    """Tell whether the cells are as many as an annotation's, with a term and its aspect in their places."""
    if not _REQUIRED_COLUMNS <= len(cells) <= _ALL_COLUMNS:
        return False
    return cells[_ASPECT] in _ASPECTS and _GO_ID.fullmatch(cells[_TERM]) is not None


def _fault(cells: list[str]) -> str:
    """Say why a row is no annotation."""
    if not _REQUIRED_COLUMNS <= len(cells) <= _ALL_COLUMNS:
        return f"the row ends after cell {len(cells)}"
    if not _GO_ID.fullmatch(cells[_TERM]):
        return f"{cells[_TERM]!r} is no GO ID"
    return f"{cells[_ASPECT]!r} is no aspect"


def _named_place(source: Rows, name: str | None, headings: list[str], *, option: str, default: int) -> int:
    """Find the column that the option `sets` or `genes` names, or give the `default` if it is unset.

    A column is named by its number, or by one of the `headings` that someone added. Genes may also be "symbol" or "id".
    """
    if not name:
        return default
    if name.isdecimal() and 1 <= int(name) <= _ALL_COLUMNS:
        return int(name) - 1
    lower_headings = [heading.lower() for heading in headings[:_ALL_COLUMNS]]
    if lower_headings.count(name.lower()) == 1:
        return lower_headings.index(name.lower())
    if option == "genes" and name.lower() in _GENE_PLACE_BY_WORD:
        return _GENE_PLACE_BY_WORD[name.lower()]

    remedy = "Set `genes` to 'symbol', 'id' or a column's number." if option == "genes" else "Leave `sets` unset."
    raise OptionInputError(f"{source.path}: this is a GAF file, which has no column {name!r}. {remedy}", option)


def _names_in(cells: list[str], place: int) -> list[str]:
    """List the names in a cell. There is one symbol and one ID, but other columns may have several between bars."""
    if place in (_SYMBOL, _OBJECT_ID):
        return [cells[place]]
    return [name.strip() for name in cells[place].split("|")]


def _notes_on_reading(source: Rows, gene_place: int, negated_count: int, lines_without_name: list[int]) -> list[str]:
    """Say which names the genes have, what the sets lack, and which rows were left out."""
    path = source.path
    if gene_place == _SYMBOL:
        names = "by their symbols (`genes: id` takes the database's IDs)"
    else:
        names = f"as in column {gene_place + 1}"
    notes = [
        f"{path}: read as GAF, with the genes named {names}. Terms are not propagated to their ancestors: a set holds "
        "only the genes annotated with that very term, and not those of the narrower terms below it."
    ]
    if negated_count:
        notes.append(f"{path}: annotations with the qualifier NOT were left out: {negated_count:,}.")
    if lines_without_name:
        notes.append(f"{path}: left out the lines that name no gene or no set: {listing(lines_without_name, most=3)}.")
    return notes
