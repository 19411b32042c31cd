"""Probes: passengers who take no place, and so can price the choices that nobody made.

A probe boards the first vehicle that leaves once it is there, and that either met no capacity limit or took
someone from further back in the queue. This is the paper's waiting time from cumulative curves.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.core.arrays import Floats, Ints, floats, frozen, group_by, ints, row_of
from tndp_abm.core.jit import helper, kernel
from tndp_abm.core.units import NEVER_MS, SECOND_MS
from tndp_abm.demand.cost import CostFunction, Journeys, Rates, apply_cost, generalised_cost
from tndp_abm.paths.path_set import PathArrays
from tndp_abm.simulation.records import LAST_RANK, NOBODY, DayRecord, place_in_queue

PROBES = 10  #: for each interval and path
#: Ranks are spread out, and unrelated to departure order: a probe that won every tie would wait too little.
PROBE_RANKS = (3 * np.arange(PROBES) % PROBES + 0.5) / PROBES
_PROBES_AT_A_TIME = 500_000

# Rows of the scratch table in which a path's probes travel side by side.
TIME, WAIT, RIDE, LEAVE, ALIGHT, NODE = range(6)
# Rows of the table that describes their journeys.
ARRIVAL_S, WALK_S, WAIT_S, RIDE_S, TRANSFERS, MODE_CHANGES, FARE = range(7)


class Service(NamedTuple):
    """The day's vehicles as a probe meets them. Each line node's are in the order in which they left."""

    call_start: Ints
    #: the last `place_in_queue` served by this vehicle or an earlier one, so it never falls
    served_up_to: Ints
    leave_ms: Ints
    trip: Ints
    call_offset: Ints
    call_arrive_ms: Ints
    horizon_ms: int
    member_start: Ints
    member_board: Ints
    member_alight: Ints
    node_fare: Floats
    node_mode: Ints


def service_of(record: DayRecord) -> Service:
    timetable, calls = record.timetable, record.calls
    network = timetable.network
    leave_ms, cutoff, trip = calls.leave_ms, calls.cutoff, timetable.call_trip
    if not record.kept_timetable:  # then vehicles may have overtaken one another
        order = np.lexsort((leave_ms, row_of(timetable.call_start)))
        leave_ms, cutoff, trip = ints(leave_ms[order]), ints(cutoff[order]), ints(trip[order])
    return Service(
        timetable.call_start,
        frozen(_served_up_to(timetable.call_start, leave_ms, cutoff, timetable.horizon_ms)),
        leave_ms,
        trip,
        timetable.call_offset,
        calls.arrive_ms,
        timetable.horizon_ms,
        network.rides.member_start,
        network.rides.member_board,
        network.rides.member_alight,
        floats(network.lines.fare[network.nodes.line]),
        ints(network.lines.mode[network.nodes.line]),
    )


def rank_among(passengers: int, share: Floats) -> Ints:
    """The first passenger rank that stands behind a probe whose own rank, from 0 to 1, is `share`."""
    return ints(np.floor(share * passengers + 0.5))


def probe_costs(record: DayRecord, service: Service, choices: ChoiceSet, cost: CostFunction) -> Floats:
    """The mean cost of ten probes, spread over the interval, for each option and interval."""
    edges, groups, population = choices.edges_ms, choices.groups, choices.population
    start_ms = ints((edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(PROBES) + 0.5) / PROBES).ravel())
    rank = ints(np.tile(rank_among(len(record.plans), PROBE_RANKS), choices.intervals))
    desired_s = floats(groups.desired_arrival_s[choices.option_group])
    passenger_class = ints(groups.passenger_class[choices.option_group])
    probes = service, choices.paths.arrays, start_ms, rank
    costs = np.empty(choices.shape)
    if cost is generalised_cost:
        path_start, options = group_by(choices.option_path, len(choices.paths))
        _price(*probes, path_start, options, desired_s, passenger_class, population.class_rates, costs)
        return costs
    block = max(1, _PROBES_AT_A_TIME // len(start_ms))
    for first in range(0, len(costs), block):
        rows = slice(first, first + block)
        arrival_s, *parts = _trace_all(*probes, choices.option_path[rows]).swapaxes(0, 1).reshape(FARE + 1, -1)
        journeys = Journeys(arrival_s, desired_s[rows].repeat(len(start_ms)), *parts)
        each = apply_cost(cost, journeys, population.rates(passenger_class[rows].repeat(len(start_ms))))
        costs[rows] = each.reshape(-1, choices.intervals, PROBES).mean(axis=2)
    return costs


@kernel
def _served_up_to(call_start: Ints, leave_ms: Ints, cutoff: Ints, horizon_ms: int) -> Ints:
    served = np.empty(len(cutoff), dtype=np.int64)
    for node in range(len(call_start) - 1):
        place = NOBODY
        for call in range(call_start[node], call_start[node + 1]):
            if leave_ms[call] <= horizon_ms:
                place = max(place, min(cutoff[call], place_in_queue(leave_ms[call], LAST_RANK)))
            served[call] = place
    return served


@helper
def first_vehicle(service: Service, node: int, place: int) -> int:
    """The position in `service` of the vehicle that takes a probe, or the end of the node's if none does."""
    low, high = service.call_start[node], service.call_start[node + 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if service.served_up_to[middle] >= place else (middle + 1, high)
    return int(low)


@helper
def _find_vehicles(service: Service, ride: int, rank: Ints, state: Ints) -> None:
    """Set each probe's LEAVE, ALIGHT and NODE, from the first vehicle of any line that will do."""
    served, leave_ms, trip, arrive_ms = (service.served_up_to, service.leave_ms, service.trip, service.call_arrive_ms)
    for probe in range(len(rank)):
        state[LEAVE, probe] = state[ALIGHT, probe] = NEVER_MS
    for member in range(service.member_start[ride], service.member_start[ride + 1]):
        node, offset = service.member_board[member], service.call_offset[service.member_alight[member]]
        first, beyond = service.call_start[node], service.call_start[node + 1]
        call = first
        for probe in range(len(rank)):  # they come nearly in order, so each starts from the last one's vehicle
            place = place_in_queue(state[TIME, probe], rank[probe])
            while call < beyond and served[call] < place:
                call += 1
            while call > first and served[call - 1] >= place:
                call -= 1
            if call < beyond and leave_ms[call] < state[LEAVE, probe]:
                state[LEAVE, probe], state[NODE, probe] = leave_ms[call], node
                state[ALIGHT, probe] = arrive_ms[offset + trip[call]]


@helper
def _trace(
    service: Service, paths: PathArrays, start_ms: Ints, rank: Ints, path: int, state: Ints, out: Floats
) -> None:
    """Send probes along a path, and describe their journeys in `out`."""
    end_ms, probes = service.horizon_ms, range(len(rank))
    for i in probes:
        state[TIME, i], state[WAIT, i], state[RIDE, i] = start_ms[i], 0, 0
        out[TRANSFERS, i] = out[MODE_CHANGES, i] = out[FARE, i] = 0.0
    previous_mode = -1
    for leg in range(paths.leg_start[path], paths.leg_start[path + 1]):
        ride = paths.leg_ride[leg]
        mode = service.node_mode[service.member_board[service.member_start[ride]]]
        is_transfer, is_mode_change = previous_mode >= 0, previous_mode >= 0 and mode != previous_mode
        for i in probes:
            state[TIME, i] = min(state[TIME, i] + paths.leg_walk_ms[leg], end_ms + 1)
        _find_vehicles(service, ride, rank, state)
        for i in probes:
            leave_ms = min(state[LEAVE, i], end_ms)
            state[WAIT, i] += leave_ms - min(state[TIME, i], end_ms)
            state[RIDE, i] += min(state[ALIGHT, i], end_ms) - leave_ms
            state[TIME, i] = state[ALIGHT, i]
            if state[LEAVE, i] != NEVER_MS:
                out[TRANSFERS, i] += is_transfer
                out[MODE_CHANGES, i] += is_mode_change
                out[FARE, i] += service.node_fare[state[NODE, i]]
        previous_mode = mode
    for i in probes:
        arrival_ms = min(state[TIME, i] + paths.last_walk_ms[path], end_ms)
        out[ARRIVAL_S, i] = arrival_ms / SECOND_MS
        out[WALK_S, i] = (arrival_ms - start_ms[i] - state[WAIT, i] - state[RIDE, i]) / SECOND_MS
        out[WAIT_S, i], out[RIDE_S, i] = state[WAIT, i] / SECOND_MS, state[RIDE, i] / SECOND_MS


@kernel
def _trace_all(service: Service, paths: PathArrays, start_ms: Ints, rank: Ints, chosen: Ints) -> Floats:
    state = np.empty((NODE + 1, len(rank)), dtype=np.int64)
    journeys = np.empty((len(chosen), FARE + 1, len(rank)))
    for i in range(len(chosen)):
        _trace(service, paths, start_ms, rank, chosen[i], state, journeys[i])
    return journeys


@kernel
def _price(
    service: Service,
    paths: PathArrays,
    start_ms: Ints,
    rank: Ints,
    path_start: Ints,
    options: Ints,
    desired_s: Floats,
    passenger_class: Ints,
    class_rates: Floats,
    costs: Floats,
) -> None:
    """Trace each path once, and price it for every group that may use it."""
    state = np.empty((NODE + 1, len(rank)), dtype=np.int64)
    j = np.empty((FARE + 1, len(rank)))
    each = np.empty(len(rank))
    for path in range(len(path_start) - 1):
        if path_start[path] < path_start[path + 1]:
            _trace(service, paths, start_ms, rank, path, state, j)
        for option in options[path_start[path] : path_start[path + 1]]:
            r, wanted_s = class_rates[passenger_class[option]], desired_s[option]
            rates = Rates(r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7])
            for i in range(len(rank)):
                journey = Journeys(j[0, i], wanted_s, j[1, i], j[2, i], j[3, i], j[4, i], j[5, i], j[6, i])
                each[i] = generalised_cost(journey, rates)
            for interval in range(costs.shape[1]):
                total = 0.0
                for i in range(PROBES):
                    total += each[interval * PROBES + i]
                costs[option, interval] = total / PROBES
