"""Folding sets that rest on the same genes under the best of them. It orders a table, and changes no bound."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from marasca.arrays import Integers

_BLOCK = 128  # So many sets are compared with all later ones at a time.


def _incidence(sets: Sequence[Integers], genes: int) -> sparse.csr_array:
    ends = np.cumsum([0, *map(len, sets)])
    return sparse.csr_array((np.ones(ends[-1], np.int32), np.concatenate(sets), ends), (len(sets), genes))


def fold(members: Sequence[Integers], discoveries: Integers) -> Integers:
    """For each set of a table, the row of the set that it is folded under, or −1.

    `members` are ascending ranks by p-value. A set with d discoveries has its first d as leading genes, and is folded
    under the first earlier unfolded set that holds more than half of them. Sets without discoveries take no part.

    >>> fold([np.array([0, 1, 7]), np.array([2, 3]), np.array([0, 1, 2, 9])], np.array([2, 1, 3])).tolist()
    [-1, -1, 0]
    """
    under, rows = np.full(len(members), -1), np.flatnonzero(discoveries)
    if not len(rows):
        return under
    found = [members[row] for row in rows.tolist()]
    needed, genes = discoveries[rows] // 2 + 1, max(int(own[-1]) for own in found) + 1
    whole = _incidence(found, genes)
    leading = _incidence([own[:count] for own, count in zip(found, discoveries[rows], strict=True)], genes).T.tocsr()
    waiting = np.ones(len(rows), bool)
    while len(block := np.flatnonzero(waiting)[:_BLOCK]):
        for place, holds in zip(block, (whole[block] @ leading).toarray() >= needed, strict=True):
            if waiting[place]:
                waiting[place] = False
                taken = np.flatnonzero(holds & waiting)
                under[rows[taken]], waiting[taken] = rows[place], False
    return under
