"""Welch's t. Each gene has mean 0 and mean square 1, and `weights[b, 0]` is 1 on the smaller group and 0 elsewhere."""

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.kernels.compiling import kernel, screening_kernel
from marasca.kernels.keys import PERFECT_FIT, TILE, Grid, copy_tile, deviate, to_key

f32 = np.float32


@screening_kernel
def keys(matrix: Floats, weights: Floats, small: int, least_variance: float, grid: Grid, out: Integers) -> None:
    """Fill relabellings × genes with the keys of t's normal deviate."""
    count, _, samples = weights.shape
    large = samples - small
    side, low, per_step, bins = f32(grid[0]), f32(grid[1]), f32(1 / grid[2]), grid[3]
    flat = weights.reshape(count, samples)
    tile = np.zeros((2 * TILE, samples), weights.dtype)
    plain, squared = tile[:TILE].reshape(-1), tile[TILE:].reshape(-1)
    projected = np.empty((count, 2 * TILE), weights.dtype)
    constants = np.empty(3, weights.dtype)
    constants[0], constants[1], constants[2] = 1 / small, 1 / large, samples
    per_small, per_large, total = constants[0], constants[1], constants[2]
    to_small, to_large = f32(1 / (small * (small - 1))), f32(1 / (large * (large - 1)))
    df_small, df_large = f32(1 / (small - 1)), f32(1 / (large - 1))
    to_difference, least = f32(1 / small + 1 / large), f32(least_variance)
    for first in range(0, matrix.shape[0], TILE):
        genes = copy_tile(matrix, first, tile[:TILE])
        for cell in range(plain.size):
            squared[cell] = plain[cell] * plain[cell]
        np.dot(flat, tile.T, projected)
        for row in range(count):
            sums, squares, target = projected[row, :TILE], projected[row, TILE:], out[row, first : first + genes]
            for gene in range(genes):
                s, q = sums[gene], squares[gene]
                a = f32(q - s * s * per_small) * to_small
                b = f32(total - q - s * s * per_large) * to_large
                variance, difference = a + b, f32(s) * to_difference
                per_variance = f32(1) / variance
                per_df = (a * a * df_small + b * b * df_large) * per_variance * per_variance
                z = deviate(difference * difference * per_variance, per_df)
                target[gene] = to_key(-z if s < 0 else z, variance > least, side, low, per_step, bins)


@kernel
def _about_means(values: Floats, inside: Floats, small: int) -> tuple[float, float]:
    """Each group's sum of squares about its own mean."""
    mean_a = mean_b = a = b = 0.0
    for sample in range(values.size):
        mean_a += inside[sample] * values[sample]
        mean_b += (1 - inside[sample]) * values[sample]
    mean_a, mean_b = mean_a / small, mean_b / (values.size - small)
    for sample in range(values.size):
        a += inside[sample] * (values[sample] - mean_a) * (values[sample] - mean_a)
        b += (1 - inside[sample]) * (values[sample] - mean_b) * (values[sample] - mean_b)
    return a, b


@kernel
def exact(
    matrix: Floats, weights: Floats, small: int, rows: Integers, genes: Integers, sums: Floats
) -> tuple[Floats, Floats]:
    """t (smaller group minus larger) and its degrees of freedom, from each pair's two `sums` over the former."""
    samples = matrix.shape[1]
    large = samples - small
    to_small, to_large = 1 / (small * (small - 1)), 1 / (large * (large - 1))
    t, df = np.empty(rows.size), np.empty(rows.size)
    for pair in range(rows.size):
        total, squares = sums[pair, 0], sums[pair, 1]
        a, b = squares - total * total / small, samples - squares - total * total / large
        if a < 0.01 * squares or b < 0.01 * samples:  # The subtraction has lost digits.
            a, b = _about_means(matrix[genes[pair]], weights[rows[pair], 0], small)
        if a + b <= PERFECT_FIT * samples:
            t[pair], df[pair] = np.copysign(np.inf, total), samples - 2
            continue
        a, b = a * to_small, b * to_large
        t[pair] = total * (1 / small + 1 / large) / np.sqrt(a + b)
        df[pair] = (a + b) * (a + b) / (a * a / (small - 1) + b * b / (large - 1))
    return t, df
