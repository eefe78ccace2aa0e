"""Closed testing in full, and the local tests that are made for it.

An *intersection* says that all hypotheses of a set are true. A `LocalTests` function tests many at once: it takes
intersections × members, each row the ascending positions of a set's hypotheses, and gives a p-value for each row.
"""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from marasca.arguments import checked_alpha
from marasca.arrays import Floats, Integers
from marasca.bounds.basis import Basis, ascending
from marasca.bounds.bounds import Bounds
from marasca.bounds.closures import lattice
from marasca.bounds.closures.enumerated import Enumerated, LocalTests
from marasca.errors import DataInputError, OptionInputError, listing
from marasca.facts import Facts
from marasca.methods.method import Calibrator

# A column is redundant when earlier ones leave less than this share of its length. R's `lm` has the same tolerance.
_REDUNDANT = 1e-7

# A fit is perfect when it leaves less than this share of the response's squares: rounding alone leaves about 1e-32.
_PERFECT_FIT = 1e-24


def enumerate_closure(
    names: pd.Index, tests: LocalTests, alpha: float, facts: Facts, p: Floats | None = None
) -> Bounds:
    """Give lower bounds on the true discoveries of any selection of the hypotheses `names`, by closed testing.

    An intersection is tested only once all its supersets are rejected. `p` only orders the hypotheses in the results;
    by default it is the p-value that `tests` gives each on its own. `facts` record how the analysis was made.
    """
    lattice.require_few(len(names))
    alpha = checked_alpha(alpha)
    on_their_own = tests(np.arange(len(names))[:, None])
    if p is None:
        p = on_their_own
    order = ascending(p)

    def tests_by_rank(ranks: Integers) -> Floats:
        """Test intersections whose members are given as ranks by ascending `p`, as the closure numbers them.

        Single hypotheses reuse the p-values from above.
        """
        if ranks.shape[1] == 1:
            return on_their_own[order[ranks[:, 0]]]
        return tests(np.sort(order[ranks], axis=1))

    closure = Enumerated(p[order], tests_by_rank)
    closure.require_alpha(alpha)
    return Bounds(Basis(names, order, closure, alpha, facts))


def tests_by_name(local_test: Callable[[tuple[Any, ...]], float], names: pd.Index) -> LocalTests:
    """Test each intersection with a user's function of its names, and check what that returns."""
    listed = names.tolist()

    def p_value(positions: list[int]) -> float:
        members = tuple([listed[position] for position in positions])
        p = local_test(members)
        if isinstance(p, bool) or not isinstance(p, Real) or not 0 <= float(p) <= 1:
            message = f"`local_test` must return a p-value from 0 to 1, but gave {p!r} for {listing(members)}."
            raise OptionInputError(message, "local_test")
        return float(p)

    return lambda intersections: np.array([p_value(positions) for positions in intersections.tolist()])


def permutation_tests(p: Floats, calibrator: Calibrator) -> LocalTests:
    """Make a permutation test of each intersection: section 4.2 of Goeman & Solari (2011).

    `p` is relabellings × genes, with the observed p-values in row 0. An intersection is tested on its own columns. The
    `calibrator` judges how extreme each row's sorted p-values are, by a *template*: a family of curves of critical
    values. Every intersection uses the template that was made for all genes. So if the template does not depend on the
    data, this rejects every set that one curve, calibrated on all genes, would reject.
    """

    def p_value(members: Integers) -> float:
        """Give the share of relabellings whose `max_rank` smallest p-values in a set are as extreme as the observed."""
        smallest = np.sort(p[:, members], axis=1)[:, : calibrator.max_rank]
        return calibrator.p_value(smallest)

    return lambda intersections: np.array([p_value(members) for members in intersections])


def regression_tests(x: Floats, y: Floats, columns: pd.Index, tested: Integers) -> LocalTests:
    """Test each intersection by an F test that its coefficients are zero, in the model of `y` on all of `x`.

    Args:
        x: Samples × covariates. An intercept is added.
        y: The response, by sample.
        columns: The covariates' names.
        tested: The positions of the covariates that are hypotheses. An intersection gives places in this array.
    """
    from scipy.special import fdtrc

    lattice.require_few(len(tested))
    df = len(x) - len(columns) - 1
    if len(y) != len(x) or df < 1 or not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise DataInputError(
            f"`x` and `y` need finite values, and the same number of rows, at least {len(columns) + 2}. "
            f"They have {len(x)} and {len(y)}."
        )
    x = x - x.mean(axis=0)
    y = y - y.mean()
    basis, triangle = np.linalg.qr(x)
    is_redundant = np.abs(triangle.diagonal()) <= _REDUNDANT * np.linalg.norm(x, axis=0)
    is_redundant |= np.ptp(x, axis=0) == 0
    if is_redundant.any():
        name = columns[is_redundant.argmax()]
        raise DataInputError(f"The column {name!r} of `x` is constant, or follows from those before it. Remove it.")

    fitted = basis.T @ y  # In the coordinates of the basis.
    residual_squares = ((y - basis @ fitted) ** 2).sum()
    if residual_squares <= _PERFECT_FIT * (y**2).sum():
        raise DataInputError(
            "`x` fits `y` perfectly, which leaves no variance to test against. Is `y` among its columns?"
        )
    # Row j of the inverse triangle turns `fitted` into coefficient j.
    directions = np.linalg.inv(triangle)[tested]

    def f_tests(intersections: Integers) -> Floats:
        """Test intersections of one size.

        Setting some coefficients to zero loses the part of `fitted` that lies in the span of their `directions`.
        `spans` has an orthonormal basis of each, as intersections × covariates × members.
        """
        spans, _ = np.linalg.qr(directions[intersections].transpose(0, 2, 1))
        mean_squares_removed = ((fitted @ spans) ** 2).mean(axis=1)
        return fdtrc(intersections.shape[1], df, mean_squares_removed / (residual_squares / df))

    return f_tests
