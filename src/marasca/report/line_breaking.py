"""Breaking a name into lines that fit a width in a figure, without a break inside a word."""

import re
from collections.abc import Callable

# Enough for the longest names of GO and MSigDB, which have about 200 characters.
_MOST_LINES = 6

# A word that is wider than a line may still break after punctuation, as in "tumour.vs.normal".
_UP_TO_PUNCTUATION = re.compile(r"[^-_./,:;|]*[-_./,:;|]+|[^-_./,:;|]+")


def fitted_lines(text: str, fits: Callable[[str], bool]) -> list[str]:
    """Break a text into lines of which `fits` approves.

    What is too long loses its middle to an ellipsis, since names that begin alike often differ in their last word.

    >>> fitted_lines("targets of dephosphorylation, up", lambda line: len(line) <= 12)
    ['targets of', 'depho…ation,', 'up']
    """
    lines: list[str] = []
    for word in text.split():
        pieces = [word] if fits(word) else [_shortened(piece, fits) for piece in _UP_TO_PUNCTUATION.findall(word)]
        for place, piece in enumerate(pieces):
            joint = " " if place == 0 else ""
            if lines and fits(lines[-1] + joint + piece):
                lines[-1] += joint + piece
            else:
                lines.append(piece)
    if len(lines) > _MOST_LINES:
        return [*lines[: _MOST_LINES - 3], "…", *lines[-2:]]
    return lines


def _shortened(word: str, fits: Callable[[str], bool]) -> str:
    """Put an ellipsis for as much of a word's middle as it takes to fit."""
    if fits(word):
        return word
    shortened = "…"
    for kept in range(1, len(word)):
        start = kept // 2
        longer = f"{word[:start]}…{word[start - kept :]}"
        if not fits(longer):
            break
        shortened = longer
    return shortened
