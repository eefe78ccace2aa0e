"""A process that imports the libraries once, while Snakemake starts, and forks for each job on this machine.

Imports take longer than most jobs. Snakemake still runs each rule's command, which hands its job over (`handover.py`).
This process never reads a study or computes, so each job starts afresh, and its memory is freed when it ends.
"""

import argparse
import gc
import json
import logging
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path

from marasca.study.runner.handover import ADDRESS, STREAMS

# A fork has none of its parent's threads, so the libraries must start none here.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")}


@contextmanager
def warm_process(group: int) -> Iterator[dict[str, str]]:
    """Start it in a process group, and yield the environment variables by which jobs find it."""
    with ExitStack() as stack:
        found = {}
        # Without it, jobs only start more slowly. That is so where the temporary folder cannot hold a socket.
        with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
            private = stack.enter_context(tempfile.TemporaryDirectory(prefix="marasca-", ignore_cleanup_errors=True))
            listener.bind(address := str(Path(private, "jobs")))
            listener.listen(socket.SOMAXCONN)
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,  # A job meets any fault here again, and reports it.
                env=os.environ | _ONE_THREAD | {"TMPDIR": private},
                pass_fds=[listener.fileno()],
                process_group=group,
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            found[ADDRESS] = address
        yield found


def _load_for_prepare() -> None:
    for module in ("study.steps.prepare", "io.expression", "kernels.relabel"):
        import_module(f"marasca.{module}")
    # numba puts off half of its imports until a kernel is called. It has no public way to do them sooner, and each
    # job does them itself if this one is gone.
    with suppress(ImportError, AttributeError):
        import_module("numba.core.registry").cpu_target.target_context.refresh()


def _load_the_rest() -> Iterator[bool]:
    """A piece at a time, so that it can be done while the first jobs run."""
    for step in ("validate_study", "permute", "calibrate", "render_contrast", "report", "render_index", "publish"):
        yield bool(import_module(f"marasca.study.steps.{step}"))
    for module in ("figures", "paragraph", "payload"):
        yield bool(import_module(f"marasca.report.{module}"))
    import_module("marasca.report.pages").compile_markup()


def _next_job(listener: socket.socket) -> socket.socket:
    """Returns in each fork, with its connection. Here it goes on, and tells each command how its fork ended."""
    ended, wake = socket.socketpair()
    wake.setblocking(False)
    signal.set_wakeup_fd(wake.fileno(), warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda number, frame: None)
    events, forks = select.epoll(), dict[int, socket.socket]()
    rest, is_loading = _load_the_rest(), True
    for each in (listener, ended):
        events.register(each, select.EPOLLIN)
    while True:
        ready = dict(events.poll(0 if is_loading else None))
        for pid, connection in list(forks.items()):
            if connection.fileno() in ready:  # Its command was killed.
                os.kill(pid, signal.SIGKILL)
            if (result := os.waitpid(pid, os.WNOHANG))[0]:
                events.unregister(connection)
                with forks.pop(pid), suppress(OSError):
                    connection.sendall(b"%d" % os.waitstatus_to_exitcode(result[1]))
        if ended.fileno() in ready:
            ended.recv(4096)
        elif listener.fileno() in ready:
            connection = listener.accept()[0]
            gc.freeze()
            try:
                pid = os.fork()
            except OSError:
                connection.close()
                continue
            if not pid:
                signal.set_wakeup_fd(-1)
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                events.close()
                for inherited in (listener, ended, wake, *forks.values()):
                    inherited.close()
                return connection
            forks[pid] = connection
            events.register(connection, select.EPOLLRDHUP | select.EPOLLONESHOT)
        else:
            is_loading = next(rest, False)


def _take_over(connection: socket.socket) -> argparse.Namespace:
    """Take on the command's streams, folder, environment and threads, and return its arguments."""
    import pyarrow

    from marasca.study.command import parse_arguments
    from marasca.threads import allow_threads

    for stream, given in zip(STREAMS, socket.recv_fds(connection, 1, len(STREAMS))[1], strict=True):
        os.dup2(given, stream)
        os.close(given)
    words, folder, environment = json.loads(connection.makefile("rb").readline())
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    arguments = parse_arguments(words)
    allow_threads(arguments.threads)
    pyarrow.set_cpu_count(arguments.threads)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    connection.sendall(b" ")
    return arguments


def _main(descriptor: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # It stays to report how the interrupted jobs ended.
    gc.disable()
    _load_for_prepare()
    from marasca.study.command import main
    from marasca.study.records import installed_software
    from marasca.threads import allow_threads

    allow_threads(1)  # The libraries' thread pools are looked for once.
    installed_software()  # So are the versions, which are those of what has just been imported.
    connection = _next_job(socket.socket(fileno=int(descriptor)))
    status = main(_take_over(connection))
    logging.shutdown()
    sys.stdout.flush()
    os._exit(status)  # Taking the libraries apart would copy every page that the fork shares.


if __name__ == "__main__":
    _main(sys.argv[1])
