"""Counting aloud the genes that are present only in some groups, which `presence.py` finds.

The terminal and the index use this module and must start quickly, so it imports nothing heavy.
"""

from collections.abc import Mapping

# Several levels can combine in many ways, and more than these would not be read.
_MOST_GROUPS_NAMED = 4


def presence_headline(count_by_group: Mapping[str, int]) -> str:
    """Say how many genes are present only in each group, and that no bound covers them. There must be some.

    >>> print(presence_headline({"treated": 12, "control": 1}))  # doctest: +NORMALIZE_WHITESPACE
    13 genes are present in all samples of one group and in none of another: 12 only in 'treated', 1 only in 'control'.
    No bound covers them.
    """
    counts = list(count_by_group.items())
    parts = [f"{count:,} only in {group!r}" for group, count in counts[:_MOST_GROUPS_NAMED]]
    others = sum(count for _, count in counts[_MOST_GROUPS_NAMED:])
    if others:
        parts.append(f"{others:,} in other groups")

    total = sum(count_by_group.values())
    genes_are, them = ("gene is", "it") if total == 1 else ("genes are", "them")
    return (
        f"{total:,} {genes_are} present in all samples of one group and in none of another: {', '.join(parts)}. "
        f"No bound covers {them}."
    )
