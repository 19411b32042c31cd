"""One day's vehicle calls, laid out for the connection scan."""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools, Ints, group_by, ints, place_in_row, row_of, starts
from tndp_abm.core.jit import Records, record_type
from tndp_abm.core.units import NEVER_MS
from tndp_abm.network import Network
from tndp_abm.network.transfer_rules import ANY
from tndp_abm.paths.search_graph import NONE, Arcs, SearchGraph
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import RANK_BITS, Departures
from tndp_abm.service.schedule import Schedule

#: One trip at one stop. `last_reach_ms` is the latest that one can come to the platform and get on.
#: `onward` is the call that someone who stays on board reaches next, which may be the next trip's second.
CALL = record_type(
    trip=np.int64,
    node=np.int64,
    station=np.int32,
    onward=np.int32,
    arrive_ms=np.int64,
    leave_ms=np.int64,
    last_reach_ms=np.int64,
    fare=np.float64,
    can_alight=np.bool_,
)
#: The moment at which one must leave a station to board a call, or is in it after getting off.
EVENT = record_type(time_ms=np.int32, call=np.int32, station=np.int32, is_boarding=np.bool_)


class Connections(NamedTuple):
    calls: Records  #: by trip, then stop
    events: Records  #: the latest first
    links: Arcs  #: between stations, on foot or by the quickest vehicle; for lower bounds
    links_back: Arcs
    has_exceptions: Bools  #: for each station, whether its transfer rules treat some vehicles differently
    station_start: Ints  #: the calls that can be boarded at each station, in order of leaving
    station_call: Ints
    station_leave_ms: Ints
    schedule: Schedule | None


def connections_of(timetable: Timetable, departures: Departures, graph: SearchGraph, until_ms: int) -> Connections:
    """Those of the trips that set out by `until_ms`."""
    calls = _calls(timetable, departures, until_ms)
    boardable = np.flatnonzero(calls["last_reach_ms"] >= timetable.start_ms)
    reached = np.flatnonzero((timetable.start_ms <= calls["arrive_ms"]) & (calls["arrive_ms"] <= timetable.horizon_ms))
    events = np.empty(len(boardable) + len(reached), dtype=EVENT)
    events["call"] = np.concatenate([boardable, reached])
    events["station"] = calls["station"][events["call"]]
    events["is_boarding"] = np.arange(len(events)) < len(boardable)
    events["time_ms"] = np.concatenate(
        [calls["last_reach_ms"][boardable] - graph.boarding_ms, calls["arrive_ms"][reached] + graph.alighting_ms]
    )

    stations = len(graph.station_stop)
    boardable = boardable[np.argsort(calls["leave_ms"][boardable], kind="stable")]
    station_start, order = group_by(ints(calls["station"][boardable]), stations)
    tail, head, ms = _links(timetable.network, calls, graph.walks)
    return Connections(
        calls=calls,
        events=events[np.argsort(-events["time_ms"], kind="stable")],
        links=_arcs(tail, head, ms, stations),
        links_back=_arcs(head, tail, ms, stations),
        has_exceptions=_has_exceptions(timetable.network),
        station_start=station_start,
        station_call=ints(boardable[order]),
        station_leave_ms=ints(calls["leave_ms"][boardable[order]]),
        schedule=timetable.schedule,
    )


def _calls(timetable: Timetable, departures: Departures, until_ms: int) -> Records:
    network = timetable.network
    plan = timetable.plan
    trips = np.flatnonzero(plan.trips.departure_ms <= until_ms)
    node_start = network.directions.node_start
    start = starts(np.diff(node_start)[plan.trips.direction[trips]])
    trip = trips[row_of(start)]
    node = node_start[plan.trips.direction[trip]] + place_in_row(start)
    entry = plan.timings.start[plan.trips.timing[trip]] + place_in_row(start)
    call = timetable.call_offset[node] + trip

    calls = np.empty(len(trip), dtype=CALL)
    calls["trip"] = trip
    calls["node"] = node
    calls["station"] = network.node_station[node]
    calls["arrive_ms"] = departures.call_arrive_ms[call]
    calls["leave_ms"] = departures.call_leave_ms[call]
    calls["fare"] = departures.node_fare[node]
    calls["can_alight"] = plan.timings.drop_off[entry]

    second_call = np.full(len(plan.trips.direction) + 1, NONE)  # the last entry answers for NO_TRIP
    second_call[trips] = start[:-1] + 1
    calls["onward"] = np.arange(1, len(calls) + 1)
    calls["onward"][start[1:] - 1] = second_call[plan.trips.next_trip[trips]]

    # The scan's passenger has the middle rank.
    cutoff = np.empty_like(departures.cutoff)
    cutoff[departures.call_offset[row_of(departures.node_start)] + departures.trip] = departures.cutoff
    last_reach_ms = np.minimum(calls["leave_ms"], (cutoff[call] - departures.passengers // 2) >> RANK_BITS)
    can_board = (plan.timings.pickup[entry] == 1) & (calls["leave_ms"] <= timetable.horizon_ms)
    can_board[start[1:] - 1] = False
    calls["last_reach_ms"] = np.where(can_board, last_reach_ms, -NEVER_MS)
    return calls


def _links(network: Network, calls: Records, walks: Arcs) -> tuple[Ints, Ints, Ints]:
    """The tail, head and least time of each walk, each link of a line, and each change that needs no walk."""
    station = network.node_station
    runs_on = np.flatnonzero((calls["onward"] == np.arange(1, len(calls) + 1)) & (calls["leave_ms"] < NEVER_MS))
    least_ms = np.full(len(station), NEVER_MS)
    np.minimum.at(least_ms, calls["node"][runs_on], calls["arrive_ms"][runs_on + 1] - calls["leave_ms"][runs_on])
    node = np.flatnonzero(least_ms < NEVER_MS)
    goes_on = np.flatnonzero((calls["onward"] != NONE) & (calls["onward"] != np.arange(1, len(calls) + 1)))
    tail = [row_of(walks.start), station[node], calls["station"][goes_on]]
    head = [walks.head, station[node + 1], calls["station"][calls["onward"][goes_on] - 1]]
    walks_ms = np.where(_has_timed_transfer(network)[row_of(walks.start)], 0, walks.ms)
    ms = [walks_ms, least_ms[node], np.zeros(len(goes_on))]
    return ints(np.concatenate(tail)), ints(np.concatenate(head)), ints(np.concatenate(ms))


def _arcs(tail: Ints, head: Ints, ms: Ints, stations: int) -> Arcs:
    start, order = group_by(tail, stations)
    return Arcs(start, ints(head[order]), ints(ms[order]), cost=ints(ms[order]))


def _has_timed_transfer(network: Network) -> Bools:
    rules = network.transfer_rules
    return np.isin(network.station_stop, row_of(rules.stop_start)[rules.rule["is_timed"] == 1])


def _has_exceptions(network: Network) -> Bools:
    """Anything but one least time for all changes within the stop."""
    rules = network.transfer_rules
    rule = rules.rule
    from_stop = row_of(rules.stop_start)
    is_exception = (rule["is_timed"] == 1) | (rule["least_ms"] == NEVER_MS) | (rule["to_stop"] != from_stop)
    for field in ("from_route", "to_route", "from_trip", "to_trip", "from_platform", "to_platform"):
        is_exception |= rule[field] != ANY
    return np.isin(network.station_stop, from_stop[is_exception])
