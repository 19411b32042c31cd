"""Running `tndp` as a process of its own, as a user does."""

import multiprocessing
import os
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tndp_abm.validation.benchmarks import Bench, Measurement


def command(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "tndp_abm", *map(str, arguments)]


def in_fresh_process(measure: Callable[..., list[Measurement]], *arguments: object) -> list[Measurement]:
    """So that the peak of memory is this work's alone."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(measure, *arguments).result()


def seconds(bench: Bench, words: str, *more: object, cache: Path | None = None) -> float:
    """The time of `tndp WORDS MORE...` in the scratch folder. An empty `cache` folder makes numba compile afresh."""
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
    arguments = command(*words.split(), *more)
    start = time.perf_counter()
    done = subprocess.run(arguments, cwd=bench.scratch, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"tndp {words} failed:\n{done.stderr}")
    return time.perf_counter() - start
