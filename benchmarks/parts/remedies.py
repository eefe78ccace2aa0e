"""Studies that break an assumption: the error as they stand, how often they warn, and the error with the remedy."""

import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from anndata import AnnData

from benchmarks import faults, studies
from benchmarks.measure import print_table
from benchmarks.trials import Spread, Trial, rate
from marasca import Contrast
from marasca.analysis import prepare
from marasca.options import Options

TWO = Contrast("group", test=1, reference=0)
INTERACTION = Contrast("time", test=1, reference=0, interaction={"variable": "group", "test": 1, "reference": 0})
COUNTS = {"counts": True}


@dataclass(frozen=True)
class Case:
    """`remedy` is what a warning must say."""

    plain: Trial
    remedy: str
    mended: Trial | None


def _with_options(plain: Trial, remedy: str, **options: Any) -> Case:
    return Case(plain, remedy, replace(plain, options=plain.options | options))


def _both(name: str, simulate: Any, contrast: Contrast = TWO, **options: Any) -> Case:
    return _with_options(Trial(name, simulate, contrast, options), "resampling: both", resampling="both")


def _spread(name: str, sizes: tuple[int, int], spread: float, noise: str = "normal", **options: Any) -> Case:
    return _both(name, partial(studies.two_groups, sizes=sizes, spread=spread, noise=noise), **options)


def _with_contrast(plain: Trial, remedy: str, **changes: Any) -> Case:
    return Case(plain, remedy, replace(plain, contrast=replace(plain.contrast, **changes)))


def _subjects(name: str, simulate: Any, contrast: Contrast) -> Case:
    return _with_contrast(Trial(name, simulate, contrast), "subjects: unit", blocks=None, subjects="unit")


def _advised_min_count(adata: AnnData) -> float | None:
    advice = re.search(r"min_count: (\d+)", " ".join(prepare(adata, TWO, Options(counts=True)).facts.warnings))
    return float(advice[1]) if advice else None


def _depth(fold: int, genes: int = 500, depth: float = 1) -> Case:
    simulate = partial(studies.thinned, sizes=(10, 10), fold=fold, genes=genes, depth=depth)
    name = f"real counts, 10+10, one group {fold} times shallower" + f", from {depth:.0%} of the reads" * (depth < 1)
    plain = Trial(name, simulate, TWO, COUNTS)
    return _with_options(plain, "min_count", min_count=_advised_min_count)


def _leaning(size: int, share: float, noise: str = "simulated") -> Case:
    simulate = partial(studies.leaning, size=size, share=share, noise=noise)
    plain = Trial(f"{noise} counts, {size}+{size}, {share:.0%} up twofold", simulate, TWO, COUNTS)
    return _with_options(plain, "control_genes", control_genes=[str(gene) for gene in range(400, 500)])


_AUTOCORRELATED = partial(studies.time_course, correlation=0.5)
_ADJUSTED = replace(TWO, covariates="batch")
CASES = [
    _spread("Welch, 15+15, SD threefold", (15, 15), 3),
    _spread("Welch, 5+5, SD threefold", (5, 5), 3),
    _spread("Welch, 3+12, SD threefold", (3, 12), 3),
    _spread("Welch, 10+10, SD twofold", (10, 10), 2),
    _spread("Welch, 6+18, SD twofold, real noise", (6, 18), 2, "real"),
    _spread("Student, 6+24, SD threefold", (6, 24), 3, statistic="student"),
    _spread("Welch, 6+18, equal SD, skewed noise", (6, 18), 1, "skewed"),
    _spread("Welch, 8+16, SD 2.2-fold, skewed noise", (8, 16), 2.2, "skewed"),
    _both("batches of 18+2 and 5+5 as a covariate, SD twofold", partial(studies.batches, spread=2), _ADJUSTED),
    _both("Golub's subtypes as a covariate, 5 AML samples as cases", studies.subtypes, _ADJUSTED),
    _both(
        "interaction, 8+9 subjects × 2 times, SD twofold",
        partial(studies.two_by_two, spread=2),
        replace(INTERACTION, subjects="unit"),
    ),
    *(
        _subjects(
            f"8 pairs as blocks, {rerun} samples run twice",
            partial(studies.rerun_pairs, rerun=rerun),
            replace(TWO, blocks="unit"),
        )
        for rerun in (2, 4, 8, 16)
    ),
    _subjects("5+5 animals, each run three times", studies.rerun_animals, TWO),
    _subjects("6+6 subjects × 3 visits, correlation 0.3", studies.visits, TWO),
    _subjects(
        "trend, 10 subjects as blocks × 4 times, AR(1) 0.5",
        _AUTOCORRELATED,
        Contrast("time", numeric=True, blocks="unit"),
    ),
    _subjects(
        "levels, 10 subjects as blocks × 4 times, AR(1) 0.5",
        _AUTOCORRELATED,
        Contrast("time", levels=range(4), blocks="unit"),
    ),
    *map(_depth, (10, 20, 30)),
    *(_depth(fold, genes=1000, depth=0.1) for fold in (10, 20, 30)),
    _leaning(5, 0.3),
    _leaning(5, 0.3, "real"),
    _leaning(20, 0.1),
    replace(_leaning(100, 0.02), mended=None),
]

_STUDENT = {"statistic": "student"}
DOSE = Contrast("dose", numeric=True)
FACTORS = replace(TWO, covariates=["W1", "W2", "W3"])
# Faults that are not plain to see in the sample sheet or a plot.
HIDDEN = [
    _both("skewed proportions, 15+60, flips", partial(faults.skewed, sizes=(15, 60)), resampling="flips"),
    _with_contrast(
        Trial("runs of 8+2 and 2+8 left out, real noise", partial(faults.uneven_runs, mix=((8, 2), (2, 8))), TWO),
        "blocks: run",
        blocks="run",
    ),
    _with_contrast(
        Trial("RNA quality left out, 10+10, real noise", partial(faults.degraded, sizes=(10, 10)), TWO),
        "covariates: RIN",
        covariates="RIN",
    ),
    _both("slope, 4 doses × 3, SD twofold at the top, real noise", faults.noisy_top_dose, DOSE),
    _with_options(
        Trial(
            "limit of detection differs, 20+20, gaps kept",
            partial(faults.uneven_detection, sizes=(20, 20)),
            TWO,
            {"missing": "keep"},
        ),
        "missing: drop",
        missing="drop",
    ),
    _both("Student, 4+16, a fourfold outlier among the 4", partial(faults.one_outlier, sizes=(4, 16)), **_STUDENT),
    _with_contrast(
        Trial(
            "3 factors of the residuals as covariates, 10+10, real noise",
            partial(faults.factors_of_residuals, sizes=(10, 10)),
            FACTORS,
        ),
        "Remove `covariates`",
        covariates=None,
    ),
    _with_options(
        Trial("Student, 11+27, Golub's SDs gene by gene", partial(faults.own_spreads, sizes=(11, 27)), TWO, _STUDENT),
        "statistic: welch",
        statistic="welch",
    ),
    _with_contrast(Trial("4+4 donors × 60 cells", faults.cells, TWO), "subjects: donor", subjects="donor"),
]


def _row(case: Case, data_sets: int) -> list[str]:
    errors, warned = case.plain.run(data_sets, case.remedy)
    mended = rate(case.mended.run(data_sets)[0], data_sets) if case.mended else "not needed"
    remedy = case.remedy if "`" in case.remedy else f"`{case.remedy}`"
    return [case.plain.name, rate(errors, data_sets), remedy, f"{warned / data_sets:.3f}", mended]


def report(data_sets: int, spread: Spread, cases: list[Case] = CASES) -> None:
    header = ["study", "plain error", "remedy", "runs that name it", "error with it"]
    print_table(header, spread(partial(_row, data_sets=data_sets), cases))
