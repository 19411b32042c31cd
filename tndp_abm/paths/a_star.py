"""The k cheapest paths, whatever the frequencies, by A* over partial paths.

    estimate of a partial path = its cost so far + the least cost from its station to the destination

`costs_to_go` finds the second term for one destination, backwards, in a round for each ride (Bellman-Ford over
rides, Dijkstra over walks). With so tight a bound, `search` visits little but the answers.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Ints
from tndp_abm.core.heap import ENTRY, pop, push
from tndp_abm.core.jit import Records, helper, inlined, kernel, record_type, variable
from tndp_abm.network.rides import Rides
from tndp_abm.paths.rules import may_follow, shares_a_direction
from tndp_abm.paths.search_graph import NONE, UNREACHABLE, SearchGraph

#: A partial path: a `ride` or a walk on from its `parent` label. The last two fields are fingerprints.
LABEL = record_type(
    parent=np.int64,
    station=np.int64,
    ride=np.int64,
    walk_ms=np.int64,
    cost=np.int64,
    legs=np.int64,
    last_ride=np.int64,
    lines_ridden=np.int64,
    stops_passed=np.int64,
)
#: An entry of an open hash table. Those with the stamp of an earlier search are free.
VISIT = record_type(stamp=np.int64, key=np.int64, count=np.int64)
ARRIVED = -1  # in place of a station

#: Partial paths on the same lines to the same station differ only in the stops that they rule out later.
#: Only this many of the cheapest are followed.
VARIANTS = 8
MOST_LABELS = 1 << 19  # that one zone pair's search may hold
MIX = 0x2545F4914F6CDD1D  # odd multipliers that scramble fingerprints
_STATION_MIX = 0x9E3779B97F4A7C
_MANY_STATIONS = 0.25  # of them all
_LEGS_SHIFT = 32  # heap items put labels with fewer legs first


class Scratch(NamedTuple):
    labels: Records
    heap: Records
    visits: Records


class Query(NamedTuple):
    origin: int
    destination: int
    wanted: int  #: paths
    most_cost: int
    any_legs: bool  #: then only the cheapest path is exact, and its legs are not limited
    stamp: int  #: new for each search


def new_scratch() -> Scratch:
    """Its memory is claimed only as the search touches it."""
    return Scratch(np.empty(MOST_LABELS, LABEL), np.empty(MOST_LABELS, ENTRY), np.zeros(4 * MOST_LABELS, VISIT))


@kernel
def costs_to_go(graph: SearchGraph, rides: Rides, destination: int, max_legs: int) -> Ints:
    """Row n: each station's least cost to the zone in n rides or fewer. The last row allows any number.

    A round need look only at the rides into stations that the round before made cheaper.
    """
    back = graph.walks_back
    egress = graph.egress
    stations = len(graph.station_stop)
    bounds = np.empty((max_legs + 2, stations), dtype=np.int64)
    cost = np.full(stations, UNREACHABLE)
    before = np.full(stations, UNREACHABLE)  # as the last round ended
    cheaper = np.empty(stations, dtype=np.int64)
    by_ride = np.empty(stations, dtype=np.int64)
    heap = np.empty(stations + len(back.head) + len(egress.head) + 1, dtype=ENTRY)
    size = variable(0)
    for arc in range(egress.start[destination], egress.start[destination + 1]):
        cost[egress.head[arc]] = egress.cost[arc]
        size = push(heap, size, egress.cost[arc], egress.head[arc])
    legs = 0
    while size or legs <= max_legs:
        count = 0
        while size:
            key, station, size = pop(heap, size)
            if key == cost[station] < before[station]:
                before[station] = key
                cheaper[count] = station
                count += 1
                for arc in range(back.start[station], back.start[station + 1]):
                    if key + back.cost[arc] < cost[back.head[arc]]:
                        cost[back.head[arc]] = key + back.cost[arc]
                        size = push(heap, size, key + back.cost[arc], back.head[arc])
        if legs <= max_legs:
            _copy_row(cost, bounds, legs)
        for i in range(_ride_back(graph, rides, cheaper[:count], before, cost, by_ride)):
            size = push(heap, size, cost[by_ride[i]], by_ride[i])
        legs += 1
    _copy_row(cost, bounds, max_legs + 1)
    return bounds


@helper
def _ride_back(graph: SearchGraph, rides: Rides, ends: Ints, before: Ints, cost: Ints, lowered: Ints) -> int:
    """Lower `cost` by one ride to any of these stations. List the stations that gain, and return how many."""
    count = variable(0)
    if len(ends) > _MANY_STATIONS * len(cost):  # reading all rides in order is then the quicker
        for ride in range(rides.station_start[-1]):
            count = _try_ride(graph, rides, ride, before, cost, lowered, count)
        return count
    for end in ends:
        for ride in graph.rides_in[graph.rides_in_start[end] : graph.rides_in_start[end + 1]]:
            count = _try_ride(graph, rides, ride, before, cost, lowered, count)
    return count


@inlined
def _try_ride(graph: SearchGraph, rides: Rides, ride: int, before: Ints, cost: Ints, lowered: Ints, count: int) -> int:
    station = rides.from_station[ride]
    by_this_ride = graph.ride_cost[ride] + before[rides.to_station[ride]]
    if by_this_ride < cost[station]:
        if cost[station] == before[station]:
            lowered[count] = station
            count += 1
        cost[station] = by_this_ride
    return count


@helper
def _copy_row(cost: Ints, bounds: Ints, row: int) -> None:
    for station in range(len(cost)):
        bounds[row, station] = cost[station]


@kernel
def search(graph: SearchGraph, rides: Rides, bounds: Ints, query: Query, scratch: Scratch, found: Ints) -> int:
    """Put the last labels of the cheapest paths, and of any that tie, in `found`. Return how many."""
    walks = graph.walks
    access = graph.access
    egress = graph.egress
    labels = scratch.labels
    heap = scratch.heap
    max_legs = len(bounds) - 2
    no_ride = variable(NONE)
    root = labels[0]
    root.parent = root.ride = root.last_ride = NONE
    root.station = root.walk_ms = root.cost = root.legs = root.lines_ridden = root.stops_passed = 0
    count = variable(1)  # of labels
    size = variable(0)  # of the heap

    for arc in range(access.start[query.origin], access.start[query.origin + 1]):
        station = access.head[arc]
        cost = access.cost[arc] - graph.transfer_cost  # every ride pays that penalty, and the first must not
        estimate = cost + bounds[max_legs + query.any_legs, station]
        if estimate <= query.most_cost and count < len(labels):
            item = _extend(labels, count, variable(0), station, no_ride, access.ms[arc], cost)
            size = push(heap, size, estimate, item)
            count += 1

    paths = 0
    last_wanted = (variable(UNREACHABLE), variable(0))
    while size and paths < len(found):
        estimate, item, size = pop(heap, size)
        number = item & ((1 << _LEGS_SHIFT) - 1)
        label = labels[number]
        if (estimate, label.legs) > last_wanted:
            break
        if label.ride != NONE:
            if not _last_ride_obeys_rules(graph, rides, labels, number):
                continue
            _fingerprint(graph, rides, labels, number, query.any_legs)

        station = label.station
        lines_to_here = label.lines_ridden + station * _STATION_MIX
        if station == ARRIVED:
            if count_visit(scratch.visits, query.stamp, lines_to_here) == 1:  # one for each sequence of lines
                found[paths] = number
                paths += 1
                if paths == query.wanted:
                    last_wanted = (estimate, label.legs)
            continue
        if count_visit(scratch.visits, query.stamp, lines_to_here * MIX + label.stops_passed + 1) > 1:
            continue
        if count_visit(scratch.visits, query.stamp, lines_to_here) > VARIANTS:
            continue
        from_here = range(rides.station_start[station], rides.station_start[station + 1])
        if count + len(from_here) + walks.start[station + 1] - walks.start[station] >= len(labels):
            continue  # out of scratch space: finish only what has been started

        rides_left = max_legs + 1 if query.any_legs else max_legs - label.legs
        for arc in range(egress.start[query.destination], egress.start[query.destination + 1]):
            cost = label.cost + egress.cost[arc] + (0 if label.legs else graph.transfer_cost)
            if egress.head[arc] == station and cost <= query.most_cost:
                item = _extend(labels, count, number, variable(ARRIVED), no_ride, egress.ms[arc], cost)
                size = push(heap, size, cost, item)
                count += 1
        for arc in range(walks.start[station], walks.start[station + 1]):
            cost = label.cost + walks.cost[arc]
            estimate = cost + bounds[rides_left, walks.head[arc]]
            if estimate <= query.most_cost:
                item = _extend(labels, count, number, walks.head[arc], no_ride, walks.ms[arc], cost)
                size = push(heap, size, estimate, item)
                count += 1
        if rides_left == 0:
            continue
        if not query.any_legs:
            rides_left -= 1
        cost = label.cost
        previous = label.last_ride
        if previous != NONE and graph.station_mode[rides.to_station[previous]] != graph.station_mode[station]:
            cost += graph.mode_change_cost
        queue = variable(NONE)
        boards_again = False
        for ride in from_here:
            if previous != NONE and rides.queue[ride] != queue:
                queue = rides.queue[ride]
                boards_again = shares_a_direction(graph, rides, previous, ride)
            if boards_again:  # the rules would refuse it later, but a long line has very many
                continue
            there = rides.to_station[ride]
            estimate = cost + graph.ride_cost[ride] + bounds[rides_left, there]
            if estimate <= query.most_cost:
                item = _extend(labels, count, number, there, ride, variable(0), cost + graph.ride_cost[ride])
                size = push(heap, size, estimate, item)
                count += 1
    return paths


@helper
def _extend(labels: Records, number: int, parent: int, station: int, ride: int, walk_ms: int, cost: int) -> int:
    """Write a new label, and return its item for the heap."""
    labels[number] = labels[parent]
    label = labels[number]
    label.parent = parent
    label.station = station
    label.ride = ride
    label.walk_ms = walk_ms
    label.cost = cost
    if ride != NONE:
        label.legs += 1
        label.last_ride = ride
    return int((label.legs << _LEGS_SHIFT) + number)


@helper
def _last_ride_obeys_rules(graph: SearchGraph, rides: Rides, labels: Records, number: int) -> bool:
    last = labels[number]
    while labels[number].parent != NONE:
        number = labels[number].parent
        earlier = labels[number]
        if earlier.ride != NONE and not may_follow(
            graph, rides, earlier.ride, last.ride, earlier.legs == last.legs - 1
        ):
            return False
    return True


@helper
def _fingerprint(graph: SearchGraph, rides: Rides, labels: Records, number: int, only_last_line: bool) -> None:
    """Add a label's own ride to its two fingerprints."""
    label = labels[number]
    earlier_lines = 0 if only_last_line else label.lines_ridden
    label.lines_ridden = (earlier_lines + rides.line_set[label.ride] + 1) * MIX
    for node in range(rides.board[label.ride], rides.alight[label.ride] + 1):
        label.stops_passed += graph.stop_fingerprint[graph.node_stop[node]]
    previous = labels[label.parent].last_ride
    stop = graph.node_stop[rides.board[label.ride]]
    if previous != NONE and graph.node_stop[rides.alight[previous]] == stop:  # it has been counted twice
        label.stops_passed -= graph.stop_fingerprint[stop]


@helper
def count_visit(visits: Records, stamp: int, key: int) -> int:
    """Count one more visit to `key`, and return how many it has had."""
    mask = len(visits) - 1
    slot = ((key * MIX) >> 24) & mask
    while visits[slot].stamp == stamp and visits[slot].key != key:
        slot = (slot + 1) & mask
    visit = visits[slot]
    if visit.stamp != stamp:
        visit.stamp = stamp
        visit.key = key
        visit.count = 0
    visit.count += 1
    return int(visit.count)
