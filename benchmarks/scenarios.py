"""Simulated studies in which it is known which genes are null."""

import warnings
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

import marasca
from benchmarks.measure import real_data
from marasca import Contrast
from marasca.arguments import as_tuple
from marasca.arrays import Floats

ALPHA = 0.05
# The share of genes that are differential, and by how many standard deviations.
SIGNALS = {
    "none": (0.0, 0.0),
    "sparse": (0.02, 2.5),
    "dense": (0.4, 2.5),
    "dense, weak": (0.4, 0.7),
    "5%": (0.05, 2.0),
    "2% up": (0.02, 2.5),
    "10% up": (0.1, 2.5),
    "20% up": (0.2, 2.5),
}
_TWO = {"variable": "group", "test": 1, "reference": 0}
DESIGNS = {
    "two groups": Contrast(**_TWO),
    "pairs": Contrast(**_TWO, pairs="pair"),
    "blocks": Contrast(**_TWO, blocks="block"),
    "levels": Contrast("group", levels=[0, 1, 2]),
    "levels, blocks": Contrast("group", levels=[0, 1, 2], blocks="block"),
    "numeric": Contrast("dose", numeric=True),
    "numeric, blocks": Contrast("dose", numeric=True, blocks="block"),
    "covariates": Contrast(**_TWO, covariates=["age", "sex"]),
    "8 batches as a covariate": Contrast(**_TWO, covariates="batch"),
    "pairs, covariates": Contrast(**_TWO, pairs="pair", covariates="age"),
    "levels, covariates": Contrast("group", levels=[0, 1, 2], covariates=["age", "sex"]),
    "numeric, blocks, covariates": Contrast("dose", numeric=True, blocks="block", covariates="age"),
}


@cache
def _real_noise() -> Floats:
    adata = real_data("all.tsv.gz", "all_samples.tsv")
    values = adata.X[(adata.obs["group"] == "NEG").to_numpy()]
    return (values - values.mean(axis=0)) / values.std(axis=0)


@dataclass(frozen=True)
class Scenario:
    """`spread` multiplies the noise of group 0, which breaks exchangeability unless it is 1."""

    design: str = "two groups"
    noise: str = "independent"
    signal: str = "none"
    sizes: tuple[int, ...] = (10, 10)
    options: dict[str, Any] = field(default_factory=dict)
    spread: float = 1.0
    genes: int = 1000
    permutations: int = 200

    def _sheet(self, rng: np.random.Generator) -> pd.DataFrame:
        """Blocks and covariates go with the tested variable, so that ignoring them would show."""
        group = np.repeat(np.arange(len(self.sizes)), self.sizes)
        place = np.concatenate([np.arange(size) for size in self.sizes])
        block = np.minimum((place + 2 * group) // 4, 2)
        dose = rng.exponential(size=len(group)) + block / 2
        age = rng.normal(size=len(group)) + (dose if "numeric" in self.design else group)
        sex = np.where((place % 3 == 0) == (group == 0), "f", "m")
        columns = {"group": group, "pair": place, "block": block, "dose": dose, "age": age, "sex": sex}
        columns["batch"] = np.array(list("abcdefgh"))[np.arange(len(group)) % 8]
        return pd.DataFrame(columns, index=[f"s{number}" for number in range(len(group))])

    def _noise(self, rng: np.random.Generator, samples: int) -> Floats:
        shape = (samples, self.genes)
        if self.noise == "real":
            real = _real_noise()
            return real[np.ix_(*map(lambda total, size: rng.choice(total, size, replace=False), real.shape, shape))]
        if self.noise == "heavy tails":
            return rng.standard_t(2, shape)
        if self.noise == "ties":
            return rng.poisson(1, shape).astype(float)
        if self.noise == "factors":  # Three factors hold 80% of the variance.
            shared = rng.normal(size=(samples, 3)) @ rng.normal(size=(3, self.genes))
            return shared * np.sqrt(0.8 / 3) + rng.normal(size=shape) * np.sqrt(0.2)
        return rng.normal(size=shape)

    def simulate(self, rng: np.random.Generator) -> tuple[AnnData, int]:
        """A study, and the number of differential genes, which come first."""
        sheet, contrast = self._sheet(rng), DESIGNS[self.design]
        values = self._noise(rng, len(sheet))
        values[(sheet["group"] == 0).to_numpy()] *= self.spread
        share, size = SIGNALS[self.signal]
        differential = round(share * self.genes)
        effects = size * rng.choice([1] if self.signal.endswith("up") else [-1, 1], differential)
        values[:, :differential] += np.outer(sheet[contrast.variable], effects)
        for name in contrast.strata:
            values += rng.integers(-3, 4, (len(sheet), self.genes))[sheet[name]]
        if contrast.covariates:
            nuisance = pd.get_dummies(sheet[list(as_tuple(contrast.covariates))]).to_numpy(float)
            values += nuisance @ rng.normal(size=(nuisance.shape[1], self.genes))
        if self.noise == "counts":
            depths = np.outer(rng.lognormal(0, 0.5, len(sheet)), rng.lognormal(4, 2, self.genes))
            values = rng.poisson(depths * np.exp(0.4 * values)).astype(float)
        elif self.noise not in ("ties", "equal variances"):
            values *= rng.lognormal(0, 0.3, self.genes)
        return AnnData(values, sheet), differential

    def errs(self, seed: tuple[int, int]) -> bool:
        """Whether one simulated study certifies a discovery among its null genes."""
        rng = np.random.default_rng(seed)
        adata, differential = self.simulate(rng)
        options = {"alpha": ALPHA, "permutations": self.permutations, "counts": self.noise == "counts"} | self.options
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            bounds = marasca.calibrate(adata, DESIGNS[self.design], seed=rng.integers(2**63), threads=1, **options)
        return bounds.discoveries(bounds.p_values.index.astype(int) >= differential) > 0
