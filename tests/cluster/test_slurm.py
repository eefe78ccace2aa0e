"""Run by `make test-cluster`."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import yaml
from cluster.slurm import one_node, queue, stop, wait_for
from study.tiny import ROOT, invoke, launch, tables, write_study

pytestmark = pytest.mark.cluster

OFTEN = ["--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"]


@contextmanager
def running(environment, module, *words):
    """In a process group of its own, as under a shell."""
    run = subprocess.Popen([sys.executable, "-m", module, *words], env=environment, process_group=0)
    try:
        yield run
    finally:
        stop(run)


def test_a_cancelled_job_is_retried_and_the_tables_are_the_local_ones(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    invoke("init", ".")
    config = yaml.safe_load(Path("config/config.yaml").read_text())
    del config["comparisons"]  # Their contrasts are replaced.
    contrast = {"variable": "hours", "numeric": True, "blocks": "subject"}
    Path("config/config.yaml").write_text(
        yaml.safe_dump(config | {"permutations": 200_000, "contrasts": {"trend": contrast}, "shards": 2})
    )
    local = launch("marasca", "run", "--config", "output=local", "shards=1")
    assert local.returncode == 0, local.stderr

    with one_node() as environment:

        def jobs(states):
            return [job for job in queue(environment, states) if "permute" in job[-1]]

        with running(environment, "marasca", "run", "--profile", "slurm", "--max-threads", "2", *OFTEN) as run:
            wait_for(lambda: run.poll() is not None or any(Path("results").rglob("*.progress")), 240, "a shard")
            (cancelled,) = jobs("running")
            subprocess.run(["scancel", cancelled[0]], env=environment, check=True)
            assert run.wait(400) == 0
        attempts = [job for job in jobs("all") if job[-1] == cancelled[-1]]

    assert tables(Path("results")) == tables(Path("local")) != {}
    assert [job[1] for job in attempts] == ["CANCELLED", "COMPLETED"]
    first, second = (int(job[2].removesuffix("M")) for job in attempts)
    assert second == 2 * first
    assert attempts[0][3] == "2"
    logs = [path for path in Path("results/logs").rglob("*.log") if "permute" in str(path)]
    assert ["with 2 thread(s)" in path.read_text() for path in logs] == [True, True]


def linger(environment, command):
    """Make a Slurm command do its work and then hold on, so that a signal finds Snakemake waiting for it."""
    Path("bin").mkdir()
    real = shutil.which(command, path=environment["PATH"])
    Path("bin", command).write_text(f'#!/bin/sh\n{real} "$@"\ntest -e held || {{ touch held; exec sleep 600; }}\n')
    Path("bin", command).chmod(0o755)
    return environment | {"PATH": f"{Path('bin').absolute()}:{environment['PATH']}"}


@pytest.mark.parametrize(
    ("send", "number", "status", "during"),
    [
        pytest.param(os.killpg, signal.SIGINT, 130, "srun", id="ctrl-c while a job runs"),
        pytest.param(os.kill, signal.SIGTERM, 143, "sbatch", id="sigterm before sbatch returns"),
        pytest.param(os.kill, signal.SIGINT, 130, "squeue", id="sigint during a poll"),
    ],
)
def test_an_interrupted_run_leaves_the_queue_empty(tmp_path, monkeypatch, send, number, status, during):
    monkeypatch.chdir(tmp_path)
    write_study(tmp_path)
    with one_node() as environment:
        if during != "srun":  # Jobs stay pending, so none can leave the queue by finishing.
            subprocess.run(["scontrol", "update", "PartitionName=main", "State=DOWN"], env=environment, check=True)
        slowed = linger(environment, during)
        with running(slowed, "marasca", "run", "--profile", "slurm", "--max-threads", "2", *OFTEN) as run:
            wait_for(lambda: run.poll() is not None or Path("held").exists(), 120, "the moment to interrupt")
            send(run.pid, number)
            send(run.pid, number)
            assert run.wait(120) == status
        assert queue(environment, "pending,running") == []
        wait_for(lambda: not queue(environment), 60, "an empty queue")
        assert {job[1] for job in queue(environment, "all")} == {"CANCELLED"}


FAILS_ONCE = """
rule once:
    output: "done"
    resources: mem_mb=100, runtime=5
    shell: "test -e failed && touch done || (touch failed; while test ! -e fail; do sleep 0.1; done; exit 1)"
"""


def test_a_failed_job_that_slurm_has_forgotten_is_retried(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("Snakefile").write_text(FAILS_ONCE)
    profile = ROOT / "workflow/profiles/slurm"
    with one_node(min_job_age=4) as environment, running(environment, "snakemake", "--profile", profile) as run:
        wait_for(Path("failed").exists, 120, "the first attempt")
        run.send_signal(signal.SIGSTOP)
        Path("fail").touch()
        wait_for(lambda: not queue(environment, "all"), 120, "Slurm to forget the job")
        run.send_signal(signal.SIGCONT)
        assert run.wait(120) == 0
    assert Path("done").exists()
