"""What the kernels of the test statistics share: bins of p-values, tiles of genes, and a fast normal deviate.

Screening spares most exact tests. Fast arithmetic puts each permuted statistic in a *bin*, a narrow range on a scale
like z whose least and greatest p-value are known. Bins have 16-bit numbers, and a higher bin holds smaller p-values.

A `Grid` (side, low, step, bin_count) lays them out. Bin j holds side·z from low + j·step to the next edge, where side 0
stands for |z|, and the two outer bins extend to infinity. The number `bin_count` itself means *no bin*: the fast
arithmetic cannot vouch for this value, and it must be tested exactly.
"""

from typing import Any

import numpy as np

from marasca.arrays import Floats
from marasca.kernels.compiling import inlined, kernel

Grid = tuple[int, float, float, int]

# Genes are screened this many at a time, so that a tile and its products can stay in the processor's cache.
TILE = 256

# A sum of squares below this share of the gene's total is rounding error. If it is the residuals', the fit is perfect.
PERFECT_FIT = 1e-24

# A prior's share of a gene's variance that is no larger than this is rounding error: the test is not moderated.
NO_PRIOR = 1e-12

# The layout of a single-precision number.
_MANTISSA_BITS = 23
_BITS_OF_ROOT_HALF = 0x3F3504F3

f32 = np.float32


@inlined
def to_bin(
    z: np.float32, sure: Any, side: np.float32, low: np.float32, per_step: np.float32, bin_count: int
) -> np.uint16:
    """Give the number of the bin that holds z, or `bin_count` if the Boolean `sure` is false.

    The caller says by `sure` whether rounding has left z reliable; a NaN is not. `side`, `low` and `bin_count` are
    those of the grid, and `per_step` is 1 / its step. The conditional expressions keep the caller's loop free of
    branches.
    """
    directed = abs(z) if side == 0 else side * z
    place = (directed - low) * per_step
    top = f32(bin_count - 1)
    place = place if place > f32(0) else f32(0)
    place = place if place < top else top
    return np.uint16(np.int32(place if sure else f32(bin_count)))


@kernel
def copy_tile(matrix: Floats, first: int, tile: Floats) -> int:
    """Copy the genes from `first` on into the tile's precision, and say how many there were. Both are genes × samples.

    Where the matrix ends early, the rest of the tile keeps what it held.
    """
    genes = min(tile.shape[0], matrix.shape[0] - first)
    source = matrix[first : first + genes].reshape(-1)
    target = tile.reshape(-1)
    for cell in range(source.size):
        target[cell] = source[cell]
    return genes


@inlined
def deviate(t_squared: np.float32, per_df: np.float32) -> np.float32:
    """Approximate the normal deviate of Student's t: the z ≥ 0 that has the same tail probability as |t|.

    This is Hill's (1970) expansion in y = (ν − ½)·log(1 + t²/ν), for ν = 1 / `per_df` degrees of freedom. It puts t's
    of different ν on one scale, in operations that vectorise.
    """
    shifted_df = f32(1) / per_df - f32(0.5)
    y = shifted_df * _log1p(t_squared * per_df)
    scale = f32(48) * shifted_df * shifted_df
    cubic = ((f32(0.4) * y + f32(3.3)) * y + f32(24)) * y + f32(85.5)
    divisor = f32(0.8) * y * y + f32(100) + scale
    correction = ((y + f32(3)) * divisor - cubic) / (divisor * scale)
    return np.sqrt(y) * (f32(1) + correction)


@kernel
def deviates(t: Floats, df: Floats) -> Floats:
    """Apply `deviate` to arrays, so that its error can be measured."""
    out = np.empty(t.size)
    for entry in range(t.size):
        out[entry] = deviate(f32(t[entry] * t[entry]), f32(1 / df[entry]))
    return out


@inlined
def _log1p(x: np.float32) -> np.float32:
    """Compute log(1 + x) for x ≥ 0 to a relative 1e-6, in operations that vectorise.

    The bits of 1 + x split it into 2^exponent · mantissa, with the mantissa in [√½, √2). The mantissa's logarithm is
    2·artanh(s) for s = (mantissa − 1) / (mantissa + 1), of whose series four terms are taken.
    """
    bits = f32(f32(1) + x).view(np.int32)
    exponent = np.int32(np.int32(bits - np.int32(_BITS_OF_ROOT_HALF)) >> np.int32(_MANTISSA_BITS))
    mantissa = np.int32(bits - np.int32(exponent << np.int32(_MANTISSA_BITS))).view(f32)
    excess = x if exponent == 0 else mantissa - f32(1)  # A small x has digits that 1 + x has lost.
    s = excess / (f32(2) + excess)
    ss = s * s
    series = f32(2) + ss * (f32(2 / 3) + ss * (f32(2 / 5) + ss * f32(2 / 7)))
    return f32(exponent) * f32(np.log(2)) + s * series
