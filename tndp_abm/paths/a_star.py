"""The compiled loops of the k cheapest paths search.

For each destination, `costs_to_go` works backwards and gives every station a lower bound on the cost that
remains. `search` is then A* over partial paths: with so tight a bound it visits little but the answers.
"""

import numpy as np

from tndp_abm.core.arrays import Ints
from tndp_abm.core.heap import pop, push
from tndp_abm.core.jit import helper, kernel, variable
from tndp_abm.network.rides import Rides
from tndp_abm.paths.search_graph import UNREACHABLE, SearchGraph

# A label is a partial path: one step on from its parent label. These are its columns.
PARENT, STATION, RIDE, WALK_MS, COST, LEGS, LAST_RIDE, SERVICES, PASSED = range(9)
LABEL_COLUMNS = 9
ARRIVED = -1  # in place of a station
NONE = -1  # in place of a ride or parent

#: Partial paths on the same lines to the same station differ only in the stops that they rule out later.
#: Only this many of the cheapest are followed.
VARIANTS = 8
_MIX = 0x2545F4914F6CDD1D  # an odd multiplier that scrambles fingerprints
_LEGS_SHIFT = 32  # heap items put labels with fewer legs first


@kernel
def costs_to_go(graph: SearchGraph, rides: Rides, destination: int, max_legs: int) -> Ints:
    """Row n: each station's least cost to the zone in n rides or fewer. The last row allows any number."""
    back, egress = graph.walks_back, graph.egress
    stations = len(graph.station_stop)
    bounds = np.empty((max_legs + 2, stations), dtype=np.int64)
    cost = np.full(stations, UNREACHABLE)
    before = np.full(stations, UNREACHABLE)
    heap = np.empty((stations + len(back.head) + 1, 2), dtype=np.int64)
    for arc in range(egress.start[destination], egress.start[destination + 1]):
        cost[egress.head[arc]] = egress.cost[arc]
    legs, improved = 0, True
    while improved or legs <= max_legs + 1:
        size = variable(0)
        for station in range(stations):
            if cost[station] < before[station]:
                size = push(heap, size, cost[station], station)
        improved = size > 0
        while size:  # Dijkstra over the walks
            key, station, size = pop(heap, size)
            if key == cost[station]:
                for arc in range(back.start[station], back.start[station + 1]):
                    if key + back.cost[arc] < cost[back.head[arc]]:
                        cost[back.head[arc]] = key + back.cost[arc]
                        size = push(heap, size, key + back.cost[arc], back.head[arc])
        for station in range(stations):
            bounds[min(legs, max_legs + 1), station] = before[station] = cost[station]
        for ride in range(len(rides.ms) if improved else 0):
            station = rides.from_station[ride]
            cost[station] = min(cost[station], graph.ride_cost[ride] + before[rides.to_station[ride]])
        legs += 1
    return bounds


@helper
def shares_a_direction(graph: SearchGraph, rides: Rides, one: int, other: int) -> bool:
    """Whether taking the `other` ride next could mean re-boarding the direction just left."""
    for i in range(rides.member_start[one], rides.member_start[one + 1]):
        for j in range(rides.member_start[other], rides.member_start[other + 1]):
            off, on = rides.member_alight[i], rides.member_board[j]
            if graph.node_direction[off] == graph.node_direction[on] and graph.loop_start[off] != on:
                return True
    return False


@helper
def may_follow(graph: SearchGraph, rides: Rides, earlier: int, ride: int, is_next: bool) -> bool:
    """Whether `ride` obeys the path rules after an earlier ride, which `is_next` says it follows at once."""
    first = rides.board[ride]
    if is_next:
        if shares_a_direction(graph, rides, earlier, ride):
            return False
        if graph.node_stop[first] == graph.node_stop[rides.alight[earlier]]:
            first += 1  # the stop of the change belongs to both rides
    for node in range(first, rides.alight[ride] + 1):
        for passed in range(rides.board[earlier], rides.alight[earlier] + 1):
            if graph.node_stop[node] == graph.node_stop[passed]:
                return False
    return True


@kernel
def obeys_rules(graph: SearchGraph, rides: Rides, path: Ints) -> bool:
    """Whether a sequence of rides never re-boards the direction just left, nor comes back to a stop."""
    for leg in range(len(path)):
        for earlier in range(leg):
            if not may_follow(graph, rides, path[earlier], path[leg], earlier == leg - 1):
                return False
    return True


@helper
def _last_ride_obeys_rules(graph: SearchGraph, rides: Rides, labels: Ints, label: int) -> bool:
    ride, legs = labels[label, RIDE], labels[label, LEGS]
    while labels[label, PARENT] != NONE:
        label = labels[label, PARENT]
        earlier, is_next = labels[label, RIDE], labels[label, LEGS] == legs - 1
        if earlier != NONE and not may_follow(graph, rides, earlier, ride, is_next):
            return False
    return True


@helper
def _extend(labels: Ints, new: int, parent: int, station: int, ride: int, walk_ms: int, cost: int) -> int:
    """Write a label, and return its item for the heap."""
    for column in range(LEGS, LABEL_COLUMNS):
        labels[new, column] = labels[parent, column]
    labels[new, PARENT], labels[new, STATION], labels[new, RIDE] = parent, station, ride
    labels[new, WALK_MS], labels[new, COST] = walk_ms, cost
    if ride != NONE:
        labels[new, LEGS] += 1
        labels[new, LAST_RIDE] = ride
    return int((labels[new, LEGS] << _LEGS_SHIFT) + new)


@helper
def _count_visit(visits: Ints, stamp: int, key: int) -> int:
    """Count a visit to `key` in an open hash table, whose entries from other stamps are free."""
    mask = len(visits) - 1
    slot = ((key * _MIX) >> 24) & mask
    while visits[slot, 0] == stamp and visits[slot, 1] != key:
        slot = (slot + 1) & mask
    if visits[slot, 0] != stamp:
        visits[slot, 0], visits[slot, 1], visits[slot, 2] = stamp, key, 0
    visits[slot, 2] += 1
    return int(visits[slot, 2])


@kernel
def search(
    graph: SearchGraph,
    rides: Rides,
    bounds: Ints,
    origin: int,
    destination: int,
    wanted: int,
    most_cost: int,
    any_legs: bool,
    labels: Ints,
    heap: Ints,
    visits: Ints,
    stamp: int,
    found: Ints,
) -> int:
    """Put the last labels of the `wanted` cheapest paths, and of any that tie, in `found`. Return how many.

    With `any_legs` only the cheapest path is exact, and its legs are not limited.
    `labels`, `heap` and `visits` are scratch space; each call needs a new `stamp`.
    """
    walks, access, egress = graph.walks, graph.access, graph.egress
    max_legs = len(bounds) - 2
    for column in range(LABEL_COLUMNS):
        labels[0, column] = 0
    labels[0, PARENT] = labels[0, RIDE] = labels[0, LAST_RIDE] = NONE
    count, size, paths = variable(1), variable(0), 0
    no_ride, arrived = variable(NONE), variable(ARRIVED)
    last_key = (variable(UNREACHABLE), variable(0))

    for arc in range(access.start[origin], access.start[origin + 1]):
        station = access.head[arc]
        cost = access.cost[arc] - graph.transfer_cost  # every ride pays that penalty, and the first must not
        estimate = cost + bounds[max_legs + any_legs, station]
        if estimate <= most_cost and count < len(labels):
            item = _extend(labels, count, variable(0), station, no_ride, access.ms[arc], cost)
            size, count = push(heap, size, estimate, item), count + 1

    while size and paths < len(found):
        estimate, item, size = pop(heap, size)
        label, legs = item & ((1 << _LEGS_SHIFT) - 1), item >> _LEGS_SHIFT
        if (estimate, legs) > last_key:
            break
        station, ride, cost = labels[label, STATION], labels[label, RIDE], labels[label, COST]
        if ride != NONE:
            if not _last_ride_obeys_rules(graph, rides, labels, label):
                continue
            earlier = 0 if any_legs else labels[label, SERVICES]
            labels[label, SERVICES] = (earlier + rides.service[ride] + 1) * _MIX
            for node in range(rides.board[ride], rides.alight[ride] + 1):
                labels[label, PASSED] += graph.stop_fingerprint[graph.node_stop[node]]
            previous = labels[labels[label, PARENT], LAST_RIDE]
            stop = graph.node_stop[rides.board[ride]]
            if previous != NONE and graph.node_stop[rides.alight[previous]] == stop:
                labels[label, PASSED] -= graph.stop_fingerprint[stop]

        place = labels[label, SERVICES] + station * 0x9E3779B97F4A7C
        if station == ARRIVED:
            if _count_visit(visits, stamp, place) == 1:  # one path for each sequence of line directions
                found[paths] = label
                paths += 1
                if paths == wanted:
                    last_key = (estimate, legs)
            continue
        if _count_visit(visits, stamp, place * _MIX + labels[label, PASSED] + 1) > 1:
            continue
        if _count_visit(visits, stamp, place) > VARIANTS:
            continue

        first_ride, last_ride = rides.station_start[station], rides.station_start[station + 1]
        if count + last_ride - first_ride + walks.start[station + 1] - walks.start[station] >= len(labels):
            continue  # out of scratch space: finish only what has been started
        row = max_legs + 1 if any_legs else max_legs - legs
        for arc in range(egress.start[destination], egress.start[destination + 1]):
            total = cost + egress.cost[arc] + (0 if legs else graph.transfer_cost)
            if egress.head[arc] == station and total <= most_cost:
                item = _extend(labels, count, label, arrived, no_ride, egress.ms[arc], total)
                size, count = push(heap, size, total, item), count + 1
        for arc in range(walks.start[station], walks.start[station + 1]):
            estimate = cost + walks.cost[arc] + bounds[row, walks.head[arc]]
            if estimate <= most_cost:
                item = _extend(labels, count, label, walks.head[arc], no_ride, walks.ms[arc], cost + walks.cost[arc])
                size, count = push(heap, size, estimate, item), count + 1
        if row == 0:
            continue
        row -= not any_legs
        previous = labels[label, LAST_RIDE]
        if previous != NONE and graph.station_mode[rides.to_station[previous]] != graph.station_mode[station]:
            cost += graph.mode_change_cost
        for ride in range(first_ride, last_ride):
            total = cost + graph.ride_cost[ride]
            estimate = total + bounds[row, rides.to_station[ride]]
            if estimate <= most_cost:
                item = _extend(labels, count, label, rides.to_station[ride], ride, variable(0), total)
                size, count = push(heap, size, estimate, item), count + 1
    return paths
