"""The facts of a prepared contrast, and what its test assumes."""

from marasca.design.choices import Choices
from marasca.design.model import Model
from marasca.design.resampling.flips import Flips
from marasca.diagnostics.dropped import Dropped
from marasca.diagnostics.review import review
from marasca.facts import Design, Facts, Source, Unit
from marasca.preprocessing.counts import ASSUMPTIONS
from marasca.preprocessing.tested_values import Values
from marasca.statistics.catalogue import Statistic
from marasca.statistics.null_fit import GAP, Residuals

_GAPS = (
    "A gene is tested on the samples that have it. This presumes that a null gene's gaps do not depend on the tested "
    "variable either. A gene with fewer than two values in a group gets p = 1."
)
_ONE_CORRELATION = "The p-values presume that all samples of a subject are equally correlated."


def describe(
    model: Model,
    statistic: Statistic,
    choices: Choices,
    values: Values,
    residuals: Residuals,
    notes: list[str],
) -> Facts:
    counts, resamples, gaps = values.counts, not choices.parametric, residuals.df is not None
    assumptions = [] if resamples else [statistic.distribution, *[_ONE_CORRELATION] * ("subjects" in model.terms)]
    assumptions += [ASSUMPTIONS[counts.by]] if counts else []
    notes = [*model.notes, *([counts.note] if counts else []), *notes]
    if residuals.df is not None:
        assumptions.append(_GAPS)
        notes.append(f"Genes tested with gaps: {(residuals.df < model.df).sum():,}.")
    dropped = Dropped(residuals.faults > 0, residuals.faults == GAP)
    findings = review(model, values, choices, dropped, statistic.unpooled, statistic.flips)
    warnings = [finding.message for finding in findings if finding.warns]
    notes += [finding.message for finding in findings if not finding.warns]
    effect = _effect(model) + (" (log2 CPM)" if counts else " (log2)" if values.log2 else "")
    source = Source(
        str(model.contrast),
        effect,
        approximate=resamples and len(model.nuisance) > 0,
        notes=notes,
        log2_effects=values.log2,
    )
    design = Design(
        model.name,
        statistic.name,
        choices.alternative,
        len(model.rows.samples),
        model.groups,
        comparison=model.comparison,
        terms=model.terms,
        normalisation=counts.by if counts else None,
        log2=values.log2,
        rows=len(values.rows),
        merged=model.rows.merges,
        flipped=_flipped(model) if resamples else None,
        interaction=None if model.contrast.second is None else "differences" if model.rows.differences else "product",
        gaps=gaps,
        trend=choices.trend,
        flagged={name: reason for finding in findings for name, reason in finding.flagged.items()},
    )
    return Facts("", assumptions, [*model.warnings, *values.warnings, *warnings], source, design)


def _flipped(model: Model) -> Unit | None:
    if not isinstance(flips := model.relabellings, Flips):
        return None
    contrast = model.contrast
    is_pairs = contrast.pairs and (not contrast.subjects or flips.units.max() == model.blocks.max())
    return "pairs" if is_pairs else "subjects" if contrast.subjects else "samples"


def _effect(model: Model) -> str:
    contrast = model.contrast
    if contrast.numeric:
        return f"slope on {contrast.variable}"
    if second := contrast.second:
        return f"({contrast.test} minus {contrast.reference}) in {second.test}, minus the same in {second.reference}"
    return "highest minus lowest level" if contrast.levels else " minus ".join(reversed(model.groups))
