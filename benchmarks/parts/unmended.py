"""Errors for which there is no remedy yet. Both come from skewed values, such as those of methylation."""

from dataclasses import replace
from functools import partial

import numpy as np
from anndata import AnnData
from numpy.random import Generator
from scipy import stats

from benchmarks.measure import print_table
from benchmarks.parts.claims import Case
from benchmarks.trials import Spread, Trial, rate
from marasca import Contrast

GENES = 300
SKEWED = stats.beta(0.8, 25)
GROUPS = Contrast("group", test=1, reference=0)


def _skewed(rng: Generator, **columns: np.ndarray) -> AnnData:
    """Give each sample independent skewed values, with a standard deviation of 1."""
    samples = len(next(iter(columns.values())))
    values = SKEWED.rvs((samples, GENES), random_state=rng) / SKEWED.std()
    return AnnData(values, columns, uns={"differential": 0})


def _visits(times: list[float], subjects: int) -> dict[str, np.ndarray]:
    return {"time": np.tile(times, subjects), "unit": np.repeat(np.arange(subjects), len(times))}


_TWO_SIZES = partial(_skewed, group=np.repeat([0, 1], [15, 60]))
_TREND = Contrast("time", numeric=True, subjects="unit")
SIZE_CLAIMS = [
    Case(Trial("two-sided size claim, 15+60", _TWO_SIZES, GROUPS), (1,)),
    Case(Trial("the same with `resampling: both`", _TWO_SIZES, GROUPS, {"resampling": "both"}), (1,)),
]
FLIPPED_SUBJECTS = [
    Trial("trend in 15 subjects, at the times 0, 1, 2 and 3", partial(_skewed, **_visits([0, 1, 2, 3], 15)), _TREND),
    Trial("trend in 15 subjects, at the times 0, 1, 2 and 10", partial(_skewed, **_visits([0, 1, 2, 10], 15)), _TREND),
    Trial(
        "5+20 subjects at two times, with the time as a covariate",
        partial(_skewed, group=np.repeat([0, 1], [10, 40]), **_visits([0, 1], 25)),
        replace(GROUPS, subjects="unit", covariates="time"),
    ),
]


def _row(study: Case | Trial, data_sets: int) -> list[str]:
    if isinstance(study, Case):
        return [study.null.name, rate(study.errors(data_sets), data_sets)]
    errors, _ = study.run(data_sets)
    return [study.name, rate(errors, data_sets)]


def report(data_sets: int, spread: Spread) -> None:
    print_table(["study", "error"], spread(partial(_row, data_sets=data_sets), [*SIZE_CLAIMS, *FLIPPED_SUBJECTS]))
