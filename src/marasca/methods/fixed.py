"""Calibrating a template whose shape is fixed beforehand, with or without step-down.

A template is a family of curves k_i(λ). A relabelling's *pivot* is the largest λ at which none of its sorted p-values
falls below the curve. The calibrated λ is the (⌊αB⌋ + 1)-th smallest of the B pivots, so one number for each
relabelling serves every α.

A *relabelling* is one permutation or set of signs, and number 0 is the observed data. k_i is the critical value of the
i-th smallest p-value. A *calibrator* keeps a few numbers of each relabelling, here its pivot, and makes from them the
*closure*: the object that bounds the number of truly differential genes in any set.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.templates import Proportional, Template
from marasca.bounds.ties import ESTIMATE_ALPHA, categories
from marasca.citations import BLANCHARD_2020, HEMERIK_2019, Bibliography
from marasca.errors import OptionInputError
from marasca.facts import Calibration
from marasca.methods.method import Calibrator, Cost, PermutationMethod, Permuted
from marasca.options import Options

if TYPE_CHECKING:
    from marasca.bounds.closures.closure import Shortcut
    from marasca.bounds.closures.curves import Pivots
    from marasca.statistics.screening import Batch

_SECONDS_PER_VALUE = 1.5e-10
_STEP_DOWN_PASSES = 10  # A few rounds at each of two α, and every round permutes again.
_STEP_DOWN_THREADS = 16


class FixedTemplate(PermutationMethod):
    """The permutation method that calibrates one of the templates in `bounds/templates.py`, and bears its name."""

    def __init__(self, template: type[Template]) -> None:
        self._template = template
        self.name = template.name
        self.own_options = ("step_down", "shift") if template.takes_shift else ("step_down",)

    def cost(self, options: Options) -> Cost:
        """Guess the time and threads needed. Step-down permutes again while it makes the closure, so it costs more."""
        if options.step_down:
            return Cost(_SECONDS_PER_VALUE, gathering_threads=_STEP_DOWN_THREADS, gathering_passes=_STEP_DOWN_PASSES)
        return Cost(_SECONDS_PER_VALUE)

    def curve_alphas(self, options: Options) -> list[float] | None:
        """Give None, since the pivots serve every α, unless each α steps down by its own path."""
        return _step_down_alphas(options) if options.step_down else None

    def calibrator(self, options: Options, genes: int) -> Calibrator:
        """Make the calibrator for so many genes, or refuse a `shift` that leaves every critical value at zero.

        The curve is zero at the first `shift` ranks, and flat beyond `max_rank`.
        """
        max_rank = min(options.max_rank or self._template.default_max_rank or genes, genes)
        shift = options.in_effect("shift") if self._template.takes_shift else 0
        if shift >= max_rank:
            message = (
                f"With `shift` {shift} and only {max_rank} ranks, every critical value is zero. "
                "Lower `shift`, raise `max_rank`, or use another template."
            )
            raise OptionInputError(message, "shift", "max_rank")
        return _PivotCalibrator(self._template(genes, max_rank, shift), options)

    def curve_in_words(self, calibration: Calibration, bibliography: Bibliography) -> str:
        """Name the template and its formula for a paper's methods, with citations."""
        template = self._template.in_words.format(shift=calibration.shift)
        symbols = "where i is the rank of a p-value, m the number of genes and λ the calibrated parameter"
        return f"{template} ({bibliography.cite(BLANCHARD_2020, HEMERIK_2019)}), {symbols}"


class _PivotCalibrator(Calibrator):
    """Keeps each relabelling's pivot."""

    width = 1

    def __init__(self, template: Template, options: Options) -> None:
        self._template = template
        self._options = options
        self.max_rank = template.max_rank
        self.shift = template.shift if template.takes_shift else None
        # Where the curve is λ times a shape, only the genes near it need an exact test: about one in a hundred.
        self.exact_tests = template.genes // 100 if isinstance(template, Proportional) else template.max_rank

    def keep_sorted(self, smallest: Floats) -> Floats:
        """Compute the pivots, as relabellings × 1, from relabellings × ranks of ascending p-values."""
        return self._template.pivots(smallest)[:, None]

    def keep(self, batch: Batch) -> Floats:
        """Compute the pivots of a batch of relabellings of an expression matrix, as relabellings × 1."""
        if isinstance(self._template, Proportional):
            return batch.pivots(self._template.shape, self._template.inverse_shape)[:, None]
        return super().keep(batch)

    def p_value(self, smallest: Floats) -> float:
        """Test that all genes of a set are null: give the share of pivots that are at most the observed one.

        `smallest` is relabellings × ranks of the set's ascending p-values, with the observed data in row 0.
        """
        ranks = np.arange(1, smallest.shape[1] + 1)
        observed_pivot = self._template.thresholds(ranks, smallest[0]).min()  # Raised a little, so that ties count.
        return float(np.mean(self._template.pivots(smallest) <= observed_pivot))

    def closure(self, p: Floats, order: Integers, permuted: Permuted, threads: int) -> Shortcut:
        """Calibrate the curve on the pivots in `permuted`, and give the closure that counts p-values against it.

        `p` has the observed p-values in ascending order, and `order` their genes' positions. Without step-down the
        closure serves every α. With it, it serves only the α of the options and that of the estimate, ½. Where focus
        sets (gene sets named beforehand) take a share of α, those two are reduced to the curve's share.
        """
        from marasca.bounds.closures.curves import Curves, Pivots

        @cache
        def calibrated_without(leading: int) -> Pivots:
            """Calibrate on all genes but so many of the most significant."""
            pivots = permuted.pivots_without(order[:leading]) if leading else permuted.read(0, 1)[0]
            return Pivots(p, np.sort(pivots), self._template, permuted.exhaustive, permuted.smallest_alpha)

        if not self._options.step_down:
            return calibrated_without(0)

        alphas = _step_down_alphas(self._options)
        last_rounds = {alpha: _step_down(p, alpha, calibrated_without) for alpha in alphas}
        return Curves(
            p,
            curves=np.array([last.critical_values(alpha)[: self.max_rank] for alpha, last in last_rounds.items()]),
            alphas=list(last_rounds),
            figures=[last.figures(alpha) for alpha, last in last_rounds.items()],
            origin="step-down",
            first_round=calibrated_without(0),
        )


def _step_down_alphas(options: Options) -> list[float]:
    """Give the curve's share of the α of the bound and of the estimate. Each takes a step-down of its own."""
    return [options.share_for_curve * alpha for alpha in (options.alpha, ESTIMATE_ALPHA)]


def _step_down(p: Floats, alpha: float, calibrated_without: Callable[[int], Pivots]) -> Pivots:
    """Calibrate again and again without the genes that pass k_1, until no more do, and give the last round.

    Each such gene is *certified* on its own: declared truly differential. So it need not weigh on the calibration. `p`
    has the observed p-values, and `calibrated_without(n)` calibrates without the n genes whose p-values are smallest.
    """
    left_out = 0
    while True:
        this_round = calibrated_without(left_out)
        first_critical_value = this_round.critical_values(alpha)[:1]
        certified = int((categories(p, first_critical_value) == 1).sum())
        if certified <= left_out or certified == len(p):
            return this_round
        left_out = certified
