"""Telling what a matrix's values are: counts, intensities that still need a logarithm, or values to test as they are.

A *profile* holds the few numbers from which that is told. Nothing here sees the samples' labels.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from marasca.io.rescaling import scale_warnings
from marasca.preprocessing.gene_blocks import dense
from marasca.preprocessing.scale import LOGARITHMS_BELOW, unlogged_warnings
from marasca.study.draft.decisions import Setting

# Evenly spaced samples with about this many values are looked at, which is 32 MB of doubles.
_VALUES_LOOKED_AT = 2**22

# Salmon and RSEM split only the reads that fit several genes, so many of their small counts stay whole. Of other values
# that are rounded to one decimal, a tenth are whole.
_WHOLE_SHARE_OF_COUNTS = 0.25

# Some gene always has few reads. The intensities of mass spectrometry are whole numbers too, but start far above this.
_LEAST_INTENSITY = 1000


@dataclass(frozen=True, kw_only=True)
class Profile:
    """What some of a matrix's samples show of its values. Gaps and infinite values are left out.

    Attributes:
        lowest, highest: The range of the values, widened to include 0.
        least_positive: The smallest value above 0, or infinity if there is none.
        are_whole: Whether all are whole numbers.
        whole_share: The share of whole numbers among the lower half of the positive values.
        zero_share: The share of zeros.
        typical_total: The median of the samples' sums.
        are_per_million: Whether each sample sums to a million, as TPM do.
        zeros_stand_apart: Whether there are many zeros and no small values, as where 0 means "not measured".
        look_unlogged: Whether they reach higher than logarithms or scores do.
    """

    lowest: float
    highest: float
    least_positive: float
    are_whole: bool
    whole_share: float
    zero_share: float
    typical_total: float
    are_per_million: bool
    zeros_stand_apart: bool
    look_unlogged: bool

    @classmethod
    def of(cls, values: Any) -> Self:
        """Profile a dense or sparse matrix of samples × genes."""
        sample_count, gene_count = values.shape
        step = sample_count * gene_count // _VALUES_LOOKED_AT + 1
        some = dense(values, np.arange(0, sample_count, step))
        is_finite = np.isfinite(some)
        finite = some[is_finite]
        positive = np.sort(finite[finite > 0])
        lower_half = positive[: (len(positive) + 1) // 2]
        highest = finite.max(initial=0)
        totals = some.sum(axis=1, where=is_finite)
        return cls(
            lowest=finite.min(initial=0),
            highest=highest,
            least_positive=positive.min(initial=np.inf),
            are_whole=bool((finite == np.rint(finite)).all()),
            whole_share=np.count_nonzero(lower_half == np.rint(lower_half)) / max(len(lower_half), 1),
            zero_share=np.count_nonzero(finite == 0) / max(len(finite), 1),
            typical_total=float(np.median(totals)) if len(totals) else 0,
            # These three ask the checks of `marasca check`, so that a draft does not set off their warnings.
            are_per_million=bool(scale_warnings(some, "", counts=True, zero_is_missing=None)),
            zeros_stand_apart=bool(scale_warnings(some, "", counts=None, zero_is_missing=None)),
            look_unlogged=highest >= LOGARITHMS_BELOW or bool(unlogged_warnings(some, np.arange(len(some)))),
        )

    @property
    def may_be_counts(self) -> bool:
        """Whether the values could be counts. Small whole numbers could: those of single cells are small."""
        if self.lowest < 0 or self.are_per_million or self.least_positive >= _LEAST_INTENSITY:
            return False
        return self.are_whole or (self.look_unlogged and self.whole_share >= _WHOLE_SHARE_OF_COUNTS)


def counts_setting(sign: str) -> Setting:
    """Say that the values are counts. `sign` is the sentence on what shows that."""
    return Setting("counts", True, f"{sign} They are filtered, normalised by TMM and tested as log2 CPM.")


def scale_settings(profile: Profile) -> list[Setting]:
    """Give the keys of `expression` that say what the values of samples, and not of single cells, are."""
    if profile.may_be_counts and profile.look_unlogged:
        if profile.are_whole:
            return [counts_setting("The values are whole numbers, as read counts are.")]
        return [counts_setting("Many values are whole numbers, as in the estimated counts of salmon or RSEM.")]

    needs_log = profile.look_unlogged and profile.lowest >= 0
    if profile.zeros_stand_apart:
        unmeasured = f"Apart from the zeros, no value is below {profile.least_positive:,.6g}, so 0 means not measured."
        if needs_log:
            return [Setting("zero_is_missing", True, f"{unmeasured} The others are tested as log2(x).")]
        return [Setting("zero_is_missing", True, unmeasured), Setting("log", False, "They are logarithms already.")]

    if needs_log and profile.are_per_million:
        reason = "Each sample sums to a million, as TPM do, so log2(x + 1) is tested. Give raw counts if you have them."
        return [Setting("log", True, reason)]
    if needs_log:
        reason = (
            f"The values reach {profile.highest:,.0f}, as intensities or FPKM do, so log2(x + 1) is tested. The "
            "samples must have been normalised already. If these are read counts, write `counts: true` instead."
        )
        return [Setting("log", True, reason)]
    if profile.look_unlogged:
        reason = (
            f"The values run from {profile.lowest:,.6g} to {profile.highest:,.6g}. They are no logarithms, but "
            "negative values have none, so they are tested as they are. Give normalised logarithms if you can."
        )
        return [Setting("counts", False, reason)]
    reason = (
        "The values are small, as logarithms are, so they are tested as they are. If they are log2, remove the # from "
        "the next line, and effects are reported as fold changes."
    )
    return [Setting("scale", "log2", reason, is_active=False)]
