"""The results of one contrast, in the form from which its tables, figures and page are made.

A *bound* is a lower confidence bound on a set's number of truly differential genes, its *discoveries*. So many genes
are then *certified*, without saying which. A `Basis` holds the tested genes, α, and the *closure*: the object that
computes the bound of any set. A bound can come from two sources:

- The *curve* of critical values k_1 ≤ k_2 ≤ …. At most u − 1 null genes have p < k_u, for every rank u at once. A
  gene's *category* is the first rank whose critical value its p-value passes.
- The *focus sets*, which were named beforehand and calibrated themselves. Each has an *allowance* at each of a few
  p-value thresholds: the most null genes of the set that may pass. A gene's *grade* is how many thresholds it passes.

The *estimate* is the bound at α = ½.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from marasca.arrays import Flags, Floats, Integers
from marasca.bounds.basis import Basis
from marasca.bounds.genesets.family import THRESHOLDS
from marasca.bounds.ties import ESTIMATE_ALPHA
from marasca.diagnostics.overview import Overview
from marasca.facts import Facts
from marasca.report.across import Found, FoundSet
from marasca.report.page_evidence import Cells, ClaimEvidence, FocusSets
from marasca.report.set_titles import SetTitle
from marasca.report.summary import Summary
from marasca.wording import confidence

GENE_COLUMNS = ["gene", "effect", "statistic", "p_value", "rank", "p_adjusted", "fdr"]  # Those of `genes.tsv`.

# The bound creeps up long after its steep rise, so it is taken to have stopped at this share of its final value.
_NEARLY_ALL_DISCOVERIES = 0.98

# With no discovery, plots of the band still need an end. They go a quarter past this size, to 100 genes.
_SIZE_WITHOUT_DISCOVERIES = 80


@dataclass(frozen=True, eq=False)
class Results:
    """All that is shown of one contrast.

    What the method cannot give is `None` in `summary`, and a missing value in a table. The first five fields are the
    contents of `summary.json`, `genes.tsv`, `band.tsv`, `sets/*.tsv` and `critical_values.tsv`.

    Attributes:
        genes: A row for each tested gene, with the `GENE_COLUMNS`.
        band: The bound of each *top list*: row n − 1 is for the n genes with the smallest p-values.
        sets: The table of sets of each collection.
        critical_values: The curve k_1, k_2, …. None if the method has no curve.
        facts: The typed record of how the analysis was made.
        categories: The category of each of `ranked_genes`, for the bound and for the estimate. None without a curve.
        members: For each set of each collection, its ascending rows of `ranked_genes`.
        titles: For each set of each collection, what a reader is shown in place of its name.
        overview: The overview of the samples. None unless the p-values come from a matrix.
        focus: The focus sets, if any. A bound is then the larger of those from the curve and from these sets.
        claims: What the page needs in order to bound direction and size, where the test gives a direction.
        labelled: The rows of `ranked_genes` that the user wants named in the volcano plot. None names the leading ones.
        claim: What holds of a discovery, such as "truly go up". None if it is simply a differential gene. Only figures
            are made of bounds with a claim.
    """

    summary: Summary
    genes: pd.DataFrame
    band: pd.DataFrame
    sets: dict[str, pd.DataFrame]
    critical_values: Floats | None
    facts: Facts
    categories: tuple[Integers, Integers] | None
    members: dict[str, dict[str, Integers]]
    titles: dict[str, dict[str, SetTitle]]
    overview: Overview | None = None
    focus: FocusSets | None = None
    claims: ClaimEvidence | None = None
    labelled: Integers | None = None
    claim: str | None = None

    @property
    def confidence(self) -> str:
        """1 − α in words, such as "95%" or "approximately 95%"."""
        return confidence(self.summary.alpha, self.summary.approximate)

    @property
    def discoveries_label(self) -> str:
        """What a figure calls the genes that it counts. Its title says what a `claim` is."""
        return "True discoveries" if self.claim else "Truly differential"

    @cached_property
    def ranked_genes(self) -> pd.DataFrame:
        """The genes from the smallest p-value up, so that the first n rows are the top list of size n."""
        return self.genes.sort_values("rank", kind="stable")

    @cached_property
    def is_certified_singly(self) -> Flags:
        """Whether each of `ranked_genes` is certified on its own.

        By the curve, these are the first few genes. A focus set can certify one and not another before it.
        """
        if self.focus is not None:
            return self.focus.is_certified_singly
        return np.arange(len(self.genes)) < self.summary.single_genes

    def found_sets(self) -> Found:
        """List each collection's sets with discoveries, as plain records for the page that sums up all contrasts."""
        found: dict[str, list[FoundSet]] = {}
        for collection, table in self.sets.items():
            rows = table[table["discoveries"] > 0]
            columns = [rows[name].tolist() for name in ("set", "tested", "discoveries", "folded_under")]
            found[collection] = []
            for name, tested, discoveries, folded_under in zip(*columns, strict=True):
                title = self.titles[collection][name]
                found[collection].append(FoundSet(name, title.text, tested, discoveries, folded_under, title.accession))
        return found

    def informative_size(self) -> int:
        """Find the length of the top list at which the bound has all but stopped rising. Plots end soon after it.

        Without any discovery it is a fixed length, which may exceed the number of genes.
        """
        discoveries = self.band["discoveries"].to_numpy()
        total = discoveries[-1]
        if not total:
            return _SIZE_WITHOUT_DISCOVERIES
        first_row_near_total = int((discoveries >= _NEARLY_ALL_DISCOVERIES * total).argmax())
        return first_row_near_total + 1


@dataclass(frozen=True)
class CurveOrigin:
    """Where the curve's bound for all genes comes from: the rank u at which #{p < k_u} − (u − 1) is largest.

    The page's script reads these fields by name. `markup/scripts/counting.js` finds the same for any selection.

    Attributes:
        rank: u, from 1.
        passing: How many genes have p < k_u.
        critical: k_u.
        found: The bound, which is `passing` less the u − 1 genes that may be null.
    """

    rank: int
    passing: int
    critical: float
    found: int


@dataclass(frozen=True)
class SetOrigin:
    """Where the focus sets' bound for all genes comes from: the set and threshold that most exceed their allowance.

    Attributes:
        label: What the set is called. The set of all genes has None.
        denominator: The threshold is p < 1 / `denominator`.
        passing: How many of the set's genes pass it.
        allowance: At most so many of these are null.
    """

    label: str | None
    denominator: int
    passing: int
    allowance: int


def curve_origin(results: Results) -> CurveOrigin | None:
    """Find the rank that gives the curve's bound for all genes. None if there is no curve, or it certifies nothing."""
    if results.categories is None or results.critical_values is None:
        return None
    categories, _ = results.categories
    # The first n genes all pass the critical value at the n-th one's category u, which leaves n − (u − 1) discoveries.
    sizes = np.arange(1, len(categories) + 1)
    discoveries = sizes - (categories - 1)
    best = discoveries.argmax()
    if discoveries[best] <= 0:
        return None
    rank = int(categories[best])
    return CurveOrigin(
        rank=rank,
        passing=int(sizes[best]),
        critical=float(results.critical_values[rank - 1]),
        found=int(discoveries[best]),
    )


def set_origin(results: Results) -> SetOrigin | None:
    """Find the focus set and threshold that give the bound for all genes. None unless they give more than the curve."""
    focus = results.focus
    curve = curve_origin(results)
    by_curve = curve.found if curve else 0
    if focus is None or results.summary.discoveries == by_curve:
        return None

    cells, _ = focus.cells  # The pairs of a set and a threshold that give a discovery.
    passing = _passing_in_cells(focus, cells)
    discoveries = passing - cells.allowances
    best = np.lexsort((passing, -discoveries))[0]  # The most discoveries, and among equals the fewest genes.
    threshold = THRESHOLDS[cells.grades[best] - 1]
    return SetOrigin(
        label=focus.labels[cells.sets[best]],
        denominator=round(1 / threshold),
        passing=int(passing[best]),
        allowance=int(cells.allowances[best]),
    )


def _passing_in_cells(focus: FocusSets, cells: Cells) -> Integers:
    """Count, for each of the `cells`, which are pairs of a focus set and a threshold, the set's genes that pass."""
    passing = np.empty_like(cells.allowances)
    grades_of_members = focus.grades[focus.members.members]
    for grade in np.unique(cells.grades):
        passes = (grades_of_members >= grade).astype(np.int64)
        passing_by_set = focus.members.reduce(np.add, passes, 0)
        has_this_threshold = cells.grades == grade
        passing[has_this_threshold] = passing_by_set[cells.sets[has_this_threshold]]
    return passing


def ranked_categories(basis: Basis) -> tuple[Integers, Integers] | None:
    """Give the genes' categories by ascending p-value, for the bound and for the estimate; None without a curve."""
    for_bound = basis.closure.curve_at(basis.alpha)
    for_estimate = basis.closure.curve_at(ESTIMATE_ALPHA)
    if for_bound is None or for_estimate is None:
        return None
    # Beside focus sets, the curve has only a share of each α.
    curve, curve_alpha = for_bound
    _, curve_estimate_alpha = for_estimate
    return curve.categories(curve_alpha), curve.categories(curve_estimate_alpha)
