"""What a second run repeats, through Snakemake itself."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from study.tiny import CONTRAST, invoke, launch, run_steps, tables, write_config

from marasca.study.runner.lock import exclusive
from marasca.study.runner.resources import Ticket
from marasca.study.runner.schedule import Schedule
from marasca.study.study import Study


def planned():
    """How many jobs of each rule `marasca run` would start."""
    result = launch("marasca", "run", "--dry-run")
    assert result.returncode == 0, result.stderr
    counts = {rule: result.stdout.count(f"rule {rule}:") for rule in ("permute", "calibrate", "report")}
    return {rule: count for rule, count in counts.items() if count}


def test_a_new_contrast_leaves_the_others_alone(finished):
    write_config(contrasts={"main": CONTRAST, "new": CONTRAST | {"statistic": "rank"}})
    assert planned() == {"permute": 1, "calibrate": 1, "report": 1}


def test_a_touched_input_permutes_nothing_and_a_back_dated_change_does(finished):
    matrix = Path("my data/matrix.tsv")
    os.utime(matrix, (time.time() + 100,) * 2)
    assert planned() == {}
    matrix.write_text(matrix.read_text().replace("g59", "h59"))
    os.utime(matrix, (1e9, 1e9))
    assert planned() == {"permute": 1, "calibrate": 1, "report": 1}


def test_a_killed_run_resumes_and_keeps_its_finished_shards(finished):
    expected = tables(Path("results"))
    write_config(shards=3, output="killed")
    study = Study.read()
    shards = study.shards(study.tasks[0])
    with subprocess.Popen([sys.executable, "-m", "marasca", "run", "--cores", "1"]) as run:
        while sum(shard.exists() for shard in shards) < 2:
            assert run.poll() is None
            time.sleep(0.02)
        for process in [psutil.Process(run.pid), *psutil.Process(run.pid).children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                process.send_signal(signal.SIGKILL)
    kept = {shard: shard.stat().st_mtime_ns for shard in shards if shard.exists()}
    assert len(kept) == 2
    assert not Path("killed/index.html").exists()

    resumed = launch("marasca", "run")
    assert resumed.returncode == 0, resumed.stderr
    assert {shard: shard.stat().st_mtime_ns for shard in kept} == kept
    assert tables(Path("killed")) == expected


def test_a_second_run_at_the_same_time_is_refused(folder):
    with exclusive(Study.read().files):
        assert "another run is writing there" in invoke("run").stderr


def test_resources_follow_the_data_and_grow_on_retry(folder):
    study = Study.read()
    key, schedule = study.tasks[0].shards_key, Schedule(study, study.freeze())

    def asked(attempt):
        wildcards = {"key": key}
        return [ask(wildcards, 2, attempt) for ask in schedule.resources("permute").values()]

    Ticket(genes=100, relabellings=1000, seconds=1, shared_bytes=10**6).save(study.files.ticket(key))
    small = asked(1)
    Ticket(genes=850_000, relabellings=1000, seconds=3600, shared_bytes=4 * 10**9).save(study.files.ticket(key))
    assert asked(1) > [4000, 30] > small
    assert asked(2) == [2 * amount for amount in asked(1)]


@pytest.mark.parametrize(("values", "permutations", "shards"), [(10**6, 100_000, 1), (850_000 * 200, 100_000, 5)])
def test_automatic_shards_are_few_and_large(folder, monkeypatch, values, permutations, shards):
    monkeypatch.setattr("marasca.study.study.values_in", lambda paths: values)
    write_config(permutations=permutations)
    study = Study.read()
    assert len(study.shards(study.tasks[0])) == shards


def test_what_is_removed_from_the_study_leaves_the_index(finished):
    write_config(contrasts={"main": CONTRAST, "former": CONTRAST}, gene_sets={"bygone": "my data/sets.gmt"})
    run_steps()
    assert "former" in Path("results/index.html").read_text()
    write_config()
    run_steps()
    assert "former" not in Path("results/index.html").read_text()
    assert "bygone" not in Path("results/index.html").read_text()
    assert not [*Path("results").glob("former"), *Path("results").glob("main/sets/bygone*")]
