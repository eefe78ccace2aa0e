"""Reading the event column of a survival contrast: which samples had the event, and which are censored.

A sample is *censored* if its follow-up ended before any event. To mistake the one for the other would go unseen in the
results, so only codings with one meaning are read unasked. For any other, the contrast must name the event's value.
"""

import json
import re
from itertools import product

import numpy as np
import pandas as pd

from marasca.arrays import Flags, Integers
from marasca.design.contrast import Contrast
from marasca.design.sheet import Column, as_number
from marasca.design.spellings import is_mistyped, is_respelt
from marasca.errors import DesignInputError, SampleSheetWarning, WarningText, listing

_EVENT = re.compile(r"1|true|1:(?!\s*(?:alive|living|censored)$).*", re.IGNORECASE)
_CENSORED = re.compile(r"0|false|0:(?!\s*(?:dead|deceased)$).*", re.IGNORECASE)

# Values that mean an event under any heading. They only choose the line that an error suggests.
_WORDS_FOR_AN_EVENT = {"dead", "deceased", "died", "death", "event", "relapse", "relapsed", "recurred", "progressed"}

# Under such a heading, 1 and true often mark the samples that had no event.
_HEADING_OF_CENSORING = re.compile(r"cens|cnsr|alive|living", re.IGNORECASE)

# A column with more values is hardly one of events, and an error does not offer a line for each.
_MOST_VALUES_OFFERED = 4

# YAML reads these as something other than text, unless they are quoted.
_WORDS_OF_YAML = {"true", "false", "yes", "no", "on", "off", "null"}


class EventColumn:
    """The `event` column of a contrast. Making it raises a `DesignInputError` if its coding is unclear.

    The coding is judged on the whole sheet. Among some samples, a column of 1 and 2 may hold only the 1.

    Attributes:
        column: Its values, as text.
        has_event: By sample of the sheet, whether it had the event. False where the value is missing.
    """

    def __init__(self, sheet: pd.DataFrame, contrast: Contrast) -> None:
        assert contrast.event_column is not None  # The contrast is one of survival.
        self.column = Column(sheet, contrast.event_column)
        self._is_named = bool(contrast.event_values)
        self.has_event: Flags = self.column.among(contrast.event_values or _plain_event_values(self.column))

    def values_among(self, rows: Integers) -> tuple[list[str], list[str]]:
        """List the values that count as an event, and those that count as censored, at some positions in the sheet."""
        texts, has_event = self.column.texts[rows], self.has_event[rows]
        return sorted(set(texts[has_event])), sorted(set(texts[~has_event]))

    def doubts(self, rows: Integers) -> list[WarningText]:
        """Warn where the samples at some positions in the sheet may have been read otherwise than was meant."""
        name = self.column.name
        event_values, censored_values = self.values_among(rows)
        messages = []
        for censored, event in product(censored_values, event_values):
            if self._is_named and (is_respelt(censored, event) or is_mistyped(censored, event)):
                messages.append(
                    f"In the sample sheet's column {name!r}, {censored!r} counts as censored, though it looks like the "
                    f"event {event!r}. If they are the same, spell them alike. If not, give them clearly different "
                    "names."
                )
        if not self._is_named and censored_values and _HEADING_OF_CENSORING.search(name):
            messages.append(
                f"In the column {name!r}, {event_values[0]!r} was read as an event, but under such a heading it often "
                f"means that there was none. Write {_line(name, censored_values[0])} if it does, and else "
                f"{_line(name, event_values[0])}."
            )
        return [WarningText(SampleSheetWarning, message) for message in messages]


def _plain_event_values(column: Column) -> list[str]:
    """List the values that mean an event, in a column whose values are all 0, 1, true, false, `0:…` or `1:…`."""
    values = sorted(set(column.texts[~column.missing]))
    if not all(_EVENT.fullmatch(value) or _CENSORED.fullmatch(value) for value in values):
        raise DesignInputError(
            f"The event column {column.name!r} holds {listing(values, most=6)}, so it is unclear which samples had the "
            f"event. {_remedy_for_coding(column.name, values)}"
        )
    return [value for value in values if _EVENT.fullmatch(value)]


def _remedy_for_coding(name: str, values: list[str]) -> str:
    """Say what to write for an event column of unclear coding. `values` are its distinct ones, sorted."""
    if values == ["1", "2"]:
        return f"If 1 is censored and 2 is the event, as in R's Surv, write {_line(name, '2')}."

    likely = [value for value in values if value.casefold() in _WORDS_FOR_AN_EVENT]
    offered = likely or values
    if len(offered) <= _MOST_VALUES_OFFERED:
        lines = " or ".join(_line(name, value) for value in offered)
        return f"Name the value that means an event: write {lines}. All others then count as censored."
    if not np.isnan([as_number(value) for value in values]).any():
        return (
            "If these are the times, give them as `variable`. As `event`, give a column of 1 (event) and 0 (censored)."
        )
    return f"Name the values that mean an event, as in {_line(name, values[0])}. A list names several."


def _line(name: str, value: str) -> str:
    """Write the line of a configuration that names an event's value.

    >>> print(_line("status", "dead"), _line("any relapse", "yes"))
    `event: {status: dead}` `event: {"any relapse": "yes"}`
    """
    return f"`event: {{{_quoted_if_needed(name)}: {_quoted_if_needed(value)}}}`"


def _quoted_if_needed(text: str) -> str:
    """Put a text in quotes, unless it is one word that YAML reads as it stands."""
    if re.fullmatch(r"\w+", text) and text.casefold() not in _WORDS_OF_YAML:
        return text
    return json.dumps(text, ensure_ascii=False)
