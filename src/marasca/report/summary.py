"""The summary of one contrast, which is kept as `summary.json`: its method, its bounds for all genes and its headline.

A *bound* is a lower confidence bound on a set's number of truly differential genes, its *discoveries*. So many genes
are then *certified*, without saying which. The *facts* are the typed record of how the bounds were made. The *FDR
genes* are those that Benjamini and Hochberg's method lists at a false discovery rate of 5%.

The command line and the *index*, the page that sums up a study's contrasts, read summaries and must start quickly. So
importing this module must not import pandas.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple, Self

import marasca
from marasca.statistics.presence_wording import presence_headline
from marasca.wording import confidence, counted

if TYPE_CHECKING:
    import pandas as pd

    from marasca.bounds.bounds import Bounds
    from marasca.bounds.joint import JointBasis
    from marasca.facts import Design
    from marasca.report.directions import Directions
    from marasca.report.set_titles import SetTitle

# The names of two files in a contrast's folder: its saved `Bounds`, and its summary.
BOUNDS_FILE = "bounds.npz"
SUMMARY_FILE = "summary.json"

# The false discovery proportion of the top list that is reported. The name `top_fdp_10` and the labels in figures and
# pages spell it out.
TOP_LIST_FDP = 0.1

_MOST_LEADING_SETS = 3  # Of each collection. The terminal names them for every contrast, and must stay readable.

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


@dataclass(frozen=True)
class LeadingSet:
    """One of a collection's best sets: at least `discoveries` of its `tested` genes are truly differential.

    `set` is its name in the collection, and `title` is what a reader is shown.
    """

    set: str
    title: str
    tested: int
    discoveries: int


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The contents of one contrast's `summary.json`. What a method cannot give is None.

    The fields are the file's keys, in order, and are kept for good. `docs/reference/results.md` describes them all.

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
        fdr_genes, fdr_discoveries: The number of FDR genes, and their bound.
        leading_sets: By collection, its first few distinct sets. Like the `fdr_…` fields, None in an older file.
        resampling: How the relabellings were made: "permutation", "flips", "both" or "rotations".
        direction_labels: The word that a reader is shown for `up` and for `down`, such as an interaction's "greater".
        present_only_in: By group, how many genes all of its samples have, and no other sample.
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
    fdr_genes: int | None = None
    fdr_discoveries: int | None = None
    fdr_headline: str | None = None
    leading_sets: dict[str, list[LeadingSet]] | None = None
    resampling: str | None = None
    direction_labels: dict[str, str] | None = None
    present_only_in: dict[str, int] | None = None

    @property
    def presence_headline(self) -> str | None:
        """The sentences that count the genes of `present_only_in`, or None if there are none."""
        return presence_headline(self.present_only_in) if self.present_only_in else None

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
        for sets in (content.get("leading_sets") or {}).values():
            sets[:] = [LeadingSet(**fields) for fields in sets]
        return cls(**content)


def headline(
    discoveries: int, genes: int, alpha: float, *, whole_study: bool = False, approximate: bool = False
) -> str:
    """Say in one plain sentence how many of so many genes are truly differential.

    `whole_study` says that `alpha` covers all of a study's contrasts together.

    >>> headline(1200, 4147, 0.05)
    'With 95% confidence, at least 1,200 of the 4,147 genes are truly differential.'
    >>> headline(0, 12, 0.001)
    'None of the 12 genes can be certified as differential with 99.9% confidence. Some may still be differential.'
    """
    scope = " over the whole study" if whole_study else ""
    level = f"{confidence(alpha, approximate)} confidence{scope}"
    opening = f"With {level},"
    if genes == 1 and discoveries:
        return f"{opening} the gene is truly differential."
    if genes == 1:
        return f"The gene cannot be certified as differential with {level}. It may still be differential."
    if discoveries == 0:
        return (
            f"None of the {genes:,} genes can be certified as differential with {level}. "
            "Some may still be differential."
        )
    verb = "is" if discoveries == 1 else "are"
    return f"{opening} at least {discoveries:,} of the {genes:,} genes {verb} truly differential."


def joint_headline(discoveries: int, genes: int, basis: "JointBasis") -> str:
    """Say in one sentence that the claims of several contrasts all hold for at least so many of so many `genes`."""
    level = f"{confidence(basis.alpha, basis.facts.approximate)} confidence"
    of_the_genes = f"of the {counted(genes, 'gene')}"
    predicate = basis.claim_in_words(plural=discoveries > 1)
    if discoveries:
        return f"With {level}, at least {discoveries:,} {of_the_genes} {predicate}."
    return f"It cannot be certified that any {of_the_genes} {predicate} ({level}). That does not rule it out."


def fdr_headline(discoveries: int, genes: int) -> str:
    """Say how many of so many FDR genes are truly differential. It follows the `headline`, which gives the confidence.

    >>> fdr_headline(228, 342)
    'Of the 342 genes at FDR 5%, at least 228 are truly differential.'
    """
    if genes == 0:
        return "No gene passes FDR 5%."
    if genes == 1 and discoveries:
        return "The one gene at FDR 5% is truly differential."
    if genes == 1:
        return "The one gene at FDR 5% cannot be certified as differential."
    opening = f"Of the {genes:,} genes at FDR 5%,"
    if discoveries == 0:
        return f"{opening} none can be certified as differential."
    verb = "is" if discoveries == 1 else "are"
    return f"{opening} at least {discoveries:,} {verb} truly differential."


def distinct_sets(table: "pd.DataFrame") -> "pd.DataFrame":
    """Keep a table's sets that have discoveries, and are not folded under a better set that rests on the same genes."""
    return table[(table["discoveries"] > 0) & table["folded_under"].isna()]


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
    titles: Mapping[str, Mapping[str, "SetTitle"]] = MappingProxyType({}),
) -> Summary:
    """Make the summary of the contrast with this name.

    Args:
        sets: By collection, a table with a row for each gene set and its bound in the column `discoveries`.
        study_alpha: The whole study's α, which the headline then states. None unless α is divided over the contrasts.
        dropped: How many genes were not tested.
        notes, warnings: From reading and matching the gene sets. They follow the notes and warnings in the facts.
        directions: The bounds on the genes that go up and on those that go down.
        titles: For each collection of `sets`, what its sets are called.
    """
    from marasca.bounds.bounds import basis_of  # It imports pandas.
    from marasca.design.resampling import resampling_of

    basis = basis_of(bounds)
    facts = basis.facts_at_alpha()
    genes = len(bounds.p_values) + facts.absent
    discoveries = bounds.discoveries()

    passes_fdr = basis.passes_fdr_by_rank[basis.ranks]
    fdr_genes = int(passes_fdr.sum())
    fdr_discoveries = bounds.discoveries(passes_fdr)

    # The headline gives the whole study's confidence, where there is one.
    whole_study = study_alpha is not None
    alpha, approximate = study_alpha or (bounds.alpha, facts.approximate)
    from_facts = {name: value for name, value in facts.flat().items() if name in _FIELDS_FROM_FACTS}
    collections = {
        name: CollectionCounts(sets=len(table), with_discoveries=int((table["discoveries"] > 0).sum()))
        for name, table in sets.items()
    }
    return Summary(
        contrast=contrast,
        headline=headline(discoveries, genes, alpha, whole_study=whole_study, approximate=approximate),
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
        fdr_genes=fdr_genes,
        fdr_discoveries=fdr_discoveries,
        fdr_headline=fdr_headline(fdr_discoveries, fdr_genes),
        leading_sets={name: _leading_sets(table, titles[name]) for name, table in sets.items()},
        resampling=resampling_of(facts.design).name if facts.calibration else None,
        direction_labels=directions.labels,
        present_only_in=_count_present_only(facts.design),
    )


def _count_present_only(design: "Design | None") -> dict[str, int] | None:
    """Count by group the genes that are present only there. Give None for a table of p-values, and for a slope."""
    if design is None or design.present_only_genes is None:
        return None
    return {group: len(names) for group, names in design.present_only_genes.items()}


def _leading_sets(table: "pd.DataFrame", titles: Mapping[str, "SetTitle"]) -> list[LeadingSet]:
    """Give the first few distinct sets of a collection's table."""
    rows = distinct_sets(table).head(_MOST_LEADING_SETS).to_dict("records")
    return [LeadingSet(row["set"], titles[row["set"]].text, row["tested"], row["discoveries"]) for row in rows]


def _scope_of_confidence(study_alpha: StudyAlpha | None) -> str:
    """Say whether the confidence is for one contrast or for all together."""
    if study_alpha is None:
        return "The confidence is for this contrast alone, not for the study's contrasts together."
    together = confidence(study_alpha.alpha, study_alpha.approximate)
    return f"The contrasts share the error rate α, so all their bounds hold at once with {together} confidence."


def _without_repeats(sentences: list[str]) -> list[str]:
    return list(dict.fromkeys(sentences))
