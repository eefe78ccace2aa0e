"""Which column of a table names the genes. Its cells decide, and its heading only breaks a tie.

Whether the column that was taken for the gene IDs deserves a warning, given the genes that are expected.

The expected genes never decide what is read from a matrix or table. So the question can also be put later, without the
file. The workflow does that, and so need not permute again when a collection of gene sets is edited.
"""

import json
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from marasca.errors import FileInputError, GeneColumnWarning, WarningText, listing
from marasca.io.genes.identifiers import ENSEMBL, GENE_HEADING, POSITION_HEADING, loosely
from marasca.io.tables.cells import are_row_numbers, is_number
from marasca.missing_values import MISSING

_WHOLE = re.compile(r"\d+(\.0|e\+\d+)?")
_DESCRIPTION_OR_PLACE = re.compile(r"\S \S|^chr[\dXYMIV]|^\w+:\d+[-:.]+\d|^\d+;\d+;")
_UNFIT, _POOR, _POSSIBLE, _GOOD = range(4)


class Column:
    """What the cells of a column are like. Words without a heading are row names, which counts as headed."""

    def __init__(self, heading: str, cells: list[str]) -> None:
        self.heading, self.cells = heading, cells
        self.title = f"column {heading!r}" if heading else "the unnamed column"
        self.given = [cell for cell in cells if cell not in MISSING]
        self.names = set(self.given)
        self.is_distinct = len(self.names) == len(cells)
        self.is_numeric = self._mostly(is_number)
        self.counts_rows = self.is_numeric and are_row_numbers([cell.removesuffix(".0") for cell in cells])
        self.describes = bool(heading) and self._mostly(_DESCRIPTION_OR_PLACE.search)
        self.is_headed = bool(GENE_HEADING.fullmatch(heading)) if heading else any(cells) and not self.is_numeric

    def fit(self, before: list["Column | None"]) -> int:
        """Whole numbers are likely Entrez IDs only where at most row numbers stand `before` them."""
        is_category = len(self.names) ** 2 <= len(self.given) >= 10 or POSITION_HEADING.fullmatch(self.heading)
        if self.counts_rows or is_category or not any(self.cells) or self.is_numeric > self._mostly(_WHOLE.fullmatch):
            return _POOR if self.counts_rows or self.is_headed else _UNFIT
        if self.is_headed or not self.is_numeric:
            return _POSSIBLE if self.describes and not self.is_headed else _GOOD
        leads = all(other and (other.counts_rows or not (other.heading or other.is_headed)) for other in before)
        return _GOOD if leads and (self.is_distinct or not before) else _POSSIBLE if self.is_distinct else _UNFIT

    def is_numbered_copy(self, other: "Column") -> bool:
        """R makes row names unique by adding digits. They stay the better names where only a few genes repeat."""
        endings = set(map(str.removeprefix, self.cells, other.cells))
        if self.is_numeric or endings == {""} or not all(re.fullmatch(r"[._-]*\d*", ending) for ending in endings):
            return False
        is_stacked = "" in endings and len(other.names) <= 0.8 * len(self.cells)
        return is_stacked or (other.is_distinct and ("" in endings or not self._mostly(ENSEMBL.fullmatch)))

    def _mostly(self, test: Callable[[str], object]) -> bool:
        some = self.given[:: len(self.given) // 500 + 1]
        return 2 * sum(bool(test(cell)) for cell in some) > len(some)


def choose_genes(
    path: object, columns: Mapping[int, Column], known: Collection[str], kind: str, warnings: list[WarningText]
) -> int:
    """Give the place of the genes in a "matrix", "table" or "list", and warn if another column is plausible.

    A list follows the `known` genes. Elsewhere they only confirm or contest: what is tested must not depend on sets.
    """
    remedy = "Keep only the column of genes." if kind == "list" else "Name the column of IDs as `genes`."
    fits = _fits(columns, kind)
    if not (best := max(fits.values(), default=_UNFIT)):
        raise FileInputError(f"{path}: no column seems to name the genes; it holds values, not gene IDs. {remedy}")
    place, rivals = _by_heading(columns, fits, best, kind)
    candidates = _candidates(columns, fits, rivals)
    if kind == "list":
        met = count_known(candidates, known)
        top = max(met, key=met.__getitem__, default=place)
        if met.get(top, 0) > max(2 * met.get(place, 0), len(columns[top].names) / 2):
            place, rivals = top, [place]

    chosen = columns[place]
    is_bare_numbers = chosen.is_numeric and not chosen.is_headed
    is_in_unusual_place = place > 0 if kind == "matrix" else place == 0 and bool(chosen.heading)
    examples = listing(chosen.cells[:3])
    choice = ColumnChoice(
        place=place,
        candidates=candidates,
        rivals=rivals,
        is_bare_numbers=is_bare_numbers,
        may_number_rows=is_bare_numbers and (best < _GOOD or is_in_unusual_place),
        statement=f"{path}: the entries of {chosen.title}, such as {examples}, were taken for gene IDs",
        remedy=remedy,
    )
    if isinstance(known, KnownLater):
        known.choices.append(choice)
    else:
        warnings += choice.warnings(known)
    return place


def _candidates(columns: Mapping[int, Column], fits: dict[int, int], rivals: list[int]) -> list["Candidate"]:
    """List the columns that are fit to be compared with known genes, and any other rivals.

    Numbers must fit better than words, since they meet Entrez IDs by chance.
    """
    best = max(fits.values())
    plausible = [
        place for place, fit in fits.items() if fit >= min(best, _GOOD if columns[place].is_numeric else _POSSIBLE)
    ]
    is_contested = bool(rivals) or len(plausible) > 1
    candidates = []
    for place in dict.fromkeys([*plausible, *rivals]):
        names = list(columns[place].names) if is_contested and place in plausible else []
        candidates.append(Candidate(place, columns[place].title, names))
    return candidates


def _fits(columns: Mapping[int, Column], kind: str) -> dict[int, int]:
    fits = {place: column.fit(list(map(columns.get, range(min(place, 9))))) for place, column in columns.items()}
    good = {place: column for place, column in columns.items() if fits[place] == _GOOD}
    copies = [place for place, own in good.items() if place < 2 and any(map(own.is_numbered_copy, good.values()))]
    if kind == "matrix" and fits.get(0) == _POSSIBLE and {column.is_distinct for column in good.values()} == {False}:
        fits[0] += columns[0].is_distinct  # Peaks, say, that are annotated with the nearest gene.
    # Further numbers in a matrix are samples that the sheet leaves out. A list of row numbers means nothing.
    later = [at for rank, at in enumerate(fits) if {"matrix": at > rank, "list": columns[at].counts_rows}.get(kind)]
    numbers = [place for place in later if columns[place].is_numeric and not columns[place].is_headed]
    return fits | dict.fromkeys(copies + numbers, _UNFIT)


def _by_heading(columns: Mapping[int, Column], fits: dict[int, int], best: int, kind: str) -> tuple[int, list[int]]:
    """One of the best columns, and its rivals. A matrix starts with its genes; other tables have them anywhere."""
    tied = [place for place, fit in fits.items() if fit == best]
    headed = [place for place in tied if columns[place].is_headed]
    numbered = not columns[tied[0]].heading and columns[tied[0]].is_numeric
    if numbered and (tied[0] + 1 in headed if kind == "matrix" else headed):
        tied.pop(0)  # Once rows are filtered, their numbers pass for Entrez IDs.
    sizes = {place: len(columns[place].names) for place in tied}
    full = [place for place in tied if place in headed or 4 * sizes[place] >= max(sizes.values())]
    words = [place for place in full if not (columns[place].heading and columns[place].is_numeric)]
    chosen = columns[place := (full if kind == "matrix" else headed or words or full)[0]]
    # A heading settles it, unless it stands above descriptions or a later column has more names.
    needed = sizes[place] if chosen.is_headed and not chosen.describes else sizes[place] / 2
    passed = [other for other in fits if other in tied or fits[other] == _POSSIBLE or columns[other].is_headed]
    earlier = [other for other in passed if other < place and (fits[other] or not chosen.is_distinct)]
    return place, earlier + [other for other in tied if other > place and sizes[other] > needed]


@dataclass(frozen=True)
class Candidate:
    """A column that might name the genes, with its distinct `names`. They are left out where they cannot matter."""

    place: int
    title: str
    names: list[str]


def count_known(candidates: Iterable[Candidate], known: Collection[str]) -> dict[int, int]:
    """Count the known genes in each column, by its place."""
    named = [candidate for candidate in candidates if candidate.names]
    spellings = set(map(loosely, known)) if named else set()
    if not spellings:
        return {}
    return {candidate.place: sum(loosely(name) in spellings for name in candidate.names) for candidate in named}


@dataclass(frozen=True)
class ColumnChoice:
    """The column that was taken for the gene IDs, and what speaks against it.

    Attributes:
        place: That of the column that was taken.
        candidates: It, and the columns with which it is compared.
        rivals: The places of those that look just as good, going by their cells and headings.
        is_bare_numbers: Whether it holds numbers under no telling heading. Those meet Entrez IDs by chance.
        may_number_rows: Whether it should be doubted even without a rival.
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
        """Give one warning or none. The `known` genes can confirm the choice, or contest it."""
        cause = self._cause_for_doubt(count_known(self.candidates, known))
        return (
            [] if cause is None else [WarningText(GeneColumnWarning, f"{self.statement}, but {cause}. {self.remedy}")]
        )

    def _cause_for_doubt(self, met: dict[int, int]) -> str | None:
        titles = {candidate.place: candidate.title for candidate in self.candidates}
        own = met.get(self.place, 0)
        best = max(met, key=met.__getitem__, default=self.place)
        if met.get(best, 0) > 2 * own:
            return f"{titles[best]} has {met[best]:,} of the genes asked for, against {own:,}"

        rivals = self.rivals
        if own and not self.is_bare_numbers:
            rivals = [rival for rival in rivals if 2 * met.get(rival, 0) >= own]
        if rivals:
            return f"{titles[rivals[0]]} could name the genes too"
        if self.may_number_rows:
            return "they may only number or measure the rows"
        return None


class KnownLater(frozenset[str]):
    """Stands in for known genes that are not at hand yet. A reader leaves its choices here, in place of warning."""

    def __init__(self) -> None:
        self.choices: list[ColumnChoice] = []

    def warnings(self, known: Collection[str]) -> list[WarningText]:
        """Give the warnings that the reader would have given with these genes."""
        return [warning for choice in self.choices for warning in choice.warnings(known)]

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(self.choices, default=vars), encoding="utf-8")

    @classmethod
    def load(cls, path: Path) -> Self:
        later = cls()
        for fields in json.loads(path.read_bytes()):
            fields["candidates"] = [Candidate(**candidate) for candidate in fields["candidates"]]
            later.choices.append(ColumnChoice(**fields))
        return later
