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
from marasca.report.content import Results


def payload(results: Results) -> dict[str, Any]:
    genes, band, summary = results.ranked_genes, results.band, results.summary
    effect = genes["effect"].to_numpy(dtype=np.float64, na_value=np.nan)
    drawn = _drawn_sizes(len(genes))
    critical, categories = results.critical_values, results.categories
    return {
        "contrast": summary.contrast,
        "confidence": results.confidence,
        "singleGenes": summary.single_genes,
        "informativeSize": results.informative_size(),
        "live": categories is not None,
        "hasEffects": bool(np.isfinite(effect).any()),
        "signed": bool((effect < 0).any()),
        "deciding": _deciding_rank(results),
        "names": _packed_json(genes["gene"].tolist()),
        "lookalikes": results.facts.lookalikes,
        "p": _packed_floats(genes["p_value"]),
        "effect": _packed_floats(effect),
        "categories": None if categories is None else [_packed_integers(row) for row in categories],
        "band": _packed_integers(band["discoveries"]),
        "drawn": {
            "sizes": _packed_integers(drawn),
            "estimate": _packed_integers(band["estimate"].iloc[drawn - 1]),
            "critical": None if critical is None else _packed_floats(critical[drawn - 1]),
        },
        "collections": [_collection(name, table, results.members[name]) for name, table in results.sets.items()],
        "overview": _overview(results),
    }


def _overview(results: Results) -> str | None:
    if results.overview is None or (design := results.facts.design) is None:
        return None
    return _packed_json(asdict(results.overview) | {"flagged": list(design.flagged.items())})


def _drawn_sizes(genes: int) -> Integers:
    """The top lists at which curves are drawn: each of the short ones, and ever fewer of the long."""
    return np.unique(np.append(np.geomspace(1, genes, 3000).round(), np.arange(1, min(genes, 600) + 1))).astype(int)


def _deciding_rank(results: Results) -> dict[str, Any] | None:
    """The u at which #{p that pass k_u} − u + 1 reaches the total bound."""
    if results.categories is None or results.critical_values is None or not results.summary.discoveries:
        return None
    categories = results.categories[0]
    last = int((np.arange(len(categories)) - categories).argmax())
    rank = int(categories[last])
    return {"rank": rank, "passing": last + 1, "critical": float(results.critical_values[rank - 1])}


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
