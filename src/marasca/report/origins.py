"""Where the bound for all genes comes from. `markup/scripts/counting.js` finds the same for any selection."""

from dataclasses import dataclass

import numpy as np

from marasca.bounds.genesets.family import THRESHOLDS
from marasca.report.content import Results


@dataclass(frozen=True)
class CurveOrigin:
    """The u at which #{p that pass k_u} − u + 1 is largest."""

    rank: int
    passing: int
    critical: float
    found: int


@dataclass(frozen=True)
class SetOrigin:
    """`passing` genes of a focus set have p < 1 / `denominator`. The set of all genes has no `label`."""

    label: str | None
    denominator: int
    passing: int
    allowance: int


def curve_origin(results: Results) -> CurveOrigin | None:
    """None where the curve certifies nothing."""
    if results.categories is None or results.critical_values is None:
        return None
    categories = results.categories[0]
    last = int((np.arange(len(categories)) - categories).argmax())
    rank = int(categories[last])
    if rank > last + 1:
        return None
    return CurveOrigin(rank, last + 1, float(results.critical_values[rank - 1]), last + 2 - rank)


def set_origin(results: Results) -> SetOrigin | None:
    """None unless a focus set gives more than the curve."""
    focus, curve = results.focus, curve_origin(results)
    if focus is None or results.summary.discoveries == (curve.found if curve else 0):
        return None
    cells, passing = focus.cells[0], np.empty_like(focus.cells[0].allowances)
    for grade in np.unique(cells.grades):
        counts = focus.members.reduce(np.add, (focus.grades[focus.members.members] >= grade).astype(np.int64), 0)
        passing[cells.grades == grade] = counts[cells.sets[cells.grades == grade]]
    best = np.lexsort((passing, cells.allowances - passing))[0]
    denominator = round(1 / THRESHOLDS[cells.grades[best] - 1])
    return SetOrigin(focus.labels[cells.sets[best]], denominator, int(passing[best]), int(cells.allowances[best]))
