"""What the statistics' kernels share: tiles of genes, and keys.

A key is a bin on a scale like z, with larger keys for smaller p-values. A grid is (side, low, step, bins): key j holds
side·z from low + j·step to the next edge, where side 0 stands for |z|, and the two outer bins reach to infinity.
The key `bins` itself marks a value that the fast arithmetic cannot vouch for.

From Student's t to a normal deviate, in operations that vectorise.
"""

from typing import Any

import numpy as np

from marasca.arrays import Floats
from marasca.kernels.compiling import inlined, kernel

Grid = tuple[int, float, float, int]

TILE = 256
# A residual sum of squares this far below the total is rounding error: the fit is perfect.
PERFECT_FIT = 1e-24


@kernel
def copy_tile(matrix: Floats, first: int, tile: Floats) -> int:
    """Copy the genes from `first` on into the tile's precision, and say how many there were."""
    genes = min(tile.shape[0], matrix.shape[0] - first)
    source, target = matrix[first : first + genes].reshape(-1), tile.reshape(-1)
    for cell in range(source.size):
        target[cell] = source[cell]
    return genes


@inlined
def to_key(z: np.float32, sure: Any, side: np.float32, low: np.float32, per_step: np.float32, bins: int) -> np.uint16:
    place = ((abs(z) if side == 0 else side * z) - low) * per_step
    top = np.float32(bins - 1)
    place = place if place > np.float32(0) else np.float32(0)
    place = place if place < top else top
    return np.uint16(np.int32(place if sure else np.float32(bins)))


f32 = np.float32


@inlined
def _log1p(x: np.float32) -> np.float32:
    """log(1 + x) for x ≥ 0 to a relative 1e-6, in operations that vectorise."""
    bits = f32(f32(1) + x).view(np.int32)
    exponent = np.int32(np.int32(bits - np.int32(0x3F3504F3)) >> np.int32(23))  # Leaves a mantissa in [√½, √2).
    mantissa = np.int32(bits - np.int32(exponent << np.int32(23))).view(f32)
    excess = x if exponent == 0 else mantissa - f32(1)
    s = excess / (f32(2) + excess)
    ss = s * s
    return f32(exponent) * f32(np.log(2)) + s * (f32(2) + ss * (f32(2 / 3) + ss * (f32(2 / 5) + ss * f32(2 / 7))))


@inlined
def deviate(t_squared: np.float32, per_df: np.float32) -> np.float32:
    """Hill's (1970) expansion in y = (ν − ½)·log(1 + t²/ν), for ν degrees of freedom."""
    shifted = f32(1) / per_df - f32(0.5)
    y, scale = shifted * _log1p(t_squared * per_df), f32(48) * shifted * shifted
    cubic, below = ((f32(0.4) * y + f32(3.3)) * y + f32(24)) * y + f32(85.5), f32(0.8) * y * y + f32(100) + scale
    return np.sqrt(y) * (f32(1) + ((y + f32(3)) * below - cubic) / (below * scale))


@kernel
def deviates(t: Floats, df: Floats) -> Floats:
    out = np.empty(t.size)
    for entry in range(t.size):
        out[entry] = deviate(f32(t[entry] * t[entry]), f32(1 / df[entry]))
    return out
