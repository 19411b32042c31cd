"""How long a sweep will take, from short trials on this machine."""

import contextlib
import time
from collections.abc import Sequence
from statistics import fmean

from tndp_abm.core.progress import Progress
from tndp_abm.design.methods import find_method
from tndp_abm.sweeps.plan import Job, Run
from tndp_abm.sweeps.runner import Abandoned, Runner

_TRIALS = 4
_TRIAL_S = 1.5


def seconds_a_run(job: Job, runs: Sequence[Run]) -> float:
    """The mean over a few runs from all through the sweep. Nothing is saved."""
    runner = Runner(job)
    # Steps of the golden ratio fall into no rhythm with a grid's variables.
    places = sorted({int((0.5 + 0.618034 * i) % 1 * len(runs)) for i in range(_TRIALS)})
    runner.study(runs[places[0]]).start(days=2).finish()  # loads the compiled code, which a sweep does only once
    return fmean(_trial(runner, runs[place]) for place in places)


def _trial(runner: Runner, run: Run) -> float:
    """A run's time. One that is long is cut short, and scaled up by how far it had come."""
    scenario = runner.study(run).scenario
    designs = 1 if runner.job.name == "assign" else find_method(run.values["method"]).expected_runs(scenario)
    designs_done = 0
    share = 1.0
    started = time.perf_counter()

    def watch(progress: Progress) -> None:
        nonlocal share, designs, designs_done
        if progress.stage == "designs":
            designs_done = progress.done
            designs = max(designs, progress.total)
        if progress.stage in ("days", "designs") and time.perf_counter() - started > _TRIAL_S:
            of_this_design = progress.done / progress.total if progress.stage == "days" else 0
            share = min(1.0, (designs_done + of_this_design) / designs)
            raise Abandoned

    with contextlib.suppress(Abandoned):
        runner.result(run, watch)
    return (time.perf_counter() - started) / share
