"""The search for the best frequencies."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.files import PathLike
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.design import METHODS, Objective, Search, SearchSpace, StopSearch
from tndp_abm.design.workers import Workers
from tndp_abm.formats.result import Result
from tndp_abm.jobs.assign import prepare
from tndp_abm.jobs.summary import design_figures, result_of
from tndp_abm.learning import CostFunction, Day, LearnerFactory, LearningRun, Study, generalised_cost
from tndp_abm.learning.study import DEFAULT_SEED, days_setting, name_of, whole_number
from tndp_abm.network.timetable import check_size, frequency_array
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.scenario import Frequencies
from tndp_abm.simulation import choose_engine
from tndp_abm.simulation.engines import MOST_REPLAYED_PASSENGERS

if TYPE_CHECKING:
    from tndp_abm.simulation.passenger import Passenger
    from tndp_abm.simulation.vehicle import Vehicle


class SearchInterrupted(KeyboardInterrupt):
    """Ctrl-C during a search. `result` is the best design so far, marked as unfinished."""

    def __init__(self, result: Result) -> None:
        super().__init__("The search was interrupted. This exception's `result` is the best design so far.")
        self.result = result


def optimize(
    scenario: Scenario | PathLike,
    *,
    frequencies: Frequencies | None = None,
    settings: Mapping[str, Any] | None = None,
    method: str | Search = "hooke-jeeves",
    learner: str | LearnerFactory = "ce",
    days: int | None = None,
    seed: int = DEFAULT_SEED,
    engine: str = "agents",
    workers: int = 1,
    passenger_class: type[Passenger] | None = None,
    vehicle_class: type[Vehicle] | None = None,
    cost: CostFunction = generalised_cost,
    on_progress: OnProgress = ignore_progress,
) -> Result:
    """Search for the frequencies with the least total cost to passengers and operator.

    The arguments are those of `assign`, except:
        frequencies: today's service, where the search starts.
        method: a name, or a search function of your own.
        days: in place of `search.days`, the days of learning for each design.
        workers: processes that try designs ahead. The answer is the same for any number.
        on_progress: may raise `StopSearch` to get the best design so far.
    """
    if not callable(method) and method not in METHODS:
        raise InputError(f"There is no method '{method}'. {suggest(str(method), METHODS)}")
    workers = whole_number("workers", workers, 1)
    study = Study(
        prepare(scenario, settings, frequencies, days_setting(learner, "optimize"), days),
        learner=learner,
        engine=engine,
        passenger_class=passenger_class,
        vehicle_class=vehicle_class,
        cost=cost,
        on_progress=on_progress,
    )
    space = SearchSpace.of(study.scenario)
    check_size(study.network, space.upper)
    pool = Workers(study, workers) if workers > 1 else None
    days = study.days("optimize")
    objective = Objective(study, space, seed=seed, days=days, workers=pool, on_progress=on_progress)
    baseline: dict[str, Any] = {}
    try:
        try:
            baseline = design_figures(objective.run(study.scenario.lines["frequency"], gaps=False).day)
            search = method if callable(method) else METHODS[method]
            chosen = search(objective, replace(space, announce=objective.announce))
        finally:
            if pool:
                pool.close()
        run = objective.run(_checked_choice(objective, chosen), gaps=True)
        replay = _replay(run.day) if engine == "compiled" else None
    except (KeyboardInterrupt, StopSearch) as reason:
        if objective.best is None:
            raise
        run = objective.best_run or study.start(objective.best.frequencies, seed=seed, days=days)
        run.finish()
        result = _result(objective, run, method, baseline, finished=False)
        if isinstance(reason, KeyboardInterrupt):
            raise SearchInterrupted(result) from None
        return result
    return _result(objective, run, method, baseline, finished=True, replay=replay)


def _checked_choice(objective: Objective, chosen: Any) -> Any:
    if chosen is None:
        return objective.best.frequencies if objective.best else objective.space.start
    if not objective.space.allows(frequency_array(objective.study.network, chosen)):
        raise InputError(f"The search chose {np.asarray(chosen).tolist()}, which breaks a line's bounds.")
    return chosen


def _replay(day: Day) -> str:
    """Run the compiled engine's final day again on the Mesa model: "agrees", "differs" or "skipped"."""
    record = day.record
    if len(record.plans) > MOST_REPLAYED_PASSENGERS:
        return "skipped"
    return "differs" if choose_engine("agents")(record.timetable, record.plans).differences(record) else "agrees"


def _result(
    objective: Objective,
    run: LearningRun,
    method: str | Search,
    baseline: dict[str, Any],
    *,
    finished: bool,
    replay: str | None = None,
) -> Result:
    extra = {
        "job": "optimize",
        "method": name_of(method),
        "finished": finished,
        "evaluations": len(objective.evaluations),
        "baseline": baseline or design_figures(run.day),
        "replay": replay,
    }
    result = result_of(objective.study, run, objective.seed, extra=extra, tables={"evaluations": _table(objective)})
    if not finished:
        result.summary["warnings"].insert(0, "Unfinished: the search was stopped. This is its best design so far.")
    if replay == "differs":
        result.summary["warnings"].insert(
            0,
            "The Mesa model did not repeat the compiled engine's final day. That is a fault in tndp_abm: "
            "please report it, and use the agents engine meanwhile.",
        )
    return result


def _table(objective: Objective) -> pd.DataFrame:
    """The paper's Table 4, with the designs that were not kept too."""
    rows = [
        {
            "evaluation": number,
            "step": np.nan if tried.step is None else float(tried.step),
            **{f"f_{line}": f for line, f in zip(objective.space.line_ids, tried.frequencies, strict=True)},
            "user_cost": tried.user_cost,
            "operating_cost": tried.operating_cost,
            "total_cost": tried.total_cost,
            "denied_boardings": tried.denied_boardings,
            "kept": tried.kept,
        }
        for number, tried in enumerate(objective.evaluations.values(), start=1)
    ]
    return pd.DataFrame(rows)
