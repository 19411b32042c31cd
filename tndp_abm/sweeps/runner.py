"""One run after another, in whichever process does the work."""

import json
import time
import traceback
from typing import Any, NamedTuple

from tndp_abm.assignment import Study
from tndp_abm.core.errors import InputError
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.execution.interrupts import plain_interrupts
from tndp_abm.jobs import optimize
from tndp_abm.results.result import Result
from tndp_abm.results.run_result import result_of
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.bands import BAND_COLUMNS, BAND_MARK
from tndp_abm.sweeps.no_effect import is_withdrawn
from tndp_abm.sweeps.own_parts import measured, parts_at
from tndp_abm.sweeps.plan import Job, Run
from tndp_abm.sweeps.variables import (
    Point,
    frequencies_of,
    plain,
    scenario_at,
    with_frequencies_of,
    without_frequencies,
)


class Outcome(NamedTuple):
    """How a run ended: a line of the journal."""

    point: int
    replication: int
    summary: dict[str, Any] | None = None  #: None if it failed
    error: str = ""
    traceback: str = ""
    seconds: float = 0.0


#: The outcome of each (point, replication).
Outcomes = dict[tuple[int, int], Outcome]


class Abandoned(BaseException):
    """Raised from a progress callback to leave a run without recording it as failed."""


class Runner:
    """Keeps the latest network, since a plan puts the runs that share one side by side."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._latest: dict[str, Study] = {}  # only one is kept

    def __call__(self, run: Run, on_progress: OnProgress = ignore_progress) -> Outcome:
        started = time.perf_counter()
        try:
            with plain_interrupts():
                result = self._result(run, on_progress)
                own_figures = measured(self.job.measures, result)
            summary = json.loads(json.dumps(plain(result.summary | own_figures)))  # as a journal returns it
        except InputError as error:
            return Outcome(run.point, run.replication, error=str(error))
        except Exception as error:
            message = f"{type(error).__name__}: {error}"
            return Outcome(run.point, run.replication, error=message, traceback=traceback.format_exc())
        return Outcome(run.point, run.replication, summary, seconds=round(time.perf_counter() - started, 3))

    def _result(self, run: Run, on_progress: OnProgress) -> Result:
        case = self.job.cases[run.case]
        if self.job.name == "optimize":
            return optimize(
                scenario_at(run.values, case.scenario),
                method=run.values["method"],
                seed=run.seed,
                workers=1,  # the sweep has the cores
                on_progress=on_progress,
                **parts_at(run.values, case.parts).arguments,
            )
        shared = without_frequencies(run.values) if _can_share_a_study(case.scenario, run.values) else run.values
        study = self._study(run.case, shared, on_progress)
        own = {name: value for name, value in run.values.items() if name not in shared}
        scenario = with_frequencies_of(own, study.scenario)
        # Only the last day's gaps are reported, so the other days go without.
        learning = study.start(scenario.frequencies if own else None, seed=run.seed, gaps=False)
        learning.finish(on_progress)
        result = result_of(study, learning, run.seed)
        result.scenario = scenario
        return result

    def _study(self, case: int, values: Point, on_progress: OnProgress) -> Study:
        key = repr([case, values])
        if key not in self._latest:
            self._latest.clear()  # frees the old network before the new one is built
            scenario, parts = self.job.cases[case]
            arguments = parts_at(values, parts).arguments
            self._latest[key] = Study(scenario_at(values, scenario), on_progress=on_progress, **arguments)
        return self._latest[key]


def _can_share_a_study(scenario: Scenario, values: Point) -> bool:
    """With points at other frequencies. Paths use only lines that run, and a network holds its listed lines' bands."""
    frequencies = frequencies_of(values)
    withdraws = is_withdrawn(scenario.lines).any() or any(float(each) == 0 for each in frequencies.values())
    in_bands = any(BAND_MARK in name for name in frequencies) or scenario.lines[[*BAND_COLUMNS]].ne("").any(axis=None)
    return not (withdraws or in_bands)
