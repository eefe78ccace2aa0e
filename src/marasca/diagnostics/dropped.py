"""Most of the genes were dropped, where an option would keep them."""

from dataclasses import dataclass

from marasca.arrays import Flags
from marasca.design.model import Model
from marasca.diagnostics.evidence import Finding, some_genes
from marasca.errors import DroppedGenesWarning
from marasca.options import DEFAULTS, Options
from marasca.preprocessing.tested_values import Values

_USUAL_MIN_COUNT = DEFAULTS.in_effect("min_count")
# A sound library of a whole annotation loses more than half of its genes to the filter.
_LOW_COUNTS = 0.8


@dataclass(frozen=True)
class Dropped:
    """The genes that are not tested, and those of them that lack a value."""

    genes: Flags
    for_gaps: Flags


def lost_to_gaps(model: Model, options: Options, dropped: Dropped) -> Finding | None:
    lost, tested = int(dropped.for_gaps.sum()), int((~dropped.genes).sum())
    if options.keeps_gaps or lost <= tested:
        return None
    is_served = model.is_paired or (model.comparison == "two groups" and not model.terms)
    return Finding(
        f"Most genes were dropped: {lost:,} lack a value in some sample, and {tested:,} are tested. "
        + (
            "Write `missing: keep`, which tests a gene on the samples that have it."
            if is_served
            else "`missing: keep` would test a gene on the samples that have it, but only in two plain groups or pairs."
        ),
        kind=DroppedGenesWarning,
    )


def lost_to_low_counts(values: Values, options: Options, dropped: Dropped) -> Finding | None:
    """Genes without any read are no loss. Those that were filtered out still hold their counts."""
    low, tested = ~values.expressed, int((~dropped.genes).sum())
    if options.min_count is not None or low.sum() <= _LOW_COUNTS * (low.sum() + tested):
        return None
    lost = low.sum() * (some_genes(values, low) != 0).any(axis=1).mean()
    if lost <= _LOW_COUNTS * (lost + tested):
        return None
    return Finding(
        f"Most genes were dropped: about {lost / (lost + tested):.0%} of those with reads fall short of "
        f"{_USUAL_MIN_COUNT:g} in too many samples, and {tested:,} are tested. For shallow libraries, write "
        f"`expression: {{min_count: 2}}`.",
        kind=DroppedGenesWarning,
    )
