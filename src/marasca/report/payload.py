"""The data inside a contrast's page. `markup/scripts/unpack.js` reads it, and describes each entry.

Genes are numbered by ascending p-value, from 0. Nothing is rounded, so a threshold selects what it does in Python.
Long arrays are *packed*: compressed, and written in base64. The HTML templates read only unpacked entries.

A *bound* is a lower confidence bound on a set's number of truly differential genes, and the *estimate* is the bound at
α = ½. A *top list* is the n genes with the smallest p-values. A gene's *category* is the first rank whose critical
value its p-value passes.
"""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from marasca.arrays import Integers
from marasca.bounds.claim_words import size_units, sizes_are_folds, with_size, words_for
from marasca.bounds.claims import FLOORED_ERRORS
from marasca.bounds.genesets.family import THRESHOLDS
from marasca.report.content import Results, curve_origin
from marasca.report.directions import direction_caveat
from marasca.report.packing import packed_floats, packed_integers, packed_json
from marasca.report.page_evidence import Cells, FocusSets, UnchangedEvidence
from marasca.report.set_titles import SetTitle

# A curve is drawn at every top list up to the first of these lengths, and at as many as the second that are spaced
# evenly on a log scale. That keeps the plots quick, however many genes there are.
_LONGEST_LIST_ALWAYS_DRAWN = 600
_LOG_SPACED_LISTS = 3000

_DIRECTIONS_BY_SIDE = {0: ("up", "down"), 1: ("up",), -1: ("down",)}


def payload(results: Results) -> dict[str, Any]:
    """Gather all that the page's script needs, as values that JSON can hold.

    Some keys are terse. `single` says of each gene whether it is shown to be differential on its own. `live` says
    whether the page can bound the reader's own selections, which takes categories. `deciding` is the rank and critical
    value that give the most discoveries among all genes, or None. `lookalikes` are dropped genes whose names could be
    taken for tested ones. `band` is the bound of each top list. `absent` counts the tested genes that have no name.
    """
    genes = results.ranked_genes
    effect = genes["effect"].to_numpy(dtype=np.float64, na_value=np.nan)
    deciding = curve_origin(results)
    categories = None
    if results.categories is not None:
        categories = [packed_integers(at_one_alpha) for at_one_alpha in results.categories]
    return {
        "contrast": results.summary.contrast,
        "confidence": results.confidence,
        "single": packed_integers(results.is_certified_singly),
        "informativeSize": results.informative_size(),
        "live": categories is not None,
        "hasEffects": bool(np.isfinite(effect).any()),
        "signed": bool((effect < 0).any()),
        "deciding": asdict(deciding) if deciding else None,
        "names": packed_json(genes["gene"].tolist()),
        "lookalikes": results.facts.lookalikes,
        "p": packed_floats(genes["p_value"]),
        "absent": results.facts.absent,
        "fdrShare": (results.summary.fdr_genes or 0) / results.summary.genes,
        "effect": packed_floats(effect),
        "categories": categories,
        "focus": _focus(results.focus) if results.focus else None,
        "claims": _claims(results),
        "band": packed_integers(results.band["discoveries"]),
        "drawn": _drawn_curves(results),
        "collections": [
            packed_collection(name, table.drop(columns="p_competitive"), results.members[name], results.titles[name])
            for name, table in results.sets.items()
        ],
        "overview": _overview(results),
    }


def _focus(focus: FocusSets) -> dict[str, Any]:
    """Pack what the page needs in order to count a bound from the focus sets.

    *Focus sets* were named beforehand and calibrated themselves. A gene's *grade* is how many of the p-value
    `thresholds` it passes. A *cell* is a set and a threshold at which more genes pass than can be null. There are cells
    for the bound, then for the estimate.
    """
    return {
        "thresholds": THRESHOLDS.tolist(),
        "labels": packed_json(focus.labels),
        "sizes": packed_integers(focus.members.sizes),
        "members": packed_integers(focus.members.members),
        "grades": packed_integers(focus.grades),
        "cells": [_cells(cells) for cells in focus.cells],
    }


def _cells(cells: Cells) -> dict[str, str]:
    return {name: packed_integers(values) for name, values in asdict(cells).items()}


def _unchanged(evidence: UnchangedEvidence) -> dict[str, Any]:
    """Pack what the page needs in order to bound the genes that hardly change. Its focus sets need no labels."""
    focus = None
    if evidence.focus_members is not None and evidence.focus_cells is not None:
        focus = {
            "thresholds": THRESHOLDS.tolist(),
            "labels": packed_json([None] * len(evidence.focus_members.sizes)),
            "sizes": packed_integers(evidence.focus_members.sizes),
            "members": packed_integers(evidence.focus_members.members),
            "cells": [_cells(evidence.focus_cells)],
        }
    return {
        "assumption": FLOORED_ERRORS,
        "errors": packed_floats(evidence.errors),
        "df": packed_floats(evidence.df),
        "limits": packed_floats(evidence.limits),
        "focus": focus,
    }


def _claims(results: Results) -> dict[str, Any] | None:
    """Pack what the page needs in order to bound direction and size, or give None if it can bound neither.

    `side` is 1 or −1 for a one-sided test, else 0. `sized` says whether sizes above 0 can be bounded; if not, `limits`,
    `precisions` and `df` are None. `ClaimEvidence` in `page_evidence.py` describes the arrays, and `EffectWords` in
    `design/kinds.py` the `words`. `thatWay` is what the table of sets claims in each direction's column.
    """
    claims = results.claims
    if claims is None:
        return None
    facts = results.facts
    summary = results.summary
    words = words_for(facts)
    return {
        "directions": list(_DIRECTIONS_BY_SIDE[claims.side]),
        "side": claims.side,
        "sized": claims.df is not None,
        "minEffect": summary.min_effect,
        "words": {
            "labels": words.labels,
            "verb": words.verb,
            "singularVerb": words.singular_verb,
            "ways": words.ways,
            "comparison": words.comparison,
            "measured": words.measured,
            "change": words.change,
            "singularChange": words.singular_change,
        },
        "thatWay": with_size(words.that_way, summary.min_effect, facts),
        "asFold": sizes_are_folds(facts),
        "units": size_units(facts),
        "suffix": words.size_suffix,
        "caveat": direction_caveat(summary.alpha, facts),
        "assumptions": claims.assumptions,
        "signs": packed_integers(claims.signs),
        "categories": packed_integers(claims.categories),
        "limits": None if claims.limits is None else packed_floats(claims.limits),
        "precisions": None if claims.precisions is None else packed_floats(claims.precisions),
        "df": None if claims.df is None else packed_floats(claims.df),
        "unchanged": None if claims.unchanged is None else _unchanged(claims.unchanged),
    }


def _drawn_curves(results: Results) -> dict[str, str | None]:
    """Pack the lengths of the top lists at which curves are drawn, with the estimate and critical value at each."""
    gene_count = len(results.ranked_genes)
    short_lists = np.arange(1, min(gene_count, _LONGEST_LIST_ALWAYS_DRAWN) + 1)
    log_spaced_lists = np.geomspace(1, gene_count, _LOG_SPACED_LISTS).round()
    sizes = np.union1d(short_lists, log_spaced_lists).astype(int)
    critical_values = results.critical_values
    return {
        "sizes": packed_integers(sizes),
        "estimate": packed_integers(results.band["estimate"].iloc[sizes - 1]),
        "critical": None if critical_values is None else packed_floats(critical_values[sizes - 1]),
    }


def packed_collection(
    name: str, table: pd.DataFrame, members: dict[str, Integers], titles: dict[str, SetTitle]
) -> dict[str, Any]:
    """Pack a table of gene sets by column, and all their members end to end.

    `members` has each set's gene numbers, and `titles` what it is called, by the set's name. The added column `matched`
    counts each set's members, so that the page can split them again.
    """
    members_by_row = [members[set_name] for set_name in table["set"]]
    titles_by_row = [titles[set_name] for set_name in table["set"]]
    columns = table.astype(object).where(table.notna(), None).to_dict("list")
    columns["title"] = [title.text for title in titles_by_row]
    columns["accession"] = [title.accession for title in titles_by_row]
    columns["description"] = [title.description for title in titles_by_row]
    columns["matched"] = [len(genes) for genes in members_by_row]
    no_members = np.empty(0, int)  # A table may have no rows, and `concatenate` needs an array.
    return {
        "name": name,
        "columns": packed_json(columns),
        "members": packed_integers(np.concatenate([no_members, *members_by_row])),
    }


def _overview(results: Results) -> str | None:
    """Pack what the plots of the samples show, or give None if the p-values did not come from a matrix."""
    design = results.facts.design
    if results.overview is None or design is None:
        return None
    return packed_json(asdict(results.overview) | {"flagged": list(design.flagged.items())})
