"""Keeping apart the columns of a sample sheet that share a heading.

Clinical files often repeat a heading that no analysis uses. Such columns are kept under headings with their numbers, so
the repeated heading itself names none of them, and whatever asks for it is refused.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from marasca.errors import FileInputError, listing

_ADDED_NUMBER = re.compile(r" \(column \d+\)$")


def repeated_among(headings: Sequence[Any]) -> list[str]:
    """List the headings that stand above several columns."""
    return [str(heading) for heading, count in Counter(headings).items() if heading != "" and count > 1]


def numbered(headings: Sequence[Any], repeated: Collection[str]) -> list[Any]:
    """Add its column's number to each heading that is `repeated`.

    >>> numbered(["sample", "dose", "dose"], ["dose"])
    ['sample', 'dose (column 2)', 'dose (column 3)']
    """
    distinct = list(headings)
    for place, heading in enumerate(headings):
        if str(heading) in repeated:
            distinct[place] = f"{heading} (column {place + 1})"
    return distinct


def unnumbered(heading: str) -> str:
    """Give a heading as it was written, without the number that `numbered` added."""
    return _ADDED_NUMBER.sub("", heading)


def notes_on_repeats(source: object, repeated: Collection[str]) -> list[str]:
    """Say which headings repeat, if any does."""
    if not repeated:
        return []
    return [f"{source}: the header repeats {listing(repeated)}, so those columns were given their numbers."]


def refuse_use_of_repeats(place: object, repeated: Iterable[str], used: Iterable[object]) -> None:
    """Refuse a sheet in which one of the headings that are `used` repeats. Case is ignored."""
    folded = {str(heading).casefold() for heading in used}
    ambiguous = [heading for heading in repeated if heading.casefold() in folded]
    if ambiguous:
        message = (
            f"{place}: the header repeats {listing(ambiguous)}. "
            "Give every column its own name, or add a header if this line is data."
        )
        raise FileInputError(message)
