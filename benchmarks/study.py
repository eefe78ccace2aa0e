"""A whole `marasca run` on ALL, with 10,000 permutations and its report, beside sanssouci's 1,000 permutations."""

import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path
from statistics import median

import yaml
from threadpoolctl import threadpool_limits

from benchmarks.measure import print_table, real_data, real_file
from benchmarks.speed import GROUPS, peer_job

ROUNDS = 3
TARGETS = {1: 1.2, 20: 10}  # By the number of contrasts, the most that a run may take, in units of the peer's time.


def run(contrasts: int) -> float:
    """The seconds for a study in an empty folder. Its contrasts differ by their seed."""
    config = {
        "expression": str(real_file("all.tsv.gz").absolute()),
        "samples": str(real_file("all_samples.tsv").absolute()),
        "contrasts": {f"c{seed}": {"variable": "group", **GROUPS, "seed": seed} for seed in range(contrasts)},
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(yaml.safe_dump(config))
        command = [sys.executable, "-m", "marasca", "run", "study.yaml", "--cores", "2"]
        started = time.perf_counter()
        subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=True)
        return time.perf_counter() - started


def main() -> None:
    warnings.simplefilter("ignore")
    job = peer_job(real_data("all.tsv.gz", "all_samples.tsv"))

    def peer() -> float:
        with threadpool_limits(2):
            started = time.perf_counter()
            job()
            return time.perf_counter() - started

    run(1)  # The kernels are compiled.
    jobs = [peer, *(partial(run, contrasts) for contrasts in TARGETS)]
    rounds = [[each() for each in jobs] for _ in range(ROUNDS)]  # They take turns, so that they share any drift.
    theirs, *ours = map(median, zip(*rounds, strict=True))
    print(f"sanssouci: {theirs:.2f} s.")
    print_table(
        ["contrasts", "seconds", "times sanssouci", "target"],
        (
            [contrasts, f"{taken:.1f}", f"{taken / theirs:.2f}", f"at most {target}"]
            for (contrasts, target), taken in zip(TARGETS.items(), ours, strict=True)
        ),
    )


if __name__ == "__main__":
    main()
