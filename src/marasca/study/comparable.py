"""Checking, before anything is permuted, that the two contrasts of a comparison can serve it.

An *observation* has each gene's own test for one contrast. A comparison takes each contrast's *curve* of critical
values at half of its own α, and at half of the α = ½ of the estimates.
"""

import math
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import replace

from marasca import analysis
from marasca.bounds.bounds import basis_of
from marasca.bounds.closures.conjunction import explaining_share
from marasca.bounds.joint import check_overlap, curve_of
from marasca.bounds.ties import ALPHA_ROUNDING, ESTIMATE_ALPHA
from marasca.errors import UnavailableError, WarningText, prefixed_errors
from marasca.methods.registry import template_of
from marasca.options import Options
from marasca.report.comparison.patterns import Sizes
from marasca.statistics.prepared import Observation
from marasca.study.config.schema import Config


def require_comparable(config: Config, name: str, observations: Mapping[str, Observation]) -> list[WarningText]:
    """Refuse a comparison that its contrasts cannot serve, and give any warning on how few genes they share.

    `observations` has those of its two contrasts, by name.
    """
    sizes = Sizes(config.comparison_min_effect(name), config.comparisons[name].max_effect)
    for contrast, observation in observations.items():
        with prefixed_errors(f"{contrast}: "):
            for claim in sizes.claims_served(observation.facts).values():
                claim.p_values(observation.p, observation.effects, observation.facts)
        _require_curve(contrast, observation, config.contrasts[contrast].options(), config.comparison_alpha(name))
    return check_overlap({contrast: observation.genes for contrast, observation in observations.items()})


def _require_curve(contrast: str, observation: Observation, options: Options, alpha: float) -> None:
    """Refuse a contrast that will have no curve at half of the comparison's α, or none for its estimates."""
    if not options.permutes:
        curve_of(contrast, basis_of(analysis.calibrate(observation, options)))
        return

    with explaining_share(contrast, alpha, part_count=2):
        analysis.plan(observation, replace(options, alpha=alpha / 2, focus=None, focus_share=None))
        held = template_of(options).curve_alphas(options)
        if held is None:
            return
        for needed in (alpha / 2, ESTIMATE_ALPHA / 2):
            if not any(math.isclose(needed, each, rel_tol=ALPHA_ROUNDING) for each in held):
                raise UnavailableError(
                    "Its bounds can be computed for a few values of alpha only. Use a template of fixed shape, such as "
                    "the default, and leave `step_down` out."
                )


def naming_comparison(source: str, comparison: str) -> AbstractContextManager[None]:
    """Put the comparison's place in the configuration before the message of any `InputError` from the block."""
    return prefixed_errors(f"{source}, comparisons.{comparison}: ")
