"""Welch's t under many permutations of the samples (*relabellings*), for genes without missing values.

`matrix` is genes × samples, and each gene has mean 0 and mean square 1. So the sum and the sum of squares of the
smaller group give those of the larger one too. `weights` is relabellings × 1 × samples, with 1 on the `small` samples
of the smaller group and 0 elsewhere.

`fill_bins` screens: by fast arithmetic it puts every gene's statistic in a *bin*, a numbered, narrow range whose
p-values are known (see `marasca.kernels.bins`). `exact` tests the few genes that turn out to matter.
"""

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.kernels.bins import PERFECT_FIT, TILE, Grid, copy_tile, deviate, to_bin
from marasca.kernels.compiling import kernel, screening_kernel

# A difference below this share of the number that it was taken from has lost two digits or more.
_LOST_DIGITS = 0.01

f32 = np.float32


@screening_kernel
def fill_bins(matrix: Floats, weights: Floats, small: int, least_variance: float, grid: Grid, out: Integers) -> None:
    """Fill `out`, relabellings × genes, with the bins of the normal deviate of t (smaller group minus larger).

    The *normal deviate* is the z that has the same tail probability as t. `grid` is (side, low, step, bin_count): bin j
    holds side·z from low + j·step on, and side 0 stands for |z|.

    Products are taken in the precision of `weights`. A gene gets the number `bin_count`, which means that it needs an
    exact test, unless the squared standard error of its difference exceeds `least_variance`.
    """
    relabellings, _, samples = weights.shape
    large = samples - small
    side, low, per_step, bin_count = f32(grid[0]), f32(grid[1]), f32(1 / grid[2]), grid[3]
    in_small = weights.reshape(relabellings, samples)
    tile = np.zeros((2 * TILE, samples), weights.dtype)  # The genes' values, then their squares.
    plain, squared = tile[:TILE].reshape(-1), tile[TILE:].reshape(-1)
    products = np.empty((relabellings, 2 * TILE), weights.dtype)

    constants = np.empty(3, weights.dtype)  # Passing through this gives them the precision of the products.
    constants[0], constants[1], constants[2] = 1 / small, 1 / large, samples
    per_small, per_large, total_squares = constants[0], constants[1], constants[2]
    # From a group's squares about its mean to the variance of that mean.
    to_var_small, to_var_large = f32(1 / (small * (small - 1))), f32(1 / (large * (large - 1)))
    per_df_small, per_df_large = f32(1 / (small - 1)), f32(1 / (large - 1))
    to_difference = f32(1 / small + 1 / large)  # From the smaller group's sum to the difference of the means.
    least = f32(least_variance)

    for first in range(0, matrix.shape[0], TILE):
        genes = copy_tile(matrix, first, tile[:TILE])
        for cell in range(plain.size):
            squared[cell] = plain[cell] * plain[cell]
        np.dot(in_small, tile.T, products)
        for row in range(relabellings):
            sums, sums_of_squares = products[row, :TILE], products[row, TILE:]
            target = out[row, first : first + genes]
            for gene in range(genes):
                total, squares = sums[gene], sums_of_squares[gene]
                var_small = f32(squares - total * total * per_small) * to_var_small
                var_large = f32(total_squares - squares - total * total * per_large) * to_var_large
                variance = var_small + var_large
                difference = f32(total) * to_difference
                per_variance = f32(1) / variance
                weighted = var_small * var_small * per_df_small + var_large * var_large * per_df_large
                per_df = weighted * per_variance * per_variance  # 1 / the Welch–Satterthwaite degrees of freedom.
                size = deviate(difference * difference * per_variance, per_df)
                z = -size if total < 0 else size
                target[gene] = to_bin(z, variance > least, side, low, per_step, bin_count)


@kernel
def exact(
    matrix: Floats, weights: Floats, small: int, rows: Integers, genes: Integers, sums: Floats
) -> tuple[Floats, Floats]:
    """Compute t (smaller group minus larger) and its degrees of freedom, for each relabelling `rows[i]` and `genes[i]`.

    `sums` is these pairs × 2: the smaller group's sum and sum of squares. If neither group varies, t is infinite.
    """
    samples = matrix.shape[1]
    large = samples - small
    to_var_small, to_var_large = 1 / (small * (small - 1)), 1 / (large * (large - 1))
    t, df = np.empty(rows.size), np.empty(rows.size)
    for pair in range(rows.size):
        total, squares = sums[pair, 0], sums[pair, 1]
        within_small = squares - total * total / small
        within_large = samples - squares - total * total / large
        if within_small < _LOST_DIGITS * squares or within_large < _LOST_DIGITS * samples:
            within_small, within_large = _squares_about_means(matrix[genes[pair]], weights[rows[pair], 0], small)
        if within_small + within_large <= PERFECT_FIT * samples:
            t[pair], df[pair] = np.copysign(np.inf, total), samples - 2
            continue
        var_small, var_large = within_small * to_var_small, within_large * to_var_large
        variance = var_small + var_large
        t[pair] = total * (1 / small + 1 / large) / np.sqrt(variance)
        df[pair] = variance * variance / (var_small * var_small / (small - 1) + var_large * var_large / (large - 1))
    return t, df


@kernel
def _squares_about_means(values: Floats, in_small: Floats, small: int) -> tuple[float, float]:
    """Sum the squares of the smaller group about its mean, and those of the larger, without losing digits."""
    sum_small = sum_large = 0.0
    for sample in range(values.size):
        sum_small += in_small[sample] * values[sample]
        sum_large += (1 - in_small[sample]) * values[sample]
    mean_small, mean_large = sum_small / small, sum_large / (values.size - small)
    within_small = within_large = 0.0
    for sample in range(values.size):
        within_small += in_small[sample] * (values[sample] - mean_small) * (values[sample] - mean_small)
        within_large += (1 - in_small[sample]) * (values[sample] - mean_large) * (values[sample] - mean_large)
    return within_small, within_large
