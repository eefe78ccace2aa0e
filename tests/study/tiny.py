"""A study small enough to run many times, and ways to run it."""

import json
import os
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from typer.testing import CliRunner

from marasca.cli import app
from marasca.report.folder import with_figure_format
from marasca.study.job import ComparisonJob, ContrastJob, StudyJob
from marasca.study.records import Checksums
from marasca.study.runner.staleness import Staleness
from marasca.study.study import Study, as_json
from marasca.study.workspace import record_of

ROOT = Path(__file__).parents[2]
BARE = ("snakemake", "--snakefile", str(ROOT / "Snakefile"), "--cores", "2")
GENES = ["=SUM(A1)", *(f"g{number}" for number in range(1, 60))]
SAMPLES = [f"s{number}" for number in range(12)]
CONTRAST = {"variable": "group", "test": "yes", "reference": "001"}
CONFIG = {
    "expression": "my data/matrix.tsv",
    "samples": "my data/samples.tsv",
    "gene_sets": {"paths": "my data/sets.gmt"},
    "permutations": 200,
    "contrasts": {"main": CONTRAST},
}


def write_matrix(path, differing):
    """Six against six samples; the first genes differ, and one more is constant."""
    values = np.random.default_rng(0).normal(8, 1, (len(GENES), len(SAMPLES)))
    values[:differing, :6] += 4
    matrix = pd.DataFrame(values, pd.Index(GENES, name="gene"), SAMPLES).round(3)
    matrix.loc["flat"] = 5.0
    matrix.to_csv(path, sep="\t")


def write_study(folder):
    data = folder / "my data"
    data.mkdir()
    write_matrix(data / "matrix.tsv", differing=15)
    sheet = pd.DataFrame({"sample": SAMPLES, "group": ["yes"] * 6 + ["001"] * 6, "site": ["lone"] + ["city"] * 11})
    sheet.to_csv(data / "samples.tsv", sep="\t", index=False)
    (data / "sets.gmt").write_text("up\t+ve\tg1\tg2\tg3\tg1\tg1\tg4\tabsent\nnull\t\tg40\tg41\n")
    write_config(folder)


def write_config(folder=Path(), **changes):
    (folder / "config").mkdir(exist_ok=True)
    (folder / "config/config.yaml").write_text(yaml.safe_dump(CONFIG | changes, sort_keys=False))


def run_step(study, step, name=None, **details):
    """Run one job in this process, with what its rule would tell it."""
    if name is None:
        kind, options = StudyJob, study.as_plain()
    elif name in study.config.comparisons:
        kind, options = ComparisonJob, study.options(name)
    else:
        kind, options = ContrastJob, study.options(name, "render_contrast" if step == "report" else step)
    job = kind(step, json.loads(as_json(options)), study.workspace, study.source, study.inputs.at_risk(), **details)
    import_module(f"marasca.study.steps.{step}").run(job)


def put_in_place(study, name=None):
    """Render the results of a contrast, a comparison or the index, and put them in place."""
    steps = ("render_index", "publish") if name is None else ("render_contrast", "report")
    if name in study.config.comparisons:
        steps = ("compare", "report_comparison")
    for step in steps:
        run_step(study, step, name)
    temporary = study.workspace.rendered_index if name is None else study.files(name).rendered
    shutil.rmtree(temporary)
    record_of(temporary).unlink()


def run_steps(threads=1):
    """Run every job of the study in this process, and return the study."""
    study = Study.read()
    for name in study.config.contrasts:
        run_step(study, "prepare", name)
    run_step(study, "validate_study")
    for name in study.config.contrasts:
        for shard in range(study.shards(name)):
            run_step(study, "permute", name, shard=shard, threads=threads)
        run_step(study, "calibrate", name, threads=threads)
        put_in_place(study, name)
    for name in study.config.comparisons:
        put_in_place(study, name)
    put_in_place(study)
    return study


def is_published(study):
    return Staleness(study).is_published()


def origins(name="main"):
    """What each step of a contrast would work from now."""
    return Study.read().origins(name, Checksums())


def changed_steps(before, name="main"):
    """The steps that would work from something else than the `origins` given. The steps after them follow."""
    return [step for step, origin in origins(name).items() if origin != before.get(step)]


def invoke(*words):
    return CliRunner().invoke(app, words, catch_exceptions=False)


def launch(module, *words, cwd=None):
    return subprocess.run([sys.executable, "-m", module, *words], cwd=cwd, capture_output=True, text=True, timeout=300)


def succeed(module, *words):
    """Launch a command that must not fail, and return all that it printed."""
    result = launch(module, *words)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def holding_up(command_part):
    """Give an environment in which a job waits before it starts, if its command holds this text.

    The job creates the file `held`, and goes on once there is a file `go`.
    """
    script = Path("hold.sh").absolute()
    waiting = "touch held; until test -e go; do sleep 0.05; done"
    script.write_text(f'case "$BASH_EXECUTION_STRING" in *"{command_part}"*) {waiting};; esac\n')
    return os.environ | {"BASH_ENV": str(script)}


def planned_jobs(printed):
    """The rule and the contrast of each job that Snakemake printed."""
    jobs = re.findall(r"^(?:local)?rule (\w+):\n((?:    .*\n)*)", printed, re.MULTILINE)
    return sorted(" ".join([rule, *re.findall(r"wildcards: contrast=([^,\n]*)", lines)]) for rule, lines in jobs)


def snapshot(folder=Path()):
    """Every file and folder but Snakemake's own, with its content."""
    paths = (path for path in folder.rglob("*") if ".snakemake" not in path.parts)
    return {path: path.is_file() and path.read_bytes() for path in paths}


def discoveries(folder):
    """The bound for all genes, from the summary in this folder."""
    return json.loads(Path(folder, "summary.json").read_text())["discoveries"]


def tables(output):
    return {path.relative_to(output): path.read_bytes() for path in output.glob("[!.]*/**/*.tsv")}


def skip_figures(monkeypatch):
    """They take most of a report's time."""

    def blank(results, folder, figure_format):
        names = ["band.png", "volcano.png", "report.html", *(f"sets/{name}.png" for name in results.sets)]
        for name in with_figure_format(names, figure_format):
            (folder / name).touch()

    def blank_comparison(compared, folder, figure_format):
        for name in with_figure_format(["patterns.png", "report.html"], figure_format):
            (folder / name).touch()

    monkeypatch.setattr("marasca.report.pages.write_report", blank)
    monkeypatch.setattr("marasca.report.comparison.comparison_folder.write_figure_and_page", blank_comparison)
