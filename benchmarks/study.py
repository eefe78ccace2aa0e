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
from marasca.study.packaged import SNAKEFILE

ROUNDS = 5
COMMANDS = {
    "marasca run": ["marasca", "run", "study.yaml"],
    "snakemake": ["snakemake", "--snakefile", str(SNAKEFILE), "--configfile", "study.yaml"],  # It has no fork server.
}
# By the command and the number of contrasts, the most that a run may take, in units of the peer's time.
TARGETS = {("marasca run", 1): "at most 1.2", ("marasca run", 20): "at most 10", ("snakemake", 1): "none"}


def run(launcher: str, contrasts: int) -> float:
    """The seconds for a study in an empty folder. Its contrasts differ by their seed."""
    config = {
        "expression": str(real_file("all.tsv.gz").absolute()),
        "samples": str(real_file("all_samples.tsv").absolute()),
        "contrasts": {f"c{seed}": {"variable": "group", **GROUPS, "seed": seed} for seed in range(contrasts)},
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(yaml.safe_dump(config))
        command = [sys.executable, "-m", *COMMANDS[launcher], "--cores", "2"]
        started = time.perf_counter()
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
        return time.perf_counter() - started


def main() -> None:
    warnings.simplefilter("ignore")
    job = peer_job(real_data("all.tsv.gz", "all_samples.tsv"))

    def peer() -> float:
        with threadpool_limits(2):
            started = time.perf_counter()
            job()
            return time.perf_counter() - started

    run("marasca run", 1)  # The kernels are compiled.
    jobs = [peer, *(partial(run, *case) for case in TARGETS)]
    rounds = [[each() for each in jobs] for _ in range(ROUNDS)]  # They take turns, so that they share any drift.
    theirs, *ours = map(median, zip(*rounds, strict=True))
    print(f"sanssouci: {theirs:.2f} s.")
    print_table(
        ["command", "contrasts", "seconds", "times sanssouci", "target"],
        (
            [*case, f"{taken:.1f}", f"{taken / theirs:.2f}", target]
            for (case, target), taken in zip(TARGETS.items(), ours, strict=True)
        ),
    )


if __name__ == "__main__":
    main()
