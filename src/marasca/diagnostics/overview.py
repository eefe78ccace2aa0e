"""A contrast's samples at a glance, for the report. No test depends on it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse
from threadpoolctl import threadpool_limits

from marasca.arguments import as_tuple
from marasca.arrays import Floats, Integers
from marasca.design.contrast import Contrast
from marasca.design.sheet import Column
from marasca.preprocessing.gene_blocks import dense

if TYPE_CHECKING:  # Loading an overview needs no kernels.
    from marasca.design.model import Model
    from marasca.preprocessing.tested_values import Values

Role = Literal["variable", "pairs", "subjects", "blocks", "covariate"]

_CELLS = 2_000_000
_FEWEST_GENES, _MOST_GENES = 200, 20_000
_VARIABLE_GENES = 500


@dataclass(frozen=True)
class Colouring:
    """A column that the contrast uses. A point's value is its place in `levels`, or a number if there are none."""

    name: str
    role: Role
    levels: list[str]
    values: list[float]


@dataclass(frozen=True)
class Overview:
    """A point is a sample, or repeats that were merged. An interaction's differences are not taken.

    Attributes:
        samples: The names of those in each point.
        colourings: The tested variable comes first.
        components: The points' scores on the first two principal components, of the `genes` most variable genes.
        shares: Of those genes' variance, for each component.
        considered: How many of the tested genes were looked at.
        spread: Each point's distance from its group's mean or from the trend, where 1 is typical.
        depth: Each point's reads on expressed genes, for counts.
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
        """The reverse of `dataclasses.asdict`."""
        colourings = [Colouring(**colouring) for colouring in plain["colourings"]]
        parts: dict[str, Any] = {**plain, "colourings": colourings}
        return cls(**parts)


def overview_of(sheet: pd.DataFrame, model: Model, values: Values, tested: Integers) -> Overview:
    """`tested` are the positions of the genes that were not dropped."""
    layout = model.rows
    leading = layout.first_of_merged
    samples: list[list[str]] = [[] for _ in leading]
    for point, name in zip(layout.merged, sheet.index[layout.samples], strict=True):
        samples[point].append(str(name))
    shown = model.kind.shown(sheet, leading, model.contrast)
    variable = Colouring(shown.name, "variable", shown.levels, shown.values)
    some = _some_genes(*values.undifferenced, tested)
    with threadpool_limits(1, "blas"):  # The last digits depend on its threads.
        scores, shares, genes = _components(some)
        spread = _spread(some, variable)
    return Overview(
        samples,
        [variable, *_other_columns(sheet, leading, model.contrast)],
        [_rounded(component) for component in scores],
        _rounded(shares),
        genes,
        some.shape[1],
        bool(np.isnan(some).any()),
        [None if np.isnan(value) else value for value in _rounded(spread)],
        None if values.counts is None else values.counts.libraries.tolist(),
    )


def _other_columns(sheet: pd.DataFrame, rows: Integers, contrast: Contrast) -> list[Colouring]:
    roles: dict[Role, Any] = {
        "pairs": contrast.pairs,
        "subjects": contrast.subjects,
        "blocks": contrast.blocks,
        "covariate": contrast.covariates,
    }
    found: dict[str, Colouring] = {}
    for role, names in roles.items():
        for name in as_tuple(names):
            column = Column(sheet, name)
            numbers = column.numbers[rows]
            is_numbers = not np.isnan(numbers).any()
            if (
                role == "covariate"
                and is_numbers
                and not column.is_factor
                and name not in as_tuple(contrast.categorical)
            ):
                colouring = Colouring(column.name, role, [], numbers.tolist())
            else:
                texts = column.texts[rows]
                levels = pd.unique(texts[np.argsort(numbers if is_numbers else texts, kind="stable")])
                colouring = Colouring(column.name, role, list(levels), pd.Index(levels).get_indexer(texts).tolist())
            if len(set(colouring.values)) > 1 and len(colouring.levels) < len(rows):  # Else colours tell nothing.
                found.setdefault(column.name, colouring)
    return list(found.values())


def _some_genes(matrix: Any, rows: Integers, tested: Integers) -> Floats:
    """Points × genes, centred: all the tested genes, or where that is much, some evenly spaced ones."""
    count = min(len(tested), max(min(_CELLS // len(rows), _MOST_GENES), _FEWEST_GENES))
    genes = tested[np.arange(count) * len(tested) // count]
    some = dense(matrix[:, genes], rows) if sparse.issparse(matrix) else matrix[np.ix_(rows, genes)].astype(float)
    some[np.isinf(some)] = np.nan
    some -= _mean(some, axis=0)
    return some


def _mean(values: Floats, axis: int) -> Floats:
    """Over what is present; NaN where nothing is."""
    present = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(values.sum(axis=axis, where=present) / present.sum(axis=axis))


def _components(centred: Floats) -> tuple[Floats, Floats, int]:
    """Two rows of scores, their shares of the variance, and the number of genes. A gap stands at its gene's mean."""
    filled = np.where(np.isnan(centred), 0, centred)
    unit = max(filled.max(), -filled.min())
    filled /= unit
    filled = filled[:, np.argsort(-np.einsum("sg,sg->g", filled, filled), kind="stable")[:_VARIABLE_GENES]]
    is_wide = len(filled) < filled.shape[1]
    squares, vectors = np.linalg.eigh(filled @ filled.T if is_wide else filled.T @ filled)
    scores, shares = np.zeros((2, len(filled))), np.zeros(2)
    for place, (square, vector) in enumerate(zip(squares[:-3:-1], vectors.T[:-3:-1], strict=True)):
        if square > 1e-12 * squares[-1]:
            score = vector * np.sqrt(square) if is_wide else filled @ vector
            scores[place] = score * np.sign(score[np.abs(score).argmax()]) * unit  # The farthest point is positive.
            shares[place] = square / squares.sum()
    return scores, shares, filled.shape[1]


def _spread(centred: Floats, variable: Colouring) -> Floats:
    """The root mean square of each point's residuals, with every gene's scaled to 1.

    A residual is corrected for its point's pull on the fit, so that a small group does not look tight.
    """
    values, squares = np.array(variable.values, float), np.empty_like(centred)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        for rows in [values == code for code in range(len(variable.levels))] or [np.ones(len(values), bool)]:
            left = centred[rows]
            left -= _mean(left, axis=0)
            present = ~np.isnan(left)
            pull = 1 / present.sum(axis=0)
            if not variable.levels:
                x = np.where(present, values[:, None], np.nan)
                x -= _mean(x, axis=0)
                x /= np.sqrt(np.nansum(x**2, axis=0))
                left -= x * np.nansum(x * left, axis=0)
                pull = pull + x**2
            squares[rows] = left**2 / np.where(pull < 1 - 1e-9, 1 - pull, np.nan)
        squares /= _mean(squares, axis=0)
        return np.sqrt(_mean(squares, axis=1))


def _rounded(values: Floats) -> list[float]:
    return [float(f"{value:.5g}") for value in values.tolist()]
