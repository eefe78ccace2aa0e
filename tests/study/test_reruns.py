"""What a second run repeats, through Snakemake itself."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from cluster.slurm import wait_for
from study.tiny import (
    BARE,
    CONTRAST,
    holding_up,
    invoke,
    is_published,
    launch,
    planned_jobs,
    run_steps,
    snapshot,
    succeed,
    tables,
    write_config,
    write_matrix,
)

from marasca.permuting.workload import Dimensions
from marasca.study.runner import warm
from marasca.study.runner.given import GivenConfig
from marasca.study.runner.lock import OutputLock
from marasca.study.runner.resources import save_dimensions
from marasca.study.runner.rules import StudyRules
from marasca.study.study import Study
from marasca.study.workspace import record_of


def planned():
    """How many jobs of each rule `marasca run` would start."""
    result = launch("marasca", "run", "--dry-run")
    assert result.returncode == 0, result.stderr
    counts = {rule: result.stdout.count(f"rule {rule}:") for rule in ("permute", "calibrate", "report")}
    return {rule: count for rule, count in counts.items() if count}


def test_a_new_contrast_leaves_the_others_alone(finished):
    write_config(contrasts={"main": CONTRAST, "new": CONTRAST | {"statistic": "rank"}})
    assert planned() == {"permute": 1, "calibrate": 1, "report": 1}


def test_a_back_dated_change_is_noticed(finished):
    matrix = Path("my data/matrix.tsv")
    assert planned() == {}
    matrix.write_text(matrix.read_text().replace("g59", "h59"))
    os.utime(matrix, (1e9, 1e9))
    assert planned() == {"permute": 1, "calibrate": 1, "report": 1}


def test_an_input_that_is_dated_in_the_future_is_named(folder):
    os.utime("my data/matrix.tsv", (time.time() + 1000,) * 2)
    result = launch("marasca", "run")
    assert result.returncode == 1
    assert "the date of 'my data/matrix.tsv' lies in the future" in result.stderr


@pytest.mark.usefixtures("_forked_jobs")
def test_bare_snakemake_notices_an_edit_after_the_intermediates_were_deleted(finished):
    shutil.rmtree("results/.work")
    matrix = Path("my data/matrix.tsv")
    matrix.write_text(matrix.read_text().replace("g59", "h59"))
    succeed(*BARE)
    assert "h59" in Path("results/main/genes.tsv").read_text()


@pytest.mark.usefixtures("_forked_jobs")
def test_bare_snakemake_refuses_to_mix_options_that_it_has_no_record_of(finished):
    write_config(statistic="rank")
    result = launch(*BARE, "--forcerun", "calibrate")
    assert result.returncode == 1
    assert "it was made with other options" in result.stderr


def test_a_lost_intermediate_is_rebuilt_only_when_it_is_needed(finished):
    files, expected = Study.read().workspace.of("main"), tables(Path("results"))
    shutil.rmtree(files.shards)
    assert planned() == {}
    for damaged in (
        files.calibrated / "bounds.npz",
        files.prepared / "matrix.npy",
        files.prepared / "dimensions.json",
        files.staged / "genes.tsv",
    ):
        damaged.write_text("damaged")
    result = launch("marasca", "run")
    assert result.returncode == 0, result.stderr
    assert tables(Path("results")) == expected
    assert not list(Path("results").rglob("*.aside-*"))


def test_a_killed_run_resumes_and_keeps_its_finished_shards(finished):
    expected = tables(Path("results"))
    write_config(shards=3, output="killed")
    study = Study.read()
    shards = [study.workspace.of("main").shard(index) for index in range(3)]
    with subprocess.Popen([sys.executable, "-m", "marasca", "run", "--cores", "2"], env=holding_up("--shard 2")) as run:
        wait_for(lambda: all(record_of(shard).exists() for shard in shards[:2]), 120, "two shards")
        started = [child.cmdline() for child in psutil.Process(run.pid).children()]
        for process in [psutil.Process(run.pid), *psutil.Process(run.pid).children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                process.send_signal(signal.SIGKILL)
    assert any(warm.__name__ in command for command in started) == (sys.platform == "linux")
    kept = {shard: shard.stat().st_mtime_ns for shard in shards if shard.exists()}
    assert len(kept) == 2
    assert not Path("killed/index.html").exists()

    resumed = launch("marasca", "run")
    assert resumed.returncode == 0, resumed.stderr
    assert {shard: shard.stat().st_mtime_ns for shard in kept} == kept
    assert tables(Path("killed")) == expected


def test_a_second_run_at_the_same_time_is_refused(folder):
    with OutputLock(Study.read().workspace):
        assert "another run is writing there" in invoke("run").stderr


def test_resources_follow_the_data_and_grow_on_retry(folder):
    write_config(permutations=100_000)
    given = GivenConfig(parsed={}, files=[], overrides={}, is_alone=True)
    rules = StudyRules(given, given.study.inputs.paths, given.study.workspace.index)
    prepared = given.study.workspace.of("main").prepared
    prepared.mkdir(parents=True)

    def asked(attempt):
        return [ask({"contrast": "main"}, 2, attempt) for ask in rules.resources("permute").values()]

    save_dimensions(Dimensions(genes=100, samples=12, matrix_bytes=10**4, columns=1, relabellings=924), prepared)
    small = asked(1)
    save_dimensions(
        Dimensions(genes=850_000, samples=600, matrix_bytes=4 * 10**9, columns=1, relabellings=10**6), prepared
    )
    assert asked(1) > [4000, 30] > small
    assert asked(2) == [2 * amount for amount in asked(1)]


@pytest.mark.parametrize(("values", "permutations", "shards"), [(10**6, 100_000, 1), (850_000 * 200, 100_000, 5)])
def test_automatic_shards_are_few_and_large(folder, monkeypatch, values, permutations, shards):
    monkeypatch.setattr("marasca.study.study.guessed_values_in", lambda config: values)
    write_config(permutations=permutations)
    assert Study.read().shards("main") == shards


def test_what_is_removed_from_the_study_leaves_the_index(finished):
    write_config(contrasts={"main": CONTRAST, "former": CONTRAST}, gene_sets={"bygone": "my data/sets.gmt"})
    run_steps()
    assert "former" in Path("results/index.html").read_text()
    write_config()
    run_steps()
    assert "former" not in Path("results/index.html").read_text()
    assert "bygone" not in Path("results/index.html").read_text()
    assert not [*Path("results").glob("former"), *Path("results").glob("main/sets/bygone*")]


def test_a_future_date_costs_no_result(finished):
    succeed("marasca", "run", "--forceall")  # Snakemake now knows the sheet's checksum, and will not prepare again.
    before = tables(Path("results"))
    os.utime("my data/samples.tsv", (time.time() + 1000,) * 2)
    write_config(min_effect=1)
    result = launch("marasca", "run")
    assert "the date of 'my data/samples.tsv' lies in the future" in result.stderr
    assert tables(Path("results")) == before


@pytest.mark.parametrize("option", ["-nc1", "--no-such-option"])
def test_a_call_that_runs_no_job_deletes_no_intermediate(finished, option):
    work = Path("results/.work/contrasts")
    before = snapshot(work)
    launch("marasca", "run", option, "--config", "seed=1")
    assert snapshot(work) == before


@pytest.mark.parametrize("words", [["--cores", "2", "all"], ["--no-hooks"]], ids=" ".join)
def test_a_stale_study_is_renewed_whatever_else_is_asked(finished, words):
    write_config(alpha=0.2)
    succeed("marasca", "run", *words)
    assert is_published(Study.read())


def test_an_edit_during_a_run_is_an_error_also_when_snakemake_speaks(finished):
    command = [sys.executable, "-m", "marasca", "run", "--printshellcmds", "--forcerun", "publish"]
    with subprocess.Popen(command, env=holding_up(" render_index "), stderr=subprocess.PIPE, text=True) as run:
        try:
            wait_for(Path("held").exists, 120, "the job")
            write_matrix("my data/matrix.tsv", differing=40)
        finally:
            Path("go").touch()
        assert "an input file changed during the run" in run.communicate()[1]
    assert run.returncode == 1


def test_an_override_that_looks_like_a_whole_study_still_amends_the_file(folder):
    Path("p.csv").write_text("gene,pvalue\ng1,0.001\ng2,0.5\n")
    planned = planned_jobs(succeed(*BARE, "--dry-run", "--config", "contrasts={added: {p_values: p.csv}}"))
    assert {"report added", "report main"} <= set(planned)
