"""A list of genes, as people type, paste or export it."""

import re
from collections.abc import Collection, Iterable
from itertools import takewhile

from marasca.errors import FileInputError, ReadingWarning, WarningText, listing
from marasca.io.genes.id_column import Column, choose_genes
from marasca.io.genes.identifiers import GENE_HEADING, date_warnings
from marasca.io.sets.set_rows import Row, Rows, open_rows
from marasca.io.tables.cells import are_row_numbers, is_number
from marasca.io.text import FilePath

MAX_ROWS = 2_000_000

_BETWEEN_GENES = re.compile(r"[\s,;]+")
_WORD = re.compile(r"\(?[a-z]{2,}[).:]?|.+:|Genes?|List|GENES|LIST")
# An R vector or a Python list, but not the fly's c(3)G nor R's printed [1].
_OPENING = r"(?:[\w.]+ ?(?:<-|=) ?)?(?:c?\((?!\w+\)\w)|(?:[\w.]+\()?[\[{](?!\d+\] ))"
_CODE = re.compile(_OPENING + r"(.*?)[\]})](?:,? ?dtype.*|\)?;?)")
_QUOTED_OR_INDEX = re.compile(r"^'(.*)'$|^\[\d+\]$")
_KEPT_FROM_SPREADSHEETS = re.compile(r"^'(?=[-=+@])")


class GeneList(list[str]):
    """Genes in their order, each once, with `notes` on what was skipped or merged and `warnings`."""

    def __init__(self, genes: Iterable[str], notes: list[str], warnings: list[WarningText]) -> None:
        super().__init__(genes)
        self.notes, self.warnings = notes, warnings


def read_gene_list(path: FilePath, known: Collection[str] = ()) -> GeneList:
    """Read genes in their order, each once.

    They stand one to a line, or several to a line between tabs, commas, semicolons or spaces, or in R or Python
    code, or in a table, whose column the `known` genes help to choose. Comments and titles are skipped.
    """
    notes: list[str] = []
    warnings: list[WarningText] = []
    with open_rows(path, notes) as rows:
        genes = listed_genes(rows, warnings, known)
    return GeneList(genes, notes, warnings + date_warnings(path, genes))


def listed_genes(source: Rows, warnings: list[WarningText], known: Collection[str] = ()) -> list[str]:
    """The distinct genes of a list. What was skipped or merged goes to the source's notes."""
    path, rows = source.path, []
    for row in source:
        rows.append(row)
        if len(rows) > MAX_ROWS:
            raise FileInputError(f"{path}: more than the limit of {MAX_ROWS:,} rows. Keep only the genes of interest.")
    skipped = list(takewhile(lambda row: _is_prose(row) and not re.match(_OPENING, " ".join(row.cells)), rows))
    if code := _CODE.fullmatch(" ".join(cell for row in rows[len(skipped) :] for cell in row.cells)):
        genes = _words(Row(1, [code[1]]))
    elif source.separator == "|" and any("|".join(row.cells) in known for row in rows):
        genes = ["|".join(row.cells) for row in rows[len(skipped) :]]
    elif (start := _header(rows, spaced=source.separator == " ")) is None:
        rows, skipped = _without_prose(rows)
        genes = _loose(path, rows, warnings)
    else:
        body, skipped = _without_prose(rows[start + 1 :]) if len(_headings(rows[start])) == 1 else _filled(rows, start)
        genes, skipped = _column(source, _headings(rows[start]), body, warnings, known), rows[:start] + skipped
    if not genes:
        raise FileInputError(f"{path}: there are no genes in the file. Write one on each line.")
    distinct = list(dict.fromkeys(_KEPT_FROM_SPREADSHEETS.sub("", gene) for gene in genes))
    if titles := [*source.comments, *(" ".join(row.cells)[:60] for row in skipped)]:
        source.notes.append(f"{path}: skipped as titles or comments {listing(titles, 3)}.")
    if repeats := len(genes) - len(distinct):
        source.notes.append(f"{path}: repeated genes count once, which merged {repeats:,} of the {len(genes):,} names.")
    return distinct


def _headings(row: Row) -> list[str]:
    """A heading such as "Gene symbol" is one cell, even where spaces part the rest."""
    return [joined] if len(row.cells) == 2 and GENE_HEADING.fullmatch(joined := " ".join(row.cells)) else row.cells


def _header(rows: list[Row], *, spaced: bool) -> int | None:
    for index, row in enumerate(rows[:10]):
        names, below, titled = _headings(row), rows[index + 1 : index + 4], all(map(_is_prose, rows[:index]))
        # Split on spaces, a title such as "my top genes" holds a heading, but has no table under it.
        if any(map(GENE_HEADING.fullmatch, names)):
            if not (len(names) > 1 and _is_prose(row) and _is_bare(below, spaced=spaced, width=len(names))):
                return index
        # R heads a bare vector "x", and both R and pandas leave the corner of a table empty.
        elif titled and (names == ["x"] or (not names[0] and any(row.cells[0] for row in below))):
            return index
    return 0 if _is_short_header(rows) else None


def _is_short_header(rows: list[Row]) -> bool:
    """Whether the first row names all but the row names of a table of numbers, as R's write.table has it."""
    if len(rows) < 2 or len(names := rows[0].cells) < 2 or any(map(is_number, names)):
        return False
    return all(len(row.cells) == len(names) + 1 and any(map(is_number, row.cells[1:])) for row in rows[1:4])


def _is_bare(rows: list[Row], *, spaced: bool, width: int) -> bool:
    """Whether the rows hold only genes, where a header of so many cells would call for a table."""
    if spaced and not any(is_number(cell) for row in rows for cell in row.cells):
        return len(rows) == 1 or any(len(row.cells) != width for row in rows)
    return len(rows) > 1 and _single(rows)


def _single(rows: list[Row]) -> bool:
    return not any(row.parted for row in rows)


def _filled(rows: list[Row], start: int) -> tuple[list[Row], list[Row]]:
    """The rows of a table, and the remarks under it."""
    end = len(rows)
    while end > start + 1 and len(rows[end - 1].cells) == 1 and _is_prose(rows[end - 1]):
        end -= 1
    return rows[start + 1 : end], rows[end:]


def _words(row: Row) -> list[str]:
    parts = (part.strip('"') for cell in row.cells for part in _BETWEEN_GENES.split(cell))
    return [word for part in parts if (word := _QUOTED_OR_INDEX.sub(r"\1", part))]


def _is_prose(row: Row) -> bool:
    words = _words(row)
    return row.cells[0].startswith((">", "sep=")) or (len(words) > 1 and any(map(_WORD.fullmatch, words)))


def _without_prose(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """Set apart the titles. Their words must not be read as genes: "set", "impact" and "was" all are symbols."""
    prose = [_is_prose(row) for row in rows]
    plain = [row for row, wordy in zip(rows, prose, strict=True) if not wordy]
    if 2 * sum(row.cells[-1].islower() for row in plain) >= len(plain):  # the symbols themselves are in lower case
        return rows, []
    first, end = prose.index(False), len(rows) - prose[::-1].index(False)
    # MSigDB puts the set's name first, and then its description after ">".
    if len(rows) > 2 and rows[1].cells[0].startswith(">"):
        first = 2
    elif (
        len(rows) > first + 2 and _single(rows[first + 1 :]) and any(map(is_number, (words := _words(rows[first]))[1:]))
    ):
        first += not is_number(words[0])
    return rows[first:end], rows[:first] + rows[end:]


def _column(
    source: Rows, names: list[str], rows: list[Row], warnings: list[WarningText], known: Collection[str]
) -> list[str]:
    one_short = names[0] and 2 * sum(len(row.cells) == len(names) + 1 for row in rows) >= max(len(rows), 1)
    if one_short and (len(names) > 1 or all(row.cells[0].isdigit() for row in rows)):
        names = ["", *names]
    if len(names) == 1 or not rows:
        source.notes.append(f"{source.path}: {names[0]!r} was read as a heading.")
        return _loose(source.path, rows, warnings)
    if ragged := [row for row in rows if not row.parted or len(row.cells) > len(names)]:
        raise FileInputError(
            f"{source.path}, line {ragged[0].line}: the row does not have the header's {len(names)} cells. "
            "Complete it, or keep only the genes, one on each line."
        )
    cells = [[*row.cells, *[""] * (len(names) - len(row.cells))] for row in rows]
    columns = {place: Column(name, [row[place] for row in cells]) for place, name in enumerate(names[:100])}
    # R heads a bare vector "x", and pandas gives it any name.
    if len(names) == 2 and not names[0] and (names[1] == "x" or not (columns[1].is_numeric or columns[1].describes)):
        columns[1].is_headed = True
    place = choose_genes(source.path, columns, known, "list", warnings)
    heading = repr(names[place]) if names[place] else "the row names"
    source.notes.append(f"{source.path}: took the genes from {heading}, in every row of the table.")
    return list(filter(None, columns[place].cells))


def _loose(path: FilePath, rows: list[Row], warnings: list[WarningText]) -> list[str]:
    lines = [_words(row) for row in rows]
    genes = [gene for words in lines for gene in words]
    remedy = "Head the column of genes 'gene', or keep only the genes, one on each line."
    numbers = [gene for gene in genes if is_number(gene)]
    several = any(len(words) > 1 for words in lines)
    if several and numbers and (len(numbers) < len(genes) or not all(map(str.isdigit, numbers))):
        raise FileInputError(
            f"{path}: numbers such as {numbers[0]!r} stand beside the genes, so this may be a table. {remedy}"
        )
    if several and not all(gene.islower() for gene in genes) and (prose := next(filter(_is_prose, rows), None)):
        text = " ".join(prose.cells)[:60]
        raise FileInputError(f"{path}, line {prose.line}: {text!r} seems to hold words as well as genes. {remedy}")
    if several and len(rows) > 1 and are_row_numbers([words[0] for words in lines if words]):
        raise FileInputError(f"{path}: its lines start with row numbers, which would pass for Entrez IDs. {remedy}")
    if several and len(rows) > 2 and len({len(row.cells) for row in rows}) == 1:
        warnings.append(
            WarningText(ReadingWarning, f"{path}: this may be a table, but every cell was read as a gene. {remedy}")
        )
    return genes
