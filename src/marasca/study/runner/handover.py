"""How a job's command has the warm process do its work.

The *warm process* (`warm.py`) has imported the libraries already, and forks a copy of itself for each job. The command
that Snakemake starts is then only a stand-in for that fork. They talk over a Unix socket:

1. The command sends its three standard streams, and then a line of JSON: its arguments, folder and environment.
2. The fork answers with `ACCEPTED`, and runs the job.
3. When the fork has ended, the warm process sends its exit status in decimal digits, and closes the connection.
   A negative status is the number of the signal that ended it.

Every job imports this module, so it imports only a little of the standard library.
"""

import json
import os
import signal
import socket
import sys

# The environment variable that holds the path of the warm process's socket.
SOCKET_VARIABLE = "MARASCA_WARM_SOCKET"
# The file descriptors of standard input, output and error.
STANDARD_STREAMS = (0, 1, 2)
# A socket passes file descriptors only along with some data.
STREAMS_MESSAGE = b" "
ACCEPTED = b" "


def hand_over(arguments: list[str]) -> int | None:
    """Have a fork of the warm process run a job, and wait for it. If a signal ends the fork, it ends this process too.

    Once a fork has the job, this process ignores interrupts. `arguments` is the job's command line, without the
    program's name.

    Returns:
        The job's exit status, or None if no fork took it on and the caller must run it.
    """
    if SOCKET_VARIABLE not in os.environ:
        return None
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[SOCKET_VARIABLE])
            socket.send_fds(connection, [STREAMS_MESSAGE], STANDARD_STREAMS)
            request = json.dumps([arguments, os.getcwd(), dict(os.environ)])  # noqa: PTH109
            connection.sendall(request.encode() + b"\n")
            if connection.recv(len(ACCEPTED)) != ACCEPTED:
                return None
        except OSError:
            return None
        # An interrupt comes to the whole process group, so the fork gets it too. This process must outlast the fork, or
        # Snakemake would go on before the job has tidied up.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        reply = connection.makefile("rb").read()

    if not reply:
        print("The process that started this job was killed, so its outcome is not known.", file=sys.stderr)
        return 1
    status = int(reply)
    if status < 0:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # The signal may be the one that is being ignored.
        signal.raise_signal(-status)
    return status
