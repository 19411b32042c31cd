"""One day's vehicles as a time-expanded graph, for `scan.py`.

Each call has two nodes: being *aboard* as its vehicle leaves, and standing on the station's *platform* at the last
moment from which one could still get on. Every edge leads to a later node, and nodes are numbered in order of time.

    platform -> aboard, or the station's next platform node
    aboard   -> aboard at the next stop, or get off there and walk to a platform, or stay seated for the next trip

Costs are whole milliseconds of travel time.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Ints, frozen, group_by, ints, place_in_row, ranked, row_of, starts
from tndp_abm.core.jit import Records, helper, inlined, kernel, record_type, variable
from tndp_abm.core.units import NEVER_MS
from tndp_abm.network.search_graph import NONE, Arcs
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import RANK_BITS, Departures
from tndp_abm.service.schedule import Schedule
from tndp_abm.service.vehicle_choice import Call, first_at_least, is_timed, may_change

#: In place of the walk before a leg.
STAYS_SEATED = -1
NO_NEW_LEG = -2
DEAREST = 1 << 29  # no edge costs more, so that sums stay within 32 bits
_PER_BOARDING = 1  # so that of two equal journeys the one with fewer legs wins

#: One trip at one stop. `reach_ms` is the latest that one can come to the platform and get on, or NONE.
#: `next_call` is the first of the trip that riders may stay seated for, if this call is the last of its own.
CALL = record_type(
    trip=np.int32,
    node=np.int32,
    station=np.int32,
    arrive_ms=np.int32,
    leave_ms=np.int32,
    reach_ms=np.int32,
    aboard=np.int32,
    platform=np.int32,
    next_call=np.int32,
    fare=np.float32,
    crowded_by_arrival_ms=np.float32,
    crowded_by_leaving_ms=np.float32,
    drop_off=np.bool_,
    is_last=np.bool_,
)
#: A platform node's `call` is NONE.
_NODE = record_type(call=np.int32, first_edge=np.int32, beyond_edge=np.int32)
_EDGE = record_type(head=np.int32, cost=np.int32, walk_ms=np.int32)
#: The best transfer to a station from later on the same trip: to which of its departures, and at what cost.
_LATER = record_type(trip=np.int64, departure=np.int64, cost=np.float64)


class Weights(NamedTuple):
    """What things cost, as multiples of the time on board, or as such time."""

    wait: float
    walk: float
    crowding: float
    early: float
    late: float
    money: float
    transfer: float
    mode_change: float


class ByStation(NamedTuple):
    """Calls, by station and then by time."""

    start: Ints
    call: Ints
    time_ms: Ints


class Events(NamedTuple):
    """What does not depend on the weights."""

    calls: Records  #: by trip, then stop
    departures: ByStation  #: those where one can get on, by `reach_ms`
    arrivals: ByStation  #: those where one can get off
    node_ms: Ints
    boarding_ms: int
    alighting_ms: int


class TimeGraph(NamedTuple):
    events: Events
    weights: Weights
    nodes: Records
    edges: Records


class _Transfers(NamedTuple):
    walks: Arcs
    station_mode: Ints
    longest_rule_ms: Ints  #: for each station, the most that a transfer rule from it asks for
    schedule: Schedule | None


def events_of(timetable: Timetable, departures: Departures, until_ms: int) -> Events:
    """Those of the trips that set out by `until_ms`."""
    network = timetable.network
    calls = _calls(timetable, departures, ints(np.flatnonzero(timetable.trip_departure_ms <= until_ms)))
    rides_on = np.flatnonzero(~calls["is_last"] & (calls["leave_ms"] >= timetable.start_ms))
    boards = _by_station(calls, rides_on[calls["reach_ms"][rides_on] != NONE], "reach_ms", len(network.station_stop))
    alights = rides_on[calls["drop_off"][rides_on + 1]] + 1

    node_ms = np.append(boards.time_ms, calls["leave_ms"][rides_on])
    node = ranked(node_ms)
    calls["platform"] = calls["aboard"] = NONE
    calls["platform"][boards.call] = node[: len(boards.call)]
    calls["aboard"][rides_on] = node[len(boards.call) :]
    arrivals = _by_station(calls, alights, "arrive_ms", len(network.station_stop))
    graph = network.search_graph
    return Events(frozen(calls), boards, arrivals, ints(np.sort(node_ms)), graph.boarding_ms, graph.alighting_ms)


def time_graph(timetable: Timetable, events: Events, weights: Weights) -> TimeGraph:
    network = timetable.network
    rules = network.transfer_rules
    longest_rule_ms = np.zeros(len(network.stop_ids), dtype=np.int64)
    np.maximum.at(longest_rule_ms, row_of(rules.stop_start), rules.rule["least_ms"])
    transfers = _Transfers(
        network.chained_walks.transfers,
        network.station_mode,
        ints(longest_rule_ms[network.station_stop]),
        timetable.schedule,
    )
    room = 2 * len(events.node_ms) + int(np.diff(transfers.walks.start)[events.calls["station"]].sum()) + 1
    while True:
        graph = TimeGraph(events, weights, np.empty(len(events.node_ms), _NODE), np.empty(room, _EDGE))
        room = _add_edges(graph, transfers, np.full(len(network.station_stop), NO_TRIP, _LATER))
        if room <= len(graph.edges):
            return graph


def _calls(timetable: Timetable, departures: Departures, trips: Ints) -> Records:
    network = timetable.network
    plan = timetable.plan
    call_start = starts(np.diff(network.directions.node_start)[plan.trips.direction[trips]])
    trip = trips[row_of(call_start)]
    position = place_in_row(call_start)
    node = network.directions.node_start[plan.trips.direction[trip]] + position
    entry = plan.timings.start[plan.trips.timing[trip]] + position
    call = timetable.call_offset[node] + trip

    calls = np.zeros(len(trip), dtype=CALL)
    calls["trip"] = trip
    calls["node"] = node
    calls["station"] = network.node_station[node]
    calls["fare"] = departures.node_fare[node]
    calls["is_last"][call_start[1:] - 1] = True
    if len(departures.call_crowded_by_arrival_ms):
        calls["crowded_by_arrival_ms"] = departures.call_crowded_by_arrival_ms[call]
        calls["crowded_by_leaving_ms"] = departures.call_crowded_by_leaving_ms[call]

    # Where a trip is cut short, its riders still get to their stops, on foot: `arrive_ms` says when.
    arrive_ms = departures.call_arrive_ms[call]
    leave_ms = departures.call_leave_ms[call]
    calls["arrive_ms"] = np.minimum(arrive_ms, timetable.horizon_ms + 1)
    calls["leave_ms"] = np.minimum(np.where(leave_ms == NEVER_MS, arrive_ms, leave_ms), timetable.horizon_ms + 1)
    goes_on = calls["is_last"] & (plan.trips.next_trip[trip] != NO_TRIP)  # then it sets down, whatever its row says
    calls["drop_off"] = ((plan.timings.drop_off[entry] == 1) | goes_on) & (arrive_ms <= timetable.horizon_ms)

    # The search's passenger has the middle rank.
    cutoff = np.empty_like(departures.cutoff)
    cutoff[departures.call_offset[row_of(departures.node_start)] + departures.trip] = departures.cutoff
    reach_ms = np.minimum(leave_ms, (cutoff[call] - departures.passengers // 2) >> RANK_BITS)
    can_board = (plan.timings.pickup[entry] == 1) & (leave_ms <= timetable.horizon_ms) & (reach_ms >= 0)
    calls["reach_ms"] = np.where(can_board, reach_ms, NONE)

    first_call = np.full(len(plan.trips.direction) + 1, NONE)  # the last entry answers for NO_TRIP
    first_call[trips] = call_start[:-1]
    calls["next_call"] = np.where(calls["is_last"], first_call[plan.trips.next_trip[trip]], NONE)
    return calls


def _by_station(calls: Records, chosen: Ints, time: str, stations: int) -> ByStation:
    chosen = chosen[np.argsort(calls[time][chosen], kind="stable")]
    start, order = group_by(calls["station"][chosen], stations)
    return ByStation(start, ints(chosen[order]), ints(calls[time][chosen[order]]))


@inlined
def ride_cost(weights: Weights, leaves: Records, arrives: Records) -> float:
    crowded_ms = arrives.crowded_by_arrival_ms - leaves.crowded_by_leaving_ms
    return float(arrives.arrive_ms - leaves.leave_ms + weights.crowding * crowded_ms)


@inlined
def boarding_cost(weights: Weights, call: Records, reach_ms: int) -> float:
    """From coming to the platform until the vehicle leaves."""
    return float(weights.wait * (call.leave_ms - reach_ms) + weights.money * call.fare + _PER_BOARDING)


@kernel
def _add_edges(graph: TimeGraph, transfers: _Transfers, later: Records) -> int:
    """Return how many there are. Those for which there is no room are only counted."""
    calls = graph.events.calls
    departures = graph.events.departures
    weights = graph.weights
    no_new_leg = variable(NO_NEW_LEG)
    count = variable(0)
    for departure in range(len(departures.call)):
        call = calls[departures.call[departure]]
        node = graph.nodes[call.platform]
        node.call, node.first_edge = NONE, count
        count = _add(graph, count, call.platform, call.aboard, boarding_cost(weights, call, call.reach_ms), no_new_leg)
        if departure + 1 < departures.start[call.station + 1]:
            following = calls[departures.call[departure + 1]]
            wait = weights.wait * (following.reach_ms - call.reach_ms)
            count = _add(graph, count, call.platform, following.platform, wait, no_new_leg)
        node.beyond_edge = count

    for number in range(len(calls) - 2, -1, -1):
        call = calls[number]
        if call.aboard == NONE:
            continue
        node = graph.nodes[call.aboard]
        node.call, node.first_edge = number, count
        there = calls[number + 1]
        stay = (
            there.leave_ms
            - call.leave_ms
            + weights.crowding * (there.crowded_by_leaving_ms - call.crowded_by_leaving_ms)
        )
        count = _add(graph, count, call.aboard, there.aboard, stay, no_new_leg)
        if there.next_call != NONE and calls[there.next_call].leave_ms >= there.arrive_ms:
            seated = ride_cost(weights, call, there) + calls[there.next_call].leave_ms - there.arrive_ms
            count = _add(graph, count, call.aboard, calls[there.next_call].aboard, seated, variable(STAYS_SEATED))
        for arc in range(transfers.walks.start[there.station], transfers.walks.start[there.station + 1]):
            if there.drop_off:
                count = _add_transfer(graph, transfers, number, arc, later[transfers.walks.head[arc]], count)
        node.beyond_edge = count
    return count


@inlined
def _add_transfer(graph: TimeGraph, transfers: _Transfers, number: int, arc: int, later: Records, count: int) -> int:
    """From aboard at a call, getting off at the next and taking one walk."""
    events = graph.events
    departures = events.departures
    weights = graph.weights
    aboard = events.calls[number].aboard
    off = events.calls[number + 1]
    station = transfers.walks.head[arc]
    walk_ms = transfers.walks.ms[arc]
    on_foot_ms = off.arrive_ms + events.alighting_ms + walk_ms + events.boarding_ms
    cost = ride_cost(weights, events.calls[number], off) + weights.transfer
    cost += weights.mode_change * (transfers.station_mode[station] != transfers.station_mode[off.station])

    # While a transfer rule may matter, each departure needs an edge of its own. Later ones share the platform.
    beyond = departures.start[station + 1]
    departure = first_at_least(departures.time_ms, departures.start[station], beyond, variable(off.arrive_ms))
    free_from_ms = max(on_foot_ms, off.arrive_ms + transfers.longest_rule_ms[off.station])
    while departure < beyond and departures.time_ms[departure] < free_from_ms:
        on = events.calls[departures.call[departure]]
        got_off, gets_on = Call(variable(off.trip), variable(off.node)), Call(variable(on.trip), variable(on.node))
        in_time = on_foot_ms <= on.reach_ms and may_change(transfers.schedule, got_off, gets_on)
        if in_time or (on.reach_ms == on.leave_ms and is_timed(transfers.schedule, got_off, gets_on)):
            reach_ms = min(on_foot_ms, on.leave_ms)
            whole = cost + weights.walk * (reach_ms - off.arrive_ms) + boarding_cost(weights, on, reach_ms)
            count = _add(graph, count, aboard, on.aboard, whole, walk_ms)
        departure += 1
    if departure == beyond:
        return count

    cost += weights.walk * (on_foot_ms - off.arrive_ms) - weights.wait * on_foot_ms
    from_first_stop = (
        cost + events.calls[number].leave_ms + weights.crowding * events.calls[number].crowded_by_leaving_ms
    )
    if later.trip == off.trip and later.departure <= departure and later.cost < from_first_stop:
        return count  # she would do better to stay on
    later.trip, later.departure, later.cost = off.trip, departure, from_first_stop
    cost += weights.wait * departures.time_ms[departure]
    return _add(graph, count, aboard, events.calls[departures.call[departure]].platform, cost, walk_ms)


@helper
def _add(graph: TimeGraph, count: int, tail: int, head: int, cost: float, walk_ms: int) -> int:
    if head <= tail:  # there is no such node, or a user's own vehicle has gone back in time
        return count
    if count < len(graph.edges):
        edge = graph.edges[count]
        edge.head, edge.cost, edge.walk_ms = head, int(min(cost + 0.5, DEAREST)), walk_ms
    return count + 1
