"""What a contrast's page needs, beyond the plain critical values, to bound any selection in the browser.

`FocusSets` lets it count with the focus sets, and `ClaimEvidence` lets it bound direction and size. Both leave out what
can never give a discovery, which keeps the page small. `UnchangedEvidence` lets it bound the genes that hardly change,
which may be any of them. Genes are numbered by ascending p-value, from 0.

A *bound* is a lower confidence bound on a selection's number of truly differential genes, its *discoveries*. The
*plain* bounds ignore direction and size. A *closure* is the object that computes the bound of any set of genes, and the
*curve* is its critical values, one for each rank.

*Focus sets* were named beforehand and calibrated themselves. Each has an *allowance* at each of a few p-value
thresholds: the most null genes of the set that may pass. A gene's *grade* is how many thresholds it passes, from the
loosest on. A *cell* is a pair of a set and a threshold at which more genes pass than the allowance.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from marasca.arrays import Flags, Floats, Integers
from marasca.bounds.basis import Basis
from marasca.bounds.claims import Directed, floored_standard_errors, signs_of
from marasca.bounds.closures.focused import Focused
from marasca.bounds.selections import Sets, sorted_within_groups
from marasca.bounds.ties import ESTIMATE_ALPHA, settled
from marasca.errors import UnavailableError
from marasca.report.set_titles import SetTitle, set_titles
from marasca.statistics.gene_test import SIDES


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells at one α, in the order of their sets. The page's script reads these fields by name.

    Attributes:
        sets: The place of each cell's set among `FocusSets.labels`.
        grades: For each cell, the least grade that passes its threshold.
        allowances: For each cell, ζ: the most null genes that may pass.
    """

    sets: Integers
    grades: Integers
    allowances: Integers


@dataclass(frozen=True, eq=False)
class FocusSets:
    """The focus sets that have a cell. No other can give a discovery, for these p-values or for larger ones.

    Attributes:
        labels: What each set is called. The set of all genes has None.
        members: Each set's genes that pass the threshold of one of its cells.
        grades: The grade of each gene.
        cells: The cells at the bound's α, and those at α = ½, where the bound serves as the estimate.
        is_certified_singly: For each gene, whether the set of that gene alone has a bound of 1.
    """

    labels: list[str | None]
    members: Sets
    grades: Integers
    cells: tuple[Cells, Cells]
    is_certified_singly: Flags

    @classmethod
    def of(cls, closure: Focused, alpha: float, titles: Mapping[str, Mapping[str, SetTitle]]) -> Self:
        """Take the sets that have a cell at `alpha` or at ½ from a closure that has focus sets.

        `titles` supplies the labels. It has those of each collection's sets, by their names.
        """
        family = closure.family
        genes = len(closure.p)
        set_count = len(family.sizes)

        # These have an entry for each member of each set, as `family.members` has.
        member_sets = np.repeat(np.arange(set_count), family.sizes)
        member_grades = closure.grades[family.members]

        # These are sets × thresholds.
        passing = closure.passing_counts
        for_bound = closure.allowances(alpha)
        for_estimate = closure.allowances(ESTIMATE_ALPHA)
        is_cell = passing > np.minimum(for_bound, for_estimate)

        set_is_kept = is_cell.sum(axis=1) > 0
        least_grade_needed = is_cell.argmax(axis=1) + 1  # By set: the grade that passes its loosest cell.
        member_is_kept = set_is_kept[member_sets] & (member_grades >= least_grade_needed[member_sets])
        kept_member_sets = member_sets[member_is_kept]
        members = sorted_within_groups(family.members[member_is_kept], kept_member_sets, limit=genes)
        sizes = np.bincount(kept_member_sets, minlength=set_count)[set_is_kept]

        labels = _labels(closure, titles)
        return cls(
            labels=[labels[place] for place in np.flatnonzero(set_is_kept)],
            members=Sets(members, sizes),
            grades=closure.grades,
            cells=(
                _cells(passing[set_is_kept], for_bound[set_is_kept]),
                _cells(passing[set_is_kept], for_estimate[set_is_kept]),
            ),
            is_certified_singly=closure.discoveries(Sets.singletons(genes), alpha) > 0,
        )


def _cells(passing: Integers, allowances: Integers) -> Cells:
    """List where more genes pass than the allowance. Both arrays are sets × thresholds."""
    sets, thresholds = np.nonzero(passing > allowances)
    return Cells(sets=sets, grades=thresholds + 1, allowances=allowances[sets, thresholds])


def _labels(closure: Focused, titles: Mapping[str, Mapping[str, SetTitle]]) -> list[str | None]:
    """Label each focus set with its title, and its collection if there are several. The set of all genes gets None."""
    labels: list[str | None] = []
    for collection, set_count in closure.family.collections.items():
        first = len(labels)  # The family lists its sets collection by collection.
        names = closure.family.names[first : first + set_count]
        title_by_name = titles.get(collection, {})
        if not all(name in title_by_name for name in names):  # Saved bounds keep only the names of their focus sets.
            title_by_name = set_titles(dict.fromkeys(names, ()), descriptions={})
        for name in names:
            label = title_by_name[name].with_accession
            if len(closure.family.collections) > 1:
                label += f", in {collection}"
            labels.append(label)
    return [*labels, None]


@dataclass(frozen=True, eq=False)
class UnchangedEvidence:
    """What the page needs in order to bound the genes whose true effect is small, as `Bounds.unchanged` does.

    Attributes:
        errors: Each gene's standard error, raised to the median.
        df: Each gene's degrees of freedom.
        limits: By rank, what a p-value must be strictly below.
        focus_members: All genes of each focus set that is larger than one of its allowances. None without a focus.
        focus_cells: Every threshold at which such a set is larger than its allowance.
    """

    errors: Floats
    df: Floats
    limits: Floats
    focus_members: Sets | None = None
    focus_cells: Cells | None = None

    @classmethod
    def of(cls, basis: Basis, limits: Floats) -> Self | None:
        """Gather the evidence from plain bounds that serve sizes. Give None if their test is one-sided."""
        try:
            errors = floored_standard_errors(basis.effects, basis.facts)
        except UnavailableError:
            return None
        assert basis.effects is not None  # Otherwise there would be no standard errors.
        evidence = cls(errors[basis.order], basis.effects.df[basis.order], limits)
        if not isinstance(basis.closure, Focused):
            return evidence

        family = basis.closure.family
        allowances = basis.closure.allowances(basis.alpha)
        is_kept = family.sizes > allowances.min(axis=1)
        sizes = family.sizes[is_kept]
        member_sets = np.repeat(np.arange(len(sizes)), sizes)
        members = sorted_within_groups(family.members[np.repeat(is_kept, family.sizes)], member_sets, len(errors))
        cells = _cells(passing=sizes[:, None], allowances=allowances[is_kept])  # Every gene of a set may pass.
        return replace(evidence, focus_members=Sets(members, sizes), focus_cells=cells)


@dataclass(frozen=True, eq=False)
class ClaimEvidence:
    """What the page needs in order to bound a *claim*, as `Bounds.directed` does: a true direction, beyond a size.

    The arrays go from the smallest p-value up, and end at the last gene that can count toward a claim. The last four
    fields serve sizes above 0, and are None where only direction can be bounded.

    Attributes:
        side: 1 or −1 for a one-sided test, which serves that direction alone; otherwise 0.
        assumptions: What a claim rests on, beyond what the plain bounds do.
        signs: The direction toward which each gene counts: 1 for up, −1 for down, and 0 for neither.
        categories: At size 0, the first rank whose critical value each gene passes. Those of the plain bounds can be
            smaller.
        limits: By rank, what a p-value must be strictly below.
        precisions: One over the standard error of each gene's effect.
        df: Each gene's degrees of freedom.
        unchanged: For the opposite claim, that a true effect is small. None for a one-sided test too.
    """

    side: int
    assumptions: list[str]
    signs: Integers
    categories: Integers
    limits: Floats | None = None
    precisions: Floats | None = None
    df: Floats | None = None
    unchanged: UnchangedEvidence | None = None

    @classmethod
    def of(cls, basis: Basis) -> Self | None:
        """Gather the evidence from `basis`: the genes, effects and closure that the plain bounds rest on.

        Gives None if the test gives no direction, or the method no critical values.
        """
        facts = basis.facts
        effects = basis.effects
        curve_and_alpha = basis.closure.curve_at(basis.alpha)
        if curve_and_alpha is None:
            return None
        plain_curve, curve_alpha = curve_and_alpha
        try:
            observed_signs = signs_of(effects, facts)
            # The genes keep their p-values and ranks. This only undoes what the critical values gained from
            # genes already rejected, as in step-down, since such genes may be null for a claim.
            curve = plain_curve.for_claims(plain_curve.p, np.arange(len(basis.order)))
        except UnavailableError:
            return None
        assert effects is not None  # Otherwise there would be no signs.
        categories = curve.categories(curve_alpha)
        critical_values = curve.critical_values(curve_alpha)

        # A claim only raises p-values. So no gene counts by the curve beyond the last that passes its own rank's
        # critical value, and none counts in a focus set unless it passes a threshold already.
        ranks = np.arange(1, len(basis.order) + 1)
        last_by_curve = int(ranks[categories <= ranks].max(initial=0))
        last_by_focus = np.count_nonzero(basis.closure.grades) if isinstance(basis.closure, Focused) else 0
        positions = basis.order[: max(last_by_curve, last_by_focus)]  # Among the genes as given, as `effects` go.

        side = SIDES[facts.design.alternative] if facts.design else 0
        signs = np.full(len(positions), side) if side else observed_signs[positions]
        for_direction = cls(
            side=side,
            assumptions=Directed().assumptions(facts),
            signs=signs.astype(np.int64),
            categories=categories[: len(positions)],
        )
        if not _serves_sizes(basis):
            return for_direction

        with np.errstate(divide="ignore", invalid="ignore"):
            precisions = np.abs(effects.statistic[positions] / effects.effect[positions])
        limits = settled(critical_values[: len(basis.order)])
        return replace(
            for_direction,
            limits=limits[:last_by_curve],
            precisions=precisions,
            df=effects.df[positions],
            unchanged=UnchangedEvidence.of(basis, limits),
        )


def _serves_sizes(basis: Basis) -> bool:
    """Say whether claims of a size above 0 can be bounded. The answer is the same for every such size."""
    try:
        basis.for_claim(Directed(min_effect=1))
    except UnavailableError:
        return False
    return True
