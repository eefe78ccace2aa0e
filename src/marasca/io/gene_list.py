"""Reading a list of genes, as people type, paste or export it.

A row is *prose* if it reads like a title or a remark, such as "My top genes". Its words must not be taken for genes,
since "set", "impact" and "was" all are symbols.

`source` is the open file. It yields its rows, without blank lines and comments, and gathers the `notes`, `warnings` and
skipped `comments` that are reported to the user. A `Row` has the number of its `line`, its trimmed `cells` (at least
one), and its text as `written`. The *known* genes are those that the caller expects, such as the tested ones.
"""

import re
from collections.abc import Collection, Iterable
from itertools import takewhile
from typing import NamedTuple

from marasca.errors import FileInputError, ReadingWarning, WarningText, listing
from marasca.io.genes.id_column import Column, choose_gene_column
from marasca.io.genes.identifiers import GENE_HEADING, date_warnings
from marasca.io.sets.set_rows import HEADER_ROWS, Row, Rows, open_rows
from marasca.io.tables.cells import EXCERPT_LENGTH, are_row_numbers, is_number
from marasca.io.text import FilePath

# The limit on the rows of a list, which is also that on the genes of a matrix.
MAX_ROWS = 2_000_000

# Whether a row is a header is judged from so many rows below it. They are few, as remarks may follow a short table.
_ROWS_BELOW_HEADER = 3

# The genes are looked for in so many first columns, which keeps a wide table quick.
_COLUMNS_LOOKED_AT = 100

# Two rows may have the same length by chance. So many or more suggest a table.
_FEWEST_ROWS_OF_TABLE = 3

# What R writes above a bare vector.
_R_VECTOR_HEADING = "x"

_BETWEEN_GENES = re.compile(r"[\s,;]+")

# A word that gives prose away: one in lower case, one that ends in a colon, or "Genes" or "List".
_PROSE_WORD = re.compile(r"\(?[a-z]{2,}[).:]?|.+:|Genes?|List|GENES|LIST")

# How MSigDB starts a set's description, and how a CSV file tells Excel its separator.
_PROSE_OPENINGS = (">", "sep=")

# The start of an R vector or a Python list.
_CODE_OPENING = re.compile(
    r"(?:[\w.]+ ?(?:<-|=) ?)?"  # Perhaps an assignment,
    r"(?:c?\((?!\w+\)\w)"  # and then "c(" or "(", but not the fly's gene c(3)G,
    r"|(?:[\w.]+\()?[\[{](?!\d+\] ))"  # or "[", "{" or "Index([", but not R's printed "[1] ".
)

# The whole of one, with what pandas and NumPy print after it.
_CODE = re.compile(_CODE_OPENING.pattern + r"(?P<items>.*?)[\]})](?:,? ?dtype.*|\)?;?)")

# The start may be spread over so many rows: a name, its arrow and the bracket.
_ROWS_OF_CODE_OPENING = 3

# A name in quotes. A quote inside a word, as in beta'COP, neither opens nor closes one.
_QUOTED_NAME = r"""(?<![^\s,;(\[{=:])(?P<quoted>"[^"]*"|'[^']*')(?![^\s,;)\]}#])"""

# Each of these matches a quoted name first, so that nothing inside one is taken for a comment, a gap or a word.
# A "#" that goes on from a name, as in "clone#2", starts no comment.
_QUOTED_OR_COMMENT = re.compile(_QUOTED_NAME + r"""|(?<![^\s,;()\[\]{}"'])(?P<comment>#.*)""")
_QUOTED_OR_GAP = re.compile(_QUOTED_NAME + r"|[\s,;]+")
_QUOTED_OR_WORD = re.compile(_QUOTED_NAME + r"|\S+")

# A word in single quotes, which is group 1, or the "[1]" with which R starts each line that it prints.
_QUOTED_OR_INDEX = re.compile(r"^'(.*)'$|^\[\d+\]$")

# The apostrophe that result tables put before text that a spreadsheet would take for a formula.
_FORMULA_GUARD = re.compile(r"^'(?=[-=+@])")


class GeneList(list[str]):
    """Genes in their order, each once, with `notes` on what was skipped or merged and `warnings`."""

    def __init__(self, genes: Iterable[str], notes: list[str], warnings: list[WarningText]) -> None:
        super().__init__(genes)
        self.notes = notes
        self.warnings = warnings


class _Body(NamedTuple):
    """The rows that hold genes, and the titles and remarks around them."""

    rows: list[Row]
    skipped: list[Row]


class _Code(NamedTuple):
    """Code as one line, with a single space for each gap between its words, and the start of each of its comments."""

    text: str
    comments: list[str]


def read_gene_list(path: FilePath, known: Collection[str] = ()) -> GeneList:
    """Read genes in their order, each once.

    They stand one to a line, or several to a line between tabs, commas, semicolons or spaces, or in R or Python
    code, or in a table. Comments and titles are skipped. `known` holds the genes to expect, such as those that were
    tested. It helps to choose a table's column.
    """
    notes: list[str] = []
    with open_rows(path, notes) as source:
        genes = listed_genes(source, known)
    return GeneList(genes, notes, source.warnings + date_warnings(path, genes))


def listed_genes(source: Rows, known: Collection[str] = ()) -> list[str]:
    """Read the distinct genes of a list from an open file, and add to its notes and warnings.

    Raises `FileInputError` if the file has no genes or too many rows, or if its genes cannot be told from other cells.
    """
    path = source.path
    rows = []
    for row in source:
        rows.append(row)
        if len(rows) > MAX_ROWS:
            raise FileInputError(f"{path}: more than the limit of {MAX_ROWS:,} rows. Keep only the genes of interest.")

    genes, skipped_rows = _find_genes(source, rows, known)
    if not genes:
        raise FileInputError(f"{path}: there are no genes in the file. Write one on each line.")
    distinct = list(dict.fromkeys(_FORMULA_GUARD.sub("", gene) for gene in genes))

    skipped = source.comments + [row.excerpt() for row in skipped_rows]
    if skipped:
        source.notes.append(f"{path}: skipped as titles or comments {listing(skipped, most=3)}.")
    repeats = len(genes) - len(distinct)
    if repeats:
        source.notes.append(f"{path}: repeated genes count once, which merged {repeats:,} of the {len(genes):,} names.")
    return distinct


def _find_genes(source: Rows, rows: list[Row], known: Collection[str]) -> tuple[list[str], list[Row]]:
    """Try each form that a list may have. Give its genes, which may repeat, and the rows that were skipped as prose.

    The forms, in order: R or Python code, known names with a "|" in them, words without a header, and a table or column
    under a header.
    """
    titles = list(takewhile(_is_prose_and_not_code, rows))
    below_titles = rows[len(titles) :]

    genes_in_code = _read_code(source, below_titles)
    if genes_in_code is not None:
        return genes_in_code, titles

    # Names such as "ENSG01|MX1" look like two columns, but stay whole if they are known in that form.
    if source.separator == "|" and any("|".join(row.cells) in known for row in rows):
        return ["|".join(row.cells) for row in below_titles], titles

    header_index = _find_header(rows, is_spaced=source.separator == " ")
    if header_index is None:
        body = _without_outer_prose(rows)
        return _every_word_as_gene(source, body.rows), body.skipped

    _warn_of_genes_above_header(source, rows[:header_index], rows[header_index], known)
    headings = _headings(rows[header_index])
    below_header = rows[header_index + 1 :]
    body = _without_outer_prose(below_header) if len(headings) == 1 else _without_closing_remarks(below_header)
    return _genes_under_header(source, headings, body.rows, known), rows[:header_index] + body.skipped


def _read_code(source: Rows, rows: list[Row]) -> list[str] | None:
    """Give the genes of a list in R or Python code, such as `c("MX1", "OAS1")`, or None if the rows are not such code.

    `rows` are those below any titles. If they are code, its comments are recorded in `source.comments`.
    """
    start = _split_off_comments([" ".join(row.cells) for row in rows[:_ROWS_OF_CODE_OPENING]])
    if not _CODE_OPENING.match(start.text):
        return None

    # Cells have lost their quotes, so the lines are read as written. One that passed for a comment may be `"#7",`.
    if not source.tabbed:  # It is a text file, and not a workbook or Parquet.
        later_comments = [(number, line) for number, line in source.comment_lines if number > rows[0].line]
        lines = sorted([(row.line, row.written) for row in rows] + later_comments)
        code = _split_off_comments([line for _, written in lines for line in written.split("\n")])
        genes = _genes_in_code(code.text, source.separator)
        if genes is not None:
            first_later = len(source.comments) - len(later_comments)
            source.comments[first_later:] = code.comments
            return genes

    # A spreadsheet puts quotes of its own around code, which is then in the cells.
    code = _split_off_comments([" ".join(row.cells) for row in rows])
    genes = _genes_in_code(code.text, source.separator)
    if genes is not None:
        source.comments += code.comments
    return genes


def _split_off_comments(lines: list[str]) -> _Code:
    """Join lines of code, and set apart the comments at their ends."""
    bare_lines = []
    comments = []
    for line in lines:
        end = len(line)
        for match in _QUOTED_OR_COMMENT.finditer(line):
            if match["comment"]:
                comments.append(match["comment"].strip()[:EXCERPT_LENGTH])
                end = match.start()
        bare_lines.append(line[:end])
    text = _QUOTED_OR_GAP.sub(lambda match: match["quoted"] or " ", " ".join(bare_lines))
    return _Code(text.strip(), comments)


def _genes_in_code(text: str, separator: str) -> list[str] | None:
    """Give the names between the brackets, each quoted one whole. Give None if the text is not a list in code.

    `text` is the code as one line, without comments. Names without quotes are also split at the file's `separator`.
    """
    code = _CODE.fullmatch(text)
    if not code:
        return None
    genes = []
    for match in _QUOTED_OR_WORD.finditer(code["items"]):
        if match["quoted"]:
            genes.append(match["quoted"][1:-1].strip())
        else:
            genes += _words(match[0].split(separator))
    return [gene for gene in genes if gene]


def _warn_of_genes_above_header(source: Rows, above: list[Row], header: Row, known: Collection[str]) -> None:
    """Add a warning to `source` if rows above the header may be genes: a single word, or words with a `known` gene."""
    names = []
    for row in above:
        words = _words(row.cells)
        is_single_name = len(words) == 1 and not words[0].endswith(":")
        if not _is_prose(row) and (is_single_name or any(word in known for word in words)):
            names += words
    if names:
        message = (
            f"{source.path}: line {header.line} was read as the header, so these names above it were left out: "
            f"{listing(names)}. If they are genes, move the header to the top."
        )
        source.warnings.append(WarningText(ReadingWarning, message))


def _words(cells: list[str]) -> list[str]:
    """Split cells into words, at spaces, commas and semicolons. Quotes and R's printed indices are left out."""
    words = []
    for cell in cells:
        for part in _BETWEEN_GENES.split(cell):
            word = _QUOTED_OR_INDEX.sub(r"\1", part.strip('"'))
            if word:
                words.append(word)
    return words


def _is_prose(row: Row) -> bool:
    """Tell whether a row reads like a title or a remark. A single word does not, as it may be a gene."""
    if row.cells[0].startswith(_PROSE_OPENINGS):
        return True
    words = _words(row.cells)
    return len(words) > 1 and any(map(_PROSE_WORD.fullmatch, words))


def _is_prose_and_not_code(row: Row) -> bool:
    """Tell whether a row is prose, and not a start of code that reads like it, such as `picked <- c(`."""
    return _is_prose(row) and not _CODE_OPENING.match(" ".join(row.cells))


def _is_one_column(rows: list[Row]) -> bool:
    return not any(row.has_separator for row in rows)


def _headings(row: Row) -> list[str]:
    """Give a row's cells as headings. "Gene symbol" is one heading, even in a file whose separator is the space."""
    if len(row.cells) == 2:
        joined = " ".join(row.cells)
        if GENE_HEADING.fullmatch(joined):
            return [joined]
    return row.cells


def _find_header(rows: list[Row], *, is_spaced: bool) -> int | None:
    """Give the index of the header among `rows`, or None if there is none. `is_spaced` says that spaces part the cells.

    The header is the first of the top rows that has a usual heading of genes, such as "symbol", and is not a title like
    "my top genes". With only prose above it, a row also counts if its first cell is empty above row names, or if it is
    R's lone "x". Failing these, the first row is the header if it is one cell shorter than the rows of a table with
    numbers below it.
    """
    for index, row in enumerate(rows[:HEADER_ROWS]):
        headings = _headings(row)
        below = rows[index + 1 : index + 1 + _ROWS_BELOW_HEADER]
        if any(map(GENE_HEADING.fullmatch, headings)):
            # Split on spaces, a title such as "my top genes" holds a heading, but has no table under it.
            may_be_title = len(headings) > 1 and _is_prose(row)
            if not (may_be_title and _are_only_genes(below, header_width=len(headings), is_spaced=is_spaced)):
                return index
        elif all(map(_is_prose, rows[:index])):
            # Both R and pandas leave the corner above the row names empty.
            has_empty_corner = not headings[0] and any(later.cells[0] for later in below)
            if has_empty_corner or headings == [_R_VECTOR_HEADING]:
                return index
    return 0 if _starts_with_short_header(rows) else None


def _are_only_genes(rows: list[Row], *, header_width: int, is_spaced: bool) -> bool:
    """Tell whether rows hold only genes, rather than the table that a header of so many cells would call for.

    Between spaces and without numbers, they do if there is just one row, or if a row is not as wide as the header.
    Otherwise they do if there are several rows and none has a separator.
    """
    has_numbers = any(is_number(cell) for row in rows for cell in row.cells)
    if is_spaced and not has_numbers:
        return len(rows) == 1 or any(len(row.cells) != header_width for row in rows)
    return len(rows) > 1 and _is_one_column(rows)


def _starts_with_short_header(rows: list[Row]) -> bool:
    """Tell whether the first row heads all but the row names of a table with numbers, as R's write.table has it."""
    if len(rows) < 2:
        return False
    headings = rows[0].cells
    if len(headings) < 2 or any(map(is_number, headings)):
        return False
    below = rows[1 : 1 + _ROWS_BELOW_HEADER]
    return all(len(row.cells) == len(headings) + 1 and any(map(is_number, row.cells[1:])) for row in below)


def _without_closing_remarks(rows: list[Row]) -> _Body:
    """Set apart the remarks under a table: its last rows, as far as each is one cell of prose."""
    end = len(rows)
    while end > 0 and len(rows[end - 1].cells) == 1 and _is_prose(rows[end - 1]):
        end -= 1
    return _Body(rows=rows[:end], skipped=rows[end:])


def _without_outer_prose(rows: list[Row]) -> _Body:
    """Set apart the prose above and below the genes. Prose between them stays."""
    plain_indices = [index for index, row in enumerate(rows) if not _is_prose(row)]
    lower_case_count = sum(rows[index].cells[-1].islower() for index in plain_indices)
    # Where the symbols themselves are in lower case, or every row reads like prose, the two cannot be told apart.
    if 2 * lower_case_count >= len(plain_indices):
        return _Body(rows=rows, skipped=[])

    start = plain_indices[0]
    end = plain_indices[-1] + 1
    if len(rows) > 2 and rows[1].cells[0].startswith(">"):
        start = 2  # MSigDB puts the set's name first, and then its description after ">".
    elif _is_title_with_number(rows[start], below=rows[start + 1 :]):
        start += 1
    return _Body(rows=rows[start:end], skipped=rows[:start] + rows[end:])


def _is_title_with_number(row: Row, below: list[Row]) -> bool:
    """Tell whether a row is a title such as "Top 20": a word and later a number, above several rows of one cell."""
    if len(below) < 2 or not _is_one_column(below):
        return False
    words = _words(row.cells)
    return any(map(is_number, words[1:])) and not is_number(words[0])


def _genes_under_header(source: Rows, headings: list[str], rows: list[Row], known: Collection[str]) -> list[str]:
    """Give the genes in the rows below a header. Of several columns, the one that names the genes is chosen.

    Genes may repeat, and empty cells are left out. A note on what was read is added to `source`.
    """
    if _lacks_heading_of_row_names(headings, rows):
        headings = ["", *headings]
    if len(headings) == 1 or not rows:
        source.notes.append(f"{source.path}: {headings[0]!r} was read as a heading.")
        return _every_word_as_gene(source, rows)

    columns = _table_columns(source.path, headings, rows)
    # Beside an unheaded index, a lone column is the vector that was written: R heads it "x", and pandas anything.
    if len(headings) == 2 and not headings[0]:
        vector = columns[1]
        if vector.heading == _R_VECTOR_HEADING or not (vector.is_numeric or vector.is_descriptive):
            vector.is_headed = True  # It is then preferred, as if it were headed "gene".

    place = choose_gene_column(source.path, columns, known, kind="list", warnings=source.warnings)
    origin = repr(headings[place]) if headings[place] else "the row names"
    source.notes.append(f"{source.path}: took the genes from {origin}, in every row of the table.")
    return [cell for cell in columns[place].cells if cell]


def _lacks_heading_of_row_names(headings: list[str], rows: list[Row]) -> bool:
    """Tell whether half or more of the rows have one cell more than the header, as R's write.table leaves them.

    Under a single heading the extra cell must be a row number, since it could also be a second gene on the line.
    """
    if not headings[0] or not rows:
        return False
    longer_count = sum(len(row.cells) == len(headings) + 1 for row in rows)
    if 2 * longer_count < len(rows):
        return False
    return len(headings) > 1 or all(row.cells[0].isdigit() for row in rows)


def _table_columns(path: FilePath, headings: list[str], rows: list[Row]) -> dict[int, Column]:
    """Give a table's first columns, by their positions from 0. Short rows are padded with empty cells.

    Raises `FileInputError` for a row that has no separator, or more cells than the header.
    """
    width = len(headings)
    padded_rows = []
    for row in rows:
        if not row.has_separator or len(row.cells) > width:
            message = (
                f"{path}, line {row.line}: the row does not have the header's {width} cells. "
                "Complete it, or keep only the genes, one on each line."
            )
            raise FileInputError(message)
        padded_rows.append(row.cells + [""] * (width - len(row.cells)))
    return {
        place: Column(heading, [cells[place] for cells in padded_rows])
        for place, heading in enumerate(headings[:_COLUMNS_LOOKED_AT])
    }


def _every_word_as_gene(source: Rows, rows: list[Row]) -> list[str]:
    """Take every word of the rows for a gene. Refuse them, or warn, if they look like a table or hold prose.

    One word to a row always passes. Otherwise `FileInputError` is raised for numbers (unless all words are whole
    numbers, as Entrez IDs are), for prose, and for row numbers. Three or more rows of equal length only add a warning
    to `source`.
    """
    words_by_row = [_words(row.cells) for row in rows]
    genes = [gene for words in words_by_row for gene in words]
    if all(len(words) <= 1 for words in words_by_row):
        return genes

    path = source.path
    remedy = "Head the column of genes 'gene', or keep only the genes, one on each line."
    numbers = [gene for gene in genes if is_number(gene)]
    are_all_entrez_ids = len(numbers) == len(genes) and all(map(str.isdigit, numbers))
    if numbers and not are_all_entrez_ids:
        message = f"{path}: numbers such as {numbers[0]!r} stand beside the genes, so this may be a table. {remedy}"
        raise FileInputError(message)

    if not all(gene.islower() for gene in genes):  # Symbols in lower case read like prose.
        for row in rows:
            if _is_prose(row):
                message = f"{path}, line {row.line}: {row.excerpt()!r} seems to hold words as well as genes. {remedy}"
                raise FileInputError(message)

    first_words = [words[0] for words in words_by_row if words]
    if len(rows) > 1 and are_row_numbers(first_words):
        raise FileInputError(f"{path}: its lines start with row numbers, which would pass for Entrez IDs. {remedy}")

    row_lengths = {len(row.cells) for row in rows}
    if len(rows) >= _FEWEST_ROWS_OF_TABLE and len(row_lengths) == 1:
        message = f"{path}: this may be a table, but every cell was read as a gene. {remedy}"
        source.warnings.append(WarningText(ReadingWarning, message))
    return genes
