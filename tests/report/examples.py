"""Results made from p-values by the bound's formula, independently of the package's statistics."""

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control, norm

from marasca.facts import Calibration, Design, Facts
from marasca.report.content import Results
from marasca.report.set_titles import set_titles
from marasca.report.summary import CollectionCounts, Summary


def band_of(sorted_p, k):
    """Apply d(R) = max over u of (#{p < k_u} − u + 1) to every top list."""
    ranks = np.arange(1, len(sorted_p) + 1)
    category = np.searchsorted(k, sorted_p, side="right") + 1
    return np.maximum.accumulate(np.maximum(ranks - category + 1, 0))


def results_from(p, effect=None, names=None, sets=None, **summary):
    """Build results with the convex template; `sets` maps a set's name to its description and genes."""
    p = np.asarray(p, dtype=float)
    m = len(p)
    ranks = np.arange(1, m + 1)
    k = 0.1 * ranks * ranks / ((ranks + 2) * m)
    order = np.argsort(p, kind="stable")
    genes = pd.DataFrame(
        {
            "gene": [f"gene{i}" for i in ranks] if names is None else names,
            "effect": np.nan if effect is None else effect,
            "statistic": np.nan,
            "p_value": p,
            "rank": np.argsort(order) + 1,
            "p_adjusted": np.minimum(0.05 * p / k[0], 1),
            "fdr": false_discovery_control(p),
        }
    )
    bound, estimate = band_of(p[order], k), band_of(p[order], 5 * k)
    band = pd.DataFrame(
        {
            "size": ranks,
            "gene": genes["gene"].to_numpy()[order],
            "p_value": p[order],
            "discoveries": bound,
            "tdp": bound / ranks,
            "fdp": (ranks - bound) / ranks,
            "estimate": estimate,
        }
    )
    rows = []
    for name, (description, members) in (sets or {}).items():
        inside = np.sort(p[genes["gene"].isin(members)])
        found, guess = (band_of(inside, curve).max(initial=0) for curve in (k, 5 * k))
        rows.append((name, description, len(members), len(inside), found, found / max(len(inside), 1), guess))
    table = pd.DataFrame(rows, columns=["set", "description", "size", "tested", "discoveries", "tdp", "estimate"])
    table = table.assign(p_adjusted=np.nan, p_competitive=pd.NA).sort_values("tdp", ascending=False)
    table = table.assign(folded_under=None, fdr_genes=pd.NA, enrichment=np.nan)
    counts = CollectionCounts(len(table), int((table["discoveries"] > 0).sum()))
    defaults = {
        "contrast": "outcome_77h",
        "description": "outcome: symptomatic against asymptomatic, where hours = 77",
        "headline": f"With 95% confidence, at least {bound[-1]:,} of {m:,} genes are truly differential.",
        "effect": "Mean difference, symptomatic − asymptomatic",
        "method": "permutation",
        "design": "two groups",
        "statistic": "welch",
        "alternative": "two-sided",
        "template": "convex",
        "step_down": False,
        "alpha": 0.05,
        "study_alpha": None,
        "approximate": False,
        "seed": 0,
        "relabellings": 10_000,
        "exhaustive": False,
        "lambda_": 0.1,
        "samples": 17,
        "groups": {"symptomatic": 9, "asymptomatic": 8},
        "genes": m,
        "dropped": 0,
        "discoveries": int(bound[-1]),
        "estimate": int(estimate[-1]),
        "single_genes": int((p < k[0]).sum()),
        "top_fdp_10": int(ranks[band["fdp"] <= 0.1].max(initial=0)),
        "monte_carlo_range": [int(0.9 * bound[-1]), int(1.1 * bound[-1])],
        "collections": {"pathways": counts} if sets else {},
        "assumptions": ["The null genes are jointly exchangeable between the groups."],
        "warnings": [],
        "notes": [],
        "version": "0.1.0",
    }
    categories = tuple(np.searchsorted(curve, p[order], side="right") + 1 for curve in (k, 5 * k))
    ranked = {name: np.flatnonzero(band["gene"].isin(members)) for name, (_, members) in (sets or {}).items()}
    tables, members = ({"pathways": table}, {"pathways": ranked}) if sets else ({}, {})
    descriptions = {name: description for name, (description, _) in (sets or {}).items()}
    titles = {"pathways": set_titles(dict.fromkeys(descriptions, ()), descriptions)}
    summary = Summary(**defaults | summary)
    design = Design("two groups", "welch", "two-sided", 17, summary.groups, "two groups")
    facts = Facts("permutation", design=design, calibration=Calibration("convex", 10_000, m, seed=0))
    return Results(summary, genes, band, tables, k, facts, categories, members, titles)


def simulated(m=2000, shift=4.0, **options):
    """Build results for z-tests of which the first tenth are shifted."""
    rng = np.random.default_rng(0)
    z = rng.normal(size=m) + shift * (np.arange(m) < m // 10) * rng.choice([-1, 1], m)
    return results_from(2 * norm.sf(np.abs(z)), z * rng.lognormal(-1.5, 0.3, m), **options)
