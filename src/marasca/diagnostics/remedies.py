"""What a check may advise: a change to the contrast or its options, which is tried on the design before it is offered.

A check lists its `Remedy` objects, the best first, and gives them to an `Advise` function. That is made in
`permuting/trying.py`, which knows the statistics and how many relabellings a design needs.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import pandas as pd

from marasca.arguments import as_tuple
from marasca.design.contrast import Contrast
from marasca.design.model import Model
from marasca.design.resampling.both import Both
from marasca.design.resampling.flips import Flips
from marasca.options import PERMUTATION, Options


class Setup(NamedTuple):
    """A way to analyse a contrast: the present one, or one that a remedy leads to.

    Attributes:
        unpooled: Whether the statistic gives each group a variance of its own, as Welch's does.
    """

    model: Model
    options: Options
    unpooled: bool

    @property
    def is_flipped(self) -> bool:
        """Whether signs are flipped, alone or beside permutation. Each sample may then have a spread of its own."""
        return self.options.permutes and (self.model.flips or self.model.companion is not None)


@dataclass(frozen=True)
class Remedy:
    """A change that would mend a fault. Whatever else the design then needs is added when it is tried.

    Attributes:
        contrast: New values for fields of the `Contrast`. None removes one.
        options: New values for options.
        mends: Tells whether a setup is free of the fault, where the change alone does not ensure that.
        sheet: The sample sheet after an edit that the user is asked to make, or None if there is none.
    """

    contrast: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    mends: Callable[[Setup], bool] = lambda setup: True
    sheet: pd.DataFrame | None = None


class Advise(Protocol):
    """Tries remedies on a design."""

    def __call__(self, *remedies: Remedy) -> str | None:
        """Say how to take the first remedy that works, as in "Write `blocks: run`", or give None if none does."""


BOTH = Remedy(
    options={"method": PERMUTATION, "resampling": Both.name}, mends=lambda setup: setup.model.companion is not None
)
FLIPS = Remedy(options={"method": PERMUTATION, "resampling": Flips.name})


def as_blocks(contrast: Contrast, column: str, *, lacks_values: bool = False) -> Remedy:
    """Make the remedy that adds a column to the blocks, and takes it out of the covariates."""
    changes = without_columns(contrast, [column])
    changes["blocks"] = (*as_tuple(changes["blocks"]), column)
    return Remedy(changes | _leaving_out(lacks_values))


def as_covariate(contrast: Contrast, column: str, *, holds_codes: bool, lacks_values: bool = False) -> Remedy:
    """Make the remedy that adds a column to the covariates. `holds_codes` says that its numbers are not amounts."""
    changes: dict[str, Any] = {"covariates": (*as_tuple(contrast.covariates), column)}
    if holds_codes:
        changes["categorical"] = (*as_tuple(contrast.categorical), column)
    return Remedy(changes | _leaving_out(lacks_values))


def as_subjects(contrast: Contrast, column: str, *, must_flip: bool = False, lacks_values: bool = False) -> Remedy:
    """Make the remedy that takes a column as the subjects, and out of any other role.

    Args:
        must_flip: Whether a mean for each subject is not enough, since its samples are not all equally alike. Unless
            they are merged into one or two rows, only flipping whole subjects allows for that.
    """

    def mends(setup: Setup) -> bool:
        return not must_flip or setup.options.permutes or setup.model.is_paired or not setup.model.terms

    changes = without_columns(contrast, [column]) | {"subjects": column}
    return Remedy(changes | _leaving_out(lacks_values), mends=mends)


def _leaving_out(lacks_values: bool) -> dict[str, Any]:
    """Give the change that a contrast needs in order to use a column in which some samples lack a value."""
    return {"drop_missing": True} if lacks_values else {}


def without_columns(contrast: Contrast, columns: list[str]) -> dict[str, Any]:
    """Give the changes to a contrast that take some columns out of its pairs, blocks and covariates."""
    unwanted = {column.casefold() for column in columns}
    changes: dict[str, Any] = {}
    for role in ("blocks", "covariates", "categorical"):
        kept = tuple(name for name in as_tuple(getattr(contrast, role)) if str(name).casefold() not in unwanted)
        changes[role] = kept or None
    if contrast.pairs is not None and contrast.pairs.casefold() in unwanted:
        changes["pairs"] = None
    return changes
