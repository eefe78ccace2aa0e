"""Choosing some genes to stand for all, by their values alone, so that neither their order nor their names matter.

A gene's *level* is the sum of its values, with weights that differ slightly between the rows. Only genes with the same
values then share a level, and it is all one which of those is taken. A *gap* is a missing value.
"""

from typing import Any

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.preprocessing.gene_blocks import GeneBlocks, gene_slices

# The weights lie within this share of 1: far above rounding error, and little enough for a level to follow the mean.
_WEIGHT_RANGE = 0.01

# What a gap counts as. It is no round number, so that a gene with a gap differs from one with a 0 in that place.
_GAP_VALUE = -np.pi


def spaced_genes(matrix: Any, rows: Integers, candidates: Integers, count: int) -> Integers:
    """Choose `count` of the `candidates`, evenly spaced by level, and give them from the lowest level to the highest.

    `matrix[rows]` is rows × all genes, dense or sparse. The candidates and the result are positions among its columns.
    """
    by_level = candidates[np.argsort(_levels(matrix, rows)[candidates], kind="stable")]
    middles = (2 * np.arange(count) + 1) * len(candidates) // (2 * count)
    return by_level[middles]


def _levels(matrix: Any, rows: Integers) -> Floats:
    """Compute the level of every gene."""
    weights = 1 + _WEIGHT_RANGE * np.random.default_rng(0).random(len(rows))
    blocks = GeneBlocks(matrix, rows)
    levels = np.empty(matrix.shape[1])
    for genes in gene_slices(len(levels), len(rows)):
        block, columns = blocks.take(genes)
        values = block[:, columns]
        with np.errstate(invalid="ignore", over="ignore"):  # Such genes are not tested.
            sums = values @ weights
            has_gaps = np.isnan(sums)
            sums[has_gaps] = np.nan_to_num(values[has_gaps], nan=_GAP_VALUE) @ weights
        levels[genes] = sums
    return levels
