"""The check for many rows from few sources, such as single cells that are given as replicates of their donors.

Two cells of a donor resemble each other too little for the checks in `dependence.py` to see. But there are so many that
the donors' differences outweigh the noise, and genes are *certified*, or counted as truly differential, for those.

The model's *rows* are its observations, here the cells. A *lot* is the rows that share their value of a column and of
the tested variable. The `Evidence` is the residuals of some genes, each scaled to unit variance.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from marasca.design.kinds import indicators
from marasca.diagnostics.evidence import Evidence, Finding
from marasca.diagnostics.remedies import Advise, as_subjects
from marasca.diagnostics.sheet_columns import SheetColumn

# The lots must have this many rows on average. A likeness within smaller ones matters only if it is plain to see.
_LEAST_LOT_SIZE = 10

# A column with only two values is more likely a trait, such as sex, than the names of donors.
_FEWEST_SOURCES = 3

# A column whose values recur across the groups has its own effect fitted, which is slow with more values than this.
_MOST_FITTED_SOURCES = 300

# The lots must vary this many times as much as independent rows would make them. A gene's statistic then does so too.
_LEAST_INFLATION = 1.25

# The chance that the lots of any column seem to differ, if none do. The columns share it equally.
_LOTS_SIGNIFICANCE = 0.005


class _Lots(NamedTuple):
    """How the lots of a column differ.

    Attributes:
        share: The share of the residuals' squares that lies between them.
        df: The degrees of freedom of that share.
        inflation: How many times that is what independent rows would give.
        recurs: Whether some value of the column is in several lots.
    """

    column: SheetColumn
    share: float
    df: int
    inflation: float
    recurs: bool


def cells_as_replicates(evidence: Evidence, columns: list[SheetColumn], advise: Advise) -> Finding | None:
    """Warn if a column divides the groups into large lots that differ more than independent rows would make them.

    A column that is nested in the groups is named before one whose values recur, which may be a type of cell.
    """
    measured = [_measure_lots(evidence, column) for column in columns]
    tried = [lots for lots in measured if lots is not None]
    for lots in sorted(tried, key=lambda lots: (lots.recurs, -lots.inflation)):
        if lots.inflation < _LEAST_INFLATION:
            continue
        if evidence.chance_of_explaining(lots.share, lots.df) <= _LOTS_SIGNIFICANCE / len(tried):
            return _finding(evidence, lots, advise)
    return None


def _measure_lots(evidence: Evidence, column: SheetColumn) -> _Lots | None:
    """Measure how a column's lots differ, or give None if they are too few or too small.

    Where values recur across the groups, what all lots of a value share is left out, since it does no such harm.
    """
    model = evidence.model
    rows = np.flatnonzero(column.has_value)
    if column.distinct < _FEWEST_SOURCES or len(rows) < _LEAST_LOT_SIZE * column.distinct:
        return None
    combined = column.codes[rows] * (model.codes.max() + 1) + model.codes[rows]
    _, firsts, lots, sizes = np.unique(combined, return_index=True, return_inverse=True, return_counts=True)
    recurs = len(sizes) > column.distinct
    if recurs and model.kind.is_one_per_subject:  # Then the column names no donors.
        return None
    if sizes.mean() < _LEAST_LOT_SIZE or (recurs and column.distinct > _MOST_FITTED_SOURCES):
        return None

    roots = np.sqrt(sizes)
    membership = sparse.csr_array((1 / roots[lots], (lots, rows)), shape=(len(sizes), len(column.codes)))
    scores = membership @ evidence.residuals.T  # Lots × genes: the mean residual, times the root of the lot's size.

    terms = [np.ones((1, len(sizes))), model.variable[:, rows[firsts]]]
    if recurs:
        terms.append(indicators(column.codes[rows[firsts]]))
    weighted_terms = (np.vstack(terms) * roots).T
    coefficients, _, rank, _ = np.linalg.lstsq(weighted_terms, scores)
    df = len(sizes) - int(rank)
    if not 0 < df < model.df:
        return None
    share = float(np.square(scores - weighted_terms @ coefficients).sum() / evidence.total_squares)
    return _Lots(column, share, df, inflation=share * model.df / df, recurs=recurs)


def _finding(evidence: Evidence, lots: _Lots, advise: Advise) -> Finding:
    """Word the warning."""
    model, column = evidence.model, lots.column
    advice = advise(as_subjects(model.contrast, column.name, must_flip=True, lacks_values=column.lacks_values))
    if advice is None:
        advice = "So few sources cannot be tested, and no setting mends that."
    else:
        advice += ". For the counts of single cells, `pseudobulk` under `expression` does the same."
    message = (
        f"The {len(model.codes):,} samples come from only {column.distinct:,} values of {column.name!r}, as cells come "
        f"from donors. These differ {lots.inflation:.1f} times as much, in variance, as independent samples would make "
        f"them. Each sample counts as a replicate, so the bounds can be too high. {advice}"
    )
    return Finding(message)
