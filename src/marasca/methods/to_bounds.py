"""From p-values, and what was kept of their relabellings, to `Bounds`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from marasca.arrays import Floats
from marasca.bounds.bounds import Bounds, ascending
from marasca.bounds.claims import Effects
from marasca.bounds.closures.closure import Closure
from marasca.bounds.closures.focused import Focused
from marasca.facts import Calibration, Facts
from marasca.methods.method import Permuted
from marasca.methods.registry import LOCAL_TESTS, PERMUTATION, TEMPLATES
from marasca.methods.settings import Settings
from marasca.statistics.observation import Observation

EXCHANGEABLE = (
    "A gene is null when its distribution does not depend on the tested variable. The null genes are jointly "
    "exchangeable under the design's relabellings. Any dependence between genes is allowed."
)
_FLIPS = (
    "A gene is null when its mean does not depend on the tested variable. The {} are independent, and may differ in "
    "spread. Their errors are symmetric about zero. Any dependence between genes is allowed."
)
_FREEDMAN_LANE = "Covariates are handled by Freedman–Lane permutation of residuals, so the confidence is approximate."
_FITTED_FLIPS = (
    "The residuals that are flipped come from a fitted model, so the confidence is approximate. In simulations with "
    "unequal spread, and six samples or fewer in the noisier group, the error rate was up to three times α."
)
_FOCUS_BEFORE = "The focus sets and their share of α were chosen before seeing the data, and not derived from them."
_VALID = "Each null p-value is valid, also far in its tail, and no gene was left out because of its result."
_CHOSEN_BEFORE = "The {} and α were chosen before seeing the results. Selections need not be."


def from_local_test(
    names: pd.Index, p: Floats, settings: Settings, absent: int, facts: Facts, effects: Effects | None = None
) -> Bounds:
    test, order = LOCAL_TESTS[settings.method.name], ascending(p)
    assumptions = [test.dependence, _VALID, _CHOSEN_BEFORE.format("test, method"), *facts.assumptions]
    facts = replace(facts, method=test.name, assumptions=assumptions)
    return Bounds(names, order, test.closure(p[order], absent), settings.alpha, facts, effects)


def from_observation(observation: Observation, settings: Settings) -> Bounds:
    """The same for genes, with what is known of how they were tested."""
    facts = observation.facts_for_bounds()
    facts = replace(facts, warnings=[*facts.warnings, *LOCAL_TESTS[settings.method.name].gene_warnings])
    return from_local_test(observation.genes, observation.p, settings, facts.absent, facts, observation.effects)


def from_permuted(
    names: pd.Index,
    p: Floats,
    permuted: Permuted,
    settings: Settings,
    facts: Facts,
    seed: int | None,
    threads: int,
    effects: Effects | None = None,
) -> Bounds:
    method, order = TEMPLATES[settings.template], ascending(p)
    calibrator = method.calibrator(settings, len(p))
    flipped = facts.design and facts.design.flipped
    approximate = [_FITTED_FLIPS if flipped else _FREEDMAN_LANE] if facts.approximate else []
    null = _FLIPS.format(flipped) if flipped else EXCHANGEABLE
    assumptions = [null, _CHOSEN_BEFORE.format("statistic, template"), *method.assumptions, *approximate]
    curve = calibrator.closure(p[order], order, permuted, threads)
    closure: Closure = curve
    if permuted.focus is not None and settings.focus_share is not None:
        pivots, family = (
            np.sort(permuted.read(calibrator.width, calibrator.width + 1)[0]),
            permuted.focus.renumbered(np.argsort(order)),
        )
        closure = Focused(curve, family, pivots, settings.focus_share, permuted.exhaustive, permuted.smallest_alpha)
        assumptions.append(_FOCUS_BEFORE)
    facts = replace(
        facts,
        method=PERMUTATION,
        assumptions=[*assumptions, *facts.assumptions],
        warnings=[*facts.warnings, *approximate],
        calibration=Calibration(
            method.name,
            permuted.count,
            calibrator.max_rank,
            calibrator.shift,
            settings.step_down,
            permuted.exhaustive,
            seed,
            permuted.focus.collections if permuted.focus else {},
            settings.focus_share,
        ),
    )
    return Bounds(names, order, closure, settings.alpha, facts, effects)
