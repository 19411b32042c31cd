"""The paper's time-dependent Dijkstra search (section 4.3), over the waits that probes met on one day.

From an origin and a start time, each station gets the cheapest way to be there:

    cost after a ride = cost before + walks + wait_weight x wait + ride + fare + penalties

Costs are whole milliseconds of travel time. Being early or late plays no part.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Ints, ints
from tndp_abm.core.heap import ENTRY, pop, push
from tndp_abm.core.jit import Records, inlined, kernel, record_type, variable
from tndp_abm.core.units import NEVER_MS
from tndp_abm.network.rides import RideLines, Rides, alight_node, is_usual, line_cost, ride_number
from tndp_abm.network.search_graph import NONE, UNREACHABLE, SearchGraph
from tndp_abm.paths.finder import PathFinder
from tndp_abm.paths.path_set import Path
from tndp_abm.paths.rules import boards_again
from tndp_abm.service.boarding import Departures, find_vehicle
from tndp_abm.service.vehicle_choice import from_home

#: The cheapest known way to be at a station: a `ride` or a walk from the station `parent`.
LABEL = record_type(
    cost=np.int64,
    time_ms=np.int64,
    parent=np.int64,
    ride=np.int64,
    walk_ms=np.int64,
    last_ride=np.int64,
    uncongested_cost=np.int64,
    settled=np.int64,
)


class Searches(NamedTuple):
    """One entry for each search."""

    origin: Ints
    start_ms: Ints
    pair_start: Ints  #: the zone pairs that each is for
    pair: Ints
    pair_destination: Ints  #: by the pair's number


class _Prices(NamedTuple):
    boarding: int  #: the walks to and from a platform
    wait_weight: float


class _Day(NamedTuple):
    graph: SearchGraph
    rides: Rides
    departures: Departures
    lines: RideLines  #: a ride from each line node
    prices: _Prices
    rank: int


class _Scratch(NamedTuple):
    labels: Records
    heap: Records


def cheapest_paths(
    finder: PathFinder, departures: Departures, searches: Searches, rank: int
) -> Iterator[tuple[int, Path]]:
    """Each search's cheapest path for each of its zone pairs, but none twice running for one pair."""
    network = finder.network
    graph = finder.graph
    costs = network.settings.costs
    prices = _Prices(
        boarding=round((graph.boarding_ms + graph.alighting_ms) * costs.walk_weight),
        wait_weight=float(costs.wait_weight),
    )
    nodes = network.rides.nodes
    number = np.arange(len(nodes))
    steps = len(graph.access.head) + len(graph.walks.head) + (nodes["beyond"] - number).sum()
    scratch = _Scratch(np.empty(len(graph.station_mode), dtype=LABEL), np.empty(steps, dtype=ENTRY))
    # On a classic network each line node's passengers take its next vehicle, wherever they get off.
    to_the_end = RideLines(ints(np.arange(len(nodes) + 1)), ints(number), ints(nodes["beyond"] - 1))
    day = _Day(graph, network.rides, departures, to_the_end, prices, rank)
    items = iter(_search_all(day, searches, scratch))
    for pair, cost_ms, steps in zip(items, items, items, strict=True):
        yield pair, finder.join_steps(cost_ms, [(next(items), next(items)) for _ in range(steps)])


@kernel
def _search_all(day: _Day, searches: Searches, scratch: _Scratch) -> list[int]:
    """List each path as its pair, its uncongested cost, its number of steps, and (ride, walk_ms) for each step."""
    graph = day.graph
    egress = graph.access
    labels = scratch.labels
    found = [variable(0) for _ in range(0)]
    latest = np.full(len(searches.pair_destination), NONE)  # where each pair's latest path starts in the list
    for search in range(len(searches.origin)):
        _label_stations(day, searches.origin[search], searches.start_ms[search], labels, scratch.heap)
        for pair in searches.pair[searches.pair_start[search] : searches.pair_start[search + 1]]:
            arc = _cheapest_egress(graph, labels, searches.pair_destination[pair])
            if arc == NONE:
                continue
            first = len(found)
            station = egress.head[arc]
            for item in (pair, labels[station].uncongested_cost + egress.cost[arc], 1, NONE, egress.ms[arc]):
                found.append(item)
            while station != NONE:
                found.append(labels[station].ride)
                found.append(labels[station].walk_ms)
                found[first + 2] += 1
                station = labels[station].parent

            is_repeat = latest[pair] != NONE
            for i in range(len(found) - first):
                is_repeat = is_repeat and found[latest[pair] + i] == found[first + i]
            if is_repeat:
                for _ in range(len(found) - first):
                    found.pop()
            else:
                latest[pair] = first
    return found


@inlined
def _label_stations(day: _Day, origin: int, start_ms: int, labels: Records, heap: Records) -> None:
    graph, rides, departures, lines, prices, rank = day
    nodes = rides.nodes
    walks = graph.walks
    access = graph.access
    for station in range(len(labels)):
        labels[station].cost = UNREACHABLE
        labels[station].settled = False

    def reach(station: int, cost: int, time_ms: int, parent: int, ride: int, walk_ms: int, free: int, size: int) -> int:
        """Keep this way to a station if it is the cheapest so far, and return the heap's size."""
        label = labels[station]
        if cost >= label.cost or time_ms > departures.horizon_ms:
            return size
        label.cost = cost
        label.time_ms = time_ms
        label.uncongested_cost = free
        label.parent = parent
        label.ride = ride
        label.walk_ms = walk_ms
        label.last_ride = labels[parent].last_ride if ride == NONE and parent != NONE else ride
        return push(heap, size, cost, station)

    size = variable(0)
    for arc in range(access.start[origin], access.start[origin + 1]):
        cost = access.cost[arc]
        size = reach(access.head[arc], cost, start_ms + access.ms[arc], NONE, NONE, access.ms[arc], cost, size)
    while size:
        cost, station, size = pop(heap, size)
        here = labels[station]
        if here.settled:
            continue
        here.settled = True
        free = here.uncongested_cost
        for arc in range(walks.start[station], walks.start[station + 1]):
            step = walks.cost[arc]
            there_ms = here.time_ms + walks.ms[arc]
            size = reach(walks.head[arc], cost + step, there_ms, station, NONE, walks.ms[arc], free + step, size)

        if here.last_ride == NONE:
            free -= graph.transfer_cost  # `boarding_cost` holds that penalty, and the first ride must not pay it
        else:
            cost += graph.transfer_cost
            if graph.station_mode[nodes[alight_node(here.last_ride)].station] != graph.station_mode[station]:
                cost += graph.mode_change_cost
                free += graph.mode_change_cost
        reach_ms = here.time_ms + graph.boarding_ms
        for i in range(rides.station_start[station], rides.station_start[station + 1]):
            board = rides.station_nodes[i]
            if here.last_ride != NONE and boards_again(nodes, alight_node(here.last_ride), board):
                continue
            boarding = find_vehicle(departures, lines, board, from_home(), reach_ms, rank)
            if boarding.leave_ms == NEVER_MS:
                continue
            on_board = cost + prices.boarding + nodes[board].fare_ms - boarding.leave_ms
            on_board += int((boarding.leave_ms - reach_ms) * prices.wait_weight)
            for alight in range(board + 1, nodes[board].beyond):
                there = nodes[alight].station
                if is_usual(nodes, board, alight) and not labels[there].settled:
                    alight_ms = departures.call_arrive_ms[departures.call_offset[alight] + boarding.trip]
                    ride = ride_number(board, alight, variable(1))
                    free_there = free + graph.boarding_cost + line_cost(nodes, board, alight)
                    there_ms = alight_ms + graph.alighting_ms
                    size = reach(there, on_board + alight_ms, there_ms, station, ride, 0, free_there, size)


@inlined
def _cheapest_egress(graph: SearchGraph, labels: Records, destination: int) -> int:
    egress = graph.access
    cheapest = NONE
    least = UNREACHABLE
    for arc in range(egress.start[destination], egress.start[destination + 1]):
        cost = labels[egress.head[arc]].cost + egress.cost[arc]
        if cost < least:
            cheapest = arc
            least = cost
    return cheapest
