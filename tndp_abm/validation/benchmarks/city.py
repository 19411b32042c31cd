"""The largest generated city, on the compiled engine."""

import time
from collections.abc import Iterator
from statistics import median

from tndp_abm.assignment import Study
from tndp_abm.scenario import load_scenario
from tndp_abm.validation.benchmarks import Bench, Measurement
from tndp_abm.validation.benchmarks._memory import peak_bytes
from tndp_abm.validation.benchmarks._process import in_fresh_process


def city(bench: Bench) -> Iterator[Measurement]:
    yield from in_fresh_process(_measure, 25 if bench.quick else 2000)


def _measure(stops: int) -> list[Measurement]:
    Study("one-line", engine="compiled").start(days=2).finish()  # compiles, if need be
    start = time.perf_counter()
    study = Study(load_scenario("city", {"city.stops": stops}), engine="compiled")
    what = f"Generating {stops:,} stops, and finding {len(study.paths):,} paths for {len(study.paths.origin):,} pairs"
    measurements = [Measurement(what, time.perf_counter() - start, "s")]
    run = study.start(days=6)
    seconds = []
    for _ in range(5):
        start = time.perf_counter()
        day = run.step()
        seconds.append(time.perf_counter() - start)
    what = f"A day of {len(day.record.plans):,} passengers with its learning and gaps, median of 5"
    measurements.append(Measurement(what, median(seconds), "s"))
    measurements.append(Measurement("Peak memory", peak_bytes() / 1e9, "GB"))
    return measurements


BENCHMARKS = {"city": city}
