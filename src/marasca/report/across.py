"""Gene sets across contrasts, for the index. Nothing here needs pandas."""

import json
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from marasca.report.wording import set_title

_SHOWN = 12


class FoundSet(NamedTuple):
    """A row with discoveries of a contrast's table of sets."""

    name: str
    description: str
    tested: int
    discoveries: int
    folded_under: str | None


Found = Mapping[str, Sequence[FoundSet]]  # One contrast's, by collection, best first.


@dataclass(frozen=True)
class SetAcross:
    """One set, with its row in each contrast; None where it has no discovery."""

    name: str
    title: str
    rows: list[FoundSet | None]


def found_text(found: Found) -> str:
    return json.dumps(found, separators=(",", ":"))


def read_found(path: Path) -> Found:
    return {name: [FoundSet(*row) for row in rows] for name, rows in json.loads(path.read_bytes()).items()}


def leading_sets(contrasts: Sequence[Found]) -> dict[str, list[SetAcross]]:
    """The leading distinct sets of each collection that has a discovery."""
    names = dict.fromkeys(name for found in contrasts for name, rows in found.items() if rows)
    return {name: _leading([found.get(name, []) for found in contrasts]) for name in names}


def _leading(tables: Sequence[Sequence[FoundSet]]) -> list[SetAcross]:
    """A set scores 1/n in each contrast where it is the n-th unfolded one, and the highest sums are shown.

    A set is passed over if it is folded together with one already shown, in at least half of the contrasts in which
    it has discoveries.
    """
    scores: dict[str, float] = defaultdict(float)
    for table in tables:
        for place, row in enumerate((row for row in table if row.folded_under is None), 1):
            scores[row.name] += 1 / place
    by_name = [{row.name: row for row in table} for table in tables]
    shown: list[SetAcross] = []
    folds: dict[tuple[int, str], list[str]] = defaultdict(list)
    for name in sorted(scores, key=lambda name: -scores[name]):
        rows = [table.get(name) for table in by_name]
        own = [(contrast, row.folded_under or name) for contrast, row in enumerate(rows) if row]
        together = Counter(other for fold in own for other in folds[fold])
        if 2 * max(together.values(), default=0) >= len(own):
            continue
        shown.append(SetAcross(name, set_title(name, next(row.description for row in rows if row)), rows))
        if len(shown) == _SHOWN:
            break
        for fold in own:
            folds[fold].append(name)
    return shown
