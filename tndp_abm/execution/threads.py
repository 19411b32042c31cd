"""Running compiled loops side by side in one process. Kernels release the interpreter's lock, so threads will do."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

#: Numerical libraries read it too, and batch systems and Dask set it.
THREADS_VARIABLE = "OMP_NUM_THREADS"

_Part = TypeVar("_Part")
_Value = TypeVar("_Value")


def usable_cores() -> int:
    """In a container or a batch job they are fewer than the machine's."""
    import loky

    return int(loky.cpu_count())


_cores = cache(usable_cores)


def in_threads(work: Callable[[_Part], _Value], parts: Sequence[_Part]) -> list[_Value]:
    """`work` of each part, in order. The caller fixes the parts, so the number of cores cannot change the answer."""
    count = min(len(parts), _most_threads())
    if count <= 1:
        return [work(part) for part in parts]
    pool = ThreadPoolExecutor(count)
    try:
        return list(pool.map(work, parts))
    finally:
        pool.shutdown(cancel_futures=True)


def _most_threads() -> int:
    limit = os.environ.get(THREADS_VARIABLE, "")
    return min(int(limit), _cores()) if limit.isdecimal() else _cores()
