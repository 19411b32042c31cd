"""The bounds that keep a profile search short, by Dijkstra's search over the least times between stations.

budget of a station = the most, over the groups, of (cost to beat - least cost from its origin to the station)
"""

from tndp_abm.core.arrays import Ints
from tndp_abm.core.heap import pop, push
from tndp_abm.core.jit import Records, helper, variable
from tndp_abm.network.search_graph import NONE, UNREACHABLE, Arcs, SearchGraph
from tndp_abm.paths.scan_records import Scratch


@helper
def set_budgets(graph: SearchGraph, links: Arcs, search: Records, groups: Records, scratch: Scratch) -> None:
    """Clear the stations for a new search, and find their budgets and their walks to its destination."""
    least_rate = max(min(1.0, search.walk, search.wait), 1e-3)
    spent_ms = scratch.spent_ms
    on_foot_ms = scratch.on_foot_ms
    for station in range(len(spent_ms)):
        spent_ms[station] = on_foot_ms[station] = UNREACHABLE
    access = graph.access
    for group in groups:
        for arc in range(access.start[group.origin], access.start[group.origin + 1]):
            station = access.head[arc]
            spent_ms[station] = min(spent_ms[station], access.ms[arc] - int(group.bound / least_rate) - 1)
    _spread(links, spent_ms, spent_ms, variable(0), scratch.heap)
    for station in range(len(spent_ms)):
        scratch.stations[station].budget = max(0.0, -least_rate * spent_ms[station])
        scratch.stations[station].latest = scratch.stations[station].newest = NONE

    egress = graph.access
    for arc in range(egress.start[search.destination], egress.start[search.destination + 1]):
        on_foot_ms[egress.head[arc]] = min(on_foot_ms[egress.head[arc]], egress.ms[arc])
    _spread(graph.walks_back, on_foot_ms, spent_ms, variable(1), scratch.heap)


@helper
def _spread(arcs: Arcs, least_ms: Ints, rest_ms: Ints, counts_rest: int, heap: Records) -> None:
    """Lower `least_ms` along the arcs, from the stations that have a value, while it is below 0 with the rest added."""
    size = variable(0)
    for station in range(len(least_ms)):
        if least_ms[station] < UNREACHABLE:
            size = push(heap, size, least_ms[station], station)
    while size:
        ms, station, size = pop(heap, size)
        if ms == least_ms[station]:
            for arc in range(arcs.start[station], arcs.start[station + 1]):
                head = arcs.head[arc]
                there_ms = ms + arcs.ms[arc]
                if there_ms < least_ms[head] and there_ms + counts_rest * rest_ms[head] < 0:
                    least_ms[head] = there_ms
                    size = push(heap, size, there_ms, head)
