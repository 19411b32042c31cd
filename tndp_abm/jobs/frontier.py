"""The least passenger cost that each operating budget can buy."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tndp_abm.assignment import LearnerFactory, Parts
from tndp_abm.assignment.learners import days_setting
from tndp_abm.assignment.study import DEFAULT_SEED
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike
from tndp_abm.core.limits import MAX_AMOUNT
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.demand.cost import CostFunction, generalised_cost
from tndp_abm.design import Search, SearchSpace, StopSearch
from tndp_abm.design.frontier import FrontierPoint, trace_frontier
from tndp_abm.design.limits import ROUNDING, budget_limit
from tndp_abm.design.methods import named_method
from tndp_abm.jobs.assign import prepare
from tndp_abm.jobs.searching import SearchInterrupted, open_evaluator, run_search
from tndp_abm.network import Network
from tndp_abm.results.facts import StoppedFrontier
from tndp_abm.results.result import Result, with_frontier
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.scenario.scenario import Frequencies

if TYPE_CHECKING:
    from tndp_abm.simulation.passenger import Passenger
    from tndp_abm.simulation.vehicle import Vehicle


def frontier(
    scenario: Scenario | PathLike,
    *,
    budgets: Iterable[float] | None = None,
    method: str | Search | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    checkpoint: PathLike | None = None,
    frequencies: Frequencies | None = None,
    settings: Mapping[str, Any] | None = None,
    days: int | None = None,
    seed: int = DEFAULT_SEED,
    learner: str | LearnerFactory | None = None,
    engine: str | None = None,
    cost: CostFunction = generalised_cost,
    passenger_class: type[Passenger] | None = None,
    vehicle_class: type[Vehicle] | None = None,
    on_progress: OnProgress = ignore_progress,
) -> Result:
    """`optimize`, and then search for the least passenger cost within each of several operating budgets.

    Args:
        budgets: each in turn takes the place of `constraints.budget`. By default they run from half the operating
            cost of today's or the best design, whichever is less, to half as much again as the other's.
        scenario, method, workers, scheduler, checkpoint, frequencies, settings, days, seed: as for `optimize`.
        learner, engine, cost, passenger_class, vehicle_class, on_progress: likewise.

    Returns:
        The result of `optimize`, with a further table: `result.table("frontier")`.

    Example:
        >>> result = tndp.frontier("one-line", budgets=[300, 600], days=2, engine="compiled")
        >>> result.table("frontier")["user_cost"].is_monotonic_decreasing
        True
    """
    scenario = load_scenario(scenario, settings)
    parts = Parts.of(
        scenario.settings,
        learner=learner,
        engine=engine,
        passenger_class=passenger_class,
        vehicle_class=vehicle_class,
        cost=cost,
    )
    scenario = prepare(scenario, frequencies, days_setting(parts.learner, "optimize"), days)
    method = named_method(method, scenario.settings)
    space = SearchSpace.of(scenario)
    spending = budget_limit(Network(scenario))
    least = spending.used(space.least)
    most = max(least, spending.used(space.runnable(space.upper)))
    given = None if budgets is None else _checked(budgets, least)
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
        result = run_search(evaluator, space, method, seed, on_progress)
        if not result.finished:
            return result
        wanted = given or _spread(result, least, most)
        starts = [tuple(result.frequencies.values()), tuple(scenario.frequencies.values())]
        points = []
        try:
            for point in trace_frontier(evaluator, wanted, starts, method=method, seed=seed, on_progress=on_progress):
                points.append(point)
        except (KeyboardInterrupt, StopSearch) as reason:
            stopped = StoppedFrontier(done=len(points), budgets=len(wanted))
            result = with_frontier(result, _table(points, space.line_ids), stopped)
            if isinstance(reason, KeyboardInterrupt):
                raise SearchInterrupted(result) from None
            return result
    return with_frontier(result, _table(points, space.line_ids))


def _checked(budgets: Iterable[float], least: float) -> list[float]:
    try:
        values = sorted({float(budget) for budget in ([] if isinstance(budgets, str) else budgets)})
    except (TypeError, ValueError):
        values = []
    if not values or not all(abs(value) <= MAX_AMOUNT for value in values):
        raise InputError(f"The frontier's budgets must be a list of numbers, such as [5000, 8000], not {budgets!r}.")
    if values[0] < least - ROUNDING:
        raise InputError(
            f"The frontier's budget of {values[0]:,.10g} is too low: the least service allowed costs {least:,.10g}. "
            "Raise it, or lower min_frequency in lines.csv."
        )
    return values


def _spread(result: Result, least: float, most: float) -> list[float]:
    """Evenly spaced budgets, rounded up to three digits, and what the chosen design spends."""
    known = [figures.operating_cost for figures in result.facts.before_and_after()]
    ends = np.clip([0.5 * min(known), 1.5 * max(known)], least, most)
    budgets = np.linspace(ends[0], ends[1], result.scenario.settings.search.frontier_budgets)
    unit = 10.0 ** (math.floor(math.log10(ends[1] or 1)) - 2)
    return sorted({round(math.ceil(budget / unit) * unit, 9) for budget in budgets} | {result.operating_cost})


def _table(points: Sequence[FrontierPoint], line_ids: Sequence[str]) -> pd.DataFrame | None:
    rows = [
        {
            "budget": point.budget,
            "operating_cost": point.operating_cost,
            "user_cost": point.user_cost,
            "user_cost_error": point.user_cost_error,
            "total_cost": point.user_cost + point.operating_cost,
            **{f"f_{line}": frequency for line, frequency in zip(line_ids, point.design, strict=True)},
        }
        for point in points
    ]
    return pd.DataFrame(rows) if rows else None
