"""Designing routes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.assignment.study import DEFAULT_SEED, whole_number
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike
from tndp_abm.core.progress import OnProgress, Progress, ignore_progress
from tndp_abm.design import StopSearch
from tndp_abm.execution.cores import usable_cores
from tndp_abm.execution.interrupts import plain_interrupts
from tndp_abm.execution.launch import check_one_place, workers_for
from tndp_abm.io.benchmark_instances import TRANSFER_MINUTES, Instance
from tndp_abm.jobs.assign import assign
from tndp_abm.jobs.optimize import SearchInterrupted
from tndp_abm.results.result import Result
from tndp_abm.routes.benchmark.chain import run_stretch
from tndp_abm.routes.benchmark.own_search import Move, OwnSearch, Score
from tndp_abm.routes.benchmark.problem import RouteProblem, ScoredSet, check_size
from tndp_abm.routes.benchmark.search import FrontSearch, front_of

_MOST_EFFORT = 1000
_OWN_STEPS = 20_000
_STOPPED = "The search was stopped early, so these are only the best routes so far."


def design_routes(
    source: PathLike,
    *,
    count: int | None = None,
    min_stops: int | None = None,
    max_stops: int | None = None,
    effort: float = 1,
    seed: int = DEFAULT_SEED,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    move: Move | None = None,
    score: Score | None = None,
    on_progress: OnProgress = ignore_progress,
) -> Result:
    """Search for the routes with the least time on board and in transfers. docs/guides/routes.md has the rules.

    Args:
        source: the folder of a benchmark instance.
        count, min_stops, max_stops: how many routes, and how many stops each may have.
        effort: multiplies the number of steps.
        seed: the same seed, effort and inputs give the same routes, whatever the workers.
        settings: changes to the result's scenario.
        workers, scheduler: as for `optimize`. The default is a process for each core.
        move: your own, from routes and a numpy generator to other routes, or None.
        score: your own, from a set with `routes`, `mean_minutes` and `route_minutes` to a number. Less is better.
        on_progress: may raise `StopSearch` to get the best routes so far.

    Returns:
        A run of the new routes. `summary["route_design"]` has them, and the table "front" the trade-off.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("tiny_nodes.txt").write_text("id,lat,lon\\n1,0,0\\n2,0,1\\n3,1,1")
        >>> _ = Path("tiny_links.txt").write_text("from,to,travel_time\\n1,2,8\\n2,3,5\\n1,3,9")
        >>> _ = Path("tiny_demand.txt").write_text("from,to,demand\\n1,3,400")
        >>> result = tndp.design_routes(".", count=1, min_stops=2, max_stops=3, workers=1)
        >>> result.table("front")[["mean_minutes", "route_minutes"]].values.tolist()
        [[9.0, 14.0], [13.0, 13.0]]
    """
    if not isinstance(effort, int | float) or not 0 < effort <= _MOST_EFFORT:
        raise InputError(f"An effort of {effort!r} will not do. Give a number above 0, and at most {_MOST_EFFORT:,}.")
    seed = whole_number("seed", seed, 0)
    check_one_place(workers not in (None, 1), scheduler)
    workers = usable_cores() if workers is None else min(whole_number("workers", workers, 1), max(2, usable_cores()))
    instance = Instance(source)
    problem = problem_of(instance, count, min_stops, max_stops)

    def scenario_of(scored: ScoredSet) -> Any:
        routes = [list(route) for route in problem.named(scored.routes)]
        return instance.scenario(routes, problem.limits).with_settings(settings or {})

    search = FrontSearch(problem, effort, seed)
    scenario_of(search.front[0])  # so that a wrong setting is refused now
    own = OwnSearch(problem, move, score)
    own.score(search.front[0])
    found: list[ScoredSet] = []
    stop: BaseException | None = None
    try:
        with plain_interrupts():
            with workers_for(partial(run_stretch, problem.graph), count=workers, scheduler=scheduler) as pool:
                search.run(pool, on_progress)
            steps = math.ceil(effort * _OWN_STEPS) if move or score else 0
            sets = own.best_so_far(min(search.front, key=own.score), steps, np.random.default_rng(seed))
            for done, best in enumerate(sets if steps else [], start=1):
                found = [best]
                on_progress(Progress("own steps", done, steps))
    except (KeyboardInterrupt, StopSearch) as reason:
        stop = reason

    exact = [problem.scored(each.routes) for each in [*search.front, *found]]
    chosen = min(exact, key=lambda each: (own.score(each), each.route_minutes))
    run = assign(scenario_of(chosen), seed=seed, engine="compiled")
    design = chosen._asdict() | {"routes": [list(route) for route in problem.named(chosen.routes)], "effort": effort}
    summary = run.summary | {"route_design": design, "finished": stop is None}
    summary["warnings"] = [_STOPPED] * (stop is not None) + run.warnings
    tables = {name: partial(run.table, name) for name in run.table_names}
    result = Result(run.scenario, summary, {**tables, "front": _front_table(problem, front_of(exact))}, run.day)
    if isinstance(stop, KeyboardInterrupt):
        raise SearchInterrupted(result) from None
    return result


def problem_of(instance: Instance, count: int | None, min_stops: int | None, max_stops: int | None) -> RouteProblem:
    if count is None or min_stops is None or max_stops is None:
        raise InputError("A benchmark instance needs a count of routes, and their min and max stops. Give all three.")
    ids = sorted({int(node_id) for node_id in instance.nodes["id"]})
    node_of = {node_id: node for node, node_id in enumerate(ids)}
    check_size(len(ids), whole_number("count", count, 1))
    minutes = np.full((len(ids), len(ids)), np.inf)
    for (start, end), link_minutes in instance.minutes.items():
        minutes[node_of[start], node_of[end]] = link_minutes
    demand = np.zeros_like(minutes)
    for start, end, trips in instance.demand.itertuples(index=False):
        demand[node_of[start], node_of[end]] += trips
    np.fill_diagonal(minutes, np.inf)
    np.fill_diagonal(demand, 0)
    stops = whole_number("min_stops", min_stops, 2), whole_number("max_stops", max_stops, 2)
    return RouteProblem(ids, minutes, demand, TRANSFER_MINUTES, count, *stops)


def _front_table(problem: RouteProblem, front: list[ScoredSet]) -> pd.DataFrame:
    """As `score-routes` reads it."""
    texts = ["*".join("-".join(map(str, route)) for route in problem.named(each.routes)) for each in front]
    return pd.DataFrame(front).assign(routes=texts)[["mean_minutes", "route_minutes", "routes"]]
