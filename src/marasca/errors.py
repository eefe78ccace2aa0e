"""The kinds of error and of warning, and the wording that their messages share.

A program tells errors and warnings apart by their class, and never by their text.
"""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any, Self


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message gives the place, the cause and the remedy.

    Its subclasses in `marasca.errors` say which kind of input is at fault: a file, an option, the design or the data.

    >>> import marasca
    >>> try:
    ...     marasca.from_p_values([0.2, 1.5])
    ... except marasca.InputError as error:
    ...     print(error)
    P-values lie from 0 to 1, but `p` has 1.5 at 1.
    """


class FileInputError(InputError):
    """A file cannot be read as what it should be, or cannot be written without loss."""


class OptionInputError(InputError):
    """An option or argument has a value that it cannot take, or does not go with another.

    Attributes:
        options: The names of the options concerned, where they are known. The option to change comes first.
    """

    def __init__(self, message: str, *options: str) -> None:
        super().__init__(message)
        self.options = options


class DesignInputError(InputError):
    """The samples cannot answer the contrast: a level is absent or confounded, or there are too few relabellings."""


class DataInputError(InputError):
    """The values or names that were given cannot be analysed, as with negative counts or an unknown gene."""


class UnavailableError(InputError):
    """The method cannot give what was asked of it. A table leaves such a cell empty."""


class MarascaWarning(UserWarning):
    """Any of marasca's doubts. The analysis goes on."""


class ReadingWarning(MarascaWarning):
    """A file or table may not mean what it was read as."""


class GeneColumnWarning(ReadingWarning):
    """The column that was taken for the gene IDs may be the wrong one."""


class GeneMatchWarning(MarascaWarning):
    """The names in a gene set or list match those of the tested genes poorly."""


class SampleSheetWarning(MarascaWarning):
    """The sample sheet may not say what was meant, as with two spellings of one level."""


class ScaleWarning(MarascaWarning):
    """The values do not look like the scale on which they are tested."""


class DroppedGenesWarning(MarascaWarning):
    """Many genes were left out."""


class OutlierWarning(MarascaWarning):
    """Some samples lie far from the rest of their group."""


class AssumptionWarning(MarascaWarning):
    """The data seem to break an assumption, so the bounds may be too high."""


class ApproximationWarning(MarascaWarning):
    """The confidence is approximate for this design."""


class CalibrationWarning(MarascaWarning):
    """The relabellings are too few or too alike to calibrate well."""


class WarningText(str):
    """The text of a warning, together with its kind.

    Warnings are collected as they arise, kept with the results, and issued at the end. Users meet them as strings, so
    this is one. Make a longer one with `prefixed`, since other string operations lose the kind.

    >>> text = WarningText(ScaleWarning, "These look like counts.").prefixed("a.tsv: ")
    >>> text, text.kind.__name__
    ('a.tsv: These look like counts.', 'ScaleWarning')
    """

    kind: type[MarascaWarning]

    def __new__(cls, kind: type[MarascaWarning], text: str) -> Self:
        warning = super().__new__(cls, text)
        warning.kind = kind
        return warning

    def __getnewargs__(self) -> tuple[Any, ...]:
        """Give what `pickle` and `copy` need in order to make it again."""
        return self.kind, str(self)

    def prefixed(self, opening: str) -> "WarningText":
        """Give the same warning with some words in front, such as the file that it is about."""
        return WarningText(self.kind, f"{opening}{self}")


def names_of_kinds(texts: Iterable[WarningText]) -> list[str]:
    """Name each warning's kind, for a place that can store only plain strings. `with_kinds` is the reverse."""
    return [text.kind.__name__ for text in texts]


def with_kinds(texts: Iterable[object], kind_names: Iterable[object] = ()) -> list[WarningText]:
    """Give stored warnings their kinds again, from the class names that `names_of_kinds` gave in the same order.

    A warning whose kind was not stored, or is unknown, is a plain `MarascaWarning`.
    """
    kinds = [MarascaWarning]
    for kind in kinds:  # The list grows until it holds every descendant.
        kinds += kind.__subclasses__()
    kind_by_name = {kind.__name__: kind for kind in kinds}
    name_by_place = dict(enumerate(map(str, kind_names)))
    return [
        WarningText(kind_by_name.get(name_by_place.get(place, ""), MarascaWarning), str(text))
        for place, text in enumerate(texts)
    ]


def issue_warnings(texts: Iterable[WarningText]) -> None:
    """Issue Python warnings, each of its own kind. They point at the line that called the caller of this function."""
    for text in texts:
        warnings.warn(str(text), text.kind, stacklevel=3)


@contextmanager
def prefixed_errors(opening: str, closing: str = "") -> Iterator[None]:
    """Put words around the message of any `InputError` from the block, such as its place. Its class stays."""
    try:
        yield
    except InputError as error:
        error.args = (f"{opening}{error}{closing}",)
        raise


@contextmanager
def foreign_faults(cause: str, remedy: str) -> Iterator[None]:
    """Turn whatever another library raises on a damaged file into a `FileInputError`.

    The message is `cause`, the library's own words in brackets, and `remedy`. An `InputError` or `MemoryError` passes
    unchanged. The library's warnings are silenced, since they concern parts of the file that are not read.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise FileInputError(f"{cause} ({error}). {remedy}") from error


def listing(items: Iterable[object], most: int = 8) -> str:
    """Quote the first few items, and count the rest.

    >>> listing("abc", most=2)
    "'a', 'b' and 1 more"
    """
    quoted = [repr(str(item)) for item in items]
    shown = ", ".join(quoted[:most])
    if len(quoted) > most:
        return f"{shown} and {len(quoted) - most:,} more"
    return shown


def suggestion(given: object, choices: Iterable[object]) -> str:
    """Name the choice that is nearest to what was given, if one is near, and list the choices.

    >>> suggestion("welsh", ["welch", "student"])
    "Did you mean 'welch'? The choices are 'welch', 'student'."
    """
    folded_by_choice = {str(choice): str(choice).casefold() for choice in choices}
    all_choices = f"The choices are {listing(folded_by_choice, most=30)}."
    nearest = get_close_matches(str(given).casefold(), folded_by_choice.values(), n=1)
    for choice, folded in folded_by_choice.items():
        if folded in nearest:
            return f"Did you mean {choice!r}? {all_choices}"
    return all_choices
