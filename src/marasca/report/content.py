"""What the figures and the page of one contrast are made from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from marasca.arrays import Flags, Floats, Integers
from marasca.design.overview import Overview
from marasca.facts import Facts
from marasca.report.across import Found, FoundSet
from marasca.report.focus import FocusSets
from marasca.report.numbers import confidence
from marasca.report.summary import Summary


@dataclass(frozen=True, eq=False)
class Results:
    """The contents of `summary.json`, `genes.tsv`, `band.tsv`, `sets/*.tsv` and `critical_values.tsv`.

    What the method cannot give is `None` in `summary`, and a missing value in a table.

    Attributes:
        facts: Those of the bounds.
        categories: At α and at ½, for `ranked_genes`.
        members: For each set of each collection, its ascending positions in `ranked_genes`.
        overview: Of the samples, where the p-values come from a matrix.
        focus: Where there is one, a bound is the larger of those from `categories` and from these sets.
    """

    summary: Summary
    genes: pd.DataFrame
    band: pd.DataFrame
    sets: dict[str, pd.DataFrame]
    critical_values: Floats | None
    facts: Facts
    categories: tuple[Integers, Integers] | None
    members: dict[str, dict[str, Integers]]
    overview: Overview | None = None
    focus: FocusSets | None = None

    @property
    def confidence(self) -> str:
        return confidence(self.summary.alpha, self.summary.approximate)

    @cached_property
    def ranked_genes(self) -> pd.DataFrame:
        """The genes from the smallest p-value up, so that the first n rows are the top list of size n."""
        return self.genes.sort_values("rank", kind="stable")

    @cached_property
    def single(self) -> Flags:
        """Which of `ranked_genes` are certified singly. A focus set can certify one and not another before it."""
        return self.focus.single if self.focus else np.arange(len(self.genes)) < self.summary.single_genes

    def found_sets(self) -> Found:
        columns = ["set", "description", "tested", "discoveries", "folded_under"]
        found = {name: table[table["discoveries"] > 0] for name, table in self.sets.items()}
        return {name: list(map(FoundSet, *(rows[key].tolist() for key in columns))) for name, rows in found.items()}

    def informative_size(self) -> int:
        """The length of the top list at which the bound has all but levelled off."""
        bound = self.band["discoveries"].to_numpy()
        return int((bound >= 0.98 * bound[-1]).argmax()) + 1 if bound[-1] else 80
