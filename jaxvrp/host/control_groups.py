"""The limits on memory and cores that a container or a batch system sets on Linux.

They are read from the control groups (cgroups) of this process, in version 1 or 2. A process is
bound by the limits of its own group and of each parent group.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

ROOT = Path("/")


def memory_limits(root: Path = ROOT) -> list[int]:
    """Return the memory limit, in bytes, of each of this process's groups that states one."""
    limits = []
    for folder, is_version_2 in _group_folders(root, "memory"):
        name = "memory.max" if is_version_2 else "memory.limit_in_bytes"
        # In version 2, a group without a limit has the word "max", which `int` rejects.
        with suppress(OSError, ValueError):
            limits.append(int((folder / name).read_text()))
    return limits


def core_limits(root: Path = ROOT) -> list[int]:
    """Return how many cores the CPU quota of each of this process's groups can keep busy."""
    limits = []
    for folder, is_version_2 in _group_folders(root, "cpu"):
        names = ["cpu.max"] if is_version_2 else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        # A group without a quota has the word "max" in version 2, and -1 in version 1.
        with suppress(OSError, ValueError):
            quota_and_period = " ".join((folder / name).read_text() for name in names)
            quota, period = map(int, quota_and_period.split())
            if quota > 0 and period > 0:
                limits.append(math.ceil(quota / period))
    return limits


def _group_folders(root: Path, controller: str) -> Iterator[tuple[Path, bool]]:
    """Yield (folder, is_version_2) for this process's group and for each of its parents.

    `controller` is the resource that the groups limit: "memory" or "cpu".
    """
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        # A line reads "4:cpu,cpuacct:/group" in version 1, and "0::/group" in version 2.
        _, controllers, group = line.split(":", maxsplit=2)
        is_version_2 = not controllers
        if is_version_2 or controller in controllers.split(","):
            mount = root / "sys/fs/cgroup" / ("" if is_version_2 else controller)
            innermost = Path(group.lstrip("/"))
            for path in (innermost, *innermost.parents):
                yield mount / path, is_version_2
