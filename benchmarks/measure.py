"""Real data, timing and tables, for all benchmarks."""

import os
import statistics
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import marasca

ROOT = Path(__file__).parents[1]


def real_file(name: str) -> Path:
    """A file that the project may not copy."""
    if not os.environ.get("MARASCA_DATA"):
        raise SystemExit(f"Set MARASCA_DATA to the folder that holds {name}.")
    return Path(os.environ["MARASCA_DATA"], name)


def real_data(matrix: str, samples: str, **options: Any) -> Any:
    return marasca.read_expression(real_file(matrix), samples=real_file(samples), **options)


def seconds(jobs: Mapping[Any, Callable[[], object]], rounds: int = 5) -> dict[Any, float]:
    """Each job's median time, after one run to warm up. The jobs take turns, so that they share any drift."""
    times: dict[Any, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds + 1):
        for name, job in jobs.items():
            started = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - started)
    return {name: statistics.median(taken[1:]) for name, taken in times.items()}


def print_table(header: list[str], rows: Iterable[Iterable[object]]) -> None:
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
