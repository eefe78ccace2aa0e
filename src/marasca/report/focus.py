"""What a page needs of the focus sets in order to count with them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from marasca.arrays import Flags, Integers
from marasca.bounds.closures.focus import Focused
from marasca.bounds.genesets.family import THRESHOLDS
from marasca.bounds.selections import Sets


@dataclass(frozen=True, eq=False)
class Cells:
    """The pairs of a set and a threshold that can give a discovery at one α, by set.

    Attributes:
        sets: Places among `FocusSets.labels`.
        grades: The least grade that passes the threshold.
        allowances: ζ, the most null genes that may pass.
    """

    sets: Integers
    grades: Integers
    allowances: Integers


@dataclass(frozen=True, eq=False)
class FocusSets:
    """The focus sets that have a cell. No other can give a discovery, for these p-values or for larger ones.

    Genes are numbered by ascending p-value.

    Attributes:
        labels: Each set's name and description. The set of all genes has None.
        members: Those that pass the threshold of one of the set's cells.
        grades: For each gene, how many thresholds it is below.
        cells: At α and at ½.
        single: For each gene, whether the curve or a set certifies it on its own.
    """

    labels: list[str | None]
    members: Sets
    grades: Integers
    cells: tuple[Cells, Cells]
    single: Flags

    @classmethod
    def of(cls, closure: Focused, alpha: float, tables: Mapping[str, pd.DataFrame]) -> Self:
        """The `tables` of the collections supply the descriptions."""
        family, genes, width = closure.family, len(closure.p), len(THRESHOLDS) + 1
        owners, grades = np.repeat(np.arange(len(family.sizes)), family.sizes), closure.grades[family.members]
        tally = np.bincount(owners * width + grades, minlength=len(family.sizes) * width).reshape(-1, width)
        passing = tally[:, :0:-1].cumsum(axis=1)[:, ::-1]
        allowances = closure.allowances(alpha), closure.allowances(0.5)
        live = passing > np.minimum(*allowances)
        kept = live.sum(axis=1) > 0
        counted = kept[owners] & (grades > live.argmax(axis=1)[owners])
        members = np.sort(owners[counted] * genes + family.members[counted]) % genes

        def cells(allowed: Integers) -> Cells:
            sets, thresholds = np.nonzero((passing > allowed)[kept])
            return Cells(sets, thresholds + 1, allowed[kept][sets, thresholds])

        labels = _labels(closure, tables)
        return cls(
            [labels[place] for place in np.flatnonzero(kept)],
            Sets(members, np.bincount(owners[counted], minlength=len(kept))[kept]),
            closure.grades,
            (cells(allowances[0]), cells(allowances[1])),
            closure.discoveries(Sets.singletons(genes), alpha) > 0,
        )


def _labels(closure: Focused, tables: Mapping[str, pd.DataFrame]) -> list[str | None]:
    labels: list[str | None] = []
    for collection, count in closure.family.collections.items():
        table = tables.get(collection)
        about = {} if table is None else dict(zip(table["set"], table["description"], strict=True))
        names = closure.family.names[len(labels) : len(labels) + count]
        labels += [f"{name} · {about[name]}" if about.get(name) else name for name in names]
    return [*labels, None]
