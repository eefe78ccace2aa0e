"""`calibrate` beside PyPI's sanssouci and the bare matrix product: 1,000 permutations, two threads, warm."""

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import sanssouci
from threadpoolctl import threadpool_limits

import marasca
from benchmarks.measure import print_table, real_data, real_file, seconds
from marasca import Contrast

PERMUTATIONS = 1000
GROUPS = {"test": "BCR/ABL", "reference": "NEG"}
PLAIN = Contrast("group", **GROUPS)
CASES: dict[str, tuple[Contrast, dict[str, Any]]] = {
    **{name: (PLAIN, {"statistic": name}) for name in ("welch", "student", "moderated", "rank")},
    **{f"welch, `{name}`": (PLAIN, {"template": name}) for name in ("linear", "shifted", "beta", "meinshausen")},
    "student, `meinshausen`": (PLAIN, {"statistic": "student", "template": "meinshausen"}),
    "welch, step-down": (PLAIN, {"step_down": True}),
    "welch, one-sided": (PLAIN, {"alternative": "greater"}),
    "37 pairs": (Contrast("group", **GROUPS, pairs="pair", where={"paired": True}), {}),
    "4 blocks": (Contrast("group", **GROUPS, blocks="block"), {}),
    "3 levels": (Contrast("level", levels=[0, 1, 2]), {}),
    "numeric": (Contrast("dose", numeric=True), {}),
    "2 covariates": (Contrast("group", **GROUPS, covariates=["dose", "weight"]), {}),
}

# Those that are timed with flips too, and the first four also with a fifth of the values missing.
VARIED = ("welch", "student", "moderated", "37 pairs", "4 blocks", "3 levels", "numeric", "2 covariates")


def with_made_up_columns(sheet: pd.DataFrame) -> pd.DataFrame:
    rng, pair = np.random.default_rng(0), sheet.groupby("group", observed=True).cumcount()
    dose, weight = rng.normal(size=(2, len(sheet)))
    return sheet.assign(pair=pair, paired=pair < 37, block=pair % 4, level=pair % 3, dose=dose, weight=weight)


def flips_and_gaps(adata: Any) -> None:
    gappy = adata.copy()
    gappy.X = np.where(np.random.default_rng(0).random(adata.shape) < 0.2, np.nan, adata.X)
    jobs = {}
    for name in VARIED:
        contrast, options = CASES[name]
        run = partial(marasca.calibrate, contrast=contrast, permutations=PERMUTATIONS, threads=2, **options)
        jobs |= {(name, "plain"): partial(run, adata), (name, "flips"): partial(run, adata, resampling="flips")}
        jobs[name, "both"] = partial(run, adata, resampling="both")
        if name in VARIED[:4]:
            jobs[name, "gaps"] = partial(run, gappy, missing="keep")
    times = seconds(jobs, rounds=7)
    ratios = {job: f"{taken / times[job[0], 'plain']:.2f}" for job, taken in times.items()}
    of_sum = {name: f"{times[name, 'both'] / (times[name, 'plain'] + times[name, 'flips']):.2f}" for name in VARIED}
    print_table(
        ["case", "flips against permutation", "`both` against the sum of the two", "20% gaps against none"],
        ([name, ratios[name, "flips"], of_sum[name], ratios.get((name, "gaps"), "")] for name in VARIED),
    )


def rotations(adata: Any) -> None:
    """Time rotations against permuting the same matrix, both with the moderated statistic."""
    place = adata.obs.groupby("group", observed=True).cumcount()
    by_symbol = real_data("all.tsv.gz", "all_samples.tsv", id_map=real_file("all_probes.tsv.gz"))
    hallmark = marasca.read_gene_sets(real_file("hallmark.gmt.gz"))
    cases = {
        "two groups": (adata, PLAIN, {}),
        "two groups, 10,000": (adata, PLAIN, {"permutations": 10_000}),
        "7+7": (adata[place < 7].copy(), PLAIN, {}),
        "numeric, 7 samples": (adata[:7].copy(), CASES["numeric"][0], {}),
        **{name: (adata, CASES[name][0], {}) for name in ("37 pairs", "4 blocks", "2 covariates")},
        "`shifted`, hallmark focus": (by_symbol, PLAIN, {"template": "shifted", "focus": hallmark}),
    }
    jobs = {}
    for name, (data, contrast, options) in cases.items():
        options = {"statistic": "moderated", "permutations": PERMUTATIONS, "threads": 2} | options
        for resampling in ("permutation", "rotations"):
            jobs[name, resampling] = partial(marasca.calibrate, data, contrast, resampling=resampling, **options)
    times = seconds(jobs, rounds=7)
    print_table(
        ["case", "rotations against permutation"],
        ([name, f"{times[name, 'rotations'] / times[name, 'permutation']:.2f}"] for name in cases),
    )


def with_focus(peer_seconds: float) -> None:
    """On ALL's probes as they are, so that the peer has the same work: a set holds every probe of its genes."""
    adata = real_data("all.tsv.gz", "all_samples.tsv")
    probes = pd.read_csv(real_file("all_probes.tsv.gz"), sep="\t").groupby("symbol")["probe"].agg(list).to_dict()
    by_symbol = real_data("all.tsv.gz", "all_samples.tsv", id_map=real_file("all_probes.tsv.gz"))
    run, jobs = partial(marasca.calibrate, contrast=PLAIN, permutations=PERMUTATIONS, threads=2), {}
    for name, file in (("none", None), ("50 hallmark", "hallmark.gmt.gz"), ("5,064 GO", "all_go_bp.gmt.gz")):
        sets = file and marasca.read_gene_sets(real_file(file))
        of_probes = sets and {
            key: [probe for gene in genes for probe in probes.get(gene, ())] for key, genes in sets.items()
        }
        jobs |= {
            ("probes", name): partial(run, adata, focus=of_probes),
            ("symbols", name): partial(run, by_symbol, focus=sets),
        }
    times = seconds(jobs, rounds=7)
    print_table(
        ["genes", "focus sets", "seconds", "against no focus", "times faster than sanssouci on the probes"],
        (
            [*job, f"{taken:.3f}", f"{taken / times[job[0], 'none']:.2f}", f"{peer_seconds / taken:.0f}"]
            for job, taken in sorted(times.items(), key=lambda entry: entry[0][0])
        ),
    )


def peer_job(adata: Any) -> Callable[[], None]:
    values, labels = np.ascontiguousarray(adata.X), (adata.obs["group"] == "BCR/ABL").to_numpy(int)

    def peer() -> None:
        p = sanssouci.get_permuted_p_values(values, labels, B=PERMUTATIONS, row_test_fun=sanssouci.row_welch_tests)
        sanssouci.get_pivotal_stats(p)

    return peer


def small_groups(adata: Any) -> None:
    """marasca goes first: for seconds after the peer has freed its gigabytes, fresh memory can be very slow."""
    place, is_test = adata.obs.groupby("group", observed=True).cumcount(), adata.obs["group"] == "BCR/ABL"
    parts = {sizes: adata[place < np.where(is_test, *sizes)].copy() for sizes in ((7, 7), (8, 9), (9, 40), (3, 20))}
    run = partial(marasca.calibrate, contrast=PLAIN, permutations=PERMUTATIONS, threads=2)
    ours = seconds({sizes: partial(run, part) for sizes, part in parts.items()}, rounds=7)
    with threadpool_limits(2):
        peer = seconds({sizes: peer_job(part) for sizes, part in parts.items()}, rounds=1)
    print_table(
        ["samples", "sanssouci, s", "default Welch, s", "times faster"],
        (
            ["+".join(map(str, key)), f"{peer[key]:.2f}", f"{ours[key]:.3f}", f"{peer[key] / ours[key]:.0f}"]
            for key in parts
        ),
    )


def main() -> None:
    warnings.simplefilter("ignore")
    adata = real_data("all.tsv.gz", "all_samples.tsv")
    adata.obs = with_made_up_columns(adata.obs)
    values, labels = np.ascontiguousarray(adata.X), (adata.obs["group"] == "BCR/ABL").to_numpy(int)
    indicators = np.random.default_rng(0).permuted(np.tile(labels, (PERMUTATIONS, 1)), axis=1).astype(float)

    def ours(name: str, threads: int, permutations: int = PERMUTATIONS) -> None:
        contrast, options = CASES[name]
        options = {"permutations": permutations, "threads": threads} | options
        marasca.calibrate(adata, contrast, **options)

    with threadpool_limits(2):
        others = seconds({"sanssouci": peer_job(adata), "product": lambda: indicators @ values}, rounds=3)
    time.sleep(1)  # BLAS threads spin for a while after their last job.
    times = seconds({(name, threads): partial(ours, name, threads) for name in CASES for threads in (2, 1)}, rounds=7)
    print(f"sanssouci: {others['sanssouci']:.2f} s. The bare product: {others['product']:.3f} s.")
    print_table(
        ["case", "seconds", "times faster than sanssouci", "times the bare product", "two threads against one"],
        (
            [
                name,
                f"{(taken := times[name, 2]):.3f}",
                f"{others['sanssouci'] / taken:.1f}",
                f"{taken / others['product']:.1f}",
                f"{times[name, 1] / taken:.2f}",
            ]
            for name in CASES
        ),
    )
    flips_and_gaps(adata)
    rotations(adata)
    with_focus(others["sanssouci"])
    usual = ("welch", "student", "moderated")
    times = seconds({(name, threads): partial(ours, name, threads, 10_000) for name in usual for threads in (2, 1)})
    print_table(
        ["10,000 permutations", "seconds", "share of sanssouci's time for 1,000", "two threads against one"],
        (
            [
                name,
                f"{(taken := times[name, 2]):.2f}",
                f"{taken / others['sanssouci']:.2f}",
                f"{times[name, 1] / taken:.2f}",
            ]
            for name in usual
        ),
    )
    small_groups(adata)


if __name__ == "__main__":
    main()
