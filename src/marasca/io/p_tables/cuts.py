"""Telling that results were *cut*: that genes were removed from them because of their results.

The genes that are left then pass for all that were tested, which gives false bounds. A file that was surely cut is
refused. Numbers that are given in Python get a warning, since they may be a small family in which every test succeeds.
"""

import numpy as np
import pandas as pd

from marasca.arrays import Floats
from marasca.errors import AssumptionWarning, FileInputError, WarningText
from marasca.io.p_tables import FEWEST_ROWS_TO_JUDGE, SMALLEST_RELIABLE_P
from marasca.io.text import FilePath

# Half of the null genes have p-values above this, so a whole table all but surely has one.
_LARGEST_P_AT_LEAST = 0.5
# An uncut table shows so many values in a row on one side of a line about once in a million times (2⁻²⁰).
_UNLIKELY_RUN = 20
# Adjusted p-values suggest a cut if more than this share of them exceed what the rows account for by this factor.
# Both margins guard against a warning that is due only to rounding.
_HARSH_SHARE = 0.25
_HARSH_FACTOR = 1.2


def cut_p_value_warnings(p: Floats) -> list[WarningText]:
    """Warn if p-values that were given in Python seem to be only the significant ones. A few are not judged."""
    if len(p) < _UNLIKELY_RUN or p.max() >= _LARGEST_P_AT_LEAST:
        return []
    message = (
        f"The largest of the {len(p):,} p-values is {p.max():.3g}, so they seem cut to the significant ones, which "
        "gives false bounds. Give every p-value, or the number of genes tested as `tested=`."
    )
    return [WarningText(AssumptionWarning, message)]


def cut_score_warnings(z: Floats) -> list[WarningText]:
    """Warn if normal scores seem to be only the large ones, on one side or on both. A few are not judged."""
    if len(z) >= _UNLIKELY_RUN and z.min() > 0:  # Every p-value is then under a half.
        cause = f"The smallest of the {len(z):,} scores is {z.min():.3g}"
    elif z.min() < 0 < z.max() and has_gap_around_zero(z):
        cause = f"None of the {len(z):,} scores is nearer to 0 than {np.abs(z).min():.3g}"
    else:
        return []
    message = (
        f"{cause}, so they seem cut to the significant ones or stripped of their signs, which gives false bounds. "
        "Give every score with its sign, or give their p-values to `from_p_values` with `tested=`."
    )
    return [WarningText(AssumptionWarning, message)]


def has_gap_around_zero(values: Floats) -> bool:
    """Tell whether the values nearest to 0 were removed. There must be at least one value, and all must be finite.

    Without a cut, sizes between 0 and s are at least as common as sizes between s and 2s. With s the smallest size,
    the first range is empty, so many sizes in the second show a cut.
    """
    sizes = np.abs(values)
    smallest = sizes.min()
    n_below_double = ((sizes > smallest) & (sizes < 2 * smallest)).sum()
    return bool(n_below_double >= _UNLIKELY_RUN)


def refuse_cut_table(
    path: FilePath, rows: pd.DataFrame, tool: str | None, *, has_log_fold_changes: bool, bonferroni: Floats
) -> None:
    """Refuse a table from which genes were surely removed because of their results. Its bounds would be false.

    Args:
        rows: The rows that have a p-value.
        tool: "Seurat" or "scanpy" if the headings are that tool's, and otherwise None.
        has_log_fold_changes: Whether the effects have a usual heading of log fold changes. Others are not judged.
        bonferroni: Seurat's adjusted p-value for each of the rows, or NaN.
    """
    p = rows["p_value"].to_numpy()
    cause = _sign_of_cut_by_p(p)
    if cause is None and has_log_fold_changes:
        cause = _sign_of_cut_by_fold_change(rows["effect"].to_numpy())

    what_to_count = "the number of genes tested"
    if tool == "Seurat":
        # Its table counts as cut unless its Bonferroni adjustment shows that every gene has a row.
        n_tests = _bonferroni_factor(p, bonferroni)
        if n_tests != len(p):
            if cause is None:
                cause = "Seurat leaves out genes by their fold change and detection rate, so the table seems cut"
            what_to_count = "the number of genes in the assay"
            if n_tests:
                what_to_count += f", which seems to be {n_tests:,}"
    if cause is None and tool == "scanpy" and (rows.index == "").any():
        cause = "scanpy's filter has removed some of the genes' names, so the table seems cut"

    if cause is not None:
        message = (
            f"{path}: {cause}, which would give false bounds. Use the whole table, or set `tested` to {what_to_count}."
        )
        raise FileInputError(message)


def _sign_of_cut_by_p(p: Floats) -> str | None:
    """Say, for a message, why the p-values show a cut to the significant rows. Give None if they do not."""
    if p.max() >= _LARGEST_P_AT_LEAST:
        return None
    return f"the largest of its {len(p):,} p-values is {p.max():.3g}, so the table seems cut to its significant rows"


def _sign_of_cut_by_fold_change(log_fold_changes: Floats) -> str | None:
    """Say, for a message, why the log fold changes show a cut to the large ones or to one direction, or give None."""
    changes = log_fold_changes[np.isfinite(log_fold_changes)]
    if len(changes) < _UNLIKELY_RUN:
        return None
    if has_gap_around_zero(changes):
        smallest = np.abs(changes).min()
        return f"no log fold change is nearer to 0 than {smallest:.3g}, so the table seems cut by fold change"
    if (changes > 0).all() or (changes < 0).all():
        return f"all its {len(changes):,} log fold changes have one sign, so the table seems cut to one direction"
    return None


def _bonferroni_factor(p: Floats, adjusted: Floats) -> int | None:
    """Work out the number of tests by which the p-values `p` were multiplied to give `adjusted`.

    Rows whose adjusted value is missing or capped at 1 cannot tell, nor can p-values at or next to 0. The result is
    None if no other row is left.
    """
    is_usable = (p > SMALLEST_RELIABLE_P) & (adjusted > 0) & (adjusted < 1)
    if not is_usable.any():
        return None
    return round(np.median(adjusted[is_usable] / p[is_usable]))


def harsh_adjustment_warnings(path: FilePath, rows: pd.DataFrame) -> list[WarningText]:
    """Warn if the FDR-adjusted p-values suggest more tests than there are rows with a p-value.

    `rows` are those that have a p-value. Benjamini and Hochberg's adjustment of these rows alone gives at most
    p × rows / rank. An adjusted value well above that is called harsh.
    """
    p, adjusted = rows["p_value"].to_numpy(), rows["fdr"].to_numpy()
    is_usable = (p > SMALLEST_RELIABLE_P) & (adjusted < 1)
    if is_usable.sum() < FEWEST_ROWS_TO_JUDGE:
        return []
    ranks = pd.Series(p).rank(method="max").to_numpy()
    ceiling = p * len(p) / ranks
    is_harsh = adjusted[is_usable] > _HARSH_FACTOR * ceiling[is_usable]
    if np.mean(is_harsh) <= _HARSH_SHARE:
        return []
    message = (
        f"{path}: its adjusted p-values suggest more tests than its {len(p):,} rows. If rows were left out because of "
        "their results, the bounds are too high: use the whole table, or set `tested`."
    )
    return [WarningText(AssumptionWarning, message)]
