"""The cores and the memory that this job was given."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import ceil
from pathlib import Path

CGROUP_ROOT = Path("/sys/fs/cgroup")
PROCESS_CGROUPS = Path("/proc/self/cgroup")


def allocated_cores() -> int:
    limits = [os.cpu_count() or 1, *_cgroup_quotas()]
    if hasattr(os, "sched_getaffinity"):
        limits.append(len(os.sched_getaffinity(0)))
    granted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE") or ""
    if granted.isdecimal():
        limits.append(int(granted))
    return max(min(limits), 1)


def _cgroup_quotas() -> Iterator[int]:
    """The CPU quota of this process's control group and of each above it, in either version."""
    lines = PROCESS_CGROUPS.read_text().splitlines() if PROCESS_CGROUPS.exists() else []
    for _, controllers, name in (line.split(":", 2) for line in lines):
        if controllers and "cpu" not in controllers.split(","):
            continue
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        group = Path(name.lstrip("/"))
        # The kernel may list "cpuacct,cpu" for a folder called "cpu,cpuacct". "cpu" links to it.
        mounts = {controllers, "cpu", "cpu,cpuacct"} if controllers else {""}
        for folder in (
            CGROUP_ROOT / mount / level for mount in mounts for level in (group, *group.parents)
        ):
            # No quota reads "max" or -1.
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((folder / f).read_text() for f in files).split())
                if quota > 0:
                    yield ceil(quota / period)


# glibc's numbers for its settings, and our values for them in bytes.
_SETTINGS = {
    "trim threshold": (-1, 256 << 20),
    "top pad": (-2, 64 << 20),
    "mmap threshold": (-3, 32 << 20),
}


def keep_freed_memory() -> None:
    """By default glibc hands each freed field back to the system, and faults it in again."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            for number, size in _SETTINGS.values():
                ctypes.CDLL(None).mallopt(number, size)


@contextmanager
def as_memory_error() -> Iterator[None]:
    """Under a limit on memory, a thread that cannot start or a library that cannot load is one."""
    try:
        yield
    except (RuntimeError, ImportError) as error:
        if any(phrase in str(error) for phrase in ("start new thread", "failed to map segment")):
            raise MemoryError(str(error)) from error
        raise
