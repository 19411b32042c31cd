"""One day's vehicle calls, laid out for the profile search."""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Bools, Ints, group_by, ints, place_in_row, row_of, starts
from tndp_abm.core.jit import Records, record_type
from tndp_abm.core.units import NEVER_MS
from tndp_abm.network import Network
from tndp_abm.network.search_graph import NONE, Arcs
from tndp_abm.network.transfer_rules import ANY
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import RANK_BITS, Departures
from tndp_abm.service.schedule import Schedule

#: One trip at one stop. `last_reach_ms` is the latest that one can come to the platform and get on, or NONE.
#: Small records keep a large day in the processor's cache.
CALL = record_type(
    trip=np.int32,
    node=np.int32,
    station=np.int32,
    leave_ms=np.int32,
    last_reach_ms=np.int32,
    fare=np.float32,
    crowded_by_arrival_ms=np.float32,
    crowded_by_leaving_ms=np.float32,
    is_first=np.bool_,
)
#: A call at which one can get off. It `covers` the node's earlier ones if it would take all their riders, as cheaply.
ARRIVAL = record_type(time_ms=np.int32, call=np.int32, covers=np.bool_)
_LATEST_MS = np.iinfo(np.int32).max
_NAMED = ("from_route", "to_route", "from_trip", "to_trip", "from_platform", "to_platform")


class Connections(NamedTuple):
    calls: Records  #: by trip, then stop
    arrival_start: Ints  #: the arrivals at each line node, in order of time
    arrivals: Records
    node_start: Ints  #: the line nodes of each station
    nodes: Ints
    feeder_start: Ints  #: for each trip, the last calls of those whose riders may stay seated for it
    feeder_call: Ints
    links: Arcs  #: between stations, on foot or by the quickest vehicle; for lower bounds
    changes_by_rule: Bools  #: for each station, whether transfer rules from it treat some vehicles differently
    boards_by_rule: Bools  #: whether such rules lead to it, or from it
    schedule: Schedule | None


def connections_of(timetable: Timetable, departures: Departures, until_ms: int) -> Connections:
    """Those of the trips that set out by `until_ms`."""
    network = timetable.network
    plan = timetable.plan
    trips = np.flatnonzero(plan.trips.departure_ms <= until_ms)
    call_start = starts(np.diff(network.directions.node_start)[plan.trips.direction[trips]])
    trip = trips[row_of(call_start)]
    position = place_in_row(call_start)
    node = network.directions.node_start[plan.trips.direction[trip]] + position
    entry = plan.timings.start[plan.trips.timing[trip]] + position
    call = timetable.call_offset[node] + trip
    calls = _calls(timetable, departures, ints(trip), ints(node), plan.timings.pickup[entry] == 1)
    calls["is_first"] = position == 0

    next_trip = plan.trips.next_trip[trips]
    goes_on = np.flatnonzero(next_trip != NO_TRIP)
    feeder_start, order = group_by(ints(next_trip[goes_on]), len(plan.trips.direction))
    feeder_call = ints(call_start[goes_on[order] + 1] - 1)

    arrive_ms = departures.call_arrive_ms[call]
    in_service = (timetable.start_ms <= arrive_ms) & (arrive_ms <= timetable.horizon_ms)
    reached = np.flatnonzero((plan.timings.drop_off[entry] == 1) & (position > 0) & in_service)
    reached = reached[np.argsort(node[reached] * NEVER_MS + arrive_ms[reached], kind="stable")]
    arrivals = np.empty(len(reached), dtype=ARRIVAL)
    arrivals["time_ms"] = arrive_ms[reached]
    arrivals["call"] = reached
    is_regular = _regular_directions(timetable, departures)[network.nodes.direction[node]]
    arrivals["covers"] = (is_regular & _took_everyone(calls, call_start))[reached]

    changes_by_rule, boards_by_rule = _ruled_stations(network)
    return Connections(
        calls=calls,
        arrival_start=starts(np.bincount(node[reached], minlength=len(network.node_station))),
        arrivals=arrivals,
        node_start=network.rides.station_start,
        nodes=network.rides.station_nodes,
        feeder_start=feeder_start,
        feeder_call=feeder_call,
        links=_links(timetable, calls, ints(arrive_ms), network.search_graph.walks),
        changes_by_rule=changes_by_rule,
        boards_by_rule=boards_by_rule,
        schedule=timetable.schedule,
    )


def _calls(timetable: Timetable, departures: Departures, trip: Ints, node: Ints, picks_up: Bools) -> Records:
    call = timetable.call_offset[node] + trip
    leave_ms = departures.call_leave_ms[call]
    calls = np.zeros(len(trip), dtype=CALL)
    calls["trip"] = trip
    calls["node"] = node
    calls["station"] = timetable.network.node_station[node]
    calls["leave_ms"] = np.minimum(leave_ms, _LATEST_MS)
    calls["fare"] = departures.node_fare[node]
    if len(departures.call_crowded_by_arrival_ms):
        calls["crowded_by_arrival_ms"] = departures.call_crowded_by_arrival_ms[call]
        calls["crowded_by_leaving_ms"] = departures.call_crowded_by_leaving_ms[call]

    # The search's passenger has the middle rank.
    cutoff = np.empty_like(departures.cutoff)
    cutoff[departures.call_offset[row_of(departures.node_start)] + departures.trip] = departures.cutoff
    last_reach_ms = np.minimum(leave_ms, (cutoff[call] - departures.passengers // 2) >> RANK_BITS)
    can_board = picks_up & (leave_ms <= timetable.horizon_ms) & (last_reach_ms >= 0)
    calls["last_reach_ms"] = np.where(can_board, last_reach_ms, NONE)
    return calls


def _took_everyone(calls: Records, call_start: Ints) -> Bools:
    """For each call, whether its trip took all comers at each earlier stop where any trip takes some."""
    node = calls["node"]
    takes_some = np.bincount(node, calls["last_reach_ms"] != NONE) > 0
    refusals = starts((calls["last_reach_ms"] != calls["leave_ms"]) & takes_some[node])
    return np.asarray(refusals[:-1] == refusals[call_start[:-1]].repeat(np.diff(call_start)))


def _regular_directions(timetable: Timetable, departures: Departures) -> Bools:
    """Those on which an earlier trip has nothing that a later one lacks, but room."""
    network = timetable.network
    direction = network.nodes.direction
    is_regular = np.full(len(network.directions.line), not len(departures.call_crowded_by_arrival_ms))

    call_node = row_of(timetable.call_start)
    overtakes = (np.diff(departures.call_leave_ms) < 0) | (np.diff(departures.call_arrive_ms) < 0)
    is_regular[direction[call_node[1:][overtakes & (np.diff(call_node) == 0)]]] = False

    trips = timetable.plan.trips
    is_regular[trips.direction[trips.next_trip[trips.next_trip != NO_TRIP]]] = False
    rule = network.transfer_rules.rule
    tells_trips_apart = np.any([rule[field] != ANY for field in _NAMED if field.startswith("to")], axis=0)
    is_regular[direction[np.isin(network.nodes.stop, rule["to_stop"][tells_trips_apart])]] = False
    return is_regular


def _links(timetable: Timetable, calls: Records, arrive_ms: Ints, walks: Arcs) -> Arcs:
    """The least time of each walk, each link of a line, and each change that needs no walk."""
    network = timetable.network
    station = network.node_station
    runs_on = np.flatnonzero(~calls["is_first"][1:] & (calls["leave_ms"][:-1] < _LATEST_MS))
    least_ms = np.full(len(station), NEVER_MS)
    np.minimum.at(least_ms, calls["node"][runs_on], arrive_ms[runs_on + 1] - calls["leave_ms"][runs_on])
    node = np.flatnonzero(least_ms < NEVER_MS)

    trips = timetable.plan.trips
    goes_on = np.flatnonzero(trips.next_trip != NO_TRIP)
    last_node = network.directions.node_start[trips.direction[goes_on] + 1] - 1
    next_node = network.directions.node_start[trips.direction[trips.next_trip[goes_on]]]

    walks_ms = np.where(_has_timed_transfer(network)[row_of(walks.start)], 0, walks.ms)
    tail = np.concatenate([row_of(walks.start), station[node], station[last_node]])
    head = np.concatenate([walks.head, station[node + 1], station[next_node]])
    ms = np.concatenate([walks_ms, np.maximum(least_ms[node], 0), np.zeros_like(goes_on)])
    stations = len(walks.start) - 1
    by_time = np.argsort(ms, kind="stable")
    quickest = by_time[np.unique((tail * stations + head)[by_time], return_index=True)[1]]
    start = starts(np.bincount(tail[quickest], minlength=stations))
    return Arcs(start, ints(head[quickest]), ints(ms[quickest]), cost=ints(ms[quickest]))


def _has_timed_transfer(network: Network) -> Bools:
    rules = network.transfer_rules
    return np.isin(network.station_stop, row_of(rules.stop_start)[rules.rule["is_timed"] == 1])


def _ruled_stations(network: Network) -> tuple[Bools, Bools]:
    """Those from which, and those at either end of which, a rule says more than one least time for the whole stop."""
    rules = network.transfer_rules
    rule = rules.rule
    from_stop = row_of(rules.stop_start)
    is_exception = (rule["is_timed"] == 1) | (rule["least_ms"] == NEVER_MS) | (rule["to_stop"] != from_stop)
    for field in _NAMED:
        is_exception |= rule[field] != ANY
    is_from = np.isin(network.station_stop, from_stop[is_exception])
    return is_from, is_from | np.isin(network.station_stop, rule["to_stop"][is_exception])
