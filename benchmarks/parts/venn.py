"""The error of `Bounds.unchanged` and `jointly`: any discovery among the genes for which the claim is false."""

import warnings
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import product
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
from benchmarks.parts.remedies import TWO
from benchmarks.parts.unmended import SKEWED
from benchmarks.scenarios import ALPHA
from benchmarks.trials import Spread, Trial, rate

SMALL_STUDY = {"resampling": "rotations", "statistic": "moderated", "template": "shifted"}
SIMES = {"method": "simes", "statistic": "moderated"}


# Unchanged genes


@dataclass(frozen=True)
class AtTheSize:
    """`null` simulates no signal, and each gene then gets one of the `effects` at random. The largest is the size."""

    null: Trial
    effects: tuple[float, ...]

    def _simulate(self, rng: Generator) -> AnnData:
        adata = self.null.simulate(rng)
        adata.var["effect"] = rng.choice(self.effects, adata.n_vars)
        adata.X += np.outer(adata.obs["group"], adata.var["effect"])
        return adata

    def row(self, data_sets: int) -> list[str]:
        size = max(map(abs, self.effects))
        effects = ", ".join(f"{effect:g}" for effect in self.effects)
        trial = replace(self.null, simulate=self._simulate)
        return [self.null.name, effects, *_judge_unchanged(trial, size, data_sets)]


def _judge_unchanged(trial: Trial, size: float, data_sets: int) -> list[str]:
    """Give the error, the share of data sets that warn of it, and the mean bound of all genes."""
    errors = warned = total = 0
    for adata, bounds in calibrated(trial, data_sets):
        unchanged = bounds.unchanged(size)
        true_sizes = adata.var["effect"][bounds.p_values.index].abs()
        errors += unchanged.discoveries(true_sizes >= size) > 0
        warned += bool(unchanged.details["warnings"])
        total += unchanged.discoveries()
    return [rate(errors, data_sets), f"{warned / data_sets:.2f}", f"{total / data_sets:.0f}"]


def _two(noise: str, sizes: tuple[int, int], label: str = "Welch", **options: Any) -> Trial:
    simulate = partial(studies.two_groups, sizes=sizes, noise=noise)
    return Trial(f"{label}, {sizes[0]}+{sizes[1]}, {noise}", simulate, TWO, options)


def _strongly_skewed(rng: Generator) -> AnnData:
    """The noise and the groups on which bounds on size fail."""
    values = SKEWED.rvs((75, studies.GENES), random_state=rng) / SKEWED.std()
    return AnnData(values, {"group": np.repeat([0, 1], (15, 60))})


@cache
def _golub() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Golub's values of the larger and of the smaller class, and the difference of their means."""
    adata = studies.real("golub")
    larger = (adata.obs["group"] == adata.obs["group"].mode()[0]).to_numpy()
    return adata.X[larger], adata.X[~larger], adata.X[~larger].mean(axis=0) - adata.X[larger].mean(axis=0)


def _golub_split(rng: Generator, size: int) -> AnnData:
    """Two groups from the larger class."""
    values, _, _ = _golub()
    rows = rng.choice(len(values), 2 * size, replace=False)
    return AnnData(values[rows].astype(float), _two_groups_sheet(size))


def _golub_subsample(rng: Generator, size: int) -> AnnData:
    """Samples of each class, with the effects that all samples give."""
    *classes, effects = _golub()
    values = np.vstack([each[rng.choice(len(each), size, replace=False)] for each in classes])
    adata = AnnData(values.astype(float), _two_groups_sheet(size))
    adata.var["effect"] = effects
    return adata


def _two_groups_sheet(size: int) -> pd.DataFrame:
    return pd.DataFrame({"group": np.repeat([0, 1], size)}, index=[f"s{number:03}" for number in range(2 * size)])


_FOCUSED = partial(focus.study, design="two groups", sizes=(10, 10), collection="hallmark")
AT_THE_SIZE = [
    AtTheSize(_two("real", (10, 10)), (-0.5, 0, 0.5)),
    AtTheSize(_two("real", (10, 10)), (-1, 1)),
    AtTheSize(_two("skewed", (12, 12)), (-1, 0, 1)),
    AtTheSize(_two("skewed", (6, 18)), (0, 1)),
    AtTheSize(_two("skewed", (6, 18)), (-1, 0)),
    AtTheSize(Trial("Welch, 15+60, strongly skewed", _strongly_skewed, TWO), (0, 1.5)),
    AtTheSize(Trial("Welch, 15+60, strongly skewed", _strongly_skewed, TWO), (-1.5, 0)),
    AtTheSize(_two("real", (3, 3), "rotations", **SMALL_STUDY), (-1, 0, 1)),
    AtTheSize(_two("real", (4, 4), "Simes, moderated", **SIMES), (-1, 0, 1)),
    AtTheSize(Trial("focus on hallmark sets, 10+10, real", _FOCUSED, TWO, {"focus": focus.own_sets}), (0, 2)),
    AtTheSize(Trial("Welch, 8+8, Golub's ALL", partial(_golub_split, size=8), TWO), (-1, 0, 1)),
]
SUBSAMPLES = [(5, 1), (5, 1.5), (8, 0.75), (8, 1)]


def _subsample_row(case: tuple[int, float], data_sets: int) -> list[str]:
    samples, size = case
    trial = Trial(f"Welch, {samples}+{samples}, Golub's AML and ALL", partial(_golub_subsample, size=samples), TWO)
    return [trial.name, f"its own; size {size:g}", *_judge_unchanged(trial, size, data_sets)]


# Contrasts that share a control group

SIZE = 1.5  # Of every true effect. It is also what an unchanged gene must stay below.


@dataclass(frozen=True)
class SharedControl:
    """Treated groups against one control. `changed` has the share of genes that change in each, and in no other."""

    noise: str
    sizes: tuple[int, ...]
    changed: tuple[float, ...]
    label: str = "Welch"
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return f"{self.label}, {'+'.join(map(str, self.sizes))}, {self.noise}"

    def _simulate(self, rng: Generator) -> AnnData:
        group = np.repeat(np.arange(len(self.sizes)), self.sizes)
        adata = studies.two_groups(rng, (len(group), 0), noise=self.noise)
        adata.obs["group"] = group
        changes_in = rng.choice(len(self.sizes), adata.n_vars, p=[1 - sum(self.changed), *self.changed])
        signs = rng.choice([-1, 1], adata.n_vars)
        for treated in range(1, len(self.sizes)):
            adata.var[str(treated)] = SIZE * signs * (changes_in == treated)
            adata.X[group == treated] += adata.var[str(treated)].to_numpy()
        return adata

    def row(self, data_sets: int) -> list[str]:
        """Judge the genes that are differential in all, of which there are none, and then every pattern of claims."""
        treated = [str(level) for level in range(1, len(self.sizes))]
        options = self.options | ({} if "method" in self.options else {"permutations": 400})
        trials = [Trial(self.name, self._simulate, replace(TWO, test=int(level)), options) for level in treated]
        in_all = in_any_pattern = 0
        for analyses in zip(*(calibrated(trial, data_sets) for trial in trials), strict=True):
            effects = analyses[0][0].var
            plain = {level: bounds for level, (_, bounds) in zip(treated, analyses, strict=True)}
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                in_all += marasca.jointly(plain, alpha=ALPHA).discoveries() > 0
                in_any_pattern += _some_pattern_errs(plain, effects)
        changed = ", ".join(f"{share:.0%}" for share in self.changed)
        return [self.name, changed, rate(in_all, data_sets), rate(in_any_pattern, data_sets)]


def _some_pattern_errs(plain: dict[str, marasca.Bounds], effects: pd.DataFrame) -> bool:
    """Tell whether any combination of up, down and unchanged has a discovery among the genes that do not follow it."""
    claims = []
    for name, bounds in plain.items():
        true = effects[name]
        up, down = bounds.directed("up"), bounds.directed("down")
        claims.append([(up, true > 0), (down, true < 0), (bounds.unchanged(SIZE), true.abs() < SIZE)])
    for pattern in product(*claims):
        joint = marasca.jointly({name: bounds for name, (bounds, _) in zip(plain, pattern, strict=True)}, alpha=ALPHA)
        follows = np.all([is_true[joint.p_values.index] for _, is_true in pattern], axis=0)
        if joint.discoveries(~follows):
            return True
    return False


SHARED_CONTROLS = [
    SharedControl("normal", (12, 12, 12), (0.3, 0.3)),
    SharedControl("real", (8, 8, 8), (0.1, 0.1)),
    SharedControl("real", (8, 8, 8), (0.9, 0)),
    SharedControl("skewed", (8, 8, 8), (0.3, 0.3)),
    SharedControl("skewed", (5, 15, 15), (0.3, 0.3)),
    SharedControl("real", (8, 8, 8, 8), (0.2, 0.2, 0.2)),
    SharedControl("real", (3, 3, 3), (0.3, 0.3), "rotations", SMALL_STUDY),
    SharedControl("real", (4, 4, 4), (0.3, 0.3), "Simes, moderated", SIMES),
]


def _row(case: AtTheSize | SharedControl, data_sets: int) -> list[str]:
    return case.row(data_sets)


def report_unchanged(data_sets: int, spread: Spread) -> None:
    rows = [
        *spread(partial(_row, data_sets=data_sets), AT_THE_SIZE),
        *spread(partial(_subsample_row, data_sets=data_sets), SUBSAMPLES),
    ]
    print_table(["study", "true effects", "error", "warns", "mean bound"], rows)


def report_joint(data_sets: int, spread: Spread) -> None:
    header = ["study, with the control first", "genes that change in each", "differential in all", "any pattern"]
    print_table(header, spread(partial(_row, data_sets=data_sets), SHARED_CONTROLS))
