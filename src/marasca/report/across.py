"""Choosing the gene sets that a study's index shows, each with its bound in every contrast.

The *index* is the page that sums up all of a study's contrasts. A set's *bound*, or its *discoveries*, is a lower
confidence bound on its number of truly differential genes. A *collection* is a named group of gene sets, such as GO.

Within a contrast, a set is *folded* under a better one if their discoveries rest on the same genes. A *fold* is an
unfolded set together with those that are folded under it.

Nothing here may import pandas, so that the index is written quickly.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from marasca.report.set_titles import set_titles

_MOST_SETS_SHOWN = 12  # Of each collection. It keeps the index short; each contrast's page has them all.


class FoundSet(NamedTuple):
    """A gene set that has discoveries in one contrast, as in its row of that contrast's table of sets.

    Attributes:
        title: What a reader is shown in place of its name.
        tested: How many of its genes were tested.
        folded_under: The name of the set that it is folded under, or None if it is unfolded.
        accession: Its code in a database, such as GO:0006412, if that is shown beside the title.
    """

    name: str
    title: str
    tested: int
    discoveries: int
    folded_under: str | None
    accession: str = ""


Found = Mapping[str, Sequence[FoundSet]]  # One contrast's sets with discoveries, by collection, best first.


@dataclass(frozen=True)
class SetAcross:
    """One gene set as the index shows it.

    Attributes:
        title, accession: As in its `rows`.
        rows: Its row in each contrast, or None where it has no discovery.
    """

    title: str
    accession: str
    rows: list[FoundSet | None]


def found_as_json(found: Found) -> str:
    """Write a contrast's sets with discoveries as JSON, which `read_found` reads."""
    return json.dumps(found, separators=(",", ":"))


def read_found(path: Path) -> Found:
    """Read a contrast's sets with discoveries from a file that holds their `found_as_json`."""
    rows_by_collection = json.loads(path.read_bytes())
    return {collection: _found_sets(rows) for collection, rows in rows_by_collection.items()}


def _found_sets(rows: list[list[Any]]) -> list[FoundSet]:
    """Make records of one collection's rows. Earlier releases wrote no accession, and a description for the title."""
    found = [FoundSet(*row) for row in rows]
    if all(len(row) == len(FoundSet._fields) for row in rows):
        return found
    descriptions = {row.name: row.title for row in found}
    titles = set_titles(dict.fromkeys(descriptions, ()), descriptions)
    return [row._replace(title=titles[row.name].text, accession=titles[row.name].accession) for row in found]


def leading_sets(contrasts: Sequence[Found]) -> dict[str, list[SetAcross]]:
    """Choose the sets to show, best first, by the name of each collection that has a discovery in some contrast.

    The `rows` of each chosen set are in the order of `contrasts`.
    """
    leading = {}
    for found in contrasts:
        for collection, rows in found.items():
            if rows and collection not in leading:
                tables = [contrast.get(collection, []) for contrast in contrasts]
                leading[collection] = _leading_in_collection(tables)
    return leading


def _leading_in_collection(tables: Sequence[Sequence[FoundSet]]) -> list[SetAcross]:
    """Choose the best sets of one collection, from its table in each contrast, without those that repeat another.

    A set repeats one that is already shown if they share a fold in at least half of the contrasts in which it has
    discoveries.
    """
    rows_by_name = [{row.name: row for row in table} for table in tables]
    shown: list[SetAcross] = []
    # A fold is known by the place of its contrast and the name of its unfolded set.
    shown_by_fold: dict[tuple[int, str], list[str]] = defaultdict(list)
    for name in _best_first(tables):
        rows = [table.get(name) for table in rows_by_name]
        folds = [(contrast, row.folded_under or name) for contrast, row in enumerate(rows) if row is not None]

        folds_shared_with: Counter[str] = Counter()
        for fold in folds:
            folds_shared_with.update(shown_by_fold[fold])
        most_shared = max(folds_shared_with.values(), default=0)
        if most_shared >= len(folds) / 2:
            continue

        first_row = next(row for row in rows if row is not None)
        shown.append(SetAcross(first_row.title, first_row.accession, rows))
        if len(shown) == _MOST_SETS_SHOWN:
            break
        for fold in folds:
            shown_by_fold[fold].append(name)
    return shown


def _best_first(tables: Sequence[Sequence[FoundSet]]) -> list[str]:
    """Give the names of the sets that are unfolded in some contrast, from the highest total score down.

    A set scores 1/n in each contrast where it is the n-th unfolded one.
    """
    scores: dict[str, float] = defaultdict(float)
    for table in tables:
        unfolded = [row for row in table if row.folded_under is None]
        for rank, row in enumerate(unfolded, start=1):
            scores[row.name] += 1 / rank
    return sorted(scores, key=lambda name: scores[name], reverse=True)
