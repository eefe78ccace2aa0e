"""What the figures and the page of one contrast are made from."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from marasca.arrays import Floats, Integers
from marasca.design.overview import Overview
from marasca.facts import Facts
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

    @property
    def confidence(self) -> str:
        return confidence(self.summary.alpha, self.summary.approximate)

    @cached_property
    def ranked_genes(self) -> pd.DataFrame:
        """The genes from the smallest p-value up, so that the first n rows are the top list of size n."""
        return self.genes.sort_values("rank", kind="stable")

    def informative_size(self) -> int:
        """The length of the top list at which the bound has all but levelled off."""
        bound = self.band["discoveries"].to_numpy()
        return int((bound >= 0.98 * bound[-1]).argmax()) + 1 if bound[-1] else 80
