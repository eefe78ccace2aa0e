"""What bounds cost once the p-values are known, beside the bare operation that each cannot avoid."""

from collections.abc import Iterator
from functools import partial
from itertools import chain, product
from operator import methodcaller
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

import marasca
from benchmarks.measure import print_table, seconds


def p_values(count: int, rng: np.random.Generator) -> np.ndarray:
    """A tenth hold signal."""
    return rng.uniform(size=count) ** np.where(rng.uniform(size=count) < 0.1, 12, 1)


def contrast(rng: np.random.Generator, genes: pd.Index, effects: np.ndarray, **options: Any) -> marasca.Bounds:
    """The bounds of 10 samples against 10, whose noise has a standard deviation of 0.3."""
    group = np.repeat([0, 1], 10)
    sheet = pd.DataFrame({"group": group}, index=map(str, range(20)))
    adata = AnnData(
        0.3 * rng.normal(size=(20, len(genes))) + np.outer(group, effects), sheet, pd.DataFrame(index=genes)
    )
    return marasca.calibrate(adata, marasca.Contrast("group", test=1, reference=0), permutations=400, **options)


def some_effects(rng: np.random.Generator, genes: pd.Index) -> np.ndarray:
    """A tenth of the genes change, and so most are unchanged."""
    return rng.normal(0, 1, len(genes)) * (rng.uniform(size=len(genes)) < 0.1)


def focus_rows(rng: np.random.Generator, genes: pd.Index) -> Iterator[list[str]]:
    """Time the table of a collection that is also the focus. Sets overlap more the fewer genes they are drawn from."""
    effects = some_effects(rng, genes)
    for pool in (genes, genes[:2000]):
        times = []
        for count in (500, 5000):
            sets = {number: rng.choice(pool, rng.integers(15, 501), replace=False).tolist() for number in range(count)}
            bounds = contrast(rng, genes, effects, focus=sets)
            times.append(seconds({"sets": partial(bounds.sets, sets)}, rounds=1)["sets"])
        few, many = times
        yield [f"{len(pool):,}", f"{few:.2f}", f"{many:.1f}", f"{many / few:.0f}"]


def joint_rows(rng: np.random.Generator, genes: pd.Index, sets: dict[str, list[str]]) -> Iterator[list[str]]:
    """Time joint bounds against their first part."""
    effects = some_effects(rng, genes)
    plain = [contrast(rng, genes, effects) for _ in range(8)]
    contrasts = [{"differential": bounds, "unchanged": bounds.unchanged(1)} for bounds in plain]
    shuffled = rng.permutation(genes).tolist()
    tasks = {
        "band": methodcaller("band"),
        "any order": methodcaller("band", shuffled),
        "sets": methodcaller("sets", sets),
    }
    for count, claim in product((2, 8), contrasts[0]):
        joint = marasca.jointly({str(number): each[claim] for number, each in enumerate(contrasts[:count])})
        ratios = []
        for task in tasks.values():
            times = seconds({"one": partial(task, contrasts[0][claim]), "joint": partial(task, joint)}, rounds=7)
            ratios.append(f"{times['joint'] / times['one']:.1f} ({1000 * times['joint']:.0f} ms)")
        yield [f"{claim} in {count}", f"{joint.discoveries():,}", *ratios]


def main() -> None:
    rng = np.random.default_rng(0)
    million, genes = p_values(1_000_000, rng), pd.Index([f"gene{number}" for number in range(20_000)])
    observed = p_values(len(genes), rng)
    bounds = marasca.from_permutations(pd.DataFrame([observed, *rng.uniform(size=(199, len(genes)))], columns=genes))
    sets = {
        f"set{number}": rng.choice(genes, rng.integers(15, 501), replace=False).tolist() for number in range(10_000)
    }
    times = seconds(
        {
            "argsort": lambda: np.argsort(million),
            "simes": lambda: marasca.from_p_values(million).discoveries(),
            "look-up": lambda: genes.get_indexer(list(chain.from_iterable(sets.values()))),
            "sets": lambda: bounds.sets(sets),
        },
        rounds=7,
    )
    fisher = seconds({"band": lambda: marasca.from_p_values(observed, local_test="fisher").band()}, rounds=1)["band"]
    compared = {
        "Simes on a million p-values, to the total": ("simes", "argsort", "`numpy.argsort`"),
        "10,000 sets of 15 to 500 among 20,000 genes, every column": ("sets", "look-up", "one `Index.get_indexer`"),
    }
    rows = [
        [task, f"{times[ours]:.3f}", f"{times[ours] / times[bare]:.1f} times {name}"]
        for task, (ours, bare, name) in compared.items()
    ]
    print_table(
        ["task", "seconds", "ratio"], [*rows, ["Fisher's band for 20,000, with estimates", f"{fisher:.1f}", ""]]
    )
    print("\nJoint bounds over 20,000 genes, as multiples of the time for one contrast.")
    print_table(["claim", "bound", "band", "band in a random order", "10,000 sets"], joint_rows(rng, genes, sets))
    print("\nThe table of a focus collection, with sets of 15 to 500 genes.")
    print_table(["drawn from so many genes", "500 sets, s", "5,000 sets, s", "ratio"], focus_rows(rng, genes))


if __name__ == "__main__":
    main()
