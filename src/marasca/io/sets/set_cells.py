"""Reading the cells of a table's column of sets, each of which may name one set, several or none.

A set's own name may hold a comma or a semicolon. So a cell is divided only if the option `set_separator` says where, if
it holds nothing but accessions such as "GO:0006915", or if its column is shown to hold lists. Any other cell is one
name, and gets a warning if it may be a list.

A *part* is what stands between two separators. A part *moves* if it starts one cell and comes later in another, as the
terms of lists do. The parts of names such as "liver; up" and "kidney; up" keep their positions.
"""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise

from marasca.errors import ReadingWarning, WarningText
from marasca.io.tables.cells import EXCERPT_LENGTH
from marasca.missing_values import MISSING

# The value of `set_separator` that keeps every cell whole.
NO_SEPARATOR = "none"

# What annotation tools write for a gene without a term.
_NO_SET = MISSING | {"-", "--", "---", "."}

# The accessions of ontologies (GO:0006915, ko:K00844), KEGG, Reactome, WikiPathways, InterPro and Pfam.
_ACCESSION = re.compile(
    r"[A-Za-z]+:[A-Za-z]{0,4}\d{5,}|(?:map|ko|hsa|mmu|K)\d{5}|R-[A-Z]{3}-\d+|WP\d+|IPR\d{6}|PF\d{5}", re.ASCII
)
_BETWEEN_ACCESSIONS = re.compile(r"[\s,;|/]+")

# Separators that few names hold. Commas are in thousands of GO's and KEGG's names, so they never divide words unasked.
_LIST_SEPARATORS = ("///", ";", "|")

# A table of lists gives each gene one cell. A few genes may have another, as where two probes share a symbol.
_MOST_CELLS_PER_GENE = 1.1

# A semicolon or a bar in more than this share of the distinct cells is more than the odd name such as "t(9;22)".
_COMMON_SHARE = 0.25

# Where each set is named only above its block of genes, at least this share of the names is new.
_NEW_NAMES_SHARE = 0.75


class SetCells:
    """The way in which the cells of one column are divided into names of sets.

    Args:
        cells: The column's cells in the first rows of the table.
        genes: The cells of the column of genes, in the same rows.
        separator: The option `set_separator`, or None.

    Attributes:
        holds_lists: Whether any of those cells names several sets.
    """

    def __init__(self, cells: Sequence[str], genes: Sequence[str], separator: str | None) -> None:
        self._divided_example: str | None = None
        self._is_told = separator is not None
        self._other_cells = [cell for cell in dict.fromkeys(cells) if cell not in _NO_SET and not accessions_in(cell)]
        self._separator = separator
        if separator is None and _has_one_cell_per_gene(cells, genes):
            shown = (mark for mark in _LIST_SEPARATORS if _are_lists(self._other_cells, mark))
            self._separator = next(shown, None)
        self.holds_lists = any(len(self.names(cell)) > 1 for cell in dict.fromkeys(cells))

    def names(self, cell: str) -> list[str]:
        """List the sets that a cell names. There is none if it is empty, or holds a placeholder such as "-"."""
        if cell in _NO_SET:
            return []
        accessions = [] if self._is_told else accessions_in(cell)
        if accessions:
            names = accessions
        elif self._separator is None or self._separator == NO_SEPARATOR:
            names = [cell]
        else:
            names = _parts(cell, self._separator)
        if len(names) > 1 and self._divided_example is None:
            self._divided_example = cell
        return names

    def notes(self, path: object) -> list[str]:
        """Say that cells were divided, if any was."""
        if self._divided_example is None:
            return []
        note = f"{path}: a cell such as {self._divided_example[:EXCERPT_LENGTH]!r} was read as several sets."
        if not self._is_told:
            note += f" If it is one name, set `set_separator: {NO_SEPARATOR}`."
        return [note]

    def warnings(self, path: object) -> list[WarningText]:
        """Warn if cells that are kept whole may be lists. The option `set_separator` settles that."""
        if self._is_told:
            return []
        whole = [name for cell in self._other_cells for name in self.names(cell)]
        doubt = _doubtful_name(list(dict.fromkeys(whole)))
        if doubt is None:
            return []
        name, separator = doubt
        message = (
            f"{path}: {name[:EXCERPT_LENGTH]!r} was read as the name of one set, but may list several. If it does, "
            f"give what parts them, as in `set_separator: {separator!r}`. If not, set `set_separator: {NO_SEPARATOR}`."
        )
        return [WarningText(ReadingWarning, message)]

    def may_head_blocks(self, cells: Sequence[str], *, is_left_of_genes: bool) -> bool:
        """Tell whether the column's empty `cells` may mean "as above", and not that their genes are in no set.

        People who type a table often name a set only beside its first gene. That takes a name in the first row, and
        shows by two of three signs: names hardly repeat, most have an empty cell below, and they precede the genes.
        """
        if all(cells) or not cells[0]:
            return False
        mentions = [name for cell in cells for name in self.names(cell)]
        names_are_new = len(set(mentions)) >= _NEW_NAMES_SHARE * len(mentions)
        above_empty_count = sum(bool(cell) and not below for cell, below in pairwise(cells))
        most_are_above_empty = 2 * above_empty_count > sum(map(bool, cells))
        return sum([names_are_new, most_are_above_empty, is_left_of_genes]) >= 2


def accessions_in(cell: str) -> list[str]:
    """List the accessions in a cell that holds nothing else. The list is empty for any other cell.

    >>> accessions_in("GO:0006915, GO:0008150;"), accessions_in("GO:0006915, apoptosis")
    (['GO:0006915', 'GO:0008150'], [])
    """
    first = _ACCESSION.match(cell)
    if first is None:
        return []
    if first.end() == len(cell):  # A shortcut, as most tables have one in each of very many rows.
        return [cell]
    parts = list(filter(None, _BETWEEN_ACCESSIONS.split(cell)))
    return parts if all(map(_ACCESSION.fullmatch, parts)) else []


def mostly_accessions(cells: Collection[str]) -> bool:
    """Tell whether most of the cells that name any set hold only accessions."""
    given = [cell for cell in cells if cell not in _NO_SET]
    return 2 * sum(bool(accessions_in(cell)) for cell in given) > len(given)


def seem_to_list_sets(cells: Sequence[str]) -> bool:
    """Tell whether a column seems to give its rows their sets: it holds lists, of accessions or of names that recur."""
    distinct = list(dict.fromkeys(cells))
    if any(len(accessions_in(cell)) > 1 for cell in distinct) and mostly_accessions(distinct):
        return True
    return any(_are_lists(distinct, separator) for separator in (*_LIST_SEPARATORS, ","))


def _parts(cell: str, separator: str) -> list[str]:
    """Divide a cell, and leave out the parts that name no set."""
    parts = map(str.strip, cell.split(separator))
    return [part for part in parts if part not in _NO_SET]


def _has_one_cell_per_gene(cells: Sequence[str], genes: Sequence[str]) -> bool:
    """Tell whether each gene has about one cell of sets, so that only a list could put it in several."""
    pairs = {(gene, cell) for gene, cell in zip(genes, cells, strict=True) if gene not in _NO_SET}
    return len(pairs) <= _MOST_CELLS_PER_GENE * len({gene for gene, _ in pairs})


def _are_lists(cells: list[str], separator: str) -> bool:
    """Tell whether distinct cells are lists: their parts move, and are not always as many, as in "WT|KO", "KO|DKO"."""
    lengths = {len(_parts(cell, separator)) for cell in cells}
    return len(lengths) > 1 and _parts_move(cells, separator)


def _parts_move(cells: list[str], separator: str) -> bool:
    """Tell whether most of the cells that have several parts have one that moves."""
    divided = [parts for parts in (_parts(cell, separator) for cell in cells) if parts]
    moving = {parts[0] for parts in divided} & {part for parts in divided for part in parts[1:]}
    with_several = [parts for parts in divided if len(parts) > 1]
    return 2 * sum(not moving.isdisjoint(parts) for parts in with_several) > len(with_several)


def _doubtful_name(names: list[str]) -> tuple[str, str] | None:
    """Find one of the distinct names that may be a list, and the separator that would divide it. Give None if none may.

    A separator raises doubt if the parts move, or if it stands between accessions. Any but the comma also does if it is
    common among the names.
    """
    for separator in (*_LIST_SEPARATORS, ","):
        holding = [name for name in names if separator in name]
        if not holding:
            continue
        is_common = separator != "," and len(holding) > _COMMON_SHARE * len(names)
        if is_common or _parts_move(names, separator):
            return holding[0], separator
        for name in holding:
            parts_with_accession = list(filter(_ACCESSION.search, name.split(separator)))
            if len(parts_with_accession) > 1:
                return name, separator
    return None
