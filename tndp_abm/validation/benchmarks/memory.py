"""The memory that a run is foreseen to need, against the peak that it reaches."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil

from tndp_abm.assignment import Study
from tndp_abm.assignment.memory import PROCESS_BYTES, run_bytes
from tndp_abm.results.run_result import result_of
from tndp_abm.scenario import load_scenario
from tndp_abm.validation.benchmarks import Bench, Measurement
from tndp_abm.validation.benchmarks._process import in_fresh_process


def memory_estimate(bench: Bench) -> Iterator[Measurement]:
    """Each case at its usual size and at ten times its passengers, on vehicles ten times as large."""
    cases = [("sioux-falls", 5, "agents", "ce"), ("city", 1, "compiled", "ce"), ("city", 1, "compiled", "equilibrium")]
    if bench.bart:
        cases.append((str(bench.bart), 1, "compiled", "ce"))
    for name, scale, engine, learner in [("one-line", 1, "compiled", "ce")] if bench.quick else cases:
        Study("one-line", engine=engine, learner=learner).start(days=3).finish()  # compiling takes memory too
        for times in (1, 10):
            yield from in_fresh_process(_measure, name, scale, times, engine, learner, bench.scratch)


def _measure(name: str, scale: int, times: int, engine: str, learner: str, scratch: Path) -> list[Measurement]:
    scenario = load_scenario(name, {"demand.scale": scale * times})
    larger: dict[str, Any] = {
        f"modes.{mode}.capacity": times * (scenario.settings.mode(mode).capacity or 1)
        for mode in set(scenario.lines["mode"])
    }
    scenario = scenario.with_settings(larger).with_tables(
        lines=scenario.lines.assign(capacity=times * scenario.lines["capacity"])
    )
    study = Study(scenario, engine=engine, learner=learner)
    estimate = PROCESS_BYTES + run_bytes(study, seed=1)
    run = study.start(seed=1, days=5)
    run.finish()
    result = result_of(study, run, seed=1)
    result.save(scratch / "result")
    peak = peak_bytes()
    what = f"{scenario.name[:16]}, {result.facts.passengers.total:,} passengers, {engine}, {learner}"
    return [Measurement(f"{what}: {estimate / 1e6:,.0f} MB of {peak / 1e6:,.0f}", estimate / peak, "x the peak")]


def peak_bytes() -> int:
    """The most memory that this process has held."""
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    if sys.platform == "linux":  # there, getrusage also counts the process that started this one
        status = Path("/proc/self/status").read_text()
        return 1024 * int(status.partition("VmHWM:")[2].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


BENCHMARKS = {"memory-estimate": memory_estimate}
