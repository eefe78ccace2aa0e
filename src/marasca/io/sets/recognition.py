"""Telling the layout of a file of gene sets from its first rows."""

import re
from itertools import filterfalse, pairwise
from pathlib import Path

from marasca.errors import InputError
from marasca.io.genes.identifiers import SET_NAME
from marasca.io.sets.member_table import MAX_WIDTH, REMEDY, headed, headed_pair, holds_scores, is_heading
from marasca.io.sets.rows import Row, Rows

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
            f"{source.path}: not read as a table, though column {repeating[0] + 1} repeats. {REMEDY}"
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
        raise InputError(
            f"{source.path}: spaces part its cells, so names, descriptions and genes cannot be told apart. "
            "Part them by tabs, or set `layout: list` if all are the genes of one set."
        )
    if layout := _by_shape(rows, tabbed=source.separator == "\t", named=named):
        return layout
    raise InputError(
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
