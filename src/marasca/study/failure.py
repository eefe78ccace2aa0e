"""How a job words a failure that the user can mend, or a note, and how each is found in Snakemake's output."""

import logging
import sys
from pathlib import Path

from marasca.errors import InputError

PREFIX = "marasca: error: "
_NOTE = "marasca: note: "
_LINES_SHOWN = 40


def tell(note: str) -> None:
    logging.getLogger("marasca").info(note)
    print(_NOTE + note, file=sys.stderr)


def notes_in(output: str) -> list[str]:
    return list(dict.fromkeys(line for line in output.splitlines() if line.startswith(_NOTE)))


def describe_failure(error: InputError | OSError | MemoryError) -> str:
    if isinstance(error, MemoryError):
        message = "out of memory. Use fewer cores or a larger machine, and run again: finished work is kept."
    elif isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        message = (
            f"{place}{error.strerror or error}. Check the path, its permissions and the free space, and run again."
        )
    else:
        message = str(error)
    return "\n".join(PREFIX + line for line in message.splitlines())


def explain_output(output: str, logs: Path) -> str:
    """The part of a failed Snakemake run's output that the user needs."""
    lines = output.splitlines()
    if own := [line for line in lines if line.startswith(PREFIX)]:
        return "\n".join(dict.fromkeys(own))
    if "LockException" in output:
        return (
            f"{PREFIX}{logs.parent} is locked, because another run is writing there or one was killed. "
            "When none is running, repeat the command with --unlock, and then without it: finished work is kept."
        )
    if output.startswith("usage: "):
        cause = lines[-1].partition("error: ")[2]
        return f"{PREFIX}Snakemake refused the options ({cause}). 'snakemake --help' lists them."
    closing = f"{PREFIX}the run did not finish. See the logs in {logs}, and run again: finished work is kept."
    return "\n".join([*lines[-_LINES_SHOWN:], closing])
