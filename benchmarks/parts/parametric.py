"""The error of `method: simes` on random splits of real samples of one kind, where every gene is null."""

from functools import partial

import numpy as np
from anndata import AnnData

from benchmarks import studies
from benchmarks.measure import print_table
from benchmarks.parts.judging import calibrated
from benchmarks.parts.remedies import TWO
from benchmarks.trials import Spread, Trial, rate

GENES = 2000


def _split(rng: np.random.Generator, name: str, query: str) -> AnnData:
    adata = studies.real(name)
    rows = rng.choice(np.flatnonzero(adata.obs.eval(query)), 6, replace=False)
    return AnnData(adata.X[np.ix_(rows, rng.choice(adata.n_vars, GENES, replace=False))], {"group": [0, 1] * 3})


def _trial(label: str, name: str, query: str, counts: bool) -> Trial:
    options = {"method": "simes", "statistic": "moderated", "counts": counts}
    return Trial(label, partial(_split, name=name, query=query), TWO, options)


TRIALS = [
    _trial("ALL's NEG samples", "all", "group == 'NEG'", False),
    _trial("unflagged wild-type yeast", "yeast", "strain == 'WT' and flagged == 'no'", True),
    _trial("the men of `humanGender`", "sex", "group == 'Male'", True),
]


def _row(trial: Trial, data_sets: int) -> list[str]:
    return [trial.name, rate(sum(bounds.discoveries() > 0 for _, bounds in calibrated(trial, data_sets)), data_sets)]


def report(data_sets: int, spread: Spread) -> None:
    print_table(["3+3 of", "error"], spread(partial(_row, data_sets=data_sets), TRIALS))
