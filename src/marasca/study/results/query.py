"""Bounding a list of genes from saved results."""

from pathlib import Path
from typing import Any

import numpy as np

from marasca.bounds.bounds import basis_of, load
from marasca.bounds.claims import claim_of
from marasca.bounds.genesets.matching import Overlap, gather
from marasca.errors import FileInputError, listing
from marasca.facts import Facts
from marasca.io.gene_list import GeneList, read_gene_list
from marasca.report.summary import BOUNDS, headline
from marasca.report.wording import confidence, counted


def find_bounds(place: Path) -> Path:
    """Take a contrast's folder, its saved bounds, or the output folder of a study with one contrast."""
    if place.is_file():
        return place
    found = list(place.glob(BOUNDS)) or sorted(place.glob(f"*/{BOUNDS}"))
    if len(found) > 1:
        raise FileInputError(f"{place}: holds several contrasts. Name one of {listing(path.parent for path in found)}.")
    if not found:
        cause = f"holds no {BOUNDS}" if place.exists() else "there is no such folder"
        raise FileInputError(f"{place}: {cause}. Name a contrast's folder in the output of 'marasca run'.")
    return found[0]


def bound_list(
    saved: Path,
    genes: GeneList,
    source: Path,
    alpha: float | None = None,
    direction: str | None = None,
    min_effect: float | None = None,
) -> dict[str, Any]:
    """`genes` came from the file `source`. Those that were not tested are listed, and count toward no bound."""
    bounds = load(saved) if alpha is None else load(saved).at(alpha)
    if direction is not None or min_effect is not None:
        bounds = bounds.directed("either" if direction is None else direction, min_effect or 0.0)
    names, facts = bounds.p_values.index, basis_of(bounds).facts_at_alpha()
    claim = claim_of(facts)
    genes = read_gene_list(source, names) if source.is_file() else genes  # The tested genes can tell a table's column.
    sets, (size,), matches = gather(names, np.arange(len(names)), {source: list(genes)}, facts.lookalikes)
    overlap = Overlap.of(matches, partial=bool(facts.absent))
    if not (tested := names[sets.members].tolist()):
        raise FileInputError("\n".join([*(f"{source}: {warning}" for warning in overlap.warnings), *genes.warnings]))
    # One list holds every spelling of a contested name, and so surely the gene.
    unknown = matches.names[(matches.positions < 0) & (matches.contested < 0)]
    discoveries = bounds.discoveries(tested)
    return {
        "headline": _headline(discoveries, len(tested), bounds.alpha, facts),
        "alpha": bounds.alpha,
        "size": int(size),
        "tested": len(tested),
        "discoveries": discoveries,
        "tdp": discoveries / len(tested),
        "estimate": bounds.estimate(tested),
        "unknown": unknown.tolist(),
        "notes": [*genes.notes, *(f"{source}: {note}" for note in overlap.notes)],
        "warnings": [
            *facts.warnings,
            *genes.warnings,
            *(f"{source}: {warning}" for warning in overlap.warnings),
        ],
        "direction": facts.claim and facts.claim.direction,
        "min_effect": facts.claim and facts.claim.min_effect,
        "assumptions": claim.assumptions(facts) if claim else [],
    }


def _headline(discoveries: int, genes: int, alpha: float, facts: Facts) -> str:
    claim = claim_of(facts)
    if claim is None:
        return headline(discoveries, genes, alpha, approximate=facts.approximate)
    opening, said = f"With {confidence(alpha, True)} confidence,", claim.in_words(facts, plural=discoveries != 1)
    if discoveries:
        return f"{opening} at least {discoveries:,} of the {counted(genes, 'gene')} {said}."
    return (
        f"{opening} none of the {counted(genes, 'gene')} can be certified to {said}. That does not show that none does."
    )
