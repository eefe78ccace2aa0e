"""Snakemake as a child process, and what happens when the run is told to stop.

Snakemake cancels cluster jobs on one SIGINT. A second cuts that short, SIGTERM lets the jobs run on, and it never stops
local jobs itself. So it gets a process group of its own, out of the terminal's reach, and that group gets one SIGINT.
"""

import os
import signal
import subprocess
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import IO, Any

from marasca.study.runner.warm import warm_process

_POLL_SECONDS = 0.2
_PATIENCE_SECONDS = 75  # The Slurm plugin gives scancel a minute.
# Its input ends when this process does, even by SIGKILL, which cannot be passed on.
_GUARD = "trap '' HUP INT TERM TSTP; echo; read -r line; kill -s KILL 0"


@dataclass
class Supervisor:
    """Runs Snakemake, which may first have to unlock its folder. `supervising` makes one.

    Attributes:
        received: The signals that have told the run to stop.
        was_killed: Whether the last Snakemake died without the chance to tidy up.
    """

    poll: Callable[[], None]
    printed: IO[bytes] | None
    pass_fds: Sequence[int]
    group: int
    variables: Mapping[str, str]
    received: list[int]
    was_killed: bool = False

    def run(self, command: Sequence[str]) -> int:
        """Return the exit status, or 128 plus the first of SIGINT, SIGTERM and SIGHUP, once the command has stopped."""
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=self.printed,
            stderr=self.printed,
            pass_fds=self.pass_fds,
            process_group=self.group,
            env={**os.environ, **self.variables},
        )
        try:
            while not self.received and not _ends_within(process, _POLL_SECONDS):
                self.poll()
        except OSError:
            if not self.received:  # After a hang-up, there is no terminal to show progress on.
                raise
        finally:
            if process.poll() is None:
                _interrupt(process, self.group)
        self.was_killed = process.returncode < 0 and process.returncode != -signal.SIGINT
        return 128 + self.received[0] if self.received else process.returncode


@contextmanager
def supervising(
    poll: Callable[[], None], *, printed: IO[bytes] | None = None, pass_fds: Sequence[int] = (), warm: bool = False
) -> Iterator[Supervisor]:
    """Handle the signals that stop a run, and end whatever is left of its processes when the block ends.

    `poll` is called a few times a second while a command runs. With `warm`, the process that forks the jobs runs beside
    the commands, in the same group.
    """
    received: list[int] = []
    stops = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        stops.append(signal.SIGHUP)
    with (
        _handling(dict.fromkeys(stops, lambda number, frame: received.append(number))),
        _process_group() as group,
        # Ignoring SIGTTOU is inherited, and lets a group in the background write to any terminal.
        _handling({signal.SIGTSTP: lambda number, frame: _suspend(group), signal.SIGTTOU: signal.SIG_IGN}),
        warm_process(group) if warm else nullcontext(dict[str, str]()) as variables,
    ):
        yield Supervisor(poll, printed, pass_fds, group, variables, received)


@contextmanager
def _handling(handlers: Mapping[signal.Signals, Any]) -> Iterator[None]:
    former = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        yield
    finally:
        for number, handler in former.items():
            signal.signal(number, handler)


@contextmanager
def _process_group() -> Iterator[int]:
    """A new process group, of which nothing outlives the block or this process."""
    pipe = subprocess.PIPE
    with subprocess.Popen(["/bin/sh", "-c", _GUARD], stdin=pipe, stdout=pipe, process_group=0) as guard:
        assert guard.stdout is not None
        guard.stdout.readline()  # From here on it ignores what the group is sent.
        try:
            yield guard.pid
        finally:
            _send(guard.pid, signal.SIGKILL)


def _send(group: int, number: signal.Signals) -> None:
    with suppress(ProcessLookupError, PermissionError):  # macOS gives the latter where only zombies are left
        os.killpg(group, number)


def _ends_within(process: subprocess.Popen[bytes], seconds: float) -> bool:
    with suppress(subprocess.TimeoutExpired):
        process.wait(seconds)
    return process.returncode is not None


def _interrupt(process: subprocess.Popen[bytes], group: int) -> None:
    _send(group, signal.SIGINT)
    _send(group, signal.SIGCONT)
    # Counted in steps, so that time spent suspended is not held against it.
    for _ in range(round(_PATIENCE_SECONDS / _POLL_SECONDS)):
        if _ends_within(process, _POLL_SECONDS):
            return
    _send(group, signal.SIGKILL)
    process.wait()


def _suspend(group: int) -> None:
    """Ctrl-Z: the group stops and continues with this process."""
    _send(group, signal.SIGTSTP)
    os.kill(os.getpid(), signal.SIGSTOP)
    _send(group, signal.SIGCONT)
