"""The lower bound on true discoveries for every top list of any order of genes."""

import numpy as np

from marasca.arrays import Integers
from marasca.kernels.compiling import kernel


@kernel
def running_discoveries(categories: Integers) -> Integers:
    """Compute the bound d on true discoveries for every prefix of a list of genes, in near-linear time.

    A gene's category c is the first rank, counted from 1, whose critical value its p-value is below. Let the gene take
    one of the slots 1…c−1. By Hall's theorem, d = max_u #{c ≤ u} − (u − 1) is the number of genes left without a slot,
    when each takes the last free one that it may.

    `categories` has one entry for each gene, in the list's order. Entry n − 1 of the result is for the first n genes.
    """
    size = categories.size
    free = np.arange(size + 1)  # Leads to the last free slot at or before each one; slot 0 means none.
    out = np.empty(size, np.int64)
    found = 0
    for place in range(size):
        slot = min(categories[place] - 1, size)
        while free[slot] != slot:
            free[slot] = free[free[slot]]
            slot = free[slot]
        if slot == 0:
            found += 1
        else:
            free[slot] = slot - 1
        out[place] = found
    return out
