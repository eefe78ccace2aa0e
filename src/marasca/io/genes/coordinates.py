"""Naming the rows of a table of peaks or regions, which has coordinates but no column of names.

A column's *place* is its position in the file, counted from 0.
"""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from marasca.errors import FileInputError
from marasca.io.genes.id_column import Column, Fit, grade_columns
from marasca.io.tables.cells import bare_heading
from marasca.io.tables.table import Table
from marasca.missing_values import MISSING

# How messages refer to the names that are made.
REGION_HEADING = "chr:start-end"

# The headings of BED, GRanges, deepTools and their like, in lower case and without punctuation.
_CHROMOSOME_HEADING = re.compile(r"chr(om(osome)?)?(name)?|seq(names?|id)|contig|scaffold")
_START_HEADING = re.compile(r"(chr(om)?|peak|region)?(start|begin)(pos(ition)?)?")
_END_HEADING = re.compile(r"(chr(om)?|peak|region)?(end|stop)(pos(ition)?)?")

# A position, also as pandas and R may write one: "15500.0", "1e+05". No genome needs more digits.
_POSITION = re.compile(r"\d{1,15}(\.0+)?|\d(\.\d+)?e\+[01]\d", re.ASCII)


class Coordinates(NamedTuple):
    """The places of the three columns that say where a row lies."""

    chromosome: int
    start: int
    end: int


def find_coordinates(table: Table, spare: Collection[int]) -> Coordinates | None:
    """Find the coordinates among the `spare` places. Give None unless each of the three is headed exactly once."""
    headings = {place: bare_heading(table.columns[place]) for place in spare}
    found = []
    for pattern in (_CHROMOSOME_HEADING, _START_HEADING, _END_HEADING):
        places = [place for place, heading in headings.items() if pattern.fullmatch(heading)]
        if len(places) != 1:
            return None
        found += places
    return Coordinates(*found)


def with_rows_named(table: Table, columns: Mapping[int, Column], coordinates: Coordinates) -> dict[int, Column]:
    """Replace the three columns of coordinates by one of names such as "chr1:100-200", and note that in `table`.

    The names take the place of the chromosomes. The columns stay as they are if any other may name the rows.
    """
    fits = grade_columns(columns, "table")
    others = {place: column for place, column in columns.items() if place not in coordinates}
    if any(_may_name_rows(column, fits[place]) for place, column in others.items()):
        return dict(columns)
    chromosomes, starts, ends = (columns[place] for place in coordinates)
    if chromosomes.is_distinct and fits[coordinates.chromosome] == Fit.GOOD:  # Such as the contigs of a transcriptome.
        return dict(columns)

    names = []
    for chromosome, start, end in zip(
        chromosomes.cells, _positions(table, starts), _positions(table, ends), strict=True
    ):
        is_complete = chromosome not in MISSING and start and end
        names.append(f"{chromosome}:{start}-{end}" if is_complete else "")
    regions = Column(REGION_HEADING, names)
    regions.is_headed = True  # It is then preferred to any numbers, as if it were headed "gene".
    regions.is_descriptive = False
    table.notes.append(
        f"{table.path}: no column names the rows, so they were named by {chromosomes.heading!r}, {starts.heading!r} "
        f"and {ends.heading!r}, as in {next(filter(None, names), REGION_HEADING)!r}."
    )
    return dict(sorted({**others, coordinates.chromosome: regions}.items()))


def _may_name_rows(column: Column, fit: Fit) -> bool:
    """Tell whether a column may hold names. Numbers must fit better than words, since they may be scores."""
    return fit == Fit.GOOD or (fit == Fit.POSSIBLE and not column.is_numeric)


def _positions(table: Table, column: Column) -> list[str]:
    """Write each position of a column in plain digits, or as "" if it is missing. Refuse any other cell."""
    positions = []
    for cell in column.cells:
        if cell in MISSING:
            positions.append("")
        elif _POSITION.fullmatch(cell):
            positions.append(str(round(float(cell))))
        else:
            message = (
                f"{table.path}, {column.title}: the rows have no names, and {cell!r} is no position by which to name "
                "one. Write positions as plain whole numbers, or add a column of names."
            )
            raise FileInputError(message)
    return positions
