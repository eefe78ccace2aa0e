"""The sheet's columns that could name subjects, whatever their headings."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from marasca.arrays import Flags
from marasca.design.checks.evidence import Evidence
from marasca.design.contrast import as_tuple
from marasca.design.sheet import BLANKS

_MOST_COLUMNS = 100
_NO_VALUE = BLANKS | {"None", "NaT"}


@dataclass(frozen=True)
class Grouping:
    """Which two of the compared rows share a column's value.

    Attributes:
        nested: Only those in one group count, as when each group numbers its animals from 1.
        stratum: The contrast has the column in `blocks`, `pairs` or `covariates`.
    """

    name: str
    together: Flags
    nested: bool
    stratum: bool

    @property
    def advice(self) -> str:
        line = f"Write `subjects: {self.name}`"
        if self.stratum:
            return f"{line}, and take that column out of `blocks`, `pairs` and `covariates`."
        if self.nested:
            return f"{line}. If the groups reuse its values for different individuals, first make them unique."
        return f"{line}."


def groupings(evidence: Evidence) -> Iterator[Grouping]:
    """Those with at least three values, of which some repeat."""
    model, rows = evidence.model, evidence.compared
    contrast, positions = model.contrast, model.rows.leading[rows]
    used = {str(name).casefold() for name in (*contrast.strata, *as_tuple(contrast.covariates))}
    tested = {str(part.variable).casefold() for part in (contrast, contrast.second) if part}
    others, same_group = ~np.eye(len(rows), dtype=bool), model.codes[rows][:, None] == model.codes[rows]
    for name, values in islice(model.sheet.items(), _MOST_COLUMNS):
        if str(name).casefold() in tested:
            continue
        codes, distinct = pd.factorize(np.array([str(value) for value in np.asarray(values.array)[positions]], object))
        if not 1 < len(distinct) < len(rows):
            continue
        known = np.array([text.strip() not in _NO_VALUE for text in distinct])[codes]
        together = (codes[:, None] == codes) & others & known
        cells = len(set(zip(codes.tolist(), model.codes[rows].tolist(), strict=True)))
        if len(distinct) >= 3 and together.any():
            yield Grouping(str(name), together, False, str(name).casefold() in used)
        if cells > max(len(distinct), 2) and (nested := together & same_group).any():
            yield Grouping(str(name), nested, True, str(name).casefold() in used)
