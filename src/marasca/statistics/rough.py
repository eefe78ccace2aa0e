"""P-values read from a table, a hundred times closer than a key's bin and far quicker than SciPy's distributions."""

import numpy as np

from marasca.arrays import Floats
from marasca.bounds.ties import NEAR_TIE
from marasca.kernels import marks
from marasca.statistics.base import GeneTest

_REACH = 4.5  # Few permuted statistics lie beyond.
_PER_UNIT = 128
_DF_KNOTS = 24


class RoughTail:
    """Two marked p-values from here that are further apart than `window` are in their true order, and no near-tie."""

    def __init__(self, test: GeneTest) -> None:
        self._test, (least, most) = test, test.df_range
        t = np.arange(-_REACH * _PER_UNIT if test.side else 0, _REACH * _PER_UNIT + 1) / _PER_UNIT
        per_df = np.linspace(1 / most, 1 / least, _DF_KNOTS if least < most else 1)
        self._axes = t[0], float(_PER_UNIT), per_df[0], (len(per_df) - 1) / (np.ptp(per_df) or 1)
        self._table = test.p_value(*self._grid(t, per_df)).reshape(len(t), -1)
        # A cubic errs most near the middle of a cell. Four times the worst there is allowed.
        middles = self._grid(t[1:] - 0.5 / _PER_UNIT, (per_df[1:] + per_df[:-1]) / 2 if least < most else per_df)
        error = 4 * np.abs(self.p_values(*middles) / test.p_value(*middles) - 1).max()
        self.window = 2.1 * (error + marks.ROUNDING + NEAR_TIE)

    def _grid(self, t: Floats, per_df: Floats) -> tuple[Floats, Floats]:
        with np.errstate(divide="ignore"):
            return np.repeat((self._test.side or 1) * t, len(per_df)), np.tile(1 / per_df, len(t))

    def p_values(self, t: Floats, df: Floats) -> Floats:
        p = marks.interpolate(self._table, t, df, self._test.side, self._axes)
        beyond = np.flatnonzero(np.isnan(p))
        p[beyond] = self._test.p_value(t[beyond], df[beyond])
        return p
