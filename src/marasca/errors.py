"""The one exception for bad input, and the wording that its messages share."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message gives the place, the cause and the remedy.

    >>> import marasca
    >>> marasca.from_p_values([0.2, 1.5])
    Traceback (most recent call last):
    marasca.errors.InputError: P-values lie from 0 to 1, but `p` has 1.5 at 1.
    """


@contextmanager
def foreign_faults(cause: str, remedy: str) -> Iterator[None]:
    """Around a library that may raise anything on a damaged file, and warns of parts that are not read."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{cause} ({error}). {remedy}") from error


def listing(items: Iterable[object], most: int = 8) -> str:
    """Quote the first few items.

    >>> listing("abc", most=2)
    "'a', 'b' and 1 more"
    """
    quoted = [repr(str(item)) for item in items]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def suggestion(given: object, choices: Iterable[object]) -> str:
    """Name the nearest choice, if one is near, and list them.

    >>> suggestion("welsh", ["welch", "student"])
    "Did you mean 'welch'? The choices are 'welch', 'student'."
    """
    by_folded = {str(choice): str(choice).casefold() for choice in choices}
    near = get_close_matches(str(given).casefold(), by_folded.values(), n=1)
    nearest = [f"Did you mean {choice!r}? " for choice, folded in by_folded.items() if folded in near]
    return f"{''.join(nearest[:1])}The choices are {listing(by_folded, most=30)}."
