"""Whether some measure of the samples differs between classes of them."""

import numpy as np
from scipy import special

from marasca.arrays import Floats, Integers
from marasca.design.model import Model


def classes(model: Model) -> tuple[Integers, list[str]]:
    """Each row's group, or its third of a numeric variable, and what to call these."""
    if model.groups:
        return model.codes, [repr(name) for name in model.groups]
    values = model.variable[0]
    thirds = (values > np.quantile(values, 1 / 3)).astype(np.int64) + (values >= np.quantile(values, 2 / 3))
    return thirds, [f"the {third} values of {model.contrast.variable!r}" for third in ("low", "middle", "high")]


def compare(values: Floats, codes: Integers) -> tuple[Floats, float]:
    """The mean of each class, NaN for an empty one, and the p-value of the F test between them."""
    sizes = np.bincount(codes)
    means = np.bincount(codes, values) / np.where(sizes, sizes, np.nan)
    between_df, within_df = (sizes > 0).sum() - 1, len(values) - (sizes > 0).sum()
    if between_df < 1 or within_df < 1:
        return means, 1.0
    between, within = ((means[codes] - values.mean()) ** 2).sum(), ((values - means[codes]) ** 2).sum()
    return means, float(special.fdtrc(between_df, within_df, between / between_df / (within / within_df + 1e-12)))
