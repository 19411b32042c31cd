"""The one search of a timetable: the least cost from every node of a `TimeGraph` to a destination.

Every edge leads to a later node, so one pass backwards in time finds them all, as in a connection scan:

    cost to go of a node = the least, over its edges, of (edge's cost + cost to go of its head)

or less, if one can get off at the next stop and walk to the door. The pass serves many *goals* at once, each a
destination with a desired arrival. They lie side by side in a table's rows, so the processor does several in one step.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tndp_abm.core.arrays import Ints
from tndp_abm.core.jit import Records, helper, inlined, kernel, record_type, variable
from tndp_abm.core.units import HOUR_MS
from tndp_abm.network.search_graph import NONE, UNREACHABLE, Arcs
from tndp_abm.paths.time_graph import DEAREST, NO_NEW_LEG, TimeGraph, ride_cost
from tndp_abm.service.vehicle_choice import first_at_least

GOALS_AT_A_TIME = 64
MOST_LEGS = 20
LONGEST_JOURNEY_MS = 6 * HOUR_MS  # that is sought where no cost bounds it
NO_JOURNEY = 2 * DEAREST  # a cost to go that is above DEAREST means the same

#: Arrivals from `earliest_ms` to `latest_ms` cost nothing.
GOAL = record_type(destination=np.int64, earliest_ms=np.float64, latest_ms=np.float64)
#: A ride between two of `Events.calls`, and the walk from the last ride's station, or STAYS_SEATED.
LEG = record_type(board=np.int64, alight=np.int64, walk_ms=np.int64)


class CostsToGo(NamedTuple):
    graph: TimeGraph
    table: NDArray[np.int32]  #: a row for each node from `first` on, and a column for each goal
    first: int


def any_time(destination: Ints) -> Records:
    """Goals for those who do not mind when they reach these zones."""
    return np.array([(zone, 0, UNREACHABLE) for zone in destination], dtype=GOAL)


def scan(graph: TimeGraph, to_zones: Arcs, goals: Records, from_ms: float, until_ms: float) -> CostsToGo:
    """By the journeys that lie between these times. `to_zones` are the walks to each zone, from its side."""
    first, beyond = np.searchsorted(graph.events.node_ms, [from_ms, until_ms + 1]).tolist()
    costs = CostsToGo(graph, np.full((max(0, beyond - first), len(goals)), NO_JOURNEY, dtype=np.int32), first)
    _scan(costs, to_zones, np.array(goals))
    return costs


@inlined
def cost_to_go(costs: CostsToGo, node: int, goal: int) -> int:
    row = node - costs.first
    return int(costs.table[row, goal]) if 0 <= row < len(costs.table) else NO_JOURNEY


@helper
def follow(costs: CostsToGo, node: int, goal: int, legs: Records) -> int:
    """Write the cheapest journey from a node in `legs`, and return their number: 0 if there are too many."""
    nodes = costs.graph.nodes
    edges = costs.graph.edges
    count = 0
    legs[0].board = NONE
    legs[0].walk_ms = 0
    while True:
        call = nodes[node].call
        if legs[count].board == NONE:
            legs[count].board = call
        edge = variable(nodes[node].first_edge)
        here = cost_to_go(costs, node, goal)
        while (
            edge < nodes[node].beyond_edge
            and edges[edge].cost + cost_to_go(costs, variable(edges[edge].head), goal) != here
        ):
            edge += 1
        arrives = edge == nodes[node].beyond_edge
        if arrives or edges[edge].walk_ms != NO_NEW_LEG:
            legs[count].alight = call + 1
            count += 1
            if arrives or count == len(legs):
                return count if arrives else 0
            legs[count].board = NONE
            legs[count].walk_ms = edges[edge].walk_ms
        node = variable(edges[edge].head)


@kernel
def _scan(costs: CostsToGo, to_zones: Arcs, goals: Records) -> None:
    if len(costs.table):
        for goal in range(len(goals)):
            _get_off_and_walk(costs, to_zones, goals[goal], goal)
        _pass_backwards(costs.table, costs.graph.nodes, costs.graph.edges, costs.first)


@inlined
def _get_off_and_walk(costs: CostsToGo, to_zones: Arcs, goal: Records, column: int) -> None:
    events = costs.graph.events
    weights = costs.graph.weights
    arrivals = events.arrivals
    for arc in range(to_zones.start[goal.destination], to_zones.start[goal.destination + 1]):
        walk_ms = events.alighting_ms + to_zones.ms[arc]
        first, beyond = arrivals.start[to_zones.head[arc]], arrivals.start[to_zones.head[arc] + 1]
        for arrival in range(first_at_least(arrivals.time_ms, first, beyond, events.node_ms[costs.first]), beyond):
            leaves = events.calls[arrivals.call[arrival] - 1]
            row = leaves.aboard - costs.first
            if 0 <= row < len(costs.table):
                at_door_ms = arrivals.time_ms[arrival] + walk_ms
                cost = ride_cost(weights, leaves, events.calls[arrivals.call[arrival]]) + weights.walk * walk_ms
                early = weights.early * (goal.earliest_ms - at_door_ms)
                cost += max(early, weights.late * (at_door_ms - goal.latest_ms), 0.0)
                costs.table[row, column] = min(costs.table[row, column], int(min(cost + 0.5, NO_JOURNEY)))


@helper
def _pass_backwards(table: NDArray[np.int32], nodes: Records, edges: Records, first: int) -> None:
    for row in range(len(table) - 1, -1, -1):
        here = table[row]
        for edge in edges[nodes[first + row].first_edge : nodes[first + row].beyond_edge]:
            if edge.head - first < len(table):
                there = table[edge.head - first]
                cost = edge.cost
                for goal in range(len(here)):
                    here[goal] = min(here[goal], np.int32(there[goal] + cost))


@helper
def walk_to_ms(to_zones: Arcs, station: int, zone: int) -> int:
    """UNREACHABLE if it is too far."""
    for arc in range(to_zones.start[zone], to_zones.start[zone + 1]):
        if to_zones.head[arc] == station:
            return int(to_zones.ms[arc])
    return UNREACHABLE


@helper
def walk_by_stations_ms(from_zones: Arcs, to_zones: Arcs, origin: int, destination: int) -> int:
    least_ms = UNREACHABLE
    for arc in range(from_zones.start[origin], from_zones.start[origin + 1]):
        least_ms = min(least_ms, from_zones.ms[arc] + walk_to_ms(to_zones, from_zones.head[arc], destination))
    return least_ms
