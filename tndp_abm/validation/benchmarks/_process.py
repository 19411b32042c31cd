"""Running `tndp` as a process of its own, as a user does."""

import os
import subprocess
import sys
import time
from pathlib import Path

from tndp_abm.validation.benchmarks import Bench


def command(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "tndp_abm", *map(str, arguments)]


def seconds(bench: Bench, words: str, *more: object, cache: Path | None = None) -> float:
    """The time of `tndp WORDS MORE...` in the scratch folder. An empty `cache` folder makes numba compile afresh."""
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
    arguments = command(*words.split(), *more)
    start = time.perf_counter()
    done = subprocess.run(arguments, cwd=bench.scratch, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"tndp {words} failed:\n{done.stderr}")
    return time.perf_counter() - start
