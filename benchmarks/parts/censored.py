"""The error with censored times, and how often sound survival data get a warning."""

from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.random import Generator

from benchmarks.measure import print_table, real_data
from benchmarks.parts import focus
from benchmarks.parts.judging import calibrated
from benchmarks.parts.unmended import SKEWED
from benchmarks.trials import Spread, Trial, rate
from marasca import Contrast
from marasca.arrays import Floats
from marasca.bounds.bounds import basis_of
from marasca.design.log_rank import log_rank_scores
from marasca.errors import AssumptionWarning

GENES = 300
PROGNOSTIC = 30  # So many genes follow the risk, where any do.
SURVIVAL = Contrast("time", event="event")
# Flips alone and rotations are refused for survival. As a plain slope, the scores show what they would do.
SCORES = Contrast("score", numeric=True)


@cache
def _tumours() -> Floats:
    """Standardised samples × genes of 150 breast tumours. Their own outcomes are not used."""
    values = real_data("nki.tsv.gz", "nki_samples.tsv").X
    values = values[:, np.isfinite(values).all(axis=0)]
    return (values - values.mean(axis=0)) / values.std(axis=0)


@dataclass(frozen=True)
class Cohort:
    """A simulated study, with exponential times. `var["effect"]` is positive for genes that go with earlier events.

    Attributes:
        events: How many samples have the event. Follow-up is scaled to give that number.
        noise: "normal", "skewed", "real", or "gene sets" for real values with their hallmark sets.
        distinct_times: If set, times are rounded into so many steps.
        nuisance: "block" or "age": a column that drives both the hazard and the genes.
        signal: The effect of the risk on the first genes, with either sign, in standard deviations.
        follow_up: "shift" or "spread": how the genes differ in a quarter of the samples that is followed far longer.
    """

    samples: int
    events: int
    noise: str
    distinct_times: int | None = None
    nuisance: str | None = None
    signal: float = 0.0
    follow_up: str | None = None

    def _noise(self, rng: Generator) -> tuple[Floats, dict[str, list[str]]]:
        if self.noise == "gene sets":
            panel = focus.panels("hallmark")[rng.integers(focus.PANELS)]
            return panel.values[rng.choice(len(panel.values), self.samples, replace=False)], panel.sets
        if self.noise == "real":
            tumours = _tumours()
            rows = rng.choice(len(tumours), self.samples, replace=False)
            return tumours[np.ix_(rows, rng.choice(tumours.shape[1], GENES, replace=False))], {}
        if self.noise == "skewed":
            return (SKEWED.rvs((self.samples, GENES), random_state=rng) - SKEWED.mean()) / SKEWED.std(), {}
        return rng.normal(size=(self.samples, GENES)), {}

    def _outcomes(self, rng: Generator, log_hazards: Floats, follow_up: Floats) -> dict[str, np.ndarray]:
        event_times = rng.exponential(np.exp(-log_hazards))
        ratios = np.sort(event_times / follow_up)
        censoring_times = follow_up * ratios[self.events - 1 : self.events + 1].mean()
        times, has_event = np.minimum(event_times, censoring_times), event_times <= censoring_times
        if self.distinct_times:
            times = np.ceil(self.distinct_times * times / times.max())
        scores = log_rank_scores(times, has_event, np.zeros(self.samples, int))
        return {"time": times, "event": has_event.astype(int), "score": scores}

    def __call__(self, rng: Generator) -> AnnData:
        values, sets = self._noise(rng)
        genes = values.shape[1]
        risk, age = rng.normal(size=(2, self.samples))
        block = np.arange(self.samples) % 3
        sheet = pd.DataFrame({"block": block, "age": age}, [f"s{number}" for number in range(self.samples)])

        effects = np.zeros(genes)
        effects[:PROGNOSTIC] = self.signal * rng.choice([-1, 1], PROGNOSTIC)
        values = values + np.outer(risk, effects)
        log_hazards = risk if self.signal else np.zeros(self.samples)
        if self.nuisance:
            driver = sheet[self.nuisance].to_numpy()
            log_hazards = log_hazards + driver
            values += np.outer(driver, rng.normal(size=genes))

        follow_up = rng.uniform(size=self.samples)
        if self.follow_up:
            is_early_cohort = np.arange(self.samples) < self.samples // 4
            follow_up[is_early_cohort] *= 10
            if self.follow_up == "shift":
                values[is_early_cohort] += rng.normal(size=genes)
            else:
                values[is_early_cohort] *= 1.5

        adata = AnnData(values, sheet.assign(**self._outcomes(rng, log_hazards, follow_up)), uns={"sets": sets})
        adata.var["effect"] = effects
        return adata


def _trial(name: str, cohort: Cohort, contrast: Contrast = SURVIVAL, **options: Any) -> Trial:
    return Trial(f"{name} | {cohort.samples} | {cohort.events} | {cohort.noise}", cohort, contrast, options)


_FEW_SKEWED, _FEW_REAL = Cohort(60, 5, "skewed"), Cohort(60, 5, "real")
_SHIFTED, _NOISIER = Cohort(100, 30, "normal", follow_up="shift"), Cohort(100, 30, "normal", follow_up="spread")
_IN_BLOCKS, _ADJUSTED = replace(SURVIVAL, blocks="block"), replace(SURVIVAL, covariates="age")
PERMUTED = [
    _trial("light censoring", Cohort(60, 50, "real")),
    _trial("heavy censoring", Cohort(100, 20, "real")),
    _trial("heavy censoring, `rank`", Cohort(100, 20, "skewed"), statistic="rank"),
    _trial("four distinct times", Cohort(60, 30, "real", distinct_times=4)),
    _trial("few events", _FEW_SKEWED),
    _trial("few events, `moderated`", _FEW_REAL, statistic="moderated"),
    _trial("few events, one-sided", _FEW_SKEWED, alternative="greater"),
    _trial("blocks with different hazards", Cohort(60, 20, "real", nuisance="block"), _IN_BLOCKS),
    _trial("a covariate that drives the hazard", Cohort(60, 30, "real", nuisance="age"), _ADJUSTED),
    _trial("a covariate that drives the hazard", Cohort(60, 10, "skewed", nuisance="age"), _ADJUSTED),
    _trial("focus, with prognostic genes", Cohort(40, 20, "gene sets", signal=1), focus=focus.own_sets),
    _trial("direction, with prognostic genes", Cohort(60, 30, "real", signal=1)),
    _trial("direction, with barely prognostic genes", Cohort(60, 10, "skewed", signal=0.001)),
]
BY_CENSORING = [
    _trial("means go with follow-up alone", _SHIFTED),
    _trial("the same with `resampling: both`", _SHIFTED, resampling="both"),
    _trial("spread goes with follow-up alone", _NOISIER),
    _trial("the same with `resampling: both`, for spread", _NOISIER, resampling="both"),
]
SIMES = [
    _trial("Simes", cohort, method="simes")
    for cohort in (Cohort(60, 5, "normal"), Cohort(60, 50, "real"), Cohort(150, 50, "real"), _FEW_REAL, _FEW_SKEWED)
]
REFUSED = [
    _trial("flips alone (refused)", _FEW_SKEWED, SCORES, resampling="flips"),
    _trial("rotations (refused)", _FEW_SKEWED, SCORES, resampling="rotations", statistic="moderated"),
]


def _row(trial: Trial, data_sets: int) -> list[str]:
    """Count the data sets that err, and those in which a check of the assumptions warns."""
    errors = warned = 0
    for adata, bounds in calibrated(trial, data_sets):
        effects = adata.var["effect"]
        if trial.name.startswith("direction"):
            wrong_up = bounds.directed("up").discoveries(effects.index[effects <= 0])
            wrong_down = bounds.directed("down").discoveries(effects.index[effects >= 0])
            errors += wrong_up + wrong_down > 0
        else:
            errors += bounds.discoveries(effects.index[effects == 0]) > 0
        warned += any(warning.kind is AssumptionWarning for warning in basis_of(bounds).facts.warnings)
    return [trial.name, rate(errors, data_sets), f"{warned / data_sets:.3f}"]


def report(data_sets: int, spread: Spread) -> None:
    rows = spread(partial(_row, data_sets=data_sets), [*PERMUTED, *BY_CENSORING, *SIMES, *REFUSED])
    print_table(["study", "samples", "events", "noise", "error", "a check warns"], rows)
