"""One run at a time in an output folder.

Snakemake has a lock of its own, which also keeps out a workflow that has marasca as a module. But it holds only within
one working directory, and stays when a run is killed. The system releases this one, so it can tell a run that is going
on from one that has died.
"""

import fcntl
from typing import IO

from marasca.errors import InputError
from marasca.study.workspace import Workspace

_MARK = "Snakemake is running, or was killed.\n"


class OutputLock:
    """The lock on an output folder. Where the file system has no locks, it keeps nobody out."""

    def __init__(self, files: Workspace) -> None:
        self._files = files
        self._file: IO[str] | None = None

    def acquire(self) -> None:
        self._files.work.mkdir(parents=True, exist_ok=True)
        file = (self._files.work / "lock").open("a+", encoding="ascii")
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            raise InputError(
                f"{self._files.output}: another run is writing there. Wait, or choose another `output`."
            ) from None
        except OSError:
            file.close()
        else:
            self._file = file

    def release(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None

    def __enter__(self) -> "OutputLock":
        self.acquire()
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    @property
    def descriptors(self) -> list[int]:
        """A process that inherits these holds the lock too."""
        return [] if self._file is None else [self._file.fileno()]

    @property
    def follows_a_kill(self) -> bool:
        """Whether the last Snakemake here died, and so has left its own lock behind."""
        if self._file is None:
            return False
        self._file.seek(0)
        return self._file.read() == _MARK

    def mark_snakemake(self, *, running: bool) -> None:
        """Say that Snakemake is about to run, or has ended in good order."""
        if self._file is not None:
            self._file.truncate(0)
            self._file.write(_MARK if running else "")
            self._file.flush()
