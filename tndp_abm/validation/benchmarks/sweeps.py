"""Whole commands, timed from outside: `tndp sweep` and `tndp reproduce`."""

import contextlib
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from tndp_abm.execution.threads import usable_cores
from tndp_abm.sweeps.folder import JOURNAL
from tndp_abm.validation.benchmarks import Bench, Measurement, Unavailable
from tndp_abm.validation.benchmarks._process import command, seconds


def _sweep_file(bench: Bench, replications: int) -> Path:
    """Ten points on Sioux Falls as it ships: 1,600 passengers, 20 days. One short sweep compiles the code."""
    file = bench.scratch / "sweep.toml"
    file.write_text(
        f'scenario = "sioux-falls"\nengine = "compiled"\nreplications = {replications}\n'
        f"[grid]\nfrequency = {list(range(5, 15))}\n",
        encoding="utf-8",
    )
    seconds(bench, "sweep", file, "--replications", 1, "--workers", 1, "--out", bench.scratch / "first")
    return file


def two_workers(bench: Bench) -> Iterator[Measurement]:
    if usable_cores() < 2:
        raise Unavailable("it needs two cores.")
    replications = 1 if bench.quick else 200
    file = _sweep_file(bench, replications)
    took = {n: seconds(bench, "sweep", file, "--workers", n, "--out", bench.scratch / f"on-{n}") for n in (1, 2)}
    for workers, time_s in took.items():
        yield Measurement(f"Sweep of {10 * replications:,} compiled assignments, --workers {workers}", time_s, "s")
    yield Measurement("Two workers against one", took[1] / took[2], "x faster")


def thousand_runs(bench: Bench) -> Iterator[Measurement]:
    """With memory: that of the command and its workers together, as the journal grows."""
    runs = 20 if bench.quick else 1000
    file = _sweep_file(bench, runs // 10)
    out = bench.scratch / "out"
    held: list[tuple[int, float]] = []
    start = time.perf_counter()
    with psutil.Popen(
        command("sweep", file, "--out", out), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as tndp:
        while tndp.poll() is None:
            with contextlib.suppress(psutil.Error, FileNotFoundError):
                megabytes = sum(each.memory_info().rss for each in [tndp, *tndp.children(recursive=True)]) / 1e6
                held.append(((out / JOURNAL).read_bytes().count(b"\n"), megabytes))
            time.sleep(0.25)
    if tndp.returncode:
        raise subprocess.CalledProcessError(tndp.returncode, "tndp sweep")
    what = f"Sweep of {runs:,} compiled Sioux Falls assignments on {usable_cores()} cores"
    yield Measurement(what, time.perf_counter() - start, "s")
    for wanted in (runs // 5, runs * 9 // 10):
        done, megabytes = min(held, key=lambda sample: abs(sample[0] - wanted))
        yield Measurement(f"Memory of all its processes after {done:,} runs", megabytes, "MB")


def reproduce(bench: Bench) -> Iterator[Measurement]:
    words = "reproduce --engine compiled --seeds 1" if bench.quick else "reproduce --engine compiled"
    yield Measurement(f"tndp {words}", seconds(bench, words), "s")


BENCHMARKS = {"sweep-workers": two_workers, "sweep": thousand_runs, "reproduce": reproduce}
