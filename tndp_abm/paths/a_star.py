"""The k cheapest paths, whatever the frequencies, by A* over partial paths.

    estimate of a partial path = its cost so far + the least cost from its station to the destination

With so tight a bound (`costs_to_go.py`), the search visits little but the answers. Of the common lines between two
stations, it takes those that are about as quick as the first together, and the others alone.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Ints
from tndp_abm.core.heap import ENTRY, pop, push
from tndp_abm.core.jit import Records, helper, inlined, kernel, record_type, variable
from tndp_abm.core.units import MINUTE_MS
from tndp_abm.network.rides import (
    LINE,
    Rides,
    alight_node,
    board_node,
    is_usual,
    line_cost,
    line_count,
    ride_number,
    write_common_lines,
)
from tndp_abm.network.search_graph import NONE, UNREACHABLE, SearchGraph
from tndp_abm.paths.rules import boards_again, returns_to_a_stop
from tndp_abm.paths.visits import MIX, VISIT, count_visit, scrambled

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
_SIZES = record_type(labels=np.int64, heap=np.int64)
ARRIVED = -1  # in place of a station

#: Partial paths on the same lines to the same station differ only in the stops that they rule out later.
#: Only this many of the cheapest are followed.
VARIANTS = 8
MOST_LABELS = 1 << 19  # that one zone pair's search may hold
_LEGS_SHIFT = 32  # heap items put labels with fewer legs first


class Scratch(NamedTuple):
    labels: Records
    heap: Records
    sizes: Records  #: of those two
    visits: Records
    last_lines: Records  #: of the ride that led to a station
    next_lines: Records
    stops_before: Ints  #: a running total of fingerprints of the line nodes' stops


class Query(NamedTuple):
    origin: int
    destination: int
    wanted: int  #: paths
    most_cost: int
    any_legs: bool  #: then only the cheapest path is exact, and its legs are not limited
    stamp: int  #: new for each search


def new_scratch(rides: Rides) -> Scratch:
    """Its memory is claimed only as the search touches it."""
    last_lines, next_lines = np.empty((2, np.diff(rides.station_start).max()), LINE)
    return Scratch(
        labels=np.empty(MOST_LABELS, LABEL),
        heap=np.empty(MOST_LABELS, ENTRY),
        sizes=np.zeros(1, _SIZES),
        visits=np.zeros(4 * MOST_LABELS, VISIT),
        last_lines=last_lines,
        next_lines=next_lines,
        stops_before=np.append(0, np.cumsum(scrambled(rides.nodes["stop"]))),
    )


@kernel
def search(graph: SearchGraph, rides: Rides, bounds: Ints, query: Query, scratch: Scratch, found: Ints) -> int:
    """Put the last labels of the cheapest paths, and of any that tie, in `found`. Return how many."""
    walks = graph.walks
    access = graph.access
    labels = scratch.labels
    sizes = scratch.sizes[0]
    max_legs = len(bounds) - 2
    no_ride = variable(NONE)
    root = labels[0]
    root.parent = root.ride = root.last_ride = NONE
    root.station = root.walk_ms = root.cost = root.legs = root.lines_ridden = root.stops_passed = 0
    sizes.labels = 1
    sizes.heap = 0
    for arc in range(access.start[query.origin], access.start[query.origin + 1]):
        cost = access.cost[arc] - graph.transfer_cost  # every ride pays that penalty, and the first must not
        to_go = bounds[max_legs + query.any_legs, access.head[arc]]
        _extend(scratch, query, variable(0), (access.head[arc], no_ride, access.ms[arc]), cost, to_go)

    paths = 0
    last_wanted = (variable(UNREACHABLE), variable(0))
    while sizes.heap and paths < len(found):
        estimate, item, sizes.heap = pop(scratch.heap, sizes.heap)
        number = item & ((1 << _LEGS_SHIFT) - 1)
        label = labels[number]
        if (estimate, label.legs) > last_wanted:
            break
        if label.ride != NONE and _last_ride_returns(rides.nodes, labels, number):
            continue
        if label.last_ride != NONE:
            write_common_lines(rides, board_node(label.last_ride), alight_node(label.last_ride), scratch.last_lines)
            if line_count(label.last_ride) == 1:
                scratch.last_lines[0].board = board_node(label.last_ride)
                scratch.last_lines[0].alight = alight_node(label.last_ride)
        if label.ride != NONE:
            _fingerprint(rides.nodes, scratch, label, query.any_legs)

        station = label.station
        lines_to_here = label.lines_ridden + scrambled(station)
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

        for arc in range(access.start[query.destination], access.start[query.destination + 1]):
            if access.head[arc] == station:
                cost = label.cost + access.cost[arc] + (0 if label.legs else graph.transfer_cost)
                _extend(scratch, query, number, (variable(ARRIVED), no_ride, access.ms[arc]), cost, variable(0))
        rides_left = max_legs + 1 if query.any_legs else max_legs - label.legs
        for arc in range(walks.start[station], walks.start[station + 1]):
            step = walks.head[arc], no_ride, walks.ms[arc]
            _extend(scratch, query, number, step, label.cost + walks.cost[arc], bounds[rides_left, walks.head[arc]])
        if rides_left:
            _ride_on(graph, rides, bounds[rides_left - (not query.any_legs)], query, scratch, number)
    return paths


@inlined
def _ride_on(graph: SearchGraph, rides: Rides, to_go: Ints, query: Query, scratch: Scratch, number: int) -> None:
    """Extend a label by each ride from its station."""
    nodes = rides.nodes
    label = scratch.labels[number]
    cost_on_board = label.cost + graph.boarding_cost
    came_from = NONE
    if label.last_ride != NONE:
        came_from = nodes[alight_node(label.last_ride) - 1].stop
        if graph.station_mode[nodes[alight_node(label.last_ride)].station] != graph.station_mode[label.station]:
            cost_on_board += graph.mode_change_cost
    for i in range(rides.station_start[label.station], rides.station_start[label.station + 1]):
        board = rides.station_nodes[i]
        if board + 1 == nodes[board].beyond or nodes[board + 1].stop == came_from:
            continue  # the rules would refuse these later, but a long line has very many
        if _may_not_board(nodes, scratch, label, board):
            continue
        for alight in range(board + 1, nodes[board].beyond):
            cost = cost_on_board + line_cost(nodes, board, alight)
            there = nodes[alight].station
            if cost + to_go[there] <= query.most_cost and is_usual(nodes, board, alight):
                lines = _lines_with(rides, scratch, label, board, alight)
                if lines:
                    step = there, ride_number(board, alight, lines), variable(0)
                    _extend(scratch, query, number, step, cost, to_go[there])


@inlined
def _lines_with(rides: Rides, scratch: Scratch, label: Records, board: int, alight: int) -> int:
    """How many lines the ride has that this line leads. 0 if it goes with a quicker one, or the rules refuse it."""
    lines = scratch.next_lines
    count = write_common_lines(rides, board, alight, lines)
    least = line_cost(rides.nodes, lines[0].board, lines[0].alight)
    most = least + max(MINUTE_MS, least // 10)
    if lines[0].board != board:
        return int(line_cost(rides.nodes, board, alight) > most)
    for near in range(1, count):
        if line_cost(rides.nodes, lines[near].board, lines[near].alight) > most:
            return near
        if _may_not_board(rides.nodes, scratch, label, lines[near].board):
            return 0
    return count


@helper
def _may_not_board(nodes: Records, scratch: Scratch, label: Records, board: int) -> bool:
    for line in range(0 if label.last_ride == NONE else line_count(label.last_ride)):
        if boards_again(nodes, scratch.last_lines[line].alight, board):
            return True
    return False


@helper
def _extend(scratch: Scratch, query: Query, parent: int, step: tuple[int, int, int], cost: int, to_go: int) -> None:
    """Add a label for a step, which is a station and the ride or walk to it, unless it is too dear.

    Once scratch space runs low, only what has been started is finished.
    """
    sizes = scratch.sizes[0]
    spare = 0 if step[0] == ARRIVED else MOST_LABELS // 16
    if cost + to_go > query.most_cost or sizes.labels + spare >= MOST_LABELS:
        return
    scratch.labels[sizes.labels] = scratch.labels[parent]
    label = scratch.labels[sizes.labels]
    label.parent = parent
    label.station, label.ride, label.walk_ms = step
    label.cost = cost
    if label.ride != NONE:
        label.legs += 1
        label.last_ride = label.ride
    sizes.heap = push(scratch.heap, sizes.heap, cost + to_go, (label.legs << _LEGS_SHIFT) + sizes.labels)
    sizes.labels += 1


@inlined
def _last_ride_returns(nodes: Records, labels: Records, number: int) -> bool:
    last = labels[number]
    while labels[number].parent != NONE:
        number = labels[number].parent
        earlier = labels[number]
        if earlier.ride != NONE and returns_to_a_stop(nodes, earlier.ride, last.ride, earlier.legs == last.legs - 1):
            return True
    return False


@inlined
def _fingerprint(nodes: Records, scratch: Scratch, label: Records, only_last_line: bool) -> None:
    """Add a label's own ride to its two fingerprints."""
    label.lines_ridden = 0 if only_last_line else scrambled(label.lines_ridden)
    for line in range(line_count(label.ride)):
        label.lines_ridden += scrambled(nodes[scratch.last_lines[line].board].first) * MIX
    first = board_node(label.ride)
    previous = scratch.labels[label.parent].last_ride
    if previous != NONE and nodes[alight_node(previous)].stop == nodes[first].stop:  # it has been counted
        first += 1
    label.stops_passed += scratch.stops_before[alight_node(label.ride) + 1] - scratch.stops_before[first]
