"""Small random changes to a set of routes. A move reads the set, and writes one or two new routes in a draft."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tndp_abm.core.arrays import Ints
from tndp_abm.core.jit import inlined
from tndp_abm.routes.benchmark.problem import Graph, Route

NONE = -1  # in place of a route or a stop
_TRIES = 20


class Routes(NamedTuple):
    stops: Ints  #: [route, i], for i below its size
    sizes: Ints

    @classmethod
    def of(cls, routes: Sequence[Route], width: int) -> "Routes":
        stops = np.array([[*route, *[NONE] * (width - len(route))] for route in routes], dtype=np.int64)
        return cls(stops, np.array([len(route) for route in routes], dtype=np.int64))


class Draft(NamedTuple):
    new: Routes  #: two, with room to be too long for a while
    replaces: Ints  #: the route that each would replace. The second may be NONE
    seen: Ints  #: by node, and all 0 between uses

    @classmethod
    def on(cls, graph: Graph) -> "Draft":
        return cls(Routes.of([(), ()], 2 * graph.max_stops + 4), np.full(2, NONE), np.zeros_like(graph.degree))


@inlined
def propose(graph: Graph, routes: Routes, draft: Draft, is_length_free: bool, rng: Generator) -> bool:
    """Draft a change that keeps to the limits on a route. False if none came of several tries."""
    kind = rng.random()
    for _ in range(_TRIES):
        route = _below(rng, len(routes.sizes))
        draft.replaces[0] = route
        draft.replaces[1] = NONE
        draft.new.sizes[0] = draft.new.sizes[1] = 0
        if kind < 0.2:
            drafted = _swap_tails(routes, route, draft, rng)
        elif kind < 0.4:
            drafted = _swap_middles(routes, route, draft, rng)
        elif kind < 0.6:
            drafted = _move_ends(graph, routes, route, draft.new, rng)
        elif kind < 0.65:
            drafted = _turn_round(graph, routes, route, draft.new, rng)
        elif kind < 0.97:
            drafted = _reroute(graph, routes, route, draft.new, rng)
        else:
            drafted = _copy_another(routes, draft.new, rng)
        for row in range(2):
            if drafted and draft.replaces[row] != NONE:
                as_before = routes.sizes[draft.replaces[row]]
                size = graph.max_stops if is_length_free else as_before if rng.random() < 0.5 else draft.new.sizes[row]
                drafted = _is_simple(draft, row) and _fit(graph, draft.new, row, size, rng)
        if drafted:
            return True
    return False


@inlined
def _swap_tails(routes: Routes, route: int, draft: Draft, rng: Generator) -> bool:
    """Two routes that share a stop each go on from it as the other did."""
    count = len(routes.sizes)
    i = _below(rng, routes.sizes[route])
    other = _below(rng, count)
    for _ in range(count):
        other = other + 1 if other + 1 < count else 0
        j = _place(routes, other, routes.stops[route, i])
        if other != route and j != NONE:
            first, end, step = (0, routes.sizes[other], 1) if rng.random() < 0.5 else (routes.sizes[other] - 1, -1, -1)
            _append(draft.new, 0, routes.stops[route], 0, i, 1)
            _append(draft.new, 0, routes.stops[other], j, end, step)
            _append(draft.new, 1, routes.stops[other], first, j, step)
            _append(draft.new, 1, routes.stops[route], i, routes.sizes[route], 1)
            draft.replaces[1] = other
            return True
    return False


@inlined
def _swap_middles(routes: Routes, route: int, draft: Draft, rng: Generator) -> bool:
    """Two routes that share two stops each take the other's way between them."""
    other = _below(rng, len(routes.sizes))
    i = _below(rng, routes.sizes[route])
    j = i + 2 + _below(rng, 6)
    if other == route or j >= routes.sizes[route]:
        return False
    ours, theirs = routes.stops[route], routes.stops[other]
    leaves, rejoins = _place(routes, other, ours[i]), _place(routes, other, ours[j])
    if NONE in (leaves, rejoins):
        return False
    first, end, step = (0, routes.sizes[other], 1) if leaves < rejoins else (routes.sizes[other] - 1, -1, -1)
    _append(draft.new, 0, ours, 0, i, 1)
    _append(draft.new, 0, theirs, leaves, rejoins, step)
    _append(draft.new, 0, ours, j, routes.sizes[route], 1)
    _append(draft.new, 1, theirs, first, leaves, step)
    _append(draft.new, 1, ours, i, j, 1)
    _append(draft.new, 1, theirs, rejoins, end, step)
    draft.replaces[1] = other
    return abs(leaves - rejoins) != j - i or theirs[leaves + step] != ours[i + 1]  # or else it is likely the same way


@inlined
def _move_ends(graph: Graph, routes: Routes, route: int, new: Routes, rng: Generator) -> bool:
    """Cut up to three stops from one end, and grow either end by up to two."""
    cut = min(int(4 * rng.random() ** 1.5), routes.sizes[route] - 1)
    first = cut if rng.random() < 0.5 else 0
    _append(new, 0, routes.stops[route], first, first + routes.sizes[route] - cut, 1)
    grown = _below(rng, 3)
    at_front = rng.random() < 0.5
    for _ in range(grown):
        if not _grow(graph, new, 0, at_front, rng):
            return False
    return cut + grown > 0


@inlined
def _reroute(graph: Graph, routes: Routes, route: int, new: Routes, rng: Generator) -> bool:
    """Put up to two new stops in the place of up to two old ones."""
    stops = routes.stops[route]
    leaves = _below(rng, routes.sizes[route] - 1)
    rejoins = leaves + 1 + _below(rng, 3)
    if rejoins >= routes.sizes[route]:
        return False
    one = _beside(graph, stops[leaves], rng) if rng.random() < 0.75 else stops[leaves]
    two = _beside(graph, stops[rejoins], rng) if rng.random() < 0.3 else stops[rejoins]
    if graph.ticks[one, two] < 0 or one in (stops[leaves + 1], stops[rejoins]):
        return False
    if two in (stops[leaves], stops[rejoins - 1]):
        return False
    _append(new, 0, stops, 0, leaves + 1, 1)
    for stop in (one, two):
        if stop != stops[leaves] and stop != stops[rejoins]:
            new.stops[0, new.sizes[0]] = stop
            new.sizes[0] += 1
    _append(new, 0, stops, rejoins, routes.sizes[route], 1)
    return True


@inlined
def _turn_round(graph: Graph, routes: Routes, route: int, new: Routes, rng: Generator) -> bool:
    """Serve a stretch in the opposite order."""
    stops, size = routes.stops[route], routes.sizes[route]
    i = _below(rng, size)
    j = _place(routes, route, _beside(graph, stops[i], rng))
    if j == NONE or abs(i - j) == 1:
        return False
    first, last = (i + 1, j) if i < j else (j, i - 1)
    joins_before = first == 0 or graph.ticks[stops[first - 1], stops[last]] >= 0
    joins_after = last == size - 1 or graph.ticks[stops[first], stops[last + 1]] >= 0
    _append(new, 0, stops, 0, first, 1)
    _append(new, 0, stops, last, first - 1, -1)
    _append(new, 0, stops, last + 1, size, 1)
    return bool(joins_before and joins_after)


@inlined
def _copy_another(routes: Routes, new: Routes, rng: Generator) -> bool:
    """A route that is of little use starts again elsewhere."""
    other = _below(rng, len(routes.sizes))
    size = routes.sizes[other] if rng.random() < 0.5 else 1 + _below(rng, routes.sizes[other])
    first = _below(rng, routes.sizes[other] - size + 1)
    _append(new, 0, routes.stops[other], first, first + size, 1)
    return True


@inlined
def _fit(graph: Graph, new: Routes, row: int, size: int, rng: Generator) -> bool:
    """Cut or grow the ends towards this size. Returns whether the route is then within its limits."""
    size = min(max(size, graph.min_stops), graph.max_stops)
    at_front = rng.random() < 0.5
    if new.sizes[row] > size:
        first = new.sizes[row] - size if at_front else 0
        new.sizes[row] = 0
        _append(new, row, new.stops[row], first, first + size, 1)
    for end in (at_front, not at_front):
        while new.sizes[row] < size and _grow(graph, new, row, end, rng):
            pass
    return bool(new.sizes[row] >= graph.min_stops)


@inlined
def _grow(graph: Graph, new: Routes, row: int, at_front: bool, rng: Generator) -> bool:
    stops, size = new.stops[row], new.sizes[row]
    for _ in range(4):
        stop = _beside(graph, stops[0 if at_front else size - 1], rng)
        if _place(new, row, stop) == NONE:
            if at_front:
                for i in range(size, 0, -1):
                    stops[i] = stops[i - 1]
            stops[0 if at_front else size] = stop
            new.sizes[row] += 1
            return True
    return False


@inlined
def _is_simple(draft: Draft, row: int) -> bool:
    """Whether it calls nowhere twice."""
    repeats = 0
    for i in range(draft.new.sizes[row]):
        repeats += draft.seen[draft.new.stops[row, i]]
        draft.seen[draft.new.stops[row, i]] = 1
    for i in range(draft.new.sizes[row]):
        draft.seen[draft.new.stops[row, i]] = 0
    return repeats == 0


@inlined
def _append(new: Routes, row: int, stops: Ints, first: int, end: int, step: int) -> None:
    size, count = new.sizes[row], (end - first) * step
    for i in range(count):
        new.stops[row, size + i] = stops[first + i * step]
    new.sizes[row] = size + count


@inlined
def _place(routes: Routes, route: int, stop: int) -> int:
    for i in range(routes.sizes[route]):
        if routes.stops[route, i] == stop:
            return i
    return NONE


@inlined
def _beside(graph: Graph, stop: int, rng: Generator) -> int:
    return int(graph.neighbours[stop, _below(rng, graph.degree[stop])])


@inlined
def _below(rng: Generator, end: int) -> int:
    return int(rng.random() * end)
