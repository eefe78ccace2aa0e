"""`summary.json`: one contrast's method, counts and headline."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import marasca
from marasca.report.numbers import confidence

if TYPE_CHECKING:
    import pandas as pd

    from marasca.bounds.bounds import Bounds

BOUNDS = "bounds.npz"
SUMMARY = "summary.json"
_DETAILS = (
    *("description", "effect", "method", "design", "statistic", "alternative", "template", "step_down", "seed"),
    *("relabellings", "exhaustive", "lambda", "monte_carlo_range", "samples", "groups"),
)


class StudyLevel(NamedTuple):
    """The chance that any bound of any contrast is wrong. It is approximate if any contrast's is."""

    alpha: float
    approximate: bool


def headline(
    discoveries: int, genes: int, alpha: float, *, whole_study: bool = False, approximate: bool = False
) -> str:
    """A bound in plain words.

    >>> headline(1200, 4147, 0.05)
    'With 95% confidence, at least 1,200 of the 4,147 genes are truly differential.'
    >>> headline(0, 12, 0.001)
    'With 99.9% confidence, none of the 12 genes can be certified as differential. That does not show that none is.'
    """
    opening = f"With {confidence(alpha, approximate)} confidence{' over the whole study' if whole_study else ''},"
    if genes == 1:
        return f"{opening} the gene {'is truly' if discoveries else 'cannot be certified as'} differential."
    if discoveries == 0:
        return (
            f"{opening} none of the {genes:,} genes can be certified as differential. That does not show that none is."
        )
    verb = "is" if discoveries == 1 else "are"
    return f"{opening} at least {discoveries:,} of the {genes:,} genes {verb} truly differential."


def summarise(
    contrast: str,
    bounds: "Bounds",
    sets: Mapping[str, "pd.DataFrame"],
    *,
    study_level: StudyLevel | None,
    dropped: int,
    notes: Sequence[str],
    warnings: Sequence[str],
) -> dict[str, Any]:
    """`notes` and `warnings` come from reading and matching the gene sets, and join the method's own."""
    details = bounds.details
    genes, discoveries = len(bounds.p_values) + details.get("absent", 0), bounds.discoveries()
    approximate = bool(details.get("approximate"))
    alpha, roughly = study_level or (bounds.alpha, approximate)
    scope = (
        "Alpha is divided over the contrasts, so all their bounds hold at once with "
        f"{confidence(alpha, roughly)} confidence."
        if study_level
        else "The confidence is for this contrast alone, not for the study's contrasts together."
    )
    return {
        "contrast": contrast,
        "headline": headline(discoveries, genes, alpha, whole_study=bool(study_level), approximate=roughly),
        "alpha": bounds.alpha,
        "study_alpha": alpha if study_level else None,
        "approximate": approximate,
        **{key: details.get(key) for key in _DETAILS},
        "genes": genes,
        "dropped": dropped,
        "discoveries": discoveries,
        "estimate": bounds.estimate(),
        "single_genes": bounds.single_genes,
        "top_fdp_10": len(bounds.top(fdp=0.1)),
        "collections": {
            name: {"sets": len(table), "with_discoveries": int((table["discoveries"] > 0).sum())}
            for name, table in sets.items()
        },
        "assumptions": [*details.get("assumptions", ()), scope],
        "warnings": list(dict.fromkeys([*details["warnings"], *warnings])),
        "notes": list(dict.fromkeys([*details.get("notes", ()), *notes])),
        "version": marasca.__version__,
    }
