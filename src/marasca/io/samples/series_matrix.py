"""Reading the *preamble* of a GEO series matrix: the lines above its table, which describe the samples.

Each such line has the name of a *field*, and then a cell for each sample. The cells of the fields `characteristics_ch1`
and `characteristics_ch2` have the form "name: value", and each of those names becomes a column::

    !Sample_geo_accession         "GSM1"         "GSM2"
    !Sample_characteristics_ch1   "sex: female"  "sex: male"
    !series_matrix_table_begin
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from marasca.errors import FileInputError
from marasca.io.tables.cells import filled_width, split
from marasca.io.text import FilePath

# The lines that enclose the table.
BEGIN = "!series_matrix_table_begin"
END = "!series_matrix_table_end"
# Enough of a line's start for a marker and some quotes or spaces. The rest may be a long row of numbers.
_MARKER_CHARACTERS = 40

_GEO_LINE_STARTS = ("!series_", "!sample_", "!dataset_", "!platform_")
_SAMPLE_LINE = re.compile(r' *"?!Sample_(?P<field>\w+)"? *(?P<separator>[\t,;])', re.IGNORECASE)
# GEO's other format, SOFT, has lines such as "^SAMPLE = GSM1".
_SOFT_LINE = re.compile(r"\^[A-Za-z]+ ?=")
# The fields that become columns as they are, in this order.
_KEPT_FIELDS = ("geo_accession", "title", "source_name_ch1", "source_name_ch2", "description", "platform_id")


@dataclass(frozen=True)
class Preamble:
    """What the lines above the table say.

    Attributes:
        samples: The columns that describe the samples, by name and with `geo_accession` first. Each has a text for
            every sample.
        separator: What parts the cells of these lines, and so those of the table.
        length: The number of lines, up to and including `BEGIN`.
    """

    samples: dict[str, list[str]]
    separator: str
    length: int


class _SampleLine(NamedTuple):
    """A line that starts with `!Sample_`: its number, the rest of that word in lower case, and its other cells."""

    number: int
    field: str
    cells: list[str]


def is_series_matrix(head: list[str]) -> bool:
    """Tell whether any of a file's first lines starts as GEO's do."""
    return any(line.casefold().startswith(_GEO_LINE_STARTS) for line in head)


def is_marker(line: str, marker: str) -> bool:
    """Tell whether the line is the given marker, `BEGIN` or `END`, in any case and perhaps quoted."""
    return line[:_MARKER_CHARACTERS].lstrip(' "').casefold().startswith(marker)


def read_preamble(path: FilePath, lines: Iterator[str]) -> Preamble:
    """Read the description of the samples, and leave `lines` at the first line of the table.

    `lines` must start at the file's first line. A file in GEO's SOFT format is refused, as is one that lacks `BEGIN` or
    the samples' accessions.
    """
    sample_lines: list[_SampleLine] = []
    separator = "\t"
    for number, line in enumerate(lines, 1):
        if is_marker(line, BEGIN):
            return Preamble(_sample_columns(path, sample_lines), separator, length=number)
        if _SOFT_LINE.match(line):
            raise FileInputError(f"{path}: this is GEO's SOFT format. Give the series matrix, or only the table in it.")
        start = _SAMPLE_LINE.match(line)
        if start:
            separator = start["separator"]
            cells = split(line.removesuffix("\n"), separator)[1:]
            sample_lines.append(_SampleLine(number, start["field"].casefold(), cells))
    raise FileInputError(f"{path}: there is no line {BEGIN}. Download the whole series matrix again.")


def _sample_columns(path: FilePath, lines: list[_SampleLine]) -> dict[str, list[str]]:
    """Make a column of each kept field, and then of each characteristic. A field that repeats gives its first line."""
    accessions = next((line.cells for line in lines if line.field == "geo_accession"), [])
    sample_count = filled_width(accessions)
    if not sample_count:
        raise FileInputError(f"{path}: there is no line !Sample_geo_accession. Download the series matrix again.")

    cells_by_field: dict[str, list[str]] = {}
    characteristic_lines = []
    for line in lines:
        if line.field in _KEPT_FIELDS:
            _require_cell_for_each_sample(path, line, sample_count)
            cells_by_field.setdefault(line.field, line.cells[:sample_count])
        elif line.field.startswith("characteristics"):
            _require_cell_for_each_sample(path, line, sample_count)
            characteristic_lines.append(line)

    field_columns = {field: cells_by_field[field] for field in _KEPT_FIELDS if field in cells_by_field}
    return field_columns | _characteristic_columns(characteristic_lines, sample_count)


def _require_cell_for_each_sample(path: FilePath, line: _SampleLine, sample_count: int) -> None:
    """Refuse a line with too few cells, or with text past the last sample's."""
    if len(line.cells) < sample_count or filled_width(line.cells) > sample_count:
        message = (
            f"{path}, line {line.number}: {len(line.cells)} values for {sample_count} samples. Download the file again."
        )
        raise FileInputError(message)


def _characteristic_columns(lines: list[_SampleLine], sample_count: int) -> dict[str, list[str]]:
    """Sort the cells "name: value" into a column for each name, with "" for a sample that lacks it.

    A sample that lacks a characteristic has its later ones moved up a line, so only the name tells what a cell holds.
    A name that one sample has twice gives a second column, such as "treatment (2)". A name that is also a kept
    field's gets a suffix, as in "title (characteristic)".
    """
    columns: dict[str, list[str]] = {}
    times_seen: Counter[tuple[int, str]] = Counter()
    for line in lines:
        for sample, cell in enumerate(line.cells):
            if not cell:
                continue
            name, value = _split_characteristic(line.field, cell)
            times_seen[sample, name] += 1
            if times_seen[sample, name] > 1:
                name = f"{name} ({times_seen[sample, name]})"
            if name in _KEPT_FIELDS:
                name = f"{name} (characteristic)"
            if name not in columns:
                columns[name] = [""] * sample_count
            columns[name][sample] = value
    return columns


def _split_characteristic(field: str, cell: str) -> tuple[str, str]:
    """Split a cell into its name and its value. One without a name is named after its field.

    >>> _split_characteristic("characteristics_ch2", "time: 12:30"), _split_characteristic("characteristics_ch1", "ill")
    (('time (ch2)', '12:30'), ('characteristics_ch1', 'ill'))
    """
    name, colon, value = cell.partition(": " if ": " in cell else ":")
    name = name.strip()
    if not colon or not name:
        return field, cell
    if field.endswith("ch2"):  # The second channel of a two-colour array.
        name += " (ch2)"
    return name, value.strip()
