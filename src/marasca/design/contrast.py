"""`Contrast`: the user's statement of what is compared, and among which samples.

It checks that its arguments go together. Whether a sample sheet can answer it is found when the model is built.

A *level* is one of the distinct values of a column. A sample's *label* is its value of the tested variable, which
permutation moves between samples. Arguments that do not go together raise an `OptionInputError`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from marasca.arguments import as_tuple
from marasca.errors import OptionInputError, listing


@dataclass(frozen=True)
class Contrast:
    """A question about one column of the sample sheet.

    Give exactly one of: `test` and `reference`; `levels`, three or more; `numeric=True`; `event`.

    Args:
        variable: The column that is tested. With `event`, it holds the times.
        test: The level of interest, or a list of levels that are pooled into one group. Effects are test minus
            reference.
        reference: The level, or the pooled levels, to compare it with.
        levels: Three or more, to be tested for any difference.
        numeric: Whether to test the slope on the variable's values.
        where: Keep the samples that have these values, one or a list for each column.
        pairs: The column that names the pairs. Labels are swapped within them.
        blocks: One or more columns. Labels are permuted within their combinations.
        covariates: Columns to adjust for, by the approximate method of Freedman and Lane.
        categorical: Covariates whose numbers are codes, not amounts.
        drop_missing: Leave out the samples that lack a value in a column that is used, instead of refusing them.
        subjects: The column that names the independent unit, where one gives several samples. Plain repeats are
            averaged. If a subject still has several, whole subjects are flipped.
        interaction: A second `variable` with its `test` and `reference`. The contrast then asks whether its effect
            differs between these two.
        event: For survival, the column that says whether each time ended in the event (1 or true) or was censored (0
            or false). For any other coding, name the event's value or values, as in `{"status": "dead"}`.

    >>> print(Contrast("hours", test=77, reference=0, where={"outcome": "symptomatic"}, pairs="subject"))
    hours: 77 against 0, where outcome is symptomatic, paired by subject
    >>> print(Contrast("stage", test=["III", "IV"], reference="I"))
    stage: III or IV against I
    >>> print(Contrast("days", event={"status": "dead"}, blocks="hospital"))
    days: time until status is dead, within hospital
    """

    variable: str
    _: KW_ONLY
    test: Any = None
    reference: Any = None
    levels: Iterable[Any] | None = None
    numeric: bool = False
    where: Mapping[str, Any] | None = None
    pairs: str | None = None
    blocks: str | Iterable[str] | None = None
    covariates: str | Iterable[str] | None = None
    categorical: str | Iterable[str] | None = None
    drop_missing: bool = False
    subjects: str | None = None
    interaction: Mapping[str, Any] | None = None
    event: str | Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        self._copy_collections()
        if self.event is not None:
            self._check_survival()
        self._check_question()
        self._check_columns()
        if self.interaction is not None:
            self._check_interaction()

    @property
    def second(self) -> "Contrast | None":
        """The interaction's variable and its two levels, as a contrast of their own. None without an interaction."""
        if self.interaction is None:
            return None
        return Contrast(**self.interaction)

    @property
    def event_column(self) -> str | None:
        """The column that tells events from censored times. None unless the contrast is one of survival."""
        if isinstance(self.event, Mapping):
            return next(iter(self.event))
        return self.event

    @property
    def event_values(self) -> tuple[Any, ...]:
        """The values that were named as meaning an event. There are none if `event` is only a column's name."""
        if isinstance(self.event, Mapping):
            return as_tuple(next(iter(self.event.values())))
        return ()

    @property
    def unit(self) -> str | None:
        """The column that says which samples belong together: `subjects`, or else `pairs`."""
        return self.subjects or self.pairs

    @property
    def groups(self) -> tuple[Any, ...]:
        """What is compared, as given: `reference` and then `test`, or else `levels`. A slope or a time has none."""
        if self.test is None:
            return as_tuple(self.levels)
        return (self.reference, self.test)

    @property
    def levels_by_group(self) -> list[tuple[Any, ...]]:
        """The levels in each of the `groups`: one, or those that it pools."""
        return [as_tuple(group) for group in self.groups]

    @property
    def group_names(self) -> list[str]:
        """What each of the `groups` is called, as the contrast spells its levels."""
        return [group_name(levels) for levels in self.levels_by_group]

    @property
    def compared_levels(self) -> list[Any]:
        """The levels of all `groups` together."""
        return [level for levels in self.levels_by_group for level in levels]

    @property
    def strata(self) -> tuple[str, ...]:
        """The columns of `pairs` and `blocks`. Labels move only between samples that agree in all of them."""
        return (*as_tuple(self.pairs), *as_tuple(self.blocks))

    def __str__(self) -> str:
        conditions = [f"{column} is {_joined(values, 'or')}" for column, values in (self.where or {}).items()]
        clauses = [f"{self.variable}: {self._comparison_in_words()}"]
        for opening, values in (
            ("where", conditions),
            ("paired by", self.pairs),
            ("within", self.blocks),
            ("adjusted for", self.covariates),
            ("with subjects from", self.subjects),
        ):
            if values:
                clauses.append(f"{opening} {_joined(values, 'and')}")
        return ", ".join(clauses)

    def _comparison_in_words(self) -> str:
        """Say what is compared, such as "77 against 0"."""
        if self.numeric:
            return "numeric trend"
        if self.event_values:
            return f"time until {self.event_column} is {_joined(self.event_values, 'or')}"
        if self.event is not None:
            return f"time to the event in {self.event_column}"
        if self.levels is not None:
            return _joined(self.levels, "against")
        words = _joined(reversed(self.group_names), "against")
        second = self.second
        if second is not None:
            words += f", by {second.variable}: {second._comparison_in_words()} (interaction)"
        return words

    def _copy_collections(self) -> None:
        """Keep copies of the lists and mappings that were given, so that the caller's later changes do not show."""
        for name in ("levels", "blocks", "covariates", "categorical"):
            value = getattr(self, name)
            if value is not None and not isinstance(value, str):
                object.__setattr__(self, name, as_tuple(value))
        for name in ("test", "reference"):
            object.__setattr__(self, name, _copied(getattr(self, name)))
        if isinstance(self.where, Mapping):
            object.__setattr__(self, "where", dict(self.where))
        elif self.where is not None:
            raise OptionInputError("`where` must map columns to values, as in {'hours': 77}.", "where")
        if isinstance(self.interaction, Mapping):
            object.__setattr__(self, "interaction", {key: _copied(value) for key, value in self.interaction.items()})
        if isinstance(self.event, Mapping):
            object.__setattr__(self, "event", {column: as_tuple(values) for column, values in self.event.items()})

    def _check_survival(self) -> None:
        """Require `event` to name one column that has no other role, and refuse what a time cannot be combined with."""
        names_values = isinstance(self.event, Mapping) and len(self.event) == 1 and len(self.event_values) > 0
        if not (isinstance(self.event, str) or names_values):
            message = (
                "`event` names one column, as in `event: relapse`, or one column and the value that means an event, as "
                "in `event: {status: dead}`."
            )
            raise OptionInputError(message, "event")

        remedy_by_argument = {
            "test": "To keep only some samples, use `where`.",
            "reference": "To keep only some samples, use `where`.",
            "levels": "To keep only some samples, use `where`.",
            "pairs": "To compare times within matched sets, give that column as `blocks`.",
            "interaction": "To test each level of that variable by itself, use `where`.",
        }
        for name, remedy in remedy_by_argument.items():
            if getattr(self, name) is not None:
                message = f"`event` tests genes against a time, and does not go with `{name}`. Remove one. {remedy}"
                raise OptionInputError(message, name, "event")
        if self.numeric:
            message = "`event` already says that the variable is a time. Remove `numeric`."
            raise OptionInputError(message, "numeric", "event")

        # Columns are found whatever their case, and no later step would notice that one is used twice.
        if str(self.event_column).casefold() == str(self.variable).casefold():
            message = (
                f"{self.variable!r} cannot be both `variable`, which holds the times, and `event`. Give two columns."
            )
            raise OptionInputError(message, "event", "variable")
        for role in ("blocks", "covariates", "subjects"):
            used = {str(name).casefold() for name in as_tuple(getattr(self, role))}
            for column in (self.variable, self.event_column):
                if str(column).casefold() in used:
                    message = f"{column!r} is part of the tested outcome, so it cannot also be in `{role}`. Remove it."
                    raise OptionInputError(message, role, "event")

    def _check_question(self) -> None:
        """Require exactly one whole question: two levels, several levels, a slope, or survival."""
        has_test = self.test is not None
        has_reference = self.reference is not None
        questions = [has_test or has_reference, self.levels is not None, bool(self.numeric), self.event is not None]
        if questions.count(True) != 1 or has_test != has_reference:
            message = (
                f"The contrast on {self.variable!r} needs exactly one of: `test` with `reference`, `levels`, "
                "`numeric` set to true, or `event`."
            )
            raise OptionInputError(message, "test", "reference", "levels", "numeric")

        if self.levels is not None and any(len(levels) != 1 for levels in self.levels_by_group):
            message = (
                "Each of `levels` is one value. To pool levels, compare two groups with `test` and `reference`, or add "
                "a column to the sample sheet."
            )
            raise OptionInputError(message, "levels")
        is_nested = any(as_tuple(level) != (level,) for level in self.compared_levels)
        if has_test and (is_nested or not all(self.levels_by_group)):
            message = "`test` and `reference` each take one level, or a plain list of the levels to pool."
            raise OptionInputError(message, "test", "reference")
        if self.levels is not None and len(self.groups) < 3:
            message = "`levels` takes three or more values. For two, give `test` and `reference`."
            raise OptionInputError(message, "levels")
        if self.numeric and self.pairs is not None:
            message = "`pairs` needs levels to swap. For a numeric variable, give that column as `subjects`."
            raise OptionInputError(message, "pairs", "numeric")

    def _check_columns(self) -> None:
        """Require `pairs` and `subjects` to name one column each, and `categorical` to name only covariates.

        Refuse a tested variable that is also in `subjects`, `pairs`, `blocks` or `covariates`.
        """
        for name in ("pairs", "subjects"):
            if not isinstance(getattr(self, name), str | None):
                raise OptionInputError(f"`{name}` names one column of the sample sheet.", name)
        if self.variable == self.subjects:
            message = f"{self.variable!r} is tested, so it cannot also be `subjects`."
            raise OptionInputError(message, "subjects", "variable")

        covariates = as_tuple(self.covariates)
        if self.variable in (*self.strata, *covariates):
            message = f"{self.variable!r} is tested, so it cannot also be in `pairs`, `blocks` or `covariates`."
            raise OptionInputError(message, "pairs", "blocks", "covariates", "variable")
        stray = [name for name in as_tuple(self.categorical) if name not in covariates]
        if stray:
            message = f"`categorical` names {listing(stray)}, which is not in `covariates`. Add it there."
            raise OptionInputError(message, "covariates", "categorical")

    def _check_interaction(self) -> None:
        """Require two levels of each variable, and a second variable that has no other role."""
        if not isinstance(self.interaction, Mapping) or set(self.interaction) != {"variable", "test", "reference"}:
            raise OptionInputError("`interaction` takes exactly `variable`, `test` and `reference`.", "interaction")
        if self.test is None:
            message = "An `interaction` needs a contrast of two levels. Give it `test` and `reference`."
            raise OptionInputError(message, "test", "reference", "interaction")
        second = Contrast(**self.interaction)  # Making it checks its levels.
        if second.variable in (self.variable, self.subjects, *self.strata, *as_tuple(self.covariates)):
            message = f"{second.variable!r} is the `interaction`'s variable, so the contrast cannot use it again."
            raise OptionInputError(message, "interaction")


def group_name(levels: Any) -> str:
    """Name a group after its level, or after those that it pools, as in "III or IV"."""
    return _joined(levels, "or")


def _copied(value: Any) -> Any:
    """Give a tuple in place of a list of values, and a single value as it is."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(value)
    return value


def _joined(values: Any, word: str) -> str:
    """Write one value or several, with a word between each and the next."""
    return f" {word} ".join(map(str, as_tuple(values)))
