"""Small made-up studies."""

import anndata
import numpy as np
import pandas as pd

from marasca import Contrast, analysis
from marasca.options import Options

TWO_GROUPS = Contrast("group", test="b", reference="a")
SURVIVAL = Contrast("days", event="relapse")


def study(values, **columns):
    """An AnnData from samples × genes values and the columns of its sheet."""
    sheet = pd.DataFrame(columns, index=[f"s{number:03}" for number in range(len(values))])
    return anndata.AnnData(values, sheet, pd.DataFrame(index=[f"g{number}" for number in range(values.shape[1])]))


def two_groups(sizes=(8, 9), genes=300, seed=0):
    """A tenth of the genes are higher in group b, and all share a factor."""
    rng, group = np.random.default_rng(seed), np.repeat(["a", "b"], sizes)
    values = rng.normal(size=(len(group), genes)) + 0.5 * rng.normal(size=(len(group), 1)) * rng.normal(size=genes)
    values[group == "b", : genes // 10] += 2.5
    return study(values, group=group)


def cohort(samples=60, genes=100):
    """Censored times. The first 10 genes go with earlier events, and the next 10 with later ones."""
    rng = np.random.default_rng(0)
    risk, values = rng.normal(size=samples), rng.normal(size=(samples, genes))
    values[:, :20] += np.outer(risk, np.repeat([2, -2], 10))
    relapses, ends = rng.exponential(500 * np.exp(-3 * risk)), rng.uniform(500, 3000, samples)
    days = np.minimum(relapses, ends).round()
    return study(values, days=days, relapse=(relapses <= ends).astype(int), site=np.arange(samples) % 2)


def shuffles(count, samples, seed=0):
    rng = np.random.default_rng(seed)
    return np.array([np.arange(samples), *(rng.permutation(samples) for _ in range(count - 1))])


def prepare(adata, contrast, *, for_report=False, **options):
    """The first step of an analysis, with its options as keywords."""
    return analysis.prepare(adata, contrast, Options(**options), for_report=for_report)
