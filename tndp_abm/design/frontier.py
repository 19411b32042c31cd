"""Passenger cost against the operating budget, by the epsilon-constraint method. For each budget B:

minimise the passengers' cost, subject to operating cost <= B and the other constraints
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from tndp_abm.core.arrays import floats
from tndp_abm.core.progress import OnProgress, Progress
from tndp_abm.design.assessment import fresh_user_cost
from tndp_abm.design.evaluator import Evaluator
from tndp_abm.design.methods import choose_design, find_method
from tndp_abm.design.objective import Objective
from tndp_abm.design.search import Design, Search, SearchSpace
from tndp_abm.service.cost import operating_cost


class FrontierPoint(NamedTuple):
    budget: float
    design: Design
    operating_cost: float
    user_cost: float
    user_cost_error: float  #: half its 95% interval, or NaN if it comes from one run


def trace_frontier(
    evaluator: Evaluator,
    budgets: Sequence[float],
    starts: Sequence[Design],
    *,
    method: str | Search,
    seed: int,
    on_progress: OnProgress,
) -> Iterator[FrontierPoint]:
    """A point for each budget, the least first. A design that fits one budget fits the next, so cost never rises.

    Each search begins from the best of `starts` and the last budget's design, repaired to fit.
    """
    last: FrontierPoint | None = None
    for done, budget in enumerate(budgets):
        space = SearchSpace.of(evaluator.study.scenario.with_settings({"constraints.budget": budget}))
        report = partial(_report_instead, on_progress, Progress("budgets", done, len(budgets)))
        objective = Objective(evaluator, space, seed=seed, on_progress=report, operator_counts=False)
        candidates = starts if last is None else [*starts, last.design]
        start = min(map(space.repaired, candidates), key=objective)
        objective.space = replace(space, start=floats(start))
        point = _search(objective, method, budget)
        if last is None or point.user_cost < last.user_cost:
            last = point
        yield last._replace(budget=budget)
        on_progress(Progress("budgets", done + 1, len(budgets)))


def _search(objective: Objective, method: str | Search, budget: float) -> FrontierPoint:
    design = choose_design(method, objective)
    spent = operating_cost(objective.evaluator.study.network, objective.plan(design))
    if not find_method(method).judged_on_fresh_seeds:
        return FrontierPoint(budget, design, spent, objective(design), user_cost_error=math.nan)
    fresh = fresh_user_cost(objective, design)
    return FrontierPoint(budget, design, spent, fresh.mean, user_cost_error=fresh.high - fresh.mean)


def _report_instead(on_progress: OnProgress, budgets: Progress, _: Progress) -> None:
    """The caller hears of budgets, and not of each one's designs."""
    on_progress(budgets)
