"""How time and memory grow with genes, samples, permutations, sets and contrasts, on two threads."""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import yaml
from anndata import AnnData

import marasca
from benchmarks.measure import ROOT, print_table, seconds

CONTRAST = marasca.Contrast("group", test="b", reference="a")


def simulated(genes: int, samples: int) -> AnnData:
    """Noise with a shared factor, and signal in a hundredth of the genes."""
    rng = np.random.default_rng(0)
    values, loadings = rng.normal(size=(samples, genes)), rng.normal(0, 0.3, genes)
    for sample in values:
        sample += rng.normal() * loadings
    values[::2, : genes // 100] += 1
    sheet = pd.DataFrame({"group": np.resize(["b", "a"], samples)}, index=[f"s{n}" for n in range(samples)])
    return AnnData(values, sheet, pd.DataFrame(index=[f"cg{number:08}" for number in range(genes)]))


def _resident(process: psutil.Process) -> int:
    """Pages that several processes share, as forks do, are divided between them where the system can tell."""
    with suppress(psutil.Error):
        return process.memory_full_info().pss if psutil.LINUX else process.memory_info().rss
    return 0


def watched(command: list[str], folder: Path) -> tuple[float, float]:
    """The seconds that a command takes, and the peak resident megabytes of it and its children together."""
    started, peak = time.perf_counter(), 0
    with psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            looked = time.process_time()
            with suppress(psutil.Error):
                peak = max(peak, sum(map(_resident, [process, *process.children(recursive=True)])))
            with suppress(psutil.TimeoutExpired):  # Looking takes a tenth of a core at most.
                process.wait(max(9 * (time.process_time() - looked), 0.02))
    if process.returncode:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - started, peak / 1e6


def calibrate(template: str, permutations: int) -> None:
    warnings.simplefilter("ignore")
    options = {"max_rank": 1000} if template == "meinshausen" else {}
    marasca.calibrate(
        simulated(20_000, 80), CONTRAST, template=template, permutations=permutations, threads=2, **options
    )


def growth() -> None:
    sizes = {"base": (20_000, 80, 1000), "genes": (200_000, 80, 1000), "samples": (20_000, 800, 1000)}
    sizes["permutations"] = (20_000, 80, 10_000)
    data = {name: simulated(genes, samples) for name, (genes, samples, _) in sizes.items()}
    rows = []
    for statistic in ("welch", "student"):
        run = partial(marasca.calibrate, contrast=CONTRAST, statistic=statistic, threads=2)
        times = seconds({name: partial(run, data[name], permutations=size[2]) for name, size in sizes.items()}, 3)
        base = times.pop("base")
        rows.append([statistic, f"{base:.3f}", *(f"{taken / base:.1f}" for taken in times.values())])
    print_table(
        ["statistic", "seconds for 20,000 × 80 × 1,000", "10 × genes", "10 × samples", "10 × permutations"], rows
    )


def memory() -> None:
    rows = []
    for template in ("convex", "meinshausen"):
        calibrate(template, 1000)  # The compiler's memory is not what is measured.
        program = "from benchmarks.scale import calibrate; calibrate({!r}, {})".format
        few, many = (watched([sys.executable, "-c", program(template, count)], ROOT)[1] for count in (1000, 100_000))
        rows.append([template, f"{few:.0f}", f"{many:.0f}", f"{many / few:.2f}"])
    print_table(["template", "MB for 1,000 permutations", "MB for 100,000", "ratio"], rows)


def options() -> None:
    small, large = simulated(20_000, 80), simulated(200_000, 80)

    def with_gaps(adata: AnnData) -> AnnData:
        return AnnData(
            np.where(np.random.default_rng(0).random(adata.shape) < 0.2, np.nan, adata.X), adata.obs, adata.var
        )

    def sets(count: int) -> dict[str, list[str]]:
        rng, genes = np.random.default_rng(0), small.var_names.to_numpy()
        return {f"set{n}": rng.choice(genes, rng.integers(10, 200), replace=False).tolist() for n in range(count)}

    def spread(adata: AnnData, focus: dict[str, list[str]]) -> dict[str, list[str]]:
        """The same sets, with their members all over a larger matrix."""
        moved = dict(zip(small.var_names, adata.var_names[:: adata.n_vars // small.n_vars], strict=True))
        return {name: [moved[gene] for gene in genes] for name, genes in focus.items()}

    run, few = partial(marasca.calibrate, contrast=CONTRAST, permutations=1000, threads=2), sets(500)
    cases = {
        "flips: genes": [partial(run, adata, resampling="flips") for adata in (small, large)],
        "20% gaps: genes": [partial(run, with_gaps(adata), missing="keep") for adata in (small, large)],
        "focus on 500 sets: genes": [partial(run, adata, focus=spread(adata, few)) for adata in (small, large)],
        "focus on 500 sets: sets": [partial(run, small, focus=focus) for focus in (few, sets(5000))],
    }
    times = {name: seconds(dict(enumerate(jobs)), 3) for name, jobs in cases.items()}
    print_table(
        ["case: what grows", "seconds for 20,000 × 80 × 1,000", "with ten times as many", "ratio"],
        ([name, f"{taken[0]:.3f}", f"{taken[1]:.3f}", f"{taken[1] / taken[0]:.1f}"] for name, taken in times.items()),
    )


def workflow(genes: int, samples: int, contrasts: int = 1) -> tuple[float, float, float]:
    """The seconds and peak megabytes of `marasca run` with 1,000 permutations, and the megabytes of a page."""
    each = {f"c{seed}": {"variable": "group", "test": "b", "reference": "a", "seed": seed} for seed in range(contrasts)}
    config = {"expression": "matrix.h5ad", "permutations": 1000, "contrasts": each}
    with tempfile.TemporaryDirectory() as folder:
        simulated(genes, samples).write_h5ad(Path(folder, "matrix.h5ad"))
        Path(folder, "study.yaml").write_text(yaml.safe_dump(config))
        taken, peak = watched([sys.executable, "-m", "marasca", "run", "study.yaml", "--cores", "2"], Path(folder))
        return taken, peak, Path(folder, "results/c0/report.html").stat().st_size / 1e6


def _against_a_tenth(sizes: list[tuple[int, int, int]]) -> None:
    workflow(1000, 20)  # The compiler's time is not what is measured.
    runs = {size: workflow(*size) for size in sizes}
    whole = runs[sizes[-1]]
    print_table(
        ["genes × samples × contrasts", "seconds", "peak MB", "the last row's time over this", "its memory over this"],
        (
            [
                " × ".join(f"{n:,}" for n in size),
                f"{taken:.1f}",
                f"{peak:.0f}",
                f"{whole[0] / taken:.1f}",
                f"{whole[1] / peak:.1f}",
            ]
            for size, (taken, peak, _) in runs.items()
        ),
    )


def cohort() -> None:
    _against_a_tenth([(10_000, 2000, 1), (100_000, 200, 1), (100_000, 2000, 1)])


def contrasts() -> None:
    _against_a_tenth([(1000, 20, 20), (1000, 20, 200)])


def array() -> None:
    taken, peak, page = workflow(850_000, 200)
    size = 850_000 * 200 * 8 / 1e6
    header = ["850,000 × 200, MB", "seconds in the workflow", "peak MB of all processes", "ratio", "page, MB"]
    print_table(header, [[f"{size:.0f}", f"{taken:.0f}", f"{peak:.0f}", f"{peak / size:.2f}", f"{page:.1f}"]])


def example() -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = ["env", f"NUMBA_CACHE_DIR={folder}/cache", sys.executable, "-m", "marasca"]
        Path(folder, "genes.txt").write_text("IFIT1\nMX1\n")
        runs = {
            "init": ["init", "."],
            "run, cold": ["run", "--cores", "2", "--config", "output=first"],
            "run, kernels cached": ["run", "--cores", "2"],
            "run, nothing to do": ["run", "--cores", "2"],
            "query": ["query", "results/outcome_77h", "--genes", "genes.txt"],
            "--help": ["--help"],
        }
        rows = ([name, f"{watched([*command, *words], Path(folder))[0]:.1f}"] for name, words in runs.items())
        print_table(["marasca", "seconds"], rows)


def main() -> None:
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (growth, options, memory, cohort, contrasts, array, example)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=list(parts), action="append")
    for name in parser.parse_args().part or parts:
        parts[name]()


if __name__ == "__main__":
    main()
