"""Route design on a made-up network the size of Mumford's largest: sets scored a second, and score against time."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.spatial import Delaunay, distance_matrix

from tndp_abm.core.progress import ignore_progress
from tndp_abm.execution.workers import InProcess
from tndp_abm.routes.benchmark.problem import RouteProblem
from tndp_abm.routes.benchmark.search import FrontSearch, run_task
from tndp_abm.validation.benchmarks import Bench, Measurement


def routes(bench: Bench) -> Iterator[Measurement]:
    problem = _made_up(20, 6, 2, 8) if bench.quick else _made_up(127, 60, 12, 25)
    FrontSearch(problem, 1, seed=1)  # compiles, if need be
    for effort in (0.003, 0.01, 0.03, 0.1):
        search = FrontSearch(problem, effort, seed=1)
        start = time.process_time()
        search.run(InProcess(partial(run_task, problem.graph)), ignore_progress)
        seconds = time.process_time() - start
        yield Measurement(f"An effort of {effort}, on {len(problem.ids)} nodes", seconds, "CPU s")
        over = search.front[0].mean_minutes / problem.least_mean_minutes - 1
        yield Measurement("Its quickest set, over a direct ride for everyone", 100 * over, "%")
    yield Measurement("Sets scored on one core", search.steps_done / seconds, "a second")


def _made_up(nodes: int, count: int, min_stops: int, max_stops: int) -> RouteProblem:
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 3.5 * nodes**0.5, (nodes, 2))
    corners = Delaunay(points).simplices
    linked = np.zeros((nodes, nodes), dtype=bool)
    linked[corners, np.roll(corners, 1, axis=1)] = True
    minutes = np.where(linked | linked.T, np.ceil(distance_matrix(points, points)).clip(max=9), np.inf)
    demand = rng.uniform(0, 800, (nodes, nodes)) * (1 - np.eye(nodes))
    return RouteProblem(range(nodes), minutes, demand, 5, count, min_stops, max_stops)


BENCHMARKS = {"routes": routes}
