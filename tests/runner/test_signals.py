"""A `Supervisor` around a stand-in for Snakemake, which notes each signal and ends when the test lets it."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from cluster.slurm import wait_for

from marasca.study.runner.signals import supervising

STAND_IN = """
import os, pathlib, signal, subprocess, time
def note(number, frame):
    with open("heard", "a") as file:
        print(signal.Signals(number).name, file=file)
job = subprocess.Popen(["sleep", "600"])
stubborn = subprocess.Popen(["sh", "-c", "trap '' INT; echo; exec sleep 600"], stdout=subprocess.PIPE)
stubborn.stdout.readline()
for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
    signal.signal(number, note)
pathlib.Path("pids").write_text(f"{os.getpid()} {job.pid} {stubborn.pid}")
pathlib.Path("ready").touch()
while not os.path.exists("finish"):
    time.sleep(0.01)
"""
SUPERVISOR = """
import signal, sys
from marasca.study.runner import signals
signal.signal(signal.SIGHUP, signal.SIG_DFL)
{setup}
with signals.supervising(lambda: None) as supervisor:
    status = supervisor.run([sys.executable, "-c", sys.argv[1]])
sys.exit(status)
"""


def supervise(command, poll, **options):
    with supervising(poll, **options) as supervisor:
        return supervisor.run(command)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Gives the supervisor, in a group of its own as under a shell, and the stand-in followed by its two jobs."""
    monkeypatch.chdir(tmp_path)
    runs, processes = [], []

    def start(setup=""):
        runs.append(subprocess.Popen([sys.executable, "-c", SUPERVISOR.format(setup=setup), STAND_IN], process_group=0))
        wait_for(Path("ready").exists, 60, "the stand-in")
        processes.extend(psutil.Process(int(pid)) for pid in Path("pids").read_text().split())
        return runs[0], processes

    yield start
    for process in [*runs, *processes]:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    for run in runs:
        run.wait()


def finish(run):
    Path("finish").touch()
    return run.wait(60)


def wait_until_gone(processes):
    wait_for(lambda: all(map(is_gone, processes)), 60, "the processes to end")


@pytest.mark.parametrize("send", [os.kill, os.killpg], ids=["process", "group"])
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGHUP, 129)])
def test_any_number_of_signals_arrive_as_one_sigint(start, send, number, status):
    run, processes = start()
    send(run.pid, number)
    wait_for(Path("heard").exists, 60, "the signal")
    wait_until_gone([processes[1]])
    for again in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        send(run.pid, again)
    with pytest.raises(subprocess.TimeoutExpired):
        run.wait(0.5)
    assert finish(run) == status
    assert Path("heard").read_text() == "SIGINT\n"
    wait_until_gone(processes)


@pytest.mark.parametrize("send", [os.kill, os.killpg], ids=["process", "group"])
def test_nothing_survives_sigkill(start, send):
    run, processes = start()
    send(run.pid, signal.SIGKILL)
    wait_until_gone(processes)


def test_a_snakemake_that_does_not_stop_is_killed(start):
    run, processes = start("signals._PATIENCE_SECONDS = 0.4")
    run.terminate()
    assert run.wait(60) == 143
    wait_until_gone(processes)


def test_a_hang_up_under_nohup_changes_nothing(start):
    run, _ = start("signal.signal(signal.SIGHUP, signal.SIG_IGN)")
    run.send_signal(signal.SIGHUP)
    assert finish(run) == 0
    assert not Path("heard").exists()


def test_jobs_stop_also_where_a_script_started_the_run_with_sigint_ignored(start):
    run, processes = start("signal.signal(signal.SIGINT, signal.SIG_IGN)")
    run.terminate()
    wait_until_gone([processes[1]])
    assert finish(run) == 143


def test_ctrl_z_suspends_the_jobs_until_the_run_continues(start):
    run, processes = start()
    everything = [psutil.Process(run.pid), *processes]
    os.killpg(run.pid, signal.SIGTSTP)
    wait_for(lambda: all(each.status() == psutil.STATUS_STOPPED for each in everything), 60, "all to be suspended")
    os.killpg(run.pid, signal.SIGCONT)
    assert finish(run) == 0


def test_a_signal_before_snakemake_exists_is_not_lost(monkeypatch):
    popen, started = subprocess.Popen, []

    def signalled(*arguments, **options):
        signal.raise_signal(signal.SIGTERM)
        started.append(popen(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", signalled)
    assert supervise(["sleep", "600"], lambda: None) == 143
    assert started[-1].returncode == -signal.SIGINT


def test_a_fault_in_the_progress_bar_cancels_the_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def poll():
        if Path("ready").exists():
            raise OSError("no terminal")

    with pytest.raises(OSError, match="no terminal"):
        supervise(["sh", "-c", "trap 'touch cancelled; exit' INT; touch ready; while :; do sleep 0.1; done"], poll)
    assert Path("cancelled").exists()


def test_status_output_and_descriptors_pass_through_and_handlers_are_restored(tmp_path):
    handlers = [signal.getsignal(number) for number in sorted(signal.Signals)]
    with (tmp_path / "printed").open("wb") as printed, (tmp_path / "lock").open("wb") as lock:
        code = f"import os; os.write(1, b'out '); os.write(2, b'err'); os.write({lock.fileno()}, b'held'); exit(3)"
        assert supervise([sys.executable, "-c", code], lambda: None, output_file=printed, pass_fds=[lock.fileno()]) == 3
    assert (tmp_path / "printed").read_text() == "out err"
    assert (tmp_path / "lock").read_text() == "held"
    assert [signal.getsignal(number) for number in sorted(signal.Signals)] == handlers
