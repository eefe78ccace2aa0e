"""What a contrast was given, beyond the genes that it tested: the genes that it dropped, and its samples.

No bound depends on it. It lets a selection name a dropped gene, and lets results and figures be made from bounds alone.
"""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from marasca.arrays import Flags
from marasca.bounds.soundness import has_type, require


@dataclass(frozen=True, eq=False)
class Roster:
    """The dropped genes and the samples. All is empty where it is not known, as in files of formats 1 and 2.

    Attributes:
        dropped, reasons: The names of the genes that were not tested, and why.
        dropped_columns: The positions of the dropped genes among the matrix's columns, ascending. The reader may have
            dropped more, which never were columns.
        variable: What the samples are compared by.
        samples: By the name of each sample that was used, its group or its value of the variable. Groups stand
            together, and values ascend.
        groups: The groups in that order. Empty if the variable is a number.
    """

    dropped: list[Any] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)
    dropped_columns: list[int] = field(default_factory=list)
    variable: str = ""
    samples: dict[str, str] = field(default_factory=dict)
    groups: list[str] = field(default_factory=list)

    @cached_property
    def dropped_names(self) -> frozenset[Any]:
        return frozenset(self.dropped)

    def dropped_table(self) -> pd.DataFrame:
        """Give each dropped `gene` with its `reason`."""
        return pd.DataFrame({"gene": self.dropped, "reason": self.reasons}, dtype=object)

    def tested_columns(self, tested: int) -> Flags:
        """Tell of each of the matrix's columns whether it is one of so many tested genes."""
        is_tested = np.ones(tested + len(self.dropped_columns), bool)
        is_tested[self.dropped_columns] = False
        return is_tested

    def as_plain(self) -> dict[str, Any]:
        """Give the fields by name, as values that JSON can hold."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @classmethod
    def checked(cls, plain: Any, tested: int) -> Self:
        """Make a roster from what `as_plain` gave, and raise a `ValueError` if that is impossible."""
        require(has_type(plain, dict[str, Any]), "roster")
        roster = cls(**plain)
        has_names = has_type(roster.dropped, list[str | int]) and has_type(roster.reasons, list[str])
        require(has_names and len(roster.dropped) == len(roster.reasons), "dropped")
        require(has_type(roster.dropped_columns, list[int]), "dropped_columns")
        edges = [-1, *roster.dropped_columns, tested + len(roster.dropped_columns)]
        require((np.diff(edges) > 0).all(), "dropped_columns")
        require(has_type(roster.samples, dict[str, str]) and has_type(roster.variable, str), "samples")
        require(has_type(roster.groups, list[str]), "groups")
        return roster


NO_ROSTER = Roster()
