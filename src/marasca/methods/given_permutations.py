"""Calibrating on p-values that the user has permuted: an array of relabellings × genes, with the observed in row 0.

Both functions take that array as `p`, the genes' `names`, and the `warnings` so far, which the result carries. They
give `Bounds`: lower confidence bounds on the number of truly differential genes in any set. To *calibrate* is to choose
a curve of critical values, from the family that `options.template` names, that at most a share α of the rows fall
below.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from marasca.arrays import Floats, Integers
from marasca.bounds.bounds import Bounds
from marasca.bounds.genesets.family import Family, grades_of
from marasca.design.resampling import resampling_of
from marasca.errors import OptionInputError, WarningText
from marasca.facts import Calibration, Facts
from marasca.methods.enumeration import enumerate_closure, permutation_tests
from marasca.methods.method import Permuted
from marasca.methods.registry import template_of
from marasca.methods.to_bounds import Hypotheses, from_permuted
from marasca.options import Options
from marasca.threads import thread_count

_VALUES_PER_BLOCK = 2**20  # Sorting copies, so it is done for about 8 MB of relabellings at a time.


def by_shortcut(
    names: pd.Index,
    p: Floats,
    options: Options,
    collections: Mapping[str, Mapping[Any, Any]],
    warnings: list[WarningText],
) -> Bounds:
    """Calibrate one curve for all genes, and the sets of any focus `collections`, as is done for a matrix.

    This is the *shortcut*: a set is bounded by counting its p-values against that curve, and no subset is tested.
    `collections` has, by the name of their collection, the gene sets that were named beforehand to be calibrated
    themselves. It may be empty.
    """
    calibrator = template_of(options).calibrator(options, len(names))
    blocks = np.array_split(p, min(math.ceil(p.size / _VALUES_PER_BLOCK), len(p)))

    def kept_without(left_out: Integers) -> Floats:
        """Sum up each row of `p` as the template's method does, without some columns. Give numbers × relabellings."""
        kept_by_block = []
        for block in blocks:
            ascending = np.sort(np.delete(block, left_out, axis=1), axis=1)
            kept_by_block.append(calibrator.keep_sorted(ascending[:, : calibrator.max_rank]))
        return np.concatenate(kept_by_block).T

    kept = kept_without(np.arange(0))
    family = None
    if collections:
        family, focus_warnings = Family.of(names, collections)
        warnings = [*warnings, *focus_warnings]
        focus_pivots = np.concatenate([family.pivots(grades_of(block)) for block in blocks])
        kept = np.vstack([kept, focus_pivots])

    permuted = Permuted(
        count=len(p),
        read=lambda first, last: kept[first:last],
        pivots_without=lambda left_out: kept_without(left_out)[0],
        focus=family,
    )
    return from_permuted(Hypotheses(names, p[0], Facts(warnings=warnings)), permuted, options, thread_count(None))


def by_full_closure(names: pd.Index, p: Floats, options: Options, warnings: list[WarningText]) -> Bounds:
    """Calibrate each intersection of the genes on its own columns.

    This is closed testing in full. An *intersection* is the hypothesis that all genes of a subset are null. The options
    `focus` and `step_down` are refused.
    """
    calibrator = template_of(options).calibrator(options, len(names))
    if options.focus:
        message = "`full_closure` calibrates every set on its own already. Leave `focus` out."
        raise OptionInputError(message, "focus", "full_closure")
    if options.step_down:
        message = "`full_closure` already holds all that `step_down` gains. Leave `step_down` out."
        raise OptionInputError(message, "step_down", "full_closure")

    facts = Facts(
        method="permutation, full closure",
        assumptions=[resampling_of(None).assumption(None)],
        warnings=warnings,
        calibration=Calibration(options.template, len(p), calibrator.max_rank, calibrator.shift),
    )
    # Intersections are tested as they are needed, by when the user may have changed the array.
    tests = permutation_tests(p.copy(), calibrator)
    return enumerate_closure(names, tests, options.alpha, facts, p[0])
