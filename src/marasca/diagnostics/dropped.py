"""Checks for the loss of most genes before testing, where an option would keep them.

The *bounds*, which are lower confidence bounds on the number of truly differential genes in a set, still hold for the
genes that are tested. But they say nothing of the rest, so they may be far too low. Each check gives a `Finding`, which
holds the warning's message, or None if it sees no fault.
"""

from dataclasses import dataclass

from marasca.arrays import Flags
from marasca.design.model import Model
from marasca.diagnostics.evidence import Finding, some_genes
from marasca.errors import DroppedGenesWarning
from marasca.options import DEFAULTS, Options
from marasca.preprocessing.tested_values import Values

_DEFAULT_MIN_COUNT = DEFAULTS.in_effect("min_count")

# The filter on counts may take up to this share of the genes without a warning. It is well above a half, since a sound
# library of a whole annotation loses more than half of its genes.
_MOST_LOST_TO_LOW_COUNTS = 0.8


@dataclass(frozen=True)
class Dropped:
    """The genes that are not tested. Each array has a flag for every gene of the matrix.

    Attributes:
        genes: Whether it was dropped, for any reason.
        for_gaps: Whether it was dropped for a *gap*, which is a missing value in some sample.
        present_only: How many of those dropped for a gap are present in all samples of a group and in none of another.
    """

    genes: Flags
    for_gaps: Flags
    present_only: int = 0


def advice_on_gaps(model: Model) -> str:
    """Say how to lose fewer genes to gaps. It advises `missing: keep` only where that would be accepted."""
    fewer_samples = "only the genes without gaps. If a few samples have most of the gaps, leave those out."
    if not model.serves_gaps:
        return f"This design ({model.name}) can test {fewer_samples}"
    if model.resampling.removes_effect:
        return f"Rotations can test {fewer_samples}"
    return "Write `missing: keep`, which tests a gene on the samples that have it."


def lost_to_gaps(model: Model, options: Options, dropped: Dropped) -> Finding | None:
    """Warn if more genes were dropped for their gaps than are tested, unless `missing: keep` is in use.

    Genes that are present only in some groups are among them. Nothing would make those testable, so there is no warning
    if they are the only ones.
    """
    lost = int(dropped.for_gaps.sum())
    tested = int((~dropped.genes).sum())
    if options.keeps_gaps or lost <= tested or lost == dropped.present_only:
        return None

    lacking = f"{lost:,} lack a value in some sample"
    if dropped.present_only:
        lacking += f" (counting the {dropped.present_only:,} present only in some groups)"
    message = f"Most genes were dropped: {lacking}, and {tested:,} are tested. {advice_on_gaps(model)}"
    return Finding(message, kind=DroppedGenesWarning)


def lost_to_low_counts(values: Values, options: Options, dropped: Dropped) -> Finding | None:
    """Warn if the default `min_count` filtered out most of the genes that have reads, as it does in shallow libraries.

    A gene without any read is no loss. How many of the filtered genes have one is estimated from a few hundred of them.
    `values` holds the matrix to be tested, and `values.expressed` flags the genes that passed the filter. There is no
    warning if the user set `min_count`.
    """
    is_filtered = ~values.expressed
    filtered = is_filtered.sum()
    tested = int((~dropped.genes).sum())
    if options.min_count is not None or filtered <= _MOST_LOST_TO_LOW_COUNTS * (filtered + tested):
        return None

    counts = some_genes(values, is_filtered)  # Filtered genes are not normalised, so they still hold their counts.
    share_with_reads = (counts != 0).any(axis=1).mean()
    lost = filtered * share_with_reads
    if lost <= _MOST_LOST_TO_LOW_COUNTS * (lost + tested):
        return None

    message = (
        f"Most genes were dropped: about {lost / (lost + tested):.0%} of those with reads fall short of "
        f"{_DEFAULT_MIN_COUNT:g} reads in too many samples, and {tested:,} are tested. For shallow libraries, write "
        "`expression: {min_count: 2}`."
    )
    return Finding(message, kind=DroppedGenesWarning)
