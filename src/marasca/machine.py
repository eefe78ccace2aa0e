"""The control groups by which a container or a scheduler limits this process.

How much memory a job may use here.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil


def group_folders(controller: str, root: Path) -> Iterator[Path]:
    """Those of this process's group and of each group above it, under cgroup v2 and v1. Not all need exist."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = PurePosixPath(group.lstrip("/"))
                for mount in {controller, controllers} if controllers else {""}:
                    yield from (root / "sys/fs/cgroup" / mount / group for group in (own, *own.parents))


def cpu_quota(root: Path = Path("/")) -> int | None:
    """The cores' worth of time that may be used, rounded up, if there is a limit."""
    quotas = []
    for folder in group_folders("cpu", root):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # a group without a limit has no such file, or "max" or -1 in it
                quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                if quota > 0 and period > 0:
                    quotas.append(-(-quota // period))
    return min(quotas, default=None)


def memory_limit(root: Path = Path("/")) -> int:
    """The bytes installed, or fewer where a container or a scheduler has set a limit."""
    limits = [psutil.virtual_memory().total]
    for folder in group_folders("memory", root):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # a group without a limit has no such file, or "max" in it
                limits.append(int((folder / name).read_text()))
    return min(limits)
