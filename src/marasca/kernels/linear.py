"""Tests in a linear model, from projections of each gene's scaled residuals.

`weights[b]` holds orthonormal rows under relabelling b: first the `tested` ones, then the covariates. With H and C the
sums of squared projections on these, and S the gene's sum of squares, T² = H / (1 − C/S − shrink·H).

This restores the gene to its length after the relabelled covariates took C from it. They take nothing under the
observed labels, so without that a moderated T, which depends on the length, would be too small under all others.
"""

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.kernels.compiling import kernel
from marasca.kernels.keys import PERFECT_FIT, TILE, Grid, copy_tile, to_key
from marasca.kernels.products import dot

# Where the covariates leave less than this share of a gene, rounding could move its key too far.
LEAST_LEFT = 0.1


@kernel
def _take_blocks(tile: Floats, weights: Floats, members: Integers, taken: Floats) -> None:
    """Fill relabellings × tile with the squared projections on the blocks, each a product over its own samples."""
    projected, end = np.empty_like(taken), 0
    flat_projected, flat_taken = projected.reshape(-1), taken.reshape(-1)
    while end < len(members):
        start, block = end, members[end, 0]
        while end < len(members) and members[end, 0] == block:
            end += 1
        signs, values = np.empty((len(weights), end - start), tile.dtype), np.empty((TILE, end - start), tile.dtype)
        for row in range(len(weights)):
            for place in range(end - start):
                signs[row, place] = weights[row, block, members[start + place, 1]]
        for gene in range(TILE):
            for place in range(end - start):
                values[gene, place] = tile[gene, members[start + place, 1]]
        np.dot(signs, values.T, projected if start else taken)
        for cell in range(flat_taken.size):
            if start:
                flat_taken[cell] += flat_projected[cell] * flat_projected[cell]
            else:
                flat_taken[cell] *= flat_taken[cell]


@kernel
def keys(matrix: Floats, weights: Floats, tested: int, members: Integers, grid: Grid, out: Integers) -> None:
    """Fill relabellings × genes with the keys of z = √(H / (1 − C/S)), signed when one row is tested.

    The last rows may be blocks that share no sample. `members` then lists each (row, sample) in them.
    """
    count, rows, samples = weights.shape
    columns = members[0, 0] if len(members) else rows
    side, low, per_step, bins = np.float32(grid[0]), np.float32(grid[1]), np.float32(1 / grid[2]), grid[3]
    flat = np.ascontiguousarray(weights[:, :columns]).reshape(count * columns, samples)
    tile = np.zeros((TILE, samples), weights.dtype)
    projected, by_blocks = np.empty((count * columns, TILE), weights.dtype), np.zeros((count, TILE), weights.dtype)
    z, taken, per_total = np.empty(TILE, np.float32), np.empty(TILE, np.float32), np.zeros(TILE, np.float32)
    for first in range(0, matrix.shape[0], TILE):
        genes = copy_tile(matrix, first, tile)
        np.dot(flat, tile.T, projected)
        _take_blocks(tile, weights, members, by_blocks)
        for gene in range(genes if rows > tested else 0):
            per_total[gene] = 1 / dot(matrix[first + gene], matrix[first + gene])
        for row in range(count):
            target, leading, blocks = out[row, first : first + genes], projected[row * columns], by_blocks[row]
            if rows == 1:
                for gene in range(genes):
                    target[gene] = to_key(np.float32(leading[gene]), True, side, low, per_step, bins)
                continue
            for gene in range(TILE):
                z[gene], taken[gene] = leading[gene] * leading[gene], blocks[gene]
            for column in range(1, columns):
                projections = projected[row * columns + column]
                sums = z if column < tested else taken
                for gene in range(TILE):
                    sums[gene] += np.float32(projections[gene] * projections[gene])
            for gene in range(genes):
                share = np.float32(1) - taken[gene] * per_total[gene]
                size = np.sqrt(z[gene] / share)
                signed = -size if leading[gene] < 0 else size
                target[gene] = to_key(signed, share > np.float32(LEAST_LEFT), side, low, per_step, bins)


@kernel
def exact(
    matrix: Floats, weights: Floats, tested: int, shrink: float, rows: Integers, genes: Integers, projections: Floats
) -> Floats:
    """T in double precision for each pair of relabelling and gene, signed by the first of its `projections`."""
    _, columns, samples = weights.shape
    out = np.empty(rows.size)
    totals = np.zeros(len(matrix) if columns > tested else 0)
    for pair in range(rows.size):
        explained = taken = 0.0
        for column in range(columns):
            projection = projections[pair, column]
            if column < tested:
                explained += projection * projection
            else:
                taken += projection * projection
        if columns > tested and totals[genes[pair]] == 0:
            totals[genes[pair]] = dot(matrix[genes[pair]], matrix[genes[pair]])
        left = 1 - shrink * explained - (taken / totals[genes[pair]] if columns > tested else 0.0)
        if left < 1e-3:  # The subtraction has lost digits: sum the residuals themselves.
            row, values = rows[pair], matrix[genes[pair]]
            total, residual = dot(values, values), 0.0
            for sample in range(samples):
                value = values[sample]
                for column in range(columns):
                    value -= projections[pair, column] * weights[row, column, sample]
                residual += value * value
            prior = 1 - shrink * total
            left = prior * (explained + residual) / total if prior > 1e-12 else 0.0
            left += shrink * residual if residual > PERFECT_FIT * total else 0.0
            if explained <= PERFECT_FIT * total:
                explained, left = 0.0, 1.0
        out[pair] = np.copysign(np.sqrt(explained / left), projections[pair, 0])
    return out
