"""Refusing a design that is too small to permute, with the lines of configuration that serve it instead.

A *relabelling* is one permutation or set of signs. A design with N of them that count cannot give an α below 1/N: that
α is out of *reach*. Rotations have no such limit, and a *local test*, such as Simes', relabels nothing. *Focus sets*
are gene sets that were named beforehand. They take a share of α, so each share must be within reach.
"""

import numpy as np

from marasca.bounds import ties
from marasca.bounds.templates import ShiftedTemplate
from marasca.design.model import Model
from marasca.design.resampling.rotations import Rotations
from marasca.design.resampling.scheme import FiniteResampling, Resampling, Structure, distinct_within
from marasca.errors import DesignInputError
from marasca.methods.local_tests import SIMES
from marasca.options import AppliesTo, Options, names_of_options
from marasca.statistics.catalogue import FOR_FEW_SAMPLES
from marasca.statistics.gene_test import SIDES
from marasca.statistics.prepared import Fallback, Prepared


def fallback_for(structure: Structure, *, has_gaps: bool) -> Fallback | None:
    """Choose what would serve a design if it proves too small to permute. `has_gaps` says that values are missing.

    Nothing does if subjects have several rows and the variable changes within none, since both rotations and a
    parametric test would count those rows as independent.
    """
    if not has_gaps and Rotations.obstacle(structure) is None:
        return "rotations"
    has_repeats = np.bincount(structure.units).max() > 1
    changes_within_a_unit = distinct_within(structure.units, structure.codes).max() > 1
    if has_repeats and not changes_within_a_unit:
        return None
    return "local test"


def least_alpha_of(resampling: Resampling, side: int) -> float:
    """Give the smallest α that a design's relabellings can reach, however many are drawn. `side` is 0 if two-sided.

    It is the share of the arrangements that give the observed p-values whatever the data. *Arrangements* are the
    relabellings that differ in the tested variable. Swapping two groups of equal size leaves two-sided p-values as they
    are. A one-sided test has no such mirror image.
    """
    tied_with_observed = 1 if side else resampling.mirrors
    return tied_with_observed / resampling.arrangements


def is_within_reach(model: Model, options: Options) -> bool:
    """Tell whether a model has enough relabellings for the options' α, in each of its ways of resampling."""
    models = [model] if model.companion is None else [model, model.companion]
    least_alphas = [least_alpha_of(each.resampling, SIDES[options.alternative]) for each in models]
    return bool(ties.reaches(_smallest_share(options), max(*least_alphas, 1 / options.permutations)))


def _smallest_share(options: Options) -> float:
    """Give α, or with focus sets the smaller of its two shares."""
    share = options.share_for_focus
    return options.alpha if share is None else min(share, options.share_for_curve) * options.alpha


def require_enough_samples(prepared: Prepared, options: Options, least_alpha: float) -> None:
    """Raise a `DesignInputError` if α, or with focus sets its smaller share, is below the design's `least_alpha`."""
    share = options.share_for_focus
    needed = _smallest_share(options)
    if ties.reaches(needed, least_alpha):
        return

    assert isinstance(prepared.resampling, FiniteResampling)  # Any other reaches every α.
    assert prepared.facts.design is not None
    shortage = prepared.resampling.scarcity(prepared.facts.design)
    best = f"the best confidence within reach is {_confidence(least_alpha)}"
    if share is not None and ties.reaches(options.alpha, least_alpha):
        cause = (
            f"{shortage} with `focus`: {best}. {ties.describe_split(options.alpha, share)} That takes "
            f"{_confidence(needed)}. You can leave `focus` out, or change the method."
        )
    else:
        cause = f"{shortage}: {best}, and alpha {options.alpha:g} asks for {_confidence(options.alpha)}."
    raise DesignInputError(f"{cause} {_remedy(prepared, options)}")


def _confidence(alpha: float) -> str:
    """Write 1 − α as a percentage, with α taken to three significant digits.

    >>> _confidence(1 / 8), _confidence(2 / 252)
    ('87.5%', '99.206%')
    """
    rounded_alpha = float(f"{alpha:.3g}")
    return f"{100 * (1 - rounded_alpha):.12g}%"


def _remedy(prepared: Prepared, options: Options) -> str:
    """Say what serves the design, with the lines of configuration to write."""
    if prepared.fallback is None:
        return "Only more subjects mend that."

    to_remove = []
    if prepared.fallback == "rotations":
        opening = "Rotations serve so small a study"
        settings = [f"resampling: {Rotations.name}", f"statistic: {FOR_FEW_SAMPLES}"]
        ranks = min(options.max_rank or len(prepared.genes), len(prepared.genes))
        if ranks > options.in_effect("shift"):  # Otherwise this template could certify nothing.
            settings.append(f"template: {ShiftedTemplate.name}")
    else:
        opening = "Simes' test serves so small a study"
        settings = [f"method: {SIMES.name}", f"statistic: {FOR_FEW_SAMPLES}"]
        to_remove = [name for name in names_of_options(applies_to=AppliesTo.PERMUTED) if options.is_set(name)]
    design = prepared.facts.design
    if design is not None and design.normalisation:  # The values are counts, whose variance follows their mean.
        settings.append("trend: true")

    advice = f"{opening}, with approximate confidence: write {quoted(settings)} in the contrast"
    if to_remove:
        advice += f", and remove {quoted(to_remove)}"
    return f"{advice}."


def quoted(lines: list[str]) -> str:
    """List pieces of configuration in a sentence.

    >>> quoted(["a"]), quoted(["a", "b", "c"])
    ('`a`', '`a`, `b` and `c`')
    """
    *others, last = [f"`{line}`" for line in lines]
    return f"{', '.join(others)} and {last}" if others else last
