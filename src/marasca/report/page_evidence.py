"""What a page needs of the focus sets in order to count with them.

What a page needs in order to bound direction and size, as `Bounds.directed` does.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from marasca.arrays import Flags, Floats, Integers
from marasca.bounds.basis import Basis
from marasca.bounds.claims import Directed, signs_of
from marasca.bounds.closures.focused import Focused
from marasca.bounds.genesets.family import THRESHOLDS
from marasca.bounds.selections import Sets
from marasca.bounds.ties import settled
from marasca.errors import UnavailableError
from marasca.statistics.gene_test import SIDES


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


@dataclass(frozen=True, eq=False)
class ClaimEvidence:
    """Arrays are for the genes from the smallest p-value up, as far as one can count toward a claim.

    Attributes:
        side: 1 or −1 for a one-sided test, which serves that direction alone; otherwise 0.
        signs: The direction toward which each gene counts.
        categories: At size 0. Those of the plain bounds can be smaller.
        limits: By rank, what a p-value must be strictly below.
        precisions: One over each standard error. None, like `df` and `limits`, where only direction is served.
    """

    side: int
    assumptions: list[str]
    signs: Integers
    categories: Integers
    limits: Floats | None
    precisions: Floats | None
    df: Floats | None

    @classmethod
    def of(cls, basis: Basis) -> Self | None:
        """None where the test or the method gives no direction."""
        facts, effects, order = basis.facts, basis.effects, basis.order
        plain = basis.closure.curve_at(basis.alpha)
        if plain is None:
            return None
        plain_curve, alpha = plain
        try:
            signs = signs_of(effects, facts)
            curve = plain_curve.for_claims(plain_curve.p, np.arange(len(order)))
        except UnavailableError:
            return None
        assert effects is not None
        categories, critical_values = curve.categories(alpha), curve.critical_values(alpha)
        # A claim only raises p-values, so no gene counts beyond the last that is within its own rank's critical value.
        ranks, focus = np.arange(1, len(order) + 1), basis.closure if isinstance(basis.closure, Focused) else None
        by_curve = int(ranks[categories <= ranks].max(initial=0))
        genes = order[: max(by_curve, np.count_nonzero(focus.grades) if focus else 0)]
        side = SIDES[facts.design.alternative] if facts.design else 0
        counted = (np.full(len(genes), side) if side else signs[genes]).astype(np.int64)
        unsized = side, Directed().assumptions(facts), counted, categories[: len(genes)]
        try:
            basis.for_claim(Directed(min_effect=1))
        except UnavailableError:
            return cls(*unsized, None, None, None)
        with np.errstate(divide="ignore", invalid="ignore"):
            precisions = np.abs(effects.statistic[genes] / effects.effect[genes])
        return cls(*unsized, settled(critical_values[:by_curve]), precisions, effects.df[genes])
