"""How often data that break no assumption get any warning from the checks."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from anndata import AnnData

from benchmarks import studies
from benchmarks.measure import print_table
from benchmarks.parts.remedies import COUNTS, DOSE, TWO
from benchmarks.scenarios import DESIGNS, Scenario
from benchmarks.trials import Spread, Trial
from marasca import Contrast
from marasca.analysis import prepare
from marasca.options import Options


def _scenario(rng: np.random.Generator, scenario: Scenario) -> AnnData:
    return scenario.simulate(rng)[0]


def _simulated(design: str, noise: str, signal: str, sizes: tuple[int, ...]) -> Trial:
    name = f"{design}, {'+'.join(map(str, sizes))}, {noise}, signal: {signal}"
    simulate = partial(_scenario, scenario=Scenario(design, noise, signal, sizes, genes=studies.GENES))
    return Trial(name, simulate, DESIGNS[design], {"counts": noise == "counts"})


def _split(rng: np.random.Generator, name: str, query: str, sizes: tuple[int, int]) -> AnnData:
    """Random samples with their own sheet and 1,000 random genes, in random groups."""
    adata = studies.real(name)
    rows = rng.choice(np.flatnonzero(adata.obs.eval(query)), sum(sizes), replace=False)
    values = adata.X[np.ix_(rows, rng.choice(adata.n_vars, 1000, replace=False))]
    return AnnData(values, adata.obs.iloc[rows].assign(group=np.repeat([0, 1], sizes)))


def _neg(sizes: tuple[int, int], contrast: Contrast = TWO) -> Trial:
    name = f"ALL's NEG samples, {sizes[0]}+{sizes[1]}{', sex as a covariate' * bool(contrast.covariates)}"
    return Trial(name, partial(_split, name="all", query="group == 'NEG'", sizes=sizes), contrast)


def _yeast(sizes: tuple[int, int]) -> Trial:
    simulate = partial(_split, name="yeast", query="strain == 'WT' and flagged == 'no'", sizes=sizes)
    return Trial(f"unflagged wild-type yeast, {sizes[0]}+{sizes[1]}", simulate, TWO, COUNTS)


def _unrelated(rng: np.random.Generator, sizes: tuple[int, int], counts: bool) -> AnnData:
    """Random real samples in random groups, pairs and doses, with five more columns that are random too."""
    name, query = ("yeast", "strain == 'WT' and flagged == 'no'") if counts else ("all", "group == 'NEG'")
    adata = _split(rng, name, query, sizes)
    samples = adata.n_obs
    adata.obs = adata.obs[["group"]].assign(
        sex=rng.choice(["female", "male"], samples),
        run=rng.choice(["A", "B", "C"], samples),
        lane=rng.integers(1, 5, samples),
        age=rng.integers(20, 70, samples),
        RIN=rng.normal(8, 1, samples).round(1),
    )
    return adata


def _with_design(rng: np.random.Generator, sizes: tuple[int, int], counts: bool, contrast: Contrast) -> AnnData:
    adata = _unrelated(rng, sizes, counts)
    if contrast.pairs:
        adata.obs["unit"] = np.tile(np.arange(sizes[0]), 2)
    if contrast.numeric:
        adata.obs["dose"] = np.resize([0, 1, 10, 100], adata.n_obs)
        del adata.obs["group"]
    return adata


def _wide(name: str, sizes: tuple[int, int], contrast: Contrast = TWO, **options: Any) -> Trial:
    simulate = partial(_with_design, sizes=sizes, counts="counts" in options, contrast=contrast)
    return Trial(f"five unrelated columns: {name}", simulate, contrast, options)


_PAIRS = replace(TWO, pairs="unit")
WIDE = [
    _wide("3+3, rotations", (3, 3), resampling="rotations"),
    _wide("4 pairs, rotations", (4, 4), _PAIRS, resampling="rotations"),
    _wide("5+5", (5, 5)),
    _wide("10+10", (10, 10)),
    _wide("6+18", (6, 18)),
    _wide("6+18, Student", (6, 18), statistic="student"),
    _wide("6+18, flips", (6, 18), resampling="flips"),
    _wide("10 pairs", (10, 10), _PAIRS),
    _wide("slope, 4 doses × 3", (6, 6), DOSE),
    _wide("yeast counts, 3+3, rotations", (3, 3), counts=True, resampling="rotations"),
    _wide("yeast counts, 6+6", (6, 6), counts=True),
]
TRIALS = [
    _simulated("two groups", "independent", "none", (3, 3)),
    _simulated("two groups", "factors", "none", (5, 5)),
    _simulated("two groups", "factors", "sparse", (30, 30)),
    _simulated("two groups", "heavy tails", "dense", (4, 16)),
    _simulated("two groups", "counts", "dense", (8, 8)),
    _simulated("pairs", "factors", "sparse", (10, 10)),
    _simulated("levels, blocks", "real", "sparse", (8, 8, 8)),
    _simulated("numeric, blocks", "ties", "none", (12, 12)),
    _simulated("covariates", "real", "sparse", (8, 22)),
    Trial(
        "trend, 10 subjects as blocks × 4 times, independent",
        partial(studies.time_course, correlation=0),
        Contrast("time", numeric=True, blocks="unit"),
    ),
    *map(_neg, [(5, 5), (6, 18), (21, 21)]),
    _neg((15, 15), replace(TWO, covariates="sex", drop_missing=True)),
    *map(_yeast, [(3, 3), (6, 6), (21, 21)]),
    *WIDE,
]


def _row(trial: Trial, data_sets: int) -> list[str]:
    return [trial.name, f"{trial.alarms(data_sets) / data_sets:.3f}"]


def report(data_sets: int, spread: Spread) -> None:
    print_table(["study", "runs with any warning"], spread(partial(_row, data_sets=data_sets), TRIALS))
    design = prepare(studies.real("yeast"), Contrast("strain", test="Snf2", reference="WT"), Options()).facts.design
    print_table(["flagged among all 96 yeast samples", "reason"], design.flagged.items() if design else ())
