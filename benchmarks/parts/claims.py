"""The error of `Bounds.directed`: any discovery, in any direction, among the genes for which the claim is false."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.random import Generator

import marasca
from benchmarks import studies
from benchmarks.measure import print_table
from benchmarks.parts import focus
from benchmarks.parts.judging import calibrated
from benchmarks.parts.remedies import COUNTS, INTERACTION, TWO
from benchmarks.scenarios import DESIGNS, Scenario
from benchmarks.trials import Spread, Trial, rate
from marasca import Contrast

TINY = 0.001
YEAST = Contrast("strain", test="Snf2", reference="WT")
YEAST_SIZES, TMM_SIZES = (0, 0.5, 1), (0, 0.1, 0.2)


def errs(bounds: marasca.Bounds, effects: pd.Series, sizes: Iterable[float], one_sided: bool = False) -> list[bool]:
    """For each size. `either` takes each gene's observed direction, so it errs whenever `up` or `down` does."""
    genes = bounds.genes()
    direction, signs = ("up", 1) if one_sided else ("either", np.sign(genes["statistic"].to_numpy()))
    true = signs * effects[genes["gene"]].to_numpy()

    def is_wrong(size: float) -> bool:
        try:
            return bounds.directed(direction, size).discoveries(true <= size) > 0
        except marasca.InputError as error:  # A refusal certifies nothing, but only this one is expected.
            if "too high for sizes" not in str(error):
                raise
            return False

    return list(map(is_wrong, sizes))


@dataclass(frozen=True)
class Case:
    """`null` simulates no signal, and each gene then gets one of the `effects` at random."""

    null: Trial
    effects: tuple[float, ...] = (-1, -TINY, TINY, 1)

    def _simulate(self, rng: Generator) -> AnnData:
        adata, contrast = self.null.simulate(rng), self.null.contrast
        regressor = adata.obs[contrast.variable] * (adata.obs["group"] if contrast.interaction else 1)
        adata.var["effect"] = rng.choice(self.effects, adata.n_vars)
        adata.X += np.outer(regressor, adata.var["effect"])
        return adata

    def errors(self, data_sets: int) -> int:
        """Tiny effects are judged by claims of direction alone, and the others by claims of exactly their size."""
        sizes = {abs(effect) if abs(effect) > TINY else 0 for effect in self.effects}
        one_sided = self.null.options.get("alternative") == "greater"
        return sum(
            any(errs(bounds, adata.var["effect"], sizes, one_sided))
            for adata, bounds in calibrated(replace(self.null, simulate=self._simulate), data_sets)
        )


def _plain(rng: Generator, scenario: Scenario) -> AnnData:
    return scenario.simulate(rng)[0]


def simulated(name: str, design: str, sizes: tuple[int, int], noise: str, genes: int = 400, **options: Any) -> Trial:
    simulate = partial(_plain, scenario=Scenario(design, noise, sizes=sizes, genes=genes))
    return Trial(f"{name}, {sizes[0]}+{sizes[1]}, {noise}", simulate, DESIGNS[design], options)


def _two(name: str, sizes: tuple[int, int], noise: str, spread: float = 1, **options: Any) -> Trial:
    return Trial(name, partial(studies.two_groups, sizes=sizes, spread=spread, noise=noise), TWO, options)


_FOCUSED = partial(focus.study, design="two groups", sizes=(10, 10), collection="hallmark")
CASES = [
    Case(simulated("Welch", "two groups", (10, 10), "real")),
    Case(_two("Welch, 6+18, skewed", (6, 18), "skewed"), (-1,)),
    Case(_two("Welch, 6+18, skewed", (6, 18), "skewed"), (1,)),
    Case(_two("Welch, 12+12, skewed", (12, 12), "skewed"), (1,)),
    Case(_two("Welch, greater, 6+18, normal", (6, 18), "normal", alternative="greater"), (1,)),
    Case(_two("Welch, greater, 6+18, skewed", (6, 18), "skewed", alternative="greater"), (1,)),
    Case(simulated("moderated, step-down", "two groups", (5, 5), "real", statistic="moderated", step_down=True)),
    Case(simulated("rank", "two groups", (8, 12), "real", statistic="rank"), (-TINY, TINY)),
    Case(simulated("blocks, greater", "blocks", (8, 12), "real", alternative="greater"), (-TINY, 1)),
    Case(simulated("pairs, meinshausen", "pairs", (10, 10), "real", 100, template="meinshausen", permutations=500)),
    Case(simulated("numeric", "numeric", (10, 10), "real")),
    Case(simulated("covariates", "covariates", (10, 10), "factors")),
    Case(_two("flips, 10+10, SD twofold", (10, 10), "normal", 2, resampling="flips")),
    Case(Trial("6+6 subjects × 3 visits", studies.visits, replace(TWO, subjects="unit"))),
    Case(
        Trial("interaction, 8+9 subjects", partial(studies.two_by_two, spread=1), replace(INTERACTION, subjects="unit"))
    ),
    Case(Trial("20% gaps, 10+10, real", partial(studies.gappy, sizes=(10, 10)), TWO, {"missing": "keep"})),
    Case(simulated("simes, Student", "two groups", (5, 5), "independent", method="simes", statistic="student")),
    Case(Trial("focus on hallmark sets, 10+10, real", _FOCUSED, TWO, {"focus": focus.own_sets}), (1,)),
    # Under relabelling these genes move as one, though their errors are independent.
    Case(_two("Welch, 10+10, normal", (10, 10), "normal"), (-5, 5)),
    Case(_two("`max_rank` 10, 10+10, normal", (10, 10), "normal", max_rank=10), (-5, 5)),
    Case(_two("meinshausen, 10+10, normal", (10, 10), "normal", template="meinshausen"), (-5, 5)),
    # Just too few change for these two to refuse sizes.
    Case(_two("`max_rank` 10, 10+10, normal", (10, 10), "normal", max_rank=10), (-5, 5, -TINY, TINY, TINY)),
    Case(_two("meinshausen, 10+10, normal", (10, 10), "normal", template="meinshausen"), (-5, 5, -TINY, TINY, TINY)),
]


@cache
def _yeast() -> tuple[AnnData, pd.Series]:
    """The unflagged replicates, and the effects that they give together."""
    adata = studies.real("yeast")
    adata = adata[adata.obs["flagged"] == "no"].copy()
    genes = marasca.calibrate(adata, YEAST, method="simes").genes()
    return adata[:, genes["gene"]].copy(), genes.set_index("gene")["effect"]


def _subsample(rng: Generator, size: int) -> AnnData:
    adata, effects = _yeast()
    strains = (np.flatnonzero(adata.obs["strain"] == strain) for strain in ("WT", "Snf2"))
    rows = np.concatenate([rng.choice(each, size, replace=False) for each in strains])
    return AnnData(adata.X[rows], adata.obs.iloc[rows], effects.to_frame())


def _leaning(rng: Generator, size: int, share: float, noise: str) -> AnnData:
    adata = studies.leaning(rng, size, share, noise)
    adata.var["effect"] = (np.arange(adata.n_vars) < adata.uns["differential"]).astype(float)
    return adata


def leaning(size: int, share: float, noise: str = "simulated") -> Trial:
    simulate = partial(_leaning, size=size, share=share, noise=noise)
    return Trial(f"{noise} counts, {size}+{size}, {share:.0%} up twofold", simulate, TWO, COUNTS)


SUBSAMPLES = [Trial("yeast, 5+5", partial(_subsample, size=5), YEAST, COUNTS | {"statistic": "moderated"})]
LEANING = [leaning(20, 0.1), leaning(5, 0.3, "real")]


def errors_by_size(trial: Trial, data_sets: int, sizes: tuple[float, ...]) -> list[int]:
    judged = (errs(bounds, adata.var["effect"], sizes) for adata, bounds in calibrated(trial, data_sets))
    return [sum(column) for column in zip(*judged, strict=True)]


def _row(case: Case, data_sets: int) -> list[str]:
    effects = ", ".join(f"{effect:g}" for effect in case.effects)
    return [case.null.name, effects, rate(case.errors(data_sets), data_sets)]


def _sized_row(trial: Trial, data_sets: int, sizes: tuple[float, ...]) -> list[str]:
    return [trial.name, *(rate(errors, data_sets) for errors in errors_by_size(trial, data_sets, sizes))]


def report(data_sets: int, spread: Spread) -> None:
    print_table(["study", "true effects", "error"], spread(partial(_row, data_sets=data_sets), CASES))
    for trials, sizes in ((SUBSAMPLES, YEAST_SIZES), (LEANING, TMM_SIZES)):
        rows = spread(partial(_sized_row, data_sets=data_sets, sizes=sizes), trials)
        print_table(["study", *(f"`min_effect` {size:g}" for size in sizes)], rows)
