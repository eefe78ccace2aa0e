"""The bins of a statistic's keys, and the p-values that each can hold."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.kernels import screen
from marasca.kernels.keys import Grid
from marasca.statistics.base import GeneTest

# Once single precision may move a z of 1 by this much, the exact tests that it adds cost more than it saves.
# They grow faster than the genes, so many genes lower the limit.
_TOLERABLE = 1.5e-3
_KNOTS = 1024


@dataclass(frozen=True)
class Bins:
    """See `marasca.kernels.screen` for the limits and overlaps."""

    grid: Grid
    precision: Any
    lower: Floats
    upper: Floats
    overlaps: Integers

    def hold(self, keys: Integers, rows: Integers, genes: Integers, p: Floats, slack: float = 0.0) -> bool:
        """Whether the p-values of these pairs lie in their bins, to a relative `slack`."""
        return screen.enclosed(keys, rows, genes, p, self.lower, self.upper, slack)


def _between(knots: Floats, steps: int, outward: int) -> Floats:
    """Limits on a falling function at `steps` places from each knot on, and at the last knot.

    Its logarithm is interpolated. That errs by an eighth of the second difference, and eight times as much is allowed.
    """
    if steps == 1:
        return knots
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        logs = np.log(knots)
        bends = np.pad(np.abs(np.diff(logs, 2)), 1, mode="edge")
        starts = logs[:-1] + outward * np.maximum(bends[:-1], bends[1:])
        values = np.exp(starts[:, None] + np.diff(logs)[:, None] * (np.arange(steps) / steps))
    limited = np.fmin(values, knots[:-1, None]) if outward > 0 else np.fmax(values, knots[1:, None])
    return np.append(limited, knots[-1])


def key_bins(test: GeneTest, genes: int) -> Bins:
    steps = int(np.clip(3 * genes // (2 * _KNOTS), 1, 63))
    bins = _KNOTS * steps
    low = -min(2.0, test.reach) if test.side else 0.0
    absolute, relative = test.rounding(2.0**-24)
    precision = np.float32 if (absolute + relative) * max(genes / 50_000, 1) ** 0.5 < _TOLERABLE else np.float64
    if precision is np.float64:
        absolute, relative = test.rounding(2.0**-53)

    knots = np.linspace(low, test.reach, _KNOTS + 1)
    slack = absolute + 1e-5 + (relative + 1e-5) * np.abs(knots)  # The key itself is found in single precision.
    starts = knots - slack
    least, greatest = test.enclose(starts if test.side else starts.clip(min=0), knots + slack)
    lower, upper = _between(least, steps, -1)[1:], _between(greatest, steps, 1)[:-1]
    lower[-1], upper[0] = 0, 1
    lower = np.minimum.accumulate(lower) * (1 - 1e-10)
    upper = np.maximum.accumulate(upper[::-1])[::-1] * (1 + 1e-10)
    overlaps = np.column_stack([np.searchsorted(-lower, -upper), np.searchsorted(-upper, -lower, side="right")])
    return Bins((test.side, low, (test.reach - low) / bins, bins), precision, lower, upper, overlaps)
