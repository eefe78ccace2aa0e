"""The check for skewed values under sign flips, which take the errors to be symmetric.

In groups of equal size the skew of the two means cancels. Otherwise the estimated effect is skewed too, while flipped
ones are not, and genes that do not differ can be *certified*: counted as truly differential. The `Evidence` holds the
residuals of some genes, as genes × the model's rows.
"""

import numpy as np

from marasca.diagnostics.evidence import Evidence, Finding
from marasca.diagnostics.remedies import BOTH, Advise

# The genes' typical skewness must reach this. Real log expression mostly stays below it, and flips hold there.
_LEAST_SKEWNESS = 0.5

# The skewness that this gives to an estimated effect must reach this. It falls as the groups get larger or more equal.
# In simulations flips held at 0.07, and erred 0.15 at 0.09.
_LEAST_SKEWNESS_OF_EFFECT = 0.06


def skew_under_flips(evidence: Evidence, advise: Advise) -> Finding | None:
    """Warn if the genes' values are skewed, and the design passes that on to the estimated effects."""
    model = evidence.model
    sizes_differ = len(set(model.groups.values())) > 1
    if len(model.tested) > 1 and not sizes_differ:
        return None  # Each of several terms is lopsided, but their test treats equal groups alike.
    skewness = _typical_skewness(evidence)
    passed_on = np.abs((model.tested**3).sum(axis=1)).max()
    if skewness < _LEAST_SKEWNESS or skewness * passed_on < _LEAST_SKEWNESS_OF_EFFECT:
        return None

    imbalance = "the groups differ in size" if sizes_differ else "the design is not balanced"
    advice = advise(BOTH)
    if advice is None:
        advice = "This design cannot be permuted, so only a scale on which the values are symmetric mends that."
    else:
        advice += ", which also permutes the samples, and is valid if either method is."
    message = (
        f"The genes' values are skewed (their skewness is typically {skewness:.1f} or more), and {imbalance}. Sign "
        f"flips assume symmetric noise, so the bounds can be too high. {advice}"
    )
    return Finding(message)


def _typical_skewness(evidence: Evidence) -> float:
    """Estimate the root mean square of the genes' skewness, to whichever side each leans.

    The square of a gene's third moment is taken from the products of different rows' cubes. Each row's product with
    itself is left out, since long tails make that large even where they are symmetric. In a small study the
    estimate is too low.
    """
    residuals = evidence.residuals[:, evidence.judged]
    cubes = evidence.corrected_for_leverage(evidence.residuals**2)[:, evidence.judged] ** 1.5 * np.sign(residuals)
    rows = cubes.shape[1]
    squared_moments = (cubes.sum(axis=1) ** 2 - (cubes**2).sum(axis=1)) / (rows * (rows - 1))

    # Residuals sum to zero, so two correlate at −1 / (rows − 1). This is the mean product of normal ones' cubes.
    df = evidence.model.df
    without_skew = -9 / (rows - 1) * df**2 / ((df + 2) * (df + 4))
    return float(np.sqrt(max(squared_moments.mean() - without_skew, 0)))
