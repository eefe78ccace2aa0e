"""Products of genes with relabelled model columns, whose last digits depend on neither the processor nor BLAS.

A *relabelling* is one permutation of the samples or one set of signs. A *pair* is a relabelling `rows[i]` with a gene
`genes[i]`, and has nothing to do with paired samples.

Every sum runs over the samples in order. Speed comes from working on several sums at once, never from splitting one.
"""

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.kernels.compiling import inlined, kernel

# Taking every product side by side pays once over a fifth of them are wanted, and enough relabellings share the cost of
# transposing the genes. Both ways give the same numbers.
_DENSE_ABOVE_ONE_IN = 5
_DENSE_FROM_RELABELLINGS = 8

_SIDE_BY_SIDE = 64  # The genes in a tile of `_dense_products`.
_STRETCH = 16  # The neighbouring genes whose pairs `_sparse_products` takes together.

# Both loops are written out for four terms at a time, so their lists are padded with up to three more.
_AT_A_TIME = 4
_PADDING = _AT_A_TIME - 1


def products(matrix: Floats, weights: Floats, rows: Integers, genes: Integers, squared: bool) -> Floats:
    """Give pairs × columns of sums: `out[i, c]` = Σ over samples of `weights[rows[i], c]` · `matrix[genes[i]]`.

    Args:
        matrix: Genes × samples, all finite.
        weights: Relabellings × columns × samples: the regressors of the model under each relabelling.
        squared: Whether to add a second column to the result, for the product with the gene's squares. `weights` must
            then have a single column, of zeros and ones, so that the two are a group's sum and its sum of squares.
    """
    out = np.empty((rows.size, 2 if squared else weights.shape[1]))
    has_many_relabellings = len(weights) >= _DENSE_FROM_RELABELLINGS
    has_many_pairs = _DENSE_ABOVE_ONE_IN * rows.size > len(weights) * len(matrix)
    # The choice is made outside the kernels, so that each is compiled only if it is needed.
    if has_many_relabellings and has_many_pairs and _is_ordered(rows, genes):
        _dense_products(matrix, weights, rows, genes, squared, out)
    elif rows.size:
        _sparse_products(matrix, weights, rows, genes, squared, out)
    return out


@inlined
def dot(first: Floats, second: Floats) -> float:
    """Sum the products of two vectors, over the samples in order."""
    total = 0.0
    for sample in range(first.size):
        total += first[sample] * second[sample]
    return total


@kernel
def _is_ordered(rows: Integers, genes: Integers) -> bool:
    """Tell whether the pairs ascend by relabelling, and by gene within each."""
    ordered = True
    for pair in range(1, rows.size):
        is_later_row = rows[pair] > rows[pair - 1]
        is_later_in_row = (rows[pair] == rows[pair - 1]) & (genes[pair] >= genes[pair - 1])
        ordered &= is_later_row | is_later_in_row
    return ordered


@kernel
def _sparse_products(
    matrix: Floats, weights: Floats, rows: Integers, genes: Integers, squared: bool, out: Floats
) -> None:
    """Fill `out` as `products` describes, by computing the wanted pairs alone.

    They are taken by stretches of neighbouring genes, which reads the matrix in order, and four at a time, since one
    sum leaves the processor waiting.
    """
    # Sort the pairs by their stretch of genes, by counting. The last pair is repeated as padding.
    starts = np.zeros(len(matrix) // _STRETCH + 2, np.int64)
    order = np.empty(rows.size + _PADDING, np.int64)
    for gene in genes:
        starts[gene // _STRETCH + 1] += 1
    for stretch in range(1, starts.size):
        starts[stretch] += starts[stretch - 1]
    for pair in range(rows.size):
        stretch = genes[pair] // _STRETCH
        order[starts[stretch]] = pair
        starts[stretch] += 1
    for place in range(rows.size, order.size):
        order[place] = rows.size - 1

    for place in range(0, rows.size, _AT_A_TIME):
        # For each of the pairs a, b, c and d: its gene g, relabelling r, value x, weighted value y, and the sums s of
        # y and q of y·x.
        a, b, c, d = order[place], order[place + 1], order[place + 2], order[place + 3]
        ga, gb, gc, gd = np.uintp(genes[a]), np.uintp(genes[b]), np.uintp(genes[c]), np.uintp(genes[d])
        ra, rb, rc, rd = np.uintp(rows[a]), np.uintp(rows[b]), np.uintp(rows[c]), np.uintp(rows[d])
        for column in range(weights.shape[1]):
            sa = sb = sc = sd = qa = qb = qc = qd = 0.0
            for sample in range(weights.shape[2]):
                xa, xb, xc, xd = matrix[ga, sample], matrix[gb, sample], matrix[gc, sample], matrix[gd, sample]
                ya, yb = weights[ra, column, sample] * xa, weights[rb, column, sample] * xb
                yc, yd = weights[rc, column, sample] * xc, weights[rd, column, sample] * xd
                sa, sb, sc, sd = sa + ya, sb + yb, sc + yc, sd + yd
                if squared:
                    qa, qb, qc, qd = qa + ya * xa, qb + yb * xb, qc + yc * xc, qd + yd * xd
            out[a, column], out[b, column], out[c, column], out[d, column] = sa, sb, sc, sd
            if squared:
                out[a, 1], out[b, 1], out[c, 1], out[d, 1] = qa, qb, qc, qd


@kernel
def _dense_products(
    matrix: Floats, weights: Floats, rows: Integers, genes: Integers, squared: bool, out: Floats
) -> None:
    """Fill `out` as `products` describes, by computing all genes of a tile side by side and taking the wanted ones.

    A *tile* is `_SIDE_BY_SIDE` consecutive genes. The pairs must be ordered as `_is_ordered` says. Weights of 0 are
    skipped.
    """
    relabellings, columns, samples = weights.shape
    # For each relabelling and column: the samples whose weight is not 0, these weights, and how many they are.
    used = np.zeros((relabellings, columns, samples + _PADDING), np.uint32)
    factors = np.zeros(used.shape)
    lengths = np.zeros((relabellings, columns), np.int64)
    for row in range(relabellings):
        for column in range(columns):
            for sample in range(samples):
                if weights[row, column, sample] != 0:
                    used[row, column, lengths[row, column]] = sample
                    factors[row, column, lengths[row, column]] = weights[row, column, sample]
                    lengths[row, column] += 1

    next_pair = np.searchsorted(rows, np.arange(relabellings))  # Each relabelling's first pair that is not done.
    tile = np.zeros((2 if squared else 1, samples, _SIDE_BY_SIDE))  # A layer of values, then one of their squares.
    sums = np.empty(_SIDE_BY_SIDE)
    for first in range(0, len(matrix), _SIDE_BY_SIDE):
        for gene in range(min(_SIDE_BY_SIDE, len(matrix) - first)):
            for sample in range(samples):
                value = matrix[first + gene, sample]
                tile[0, sample, gene] = value
                if squared:
                    tile[1, sample, gene] = value * value
        for row in range(relabellings):
            start = end = next_pair[row]
            while end < rows.size and rows[end] == row and genes[end] < first + _SIDE_BY_SIDE:
                end += 1
            next_pair[row] = end
            for out_column in range(out.shape[1]):
                layer = out_column if squared else 0
                column = 0 if squared else out_column
                for gene in range(_SIDE_BY_SIDE):
                    sums[gene] = 0
                for at in range(0, lengths[row, column], _AT_A_TIME):
                    # The samples a, b, c and d, and the weight w of each.
                    a, b = used[row, column, at], used[row, column, at + 1]
                    c, d = used[row, column, at + 2], used[row, column, at + 3]
                    wa, wb = factors[row, column, at], factors[row, column, at + 1]
                    wc, wd = factors[row, column, at + 2], factors[row, column, at + 3]
                    for gene in range(_SIDE_BY_SIDE):
                        halfway = sums[gene] + wa * tile[layer, a, gene] + wb * tile[layer, b, gene]
                        sums[gene] = halfway + wc * tile[layer, c, gene] + wd * tile[layer, d, gene]
                for pair in range(start, end):
                    out[pair, out_column] = sums[genes[pair] - first]
