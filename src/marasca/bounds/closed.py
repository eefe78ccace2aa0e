"""Bounds by full closed testing, and from the rejections of other procedures."""

import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from marasca.arrays import Floats, Integers
from marasca.bounds.arguments import named_numbers
from marasca.bounds.bounds import Bounds, ascending
from marasca.bounds.closures import lattice
from marasca.bounds.closures.enumerated import Enumerated, LocalTests
from marasca.bounds.closures.rejections import Rejections
from marasca.bounds.selections import checked_names, positions
from marasca.errors import InputError, listing
from marasca.methods.settings import checked_alpha


def _hypotheses(given: Any) -> pd.Index:
    if isinstance(given, str) or not isinstance(given, Iterable) or not len(names := checked_names(given)):
        raise InputError("`hypotheses` must be a list of one or more names.")
    return names


def enumerate_closure(
    names: pd.Index, tests: LocalTests, alpha: float, details: Mapping[str, Any], p: Floats | None = None
) -> Bounds:
    """`tests` takes rows of ascending positions in `names`. The p-values are its own, unless they are given."""
    lattice.require_few(len(names))
    alpha, single = checked_alpha(alpha), tests(np.arange(len(names))[:, None])
    p = single if p is None else p
    order = ascending(p)

    def by_rank(rows: Integers) -> Floats:
        return single[order[rows[:, 0]]] if rows.shape[1] == 1 else tests(np.sort(order[rows], axis=1))

    closure = Enumerated(p[order], by_rank)
    closure.require(alpha)
    return Bounds(names, order, closure, alpha, details)


def closed_testing(
    local_test: Callable[[tuple[Any, ...]], float], hypotheses: Iterable[Any], *, alpha: float = 0.05
) -> Bounds:
    """Closed testing of up to 22 hypotheses. `local_test` gives the p-value for a tuple of their names.

    No intersection is tested twice, nor one that has an unrejected superset. A higher level, the estimate, adjusted
    p-values and saving need more of them, so `local_test` must go on giving the same answers.

    >>> bounds = closed_testing(lambda names: 0.01 if "a" in names or len(names) > 1 else 0.2, ["a", "b", "c"])
    >>> bounds.discoveries(), bounds.defining(), bounds.shortlist()
    (2, [('a',), ('b', 'c')], [('a', 'b'), ('a', 'c')])
    """
    if not callable(local_test):
        raise InputError("`local_test` must be a function from a tuple of names to a p-value.")
    names = _hypotheses(hypotheses)
    listed = names.tolist()

    def p_value(row: list[int]) -> float:
        p = local_test(members := tuple([listed[member] for member in row]))
        if isinstance(p, bool) or not isinstance(p, Real) or not 0 <= float(p) <= 1:
            raise InputError(f"`local_test` must return a p-value from 0 to 1, but gave {p!r} for {listing(members)}.")
        return float(p)

    details = {
        "method": "closed testing",
        "assumptions": ["The local test holds its level for every true intersection."],
    }
    return enumerate_closure(names, lambda rows: np.array([p_value(row) for row in rows.tolist()]), alpha, details)


def closed_regression(x: Any, y: Any, *, hypotheses: Iterable[Any] | None = None, alpha: float = 0.05) -> Bounds:
    """How many of a selection of covariates have a coefficient in the linear model of `y` on an intercept and all `x`.

    Each intersection gets an F test against that full model. Columns outside `hypotheses` stay in every model.
    """
    from scipy.special import fdtrc

    if isinstance(x, pd.DataFrame) and isinstance(y, pd.Series) and not x.index.equals(y.index):
        raise InputError("`x` and `y` have different indexes. Align them, or give `y` as an array.")
    (columns, design), (_, response) = named_numbers(x, "x", 2), named_numbers(np.asarray(y), "y")
    tested = np.arange(len(columns)) if hypotheses is None else positions(columns, _hypotheses(hypotheses))
    lattice.require_few(len(tested))
    df = len(design) - len(columns) - 1
    if len(response) != len(design) or df < 1 or not (np.isfinite(design).all() and np.isfinite(response).all()):
        raise InputError(
            f"`x` and `y` need finite values, and the same number of rows, at least {len(columns) + 2}. "
            f"They have {len(design)} and {len(response)}."
        )
    design, response = design - design.mean(axis=0), response - response.mean()
    basis, triangle = np.linalg.qr(design)
    idle = (np.abs(triangle.diagonal()) <= 1e-7 * np.linalg.norm(design, axis=0)) | (np.ptp(design, axis=0) == 0)
    if idle.any():
        raise InputError(
            f"The column {columns[idle.argmax()]!r} of `x` is constant, or follows from those before it. Remove it."
        )
    fitted = basis.T @ response
    if (residual := ((response - basis @ fitted) ** 2).sum()) <= 1e-24 * (response**2).sum():
        raise InputError("`x` fits `y` perfectly, which leaves no variance to test against. Is `y` among its columns?")
    # Row j of the inverse triangle turns `fitted` into coefficient j. A hypothesis removes the span of its rows.
    directions = np.linalg.inv(triangle)[tested]

    def f_tests(rows: Integers) -> Floats:
        removed = fitted @ np.linalg.qr(directions[rows].transpose(0, 2, 1))[0]
        return fdtrc(rows.shape[1], df, (removed**2).mean(axis=1) / (residual / df))

    assumption = "The full linear model holds, with independent normal errors of equal variance."
    return enumerate_closure(
        columns[tested], f_tests, alpha, {"method": "closed regression", "assumptions": [assumption]}
    )


def from_rejections(
    rejected_sets: Iterable[Iterable[Any]], hypotheses: Iterable[Any], *, alpha: float | None = None
) -> Bounds:
    """Bounds from intersections that were rejected with familywise control, at a level `alpha` that is only recorded.

    There are no p-values, so top lists follow the order of `hypotheses`.

    >>> from_rejections([["a", "b"], ["b", "c"], ["a", "c"]], ["a", "b", "c", "d"]).discoveries()
    2
    """
    names = _hypotheses(hypotheses)
    is_list = isinstance(rejected_sets, Iterable) and not isinstance(rejected_sets, str | pd.DataFrame)
    listed = (
        list(rejected_sets.values() if isinstance(rejected_sets, Mapping) else rejected_sets) if is_list else [None]
    )
    if not all(isinstance(members, Iterable) for members in listed):
        raise InputError("`rejected_sets` must be a list of sets of names, as in [['a'], ['b', 'c']].")
    sets = [np.unique(positions(names, members)) for members in listed]
    if not all(map(len, sets)):
        raise InputError("A rejected set is empty, but the empty intersection is always true. Remove it.")
    level, order = None if alpha is None else checked_alpha(alpha), np.arange(len(names))
    members, sizes = np.concatenate([order[:0], *sets]), np.array(list(map(len, sets)), dtype=np.int64)
    closure = Rejections(np.full(len(names), np.nan), members, sizes, level)
    details = {"method": "rejections", "assumptions": ["The sets were rejected with familywise error control."]}
    return Bounds(names, order, closure, level or math.nan, details)
