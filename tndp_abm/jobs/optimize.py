"""The search for the best frequencies."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from tndp_abm.assignment import LearnerFactory, Parts
from tndp_abm.assignment.learners import days_setting
from tndp_abm.assignment.study import DEFAULT_SEED
from tndp_abm.core.files import PathLike
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.demand.cost import CostFunction, generalised_cost
from tndp_abm.design import Search, SearchSpace
from tndp_abm.design.methods import named_method
from tndp_abm.jobs.assign import prepare
from tndp_abm.jobs.searching import SearchInterrupted as SearchInterrupted
from tndp_abm.jobs.searching import open_evaluator, run_search
from tndp_abm.jobs.what_if import Headways, with_service
from tndp_abm.results.result import Result
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.scenario.limits import Most, with_limits
from tndp_abm.scenario.scenario import Frequencies

if TYPE_CHECKING:
    from tndp_abm.simulation.passenger import Passenger
    from tndp_abm.simulation.vehicle import Vehicle


def optimize(
    scenario: Scenario | Result | PathLike,
    *,
    frequencies: Frequencies | None = None,
    headways: Headways | None = None,
    service_hours: Most | None = None,
    budget: Most | None = None,
    fleet: Most | Mapping[str, Most] | None = None,
    settings: Mapping[str, Any] | None = None,
    method: str | Search | None = None,
    learner: str | LearnerFactory | None = None,
    days: int | None = None,
    seed: int = DEFAULT_SEED,
    engine: str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    checkpoint: PathLike | None = None,
    passenger_class: type[Passenger] | None = None,
    vehicle_class: type[Vehicle] | None = None,
    cost: CostFunction = generalised_cost,
    on_progress: OnProgress = ignore_progress,
) -> Result:
    """Search for the frequencies with the least total cost to passengers and operator, within the constraints.

    Args:
        scenario, settings, learner, seed, engine, passenger_class, vehicle_class, cost: as for `assign`.
        frequencies, headways: today's service, where the search starts.
        service_hours, budget: find the best service for passengers within so many vehicle hours, or so much operating
            cost. Each is a number, "today", or a share of today's such as "90%".
        fleet: most vehicles, likewise: for every mode, or by mode.
        method: "hooke-jeeves" (the paper's), "guided", "robust", or a search function of your own.
            Left out, it is `search.method`.
        days: in place of `search.days`, the days of learning for each design.
        workers: processes that try designs ahead. The answer is the same for any number. By default a long search
            takes one for each core, as far as memory allows, unless it has a learner, agents or a cost of your own.
        scheduler: a `dask.distributed.Client`, or a scheduler's address, in place of local processes.
        checkpoint: a file to which each run is saved as it ends. The same call carries on from it.
        on_progress: may raise `StopSearch` to get the best design so far.

    Returns:
        The chosen design's result, with today's figures and every design that was tried.

    Example:
        >>> best = tndp.optimize("one-line", frequencies=1, days=3, engine="compiled")
        >>> best.total_cost < best.summary["baseline"]["total_cost"]
        True
    """
    scenario = with_service(load_scenario(scenario, settings), frequencies, headways)
    scenario = with_limits(scenario, service_hours, budget, fleet)
    parts = Parts.of(
        scenario.settings,
        learner=learner,
        engine=engine,
        passenger_class=passenger_class,
        vehicle_class=vehicle_class,
        cost=cost,
    )
    scenario = prepare(scenario, None, days_setting(parts.learner, "optimize"), days)
    method = named_method(method, scenario.settings)
    space = SearchSpace.of(scenario)
    with open_evaluator(
        scenario,
        parts,
        method=method,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        checkpoint=checkpoint,
        on_progress=on_progress,
    ) as evaluator:
        return run_search(evaluator, space, method, seed, on_progress)
