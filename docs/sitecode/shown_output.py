"""Compare the output that a page shows with what was printed. A line of `...` stands for any lines that are skipped."""

import re
from difflib import SequenceMatcher

SKIPPED = "..."


def fits(shown: str, printed: str) -> bool:
    """Tell whether the page shows what was printed."""
    patterns = []
    for line in _lines(shown):
        patterns.append(r"(?:.*\n)*" if line == SKIPPED else re.escape(line) + "\n")
    return re.fullmatch("".join(patterns), _text(_lines(printed))) is not None


def brought_up_to_date(shown: str, printed: str) -> str:
    """Give what the page should show: the printed lines, without those that it means to skip."""
    if fits(shown, printed):
        return shown
    old, new = _lines(shown), _lines(printed)

    kept: set[int] = set()
    for _, old_start, old_end, new_start, new_end in SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
        old_part, new_places = old[old_start:old_end], range(new_start, new_end)
        if SKIPPED not in old_part:
            kept.update(new_places)
        elif new_places:  # Lines beside a gap were reworded. Each is replaced by the printed line that is most like it.
            kept.update(_most_alike(line, new, new_places) for line in old_part if line != SKIPPED)

    lines: list[str] = []
    for place, line in enumerate(new):
        if place in kept:
            lines.append(line)
        elif lines[-1:] != [SKIPPED]:
            lines.append(SKIPPED)
    return _text(lines)


def _most_alike(line: str, candidates: list[str], places: range) -> int:
    """Give the one of these places whose candidate is most like the line."""
    return max(places, key=lambda place: SequenceMatcher(None, line, candidates[place]).ratio())


def _lines(text: str) -> list[str]:
    return [line.rstrip() for line in text.splitlines()]


def _text(lines: list[str]) -> str:
    return "".join(f"{line}\n" for line in lines)
