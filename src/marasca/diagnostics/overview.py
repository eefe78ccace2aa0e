"""The numbers behind the report's plots of a contrast's samples: principal components, spread and depth.

A *point* of those plots is a sample, or repeats that were merged. An interaction shows its samples, and not their
differences. A *gap* is a missing value. No p-value, confidence bound or check depends on anything here.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from threadpoolctl import threadpool_limits

from marasca.arguments import as_tuple
from marasca.arrays import Flags, Floats, Integers
from marasca.design.contrast import Contrast
from marasca.design.sheet import Column
from marasca.diagnostics.gene_choice import spaced_genes
from marasca.preprocessing.gene_blocks import dense

if TYPE_CHECKING:  # Loading an overview needs no kernels.
    from marasca.design.model import Model
    from marasca.preprocessing.tested_values import Values

Role = Literal["variable", "event", "time", "pairs", "subjects", "blocks", "covariate"]

# The more points there are, the fewer genes are looked at, so that time and memory stay small. Up to 100 points get
# the most genes, which is about a whole transcriptome. From 10,000 points on they get the fewest.
_MOST_CELLS = 2_000_000
_MOST_GENES = 20_000
_FEWEST_GENES = 200

# The principal components are of this many most variable genes, as by default in DESeq2's `plotPCA`.
_MOST_VARIABLE_GENES = 500
_COMPONENTS = 2  # The axes of the plot.

# A component with less than this share of the first one's variance is rounding error, as the second of one gene is.
_NEGLIGIBLE_COMPONENT = 1e-12

# A point whose leverage is 1, but for rounding, is fitted exactly and has no residual to measure.
_FULL_LEVERAGE = 1 - 1e-9

# More digits would not show in a plot, and would make the report larger.
_SIGNIFICANT_DIGITS = 5


@dataclass(frozen=True)
class Colouring:
    """A column of the sample sheet that the contrast uses, and by which the points can be coloured.

    Attributes:
        name: The column's heading. For an interaction, both headings.
        role: What the contrast uses it as.
        levels: Its distinct values, in the legend's order. A numeric column has none.
        values: For each point, the place of its value in `levels`, or its number if the column is numeric.
    """

    name: str
    role: Role
    levels: list[str]
    values: list[float]


@dataclass(frozen=True)
class Overview:
    """All that the report shows of a contrast's samples, in plain values that can be saved as JSON.

    Attributes:
        samples: For each point, the names of the samples in it.
        colourings: The columns by which the points can be coloured. The tested variable comes first.
        components: 2 × points: the scores on the first two principal components.
        shares: For each component, its share of the variance of the genes that it was made from.
        genes: How many genes that is. They are the most variable of those considered.
        considered: How many of the tested genes were looked at.
        has_gaps: Whether any of those has a gap.
        spread: Each point's distance from its group's mean or from the trend, where 1 is typical. It is None for a
            point without residuals.
        depth: Each point's reads on expressed genes, or None if the values are not counts.
    """

    samples: list[list[str]]
    colourings: list[Colouring]
    components: list[list[float]]
    shares: list[float]
    genes: int
    considered: int
    has_gaps: bool
    spread: list[float | None]
    depth: list[float] | None

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> Overview:
        """Make an overview again from what `dataclasses.asdict` gave."""
        colourings = [Colouring(**colouring) for colouring in plain["colourings"]]
        parts: dict[str, Any] = {**plain, "colourings": colourings}
        return cls(**parts)


def overview_of(sheet: pd.DataFrame, model: Model, values: Values, tested: Integers) -> Overview:
    """Compute the overview of a contrast's samples.

    Args:
        sheet: The sample sheet.
        model: The contrast's linear model, which says which samples are used and which are merged.
        values: The prepared values. Those from before an interaction took differences are used.
        tested: The positions in the matrix of the genes that were not dropped.
    """
    layout = model.rows
    points = layout.first_of_repeats  # For each point, the position in the sheet of a sample that stands for it.
    names: list[list[str]] = [[] for _ in points]
    for point, name in zip(layout.repeat_groups, sheet.index[layout.samples], strict=True):
        names[point].append(str(name))

    shown = model.kind.shown(sheet, points, model.contrast)
    variable = Colouring(shown.name, "variable", shown.levels, shown.values)

    matrix, rows = values.undifferenced
    centred = _centred_genes(matrix, rows, tested)
    with threadpool_limits(1, "blas"):  # The last digits depend on its threads.
        components = _principal_components(centred)
        spread = _spread(centred, variable)

    return Overview(
        samples=names,
        colourings=[variable, *_other_colourings(sheet, points, model.contrast)],
        components=[_rounded(scores) for scores in components.scores],
        shares=_rounded(components.shares),
        genes=components.gene_count,
        considered=centred.shape[1],
        has_gaps=bool(np.isnan(centred).any()),
        spread=[None if np.isnan(value) else value for value in _rounded(spread)],
        depth=None if values.counts is None else values.counts.libraries.tolist(),
    )


def _other_colourings(sheet: pd.DataFrame, points: Integers, contrast: Contrast) -> list[Colouring]:
    """Make a colouring of each column that the contrast uses beside the tested variable, in the first of its roles.

    A column is left out if its colours would tell nothing: if all points are alike, or each has a level of its own.

    `points` has the position in the sheet of a sample that stands for each point.
    """
    names_by_role: dict[Role, Any] = {
        "event": contrast.event_column,
        "time": contrast.variable if contrast.event_column else None,
        "pairs": contrast.pairs,
        "subjects": contrast.subjects,
        "blocks": contrast.blocks,
        "covariate": contrast.covariates,
    }
    colourings: dict[str, Colouring] = {}
    for role, names in names_by_role.items():
        for name in as_tuple(names):
            is_declared_categorical = name in as_tuple(contrast.categorical)
            colouring = _colouring(Column(sheet, name), role, points, is_declared_categorical=is_declared_categorical)
            if len(set(colouring.values)) > 1 and len(colouring.levels) < len(points):
                colourings.setdefault(colouring.name, colouring)
    return list(colourings.values())


def _colouring(column: Column, role: Role, points: Integers, *, is_declared_categorical: bool) -> Colouring:
    """Colour by a column as the model fits it: by its numbers if it is a time or a numeric covariate, else by levels.

    `points` has the position in the sheet of a sample that stands for each point.
    """
    numbers = column.numbers[points]
    is_all_numbers = not np.isnan(numbers).any()
    is_categorical = role != "covariate" or column.is_factor or is_declared_categorical
    if role == "time" or (is_all_numbers and not is_categorical):
        return Colouring(column.name, role, levels=[], values=numbers.tolist())

    texts = column.texts[points]
    order = np.argsort(numbers if is_all_numbers else texts, kind="stable")  # So that 2 comes before 10.
    levels = pd.unique(texts[order])
    places = pd.Index(levels).get_indexer(texts)
    return Colouring(column.name, role, levels=list(levels), values=places.tolist())


def _centred_genes(matrix: Any, rows: Integers, tested: Integers) -> Floats:
    """Take the tested genes, or some of every level where they are too many, and centre each, as points × genes.

    `matrix[rows]` is points × all genes, and `tested` are positions among its columns. Gaps stay NaN, and infinite
    values become NaN.
    """
    affordable = max(_MOST_CELLS // len(rows), _FEWEST_GENES)
    count = min(len(tested), affordable, _MOST_GENES)
    genes = spaced_genes(matrix, rows, tested, count)
    values = _take(matrix, rows, genes)
    values[np.isinf(values)] = np.nan
    values -= _mean_of_present(values, axis=0)
    return values


def _take(matrix: Any, rows: Integers, genes: Integers) -> Floats:
    """Copy some rows and genes of a dense or sparse matrix into a dense array of floats."""
    if sparse.issparse(matrix):
        return dense(matrix[:, genes], rows)
    return matrix[np.ix_(rows, genes)].astype(float)


class _Components(NamedTuple):
    """The leading principal components. One that the data lack is all zeros.

    Attributes:
        scores: Components × points.
        shares: Each component's share of the variance.
        gene_count: How many genes they were made from.
    """

    scores: Floats
    shares: Floats
    gene_count: int


def _principal_components(centred: Floats) -> _Components:
    """Find the leading components of the most variable genes of points × genes. A gap stands at its gene's mean."""
    filled = np.where(np.isnan(centred), 0, centred)
    scale = max(filled.max(), -filled.min())
    filled /= scale  # So that squares neither overflow nor vanish.
    gene_squares = np.einsum("sg,sg->g", filled, filled)
    chosen = filled[:, np.argsort(-gene_squares, kind="stable")[:_MOST_VARIABLE_GENES]]
    point_count, gene_count = chosen.shape

    # The points' and the genes' cross products have the same leading eigenvalues, so the smaller matrix serves.
    has_fewer_points = point_count < gene_count
    products = chosen @ chosen.T if has_fewer_points else chosen.T @ chosen
    eigenvalues, eigenvectors = np.linalg.eigh(products)  # The largest comes last.

    scores = np.zeros((_COMPONENTS, point_count))
    shares = np.zeros(_COMPONENTS)
    for component in range(min(_COMPONENTS, len(eigenvalues))):
        eigenvalue = eigenvalues[-1 - component]
        eigenvector = eigenvectors[:, -1 - component]
        if eigenvalue > _NEGLIGIBLE_COMPONENT * eigenvalues[-1]:
            score = eigenvector * np.sqrt(eigenvalue) if has_fewer_points else chosen @ eigenvector
            sign = np.sign(score[np.abs(score).argmax()])  # The sign is arbitrary, so make the farthest point positive.
            scores[component] = score * sign * scale
            shares[component] = eigenvalue / eigenvalues.sum()
    return _Components(scores, shares, gene_count)


def _spread(centred: Floats, variable: Colouring) -> Floats:
    """Give the root mean square of each point's residuals, after scaling every gene's to a mean square of 1.

    Residuals are from the mean of the point's group, or from a straight line in a numeric variable. `centred` is
    points × genes, and `variable` is the tested variable. A point without any residual gets NaN.
    """
    values = np.array(variable.values, float)
    squares = np.empty_like(centred)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        if variable.levels:
            for code in range(len(variable.levels)):
                in_group = values == code
                squares[in_group] = _squared_residuals(centred, in_group, trend=None)
        else:
            squares[:] = _squared_residuals(centred, np.ones(len(values), bool), trend=values)
        squares /= _mean_of_present(squares, axis=0)
        return np.sqrt(_mean_of_present(squares, axis=1))


def _squared_residuals(centred: Floats, is_fitted: Flags, trend: Floats | None) -> Floats:
    """Fit each gene's mean to some points, and its slope on any `trend`, and give those points' squared residuals.

    A square is corrected for its point's leverage, so that a small group does not look tight. It is NaN at a gap, and
    where the point is fitted exactly.

    `centred` is points × genes, and `is_fitted` flags the points to use. `trend` has a value for each of those, or is
    None to fit only the mean. The result is fitted points × genes.
    """
    residuals = centred[is_fitted]
    residuals -= _mean_of_present(residuals, axis=0)
    is_present = ~np.isnan(residuals)
    leverages = 1 / is_present.sum(axis=0)
    if trend is not None:
        # Each gene has its own gaps, so the trend is centred and scaled to unit length for each gene apart.
        term = np.where(is_present, trend[:, None], np.nan)
        term -= _mean_of_present(term, axis=0)
        term /= np.sqrt(np.nansum(term**2, axis=0))
        residuals -= term * np.nansum(term * residuals, axis=0)
        leverages = leverages + term**2
    return residuals**2 / np.where(leverages < _FULL_LEVERAGE, 1 - leverages, np.nan)


def _mean_of_present(values: Floats, axis: int) -> Floats:
    """Average over what is not NaN. Where all is, give NaN without the warning of `np.nanmean`."""
    is_present = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(values.sum(axis=axis, where=is_present) / is_present.sum(axis=axis))


def _rounded(values: Floats) -> list[float]:
    """Round to the digits that a plot needs."""
    rounding = f".{_SIGNIFICANT_DIGITS}g"
    return [float(format(value, rounding)) for value in values.tolist()]
