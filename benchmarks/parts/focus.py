"""The error with focus, on real gene sets with their real correlation."""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from anndata import AnnData
from numpy.random import Generator

import marasca
from benchmarks.measure import print_table, real_data, real_file
from benchmarks.parts.judging import calibrated
from benchmarks.scenarios import DESIGNS, Scenario
from benchmarks.trials import Spread, Trial, rate
from marasca.arrays import Floats

INSIDE, OUTSIDE, PANELS = 400, 100, 20
_FILES = {"hallmark": "hallmark.gmt.gz", "GO": "all_go_bp.gmt.gz"}


@dataclass(frozen=True)
class Panel:
    """Standardised samples × genes, of which the last `OUTSIDE` are in no set."""

    values: Floats
    sets: dict[str, list[str]]


@cache
def panels(collection: str) -> list[Panel]:
    """Each takes random sets while they fit into `INSIDE` genes, and then has every set that lies wholly in these."""
    adata = real_data("all.tsv.gz", "all_samples.tsv", id_map=real_file("all_probes.tsv.gz"))
    values = adata.X[(adata.obs["group"] == "NEG").to_numpy()]
    values = (values - values.mean(axis=0)) / values.std(axis=0)
    columns = {gene: column for column, gene in enumerate(adata.var_names)}
    named = marasca.read_gene_sets(real_file(_FILES[collection])).values()
    sets = [members for genes in named if (members := {columns[gene] for gene in genes if gene in columns})]
    rng, made = np.random.default_rng(0), []
    for _ in range(PANELS):
        inside: set[int] = set()
        for number in rng.permutation(len(sets)):
            if len(inside) + len(sets[number] - inside) <= INSIDE:
                inside |= sets[number]
        outside = rng.choice(sorted(set(columns.values()) - inside), OUTSIDE, replace=False)
        names = {column: str(place) for place, column in enumerate([*sorted(inside), *outside])}
        whole = [[names[column] for column in sorted(members)] for members in sets if members <= inside]
        made.append(Panel(values[:, list(names)], {f"set {number}": genes for number, genes in enumerate(whole)}))
    return made


def study(rng: Generator, design: str, sizes: tuple[int, ...], collection: str, signal: str = "none") -> AnnData:
    """Signal inside is 1 SD in a random half of the largest set. Outside, it is ±2.5 SD in the genes of no set."""
    panel, contrast = panels(collection)[rng.integers(PANELS)], DESIGNS[design]
    genes = panel.values.shape[1]
    sheet = Scenario(design, sizes=sizes, genes=1).simulate(rng)[0].obs
    effects = np.zeros(genes)
    if signal in ("inside", "both"):
        largest = np.array(max(panel.sets.values(), key=len), int)
        effects[rng.choice(largest, len(largest) // 2, replace=False)] = 1
    if signal in ("outside", "both"):
        effects[-OUTSIDE:] = rng.choice([-2.5, 2.5], OUTSIDE)
    values = panel.values[rng.choice(len(panel.values), len(sheet), replace=False)]
    values += np.outer(sheet[contrast.variable], effects)
    for name in contrast.strata:
        values += rng.integers(-3, 4, (len(sheet), genes))[sheet[name]]
    if contrast.covariates:
        values += np.outer(sheet["age"], rng.normal(size=genes))
    adata = AnnData(values, sheet, uns={"sets": panel.sets})
    adata.var["effect"] = effects
    return adata


def own_sets(adata: AnnData) -> Any:
    return adata.uns["sets"]


def errors(trial: Trial, data_sets: int) -> int:
    return sum(
        bounds.discoveries(adata.var_names[adata.var["effect"] == 0]) > 0
        for adata, bounds in calibrated(trial, data_sets)
    )


def _trial(design: str, sizes: tuple[int, ...], collection: str, signal: str, **options: Any) -> Trial:
    said = ["step-down" if name == "step_down" else value for name, value in options.items()]
    name = ", ".join([design, "+".join(map(str, sizes)), *said]) + f" | {collection} | {signal}"
    simulate = partial(study, design=design, sizes=sizes, collection=collection, signal=signal)
    return Trial(name, simulate, DESIGNS[design], options | {"focus": own_sets})


TRIALS = [
    _trial("two groups", (10, 10), "hallmark", "none"),
    _trial("two groups", (6, 14), "GO", "inside", statistic="student", template="linear"),
    _trial("two groups", (10, 10), "hallmark", "outside", step_down=True),
    _trial("pairs", (10, 10), "GO", "both", statistic="rank", template="shifted"),
    _trial("levels, blocks", (8, 8, 8), "hallmark", "inside", template="beta"),
    _trial("numeric", (10, 10), "GO", "none", statistic="moderated"),
    _trial("two groups", (10, 10), "GO", "none", resampling="flips"),
    _trial("covariates", (10, 10), "hallmark", "inside"),
]


def _row(trial: Trial, data_sets: int) -> list[str]:
    return [trial.name, rate(errors(trial, data_sets), data_sets)]


def report(data_sets: int, spread: Spread) -> None:
    print_table(["study", "sets", "signal", "error"], spread(partial(_row, data_sets=data_sets), TRIALS))
