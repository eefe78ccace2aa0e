"""The page of a comparison, and the data inside it, which `markup/scripts/comparison.js` reads and describes.

A *way* is "up", "down" or "unchanged". A gene's *category* for a way in a contrast is the first rank whose critical
value its p-value for that claim passes. The page counts every bound from these alone, so it gives Python's numbers
exactly. Genes are numbered by the larger of their two plain p-values, from 0.
"""

from typing import Any

import numpy as np

from marasca.arrays import Floats
from marasca.bounds.basis import Basis
from marasca.bounds.closures.conjunction import Conjunction
from marasca.bounds.ties import ESTIMATE_ALPHA
from marasca.report.comparison.compared import Compared, unserved_set_columns
from marasca.report.comparison.comparison_paragraph import comparison_methods
from marasca.report.packing import packed_floats, packed_integers, packed_json
from marasca.report.pages import page_scripts, render
from marasca.report.payload import packed_collection
from marasca.wording import confidence


def render_comparison(compared: Compared) -> str:
    """Give the text of a comparison's `report.html`."""
    return render(
        "comparison.html",
        summary=compared.summary,
        axes=[_axis_title(name, plain) for name, plain in compared.grid.contrasts.items()],
        collections=list(compared.collections),
        columns_left_out=unserved_set_columns(compared.grid),
        methods=comparison_methods(compared.summary),
        data=_payload(compared),
        scripts=page_scripts("showComparison"),
    )


def _payload(compared: Compared) -> dict[str, Any]:
    """Gather all that the page's script needs, as values that JSON can hold."""
    both = compared.both
    names = both.names[both.order]
    effects = [_plotted(plain)[plain.names.get_indexer(names)] for plain in compared.grid.contrasts.values()]
    return {
        "comparison": compared.summary.comparison,
        "contrasts": compared.summary.contrasts,
        "confidence": confidence(both.alpha, compared.summary.approximate),
        "patternConfidence": confidence(both.alpha, approximate=True),
        "names": packed_json(names.tolist()),
        "lookalikes": both.facts.lookalikes,
        "effects": [packed_floats(values) for values in effects],
        "categories": _categories(compared),
        "collections": [
            packed_collection(name, sets.table, sets.members, sets.titles)
            for name, sets in compared.collections.items()
        ],
    }


def _categories(compared: Compared) -> list[dict[str, list[str]]]:
    """Pack, for each contrast and each of its ways, the genes' categories for the bound and for the estimate.

    The way "differential" stands for the plain p-values.
    """
    both = compared.both
    by_contrast: list[dict[str, list[str]]] = [{}, {}]
    for pattern, basis in {("differential", "differential"): both, **compared.grid.joint}.items():
        assert isinstance(basis.closure, Conjunction)
        own_ranks = basis.ranks[both.order]
        at_both_alphas = [basis.closure.categories(alpha)[own_ranks] for alpha in (both.alpha, ESTIMATE_ALPHA)]
        for side, way in enumerate(pattern):
            if way not in by_contrast[side]:
                by_contrast[side][way] = [packed_integers(categories[:, side]) for categories in at_both_alphas]
    return by_contrast


def _has_effects(plain: Basis) -> bool:
    """Tell whether a contrast has effects. Another tool's table may give its direction by a statistic alone."""
    return plain.effects is not None and not np.isnan(plain.effects.effect).all()


def _plotted(plain: Basis) -> Floats:
    """Give the values along a contrast's axis, in the order of its genes."""
    assert plain.effects is not None  # Otherwise it would have no direction, and no grid.
    return plain.effects.effect if _has_effects(plain) else plain.effects.statistic


def _axis_title(name: str, plain: Basis) -> str:
    """Say what a contrast's axis shows."""
    if not _has_effects(plain):
        return f"Statistic in {name}"
    effect = plain.facts.source.effect if plain.facts.source else None
    return f"Effect in {name}: {effect}" if effect else f"Effect in {name}"
