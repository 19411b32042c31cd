"""How many cores this process may use. In a container or a batch job they are fewer than the machine's."""

import math
import os
from contextlib import suppress
from pathlib import Path

from tndp_abm.execution.memory import control_groups


def usable_cores(root: Path = Path("/")) -> int:
    """The cores that the process may run on, or the least CPU quota of its control groups, rounded up."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in control_groups("cpu", root):
        quota = _quota_cores(group)
        if quota is not None:
            cores = min(cores, math.ceil(quota))
    return cores


def _quota_cores(group: Path) -> float | None:
    """None if the group has no quota, which version 2 writes as "max" and version 1 as -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError, ZeroDivisionError):
            quota_us, period_us = " ".join((group / name).read_text() for name in names).split()
            if int(quota_us) > 0:
                return int(quota_us) / int(period_us)
    return None
