"""How many cores this process may use."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

OWN_GROUPS = Path("/proc/self/cgroup")
GROUPS = Path("/sys/fs/cgroup")


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return min([len(os.sched_getaffinity(0)), *_quotas(OWN_GROUPS, GROUPS)])
    return os.cpu_count() or 1


@cache
def _quotas(own_groups: Path, root: Path) -> list[int]:
    """In cores, of the Linux control groups around this process. A container's is one of them."""
    quotas = []
    with suppress(OSError, ValueError):
        for line in own_groups.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and "cpu" not in controllers.split(","):
                continue
            files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
            own = Path(group.lstrip("/"))
            for folder in (root / controllers / each for each in (own, *own.parents)):
                with suppress(OSError, ValueError):  # not mounted here, or "max"
                    quota, period = " ".join((folder / name).read_text() for name in files).split()
                    if int(quota) > 0:
                        quotas.append(math.ceil(int(quota) / int(period)))
    return quotas
