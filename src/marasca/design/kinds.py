"""The kinds of design, and their one registry.

A kind owns what depends on the sort of question that a contrast asks: how the tested variable enters the model, what
an effect means, whether it has a direction, how direction and size are said, and what a paper says of it. Pairs,
blocks, subjects and covariates combine with any kind, and are added in `building.py`.

The model's *rows* are its observations: samples, a subject's merged repeats, or an interaction's differences. A
`Design` is the description of a contrast that is saved with its results, from which a paper's Methods are written.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from marasca.arrays import Floats, Integers
from marasca.citations import PETO_PETO_1972, Bibliography
from marasca.design.contrast import Contrast
from marasca.design.follow_up import doubts_on_follow_up, follow_up, notes_on_follow_up
from marasca.design.resampling.flips import Flips
from marasca.design.resampling.rotations import Rotations
from marasca.design.rows import Rows
from marasca.design.samples import group_codes
from marasca.design.sheet import Column
from marasca.errors import DesignInputError, WarningText
from marasca.facts import Comparison, Design

# Scores lie between about −5 and 1, so more decimals would not show in a plot.
_DECIMALS_OF_A_SHOWN_SCORE = 3


@dataclass(frozen=True)
class Variable:
    """The tested variable as it enters a model.

    Attributes:
        tested: Regressors × rows. The test asks whether their coefficients are zero.
        codes: By row, numbered from 0, and equal where the variable has the same value.
        groups: The number of rows in each group, in the order of the codes. A numeric variable has none.
        main_effects: Regressors × rows that belong in the model with the variable, but are not tested.
        notes, warnings: For the user, on how the variable was read.
    """

    tested: Floats
    codes: Integers
    groups: dict[str, int]
    main_effects: Floats
    notes: list[str] = field(default_factory=list)
    warnings: list[WarningText] = field(default_factory=list)


class ShownVariable(NamedTuple):
    """The tested variable as a plot of the samples shows it. A value is a place in `levels`, if there are any."""

    name: str
    levels: list[str]
    values: list[float]


@dataclass(frozen=True, kw_only=True)
class EffectWords:
    """How the direction and size of a true effect are said. The defaults suit a change in a gene's expression.

    The mappings go by direction: "up" for a positive effect, and "down" for a negative one. A *predicate* follows a
    number of genes, as "go up" does.

    Attributes:
        labels: One word for each direction, as in a heading.
        verb, singular_verb, ways: A verb and a way make a short predicate.
        comparison: Completes a short predicate by saying what is compared with what. It starts with a space, if any.
        either_way: A whole predicate for both directions together.
        that_way: A whole predicate for the direction that a heading has named.
        as_seen, singular_as_seen: A whole predicate for the direction that was observed in each gene.
        change, singular_change: A predicate without a direction, which "less than 2-fold" or "more" can follow.
        unchanged_label: What a gene is called, as in a heading, if its true effect is small.
        sought: What a one-sided test looks for.
        explanation: The sentences that a reader needs, once, to understand these words. Mostly there are none.
        measured: What has the size.
        is_fold_change: Whether a size on a log2 scale is a fold change of expression.
        size_suffix: Follows a size, to say what it is measured against.
        presumption: What a bound on direction rests on, in a clause to follow "assuming that".
        assumption: The same in full, as a sentence.
    """

    labels: dict[str, str] = field(default_factory=lambda: {"up": "up", "down": "down"})
    verb: str = "go"
    singular_verb: str = "goes"
    ways: dict[str, str] = field(default_factory=lambda: {"up": "up", "down": "down"})
    comparison: str = ""
    either_way: str = "go up or down"
    that_way: str = "go that way"
    as_seen: str = "go the way they were seen to"
    singular_as_seen: str = "goes the way it was seen to"
    change: str = "change"
    singular_change: str = "changes"
    unchanged_label: str = "unchanged"
    sought: dict[str, str] = field(default_factory=lambda: {"up": "a positive effect", "down": "a negative effect"})
    explanation: tuple[str, ...] = ()
    measured: str = "effect"
    is_fold_change: bool = True
    size_suffix: str = ""
    presumption: str = "genes change only in their mean"
    assumption: str = (
        "Bounds on direction and size assume that the tested variable shifts a gene's mean without changing the "
        "variation around it."
    )


class DesignKind(ABC):
    """A sort of question about the samples.

    Where a method takes a sample `sheet` and `rows`, those are positions in it: one for each row of the model.

    Attributes:
        name: What results call it.
        comparison: Which of a statistic's tests it uses.
        why_no_direction: Says why its effects have no direction, or is None if they have one.
        why_no_size: Says why no claim is made on the size of effects that do have a direction. Otherwise None.
        refused_resamplings: By name, the ways of resampling that do not serve it, each with the cause.
        has_fallback: Whether rotations or a local test may be advised for a study that is too small to permute.
        is_one_per_subject: Whether all samples of a subject must have the same value of the variable.
        assumptions: What its test presumes, beyond what the resampling or the local test does.
    """

    name: ClassVar[str]
    comparison: ClassVar[Comparison]
    why_no_direction: ClassVar[str | None] = None
    why_no_size: ClassVar[str | None] = None
    refused_resamplings: ClassVar[Mapping[str, str]] = {}
    has_fallback: ClassVar[bool] = True
    is_one_per_subject: ClassVar[bool] = False
    assumptions: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def is_asked_by(self, contrast: Contrast) -> bool:
        """Tell whether a contrast is of this kind."""

    @abstractmethod
    def variable(self, sheet: pd.DataFrame, rows: Integers, contrast: Contrast) -> Variable:
        """Turn the contrast's column of the sheet into terms of the model."""

    @abstractmethod
    def shown(self, sheet: pd.DataFrame, rows: Integers, contrast: Contrast) -> ShownVariable:
        """Give the variable as a plot of the samples shows it."""

    @abstractmethod
    def effect_in_words(self, contrast: Contrast, groups: dict[str, int]) -> str:
        """Say what a gene's effect measures. `groups` are those of the model's `Variable`."""

    def effect_words(self, design: Design) -> EffectWords:
        """Give the words for the direction and size of a true effect."""
        return EffectWords()

    def variable_in_words(self, contrast: Contrast) -> str:
        """Name what is tested, for a message."""
        return repr(contrast.variable)

    def values_in_words(self, contrast: Contrast) -> str:
        """Name the numbers that a gene is fitted to, in a plural that can follow "the low"."""
        return f"values of {contrast.variable!r}"

    def recorded_fields(self, sheet: pd.DataFrame, contrast: Contrast, rows: Rows) -> dict[str, Any]:
        """Give the values by which a saved `Design` shows this kind. `rows` says how the samples became rows."""
        return {"comparison": self.comparison}

    def is_recorded_in(self, design: Design) -> bool:
        """Tell whether a saved design is of this kind, from the values that `recorded_fields` gave it."""
        return design.comparison == self.comparison and design.interaction is None

    def is_paired_test(self, design: Design) -> bool:
        """Tell whether a paper names the test as a paired one, rather than listing pair effects in the model."""
        return False

    def sentences(self, design: Design, bibliography: Bibliography) -> list[str]:
        """Give any sentences that a paper's Methods need for this kind, beyond the name of the test."""
        return []


class _Groups(DesignKind):
    """Compares levels of one column. Each level but the first has a coefficient."""

    def variable(self, sheet: pd.DataFrame, rows: Integers, contrast: Contrast) -> Variable:
        codes, groups = group_codes(sheet, rows, contrast)
        return Variable(indicators(codes), codes, groups, main_effects=np.empty((0, len(rows))))

    def shown(self, sheet: pd.DataFrame, rows: Integers, contrast: Contrast) -> ShownVariable:
        codes, groups = group_codes(sheet, rows, contrast)
        return ShownVariable(Column(sheet, contrast.variable).name, list(groups), codes.tolist())


class TwoGroups(_Groups):
    """A `test` level against a `reference`."""

    name = "two groups"
    comparison = "two groups"

    def is_asked_by(self, contrast: Contrast) -> bool:
        return contrast.test is not None and contrast.interaction is None

    def effect_in_words(self, contrast: Contrast, groups: dict[str, int]) -> str:
        return _difference_in_words(contrast, list(groups))

    def is_paired_test(self, design: Design) -> bool:
        return "pairs" in design.terms


class SeveralLevels(_Groups):
    """Any difference between three or more `levels`."""

    name = "levels"
    comparison = "levels"
    why_no_direction = "A test of several `levels` has no direction."

    def is_asked_by(self, contrast: Contrast) -> bool:
        return contrast.levels is not None

    def effect_in_words(self, contrast: Contrast, groups: dict[str, int]) -> str:
        """Say that it is the range of the levels' means."""
        return "highest minus lowest level"


class Slope(DesignKind):
    """The slope on a `numeric` column."""

    name = "numeric"
    comparison = "numeric"

    def is_asked_by(self, contrast: Contrast) -> bool:
        return bool(contrast.numeric)

    def variable(self, sheet: pd.DataFrame, rows: Integers, contrast: Contrast) -> Variable:
        """Take the column as the one regressor. Refuse it unless it holds numbers that vary."""
        column = Column(sheet, contrast.variable)
        numbers = column.numbers[rows]
        not_numeric = rows[np.isnan(numbers)]
        if len(not_numeric):
            raise DesignInputError(
                f"The column {column.name!r} is not numeric: sample {sheet.index[not_numeric][0]!r} has "
                f"{column.texts[not_numeric][0]!r}. Mend it, or compare its values with `levels`."
            )
        if np.ptp(numbers) == 0:
            raise DesignInputError(f"The column {column.name!r} is {numbers[0]:g} in all of the contrast's samples.")
        _, codes = np.unique(numbers, return_inverse=True)
        return Variable(numbers[None], codes, groups={}, main_effects=np.empty((0, len(rows))))

    def shown(self, sheet: pd.DataFrame, rows: Integers, contrast: Contrast) -> ShownVariable:
        column = Column(sheet, contrast.variable)
        return ShownVariable(column.name, [], column.numbers[rows].tolist())

    def effect_in_words(self, contrast: Contrast, groups: dict[str, int]) -> str:
        return f"slope on {contrast.variable}"

    def effect_words(self, design: Design) -> EffectWords:
        """Keep "up" and "down", since a gene with a positive slope does go up as the variable does."""
        return EffectWords(size_suffix=" for each unit of the variable")


class Interaction(DesignKind):
    """Whether the effect of `test` against `reference` differs between two levels of a second variable.

    That effect is a gene's *response*. The interaction's own effect is the response in the second variable's test level
    minus that in its reference, so it can be positive for a gene that falls in both.

    Where each subject gives one difference, `rows.py` takes those, and they are modelled as two groups. Otherwise it
    is the product term beside both main effects, which `variable` gives.
    """

    name = "interaction"
    comparison = "two groups"

    def is_asked_by(self, contrast: Contrast) -> bool:
        return contrast.interaction is not None

    def variable(self, sheet: pd.DataFrame, rows: Integers, contrast: Contrast) -> Variable:
        """Take the product of the two indicators as the tested regressor. `rows.py` saw that no cell is empty."""
        first, first_levels = group_codes(sheet, rows, contrast)
        second, second_levels = group_codes(sheet, rows, _second(contrast))
        cells = 2 * first + second
        cell_names = [f"{one}, {other}" for one in first_levels for other in second_levels]
        return Variable(
            tested=(first * second)[None].astype(float),
            codes=cells,
            groups=dict(zip(cell_names, np.bincount(cells).tolist(), strict=True)),
            main_effects=np.array([first, second], float),
        )

    def shown(self, sheet: pd.DataFrame, rows: Integers, contrast: Contrast) -> ShownVariable:
        first, first_levels = group_codes(sheet, rows, contrast)
        second, second_levels = group_codes(sheet, rows, _second(contrast))
        # The legend keeps together the two cells whose difference is one effect.
        cell_names = [f"{one}, {other}" for other in second_levels for one in first_levels]
        name = f"{Column(sheet, contrast.variable).name} and {Column(sheet, _second(contrast).variable).name}"
        return ShownVariable(name, cell_names, (2 * second + first).tolist())

    def effect_in_words(self, contrast: Contrast, groups: dict[str, int]) -> str:
        second_reference, second_test = _second(contrast).group_names
        response = f"response ({_difference_in_words(contrast, contrast.group_names)})"
        return f"{response} in {second_test}, minus that in {second_reference}"

    def effect_words(self, design: Design) -> EffectWords:
        """Speak of a greater or smaller response. Files of format 2 record no levels, which then go unnamed."""
        test = design.second_test or "the second variable's test level"
        reference = design.second_reference or "its reference"
        response = design.response or "the first variable goes from its reference to its test level"
        comparison = f" in {test} than in {reference}"
        ways = {"up": "a greater response", "down": "a smaller response"}
        either = f"a greater or a smaller response{comparison}"
        return EffectWords(
            labels={"up": "greater", "down": "smaller"},
            verb="have",
            singular_verb="has",
            ways=ways,
            comparison=comparison,
            either_way=f"have {either}",
            that_way=f"have {either}",
            as_seen=f"have {either}, whichever was seen",
            singular_as_seen=f"has {either}, whichever was seen",
            change="differ in their response",
            singular_change="differs in its response",
            unchanged_label="alike",
            sought={direction: way + comparison for direction, way in ways.items()},
            explanation=(
                f"A gene's response is its change when {response}.",
                "A greater response is a more positive one, that is, a larger rise or a smaller fall.",
            ),
            measured="difference between the responses",
            is_fold_change=False,
            assumption=(
                "Bounds on direction and size assume that the two variables shift a gene's mean without changing the "
                "variation around it."
            ),
        )

    def recorded_fields(self, sheet: pd.DataFrame, contrast: Contrast, rows: Rows) -> dict[str, Any]:
        reference, test = contrast.group_names
        second_reference, second_test = _second(contrast).group_names
        return {
            "comparison": self.comparison,
            "interaction": "differences" if rows.differences else "product",
            "response": f"{contrast.variable} goes from {reference} to {test}",
            "second_test": second_test,
            "second_reference": second_reference,
        }

    def is_recorded_in(self, design: Design) -> bool:
        return design.interaction is not None

    def sentences(self, design: Design, bibliography: Bibliography) -> list[str]:
        if design.interaction == "differences":
            how = (
                "The interaction was tested by comparing the within-subject differences between the two groups, whose "
                "sizes refer to these differences."
            )
        else:
            how = "The interaction was tested as the product term of a linear model."
        return [
            how,
            "A gene with the same response at both levels of the second variable was not considered differential.",
        ]


class Survival(DesignKind):
    """The time to an `event`, which is censored for some samples.

    Each sample's outcome becomes its log-rank score, and a gene is tested for a slope on that. The score is high for an
    early event, so a positive effect means that higher expression goes with earlier events.
    """

    name = "survival"
    comparison = "survival"
    why_no_size = "A test of survival estimates no hazard ratio."
    is_one_per_subject = True
    # Log-rank scores are lopsided, most of all with few events, and so pass a gene's skew on to its statistic.
    has_fallback = False
    refused_resamplings: ClassVar[Mapping[str, str]] = {
        Flips.name: "With skewed values and few events, sign flips alone give bounds that are too high.",
        Rotations.name: "With skewed values and few events, rotations give bounds that are too high.",
    }
    assumptions = (
        "The tested variable is the log-rank score, so a differential gene is one whose expression goes with the time "
        "to the event. This presumes that censoring does not depend on expression. A gene that goes only with the "
        "length of follow-up, as where cohorts differ in both, can count as differential too.",
    )

    def is_asked_by(self, contrast: Contrast) -> bool:
        return contrast.event is not None

    def variable(self, sheet: pd.DataFrame, rows: Integers, contrast: Contrast) -> Variable:
        """Take the log-rank scores as the one regressor."""
        outcomes = follow_up(sheet, rows, contrast)
        _, codes = np.unique(outcomes.scores, return_inverse=True)
        return Variable(
            tested=outcomes.scores[None],
            codes=codes,
            groups={},
            main_effects=np.empty((0, len(rows))),
            notes=notes_on_follow_up(sheet, rows, contrast, outcomes),
            warnings=doubts_on_follow_up(sheet, rows, contrast),
        )

    def shown(self, sheet: pd.DataFrame, rows: Integers, contrast: Contrast) -> ShownVariable:
        scores = follow_up(sheet, rows, contrast).scores
        return ShownVariable("log-rank score", [], scores.round(_DECIMALS_OF_A_SHOWN_SCORE).tolist())

    def effect_in_words(self, contrast: Contrast, groups: dict[str, int]) -> str:
        return "slope on the log-rank score, which is high for early events"

    def effect_words(self, design: Design) -> EffectWords:
        """Speak of going with earlier and later events."""
        ways = {"up": "with earlier events", "down": "with later events"}
        return EffectWords(
            labels={"up": "earlier", "down": "later"},
            ways=ways,
            either_way="go with earlier or later events",
            that_way="go with earlier or later events",
            as_seen="go with earlier or later events, whichever was seen",
            singular_as_seen="goes with earlier or later events, whichever was seen",
            sought={direction: f"higher expression {way}" for direction, way in ways.items()},
            explanation=(
                "A gene is said to go with earlier events if higher expression is associated with an earlier event.",
            ),
            is_fold_change=False,
            presumption="censoring does not depend on expression",
            assumption=(
                "Bounds on direction assume that censoring does not depend on expression. Where a gene's association "
                "with the risk changes over time, its direction is that of the log-rank test over the whole follow-up."
            ),
        )

    def variable_in_words(self, contrast: Contrast) -> str:
        return "the outcome"

    def values_in_words(self, contrast: Contrast) -> str:
        return "log-rank scores"

    def recorded_fields(self, sheet: pd.DataFrame, contrast: Contrast, rows: Rows) -> dict[str, Any]:
        has_event = follow_up(sheet, rows.representatives, contrast).has_event
        return {"comparison": self.comparison, "events": int(has_event.sum())}

    def sentences(self, design: Design, bibliography: Bibliography) -> list[str]:
        assert design.rows is not None  # Every design of survival records both.
        assert design.events is not None
        unit = "subject" if design.merged else "sample"
        within = " within its block" if "blocks" in design.terms else ""
        return [
            f"The event was observed in {design.events:,} of the {design.rows:,} {unit}s, with "
            f"{design.rows - design.events:,} censored.",
            f"The tested variable was each {unit}'s log-rank score ({bibliography.cite(PETO_PETO_1972)}): its event "
            f"indicator minus the Nelson–Aalen cumulative hazard at its time{within}.",
            "Censoring was assumed not to depend on expression.",
        ]


# If a contrast or a saved design fits several, the last is taken. So a new kind need only recognise what it adds.
KINDS: tuple[DesignKind, ...] = (TwoGroups(), SeveralLevels(), Slope(), Interaction(), Survival())


def kind_asked_by(contrast: Contrast) -> DesignKind:
    """Give the kind of a contrast."""
    fitting = [kind for kind in KINDS if kind.is_asked_by(contrast)]
    return fitting[-1]


def kind_of(design: Design) -> DesignKind:
    """Give the kind of a saved design. Files of format 1, the oldest, do not record it and must not be passed."""
    fitting = [kind for kind in KINDS if kind.is_recorded_in(design)]
    return fitting[-1]


def indicators(codes: Integers) -> Floats:
    """Give (levels − 1) × rows of 0 and 1: an indicator of each level but the first."""
    later_levels = np.arange(1, codes.max() + 1)
    return (codes == later_levels[:, None]).astype(float)


def _difference_in_words(contrast: Contrast, names: list[str]) -> str:
    """Say "test minus reference", from the two groups' `names`. One that pools levels is put in brackets."""
    reference, test = (
        f"({name})" if len(levels) > 1 else name for name, levels in zip(names, contrast.levels_by_group, strict=True)
    )
    return f"{test} minus {reference}"


def _second(contrast: Contrast) -> Contrast:
    """Give an interaction's second variable and its two levels, as a two-group contrast of their own."""
    assert contrast.second is not None  # The contrast is an interaction.
    return contrast.second
