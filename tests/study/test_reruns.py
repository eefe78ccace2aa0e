"""What a second run repeats, through Snakemake itself."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from unittest.mock import Mock

import psutil
import pytest
from marasca.study.runner.schedule import Schedule
from study.tiny import CONTRAST, invoke, launch, run_steps, tables, write_config

from marasca.study.runner import warm
from marasca.study.runner.lock import exclusive
from marasca.study.runner.resources import Ticket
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


def test_a_lost_intermediate_is_rebuilt_only_when_it_is_needed(finished):
    files, expected = Study.read().files, tables(Path("results"))
    shutil.rmtree(files.shard("main", 0).parent)
    assert planned() == {}
    for damaged in (
        files.calibrated("main") / "bounds.npz",
        files.prepared("main") / "matrix.npy",
        files.ticket("main"),
    ):
        damaged.write_text("damaged")
    (files.staged("main") / "genes.tsv").write_text("damaged")
    result = launch("marasca", "run")
    assert result.returncode == 0, result.stderr
    assert tables(Path("results")) == expected
    assert not list(Path("results").rglob("*.aside-*"))


def test_a_killed_run_resumes_and_keeps_its_finished_shards(finished):
    expected = tables(Path("results"))
    write_config(shards=3, output="killed")
    study = Study.read()
    shards = [study.files.shard("main", index) for index in range(3)]
    shards[2].parent.mkdir(parents=True)
    os.mkfifo(obstacle := study.files.progress("main", 2))  # Writing to it holds that job up.
    with subprocess.Popen([sys.executable, "-m", "marasca", "run", "--cores", "2"]) as run:
        while sum(shard.exists() for shard in shards) < 2:
            assert run.poll() is None
            time.sleep(0.02)
        started = [child.cmdline() for child in psutil.Process(run.pid).children()]
        for process in [psutil.Process(run.pid), *psutil.Process(run.pid).children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                process.send_signal(signal.SIGKILL)
    obstacle.unlink()
    assert any(warm.__name__ in command for command in started) == (sys.platform == "linux")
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
    schedule = Schedule(Mock(), json.loads(study.frozen_text))

    def asked(attempt):
        return [ask({"contrast": "main"}, 2, attempt) for ask in schedule.resources("permute").values()]

    Ticket(genes=100, relabellings=1000, seconds=1, shared_bytes=10**6).save(study.files.ticket("main"))
    small = asked(1)
    Ticket(genes=850_000, relabellings=1000, seconds=3600, shared_bytes=4 * 10**9).save(study.files.ticket("main"))
    assert asked(1) > [4000, 30] > small
    assert asked(2) == [2 * amount for amount in asked(1)]


@pytest.mark.parametrize(("values", "permutations", "shards"), [(10**6, 100_000, 1), (850_000 * 200, 100_000, 5)])
def test_automatic_shards_are_few_and_large(folder, monkeypatch, values, permutations, shards):
    monkeypatch.setattr("marasca.study.study.values_in", lambda config: values)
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
