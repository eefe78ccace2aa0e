"""The *warm process*, which imports the libraries once, while Snakemake starts, and forks for each job on this machine.

Imports take longer than most jobs. Snakemake still runs each rule's *command*, but that only connects to this process,
hands its job to a fork, and waits to be told how the fork ended. `handover.py` is the command's side, and describes the
messages. The warm process never reads a study or computes, so each job starts afresh, and its memory is freed when it
ends.

`warm_process` runs in `marasca run`. All the rest runs in the warm process and its forks, starting at `_main`.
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
from collections.abc import Container, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path

from marasca.study.runner.handover import ACCEPTED, SOCKET_VARIABLE, STANDARD_STREAMS, STREAMS_MESSAGE

# A fork has none of its parent's threads, so the libraries must start none here.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")}

# Each signal leaves one byte in the wake-up socket. This many are cleared at once, and any others in the next round.
_WAKEUP_BYTES = 4096


@contextmanager
def warm_process(group: int) -> Iterator[dict[str, str]]:
    """Run the warm process in the existing process group with the ID `group`, for the length of the block.

    Yields the environment variables by which commands find it. There are none if it cannot be started, as where the
    temporary folder cannot hold a socket. Jobs then only start more slowly.
    """
    with ExitStack() as stack:
        variables = {}
        # The socket listens before the process starts, so a command that comes during the imports waits its turn.
        with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
            # Only its owner may enter this folder, so no other user can have a job run.
            private_folder = stack.enter_context(
                tempfile.TemporaryDirectory(prefix="marasca-", ignore_cleanup_errors=True)
            )
            address = str(Path(private_folder, "jobs"))
            listener.bind(address)
            listener.listen(socket.SOMAXCONN)
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,  # A job meets any fault here again, and reports it.
                # The process ends by a kill, so its temporary files must lie where they are removed for it.
                env=os.environ | _ONE_THREAD | {"TMPDIR": private_folder},
                pass_fds=[listener.fileno()],
                process_group=group,
            )
            # The stack unwinds in reverse: the process is killed, then waited for, and then its folder is removed.
            stack.callback(process.wait)
            stack.callback(process.kill)
            variables[SOCKET_VARIABLE] = address
        yield variables


def _main(listener_descriptor: str) -> None:
    """Be the warm process: import what the first jobs need, and then serve commands on the inherited socket.

    `listener_descriptor` is that socket's file descriptor, in digits. This never returns: the warm process serves until
    it is killed, and each fork runs one job and exits with the job's status.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # It stays to report how the interrupted jobs ended.
    gc.disable()  # Imports make no garbage. Each job turns the collector on again.
    _import_for_prepare()
    from marasca.study.command import main
    from marasca.study.records import installed_software
    from marasca.threads import allow_threads

    # These two remember what they look up, so no fork has to do it again.
    allow_threads(1)  # The libraries' thread pools.
    installed_software()  # The versions, which are those of what has just been imported.

    connection = _fork_for_each_command(socket.socket(fileno=int(listener_descriptor)))

    # Only a fork gets here.
    arguments = _take_over_job(connection)
    status = main(arguments)
    logging.shutdown()
    sys.stdout.flush()
    os._exit(status)  # A normal exit takes the libraries apart, which would copy every page that the fork shares.


def _import_for_prepare() -> None:
    """Import what the workflow's step `prepare` needs, since a run begins with its jobs."""
    for module in ("study.steps.prepare", "io.expression", "kernels.relabel"):
        import_module(f"marasca.{module}")
    # numba puts off half of its imports until a kernel is called. It has no public way to do them sooner, and each
    # job does them itself if this private way is gone.
    with suppress(ImportError, AttributeError):
        import_module("numba.core.registry").cpu_target.target_context.refresh()


def _import_for_later_steps() -> Iterator[bool]:
    """Import what the other steps need, pausing after each module so that commands can be served in between.

    Yields True at each pause, to say that more is to come.
    """
    for step in ("validate_study", "permute", "calibrate", "render_contrast", "report", "render_index", "publish"):
        import_module(f"marasca.study.steps.{step}")
        yield True
    for module in ("band_figure", "sets_figure", "volcano_figure", "paragraph", "payload"):
        import_module(f"marasca.report.{module}")
        yield True
    import_module("marasca.report.pages").compile_markup()


def _fork_for_each_command(listener: socket.socket) -> socket.socket:
    """Fork whenever a command connects, and return in that fork, with the connection to its command.

    In the warm process itself this never returns. It waits for three kinds of event: a command connects, a fork ends,
    or a command dies before its fork. While there is none, it goes on importing.
    """
    # A fork's end raises SIGCHLD. Python then writes a byte to the wake-up socket, which makes the signal an event like
    # the others. It does so only for a signal that has a handler, even if that does nothing.
    wakeup_reader, wakeup_writer = socket.socketpair()
    wakeup_writer.setblocking(False)
    signal.set_wakeup_fd(wakeup_writer.fileno(), warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda number, frame: None)

    events = select.epoll()
    events.register(listener, select.EPOLLIN)
    events.register(wakeup_reader, select.EPOLLIN)
    connection_by_fork: dict[int, socket.socket] = {}  # By process ID, for the forks that are running.
    later_imports = _import_for_later_steps()
    has_more_to_import = True
    while True:
        timeout = 0 if has_more_to_import else None
        ready = {descriptor for descriptor, _event in events.poll(timeout)}
        # The bytes are cleared before the forks are looked at. One that ends later leaves a byte for the next round.
        if wakeup_reader.fileno() in ready:
            wakeup_reader.recv(_WAKEUP_BYTES)
        _attend_to_forks(connection_by_fork, ready, events)

        if listener.fileno() in ready:
            connection, _address = listener.accept()
            gc.freeze()  # The fork's collector is to leave these objects alone, so that their pages stay shared.
            try:
                pid = os.fork()
            except OSError:
                connection.close()  # The command then does the job itself.
                continue
            is_the_fork = pid == 0
            if is_the_fork:
                # Give up all that belongs to the warm process. Another command's connection, if it were kept open
                # here, would keep that command waiting.
                signal.set_wakeup_fd(-1)
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                events.close()
                for inherited in (listener, wakeup_reader, wakeup_writer, *connection_by_fork.values()):
                    inherited.close()
                return connection
            connection_by_fork[pid] = connection
            # What the command sends is for the fork to read. Only its hanging up is an event here, and only once.
            events.register(connection, select.EPOLLRDHUP | select.EPOLLONESHOT)
        else:
            has_more_to_import = next(later_imports, False)


def _attend_to_forks(
    connection_by_fork: dict[int, socket.socket],
    ready: Container[int],
    events: "select.epoll",  # In quotes, since only Linux has it.
) -> None:
    """Kill each fork whose command has died. For each that has ended, send its command the exit status, and forget it.

    `connection_by_fork` has the connection to each fork's command, by the fork's process ID. An ended fork is removed
    from it and from `events`. `ready` has the file descriptors on which `events` has just reported something, which for
    a connection means that the command has hung up.
    """
    for pid, connection in list(connection_by_fork.items()):
        command_has_died = connection.fileno() in ready
        if command_has_died:
            os.kill(pid, signal.SIGKILL)
        ended_pid, wait_status = os.waitpid(pid, os.WNOHANG)
        if ended_pid != 0:  # It is 0 while the fork runs.
            events.unregister(connection)
            del connection_by_fork[pid]
            with connection, suppress(OSError):  # The command may be gone.
                connection.sendall(b"%d" % os.waitstatus_to_exitcode(wait_status))


def _take_over_job(connection: socket.socket) -> argparse.Namespace:
    """Give this fork the command's streams, folder, environment and threads, and return the job's arguments.

    Last, it sends `ACCEPTED`, which tells the command not to run the job itself.
    """
    import pyarrow

    from marasca.study.command import parse_arguments
    from marasca.threads import allow_threads

    _message, descriptors, _flags, _address = socket.recv_fds(connection, len(STREAMS_MESSAGE), len(STANDARD_STREAMS))
    for stream, descriptor in zip(STANDARD_STREAMS, descriptors, strict=True):
        os.dup2(descriptor, stream)
        os.close(descriptor)

    words, folder, environment = json.loads(connection.makefile("rb").readline())
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None  # `tempfile` is to forget the warm process's folder, and look in the new environment.

    arguments = parse_arguments(words)
    allow_threads(arguments.threads)
    pyarrow.set_cpu_count(arguments.threads)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # The warm process ignores interrupts, but a job must not.
    connection.sendall(ACCEPTED)
    return arguments


if __name__ == "__main__":
    _main(sys.argv[1])
