"""The error of rotations and of Simes' test on random splits of a few real samples of one kind.

No gene differs between the halves of such a split, so any discovery is an error. All of a study's genes are used.
"""

import warnings
import zlib
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from anndata import AnnData
from scipy.stats import binomtest

import marasca
from benchmarks import studies
from benchmarks.measure import ROOT, print_table, real_data, real_file
from benchmarks.scenarios import ALPHA
from benchmarks.trials import Spread
from marasca import Contrast, analysis
from marasca.design.resampling.rotations import LEAST_DF
from marasca.options import Options
from marasca.preprocessing.counts import log_cpm

ROTATIONS = 400
CLUSTERS, CLUSTER_SIZE = 50, 100
METHODS = ("Simes, default statistic", "Simes, `moderated`", "rotations, `convex`", "rotations, `shifted`")


class Split(NamedTuple):
    """A design: the sizes of its two groups, and whether their samples are paired at random."""

    name: str
    sizes: tuple[int, int]
    is_paired: bool = False

    @property
    def df(self) -> int:
        return self.sizes[0] - 1 if self.is_paired else sum(self.sizes) - 2


SPLITS = [
    Split("3+3", (3, 3)),
    Split("4+4", (4, 4)),
    Split("four pairs", (4, 4), is_paired=True),
    Split("six pairs", (6, 6), is_paired=True),
    Split("2+2", (2, 2)),
    Split("2+3", (2, 3)),
    Split("three pairs", (3, 3), is_paired=True),
    Split("6+6", (6, 6)),
    Split("3+6", (3, 6)),
    Split("3+12", (3, 12)),
]


@dataclass(frozen=True)
class Pool:
    """Real samples of one kind, with the gene sets that are put in the focus."""

    samples: AnnData
    sets: dict[str, list[str]]
    counts: bool


def _clusters(others: AnnData) -> dict[str, list[str]]:
    """Make sets of co-expressed genes from other samples, for counts whose genes no collection at hand names."""
    counts = np.asarray(others.X, float)
    is_expressed = np.median(counts, axis=0) >= 10
    values = log_cpm(counts[:, is_expressed], counts.sum(axis=1))
    values = (values - values.mean(axis=0)) / values.std(axis=0)
    centres = np.random.default_rng(0).choice(values.shape[1], CLUSTERS, replace=False)
    nearest = np.argsort(-values[:, centres].T @ values, axis=1)[:, :CLUSTER_SIZE]
    names = others.var_names[is_expressed]
    return {f"cluster {number}": names[genes].tolist() for number, genes in enumerate(nearest)}


def _where(adata: AnnData, query: str) -> AnnData:
    return adata[adata.obs.eval(query).to_numpy()].copy()


@cache
def pools() -> dict[str, Pool]:
    leukaemia = real_data("all.tsv.gz", "all_samples.tsv", id_map=real_file("all_probes.tsv.gz"))
    flu = marasca.read_expression(ROOT / "config/data/flu.tsv.gz", samples=ROOT / "config/data/flu_samples.tsv")
    hallmark = marasca.read_gene_sets(real_file("hallmark.gmt.gz"))
    go = marasca.read_gene_sets(ROOT / "config/data/go_bp.gmt.gz")
    yeast, sex = _where(studies.real("yeast"), "flagged == 'no'"), studies.real("sex")
    return {
        "ALL": Pool(_where(leukaemia, "group == 'NEG'"), hallmark, counts=False),
        "flu": Pool(flu[flu.obs["hours"].astype(int) == 0].copy(), go, counts=False),
        "yeast": Pool(_where(yeast, "strain == 'WT'"), _clusters(_where(yeast, "strain != 'WT'")), counts=True),
        "men": Pool(_where(sex, "group == 'Male'"), _clusters(_where(sex, "group != 'Male'")), counts=True),
    }


def _totals(pool: Pool, split: Split, rng: np.random.Generator) -> list[int]:
    """Draw one split, and give the bound of all genes by each of the `METHODS` that serves it."""
    chosen = rng.choice(pool.samples.n_obs, sum(split.sizes), replace=False)
    sheet = {"group": np.repeat([0, 1], split.sizes), "pair": np.concatenate([np.arange(n) for n in split.sizes])}
    adata = AnnData(pool.samples.X[chosen], sheet, pool.samples.var)
    contrast = Contrast("group", test=1, reference=0, pairs="pair" if split.is_paired else None)

    simes = partial(marasca.calibrate, adata, contrast, method="simes", alpha=ALPHA, counts=pool.counts, threads=1)
    results = [simes(), simes(statistic="moderated", trend=pool.counts)]
    if split.df >= LEAST_DF:
        options = Options(
            resampling="rotations",
            trend=pool.counts,
            counts=pool.counts,
            focus=("sets",),
            alpha=ALPHA,
            permutations=ROTATIONS,
            seed=int(rng.integers(2**63)),
        )
        prepared = analysis.prepare(adata, contrast, options, focus={"sets": pool.sets})
        results += [analysis.calibrate(prepared, replace(options, template=name)) for name in ("convex", "shifted")]
    return [bounds.discoveries() for bounds in results]


def _rate(errors: int, data_sets: int) -> str:
    """Write an error rate, in bold if its exact 95% interval lies above α."""
    text = f"{errors / data_sets:.3f}"
    return f"**{text}**" if binomtest(errors, data_sets).proportion_ci().low > ALPHA else text


def _row(split: Split, data_sets: int) -> list[str]:
    """Give a cell for each method, with its error rate in each pool."""
    warnings.simplefilter("ignore", UserWarning)
    cells: dict[str, list[str]] = {method: [] for method in METHODS}
    for name, pool in pools().items():
        errors = Counter[str]()
        for index in range(data_sets):
            rng = np.random.default_rng((zlib.crc32(f"{name} {split.name}".encode()), index))
            for method, total in zip(METHODS, _totals(pool, split, rng), strict=False):
                errors[method] += total > 0
        for method, count in errors.items():
            cells[method].append(_rate(count, data_sets))
    return [split.name, *(", ".join(rates) or "refused" for rates in cells.values())]


def report(data_sets: int, spread: Spread) -> None:
    print_table(["samples", *METHODS], spread(partial(_row, data_sets=data_sets), SPLITS))
