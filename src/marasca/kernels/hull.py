"""Simes' statistic for every list of the largest p-values, in linear time."""

import numpy as np

from marasca.arrays import Floats
from marasca.kernels.compiling import kernel


@kernel
def least_slopes(p: Floats) -> Floats:
    """Compute min q_j / j for each n, where q_1…q_n are the last n of the m ascending p-values.

    Entry n − 1 of the result is for n, and n times it is Simes' statistic. With ranks r counted from 1, that entry is
    the least slope from (m − n, 0) to a point (r, p_r) on its right, so only the points' lower convex hull matters. As
    n grows the best point moves left, and the points right of it are never needed again.
    """
    count = p.size
    out = np.empty(count)
    hull = np.empty(count, np.int64)  # `hull[best:end]` are the points that still matter, from right to left.
    best = end = 0
    for new in range(count - 1, -1, -1):
        # Drop the points that the new one takes off the hull. Slopes are compared by cross-multiplying.
        while end - best >= 2:
            near, far = hull[end - 1], hull[end - 2]
            if (p[near] - p[new]) * (far - new) < (p[far] - p[new]) * (near - new):
                break
            end -= 1
        hull[end] = new
        end += 1
        # Move the best point left for as long as its slope does not rise.
        while end - best >= 2:
            right, left = hull[best], hull[best + 1]
            if p[left] * (right - new + 1) > p[right] * (left - new + 1):
                break
            best += 1
        out[count - 1 - new] = p[hull[best]] / (hull[best] - new + 1)
    return out
