"""t-tests of two groups, or of pairs, from each group's count, sum and sum of squares. A gene may have gaps, as NaN.

`matrix` is genes × samples. Each gene is centred on the values that it has, or with pairs on each pair's mean.
`weights` is relabellings × columns × samples. Group a is the test group and b the reference group. The columns depend
on the `mode`:

    PERMUTED  one, with 1 on the test group and 0 elsewhere
    FLIPPED   two, with the signs on the test group and those on the reference group, and 0 elsewhere
    PAIRED    one, with +1 on a pair's test sample and −1 on the other; an incomplete pair is all gaps

`prior_df` is negative for Welch's t, which pairs never have. Each gene is then scaled to a mean square of 1.

Otherwise the variance is pooled, and drawn toward a prior variance s₀² that has `prior_df` degrees of freedom: 0 for
Student's t, more for limma's moderated t. With shrink = 1 / (the gene's own df + `prior_df`), the variance is
shrink·(`prior_df`·s₀² + the squares within the groups). Each gene is scaled so that this is 1 if the labels explain
nothing. If they explain E of its squares, the variance is then 1 − shrink·E, and t² = E / (1 − shrink·E). Its degrees
of freedom are 1 / shrink, but at most `most_df`.

A group needs two values; with fewer, t is NaN. The caller keeps only genes that have two whole pairs, if any.

`fill_bins` screens: it finds for every gene and relabelling a narrow range, or *bin*, that holds its p-value. `exact`
tests the few genes that turn out to matter. `value == value` is false only for a gap.
"""

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.kernels.bins import NO_PRIOR, PERFECT_FIT, TILE, Grid, deviate, to_bin
from marasca.kernels.compiling import inlined, kernel, screening_kernel

PERMUTED, FLIPPED, PAIRED = 0, 1, 2

# Where less than this share of a gene's squares is left for the variance, rounding could move it too far from its bin.
LEAST_LEFT = 1e-3

# `deviate` divides by 1/df, so this stands in for it when the degrees of freedom are infinite or nearly so.
_LEAST_PER_DF = 1e-7

f32 = np.float32


@screening_kernel
def fill_bins(
    matrix: Floats, weights: Floats, mode: int, prior_df: float, most_df: float, fewest: int, grid: Grid, out: Integers
) -> None:
    """Fill `out`, relabellings × genes, with the number of the bin that holds each t.

    Each t is turned into the z-score that has the same p-value. `grid` is (side, low, step, bin_count): bin j holds
    side·z from low + j·step to the next edge, where side 0 stands for |z|. Genes are taken in *tiles* of `TILE`, and
    one matrix product in double precision gives a tile's sums under all relabellings.

    Where rounding makes the bin unsure, or a group has under `fewest` values, the entry is `bin_count`. That tells the
    caller to use `exact`. With under two values in a group it is 0, since the p-value is 1.
    """
    relabellings, _, samples = weights.shape
    side, low, per_step, bin_count = f32(grid[0]), f32(grid[1]), f32(1 / grid[2]), grid[3]

    # Flipped groups keep their samples, so each takes a product over its own alone. In the other modes the first
    # product is over all samples, and there is no second.
    in_first = np.flatnonzero(weights[0, 0]) if mode == FLIPPED else np.arange(samples)
    in_second = np.flatnonzero(weights[0, 1]) if mode == FLIPPED else np.arange(0)
    first_weights = np.empty((relabellings, in_first.size))
    second_weights = np.empty((relabellings, in_second.size))
    for row in range(relabellings):
        for place in range(in_first.size):
            first_weights[row, place] = weights[row, 0, in_first[place]]
        for place in range(in_second.size):
            second_weights[row, place] = weights[row, 1, in_second[place]]

    # The tile has a layer for each moment that a relabelling changes.
    if mode != PERMUTED:
        height = TILE  # Sums.
    elif prior_df < 0:
        height = 3 * TILE  # Sums, counts and squares.
    else:
        height = 2 * TILE  # Sums and counts. A pooled variance needs no group's squares.
    tile, second_tile = np.zeros((height, in_first.size)), np.zeros((TILE, in_second.size))
    products, second_products = np.empty((relabellings, height)), np.empty((relabellings, TILE))

    # Each of these has an entry for each gene of the tile.
    present, squares = np.ones(TILE), np.ones(TILE)
    second_present, second_squares = np.zeros(TILE), np.zeros(TILE)
    rest_sums, rest_counts, rest_squares = np.empty(TILE), second_present.copy(), second_squares.copy()
    shrink, per_total = np.empty(TILE), np.empty(TILE)
    signed_t_squared, per_df, share_left = np.empty(TILE, f32), np.empty(TILE, f32), np.empty(TILE, f32)

    for first in range(0, len(matrix), TILE):
        _load_tile(matrix, first, in_first, tile, present, squares)
        np.dot(first_weights, tile.T, products)
        if mode == FLIPPED:
            _load_tile(matrix, first, in_second, second_tile, second_present, second_squares)
            np.dot(second_weights, second_tile.T, second_products)
        if prior_df >= 0:
            for gene in range(TILE):
                df = _own_df(present[gene] + second_present[gene], mode) + prior_df
                shrink[gene] = 1 / df
                per_df[gene] = max(1 / min(df, most_df), _LEAST_PER_DF)
                per_total[gene] = 1 / (squares[gene] + second_squares[gene])

        for row in range(relabellings):
            sum_a, n_a, squares_a = products[row, :TILE], present, squares
            sum_b, n_b, squares_b = second_products[row], second_present, second_squares
            if mode == PERMUTED:  # Group b has what group a leaves, and the gene sums to zero.
                # Only Welch's t has the layer of squares, and only it reads `squares_a` and `squares_b`.
                n_a, squares_a = products[row, TILE : 2 * TILE], products[row, height - TILE :]
                sum_b, n_b, squares_b = rest_sums, rest_counts, rest_squares
                for gene in range(TILE):
                    sum_b[gene], n_b[gene], squares_b[gene] = (
                        -sum_a[gene],
                        present[gene] - n_a[gene],
                        squares[gene] - squares_a[gene],
                    )

            # `explained` is the part of the squares that the labels explain, with the sign of the difference.
            if mode == PAIRED:
                n_b = n_a
                for gene in range(TILE):
                    explained = sum_a[gene] * abs(sum_a[gene]) / n_a[gene]
                    share = 1 - shrink[gene] * abs(explained)
                    signed_t_squared[gene], share_left[gene] = explained / share, share
            elif prior_df < 0:
                for gene in range(TILE):
                    signed_t_squared[gene], per_df[gene], share_left[gene] = _welch(
                        n_a[gene], sum_a[gene], squares_a[gene], n_b[gene], sum_b[gene], squares_b[gene]
                    )
            else:
                for gene in range(TILE):
                    n = n_a[gene] + n_b[gene]
                    scaled_difference = sum_a[gene] * n_b[gene] - sum_b[gene] * n_a[gene]
                    explained = scaled_difference * abs(scaled_difference) / (n_a[gene] * n_b[gene] * n)
                    taken_by_mean = (sum_a[gene] + sum_b[gene]) * (sum_a[gene] + sum_b[gene]) / n
                    share = 1 - taken_by_mean * per_total[gene] - shrink[gene] * abs(explained)
                    signed_t_squared[gene], share_left[gene] = explained / share, share

            target = out[row, first : first + TILE]
            for gene in range(target.size):
                smaller_group = f32(min(n_a[gene], n_b[gene]))
                size = deviate(abs(signed_t_squared[gene]), per_df[gene])
                sure = (share_left[gene] > f32(LEAST_LEFT)) & (smaller_group >= f32(fewest))
                z = -size if signed_t_squared[gene] < 0 else size
                bin_number = to_bin(z, sure, side, low, per_step, bin_count)
                target[gene] = bin_number if smaller_group >= f32(2) else np.uint16(0)


@kernel
def exact(
    matrix: Floats, weights: Floats, mode: int, prior_df: float, most_df: float, rows: Integers, genes: Integers
) -> tuple[Floats, Floats]:
    """Compute t (test minus reference) and its degrees of freedom, for each relabelling `rows[i]` and `genes[i]`."""
    t, df = np.empty(rows.size), np.empty(rows.size)
    for entry in range(rows.size):
        values, relabelled = matrix[genes[entry]], weights[rows[entry]]
        n_a = n_b = sum_a = sum_b = total = 0.0
        for sample in range(values.size):
            value, in_a, in_b = _relabelled_sample(values, relabelled, mode, sample)
            n_a += in_a
            n_b += in_b
            total += value * value
            sum_a += in_a * value
            sum_b += in_b * value
        if n_a < 2 or (n_b < 2 and mode != PAIRED):
            t[entry], df[entry] = np.nan, 1
            continue

        mean_a, mean_b = sum_a / n_a, sum_b / max(n_b, 1)
        within_a = within_b = 0.0  # The squares about each group's mean.
        for sample in range(values.size):
            value, in_a, in_b = _relabelled_sample(values, relabelled, mode, sample)
            within_a += in_a * (value - mean_a) * (value - mean_a)
            within_b += in_b * (value - mean_b) * (value - mean_b)
        difference = mean_a - mean_b
        within = within_a + within_b if within_a + within_b > PERFECT_FIT * total else 0.0
        own_df = _own_df(n_a + n_b, mode)
        effective_size = n_a if mode == PAIRED else n_a * n_b / (n_a + n_b)
        explained = difference * difference * effective_size

        df[entry] = own_df if prior_df < 0 else min(own_df + prior_df, most_df)
        if explained <= PERFECT_FIT * total:
            t[entry] = 0
        elif prior_df >= 0:
            # By the scaling, the prior's part of the variance is what the gene's own squares leave of 1. It is reduced
            # in proportion where flips have moved some of the squares into the gene's mean.
            prior_share = 1 - total / (own_df + prior_df)
            from_prior = prior_share * (explained + within) / total if prior_share > NO_PRIOR else 0.0
            variance = from_prior + within / (own_df + prior_df)
            t[entry] = np.copysign(np.sqrt(explained / variance), difference)
        elif within == 0:
            t[entry] = np.copysign(np.inf, difference)
        if prior_df < 0 and within > 0:  # Welch's t, from the variance of each group's mean.
            var_a, var_b = within_a / (n_a * (n_a - 1)), within_b / (n_b * (n_b - 1))
            variance = var_a + var_b
            t[entry] = difference / np.sqrt(variance)
            df[entry] = variance * variance / (var_a * var_a / (n_a - 1) + var_b * var_b / (n_b - 1))
    return t, df


@inlined
def _own_df(present: float, mode: int) -> float:
    """Give the degrees of freedom of a gene with so many values, without those of a prior."""
    return present / 2 - 1 if mode == PAIRED else present - 2


@kernel
def _load_tile(matrix: Floats, first: int, samples: Integers, tile: Floats, present: Floats, squares: Floats) -> None:
    """Copy some samples of the genes from `first` on into a tile, with 0 for a gap.

    If the tile has a second layer of `TILE` rows, that gets 1 for a value and 0 for a gap. A third gets the squares.
    `present` and `squares` get each gene's count of values and sum of squares, over these samples.
    """
    for gene in range(min(TILE, len(matrix) - first)):
        values = matrix[first + gene]
        count = total = 0.0
        for place in range(samples.size):
            value = values[samples[place]]
            is_present = 1.0 if value == value else 0.0
            value = value if value == value else 0.0
            count += is_present
            total += value * value
            tile[gene, place] = value
            if len(tile) > TILE:
                tile[TILE + gene, place] = is_present
            if len(tile) > 2 * TILE:
                tile[2 * TILE + gene, place] = value * value
        present[gene], squares[gene] = count, total


@inlined
def _welch(
    n_a: float, sum_a: float, squares_a: float, n_b: float, sum_b: float, squares_b: float
) -> tuple[float, float, float]:
    """Compute Welch's t² with the sign of t, its 1/df, and a measure of how much variance is left within the groups.

    The measure is the difference's variance times the number of values. Genes have a mean square of 1, so it is small
    only where the subtraction has cancelled most digits. Divisions are slow, so three reciprocals serve for all.
    """
    per_a, per_b = 1 / (n_a * (n_a - 1)), 1 / (n_b * (n_b - 1))
    per_df_a, per_df_b = per_a * n_a, per_b * n_b
    mean_a, mean_b = sum_a * per_a * (n_a - 1), sum_b * per_b * (n_b - 1)
    var_a, var_b = (squares_a - sum_a * mean_a) * per_a, (squares_b - sum_b * mean_b) * per_b  # Of the means.
    difference = mean_a - mean_b
    per_variance = 1 / (var_a + var_b)
    per_df = (var_a * var_a * per_df_a + var_b * var_b * per_df_b) * per_variance * per_variance
    return difference * abs(difference) * per_variance, per_df, (var_a + var_b) * (n_a + n_b)


@inlined
def _relabelled_sample(values: Floats, weights: Floats, mode: int, sample: int) -> tuple[float, float, float]:
    """Give a sample's value after any change of sign, then 1 or 0 for whether it is in group a, and in group b.

    `values` are one gene's, and `weights` is columns × samples of one relabelling. A gap is in neither group. Pairs are
    tested as a single group a of signed values.
    """
    value, weight = values[sample], weights[0, sample]
    is_present = 1.0 if value == value else 0.0
    value = value if value == value else 0.0
    if mode == PAIRED:
        return value * weight, is_present, 0.0
    if mode == FLIPPED:
        value *= weight + weights[1, sample]
    return value, is_present * abs(weight), is_present * (1 - abs(weight))
