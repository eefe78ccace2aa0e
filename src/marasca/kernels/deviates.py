"""From Student's t to a normal deviate, in operations that vectorise."""

import numpy as np

from marasca.kernels.jit import inlined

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
    """Peizer & Pratt (1968): with ν degrees of freedom, z = (ν − 2/3 + 0.1/ν)·√(log(1 + t²/ν) / (ν − 5/6))."""
    lead = f32(1) + per_df * (f32(0.1) * per_df - f32(2 / 3))
    return lead * np.sqrt(_log1p(t_squared * per_df) / (per_df * (f32(1) - f32(5 / 6) * per_df)))
