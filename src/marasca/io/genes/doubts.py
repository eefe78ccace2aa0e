"""Whether the column that was taken for the gene IDs deserves a warning, given the genes that are expected.

The expected genes never decide what is read from a matrix or table. So the question can also be put later, without the
file. The workflow does that, and so need not permute again when a collection of gene sets is edited.
"""

import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from marasca.io.genes.identifiers import loosely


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

    def warnings(self, known: Collection[str]) -> list[str]:
        """Give one warning or none. The `known` genes can confirm the choice, or contest it."""
        cause = self._cause_for_doubt(count_known(self.candidates, known))
        return [] if cause is None else [f"{self.statement}, but {cause}. {self.remedy}"]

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

    def warnings(self, known: Collection[str]) -> list[str]:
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
