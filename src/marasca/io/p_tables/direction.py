"""Checking that a table's p-values test the effects beside them, which bounds on direction presume.

An *effect* is a signed change, such as a log fold change, and its *size* is its absolute value. Three kinds of table
give no direction, and each is told from its numbers:

- A test of *several effects* at once, as between three groups, of which the table shows one.
- An *equivalence* test, whose small p-values say that a gene does not change. Its plain bounds mislead too.
- Any other test of something that the effects do not show. Genes without an effect are then significant.

The *unread* columns are the table's further columns of numbers, by heading.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from marasca.arrays import Floats
from marasca.errors import AssumptionWarning, WarningText
from marasca.io.p_tables import FEWEST_ROWS_TO_JUDGE
from marasca.io.p_tables.cuts import has_gap_around_zero
from marasca.io.p_tables.null_distribution import has_several_df
from marasca.io.text import FilePath

# A statistic's ranks mirror those of its p-values, but for ties and for degrees of freedom that differ between genes.
_CORRELATION_OF_A_STATISTIC = -0.9
# Effects follow their p-values more loosely, since standard errors differ between genes. So that chance does not pass,
# the correlation must also lie so many of its own standard errors below 0.
_CORRELATION_OF_AN_EFFECT = -0.3
_FALL_STANDARD_ERRORS = 3

# An equivalence test of genes that hardly differ shows only a slight rise, and the other signs of one are strict.
_RISE_STANDARD_ERRORS = 2
# The smallest tenth of normal effects have a tenth of the median size. In a table cut to its significant rows, they
# have more than this share.
_SIZE_NEXT_TO_ZERO = 0.2
# An equivalence test gives this p-value to an effect at its margin, and smaller ones to all effects within it.
_P_AT_THE_MARGIN = 0.5

# A p-value is called significant below this, where few null genes come.
_SIGNIFICANT = 0.001
# Genes with p-values in this range show no change. Above it lie those that go against a one-sided test.
_UNCHANGED_FROM, _UNCHANGED_TO = 0.5, 0.95
# An effect is near 0 if it is smaller than all but this share of those genes' effects.
_SHARE_NEAR_ZERO = 0.25
# A test of the effects all but never finds a gene whose effect is near 0. Tests of ranks find a few, so it takes this
# many, and at least this part of the rate at which the table's genes are significant.
_FEWEST_FOUND_NEAR_ZERO = 5
_RATE_NEAR_ZERO = 0.25

_REMEDY = "For direction, give a table that tests the fold change between two groups."


@dataclass(frozen=True)
class Verdict:
    """Whether a table gives direction, and what its reader should say about that.

    Attributes:
        why_no_direction: The cause and the remedy, for one who asks for direction. None if the table may give it.
    """

    why_no_direction: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[WarningText] = field(default_factory=list)


def judge_direction(
    path: FilePath, rows: pd.DataFrame, heading_by_role: Mapping[str, str], unread: Mapping[str, Floats]
) -> Verdict:
    """Judge whether the p-values of `rows` test their effects. `heading_by_role` names the columns of `rows`."""
    p, effects, statistics = (rows[role].to_numpy() for role in ("p_value", "effect", "statistic"))
    if _is_signed_statistic(statistics, p):
        return Verdict()

    # Minus the logarithm of any p-value is itself an F statistic on 2 df, so there the heading must decide.
    possible_statistics = {heading: numbers for heading, numbers in unread.items() if "log" not in heading.casefold()}
    if "statistic" in heading_by_role:
        possible_statistics = {heading_by_role["statistic"]: statistics} | possible_statistics
    for heading, numbers in possible_statistics.items():
        if has_several_df(numbers, p, is_known_statistic=heading not in unread):
            cause = f"test several effects at once, as between three or more groups (their statistic is {heading!r})"
            return _without_direction(path, cause)

    is_known = np.isfinite(effects) & np.isfinite(p)
    effects, p = effects[is_known], p[is_known]
    if len(p) < FEWEST_ROWS_TO_JUDGE or not effects.min() < 0 < effects.max():
        return Verdict()
    if _is_equivalence_test(effects, p):
        return _of_equivalence_test(path, heading_by_role["effect"])
    if _finds_genes_without_effect(effects, p):
        cause = (
            f"are often small where {heading_by_role['effect']!r} is near 0, so they test something else, such as "
            "ranks, or three or more groups"
        )
        return _without_direction(path, cause)
    return Verdict()


def may_be_effects(numbers: Floats, p: Floats) -> bool:
    """Tell whether a column has both signs, and on each side of 0 larger sizes go with smaller p-values."""
    for is_on_side in (numbers > 0, numbers < 0):
        correlation, n_rows = _rank_correlation(np.abs(numbers[is_on_side]), p[is_on_side])
        falls = correlation < _CORRELATION_OF_AN_EFFECT and correlation * n_rows**0.5 < -_FALL_STANDARD_ERRORS
        if not falls:
            return False
    return True


def _without_direction(path: FilePath, cause: str) -> Verdict:
    """Word the verdict on a table whose plain bounds hold. `cause` continues a sentence about its p-values."""
    return Verdict(
        why_no_direction=f"The table gives no direction: its p-values {cause}. {_REMEDY}",
        notes=[f"{path}: its p-values {cause}. They show that genes differ, but give no direction."],
    )


def _of_equivalence_test(path: FilePath, effect_heading: str) -> Verdict:
    """Word the verdict on an equivalence test."""
    cause = f"its p-values fall as {effect_heading!r} shrinks toward 0, like those of an equivalence test"
    message = (
        f'{path}: {cause} (DESeq2\'s `altHypothesis = "lessAbs"`). If so, the genes that the bounds call differential '
        "are those that do NOT change. Give the table of a test for a difference."
    )
    return Verdict(
        why_no_direction=f"The table gives no direction: {cause}. Give the table of a test for a difference.",
        warnings=[WarningText(AssumptionWarning, message)],
    )


def _is_signed_statistic(statistics: Floats, p: Floats) -> bool:
    """Tell whether the p-values are two-sided tests of a statistic with both signs, and so test a single effect."""
    if not ((statistics < 0).any() and (statistics > 0).any()):
        return False
    correlation, _ = _rank_correlation(np.abs(statistics), p)
    return correlation < _CORRELATION_OF_A_STATISTIC


def _is_equivalence_test(effects: Floats, p: Floats) -> bool:
    """Tell whether p-values rise with the effects' size, from small ones at effects next to 0.

    They can rise in a test for a difference too, since barely expressed genes have large effects and large p-values.
    But there, null genes with effects next to 0 often have p above a half, which an equivalence test gives only beyond
    its margin. In a table that was cut, those genes are gone, and the effects do not reach 0.
    """
    sizes = np.abs(effects)
    correlation, n_rows = _rank_correlation(sizes, p)
    p_values_rise = correlation * n_rows**0.5 > _RISE_STANDARD_ERRORS

    smallest_tenth = sizes <= np.quantile(sizes, 0.1)
    sizes_reach_zero = np.median(sizes[smallest_tenth]) <= _SIZE_NEXT_TO_ZERO * np.median(sizes)
    # Next to 0, a one-sided test for a difference gives p-values on both sides of a half.
    favours_the_smallest = p[smallest_tenth].max() < _P_AT_THE_MARGIN
    return bool(p_values_rise and sizes_reach_zero and favours_the_smallest)


def _finds_genes_without_effect(effects: Floats, p: Floats) -> bool:
    """Tell whether many genes are significant although their effects are smaller than most unchanged genes'.

    That cannot be told of a table that was cut to its small p-values or to its large effects.
    """
    sizes = np.abs(effects)
    is_unchanged = (p > _UNCHANGED_FROM) & (p < _UNCHANGED_TO)
    if not is_unchanged.any() or has_gap_around_zero(effects):
        return False
    is_near_zero = sizes < np.quantile(sizes[is_unchanged], _SHARE_NEAR_ZERO)
    is_significant = p < _SIGNIFICANT
    found_near_zero = (is_significant & is_near_zero).sum()
    expected_at_usual_rate = is_significant.mean() * is_near_zero.sum()
    return bool(found_near_zero >= max(_FEWEST_FOUND_NEAR_ZERO, _RATE_NEAR_ZERO * expected_at_usual_rate))


def _rank_correlation(one: Floats, other: Floats) -> tuple[float, int]:
    """Give Spearman's correlation over the rows that have both values, and their number. A constant gives NaN."""
    pairs = pd.DataFrame({"one": one, "other": other}).dropna()
    return float(pairs.corr(method="spearman").to_numpy()[0, 1]), len(pairs)
