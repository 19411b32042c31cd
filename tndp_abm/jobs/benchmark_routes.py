"""Designing routes on a benchmark instance."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.assignment.seeds import whole_number
from tndp_abm.core.errors import InputError
from tndp_abm.core.progress import Progress
from tndp_abm.io.benchmark_instances import TRANSFER_MINUTES, Instance
from tndp_abm.jobs.route_search import RouteSearch
from tndp_abm.results.result import Result
from tndp_abm.routes.benchmark.own_search import OwnSearch
from tndp_abm.routes.benchmark.problem import RouteProblem, ScoredSet, check_size
from tndp_abm.routes.benchmark.search import FrontSearch, front_of, run_task
from tndp_abm.scenario import Scenario

_OWN_STEPS = 20_000


def benchmark_routes(
    job: RouteSearch, instance: Instance, problem: RouteProblem, own: OwnSearch, settings: Mapping[str, Any]
) -> Result:
    def named(scored: ScoredSet) -> list[list[int]]:
        return [list(route) for route in problem.named(scored.routes)]

    def scenario_of(scored: ScoredSet) -> Scenario:
        return instance.scenario(named(scored), problem.limits).with_settings(settings)

    search = FrontSearch(problem, job.effort, job.seed)
    scenario_of(search.front[0])  # so that a wrong setting or score is refused now
    own.score(search.front[0])
    found: list[ScoredSet] = []
    with job.until_stopped():
        with job.workers_for(partial(run_task, problem.graph)) as pool:
            search.run(pool, job.on_progress)
        if own.has_own_parts:
            steps = math.ceil(job.effort * _OWN_STEPS)
            start = min(search.front, key=own.score)
            for done, best in enumerate(own.best_so_far(start, steps, np.random.default_rng(job.seed)), start=1):
                found = [best]
                job.on_progress(Progress("own steps", done, steps))

    exact = [problem.scored(each.routes) for each in [*search.front, *found]]
    chosen = min(exact, key=lambda each: (own.score(each), each.route_minutes))
    design = chosen._asdict() | {"routes": named(chosen)}
    return job.result(scenario_of(chosen), design, {"front": _front_table(problem, front_of(exact))})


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
