"""What is compared, and among which samples."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from marasca.arguments import as_tuple
from marasca.errors import OptionInputError, listing


@dataclass(frozen=True)
class Contrast:
    """A question about one column of the sample sheet.

    Give exactly one of: `test` and `reference`; `levels`, three or more; `numeric=True`.

    Args:
        variable: The column that is tested.
        test: The level of interest. Effects are test minus reference.
        reference: The level to compare it with.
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

    >>> print(Contrast("hours", test=77, reference=0, where={"outcome": "symptomatic"}, pairs="subject"))
    hours: 77 against 0, where outcome is symptomatic, paired by subject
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

    def __post_init__(self) -> None:
        for name in ("levels", "blocks", "covariates", "categorical"):
            if (value := getattr(self, name)) is not None and not isinstance(value, str):
                object.__setattr__(self, name, as_tuple(value))
        if self.where is not None:
            if not isinstance(self.where, Mapping):
                raise OptionInputError("`where` must map columns to values, as in {'hours': 77}.")
            object.__setattr__(self, "where", dict(self.where))
        self._check_kind()
        self._check_columns()
        if self.interaction is not None:
            self._check_interaction()

    def _check_kind(self) -> None:
        named = [level is not None for level in (self.test, self.reference)]
        if any(named) + (self.levels is not None) + bool(self.numeric) != 1 or any(named) != all(named):
            raise OptionInputError(
                f"The contrast on {self.variable!r} needs exactly one of: `test` with `reference`, `levels`, "
                "or `numeric` set to true."
            )
        if any(len(as_tuple(level)) != 1 for level in self.groups):
            raise OptionInputError("Each level is one value. To pool levels, add a column to the sample sheet.")
        if self.levels is not None and len(self.groups) < 3:
            raise OptionInputError("`levels` takes three or more values. For two, give `test` and `reference`.")
        if self.numeric and self.pairs is not None:
            raise OptionInputError(
                "`pairs` needs levels to swap. For a numeric variable, give that column as `subjects`."
            )

    def _check_columns(self) -> None:
        for name in ("pairs", "subjects"):
            if not isinstance(getattr(self, name), str | None):
                raise OptionInputError(f"`{name}` names one column of the sample sheet.")
        if self.variable == self.subjects:
            raise OptionInputError(f"{self.variable!r} is tested, so it cannot also be `subjects`.")
        if self.variable in (*self.strata, *as_tuple(self.covariates)):
            raise OptionInputError(
                f"{self.variable!r} is tested, so it cannot also be in `pairs`, `blocks` or `covariates`."
            )
        if stray := [name for name in as_tuple(self.categorical) if name not in as_tuple(self.covariates)]:
            raise OptionInputError(f"`categorical` names {listing(stray)}, which is not in `covariates`. Add it there.")

    def _check_interaction(self) -> None:
        if not isinstance(self.interaction, Mapping) or set(self.interaction) != {"variable", "test", "reference"}:
            raise OptionInputError("`interaction` takes exactly `variable`, `test` and `reference`.")
        object.__setattr__(self, "interaction", dict(self.interaction))
        if self.test is None:
            raise OptionInputError("An `interaction` needs a contrast of two levels. Give it `test` and `reference`.")
        second = Contrast(**self.interaction).variable
        if second in (self.variable, self.subjects, *self.strata, *as_tuple(self.covariates)):
            raise OptionInputError(f"{second!r} is the `interaction`'s variable, so the contrast cannot use it again.")

    @property
    def second(self) -> "Contrast | None":
        """The interaction's variable and levels."""
        return None if self.interaction is None else Contrast(**self.interaction)

    @property
    def unit(self) -> str | None:
        """The column whose samples belong together."""
        return self.subjects or self.pairs

    @property
    def groups(self) -> tuple[Any, ...]:
        """The compared levels, the reference first; none for a numeric variable."""
        return as_tuple(self.levels) if self.test is None else (self.reference, self.test)

    @property
    def strata(self) -> tuple[str, ...]:
        """The columns that a relabelling never crosses."""
        return (*as_tuple(self.pairs), *as_tuple(self.blocks))

    def __str__(self) -> str:
        def joined(values: Any, word: str = "and") -> str:
            return f" {word} ".join(map(str, as_tuple(values)))

        compared = "numeric trend" if self.numeric else joined(self.levels or self.groups[::-1], "against")
        kept = [f"{column} is {joined(values, 'or')}" for column, values in (self.where or {}).items()]
        if second := self.second:
            compared += f", by {second.variable}: {second.test} against {second.reference} (interaction)"
        clauses = {"where": kept, "paired by": self.pairs, "within": self.blocks, "adjusted for": self.covariates}
        clauses["with subjects from"] = self.subjects
        given = [f"{words} {joined(values)}" for words, values in clauses.items() if values]
        return ", ".join([f"{self.variable}: {compared}", *given])
