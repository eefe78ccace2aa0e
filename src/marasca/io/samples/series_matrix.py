"""The lines above the table of a GEO series matrix, which describe its samples."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from marasca.errors import FileInputError
from marasca.io.tables.cells import filled_width, split
from marasca.io.text import FilePath

BEGIN, END = "!series_matrix_table_begin", "!series_matrix_table_end"

_FIELD = re.compile(r' *"?!Sample_(\w+)"? *([\t,;])', re.IGNORECASE)
_KEPT = ("geo_accession", "title", "source_name_ch1", "source_name_ch2", "description", "platform_id")


@dataclass(frozen=True)
class Preamble:
    """`samples` has the text of each column, `geo_accession` first. `length` counts the lines up to the table."""

    samples: dict[str, list[str]]
    separator: str
    length: int


def is_series_matrix(head: list[str]) -> bool:
    """Whether the first lines are GEO's."""
    return any(line.casefold().startswith(("!series_", "!sample_", "!dataset_", "!platform_")) for line in head)


def is_marker(line: str, marker: str) -> bool:
    """Whether the line is `BEGIN` or `END`."""
    return line[:40].lstrip(' "').casefold().startswith(marker)


def read_preamble(path: FilePath, lines: Iterator[str]) -> Preamble:
    """Consume the lines up to `BEGIN`."""
    rows, separator = [], "\t"
    for number, line in enumerate(lines, 1):
        if is_marker(line, BEGIN):
            break
        if re.match(r"\^[A-Za-z]+ ?=", line):
            raise FileInputError(f"{path}: this is GEO's SOFT format. Give the series matrix, or only the table in it.")
        if field := _FIELD.match(line):
            separator = field[2]
            rows.append((number, field[1].casefold(), split(line.removesuffix("\n"), separator)[1:]))
    else:
        raise FileInputError(f"{path}: there is no line {BEGIN}. Download the whole series matrix again.")
    count = next((filled_width(cells) for _, name, cells in rows if name == "geo_accession"), 0)
    if not count:
        raise FileInputError(f"{path}: there is no line !Sample_geo_accession. Download the series matrix again.")
    fields: dict[str, list[str]] = {}
    traits: dict[str, list[str]] = {}
    seen: Counter[tuple[int, str]] = Counter()
    for line_number, name, cells in rows:
        if name not in _KEPT and not name.startswith("characteristics"):
            continue
        if len(cells) < count or filled_width(cells) > count:
            raise FileInputError(
                f"{path}, line {line_number}: {len(cells)} values for {count} samples. Download the file again."
            )
        if name in _KEPT:
            fields.setdefault(name, cells[:count])
            continue
        # A sample that lacks a characteristic has its later ones moved up, so only the key tells what a cell holds.
        for sample, cell in filter(lambda item: item[1], enumerate(cells)):
            key, value = _characteristic(name, cell)
            seen[sample, key] += 1
            key += f" ({seen[sample, key]})" * (seen[sample, key] > 1)
            traits.setdefault(f"{key} (characteristic)" if key in _KEPT else key, [""] * count)[sample] = value
    return Preamble({name: fields[name] for name in _KEPT if name in fields} | traits, separator, number)


def _characteristic(field: str, cell: str) -> tuple[str, str]:
    key, colon, value = cell.partition(": " if ": " in cell else ":")
    if not colon or not key.strip():
        return field, cell
    return key.strip() + " (ch2)" * field.endswith("ch2"), value.strip()
