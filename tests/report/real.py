"""Results from the package's own bounds, assembled as the workflow does."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

import marasca
from marasca.bounds.effects import Effects
from marasca.facts import Facts, Source
from marasca.io.gene_sets import GeneSets
from marasca.methods.bounds import from_observation
from marasca.methods.settings import Settings
from marasca.statistics.observation import Observation
from marasca.study.results.contrast import assemble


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
    bounds = from_observation(observation, Settings(local_test=method))
    sources = {key: (Path(f"{key}.gmt"), GeneSets(sets)) for key, sets in (collections or {}).items()}
    return bounds, assemble(name, bounds, observation, sources)


def with_focus(p, sets, effect=np.nan, relabellings=400, **options):
    """The bounds and results of independent genes, with `sets` as the focus and as the collection."""
    names = pd.Index([f"gene{number}" for number in range(len(p))], name="gene")
    null = np.random.default_rng(0).random((relabellings - 1, len(p)))
    bounds = marasca.from_permutations(pd.DataFrame(np.vstack([p, null]), columns=names), focus=sets, **options)
    observed = pd.DataFrame({"effect": effect, "statistic": np.nan, "p_value": p}, names)
    bounds._effects = Effects(*(observed[column].to_numpy() for column in ("effect", "statistic", "statistic")))
    observation = Observation(observed, pd.DataFrame({"gene": [], "reason": []}, dtype=object), Facts())
    return bounds, assemble("focused", bounds, observation, {"c": (Path("c.gmt"), GeneSets(sets))})


def z_tests(count):
    """p-values and effects, with signal in the first tenth."""
    rng = np.random.default_rng(0)
    z = rng.normal(size=count) + 4 * (np.arange(count) < count // 10) * rng.choice([-1, 1], count)
    return 2 * ndtr(-np.abs(z)), z * rng.lognormal(-1.5, 0.3, count)
