"""Choosing the column of a table that names the genes, and warning where another is plausible.

Each column is graded by its cells (`Fit`), and headings only break a tie. The *known* genes are those that the caller
expects, such as the members of the study's gene sets. They can confirm the choice or raise a doubt, but never decide
what is read from a matrix or a table of results. So the doubt can also be judged later, without the file
(`KnownLater`). The workflow does that, and so need not permute again when a collection of gene sets is edited.

A column's *place* is its position in the file, counted from 0. A *gene heading* is a usual one such as "gene", "symbol"
or "ID". *Row names* are the first column that R and pandas write, without a heading. Tables are *stacked* if several
stand one below the other in a file, so that each gene has several rows. In the functions below, `columns` and `fits`
hold each column and its grade by place, and `tied` lists the places with the best grade.
"""

import json
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Literal, Self

from marasca.errors import FileInputError, GeneColumnWarning, WarningText, listing
from marasca.io.genes.identifiers import ENSEMBL, GENE_HEADING, POSITION_HEADING, loose_spelling
from marasca.io.tables.cells import are_row_numbers, is_number
from marasca.missing_values import MISSING

# What is being read: an expression matrix, a table of results such as p-values, or a list of genes.
TableKind = Literal["matrix", "table", "list"]

# Also as pandas and R may write one: "7157.0", "1e+05".
_WHOLE_NUMBER = re.compile(r"\d+(\.0|e\+\d+)?")

# Several words, or coordinates: "chr1…", "1:100-200", or featureCounts' "100;200;…".
_DESCRIPTION_OR_COORDINATES = re.compile(r"\S \S|^chr[\dXYMIV]|^\w+:\d+[-:.]+\d|^\d+;\d+;")

# A word that marks a heading as one of genes, whatever stands around it: "Approved symbol", "gene_short_name".
_SPEAKS_OF_GENES = re.compile("gene|symbol|hugo|hgnc", re.IGNORECASE)

# What R appends to a row name to make it unique, as in "MX1.1". It also matches no ending at all.
_UNIQUE_ENDING = re.compile(r"[._-]*\d*")

# What most cells are like is judged from at most this many, spread over the column, so that a long one costs no more.
_CELLS_LOOKED_AT = 500

# A column with fewer values than this is too short to show that they are a few levels, such as chromosomes.
_FEWEST_CELLS_OF_LEVELS = 10

# Only so many leading columns are asked whether they number the rows, which keeps a wide table quick.
_LEADING_COLUMNS = 9

# Numbers of groups or entries start near 1, and fill most of their range even after some rows were removed. Entrez IDs
# are that dense only in a few species, such as yeast and the fly, where they start far higher.
_SERIAL_NUMBERS_START_BELOW = 10_000
_LEAST_SHARE_OF_RANGE = 0.5

# Row names stand among this many first columns.
_ROW_NAME_COLUMNS = 2

# Where a column's distinct names are at most this share of its rows, its genes repeat as in stacked tables, rather
# than by the odd duplicate.
STACKED_DISTINCT_SHARE = 0.8

# Among columns that fit equally well, one without a gene heading needs this share of the most distinct names that
# any of them has. It keeps sparse annotation from being taken for the genes.
_LEAST_SHARE_OF_NAMES = 0.25

# One column clearly beats another if it holds more than this many times as many known genes. The margin keeps a few
# chance matches from settling a doubt, or from raising one.
_CLEAR_LEAD = 2


class Fit(IntEnum):
    """How well a column's cells suit gene IDs. Higher is better."""

    UNFIT = 0  # Fractions, a few values that repeat, or nothing.
    POOR = 1  # Row numbers, serial numbers beside names, or unfit cells under a gene heading.
    POSSIBLE = 2  # Descriptions, coordinates, or distinct whole numbers with nothing else to speak for them.
    GOOD = 3  # Words, or whole numbers that are headed like genes or have at most row numbers before them.


class Column:
    """A column of text, and what its cells are like.

    Attributes:
        title: How a message refers to it.
        heading: Its cell in the header, or "" if it has none.
        cells: Its text in each row.
        given: The cells that are not missing values.
        names: The distinct values of `given`.
        is_distinct: Whether every row has a value of its own.
        is_numeric: Whether most cells are numbers.
        counts_rows: Whether it only numbers the rows.
        is_descriptive: Whether it has a heading, and most cells are descriptions or coordinates.
        is_headed: Whether it is marked as holding genes: by a usual heading, or by being row names, which are words
            without any heading.
    """

    def __init__(self, heading: str, cells: list[str]) -> None:
        self.heading = heading
        self.cells = cells
        self.title = f"column {heading!r}" if heading else "the unnamed column"
        self.given = [cell for cell in cells if cell not in MISSING]
        self.names = set(self.given)
        self.is_distinct = len(self.names) == len(cells)
        self.is_numeric = self._mostly(is_number)
        self.counts_rows = self.is_numeric and are_row_numbers([cell.removesuffix(".0") for cell in cells])
        if heading:
            self.is_descriptive = self._mostly(_DESCRIPTION_OR_COORDINATES.search)
            self.is_headed = bool(GENE_HEADING.fullmatch(heading))
        else:
            self.is_descriptive = False
            self.is_headed = any(cells) and not self.is_numeric

    @property
    def is_bare_numbers(self) -> bool:
        """Whether it holds numbers under no gene heading."""
        return self.is_numeric and not self.is_headed

    def fit(self, before: list["Column | None"]) -> Fit:
        """Grade the column as gene IDs. `before` holds the columns to its left, with None for one that was not read."""
        if self.counts_rows:
            return Fit.POOR
        if self._cannot_be_ids():
            return Fit.POOR if self.is_headed else Fit.UNFIT
        if self.is_headed:
            return Fit.GOOD
        if not self.is_numeric:
            return Fit.POSSIBLE if self.is_descriptive else Fit.GOOD

        # Whole numbers are likely Entrez IDs only where at most row numbers stand before them.
        if not before:
            return Fit.GOOD
        if not self.is_distinct:
            return Fit.UNFIT
        if all(other is not None and other._may_number_rows() for other in before):
            return Fit.GOOD
        return Fit.POSSIBLE

    def is_serial_numbers(self) -> bool:
        """Tell whether the column counts up under a heading that is not one of genes, as protein groups' numbers do.

        Unlike row numbers, these need not start at 1, and may repeat or leave gaps.
        """
        if not (self.heading and self.is_bare_numbers) or len(self.names) < _FEWEST_CELLS_OF_LEVELS:
            return False
        digits = [name.removesuffix(".0") for name in self.names]
        if not all(map(str.isdecimal, digits)):
            return False
        numbers = list(map(float, digits))
        span = max(numbers) - min(numbers) + 1
        return min(numbers) < _SERIAL_NUMBERS_START_BELOW and len(numbers) >= _LEAST_SHARE_OF_RANGE * span

    def is_numbered_copy(self, other: "Column") -> bool:
        """Tell whether this column is `other` with numbers appended, so that `other` has the better names.

        R makes row names unique in that way: "MX1", "MX1.1". The answer is still False where only a few genes repeat in
        `other`, and for Ensembl IDs that all have a version appended. This column then has the better names.
        """
        endings = set(map(str.removeprefix, self.cells, other.cells))
        if self.is_numeric or endings == {""} or not all(map(_UNIQUE_ENDING.fullmatch, endings)):
            return False
        if "" in endings:  # Some names are the same in both.
            is_stacked = len(other.names) <= STACKED_DISTINCT_SHARE * len(self.cells)
            return is_stacked or other.is_distinct
        return other.is_distinct and not self.holds_ensembl_ids()

    def holds_ensembl_ids(self) -> bool:
        """Tell whether most cells are Ensembl IDs."""
        return self._mostly(ENSEMBL.fullmatch)

    def holds_levels(self) -> bool:
        """Tell whether there are at least ten values, and the distinct ones are at most the square root of that."""
        value_count = len(self.given)
        return value_count >= _FEWEST_CELLS_OF_LEVELS and len(self.names) ** 2 <= value_count

    def _cannot_be_ids(self) -> bool:
        """Tell whether the column is empty, or holds positions, fractions or a few levels.

        Positions are told by a heading such as "Chr" or "Start".
        """
        if not any(self.cells) or POSITION_HEADING.fullmatch(self.heading):
            return True
        holds_fractions = self.is_numeric and not self._mostly(_WHOLE_NUMBER.fullmatch)
        return self.holds_levels() or holds_fractions

    def _may_number_rows(self) -> bool:
        """Tell whether the column numbers the rows, or has neither a heading nor words, as after rows were filtered."""
        return self.counts_rows or not (self.heading or self.is_headed)

    def _mostly(self, test: Callable[[str], object]) -> bool:
        """Tell whether more than half of the cells that are given pass the test, going by a sample of them."""
        step = len(self.given) // _CELLS_LOOKED_AT + 1
        some = self.given[::step]
        return 2 * sum(bool(test(cell)) for cell in some) > len(some)


@dataclass(frozen=True)
class Candidate:
    """A column that might name the genes, reduced to what is needed to compare it with the known genes.

    Attributes:
        place: Its position in the file.
        title: How a message refers to it.
        names: Its distinct values. The list is empty if no other column competes, or if this one fits too badly to be
            compared with known genes.
    """

    place: int
    title: str
    names: list[str]


@dataclass(frozen=True)
class ColumnChoice:
    """The column that was taken for the gene IDs, and what speaks against it.

    Attributes:
        place: The place of the chosen column.
        candidates: The chosen column, and the columns with which it is compared.
        rivals: The places of other columns that look just as good, going by their cells and headings.
        is_bare_numbers: Whether the chosen column holds numbers under no gene heading. They match Entrez IDs by chance.
        may_number_rows: Whether they may be row numbers or measurements, which is a doubt even without a rival.
        statement: How a warning begins.
        remedy: How a warning ends.
    """

    place: int
    candidates: list[Candidate]
    rivals: list[int]
    is_bare_numbers: bool
    may_number_rows: bool
    statement: str
    remedy: str

    def warnings(self, known: Collection[str]) -> list[WarningText]:
        """Give one warning if the choice is in doubt, or none. The `known` genes can confirm it, or contest it."""
        cause = self._cause_for_doubt(_count_known(self.candidates, known))
        if cause is None:
            return []
        return [WarningText(GeneColumnWarning, f"{self.statement}, but {cause}. {self.remedy}")]

    def _cause_for_doubt(self, known_counts: dict[int, int]) -> str | None:
        """Word the strongest cause for doubt, or give None. `known_counts` is each column's number of known genes.

        The causes, strongest first: another column has clearly more known genes; there is a rival that the known genes
        do not rule out; the chosen column may only number the rows.
        """
        titles = {candidate.place: candidate.title for candidate in self.candidates}
        own_count = known_counts.get(self.place, 0)
        leader = max(known_counts, key=known_counts.__getitem__, default=self.place)
        if known_counts.get(leader, 0) > _CLEAR_LEAD * own_count:
            return f"{titles[leader]} has {known_counts[leader]:,} of the genes asked for, against {own_count:,}"

        rivals = self.rivals
        if own_count and not self.is_bare_numbers:  # A rival that is clearly beaten raises no doubt.
            rivals = [rival for rival in rivals if _CLEAR_LEAD * known_counts.get(rival, 0) >= own_count]
        if rivals:
            return f"{titles[rivals[0]]} could name the genes too"
        if self.may_number_rows:
            return "they may only number or measure the rows"
        return None


class KnownLater(frozenset[str]):
    """An empty stand-in for known genes that are not at hand yet.

    If it is passed as `known`, `choose_gene_column` does not warn, but appends its choice to `choices`. Once the genes
    are at hand, `warnings` judges those choices.
    """

    def __init__(self) -> None:
        self.choices: list[ColumnChoice] = []

    def warnings(self, known: Collection[str]) -> list[WarningText]:
        """Give the warnings that the reader would have given with these genes."""
        return [warning for choice in self.choices for warning in choice.warnings(known)]

    def save(self, path: Path) -> None:
        """Write the choices as JSON."""
        path.write_text(json.dumps(self.choices, default=vars), encoding="utf-8")

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read the choices that `save` wrote."""
        later = cls()
        for fields in json.loads(path.read_bytes()):
            fields["candidates"] = [Candidate(**candidate) for candidate in fields["candidates"]]
            later.choices.append(ColumnChoice(**fields))
        return later


def choose_gene_column(
    path: object, columns: Mapping[int, Column], known: Collection[str], kind: TableKind, warnings: list[WarningText]
) -> int:
    """Give the place of the column that names the genes, and add to `warnings` if the choice is in doubt.

    Raises `FileInputError` if every column is unfit.

    Args:
        path: Names the file in messages.
        columns: The columns that come into question, by place and from left to right.
        known: The genes to expect, perhaps none. In a list they can overturn the choice. Elsewhere they only confirm or
            contest it, because what is tested must not depend on the gene sets. A `KnownLater` is given the choice to
            keep, and `warnings` is then left alone.
        kind: What is being read: an expression "matrix", a "table" of results, or a "list" of genes.
        warnings: Gains at most one warning.
    """
    remedy = "Keep only the column of genes." if kind == "list" else "Name the column of IDs as `genes`."
    fits = grade_columns(columns, kind)
    best_fit = max(fits.values(), default=Fit.UNFIT)
    if best_fit == Fit.UNFIT:
        if kind != "list":
            remedy += " If there is none, add one, or head the coordinates of regions 'chr', 'start' and 'end'."
        raise FileInputError(f"{path}: no column seems to name the genes; it holds values, not gene IDs. {remedy}")

    tied = _best_columns(columns, fits, kind)
    place = _break_tie(columns, tied, kind)
    rivals = _rivals(columns, fits, tied, place)
    if kind != "list" and best_fit == Fit.GOOD:  # In a list, the tested genes rule such rivals out.
        rivals = [rival for rival in rivals if not _is_harmless(columns[rival], columns[place], is_later=rival > place)]
    candidates = _candidates(columns, fits, rivals)
    if kind == "list":
        preferred = _preferred_by_known_genes(columns, _count_known(candidates, known), place)
        if preferred != place:
            rivals = [place]
            place = preferred

    chosen = columns[place]
    may_number_rows = chosen.is_bare_numbers and (best_fit < Fit.GOOD or _is_odd_place_for_ids(chosen, place, kind))
    examples = listing(chosen.cells[:3])
    choice = ColumnChoice(
        place=place,
        candidates=candidates,
        rivals=rivals,
        is_bare_numbers=chosen.is_bare_numbers,
        may_number_rows=may_number_rows,
        statement=f"{path}: the entries of {chosen.title}, such as {examples}, were taken for gene IDs",
        remedy=remedy,
    )
    if isinstance(known, KnownLater):
        known.choices.append(choice)
    else:
        warnings += choice.warnings(known)
    return place


def grade_columns(columns: Mapping[int, Column], kind: TableKind) -> dict[int, Fit]:
    """Grade each column by its own cells, and then correct for what the other columns and the kind of table show."""
    fits = {}
    for place, column in columns.items():
        before = [columns.get(earlier) for earlier in range(min(place, _LEADING_COLUMNS))]
        fits[place] = column.fit(before)
    good = [column for place, column in columns.items() if fits[place] == Fit.GOOD]

    for place in range(_ROW_NAME_COLUMNS):
        if fits.get(place) == Fit.GOOD and any(map(columns[place].is_numbered_copy, good)):
            fits[place] = Fit.UNFIT

    # Serial numbers mean nothing outside their file, so they give way to words that name about as many things.
    most_words = max((len(column.names) for column in good if not column.is_numeric), default=0)
    for place, column in columns.items():
        has_rival_words = kind != "list" and 2 * most_words > len(column.names)
        if fits[place] == Fit.GOOD and has_rival_words and column.is_serial_numbers():
            fits[place] = Fit.POOR

    # Distinct coordinates name the rows better than genes that repeat, as where peaks are given their nearest gene.
    good_ones_all_repeat = bool(good) and not any(column.is_distinct for column in good)
    if kind == "matrix" and fits.get(0) == Fit.POSSIBLE and columns[0].is_distinct and good_ones_all_repeat:
        fits[0] = Fit.GOOD

    for index, (place, column) in enumerate(columns.items()):
        # Once a column has been passed over, such as a sample, further numbers are samples that the sheet leaves out.
        is_among_samples = kind == "matrix" and place > index
        is_list_of_row_numbers = kind == "list" and column.counts_rows
        if column.is_bare_numbers and (is_among_samples or is_list_of_row_numbers):
            fits[place] = Fit.UNFIT
    return fits


def _best_columns(columns: Mapping[int, Column], fits: dict[int, Fit], kind: TableKind) -> list[int]:
    """List the places of the columns with the best fit.

    Once rows are filtered, their numbers pass for Entrez IDs. So leading numbers without a heading give way to a
    column that is headed like genes. In a matrix, that must be the very next one.
    """
    best_fit = max(fits.values())
    tied = [place for place, fit in fits.items() if fit == best_fit]
    first, *others = tied
    if columns[first].heading or not columns[first].is_numeric:
        return tied
    headed = [place for place in others if columns[place].is_headed]
    gives_way = first + 1 in headed if kind == "matrix" else bool(headed)
    return others if gives_way else tied


def _break_tie(columns: Mapping[int, Column], tied: list[int], kind: TableKind) -> int:
    """Choose one of the places whose columns fit equally well.

    A matrix starts with its genes. Other tables have them anywhere, so there a gene heading is preferred, and numbers
    under another heading come last.
    """
    enough_names = _LEAST_SHARE_OF_NAMES * max(len(columns[place].names) for place in tied)
    eligible = [place for place in tied if columns[place].is_headed or len(columns[place].names) >= enough_names]
    if kind == "matrix":
        return eligible[0]
    for place in eligible:
        if columns[place].is_headed:
            return place
    for place in eligible:
        may_be_measurements = bool(columns[place].heading) and columns[place].is_numeric
        if not may_be_measurements:
            return place
    return eligible[0]


def _rivals(columns: Mapping[int, Column], fits: dict[int, Fit], tied: list[int], chosen_place: int) -> list[int]:
    """List the places of the columns that could name the genes as well as the chosen one, from left to right."""
    chosen = columns[chosen_place]
    earlier = []
    for place, fit in fits.items():
        is_plausible = place in tied or fit == Fit.POSSIBLE or columns[place].is_headed
        # Even unfit row names are a rival, if the names that were chosen repeat.
        if place < chosen_place and is_plausible and (fit > Fit.UNFIT or not chosen.is_distinct):
            earlier.append(place)

    # A gene heading above anything but descriptions settles it, unless a later column has more names. Without one,
    # half as many names make a rival.
    names_to_beat: float = len(chosen.names)
    if not chosen.is_headed or chosen.is_descriptive:
        names_to_beat /= 2
    later = [place for place in tied if place > chosen_place and len(columns[place].names) > names_to_beat]
    return earlier + later


def _is_harmless(rival: Column, chosen: Column, *, is_later: bool) -> bool:
    """Tell whether a rival raises no doubt by itself. The known genes can still speak for it.

    That holds for a few levels, such as "gene" in every row under the heading "feature". It also holds for a later
    column of Entrez or Ensembl IDs, if the chosen one's heading speaks of genes too, as "Hugo_Symbol" does. Each row
    then has two names for one gene, unless the rival tells far more rows apart.
    """
    if rival.holds_levels():
        return True
    if chosen.is_numeric or chosen.is_descriptive or not _SPEAKS_OF_GENES.search(chosen.heading):
        return False
    is_second_id = is_later and (rival.is_numeric or rival.holds_ensembl_ids())
    tells_more_rows_apart = len(chosen.names) <= STACKED_DISTINCT_SHARE * len(rival.names)
    return is_second_id and not tells_more_rows_apart


def _candidates(columns: Mapping[int, Column], fits: dict[int, Fit], rivals: list[int]) -> list[Candidate]:
    """List the columns that are fit to be compared with known genes, and any other rivals.

    They are those with the best grade, words graded at least `POSSIBLE`, and numbers graded `GOOD`. Numbers must fit
    better than words, since they match Entrez IDs by chance.
    """
    best_fit = max(fits.values())
    comparable = []
    for place, fit in fits.items():
        sufficient_fit = Fit.GOOD if columns[place].is_numeric else Fit.POSSIBLE
        if fit == best_fit or fit >= sufficient_fit:
            comparable.append(place)

    is_contested = bool(rivals) or len(comparable) > 1
    candidates = []
    for place in dict.fromkeys([*comparable, *rivals]):
        names = list(columns[place].names) if is_contested and place in comparable else []
        candidates.append(Candidate(place, columns[place].title, names))
    return candidates


def _count_known(candidates: Iterable[Candidate], known: Collection[str]) -> dict[int, int]:
    """Count the known genes in each candidate that has its names, by place. Case and Ensembl versions are ignored.

    The result is empty if there are no known genes, or no candidate has names.
    """
    named = [candidate for candidate in candidates if candidate.names]
    if not named:
        return {}
    spellings = set(map(loose_spelling, known))
    if not spellings:
        return {}
    return {candidate.place: sum(loose_spelling(name) in spellings for name in candidate.names) for candidate in named}


def _preferred_by_known_genes(columns: Mapping[int, Column], known_counts: dict[int, int], chosen_place: int) -> int:
    """Give the place of a column that is mostly known genes and clearly beats the chosen one, else `chosen_place`."""
    if not known_counts:
        return chosen_place
    leader = max(known_counts, key=known_counts.__getitem__)
    leads_clearly = known_counts[leader] > _CLEAR_LEAD * known_counts.get(chosen_place, 0)
    is_mostly_known = 2 * known_counts[leader] > len(columns[leader].names)
    return leader if leads_clearly and is_mostly_known else chosen_place


def _is_odd_place_for_ids(column: Column, place: int, kind: TableKind) -> bool:
    """Tell whether numbers in this place may well be something other than Entrez IDs.

    A matrix has its IDs first. In another table, a first column of numbers with a heading may be a ranking or a count.
    """
    if kind == "matrix":
        return place > 0
    return place == 0 and bool(column.heading)
