"""Calibrating a fixed template: one pivot for each relabelling, and optionally step-down."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.bounds.templates import Proportional, Template
from marasca.bounds.ties import categories
from marasca.errors import InputError
from marasca.methods.method import Calibrator, Cost, PermutationMethod, Permuted

if TYPE_CHECKING:
    from marasca.bounds.closures.closure import Shortcut
    from marasca.facts import Calibration
    from marasca.methods.settings import Settings
    from marasca.statistics.screening import Batch


class FixedTemplate(PermutationMethod):
    def __init__(self, template: type[Template]) -> None:
        self.name, self._template = template.name, template
        self.options = ("step_down",) if template.default_shift is None else ("step_down", "shift")

    def cost(self, settings: Settings) -> Cost:
        # Step-down takes a few rounds at each of two α.
        return Cost(1.5e-10, gathering_threads=16, gathering_passes=10) if settings.step_down else Cost(1.5e-10)

    def calibrator(self, settings: Settings, genes: int) -> Calibrator:
        kind = self._template
        max_rank = min(settings.max_rank or kind.default_max_rank or genes, genes)
        shift = (kind.default_shift or 0) if settings.shift is None else settings.shift
        if shift >= max_rank:
            raise InputError(
                f"With `shift` {shift} and only {max_rank} ranks, every critical value is zero. "
                "Lower `shift`, raise `max_rank`, or use another template."
            )
        return _Pivoting(kind(genes, max_rank, shift), settings)

    def curve_in_words(self, calibration: Calibration) -> str:
        return f"{self._template.in_words.format(shift=calibration.shift)} (Blanchard et al. 2020; Hemerik et al. 2019)"


class _Pivoting(Calibrator):
    width = 1

    def __init__(self, template: Template, settings: Settings) -> None:
        self._template, self._settings, self.max_rank = template, settings, template.max_rank
        self.shift = None if template.default_shift is None else template.shift
        self.exact_tests = template.genes // 100 if isinstance(template, Proportional) else template.max_rank

    def keep_sorted(self, smallest: Floats) -> Floats:
        return self._template.pivots(smallest)[:, None]

    def keep(self, batch: Batch) -> Floats:
        if isinstance(template := self._template, Proportional):
            return batch.pivots(template.shape, template.per_shape)[:, None]
        return super().keep(batch)

    def p_value(self, smallest: Floats) -> float:
        observed = self._template.thresholds(np.arange(1, smallest.shape[1] + 1), smallest[0]).min()
        return float(np.mean(self._template.pivots(smallest) <= observed))

    def closure(self, p: Floats, order: Integers, permuted: Permuted, threads: int) -> Shortcut:
        from marasca.bounds.closures.curves import Curves, Pivots

        @cache
        def without(leading: int) -> Pivots:
            pivots = permuted.pivots_without(order[:leading]) if leading else permuted.read(0, 1)[0]
            return Pivots(p, np.sort(pivots), self._template, permuted.exhaustive, permuted.smallest_alpha)

        def last_round(alpha: float) -> Pivots:
            """Genes that are certified singly are not null, so they need not weigh on the calibration."""
            dropped = 0
            while True:
                certified = int((categories(p, without(dropped).critical_values(alpha)[:1]) == 1).sum())
                if certified <= dropped or certified == len(p):
                    return without(dropped)
                dropped = certified

        if not self._settings.step_down:
            return without(0)
        alphas = (self._settings.curve_share * alpha for alpha in (self._settings.alpha, 0.5))
        rounds = {alpha: last_round(alpha) for alpha in alphas}
        curves = np.array([last.critical_values(alpha)[: self.max_rank] for alpha, last in rounds.items()])
        return Curves(
            p, curves, list(rounds), [last.figures(alpha) for alpha, last in rounds.items()], "step-down", without(0)
        )
