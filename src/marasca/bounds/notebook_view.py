"""How a `Bounds` shows in a notebook: a small summary in HTML, with its warnings. A `Basis` is all that it rests on."""

import math

from marasca.bounds.basis import Basis
from marasca.design.resampling import resampling_of
from marasca.wording import as_html, confidence, count, counted

# They work on a light and on a dark background.
_BOX_STYLE = "max-width: 48em; padding: .1em 1em; border-left: 4px solid #0072b2; text-align: left"
_WARNING_STYLE = "padding: .2em .7em; border-left: 3px solid #d55e00; background: #d55e0018"


def summary_as_html(basis: Basis) -> str:
    """Give the bound of all genes in words, what was tested and how, the warnings, and the assumptions folded away."""
    facts = basis.facts_at_alpha()
    parts = [f"<p><strong>{as_html(_headline(basis))}</strong></p>", f"<p>{as_html(_method(basis))}</p>"]
    parts += [f'<p style="{_WARNING_STYLE}">Warning: {as_html(warning)}</p>' for warning in facts.warnings]
    remarks = "".join(f"<li>{as_html(remark)}</li>" for remark in [*facts.assumptions, *facts.notes])
    parts.append(f"<details><summary>Assumptions and notes</summary><ul>{remarks}</ul></details>")
    return f'<div style="{_BOX_STYLE}">{"".join(parts)}</div>'


def _headline(basis: Basis) -> str:
    """Say of how many genes the claim is certified. Bounds from a user's own critical values may not know their α."""
    discoveries = basis.discoveries(None, basis.alpha)
    genes = counted(len(basis.names) + basis.closure.absent, "gene")
    opening = "At least"
    if not math.isnan(basis.alpha):
        opening = f"With {confidence(basis.alpha, basis.facts.approximate)} confidence, at least"
    sentence = f"{opening} {count(discoveries)} of the {genes} {basis.claim_in_words(plural=discoveries != 1)}."
    return sentence if discoveries else f"{sentence} The true number may still be above 0."


def _method(basis: Basis) -> str:
    """Say in a line what was compared, by which method, and what the estimate is."""
    facts = basis.facts
    pieces = [facts.source.description] if facts.source else []
    is_resampled = facts.design is not None and facts.calibration is not None
    pieces.append(f"method: {resampling_of(facts.design).name if is_resampled else facts.method}")
    if facts.design is not None:
        pieces.append(f"{facts.design.statistic} statistic on {counted(facts.design.samples, 'sample')}")
    if basis.roster.dropped:
        pieces.append(f"{counted(len(basis.roster.dropped), 'gene')} not tested")
    estimate = basis.estimate_if_any(None)
    if estimate is not None:
        pieces.append(f"estimate {count(estimate)}")
    return " · ".join(pieces)
