"""The check for samples that lie far from the rest of their group.

The model's *rows* are its observations: samples, a subject's merged repeats, or an interaction's differences. A row's
*class* is its group, or its third of a numeric variable. The `Evidence` holds the residuals of some genes. A
row is *judged* if its residuals say enough about it. To *certify* genes is to count them as truly differential.
"""

import numpy as np
from scipy import special

from marasca.arrays import Floats, Integers
from marasca.design.model import Model
from marasca.diagnostics.evidence import NEGLIGIBLE_SQUARES, Evidence, Finding, classes_of
from marasca.diagnostics.remedies import BOTH, Advise, Remedy, Setup
from marasca.errors import OutlierWarning, listing

# A sample is outlying if its residuals are this many times the typical size, which is five times in variance. It is
# cautious: of the 96 yeast samples on the validity page it flags four, all among the ten that the authors excluded.
_OUTLYING_RATIO = 2.25

# With up to so many degrees of freedom, an outlier inflates the genes' standard deviations by which it is measured.
# The farthest row is then measured again without itself, if it stands out this much. That measure is less steady, and
# so must reach more.
_MOST_DF_OF_A_SMALL_STUDY = 20
_SUSPECT_RATIO = 1.4
_OUTLYING_RATIO_WITHOUT_ITSELF = 3.0

# An outlier can make false effects if it weighs this many times as much on an effect as the average row does.
_HEAVY_WEIGHT = 1.5

# Outliers that agree to this many decimals are listed in the order of the rows, whatever the rounding errors.
_DECIMALS_OF_A_TIE = 9
_MOST_NAMES_IN_MESSAGE = 6  # All outliers are flagged, but a message must stay short.


def outlying_samples(evidence: Evidence, setup: Setup, advise: Advise) -> Finding | None:
    """Warn of samples whose residuals are far larger than is typical, and flag them, the farthest first.

    An outlier inflates the genes' variances, which lowers the bounds. In a small group it moves the mean more than
    that allows for. It may also be a failed or mislabelled sample.
    """
    model = evidence.model
    rows = np.flatnonzero(evidence.judged)
    ratios = _spread_over_typical(evidence.own_variances[rows], classes_of(model).codes[rows])
    farthest = np.flatnonzero(np.isclose(ratios, ratios.max()))
    is_alone = len(farthest) == 1  # The rows of a pair tie, and hide nothing from each other.
    if is_alone and model.df <= _MOST_DF_OF_A_SMALL_STUDY and ratios.max() > _SUSPECT_RATIO:
        without_itself = _spread_without_itself(evidence, rows[farthest[0]])
        if without_itself > _OUTLYING_RATIO_WITHOUT_ITSELF:
            ratios[farthest] = without_itself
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
    sentences = [
        f"Some {units} are outlying: the residuals of {listing(names, _MOST_NAMES_IN_MESSAGE)} are "
        f"{up_to}{ratios.max():.1f} times the typical size. Nothing was dropped. An outlier costs power, and may be a "
        "failed or mislabelled sample.",
        _advice_to_leave_out(model, rows[outliers], advise),
    ]
    if not setup.is_flipped and evidence.weights[rows[outliers]].max() >= _HEAVY_WEIGHT:
        sentences.append("It also weighs heavily on the effects, so the bounds can be too high while it stays.")
        advice = advise(BOTH)
        if advice is not None:
            sentences.append(f"{advice} to allow for that.")
    return Finding(" ".join(sentences), flagged, kind=OutlierWarning)


def _spread_without_itself(evidence: Evidence, row: int) -> float:
    """Give a row's standard deviation as a multiple of that of the other rows, taken as the median over the genes.

    A gene's squared residual over its variance without the row follows an F distribution, scaled up if the row is
    noisier. The residual holds a share of the row's own variance, and for the rest that of the others.
    """
    residuals = evidence.residuals[evidence.residuals[:, row] != 0]  # It is 0 at a gap.
    own_share, df = evidence.variance_left[row], evidence.model.df - 1
    squares = residuals[:, row] ** 2 / own_share
    variances_without = (np.square(residuals).sum(axis=1) - squares).clip(min=NEGLIGIBLE_SQUARES) / df
    scale = np.median(squares / variances_without) / special.fdtri(1, df, 0.5)
    return float(np.sqrt(max(1 + (scale - 1) / own_share, 0)))


def _advice_to_leave_out(model: Model, outliers: Integers, advise: Advise) -> str:
    """Say how to leave out the samples of some rows, by a new column of the sheet, if the design can spare them."""
    heading = "quality"
    while heading in model.sheet.columns.astype(str).str.casefold():
        heading = f"sample_{heading}"

    is_outlying = np.isin(np.arange(len(model.units)), outliers)
    if model.contrast.pairs is not None:
        is_outlying = np.isin(model.units, model.units[outliers])
    marks = np.full(len(model.sheet), "good")
    marks[np.sort(model.rows.samples)[is_outlying[model.structure.row_of_sample]]] = "poor"

    where = {**(model.contrast.where or {}), heading: "good"}
    advice = advise(Remedy({"where": where}, sheet=model.sheet.assign(**{heading: marks})))
    if advice is None:
        return "The study is too small to do without it."
    return (
        "If something other than the results shows a fault, as your lab notes may, give the sample sheet a column "
        f"{heading!r} in which only the other samples are 'good'. {advice} to leave it out."
    )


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
