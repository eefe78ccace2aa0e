"""The facts of a contrast whose genes have been tested: its design, what its test assumes, and what was noticed.

The *facts* are the typed record of how an analysis was made, which is saved with its results. The model's *rows* are
its observations: samples, a subject's merged repeats, or an interaction's differences. A *gap* is a missing value.
"""

import numpy as np

from marasca.design.model import Model
from marasca.diagnostics.evidence import Finding
from marasca.errors import WarningText
from marasca.facts import Design, Facts, Source
from marasca.options import Options
from marasca.preprocessing.counts import ASSUMPTIONS
from marasca.preprocessing.gene_blocks import dropped_notes
from marasca.preprocessing.tested_values import Values
from marasca.statistics.catalogue import Statistic
from marasca.statistics.measured_errors import is_approximate_unpermuted
from marasca.statistics.observing import ObservedGenes
from marasca.statistics.presence import REASON_PREFIX
from marasca.statistics.presence_wording import presence_headline

_GAPS = (
    "A gene is tested on the samples that have it. For a gene that is not differential, which values are missing must "
    "not depend on the tested variable either. A gene with fewer than two values in a group gets p = 1."
)
_POOR_PRIOR = (
    "The moderated test's model of the genes' variances (its prior) fits poorly, so the bounds were made more cautious."
)
_ONE_CORRELATION = "The p-values presume that all samples of a subject are equally correlated."


def describe(
    *,
    model: Model,
    statistic: Statistic,
    options: Options,
    values: Values,
    genes: ObservedGenes,
    findings: list[Finding],
    control_notes: list[str],
) -> Facts:
    """Gather the facts. Notes and warnings follow the order of the steps that gave them.

    The facts' `method` and `calibration` are left blank, since no bounds have been computed yet.

    Args:
        model: The linear model that each gene was fitted with.
        values: The values that were tested, with how they were normalised.
        genes: The tested genes and the dropped ones.
        findings: What the checks of the data found. Each becomes a warning, or a note if it has no `kind`.
        control_notes: Notes on how many of the `control_genes` the matrix has.
    """
    own_df = genes.residuals.df  # Each gene's residual degrees of freedom, or None if no gene has a gap.
    notes = list(model.notes)
    if values.counts is not None:
        notes.append(values.counts.note)
    present_only = genes.presence.names_by_group(genes.names) if genes.presence else None
    notes += [*control_notes, *_notes_on_untestable(genes, present_only or {})]
    if own_df is not None:
        notes.append(f"Genes tested despite missing values: {(own_df < model.df).sum():,}.")
    raised_df = genes.rotated.raised_df if genes.rotated else None
    if raised_df is not None:
        notes.append(_POOR_PRIOR if options.trend else f"{_POOR_PRIOR} With `trend: true` it may fit better.")

    warnings = [*model.warnings, *values.warnings]
    flagged_samples: dict[str, str] = {}
    for finding in findings:
        flagged_samples |= finding.flagged
        if finding.kind is None:
            notes.append(finding.message)
        else:
            warnings.append(WarningText(finding.kind, finding.message))

    resampled = model.resampling.recorded_fields(model.unit_name) if options.permutes else {}
    design = Design(
        design=model.name,
        statistic=statistic.name,
        alternative=options.alternative,
        samples=len(model.rows.samples),
        groups=model.groups,
        terms=model.terms,
        normalisation=values.counts.by if values.counts else None,
        count_filter=values.counts.rule if values.counts else None,
        log2=values.log2,
        rows=len(values.rows),
        merged=model.rows.merges,
        gaps=own_df is not None,
        trend=options.trend,
        flagged=flagged_samples,
        residual_df=model.df,
        raised_df=raised_df,
        present_only_genes=present_only,
        **model.kind.recorded_fields(model.sheet, model.contrast, model.rows),
        **resampled,
    )
    source = Source(
        description=str(model.contrast),
        effect=model.kind.effect_in_words(model.contrast, model.groups) + _scale_in_words(values),
        approximate=model.is_approximate if options.permutes else is_approximate_unpermuted(design),
        notes=notes,
        log2_effects=values.log2,
    )
    assumptions = _assumptions(model, statistic, options, values, has_gaps=own_df is not None)
    return Facts(assumptions=assumptions, warnings=warnings, source=source, design=design)


def _notes_on_untestable(genes: ObservedGenes, present_only: dict[str, list[str]]) -> list[str]:
    """Count the dropped genes by reason. Those `present_only` in some groups share one note, dropped or not."""
    if not present_only:
        return dropped_notes(genes.dropped)
    is_present_only = np.array([reason.startswith(REASON_PREFIX) for reason in genes.dropped["reason"]], bool)
    counts = {group: len(names) for group, names in present_only.items()}
    dropped = int(is_present_only.sum())
    tested = sum(counts.values()) - dropped

    note = presence_headline(counts)
    if dropped:
        note += f" Dropped: {dropped:,}."
    if tested:
        note += f" Kept among the tested genes, with p = 1: {tested:,}."
    return [*dropped_notes(genes.dropped[~is_present_only]), note]


def _assumptions(model: Model, statistic: Statistic, options: Options, values: Values, *, has_gaps: bool) -> list[str]:
    """List what the test of each gene assumes.

    The statistic's distribution is listed only if nothing is permuted, since the p-values are then taken at face value.
    """
    assumptions = list(model.kind.assumptions)
    if not options.permutes:
        assumptions.append(statistic.distribution)
        if "subjects" in model.terms:
            assumptions.append(_ONE_CORRELATION)
    if values.counts is not None:
        assumptions.append(ASSUMPTIONS[values.counts.by])
    if has_gaps:
        assumptions.append(_GAPS)
    return assumptions


def _scale_in_words(values: Values) -> str:
    """Give the scale as a suffix for the description of the effect, or "" if the scale is not known to be log2."""
    if values.counts is not None:
        return " (log2 CPM)"
    return " (log2)" if values.log2 else ""
