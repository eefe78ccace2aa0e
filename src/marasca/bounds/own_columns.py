"""Permutation tests of each intersection on its own columns: the end of section 4.2 of Goeman & Solari (2011)."""

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.closures.enumerated import LocalTests
from marasca.bounds.templates import Template
from marasca.methods import meinshausen


def permutation_tests(p: Floats, template: Template | None, max_rank: int) -> LocalTests:
    """The share of relabellings that are as extreme as row 0.

    Every intersection keeps the whole family's template, so a fixed one rejects all that its shortcut does.
    """

    def p_value(members: Integers) -> float:
        smallest = np.sort(p[:, members], axis=1)[:, :max_rank]
        if template is None:
            depths = meinshausen.depths_of(smallest.T)
            return float(np.mean(depths <= depths[0]))
        observed = template.thresholds(np.arange(1, smallest.shape[1] + 1), smallest[0]).min()
        return float(np.mean(template.pivots(smallest) <= observed))

    return lambda rows: np.array([p_value(members) for members in rows])
