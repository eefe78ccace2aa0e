"""Joining the bounds of several contrasts, so that a discovery is a gene for which all their claims hold.

A `Basis` holds all that one `Bounds` rests on: the tested genes, α, the *facts* of how it was made, and the *closure*,
the object that computes any set's lower confidence bound. The joined bases are the *parts*. Each is *plain*, so that
its claim is that a gene is differential, or is about direction, size or no change.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np
import pandas as pd

from marasca.bounds.basis import Basis, ascending
from marasca.bounds.claims import Claim
from marasca.bounds.closures.closure import Shortcut
from marasca.bounds.closures.conjunction import Conjunction, Part
from marasca.bounds.genesets.matching import lookalikes
from marasca.bounds.roster import Roster
from marasca.errors import DataInputError, GeneMatchWarning, UnavailableError, WarningText, listing, prefixed_errors
from marasca.facts import JOINT, Facts, Source
from marasca.wording import counted

# Each further part takes a share of α from the others, and adds to the genes that may be false.
FEWEST_PARTS, MOST_PARTS = 2, 8

# Shares of the smallest part's genes that all parts must have tested. Studies of one species overlap far more, whatever
# their platforms. Different kinds of identifier, or the symbols of two species, overlap far less.
_LEAST_SHARED = 0.25
_USUAL_SHARED = 0.5


@dataclass(frozen=True, eq=False, kw_only=True)
class JointBasis(Basis):
    """The basis of joint bounds. It keeps its `parts` whole, by name, so that they can be saved and asked again."""

    parts: Mapping[str, Basis]

    @classmethod
    def of(cls, parts: Mapping[str, Basis], alpha: float) -> Self:
        """Join parts over the genes that all of them tested, which keep the order of the first.

        It raises an `InputError` if a part has no curve of critical values, or cannot give it at its share of α.
        """
        names = shared_genes([part.names for part in parts.values()])
        curves = {name: curve_of(name, part) for name, part in parts.items()}
        own_ranks = {name: part.ranks[part.names.get_indexer(names)] for name, part in parts.items()}

        largest_p = np.max([curves[name].p[own_ranks[name]] for name in parts], axis=0)
        order = ascending(largest_p)
        closure = Conjunction(largest_p[order], {name: Part(curves[name], own_ranks[name][order]) for name in parts})
        closure.require_alpha(alpha)
        roster = _joint_roster(parts, names)
        facts = _joint_facts(parts, names, roster)
        return cls(names, order, closure, alpha, facts, roster=roster, parts=dict(parts))

    def for_claim(self, claim: Claim) -> Self:
        """Give the joint basis in which every part makes this claim, such as that a gene goes up."""
        parts = {}
        for name, part in self.parts.items():
            with prefixed_errors(f"{name}: "):
                parts[name] = part.for_claim(claim)
        return self.of(parts, self.alpha)

    def claim_in_words(self, *, plural: bool = True) -> str:
        """Say what holds of the discoveries in each part, as the predicate of a sentence."""
        return _claims_in_words(self.parts, plural=plural)

    def claim_assumptions(self) -> list[str]:
        """List what the parts' claims rest on, each once."""
        return list(dict.fromkeys(sentence for part in self.parts.values() for sentence in part.claim_assumptions()))


def curve_of(name: str, part: Basis) -> Shortcut:
    """Give a part's curve of critical values, without any focus sets. `name` is the part's, for the refusal."""
    if isinstance(part, JointBasis):
        raise UnavailableError(f"{name!r} is joint already. Give its parts themselves, beside the others.")
    curve_and_alpha = part.closure.curve_at(part.alpha)
    if curve_and_alpha is None:
        raise UnavailableError(
            f"{name!r} cannot be joined, since its method ({part.facts.method}) has no critical values. Use "
            "permutation, or a local test like Simes'."
        )
    curve, _ = curve_and_alpha
    return curve


def shared_genes(tested: list[pd.Index]) -> pd.Index:
    """Give the genes that are in all of the lists, in the order of the first."""
    return reduce(lambda shared, others: shared[shared.isin(others)], tested)


def check_overlap(tested: Mapping[str, pd.Index]) -> list[WarningText]:
    """Refuse parts that share few gene names, and give a warning if they share fewer than is usual.

    `tested` has each part's genes, by the part's name.
    """
    shared = len(shared_genes(list(tested.values())))
    fewest = min(map(len, tested.values()))
    if shared >= _USUAL_SHARED * fewest:
        return []

    examples = "; ".join(f"{name!r} has {len(genes):,}, like {listing(genes[:3])}" for name, genes in tested.items())
    how_many = f"only {shared:,}" if shared else "none"
    message = (
        f"The contrasts share {how_many} of their gene names: {examples}. Names must match exactly, so give all the "
        "same kind of identifier, as with `id_map`."
    )
    if shared < _LEAST_SHARED * fewest:
        raise DataInputError(message)
    return [WarningText(GeneMatchWarning, message)]


def _claims_in_words(parts: Mapping[str, Basis], *, plural: bool) -> str:
    """Join the parts' claims into one predicate, such as "truly go up in a, and truly go down in b"."""
    predicates = {name: part.claim_in_words(plural=plural) for name, part in parts.items()}
    *earlier_names, last_name = predicates
    if len(set(predicates.values())) == 1:
        each = "both" if len(earlier_names) == 1 else "each of"
        return f"{predicates[last_name]} in {each} {', '.join(earlier_names)} and {last_name}"
    return ", and ".join(f"{predicate} in {name}" for name, predicate in predicates.items())


def _joint_roster(parts: Mapping[str, Basis], names: pd.Index) -> Roster:
    """List as dropped every gene that some part dropped or tested, and that is not among the shared `names`."""
    known = pd.Index([gene for part in parts.values() for gene in part.roster.dropped], dtype=object)
    for part in parts.values():
        known = known.append(part.names[~part.names.isin(names)])
    dropped = known[~known.isin(names)].unique().tolist()
    return Roster(dropped, reasons=["not tested in every contrast"] * len(dropped))


def _joint_facts(parts: Mapping[str, Basis], names: pd.Index, roster: Roster) -> Facts:
    """Gather the facts of joint bounds over the genes with these `names`, with every part's warnings.

    They have a `claim` only where all parts make the same one.
    """
    assumptions = [
        f"Alpha is divided evenly over the {len(parts)} contrasts, which may share samples. Gene sets in focus get no "
        "stronger bounds here."
    ]
    warnings = check_overlap({name: part.names for name, part in parts.items()})
    notes = []
    left_out = set(roster.dropped)  # A gene set's name for one of these must not match a gene that is spelt alike.
    for name, part in parts.items():
        assumptions += part.facts.assumptions
        warnings += [warning.prefixed(f"{name}: ") for warning in part.facts.warnings]
        unshared = len(part.names) - len(names)
        if unshared:
            notes.append(f"Left out, since not tested in every contrast: {counted(unshared, 'gene')} of {name}.")
        left_out.update(part.facts.lookalikes)

    source = Source(
        description=f"genes that {_claims_in_words(parts, plural=True)}",
        approximate=any(part.facts.approximate for part in parts.values()),
        notes=notes,
        lookalikes=lookalikes(names, left_out) if names.inferred_type == "string" else [],
    )
    first_claim, *other_claims = (part.facts.claim for part in parts.values())
    common_claim = first_claim if all(claim == first_claim for claim in other_claims) else None
    return Facts(JOINT, list(dict.fromkeys(assumptions)), warnings, source, claim=common_claim)
