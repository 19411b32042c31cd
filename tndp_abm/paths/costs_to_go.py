"""Each station's least frequency-free cost to one zone: the bound that steers A*.

It is found backwards, in a round for each ride, as in RAPTOR, with Dijkstra's search over the walks.
"""

import numpy as np

from tndp_abm.core.arrays import Ints
from tndp_abm.core.heap import ENTRY, pop, push
from tndp_abm.core.jit import Records, inlined, kernel, variable
from tndp_abm.network.rides import Rides
from tndp_abm.network.search_graph import UNREACHABLE, SearchGraph


def costs_to_go(graph: SearchGraph, rides: Rides, destination: int, max_legs: int) -> Ints:
    """Row n: the cost in n rides or fewer. The last row allows any number."""
    bounds = np.full((max_legs + 2, len(graph.station_mode)), UNREACHABLE)
    heap = np.empty(len(rides.nodes) + len(graph.walks.head) + len(graph.access.head) + 1, dtype=ENTRY)
    before = np.full(len(graph.station_mode), UNREACHABLE)
    scan_from, to_scan = np.zeros((2, len(rides.nodes)), dtype=np.int64)
    _find(graph, rides, destination, bounds, before, scan_from, to_scan, heap)
    return bounds


@kernel
def _find(
    graph: SearchGraph,
    rides: Rides,
    destination: int,
    bounds: Ints,
    before: Ints,
    scan_from: Ints,
    to_scan: Ints,
    heap: Records,
) -> None:
    """`before` is the cost as the last round ended. A direction that calls at a station which that round made cheaper
    is listed in `to_scan`, by its first node, and `scan_from` that node has the last such call.
    """
    back = graph.walks_back
    cost = bounds[-1]
    size = variable(0)
    for arc in range(graph.access.start[destination], graph.access.start[destination + 1]):
        cost[graph.access.head[arc]] = graph.access.cost[arc]
        size = push(heap, size, graph.access.cost[arc], graph.access.head[arc])
    legs = 0
    while size or legs < len(bounds) - 1:
        directions = 0
        while size:
            key, station, size = pop(heap, size)
            if key != cost[station] or key == before[station]:
                continue
            before[station] = key
            for i in range(rides.station_start[station], rides.station_start[station + 1]):
                first = rides.nodes[rides.station_nodes[i]].first
                if rides.station_nodes[i] > max(first, scan_from[first]):
                    to_scan[directions] = first
                    directions += scan_from[first] == 0
                    scan_from[first] = rides.station_nodes[i]
            for arc in range(back.start[station], back.start[station + 1]):
                if key + back.cost[arc] < cost[back.head[arc]]:
                    cost[back.head[arc]] = key + back.cost[arc]
                    size = push(heap, size, key + back.cost[arc], back.head[arc])
        for station in range(len(cost) if legs < len(bounds) - 1 else 0):
            bounds[legs, station] = cost[station]
        for i in range(directions):
            size = _ride_back(graph, rides.nodes, scan_from[to_scan[i]], before, cost, heap, size)
            scan_from[to_scan[i]] = 0
        legs += 1


@inlined
def _ride_back(
    graph: SearchGraph, nodes: Records, last: int, before: Ints, cost: Ints, heap: Records, size: int
) -> int:
    """Lower `cost` by one ride on a direction, up to this node. Put the stations that gain on the heap."""
    on_board = UNREACHABLE  # the least cost of staying on, with the clock added
    for number in range(last, nodes[last].first - 1, -1):
        node = nodes[number]
        boarding = on_board - node.leave_ms + node.fare_ms + graph.boarding_cost
        if node.pickup and on_board < UNREACHABLE and boarding < cost[node.station]:
            cost[node.station] = boarding
            size = push(heap, size, boarding, node.station)
        if node.drop_off and before[node.station] < UNREACHABLE:
            on_board = min(on_board, before[node.station] + node.arrive_ms)
    return size
