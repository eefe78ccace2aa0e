"""Which checks of its assumptions a contrast gets, and in what order they are reported.

A *check* is a function that looks for one fault in the data, and gives a `Finding` or None. No check runs whose remedy
is already in use. Those that take the `Evidence`, which is the residuals of a few hundred genes, are left out where
there are too few genes or samples to gather it. A `Finding` is a warning or a note for the user, with its remedy.
*Spread* is the size of the residuals, and *depth* is a sample's total count. *Flips* make the null distribution by
changing the signs of residuals, where permutation trades samples between the groups.

    check                    module       runs
    lost_to_gaps             dropped      always
    lost_to_low_counts       dropped      always
    uneven_depth             libraries    on counts
    near_copies              dependence   with evidence
    uneven_blocks            dependence   with evidence, without `subjects`, if there are no near copies
    shared_values            dependence   likewise, if the blocks are not uneven either
    outlying_samples         spread       with evidence
    unequal_spread           spread       with evidence, if neither depth nor dependence is at fault, where the test
                                          needs one spread for all samples, or where groups are relabelled by flips
    unbalanced_covariate     spread       likewise, but never with flips
    leaning_changes          libraries    with evidence, on counts under TMM, if depth is not at fault
    small_group_under_welch  spread       for Welch's test without flips, if the spread was not found unequal

To add a check, write it in the module of its subject, call it in `review`, and list it above and in docs/validity.md.
Its fault is tested in tests/design/test_checks.py. Its thresholds must keep false alarms rare on sound data, which
benchmarks/parts/alarms.py measures.
"""

from marasca.design.model import Model
from marasca.diagnostics.dependence import near_copies, possible_subjects, shared_values, uneven_blocks
from marasca.diagnostics.dropped import Dropped, lost_to_gaps, lost_to_low_counts
from marasca.diagnostics.evidence import Evidence, Finding, gather_evidence
from marasca.diagnostics.libraries import leaning_changes, uneven_depth
from marasca.diagnostics.spread import (
    advice_to_flip,
    outlying_samples,
    small_group_under_welch,
    unbalanced_covariate,
    unequal_spread,
)
from marasca.options import Options
from marasca.preprocessing.tested_values import Values


def review(
    model: Model, values: Values, options: Options, dropped: Dropped, *, unpooled: bool, can_flip: bool
) -> list[Finding]:
    """Run the checks that apply to a contrast, and list what they found.

    Args:
        model: The linear model that each gene of the contrast is fitted with.
        values: The values that are tested. Their `counts` says how counts were normalised, and is None for other data.
        options: The options of the analysis.
        dropped: Flags for the genes that are not tested.
        unpooled: Whether the statistic gives each group a variance of its own, as Welch's does.
        can_flip: Whether the statistic can be used with `resampling: flips`.
    """
    counts = values.counts
    is_flipped = model.resampling.keeps_samples_in_place
    # Trading samples between groups needs one spread for all, whatever the statistic. So does a pooled variance.
    needs_one_spread = not is_flipped and (options.permutes or not unpooled)

    findings = [lost_to_gaps(model, options, dropped), lost_to_low_counts(values, options, dropped)]

    depth = None
    if counts is not None:
        depth = uneven_depth(model, counts.libraries, options.min_count)
        findings.append(depth)

    spread = None
    evidence = gather_evidence(model, values, ~dropped.genes)
    if evidence is not None:
        dependence = _first_sign_of_dependence(evidence)
        findings += [dependence, outlying_samples(evidence)]

        # Uneven depth and dependence set off the following checks too, whose remedies would not mend them.
        if depth is None and dependence is None:
            if needs_one_spread:
                remedy = advice_to_flip(options, can_flip=can_flip)
                spread = unequal_spread(evidence, remedy)
                findings += [spread, unbalanced_covariate(evidence, remedy)]
            elif is_flipped and options.permutes and model.groups:
                findings.append(unequal_spread(evidence, remedy=None))  # It reports only what flips do not mend.

        if depth is None and counts is not None and counts.by == "TMM":
            findings.append(leaning_changes(evidence))

    if unpooled and not is_flipped and spread is None:
        findings.append(small_group_under_welch(model))

    return [finding for finding in findings if finding is not None]


def _first_sign_of_dependence(evidence: Evidence) -> Finding | None:
    """Run the checks for samples that are not independent, until one finds some. All lead to one remedy, `subjects`."""
    if evidence.model.contrast.subjects is not None:
        return near_copies(evidence, groupings=[])  # Copies may still stand under the names of different subjects.
    groupings = list(possible_subjects(evidence))
    return near_copies(evidence, groupings) or uneven_blocks(evidence) or shared_values(evidence, groupings)
