"""The columns of the sample sheet as the checks see them: with one value for each row of the model.

The model's *rows* are its observations: samples, a subject's merged repeats, or an interaction's differences. The
checks go by a column's values, and never by its heading.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from marasca.arguments import as_tuple
from marasca.arrays import Flags, Floats, Integers
from marasca.design.follow_up import FollowUp, follow_up
from marasca.design.model import Model
from marasca.design.resampling.scheme import distinct_within
from marasca.design.sheet import Column, as_number

# Only so many columns are looked at, so that a very wide sheet does not slow the checks.
_MOST_COLUMNS = 100


@dataclass(frozen=True)
class SheetColumn:
    """A column of the sample sheet, other than a tested variable. Its arrays go by row.

    Attributes:
        name: The heading.
        codes: The row's value, numbered from 0, or −1 where it lacks one.
        numbers: The values, with NaN where one is lacking. None unless all others are numbers.
        is_factor: Whether the sheet stores it as categorical, so that even numbers in it are codes.
        is_in_model: Whether the contrast has it in `blocks`, `pairs` or `covariates`.
        varies_within_rows: Whether the samples that make up some row differ in it. The row has the value of one.
    """

    name: str
    codes: Integers
    numbers: Floats | None
    is_factor: bool
    is_in_model: bool
    varies_within_rows: bool

    @property
    def has_value(self) -> Flags:
        """By row, whether it has a value."""
        return self.codes >= 0

    @property
    def lacks_values(self) -> bool:
        """Whether some row has no value."""
        return not self.has_value.all()

    @property
    def distinct(self) -> int:
        """How many different values there are."""
        return int(self.codes.max() + 1)

    @property
    def has_fractions(self) -> bool:
        """Whether it holds numbers, of which some are not whole."""
        return self.numbers is not None and bool((self.numbers[self.has_value] % 1 != 0).any())

    def is_constant_within(self, groups: Integers) -> bool:
        """Tell whether the rows of each group agree in it. `groups` numbers each row's group, such as its block.

        To lack a value counts as a value of its own.
        """
        return bool(distinct_within(groups, self.codes + 1).max() == 1)


def sheet_columns(model: Model) -> list[SheetColumn]:
    """Read the columns that have at least two values among the rows, and that a contrast could name.

    For survival, the event column is left out, and so is any other that only restates the events or the times.
    """
    contrast = model.contrast
    in_model = {str(name).casefold() for name in (*contrast.strata, *as_tuple(contrast.covariates))}
    tested = {str(name).casefold() for name in (contrast.variable, *as_tuple(contrast.event_column))}
    if contrast.second is not None:
        tested.add(str(contrast.second.variable).casefold())

    headings = model.sheet.columns.astype(str)
    can_be_named = ~headings.duplicated(keep=False)
    places = [place for place in np.flatnonzero(can_be_named) if headings[place].casefold() not in tested]
    if not places:
        return []

    samples = np.sort(model.rows.samples)
    sheet = model.sheet.iloc[samples, places[:_MOST_COLUMNS]]
    representatives = np.searchsorted(samples, model.rows.representatives)
    columns = []
    for heading in sheet.columns:
        try:
            column = Column(sheet, heading)
        except (TypeError, ValueError):  # An AnnData may hold lists or arrays in a column, which no contrast can use.
            continue
        texts = np.where(column.missing, None, column.texts)
        codes, values = pd.factorize(texts[representatives])
        if len(values) < 2:
            continue
        numbers = np.array([as_number(value) for value in values])
        columns.append(
            SheetColumn(
                name=column.name,
                codes=codes,
                numbers=None if np.isnan(numbers).any() else np.append(numbers, np.nan)[codes],
                is_factor=column.is_factor,
                is_in_model=column.name.casefold() in in_model,
                varies_within_rows=not np.array_equal(texts, texts[representatives][model.structure.row_of_sample]),
            )
        )
    if contrast.event is None:
        return columns
    outcomes = follow_up(model.sheet, model.rows.representatives, contrast)
    return [column for column in columns if not _restates_outcome(column, outcomes)]


def _restates_outcome(column: SheetColumn, outcomes: FollowUp) -> bool:
    """Tell whether a column holds the events under other names, or the times in another unit."""
    has_value = column.has_value
    events = outcomes.has_event[has_value].astype(np.int64)
    if distinct_within(events, column.codes[has_value]).max() == 1:
        return True
    if column.numbers is None:
        return False
    by_time = np.argsort(outcomes.times[has_value])
    return bool((np.diff(column.numbers[has_value][by_time]) >= 0).all())
