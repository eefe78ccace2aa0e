"""Checks that the normalisation of read counts has made the libraries comparable.

Where it has not, genes that do not change get an effect of the tested variable, and the bounds count them as
discoveries, or *certify* them. Relabelling cannot allow for that, since the false effect goes with the observed labels
as a true one does.

The `Evidence` holds some of the genes. Its `null_residuals` are genes × samples: what is left once blocks and
covariates are fitted, in units of each gene's residual standard deviation under the whole model, which is never 0.
"""

import math

import numpy as np
import pandas as pd

from marasca.arrays import Floats
from marasca.design.model import Model
from marasca.diagnostics.evidence import TIE_TOLERANCE, Evidence, Finding, classes_of, compare_classes
from marasca.options import DEFAULTS

_DEFAULT_MIN_COUNT = DEFAULTS.in_effect("min_count")

# Depth is reported if it differs this many times between groups, and by more than chance. That leaves a margin: the
# errors in docs/explanation/validity.md come from differences of tenfold and more.
_LEAST_DEPTH_FOLD = 3.0
_DEPTH_SIGNIFICANCE = 0.01

# A `min_count` is high enough at this share of the one that is needed. Another `min_count` keeps other genes, which
# moves the libraries' sizes a little, and the warning must not come back when its advice was taken.
_ENOUGH_OF_NEEDED_MIN_COUNT = 0.7
_ADVICE_ROUNDED_UP_TO = 10  # So that the advised `min_count` is a round number.

# In standard errors: how far from zero the bulk of the genes must lie, which is several times what chance gives to the
# peak of some hundreds of independent genes.
_LEAST_SHIFT = 0.25

# In standard errors: how far from the bulk a gene has clearly changed. Of normal statistics 0.3% lie further out.
_CLEAR_CHANGE = 3.0

# The clear changes in one direction must outnumber those in the other by both of these shares. The first guards against
# a handful of genes, and the second against a slight imbalance among many changes.
_LEAST_SURPLUS_OF_ALL_GENES = 0.03
_LEAST_SURPLUS_OF_CHANGED_GENES = 0.4

# It can be lenient, since it only confirms a shift and a surplus that were already found.
_LEANING_SIGNIFICANCE = 0.05

# A variable has a term for each level but the first. Each one looked at costs time, and may give a false alarm.
_MOST_TERMS = 8

# The search for the peak takes a fixed number of steps, since it starts nearby and need only be rough.
_PEAK_STEPS = 20
_LEAST_WEIGHT = 1e-300  # Keeps the weights from all being zero where no gene is near.


def uneven_depth(model: Model, libraries: Floats, min_count: float | None) -> Finding | None:
    """Warn if sequencing depth goes with the tested variable, and the filter lets in genes with few reads.

    The logarithm of a low count is biased, and more so in a shallow library. So where one group is shallower, genes
    with few reads seem to change. The log depths are adjusted for the blocks and covariates as a gene is, and compared
    between the groups, or between the thirds of a numeric variable.

    Args:
        libraries: Each sample's total reads, with a subject's repeats summed. Where an interaction compares
            differences within subjects, the same differences are taken of the log depths.
        min_count: The reads that the expression filter asks for, at the median library's depth. None is the default.
    """
    log_depths = np.log(libraries)
    if model.rows.differences:
        test, reference = model.rows.differences
        log_depths = log_depths[test] - log_depths[reference]
    adjusted = np.empty((1, len(log_depths)))
    model.fit_null(log_depths[None], np.arange(len(log_depths)), residuals=adjusted)

    classes = classes_of(model)
    means, p = compare_classes(adjusted[0], classes.codes)
    fold = np.exp(np.nanmax(means) - np.nanmin(means))
    if fold < _LEAST_DEPTH_FOLD or p > _DEPTH_SIGNIFICANCE:
        return None

    # `min_count` is in reads of the median library. This one asks for the default number in the smallest library.
    needed = _DEFAULT_MIN_COUNT * np.median(libraries) / libraries.min()
    in_effect = _DEFAULT_MIN_COUNT if min_count is None else min_count
    if in_effect >= _ENOUGH_OF_NEEDED_MIN_COUNT * needed:
        return None

    advised = _ADVICE_ROUNDED_UP_TO * math.ceil(needed / _ADVICE_ROUNDED_UP_TO)
    shallowest = classes.names[np.nanargmin(means)]
    deepest = classes.names[np.nanargmax(means)]
    contrast = model.contrast
    if model.rows.differences:
        reference_name, test_name = contrast.group_names
        difference = (
            f"the interaction: the ratio of a subject's depth at {test_name!r} to that at "
            f"{reference_name!r} is {fold:.1f} times lower"
        )
    else:
        difference = f"{model.variable_in_words}: libraries are {fold:.1f} times shallower"
    message = (
        f"Sequencing depth goes with {difference} in {shallowest} than in {deepest}. Genes with few reads then seem to "
        f"change, so the bounds can be too high. Write `expression: {{min_count: {advised}}}`, which asks for "
        f"{_DEFAULT_MIN_COUNT:g} reads at the depth of the smallest library."
    )
    return Finding(message)


def leaning_changes(evidence: Evidence, table: pd.DataFrame) -> Finding | None:
    """Warn if the genes that change mostly go one way, and have biased the TMM normalisation.

    Such changes pull TMM along, so that the unchanged genes seem to move the other way, and can be certified. That
    shows in the genes' t statistics: their bulk lies to one side of zero, and most clear changes lie on its other side.

    Args:
        table: The contrast's tests of all genes. Where it holds t statistics, they are judged and quoted. For an F test
            or one on ranks, t statistics are computed for the genes of the evidence.
    """
    terms = evidence.model.tested
    table_has_t = len(terms) == 1 and table["df"].notna().any()
    for term in terms[:_MOST_TERMS]:
        # The term has unit length, and the residuals are in standard deviations.
        t = table["statistic"].to_numpy() if table_has_t else evidence.null_residuals @ term
        t = np.sort(t[np.isfinite(t)])
        if not len(t):
            continue
        peak = _peak(t)
        shift = round(peak, 1)  # As it is quoted.
        share_up = float((t > shift + _CLEAR_CHANGE).mean())
        share_down = float((t < shift - _CLEAR_CHANGE).mean())

        surplus_against_shift = (share_down - share_up) * np.sign(shift)
        least_surplus = max(_LEAST_SURPLUS_OF_ALL_GENES, _LEAST_SURPLUS_OF_CHANGED_GENES * (share_up + share_down))
        if abs(peak) < _LEAST_SHIFT or surplus_against_shift < least_surplus:
            continue
        if not _is_stronger_than_shuffled(evidence, term):
            continue

        contrast = evidence.model.contrast
        if table_has_t and contrast.interaction is None and contrast.event is None:  # These say nothing of going up.
            side = "above" if shift > 0 else "below"
            seen = (
                f"about {share_up:.0%} of the genes clearly go up and {share_down:.0%} down (a statistic above "
                f"{shift + _CLEAR_CHANGE:.1f}, or below {shift - _CLEAR_CHANGE:.1f}), while the bulk lies "
                f"{abs(shift):.1f} standard errors {side} zero"
            )
        else:
            seen = f"the bulk of the genes lies {abs(shift):.1f} standard errors from zero, against the clear changes"
        message = (
            f"The changes lean one way: {seen}. That biases the TMM normalisation, so unchanged genes seem to move the "
            "other way, and the bounds can be too high. Name genes that do not change, or spike-ins, as "
            "`control_genes: [...]`, or give a column of the sample sheet as `size_factors: <column>`."
        )
        return Finding(message)
    return None


def _peak(t: Floats) -> float:
    """Find where the genes' t statistics lie thickest.

    This is mean shift: from the median, move again and again to the mean under a standard normal kernel.
    """
    peak = float(np.median(t))
    for _ in range(_PEAK_STEPS):
        weights = np.exp(-0.5 * (t - peak) ** 2) + _LEAST_WEIGHT
        peak = float(weights @ t / weights.sum())
    return peak


def _is_stronger_than_shuffled(evidence: Evidence, term: Floats) -> bool:
    """Tell whether the genes follow a term of the tested variable more strongly than they follow shuffles of it.

    Hidden factors that genes share can skew the t statistics too, but do so under any labels. Strength is the mean
    fourth power of the genes' correlations with the term, which stresses the clear changes. A shuffle that ties with
    the observed order does not count against it, since in a small study many do.
    """
    lengths = np.sqrt((evidence.null_residuals**2).sum(axis=1))
    unit_genes = evidence.null_residuals / lengths[:, None]
    correlations = unit_genes @ evidence.shuffled(term).T  # Genes × orders, the observed order first.
    strengths = (np.square(correlations) ** 2).mean(axis=0)
    share_stronger = (strengths > strengths[0] * (1 + TIE_TOLERANCE)).mean()
    return bool(share_stronger < _LEANING_SIGNIFICANCE)
