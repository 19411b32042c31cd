"""How much more memory this process may take. In a container or a batch job it is less than the machine has free."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from tndp_abm.core.errors import InputError

OVERRIDE_VARIABLE = "TNDP_MEMORY_GB"

#: A control group's limit, its use, and the part of that use that is only cached files: in versions 2 and 1.
_GROUP_FILES = (
    ("memory.max", "memory.current", ("active_file", "inactive_file")),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")),
)


class FreeMemory(NamedTuple):
    shared_bytes: float  #: for this process and its workers together
    own_bytes: float = math.inf  #: for each process by itself, under `ulimit`


def free_memory(root: Path = Path("/")) -> FreeMemory:
    text = os.environ.get(OVERRIDE_VARIABLE)
    if text:
        with suppress(ValueError):
            if float(text) > 0:
                return FreeMemory(float(text) * 1e9)
        raise InputError(f"{OVERRIDE_VARIABLE} must be a number of gigabytes, such as 16, not '{text}'.")
    in_groups = [free for group in control_groups("memory", root) for free in _free_in_group(group)]
    return FreeMemory(min([_free_on_machine(), *in_groups]), min(_free_under_ulimit(), default=math.inf))


def control_groups(controller: str, root: Path) -> Iterator[Path]:
    """The folders of the process's Linux control groups, and of all above them, whose limits bind it too."""
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):  # version 2 names no controller
                group = Path(name.lstrip("/"))
                for folder in (group, *group.parents):
                    yield root / "sys/fs/cgroup" / controllers / folder


def _free_on_machine() -> float:
    memory = psutil.virtual_memory()
    if sys.platform == "darwin":  # it makes swap space as it needs it, so what is free now says little
        return float(memory.total)
    return float(memory.available + psutil.swap_memory().free)


def _free_in_group(group: Path) -> Iterator[float]:
    for limit_file, use_file, cache_keys in _GROUP_FILES:
        with suppress(OSError, ValueError):  # no such files, or a limit of "max"
            limit = int((group / limit_file).read_text())
            used = int((group / use_file).read_text())
            counts = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
            cached = sum(int(counts.get(key, 0)) for key in cache_keys)
            yield limit - used + cached


def _free_under_ulimit() -> Iterator[float]:
    if sys.platform == "linux":  # other systems do not enforce these
        import resource

        used = psutil.Process().memory_info()
        for kind, used_bytes in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            limit, _ = resource.getrlimit(kind)
            if limit != resource.RLIM_INFINITY:
                yield limit - used_bytes
