"""The processor time that the checks take: as a share of a whole call, and as the matrix grows."""

import statistics
import time
from typing import Any
from unittest import mock

import numpy as np
from anndata import AnnData

import marasca
from benchmarks import studies
from benchmarks.measure import print_table
from benchmarks.parts.remedies import TWO
from benchmarks.trials import Spread
from marasca import Contrast, analysis

ROUNDS = 5
SHAPES = [(80, 5_000), (80, 20_000), (80, 80_000), (320, 5_000), (1_280, 5_000), (5_120, 5_000)]


def _seconds(adata: AnnData, contrast: Contrast, permutations: int) -> tuple[float, float]:
    """The median time of the checks, and of the whole call, after one call to warm up."""
    review, of_checks, of_call = analysis.review, [], []

    def timed_review(*arguments: Any) -> Any:
        started = time.process_time()
        findings = review(*arguments)
        of_checks.append(time.process_time() - started)
        return findings

    with mock.patch.object(analysis, "review", timed_review):
        for _ in range(ROUNDS + 1):
            started = time.process_time()
            marasca.calibrate(adata, contrast, permutations=permutations, threads=1)
            of_call.append(time.process_time() - started)
    return statistics.median(of_checks[1:]), statistics.median(of_call[1:])


def _row(shape: tuple[int, int]) -> list[str]:
    rng, samples = np.random.default_rng(0), shape[0]
    sheet = {f"with {levels} levels": rng.integers(levels, size=samples) for levels in (2, 5, 20)}
    adata = studies._study(rng.normal(size=shape), group=np.arange(samples) % 2, age=rng.normal(size=samples), **sheet)
    return [f"{samples:,} × {shape[1]:,}", f"{1000 * _seconds(adata, TWO, permutations=20)[0]:.0f}"]


def report(data_sets: int, spread: Spread) -> None:
    checks, call = _seconds(studies.real("all"), Contrast("group", test="BCR/ABL", reference="NEG"), permutations=1000)
    print(f"\nOn ALL the checks take {1000 * checks:.0f} ms of a 1,000-permutation call's {1000 * call:.0f} ms.")
    print_table(["samples × genes", "ms"], map(_row, SHAPES))
