"""The curves of Meinshausen (2006), which take their shape from the permuted p-values.

Sort each relabelling's p-values. Curve l takes, at every rank, the l-th smallest value over the relabellings. A
relabelling's *depth* is the last curve that it does not fall below. The calibrated curve is the highest that at most
⌊αB⌋ of the B relabellings fall below. `rank_curves.py` finds curves and depths within a bounded memory.

A *relabelling* is one permutation or set of signs, and number 0 is the observed data. A *calibrator* keeps some numbers
of each relabelling, and makes from them the *closure*: the object that bounds the number of truly differential genes in
any set, here by counting its p-values against the calibrated curve.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.ties import allowed_below, reaches
from marasca.citations import MEINSHAUSEN_2006, Bibliography
from marasca.facts import Calibration, Figures
from marasca.methods.method import Calibrator, Cost, PermutationMethod, Permuted
from marasca.options import Options

if TYPE_CHECKING:
    from marasca.bounds.closures.closure import Shortcut
    from marasca.statistics.screening import Batch

# The working memory in bytes, whatever the number of genes; more only where one rank's p-values on each thread need it.
BUDGET = 128 << 20

# Each α needs the whole matrix of p-values, which is not saved. So these are calibrated at once, for `Bounds.at`.
_USUAL_ALPHAS = (0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.25, 0.5)

# A curve is called coarse once the relabellings that touch it exceed α by this factor.
_COARSE = 1.2


class Meinshausen(PermutationMethod):
    """The method of the template `meinshausen`."""

    name = "meinshausen"
    assumptions = (
        "The meinshausen template takes its shape from the data. It is exact when no gene is differential, and "
        "otherwise supported by simulation only.",
    )
    caveats = (
        "These critical values take their shape from the data, so the confidence is proved only when no gene is "
        "differential, and is otherwise supported by simulation.",
    )

    def cost(self, options: Options) -> Cost:
        """Guess the time of permuting, and the time and threads of finding the curves afterwards."""
        return Cost(seconds_per_value=8e-10, gathering_threads=2, gathering_passes=0.5)

    def curve_alphas(self, options: Options) -> list[float]:
        return _wanted_alphas(options)

    def calibrator(self, options: Options, genes: int) -> Calibrator:
        """Make the calibrator for so many genes. It looks at `max_rank` ranks, by default half as many as the genes."""
        half_of_the_genes = (genes + 1) // 2
        return _RankWiseCalibrator(min(options.max_rank or half_of_the_genes, genes), options)

    def curve_in_words(self, calibration: Calibration, bibliography: Bibliography) -> str:
        """Describe the curve for a paper's methods, with its citation."""
        return f"rank-wise quantiles of the sorted resampled p-values ({bibliography.cite(MEINSHAUSEN_2006)})"


class _RankWiseCalibrator(Calibrator):
    """Keeps each relabelling's `max_rank` smallest p-values."""

    is_rough = True

    def __init__(self, max_rank: int, options: Options) -> None:
        self.max_rank = self.width = self.exact_tests = max_rank
        self.gathering_bytes = BUDGET
        self._options = options

    def keep_sorted(self, smallest: Floats) -> Floats:
        """Keep relabellings × `max_rank` ascending p-values as they are."""
        return smallest

    def keep(self, batch: Batch) -> Floats:
        """Give the smallest p-values of a batch of relabellings of an expression matrix, as relabellings × `max_rank`.

        They are *rough*: approximate, and each tagged with its gene so that a close call can be recomputed exactly.
        """
        return batch.roughly_smallest(self.max_rank)

    def keep_known(self, smallest: Floats, genes: Integers) -> Floats:
        """Tag one relabelling's ascending p-values with their `genes`, as those from `keep` are tagged."""
        from marasca.kernels import marks

        tagged = np.empty((1, len(smallest)))
        marks.fill_marked_rows(smallest, genes, np.array([len(smallest)]), tagged)
        return tagged[0]

    def p_value(self, smallest: Floats) -> float:
        """Test that all genes of a set are null: give the share of depths that are at most the observed one.

        `smallest` is relabellings × ranks of the set's ascending p-values, with the observed data in row 0.
        """
        from marasca.methods.rank_curves import depths_of

        depths = depths_of(smallest.T)
        return float(np.mean(depths <= depths[0]))

    def closure(self, p: Floats, order: Integers, permuted: Permuted, threads: int) -> Shortcut:
        """Calibrate a curve for each of `_alphas_served` on the p-values kept in `permuted`, and give their closure.

        `p` has the observed p-values in ascending order. Each curve comes with its warnings, and with the range in
        which the bound of all genes could lie through the chance of which relabellings were drawn.
        """
        from marasca.bounds.closures.curves import Curves, bound_of_all_genes, extended

        alphas = self._alphas_served(permuted)
        parts = permuted.parts or (permuted,)
        calibrated = [self._curves_and_depths(part, alphas, threads) for part in parts]
        curves = np.min([own_curves for own_curves, _ in calibrated], axis=0)  # Of two ways, the more cautious.

        figures: list[Figures] = []
        for alpha, (_, lower, upper) in zip(alphas, curves, strict=True):
            totals = [bound_of_all_genes(p, extended(curve, len(p))) for curve in (lower, upper)]
            warnings = []
            for part, (_, depths) in zip(parts, calibrated, strict=True):
                warnings += _warnings(depths, alpha, part.exhaustive)
            figures.append({"lambda": None, "monte_carlo_range": totals, "warnings": list(dict.fromkeys(warnings))})
        return Curves(p, curves[:, 0].copy(), list(alphas), figures, origin="the meinshausen template")

    def _curves_and_depths(self, permuted: Permuted, alphas: list[float], threads: int) -> tuple[Floats, Integers]:
        """Find three curves for each α, as alphas × 3 × ranks, and the relabellings' depths in ascending order.

        The first curve is the calibrated one. The others enclose where endless relabellings would put it.
        """
        from marasca.bounds.closures.curves import monte_carlo_places
        from marasca.methods import rank_curves

        may_fall_below = [
            (allowed_below(alpha, permuted.count), *monte_carlo_places(alpha, permuted.count)) for alpha in alphas
        ]
        curves, depths = rank_curves.curves(permuted, self.max_rank, np.ravel(may_fall_below), BUDGET, threads)
        curves = curves.reshape(len(alphas), 3, self.max_rank)
        if permuted.exhaustive:  # Nothing was left to chance.
            curves[:, 1:] = curves[:, :1]
        return curves, depths

    def _alphas_served(self, permuted: Permuted) -> list[float]:
        """List the first of the `_wanted_alphas`, and each other one that there are relabellings for."""
        asked, *usual = _wanted_alphas(self._options)
        alphas = [asked]
        for alpha in usual:
            if alpha not in alphas and allowed_below(alpha, permuted.count) and reaches(alpha, permuted.smallest_alpha):
                alphas.append(alpha)
        return alphas


def _wanted_alphas(options: Options) -> list[float]:
    """List the curve's share of the α that was asked for, and then of each usual α.

    The share is 1 unless focus sets, which are gene sets named beforehand, take part of α.
    """
    return [options.share_for_curve * alpha for alpha in (options.alpha, *_USUAL_ALPHAS)]


def _warnings(depths: Integers, alpha: float, exhaustive: bool) -> list[str]:
    """Warn if there are too few relabellings for an α. `depths` has each relabelling's depth, in ascending order.

    `exhaustive` says that the design has no more relabellings, so that asking for more is no remedy.
    Strong signal makes the observed row the lowest at every rank, which lifts the curve by one place among the others.
    The null genes then cross it about as often as relabellings touch it, and not as often as they fall below it.
    """
    chosen_depth = depths[allowed_below(alpha, len(depths))]
    opening = f"With {len(depths):,} permutations the meinshausen template"
    change = "a lower `max_rank`" if exhaustive else "more `permutations`"
    remedy = f"Use {change}, or a fixed template."
    if chosen_depth == depths[0]:
        cause = "too many of them are the most extreme at some rank"
        return [f"{opening} gives only bounds of 0 at alpha {alpha:g}: {cause}. {remedy}"]

    share_touching = np.mean(depths <= chosen_depth)
    if share_touching > _COARSE * alpha:
        return [
            f"{opening} is coarse: {share_touching:.1%} of them reach its curve, so with strong signal the error rate "
            f"may approach that, and not alpha {alpha:g}. In simulations at alpha 0.05 it was 0.14 with 20 "
            f"permutations, and 0.046 with 100. {remedy}"
        ]
    return []
