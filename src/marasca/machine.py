"""How much processor time and memory this process may use.

On Linux, a container or a scheduler sets such limits through *control groups* (cgroups). These form a tree of folders,
and the limit of every group above a process applies to it. In version 1, each *controller*, such as "cpu" or "memory",
has a tree of its own. In version 2 they share one.

`root` stands for the root of the file system, so that tests can give a folder in its place.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

# The files that hold a group's limit, in version 2 and in version 1. A CPU limit is two numbers: the processor time
# that may be used in each period, and the length of the period. Version 1 has a file for each.
_CPU_LIMIT_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
_MEMORY_LIMIT_FILES = ("memory.max", "memory.limit_in_bytes")


def usable_cores() -> int:
    """Count the cores that this process may run on, or all cores where the system cannot tell, as macOS cannot."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def cpu_quota(root: Path = Path("/")) -> int | None:
    """Find how many cores' worth of time may be used, rounded up. None if there is no limit."""
    limits = []
    for folder in _group_folders("cpu", root):
        for names in _CPU_LIMIT_FILES:
            with suppress(OSError, ValueError):  # A group without a limit has no such file, or "max" or -1 in it.
                text = " ".join((folder / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0 and period > 0:
                    cores_rounded_up = (quota + period - 1) // period
                    limits.append(cores_rounded_up)
    return min(limits, default=None)


def memory_limit(root: Path = Path("/")) -> int:
    """Find how many bytes of memory may be used: those installed, or fewer where a control group has a limit."""
    limits = [psutil.virtual_memory().total]
    for folder in _group_folders("memory", root):
        for name in _MEMORY_LIMIT_FILES:
            with suppress(OSError, ValueError):  # A group without a limit has no such file, or "max" in it.
                limits.append(int((folder / name).read_text()))
    return min(limits)


def _group_folders(controller: str, root: Path) -> Iterator[Path]:
    """Yield the folders of this process's group for a controller, and of each group above it. Not all need exist."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:  # The system has no control groups.
        return

    for line in lines:
        _, controllers, group_path = line.split(":", 2)
        if not controllers:  # Version 2.
            trees = {""}
        elif controller in controllers.split(","):  # Version 1, whose tree may be named "cpu" or "cpu,cpuacct".
            trees = {controller, controllers}
        else:
            continue
        own_group = PurePosixPath(group_path.lstrip("/"))
        for tree in trees:
            for group in (own_group, *own_group.parents):
                yield root / "sys/fs/cgroup" / tree / group
