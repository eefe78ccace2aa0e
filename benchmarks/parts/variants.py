"""The error with gaps, with a trend in the prior, and for interactions."""

from dataclasses import replace
from functools import partial

from benchmarks import studies
from benchmarks.measure import print_table
from benchmarks.parts.remedies import INTERACTION, TWO
from benchmarks.trials import Spread, Trial, rate

_KEEP = {"missing": "keep"}
_WITHIN = replace(INTERACTION, subjects="unit")
TRIALS = [
    Trial("20% gaps at random, 6+14", partial(studies.gappy, sizes=(6, 14)), TWO, _KEEP),
    Trial("each gene's lowest 20% are gaps, 10+10", partial(studies.gappy, sizes=(10, 10), lowest=True), TWO, _KEEP),
    Trial("20% gaps at random, 10 pairs", partial(studies.gappy, sizes=(10, 10)), replace(TWO, pairs="unit"), _KEEP),
    Trial(
        "20% gaps at random, 10+10, SD twofold, flips",
        partial(studies.gappy, sizes=(10, 10), spread=2),
        TWO,
        _KEEP | {"resampling": "flips"},
    ),
    Trial(
        "moderated with `trend`, real counts, 5+5",
        partial(studies.thinned, sizes=(5, 5)),
        TWO,
        {"counts": True, "statistic": "moderated", "trend": True},
    ),
    Trial("interaction of differences, 8+9 subjects", partial(studies.two_by_two, spread=1), _WITHIN),
    Trial(
        "interaction as a product, 8+8+9+9 samples, SD twofold",
        partial(studies.two_by_two, spread=2, layout="samples"),
        INTERACTION,
    ),
    Trial(
        "interaction as a product, 8+9 subjects of whom 2 lack a time, SD twofold",
        partial(studies.two_by_two, spread=2, layout="incomplete"),
        _WITHIN,
    ),
]


def _row(trial: Trial, data_sets: int) -> list[str]:
    return [trial.name, rate(trial.run(data_sets)[0], data_sets)]


def report(data_sets: int, spread: Spread) -> None:
    print_table(["study", "error"], spread(partial(_row, data_sets=data_sets), TRIALS))
