"""Reading a collection of gene sets from a GMT, GMX or GAF file, a table or a plain list.

GMT has a set in each row, and GMX has one in each column. A table has a set and a gene in each row, and so has
Gene Ontology's GAF. A list is a single set. The reader of each layout yields *entries*: a set's name, its description,
and some or all of its genes.

`source` is the open file. It yields its rows, without blank lines and comments, and has the first few as its `preview`.
It also gathers the `notes`, `warnings` and skipped `comments` that are reported to the user. A `Row` has the number of
its `line` and its trimmed `cells`, up to the last that is filled. `has_separator` says whether the line had one at all.
"""

import re
import sys
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import chain, dropwhile, pairwise
from pathlib import Path

from marasca.errors import FileInputError, OptionInputError, ReadingWarning, WarningText, listing, suggestion
from marasca.io.gene_list import listed_genes
from marasca.io.genes.identifiers import SCIENTIFIC, date_warnings, rounded_id_warnings
from marasca.io.limits import check_limit
from marasca.io.sets.gaf import gaf_entries, is_gaf
from marasca.io.sets.set_layouts import is_gmt_header, recognise_layout
from marasca.io.sets.set_rows import HEADER_ROWS, MAX_MEMBERS, Entry, Row, Rows, open_rows
from marasca.io.sets.set_table import NamedColumns, has_gene_heading, table_entries
from marasca.io.tables.cells import EXCERPT_LENGTH, is_comment
from marasca.io.text import FilePath

# The limit on the sets of a collection. It is meant to lie well above real use.
MAX_SETS = 500_000

_LAYOUTS = ("gmt", "gmx", "gaf", "table", "list")

# A weight after a gene, as in "MX1,1.0".
_WEIGHT = re.compile(r",\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?$")

# The usual spelling of a gene symbol, as in "ACTB" or "Ifit1". "WP254" is the accession of a pathway.
_SYMBOL = re.compile(r"[A-Z]{3,8}|(?!WP)[A-Z][A-Za-z]+\d+[A-Za-z]?\d*")

# Two words that are each followed by a separator, as in "A, B, C".
_SEVERAL_GENES = re.compile(r"\S[,; ] ?\S+[,; ]")

_GMT_FORM = "A GMT line holds a name, a description (which may be empty) and then the genes, parted by tabs."
_GMX_FORM = "A GMX column holds a name, a description (which may be empty) and then the genes."


class GeneSets(dict[str, list[str]]):
    """A dict from each set's name to its genes.

    Attributes:
        descriptions: Each set's description by its name, or "" if it has none.
        layout: The layout in which the file was read, if the sets come from one.
        notes: What was guessed, skipped or merged.
        warnings: What may have been misread.
    """

    def __init__(self, sets: Mapping[str, list[str]] | Iterable[tuple[str, list[str]]] = ()) -> None:
        super().__init__(sets)
        self.descriptions: dict[str, str] = dict.fromkeys(self, "")
        self.layout: str | None = None
        self.notes: list[str] = []
        self.warnings: list[WarningText] = []

    def members(self) -> list[str]:
        """List the genes of all sets, each once."""
        return list(dict.fromkeys(chain.from_iterable(self.values())))


def read_gene_sets(
    path: FilePath,
    layout: str | None = None,
    worksheet: str | None = None,
    sets: str | int | None = None,
    genes: str | int | None = None,
    set_separator: str | None = None,
) -> GeneSets:
    """Read gene sets in their order, with each gene once in a set. Warnings are recorded in the result, not issued.

    Args:
        path: A text file, a workbook or a Parquet file.
        layout: `gmt`, `gmx`, `gaf`, `table` or `list`; told from the content by default.
        worksheet: The name of the worksheet that holds the sets, in a workbook.
        sets: A table's column of sets, by heading or by number from 1.
        genes: A table's column of genes, likewise. In GAF also `symbol` or `id`.
        set_separator: What parts several sets in a table's cell, or `none` if each cell is one name.

    Giving any of the last three implies the layout `table`, unless the file is GAF.
    """
    if layout is not None and layout not in _LAYOUTS:
        raise OptionInputError(f"{path}: there is no layout {layout!r}. {suggestion(layout, _LAYOUTS)}", "layout")
    column_options = {option: str(given) for option, given in [("sets", sets), ("genes", genes)] if given is not None}
    if column_options and layout not in (None, "table", "gaf"):
        message = f"{path}: `sets` and `genes` name the columns of a table, not of {layout!r}. Leave them out."
        raise OptionInputError(message, *column_options, "layout")
    if layout is None and (column_options or set_separator):
        layout = "table"
    named_columns = NamedColumns(sets=column_options.get("sets"), genes=column_options.get("genes"))

    collection = GeneSets()
    with open_rows(path, collection.notes, worksheet) as source:
        if not source.preview:
            raise FileInputError(f"{path}: the file holds no sets. {_GMT_FORM}")
        if layout in (None, "table") and is_gaf(source):  # Read as any other table, it would keep its NOT rows.
            layout = "gaf"
        titles, body = _split_off_titles(source.preview)
        if layout == "gaf":  # Its reader tells comments from titles.
            titles = []
        collection.layout = layout or recognise_layout(source, body)
        if set_separator and collection.layout != "table":
            message = f"{path}: `set_separator` divides a table's cells, not those of {layout!r}. Leave it out."
            raise OptionInputError(message, "set_separator", "layout")
        rows = dropwhile(lambda row: row.line < body[0].line, source)
        entries = _read_entries(collection.layout, source, rows, named_columns, set_separator)
        _add_entries(collection, path, entries, may_have_weights=collection.layout != "gaf")
    collection.warnings += source.warnings

    skipped = dict.fromkeys([row.excerpt() for row in titles] + source.comments)
    if skipped and collection.layout != "list":  # The reader of lists finds and notes its own titles.
        collection.notes.append(f"{path}: skipped as titles or comments {listing(skipped, most=3)}.")
    _tidy_and_check(collection, path)
    return collection


def _split_off_titles(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """Split rows into the titles and the rest. Titles are a few rows of one cell, above the first row of several."""
    for index, row in enumerate(rows[: HEADER_ROWS + 1]):
        if len(row.cells) > 1:
            return rows[:index], rows[index:]
    return [], rows


def _read_entries(
    layout: str, source: Rows, rows: Iterator[Row], named_columns: NamedColumns, set_separator: str | None
) -> Iterable[Entry]:
    """Read a file's entries in the given layout. `rows` are those of `source`, without the titles.

    `named_columns` holds the options `sets` and `genes`, which only a table and GAF use. GAF and a list are read from
    `source` itself, titles included. A list gives one entry, which is named after the file and has no description.
    """
    if layout == "gmt":
        return _each_set_once(source, _gmt_entries(source, rows), _GMT_FORM)
    if layout == "gmx":
        return _each_set_once(source, _gmx_entries(source, rows), _GMX_FORM)
    if layout == "gaf":
        return gaf_entries(source, named_columns)
    if layout == "table":
        return table_entries(source, rows, named_columns, set_separator)
    file_name = Path(source.path).name.removesuffix(".gz")
    return [(Path(file_name).stem, "", listed_genes(source))]


def _gmt_entries(source: Rows, rows: Iterator[Row]) -> Iterator[tuple[int, Entry]]:
    """Yield (line number, entry) for each set of a GMT file.

    Comments of two cells, which `source` lets through, and a header are skipped and recorded in `source`. A header
    without a usual heading of genes could be a set, and so gets a warning. A line without any separator raises
    `FileInputError`.
    """
    for index, row in enumerate(rows):
        name = row.cells[0]
        description = row.cells[1] if len(row.cells) > 1 else ""
        gene_cells = row.cells[2:]
        if is_comment(name) and not gene_cells:
            source.comments.append(name[:EXCERPT_LENGTH])
        elif not row.has_separator:
            raise FileInputError(f"{source.path}, line {row.line}: the set has no genes. {_GMT_FORM}")
        elif index == 0 and is_gmt_header(source, row.cells):
            message = f"{source.path}, line {row.line}: skipped as a header. If {name!r} is a set, move it down."
            if has_gene_heading(gene_cells):
                source.notes.append(message)
            else:
                source.warnings.append(WarningText(ReadingWarning, message))
        else:
            yield row.line, (name, description, list(filter(None, gene_cells)))


def _gmx_entries(source: Rows, rows: Iterator[Row]) -> Iterator[tuple[int, Entry]]:
    """Yield (line number, entry) for each column of a GMX file that holds anything.

    The line number is always that of the first row, which names the sets. A longer row raises `FileInputError`.
    """
    header = next(rows)
    names = header.cells
    check_limit(source.path, len(names), MAX_SETS, "sets")

    # The descriptions are on the line after the names. If all are empty, that line gives no row, and the second row
    # holds genes. So they are found by their line number, allowing for files that have a blank line after each row.
    line_spacing = min((below.line - above.line for above, below in pairwise(source.preview)), default=1)
    description_line = header.line + line_spacing

    descriptions = [""] * len(names)
    gene_columns: list[list[str]] = [[] for _ in names]
    member_count = 0
    for row in rows:
        if len(row.cells) > len(names):
            message = f"{source.path}, line {row.line}: the row goes past the names on line {header.line}. {_GMX_FORM}"
            raise FileInputError(message)
        if row.line == description_line:
            descriptions[: len(row.cells)] = row.cells
            continue
        for genes, cell in zip(gene_columns, row.cells, strict=False):
            if cell:
                genes.append(sys.intern(cell))
                member_count += 1
        check_limit(source.path, member_count, MAX_MEMBERS, "genes in all sets")

    for name, description, genes in zip(names, descriptions, gene_columns, strict=True):
        if name or description or genes:
            yield header.line, (name, description, genes)


def _each_set_once(source: Rows, numbered_entries: Iterable[tuple[int, Entry]], form: str) -> Iterator[Entry]:
    """Yield the first entry of each set, and refuse a set that has no name or appears again with other genes.

    `numbered_entries` are pairs of a line number and an entry. `form` is a sentence on the layout, which ends an
    error's message. A set that appears again with the same genes adds a note to `source`.
    """
    gene_hash_by_name: dict[str, int] = {}
    repeated = []
    for line, (name, description, genes) in numbered_entries:
        if not name:
            raise FileInputError(f"{source.path}, line {line}: the set has no name. {form}")
        gene_hash = hash(frozenset(genes))
        if name not in gene_hash_by_name:
            gene_hash_by_name[name] = gene_hash
            yield name, description, genes
        elif gene_hash_by_name[name] == gene_hash:
            repeated.append(name)
        else:
            message = (
                f"{source.path}, line {line}: the set {name!r} appears again with other genes. "
                f"Give every set its own name, or head a table's columns 'set' and 'gene'. {form}"
            )
            raise FileInputError(message)
    if repeated:
        source.notes.append(f"{source.path}: sets that appear again count once: {listing(repeated, most=3)}.")


def _add_entries(collection: GeneSets, path: FilePath, entries: Iterable[Entry], *, may_have_weights: bool) -> None:
    """Fill `collection` with the entries, appending the genes of each to the set of its name.

    A weight after a gene, as in "MX1,1.0", is cut off with a note, if the layout `may_have_weights`. A set's first
    entry gives its description.
    """
    weighted_sets: dict[str, None] = {}  # Serves as a set that keeps its order.
    member_count = 0
    for name, description, cells in entries:
        if name not in collection:
            check_limit(path, len(collection) + 1, MAX_SETS, "sets")
            collection[name] = []
            collection.descriptions[name] = description
        member_count += len(cells)
        check_limit(path, member_count, MAX_MEMBERS, "genes in all sets")
        genes = [_without_weight(cell) if may_have_weights and "," in cell else cell for cell in cells]
        if genes != cells:
            weighted_sets[name] = None
        # Once interned, a gene's name is held in memory once, however many sets it is in.
        collection[name] += map(sys.intern, filter(None, genes))
    if weighted_sets:
        note = f"{path}: the weights after the genes were ignored in {listing(weighted_sets, most=3)}."
        collection.notes.append(note)


def _tidy_and_check(collection: GeneSets, path: FilePath) -> None:
    """Leave each gene once in its set, refuse a collection without genes, and note or warn of what looks misread."""
    with_repeats = []
    for name, genes in collection.items():
        distinct = dict.fromkeys(genes)
        if len(distinct) < len(genes):
            with_repeats.append(name)
            genes[:] = distinct
    all_genes = dict.fromkeys(collection.members())
    if not all_genes:
        message = f"{path}: read as {collection.layout}, no set has any genes. Check the file and its `layout`."
        raise FileInputError(message)

    is_gaf_file = collection.layout == "gaf"  # It has a row for each piece of evidence, and one gene in each row.
    if with_repeats and not is_gaf_file:
        collection.notes.append(f"{path}: repeated genes count once in {listing(with_repeats, most=3)}.")
    empty = [name for name, genes in collection.items() if not genes]
    if empty:
        collection.notes.append(f"{path}: there are no genes in {listing(empty, most=3)}.")

    if collection.layout != "table":  # A table's descriptions are found by their heading, not by their position.
        collection.warnings += _description_warnings(path, collection.descriptions, all_genes)
    if not is_gaf_file:
        collection.warnings += _joined_gene_warnings(path, all_genes)
    collection.warnings += date_warnings(path, all_genes) + rounded_id_warnings(path, all_genes)


def _without_weight(cell: str) -> str:
    """Cut the weight from a gene. An ID that a spreadsheet made "1,01E+08" has none, and must not become the gene 1."""
    return cell if SCIENTIFIC.fullmatch(cell) else _WEIGHT.sub("", cell)


def _description_warnings(path: FilePath, descriptions: dict[str, str], genes: Collection[str]) -> list[WarningText]:
    """Warn of descriptions that look like genes: in a file without descriptions, each set's first gene is read as one.

    `descriptions` are by the name of their set, and `genes` are those of all sets. There is at most one warning.
    """
    uses = Counter(descriptions.values())
    suspect_sets = []
    for name, description in descriptions.items():
        if description in ("NA", name):
            continue
        # A word that several sets share, such as the name of their database, is no gene unless some set has it.
        is_spelt_as_gene = uses[description] == 1 and _SYMBOL.fullmatch(description) is not None
        if description in genes or is_spelt_as_gene:
            suspect_sets.append(name)
    if not suspect_sets:
        return []
    message = (
        f"{path}: what follows the name was read as the description, though it looks like a gene, in "
        f"{listing(suspect_sets, most=3)}. If it is one, put a description before it."
    )
    return [WarningText(ReadingWarning, message)]


def _joined_gene_warnings(path: FilePath, genes: Iterable[str]) -> list[WarningText]:
    """Warn of the first name that looks like several genes in one cell."""
    for gene in genes:
        if _SEVERAL_GENES.search(gene):
            message = f"{path}: {gene[:EXCERPT_LENGTH]!r} was read as one gene. Give each gene a cell of its own."
            return [WarningText(ReadingWarning, message)]
    return []
