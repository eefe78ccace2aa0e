"""The error of rotations where genes are independent, and their variances do not follow the moderated test's prior.

A rotated statistic has one degree of freedom less than the observed one. The prior makes up for that if it fits, and
otherwise `marasca.statistics.rotated_df` must.
"""

from functools import partial
from typing import Any

import numpy as np
from anndata import AnnData
from numpy.random import Generator

from benchmarks.measure import print_table
from benchmarks.trials import Spread, Trial, rate
from marasca import Contrast

GENES = 10_000
DESIGNS = {"four pairs": (4, "pair"), "3+3": (3, None), "six pairs": (6, "pair")}
NOISES = [
    ("normal, variances as the prior has them", "fitting", {}),
    ("normal, log-normal variances", "log-normal", {}),
    ("the same with `convex`", "log-normal", {"template": "convex"}),
    ("counts, with `trend`", "counts", {"counts": True, "trend": True}),
]


def _null_study(rng: Generator, size: int, noise: str) -> AnnData:
    shape = (2 * size, GENES)
    if noise == "fitting":
        values = rng.normal(size=shape) / np.sqrt(rng.chisquare(4, GENES))
    elif noise == "log-normal":
        values = rng.normal(size=shape) * rng.lognormal(0, 0.5, GENES)
    else:
        values = rng.poisson(rng.lognormal(5, 2, GENES) * rng.lognormal(0, 0.1, shape)).astype(float)
    sheet = {"group": np.repeat([0, 1], size), "pair": np.tile(np.arange(size), 2)}
    return AnnData(values, sheet, uns={"differential": 0})


def _row(case: tuple[str, str, dict[str, Any]], data_sets: int) -> list[str]:
    label, noise, options = case
    row = [label]
    for design, (size, pairs) in DESIGNS.items():
        trial = Trial(
            f"{design}, {noise}",
            partial(_null_study, size=size, noise=noise),
            Contrast("group", test=1, reference=0, pairs=pairs),
            {"resampling": "rotations", "template": "shifted", **options},
        )
        errors, _ = trial.run(data_sets)
        row.append(rate(errors, data_sets))
    return row


def report(data_sets: int, spread: Spread) -> None:
    print_table(["noise", *DESIGNS], spread(partial(_row, data_sets=data_sets), NOISES))
