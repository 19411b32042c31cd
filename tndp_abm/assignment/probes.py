"""Probes: passengers who take no place, and so can price the choices that nobody made.

    price of an interval and path = mean cost of PROBES probes, which leave at the middles of its equal parts

Each boards by the rule in `service/boarding.py`.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet, interval_edges_ms
from tndp_abm.core.arrays import Bools, Floats, Ints, floats, group_by, ints
from tndp_abm.core.jit import helper, inlined, kernel
from tndp_abm.core.units import NEVER_MS, SECOND_MS
from tndp_abm.demand.cost import CostFunction, Journeys, Rates, apply_cost, generalised_cost
from tndp_abm.network.listed import NO_TRIP
from tndp_abm.paths.path_set import PathArrays, PathSet
from tndp_abm.service.boarding import SEATED, Boardings, Departures, boardings_for, find_vehicles, keep_seat
from tndp_abm.service.vehicle_choice import Call, reach_platform_ms

PROBES = 10  #: for each interval and path
#: Ranks are spread out, and unrelated to departure order: a probe that won every tie would wait too little.
PROBE_RANKS = (3 * np.arange(PROBES) % PROBES + 0.5) / PROBES
_PROBES_AT_A_TIME = 500_000


class Probes(NamedTuple):
    """Probes who travel one path side by side, and what each has gone through so far."""

    start_ms: Ints
    time_ms: Ints
    wait_ms: Ints
    ride_ms: Ints
    boardings: Boardings  #: on their latest leg
    journeys: Journeys  #: whole once they have arrived; `desired_arrival_s` is left to the caller


def probes_for(start_ms: Ints, rank: Ints) -> Probes:
    count = len(rank)
    return Probes(
        start_ms=np.array(start_ms),
        time_ms=np.empty(count, dtype=np.int64),
        wait_ms=np.empty(count, dtype=np.int64),
        ride_ms=np.empty(count, dtype=np.int64),
        boardings=boardings_for(rank),
        journeys=Journeys(*np.zeros((len(Journeys._fields), count))),
    )


def rank_among(passengers: int, share: Floats) -> Ints:
    """The first passenger rank that stands behind a probe whose own rank, from 0 to 1, is `share`."""
    return ints(np.floor(share * passengers + 0.5))


def start_times_ms(edges_ms: Ints) -> Ints:
    """When each interval's probes leave home: a row for each interval."""
    return ints(edges_ms[:-1, None] + np.diff(edges_ms)[:, None] * (np.arange(PROBES) + 0.5) / PROBES)


def probe_costs(departures: Departures, choices: ChoiceSet, cost: CostFunction, only: Ints | None = None) -> Floats:
    """The price of each option, or of `only` these, and each interval."""
    option_path = choices.option_path if only is None else ints(choices.option_path[only])
    option_group = choices.option_group if only is None else choices.option_group[only]
    rank = np.tile(rank_among(departures.passengers, PROBE_RANKS), choices.intervals)
    probes = probes_for(start_times_ms(choices.edges_ms).ravel(), rank)
    desired_s = floats(choices.groups.desired_arrival_s[option_group])
    passenger_class = ints(choices.groups.passenger_class[option_group])
    paths = choices.paths.arrays
    unserved_cost = float(choices.paths.network.settings.costs.unserved)
    costs = np.empty((len(option_path), choices.intervals))
    if cost is generalised_cost:
        path_start, options = group_by(option_path, len(choices.paths))
        class_rates = Rates(*floats(choices.population.class_rates.T))
        _price(
            departures,
            paths,
            probes,
            path_start,
            options,
            desired_s,
            passenger_class,
            class_rates,
            unserved_cost,
            costs,
        )
        return costs

    # A user's own cost function is Python, so it gets the probes' journeys as arrays, a block at a time.
    block = max(1, _PROBES_AT_A_TIME // len(rank))
    for first in range(0, len(costs), block):
        rows = slice(first, first + block)
        chosen = option_path[rows]
        journeys = Journeys(*np.empty((len(Journeys._fields), len(chosen) * len(rank))))
        describe_probes(departures, paths, probes, chosen, desired_s[rows], journeys)
        each = apply_cost(cost, journeys, choices.population.rates(passenger_class[rows].repeat(len(rank))))
        each = at_least_unserved(each, journeys.arrival_s >= departures.horizon_ms / SECOND_MS, unserved_cost)
        costs[rows] = each.reshape(-1, choices.intervals, PROBES).mean(axis=2)
    return costs


def some_probe_arrives(departures: Departures, paths: PathSet) -> Bools:
    """For each path, whether any of the probes that price it arrives before service ends."""
    start_ms = start_times_ms(interval_edges_ms(paths.network.settings)).ravel()
    return _some_arrive(departures, paths.arrays, probes_for(start_ms, ints(np.zeros(len(start_ms)))))


def at_least_unserved(costs: Floats, stranded: Bools, unserved_cost: float) -> Floats:
    """Nobody gains by never arriving: the stranded pay at least `costs.unserved`, if that is set."""
    return floats(np.where(stranded, np.maximum(costs, unserved_cost), costs)) if unserved_cost else costs


@inlined
def leave_home(probes: Probes) -> None:
    for i in range(len(probes.start_ms)):
        probes.time_ms[i] = probes.start_ms[i]
        probes.boardings.off_trip[i] = NO_TRIP
        probes.wait_ms[i] = 0
        probes.ride_ms[i] = 0
        probes.journeys.transfers[i] = 0.0
        probes.journeys.mode_changes[i] = 0.0
        probes.journeys.fare[i] = 0.0


@helper
def take_leg(departures: Departures, paths: PathArrays, path: int, leg: int, probes: Probes) -> None:
    """Walk to the platform, wait and ride. Time stops counting when service ends."""
    boardings = probes.boardings
    end_ms = departures.horizon_ms
    is_transfer = leg > paths.leg_start[path]
    is_mode_change = is_transfer and _mode(departures, paths, leg) != _mode(departures, paths, leg - 1)
    ride = paths.leg_ride[leg]
    for i in range(len(probes.time_ms)):
        got_off = Call(boardings.off_trip[i], boardings.off_node[i])
        reach_ms = reach_platform_ms(departures.schedule, ride, got_off, probes.time_ms[i], paths.leg_walk_ms[leg])
        boardings.reach_ms[i] = min(reach_ms, end_ms + 1)
    find_vehicles(departures, ride, boardings)
    for i in range(len(probes.time_ms)):
        keep_seat(departures, ride, boardings, i, probes.time_ms[i])
        leave_ms = min(boardings.leave_ms[i], end_ms)
        probes.wait_ms[i] += leave_ms - min(boardings.reach_ms[i], end_ms)
        probes.ride_ms[i] += min(boardings.alight_ms[i], end_ms) - leave_ms
        probes.time_ms[i] = boardings.alight_ms[i]
        if boardings.leave_ms[i] == NEVER_MS:
            boardings.off_trip[i] = NO_TRIP
            continue
        boardings.off_trip[i] = boardings.trip[i]
        boardings.off_node[i] = departures.line_alight[boardings.line[i]]
        if boardings.departure[i] != SEATED:
            probes.journeys.transfers[i] += is_transfer
            probes.journeys.mode_changes[i] += is_mode_change
            probes.journeys.fare[i] += departures.node_fare[departures.line_board[boardings.line[i]]]


@inlined
def arrive(probes: Probes, last_walk_ms: int, end_ms: int) -> None:
    """Walk to the door, and complete `probes.journeys`."""
    for i in range(len(probes.time_ms)):
        arrival_ms = min(probes.time_ms[i] + last_walk_ms, end_ms)
        walk_ms = arrival_ms - probes.start_ms[i] - probes.wait_ms[i] - probes.ride_ms[i]
        probes.time_ms[i] = arrival_ms
        probes.journeys.arrival_s[i] = arrival_ms / SECOND_MS
        probes.journeys.walk_s[i] = walk_ms / SECOND_MS
        probes.journeys.wait_s[i] = probes.wait_ms[i] / SECOND_MS
        probes.journeys.ride_s[i] = probes.ride_ms[i] / SECOND_MS


@inlined
def _mode(departures: Departures, paths: PathArrays, leg: int) -> int:
    first_line = departures.line_start[paths.leg_ride[leg]]
    return int(departures.node_mode[departures.line_board[first_line]])


@inlined
def _travel(departures: Departures, paths: PathArrays, path: int, probes: Probes) -> None:
    leave_home(probes)
    for leg in range(paths.leg_start[path], paths.leg_start[path + 1]):
        take_leg(departures, paths, path, leg, probes)
    arrive(probes, paths.last_walk_ms[path], departures.horizon_ms)


@inlined
def _one_journey(journeys: Journeys, i: int, desired_s: float) -> Journeys:
    return Journeys(
        arrival_s=journeys.arrival_s[i],
        desired_arrival_s=desired_s,
        walk_s=journeys.walk_s[i],
        wait_s=journeys.wait_s[i],
        ride_s=journeys.ride_s[i],
        transfers=journeys.transfers[i],
        mode_changes=journeys.mode_changes[i],
        fare=journeys.fare[i],
    )


@inlined
def _one_class(rates: Rates, i: int) -> Rates:
    return Rates(
        travel_per_hour=rates.travel_per_hour[i],
        early_per_hour=rates.early_per_hour[i],
        late_per_hour=rates.late_per_hour[i],
        wait_weight=rates.wait_weight[i],
        walk_weight=rates.walk_weight[i],
        transfer_penalty=rates.transfer_penalty[i],
        mode_change_penalty=rates.mode_change_penalty[i],
        tolerance_s=rates.tolerance_s[i],
    )


@kernel
def _some_arrive(departures: Departures, paths: PathArrays, probes: Probes) -> Bools:
    arrives = np.zeros(len(paths.last_walk_ms), dtype=np.bool_)
    for path in range(len(arrives)):
        _travel(departures, paths, path, probes)
        for arrival_ms in probes.time_ms:
            arrives[path] |= arrival_ms < departures.horizon_ms
    return arrives


@kernel
def describe_probes(
    departures: Departures, paths: PathArrays, probes: Probes, chosen: Ints, desired_s: Floats, journeys: Journeys
) -> None:
    """Fill `journeys` with those of every probe on each chosen path."""
    count = len(probes.start_ms)
    for row in range(len(chosen)):
        _travel(departures, paths, chosen[row], probes)
        for i in range(count):
            journey = _one_journey(probes.journeys, i, desired_s[row])
            for field in range(len(journeys)):
                journeys[field][row * count + i] = journey[field]


@kernel
def _price(
    departures: Departures,
    paths: PathArrays,
    probes: Probes,
    path_start: Ints,
    options: Ints,
    desired_s: Floats,
    passenger_class: Ints,
    class_rates: Rates,
    unserved_cost: float,
    costs: Floats,
) -> None:
    """Send the probes along each path once, and price it for every group that may use it."""
    each = np.empty(len(probes.start_ms))
    for path in range(len(path_start) - 1):
        if path_start[path] < path_start[path + 1]:
            _travel(departures, paths, path, probes)
        for option in options[path_start[path] : path_start[path + 1]]:
            rates = _one_class(class_rates, passenger_class[option])
            wanted_s = desired_s[option]
            for i in range(len(each)):
                each[i] = generalised_cost(_one_journey(probes.journeys, i, wanted_s), rates)
            if unserved_cost > 0:
                for i in range(len(each)):
                    if probes.time_ms[i] == departures.horizon_ms:
                        each[i] = max(each[i], unserved_cost)
            for interval in range(costs.shape[1]):
                total = 0.0
                for i in range(PROBES):
                    total += each[interval * PROBES + i]
                costs[option, interval] = total / PROBES
