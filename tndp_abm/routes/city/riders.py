"""The cheap model: what a sample of passengers pays on a timetable with room for all.

It reads real times, so it sees the connections that a plan makes or breaks, and the trips just outside the period.
It leaves to the simulation: crowding, classes, rules for particular transfers, and today's seated connections.
"""

import math

import numpy as np
from numpy.random import Generator

from tndp_abm.core.arrays import Floats, Ints, group_by, ints, row_of, take_rows
from tndp_abm.core.errors import InputError
from tndp_abm.core.jit import Records
from tndp_abm.core.units import HOUR_S, SECOND_MS
from tndp_abm.network import Network
from tndp_abm.network.walks import access_walks, station_walks
from tndp_abm.routes.city.scan import NEVER, Rules, Sample, events_of, scan
from tndp_abm.routes.lanes import LANES
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.demand_times import desired_times_s, has_given_departure

BLOCKS = 48
_RIDERS = 8  # in a lane
_DEAREST = 20_000  # ticks; any more is no journey
_ALIKE_S = 1.5 * HOUR_S  # riders who share a lane want to arrive within this time of each other
_USUAL_JOURNEY_S = HOUR_S / 2


class Riders:
    """`today` is what each lane's riders pay today, as [block, lane]. All costs are shares of its sum."""

    def __init__(self, network: Network, demand: Scenario, calls: Records, rng: Generator) -> None:
        self._rules = _rules(network, int(calls["leave_s"].max()))
        self._sample = _sample(network, demand, self._rules, rng)
        self._room = np.empty((0, LANES), np.uint16)

        # Those with no journey today are no reason to redraw. The others give up when theirs gets far too dear.
        today = self._paid(self.events(calls), calls, range(BLOCKS))
        elasticity = network.settings.demand.elasticity
        most = today * (1 + 1 / elasticity) if elasticity else _DEAREST
        ceiling = np.where(today < _DEAREST, np.minimum(self._sample.ceiling, most), 0)
        self._sample = self._sample._replace(ceiling=ceiling.astype(np.int64))
        self._total = int(today[today < _DEAREST].sum())
        if not self._total:
            raise InputError("No passenger has a journey today, so no plan of routes is better than another.")
        self.today = self.costs(self.events(calls), calls, range(BLOCKS))

    def events(self, calls: Records) -> Records:
        return events_of(calls, self._rules)

    def costs(self, events: Records, calls: Records, blocks: range) -> Floats:
        return np.asarray(self._paid(events, calls, blocks).sum(axis=2) / self._total)

    def _paid(self, events: Records, calls: Records, blocks: range) -> Ints:
        if len(self._room) < len(calls):
            self._room = np.empty((2 * len(calls), LANES), np.uint16)
        on_board = np.empty((np.count_nonzero(calls["ends"]), LANES), np.uint16)
        paid = np.empty((len(blocks), LANES, _RIDERS), np.int64)
        for block, own in zip(blocks, paid, strict=True):
            scan(events, self._rules, self._sample, block, on_board, self._room, own)
        return paid


def _rules(network: Network, last_call_s: int) -> Rules:
    costs, walking, time = network.settings.costs, network.settings.walking, network.settings.time
    first_s, last_s = int(time.first_departure), min(last_call_s, int(time.last_departure) + 3 * HOUR_S)
    last_s = max(first_s, last_s)
    tick_s = max(5, math.ceil((last_s - first_s) * max(1, costs.wait_weight) / 40_000))
    stops = np.arange(len(network.stop_ids))

    tail, head, ms = station_walks(network)
    tail, head = network.station_stop[tail], network.station_stop[head]
    start, end = np.append(tail[tail != head], stops), np.append(head[tail != head], stops)
    walk_s = np.append(ms[tail != head] / SECOND_MS, 0 * stops)
    walk_s += (walking.alighting_m + walking.boarding_m) / walking.speed_m_s
    penalty_s = network.as_travel_ms(costs.transfer_penalty + network.lines.fare.mean()) / SECOND_MS
    walk_cost = (penalty_s + (costs.walk_weight - costs.wait_weight) * walk_s) / tick_s
    walk_start, by_end = group_by(end, len(stops))
    walks = start[by_end], np.ceil(walk_s[by_end] / tick_s), np.rint(walk_cost[by_end])

    zone, station, ms = access_walks(network)
    access_start, by_zone = group_by(zone, len(network.zone_ids))
    access = network.station_stop[station[by_zone]], np.rint(costs.walk_weight * ms[by_zone] / SECOND_MS / tick_s)
    arrays = (np.array(each, dtype=np.int64) for each in (walk_start, *walks, access_start, *access))
    return Rules(first_s, last_s, tick_s, float(costs.wait_weight), *arrays)


def _sample(network: Network, demand: Scenario, rules: Rules, rng: Generator) -> Sample:
    costs = network.settings.costs
    origin, destination, desired_s = _draw(network, demand, rng)

    start, walk = take_rows(rules.access_start, destination)
    egress = np.full((len(destination), len(network.stop_ids)), NEVER, np.uint16)
    egress[row_of(start), rules.access_stop[walk]] = np.minimum(NEVER, rules.access_cost[walk])
    walk_s = egress.min(axis=1).astype(float) * rules.tick_s / (costs.walk_weight or 1)
    late_s = np.arange(rules.first_s, rules.last_s + 1, 4 * rules.tick_s) + (walk_s - desired_s)[:, None]
    rate = np.where(late_s > 0, costs.late_per_hour, costs.early_per_hour) / costs.travel_per_hour
    early_or_late = np.minimum(NEVER, rate * np.maximum(0, np.abs(late_s) - costs.tolerance_s) / rules.tick_s)

    on_foot_s = network.whole_way.ms(origin.ravel(), destination.repeat(_RIDERS)) / SECOND_MS
    ceiling = np.minimum(_DEAREST, costs.walk_weight * on_foot_s / rules.tick_s).astype(np.int64)
    by_lane = [
        each.reshape(BLOCKS, LANES, -1).swapaxes(1, 2).astype(np.uint16, order="C") for each in (egress, early_or_late)
    ]
    return Sample(by_lane[0], by_lane[1], origin.reshape(BLOCKS, LANES, -1), ceiling.reshape(BLOCKS, LANES, -1))


def _draw(network: Network, demand: Scenario, rng: Generator) -> tuple[Ints, Ints, Floats]:
    """Each lane's origins, its destination, and its desired arrival."""
    rows = demand.demand
    passengers = rows["passengers"].to_numpy()
    if not passengers.any():
        raise InputError("The demand has no passengers, so no plan of routes is better than another.")
    origin, destination = network.zone_numbers(rows["origin"]), network.zone_numbers(rows["destination"])
    from_s, until_s = desired_times_s(rows, demand.settings) + _USUAL_JOURNEY_S * has_given_departure(rows)[None]
    lanes = BLOCKS * LANES
    by_place = np.lexsort((from_s, destination))  # evenly spaced draws along this order cover the city best
    running = np.cumsum(passengers[by_place])
    row = rng.permutation(by_place[np.searchsorted(running, (np.arange(lanes) + rng.random()) / lanes * running[-1])])
    start, by_destination = group_by(destination, len(network.zone_ids))
    origins = []
    for own in row:
        alike = by_destination[start[destination[own]] : start[destination[own] + 1]]
        weights = passengers[alike] * (np.abs(from_s[alike] - from_s[own]) <= _ALIKE_S)
        origins.append(origin[rng.choice(alike, _RIDERS, p=weights / weights.sum())])
    return np.array(origins), ints(destination[row]), rng.uniform(from_s[row], until_s[row])
