"""Dijkstra's search over fixed times between stations, for the bounds that keep a connection scan short."""

from tndp_abm.core.arrays import Ints
from tndp_abm.core.heap import pop, push
from tndp_abm.core.jit import Records, helper, variable
from tndp_abm.paths.search_graph import UNREACHABLE, Arcs


@helper
def spread(arcs: Arcs, least_ms: Ints, rest_ms: Ints, limit_ms: int, heap: Records) -> None:
    """Lower `least_ms` along the arcs, from the stations that have a value.

    It goes on only from stations where `least_ms + rest_ms` is under `limit_ms`.
    """
    size = variable(0)
    for station in range(len(least_ms)):
        if least_ms[station] < UNREACHABLE:
            size = push(heap, size, least_ms[station], station)
    while size:
        ms, station, size = pop(heap, size)
        if ms == least_ms[station] and ms + rest_ms[station] < limit_ms:
            for arc in range(arcs.start[station], arcs.start[station + 1]):
                if ms + arcs.ms[arc] < least_ms[arcs.head[arc]]:
                    least_ms[arcs.head[arc]] = ms + arcs.ms[arc]
                    size = push(heap, size, ms + arcs.ms[arc], arcs.head[arc])


@helper
def spread_from_zone(ends: Arcs, zone: int, arcs: Arcs, least_ms: Ints, zeros: Ints, heap: Records) -> None:
    """Set `least_ms` to each station's least time from a zone, or to it if both sets of arcs point backwards."""
    for station in range(len(least_ms)):
        least_ms[station] = UNREACHABLE
    for arc in range(ends.start[zone], ends.start[zone + 1]):
        least_ms[ends.head[arc]] = min(least_ms[ends.head[arc]], ends.ms[arc])
    spread(arcs, least_ms, zeros, variable(UNREACHABLE), heap)
