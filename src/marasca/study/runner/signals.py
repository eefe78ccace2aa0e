"""Running Snakemake as a child process, and stopping it and its jobs when the run is told to stop.

Snakemake cancels cluster jobs on one SIGINT. A second cuts that short, SIGTERM lets the jobs run on, and it never stops
local jobs itself. So it is started in a process group of its own, which its local jobs inherit and to which the
terminal sends nothing. Whichever signals this process gets, and however many, that group gets one SIGINT.
"""

import os
import signal
import subprocess
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from types import FrameType
from typing import IO, Any

from marasca.study.failure import status_of_signal
from marasca.study.runner.warm import warm_process

# How often progress is shown and signals are acted on: often enough that a user sees no delay.
_POLL_SECONDS = 0.2
# How long Snakemake gets between the interrupt and a kill. The Slurm plugin gives scancel a minute.
_PATIENCE_SECONDS = 75

# The *guard* is a shell that leads the process group, and kills it if this process dies. It ignores the signals that
# the group may be sent, prints a line to say so, and waits for its input to end. Then it kills the group ("0"). Its
# input ends when this process does, even by SIGKILL, which cannot be caught and passed on.
_GUARD_SCRIPT = "trap '' HUP INT TERM TSTP; echo; read -r line; kill -s KILL 0"


@dataclass
class Supervisor:
    """Runs commands, one at a time, and interrupts them when the run is told to stop. `supervising` makes one.

    Attributes:
        poll: Is called a few times a second while a command runs.
        output_file: Takes all that the commands print. With None, they print to the same place as this process.
        pass_fds: The file descriptors that the commands inherit.
        group: The ID of the process group in which they run.
        extra_environment: The variables that they get beside those of this process.
        stop_signals: The numbers of the signals that have told the run to stop, in order. The signal handlers append to
            this very list.
        was_killed: Whether the last command died without the chance to tidy up.
    """

    poll: Callable[[], None]
    output_file: IO[bytes] | None
    pass_fds: Sequence[int]
    group: int
    extra_environment: Mapping[str, str]
    stop_signals: list[int]
    was_killed: bool = False

    def run(self, command: Sequence[str]) -> int:
        """Run a command, and return only once it has ended. An error in `poll` interrupts it, as a signal does.

        Returns:
            Its exit status, negative if a signal ended it. Or, if the run was told to stop, 128 plus the number of
            the first signal that said so.
        """
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=self.output_file,
            stderr=self.output_file,
            pass_fds=self.pass_fds,
            process_group=self.group,
            env={**os.environ, **self.extra_environment},
        )
        try:
            while not self.stop_signals and not _ends_within(process, _POLL_SECONDS):
                self.poll()
        except OSError:
            # After a hang-up there is no terminal to show progress on, so `poll` is expected to fail.
            if not self.stop_signals:
                raise
        finally:
            is_still_running = process.poll() is None
            if is_still_running:
                _interrupt(process, self.group)

        # A negative code is the signal that ended it. Python ends by SIGINT too, but only after it has tidied up.
        self.was_killed = process.returncode < 0 and process.returncode != -signal.SIGINT
        if self.stop_signals:
            return status_of_signal(self.stop_signals[0])
        return process.returncode


@contextmanager
def supervising(
    poll: Callable[[], None], *, output_file: IO[bytes] | None = None, pass_fds: Sequence[int] = (), warm: bool = False
) -> Iterator[Supervisor]:
    """Yield a `Supervisor` with a new process group, and kill whatever is left in that group when the block ends.

    Within the block, SIGINT, SIGTERM and (unless under nohup) SIGHUP are only noted, for the supervisor to act on. That
    begins before any process is started, so that no signal is lost. With `warm`, a server that has imported the
    libraries runs in the same group, and forks a copy of itself for each of Snakemake's jobs. They find it through
    `extra_environment`. The other arguments become the supervisor's attributes.
    """
    stop_signals: list[int] = []

    def note_stop(number: int, frame: FrameType | None) -> None:
        stop_signals.append(number)

    stop_handlers = {signal.SIGINT: note_stop, signal.SIGTERM: note_stop}
    is_under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    if not is_under_nohup:
        stop_handlers[signal.SIGHUP] = note_stop

    with _handling(stop_handlers), _process_group() as group:
        terminal_handlers = {
            signal.SIGTSTP: lambda number, frame: _suspend(group),
            # Ignoring SIGTTOU is inherited, and lets a group in the background write to any terminal.
            signal.SIGTTOU: signal.SIG_IGN,
        }
        warm_context = warm_process(group) if warm else nullcontext(dict[str, str]())
        with _handling(terminal_handlers), warm_context as extra_environment:
            yield Supervisor(
                poll=poll,
                output_file=output_file,
                pass_fds=pass_fds,
                group=group,
                extra_environment=extra_environment,
                stop_signals=stop_signals,
            )


@contextmanager
def _handling(handlers: Mapping[signal.Signals, Any]) -> Iterator[None]:
    """Install signal handlers for the length of the block, and then put the former ones back."""
    former_handlers = {}
    for number, handler in handlers.items():
        former_handlers[number] = signal.signal(number, handler)
    try:
        yield
    finally:
        for number, handler in former_handlers.items():
            signal.signal(number, handler)


@contextmanager
def _process_group() -> Iterator[int]:
    """Start a process group, led by the guard, and yield its ID. Nothing in it outlives the block or this process."""
    command = ["/bin/sh", "-c", _GUARD_SCRIPT]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, process_group=0) as guard:
        assert guard.stdout is not None
        guard.stdout.readline()  # From here on it ignores what the group is sent.
        try:
            yield guard.pid
        finally:
            _signal_group(guard.pid, signal.SIGKILL)


def _interrupt(process: subprocess.Popen[bytes], group: int) -> None:
    """Send the group one SIGINT, and wait for the process to end. If it takes too long, kill the group."""
    _signal_group(group, signal.SIGINT)
    _signal_group(group, signal.SIGCONT)  # A suspended process would not act on the interrupt.
    # The wait is counted in steps, so that time spent suspended is not held against the process.
    for _ in range(round(_PATIENCE_SECONDS / _POLL_SECONDS)):
        if _ends_within(process, _POLL_SECONDS):
            return
    _signal_group(group, signal.SIGKILL)
    process.wait()


def _suspend(group: int) -> None:
    """Act on Ctrl-Z: suspend the group and then this process, and continue the group when this process continues."""
    _signal_group(group, signal.SIGTSTP)
    os.kill(os.getpid(), signal.SIGSTOP)  # This returns only once the user has resumed the run.
    _signal_group(group, signal.SIGCONT)


def _signal_group(group: int, number: signal.Signals) -> None:
    """Send a signal to every process in a group, if any is left."""
    with suppress(ProcessLookupError, PermissionError):  # macOS gives the latter where only zombies are left.
        os.killpg(group, number)


def _ends_within(process: subprocess.Popen[bytes], seconds: float) -> bool:
    """Wait at most so long for a process, and tell whether it has ended."""
    with suppress(subprocess.TimeoutExpired):
        process.wait(seconds)
    return process.returncode is not None
