"""Bounding a list of genes from a contrast's saved results, for `marasca query`.

A *bound* is a lower confidence bound on a list's number of truly differential genes, its *discoveries*. The *facts* are
the record of how the analysis was made, which is saved with the bounds. Bounds with a *claim* count only the genes that
truly change in some direction, by more than some size, or that change by less than some size. A comparison's bounds are
*joint*: they count the genes for which the claim holds in both of its contrasts.
"""

from pathlib import Path
from typing import Any

import numpy as np

from marasca.bounds.basis import Basis
from marasca.bounds.bounds import Bounds, basis_of, load
from marasca.bounds.claim_words import words_for
from marasca.bounds.claims import Claim, Directed, Unchanged, claim_of
from marasca.bounds.genesets.matching import Overlap, match_sets
from marasca.bounds.joint import JointBasis
from marasca.errors import FileInputError, OptionInputError, listing
from marasca.io.gene_list import GeneList, read_gene_list
from marasca.report.summary import BOUNDS_FILE, headline, joint_headline
from marasca.wording import confidence, counted


def find_bounds(place: Path) -> Path:
    """Find the file of a contrast's saved bounds.

    `place` is that file, the contrast's folder, or the output folder of a study with one contrast. Raises
    FileInputError if it holds the bounds of no contrast, or of several.
    """
    if place.is_file():
        return place
    found = list(place.glob(BOUNDS_FILE))
    if not found:
        found = sorted(place.glob(f"*/{BOUNDS_FILE}"))
    if len(found) > 1:
        folders = listing(path.parent for path in found)
        raise FileInputError(f"{place}: holds several contrasts. Name one of {folders}.")
    if not found:
        cause = f"holds no {BOUNDS_FILE}" if place.exists() else "there is no such folder"
        raise FileInputError(f"{place}: {cause}. Name a contrast's folder in the output of 'marasca run'.")
    return found[0]


def answer_query(
    place: Path,
    source: Path,
    *,
    alpha: float | None,
    direction: str | None,
    min_effect: float | None,
    max_effect: float | None = None,
) -> dict[str, Any]:
    """Read a list of genes from the file `source`, and bound it as `bound_list` does.

    Args:
        place: Where the saved bounds are, as `find_bounds` takes it.
        alpha: One minus the confidence. None keeps the α of the saved bounds.
        direction: "up", "down", or "either": the way in which each gene was seen to move. A discovery is then a true
            effect in that direction. None means "either" if there is a `min_effect`, and otherwise adds no claim.
        min_effect: The size that a true effect must exceed, in the units of the effects. None is 0 with a `direction`.
        max_effect: In place of those two, the size within which a true effect must lie.
    """
    claim = _claim_asked_for(direction, min_effect, max_effect)
    bounds = load(find_bounds(place))
    if alpha is not None:
        bounds = bounds.at(alpha)
    if claim is not None:
        bounds = Bounds(basis_of(bounds).for_claim(claim))
    genes = read_gene_list(source, known=bounds.p_values.index)  # The tested genes help to choose a table's column.
    return bound_list(bounds, genes, source)


def bound_list(bounds: Bounds, genes: GeneList, source: Path) -> dict[str, Any]:
    """Bound the true discoveries in a list of genes, and give the answer as `marasca query --json` prints it.

    Genes that were not tested are listed as `unknown`, and count toward no bound. `source` names the list in messages.
    In the answer, `size` counts the list's genes, and `tested` those that were tested. `discoveries` is the bound,
    `tdp` is that as a share of `tested`, and `estimate` is the bound at α = ½.

    Raises:
        FileInputError: If no gene of the list was tested.
    """
    all_tested = bounds.p_values.index
    basis = basis_of(bounds)
    facts = basis.facts_at_alpha()

    # The list is matched as a collection of one gene set. `lookalikes` are dropped genes whose names differ from a
    # tested gene's only in case or version. `absent` counts the tested genes that a table of p-values does not list.
    sets, sizes, matches = match_sets(all_tested, np.arange(len(all_tested)), {source: list(genes)}, facts.lookalikes)
    overlap = Overlap.of(matches, partial=bool(facts.absent))
    match_notes = [f"{source}: {note}" for note in overlap.notes]
    match_warnings = [warning.prefixed(f"{source}: ") for warning in overlap.warnings]
    tested = all_tested[sets.members].tolist()
    if not tested:
        raise FileInputError("\n".join([*match_warnings, *genes.warnings]))  # They say why nothing matched.

    # A name is contested if others that differ from it only in case match the same gene. It is not unknown, since this
    # one list holds all those spellings, and so surely the gene.
    is_unknown = (matches.positions < 0) & (matches.contested < 0)
    discoveries = bounds.discoveries(tested)
    return {
        "headline": _headline(discoveries, len(tested), basis),
        "alpha": bounds.alpha,
        "size": int(sizes[0]),
        "tested": len(tested),
        "discoveries": discoveries,
        "tdp": discoveries / len(tested),
        "estimate": basis.estimate_if_any(tested),
        "unknown": matches.names[is_unknown].tolist(),
        "notes": [*genes.notes, *match_notes],
        "warnings": [*facts.warnings, *genes.warnings, *match_warnings],
        "direction": facts.claim.direction if facts.claim else None,
        "min_effect": facts.claim.min_effect if facts.claim else None,
        "assumptions": basis.claim_assumptions(),
        "max_effect": facts.claim.max_effect if facts.claim else None,
    }


def _claim_asked_for(direction: str | None, min_effect: float | None, max_effect: float | None) -> Claim | None:
    """Make the claim that the options ask for, or give None if they ask only for differential genes."""
    is_directed = direction is not None or min_effect is not None
    if max_effect is not None and is_directed:
        raise OptionInputError(
            "--max-effect counts the genes that hardly change, and --direction and --min-effect those that do. Ask for "
            "one at a time.",
            "max_effect",
        )
    if max_effect is not None:
        return Unchanged(max_effect)
    if is_directed:
        return Directed("either" if direction is None else direction, min_effect or 0.0)
    return None


def _headline(discoveries: int, genes: int, basis: Basis) -> str:
    """Say that at least `discoveries` of so many `genes` are differential, or meet the basis's claim."""
    facts = basis.facts
    if isinstance(basis, JointBasis):
        return joint_headline(discoveries, genes, basis)
    claim = claim_of(facts)
    if claim is None:
        return headline(discoveries, genes, basis.alpha, approximate=facts.approximate)

    level = f"{confidence(basis.alpha, approximate=True)} confidence"
    opening = f"With {level},"
    of_the_genes = f"of the {counted(genes, 'gene')}"
    predicate = claim.in_words(facts, plural=discoveries != 1)
    if not discoveries:
        answer = f"None {of_the_genes} can be certified to {predicate} ({level}). Some may still do so."
    elif isinstance(claim, Unchanged):
        rest = claim.rest_in_words(genes - discoveries, facts)
        answer = f"{opening} at least {discoveries:,} {of_the_genes} {predicate}, so {rest}."
    else:
        answer = f"{opening} at least {discoveries:,} {of_the_genes} {predicate}."
    return " ".join([answer, *words_for(facts).explanation])
