"""A job's side of `warm.py`: it has a fork of that process do its work, and ends as the fork did."""

import json
import os
import signal
import socket
import sys

ADDRESS = "MARASCA_WARM_SOCKET"  # The environment variable.
STREAMS = (0, 1, 2)


def hand_over(arguments: list[str]) -> int | None:
    """The job's exit status, or None if no fork took it on."""
    if ADDRESS not in os.environ:
        return None
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[ADDRESS])
            socket.send_fds(connection, [b" "], STREAMS)
            connection.sendall(json.dumps([arguments, os.getcwd(), dict(os.environ)]).encode() + b"\n")  # noqa: PTH109
            if connection.recv(1) != b" ":
                return None
        except OSError:
            return None
        # An interrupt comes to the whole process group. Snakemake must not go on before the fork has tidied up.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        reply = connection.makefile("rb").read()
    if not reply:
        print("The process that started this job was killed, so its outcome is not known.", file=sys.stderr)
        return 1
    if (status := int(reply)) < 0:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.raise_signal(-status)
    return status
