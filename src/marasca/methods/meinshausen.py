"""The curves of Meinshausen (2006), which take their shape from the permuted p-values."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.ties import allowed, reaches
from marasca.facts import Calibration, Figures
from marasca.methods.method import Calibrator, Cost, PermutationMethod, Permuted

if TYPE_CHECKING:
    from marasca.bounds.closures.closure import Shortcut
    from marasca.methods.settings import Settings
    from marasca.statistics.screening import Batch

# The working memory, whatever the number of genes; more only where one rank's p-values on each thread exceed it.
BUDGET = 128 << 20

_MEASURED = "In simulations at alpha 0.05 it was 0.14 with 20 relabellings, and 0.046 with 100."

# `at` serves these, since each α needs the whole matrix.
_USUAL_ALPHAS = (0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.25, 0.5)


class Meinshausen(PermutationMethod):
    name = "meinshausen"
    assumptions = (
        "The meinshausen template takes its shape from the data. It is exact when no gene is differential, and "
        "otherwise supported by simulation only.",
    )
    caveats = (
        "This curve takes its shape from the data, so its confidence is proved only when no gene is differential, and "
        "is otherwise supported by simulation.",
    )

    def cost(self, settings: Settings) -> Cost:
        return Cost(8e-10, gathering_threads=2, gathering_passes=0.5)

    def calibrator(self, settings: Settings, genes: int) -> Calibrator:
        return _RankWise(min(settings.max_rank or (genes + 1) // 2, genes), settings)

    def curve_in_words(self, calibration: Calibration) -> str:
        return "rank-wise quantiles of the sorted permutation p-values (Meinshausen 2006)"


class _RankWise(Calibrator):
    """Keeps each relabelling's smallest p-values."""

    is_rough = True

    def __init__(self, max_rank: int, settings: Settings) -> None:
        self.max_rank = self.width = self.exact_tests = max_rank
        self.gathering_bytes, self._settings = BUDGET, settings

    def keep_sorted(self, smallest: Floats) -> Floats:
        return smallest

    def keep(self, batch: Batch) -> Floats:
        return batch.roughly_smallest(self.max_rank)

    def p_value(self, smallest: Floats) -> float:
        from marasca.methods.rank_curves import depths_of

        depths = depths_of(smallest.T)
        return float(np.mean(depths <= depths[0]))

    def closure(self, p: Floats, order: Integers, permuted: Permuted, threads: int) -> Shortcut:
        from marasca.bounds.closures.curves import Curves, extended, monte_carlo_counts, total
        from marasca.methods import rank_curves

        count = permuted.count
        shares = [self._settings.curve_share * alpha for alpha in (self._settings.alpha, *_USUAL_ALPHAS)]
        usual = [alpha for alpha in shares[1:] if allowed(alpha, count) and reaches(alpha, permuted.smallest_alpha)]
        alphas = list(dict.fromkeys([shares[0], *usual]))
        counts = [(allowed(alpha, count), *monte_carlo_counts(alpha, count)) for alpha in alphas]
        curves, depths = rank_curves.curves(permuted, self.max_rank, np.ravel(counts), BUDGET, threads)
        figures: list[Figures] = []
        for place, alpha in enumerate(alphas):
            ends = curves[[3 * place] * 2] if permuted.exhaustive else curves[3 * place + 1 : 3 * place + 3]
            totals = [total(p, extended(curve, len(p))) for curve in ends]
            warnings = _warnings(depths, alpha, permuted.exhaustive)
            figures.append({"lambda": None, "monte_carlo_range": totals, "warnings": warnings})
        return Curves(p, curves[::3].copy(), list(alphas), figures, "the meinshausen template")


def _warnings(depths: Integers, alpha: float, exhaustive: bool) -> list[str]:
    """What too few relabellings do at an α.

    Strong signal makes the observed row the lowest at every rank, which lifts the curve by one place among the others.
    The null genes then cross it about as often as relabellings touch it, and not as often as they fall below it.
    """
    count, chosen = len(depths), depths[allowed(alpha, len(depths))]
    remedy = f"Use {'a lower `max_rank`' if exhaustive else 'more `permutations`'}, or a fixed template."
    opening = f"With {count:,} relabellings the meinshausen template"
    if chosen == depths[0]:
        cause = "too many of them are the most extreme at some rank"
        return [f"{opening} can certify nothing at alpha {alpha:g}: {cause}. {remedy}"]
    if (touching := np.mean(depths <= chosen)) > 1.2 * alpha:
        return [
            f"{opening} is coarse: {touching:.1%} of them reach its curve, so with strong signal the error rate may "
            f"approach that, and not alpha {alpha:g}. {_MEASURED} {remedy}"
        ]
    return []
