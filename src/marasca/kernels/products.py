"""Products whose last digits depend on neither the processor nor BLAS."""

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.kernels.compiling import inlined, kernel

_SIDE_BY_SIDE = 64


@inlined
def dot(first: Floats, second: Floats) -> float:
    """Summed over the samples in order."""
    total = 0.0
    for sample in range(first.size):
        total += first[sample] * second[sample]
    return total


def products(matrix: Floats, weights: Floats, rows: Integers, genes: Integers, squared: bool) -> Floats:
    """Pairs of relabelling and gene × the rows of `weights[b]`, each summed as by `dot`.

    With `squared`, there is one row, and a second column takes its product with the gene's squares.
    """
    out = np.empty((rows.size, 2 if squared else weights.shape[1]))
    if len(weights) >= 8 and 5 * rows.size > len(weights) * len(matrix) and _is_ordered(rows, genes):
        _of_most(matrix, weights, rows, genes, squared, out)  # Chosen here, so that it is compiled only if needed.
    elif rows.size:
        _of_few(matrix, weights, rows, genes, squared, out)
    return out


@kernel
def _is_ordered(rows: Integers, genes: Integers) -> bool:
    ordered = True
    for pair in range(1, rows.size):
        ordered &= (rows[pair] > rows[pair - 1]) | ((rows[pair] == rows[pair - 1]) & (genes[pair] >= genes[pair - 1]))
    return ordered


@kernel
def _of_few(matrix: Floats, weights: Floats, rows: Integers, genes: Integers, squared: bool, out: Floats) -> None:
    """Gene by gene, which reads the matrix in order. Four at a time, since one sum leaves the processor waiting."""
    starts, order = np.zeros(len(matrix) // 16 + 2, np.int64), np.empty(rows.size + 3, np.int64)
    for gene in genes:
        starts[gene // 16 + 1] += 1
    for stretch in range(1, starts.size):
        starts[stretch] += starts[stretch - 1]
    for pair in range(rows.size + 3):
        place = starts[genes[pair] // 16] if pair < rows.size else pair
        order[place] = min(pair, rows.size - 1)
        starts[genes[order[place]] // 16] += 1
    for place in range(0, rows.size, 4):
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
def _of_most(matrix: Floats, weights: Floats, rows: Integers, genes: Integers, squared: bool, out: Floats) -> None:
    """All genes of a tile side by side, from which the wanted ones are taken. Weights of 0 are skipped."""
    count, columns, samples = weights.shape
    used, lengths = np.zeros((count, columns, samples + 3), np.uint32), np.zeros((count, columns), np.int64)
    factors, cursors = np.zeros(used.shape), np.searchsorted(rows, np.arange(count))
    for row in range(count):
        for column in range(columns):
            for sample in range(samples):
                if weights[row, column, sample] != 0:
                    used[row, column, lengths[row, column]] = sample
                    factors[row, column, lengths[row, column]] = weights[row, column, sample]
                    lengths[row, column] += 1
    tiles, sums = np.zeros((1 + squared, samples, _SIDE_BY_SIDE)), np.empty(_SIDE_BY_SIDE)
    for first in range(0, len(matrix), _SIDE_BY_SIDE):
        for gene in range(min(_SIDE_BY_SIDE, len(matrix) - first)):
            for sample in range(samples):
                value = tiles[0, sample, gene] = matrix[first + gene, sample]
                if squared:
                    tiles[1, sample, gene] = value * value
        for row in range(count):
            start = end = cursors[row]
            while end < rows.size and rows[end] == row and genes[end] < first + _SIDE_BY_SIDE:
                end += 1
            cursors[row] = end
            for place in range(out.shape[1]):
                tile, column = (place, 0) if squared else (0, place)
                for gene in range(_SIDE_BY_SIDE):
                    sums[gene] = 0
                for at in range(0, lengths[row, column], 4):
                    a, b, c, d = (
                        used[row, column, at],
                        used[row, column, at + 1],
                        used[row, column, at + 2],
                        used[row, column, at + 3],
                    )
                    wa, wb = factors[row, column, at], factors[row, column, at + 1]
                    wc, wd = factors[row, column, at + 2], factors[row, column, at + 3]
                    for gene in range(_SIDE_BY_SIDE):
                        half = sums[gene] + wa * tiles[tile, a, gene] + wb * tiles[tile, b, gene]
                        sums[gene] = half + wc * tiles[tile, c, gene] + wd * tiles[tile, d, gene]
                for pair in range(start, end):
                    out[pair, place] = sums[genes[pair] - first]
