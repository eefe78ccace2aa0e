"""Tests in a linear model under many relabellings, from projections of each gene's scaled residuals.

A *relabelling* is one permutation of the samples or one set of signs. It acts on the model's columns, not on the genes.
The statistic T is Student's t for one tested column. For several, T² is F times their number.

`matrix` is genes × samples. `weights` is relabellings × columns × samples, and holds the model's orthonormal columns
under each relabelling: first the `tested` ones, then the covariates. With H and C the sums of a gene's squared
projections on these, and S its sum of squares, T² = H / (1 − C/S − shrink·H). `shrink` is 1 / the degrees of freedom of
the variance, those of any prior included, or 0 where the variance is known. Each gene has been divided by the square
root of its variance, so shrink·S is 1 unless a prior moderates that variance or it is known.

The term C/S restores the gene to its length after the relabelled covariates took C from it. They take nothing under the
observed labels, so without it a moderated T, which depends on the length, would be too small under all other labels.

`fill_bins` screens: by fast arithmetic it puts every gene's statistic in a *bin*, a numbered, narrow range whose
p-values are known (see `marasca.kernels.bins`). `exact` tests the few genes that turn out to matter.
"""

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.kernels.bins import NO_PRIOR, PERFECT_FIT, TILE, Grid, copy_tile, to_bin
from marasca.kernels.compiling import kernel
from marasca.kernels.products import dot

# Where the covariates leave less than this share of a gene, rounding could move it too far from its bin.
LEAST_LEFT = 0.1

# A denominator of T² below this has lost three digits or more to the subtraction from 1.
_LOST_DIGITS = 1e-3


@kernel
def fill_bins(matrix: Floats, weights: Floats, tested: int, block_members: Integers, grid: Grid, out: Integers) -> None:
    """Fill `out`, relabellings × genes, with the bins of z = √(H / (1 − C/S)), signed when one column is tested.

    T rises with z, since T² = z² / (1 − shrink·z²). Products are taken in the precision of `weights`.

    `grid` is (side, low, step, bin_count): bin j holds side·z from low + j·step on, and side 0 stands for |z|. A gene
    gets the number `bin_count`, which means that it needs an exact test, unless 1 − C/S exceeds `LEAST_LEFT`.

    The last columns may be blocks of the design that share no sample, which together cost as much as one column.
    `block_members` then lists each (column, sample) in them, by ascending column. Otherwise it is empty.
    """
    relabellings, columns, samples = weights.shape
    dense_columns = block_members[0, 0] if len(block_members) else columns
    side, low, per_step, bin_count = np.float32(grid[0]), np.float32(grid[1]), np.float32(1 / grid[2]), grid[3]
    dense_weights = np.ascontiguousarray(weights[:, :dense_columns]).reshape(relabellings * dense_columns, samples)
    tile = np.zeros((TILE, samples), weights.dtype)
    projected = np.empty((relabellings * dense_columns, TILE), weights.dtype)
    taken_by_blocks = np.zeros((relabellings, TILE), weights.dtype)
    explained = np.empty(TILE, np.float32)  # H
    taken = np.empty(TILE, np.float32)  # C
    per_total = np.zeros(TILE, np.float32)  # 1 / S
    for first in range(0, matrix.shape[0], TILE):
        genes = copy_tile(matrix, first, tile)
        np.dot(dense_weights, tile.T, projected)
        _project_on_blocks(tile, weights, block_members, taken_by_blocks)
        if columns > tested:
            for gene in range(genes):
                per_total[gene] = 1 / dot(matrix[first + gene], matrix[first + gene])
        for row in range(relabellings):
            target = out[row, first : first + genes]
            on_first_column = projected[row * dense_columns]
            on_blocks = taken_by_blocks[row]
            if columns == 1:  # z is the projection itself.
                for gene in range(genes):
                    target[gene] = to_bin(np.float32(on_first_column[gene]), True, side, low, per_step, bin_count)
                continue
            for gene in range(TILE):
                explained[gene], taken[gene] = on_first_column[gene] * on_first_column[gene], on_blocks[gene]
            for column in range(1, dense_columns):
                projections = projected[row * dense_columns + column]
                sums = explained if column < tested else taken
                for gene in range(TILE):
                    sums[gene] += np.float32(projections[gene] * projections[gene])
            for gene in range(genes):
                share_left = np.float32(1) - taken[gene] * per_total[gene]
                size = np.sqrt(explained[gene] / share_left)
                z = -size if on_first_column[gene] < 0 else size
                target[gene] = to_bin(z, share_left > np.float32(LEAST_LEFT), side, low, per_step, bin_count)


@kernel
def _project_on_blocks(tile: Floats, weights: Floats, block_members: Integers, taken: Floats) -> None:
    """Fill `taken`, relabellings × the tile's genes, with the sum of the squared projections on the blocks.

    `tile` is `TILE` consecutive genes × samples, and the other arguments are those of `fill_bins`. Each block takes a
    product over its own samples alone. Without blocks, `taken` is left as it is.
    """
    projected = np.empty_like(taken)
    flat_projected, flat_taken = projected.reshape(-1), taken.reshape(-1)
    end = 0
    while end < len(block_members):
        start = end
        column = block_members[start, 0]
        while end < len(block_members) and block_members[end, 0] == column:
            end += 1
        block_weights = np.empty((len(weights), end - start), tile.dtype)
        block_values = np.empty((TILE, end - start), tile.dtype)
        for row in range(len(weights)):
            for place in range(end - start):
                block_weights[row, place] = weights[row, column, block_members[start + place, 1]]
        for gene in range(TILE):
            for place in range(end - start):
                block_values[gene, place] = tile[gene, block_members[start + place, 1]]
        # The first block is written straight into `taken` and squared there. The later ones are added to it.
        np.dot(block_weights, block_values.T, projected if start else taken)
        for cell in range(flat_taken.size):
            if start:
                flat_taken[cell] += flat_projected[cell] * flat_projected[cell]
            else:
                flat_taken[cell] *= flat_taken[cell]


@kernel
def exact(
    matrix: Floats, weights: Floats, tested: int, shrink: float, rows: Integers, genes: Integers, projections: Floats
) -> Floats:
    """Compute T in double precision for each pair of a relabelling `rows[i]` and a gene `genes[i]`.

    `projections` is pairs × columns: the gene's product with each of the relabelling's columns in `weights`. T takes
    the sign of the first projection. A perfect fit without a prior gives infinity.
    """
    _, columns, samples = weights.shape
    has_covariates = columns > tested
    out = np.empty(rows.size)
    totals = np.zeros(len(matrix) if has_covariates else 0)  # Each gene's S, computed when it is first needed.
    for pair in range(rows.size):
        explained = taken = 0.0  # H and C
        for column in range(columns):
            projection = projections[pair, column]
            if column < tested:
                explained += projection * projection
            else:
                taken += projection * projection
        share_taken = 0.0
        if has_covariates:
            if totals[genes[pair]] == 0:
                totals[genes[pair]] = dot(matrix[genes[pair]], matrix[genes[pair]])
            share_taken = taken / totals[genes[pair]]
        denominator = 1 - shrink * explained - share_taken
        if denominator < _LOST_DIGITS:
            # Sum the squared residuals R themselves. The denominator is also (1 − shrink·S)·(H + R)/S + shrink·R.
            row, values = rows[pair], matrix[genes[pair]]
            total = dot(values, values)
            residual_squares = 0.0
            for sample in range(samples):
                residual = values[sample]
                for column in range(columns):
                    residual -= projections[pair, column] * weights[row, column, sample]
                residual_squares += residual * residual
            prior_share = 1 - shrink * total
            from_prior = prior_share * (explained + residual_squares) / total if prior_share > NO_PRIOR else 0.0
            from_residuals = shrink * residual_squares if residual_squares > PERFECT_FIT * total else 0.0
            denominator = from_prior + from_residuals
            if explained <= PERFECT_FIT * total:  # T is 0, and not 0 / 0.
                explained, denominator = 0.0, 1.0
        out[pair] = np.copysign(np.sqrt(explained / denominator), projections[pair, 0])
    return out
