"""One day's loading on each engine, against a bare SimPy script."""

import gc
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median

import numpy as np
import simpy

from tndp_abm.assignment import Study
from tndp_abm.assignment.engines import choose_engine
from tndp_abm.day import DayRecord
from tndp_abm.scenario import load_scenario
from tndp_abm.validation.benchmarks import Bench, Measurement


def bare_simpy(record: DayRecord) -> Callable[[], None]:
    """The yardstick: a process for each passenger, with two timeouts for each leg, and nothing else."""
    plans = record.plans
    legs = np.bincount(record.legs.passenger, minlength=len(plans)).tolist()
    delays = (plans.departure_ms - record.timetable.start_ms).tolist()

    def run() -> None:
        env = simpy.Environment()

        def passenger(count: int, delay_ms: int) -> Iterator[simpy.Event]:
            for _ in range(count):
                yield env.timeout(delay_ms)
                yield env.timeout(600_000)

        for count, delay_ms in zip(legs, delays, strict=True):
            env.process(passenger(count, delay_ms))  # type: ignore[arg-type]
        env.run()

    return run


def _learned_day(times: int) -> DayRecord:
    """Day 10 on Sioux Falls with `times` x 8,000 passengers, and capacities to match."""
    settings = {"demand.scale": 5 * times}
    for mode, capacity in (("tram", 300), ("metro", 600)):
        settings |= {f"modes.{mode}.capacity": capacity * times, f"modes.{mode}.platform_capacity": 1200 * times}
    study = Study(load_scenario("sioux-falls", settings), engine="compiled")
    return study.start(days=10, gaps=False).finish().record


def _seconds(work: Callable[[], object]) -> float:
    """The time of some work, with that of collecting the garbage that it leaves."""
    start = time.perf_counter()
    work()
    gc.collect(0)
    return time.perf_counter() - start


def day(bench: Bench) -> Iterator[Measurement]:
    small = _learned_day(1)
    large = _learned_day(2 if bench.quick else 10)
    agents = choose_engine("agents")
    compiled = choose_engine("compiled")
    compiled_large = choose_engine("compiled")
    contenders: dict[str, tuple[Callable[[], object], int]] = {
        "bare": (bare_simpy(small), 3),
        "agents": (lambda: agents(small.timetable, small.plans), 3),
        "agents large": (lambda: agents(large.timetable, large.plans), 1),
        "compiled": (lambda: compiled(small.timetable, small.plans), 20),
        "compiled large": (lambda: compiled_large(large.timetable, large.plans), 5),
    }
    times: dict[str, list[float]] = {name: [] for name in contenders}
    agents(small.timetable, small.plans)  # loads Mesa
    gc.freeze()  # or the bare script would be charged for scanning libraries that it does not use
    try:
        for _ in range(1 if bench.quick else 5):  # in turns, so that a slow spell hits them all alike
            for name, (work, repeats) in contenders.items():
                times[name] += [_seconds(work) for _ in range(1 if bench.quick else repeats)]
    finally:
        gc.unfreeze()
    took = {name: median(values) for name, values in times.items()}
    growth = len(large.plans) / len(small.plans)
    yield Measurement("Bare SimPy script, 8,000 passengers", 1000 * took["bare"], "ms")
    yield Measurement("Mesa engine's day, 8,000 passengers", 1000 * took["agents"], "ms")
    yield Measurement("Compiled day's loading, 8,000 passengers", 1000 * took["compiled"], "ms")
    yield Measurement("Mesa engine against the bare script", took["agents"] / took["bare"], "x its time")
    yield Measurement("Compiled loading against the bare script", took["bare"] / took["compiled"], "x faster")
    for name in ("agents", "compiled"):
        what = f"Cost per passenger at {len(large.plans):,} against 8,000, {name}"
        yield Measurement(what, took[f"{name} large"] / took[name] / growth, "x")


def lifelike(bench: Bench) -> Iterator[Measurement]:
    """The same day of 8,000 passengers on each engine, with every lifelike effect on."""
    settings: dict[str, object] = {"demand.scale": 5, "costs.crowding_weight": 1.5, "learning.random_days": 2}
    for mode in ("tram", "metro"):
        effects = {"boarding_s": 0.5, "alighting_s": 0.2, "run_time_cv": 0.2, "holding": "headway"}
        settings |= {f"modes.{mode}.{name}": value for name, value in effects.items()}
    settings["disruptions"] = [{"days": 10, "start": "08:00", "end": "08:15", "line": "1"}]
    study = Study(load_scenario("sioux-falls", settings), engine="compiled")
    record = study.start(days=10, gaps=False).finish().record
    engines = {name: partial(choose_engine(name), record.timetable, record.plans) for name in ("agents", "compiled")}
    times: dict[str, list[float]] = {name: [] for name in engines}
    for _ in range(1 if bench.quick else 9):
        times["agents"].append(_seconds(engines["agents"]))
        times["compiled"] += [_seconds(engines["compiled"]) for _ in range(10)]
    took = {name: median(values) for name, values in times.items()}
    yield Measurement("Mesa engine's day, every effect on", 1000 * took["agents"], "ms")
    yield Measurement("Compiled day's loading, every effect on", 1000 * took["compiled"], "ms")
    yield Measurement("Compiled loading against the Mesa engine", took["agents"] / took["compiled"], "x faster")


def memory(bench: Bench) -> Iterator[Measurement]:
    """Memory held between days of one long run on the Mesa model."""
    marks = (2, 4) if bench.quick else (50, 500)
    run = Study("one-line").start(days=marks[-1])
    run.step()
    tracemalloc.start()
    try:
        while not run.finished:
            number = run.step().number
            if number in marks:
                held = tracemalloc.get_traced_memory()[0] / 1e6
                yield Measurement(f"Memory held after day {number} of one-line, Mesa engine", held, "MB")
    finally:
        tracemalloc.stop()


BENCHMARKS = {"day": day, "lifelike": lifelike, "memory": memory}
