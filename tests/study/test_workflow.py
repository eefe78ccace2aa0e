"""Snakemake itself, through `marasca run` and bare. One study is run in full, and each test works on a copy."""

import shutil
from pathlib import Path

import pytest
from study.tiny import BARE, CONTRAST, launch, planned_jobs, tables, write_config, write_study

from marasca.study.config.names import slug_of

NAME = "=1+1 it's {a} $b"
STUDY = {"output": "my results", "contrasts": {NAME: CONTRAST}}
OUTPUT = Path("my results")


def snakemake(*words):
    return launch(*BARE, *words)


def planned_rules(*words):
    planned = snakemake("--dry-run", *words)
    assert planned.returncode == 0, planned.stderr
    return {
        rule for rule in ("prepare", "permute", "calibrate", "report", "publish") if f"rule {rule}" in planned.stdout
    }


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_study(folder)
    write_config(folder, **STUDY)
    result = launch("marasca", "run", "--cores", "2", cwd=folder)
    assert result.returncode == 0, result.stderr
    return folder, result


@pytest.fixture
def copy(first_run, tmp_path, monkeypatch):
    shutil.copytree(first_run[0], tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def test_a_run_writes_every_result_and_says_the_headline(first_run):
    folder, result = first_run
    assert {path.name for path in (folder / OUTPUT).glob("[!.]*")} == {NAME, "index.html", "provenance.json", "logs"}
    assert {path.name for path in (folder / OUTPUT / NAME).rglob("*.*")} == {
        *("genes.tsv", "critical_values.tsv", "band.tsv", "paths.tsv", "dropped.tsv", "summary.json"),
        *("bounds.npz", "band.png", "volcano.png", "paths.png", "report.html"),
    }
    assert "of the 60 genes are truly differential" in result.stdout
    assert "my results/index.html" in result.stdout
    assert result.stderr == ""


def test_reruns_do_only_what_a_change_needs(copy):
    assert planned_rules() == set()
    assert planned_rules("--config", "alpha=0.1") == {"calibrate", "report", "publish"}
    Path("my data/sets.gmt").write_text("new\t\tg1\tg2\n")
    assert planned_rules() == {"report", "publish"}


def test_a_deleted_result_comes_back(copy):
    before = tables(OUTPUT)
    (OUTPUT / NAME / "genes.tsv").unlink()
    Path("config/config.yaml").rename("mine.yaml")
    result = snakemake("--configfile", "mine.yaml")
    assert result.returncode == 0, result.stderr
    assert planned_jobs(result.stderr) == [
        "publish",
        f"render_contrast {slug_of(NAME)}",
        "render_index",
        f"report_undeclared {slug_of(NAME)}",
        "study",
    ]
    assert tables(OUTPUT) == before


@pytest.mark.parametrize("words", [[], ["--forceall"]], ids=" ".join)
def test_bad_data_stops_the_run_before_permuting_and_keeps_earlier_results(copy, words):
    before = tables(OUTPUT)
    write_config(**STUDY | {"contrasts": {"good": CONTRAST | {"seed": 1}, "bad": CONTRAST | {"test": "yess"}}})
    result = launch("marasca", "run", *words)
    assert result.returncode == 1
    (message,) = result.stderr.splitlines()
    assert "contrasts.bad" in message
    assert "Did you mean 'yes'" in message
    assert len(list(OUTPUT.glob("logs/permute/*"))) == 1
    assert tables(OUTPUT) == before


def test_a_missing_input_that_no_rule_makes_is_explained(folder):
    write_config(samples="gone.tsv")
    result = snakemake()
    assert result.returncode == 1
    assert "line 2, samples: 'gone.tsv' does not exist" in result.stderr
    assert "Traceback" not in result.stderr


def test_bare_snakemake_explains_a_bad_config_without_a_traceback(folder):
    write_config(alhpa=0.1)
    result = snakemake()
    assert result.returncode == 1
    assert "Did you mean 'alpha'" in result.stderr
    assert "Traceback" not in result.stderr
