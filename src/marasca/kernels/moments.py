"""Tests of two groups, or of pairs, from each group's count, sum and sum of squares. A gene may have gaps, as NaN.

Each gene is centred on the values that it has. `weights[b]` depends on the mode:

    PERMUTED  one row, 1 on the test group and 0 elsewhere
    FLIPPED   two rows, the signs on the test group and those on the reference group, with 0 elsewhere
    PAIRED    one row, +1 on a pair's test sample and −1 on the other; an incomplete pair is all gaps

`prior_df` is negative for Welch's t. Otherwise the variances are pooled, and genes are scaled as in `linear`, with
shrink = 1 / (their own df + prior_df). A group needs two values; with fewer, t is NaN.
"""

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.kernels.compiling import inlined, kernel, screening_kernel
from marasca.kernels.keys import PERFECT_FIT, TILE, Grid, deviate, to_key

PERMUTED, FLIPPED, PAIRED = 0, 1, 2
# Where less than this share of a gene's squares is left for the variance, rounding could move its key too far.
LEAST_LEFT = 1e-3

f32 = np.float32


@inlined
def _own_df(present: float, mode: int) -> float:
    return present / 2 - 1 if mode == PAIRED else present - 2


@kernel
def _load(matrix: Floats, first: int, samples: Integers, tile: Floats, present: Floats, squares: Floats) -> None:
    """Copy some samples of a tile of genes, with 0 for a gap. A taller `tile` also takes their marks and squares."""
    for gene in range(min(TILE, len(matrix) - first)):
        values, count, total = matrix[first + gene], 0.0, 0.0
        for place in range(samples.size):
            value = values[samples[place]]
            mark = 1.0 if value == value else 0.0
            value = value if value == value else 0.0
            count += mark
            total += value * value
            tile[gene, place] = value
            if len(tile) > TILE:
                tile[TILE + gene, place] = mark
            if len(tile) > 2 * TILE:
                tile[2 * TILE + gene, place] = value * value
        present[gene], squares[gene] = count, total


@inlined
def _welch(na: float, sa: float, qa: float, nb: float, sb: float, qb: float) -> tuple[float, float, float]:
    """Signed t², 1/df, and the share of the squares that is left."""
    per_a, per_b = 1 / (na * (na - 1)), 1 / (nb * (nb - 1))
    df_a, df_b = per_a * na, per_b * nb
    mean_a, mean_b = sa * per_a * (na - 1), sb * per_b * (nb - 1)
    a, b, difference = (qa - sa * mean_a) * per_a, (qb - sb * mean_b) * per_b, mean_a - mean_b
    per_variance = 1 / (a + b)
    per_df = (a * a * df_a + b * b * df_b) * per_variance * per_variance
    return difference * abs(difference) * per_variance, per_df, (a + b) * (na + nb)


@screening_kernel
def keys(
    matrix: Floats, weights: Floats, mode: int, prior_df: float, most_df: float, fewest: int, grid: Grid, out: Integers
) -> None:
    """Fill relabellings × genes with the keys of t's normal deviate. A group of under `fewest` values gets no key."""
    count, _, samples = weights.shape
    side, low, per_step, bins = f32(grid[0]), f32(grid[1]), f32(1 / grid[2]), grid[3]
    # Flipped groups keep their samples, so each takes a product over its own alone.
    in_first = np.flatnonzero(weights[0, 0]) if mode == FLIPPED else np.arange(samples)
    in_second = np.flatnonzero(weights[0, 1]) if mode == FLIPPED else np.arange(0)
    first_weights, second_weights = np.empty((count, in_first.size)), np.empty((count, in_second.size))
    for row in range(count):
        for place in range(in_first.size):
            first_weights[row, place] = weights[row, 0, in_first[place]]
        for place in range(in_second.size):
            second_weights[row, place] = weights[row, 1, in_second[place]]
    height = TILE * (1 if mode != PERMUTED else 3 if prior_df < 0 else 2)
    tile, second_tile = np.zeros((height, in_first.size)), np.zeros((TILE, in_second.size))
    products, second_products = np.empty((count, height)), np.empty((count, TILE))
    present, squares, second_present, second_squares = np.ones(TILE), np.ones(TILE), np.zeros(TILE), np.zeros(TILE)
    rest_sums, rest_counts, rest_squares = np.empty(TILE), second_present.copy(), second_squares.copy()
    shrink, per_total = np.empty(TILE), np.empty(TILE)
    t_squared, per_df, left = np.empty(TILE, f32), np.empty(TILE, f32), np.empty(TILE, f32)
    for first in range(0, len(matrix), TILE):
        _load(matrix, first, in_first, tile, present, squares)
        np.dot(first_weights, tile.T, products)
        if mode == FLIPPED:
            _load(matrix, first, in_second, second_tile, second_present, second_squares)
            np.dot(second_weights, second_tile.T, second_products)
        for gene in range(TILE if prior_df >= 0 else 0):
            df = _own_df(present[gene] + second_present[gene], mode) + prior_df
            shrink[gene], per_df[gene] = 1 / df, max(1 / min(df, most_df), 1e-7)
            per_total[gene] = 1 / (squares[gene] + second_squares[gene])
        for row in range(count):
            sa, na, qa = products[row, :TILE], present, squares
            sb, nb, qb = second_products[row], second_present, second_squares
            if mode == PERMUTED:
                na, qa = products[row, TILE : 2 * TILE], products[row, height - TILE :]
                sb, nb, qb = rest_sums, rest_counts, rest_squares
                for gene in range(TILE):
                    sb[gene], nb[gene], qb[gene] = -sa[gene], present[gene] - na[gene], squares[gene] - qa[gene]
            if mode == PAIRED:
                nb = na
                for gene in range(TILE):
                    explained = sa[gene] * abs(sa[gene]) / na[gene]
                    share = 1 - shrink[gene] * abs(explained)
                    t_squared[gene], left[gene] = explained / share, share
            elif prior_df < 0:
                for gene in range(TILE):
                    t_squared[gene], per_df[gene], left[gene] = _welch(
                        na[gene], sa[gene], qa[gene], nb[gene], sb[gene], qb[gene]
                    )
            else:
                for gene in range(TILE):
                    both, gap = na[gene] + nb[gene], sa[gene] * nb[gene] - sb[gene] * na[gene]
                    explained = gap * abs(gap) / (na[gene] * nb[gene] * both)
                    taken = (sa[gene] + sb[gene]) * (sa[gene] + sb[gene]) / both
                    share = 1 - taken * per_total[gene] - shrink[gene] * abs(explained)
                    t_squared[gene], left[gene] = explained / share, share
            target = out[row, first : first + TILE]
            for gene in range(target.size):
                smaller, z = f32(min(na[gene], nb[gene])), deviate(abs(t_squared[gene]), per_df[gene])
                sure = (left[gene] > f32(LEAST_LEFT)) & (smaller >= f32(fewest))
                key = to_key(-z if t_squared[gene] < 0 else z, sure, side, low, per_step, bins)
                target[gene] = key if smaller >= f32(2) else np.uint16(0)


@inlined
def _sample(values: Floats, weights: Floats, mode: int, sample: int) -> tuple[float, float, float]:
    """A sample's signed value, and its weight in each group. A gap has none in either."""
    value, weight = values[sample], weights[0, sample]
    mark = 1.0 if value == value else 0.0
    value = value if value == value else 0.0
    if mode == PAIRED:
        return value * weight, mark, 0.0
    if mode == FLIPPED:
        value *= weight + weights[1, sample]
    return value, mark * abs(weight), mark * (1 - abs(weight))


@kernel
def exact(
    matrix: Floats, weights: Floats, mode: int, prior_df: float, most_df: float, rows: Integers, genes: Integers
) -> tuple[Floats, Floats]:
    """t (test minus reference) and its degrees of freedom, for each pair of relabelling and gene."""
    t, df = np.empty(rows.size), np.empty(rows.size)
    for pair in range(rows.size):
        values, relabelled = matrix[genes[pair]], weights[rows[pair]]
        na = nb = mean_a = mean_b = total = a = b = 0.0
        for sample in range(values.size):
            value, in_a, in_b = _sample(values, relabelled, mode, sample)
            na, nb, total = na + in_a, nb + in_b, total + value * value
            mean_a, mean_b = mean_a + in_a * value, mean_b + in_b * value
        if na < 2 or (nb < 2 and mode != PAIRED):
            t[pair], df[pair] = np.nan, 1
            continue
        mean_a, mean_b = mean_a / na, mean_b / max(nb, 1)
        for sample in range(values.size):
            value, in_a, in_b = _sample(values, relabelled, mode, sample)
            a, b = a + in_a * (value - mean_a) * (value - mean_a), b + in_b * (value - mean_b) * (value - mean_b)
        difference, within, own = mean_a - mean_b, a + b if a + b > PERFECT_FIT * total else 0.0, _own_df(na + nb, mode)
        explained = difference * difference * (na if mode == PAIRED else na * nb / (na + nb))
        df[pair] = own if prior_df < 0 else min(own + prior_df, most_df)
        if explained <= PERFECT_FIT * total:
            t[pair] = 0
        elif prior_df >= 0:
            prior = 1 - total / (own + prior_df)
            left = (prior * (explained + within) / total if prior > 1e-12 else 0.0) + within / (own + prior_df)
            t[pair] = np.copysign(np.sqrt(explained / left), difference)
        elif within == 0:
            t[pair] = np.copysign(np.inf, difference)
        if prior_df < 0 and within > 0:
            a, b = a / (na * (na - 1)), b / (nb * (nb - 1))
            t[pair] = difference / np.sqrt(a + b)
            df[pair] = (a + b) * (a + b) / (a * a / (na - 1) + b * b / (nb - 1))
    return t, df
