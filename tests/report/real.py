"""Results from the package's own bounds, assembled as the workflow does."""

from pathlib import Path

import anndata
import numpy as np
import pandas as pd
from scipy.special import ndtr

import marasca
from marasca import analysis
from marasca.bounds.bounds import basis_of
from marasca.facts import Facts, Source
from marasca.io.gene_sets import GeneSets
from marasca.options import Options
from marasca.report.comparison.compared import compare
from marasca.report.comparison.patterns import Sizes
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
    test_options = Options(**{key: options[key] for key in ("statistic", "alternative") if key in options})
    observation = analysis.prepare(adata, contrast, test_options, for_report=False)
    collections = {"c": (Path("c.gmt"), GeneSets(sets))} if sets else {}
    return bounds, analysis.results("matrix", bounds, observation, collections, min_effect=min_effect)


def compared_contrasts(genes, sets, samples=12):
    """Two times against one control, with every pattern among the first third of the genes. One lacks the last gene.

    It gives the two plain bounds by name, and the results of their comparison.
    """
    rng = np.random.default_rng(0)
    hours = np.repeat([0, 1, 2], samples)
    effects = rng.choice([-1.5, 0, 1.5], (3, genes)) * (np.arange(genes) < genes // 3)
    effects[0] = 0
    values = 0.3 * rng.normal(size=(len(hours), genes)) + effects[hours]
    names = pd.DataFrame(index=[f"gene{number}" for number in range(genes)])
    adata = anndata.AnnData(values, pd.DataFrame({"hours": hours}, map(str, range(len(hours)))), names)
    plain = {
        "early": marasca.calibrate(adata, marasca.Contrast("hours", test=1, reference=0), permutations=400),
        "late": marasca.calibrate(adata[:, :-1], marasca.Contrast("hours", test=2, reference=0), permutations=400),
    }
    bases = {name: basis_of(bounds) for name, bounds in plain.items()}
    collections = {"c": (Path("c.gmt"), GeneSets(sets))}
    return plain, compare("both", bases, collections, alpha=0.05, sizes=Sizes(max_effect=0.8))


def z_tests(count):
    """p-values and effects, with signal in the first tenth."""
    rng = np.random.default_rng(0)
    z = rng.normal(size=count) + 4 * (np.arange(count) < count // 10) * rng.choice([-1, 1], count)
    return 2 * ndtr(-np.abs(z)), z * rng.lognormal(-1.5, 0.3, count)
