"""Every pair's quickest journey, kept up to date as routes change. Each ride counts with one transfer's penalty.

A move changes few journeys, and they can be found without trying all. Take some stops such that each changed ride
has an end among them. A journey that changes passes one of them, before the move or after it, and so the part on
one side of that stop changes too. It is therefore enough to search again from those stops, and then from each stop
whose journey to one of them has changed. Routes run both ways, so all tables are symmetric.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tndp_abm.core.arrays import Ints
from tndp_abm.core.jit import helper, inlined
from tndp_abm.routes.benchmark.moves import NONE, Draft, Routes
from tndp_abm.routes.benchmark.problem import Graph
from tndp_abm.routes.lanes import LANES, apart, least, load, lowest_bit, plus, store, unequal

Ticks = NDArray[np.unsignedinteger[Any]]  # rows are padded with `never` to whole vectors


class Journeys(NamedTuple):
    at: Ticks  #: [route, stop] from the route's start
    at_by_stop: Ticks  #: the same, as [stop, route]
    ride: Ticks  #: [stop, stop] the quickest on one route
    journey: Ticks  #: [stop, stop] the quickest on any number
    # The rest is room to work in.
    new_journey: Ticks
    old_rides: Ints  #: [i] two stops, and their ride before the move
    moved: Ints  #: stops whose rides may have changed
    queue: Ints  #: stops to search from
    turn: Ints  #: each stop's place in the queue, or NONE
    found: Ints
    row: Ticks
    nowhere: Ticks  #: a row of `never`

    @classmethod
    def empty(cls, graph: Graph, count: int) -> "Journeys":
        nodes = len(graph.degree)

        def table(rows: int, columns: int) -> Ticks:
            return np.full((rows, columns + -columns % LANES), graph.never, np.min_scalar_type(graph.never))

        return cls(
            at=table(count, nodes),
            at_by_stop=table(nodes, count),
            ride=table(nodes, nodes),
            journey=table(nodes, nodes),
            new_journey=table(nodes, nodes),
            old_rides=np.zeros((nodes * nodes, 3), np.int64),
            moved=np.zeros(4 * graph.max_stops, np.int64),
            queue=np.zeros(nodes, np.int64),
            turn=np.full(nodes, NONE),
            found=np.zeros(max(nodes, count), np.int64),
            row=table(1, nodes)[0],
            nowhere=table(1, max(nodes, count))[0],
        )


@helper
def fill(graph: Graph, routes: Routes, tables: Journeys) -> tuple[int, int]:
    """Work out empty tables. Returns the ticks of all trips, and the pairs of stops that are cut off."""
    for route in range(len(routes.sizes)):
        _lay(graph, tables, route, routes, route)
    for stop in range(len(graph.degree)):
        _find_rides(graph, tables, stop, tables.ride[stop])
    ticks = cut_off = 0
    for stop in range(len(graph.degree)):
        _find_journeys(tables, stop, tables.journey[stop])
        for other in range(stop + 1):
            ticks += graph.trips[stop, other] * (np.int64(tables.journey[stop, other]) - graph.transfer)
            cut_off += tables.journey[stop, other] == graph.never
    return ticks, cut_off


@inlined
def change_rides(graph: Graph, routes: Routes, draft: Draft, tables: Journeys) -> tuple[int, int]:
    """Put the draft's routes in. Returns the number of `old_rides`, and of stops now in the queue."""
    moved = 0
    for row in range(2):
        if draft.replaces[row] != NONE:
            moved = _replace(graph, routes, draft, row, tables, moved)
    changed = queued = 0
    for stop in tables.moved[:moved]:
        _find_rides(graph, tables, stop, tables.row)
        for other in tables.found[: _differences(tables.row, tables.ride[stop], tables.found)]:
            old, new, journey = tables.ride[stop, other], tables.row[other], tables.journey[stop, other]
            tables.old_rides[changed, 0] = stop
            tables.old_rides[changed, 1] = other
            tables.old_rides[changed, 2] = old
            changed += 1
            tables.ride[stop, other] = tables.ride[other, stop] = new
            if old == journey or new < journey:  # otherwise nobody took this ride, and nobody will
                queued = _enqueue(tables, stop, queued)
    return changed, queued


@inlined
def search_again(graph: Graph, tables: Journeys, turn: int, queued: int, spreads: bool) -> tuple[int, int, int]:
    """From one stop of the queue. Returns the changes in the two sums of `fill`, and the queue's new length."""
    stop = tables.queue[turn]
    old, new = tables.journey[stop], tables.new_journey[stop]
    _find_journeys(tables, stop, new)
    ticks = cut_off = 0
    for other in tables.found[: _differences(new, old, tables.found)]:
        if not 0 <= tables.turn[other] < turn:  # or else the pair has been counted from its other end
            ticks += graph.trips[stop, other] * (np.int64(new[other]) - np.int64(old[other]))
            cut_off += int(new[other] == graph.never) - int(old[other] == graph.never)
            if spreads:
                queued = _enqueue(tables, other, queued)
    return ticks, cut_off, queued


@inlined
def keep(tables: Journeys, queued: int) -> None:
    for stop in tables.queue[:queued]:
        new = tables.new_journey[stop]
        for other in tables.found[: _differences(new, tables.journey[stop], tables.found)]:
            tables.journey[stop, other] = tables.journey[other, stop] = new[other]
        tables.turn[stop] = NONE


@inlined
def undo(graph: Graph, routes: Routes, draft: Draft, tables: Journeys, changed: int, queued: int) -> None:
    for row in range(2):
        route = draft.replaces[row]
        if route != NONE:
            _lift(graph, tables, route, draft.new, row)
            _lay(graph, tables, route, routes, route)
    for i in range(changed):
        stop, other = tables.old_rides[i, 0], tables.old_rides[i, 1]
        tables.ride[stop, other] = tables.ride[other, stop] = tables.old_rides[i, 2]
    for stop in tables.queue[:queued]:
        tables.turn[stop] = NONE


@inlined
def _replace(graph: Graph, routes: Routes, draft: Draft, row: int, tables: Journeys, moved: int) -> int:
    """Add to `moved` the stops that join the route or leave it, and those that shift against its middle."""
    route = draft.replaces[row]
    old, new = tables.row, tables.at[route]
    for start in range(0, len(old), LANES):
        store(old, start, load(new, start))
    _lift(graph, tables, route, routes, route)
    _lay(graph, tables, route, draft.new, row)
    stops = draft.new.stops[row, : draft.new.sizes[row]]
    middle = stops[len(stops) // 2]
    shift = np.int64(new[middle]) - np.int64(old[middle])
    for stop in routes.stops[route, : routes.sizes[route]]:
        tables.moved[moved] = stop
        moved += new[stop] == graph.never
    for stop in stops:
        tables.moved[moved] = stop
        moved += old[stop] == graph.never or np.int64(new[stop]) - np.int64(old[stop]) != shift
    return moved


@inlined
def _lay(graph: Graph, tables: Journeys, route: int, routes: Routes, row: int) -> None:
    ticks = 0
    for i in range(routes.sizes[row]):
        stop = routes.stops[row, i]
        ticks += graph.ticks[routes.stops[row, i - 1], stop] if i else 0
        tables.at[route, stop] = tables.at_by_stop[stop, route] = ticks


@inlined
def _lift(graph: Graph, tables: Journeys, route: int, routes: Routes, row: int) -> None:
    for stop in routes.stops[row, : routes.sizes[row]]:
        tables.at[route, stop] = tables.at_by_stop[stop, route] = graph.never


@inlined
def _find_rides(graph: Graph, tables: Journeys, stop: int, rides: Ticks) -> None:
    calling = _differences(tables.at_by_stop[stop], tables.nowhere, tables.found)
    for start in range(0, len(rides), LANES):
        best = load(tables.nowhere, start)
        for i in range(calling):
            route = np.uint64(tables.found[i])  # unsigned, so that numba does not look for a negative index
            best = least(best, apart(load(tables.at[route], start), tables.at_by_stop[stop][route]))
        store(rides, start, plus(best, graph.transfer))


@inlined
def _find_journeys(tables: Journeys, stop: int, journeys: Ticks) -> None:
    """Bellman-Ford: each round adds one more ride, from the stops that the round before reached sooner."""
    before = tables.row
    for start in range(0, len(journeys), LANES):
        store(journeys, start, load(tables.ride[stop], start))
    sooner = _differences(journeys, tables.nowhere, tables.found)
    while sooner:
        for start in range(0, len(journeys), LANES):
            best = load(journeys, start)
            store(before, start, best)
            for i in range(sooner):
                via = np.uint64(tables.found[i])
                best = least(best, plus(load(tables.ride[via], start), journeys[via]))
            store(journeys, start, best)
        sooner = _differences(journeys, before, tables.found)


@inlined
def _differences(a: Ticks, b: Ticks, found: Ints) -> int:
    """List the places where two rows differ, and return how many they are."""
    count = 0
    for start in range(0, len(a), LANES):
        bits = unequal(load(a, start), load(b, start))
        while bits:
            found[np.uint64(count)] = start + lowest_bit(bits)
            count += 1
            bits &= bits - 1
    return count


@inlined
def _enqueue(tables: Journeys, stop: int, queued: int) -> int:
    if tables.turn[stop] != NONE:
        return queued
    tables.queue[queued] = stop
    tables.turn[stop] = queued
    return queued + 1
