"""Snakemake as a child process, and what happens when the run is told to stop."""

import signal
import subprocess
from collections.abc import Callable, Sequence
from typing import IO

_POLL_SECONDS = 0.2


def supervise(
    command: Sequence[str], poll: Callable[[], None], *, printed: IO[bytes] | None = None, pass_fds: Sequence[int] = ()
) -> int:
    """Wait for Snakemake, also when told to stop: it has to cancel its jobs and release its lock."""
    process = subprocess.Popen(command, stdout=printed, stderr=printed, pass_fds=pass_fds)
    stops = (signal.SIGINT, signal.SIGTERM)
    handlers = {stop: signal.signal(stop, lambda number, frame: process.send_signal(number)) for stop in stops}
    try:
        while True:
            try:
                return process.wait(_POLL_SECONDS)
            except subprocess.TimeoutExpired:
                poll()
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
