"""How much memory a job may use here."""

from contextlib import suppress
from pathlib import Path

import psutil

from marasca.cgroups import group_folders


def memory_limit(root: Path = Path("/")) -> int:
    """The bytes installed, or fewer where a container or a scheduler has set a limit."""
    limits = [psutil.virtual_memory().total]
    for folder in group_folders("memory", root):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # a group without a limit has no such file, or "max" in it
                limits.append(int((folder / name).read_text()))
    return min(limits)
