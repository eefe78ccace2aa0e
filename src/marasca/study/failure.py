"""How a job tells the user of a failure or leaves a note, and how `marasca run` finds either in Snakemake's output.

Jobs are processes of their own, and what they print is mixed with Snakemake's. So each such line has a fixed prefix.
"""

import logging
import sys
from pathlib import Path

from marasca.errors import InputError

_ERROR_PREFIX = "marasca: error: "
_NOTE_PREFIX = "marasca: note: "
# For a failure of unknown cause, this much of the end of the output is shown. All of it would flood the screen.
_LINES_SHOWN = 40


def status_of_signal(number: int) -> int:
    """Give the exit status by which a shell reports a process that a signal ended: 128 plus the signal's number."""
    return 128 + number


def tell_user(note: str) -> None:
    """Write a note to the job's log, and print it in the form that `notes_in` finds."""
    logging.getLogger("marasca").info(note)
    print(_NOTE_PREFIX + note, file=sys.stderr)


def describe_failure(error: InputError | OSError | MemoryError) -> str:
    """Word a failure that the user can mend, with its remedy, in the form that `explain_output` finds."""
    if isinstance(error, MemoryError):
        message = "out of memory. Use fewer cores or a larger machine, and run again: finished work is kept."
    elif isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        cause = error.strerror or str(error)
        message = f"{place}{cause}. Check the path, its permissions and the free space, and run again."
    else:
        message = str(error)
    return "\n".join(_ERROR_PREFIX + line for line in message.splitlines())


def notes_in(output: str) -> list[str]:
    """Pick the jobs' notes out of Snakemake's output."""
    return _distinct_lines_with(_NOTE_PREFIX, output)


def explain_output(output: str, logs: Path) -> str:
    """Tell the user why a run failed, from Snakemake's output. `logs` is the output folder's folder of logs.

    Returns the message, and prints nothing. If any job printed an error, the message is just those errors. Otherwise it
    explains a locked folder or a refused option, or shows the end of the output. Snakemake is another process, so its
    failures can be told apart only by what it printed.
    """
    job_errors = _distinct_lines_with(_ERROR_PREFIX, output)
    if job_errors:
        return "\n".join(job_errors)
    if "LockException" in output:
        return (
            f"{_ERROR_PREFIX}{logs.parent} is locked, because another run is writing there or one was killed. "
            "When none is running, repeat the command with --unlock, and then without it: finished work is kept."
        )
    lines = output.splitlines()
    if output.startswith("usage: "):
        cause = lines[-1].partition("error: ")[2]
        return f"{_ERROR_PREFIX}Snakemake refused the options ({cause}). 'snakemake --help' lists them."
    closing = f"{_ERROR_PREFIX}the run did not finish. See the logs in {logs}, and run again: finished work is kept."
    return "\n".join([*lines[-_LINES_SHOWN:], closing])


def _distinct_lines_with(prefix: str, output: str) -> list[str]:
    """List the lines that start with a prefix. Several jobs may print the same one, which is listed once."""
    lines = [line for line in output.splitlines() if line.startswith(prefix)]
    return list(dict.fromkeys(lines))
