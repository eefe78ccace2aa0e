"""The summary of one contrast, which is kept as `summary.json`: its method, its bounds for all genes and its headline.

A *bound* is a lower confidence bound on a set's number of truly differential genes, its *discoveries*. So many genes
are then *certified*, without saying which. The *facts* are the typed record of how the bounds were made.

The command line and the *index*, the page that sums up a study's contrasts, read summaries and must start quickly. So
importing this module must not import pandas.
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
    from marasca.report.directions import Directions

# The names of two files in a contrast's folder: its saved `Bounds`, and its summary.
BOUNDS_FILE = "bounds.npz"
SUMMARY_FILE = "summary.json"

# The false discovery proportion of the top list that is reported. The name `top_fdp_10` and the labels in figures and
# pages spell it out.
TOP_LIST_FDP = 0.1

# The fields that a summary copies from the facts of the bounds, where these have them.
_FIELDS_FROM_FACTS = (
    "description",
    "effect",
    "method",
    "design",
    "statistic",
    "alternative",
    "template",
    "step_down",
    "seed",
    "relabellings",
    "exhaustive",
    "samples",
    "groups",
    "focus",
    "focus_share",
)


class StudyAlpha(NamedTuple):
    """The α of a whole study: the chance that any bound of any contrast is wrong.

    `approximate` is true if the confidence of any contrast is approximate, and not proved.
    """

    alpha: float
    approximate: bool


@dataclass(frozen=True)
class CollectionCounts:
    """How many gene sets a collection has, and how many of them hold a discovery."""

    sets: int
    with_discoveries: int


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The contents of one contrast's `summary.json`. What a method cannot give is None.

    The fields are the file's keys, in order, and are kept for good. `docs/results.md` describes them all.

    Attributes:
        alpha: This contrast's α. Where α is divided over the contrasts, it is a share of `study_alpha`.
        template: The name of the family of curves of critical values, which has one curve for each λ.
        relabellings: How many permutations or sets of signs were used, the observed data included.
        exhaustive: Whether those are all that the design has.
        lambda_: The λ that calibration chose. The file calls it `lambda`, which Python reserves.
        monte_carlo_range: Where `discoveries` would lie with endless relabellings, 19 times in 20.
        genes: How many were tested, with any that a table of p-values does not list. The `dropped` ones were not.
        discoveries: At least so many of all genes are truly differential.
        estimate: The same bound at 50% confidence.
        single_genes: How many genes are certified each on its own.
        top_fdp_10: The largest n for which at most 10% of the n genes with the smallest p-values are false discoveries.
        focus: By collection, the number of *focus sets*: gene sets that were named beforehand, and calibrated too.
        focus_share: The share of α that the focus sets get.
        up, down: At least so many genes truly go up, or down, by more than `min_effect`.
    """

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
        """Write it as the JSON of `summary.json`."""
        content = {name.rstrip("_"): value for name, value in asdict(self).items()}
        return json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n"

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a `summary.json`."""
        content = json.loads(path.read_bytes())
        content["lambda_"] = content.pop("lambda")
        content["collections"] = {name: CollectionCounts(**counts) for name, counts in content["collections"].items()}
        return cls(**content)


def headline(
    discoveries: int, genes: int, alpha: float, *, whole_study: bool = False, approximate: bool = False
) -> str:
    """Say in one plain sentence how many of so many genes are truly differential.

    `whole_study` says that `alpha` covers all of a study's contrasts together.

    >>> headline(1200, 4147, 0.05)
    'With 95% confidence, at least 1,200 of the 4,147 genes are truly differential.'
    >>> headline(0, 12, 0.001)
    'With 99.9% confidence, none of the 12 genes can be certified as differential. That does not show that none is.'
    """
    scope = " over the whole study" if whole_study else ""
    opening = f"With {confidence(alpha, approximate)} confidence{scope},"
    if genes == 1 and discoveries:
        return f"{opening} the gene is truly differential."
    if genes == 1:
        return f"{opening} the gene cannot be certified as differential."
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
    """Make the summary of the contrast with this name.

    Args:
        sets: By collection, a table with a row for each gene set and its bound in the column `discoveries`.
        study_alpha: The whole study's α, which the headline then states. None unless α is divided over the contrasts.
        dropped: How many genes were not tested.
        notes, warnings: From reading and matching the gene sets. They follow the notes and warnings in the facts.
        directions: The bounds on the genes that go up and on those that go down.
    """
    from marasca.bounds.bounds import basis_of  # It imports pandas.

    basis = basis_of(bounds)
    facts = basis.facts_at_alpha()
    genes = len(bounds.p_values) + facts.absent
    discoveries = bounds.discoveries()

    if study_alpha is None:
        sentence = headline(discoveries, genes, bounds.alpha, approximate=facts.approximate)
    else:
        sentence = headline(
            discoveries, genes, study_alpha.alpha, whole_study=True, approximate=study_alpha.approximate
        )
    from_facts = {name: value for name, value in facts.flat().items() if name in _FIELDS_FROM_FACTS}
    collections = {
        name: CollectionCounts(sets=len(table), with_discoveries=int((table["discoveries"] > 0).sum()))
        for name, table in sets.items()
    }
    return Summary(
        contrast=contrast,
        headline=sentence,
        alpha=bounds.alpha,
        study_alpha=study_alpha.alpha if study_alpha else None,
        approximate=facts.approximate,
        **from_facts,
        lambda_=basis.figures.get("lambda"),
        monte_carlo_range=basis.figures.get("monte_carlo_range"),
        focus_level=basis.figures.get("focus_level"),
        up=directions.up.discoveries() if directions.up else None,
        down=directions.down.discoveries() if directions.down else None,
        min_effect=directions.min_effect,
        directed_headline=directions.headline,
        genes=genes,
        dropped=dropped,
        discoveries=discoveries,
        estimate=bounds.estimate(),
        single_genes=bounds.single_genes,
        top_fdp_10=len(bounds.top(fdp=TOP_LIST_FDP)),
        collections=collections,
        assumptions=[*facts.assumptions, *directions.assumptions, _scope_of_confidence(study_alpha)],
        warnings=_without_repeats([*facts.warnings, *warnings]),
        notes=_without_repeats([*facts.notes, *notes, *directions.notes]),
        version=marasca.__version__,
    )


def _scope_of_confidence(study_alpha: StudyAlpha | None) -> str:
    """Say whether the confidence is for one contrast or for all together."""
    if study_alpha is None:
        return "The confidence is for this contrast alone, not for the study's contrasts together."
    together = confidence(study_alpha.alpha, study_alpha.approximate)
    return f"Alpha is divided over the contrasts, so all their bounds hold at once with {together} confidence."


def _without_repeats(sentences: list[str]) -> list[str]:
    return list(dict.fromkeys(sentences))
