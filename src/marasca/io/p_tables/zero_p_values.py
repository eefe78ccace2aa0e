"""P-values of 0, which certify a gene whatever the number of tests, and so must be what they seem.

A 0 may be an *underflow*: a true p-value too small for the computer. It may be rounded. Or it may be a *filler*, which
a program or a person wrote where there was no result.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from marasca.arrays import Flags, Floats
from marasca.errors import ReadingWarning, WarningText, listing
from marasca.io.p_tables import FEWEST_ROWS_TO_JUDGE
from marasca.io.text import FilePath

# The reason that is recorded for a filler's row.
FILLER = "p = 0 without an effect, taken for a missing result"

# P-values with more decimals than this are taken to have all their digits.
_MOST_ROUNDED_DECIMALS = 8
# No tool's p-values underflow above 1e-16. Where some do, others are all but sure to come below this.
_NEAR_UNDERFLOW = 1e-8


def measures_of_change(rows: pd.DataFrame, unread: Mapping[str, Floats]) -> list[Floats]:
    """Give the columns that say how much each gene changed: the effect and the statistic, if the table has them.

    If it has neither, those of the `unread` columns of numbers that have both signs stand in for them.
    """
    measures = [rows[role].to_numpy() for role in ("effect", "statistic") if rows[role].notna().any()]
    if measures:
        return measures
    return [numbers for numbers in unread.values() if (numbers < 0).any() and (numbers > 0).any()]


def find_fillers(p: Floats, measures: list[Floats]) -> Flags:
    """Mark the rows with p = 0 in which every measure of change is 0 or missing. An underflow needs a large change."""
    if not measures:
        return np.zeros(len(p), dtype=bool)
    shows_change = np.any([np.abs(measure) > 0 for measure in measures], axis=0)
    return (p == 0) & ~shows_change


def filler_warnings(path: FilePath, genes: pd.Index) -> list[WarningText]:
    """Warn that the rows of these genes were taken for fillers, if there are any."""
    if genes.empty:
        return []
    message = (
        f"{path}: p = 0 stands beside an effect that is 0 or missing for {listing(genes, most=3)}. No test gives that, "
        "so these zeros were taken for missing results: the genes are left out, and count as tested with p = 1. Leave "
        "the cells of a missing result empty."
    )
    return [WarningText(ReadingWarning, message)]


def lone_zero_warnings(path: FilePath, p_values: pd.Series) -> list[WarningText]:
    """Warn of p-values of 0 that lie far below all the others. It is for tables without a measure of change."""
    zeros = p_values.index[p_values == 0]
    next_smallest = p_values[p_values > 0].min()
    if zeros.empty or len(p_values) < FEWEST_ROWS_TO_JUDGE or next_smallest < _NEAR_UNDERFLOW:
        return []
    message = (
        f"{path}: p = 0 for {listing(zeros, most=3)}, but no other p-value is below {next_smallest:.3g}. If these "
        "zeros stand for missing results, the bounds are too high: leave such cells empty."
    )
    return [WarningText(ReadingWarning, message)]


def raise_rounded_zeros(path: FilePath, observed: pd.DataFrame, warnings: list[WarningText]) -> pd.DataFrame:
    """Replace a p-value of 0, if all were rounded to a few decimals, by the largest that it may stand for, and warn.

    With three decimals, 0 becomes 0.0005. `observed` has a row for each gene and the column `p_value`. It is returned
    as it is, or as a changed copy, in which case a warning is appended to `warnings`.
    """
    p = observed["p_value"].to_numpy()
    if len(p) < FEWEST_ROWS_TO_JUDGE or p.min() > 0:
        return observed
    for decimals in range(1, _MOST_ROUNDED_DECIMALS + 1):
        if np.array_equal(p.round(decimals), p):
            least = 0.5 / 10**decimals
            message = f"{path}: the p-values seem rounded, so 0 was read as {least:g}. Export them with all digits."
            warnings.append(WarningText(ReadingWarning, message))
            return observed.assign(p_value=observed["p_value"].clip(lower=least))
    return observed
