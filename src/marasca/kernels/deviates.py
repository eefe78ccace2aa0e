"""From Student's t to a normal deviate, in operations that vectorise."""

import numpy as np

from marasca.arrays import Floats
from marasca.kernels.jit import inlined, kernel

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
