"""The rows of a matrix or of a table of results: their names, and which of them make one table of genes."""

import re
from collections.abc import Collection, Mapping
from itertools import compress

import numpy as np

from marasca.arrays import Floats
from marasca.design.sheet import spelling
from marasca.errors import FileInputError, ReadingWarning, WarningText, listing, suggestion
from marasca.io.genes.id_column import Column
from marasca.io.genes.identifiers import GENE_HEADING
from marasca.io.limits import MAX_GENES
from marasca.io.tables.numbers import read_numbers
from marasca.io.tables.table import Table

_COMPARISON = re.compile("group|cluster|contrast|comparison", re.IGNORECASE)
_DECOY_TAGS = ("REV__", "CON__", "DECOY_", "contam_")
_DECOY_HEADING = re.compile("reverse|contaminant|decoy|only.identified.by.site", re.IGNORECASE)


def read_rows(
    table: Table, numbers: list[int], spare: list[int], genes: str | None, where: Mapping[str, object] | None
) -> tuple[Floats, dict[int, Column]]:
    """Read, in the rows that `where` picks, the `numbers` and such `spare` columns as may name, group or mark them."""
    named = [table.position(name) for name in (genes, *(where or ())) if name is not None]
    if clash := [table.columns[place] for place in named if place in numbers]:
        raise FileInputError(f"{table.path}: {clash[0]!r} is a sample or a result. Name a column of identifiers.")
    words = [place for place in spare if table.is_text(place) or GENE_HEADING.fullmatch(table.columns[place])]
    marks = [place for place in spare if all(row[place] in ("", "+") for row in table.preview)]
    places = sorted({*spare[:8], *words[:20], *marks[:20], *named})
    values, texts = read_numbers(table, numbers, places, MAX_GENES)
    for name, value in (where or {}).items():
        cells = list(map(spelling, texts[places.index(table.position(name))]))
        if not (kept := np.array(cells, dtype=object) == spelling(value)).any():
            raise FileInputError(
                f"{table.path}: no row has {value!r} as {name!r} (`where`). {suggestion(value, cells)}"
            )
        values, texts = values[kept], [list(compress(text, kept)) for text in texts]
        table.notes.append(f"{table.path}: kept the {len(values):,} rows in which {name!r} is {value!r} (`where`).")
    return values, {place: Column(table.columns[place], text) for place, text in zip(places, texts, strict=True)}


def require_one_table(path: object, genes: Column, columns: Collection[Column], remedy: str, *, markers: bool) -> None:
    """Refuse repeated genes that a column of few values tells apart. Clusters' `markers` need not even repeat."""
    rows, count = len(genes.given), len(genes.names)
    for column in columns if markers or count <= 0.8 * rows else ():
        levels, is_headed = len(column.names), _COMPARISON.fullmatch(column.heading)
        pairs = len({pair for pair in zip(genes.cells, column.cells, strict=True) if pair[0] in genes.names})
        are_few = 2 * levels <= rows and (2 * pairs >= levels * count or (levels**2 <= rows and not column.is_numeric))
        # Of two stacked factors neither tells all rows apart, but each gene has every level of both.
        tells_apart = pairs - count >= max(0.9 * min(rows - count, count * (levels - 1)), 0.15 * count)
        if levels > 1 and ((are_few and tells_apart) or (is_headed and (markers or pairs > 1.5 * count))):
            raise FileInputError(
                f"{path}, {column.title}: the table holds several comparisons "
                f"({listing(dict.fromkeys(column.given), 4)}), or is in long form. Pick one, as in "
                f"`where: {{{column.heading!r}: {column.given[0]!r}}}`, {remedy}."
            )


def decoys(path: object, columns: Collection[Column], warnings: list[WarningText]) -> dict[int, str]:
    """A '+' drops a protein only if tags or the heading say what it means: Perseus marks significant rows so too."""
    tagged = {row for column in columns for row, cell in enumerate(column.cells) if cell.startswith(_DECOY_TAGS)}
    for column in (column for column in columns if column.names == {"+"} and "" in column.cells):
        marked = {row for row, cell in enumerate(column.cells) if cell == "+"}
        if _DECOY_HEADING.search(column.heading) or 2 * len(marked & tagged) > len(marked):
            tagged |= marked
        else:
            warnings.append(
                WarningText(
                    ReadingWarning,
                    f"{path}: the rows that {column.title} marks were kept. Remove them if they are decoys.",
                )
            )
    return dict.fromkeys(tagged, "marked as a decoy, a contaminant or unreliable")
