"""Which checks a contrast gets. None is made whose remedy is in use."""

from marasca.design.model import Model
from marasca.diagnostics.dependence import groupings, near_copies, shared_values, uneven_blocks
from marasca.diagnostics.dropped import Dropped, lost_to_gaps, lost_to_low_counts
from marasca.diagnostics.evidence import Evidence, Finding, gather
from marasca.diagnostics.libraries import leaning_changes, uneven_depth
from marasca.diagnostics.spread import outlying_samples, unbalanced_covariate, unequal_spread
from marasca.options import Options
from marasca.preprocessing.tested_values import Values


def review(
    model: Model, values: Values, options: Options, dropped: Dropped, *, unpooled: bool, can_flip: bool
) -> list[Finding]:
    """The statistic may estimate each group's variance on its own (`unpooled`), and may go with flips."""
    counts, spread = values.counts, None
    depth = uneven_depth(model, counts.libraries, options.min_count) if counts else None
    findings = [lost_to_gaps(model, options, dropped), lost_to_low_counts(values, options, dropped), depth]
    if (evidence := gather(model, values, ~dropped.genes)) is not None:
        findings += [dependence := _dependence(evidence), outlying_samples(evidence)]
        if depth is None:  # Depth and dependence set off other checks too, whose remedies do not mend them.
            if (
                dependence is None
                and not model.resampling.keeps_samples_in_place
                and not (unpooled and not options.permutes)
            ):
                remedy = _flips(options, can_flip)
                findings += [spread := unequal_spread(evidence, remedy), unbalanced_covariate(evidence, remedy)]
            elif dependence is None and model.resampling.keeps_samples_in_place and options.permutes and model.groups:
                findings.append(unequal_spread(evidence, None))
            if counts and counts.by == "TMM":
                findings.append(leaning_changes(evidence))
    if unpooled and spread is None and not model.resampling.keeps_samples_in_place:
        findings.append(_small_group(model))
    return [finding for finding in findings if finding is not None]


def _dependence(evidence: Evidence) -> Finding | None:
    """The first sign of it, since all have one remedy."""
    if evidence.model.contrast.subjects is not None:
        return near_copies(evidence, [])
    columns = list(groupings(evidence))
    return near_copies(evidence, columns) or uneven_blocks(evidence) or shared_values(evidence, columns)


def _flips(options: Options, can_flip: bool) -> str:
    method = "`method: permutation` and " * (not options.permutes)
    statistic = ", with another `statistic`" * (not can_flip)
    return f"Write {method}`resampling: flips`{statistic}, which leaves each sample its own spread."


def _small_group(model: Model) -> Finding | None:
    small, large = sorted(model.groups.values())
    if small > 8 or large < 2 * small:
        return None
    return Finding(
        f"With groups of {large:,} and {small}, Welch's test has as few as {small - 1} degrees of freedom, and is "
        f"weak. Student's has {model.df:,}. If the groups are alike in spread, `statistic: student` can certify "
        "several times as many genes. Choose before you see the bounds.",
        kind=None,
    )
