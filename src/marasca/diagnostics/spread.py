"""Checks of the samples' spread: whether it differs between groups, along a numeric variable, or with a covariate.

*Spread* is the size of the residuals, taken over many genes. Permutation trades samples between the groups, and a
pooled variance serves them all, so both presume that the spread is the same throughout. *Flips* relabel by changing the
signs of residuals. They leave each sample its own spread, but fail on skewed values, so the usual remedy is to do both.

The model's *rows* are its observations: samples, a subject's merged repeats, or an interaction's differences. A row's
*class* is its group, or its third of a numeric variable. The `Evidence` holds the residuals of some genes, as
genes × rows and in units of each gene's standard deviation. A row is *judged* if its residuals say enough about it,
which they do not if it is fitted almost exactly or is mostly missing.

A *bound* is a lower confidence bound on a set's number of truly differential genes. So many genes are then *certified*,
without saying which. Each check gives a `Finding`, which is a warning or a note for the user, or None if it has nothing
to report.
"""

import numpy as np

from marasca.arrays import Floats
from marasca.design.model import Model
from marasca.diagnostics.evidence import (
    NEGLIGIBLE_SQUARES,
    TIE_TOLERANCE,
    Evidence,
    Finding,
    classes_of,
    compare_classes,
)
from marasca.diagnostics.remedies import BOTH, FLIPS, Advise, Remedy, Setup, as_blocks

# Groups differ in spread if their standard deviations are in this ratio, and differ by more than chance. The ratio
# guards against slight differences, which are significant in a large study, and the test against the luck of a small.
_LEAST_SPREAD_RATIO = 1.2
_SPREAD_SIGNIFICANCE = 0.01

# Groups of three give that test too few degrees of freedom. But real samples of one kind hardly ever reach this ratio,
# so from here on a lenient level is enough.
_GLARING_SPREAD_RATIO = 1.9
_GLARING_SIGNIFICANCE = 0.05
_FEWEST_ROWS_FOR_GLARING = 3

# A group is lopsidedly small if the largest has at least this many times its samples.
_LOPSIDED = 2

# Flips err too if such a group is the noisier one, and has no more samples than this. On the validity page they erred
# 0.09 to 0.16 with 3+12, 6+18 and 6+24 samples, but not significantly above α = 0.05 with 8+16.
_MOST_SAMPLES_WHERE_FLIPS_ERR = 6

# Welch's test is weak if such a group has no more samples than this. With 7 degrees of freedom, a two-sided p-value of
# 0.0001 takes t = 7.9, where 4.5 would do with 30.
_MOST_SAMPLES_WHERE_WELCH_IS_WEAK = 8

# A covariate is unbalanced if a row of one level weighs this many times as much on the effect as a row of another.
# Where the weights are about equal, a pooled variance is right on average however the levels differ in spread.
_LEAST_WEIGHT_RATIO = 1.5

# The error that this causes in the variance of an effect must be significant, which is possible even among the fewest
# shuffles, 100. It must also be clearly above that of a typical shuffle, and a large enough share to matter.
_IMBALANCE_SIGNIFICANCE = 0.02
_LEAST_ERROR_OVER_CHANCE = 1.2
_LEAST_ERROR = 0.1

# The rows that weigh most on a slope are noisier if the slope's variance is this many times what one spread for all
# would give, and few shuffles of the weights give as much. Real samples differ enough in spread to need both.
_LEAST_SLOPE_INFLATION = 1.25
_SLOPE_SIGNIFICANCE = 0.07  # Just above 1/15, the chance that the top dose has the noisiest two of six samples.


def unequal_spread(evidence: Evidence, setup: Setup, advise: Advise) -> Finding | None:
    """Warn if the groups, or the thirds of a numeric variable, differ in spread.

    Their samples are then not exchangeable, so genes whose means are equal can be certified. Each row's variance is
    averaged over the genes, and an F test compares the logarithms of these. Its units are the rows and not the genes,
    since genes are correlated. Where flips are in use, only what they do not mend is reported.
    """
    classes = classes_of(evidence.model)
    judged = evidence.judged
    log_variances, p = compare_classes(np.log(evidence.variances[judged]), classes.codes[judged])
    ratio = np.exp((np.nanmax(log_variances) - np.nanmin(log_variances)) / 2)  # Of standard deviations.
    if ratio < _LEAST_SPREAD_RATIO:
        return None

    # Either kind of residual can mislead alone, so both must show it. Under the whole model those of a small group
    # resemble each other, which makes the F test too ready. Without the tested variable they hold its effect.
    null_variances = evidence.mean_squares(evidence.null_residuals)[judged]
    null_p = compare_classes(np.log(null_variances + NEGLIGIBLE_SQUARES), classes.codes[judged]).p
    sizes = np.bincount(classes.codes)
    is_glaring = ratio >= _GLARING_SPREAD_RATIO and p <= _GLARING_SIGNIFICANCE
    is_glaring &= sizes[sizes > 0].min() >= _FEWEST_ROWS_FOR_GLARING
    if max(p, null_p) > _SPREAD_SIGNIFICANCE and not is_glaring:
        return None

    noisiest = np.nanargmax(log_variances)
    quietest = np.nanargmin(log_variances)
    is_lopsided = _LOPSIDED * sizes[noisiest] <= sizes.max()
    advice = _advice_on_spread(setup, advise, noisy_rows=sizes[noisiest] if is_lopsided else None)
    if advice is None:
        return None
    message = (
        f"The spread is unequal: a gene's standard deviation is typically {ratio:.1f} times as high in "
        f"{classes.names[noisiest]} as in {classes.names[quietest]}. Genes with equal means can then count as "
        f"differential. {advice}"
    )
    return Finding(message)


def noisy_ends(evidence: Evidence, setup: Setup, advise: Advise) -> Finding | None:
    """Warn if the rows that weigh most on the slope of a numeric variable are noisier than the rest.

    These are the rows with extreme values, such as the top dose. The slope then varies more than one variance for all
    rows implies. Where flips are in use, only what they do not mend is reported.
    """
    variances = np.where(evidence.judged, evidence.own_variances, 1)  # A row that cannot be judged counts as typical.
    inflations = evidence.shuffled(evidence.weights) @ variances / variances.sum()
    inflation = inflations[0]
    if inflation < _LEAST_SLOPE_INFLATION or _share_as_large(inflations) > _SLOPE_SIGNIFICANCE:
        return None

    # This is how many rows would make up the slope's variance, if each had an equal part in it.
    parts = evidence.weights * variances
    noisy_rows = round(parts.sum() ** 2 / (parts**2).sum())
    advice = _advice_on_spread(setup, advise, noisy_rows=noisy_rows)
    if advice is None:
        return None
    message = (
        f"The spread is unequal: the samples with extreme {evidence.model.values_in_words}, which weigh most on the "
        f"slope, are noisier than the rest. A slope's variance is typically {inflation:.1f} times what the test takes "
        f"it for, so genes without a trend can count as differential. {advice}"
    )
    return Finding(message)


def _advice_on_spread(setup: Setup, advise: Advise, *, noisy_rows: int | None) -> str | None:
    """Give the advice for unequal spread, with a caveat if the noisy rows are so few that flips err too.

    If flips are in use already, the result is the caveat alone, or None if there is no cause for it. `noisy_rows` is
    their number, if they weigh more on the effect than the others.
    """
    caveat = None
    if noisy_rows is not None and noisy_rows <= _MOST_SAMPLES_WHERE_FLIPS_ERR:
        caveat = (
            f"With only {noisy_rows} noisier samples, even sign flips give too high a bound more often than α allows, "
            "in simulations up to 3 times as often. Only more samples mend that."
        )
    if setup.is_flipped:
        return caveat

    advice = advise(BOTH, FLIPS)
    if advice is None:
        return "The study is too small for sign flips, which would allow for it, so no setting mends that."
    advice += ", which allows each sample its own spread."
    return advice if caveat is None else f"{advice} {caveat}"


def spread_by_gene(evidence: Evidence, advise: Advise) -> Finding | None:
    """Warn if groups of unequal size differ in spread gene by gene, though not on the whole, under a pooled variance.

    A gene that is noisier in the small group then gets too large a statistic. It does differ in distribution, but need
    not go up or down.
    """
    errors = errors_by_gene(evidence)
    if errors is None:
        return None
    unpooled = Remedy(mends=lambda setup: setup.unpooled)
    advice = advise(unpooled, BOTH, FLIPS) or "No setting mends that in so small a study"
    message = (
        "The groups differ in size, and in spread gene by gene. The test pools them, and so misjudges the variance of "
        f"a gene's effect by about {errors[0]:.0%}, where chance explains {np.median(errors):.0%}. Genes with equal "
        f"means can then count as differential, and as going up or down. {advice}."
    )
    return Finding(message)


def errors_by_gene(evidence: Evidence) -> Floats | None:
    """Give the errors of pooling the groups' variances, observed and then by chance, or None if they do not matter."""
    model = evidence.model
    weights = np.bincount(model.codes, evidence.weights) / np.bincount(model.codes)
    if weights.max() < _LEAST_WEIGHT_RATIO * weights.min():
        return None
    weights = weights[model.codes]
    errors = _errors_of_pooling(evidence, _squared_residuals(evidence), weights)

    # A group's residuals sum to zero, so its variance is less certain than that of as many shuffled rows.
    errors[0] *= np.sqrt(np.average(evidence.variance_left, weights=(weights - 1) ** 2))
    if not _errors_matter(errors):
        return None
    # The residuals without the variable have no such flaw, but hold its effect. As above, both kinds must show it.
    null_squares = evidence.null_residuals**2
    null_errors = _errors_of_pooling(evidence, null_squares / null_squares.mean(axis=1, keepdims=True), weights)
    return errors if _share_as_large(null_errors) <= _IMBALANCE_SIGNIFICANCE else None


def unbalanced_covariate(evidence: Evidence, advise: Advise) -> Finding | None:
    """Warn if the levels of a categorical covariate differ both in their mix of the tested variable and in spread.

    A level that holds a good mix weighs more on a gene's effect than one that holds mostly one group. If it is also
    noisier or quieter, the variance that is pooled over the levels is wrong for the effect. So are relabellings, which
    trade residuals between the levels, and null genes can be certified. The error in that variance is compared with
    the errors that shuffled weights give.

    Only the first such covariate is reported.
    """
    model = evidence.model
    for name, levels in model.factors.items():
        level_weights = np.bincount(levels, evidence.weights) / np.bincount(levels)
        if level_weights.max() < _LEAST_WEIGHT_RATIO * level_weights.min():
            continue

        errors = _errors_of_pooling(evidence, _squared_residuals(evidence), level_weights[levels])
        if _errors_matter(errors):
            advice = advise(BOTH, FLIPS, as_blocks(model.contrast, name)) or "No setting mends that in so small a study"
            message = (
                f"The covariate {name!r} is unbalanced: its levels differ in their mix of {model.variable_in_words}, "
                "and in their genes' spread. The test pools them, and so misjudges the variance of a gene's effect by "
                f"about {errors[0]:.0%}, where chance explains {np.median(errors):.0%}. The bounds can then be too "
                f"high. {advice}."
            )
            return Finding(message)
    return None


def _errors_matter(errors: Floats) -> bool:
    """Tell whether the first of some errors of pooling is large, and clearly beyond the others, which are by chance."""
    is_large = errors[0] > max(_LEAST_ERROR_OVER_CHANCE * np.median(errors), _LEAST_ERROR)
    return bool(is_large and _share_as_large(errors) <= _IMBALANCE_SIGNIFICANCE)


def _share_as_large(measures: Floats) -> float:
    """Give the p-value of a measure that is followed by its values under shuffles: the share of all that reach it."""
    return float((measures >= measures[0] * (1 - TIE_TOLERANCE)).mean())


def _squared_residuals(evidence: Evidence) -> Floats:
    """Give genes × rows of squared residuals, which average about 1. A row that cannot be judged counts as typical."""
    return np.where(evidence.judged, evidence.corrected_for_leverage(evidence.residuals**2), 1)


def _errors_of_pooling(evidence: Evidence, squares: Floats, weights: Floats) -> Floats:
    """Measure by what share a pooled variance misjudges that of a typical gene's effect, given each row's weight on it.

    A gene's error is the weighted mean of its `squares` of residuals, minus their plain mean, which is about 1. It can
    have either sign, so the root mean square over the genes is taken.

    Returns:
        The error under the weights as they are, and then under each of 99 to 199 shuffles of them within the blocks.
    """
    excess_weights = evidence.shuffled(weights / weights.mean() - 1)
    errors = squares @ excess_weights.T / len(weights)  # Genes × orders.
    return np.sqrt((errors**2).mean(axis=0))


def small_group_under_welch(model: Model) -> Finding | None:
    """Note that Student's test may certify more than Welch's, if one of the two groups is small and the other is not.

    Welch's test estimates the small group's variance from that group alone, which leaves it few degrees of freedom.
    The bounds hold, but are lower than they need be if the groups are alike in spread.

    The caller ensures that the model compares exactly two groups.
    """
    small, large = sorted(model.groups.values())
    if small > _MOST_SAMPLES_WHERE_WELCH_IS_WEAK or large < _LOPSIDED * small:
        return None
    message = (
        f"With groups of {large:,} and {small}, Welch's test has as few as {small - 1} degrees of freedom, and is "
        f"weak. Student's has {model.df:,}. If the groups are alike in spread, `statistic: student` can give bounds "
        "that are several times as high. Choose before you see the bounds."
    )
    return Finding(message, kind=None)
