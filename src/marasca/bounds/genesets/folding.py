"""Grouping the gene sets of a table that owe their discoveries to the same genes.

Collections such as GO have many names for the same genes. A set with d discoveries has its d smallest p-values as its
*leading genes*. Going down the table, a set is *folded* under the first unfolded set that holds more than half of
them. This shortens the table, and changes no bound.

A set's *bound*, or its number of *discoveries*, is a lower confidence bound on its number of truly differential genes.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from marasca.arrays import Integers

# So many sets are compared with all others in one matrix product. This limits the memory that its dense result takes.
_SETS_AT_A_TIME = 128


def fold(members: Sequence[Integers], discoveries: Integers) -> Integers:
    """Give, for each set of a table, the row of the set that it is folded under, or −1 if it is not folded.

    `members` has each set's genes as their ranks by p-value, ascending, and `discoveries` has each set's bound.
    Both are in the table's order. A set without discoveries is not folded, and has none folded under it.

    >>> fold([np.array([0, 1, 7]), np.array([2, 3]), np.array([0, 1, 2, 9])], np.array([2, 1, 3])).tolist()
    [-1, -1, 0]
    """
    folded_under = np.full(len(members), -1)
    rows = np.flatnonzero(discoveries)  # Of the sets that take part. The arrays below are about these alone.
    if not len(rows):
        return folded_under

    whole_sets = [members[row] for row in rows.tolist()]
    leading_genes = [genes[:count] for genes, count in zip(whole_sets, discoveries[rows], strict=True)]
    majorities = discoveries[rows] // 2 + 1
    gene_count = max(int(genes[-1]) for genes in whole_sets) + 1
    sets_by_genes = _incidence(whole_sets, gene_count)
    leading_genes_by_sets = _incidence(leading_genes, gene_count).T.tocsr()

    undecided = np.ones(len(rows), bool)
    while undecided.any():
        batch = np.flatnonzero(undecided)[:_SETS_AT_A_TIME]
        # Batch × sets: whether the row's set holds most of the leading genes of the column's set.
        holds_most = (sets_by_genes[batch] @ leading_genes_by_sets).toarray() >= majorities
        for place, holds_most_of in zip(batch, holds_most, strict=True):
            if not undecided[place]:  # It went under an earlier set of this batch.
                continue
            undecided[place] = False
            followers = np.flatnonzero(holds_most_of & undecided)
            folded_under[rows[followers]] = rows[place]
            undecided[followers] = False
    return folded_under


def _incidence(sets: Sequence[Integers], gene_count: int) -> sparse.csr_array:
    """Make the sets × genes matrix that has a 1 where the set holds the gene."""
    edges = np.cumsum([0, *map(len, sets)])
    ones = np.ones(edges[-1], np.int32)
    return sparse.csr_array((ones, np.concatenate(sets), edges), shape=(len(sets), gene_count))
