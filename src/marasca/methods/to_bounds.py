"""The last step of both families of methods: from observed p-values to `Bounds`, with the facts of how.

`Bounds` gives a lower confidence bound on the number of truly differential genes in any set. Its *closure* is the
object that computes these, and its *facts* are the typed record of how the analysis was made. A *local test*, such as
Simes', trusts the p-values. A permutation method calibrates a *template*, a family of curves of critical values, on
*relabellings*: permutations or sets of signs. *Focus sets* are gene sets that were named beforehand, and are calibrated
themselves with a share of α.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from marasca.arrays import Floats
from marasca.bounds.basis import Basis, ascending
from marasca.bounds.bounds import Bounds
from marasca.bounds.claims import Effects
from marasca.bounds.closures.closure import Closure
from marasca.bounds.closures.focused import Focused
from marasca.bounds.roster import NO_ROSTER, Roster
from marasca.bounds.ties import describe_split
from marasca.design.resampling import resampling_of
from marasca.errors import ApproximationWarning, WarningText, prefixed_errors
from marasca.facts import Calibration, Facts
from marasca.methods.local_tests import LocalTest
from marasca.methods.method import Permuted
from marasca.methods.registry import template_of
from marasca.options import PERMUTATION, Options
from marasca.statistics.measured_errors import error_of_rotations, has_lopsided_groups, local_test_caveat

_FOCUS_BEFORE = (
    "The gene sets in focus, and their share of α, must have been chosen before seeing the data, and not derived from "
    "them."
)
_VALID = (
    "The p-values are taken on trust, even the very smallest. It is also assumed that no gene was left out because of "
    "its result."
)
_PERMUTE_INSTEAD = " With groups so unequal, prefer permutation if there are enough samples for it."
_CHOSEN_BEFORE = (
    "The settings ({} and α) must have been chosen before seeing the results. Genes may be picked afterwards."
)


@dataclass(frozen=True)
class Hypotheses:
    """What is to be bounded: the genes' `names`, with their observed p-values and `effects` in the same order.

    `facts` holds what is known so far, to which the method adds. `effects` is None where no test estimated any.
    The `roster` has the dropped genes and the samples, where these are known.
    """

    names: pd.Index
    p: Floats
    facts: Facts
    effects: Effects | None = None
    roster: Roster = NO_ROSTER


def from_local_test(hypotheses: Hypotheses, test: LocalTest, alpha: float, absent: int) -> Bounds:
    """Bound by closed testing with a local test, which judges a set from its p-values and an assumption on dependence.

    `absent` is the number of tested hypotheses that `hypotheses` does not list. Each counts as p = 1. If the
    p-values come from few samples, the facts get a warning that the confidence is approximate.
    """
    order = ascending(hypotheses.p)
    closure = test.closure(hypotheses.p[order], absent)
    assumptions = [test.dependence, _VALID, _CHOSEN_BEFORE.format("test, method"), *hypotheses.facts.assumptions]
    warnings = list(hypotheses.facts.warnings)
    caveat = local_test_caveat(hypotheses.facts)
    if caveat is not None:
        assumptions.append(caveat)
        design = hypotheses.facts.design
        advice = _PERMUTE_INSTEAD if design and has_lopsided_groups(design) else ""
        warnings.append(WarningText(ApproximationWarning, caveat + advice))
    facts = replace(hypotheses.facts, method=test.name, assumptions=assumptions, warnings=warnings)
    return Bounds(Basis(hypotheses.names, order, closure, alpha, facts, hypotheses.effects, hypotheses.roster))


def from_permuted(hypotheses: Hypotheses, permuted: Permuted, options: Options, threads: int) -> Bounds:
    """Calibrate the options' template, and any focus sets, on the relabellings, and give the bounds.

    `permuted` holds a few numbers of each relabelling, and `read(first, last)` gives a range of them for all. The first
    `calibrator.width` are for the template, whose calibrator turns them into a curve of critical values. With focus
    sets there is one more: the focus *pivot*, which is small if some set has unusually many small p-values.
    """
    order = ascending(hypotheses.p)
    calibrator = template_of(options).calibrator(options, len(order))
    curve_closure = calibrator.closure(hypotheses.p[order], order, permuted, threads)

    closure: Closure = curve_closure
    if permuted.focus is not None:
        assert options.share_for_focus is not None
        (focus_pivots,) = permuted.read(calibrator.width, calibrator.width + 1)
        rank_of_gene = np.argsort(order)  # A closure knows a gene by its place among the ascending p-values.
        closure = Focused(
            curve_closure,
            family=permuted.focus.renumbered(rank_of_gene),
            pivots=np.sort(focus_pivots),
            share=options.share_for_focus,
            exhaustive=permuted.exhaustive,
            smallest_alpha=permuted.smallest_alpha,
        )

    calibration = Calibration(
        template=options.template,
        relabellings=permuted.count,
        max_rank=calibrator.max_rank,
        shift=calibrator.shift,
        step_down=options.step_down,
        exhaustive=permuted.exhaustive,
        seed=permuted.seed,
        focus=permuted.focus.collections if permuted.focus else {},
        focus_share=options.share_for_focus,
    )
    facts = _with_calibration(hypotheses.facts, calibration, options)
    return Bounds(Basis(hypotheses.names, order, closure, options.alpha, facts, hypotheses.effects, hypotheses.roster))


def require_reach_of_each_share(options: Options, require_reach: Callable[[float], None]) -> None:
    """Refuse an α if there are too few relabellings for it or, where focus sets split it, for its smaller part.

    `require_reach(alpha)` raises if there are too few relabellings for that α. The error for a share is reworded to say
    how α was split between the focus sets and the curve.
    """
    require_reach(options.alpha)
    share = options.share_for_focus
    if share is not None:
        with prefixed_errors(f"{describe_split(options.alpha, share)} ", closing=" Or leave `focus` out."):
            require_reach(min(share, options.share_for_curve) * options.alpha)


def _with_calibration(facts: Facts, calibration: Calibration, options: Options) -> Facts:
    """Copy the facts with the calibration added, and put what it assumes before what the test of each gene assumes.

    If the relabellings give only approximate confidence for this design, a warning is added too.
    """
    resampling = resampling_of(facts.design)
    assumptions = [
        resampling.assumption(facts.design),
        _CHOSEN_BEFORE.format("statistic, template"),
        *template_of(options).assumptions,
    ]
    warnings = list(facts.warnings)
    if facts.approximate:
        approximation = resampling.approximation
        if facts.design is not None and facts.design.rotated:
            approximation += f" {error_of_rotations(facts.design, calibration.template)}"
        assumptions.append(approximation)
        warnings.append(WarningText(ApproximationWarning, approximation))
    if calibration.focus_share is not None:
        assumptions.append(_FOCUS_BEFORE)
    return replace(
        facts,
        method=PERMUTATION,
        assumptions=[*assumptions, *facts.assumptions],
        warnings=warnings,
        calibration=calibration,
    )
