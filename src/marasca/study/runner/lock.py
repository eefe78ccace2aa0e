"""A lock that allows one run at a time in an output folder.

Snakemake has a lock of its own, which also keeps out a workflow that has marasca as a module. But it holds only within
one working directory, and stays when a run is killed. The system releases this one, so it can tell a run that is going
on from one that has died.
"""

import fcntl
from typing import IO, Self

from marasca.errors import FileInputError
from marasca.study.workspace import Workspace

# The lock's file holds this while Snakemake runs. If the next run still finds it there, Snakemake was killed.
_RUNNING_MARK = "Snakemake is running, or was killed.\n"


class OutputLock:
    """The lock on an output folder. Where the file system has no locks, it keeps nobody out and remembers nothing."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._file: IO[str] | None = None  # Open for as long as the lock is held.

    def acquire(self) -> None:
        """Take the lock without waiting, or raise FileInputError if another run has it."""
        self._workspace.work.mkdir(parents=True, exist_ok=True)
        file = (self._workspace.work / "lock").open("a+", encoding="ascii")  # Mode "w" would erase the mark.
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            message = f"{self._workspace.output}: another run is writing there. Wait, or choose another `output`."
            raise FileInputError(message) from None
        except OSError:  # The file system has no locks.
            file.close()
        else:
            self._file = file

    def release(self) -> None:
        """Let go of the lock. It lasts until any process that inherited the `descriptors` has ended too."""
        if self._file is not None:
            self._file.close()
            self._file = None

    def __enter__(self) -> Self:
        self.acquire()
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    @property
    def descriptors(self) -> list[int]:
        """The file descriptors that a child process must inherit to hold the lock too. Empty if it is not held."""
        if self._file is None:
            return []
        return [self._file.fileno()]

    @property
    def follows_a_kill(self) -> bool:
        """Whether the last Snakemake here died, and so left its own lock behind. False unless this lock is held."""
        if self._file is None:
            return False
        self._file.seek(0)
        return self._file.read() == _RUNNING_MARK

    def mark_snakemake(self, *, running: bool) -> None:
        """Note in the lock's file that Snakemake is about to run, or that it has ended in good order."""
        if self._file is not None:
            self._file.truncate(0)
            self._file.write(_RUNNING_MARK if running else "")
            self._file.flush()
