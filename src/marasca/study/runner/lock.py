"""One run at a time in an output folder. The system releases this lock when a run is killed, unlike Snakemake's."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager

from marasca.errors import InputError
from marasca.study.workspace import Workspace


@contextmanager
def exclusive(files: Workspace) -> Iterator[list[int]]:
    """Yield the descriptors that hold the lock: none, where the file system has no locks."""
    files.work.mkdir(parents=True, exist_ok=True)
    with (files.work / "lock").open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            held = [file.fileno()]
        except BlockingIOError:
            raise InputError(
                f"{files.output}: another run is writing there. Wait, or choose another `output`."
            ) from None
        except OSError:
            held = []
        yield held
