"""One equilibrium on real feeds, beside AequilibraE's static assignment of the same lines and demand."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from tndp_abm.assignment import LearningRun, Study
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.validation.benchmarks import Bench, Measurement, Unavailable
from tndp_abm.validation.feeds import imported

#: AequilibraE is no dependency of this package. This names a Python that has it, if the one that runs here has not.
PEER_VARIABLE = "TNDP_AEQUILIBRAE_PYTHON"
_OVERLOAD = 20_000


def equilibrium(bench: Bench) -> Iterator[Measurement]:
    for name in ["city"] if bench.quick else ["cairns", "samtrans", "bart"]:
        scenario = load_scenario(name, {"city.stops": 25}) if bench.quick else imported(name)
        started = time.process_time()
        study = Study(scenario, learner="equilibrium", engine="compiled")
        yield Measurement(f"{name}: the network and its starting paths", time.process_time() - started, "CPU s")
        study.start(days=3).finish()  # loads or compiles the kernels

        started = time.process_time()
        run = study.start(gaps=False)
        run.finish()
        own_s = time.process_time() - started
        yield Measurement(f"{name}: {_describe(run)}", own_s, "CPU s")
        if not bench.quick:
            yield from _beside_peer(name, scenario, own_s, bench.scratch / name)


def overloaded(bench: Bench) -> Iterator[Measurement]:
    """Cairns with far more passengers than places, for a minute at most."""
    if bench.quick:
        raise Unavailable("it has no quick size.")
    scenario = imported("cairns")
    scenario = scenario.with_settings({"demand.scale": _OVERLOAD / float(scenario.demand["passengers"].sum())})
    study = Study(scenario, learner="equilibrium", engine="compiled")
    study.start(days=2).finish()
    started = time.perf_counter()
    run = study.start(gaps=False)
    while not run.finished and time.perf_counter() - started < 60:
        run.step()
    yield Measurement(f"cairns: {_describe(run)}", time.perf_counter() - started, "s")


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
