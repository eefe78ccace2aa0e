"""The tables that `Bounds` gives: of top lists, of genes and of gene sets.

Their columns are part of the public interface, and new ones go last. A column that the method cannot give is empty.

A `Basis` holds the tested genes, α and the *closure*: the object that computes any set's *bound*, a lower confidence
bound on its number of truly differential genes. The closure knows a gene by its *rank*, its place by ascending p-value
from 0. In the tables, `discoveries` is the bound, `tdp` is its share of the tested genes of the list or set, `fdp` is 1
− `tdp`, and `estimate` is the bound at α = ½. The *FDR genes* are those listed at a false discovery rate of 5%.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from marasca.arrays import Floats, Integers
from marasca.bounds.basis import Basis, MatchedSets
from marasca.bounds.claims import Directed
from marasca.bounds.selections import Sets
from marasca.bounds.ties import ESTIMATE_ALPHA
from marasca.errors import UnavailableError

# The columns by which sets are ordered, best first, and whether each ascends.
_ORDER_OF_SETS = {"tdp": False, "discoveries": False, "p_adjusted": True, "estimate": False}


def band_table(basis: Basis, ranks: Integers) -> pd.DataFrame:
    """Tabulate the bound and estimate of each top list: row n − 1 is for the first n genes of `ranks`.

    `ranks` may be in any order, but must not repeat. A row's `gene` and `p_value` are those of its list's last gene.
    """
    closure = basis.closure
    sizes = np.arange(1, len(ranks) + 1)
    discoveries = closure.band(ranks, basis.alpha)
    return pd.DataFrame(
        {
            "size": sizes,
            "gene": basis.names[basis.order[ranks]],
            "p_value": closure.p[ranks],
            "discoveries": discoveries,
            "tdp": discoveries / sizes,
            "fdp": (sizes - discoveries) / sizes,
            "estimate": _counts_or_empty(lambda: closure.band(ranks, ESTIMATE_ALPHA), len(ranks)),
        }
    )


def gene_table(basis: Basis) -> pd.DataFrame:
    """Give a row for each gene, in the order of `basis.names`.

    The column `rank` counts from 1. `p_adjusted` is the smallest α at which the gene alone has a bound of 1.
    `fdr` is its Benjamini–Hochberg adjusted p-value.
    """
    count = len(basis.names)
    one_each = np.ones(count, np.int64)
    adjusted_by_rank = _numbers_or_empty(lambda: basis.closure.adjusted(Sets.singletons(count), one_each), count)
    return pd.DataFrame(
        {
            "gene": basis.names,
            "p_value": basis.p,
            "rank": basis.ranks + 1,
            "p_adjusted": adjusted_by_rank[basis.ranks],
            "effect": basis.effects.effect if basis.effects else np.nan,
            "statistic": basis.effects.statistic if basis.effects else np.nan,
            "fdr": basis.fdr_by_rank[basis.ranks],
        }
    )


def set_table(basis: Basis, sets: MatchedSets, min_effect: float = 0.0) -> pd.DataFrame:
    """Give a row for each set, best first. The table's `attrs` have the notes and warnings on the sets' names.

    `size` counts a set's distinct members, and `tested` those that were tested. `p_adjusted` is the smallest α at which
    the set has a discovery. `p_competitive` is the smallest at which its `tdp` exceeds the estimated share of
    differential genes among all that were tested. `up` and `down` bound the genes that truly go that way by more than
    `min_effect`. `folded_under` names a better set whose discoveries rest on the same genes, or is None. `fdr_genes`
    counts the set's FDR genes, and `enrichment` is their share of `tested`, over the same share among all genes.
    """
    by_direction = directed_bounds(basis, sets.members, min_effect)
    closure = basis.closure
    count = len(sets.names)
    discoveries = closure.discoveries(sets.members, basis.alpha)
    # `absent` counts the genes that were tested but have no name. Any unknown name in a set may be one of them.
    tested = np.minimum(sets.sizes, sets.members.sizes + closure.absent)
    all_tested = len(basis.names) + closure.absent

    def alpha_for_any() -> Floats:
        return closure.adjusted(sets.members, np.ones(count, np.int64))

    def alpha_for_more_than_overall_share() -> Floats:
        at_overall_share = basis.discoveries(None, ESTIMATE_ALPHA) * tested // all_tested
        return closure.adjusted(sets.members, at_overall_share + 1)

    def fdr_genes() -> Integers:
        if not closure.has_p_values:
            raise UnavailableError("Without p-values there is no false discovery rate.")
        passes = basis.passes_fdr_by_rank[sets.members.members]
        return sets.members.reduce(np.add, passes.astype(np.int64), 0)

    def enrichment() -> Floats:
        overall_share = np.count_nonzero(basis.passes_fdr_by_rank) / all_tested
        if not overall_share:
            raise UnavailableError("No gene passes, so there is no share to compare with.")
        return fdr_genes() / np.where(tested > 0, tested, np.nan) / overall_share

    table = pd.DataFrame(
        {
            "set": pd.Series(sets.names, dtype=object),
            "description": pd.Series(sets.descriptions, dtype=object),
            "size": sets.sizes,
            "tested": tested,
            "discoveries": discoveries,
            "tdp": discoveries / np.where(tested > 0, tested, np.nan),
            "estimate": _counts_or_empty(lambda: closure.discoveries(sets.members, ESTIMATE_ALPHA), count),
            "p_adjusted": np.where(tested > 0, _numbers_or_empty(alpha_for_any, count), np.nan),
            "p_competitive": np.where(tested > 0, _numbers_or_empty(alpha_for_more_than_overall_share, count), np.nan),
            **{
                way: pd.array([None] * count if found is None else found, "Int64")
                for way, found in by_direction.items()
            },
            "folded_under": None,
            "fdr_genes": _counts_or_empty(fdr_genes, count),
            "enrichment": _numbers_or_empty(enrichment, count),
        }
    )
    table = table.sort_values(list(_ORDER_OF_SETS), ascending=list(_ORDER_OF_SETS.values()), kind="stable")
    best_first = table.index.to_numpy()
    table = table.reset_index(drop=True)
    table["folded_under"] = folded_under(sets, discoveries, best_first)
    table.attrs.update(notes=sets.overlap.notes, warnings=[str(warning) for warning in sets.overlap.warnings])
    return table


def directed_bounds(basis: Basis, sets: Sets, min_effect: float) -> dict[str, Integers | None]:
    """Bound the genes of each set that truly go "up", and "down", by more than a size. None if that is refused."""
    by_direction: dict[str, Integers | None] = {}
    for direction in ("up", "down"):
        try:
            directed = basis.for_claim(Directed(direction, min_effect))
        except UnavailableError:
            by_direction[direction] = None
        else:
            renumbered = directed.renumbered(sets, basis)  # A direction gives the genes new ranks.
            by_direction[direction] = directed.closure.discoveries(renumbered, directed.alpha)
    return by_direction


def folded_under(sets: MatchedSets, discoveries: Integers, best_first: Integers) -> pd.Series:
    """Name, for each row of a table, the better set whose discoveries rest on the same genes, or give None.

    `discoveries` is in the order of `sets`, and `best_first` has the place there of each row's set.
    """
    from marasca.bounds.genesets.folding import fold  # It imports SciPy's sparse matrices.

    members = sets.members.split()
    rows_above = fold([members[place] for place in best_first], discoveries[best_first])
    return pd.Series([None if row < 0 else sets.names[best_first[row]] for row in rows_above], dtype=object)


def _numbers_or_empty(compute: Callable[[], Floats], length: int) -> Floats:
    """Compute a column, or fill it with NaN if the method cannot give it."""
    try:
        return compute()
    except UnavailableError:
        return np.full(length, np.nan)


def _counts_or_empty(compute: Callable[[], Integers], length: int) -> Any:
    """Compute a column of whole numbers, or fill it with pandas' missing integer if the method cannot give it."""
    try:
        return compute()
    except UnavailableError:
        return pd.array(np.full(length, np.nan), dtype="Int64")
