"""Checks of the samples' spread: whether it differs between groups, between a covariate's levels, or in a few samples.

*Spread* is the size of the residuals, taken over many genes. Permutation trades samples between the groups, and a
pooled variance serves them all, so both presume that the spread is the same throughout. *Flips* relabel by changing the
signs of residuals. They leave each sample its own spread, and so are the usual remedy.

The model's *rows* are its observations: samples, a subject's merged repeats, or an interaction's differences. A row's
*class* is its group, or its third of a numeric variable. The `Evidence` holds the residuals of a few hundred genes, as
genes × rows and in units of each gene's standard deviation. A row is *judged* if its residuals say enough about it,
which they do not if it is fitted almost exactly or is mostly missing.

A *bound* is a lower confidence bound on a set's number of truly differential genes. So many genes are then *certified*,
without saying which. Each check gives a `Finding`, which is a warning or a note for the user, or None if it has nothing
to report.
"""

import numpy as np

from marasca.arrays import Floats, Integers
from marasca.design.model import Model
from marasca.diagnostics.evidence import (
    NEGLIGIBLE_SQUARES,
    TIE_TOLERANCE,
    Evidence,
    Finding,
    classes_of,
    compare_classes,
)
from marasca.errors import OutlierWarning, listing
from marasca.options import Options

# Groups differ in spread if their standard deviations are in this ratio, and differ by more than chance. The ratio
# guards against slight differences, which are significant in a large study, and the test against the luck of a small.
_LEAST_SPREAD_RATIO = 1.2
_SPREAD_SIGNIFICANCE = 0.01

# A group is lopsidedly small if the largest has at least this many times its samples.
_LOPSIDED = 2

# Flips err too if such a group is the noisier one, and has no more samples than this. In docs/validity.md they erred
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

# A sample is outlying if its residuals are this many times the typical size, which is five times in variance. It is
# cautious: of the 96 yeast samples in docs/validity.md it flags four, all among the ten that the authors excluded.
_OUTLYING_RATIO = 2.25

# Outliers that agree to this many decimals are listed in the order of the rows, whatever the rounding errors.
_DECIMALS_OF_A_TIE = 9
_MOST_NAMES_IN_MESSAGE = 6  # All outliers are flagged, but a message must stay short.


def advice_to_flip(options: Options, *, can_flip: bool) -> str:
    """Say what to write in order to use flips. `can_flip` is whether the present statistic goes with them."""
    lines = "`resampling: flips`"
    if not options.permutes:
        lines = f"`method: permutation` and {lines}"
    if not can_flip:
        lines += ", with another `statistic`"
    return f"Write {lines}, which leaves each sample its own spread."


def unequal_spread(evidence: Evidence, remedy: str | None) -> Finding | None:
    """Warn if the groups, or the thirds of a numeric variable, differ in spread.

    Their samples are then not exchangeable, so genes whose means are equal can be certified. Each row's variance is
    averaged over the genes, and an F test compares the logarithms of these. Its units are the rows and not the genes,
    since genes are correlated.

    Args:
        remedy: The advice to use flips. None means that flips are in use. Only what they do not mend is then reported.
    """
    classes = classes_of(evidence.model)
    judged = evidence.judged
    log_variances, p = compare_classes(np.log(evidence.variances[judged]), classes.codes[judged])
    ratio = np.exp((np.nanmax(log_variances) - np.nanmin(log_variances)) / 2)  # Of standard deviations.
    if ratio < _LEAST_SPREAD_RATIO or p > _SPREAD_SIGNIFICANCE:
        return None

    # Either kind of residual can mislead alone, so both must show it. Under the whole model those of a small group
    # resemble each other, which makes the F test too ready. Without the tested variable they hold its effect.
    null_variances = evidence.mean_squares(evidence.null_residuals)[judged]
    if compare_classes(np.log(null_variances + NEGLIGIBLE_SQUARES), classes.codes[judged]).p > _SPREAD_SIGNIFICANCE:
        return None

    noisiest = np.nanargmax(log_variances)
    quietest = np.nanargmin(log_variances)
    sizes = np.bincount(classes.codes)
    advice = _advice_on_spread(remedy, noisiest_size=sizes[noisiest], largest_size=sizes.max())
    if advice is None:
        return None
    message = (
        f"The spread is unequal: a gene's standard deviation is typically {ratio:.1f} times as high in "
        f"{classes.names[noisiest]} as in {classes.names[quietest]}. Genes with equal means can then be "
        f"certified. {advice}"
    )
    return Finding(message)


def _advice_on_spread(remedy: str | None, *, noisiest_size: int, largest_size: int) -> str | None:
    """Give the advice for unequal spread: `remedy`, with a caveat if the noisiest group is so small that flips err too.

    `remedy` is None if flips are in use already. The result is then the caveat, or None if there is no cause for it.
    The sizes are the numbers of rows in the noisiest class and in the largest.
    """
    flips_err = noisiest_size <= _MOST_SAMPLES_WHERE_FLIPS_ERR and _LOPSIDED * noisiest_size <= largest_size
    if not flips_err:
        return remedy
    caveat = f"With only {noisiest_size} samples in the noisier group, even flips err more often than α."
    if remedy is None:
        return f"{caveat} In simulations it was 2 to 3 times α; only more samples mend that."
    return f"{remedy} {caveat}"


def unbalanced_covariate(evidence: Evidence, remedy: str) -> Finding | None:
    """Warn if the levels of a categorical covariate differ both in their mix of the tested variable and in spread.

    A level that holds a good mix weighs more on a gene's effect than one that holds mostly one group. If it is also
    noisier or quieter, the variance that is pooled over the levels is wrong for the effect. So are relabellings, which
    trade residuals between the levels, and null genes can be certified. The error in that variance is compared with
    the errors that shuffled weights give.

    Only the first such covariate is reported. `remedy` is the advice to use flips, which goes into the message.
    """
    model = evidence.model
    for name, levels in model.factors.items():
        # `tested` is terms × rows: the tested variable, orthonormal and with the blocks and covariates regressed out.
        # A row weighs on the variance of the effect by the square of its entry there.
        level_weights = np.bincount(levels, (model.tested**2).sum(axis=0)) / np.bincount(levels)
        if level_weights.max() < _LEAST_WEIGHT_RATIO * level_weights.min():
            continue

        errors = _errors_of_pooling(evidence, level_weights[levels])
        observed = errors[0]
        p = (errors >= observed * (1 - TIE_TOLERANCE)).mean()
        if p > _IMBALANCE_SIGNIFICANCE:
            continue

        by_chance = np.median(errors)
        if observed > max(_LEAST_ERROR_OVER_CHANCE * by_chance, _LEAST_ERROR):
            message = (
                f"The covariate {name!r} is unbalanced: its levels differ in their mix of {model.contrast.variable!r}, "
                "and in their genes' spread. One variance for all levels misjudges that of a gene's effect by about "
                f"{observed:.0%}, where chance explains {by_chance:.0%}, so null genes can be certified. "
                f"{remedy} Or move it from `covariates` to `blocks: {name}`."
            )
            return Finding(message)
    return None


def _errors_of_pooling(evidence: Evidence, weights: Floats) -> Floats:
    """Measure by what share a pooled variance misjudges that of a typical gene's effect, given each row's weight on it.

    A gene's error is the weighted mean of its squared residuals, minus their plain mean, which is about 1. It can have
    either sign, so the root mean square over the genes is taken.

    Returns:
        The error under the weights as they are, and then under each of 99 to 199 shuffles of them within the blocks.
    """
    squares = evidence.corrected_for_leverage(evidence.residuals**2)
    squares = np.where(evidence.judged, squares, 1)  # A row that cannot be judged counts as typical.
    excess_weights = evidence.shuffled(weights / weights.mean() - 1)
    errors = squares @ excess_weights.T / len(weights)  # Genes × orders.
    return np.sqrt((errors**2).mean(axis=0))


def outlying_samples(evidence: Evidence) -> Finding | None:
    """Warn of samples whose residuals are far larger than is typical, and flag them, the farthest first.

    An outlier inflates the genes' variances, which lowers the bounds. It may also be a failed or mislabelled sample.
    """
    model = evidence.model
    rows = np.flatnonzero(evidence.judged)
    ratios = _spread_over_typical(evidence.variances[rows], classes_of(model).codes[rows])
    count = (ratios > _OUTLYING_RATIO).sum()
    if not count:
        return None
    outliers = np.argsort(-ratios.round(_DECIMALS_OF_A_TIE), kind="stable")[:count]
    names = evidence.names(rows[outliers])

    # The two samples of a pair have one residual between them, so it cannot be told which of them is at fault.
    are_pairs = model.is_paired or model.rows.differences is not None
    units = "pairs" if are_pairs else "samples"
    reason = "in an outlying pair" if are_pairs else "outlying"
    flagged = {
        name: f"{reason}: residuals {ratio:.1f} times the typical size"
        for name, ratio in zip(names, ratios[outliers], strict=True)
    }
    up_to = "up to " if count > 1 else ""
    message = (
        f"Some {units} are outlying: the residuals of {listing(names, _MOST_NAMES_IN_MESSAGE)} are "
        f"{up_to}{ratios.max():.1f} times the typical size. Nothing was dropped. An outlier costs "
        "power, and may be a failed or mislabelled sample. If you find a fault that is not in the results, mark it in "
        "a column of the sample sheet and leave it out, as with `where: {quality: good}`."
    )
    return Finding(message, flagged, kind=OutlierWarning)


def _spread_over_typical(variances: Floats, codes: Integers) -> Floats:
    """Give each row's standard deviation as a multiple of the median one.

    The median is that of all rows. Where a row would be outlying by it, the median of the row's own class is taken if
    that is higher, so that a noisy group is not flagged as a whole. `codes` are the rows' classes.
    """
    typical = np.full(len(variances), np.median(variances))
    seems_outlying = variances > _OUTLYING_RATIO**2 * typical
    for code in np.unique(codes[seems_outlying]):
        in_class = codes == code
        typical[in_class] = typical[in_class].clip(min=np.median(variances[in_class]))
    return np.sqrt(variances / typical)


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
        f"weak. Student's has {model.df:,}. If the groups are alike in spread, `statistic: student` can certify "
        "several times as many genes. Choose before you see the bounds."
    )
    return Finding(message, kind=None)
