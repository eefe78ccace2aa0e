"""Match the sheet's sample names to those of a matrix."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

_ALIGNMENT_SUFFIX = re.compile(
    r"([._]?Aligned(\.\w+)*?\.out|[._](sorted|sort|dedup|markdup))*\.(bam|sam|cram)$", re.IGNORECASE
)


def match_names(wanted: Sequence[str], found: Sequence[str]) -> dict[str, int]:
    """Return the position in `found` of each wanted name that it holds.

    Exact names come first. The rest may match in R's `make.names` form, as a path's base name or in another case,
    if one to one.

    >>> match_names(["1A-2", "b", "c", "d"], ["c", "run/b.sorted.bam", "X1A.2"])
    {'c': 0, '1A-2': 2, 'b': 1}
    """
    positions = {name: position for position, name in enumerate(found)}
    matches = {name: positions[name] for name in wanted if name in positions}
    for form in (_r_name, base_name, str.casefold):
        left = [name for name in wanted if name not in matches]
        if not left:
            break
        taken = set(matches.values())
        candidates = defaultdict(list)
        for position, name in enumerate(found):
            if name:
                candidates[form(name)].append(position)
        claims = Counter(map(form, wanted))
        for name in left:
            options = candidates[form(name)]
            if len(options) == claims[form(name)] == 1 and options[0] not in taken:
                # Two different spellings that merely share a form, such as a-1 and a+1, are different samples.
                other = found[options[0]]
                if form is str.casefold or form(name) in (name, other):
                    matches[name] = options[0]
    return matches


def resembling(wanted: Sequence[str], found: Sequence[str]) -> list[str]:
    """Those of `found` that hold one of the first wanted names as a word, as 'LFQ intensity m1' holds 'm1'."""
    word = re.compile(rf"(?<![^\W_])(?:{'|'.join(map(re.escape, wanted[:8]))})(?![^\W_])", re.IGNORECASE)
    return list(filter(word.search, found))


def _r_name(name: str) -> str:
    prefix = "" if re.match(r"[^\W\d_]|\.(?!\d)", name) else "X"
    return prefix + re.sub(r"[^\w.]", ".", name)


def base_name(name: str) -> str:
    """A path's last part without its alignment suffix, or its folder where nothing else is left.

    >>> base_name("run/a.sorted.bam"), base_name("star/b/Aligned.sortedByCoord.out.bam")
    ('a', 'b')
    """
    *folders, base = re.split(r"[/\\]", name)
    return _ALIGNMENT_SUFFIX.sub("", base) or "".join(folders[-1:])
