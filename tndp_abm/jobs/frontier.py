"""The least passenger cost that each operating budget can buy."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tndp_abm.assignment import LearnerFactory, Study
from tndp_abm.assignment.study import DEFAULT_SEED, days_setting, whole_number
from tndp_abm.core.arrays import floats
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike
from tndp_abm.core.limits import MAX_AMOUNT
from tndp_abm.core.progress import OnProgress, Progress, ignore_progress
from tndp_abm.demand.cost import CostFunction, generalised_cost
from tndp_abm.design import Objective, Search, SearchSpace, StopSearch, choose_design
from tndp_abm.design.assessment import estimate, fresh_user_costs
from tndp_abm.design.checkpoint import Checkpoint
from tndp_abm.design.constraints import ROUNDING
from tndp_abm.design.methods import check_method
from tndp_abm.design.trial import Design
from tndp_abm.design.workers import Workers, workers_for
from tndp_abm.jobs.assign import prepare
from tndp_abm.jobs.checkpoint_file import open_checkpoint
from tndp_abm.jobs.optimize import SearchInterrupted, run_search
from tndp_abm.network.lines import line_values
from tndp_abm.results.result import Result
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.scenario import Frequencies

if TYPE_CHECKING:
    from tndp_abm.simulation.passenger import Passenger
    from tndp_abm.simulation.vehicle import Vehicle

_COLUMNS = ("budget", "operating_cost", "user_cost", "user_cost_error", "total_cost")
_UNFINISHED = "Unfinished: the frontier was stopped after {} of its {} budgets. The chosen design stands."


def frontier(
    scenario: Scenario | PathLike,
    *,
    budgets: Iterable[float] | None = None,
    method: str | Search = "hooke-jeeves",
    workers: int = 1,
    checkpoint: PathLike | None = None,
    frequencies: Frequencies | None = None,
    settings: Mapping[str, Any] | None = None,
    days: int | None = None,
    seed: int = DEFAULT_SEED,
    learner: str | LearnerFactory = "ce",
    engine: str = "agents",
    cost: CostFunction = generalised_cost,
    passenger_class: type[Passenger] | None = None,
    vehicle_class: type[Vehicle] | None = None,
    on_progress: OnProgress = ignore_progress,
) -> Result:
    """`optimize`, and then search for the least passenger cost within each of several operating budgets.

    The result is that of `optimize`, with a further table: `result.table("frontier")`. Each budget in turn takes
    the place of `constraints.budget`. By default they run from half the operating cost of today's or the best
    design, whichever is less, to half as much again as the other's. The other arguments are those of `optimize`.
    """
    check_method(method)
    workers, seed = whole_number("workers", workers, 1), whole_number("seed", seed, 0)
    scenario = prepare(scenario, settings, frequencies, days_setting(learner, "optimize"), days)
    space = SearchSpace.of(scenario)
    least, most = (float(line_values(scenario, "operating_cost") @ bound) for bound in (space.lower, space.upper))
    given = None if budgets is None else _checked(budgets, least)
    classes: dict[str, Any] = {"passenger_class": passenger_class, "vehicle_class": vehicle_class}
    study = Study(scenario, learner=learner, engine=engine, cost=cost, on_progress=on_progress, **classes)
    with open_checkpoint(checkpoint, study, method, seed) as saved, workers_for(study, workers) as pool:
        result = run_search(study, space, method, seed, pool, saved, on_progress)
        if not result.finished:
            return result
        wanted, rows = given or _spread(result, least, most), []
        try:
            for row in _trace(study, result, wanted, method, pool, saved, on_progress):
                rows.append(row)
        except (KeyboardInterrupt, StopSearch) as reason:
            result.summary["finished"] = False
            result.summary["warnings"].insert(0, _UNFINISHED.format(len(rows), len(wanted)))
            if isinstance(reason, KeyboardInterrupt):
                raise SearchInterrupted(_with_frontier(result, rows)) from None
    return _with_frontier(result, rows)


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
    known = result.operating_cost, result.summary["baseline"]["operating_cost"]
    ends = np.clip([0.5 * min(known), 1.5 * max(known)], least, most)
    budgets = np.linspace(ends[0], ends[1], result.scenario.settings.search.frontier_budgets)
    unit = 10.0 ** (math.floor(math.log10(ends[1] or 1)) - 2)
    return sorted({round(math.ceil(budget / unit) * unit, 9) for budget in budgets} | {result.operating_cost})


def _trace(
    study: Study,
    result: Result,
    budgets: Sequence[float],
    method: str | Search,
    workers: Workers | None,
    checkpoint: Checkpoint,
    on_progress: OnProgress,
) -> Iterator[list[float]]:
    """A row for each budget, the least first. A design that fits one budget fits the next, so cost never rises."""
    best, today = (floats(list(d["frequencies"].values())) for d in (result.summary, result.summary["baseline"]))
    held: tuple[float, float, Design] | None = None
    for done, budget in enumerate(budgets):

        def report(progress: Progress, done: int = done) -> None:
            on_progress(progress if progress.stage == "days" else Progress("budgets", done, len(budgets)))

        space = SearchSpace.of(study.scenario.with_settings({"constraints.budget": budget}))
        objective = Objective(
            study,
            space,
            seed=result.summary["seed"],
            days=study.days("optimize"),
            workers=workers,
            checkpoint=checkpoint,
            on_progress=report,
            operator_counts=False,
        )
        starts = [best, today, *([floats(held[2])] if held else [])]
        objective.space = replace(space, start=floats(min(map(space.repaired, starts), key=objective)))
        design = choose_design(method, objective)
        if method == "robust":
            fresh = estimate(fresh_user_costs(objective, [design], study.scenario.settings.search.fresh_seeds)[0])
            found = fresh["mean"], fresh["high"] - fresh["mean"], design
        else:
            found = objective(design), math.nan, design
        user_cost, error, design = held = found if held is None or found[0] < held[0] else held
        operating_cost = study.network.operating_cost(floats(design))
        yield [budget, operating_cost, user_cost, error, user_cost + operating_cost, *design]
        on_progress(Progress("budgets", done + 1, len(budgets)))


def _with_frontier(result: Result, rows: list[list[float]]) -> Result:
    tables = {name: result.table(name) for name in result.table_names}
    if rows:
        tables["frontier"] = pd.DataFrame(rows, columns=[*_COLUMNS, *(f"f_{line}" for line in result.frequencies)])
    return Result(result.scenario, result.summary, tables, result.day)
