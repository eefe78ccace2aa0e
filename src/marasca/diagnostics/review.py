"""Which checks of its assumptions a contrast gets, and in what order they are reported.

A *check* is a function that looks for one fault in the data, and gives a `Finding` or None. No check runs whose remedy
is already in use. Those that take the `Evidence`, which is the residuals of some genes, are left out where
there are too few genes or samples to gather it. A `Finding` is a warning or a note for the user, with its remedy.
*Spread* is the size of the residuals, and *depth* is a sample's total count. *Flips* make the null distribution by
changing the signs of residuals, where permutation trades samples between the groups.

    check                        module            runs
    lost_to_gaps                 dropped           always
    lost_to_low_counts           dropped           always
    uneven_gaps                  uneven_gaps       where genes are tested around their gaps
    lost_to_uneven_gaps          uneven_gaps       in place of lost_to_gaps, whose advice would then do harm
    uneven_depth                 libraries         on counts
    covariates_made_with_labels  adjustment        always
    near_copies                  dependence        with evidence
    cells_as_replicates          pseudoreplicates  with evidence, without `subjects`, if there are no near copies
    uneven_blocks                dependence        likewise, if neither was found, but never for survival
    shared_values                dependence        likewise, if none of these was found
    left_out_column              adjustment        with evidence, if no dependence was found
    outlying_samples             outliers          with evidence
    unequal_spread               spread            with evidence, if neither depth nor dependence is at fault, where the
                                                   test needs one spread for all samples, or where signs are flipped
    noisy_ends                   spread            likewise, for a slope, if the spread was not found unequal
    spread_by_gene               spread            likewise, for groups under a pooled variance, but never with flips
    unbalanced_covariate         spread            likewise, for any test that needs one spread
    skew_under_flips             skew              with evidence, where signs are flipped and nothing is permuted
    leaning_changes              libraries         with evidence, on counts under TMM, if depth is not at fault
    small_group_under_welch      spread            for Welch's test without flips, if the spread is alike

A check that advises a setting has it tried on the design first, as `remedies.py` says.

To add a check, write it in the module of its subject, call it in `review`, and list it above and on the validity page.
Its fault is tested in tests/design/test_checks.py. Its thresholds must keep false alarms rare on sound data, which
benchmarks/parts/alarms.py measures.
"""

import pandas as pd

from marasca.diagnostics.adjustment import covariates_made_with_labels, left_out_column
from marasca.diagnostics.dependence import near_copies, possible_subjects, shared_values, uneven_blocks
from marasca.diagnostics.dropped import Dropped, lost_to_gaps, lost_to_low_counts
from marasca.diagnostics.evidence import Evidence, Finding, gather_evidence
from marasca.diagnostics.libraries import leaning_changes, uneven_depth
from marasca.diagnostics.outliers import outlying_samples
from marasca.diagnostics.pseudoreplicates import cells_as_replicates
from marasca.diagnostics.remedies import Advise, Setup
from marasca.diagnostics.sheet_columns import SheetColumn, sheet_columns
from marasca.diagnostics.skew import skew_under_flips
from marasca.diagnostics.spread import (
    errors_by_gene,
    noisy_ends,
    small_group_under_welch,
    spread_by_gene,
    unbalanced_covariate,
    unequal_spread,
)
from marasca.diagnostics.uneven_gaps import lost_to_uneven_gaps, uneven_gaps
from marasca.preprocessing.tested_values import Values


def review(setup: Setup, values: Values, table: pd.DataFrame, dropped: Dropped, advise: Advise) -> list[Finding]:
    """Run the checks that apply to a contrast, and list what they found.

    Args:
        setup: The linear model that each gene of the contrast is fitted with, and the options of the analysis.
        values: The values that are tested. Their `counts` says how counts were normalised, and is None for other data.
        table: Each tested gene's `statistic` and `df`.
        dropped: Flags for the genes that are not tested.
        advise: Tries remedies on the design, and words one that works.
    """
    model, options = setup.model, setup.options
    counts = values.counts
    columns = sheet_columns(model)

    findings = [_check_gaps(setup, values, dropped, advise), lost_to_low_counts(values, options, dropped)]

    depth = None
    if counts is not None:
        depth = uneven_depth(model, counts.libraries, options.min_count)
    findings += [depth, covariates_made_with_labels(model, columns, advise)]

    spread = []
    evidence = gather_evidence(model, values, ~dropped.genes)
    if evidence is not None:
        dependence = _first_sign_of_dependence(evidence, columns, advise)
        findings.append(dependence)
        are_independent = dependence is None or dependence.kind is None
        if are_independent:  # Otherwise every trait of the subjects would seem to show in the data.
            findings.append(left_out_column(evidence, columns, options.size_factors, advise))
        findings.append(outlying_samples(evidence, setup, advise))

        # Uneven depth and dependence set off the following checks too, whose remedies would not mend them.
        if depth is None and are_independent:
            spread = _check_spread(evidence, setup, advise)
            findings += spread

        if options.permutes and model.flips:
            findings.append(skew_under_flips(evidence, advise))
        if depth is None and counts is not None and counts.by == "TMM":
            findings.append(leaning_changes(evidence, table))

    if setup.unpooled and not setup.is_flipped and not any(spread):
        note = small_group_under_welch(model)
        if note is not None and (evidence is None or errors_by_gene(evidence) is None):
            findings.append(note)

    return [finding for finding in findings if finding is not None]


def _check_gaps(setup: Setup, values: Values, dropped: Dropped, advise: Advise) -> Finding | None:
    """Run the check for missing values that are kept, or that for those that cost their genes."""
    model = setup.model
    if setup.options.keeps_gaps:
        return uneven_gaps(model, values, ~dropped.genes, advise) if model.serves_gaps else None
    lost = lost_to_gaps(model, setup.options, dropped)
    if lost is None or not model.serves_gaps:
        return lost
    return lost_to_uneven_gaps(model, values, dropped) or lost


def _first_sign_of_dependence(evidence: Evidence, columns: list[SheetColumn], advise: Advise) -> Finding | None:
    """Run the checks for samples that are not independent, until one finds some. Their remedies are much the same."""
    if evidence.model.contrast.subjects is not None:
        return near_copies(evidence, [], advise)  # Copies may still stand under the names of different subjects.
    groupings = list(possible_subjects(evidence, columns))
    return (
        near_copies(evidence, groupings, advise)
        or cells_as_replicates(evidence, columns, advise)
        or uneven_blocks(evidence, columns, advise)
        or shared_values(evidence, groupings, columns, advise)
    )


def _check_spread(evidence: Evidence, setup: Setup, advise: Advise) -> list[Finding | None]:
    """Run the checks of the spread that concern a setup. Of those that go by the variable, only one reports."""
    model = setup.model
    if setup.unpooled and not setup.options.permutes:
        return []  # No sample trades places, and no variance is pooled.

    spread = unequal_spread(evidence, setup, advise)
    if spread is None and not model.groups:
        spread = noisy_ends(evidence, setup, advise)
    if setup.is_flipped:
        return [spread]
    if spread is None and model.groups and not setup.unpooled:
        spread = spread_by_gene(evidence, advise)
    return [spread, unbalanced_covariate(evidence, advise)]
