"""Results from the package's own bounds, assembled as the workflow does."""

from pathlib import Path

import anndata
import numpy as np
import pandas as pd
from scipy.special import ndtr
from synthetic import prepare

import marasca
from marasca import analysis
from marasca.facts import Facts, Source
from marasca.io.gene_sets import GeneSets
from marasca.options import Options
from marasca.statistics.prepared import Observation

INTERACTION = marasca.Contrast(
    "group", test="b", reference="a", interaction={"variable": "strain", "test": "mutant", "reference": "wild"}
)


def from_table(
    p, effect=np.nan, names=None, method="simes", collections=None, dropped=(), name="table", about=None, absent=0
):
    """The bounds and results of a p-value table."""
    names = pd.Index([f"gene{number}" for number in range(len(p))] if names is None else names, name="gene")
    observation = Observation(
        pd.DataFrame({"effect": effect, "statistic": np.nan, "p_value": p}, names),
        pd.DataFrame({"gene": list(dropped), "reason": "constant"}, dtype=object),
        Facts(source=Source("p-values from table.csv", about, absent)),
    )
    bounds = analysis.calibrate(observation, Options(method=method))
    sources = {key: (Path(f"{key}.gmt"), GeneSets(sets)) for key, sets in (collections or {}).items()}
    return bounds, analysis.results(name, bounds, observation, sources)


def with_focus(p, sets, relabellings=400, **options):
    """The bounds and results of independent genes, with `sets` as the focus and as the collection."""
    names = pd.Index([f"gene{number}" for number in range(len(p))], name="gene")
    null = np.random.default_rng(0).random((relabellings - 1, len(p)))
    bounds = marasca.from_permutations(pd.DataFrame(np.vstack([p, null]), columns=names), focus=sets, **options)
    observed = pd.DataFrame({"effect": np.nan, "statistic": np.nan, "p_value": p}, names)
    observation = Observation(observed, pd.DataFrame({"gene": [], "reason": []}, dtype=object), Facts())
    return bounds, analysis.results("focused", bounds, observation, {"c": (Path("c.gmt"), GeneSets(sets))})


def from_matrix(genes, sets=None, min_effect=0.0, contrast=None, **options):
    """The bounds and results of 10 samples against 10, with signal of either sign in the first tenth of the genes."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(20, genes))
    values[10:, : genes // 10] += rng.uniform(0.5, 4, genes // 10) * rng.choice([-1, 1], genes // 10)
    samples = pd.DataFrame({"group": np.repeat(["a", "b"], 10), "dose": np.arange(20) // 5}, map(str, range(20)))
    samples["strain"] = ["wild", "mutant"] * 10
    names = pd.DataFrame(index=[f"gene{number}" for number in range(genes)])
    adata = anndata.AnnData(values * rng.lognormal(-1, 0.3, genes), samples, names)
    contrast = contrast or marasca.Contrast("group", test="b", reference="a")
    bounds = marasca.calibrate(adata, contrast, **options)
    observation = prepare(
        adata, contrast, **{key: options[key] for key in ("statistic", "alternative") if key in options}
    )
    collections = {"c": (Path("c.gmt"), GeneSets(sets))} if sets else {}
    return bounds, analysis.results("matrix", bounds, observation, collections, min_effect=min_effect)


def z_tests(count):
    """p-values and effects, with signal in the first tenth."""
    rng = np.random.default_rng(0)
    z = rng.normal(size=count) + 4 * (np.arange(count) < count // 10) * rng.choice([-1, 1], count)
    return 2 * ndtr(-np.abs(z)), z * rng.lognormal(-1.5, 0.3, count)
