"""Keeping one row for each gene of a table of results. A row is never preferred to another for its p-value."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from marasca.errors import FileInputError, listing
from marasca.io.genes.id_column import Column
from marasca.io.genes.identifiers import REPEATED
from marasca.io.text import FilePath

NO_P_VALUE = "no p-value"
# The reason for dropping a repeated gene's row if the means could not choose. If they could, the reason is `REPEATED`.
REPEATED_BY_ID = "repeated gene ID; the row whose own ID sorts first was kept"


def own_row_ids(id_column: Column, text_columns: Iterable[Column]) -> list[str] | None:
    """Find a column that gives each row an ID of its own, such as its probe's, and give its cells, or None.

    These IDs break ties between the rows of one gene. `id_column`, which holds the gene IDs, is tried first.

    Row numbers will not do, since the table may be sorted by p-value. Nor will other numbers that are not known to be
    IDs, since they may be results.
    """
    for column in [id_column, *text_columns]:
        holds_ids = column is id_column or column.is_headed or not column.is_numeric
        if holds_ids and column.is_distinct and not column.counts_rows:
            return column.cells
    return None


def reasons_to_drop(
    path: FilePath, rows: pd.DataFrame, unmapped: Mapping[int, str], row_ids: list[str] | None
) -> np.ndarray:
    """Give, for each row, the reason why it is dropped, or "" if it is kept.

    Of the rows of one gene, that with the highest mean is kept, and among equals that whose own ID sorts first. The
    p-value must not choose, and so neither may the order of the rows.

    Args:
        path: The table's file, for messages.
        rows: All rows, indexed by gene after any ID map was applied. A row without a gene ID has "".
        unmapped: By position, why the ID map gives a row no gene.
        row_ids: An ID of its own for each row, or None if the table has no such column. A repeated gene whose row the
            means cannot choose is then refused.
    """
    has_gene = rows.index != ""
    reasons = np.select([~has_gene, rows["p_value"].isna()], ["no gene ID", NO_P_VALUE], default="").astype(object)
    reasons[list(unmapped)] = list(unmapped.values())

    named_positions = np.setdiff1d(np.flatnonzero(has_gene), list(unmapped))
    repeat_positions = named_positions[rows.index[named_positions].duplicated(keep=False)]
    repeats = rows.iloc[repeat_positions]
    is_undecided = _undecided_by_mean(repeats)
    if row_ids:
        tie_breaker = np.array(row_ids, dtype=object)[repeat_positions].astype(str)
    elif is_undecided.any():
        message = (
            f"{path}: more than one row for {listing(repeats.index[is_undecided].unique())}. Keep one comparison in "
            "the table, and name a column of distinct IDs as `genes`. Do not choose between rows by their p-values."
        )
        raise FileInputError(message)
    else:
        tie_breaker = repeat_positions  # Rows that tie for the highest mean have one p-value, so any will do.

    best_first = np.lexsort((tie_breaker, -repeats["mean"].to_numpy()))
    surplus = best_first[repeats.index[best_first].duplicated()]
    reasons[repeat_positions[surplus]] = [REPEATED_BY_ID if by_id else REPEATED for by_id in is_undecided[surplus]]
    return reasons


def _undecided_by_mean(repeats: pd.DataFrame) -> np.ndarray:
    """Mark those rows of repeated genes that have no mean, or whose gene's highest mean leaves its p-value open.

    `repeats` holds all rows of the genes that have several, and the result has a flag for each of those rows. A gene's
    p-value is open if rows with different p-values share its highest mean. Other ties do not matter, and are common
    among genes without reads.
    """
    means = repeats["mean"]
    is_highest = means == means.groupby(level=0).transform("max")
    n_p_values_at_top = repeats["p_value"][is_highest].groupby(level=0).nunique(dropna=False)
    tied_genes = n_p_values_at_top.index[n_p_values_at_top > 1]
    return (means.isna() | means.index.isin(tied_genes)).to_numpy()
