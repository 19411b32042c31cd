"""A stretch of simulated annealing on a set of routes, compiled. `routes/annealing.py` is the same in plain Python."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tndp_abm.core.arrays import Floats, Ints
from tndp_abm.core.jit import inlined, kernel
from tndp_abm.routes.benchmark.journeys import Journeys, change_rides, fill, keep, search_again, undo
from tndp_abm.routes.benchmark.moves import NONE, Draft, Routes, propose
from tndp_abm.routes.benchmark.problem import ALL_TRIPS, Graph, Route, ScoredSet

_SHELVES = 1024
_SHELVES_TO_DOUBLE = 280  # so sets on one shelf are within a quarter of a percent in route minutes
_KNOCK_ON = 3.0  # a move seldom saves more in all than this many times what it saves at the stops that it touches


class Prices(NamedTuple):
    """A set's cost is the sum of the first three, each times its amount."""

    mean_minute: float
    route_minute: float
    cut_off: float  #: for each pair of stops with no journey
    free_minutes: float = 0.0  #: route minutes that cost nothing

    def of(self, scored: ScoredSet) -> float:
        paid_minutes = max(0, scored.route_minutes - self.free_minutes)
        return self.mean_minute * scored.mean_minutes + self.route_minute * paid_minutes


FORBIDDEN = 1e9  #: the price of a pair of stops with no journey
QUICKEST = Prices(1.0, 0.0, FORBIDDEN)


class Stretch(NamedTuple):
    routes: tuple[Route, ...]
    prices: Prices
    temperatures: tuple[float, float]  #: at its start and at its end
    steps: int
    seed: tuple[int, ...]


class _Shelves(NamedTuple):
    """The quickest connected set that was met at each length. The last shelf is for the shortest of all."""

    stops: Ints  #: [shelf, route, i]
    mean_minutes: Floats
    route_minutes: Floats


class Outcome(NamedTuple):
    """Sets are scored in whole ticks."""

    last: ScoredSet
    met: list[ScoredSet]  #: the best connected sets on the way


def run_stretch(graph: Graph, stretch: Stretch) -> Outcome:
    routes = Routes.of(stretch.routes, graph.max_stops)
    stops = np.empty((_SHELVES + 1, *routes.stops.shape), np.int64)
    shelves = _Shelves(stops, np.full(len(stops), np.inf), np.full(len(stops), np.inf))
    tables = Journeys.empty(graph, len(stretch.routes))
    rng = np.random.default_rng(stretch.seed)
    scores = _anneal(graph, routes, Draft.on(graph), tables, shelves, *stretch[1:4], rng)
    met: list[ScoredSet] = []
    used = np.flatnonzero(shelves.mean_minutes < np.inf)
    for shelf in used[np.lexsort((shelves.mean_minutes[used], shelves.route_minutes[used]))]:
        mean_minutes, route_minutes = float(shelves.mean_minutes[shelf]), float(shelves.route_minutes[shelf])
        if mean_minutes < (met[-1].mean_minutes if met else np.inf):
            met.append(ScoredSet(_unpadded(stops[shelf]), mean_minutes, route_minutes))
    return Outcome(ScoredSet(_unpadded(routes.stops), *scores), met)


def _unpadded(stops: Ints) -> tuple[Route, ...]:
    sizes = (stops != NONE).sum(axis=1).tolist()
    return tuple(tuple(route[:size]) for route, size in zip(stops.tolist(), sizes, strict=True))


@kernel
def _anneal(
    graph: Graph,
    routes: Routes,
    draft: Draft,
    tables: Journeys,
    shelves: _Shelves,
    prices: Prices,
    temperatures: tuple[float, float],
    steps: int,
    rng: Generator,
) -> tuple[float, float]:
    """Changes `routes`, and returns their mean minutes and route minutes."""
    trip_ticks, cut_off = fill(graph, routes, tables)
    route_ticks = 0
    for route in range(len(routes.sizes)):
        route_ticks += _length(graph, routes, route)
    temperature = temperatures[0]
    cooling = (temperatures[1] / temperatures[0]) ** (1 / max(steps, 1))
    is_new = True
    for step in range(steps + 1):
        mean_minutes = np.inf if cut_off else trip_ticks * graph.tick_minutes / ALL_TRIPS
        if is_new and not cut_off:
            _shelve(routes, shelves, mean_minutes, route_ticks * graph.tick_minutes)
        if step == steps:
            break
        temperature *= cooling
        # Metropolis's rule, with the draw made first, so that scoring can stop once a move is plainly too dear.
        allowed = temperature * rng.standard_exponential()
        spare = prices.free_minutes - route_ticks * graph.tick_minutes
        is_new, slower, longer, more_cut_off = _step(graph, routes, draft, tables, prices, allowed, spare, rng)
        trip_ticks += slower
        route_ticks += longer
        cut_off += more_cut_off
    return mean_minutes, route_ticks * graph.tick_minutes


@inlined
def _step(
    graph: Graph,
    routes: Routes,
    draft: Draft,
    tables: Journeys,
    prices: Prices,
    allowed: float,
    spare: float,
    rng: Generator,
) -> tuple[bool, int, int, int]:
    """Make a move if it adds no more than `allowed` to the cost. Returns whether it did, and what that changed."""
    if not propose(graph, routes, draft, prices.route_minute == 0, rng):
        return False, 0, 0, 0
    longer = 0
    for row in range(2):
        if draft.replaces[row] != NONE:
            longer += _length(graph, draft.new, row) - _length(graph, routes, draft.replaces[row])
    allowed -= prices.route_minute * (max(0, graph.tick_minutes * longer - spare) - max(0, -spare))
    if allowed < 0 and prices.mean_minute == 0:
        return False, 0, 0, 0

    changed, touched = change_rides(graph, routes, draft, tables)
    queued = touched
    turn = slower = cut_off = 0
    dearer = 0.0
    while turn < queued:
        ticks, pairs, queued = search_again(graph, tables, turn, queued, turn < touched)
        turn += 1
        slower += ticks
        cut_off += pairs
        dearer = prices.mean_minute * graph.tick_minutes * slower / ALL_TRIPS + prices.cut_off * cut_off
        if turn >= touched and min(dearer, _KNOCK_ON * dearer) > allowed:
            break
    if dearer > allowed:
        undo(graph, routes, draft, tables, changed, queued)
        return False, 0, 0, 0

    keep(tables, queued)
    for row in range(2):
        route, size = draft.replaces[row], draft.new.sizes[row]
        if route != NONE:
            routes.sizes[route] = size
            for i in range(graph.max_stops):
                routes.stops[route, i] = draft.new.stops[row, i] if i < size else NONE
    return True, slower, longer, cut_off


@inlined
def _length(graph: Graph, routes: Routes, route: int) -> int:
    ticks = 0
    for i in range(1, routes.sizes[route]):
        ticks += graph.ticks[routes.stops[route, i - 1], routes.stops[route, i]]
    return ticks


@inlined
def _shelve(routes: Routes, shelves: _Shelves, mean_minutes: float, route_minutes: float) -> None:
    shelf = int(_SHELVES_TO_DOUBLE * math.log2(1 + route_minutes)) % _SHELVES
    if mean_minutes < shelves.mean_minutes[shelf]:
        _put(routes, shelves, shelf, mean_minutes, route_minutes)
    if route_minutes < shelves.route_minutes[_SHELVES]:
        _put(routes, shelves, _SHELVES, mean_minutes, route_minutes)


@inlined
def _put(routes: Routes, shelves: _Shelves, shelf: int, mean_minutes: float, route_minutes: float) -> None:
    shelves.mean_minutes[shelf] = mean_minutes
    shelves.route_minutes[shelf] = route_minutes
    for route in range(routes.stops.shape[0]):
        for i in range(routes.stops.shape[1]):
            shelves.stops[shelf, route, i] = routes.stops[route, i]
