"""From what was kept of each relabelling to `Bounds`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from marasca.arrays import Floats, Integers
from marasca.bounds.bounds import Bounds, ascending
from marasca.bounds.closures.base import Closure
from marasca.bounds.closures.curves import Curves, Pivots, extended, monte_carlo_counts, total
from marasca.bounds.templates import Template, fixed_template
from marasca.bounds.ties import allowed
from marasca.methods import meinshausen
from marasca.methods.settings import Settings
from marasca.methods.step_down import step_down

# `at` serves these levels for the template that needs the whole matrix for each.
_USUAL_LEVELS = (0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.25, 0.5)

EXCHANGEABLE = (
    "A gene is null when its distribution does not depend on the tested variable. The null genes are jointly "
    "exchangeable under the design's relabellings. Any dependence between genes is allowed."
)
_CHOSEN_BEFORE = "The statistic, template and level were chosen before seeing the results. Selections need not be."
_DATA_SHAPED = (
    "The meinshausen template takes its shape from the data. It is exact when no gene is differential, and otherwise "
    "supported by simulation only."
)
_APPROXIMATE = "Covariates are handled by Freedman–Lane permutation of residuals, so the confidence is approximate."


@dataclass(frozen=True)
class Permuted:
    """The outcome of permuting.

    Attributes:
        read: Gives the pivots as its one rank, or for `meinshausen` the sorted p-values.
        pivots_without: Permutes again without the genes at these positions.
    """

    names: pd.Index
    observed: Floats
    count: int
    exhaustive: bool
    read: meinshausen.RankReader
    pivots_without: Callable[[Integers], Floats]


def _single_step(p: Floats, pivots: Floats, template: Template, permuted: Permuted) -> Pivots:
    return Pivots(p, pivots, template.name, template.max_rank, template.shift, permuted.exhaustive)


def _stepped_down(p: Floats, order: Integers, template: Template, permuted: Permuted, alpha: float) -> Curves:
    @cache
    def pivots_without(leading: int) -> Floats:
        return np.sort(permuted.pivots_without(order[:leading]) if leading else permuted.read(0, 1)[0])

    levels, curves, facts = list(dict.fromkeys([alpha, 0.5])), [], []
    for level in levels:
        pivots = step_down(p, template, allowed(level, permuted.count), pivots_without)
        last_round = _single_step(p, pivots, template, permuted)
        curves.append(last_round.critical_values(level)[: template.max_rank])
        facts.append(last_round.figures(level))
    return Curves(p, np.array(curves), list(levels), facts, "step-down")


def _data_shaped(p: Floats, permuted: Permuted, settings: Settings, threads: int) -> Curves:
    count = permuted.count
    levels = [level for level in dict.fromkeys([settings.alpha, *_USUAL_LEVELS]) if allowed(level, count)]
    counts = [(allowed(level, count), *monte_carlo_counts(level, count)) for level in levels]
    curves, depths = meinshausen.curves(permuted.read, settings.ranks(len(p))[0], count, np.ravel(counts), threads)
    facts = []
    for place, level in enumerate(levels):
        ends = curves[[3 * place] * 2] if permuted.exhaustive else curves[3 * place + 1 : 3 * place + 3]
        warnings = meinshausen.warnings(depths, level, permuted.exhaustive)
        totals = [total(p, extended(curve, len(p))) for curve in ends]
        facts.append({"lambda": None, "monte_carlo_range": totals, "warnings": warnings})
    return Curves(p, curves[::3].copy(), list(levels), facts, "the meinshausen template")


def bounds_from(permuted: Permuted, settings: Settings, facts: Mapping[str, Any], threads: int) -> Bounds:
    order = ascending(permuted.observed)
    p, template = permuted.observed[order], fixed_template(settings, len(order))
    closure: Closure
    if template is None:
        closure = _data_shaped(p, permuted, settings, threads)
    elif settings.step_down:
        closure = _stepped_down(p, order, template, permuted, settings.alpha)
    else:
        closure = _single_step(p, np.sort(permuted.read(0, 1)[0]), template, permuted)

    approximate = [_APPROXIMATE] if facts.get("approximate") else []
    assumptions = [EXCHANGEABLE, _CHOSEN_BEFORE, *([] if template else [_DATA_SHAPED])]
    max_rank, shift = settings.ranks(len(p))
    details = {
        "seed": None,
        **facts,
        "method": "permutation",
        "template": settings.template,
        "max_rank": max_rank,
        "shift": shift if settings.template == "shifted" else None,
        "step_down": settings.step_down,
        "relabellings": permuted.count,
        "exhaustive": permuted.exhaustive,
        "assumptions": [*assumptions, *approximate, *facts.get("assumptions", [])],
        "warnings": [*facts.get("warnings", []), *approximate],
    }
    return Bounds(permuted.names, order, closure, settings.alpha, details)
