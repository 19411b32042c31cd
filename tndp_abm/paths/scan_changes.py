"""Getting on, getting off and changing, in a connection scan. `connection_scan.py` explains the values."""

import numpy as np

from tndp_abm.core.jit import Records, helper, inlined
from tndp_abm.paths.connections import Connections
from tndp_abm.paths.scan_records import STAYS_SEATED, Scratch
from tndp_abm.paths.search_graph import NONE, UNREACHABLE, SearchGraph
from tndp_abm.service.schedule import Schedule
from tndp_abm.service.vehicle_choice import Call, first_at_least, is_timed, may_change

_PER_BOARDING = 1.0  # so that of two equal journeys the one with fewer legs wins


@inlined
def boarding_value(
    connections: Connections, graph: SearchGraph, scan: Records, number: int, boards: int, scratch: Scratch
) -> float:
    """The value of being in a call's station, bound for that call."""
    call = connections.calls[boards]
    aboard = scratch.aboard[boards + 1]
    if aboard.scan != number:
        return np.inf
    on_the_way = (scan.walk - scan.wait) * graph.boarding_ms + scan.money * call.fare + _PER_BOARDING
    return aboard.value + (scan.wait - 1) * call.leave_ms + on_the_way  # type: ignore[no-any-return]


@inlined
def reach_stop(
    connections: Connections, graph: SearchGraph, scan: Records, number: int, here: int, scratch: Scratch
) -> None:
    """Find the best way on for someone on board as the vehicle reaches a stop."""
    call = connections.calls[here]
    aboard = scratch.aboard[here]
    aboard.value = np.inf
    if call.onward != NONE and scratch.aboard[call.onward].scan == number:
        scratch.aboard[here] = scratch.aboard[call.onward]
        if call.onward != here + 1:  # the vehicle goes on as another trip
            aboard.alight_call = here
            aboard.walk_ms = STAYS_SEATED
            aboard.next_call = call.onward - 1
    if call.can_alight:
        in_station_ms = call.arrive_ms + graph.alighting_ms
        value = call.arrive_ms + scan.walk * graph.alighting_ms
        walk_ms = scratch.on_foot_ms[call.station]
        if walk_ms < UNREACHABLE:
            early_ms = max(0.0, scan.earliest_ms - in_station_ms - walk_ms)
            late_ms = max(0.0, in_station_ms + walk_ms - scan.latest_ms)
            _offer(
                aboard, value + scan.walk * walk_ms + scan.early * early_ms + scan.late * late_ms, here, walk_ms, NONE
            )

        value += scan.transfer - scan.wait * in_station_ms
        best = scratch.best[call.station]
        while best != NONE and value + scratch.labels[best].value < aboard.value:
            label = scratch.labels[best]
            gets_on = connections.calls[label.call]
            if may_change(connections.schedule, Call(call.trip, call.node), Call(gets_on.trip, gets_on.node)):
                change = _mode_change(graph, scan, call.station, gets_on.station)
                _offer(aboard, value + label.value + change, here, label.walk_ms, label.call)
                break
            best = label.later
        if connections.has_exceptions[call.station]:
            _try_each_change(connections.schedule, connections, graph, scan, number, here, scratch)
    aboard.scan = number if aboard.value < np.inf else NONE


@helper
def _try_each_change(
    schedule: Schedule | None,
    connections: Connections,
    graph: SearchGraph,
    scan: Records,
    number: int,
    here: int,
    scratch: Scratch,
) -> None:
    """A station's best way on may be banned for this vehicle, and a timed one may seem missed. So look at them all."""
    if schedule is None:
        return
    call = connections.calls[here]
    aboard = scratch.aboard[here]
    got_off = Call(call.trip, call.node)
    walks = graph.walks
    for arc in range(walks.start[call.station] - 1, walks.start[call.station + 1]):
        is_own_station = arc < walks.start[call.station]
        station = call.station if is_own_station else walks.head[arc]
        walk_ms = 0 if is_own_station else walks.ms[arc]
        in_station_ms = call.arrive_ms + graph.alighting_ms + walk_ms
        value = call.arrive_ms + scan.walk * (graph.alighting_ms + walk_ms) - scan.wait * in_station_ms
        value += scan.transfer + _mode_change(graph, scan, call.station, station)
        beyond = connections.station_start[station + 1]
        first = first_at_least(connections.station_leave_ms, connections.station_start[station], beyond, call.arrive_ms)
        for i in range(first, beyond):
            boards = connections.station_call[i]
            other = connections.calls[boards]
            most = min(aboard.value - call.arrive_ms, scratch.budget[call.station])
            if (
                min(scan.wait, scan.walk) * (other.leave_ms - call.arrive_ms)
                + scratch.to_go_ms[station] * min(1.0, scan.walk)
                > most
            ):
                break
            total = value + boarding_value(connections, graph, scan, number, boards, scratch)
            if total < aboard.value:
                gets_on = Call(other.trip, other.node)
                on_foot = in_station_ms + graph.boarding_ms <= other.last_reach_ms
                held = other.last_reach_ms == other.leave_ms and is_timed(schedule, got_off, gets_on)
                if held or (on_foot and may_change(schedule, got_off, gets_on)):
                    _offer(aboard, total, here, walk_ms, boards)


@inlined
def _mode_change(graph: SearchGraph, scan: Records, one: int, other: int) -> float:
    return scan.mode_change if graph.station_mode[one] != graph.station_mode[other] else 0.0


@inlined
def _offer(aboard: Records, value: float, alight_call: int, walk_ms: int, next_call: int) -> None:
    if value < aboard.value:
        aboard.value = value
        aboard.alight_call = alight_call
        aboard.walk_ms = walk_ms
        aboard.next_call = next_call
