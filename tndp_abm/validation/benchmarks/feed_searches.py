"""`tndp optimize` on a fresh import of each real feed: the whole command, report and all. A whole day is cut."""

import contextlib
import subprocess
import time
from collections.abc import Iterator
from functools import partial

import psutil

from tndp_abm.results.result import load_result
from tndp_abm.validation.benchmarks import Bench, Measurement
from tndp_abm.validation.benchmarks._process import command, seconds
from tndp_abm.validation.feeds import imported

_TICK_S = 0.2
_FLAGS = {"cairns-day": ["--service-hours", "90%"], "bart-day": ["--service-hours", "95%"]}
_QUICK = {"search.fresh_seeds": 2, "equilibrium.days": 1, "demand.sample": 0.1}


def feed_search(name: str, bench: Bench) -> Iterator[Measurement]:
    scenario = imported(name).with_settings(_QUICK if bench.quick else {})
    scenario.save(bench.scratch / "scenario")
    if not bench.quick:  # compiles, if need be
        imported("cairns").with_settings({**_QUICK, "equilibrium.days": 3}).save(bench.scratch / "small")
        seconds(bench, "optimize small --no-report")
    yield from _watched(bench, command("optimize", "scenario", "--out", "result", *_FLAGS.get(name, [])))

    search = load_result(bench.scratch / "result").facts.search
    assert search is not None and search.fresh is not None
    yield Measurement(f"Simulated runs in the search of {len(scenario.lines)} lines", search.runs, "runs")
    saving = search.fresh.saving
    percent = 100 / search.fresh.baseline_total_cost.mean
    what = f"Saving on {search.fresh.seeds} fresh seeds, from {percent * saving.low:.2f} to {percent * saving.high:.2f}"
    yield Measurement(what, percent * saving.mean, "%")


def _watched(bench: Bench, arguments: list[str]) -> Iterator[Measurement]:
    """Workers count too, so all the processes are sampled while they run."""
    cpu_s = {}
    peak_bytes = 0
    log = bench.scratch / "log.txt"
    start = time.perf_counter()
    with log.open("w") as out, subprocess.Popen(arguments, cwd=bench.scratch, stdout=out, stderr=out) as running:
        main = psutil.Process(running.pid)
        while running.poll() is None:
            with contextlib.suppress(psutil.Error):  # one has just ended
                processes = [main, *main.children(recursive=True)]
                peak_bytes = max(peak_bytes, sum(process.memory_info().rss for process in processes))
                cpu_s.update({process.pid: sum(process.cpu_times()[:2]) for process in processes})
            time.sleep(_TICK_S)
    if running.returncode:
        raise RuntimeError(f"tndp optimize failed:\n{log.read_text()}")
    yield Measurement("tndp optimize", time.perf_counter() - start, "s")
    yield Measurement("CPU time of all its processes", sum(cpu_s.values()), "s")
    yield Measurement("Their peak memory together", peak_bytes / 1e9, "GB")


_NAMES = ("cairns", "bart", "samtrans", "new-york", "mexico-city", *_FLAGS)
BENCHMARKS = {f"optimize-{name}": partial(feed_search, name) for name in _NAMES}
