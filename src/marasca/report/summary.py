"""`summary.json`: one contrast's method, counts and headline.

One contrast's bounds, summed up.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

import marasca
from marasca.report.wording import confidence

if TYPE_CHECKING:
    import pandas as pd

    from marasca.bounds.bounds import Bounds
    from marasca.report.content import Directions


@dataclass(frozen=True)
class CollectionCounts:
    sets: int
    with_discoveries: int


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The fields are the file's keys, in order, and are kept for good. What a method cannot give is None."""

    contrast: str
    headline: str
    alpha: float
    study_alpha: float | None = None
    approximate: bool
    description: str | None = None
    effect: str | None = None
    method: str
    design: str | None = None
    statistic: str | None = None
    alternative: str | None = None
    template: str | None = None
    step_down: bool | None = None
    seed: int | None = None
    relabellings: int | None = None
    exhaustive: bool | None = None
    lambda_: float | None = None
    monte_carlo_range: list[int] | None = None
    samples: int | None = None
    groups: dict[str, int] | None = None
    genes: int
    dropped: int = 0
    discoveries: int
    estimate: int
    single_genes: int
    top_fdp_10: int
    collections: dict[str, CollectionCounts]
    assumptions: list[str]
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    version: str
    focus: dict[str, int] | None = None
    focus_share: float | None = None
    focus_level: float | None = None
    up: int | None = None
    down: int | None = None
    min_effect: float = 0.0
    directed_headline: str | None = None

    def text(self) -> str:
        content = {name.rstrip("_"): value for name, value in asdict(self).items()}
        return json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n"

    @classmethod
    def read(cls, path: Path) -> Self:
        content = json.loads(path.read_bytes())
        content["lambda_"] = content.pop("lambda")
        content["collections"] = {name: CollectionCounts(**counts) for name, counts in content["collections"].items()}
        return cls(**content)


BOUNDS = "bounds.npz"
SUMMARY = "summary.json"
_FROM_FACTS = (
    *("description", "effect", "method", "design", "statistic", "alternative", "template", "step_down", "seed"),
    *("relabellings", "exhaustive", "samples", "groups", "focus", "focus_share"),
)


class StudyAlpha(NamedTuple):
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
    study_alpha: StudyAlpha | None,
    dropped: int,
    notes: Sequence[str],
    warnings: Sequence[str],
    directions: "Directions",
) -> Summary:
    """`notes` and `warnings` come from reading and matching the gene sets, and join the method's own."""
    from marasca.bounds.bounds import basis_of  # The index and the command line read summaries without pandas.

    basis = basis_of(bounds)
    facts, figures = basis.facts_at_alpha(), basis.figures
    genes, discoveries, approximate = len(bounds.p_values) + facts.absent, bounds.discoveries(), facts.approximate
    alpha, roughly = study_alpha or (bounds.alpha, approximate)
    scope = (
        "Alpha is divided over the contrasts, so all their bounds hold at once with "
        f"{confidence(alpha, roughly)} confidence."
        if study_alpha
        else "The confidence is for this contrast alone, not for the study's contrasts together."
    )
    return Summary(
        contrast=contrast,
        headline=headline(discoveries, genes, alpha, whole_study=bool(study_alpha), approximate=roughly),
        alpha=bounds.alpha,
        study_alpha=alpha if study_alpha else None,
        approximate=approximate,
        **{name: value for name, value in facts.flat().items() if name in _FROM_FACTS},
        lambda_=figures.get("lambda"),
        monte_carlo_range=figures.get("monte_carlo_range"),
        focus_level=figures.get("focus_level"),
        up=directions.up.discoveries() if directions.up else None,
        down=directions.down.discoveries() if directions.down else None,
        min_effect=directions.min_effect,
        directed_headline=directions.headline,
        genes=genes,
        dropped=dropped,
        discoveries=discoveries,
        estimate=bounds.estimate(),
        single_genes=bounds.single_genes,
        top_fdp_10=len(bounds.top(fdp=0.1)),
        collections={
            name: CollectionCounts(len(table), int((table["discoveries"] > 0).sum())) for name, table in sets.items()
        },
        assumptions=[*facts.assumptions, *directions.assumptions, scope],
        warnings=list(dict.fromkeys([*facts.warnings, *warnings])),
        notes=list(dict.fromkeys([*facts.notes, *notes, *directions.notes])),
        version=marasca.__version__,
    )
