"""A job that the warm process forks behaves as its command alone would. It waits for its options on a pipe."""

import json
import os
import signal
import socket
import stat
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from cluster.slurm import wait_for

from marasca.study.runner.handover import SOCKET_VARIABLE
from marasca.study.runner.warm import warm_process

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked only on Linux")


# With these, `publish` finds nothing rendered, which is a plain error.
OPTIONS = json.dumps({"config": {"contrasts": {"one": {"p_values": "table.tsv"}}}, "code": "", "values": 0})


class Warm:
    def __init__(self, group, variables):
        self.group, self.variables = group, variables
        children = (child for child in psutil.Process().children() if os.getpgid(child.pid) == group)
        (self.process,) = (child for child in children if child.pid != group)

    def command(self, folder, **variables):
        words = [sys.executable, "-m", "marasca.study", "publish", "--output=out", "--source=study", "--log=job.log"]
        environment = os.environ | self.variables | variables
        pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(words, cwd=folder, env=environment, text=True, process_group=self.group, **pipes)

    @contextmanager
    def held(self, folder):
        """A command and its fork, which waits to read its options until the pipe is closed."""
        with self.command(folder) as command:
            wait_for((folder / "job.log").exists, 60, "the job to start")
            (fork,) = self.process.children()
            yield command, fork, command.stdin


@contextmanager
def started():
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, process_group=0) as leader, warm_process(leader.pid) as found:
        yield Warm(leader.pid, found)


@pytest.fixture(scope="module")
def warm():
    with started() as warm:
        yield warm


def test_only_its_owner_can_reach_it(warm):
    assert stat.S_IMODE(Path(warm.variables[SOCKET_VARIABLE]).parent.stat().st_mode) == 0o700


def test_a_fault_has_its_status_and_traceback_and_is_logged_in_the_commands_folder(warm, tmp_path):
    with warm.held(tmp_path) as (command, _, pipe):
        pipe.close()
        assert "JSONDecodeError" in command.stderr.read()
    assert command.returncode == 1
    assert "publish failed" in (tmp_path / "job.log").read_text()


def test_a_plain_error_reads_the_same_with_and_without_it(warm, tmp_path):
    forked, alone = warm.command(tmp_path), warm.command(tmp_path, **{SOCKET_VARIABLE: str(tmp_path / "gone")})
    assert forked.communicate(OPTIONS) == alone.communicate(OPTIONS)
    assert forked.returncode == alone.returncode == 1
    assert "marasca: error: out/.work/rendered_index: it was damaged" in (tmp_path / "job.log").read_text()


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_command_ends_as_its_fork_did(warm, tmp_path, number):
    with warm.held(tmp_path) as (command, fork, _):
        fork.send_signal(number)
        assert command.wait(60) == -number


def test_a_fork_does_not_outlive_its_command(warm, tmp_path):
    with warm.held(tmp_path) as (command, fork, _):
        command.kill()
        wait_for(lambda: not fork.is_running(), 60, "the fork to end")


def test_an_interrupt_reaches_the_job_and_its_command_waits_for_it(warm, tmp_path):
    with warm.held(tmp_path) as (command, fork, _):
        wait_for(lambda: psutil.Process(command.pid).status() == psutil.STATUS_SLEEPING, 60, "the command to wait")
        for process in (warm.process, command, fork):
            process.send_signal(signal.SIGINT)
        assert command.wait(60) == -signal.SIGINT
        assert not fork.is_running()
        assert "KeyboardInterrupt" in command.stderr.read()


def test_when_it_is_killed_its_jobs_fail_and_later_ones_start_on_their_own(tmp_path):
    with started() as warm:
        with warm.held(tmp_path) as (command, _, pipe):
            warm.process.kill()
            pipe.close()
            assert "its outcome is not known" in command.stderr.read()
        assert command.returncode == 1
        assert "it was damaged" in warm.command(tmp_path).communicate(OPTIONS)[1]
    assert not Path(warm.variables[SOCKET_VARIABLE]).parent.exists()


def test_there_is_none_where_the_temporary_folder_cannot_hold_a_socket(tmp_path, monkeypatch):
    (long := tmp_path / ("x" * 120)).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(long))
    with warm_process(0) as found:
        assert found == {}
    assert not list(long.iterdir())


# The server's loop, in which the second of two forks ends just after the first was seen to end.
ONE_END_AFTER_ANOTHER = """
import os, signal, socket, sys
from marasca.study.runner import warm

attend = warm._attend_to_forks

def attend_and_then_end_the_other(connection_by_fork, ready, events):
    before = len(connection_by_fork)
    attend(connection_by_fork, ready, events)
    if (before, len(connection_by_fork)) == (2, 1):
        (other,) = connection_by_fork
        os.kill(other, signal.SIGKILL)
        os.waitid(os.P_PID, other, os.WEXITED | os.WNOWAIT)

warm._attend_to_forks = attend_and_then_end_the_other
warm._import_for_later_steps = lambda: iter(())
connection = warm._fork_for_each_command(socket.socket(fileno=int(sys.argv[1])))
connection.sendall(b" ")
connection.recv(1)
os._exit(0)
"""


def test_a_fork_that_ends_just_after_another_is_noticed():
    with (
        tempfile.TemporaryDirectory() as folder,
        socket.socket(socket.AF_UNIX) as listener,
        socket.socket(socket.AF_UNIX) as first,
        socket.socket(socket.AF_UNIX) as second,
    ):
        listener.bind(f"{folder}/jobs")
        listener.listen()
        words = [sys.executable, "-c", ONE_END_AFTER_ANOTHER, str(listener.fileno())]
        with subprocess.Popen(words, pass_fds=[listener.fileno()]) as server:
            try:
                for command in (first, second):
                    command.settimeout(20)
                    command.connect(listener.getsockname())
                    assert command.recv(1) == b" "
                first.sendall(b" ")
                assert (int(first.recv(8)), int(second.recv(8))) == (0, -signal.SIGKILL)
            finally:
                server.kill()
