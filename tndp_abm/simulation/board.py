"""The departure board: the timetable, as today's news and the queues have changed it."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field
from operator import attrgetter

import mesa
import numpy as np

from tndp_abm.core.arrays import Bools, row_of
from tndp_abm.core.units import HOUR_MS, HOUR_S, SECOND_MS, to_ms
from tndp_abm.day.conditions import trips_hit
from tndp_abm.network.search_graph import NONE
from tndp_abm.paths.onward import Journey, Onward, Steps
from tndp_abm.scenario.settings import Costs
from tndp_abm.service.vehicle_choice import Call

_LATEST_VEHICLE_MS = 2 * HOUR_MS  # one that is later still drops off the board
_TO_CHANGE_QUEUES = 1e-4  # so that she does not give up her place for an equal journey


@dataclass(frozen=True)
class Departure:
    """A row of the board. One with no `line_id` is a walk to the door."""

    line_id: str | None
    stop_id: str  #: where it leaves from, which may be a walk away
    leave_ms: int
    arrival_ms: int  #: hers, at her door
    cost: float  #: of the rest of her journey
    node: int = field(repr=False)  #: the line node where she read it
    steps: Steps = field(repr=False)


class Board:
    """One day's. A disruption is known, whole, once it begins; a vehicle's cancellation or skips, once it says so."""

    def __init__(self, model: mesa.Model) -> None:
        self.model = model
        self.network = model.network
        self._disruptions = [each for each in self.network.settings.disruptions if model.plans.day in each.days]
        self._news = 0, 0, 0
        self._is_closed = np.zeros(len(model.timetable.leave_ms), dtype=bool)
        self._onward: dict[tuple[str, frozenset[str]], Onward] = model.routine.onward  # until there is news

    def departures(self, passenger: mesa.Agent, now_ms: int, avoid_lines: frozenset[str]) -> list[Departure]:
        """For someone who is on the platform of her `leg` at this time."""
        network, graph = self.network, self.network.search_graph
        onward = self._onward_for(passenger.class_name, avoid_lines)
        station = network.node_station.item(passenger.leg.node)
        destination = network.zone_ids.index(passenger.destination)
        rows = []
        for times_ms, starts in onward.vehicles(station, destination).values():
            first = bisect_left(times_ms, now_ms - (0 if self.model.log.on_time else _LATEST_VEHICLE_MS))
            journeys = (journey for start in starts[first:] if (journey := onward.journey(destination, start)))
            if row := self._first_with_room(passenger, now_ms, journeys, onward):
                rows.append(row)
        if (on_foot_ms := onward.on_foot_ms(station, destination)) is not None:
            walk_ms = graph.alighting_ms + on_foot_ms
            cost = onward.costs.walk_weight * walk_ms * onward.costs.travel_per_hour / HOUR_MS
            cost += _early_or_late(now_ms + walk_ms, passenger.desired_arrival_s, onward.costs)
            rows = [row for row in rows if row.stop_id == passenger.leg.from_stop or row.cost < cost]
            steps = ((NONE, NONE, walk_ms),)
            rows.append(
                Departure(None, passenger.leg.from_stop, now_ms, now_ms + walk_ms, cost, passenger.leg.node, steps)
            )
        return sorted(rows, key=attrgetter("leave_ms"))

    def _first_with_room(
        self, passenger: mesa.Agent, now_ms: int, journeys: Iterator[Journey], onward: Onward
    ) -> Departure | None:
        """Of one line's vehicles, the first that she can catch once those ahead of her have gone."""
        model, network, graph = self.model, self.network, self.network.search_graph
        costs = onward.costs
        ahead = None
        for journey in journeys:
            node, _, between_ms = journey.steps[0]
            stays = model.line_nodes[node] is model.line_nodes[passenger.leg.node]
            walk_ms = 0 if stays else graph.alighting_ms + between_ms + graph.boarding_ms
            if model.log.has_left(journey.trip, node):
                continue
            late_ms = self._lateness_ms(journey.trip)
            wait_ms = journey.leave_ms + late_ms - now_ms - walk_ms
            is_allowed = not model.choice or model.choice.may_change(passenger.got_off, Call(journey.trip, node))
            if wait_ms < 0 or not is_allowed:
                continue
            line = network.nodes.line.item(node)
            ahead = self._queue_ahead(passenger, node) if ahead is None else ahead
            ahead -= network.lines.capacity.item(line)
            if ahead >= 0:
                continue
            cost = (costs.walk_weight * walk_ms + costs.wait_weight * wait_ms) * costs.travel_per_hour / HOUR_MS
            cost += self._penalty(passenger, node, costs)
            rows = []
            for each in self._with_her_own(passenger, journey, onward):
                alight = each.steps[0][1]
                steps = ((node, alight, walk_ms - graph.boarding_ms), *each.steps[1:])
                leave_ms, arrival_ms = each.leave_ms + late_ms, each.arrival_ms + late_ms
                total = cost + each.cost + _early_or_late(arrival_ms, passenger.desired_arrival_s, costs)
                total += _TO_CHANGE_QUEUES * (passenger.leg.alight_at.get(node) != alight)
                line_id, stop_id = network.line_ids[line], model.stop_id_of(node)
                rows.append(Departure(line_id, stop_id, leave_ms, arrival_ms, total, passenger.leg.node, steps))
            return min(rows, key=attrgetter("cost"))
        return None

    def _with_her_own(self, passenger: mesa.Agent, journey: Journey, onward: Onward) -> list[Journey]:
        """The search's journey by a vehicle, after that of her own plan, if the vehicle is part of it."""
        node = journey.steps[0][0]
        if node not in passenger.leg.alight_at:
            return [journey]
        own = onward.journey_along((passenger.leg, *passenger.legs_ahead), passenger.last_walk_ms, journey.trip, node)
        return [own, journey] if own else [journey]

    def _queue_ahead(self, passenger: mesa.Agent, node: int) -> int:
        """How many would get on at a line node before her."""
        queue = self.model.line_nodes[node].queue
        if passenger.state == "waiting" and node in passenger.leg.alight_at:
            queue = queue[: queue.index(passenger.ticket)]
        if self.model.routine.is_wanted_by_all[node]:
            return len(queue)
        return int(sum(1 / len(ticket.leg.alight_at) for ticket in queue if node in ticket.leg.alight_at))

    def _penalty(self, passenger: mesa.Agent, node: int, costs: Costs) -> float:
        """For boarding here, if she has ridden before."""
        if passenger.got_off is None:
            return 0
        modes = self.network.lines.mode[self.network.nodes.line[[passenger.got_off.node, node]]]
        return costs.transfer_penalty + (costs.mode_change_penalty if modes[0] != modes[1] else 0)

    def _lateness_ms(self, trip: int) -> int:
        """How far behind the timetable it is now."""
        model = self.model
        if model.log.on_time:
            return 0
        if vehicle := model.depot.vehicles.get(trip):
            stop_time = vehicle.stop_time
            return int(max(0, vehicle.due_ms - stop_time.arrive_ms, model.now_ms - stop_time.leave_ms))
        delay_ms = 0 if model.conditions is None else model.conditions.trips["delay_ms"][trip]
        return int(max(delay_ms, model.now_ms - model.timetable.trip_departure_ms[trip]))

    def _onward_for(self, class_name: str, avoid_lines: frozenset[str]) -> Onward:
        model, network = self.model, self.network
        begun = sum(to_ms(each.start) <= model.now_ms for each in self._disruptions)
        news = begun, len(model.depot.cancelled), len(model.log.announced_calls)
        if news != self._news:
            self._news = news
            is_closed = self._closed_calls()
            if (is_closed != self._is_closed).any():
                self._is_closed, self._onward = is_closed, {}
        if (class_name, avoid_lines) not in self._onward:
            is_avoided = np.isin(network.line_ids, list(avoid_lines))[network.nodes.line]
            is_closed = self._is_closed | is_avoided[row_of(model.timetable.call_start)]
            costs = network.settings.costs_of(class_name)
            self._onward[class_name, avoid_lines] = Onward(model.timetable, costs, is_closed)
        return self._onward[class_name, avoid_lines]

    def _closed_calls(self) -> Bools:
        """Those where, as far as anyone knows by now, nobody will get on or off."""
        model, network, timetable = self.model, self.network, self.model.timetable
        node = row_of(timetable.call_start)
        is_cancelled = np.isin(np.arange(len(timetable.trip_direction)), list(model.depot.cancelled))
        is_closed: Bools = is_cancelled[timetable.call_trip]
        is_closed[list(model.log.announced_calls)] = True
        for disruption in self._disruptions:
            start_ms, end_ms = to_ms(disruption.start), to_ms(disruption.end)
            if disruption.line is not None and disruption.delay_s is None:
                is_hit = trips_hit(timetable, disruption)
                if start_ms <= model.now_ms or (is_hit & is_cancelled).any():
                    is_closed |= is_hit[timetable.call_trip]
            elif disruption.stop is not None and start_ms <= model.now_ms:
                is_there = network.nodes.stop[node] == network.stop_ids.index(disruption.stop)
                is_there &= ~np.isin(node + 1, network.directions.node_start)  # a last stop is always served
                is_closed |= is_there & (start_ms <= timetable.arrive_ms) & (timetable.arrive_ms < end_ms)
        return is_closed


def _early_or_late(arrival_ms: int, desired_s: float, costs: Costs) -> float:
    """Being early counts as no dearer than waiting, or she would dawdle."""
    if math.isnan(desired_s):
        return 0
    late_s = arrival_ms / SECOND_MS - desired_s
    early_per_hour = min(costs.early_per_hour, costs.travel_per_hour * min(1, costs.wait_weight, costs.walk_weight))
    rate = costs.late_per_hour if late_s > 0 else early_per_hour
    return rate * max(0, abs(late_s) - costs.tolerance_s) / HOUR_S
