"""The least passenger cost that each operating budget can buy, by the epsilon-constraint method. For each budget B:

minimise the passengers' cost, subject to operating cost <= B and the other constraints
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.assignment import LearnerFactory, Parts
from tndp_abm.assignment.seeds import DEFAULT_SEED
from tndp_abm.core.arrays import floats
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike
from tndp_abm.core.limits import MAX_AMOUNT
from tndp_abm.core.progress import OnProgress, Progress, ignore_progress
from tndp_abm.demand.cost import CostFunction, generalised_cost
from tndp_abm.demand.direction import check_has_direction
from tndp_abm.design import Search, SearchSpace, StopSearch
from tndp_abm.design.assessment import fresh_user_cost
from tndp_abm.design.choices import ROUNDING
from tndp_abm.design.constraints import budget_limit
from tndp_abm.design.evaluator import Evaluator
from tndp_abm.design.methods import choose_design
from tndp_abm.design.objective import Objective
from tndp_abm.jobs.assign import with_days
from tndp_abm.jobs.optimize import SearchInterrupted, SearchJob
from tndp_abm.jobs.searching import Resources
from tndp_abm.jobs.what_if import with_service
from tndp_abm.network import Network
from tndp_abm.results.result import Result, with_frontier
from tndp_abm.results.words.warnings import about_a_stopped_frontier
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.scenario.scenario import Frequencies
from tndp_abm.service.cost import operating_cost
from tndp_abm.service.design import Design

if TYPE_CHECKING:
    from tndp_abm.simulation.passenger import Passenger
    from tndp_abm.simulation.vehicle import Vehicle


class FrontierPoint(NamedTuple):
    budget: float
    design: Design
    operating_cost: float
    user_cost: float  #: a mean over fresh seeds
    user_cost_error: float  #: half its 95% interval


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
    check_has_direction(scenario)
    parts = Parts.of(
        scenario.settings,
        learner=learner,
        engine=engine,
        passenger_class=passenger_class,
        vehicle_class=vehicle_class,
        cost=cost,
    )
    scenario = with_service(with_days(scenario, parts, "optimize", days), frequencies, None)
    job = SearchJob(scenario, parts, method, seed)
    space = job.space
    spending = budget_limit(Network(scenario))
    least = spending.used(space.design(space.least))
    most = max(least, spending.used(space.runnable(space.upper)))
    given = None if budgets is None else _checked(budgets, least)
    with job.evaluator(Resources(workers, scheduler, checkpoint), on_progress, frontier=given or "spread") as evaluator:
        result = job.run(evaluator)
        if not result.finished:
            return result
        wanted = given or _spread(result, least, most)
        starts = [job.chosen, space.design(space.start)]
        points = []
        try:
            for point in _trace(job, evaluator, wanted, starts):
                points.append(point)
        except (KeyboardInterrupt, StopSearch) as reason:
            stopped = about_a_stopped_frontier(len(points), len(wanted))
            result = with_frontier(result, _table(points, space.line_ids), stopped)
            if isinstance(reason, KeyboardInterrupt):
                raise SearchInterrupted(result) from None
            return result
    return with_frontier(result, _table(points, space.line_ids))


def _trace(
    job: SearchJob, evaluator: Evaluator, budgets: Sequence[float], starts: Sequence[Design]
) -> Iterator[FrontierPoint]:
    """A point for each budget, the least first. A design that fits one budget fits the next, so cost never rises.

    Each search begins from the best of `starts` and the last budget's design, repaired to fit.
    """
    last: FrontierPoint | None = None
    for done, budget in enumerate(budgets):
        space = SearchSpace.of(job.scenario.with_settings({"constraints.budget": budget}))
        report = partial(_report_instead, evaluator.on_progress, Progress("budgets", done, len(budgets)))
        objective = Objective(evaluator, space, seed=job.seed, on_progress=report, operator_counts=False)
        candidates = starts if last is None else [*starts, last.design]
        start = min(map(space.repaired, candidates), key=objective)
        objective.space = replace(space, start=floats(start))
        point = _search(objective, job.method, budget)
        if last is None or point.user_cost < last.user_cost:
            last = point
        yield last._replace(budget=budget)
        evaluator.on_progress(Progress("budgets", done + 1, len(budgets)))


def _search(objective: Objective, method: str | Search, budget: float) -> FrontierPoint:
    design = choose_design(method, objective)
    spent = operating_cost(objective.evaluator.study.network, objective.plan(design))
    fresh = fresh_user_cost(objective, design)
    return FrontierPoint(budget, design, spent, fresh.mean, user_cost_error=fresh.high - fresh.mean)


def _report_instead(on_progress: OnProgress, budgets: Progress, _: Progress) -> None:
    """The caller hears of budgets, and not of each one's designs."""
    on_progress(budgets)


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
            **{f"f_{line}": frequency for line, frequency in zip(line_ids, point.design.frequencies, strict=True)},
        }
        for point in points
    ]
    return pd.DataFrame(rows) if rows else None
