"""All that a `Bounds` rests on, as one record that the rest of the package can read.

A gene has two numbers. Its *position* is its place among the names, as the user gave them. Its *rank* is its place by
ascending p-value, from 0, and is how a closure knows it.

A *bound* is a lower confidence bound on a set's number of truly differential genes, its *discoveries*. A *closure* is
the object that computes the bound of any set. A *selection* is a list of names, a Boolean mask by position, or None for
all genes. `Sets` holds several sets in one array, each as its genes' ascending ranks.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from marasca.arrays import Flags, Floats, Integers
from marasca.bounds.claims import Claim, Effects, claim_of
from marasca.bounds.closures.closure import Closure
from marasca.bounds.fdr import USUAL_FDR, benjamini_hochberg
from marasca.bounds.genesets.matching import Overlap, match_sets
from marasca.bounds.roster import NO_ROSTER, Roster
from marasca.bounds.selections import Sets, positions, sorted_within_groups
from marasca.bounds.ties import ESTIMATE_ALPHA
from marasca.errors import CalibrationWarning, OptionInputError, UnavailableError, WarningText
from marasca.facts import Facts, Figures


@dataclass(frozen=True, eq=False)
class Basis:
    """The genes, the closed testing procedure on them, and what is known of how it was made.

    Attributes:
        names: The tested genes.
        order: The position of the gene at each rank.
        alpha: The chance that any bound is wrong. NaN where a user's critical values or rejections came without an α.
        facts: The record of how the bounds were made, which is saved with them.
        effects: Each gene's effect and statistic, by position. None if the method was given none.
        roster: The genes that were dropped, and the samples.
    """

    names: pd.Index
    order: Integers
    closure: Closure
    alpha: float
    facts: Facts
    effects: Effects | None = None
    roster: Roster = NO_ROSTER

    @cached_property
    def ranks(self) -> Integers:
        """The rank of the gene at each position."""
        ranks = np.empty_like(self.order)
        ranks[self.order] = np.arange(len(self.order))
        return ranks

    @property
    def p(self) -> Floats:
        """The p-values by position."""
        return self.closure.p[self.ranks]

    @cached_property
    def fdr_by_rank(self) -> Floats:
        """The Benjamini–Hochberg adjusted p-values. They are NaN if the method has no p-values."""
        return benjamini_hochberg(self.closure.p, self.closure.absent)

    @property
    def passes_fdr_by_rank(self) -> Flags:
        """Whether each gene is listed at a false discovery rate of 5%."""
        return self.fdr_by_rank <= USUAL_FDR

    @cached_property
    def figures(self) -> Figures:
        """The facts that depend on α, such as the calibration's warnings, at this basis's α."""
        return self.closure.figures(self.alpha)

    @property
    def calibration_warnings(self) -> list[WarningText]:
        """The warnings that depend on α."""
        return [WarningText(CalibrationWarning, text) for text in self.figures.get("warnings", [])]

    def facts_at_alpha(self) -> Facts:
        """Give the facts, with the calibration's warnings for this α after their own."""
        return replace(self.facts, warnings=[*self.facts.warnings, *self.calibration_warnings])

    def ranks_of(self, selection: Any) -> Integers:
        """Give the ranks of the tested genes that names or a mask select, in the order given. None selects all."""
        if selection is None:
            return np.arange(len(self.names))
        return self.ranks[positions(self.names, selection, self.roster)]

    def selected(self, selection: Any) -> Sets:
        """Give a selection as the one set that a closure is asked about."""
        if selection is None:
            return Sets(self.ranks_of(None), np.array([len(self.names)]))
        return Sets.one(self.ranks_of(selection))

    def discoveries(self, selection: Any, alpha: float) -> int:
        """Give the bound of one selection."""
        return int(self.closure.discoveries(self.selected(selection), alpha)[0])

    def estimate_if_any(self, selection: Any) -> int | None:
        """Give the bound of one selection at α = ½, or None if the closure does not serve that α."""
        try:
            return self.discoveries(selection, ESTIMATE_ALPHA)
        except UnavailableError:
            return None

    def at(self, alpha: float) -> Self:
        """Give the same basis at another α. It raises an `InputError` if the closure cannot serve that α."""
        self.closure.require_alpha(alpha)
        return replace(self, alpha=alpha)

    def with_earlier_warnings(self, warnings: list[WarningText]) -> Self:
        """Give the same basis with some warnings in front of its own."""
        return replace(self, facts=self.facts.with_earlier(warnings=warnings))

    def for_claim(self, claim: Claim) -> Self:
        """Give the basis of bounds in which a discovery is a gene of which the claim is true.

        A claim says more than that a gene is differential, such as that it goes up more than twofold. The genes get the
        claim's p-values, and so new ranks. Nothing is calibrated again, but the critical values lose what they gained
        from rejected genes, as by step-down.

        It raises `UnavailableError` if the test or the closure cannot serve the claim. A claim on size is also
        refused if the closure's curve holds only while most genes are null, and over half seem differential.
        """
        p = claim.p_values(self.p, self.effects, self.facts)
        if claim.concerns_size and self.closure.leans_on_null_genes:
            seem_differential = self.discoveries(None, ESTIMATE_ALPHA)
            if seem_differential > len(p) / 2:
                raise UnavailableError(
                    "Most genes seem to be differential. With these settings the bounds can then be too high for sizes "
                    "of change, though not for direction. Run it again with the default `template` and `max_rank`, or "
                    "ask for no size."
                )

        order = ascending(p)
        new_rank_by_old_rank = np.argsort(order)[self.order]
        assert self.facts.source is not None  # Otherwise the claim would have had no effects to go by.
        facts = replace(
            self.facts,
            assumptions=[*self.facts.assumptions, *claim.assumptions(self.facts)],
            source=replace(self.facts.source, approximate=True),
            claim=claim.record,
        )
        return replace(self, order=order, closure=self.closure.for_claims(p[order], new_rank_by_old_rank), facts=facts)

    def claim_in_words(self, *, plural: bool = True) -> str:
        """Say what holds of the discoveries, as the predicate of a sentence."""
        claim = claim_of(self.facts)
        if claim is not None:
            return claim.in_words(self.facts, plural=plural)
        return "are truly differential" if plural else "is truly differential"

    def claim_assumptions(self) -> list[str]:
        """List what the claim rests on, beyond what the plain bounds do."""
        claim = claim_of(self.facts)
        return claim.assumptions(self.facts) if claim else []

    def match(self, gene_sets: Mapping[Any, Any]) -> "MatchedSets":
        """Find the members of named sets among the tested genes. `gene_sets` maps a set's name to its genes' names."""
        if not isinstance(gene_sets, Mapping):
            raise OptionInputError(
                "`sets` takes a mapping from each set's name to its genes, as from `read_gene_sets`.", "gene_sets"
            )
        members, sizes, matches = match_sets(self.names, self.ranks, gene_sets, self.facts.lookalikes, self.roster)
        descriptions = getattr(gene_sets, "descriptions", {})
        return MatchedSets(
            names=list(gene_sets),
            descriptions=[descriptions.get(name, "") for name in gene_sets],
            sizes=sizes,
            members=members,
            overlap=Overlap.of(matches, partial=self.closure.absent > 0),
        )

    def renumbered(self, sets: Sets, other: "Basis") -> Sets:
        """Turn sets of `other`'s ranks into sets of this basis's ranks. Both must have the same `names`, in order."""
        ranks = self.ranks[other.order][sets.members]
        set_of_member = np.repeat(np.arange(len(sets.sizes)), sets.sizes)
        return Sets(sorted_within_groups(ranks, set_of_member, limit=len(self.names)), sets.sizes)


@dataclass(frozen=True)
class MatchedSets:
    """A collection of gene sets as it meets the tested genes. The sets keep their order.

    Attributes:
        sizes: How many distinct names each set has, tested or not.
        members: The ranks of each set's tested genes.
        overlap: What users should be told of how the names matched.
    """

    names: list[Any]
    descriptions: list[str]
    sizes: Integers
    members: Sets
    overlap: Overlap


def ascending(p: Floats) -> Integers:
    """Give the positions of the genes by ascending p-value, with ties in the order given.

    >>> ascending(np.array([0.5, 0.1, 0.5, 0.2])).tolist()
    [1, 3, 0, 2]
    """
    order = np.argsort(p)  # Several times faster than a stable sort, so only the ties are put right.
    ordered = p[order]
    equals_next = ordered[1:] == ordered[:-1]
    if equals_next.any():
        tied = np.flatnonzero(np.append(equals_next, False) | np.append(False, equals_next))
        starts_a_run = np.append(True, ~equals_next)[tied]
        order[tied] = sorted_within_groups(order[tied], np.cumsum(starts_a_run), limit=len(p))
    return order
