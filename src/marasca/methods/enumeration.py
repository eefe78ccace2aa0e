"""Closed testing in full, and the local tests that are made for it."""

import numpy as np
import pandas as pd

from marasca.arguments import checked_alpha
from marasca.arrays import Floats, Integers
from marasca.bounds.bounds import Bounds, ascending
from marasca.bounds.closures import lattice
from marasca.bounds.closures.enumerated import Enumerated, LocalTests
from marasca.errors import DataInputError
from marasca.facts import Facts
from marasca.methods.method import Calibrator


def enumerate_closure(
    names: pd.Index, tests: LocalTests, alpha: float, facts: Facts, p: Floats | None = None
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
    return Bounds(names, order, closure, alpha, facts)


def permutation_tests(p: Floats, calibrator: Calibrator) -> LocalTests:
    """Each intersection on its own columns: the end of section 4.2 of Goeman & Solari (2011).

    Every intersection keeps the whole family's template, so a fixed one rejects all that its shortcut does.
    """
    ranks = calibrator.max_rank
    return lambda rows: np.array([calibrator.p_value(np.sort(p[:, members], axis=1)[:, :ranks]) for members in rows])


def regression_tests(design: Floats, response: Floats, columns: pd.Index, tested: Integers) -> LocalTests:
    """F tests of the `tested` columns' coefficients against the full model."""
    from scipy.special import fdtrc

    lattice.require_few(len(tested))
    df = len(design) - len(columns) - 1
    if len(response) != len(design) or df < 1 or not (np.isfinite(design).all() and np.isfinite(response).all()):
        raise DataInputError(
            f"`x` and `y` need finite values, and the same number of rows, at least {len(columns) + 2}. "
            f"They have {len(design)} and {len(response)}."
        )
    design, response = design - design.mean(axis=0), response - response.mean()
    basis, triangle = np.linalg.qr(design)
    idle = (np.abs(triangle.diagonal()) <= 1e-7 * np.linalg.norm(design, axis=0)) | (np.ptp(design, axis=0) == 0)
    if idle.any():
        raise DataInputError(
            f"The column {columns[idle.argmax()]!r} of `x` is constant, or follows from those before it. Remove it."
        )
    fitted = basis.T @ response
    if (residual := ((response - basis @ fitted) ** 2).sum()) <= 1e-24 * (response**2).sum():
        raise DataInputError(
            "`x` fits `y` perfectly, which leaves no variance to test against. Is `y` among its columns?"
        )
    # Row j of the inverse triangle turns `fitted` into coefficient j. A hypothesis removes the span of its rows.
    directions = np.linalg.inv(triangle)[tested]

    def f_tests(rows: Integers) -> Floats:
        removed = fitted @ np.linalg.qr(directions[rows].transpose(0, 2, 1))[0]
        return fdtrc(rows.shape[1], df, (removed**2).mean(axis=1) / (residual / df))

    return f_tests
