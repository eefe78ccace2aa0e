"""The data inside a contrast's page; `markup/scripts/unpack.js` reads it.

Genes are numbered by ascending p-value, from 0. Nothing is rounded, so a threshold selects what it does in Python.
"""

import json
import zlib
from base64 import b64encode
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from marasca.arrays import Integers
from marasca.bounds.claims import presumption, size_in_words, size_suffix
from marasca.bounds.genesets.family import THRESHOLDS
from marasca.report.content import Results, curve_origin
from marasca.report.page_evidence import FocusSets
from marasca.report.wording import confidence


def payload(results: Results) -> dict[str, Any]:
    genes, band, summary = results.ranked_genes, results.band, results.summary
    effect = genes["effect"].to_numpy(dtype=np.float64, na_value=np.nan)
    drawn = _drawn_sizes(len(genes))
    critical, categories, deciding = results.critical_values, results.categories, curve_origin(results)
    return {
        "contrast": summary.contrast,
        "confidence": results.confidence,
        "single": _packed_integers(results.single),
        "informativeSize": results.informative_size(),
        "live": categories is not None,
        "hasEffects": bool(np.isfinite(effect).any()),
        "signed": bool((effect < 0).any()),
        "deciding": asdict(deciding) if deciding else None,
        "names": _packed_json(genes["gene"].tolist()),
        "lookalikes": results.facts.lookalikes,
        "p": _packed_floats(genes["p_value"]),
        "effect": _packed_floats(effect),
        "categories": None if categories is None else [_packed_integers(row) for row in categories],
        "focus": _focus(results.focus) if results.focus else None,
        "claims": _claims(results),
        "band": _packed_integers(band["discoveries"]),
        "drawn": {
            "sizes": _packed_integers(drawn),
            "estimate": _packed_integers(band["estimate"].iloc[drawn - 1]),
            "critical": None if critical is None else _packed_floats(critical[drawn - 1]),
        },
        "collections": [_collection(name, table, results.members[name]) for name, table in results.sets.items()],
        "overview": _overview(results),
    }


def _claims(results: Results) -> dict[str, Any] | None:
    if (claims := results.claims) is None:
        return None
    facts, summary = results.facts, results.summary
    for_sizes = {"limits": claims.limits, "precisions": claims.precisions, "df": claims.df}
    return {
        "directions": [way for way, sign in (("up", 1), ("down", -1)) if claims.side != -sign],
        "side": claims.side,
        "sized": claims.df is not None,
        "minEffect": summary.min_effect,
        "minEffectInWords": size_in_words(summary.min_effect, facts),
        "log2": bool(facts.source and facts.source.log2_effects),
        "suffix": size_suffix(facts),
        "caveat": f"{confidence(summary.alpha, True)} confidence, if {presumption(facts)}",
        "assumptions": claims.assumptions,
        "signs": _packed_integers(claims.signs),
        "categories": _packed_integers(claims.categories),
        **{name: None if values is None else _packed_floats(values) for name, values in for_sizes.items()},
    }


def _overview(results: Results) -> str | None:
    if results.overview is None or (design := results.facts.design) is None:
        return None
    return _packed_json(asdict(results.overview) | {"flagged": list(design.flagged.items())})


def _drawn_sizes(genes: int) -> Integers:
    """The top lists at which curves are drawn: each of the short ones, and ever fewer of the long."""
    return np.unique(np.append(np.geomspace(1, genes, 3000).round(), np.arange(1, min(genes, 600) + 1))).astype(int)


def _focus(focus: FocusSets) -> dict[str, Any]:
    return {
        "thresholds": THRESHOLDS.tolist(),
        "labels": _packed_json(focus.labels),
        "sizes": _packed_integers(focus.members.sizes),
        "members": _packed_integers(focus.members.members),
        "grades": _packed_integers(focus.grades),
        "cells": [{key: _packed_integers(values) for key, values in asdict(cells).items()} for cells in focus.cells],
    }


def _collection(name: str, table: pd.DataFrame, members: dict[str, Integers]) -> dict[str, Any]:
    lists = [members[name] for name in table["set"]]
    columns = table.astype(object).where(table.notna(), None).to_dict("list")
    return {
        "name": name,
        "columns": _packed_json(columns | {"matched": [len(genes) for genes in lists]}),
        "members": _packed_integers(np.concatenate([np.empty(0, int), *lists])),
    }


def _packed(content: bytes) -> str:
    return b64encode(zlib.compress(content, 3)).decode("ascii")


def _packed_json(value: object) -> str:
    return _packed(json.dumps(value, separators=(",", ":"), allow_nan=False).encode())


def _packed_planes(values: np.ndarray) -> str:
    """All first bytes, then all second bytes and so on, which compresses far better."""
    return _packed(values.view(np.uint8).reshape(-1, values.itemsize).T.tobytes())


def _packed_floats(values: ArrayLike) -> str:
    return _packed_planes(np.ascontiguousarray(values, "<f8"))


def _packed_integers(values: ArrayLike) -> str:
    """As steps from one to the next, which are small because the values mostly ascend."""
    return _packed_planes(np.diff(np.asarray(values, np.int64), prepend=0).astype("<i4"))
