"""Gene sets as a table with a row for each member. The cells tell its columns apart, and a heading breaks a tie.

Telling the layout of a file of gene sets from its first rows.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count, filterfalse, islice, pairwise, product
from pathlib import Path

from marasca.errors import FileInputError, ReadingWarning, WarningText, suggestion
from marasca.io.genes.identifiers import GENE_HEADING, SET_NAME
from marasca.io.sets.set_rows import Entry, Row, Rows
from marasca.io.tables.cells import are_row_numbers, bare_heading, is_number

MAX_WIDTH = 100
SYMBOLS = ("IDS", "Ids")
REMEDY = "Name the columns as `sets` and `genes`, head them 'set' and 'gene', or name another `layout`."

# In the form that `bare_heading` gives. The earlier is preferred, and the last may head anything.
_SETS = (
    r"gsname|(?:gene)?sets?(?:name|id)?",
    r"(?:go|kegg|reactome|wp)?(?:term|path(?:way)?|go)s?(?:id|accession)?|gsid|wpid",
    r"(?:term|pathway)name|ont|source|category|module|signature|cell(?:type|name)|cluster|group|from",
)
_GENES = (
    r"(?:gene|hgnc|mgi)?symbols?",
    r"genes?(?:name|id)?",
    r"(?:entrez|ensembl|ncbi)gene(?:id)?|members?",
    rf"target|to|{GENE_HEADING.pattern}",
)
_DESCRIPTIONS = (r"(?:gs|set|term)?description", r"(?:term|pathway|set)?name")
_WORD = re.compile(r"[A-Za-z][a-z]{3}")
_SAMPLED_CELLS = 2**19

Columns = list[tuple[str, ...]]


def headed(names: list[str], patterns: tuple[str, ...] = _GENES) -> int | None:
    """The first place with the best heading. IDS is a gene, and so is SET where GMT has its genes."""
    places = [at for at, name in enumerate(names[:MAX_WIDTH]) if name not in SYMBOLS and (name != "SET" or at < 2)]
    return next((at for form in patterns for at in places if re.fullmatch(form, bare_heading(names[at]))), None)


def headed_pair(names: list[str]) -> tuple[int, int] | None:
    """The places of the sets and the genes, if both have a usual heading."""
    sets, genes = headed(names, _SETS), headed(names)
    if sets is None and headed(names, ("genes|members",)) is not None:
        sets = headed(names, ("name", "id"))
    return None if sets is None or genes is None or len(names) > MAX_WIDTH else (sets, genes)


def is_heading(cell: str, genes: Sequence[str]) -> bool:
    """Whether a cell is a usual heading, or is spelt like a word as next to none of the genes are."""
    rare = (test(cell) and 20 * sum(map(bool, map(test, genes))) < len(genes) for test in (_WORD.match, str.islower))
    return headed([cell]) is not None or any(rare)


def holds_scores(cells: Iterable[str]) -> bool:
    values = set(cells)
    return 2 * sum(is_number(cell) and not cell.isdigit() for cell in values) > len(values)


def table_sets(source: Rows, rows: Iterator[Row]) -> Iterator[Entry]:
    """Yield a set's name, its description and some of its genes, for each row."""
    wanted = {name.lower() for name in source.columns if name and not name.isdecimal()}
    tops = (row for row in source.preview[:10] if wanted & set(map(str.lower, row.cells)) or headed_pair(row.cells))
    header = next(tops, None)
    first = header or next(rows)
    source.comments += [" ".join(row.cells)[:60] for row in source.preview if row.line < first.line]
    body = (row for row in rows if row.line > first.line and row.cells != first.cells)
    sample = list(islice(body, _SAMPLED_CELLS // len(first.cells)))
    # R's write.table puts row numbers before the cells, and no heading above them.
    shift = all(row.cells[0].isdigit() for row in sample) and any(len(row.cells) > len(first.cells) for row in sample)
    names = [""] * (shift and bool(first.cells[0])) + first.cells

    def fitted(row: Row) -> list[str]:
        if not row.parted or not len(row.cells) <= len(names) <= MAX_WIDTH:
            raise FileInputError(
                f"{source.path}, line {row.line}: the row does not have the {len(names)} cells of line {first.line}, "
                f"or they are over {MAX_WIDTH}. Complete it, and quote cells that hold the separator."
            )
        return row.cells + [""] * (len(names) - len(row.cells))

    columns = list(zip(*map(fitted, sample or [first]), strict=True))
    sets, genes, is_sure = _choose(source, names, columns)
    recurs = any(names[place] in columns[place] for place in (sets, genes))
    is_numbered = not names[0] or len({name.rstrip("0123456789") for name in names}) == 1  # as in V1, V2
    is_data = not header and (recurs or not (is_numbered or is_heading(names[genes], columns[genes])))
    # Where the last column may number the rows, that may be the one without a heading.
    is_mirrored = shift and columns[-1][0].isdigit() and are_row_numbers(columns[-1]) >= are_row_numbers(columns[0])
    (source.notes if is_sure and (header or recurs) and not is_mirrored else source.warnings).append(
        WarningText(
            ReadingWarning,
            f"{source.path}: took the sets from the column of {names[sets]!r} and the genes from that of "
            f"{names[genes]!r}, and line {first.line} for {'a member' if is_data else 'the header'}. If that is wrong: "
            f"{REMEDY}",
        )
    )
    about = headed(["" if is_data or at in (sets, genes) else name for at, name in enumerate(names)], _DESCRIPTIONS)
    for row in chain([first] * is_data, sample, body):
        if not (cells := fitted(row))[sets]:
            raise FileInputError(f"{source.path}, line {row.line}: the set has no name. Repeat it in every row.")
        yield cells[sets], "" if about is None else cells[about], re.findall(r"[^\s,;]+", cells[genes])


def _choose(source: Rows, names: list[str], columns: Columns) -> tuple[int, int, bool]:
    """The places of the sets and the genes, and whether that is more than a guess."""
    sets, genes = (_position(source, names, name) if name else None for name in source.columns)
    free = ["" if place in (sets, genes) else name for place, name in enumerate(names)]
    sets = headed(free, _SETS[:-1]) if sets is None else sets
    genes = headed(free, _GENES[:-1]) if genes is None else genes
    if sets is not None and genes is not None and sets != genes:
        return sets, genes, True
    pairs = _readings(source, columns, sets, genes)
    if (usual := headed_pair(free)) and (usual in pairs or not pairs):
        return *usual, len(pairs) == 1 or len(names) == 2 or "," in "".join(columns[usual[1]])
    pairs = [pair for pair in pairs if len(set(columns[pair[0]])) > 1] or pairs
    # A set's code and its title group the rows alike.
    groupings = {(tuple(map(dict[str, int]().setdefault, columns[left], count())), right) for left, right in pairs}
    if len(groupings) != 1:
        raise FileInputError(f"{source.path}: it is unclear which of its {len(names)} columns hold the sets. {REMEDY}")
    return *pairs[0], len(names) == 2


def _position(source: Rows, names: list[str], name: str) -> int:
    places = [at for at, own in enumerate(names) if name.lower() == (str(at + 1) if name.isdecimal() else own.lower())]
    if len(places) != 1:
        raise FileInputError(f"{source.path}: there is no single column {name!r}. {suggestion(name, names)}")
    return places[0]


def _readings(source: Rows, columns: Columns, sets: int | None, genes: int | None) -> list[tuple[int, int]]:
    """Each choice that the cells allow, given what is known. Sets look like names, or are far fewer than genes."""
    values, length = [set(cells) - {""} for cells in columns], len(columns[0])
    counted = [len(columns) > 2 and len(set(cells)) == length and are_row_numbers(cells) for cells in columns]
    usable = [place for place, own in enumerate(values) if own and not counted[place] and not holds_scores(own)]
    if len(usable) < 2 and sets is None:
        raise FileInputError(f"{source.path}: beside the names it holds scores or nothing, not sets. {REMEDY}")
    named = [2 * sum(bool(SET_NAME.search(cell.replace(", ", ","))) for cell in own) > len(own) for own in values]

    def fits(left: int, right: int) -> bool:
        if len(usable) == 2 and (sets, genes) != (None, None):
            return True
        if len(usable) > 2 and len(set(zip(columns[left], columns[right], strict=True))) <= len(values[left]) < length:
            return False
        return named[left] if named[left] != named[right] else 1.5 * len(values[left]) <= len(values[right])

    choices = product(*(usable if known is None else [known] for known in (sets, genes)))
    return [(left, right) for left, right in choices if left != right and fits(left, right)]


_NO_DESCRIPTION = re.compile(r"|n/?a|none|null|[-.]", re.IGNORECASE)


def recognise(source: Rows, body: list[Row]) -> str:
    """`body` is the preview without its titles. The file's name decides only what its content leaves open."""
    rows = [row.cells for row in body]
    named = Path(Path(source.path).name.lower().removesuffix(".gz")).suffix[1:]
    # GMT may have a header too, but its rows go past it.
    is_gmt = named == "gmt" or (headed(rows[0][2:3]) is not None and _outgrows(rows))
    if any(headed_pair(row.cells) and (not is_gmt or len(row.cells) == 2) for row in source.preview[:10]):
        return "table"
    heads_genes = headed(rows[0]) is not None and not is_gmt
    if named not in ("gmt", "gmx") and len(rows) > 4 and (repeating := _repeating(rows)):
        first, *others = _columns(rows[1:], len(rows[0]))
        is_list = heads_genes and any(map(holds_scores, others))
        if not is_list and (heads_genes or 0 in repeating or not _described(first) or not others[1:]):
            return "table"
        source.warnings.append(
            WarningText(
                ReadingWarning,
                f"{source.path}: not read as a table, though column {repeating[0] + 1} repeats. {REMEDY}",
            )
        )
    # Where GMX's first column is much the longest, most of its rows have one cell too.
    opens_wide = len(rows) > 1 and min(map(len, rows[:2])) > 1 and source.separator != " "
    if 2 * sum(len(cells) > 1 for cells in rows) <= len(rows) and not opens_wide and named != "gmx":
        return "gmt" if named == "gmt" and source.separator == "\t" and rows and len(rows[0]) > 2 else "list"
    if max(map(len, rows), default=0) <= 2:
        described = len(rows) > 2 and (body[1].line > body[0].line + 1 or (opens_wide and _described(rows[1])))
        repeats = any(len(set(column)) < len(column) for column in _columns(rows[2:], 2))
        if named == "gmx" or (described and not repeats and not _described(_columns(rows[2:], 1)[0])):
            return "gmx"
        return "list" if heads_genes else "table"
    if named != "gmx" and heads_genes:
        return "list"
    if source.separator == " ":
        raise FileInputError(
            f"{source.path}: spaces part its cells, so names, descriptions and genes cannot be told apart. "
            "Part them by tabs, or set `layout: list` if all are the genes of one set."
        )
    if layout := _by_shape(rows, tabbed=source.separator == "\t", named=named):
        return layout
    raise FileInputError(
        f"{source.path}: it is unclear whether each row is a set (GMT), each column is one (GMX), or all are genes. "
        "Name the `layout`: 'gmt', 'gmx', 'table' or 'list'. In GMT and GMX a description follows the set's name."
    )


def is_gmt_header(source: Rows, cells: list[str]) -> bool:
    """Whether the first row has words where the others have genes."""
    genes = [gene for row in source.preview[:50] if row.cells != cells for gene in row.cells[2:200]]
    is_described = len(cells) > 2 and not _NO_DESCRIPTION.fullmatch(cells[1])
    return is_described and all(is_heading(cell, genes) for cell in cells[2:MAX_WIDTH])


def _outgrows(rows: list[list[str]]) -> bool:
    return any(len(cells) > len(rows[0]) and not cells[0].isdigit() for cells in rows)


def _repeating(rows: list[list[str]]) -> list[int]:
    """The columns that repeat their values, in rows of about one length that are not GMT's with empty descriptions."""
    columns = _columns(list(map(list, set(map(tuple, rows)))), min(max(map(len, rows)), MAX_WIDTH + 1))
    told = [list(filterfalse(_NO_DESCRIPTION.fullmatch, cells)) for cells in columns]
    if not any(told[1:2]) or len(told) > MAX_WIDTH or len(set(map(len, rows[1:]))) > (1 if _outgrows(rows) else 3):
        return []
    return [at for at, cells in enumerate(told) if len(set(cells)) < 0.75 * len(cells) and not holds_scores(cells)]


def _columns(rows: list[list[str]], count: int) -> list[list[str]]:
    return [[cells[place] for cells in rows if any(cells[place : place + 1])] for place in range(count)]


def _described(cells: list[str]) -> bool:
    """Whether most of the cells are names or descriptions of sets, and not genes."""
    return 2 * sum(bool(_NO_DESCRIPTION.fullmatch(cell) or SET_NAME.search(cell)) for cell in cells) > len(cells)


def _by_shape(rows: list[list[str]], *, tabbed: bool, named: str) -> str | None:
    # Where GMT has names and descriptions, GMX has genes, and the other way round.
    as_gmt = any(map(_described, _columns(rows[2:], 2)))
    as_gmx = len(rows) > 2 and any(_described([cell for cell in cells[2:] if cell]) for cells in rows[:2])
    if as_gmt != as_gmx:
        return "gmt" if as_gmt else "gmx"
    if named in ("gmt", "gmx"):
        return named
    could_be_gmx = len(rows) > 2 and all(rows[0]) and max(map(len, rows)) == len(rows[0]) and not _resumes(rows[2:])
    could_be_gmt = all(cells[0] and len(cells) > 1 and all(cells[2:]) for cells in rows[2:])
    if could_be_gmx or not could_be_gmt:
        return None if could_be_gmx == could_be_gmt else "gmx"
    # Between commas or semicolons, a few rows of genes are more likely one list.
    return "gmt" if tabbed or any(_described([*cells, ""][1:2]) for cells in rows) else None


def _resumes(rows: list[list[str]]) -> bool:
    """Whether any column goes on below an empty cell."""
    return any(
        len(below) > len(above) or any(cell and not over for over, cell in zip(above, below, strict=False))
        for above, below in pairwise(rows)
    )
