"""The check for missing values, or *gaps*, that go with the tested groups.

Gaps are mostly low values. Where one group loses more of them, as under a higher limit of detection, what is left of a
gene is higher in that group. A gene that is tested around its gaps can then be *certified*, which is to be counted as
truly differential, though it does not differ. The model's *rows* are its observations, usually samples.
"""

import numpy as np

from marasca.arrays import Flags, Floats
from marasca.design.model import Model
from marasca.diagnostics.dropped import Dropped
from marasca.diagnostics.evidence import Finding, follows_variable
from marasca.diagnostics.remedies import Advise, Remedy
from marasca.errors import DroppedGenesWarning
from marasca.preprocessing.gene_blocks import GeneBlocks, gene_slices
from marasca.preprocessing.tested_values import Values

# The groups' shares of gaps must differ by this much, and by more than their samples do by chance. The first guards
# against a few genes that are truly absent from one group, which make a significant difference in a large study.
_LEAST_DIFFERENCE = 0.01
_GAPS_SIGNIFICANCE = 0.01


def uneven_gaps(model: Model, values: Values, is_tested: Flags, advise: Advise) -> Finding | None:
    """Warn if genes are tested around their gaps, and one of the two groups has more of those."""
    difference = _difference_in_words(model, values, is_tested)
    if difference is None:
        return None
    advice = advise(Remedy(options={"missing": "drop", "min_present": None}))
    if advice is None:
        advice = "Every gene lacks some value, so no setting mends that."
    else:
        advice += ", which tests only the genes that every sample has."
    message = (
        f"One group has more missing values: {difference}. If that is technical, as when the limit of detection "
        f"differs, the bounds can be too high. {advice}"
    )
    return Finding(message)


def lost_to_uneven_gaps(model: Model, values: Values, dropped: Dropped) -> Finding | None:
    """Tell of genes that were dropped for their gaps, without advising to keep them, if the gaps go with the groups."""
    difference = _difference_in_words(model, values, ~dropped.genes | dropped.for_gaps)
    if difference is None:
        return None
    message = (
        f"Most genes were dropped: {dropped.for_gaps.sum():,} lack a value in some sample, and "
        f"{(~dropped.genes).sum():,} are tested. Keeping them could make the bounds too high, since {difference}."
    )
    return Finding(message, kind=DroppedGenesWarning)


def _difference_in_words(model: Model, values: Values, among: Flags) -> str | None:
    """Say how two groups differ in their share of gaps in the genes that `among` flags, or give None if they do not."""
    shares = _shares_of_gaps(values, among)
    means = np.bincount(model.codes, shares) / np.bincount(model.codes)
    if np.ptp(means) < _LEAST_DIFFERENCE or follows_variable(model, shares) > _GAPS_SIGNIFICANCE:
        return None
    names = list(model.groups)
    most, fewest = means.argmax(), means.argmin()
    return (
        f"{means[most]:.1%} of the values are missing in {names[most]!r}, and {means[fewest]:.1%} in {names[fewest]!r}"
    )


def _shares_of_gaps(values: Values, among: Flags) -> Floats:
    """Give each row's share of gaps in the genes that `among` flags."""
    blocks = GeneBlocks(values.matrix, values.rows)
    counts = np.zeros(len(values.rows))
    for genes in gene_slices(len(among), len(values.rows)):
        block, columns = blocks.take(genes)
        counts += np.isnan(block[among[genes]]).sum(axis=0)[columns]
    return counts / among.sum()
