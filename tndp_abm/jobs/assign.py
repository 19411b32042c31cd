"""Day-to-day learning at given frequencies."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from tndp_abm.assignment import LearnerFactory, Parts, Study
from tndp_abm.assignment.learners import days_setting
from tndp_abm.assignment.seeds import DEFAULT_SEED, whole_number
from tndp_abm.core.files import PathLike
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.demand.cost import CostFunction, generalised_cost
from tndp_abm.jobs.what_if import Headways, with_service
from tndp_abm.results.result import Result
from tndp_abm.results.run_result import result_of
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.scenario.scenario import Frequencies

if TYPE_CHECKING:
    from tndp_abm.simulation.passenger import Passenger
    from tndp_abm.simulation.vehicle import Vehicle


def assign(
    scenario: Scenario | Result | PathLike,
    *,
    frequencies: Frequencies | None = None,
    headways: Headways | None = None,
    settings: Mapping[str, Any] | None = None,
    learner: str | LearnerFactory | None = None,
    days: int | None = None,
    seed: int = DEFAULT_SEED,
    engine: str | None = None,
    passenger_class: type[Passenger] | None = None,
    vehicle_class: type[Vehicle] | None = None,
    cost: CostFunction = generalised_cost,
    on_progress: OnProgress = ignore_progress,
) -> Result:
    """Let passengers learn when to leave and which path to take, and report the day that they end on.

    The equilibrium learner reports its best day instead, and `summary["converged"]` says if that met its tolerance.

    Args:
        scenario: a `Scenario`, a scenario folder or a built-in name; or a result or its folder, for its plan.
        frequencies: vehicles an hour: one number for every line, or some lines' own by id. 0 withdraws a line.
        headways: the same, as minutes between vehicles.
        settings: changes such as `{"demand.scale": 5}`.
        learner: "ce", "msa", "equilibrium", "memory", or a class of your own. Left out, it is `learning.learner`.
        days: in place of `learning.days`, or of the learner's own `equilibrium.days` or `learning.memory_days`.
        seed: the same seed and inputs give the same result.
        engine: "agents" (Mesa and SimPy) or "compiled" (the same result, sooner). Left out, it is
            `learning.engine`, but agent classes of your own always run on Mesa.
        passenger_class, vehicle_class: your own subclasses of `Passenger` and `Vehicle`.
        cost: your own cost function.
        on_progress: called with a `Progress` as the work goes on.

    Returns:
        The reported day's figures and tables.

    Example:
        >>> result = tndp.assign("one-line", frequencies=8, days=5, engine="compiled")
        >>> result.frequencies
        {'bus': 8.0}
        >>> len(result.days)
        5
    """
    whole_number("seed", seed, 0)
    scenario = with_service(load_scenario(scenario, settings), frequencies, headways)
    parts = Parts.of(
        scenario.settings,
        learner=learner,
        engine=engine,
        passenger_class=passenger_class,
        vehicle_class=vehicle_class,
        cost=cost,
    )
    scenario = with_days(scenario, parts, "assign", days)
    study = Study(scenario, on_progress=on_progress, **parts.arguments)
    run = study.start(seed=seed)
    run.finish(on_progress)
    return result_of(study, run, seed)


def with_days(scenario: Scenario, parts: Parts, job: str, days: int | None) -> Scenario:
    """The scenario with a job's days written into it, so that the result's copy repeats the run."""
    if days is None:
        return scenario
    return scenario.with_settings({days_setting(parts.learner, job): whole_number("days", days, 1)})
