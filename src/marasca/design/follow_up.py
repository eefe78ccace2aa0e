"""The outcomes of a survival contrast: each subject's time and event, checked and turned into log-rank scores.

An argument `rows` holds the positions in the `sheet` of some samples. A sample is *censored* if its follow-up ended
before any event. Without `subjects`, each sample is a subject of its own.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from marasca.arguments import as_tuple
from marasca.arrays import Flags, Floats, Integers
from marasca.design.contrast import Contrast
from marasca.design.events import EventColumn
from marasca.design.log_rank import log_rank_scores
from marasca.design.resampling.scheme import distinct_within
from marasca.design.samples import combinations
from marasca.design.sheet import Column
from marasca.errors import DesignInputError, SampleSheetWarning, WarningText, listing


@dataclass(frozen=True)
class FollowUp:
    """What became of some samples. The arrays go by sample, and the samples of one subject agree in all of them.

    Attributes:
        times: The time of the event, or of censoring.
        blocks: The block within which the hazard was estimated, numbered from 0.
        scores: The log-rank score, which is high for an early event.
    """

    times: Floats
    has_event: Flags
    blocks: Integers
    scores: Floats


def follow_up(sheet: pd.DataFrame, rows: Integers, contrast: Contrast) -> FollowUp:
    """Read and score the outcomes of some samples, or raise a `DesignInputError` if they cannot be tested.

    A subject counts once in the hazard, however many of the samples are its own.
    """
    events = EventColumn(sheet, contrast)
    has_event = events.has_event[rows]
    times = _checked_times(sheet, rows, Column(sheet, contrast.variable))
    blocks = combinations(sheet, rows, contrast.strata)
    if not has_event.any():
        raise DesignInputError(
            f"None of the contrast's samples has an event: the column {events.column.name!r} holds only "
            f"{listing(events.values_among(rows)[1])} for them, which counts as censored. Without events there is "
            "nothing to test. Check `event` and `where`."
        )

    subjects: Integers = np.arange(len(rows))
    if contrast.subjects is not None:
        subjects = combinations(sheet, rows, [contrast.subjects])
        _require_agreeing_repeats(sheet, rows, contrast, subjects)
    _, firsts = np.unique(subjects, return_index=True)
    scores = log_rank_scores(times[firsts], has_event[firsts], blocks[firsts])
    if not scores.any():
        raise _nothing_to_compare(contrast)
    return FollowUp(times, has_event, blocks, scores[subjects])


def _checked_times(sheet: pd.DataFrame, rows: Integers, column: Column) -> Floats:
    """Give the samples' times, and refuse any that is no number or is negative. A time of 0 is the earliest."""
    times = column.numbers[rows]
    not_numeric = rows[np.isnan(times)]
    if len(not_numeric):
        raise DesignInputError(
            f"The column {column.name!r} must hold times, but sample {sheet.index[not_numeric[0]]!r} has "
            f"{column.texts[not_numeric[0]]!r}. Write each time since the start of follow-up as a plain number, all in "
            "one unit. Censoring belongs in the `event` column."
        )
    negative = rows[times < 0]
    if len(negative):
        raise DesignInputError(
            f"The column {column.name!r} has a negative time for {listing(sheet.index[negative])}, such as "
            f"{column.texts[negative[0]]}. Times count from the start of follow-up. Mend it or, if the time is not "
            "known, empty the cell and set `drop_missing` to true."
        )
    return times


def _require_agreeing_repeats(sheet: pd.DataFrame, rows: Integers, contrast: Contrast, subjects: Integers) -> None:
    """Refuse a subject whose samples cannot be merged into one. `subjects` numbers each sample's subject."""
    outcome_columns = [contrast.variable, contrast.event_column]
    for name in (*outcome_columns, *contrast.strata, *as_tuple(contrast.covariates)):
        disagrees = distinct_within(subjects, combinations(sheet, rows, [name])) > 1
        if not disagrees.any():
            continue
        names = dict.fromkeys(Column(sheet, str(contrast.subjects)).texts[rows][disagrees[subjects]])
        if name in outcome_columns:
            remedy = "A subject has one time and one event. Make them agree"
        else:
            remedy = "A test of survival merges each subject's samples into one. Leave that column out"
        raise DesignInputError(
            f"The samples of {listing(names)} in {contrast.subjects!r} differ in {name!r}. {remedy}, or keep one "
            "sample of each subject with `where`."
        )


def _nothing_to_compare(contrast: Contrast) -> DesignInputError:
    """Word the error for a study that has events, but whose scores are all 0."""
    if contrast.blocks:
        return DesignInputError(
            f"Within the blocks of {listing(contrast.strata)}, no sample is known to have gone longer without the "
            "event than another, so there is nothing to compare. Remove `blocks`, or use wider ones."
        )
    return DesignInputError(
        "No sample is known to have gone longer without the event than another: all that were still followed had it at "
        f"the same time. Check that {contrast.variable!r} holds the times, and {contrast.event_column!r} the events."
    )


def notes_on_follow_up(sheet: pd.DataFrame, rows: Integers, contrast: Contrast, outcomes: FollowUp) -> list[str]:
    """Say how the event column was read, and count the blocks that tell nothing. `rows` has one sample a subject."""
    events = EventColumn(sheet, contrast)
    event_values, censored_values = events.values_among(rows)
    event_count = int(outcomes.has_event.sum())
    units = "subjects" if contrast.subjects else "samples"
    censored = "none"
    if censored_values:
        censored = f"{len(rows) - event_count:,} ({listing(censored_values)})"
    notes = [
        f"Events among the {len(rows):,} {units}: {event_count:,} ({listing(event_values)} in {events.column.name!r}). "
        f"Counted as censored: {censored}."
    ]

    is_silent = np.bincount(outcomes.blocks, weights=np.abs(outcomes.scores)) == 0
    if is_silent.any():
        notes.append(
            f"Blocks that say nothing of survival, since they have no event or none that another sample outlasts: "
            f"{is_silent.sum():,} of {len(is_silent):,}, with {is_silent[outcomes.blocks].sum():,} of the {units}."
        )
    return notes


def doubts_on_follow_up(sheet: pd.DataFrame, rows: Integers, contrast: Contrast) -> list[WarningText]:
    """Warn if the events may have been misread, or if the censored samples were all lost for lack of a time."""
    events = EventColumn(sheet, contrast)
    warnings = events.doubts(rows)

    times = Column(sheet, contrast.variable)
    is_censored = ~events.has_event & ~events.column.missing
    if is_censored.any() and times.missing[is_censored].all():
        message = (
            f"No censored sample has a value of {times.name!r}, so only those with an event are tested. Give the "
            "others the time of their last follow-up in that column."
        )
        warnings.append(WarningText(SampleSheetWarning, message))
    return warnings
