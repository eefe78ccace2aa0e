"""The options of an analysis, each declared once.

A declaration is a field of `Options`. From it follow the checks of its value, its key in the configuration and the
schema, the jobs that run again when it changes, its row in the manual, and its entry in `help(marasca.calibrate)`.

Where an option names one of several things that can be added, such as a template, the registry of those checks the
name. So this module imports none of them, and every layer may import it.

The help is for a biologist who has not read the method. In it, a *bound* is a lower confidence bound on a set's number
of truly differential genes, and the critical values are called the *threshold for the p-values*.
"""

import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from enum import Enum, StrEnum, auto
from functools import partial
from inspect import signature
from types import NoneType
from typing import Any, Literal, Self, TypeVar, get_args, get_origin

from marasca import arguments
from marasca.arguments import Check
from marasca.errors import OptionInputError

PERMUTATION = "permutation"  # The one `method` that relabels the samples.
MOST_PERMUTATIONS = 10_000_000  # A saved result holds a number for each, and ten million of those are 80 MB.
MOST_TESTED = 20_000_000  # Genes whose p-values are lost still take memory, as p = 1.
MOST_SHARDS = 10_000  # Each is a job and a file.

Names = tuple[str, ...]
GeneNames = Iterable[Any]  # A configuration may give the path of a list instead.
Shards = int | Literal["auto"]
Function = TypeVar("Function", bound=Callable[..., Any])


class Step(StrEnum):
    """The steps that compute a contrast, in their order. The values are the names of the workflow's rules."""

    PREPARE = "prepare"
    PERMUTE = "permute"
    CALIBRATE = "calibrate"
    RENDER = "render_contrast"


class AppliesTo(Enum):
    """The contrasts on which an option has an effect. Each kind is a part of the one before it."""

    ALL = auto()
    MATRIX = auto()  # Those that test a matrix, and are not given a table of p-values.
    PERMUTED = auto()  # Those whose `method` is permutation.


class Place(Enum):
    """Where a configuration sets an option."""

    STUDY_OR_CONTRAST = auto()
    EXPRESSION = auto()  # In the section that describes the matrix, for all contrasts.


@dataclass(frozen=True, kw_only=True)
class Option:
    """What is declared of one option.

    Attributes:
        name: The name of its field in `Options`. It and `type` are filled in from that field.
        help: Says what it does, in the manual, the schema and Python's help.
        python_help: Takes the place of `help` for Python, where that takes other things than a configuration does.
        step: The first step whose product depends on it. A change makes that step and the later ones run again.
        check: A function of the option's name and value, which gives the value to use or raises. It is not called for
            a None that is the default. Options of type `bool` or `Literal` need no such function.
        usual: The value that is in effect while the option is None. It serves in place of a default where it matters
            whether the user set the option: `min_present` is refused without `missing: keep`, but only if it is set.
        goes_with: Another option. A contrast that changes the other option does not inherit this one from the study.
        needs: Another option, and the value that it must have if this one is set. True stands for any value.
        excludes: Another option, which must not be set together with this one.
    """

    name: str = ""
    type: Any = None
    default: Any
    help: str
    python_help: str | None = None
    step: Step
    applies_to: AppliesTo
    place: Place = Place.STUDY_OR_CONTRAST
    check: Check | None = None
    usual: Any = None
    goes_with: str | None = None
    needs: tuple[str, str | Literal[True]] | None = None
    excludes: str | None = None

    @property
    def words(self) -> tuple[str, ...]:
        """The words that it can take, if its type is a `Literal` or an optional one. Otherwise there are none."""
        types = [self.type] if get_origin(self.type) is Literal else get_args(self.type)
        types = [part for part in types if part is not NoneType]
        if len(types) == 1 and get_origin(types[0]) is Literal:
            return get_args(types[0])
        return ()

    def checked(self, value: Any) -> Any:
        """Give the value as it is to be used, or raise `OptionInputError`."""
        if value is None and self.default is None:
            return None
        if self.check is not None:
            return self.check(self.name, value)
        if self.type is bool:
            return arguments.checked_flag(self.name, value)
        if self.words:
            return arguments.checked_word(self.name, value, self.words)
        return value

    def described(self, *, for_python: bool = False) -> str:
        """Give its help, and the value that is in effect while it is not set."""
        text = self.python_help if for_python and self.python_help else self.help
        if self.usual is None:
            return text
        return f"{text} It is {self.usual:g} by default."


def option(default: Any, **declaration: Any) -> Any:
    """Declare a field of `Options`. The keywords are the attributes of `Option`."""
    return field(default=default, metadata=declaration)


def _whole(least: int, most: int | None = None) -> Check:
    """Make the check of a whole number from `least` to `most`, both included. None is no upper limit."""
    return partial(arguments.checked_integer, least=least, most=most)


def _several(name: str, value: Any) -> tuple[Any, ...]:
    """Take one value or several, as a tuple. `name` is unused, but every check is given it."""
    return arguments.as_tuple(value)


def _alpha(name: str, value: Any) -> float:
    return arguments.checked_alpha(value)


def _shard_count(name: str, value: Any) -> Shards:
    is_count = type(value) is int and 1 <= value <= MOST_SHARDS
    if value != "auto" and not is_count:
        message = f"{value!r} is not a number of jobs. Give 'auto' or a whole number from 1 to {MOST_SHARDS:,}."
        raise OptionInputError(message, name)
    return value


@dataclass(frozen=True, kw_only=True)
class Options:
    """How one contrast is analysed. Making one checks every value, and that the values go together.

    >>> Options(missing="keep").in_effect("min_present")
    0.5
    """

    method: str = option(
        PERMUTATION,
        help="`permutation`, or a method that takes the p-values on trust and permutes nothing: `simes`, `hommel`, "
        "`fisher`, `sidak` or `bonferroni`.",
        step=Step.CALIBRATE,
        applies_to=AppliesTo.ALL,
    )
    statistic: str | None = option(
        None,
        help="The test of each gene: `welch`, `student`, `moderated` (as in limma) or `rank`. The default is Welch "
        "for two plain groups, else Student. Rotations work only with `moderated`.",
        step=Step.PREPARE,
        applies_to=AppliesTo.MATRIX,
    )
    alternative: Literal["two-sided", "greater", "less"] = option(
        "two-sided",
        help="`two-sided`, `greater` (higher in the test group, or a rising slope) or `less`.",
        step=Step.PREPARE,
        applies_to=AppliesTo.MATRIX,
    )
    template: str = option(
        "convex",
        help="How the threshold for the p-values rises from the top gene down the list: `convex`, `linear`, "
        "`shifted`, `beta` or `meinshausen`.",
        step=Step.PERMUTE,
        applies_to=AppliesTo.PERMUTED,
    )
    alpha: float = option(
        0.05,
        help="The chance that any bound of the contrast is too high: 0.05 gives 95% confidence.",
        step=Step.CALIBRATE,
        applies_to=AppliesTo.ALL,
        check=_alpha,
    )
    permutations: int = option(
        10_000,
        help="How many permutations, sign flips or rotations to use, counting the observed data as one. If the design "
        "allows no more than this, all are used.",
        python_help="How many permutations, sign flips or rotations to use, counting the observed data as one. If the "
        "design allows no more than this, all are used. Or an array in whose row r the contrast's j-th sample takes "
        "the label of sample r[j], with the identity first. With flips, an array of ±1 whose first row is all 1. With "
        "rotations, one of standard normal numbers, whose first row is ignored. `both` takes no array.",
        step=Step.PERMUTE,
        applies_to=AppliesTo.PERMUTED,
        check=_whole(1, MOST_PERMUTATIONS),
    )
    seed: int = option(
        0,
        help="Decides which random permutations, sign flips or rotations are drawn.",
        step=Step.PERMUTE,
        applies_to=AppliesTo.PERMUTED,
        check=_whole(0, 2**64 - 1),
    )
    step_down: bool = option(
        False,
        help="Set aside the genes that each have a bound of 1 on their own, and calibrate again until nothing "
        "changes. It can raise the bounds. Not for `meinshausen`.",
        step=Step.CALIBRATE,
        applies_to=AppliesTo.PERMUTED,
    )
    shift: int | None = option(
        None,
        help="The `shifted` template gives a bound of 0 to any list of this many genes or fewer, for the sake of "
        "longer lists.",
        step=Step.PERMUTE,
        applies_to=AppliesTo.PERMUTED,
        check=_whole(0),
        usual=3,
        goes_with="template",
    )
    max_rank: int | None = option(
        None,
        help="The place in the list of genes beyond which the threshold for the p-values stops rising. Each template "
        "has its own default.",
        step=Step.PERMUTE,
        applies_to=AppliesTo.PERMUTED,
        check=_whole(1),
        goes_with="template",
    )
    shards: Shards = option(
        "auto",
        help=f"Jobs per contrast, up to {MOST_SHARDS:,}; `auto` makes few, large ones. It never changes a result.",
        step=Step.PERMUTE,
        applies_to=AppliesTo.PERMUTED,
        check=_shard_count,
    )
    resampling: str = option(
        "permutation",
        help="How chance is simulated: `permutation`, which shuffles the samples' labels; `flips`, which gives each "
        "sample's residuals a random sign, and so allows unequal spread and tests means; `both`, which takes the more "
        "cautious of the two, and is advised for unequal spread; or `rotations` of the residuals, for studies that "
        "are too small to permute.",
        step=Step.PREPARE,
        applies_to=AppliesTo.PERMUTED,
    )
    missing: Literal["drop", "keep"] = option(
        "drop",
        help="`drop` a gene that lacks a value, or `keep` it and test it on the samples that have it.",
        step=Step.PREPARE,
        applies_to=AppliesTo.MATRIX,
    )
    min_present: float | None = option(
        None,
        help="With `missing: keep`, the share of the contrast's samples that must have a gene.",
        step=Step.PREPARE,
        applies_to=AppliesTo.MATRIX,
        check=arguments.checked_share,
        usual=0.5,
        goes_with="missing",
        needs=("missing", "keep"),
    )
    trend: bool = option(
        False,
        help="Let the variance that the `moderated` statistic expects of a gene follow its mean expression, as in "
        "limma-trend.",
        step=Step.PREPARE,
        applies_to=AppliesTo.MATRIX,
        goes_with="statistic",
    )
    control_genes: GeneNames | None = option(
        None,
        help="For counts, in place of TMM: a list of genes that do not change, or the path of one.",
        python_help="For counts, genes that do not change. Libraries are normalised on these, and not by TMM.",
        step=Step.PREPARE,
        applies_to=AppliesTo.MATRIX,
        check=_several,
        goes_with="size_factors",
        excludes="size_factors",
    )
    size_factors: str | None = option(
        None,
        help="For counts, in place of TMM: the sample sheet's column by which each library is divided, as in DESeq2.",
        step=Step.PREPARE,
        applies_to=AppliesTo.MATRIX,
        check=arguments.checked_column,
        goes_with="control_genes",
    )
    focus: Names | None = option(
        None,
        help="Collections of `gene_sets` that were chosen before seeing the data. Their sets get bounds of their own, "
        "which are often stronger. `[]` in a contrast turns it off.",
        python_help="Gene sets that were named beforehand, as from `read_gene_sets`, or a list of such. They are "
        "calibrated themselves, which gives stronger bounds where many of a set's genes change a little.",
        step=Step.PREPARE,
        applies_to=AppliesTo.PERMUTED,
        check=_several,
    )
    focus_share: float | None = option(
        None,
        help="The share of `alpha` that goes to the focus sets. The rest serves selections in general.",
        step=Step.CALIBRATE,
        applies_to=AppliesTo.PERMUTED,
        check=arguments.checked_proper_share,
        usual=0.5,
        needs=("focus", True),
    )
    min_effect: float = option(
        0.0,
        help="The size that a true effect must exceed to count as `up` or `down`: 1 is twofold on a log2 scale. It "
        "may be chosen afterwards.",
        step=Step.RENDER,
        applies_to=AppliesTo.ALL,
        check=arguments.checked_size,
    )
    label_genes: Names | None = option(
        None,
        help="The genes to name in the volcano plot, in place of the leading ten. `[]` names none.",
        step=Step.RENDER,
        applies_to=AppliesTo.ALL,
    )
    layer: str | None = option(
        None,
        help="The layer of h5ad or zarr to read in place of X, or `raw`.",
        python_help="The layer to test in place of X.",
        step=Step.PREPARE,
        applies_to=AppliesTo.MATRIX,
        place=Place.EXPRESSION,
    )
    counts: bool | None = option(
        None,
        help="Whether the values are read counts, to be filtered, normalised by TMM and tested as log2 CPM.",
        python_help="Whether the values are read counts, to be filtered, normalised by TMM and tested as log2 CPM. By "
        "default, what `read_expression` was told of X.",
        step=Step.PREPARE,
        applies_to=AppliesTo.MATRIX,
        place=Place.EXPRESSION,
    )
    min_count: float | None = option(
        None,
        help="The reads, in a library of median size, at which a gene counts as expressed.",
        step=Step.PREPARE,
        applies_to=AppliesTo.MATRIX,
        place=Place.EXPRESSION,
        check=arguments.checked_amount,
        usual=10.0,
    )
    scale: Literal["log2"] | None = option(
        None,
        help="`log2` if the values are on that scale already, so that effects are reported as fold changes. It "
        "changes no number.",
        step=Step.PREPARE,
        applies_to=AppliesTo.MATRIX,
        place=Place.EXPRESSION,
    )

    def __post_init__(self) -> None:
        for name, declared in OPTIONS.items():
            object.__setattr__(self, name, declared.checked(getattr(self, name)))
        for name, declared in OPTIONS.items():
            if self.is_set(name):
                self._require_company(declared)

    def _require_company(self, declared: Option) -> None:
        """Refuse an option that is set without one that it needs, or beside one that it excludes."""
        name = declared.name
        if declared.needs is not None:
            other, value = declared.needs
            if value is True:
                is_met, wanted = bool(getattr(self, other)), other
            else:
                is_met, wanted = getattr(self, other) == value, f"{other}: {value}"
            if not is_met:
                raise OptionInputError(f"`{name}` goes with `{wanted}`. Add that, or leave it out.", name, other)
        if declared.excludes is not None and self.is_set(declared.excludes):
            message = f"`{name}` and `{declared.excludes}` each take the place of the other. Give only one."
            raise OptionInputError(message, name, declared.excludes)

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> Self:
        """Take the options from named values, such as a function's arguments, and ignore the others."""
        return cls(**{name: value for name, value in values.items() if name in OPTIONS})

    def is_set(self, name: str) -> bool:
        """Tell whether an option has another value than its default."""
        return bool(getattr(self, name) != OPTIONS[name].default)

    def in_effect(self, name: str) -> Any:
        """Give an option's value, or its usual one while it is None."""
        value = getattr(self, name)
        return OPTIONS[name].usual if value is None else value

    @property
    def permutes(self) -> bool:
        """Whether the samples are relabelled. Otherwise the p-values are trusted, and a test may see the labels."""
        return self.method == PERMUTATION

    @property
    def keeps_gaps(self) -> bool:
        """Whether a gene that lacks some values is tested on the rest."""
        return self.missing == "keep"

    @property
    def share_for_focus(self) -> float | None:
        """The share of α that calibrates the gene sets named in `focus`, or None if it names no collection."""
        return self.in_effect("focus_share") if self.focus else None

    @property
    def share_for_curve(self) -> float:
        """The share of α that calibrates the curve of critical values. The focus sets get the rest."""
        return 1 - (self.share_for_focus or 0)


OPTIONS = {
    each.name: Option(name=each.name, type=each.type, default=each.default, **each.metadata) for each in fields(Options)
}
DEFAULTS = Options()


def names_of_options(*, applies_to: AppliesTo | None = None, place: Place | None = None) -> list[str]:
    """List the options that were declared with exactly these attributes, in their order. None matches any."""
    return [
        name
        for name, declared in OPTIONS.items()
        if applies_to in (None, declared.applies_to) and place in (None, declared.place)
    ]


def with_option_help(function: Function) -> Function:
    """Fill the line `{options}` of a function's docstring with the help of each argument that is an option."""
    if function.__doc__ is None:  # `python -OO` drops docstrings.
        return function
    entries = []
    for name in signature(function).parameters:
        if name in OPTIONS:
            entry = f"{name}: {OPTIONS[name].described(for_python=True)}"
            entries.append(textwrap.fill(entry, width=112, subsequent_indent=" " * 4))

    lines = function.__doc__.split("\n")
    place = [line.strip() for line in lines].index("{options}")
    margin = lines[place].removesuffix("{options}")
    lines[place] = textwrap.indent("\n".join(entries), margin)
    function.__doc__ = "\n".join(lines)
    return function
