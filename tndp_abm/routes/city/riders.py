"""The cheap model: what a sample of passengers pays on a timetable, and a price for each rider too many.

It reads real times, so it sees the connections that a plan makes or breaks, and the trips just outside the period.
It leaves to the simulation: who finds no room, classes, and rules for particular transfers.
"""

import math

import numpy as np
from numpy.random import Generator

from tndp_abm.core.arrays import Floats, Ints, group_by, ints, row_of, sum_by, take_rows
from tndp_abm.core.errors import InputError
from tndp_abm.core.units import HOUR_S, SECOND_MS
from tndp_abm.network import Network
from tndp_abm.network.lines import line_values
from tndp_abm.network.walks import access_walks, station_walks
from tndp_abm.routes.city.scan import NEVER, Events, Rules, Sample, events_of, scan, with_choice
from tndp_abm.routes.city.trips import Service
from tndp_abm.routes.lanes import LANES
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.demand_times import desired_times_s, has_given_departure

BLOCKS = 48
STRATA = 4  #: times of day, which the blocks take in turn
TRACED = range(3 * STRATA, BLOCKS)  #: these give the loads, so that a look at the others is quick

_NO_LOADS = np.zeros(0)
_MORE_RIDERS = 2  # times today's loads. If even those would fit, loads are left out
_RIDERS = 12  # in a lane
_DEAREST = 20_000  # ticks; any more is no journey
_ALIKE_S = 1.5 * HOUR_S  # riders who share a lane want to arrive within this time of each other
_NO_ROOM_S = 900  # what each rider too many costs herself and the others, in queues, other times and lost trips
_USUAL_JOURNEY_S = HOUR_S / 2


class Riders:
    """Costs are shares of what all pay today. Those with no journey today are no reason to redraw, and do not count."""

    def __init__(self, network: Network, demand: Scenario, today: Service, rng: Generator) -> None:
        self._rules = rules = _rules(network, int(today.calls["leave_s"].max()))
        origin, destination, desired_s = _draw(network, demand, rng)
        self._sample = _sample(network, rules, origin, destination, desired_s)
        paid = scan(self.events(today), rules, self._sample, 0, BLOCKS, _NO_LOADS)
        if (paid >= _DEAREST).all():
            raise InputError("No passenger has a journey today, so no plan of routes is better than another.")

        # A block needs only the calls round its desired arrivals, as far as most of today's journeys reach.
        reach = np.quantile(paid[paid < _DEAREST], 0.95)
        desired = (desired_s.reshape(BLOCKS, LANES) - rules.first_s) / rules.tick_s
        spans = np.column_stack([desired.min(axis=1) - reach, desired.max(axis=1) + reach / 2])
        ticks = spans.astype(np.int64).clip(0, self._sample.ticks[0, 1])
        self._sample = self._sample._replace(ticks=ticks)
        self._rules = rules._replace(last_s=rules.first_s + int(ticks.max()) * rules.tick_s)
        paid = scan(self.events(today), self._rules, self._sample, 0, BLOCKS, _NO_LOADS)
        self._sample = self._sample._replace(today=np.where(paid < _DEAREST, paid, 0))
        self._total = max(1, int(self._sample.today.sum()))

        passengers = network.scenario.demand["passengers"].sum() * network.settings.demand.scale
        self._places = line_values(network.scenario, "capacity") * LANES * _RIDERS / passengers  # for each block
        self._may_fill_up, loads = True, np.zeros(len(today.calls))
        self.costs(self.events(today), TRACED, loads)
        self._may_fill_up = bool(self.crowding(today, _MORE_RIDERS * loads).any())

    def events(self, service: Service) -> Events:
        return events_of(service.calls, service.trips, self._rules)

    def costs(self, events: Events, blocks: range, loads: Floats) -> Floats:
        """With room for all, as [block, lane]. Some blocks add their riders to `loads`, which is by call."""
        traced = loads if self._may_fill_up and blocks.start in TRACED else _NO_LOADS
        paid = scan(events, self._rules, self._sample, blocks.start, blocks.stop, traced)
        return with_choice(paid, self._sample.today[blocks.start : blocks.stop], self._sample.elasticity) / self._total

    def crowding(self, service: Service, loads: Floats) -> Floats:
        """By line, what it costs that its vehicles are too small."""
        first_calls = np.append(0, np.flatnonzero(service.calls["ends"][:-1]) + 1)
        line = service.trips["line"]
        too_many = (np.maximum.reduceat(loads, first_calls) / len(TRACED) - self._places[line]).clip(0) * BLOCKS
        return sum_by(line, too_many, len(self._places)) * _NO_ROOM_S / self._rules.tick_s / self._total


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


def _sample(network: Network, rules: Rules, origin: Ints, destination: Ints, desired_s: Floats) -> Sample:
    costs = network.settings.costs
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
    all_ticks = np.tile([0, (rules.last_s - rules.first_s) // rules.tick_s], (BLOCKS, 1))
    shape = BLOCKS, LANES, _RIDERS
    elasticity, nobody = float(network.settings.demand.elasticity), np.zeros(shape, np.int64)
    return Sample(by_lane[0], by_lane[1], origin.reshape(shape), ceiling.reshape(shape), nobody, elasticity, all_ticks)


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
    row = by_place[np.searchsorted(running, (np.arange(lanes) + rng.random()) / lanes * running[-1])]
    desired_s = rng.uniform(from_s[row], until_s[row])
    by_time = rng.permuted(np.argsort(desired_s, kind="stable").reshape(STRATA, -1), axis=1)
    order = by_time.reshape(STRATA, -1, LANES).swapaxes(0, 1).ravel()
    row, desired_s = row[order], desired_s[order]
    start, by_destination = group_by(destination, len(network.zone_ids))
    origins = []
    for own in row:
        alike = by_destination[start[destination[own]] : start[destination[own] + 1]]
        weights = passengers[alike] * (np.abs(from_s[alike] - from_s[own]) <= _ALIKE_S)
        origins.append(origin[rng.choice(alike, _RIDERS, p=weights / weights.sum())])
    return np.array(origins), ints(destination[row]), desired_s
