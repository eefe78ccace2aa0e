"""A study small enough to run many times, and ways to run it."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from typer.testing import CliRunner

from marasca.cli import app
from marasca.study.steps import calibrate, permute, prepare, publish, report
from marasca.study.study import Study

ROOT = Path(__file__).parents[2]
GENES = ["=SUM(A1)", *(f"g{number}" for number in range(1, 60))]
CONTRAST = {"variable": "group", "test": "yes", "reference": "001"}
CONFIG = {
    "expression": "my data/matrix.tsv",
    "samples": "my data/samples.tsv",
    "gene_sets": {"paths": "my data/sets.gmt"},
    "permutations": 200,
    "contrasts": {"main": CONTRAST},
}


def write_study(folder):
    """Six against six samples; the first 15 genes differ, and one more is constant."""
    data = folder / "my data"
    data.mkdir()
    samples = [f"s{number}" for number in range(12)]
    values = np.random.default_rng(0).normal(8, 1, (len(GENES), 12))
    values[:15, :6] += 4
    matrix = pd.DataFrame(values, pd.Index(GENES, name="gene"), samples).round(3)
    matrix.loc["flat"] = 5.0
    matrix.to_csv(data / "matrix.tsv", sep="\t")
    sheet = pd.DataFrame({"sample": samples, "group": ["yes"] * 6 + ["001"] * 6, "site": ["lone"] + ["city"] * 11})
    sheet.to_csv(data / "samples.tsv", sep="\t", index=False)
    (data / "sets.gmt").write_text("up\t+ve\tg1\tg2\tg3\tg1\tg1\tg4\tabsent\nnull\t\tg40\tg41\n")
    write_config(folder)


def write_config(folder=Path(), **changes):
    (folder / "config").mkdir(exist_ok=True)
    (folder / "config/config.yaml").write_text(yaml.safe_dump(CONFIG | changes, sort_keys=False))


def run_steps(threads=1):
    """Run every step, in this process. Returns the study."""
    study = Study.read()
    prepare.run(study, *study.config.contrasts)
    for task in study.tasks:
        for index in range(task.shards):
            permute.run(study, task.name, str(index), threads=threads)
        calibrate.run(study, task.name, threads=threads)
        report.run(study, task.name)
    publish.run(study)
    study.files.validated().touch()
    return study


def invoke(*words):
    return CliRunner().invoke(app, words, catch_exceptions=False)


def launch(module, *words, cwd=None):
    return subprocess.run([sys.executable, "-m", module, *words], cwd=cwd, capture_output=True, text=True, timeout=300)


def planned_jobs(printed):
    """The rule and the contrast of each job that Snakemake printed."""
    jobs = re.findall(r"^(?:local)?rule (\w+):\n((?:    .*\n)*)", printed, re.MULTILINE)
    return sorted(" ".join([rule, *re.findall(r"wildcards: contrast=([^,\n]*)", lines)]) for rule, lines in jobs)


def snapshot(folder=Path()):
    """Every file and folder but Snakemake's own, with its content."""
    paths = (path for path in folder.rglob("*") if ".snakemake" not in path.parts)
    return {path: path.is_file() and path.read_bytes() for path in paths}


def tables(output):
    return {path.relative_to(output): path.read_bytes() for path in output.glob("[!.]*/**/*.tsv")}


def skip_figures(monkeypatch):
    """They take most of a report's time."""

    def blank(results, folder):
        for name in ("band.png", "volcano.png", "report.html", *(f"sets/{name}.png" for name in results.sets)):
            (folder / name).touch()

    monkeypatch.setattr("marasca.report.pages.write_report", blank)
