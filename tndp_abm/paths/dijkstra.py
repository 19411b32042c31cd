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
from tndp_abm.network.rides import Rides, as_travel_ms
from tndp_abm.paths.finder import PathFinder
from tndp_abm.paths.path_set import Path
from tndp_abm.paths.rules import shares_a_direction
from tndp_abm.paths.search_graph import NONE, UNREACHABLE, SearchGraph
from tndp_abm.service.boarding import Departures, find_vehicle, no_vehicle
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
    node_fare: Ints
    boarding: int  #: the walks to and from a platform
    wait_weight: float


def cheapest_paths(
    finder: PathFinder, departures: Departures, searches: Searches, rank: int
) -> Iterator[tuple[int, Path]]:
    """Each search's cheapest path for each of its zone pairs, but none twice running for one pair."""
    network = finder.network
    graph = finder.graph
    costs = network.settings.costs
    prices = _Prices(
        node_fare=ints(as_travel_ms(network, network.lines.fare)[network.nodes.line]),
        boarding=round((graph.boarding_ms + graph.alighting_ms) * costs.walk_weight),
        wait_weight=float(costs.wait_weight),
    )
    items = iter(_search_all(graph, network.rides, departures, prices, searches, rank))
    for pair, cost_ms, steps in zip(items, items, items, strict=True):
        yield pair, finder.join_steps(cost_ms, [(next(items), next(items)) for _ in range(steps)])


@kernel
def _search_all(
    graph: SearchGraph, rides: Rides, departures: Departures, prices: _Prices, searches: Searches, rank: int
) -> list[int]:
    """List each path as its pair, its uncongested cost, its number of steps, and (ride, walk_ms) for each step."""
    egress = graph.egress
    labels = np.empty(len(graph.station_stop), dtype=LABEL)
    heap = np.empty(len(graph.access.head) + len(graph.walks.head) + len(rides.ms) + 1, dtype=ENTRY)
    found = [variable(0) for _ in range(0)]
    latest = np.full(len(searches.pair_destination), NONE)  # where each pair's latest path starts in the list
    for search in range(len(searches.origin)):
        _label_stations(
            graph, rides, departures, prices, searches.origin[search], searches.start_ms[search], rank, labels, heap
        )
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
def _label_stations(
    graph: SearchGraph,
    rides: Rides,
    departures: Departures,
    prices: _Prices,
    origin: int,
    start_ms: int,
    rank: int,
    labels: Records,
    heap: Records,
) -> None:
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
            free -= graph.transfer_cost  # `ride_cost` holds that penalty, and the first ride must not pay it
        else:
            cost += graph.transfer_cost
            if graph.station_mode[rides.to_station[here.last_ride]] != graph.station_mode[station]:
                cost += graph.mode_change_cost
                free += graph.mode_change_cost
        reach_ms = here.time_ms + graph.boarding_ms
        boarding = no_vehicle()
        queue = NONE
        taken = 0
        for ride in range(rides.station_start[station], rides.station_start[station + 1]):
            if labels[rides.to_station[ride]].settled:
                continue
            if rides.queue[ride] != queue:  # rides with one queue get the same vehicle
                queue = rides.queue[ride]
                boarding = no_vehicle()
                if here.last_ride == NONE or not shares_a_direction(graph, rides, here.last_ride, ride):
                    boarding = find_vehicle(departures, ride, from_home(), reach_ms, rank)
                    taken = boarding.line - rides.line_start[ride]
            if boarding.leave_ms == NEVER_MS:
                continue
            line = rides.line_start[ride] + taken
            alight_call = departures.call_offset[rides.line_alight[line]] + boarding.trip
            alight_ms = departures.call_arrive_ms[alight_call]
            step = prices.boarding + prices.node_fare[rides.line_board[line]] + alight_ms - boarding.leave_ms
            step += int((boarding.leave_ms - reach_ms) * prices.wait_weight)
            there_ms = alight_ms + graph.alighting_ms
            there = rides.to_station[ride]
            size = reach(there, cost + step, there_ms, station, ride, 0, free + graph.ride_cost[ride], size)


@inlined
def _cheapest_egress(graph: SearchGraph, labels: Records, destination: int) -> int:
    egress = graph.egress
    cheapest = NONE
    least = UNREACHABLE
    for arc in range(egress.start[destination], egress.start[destination + 1]):
        cost = labels[egress.head[arc]].cost + egress.cost[arc]
        if cost < least:
            cheapest = arc
            least = cost
    return cheapest
