"""The moves of a profile search, backwards: a change, a ride and a walk. `profile_search.py` explains the values.

Each takes the number of labels so far, and returns the new number.
"""

from typing import NamedTuple

from tndp_abm.core.jit import Records, helper, inlined, variable
from tndp_abm.network.search_graph import NONE, SearchGraph
from tndp_abm.paths.connections import Connections
from tndp_abm.paths.scan_records import STAYS_SEATED, Scratch
from tndp_abm.service.vehicle_choice import Call, is_timed, may_change

_PER_BOARDING = 1.0  # so that of two equal journeys the one with fewer legs wins
_TIE = 1e-3


class Arrival(NamedTuple):
    """The arrival at the destination whose journeys are being sought."""

    stamp: int  #: of its search
    first_ms: int  #: nobody leaves home before this
    time_ms: int
    label: int  #: its own, which is the first of its labels
    offset: float  #: value + this is the least that any of the search's groups would pay, with the clock added


@inlined
def change_before(
    connections: Connections,
    graph: SearchGraph,
    search: Records,
    arrival: Arrival,
    scratch: Scratch,
    number: int,
    count: int,
) -> int:
    """Ride back on the vehicles from which one could change to this label."""
    label = scratch.labels[number]
    station = label.station
    by_rule = connections.changes_by_rule[station]
    if not (label.is_best or by_rule):
        return count
    boards = connections.calls[label.board_call]
    gets_on = Call(variable(boards.trip), variable(boards.node))
    on_foot_by_ms = label.time_ms - graph.alighting_ms
    may_be_held = by_rule and boards.last_reach_ms == boards.leave_ms
    value = label.value + search.transfer + (search.walk - search.wait) * graph.alighting_ms
    if graph.station_mode[station] != graph.station_mode[boards.station]:
        value += search.mode_change
    spare = scratch.stations[station].budget - value - arrival.offset

    for i in range(connections.node_start[station], connections.node_start[station + 1]):
        node = connections.nodes[i]
        first = connections.arrival_start[node]
        beyond = connections.arrival_start[node + 1]
        by_ms = variable(boards.leave_ms if may_be_held else on_foot_by_ms)
        for j in range(first_after(connections.arrivals, first, beyond, by_ms) - 1, first - 1, -1):
            reached = connections.arrivals[j]
            if -search.wait * reached.time_ms >= spare:
                break
            got_off = Call(variable(connections.calls[reached.call].trip), node)
            in_time = reached.time_ms <= on_foot_by_ms and may_change(connections.schedule, got_off, gets_on)
            if in_time or (may_be_held and is_timed(connections.schedule, got_off, gets_on)):
                aboard = value + (1 - search.wait) * reached.time_ms
                count = ride_to(
                    connections, graph, search, arrival, scratch, variable(reached.call), aboard, number, count
                )
                if reached.covers:
                    break
    return count


@inlined
def ride_to(
    connections: Connections,
    graph: SearchGraph,
    search: Records,
    arrival: Arrival,
    scratch: Scratch,
    alight_call: int,
    value: float,
    onward: int,
    count: int,
) -> int:
    """Label the stations from which a vehicle leads to this call, where one goes on as `onward` says."""
    value += search.crowding * connections.calls[alight_call].crowded_by_arrival_ms
    on_the_way = (search.walk - search.wait) * graph.boarding_ms + _PER_BOARDING
    here = alight_call
    while True:
        aboard = scratch.aboard[here]
        if aboard.stamp == arrival.stamp and aboard.value <= value + _TIE:
            return count
        aboard.stamp = arrival.stamp
        aboard.value = value
        here -= 1
        call = connections.calls[here]
        station = variable(call.station)
        leaving = value - search.crowding * call.crowded_by_leaving_ms
        if (
            call.leave_ms < arrival.first_ms
            or leaving - call.leave_ms + arrival.offset >= scratch.stations[station].budget
        ):
            return count
        if call.last_reach_ms != NONE:
            boarding = leaving + (search.wait - 1) * call.leave_ms + search.money * call.fare + on_the_way
            time_ms = call.last_reach_ms - graph.boarding_ms
            is_best = _is_best(scratch.labels, scratch.stations[station], search, arrival, time_ms, boarding)
            if (is_best or connections.boards_by_rule[station]) and count < len(scratch.labels):
                _set_ride(scratch.labels[count], here, alight_call, onward, variable(0))
                _add(scratch.labels, scratch.stations, arrival, count, station, time_ms, boarding, is_best)
                count += 1
        if call.is_first:
            is_fed = connections.feeder_start[call.trip] < connections.feeder_start[call.trip + 1]
            if is_fed and count < len(scratch.labels):
                _set_ride(scratch.labels[count], here, alight_call, onward, variable(STAYS_SEATED))
                scratch.labels[count].value = leaving
                count += 1
            return count


@inlined
def walk_before(
    connections: Connections,
    graph: SearchGraph,
    search: Records,
    arrival: Arrival,
    scratch: Scratch,
    number: int,
    count: int,
) -> int:
    """Label the stations that are one walk away from this label's."""
    label = scratch.labels[number]
    if label.walk_ms == STAYS_SEATED or not (label.is_best or label.walk_ms == 0):
        return count
    back = graph.walks_back
    for arc in range(back.start[label.station], back.start[label.station + 1]):
        station = back.head[arc]
        time_ms = label.time_ms - back.ms[arc]
        value = label.value + (search.walk - search.wait) * back.ms[arc]
        is_best = _is_best(scratch.labels, scratch.stations[station], search, arrival, time_ms, value)
        by_rule = label.walk_ms == 0 and label.station == connections.calls[label.board_call].station
        by_rule = by_rule and connections.changes_by_rule[station]
        if (is_best or by_rule) and count < len(scratch.labels):
            walk_ms = label.walk_ms + back.ms[arc]
            _set_ride(
                scratch.labels[count],
                variable(label.board_call),
                variable(label.alight_call),
                variable(label.onward),
                walk_ms,
            )
            _add(scratch.labels, scratch.stations, arrival, count, station, time_ms, value, is_best)
            count += 1
    return count


@inlined
def first_after(arrivals: Records, first: int, beyond: int, time_ms: int) -> int:
    """Binary search: the first of a node's arrivals that is later than this time, or `beyond`."""
    while first < beyond:
        middle = (first + beyond) // 2
        if arrivals[middle].time_ms > time_ms:
            beyond = middle
        else:
            first = middle + 1
    return first


@inlined
def _is_best(labels: Records, station: Records, search: Records, arrival: Arrival, time_ms: int, value: float) -> bool:
    """Whether a way on is within budget, and none in the profile leaves as late and is as cheap."""
    if time_ms < arrival.first_ms or value - search.wait * time_ms + arrival.offset >= station.budget:
        return False
    other = station.latest
    while other != NONE and labels[other].time_ms >= time_ms:
        if labels[other].value <= value + _TIE:
            return False
        other = labels[other].earlier
    return True


@inlined
def _set_ride(label: Records, board_call: int, alight_call: int, onward: int, walk_ms: int) -> None:
    label.board_call = board_call
    label.alight_call = alight_call
    label.onward = onward
    label.walk_ms = walk_ms


@helper
def _add(
    labels: Records,
    stations: Records,
    arrival: Arrival,
    number: int,
    station: int,
    time_ms: int,
    value: float,
    is_best: bool,
) -> None:
    """Complete a label. If it is among the best, put it in its station's profile, in place of those that it beats."""
    label = labels[number]
    label.station = station
    label.time_ms = time_ms
    label.value = value
    label.arrival_ms = arrival.time_ms
    label.is_best = is_best
    if not is_best:
        return
    label.older = stations[station].newest
    stations[station].newest = number
    later = NONE
    earlier = stations[station].latest
    while earlier != NONE and labels[earlier].time_ms > time_ms:
        later = earlier
        earlier = labels[earlier].earlier
    while earlier != NONE and labels[earlier].value >= value:
        if earlier > arrival.label:  # one with an earlier arrival may still suit those who are due earlier
            labels[earlier].is_best = False
        earlier = labels[earlier].earlier
    label.earlier = earlier
    if later == NONE:
        stations[station].latest = number
    else:
        labels[later].earlier = number
