"""The false discovery rate (FDR) of Benjamini and Hochberg, by which most readers already know their genes.

A gene's `fdr` is its adjusted p-value: the smallest rate at which it would be listed. The *FDR genes* are those whose
`fdr` is at most 5%. These numbers describe the data. No bound rests on them, and the confidence does not cover them.
"""

import numpy as np

from marasca.arrays import Floats

# The rate at which lists are usually published. Sentences, figures and pages spell it out as "FDR 5%".
USUAL_FDR = 0.05


def benjamini_hochberg(ascending_p: Floats, absent: int) -> Floats:
    """Adjust ascending p-values. `absent` counts further genes that were tested, which are taken to have p = 1.

    SciPy has this too, but importing its `stats` takes longer than a whole query. The page's script repeats the same
    arithmetic in `report/markup/scripts/counting.js`, and gets the same last digit.

    >>> benjamini_hochberg(np.array([0.01, 0.04, 0.045]), absent=1).round(3).tolist()
    [0.04, 0.06, 0.06]
    """
    tested = len(ascending_p) + absent
    ranks = np.arange(1, len(ascending_p) + 1)
    rate_of_each_top_list = ascending_p * (tested / ranks)
    least_from_here_on = np.minimum.accumulate(rate_of_each_top_list[::-1])[::-1]
    return np.minimum(least_from_here_on, 1)
