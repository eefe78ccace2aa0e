"""The sample sheet: reading it, typing its columns, and joining it to a matrix by the names of the samples.

The sheet is the user's table that describes the samples, and the *matrix* is the file of expression values. Which
column holds the names is not known when the sheet is read. So a `Sheet` keeps the candidates, and the first that
matches the matrix becomes its *name column*.

Throughout, `texts` holds the cells of each column as text, by heading, and `place` is the start of a message, which
names the file and perhaps the column.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from marasca.design.sheet import spelling
from marasca.errors import DataInputError, FileInputError, SampleSheetWarning, WarningText, listing
from marasca.io.samples.repeated_headings import (
    notes_on_repeats,
    numbered,
    refuse_use_of_repeats,
    repeated_among,
    unnumbered,
)
from marasca.io.samples.series_matrix import is_series_matrix, read_preamble
from marasca.io.tables.cells import EXACT_INTEGERS_BELOW, bare_heading, is_number
from marasca.io.tables.opening import open_lines, open_table, read_columns, read_head
from marasca.io.text import FilePath
from marasca.missing_values import MISSING

# "sample", "sample_id", "Sample Name", "#SampleID" and the like.
SAMPLE_HEADING = re.compile(r"#? ?samples?[ ._-]?(id|name)?s?", re.IGNORECASE)

# A number that cannot be an identifier. So these are left out on purpose: 001, 1e3, and more digits than a float holds.
_WHOLE_NUMBER = r"(?:0|[1-9]\d{0,14})(?:e[-+]\d+)?"
_FRACTION = r"(?:0|[1-9]\d*)?[.,]\d+(?:e[-+]?\d+)?"
_PLAIN_NUMBER = re.compile(rf"[-+]?(?:{_WHOLE_NUMBER}|{_FRACTION})", re.IGNORECASE | re.ASCII)
# "1,234" may be a fraction, or a whole number with its thousands set apart.
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")

# What aligners and later steps add to a sample's name, as in "s1.sorted.bam" or "s1_Aligned.sortedByCoord.out.bam".
_ALIGNMENT_SUFFIX = re.compile(
    r"([._]?Aligned(\.\w+)*?\.out|[._](sorted|sort|dedup|markdup))*\.(bam|sam|cram)$", re.IGNORECASE
)
# Similar names are sought only to be shown in a message, which lists no more than this many.
_NAMES_TO_RESEMBLE = 8
# MaxQuant writes about ten kinds of column for each sample, with the intensities among the last.
_KINDS_SHOWN = 20

# The values that the option `unmatched_samples` takes.
UNMATCHED_SAMPLES = ("error", "drop")

# The zeros with which a number in a name may be padded, as in "s01".
_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")


class ColumnDoubt(WarningText):
    """A warning on how one column of a sheet was read. It matters only to an analysis that uses that `column`."""

    column: str

    @classmethod
    def about(cls, column: str, text: str) -> Self:
        """Make one for the column with this heading."""
        doubt = cls(SampleSheetWarning, text)
        doubt.column = column
        return doubt


class JoinedSheet(NamedTuple):
    """A sample sheet that was matched to a matrix.

    Attributes:
        obs: A row for each sample, in the sheet's order, and indexed by the sheet's spelling of its name.
        positions: Where each of those samples is among the matrix's.
        notes: What was merged, or matched inexactly.
    """

    obs: pd.DataFrame
    positions: list[int]
    notes: list[str]


@dataclass(frozen=True)
class Sheet:
    """A sample sheet that has been read, and can be joined to a matrix.

    Attributes:
        source: What messages call it: its path, or "the sample sheet".
        frame: Its rows and typed columns.
        name_columns: The candidates for the name column, best first: the text of each, by its heading. A first
            column without a name has the heading "", and the index of a DataFrame has None.
        notes: What was guessed or skipped while reading it.
        warnings: What may have been misread.
        is_name_column_certain: Whether the first candidate is known to be the name column.
        unsettled: Filled by `join`, where a sample has several rows. It holds each column that is left out because
            such rows differ in it, with the first sample whose rows do.
        repeated: The headings that stand above several columns. In `frame`, each has its column's number added.
        drops_unmatched: Whether samples that the matrix lacks are left out, and not refused.
        unnamed_index: The text of a DataFrame's index, where that was taken for row numbers and so is no candidate.
    """

    source: str
    frame: pd.DataFrame
    name_columns: dict[object, list[str]]
    notes: list[str] = field(default_factory=list)
    warnings: list[WarningText] = field(default_factory=list)
    is_name_column_certain: bool = False
    unsettled: dict[str, str] = field(default_factory=dict)
    repeated: list[str] = field(default_factory=list)
    drops_unmatched: bool = False
    unnamed_index: list[str] = field(default_factory=list)

    def overlap(self, found: Sequence[str]) -> float:
        """Return the share of the sheet's samples that are among the names `found` in a matrix."""
        heading, position_by_name = self._choose_name_column(found)
        return len(position_by_name) / len(set(self.name_columns[heading]))

    def join(self, found: Sequence[str], path: FilePath, not_samples: Collection[str] = ()) -> JoinedSheet:
        """Match each of the sheet's samples to one of the names `found` in the matrix at `path`.

        The matrix may have further samples. A sample that it lacks is an error, unless the sheet `drops_unmatched`. So
        is any doubt about the match. `not_samples` are those of `found` that seem to be no samples, such as the heading
        of the gene IDs. They can be matched, but an error does not offer them as what may have been meant.
        """
        heading, position_by_name = self._choose_name_column(found)
        if not position_by_name:
            self.refuse_names_in_unnamed_index(found, path)
        place = f"{self.source}, column {heading!r}" if heading else self.source
        if "" in self.name_columns[heading]:
            row = self.name_columns[heading].index("") + 1
            raise FileInputError(f"{place}: data row {row} has no sample name. Name or remove it.")
        if self.drops_unmatched and position_by_name:
            obs, notes = self._only_rows_of(heading, position_by_name)._one_row_per_sample(heading, place)
            absent = [name for name in dict.fromkeys(self.name_columns[heading]) if name not in position_by_name]
            notes += self.report_dropped(absent, _unmatched(found, position_by_name), path)
        else:
            obs, notes = self._one_row_per_sample(heading, place)
        names = list(obs.index)

        _require_all_matched(names, position_by_name, found, not_samples, place=place, path=path)
        positions = [position_by_name[name] for name in names]
        name_in_matrix = {name: found[position_by_name[name]] for name in names}
        times_found = Counter(found)
        repeated = [name for name in names if times_found[name_in_matrix[name]] > 1]
        if repeated:
            raise FileInputError(f"{path}: more than one sample is named {listing(repeated)}. Give each its own name.")

        if not _is_sample_heading(heading):
            if heading and heading in times_found:
                message = (
                    f"{self.source}: the header starts with {heading!r}, which is a sample in {path}. "
                    "Add a first line that names the columns."
                )
                raise FileInputError(message)
            if all(map(str.isdecimal, names)) and not self.is_name_column_certain:
                self._require_one_numbering(heading)

        inexact = [f"{name} = {other}" for name, other in name_in_matrix.items() if name != other]
        if inexact:
            notes.append(f"{path}: sample names were matched in another form: {listing(inexact, most=3)}.")
        return JoinedSheet(obs, positions, notes)

    def refuse_names_in_unnamed_index(self, found: Sequence[str], path: FilePath) -> None:
        """Explain why a DataFrame's index was not used, if all its numbers are among the names `found` at `path`.

        Call it only where no column matches, so that the sheet would be refused anyway.
        """
        if self.unnamed_index and len(match_sample_names(self.unnamed_index, found)) == len(set(self.unnamed_index)):
            message = (
                f"{self.source}: no column holds the names of the samples in {path}. Its index "
                f"({listing(self.unnamed_index, most=3)}) has no name, and so was taken for row numbers. If these are "
                "the samples' names, give the sheet as `samples.rename_axis('sample')`."
            )
            raise DataInputError(message)

    def report_dropped(self, absent: list[str], unmatched: Sequence[str], path: FilePath) -> list[str]:
        """Give a note that counts the `absent` samples, and add to `warnings` if some may only be spelt otherwise.

        `unmatched` are the names in the matrix at `path` that no row of the sheet has.
        """
        if not absent:
            return []
        loose_names = set(map(_loose_name, absent))
        respelt = [name for name in unmatched if _loose_name(name) in loose_names]
        similar = dict.fromkeys(respelt + resembling(absent, unmatched))
        if similar:
            message = (
                f"{self.source}: `unmatched_samples` left out samples, though {path} has the similar names "
                f"{listing(similar)}. If these are the same samples, spell them alike in both files."
            )
            self.warnings.append(WarningText(SampleSheetWarning, message))
        note = (
            f"{self.source}: left out {len(absent):,} of its samples, which {path} lacks (`unmatched_samples`): "
            f"{listing(absent)}."
        )
        return [note]

    def _only_rows_of(self, heading: object, names: Collection[str]) -> Self:
        """Give the sheet with only the rows that have one of these names under `heading`. It shares `unsettled`."""
        cells = self.name_columns[heading]
        rows = [row for row, name in enumerate(cells) if name in names]
        return replace(self, frame=self.frame.iloc[rows], name_columns={heading: [cells[row] for row in rows]})

    def _choose_name_column(self, found: Sequence[str]) -> tuple[object, dict[str, int]]:
        """Return the heading of the name column, and the position in `found` of each of its names that matches.

        It is the first candidate that matches at all, so that a misspelt name cannot hand the join to another column.
        If none does, it is the first candidate.
        """
        for heading, names in self.name_columns.items():
            position_by_name = match_sample_names(list(dict.fromkeys(names)), found)
            if position_by_name:
                return heading, position_by_name
        return next(iter(self.name_columns)), {}

    def _one_row_per_sample(self, heading: object, place: str) -> tuple[pd.DataFrame, list[str]]:
        """Index the sheet by its name column and merge the rows of each sample. Return that, and a note on any merging.

        A sample may have a row for each lane or file. A column in which the rows of any sample differ is left out, and
        is recorded in `unsettled`. If that leaves no column, the sheet is refused. The name column, which `heading`
        names, is not among the columns of the result.
        """
        names = pd.Index(self.name_columns[heading], dtype=object)
        obs = self.frame.drop(columns=[heading, ""], errors="ignore").set_axis(names)
        if obs.index.is_unique:
            return obs, []

        is_repeat = obs.index.duplicated()
        repeated = listing(obs.index[is_repeat].unique())
        rows_differ = obs.groupby(level=0, sort=False).nunique(dropna=False) > 1  # Samples × columns.
        is_unsettled = rows_differ.any()
        if is_unsettled.all():
            raise FileInputError(f"{place}: more than one row for {repeated}. Keep one row for each sample.")
        for column in rows_differ:
            if rows_differ[column].any():
                self.unsettled[str(column)] = rows_differ[column].idxmax()

        note = f"{place}: merged the rows of {repeated}"
        if self.unsettled:
            note += f", without the columns in which they differ: {listing(self.unsettled)}"
        return obs.loc[~is_repeat, ~is_unsettled], [f"{note}."]

    def _require_one_numbering(self, heading: object) -> None:
        """Refuse a sheet in which another column holds the name column's numbers in another order.

        Where samples are named 1, 2, 3, so may be the rows or the cages, and either column would match the matrix.
        """
        names = self.name_columns[heading]
        for other_heading, cells in self.frame.items():
            others = [spelling(cell) for cell in cells]
            if others != names and sorted(others) == sorted(names):
                name_column = repr(heading) if heading else "the row names"
                message = (
                    f"{self.source}: both {name_column} and {other_heading!r} could number the samples. "
                    "Head the column that does 'sample'."
                )
                raise FileInputError(message)


def read_sheet(samples: FilePath | pd.DataFrame, worksheet: str | None = None) -> Sheet:
    """Read a sample sheet from a table or a GEO series matrix, or take a DataFrame with its types as they are."""
    if isinstance(samples, pd.DataFrame):
        return _sheet_from_frame(samples)
    if is_series_matrix(read_head(samples, worksheet)):
        return _sheet_from_series_matrix(samples, worksheet)
    return _sheet_from_table(samples, worksheet)


def overlaid(own: pd.DataFrame, given: pd.DataFrame, path: FilePath, notes: list[str]) -> pd.DataFrame:
    """Combine a matrix file's `own` columns on its samples with those `given` by a sheet, row by row.

    Both tables must list the same samples in the same order. A column of the sheet replaces one of the same name, in
    upper or lower case, and a note on that is appended to `notes`. The result has the sheet's index.
    """
    given_names = {str(name).casefold() for name in given.columns}
    given_names |= set(map(unnumbered, given_names))  # The file's own column must not stand in for a repeated one.
    replaced = [name for name in own.columns if str(name).casefold() in given_names]
    if replaced:
        notes.append(f"{path}: the sheet replaces the file's own {listing(replaced)}.")
    return given.join(own.drop(columns=replaced).set_axis(given.index))


def _sheet_from_table(path: FilePath, worksheet: str | None) -> Sheet:
    """Read a sheet that has a header and a row for each sample. Only its first column may lack a name."""
    with open_table(path, worksheet) as table:
        repeated = repeated_among(table.columns)
        written_headings = table.columns
        table.columns = numbered(written_headings, repeated)
        _, columns = read_columns(table)
    naming_samples = list(filter(_is_sample_heading, written_headings))
    if not naming_samples and len(set(columns[0])) == len(columns[0]):
        naming_samples = written_headings[:1]
    refuse_use_of_repeats(f"{path}, line {table.header_line}", repeated, used=naming_samples)

    texts = {}
    for position, (heading, cells) in enumerate(zip(table.columns, columns, strict=True)):
        if not heading and not any(cells):
            continue
        if not heading and position > 0:
            raise FileInputError(f"{path}, line {table.header_line}: column {position + 1} has no name. Give it one.")
        texts[heading] = cells

    candidates = _name_column_candidates({heading: texts[heading] for heading in written_headings if heading in texts})
    if table.short_header and _is_sample_heading(table.columns[1]):
        # The header has one name too few, and was taken to lack its first, as from R. If it really lacks its last,
        # every column is shifted, and a join by the row names would hide that.
        candidates.pop("", None)
    warnings: list[WarningText] = []
    frame = typed_frame(texts, path, table.separator, warnings)
    notes = table.notes + notes_on_repeats(path, repeated)
    return Sheet(
        source=str(path), frame=frame, name_columns=candidates, notes=notes, warnings=warnings, repeated=repeated
    )


def _sheet_from_series_matrix(path: FilePath, worksheet: str | None) -> Sheet:
    """Read a sheet from the lines above the table of a GEO series matrix."""
    notes: list[str] = []
    with open_lines(path, notes, worksheet) as lines:
        texts = read_preamble(path, lines).samples
    warnings: list[WarningText] = []
    frame = typed_frame(texts, path, separator="\t", warnings=warnings)
    # GEO's columns are free text, so what would be a warning is only a note.
    notes += [str(warning) for warning in warnings]
    return Sheet(source=str(path), frame=frame, name_columns=_name_column_candidates(texts), notes=notes)


def _sheet_from_frame(frame: pd.DataFrame) -> Sheet:
    """Make a sheet of a DataFrame. Its index is the best candidate for the name column, unless it counts the rows."""
    source = "the sample sheet"
    if len(frame) == 0:
        raise DataInputError(f"{source} has no rows. Give it one for each sample.")
    repeated = repeated_among(list(frame.columns))
    single_headings = frame.columns[~frame.columns.duplicated(keep=False)]
    if repeated:
        frame = frame.set_axis(numbered(list(frame.columns), repeated), axis="columns")
    if frame.columns.has_duplicates or any(map(_is_sample_heading, repeated)):
        raise DataInputError(f"{source} repeats {listing(repeated or [''])}. Rename the columns.")

    texts = {}
    for heading in single_headings:
        texts[heading] = ["" if pd.isna(cell) else str(cell).strip() for cell in frame[heading]]

    candidates: dict[object, list[str]] = {}
    # To match by an index that only counts the rows would be to join by position.
    index_counts_rows = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
    index_texts = [str(name).strip() for name in frame.index]
    if not index_counts_rows or not texts:
        candidates[None] = index_texts
    candidates |= _name_column_candidates(texts)
    return Sheet(
        source=source,
        frame=frame,
        name_columns=candidates,
        notes=notes_on_repeats(source, repeated),
        repeated=repeated,
        unnamed_index=[] if None in candidates else index_texts,
    )


def _name_column_candidates(texts: dict[Any, list[str]]) -> dict[object, list[str]]:
    """Pick the columns that may name the samples, best first, and give their cells by heading.

    First come those headed like "sample", then the first column, then any of distinct words. A column of digits
    without a heading may just number the rows, so it comes last. If no column is picked, all are returned.
    """
    headed_as_samples = [heading for heading in texts if _is_sample_heading(heading)]
    not_row_numbers = [heading for heading, cells in texts.items() if heading or not all(map(str.isdigit, cells))]
    of_distinct_words = [heading for heading in not_row_numbers if _are_distinct_words(texts[heading])]

    headings = headed_as_samples + not_row_numbers[:1] + of_distinct_words
    if "" in texts:
        headings.append("")
    if not headings:
        return texts
    return {heading: texts[heading] for heading in headings}


def _is_sample_heading(heading: object) -> bool:
    """Tell whether a heading says that its column names the samples."""
    return SAMPLE_HEADING.fullmatch(str(heading)) is not None


def _are_distinct_words(cells: list[str]) -> bool:
    """Tell whether no cell repeats, and not all are numbers."""
    return len(set(cells)) == len(cells) and not all(map(is_number, cells))


def typed_frame(
    texts: dict[str, list[str]], path: FilePath, separator: str, warnings: list[WarningText]
) -> pd.DataFrame:
    """Make a DataFrame of columns of text, in which those that hold only numbers are numeric. Identifiers stay text.

    Args:
        separator: What parted the cells in the file. Between semicolons, a comma is taken for a decimal mark.
        warnings: A list that gains a `ColumnDoubt` for each column that stays text although it looks numeric.
    """
    columns = {}
    for heading, cells in texts.items():
        doubts: list[str] = []
        columns[heading] = _typed_column(cells, f"{path}, column {heading!r}", separator, doubts)
        warnings += [ColumnDoubt.about(heading, doubt) for doubt in doubts]
    return pd.DataFrame(columns)


def _typed_column(cells: list[str], place: str, separator: str, doubts: list[str]) -> pd.Series:
    """Turn a column into integers or floats if that is safe, and otherwise into text with NaN for empty cells.

    It stays text if a cell is not a plain number, such as "001", if a comma may set thousands apart, or if two
    spellings of a fraction would become one number. The reason is then appended to `doubts`, unless at least half of
    the distinct values are not plain numbers. A numeric column with a missing value is float, with NaN there.
    """
    as_text = pd.Series([cell or np.nan for cell in cells], dtype=object)
    distinct = [cell for cell in dict.fromkeys(cells) if cell not in MISSING]
    if not distinct:
        return as_text

    words = [cell for cell in distinct if not _PLAIN_NUMBER.fullmatch(cell.replace("−", "-"))]
    if words:
        if 2 * len(words) < len(distinct):
            message = f"{place} was read as text because of {listing(words, most=3)}; the rest are numbers."
            doubts.append(message)
        return as_text

    doubtful = _find_doubtful_comma(distinct, separator)
    if doubtful is not None:
        message = f"{place} was read as text: the comma in {doubtful!r} may not be a decimal mark."
        doubts.append(message)
        return as_text

    number_by_cell = {cell: float(cell.replace("−", "-").replace(",", ".")) for cell in distinct}
    # "1.1" and "1.10" may be two identifiers, whereas "1" and "1.0" are taken to mean the same.
    spellings_per_fraction = Counter(number for number in number_by_cell.values() if not number.is_integer())
    colliding = [cell for cell, number in number_by_cell.items() if spellings_per_fraction[number] > 1]
    if colliding:
        message = f"{place} was read as text, since as numbers {listing(colliding, most=4)} would not stay apart."
        doubts.append(message)
        return as_text

    numbers = pd.Series([number_by_cell.get(cell, np.nan) for cell in cells], dtype=np.float64)
    if all(number.is_integer() and abs(number) < EXACT_INTEGERS_BELOW for number in numbers):
        return numbers.astype(np.int64)
    return numbers


def _find_doubtful_comma(cells: list[str], separator: str) -> str | None:
    """Return the first number with a comma, if the commas in this column may set thousands apart. Otherwise None.

    They may if the column has points too. They also may if every number with a comma is like "1,234", unless the file's
    `separator` is the semicolon, which goes with decimal commas.
    """
    with_comma = [cell for cell in cells if "," in cell]
    if not with_comma:
        return None
    has_points_too = any("." in cell for cell in cells)
    may_all_be_thousands = separator != ";" and all(map(_MAYBE_THOUSANDS.fullmatch, with_comma))
    if has_points_too or may_all_be_thousands:
        return with_comma[0]
    return None


def match_sample_names(wanted: Sequence[str], found: Sequence[str]) -> dict[str, int]:
    """Return the position in `found` of each wanted name that it holds.

    Exact names come first. The rest may match in R's `make.names` form, as a path's base name or in another case,
    if one to one.

    >>> match_sample_names(["1A-2", "b", "c", "d"], ["c", "run/b.sorted.bam", "X1A.2"])
    {'c': 0, '1A-2': 2, 'b': 1}
    """
    exact_positions = {name: position for position, name in enumerate(found)}
    matches = {name: exact_positions[name] for name in wanted if name in exact_positions}
    for to_form in (_r_name, base_name, str.casefold):
        unmatched = [name for name in wanted if name not in matches]
        if not unmatched:
            break
        taken = set(matches.values())
        positions_in_form = _match_in_form(to_form, wanted, found)
        for name in unmatched:
            if name in positions_in_form and positions_in_form[name] not in taken:
                matches[name] = positions_in_form[name]
    return matches


def _match_in_form(to_form: Callable[[str], str], wanted: Sequence[str], found: Sequence[str]) -> dict[str, int]:
    """Match names that agree once `to_form` has respelt them, and return the position in `found` of each wanted one.

    A name is matched only if exactly one name in `wanted`, and exactly one in `found`, has its form.
    """
    positions_by_form = defaultdict(list)
    for position, name in enumerate(found):
        if name:
            positions_by_form[to_form(name)].append(position)
    forms = [to_form(name) for name in wanted]
    times_wanted = Counter(forms)

    matches = {}
    for name, form in zip(wanted, forms, strict=True):
        if len(positions_by_form[form]) != 1 or times_wanted[form] != 1:
            continue
        (position,) = positions_by_form[form]
        # Two spellings that merely share a form, such as a-1 and a+1, are different samples. So one of the two must
        # be the form itself, unless they differ only in case.
        if to_form is str.casefold or form in (name, found[position]):
            matches[name] = position
    return matches


def _require_all_matched(
    names: list[str],
    position_by_name: dict[str, int],
    found: Sequence[str],
    not_samples: Collection[str],
    *,
    place: str,
    path: FilePath,
) -> None:
    """Refuse a sheet with samples that the matrix lacks, and show the matrix's names that may have been meant.

    `names` are the sheet's samples, and `found` those of the matrix at `path`. `position_by_name` gives the position in
    `found` of each name that was matched. `not_samples` are left out of the list of unmatched names.
    """
    absent = [name for name in names if name not in position_by_name]
    if not absent:
        return
    unmatched = _unmatched(found, position_by_name)
    similar = resembling(absent, unmatched)
    unmatched_samples = [name for name in unmatched if name not in not_samples]

    message = f"{place}: {path} has no sample {listing(absent)}. "
    if similar:
        message += f"Its similar names are {listing(similar, most=_KINDS_SHOWN)}. "
    elif unmatched_samples:
        message += f"Its unmatched names are {listing(unmatched_samples)}. "
    message += "Spell the names alike in both files, or remove these rows from the sheet."
    if position_by_name:
        message += " If they were not assayed, `unmatched_samples: drop` under `expression` leaves them out."
    raise DataInputError(message)


def _unmatched(found: Sequence[str], position_by_name: dict[str, int]) -> list[str]:
    """List those of a matrix's names, `found`, that no sample of the sheet was matched to."""
    taken = set(position_by_name.values())
    return [name for position, name in enumerate(found) if position not in taken]


def _loose_name(name: str) -> str:
    """Reduce a name to what its spellings share: "S_01" and "s1" give the same."""
    return bare_heading(_LEADING_ZEROS.sub("", name))


def resembling(wanted: Sequence[str], found: Sequence[str]) -> list[str]:
    """List those of `found` that hold one of the first wanted names as a word, as 'LFQ intensity m1' holds 'm1'.

    Of those that differ only in that name, the first is listed. So each kind of column shows, however many samples.
    """
    any_name = "|".join(re.escape(name) for name in wanted[:_NAMES_TO_RESEMBLE])
    letter_or_digit = r"[^\W_]"
    as_word = re.compile(f"(?<!{letter_or_digit})(?:{any_name})(?!{letter_or_digit})", re.IGNORECASE)
    first_by_kind: dict[str, str] = {}
    for name in filter(as_word.search, found):
        first_by_kind.setdefault(as_word.sub("", name), name)
    return list(first_by_kind.values())


def base_name(name: str) -> str:
    """Return a path's last part without its alignment suffix, or its folder where nothing else is left.

    >>> base_name("run/a.sorted.bam"), base_name("star/b/Aligned.sortedByCoord.out.bam")
    ('a', 'b')
    """
    *folders, file_name = re.split(r"[/\\]", name)
    stem = _ALIGNMENT_SUFFIX.sub("", file_name)
    if not stem and folders:
        return folders[-1]
    return stem


def _r_name(name: str) -> str:
    """Spell a name as R's `make.names` does, which `read.table` applies to a header.

    Punctuation becomes dots. An X goes in front, unless the name starts with a letter, or a dot that no digit follows.
    """
    has_valid_start = re.match(r"[^\W\d_]|\.(?!\d)", name)
    dotted = re.sub(r"[^\w.]", ".", name)
    return dotted if has_valid_start else f"X{dotted}"
