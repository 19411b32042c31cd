"""One equilibrium on real feeds, beside AequilibraE's static assignment of the same lines and demand."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tndp_abm.assignment import LearningRun, Study
from tndp_abm.assignment.today import forget_bases
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.validation.benchmarks import Bench, Measurement, Unavailable
from tndp_abm.validation.feeds import imported

#: AequilibraE is no dependency of this package. This names a Python that has it, if the one that runs here has not.
PEER_VARIABLE = "TNDP_AEQUILIBRAE_PYTHON"


def equilibrium(bench: Bench) -> Iterator[Measurement]:
    for name in ["city"] if bench.quick else ["cairns", "samtrans", "bart"]:
        scenario = load_scenario(name, {"city.stops": 25}) if bench.quick else imported(name)
        run, own_s = _timed(scenario)
        yield Measurement(f"{name}: {_describe(run)}", own_s, "CPU s")
        if not bench.quick:
            yield from _beside_peer(name, scenario, own_s, bench.scratch / name)


def overloaded(bench: Bench) -> Iterator[Measurement]:
    """Cairns at three times its demand, beside its usual run."""
    if bench.quick:
        raise Unavailable("it has no quick size.")
    scenario = imported("cairns")
    _, usual_s = _timed(scenario)
    run, own_s = _timed(scenario.with_settings({"demand.scale": 3}))
    yield Measurement(f"cairns: {_describe(run)}", own_s, "CPU s")
    yield Measurement("Against the usual run", own_s / usual_s, "x")


def _timed(scenario: Scenario) -> tuple[LearningRun, float]:
    """From the tables to the last day, with the run that finds today's base costs."""
    parts: dict[str, Any] = {"learner": "equilibrium", "engine": "compiled"}
    Study(scenario, **parts).start(days=3).finish()  # loads or compiles the kernels
    forget_bases()
    started = time.process_time()
    run = Study(scenario, **parts).start(gaps=False)
    run.finish()
    return run, time.process_time() - started


def _describe(run: LearningRun) -> str:
    day = run.day
    return f"{len(day.record.plans):,} passengers to a gap of {day.equilibrium_gap:.2%} in {len(run.history)} days"


def _beside_peer(name: str, scenario: Scenario, own_s: float, folder: Path) -> Iterator[Measurement]:
    """Nothing, unless AequilibraE is at hand."""
    scenario.save(folder)
    python = os.environ.get(PEER_VARIABLE, sys.executable)
    script = Path(__file__).with_name("_static_peer.py")
    done = subprocess.run([python, "-I", script, folder], capture_output=True, text=True)
    if done.returncode == 0:
        peer_s = float(done.stdout)
        yield Measurement(f"{name}: AequilibraE, with no clock and no capacity", peer_s, "CPU s")
        yield Measurement(f"{name}: the equilibrium against that", own_s / peer_s, "x")
    elif PEER_VARIABLE in os.environ:
        raise Unavailable(f"{python} could not run AequilibraE: {done.stderr.strip().splitlines()[-1]}")


BENCHMARKS = {"equilibrium": equilibrium, "overloaded": overloaded}
