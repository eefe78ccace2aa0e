"""The sample sheet: reading it, typing its columns, and joining it to a matrix by name.

Match the sheet's sample names to those of a matrix.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from marasca.design.sheet import spelling
from marasca.errors import FileInputError, SampleSheetWarning, WarningText, listing
from marasca.io.samples.series_matrix import is_series_matrix, read_preamble
from marasca.io.tables.cells import is_number
from marasca.io.tables.opening import open_lines, open_table, read_columns, read_head
from marasca.io.text import FilePath
from marasca.missing_values import MISSING

SAMPLE_HEADING = re.compile(r"#? ?samples?[ ._-]?(id|name)?s?", re.IGNORECASE)

# Left out on purpose, since identifiers look so: 001, 1e3, and more digits than a float holds.
_PLAIN_NUMBER = re.compile(
    r"[-+]?(?:(?:0|[1-9]\d{0,14})(?:e[-+]\d+)?|(?:0|[1-9]\d*)?[.,]\d+(?:e[-+]?\d+)?)", re.IGNORECASE | re.ASCII
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Sheet:
    """`keys` holds, best first, the text of each column that may name the samples. If `is_keyed`, the first does.

    `unsettled` gains the columns that `join` leaves out, as the rows of one sample differ in them, with that sample.
    """

    source: str
    frame: pd.DataFrame
    keys: dict[object, list[str]]
    notes: list[str] = field(default_factory=list)
    warnings: list[WarningText] = field(default_factory=list)
    is_keyed: bool = False
    unsettled: dict[str, str] = field(default_factory=dict)

    def overlap(self, found: Sequence[str]) -> float:
        """Return the share of the sheet's rows that have a sample among `found`."""
        key, matches = self._best_key(found)
        return len(matches) / len(set(self.keys[key]))

    def join(self, found: Sequence[str], path: FilePath) -> tuple[pd.DataFrame, list[int], list[str]]:
        """Return the sheet indexed by sample, the position of each row among `found`, and notes on the match."""
        key, matches = self._best_key(found)
        names = self.keys[key]
        place = f"{self.source}, column {key!r}" if key else self.source
        if "" in names:
            raise FileInputError(f"{place}: data row {names.index('') + 1} has no sample name. Name or remove it.")
        obs, notes = self._by_sample(key, place)
        names = list(obs.index)
        if absent := [name for name in names if name not in matches]:
            taken = set(matches.values())
            spare = [name for position, name in enumerate(found) if position not in taken]
            alike = resembling(absent, spare)
            raise FileInputError(
                f"{place}: {path} has no sample {listing(absent)}. "
                + (f"Its {'similar' if alike else 'unmatched'} names are {listing(alike or spare)}. " if spare else "")
                + "Spell the names alike in both files, or remove these rows from the sheet."
            )
        counts = Counter(found)
        if repeated := [name for name in names if counts[found[matches[name]]] > 1]:
            raise FileInputError(f"{path}: more than one sample is named {listing(repeated)}. Give each its own name.")
        if key and key in counts and not SAMPLE_HEADING.fullmatch(str(key)):
            raise FileInputError(
                f"{self.source}: the header starts with {key!r}, which is a sample in {path}. "
                "Add a first line that names the columns."
            )
        if all(map(str.isdecimal, names)) and not (self.is_keyed or SAMPLE_HEADING.fullmatch(str(key))):
            self._require_one_numbering(key)
        if inexact := [f"{name} = {found[matches[name]]}" for name in names if name != found[matches[name]]]:
            notes.append(f"{path}: sample names were matched in another form: {listing(inexact, 3)}.")
        return obs, [matches[name] for name in names], notes

    def _by_sample(self, key: object, place: str) -> tuple[pd.DataFrame, list[str]]:
        """A sample may have a row for each lane or file. Only the columns in which its rows agree describe it."""
        obs = self.frame.drop(columns=[key, ""], errors="ignore").set_axis(pd.Index(self.keys[key], dtype=object))
        if obs.index.is_unique:
            return obs, []
        repeated = listing(obs.index[obs.index.duplicated()].unique())
        differs = obs.groupby(level=0, sort=False).nunique(dropna=False) > 1
        if differs.any().all():
            raise FileInputError(f"{place}: more than one row for {repeated}. Keep one row for each sample.")
        self.unsettled.update({str(name): differs[name].idxmax() for name in differs if differs[name].any()})
        lost = f", without the columns in which they differ: {listing(self.unsettled)}" * bool(self.unsettled)
        return obs.loc[~obs.index.duplicated(), ~differs.any()], [f"{place}: merged the rows of {repeated}{lost}."]

    def _require_one_numbering(self, key: object) -> None:
        """Where samples are named 1, 2, 3, so may be the rows or the cages, in another order."""
        names = self.keys[key]
        for heading, cells in self.frame.items():
            others = list(map(spelling, cells))
            if others != names and sorted(others) == sorted(names):
                raise FileInputError(
                    f"{self.source}: both {repr(key) if key else 'the row names'} and {heading!r} could number the "
                    "samples. Head the column that does 'sample'."
                )

    def _best_key(self, found: Sequence[str]) -> tuple[object, dict[str, int]]:
        """Take the first column that matches at all, so that a misspelt name cannot hand the join to another."""
        for key, names in self.keys.items():
            if matches := match_names(list(dict.fromkeys(names)), found):
                return key, matches
        return next(iter(self.keys)), {}


def read_sheet(samples: FilePath | pd.DataFrame, worksheet: str | None = None) -> Sheet:
    """Read a sheet from a file, or take a DataFrame with its types as they are."""
    if isinstance(samples, pd.DataFrame):
        return _from_frame(samples)
    if is_series_matrix(read_head(samples, worksheet)):
        notes: list[str] = []
        with open_lines(samples, notes, worksheet) as lines:
            texts = read_preamble(samples, lines).samples
        remarks: list[WarningText] = []  # GEO's columns are free text, so what would be a warning is only a note.
        frame = typed_frame(texts, samples, "\t", remarks)
        return Sheet(str(samples), frame, _ranked(texts), [*notes, *map(str, remarks)])
    with open_table(samples, worksheet) as table:
        _, columns = read_columns(table)
    for position, name in enumerate(table.columns):
        if position and not name and any(columns[position]):
            raise FileInputError(
                f"{samples}, line {table.header_line}: column {position + 1} has no name. Give it one."
            )
    texts = {name: cells for name, cells in zip(table.columns, columns, strict=True) if name or any(cells)}
    keys = _ranked(texts)
    if table.short_header and SAMPLE_HEADING.fullmatch(table.columns[1]):
        # Were the row names to decide, a header that lacks its last name would shift every column.
        keys.pop("", None)
    warnings: list[WarningText] = []
    return Sheet(str(samples), typed_frame(texts, samples, table.separator, warnings), keys, table.notes, warnings)


def overlaid(own: pd.DataFrame, given: pd.DataFrame, path: FilePath, notes: list[str]) -> pd.DataFrame:
    """Join what a file and a sheet say of the same samples, row by row. The sheet's columns win, in any case."""
    folded = {str(name).casefold() for name in given.columns}
    if replaced := [name for name in own.columns if str(name).casefold() in folded]:
        notes.append(f"{path}: the sheet replaces the file's own {listing(replaced)}.")
    return given.join(own.drop(columns=replaced).set_axis(given.index))


def typed_frame(
    texts: dict[str, list[str]], path: FilePath, separator: str, warnings: list[WarningText]
) -> pd.DataFrame:
    """Make numbers of the columns that hold nothing else, and keep identifiers as text."""
    return pd.DataFrame(
        {name: _typed(cells, f"{path}, column {name!r}", separator, warnings) for name, cells in texts.items()}
    )


def _from_frame(frame: pd.DataFrame) -> Sheet:
    source = "the sample sheet"
    if len(frame) == 0:
        raise FileInputError(f"{source} has no rows. Give it one for each sample.")
    if frame.columns.has_duplicates:
        raise FileInputError(
            f"{source} repeats {listing(frame.columns[frame.columns.duplicated()])}. Rename the columns."
        )
    texts = {name: ["" if pd.isna(cell) else str(cell).strip() for cell in frame[name]] for name in frame.columns}
    index: dict[object, list[str]] = {None: [str(name).strip() for name in frame.index]}
    if not texts or frame.index.name is not None or not pd.api.types.is_integer_dtype(frame.index):
        return Sheet(source, frame, index | _ranked(texts))
    # An unnamed integer index only counts the rows, and to match by it would be to join by position.
    return Sheet(source, frame, _ranked(texts))


def _ranked(texts: dict[Any, list[str]]) -> dict[object, list[str]]:
    """Order the columns that may name the samples: by heading, then the first, then any of distinct words."""
    headed = {name: cells for name, cells in texts.items() if SAMPLE_HEADING.fullmatch(str(name))}
    named = [(name, cells) for name, cells in texts.items() if name or not all(map(str.isdigit, cells))]
    words = {name: cells for name, cells in named if len(set(cells)) == len(cells) and not all(map(is_number, cells))}
    return headed | dict(named[:1]) | words | ({"": texts[""]} if "" in texts else {}) or texts


def _typed(cells: list[str], place: str, separator: str, warnings: list[WarningText]) -> pd.Series:
    text = pd.Series([cell or np.nan for cell in cells], dtype=object)
    given = {cell: cell.replace("−", "-") for cell in cells if cell not in MISSING}
    if not given:
        return text
    odd = [cell for cell, plain in given.items() if not _PLAIN_NUMBER.fullmatch(plain)]
    if odd:
        if 2 * len(odd) < len(given):
            warnings.append(
                WarningText(
                    SampleSheetWarning, f"{place} was read as text because of {listing(odd, 3)}; the rest are numbers."
                )
            )
        return text
    commas = [cell for cell in given if "," in cell]
    if commas and (any("." in cell for cell in given) or (separator != ";" and all(map(_THOUSANDS.fullmatch, commas)))):
        warnings.append(
            WarningText(
                SampleSheetWarning, f"{place} was read as text: the comma in {commas[0]!r} may not be a decimal mark."
            )
        )
        return text
    values = {cell: float(plain.replace(",", ".")) for cell, plain in given.items()}
    fractions = Counter(value for value in values.values() if not value.is_integer())
    if alike := [cell for cell, value in values.items() if fractions[value] > 1]:
        warnings.append(
            WarningText(
                SampleSheetWarning,
                f"{place} was read as text, since as numbers {listing(alike, 4)} would not stay apart.",
            )
        )
        return text
    numbers = pd.Series([values.get(cell, np.nan) for cell in cells], dtype=np.float64)
    return numbers.astype(np.int64) if all(value.is_integer() and abs(value) < 2**53 for value in numbers) else numbers


_ALIGNMENT_SUFFIX = re.compile(
    r"([._]?Aligned(\.\w+)*?\.out|[._](sorted|sort|dedup|markdup))*\.(bam|sam|cram)$", re.IGNORECASE
)


def match_names(wanted: Sequence[str], found: Sequence[str]) -> dict[str, int]:
    """Return the position in `found` of each wanted name that it holds.

    Exact names come first. The rest may match in R's `make.names` form, as a path's base name or in another case,
    if one to one.

    >>> match_names(["1A-2", "b", "c", "d"], ["c", "run/b.sorted.bam", "X1A.2"])
    {'c': 0, '1A-2': 2, 'b': 1}
    """
    positions = {name: position for position, name in enumerate(found)}
    matches = {name: positions[name] for name in wanted if name in positions}
    for form in (_r_name, base_name, str.casefold):
        left = [name for name in wanted if name not in matches]
        if not left:
            break
        taken = set(matches.values())
        candidates = defaultdict(list)
        for position, name in enumerate(found):
            if name:
                candidates[form(name)].append(position)
        claims = Counter(map(form, wanted))
        for name in left:
            options = candidates[form(name)]
            if len(options) == claims[form(name)] == 1 and options[0] not in taken:
                # Two different spellings that merely share a form, such as a-1 and a+1, are different samples.
                other = found[options[0]]
                if form is str.casefold or form(name) in (name, other):
                    matches[name] = options[0]
    return matches


def resembling(wanted: Sequence[str], found: Sequence[str]) -> list[str]:
    """Those of `found` that hold one of the first wanted names as a word, as 'LFQ intensity m1' holds 'm1'."""
    word = re.compile(rf"(?<![^\W_])(?:{'|'.join(map(re.escape, wanted[:8]))})(?![^\W_])", re.IGNORECASE)
    return list(filter(word.search, found))


def _r_name(name: str) -> str:
    prefix = "" if re.match(r"[^\W\d_]|\.(?!\d)", name) else "X"
    return prefix + re.sub(r"[^\w.]", ".", name)


def base_name(name: str) -> str:
    """A path's last part without its alignment suffix, or its folder where nothing else is left.

    >>> base_name("run/a.sorted.bam"), base_name("star/b/Aligned.sortedByCoord.out.bam")
    ('a', 'b')
    """
    *folders, base = re.split(r"[/\\]", name)
    return _ALIGNMENT_SUFFIX.sub("", base) or "".join(folders[-1:])
