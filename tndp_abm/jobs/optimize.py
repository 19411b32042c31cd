"""The search for the best frequencies."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from tndp_abm.assignment import Day, LearnerFactory, Study
from tndp_abm.assignment.study import DEFAULT_SEED, days_setting, name_of, whole_number
from tndp_abm.core.files import PathLike
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.demand.cost import CostFunction, generalised_cost
from tndp_abm.design import Objective, Search, SearchSpace, StopSearch, choose_design
from tndp_abm.design.assessment import assess
from tndp_abm.design.checkpoint import Checkpoint
from tndp_abm.design.methods import check_method
from tndp_abm.design.trial import Outcome
from tndp_abm.design.workers import Workers, workers_for
from tndp_abm.jobs.assign import prepare
from tndp_abm.jobs.checkpoint_file import open_checkpoint
from tndp_abm.results.result import Result
from tndp_abm.results.search_result import Baseline, search_result
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.scenario import Frequencies
from tndp_abm.service.frequencies import check_size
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
    checkpoint: PathLike | None = None,
    passenger_class: type[Passenger] | None = None,
    vehicle_class: type[Vehicle] | None = None,
    cost: CostFunction = generalised_cost,
    on_progress: OnProgress = ignore_progress,
) -> Result:
    """Search for the frequencies with the least total cost to passengers and operator, within the constraints.

    The arguments are those of `assign`, except:
        frequencies: today's service, where the search starts.
        method: "hooke-jeeves" (the paper's), "robust", or a search function of your own.
        days: in place of `search.days`, the days of learning for each design.
        workers: processes that try designs ahead. The answer is the same for any number.
        checkpoint: a file to which each run is saved as it ends. The same call carries on from it.
        on_progress: may raise `StopSearch` to get the best design so far.
    """
    check_method(method)
    workers, seed = whole_number("workers", workers, 1), whole_number("seed", seed, 0)
    scenario = prepare(scenario, settings, frequencies, days_setting(learner, "optimize"), days)
    space = SearchSpace.of(scenario)
    study = Study(
        scenario,
        learner=learner,
        engine=engine,
        passenger_class=passenger_class,
        vehicle_class=vehicle_class,
        cost=cost,
        on_progress=on_progress,
    )
    with open_checkpoint(checkpoint, study, method, seed) as saved, workers_for(study, workers) as pool:
        return run_search(study, space, method, seed, pool, saved, on_progress)


def run_search(
    study: Study,
    space: SearchSpace,
    method: str | Search,
    seed: int,
    workers: Workers | None,
    checkpoint: Checkpoint,
    on_progress: OnProgress,
) -> Result:
    """Run today's service, search, and run the chosen design again from cold."""
    check_size(study.network, space.upper)
    days = study.days("optimize")
    objective = Objective(
        study, space, seed=seed, days=days, workers=workers, checkpoint=checkpoint, on_progress=on_progress
    )
    entries: dict[str, Any] = {"method": name_of(method), "finished": False, "replay": None}
    today = objective.trial(study.scenario.lines["frequency"])
    run = today.run(study, on_progress)
    baseline = Baseline(run.day)
    try:
        objective.note(today.design, 0, checkpoint.add(today, Outcome.of(run)), run)
        del run  # a large day takes much memory
        chosen = objective.trial(choose_design(method, objective))
        if method == "robust":
            entries["fresh"] = assess(objective, chosen.design, today.design)
        run = chosen.run(study, on_progress, gaps=True)
        objective.note(chosen.design, 0, Outcome.of(run), run)
        entries |= {"replay": _replay(run.day) if study.engine_name == "compiled" else None, "finished": True}
    except (KeyboardInterrupt, StopSearch) as reason:
        run = objective.best_run or objective.trial(objective.best_design).run(study)
        if isinstance(reason, KeyboardInterrupt):
            raise SearchInterrupted(search_result(objective, run, baseline, entries)) from None
    return search_result(objective, run, baseline, entries)


def _replay(day: Day) -> str:
    """Run the compiled engine's final day again on the Mesa model: "agrees", "differs" or "skipped"."""
    record = day.record
    if len(record.plans) > MOST_REPLAYED_PASSENGERS:
        return "skipped"
    return "differs" if choose_engine("agents")(record.timetable, record.plans).differences(record) else "agrees"
