"""A scenario's plan in the feed's terms: the trips that run in the period, and the agency's runs that no longer do."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Bools, ints
from tndp_abm.core.units import SECOND_MS, to_ms
from tndp_abm.io.gtfs.export.names import FeedNames
from tndp_abm.io.gtfs.places import STATION
from tndp_abm.io.gtfs.selection import LONGEST_MARGIN_S
from tndp_abm.io.gtfs.supply import Supply
from tndp_abm.io.gtfs.trips import Run, Times, Trip
from tndp_abm.network import Network
from tndp_abm.service.blocks import NO_BLOCK, blocks
from tndp_abm.service.frequencies import plan_at
from tndp_abm.service.listed import copied_trips
from tndp_abm.service.plan import ServicePlan, Trips


@dataclass(eq=False)
class PlannedTrip:
    own_id: str  #: in trips.csv, or "" if the plan made it
    line_id: str
    direction: int
    route_id: str
    start_s: int
    stops: tuple[str, ...]
    times: Times
    model: Run | None  #: the agency's run that it is, or that it was made from
    is_copy: bool  #: whether it has its model's route, stops and run times
    is_as_listed: bool  #: whether it is its model
    overlaps: bool  #: the period. If not, riders stay seated between it and a trip that does.

    @property
    def end_s(self) -> int:
        return self.start_s + int(self.times.arrive_s[-1])

    @property
    def day(self) -> int:
        """Its service day, counted from the date of the import."""
        return self.model.day if self.model else 0


class Link(NamedTuple):
    """A vehicle's way from one trip to its next."""

    earlier: PlannedTrip
    later: PlannedTrip
    is_seated: bool


class Planned:
    """Only trips that start in the period differ from the agency's."""

    def __init__(self, network: Network, supply: Supply) -> None:
        self._network = network
        self._supply = supply
        self._names = FeedNames(network)
        self.period_s = network.settings.time.period_s
        run_of = {run_id: run for run, run_id in supply.selection.ids.items()}
        self._runs = [run_of.get(trip_id) for trip_id in network.listed.trip_ids]
        self._platforms = _usual_platforms(supply)

        start_s, end_s = self.period_s
        plan = plan_at(network, span_ms=(to_ms(start_s - LONGEST_MARGIN_S), to_ms(end_s + LONGEST_MARGIN_S)))
        is_agencys = np.array([run is not None for run in [*self._runs, None]])[plan.trips.listed]
        plan = _only(plan, is_agencys | ((start_s <= plan.departure_s) & (plan.departure_s < end_s)))
        vehicles = blocks(network, plan)
        overlaps = vehicles.block != NO_BLOCK
        models = copied_trips(network, plan)
        every = [self._trip(plan, trip, models[trip], overlaps=bool(overlaps[trip])) for trip in range(len(models))]

        staying = {trip.model for trip in every if trip.is_as_listed}
        changed = {run_of.get(trip.own_id) for trip in every if not trip.is_as_listed}
        gone = {run for run in run_of.values() if run not in staying and (self.is_in_period(run) or run in changed)}
        twice = [run for run, original in supply.selection.originals.items() if original in gone]
        self.removed: list[Run] = [*(run for run in run_of.values() if run in gone), *twice]

        next_trip = vehicles.next_trip
        self.links = [
            Link(every[trip], every[next_trip[trip]], next_trip[trip] == plan.trips.next_trip[trip])
            for trip in np.flatnonzero((next_trip != NO_TRIP) & (overlaps | overlaps[next_trip]))
        ]
        linked = {trip for link in self.links for trip in link[:2]}
        self.trips = [trip for trip in every if trip.overlaps or trip in linked or not trip.is_as_listed]
        self.others = [trip for trip in every if trip.is_as_listed and not trip.overlaps and trip not in linked]

    def is_in_period(self, run: Run) -> bool:
        return self.period_s[0] <= run.start_s < self.period_s[1]

    def overlaps(self, run: Run) -> bool:
        return self.is_in_period(run) or run.start_s < self.period_s[0] < run.end_s

    def _trip(self, plan: ServicePlan, number: int, copied: int, *, overlaps: bool) -> PlannedTrip:
        network = self._network
        direction = int(plan.trips.direction[number])
        start_s = int(plan.departure_s[number])
        model = None if copied == NO_TRIP else self._runs[copied]
        is_listed = plan.trips.listed[number] != NO_TRIP
        route_id = self._names.route_id(network.listed.route_ids[plan.trips.route[number]])
        stops, times = self._calls(plan, number)

        is_copy = model is not None and _is_copy_of(model.trip, route_id, stops, times)
        is_as_listed = model is not None and is_listed and is_copy and start_s == model.start_s
        if model and is_listed and not (self.is_in_period(model) or self.period_s[0] <= start_s < self.period_s[1]):
            route_id, stops, times, start_s = model.trip.route_id, model.trip.stops, model.trip.times, model.start_s
            is_copy = is_as_listed = True  # whatever the user has done to it
        return PlannedTrip(
            own_id=network.listed.trip_ids[copied] if is_listed else "",
            line_id=network.line_ids[network.directions.line[direction]],
            direction=int(network.directions.label[direction]),
            route_id=route_id,
            start_s=start_s,
            stops=stops if is_copy else self._at_platforms(stops),
            times=times,
            model=model or self._nearest_run(route_id, stops, start_s),
            is_copy=is_copy,
            is_as_listed=is_as_listed,
            overlaps=overlaps,
        )

    def _nearest_run(self, route_id: str, stops: tuple[str, ...], start_s: int) -> Run | None:
        """For a trip of the user's own, the agency's that goes the same way."""
        places = [self._supply.place_of.get(stop) for stop in stops]
        patterns = (pattern for line in self._supply.lines for pattern in line.directions.values())
        runs = (run for pattern in patterns if list(pattern.places) == places for run in pattern.runs)
        own = (run for run in runs if run.trip.route_id == route_id)
        return min(own, key=lambda run: abs(run.start_s - start_s), default=None)

    def _calls(self, plan: ServicePlan, trip: int) -> tuple[tuple[str, ...], Times]:
        """Standing at either end is no part of a trip."""
        timings = plan.timings
        entries = slice(*timings.start[plan.trips.timing[trip] : plan.trips.timing[trip] + 2])
        odd_ms = plan.trips.departure_ms[trip] % SECOND_MS
        arrive_s = np.maximum(0, (odd_ms + timings.arrive_ms[entries]) // SECOND_MS)
        leave_s = np.append((odd_ms + timings.leave_ms[entries][:-1]) // SECOND_MS, arrive_s[-1])
        stops = self._names.stop_ids(int(plan.trips.direction[trip]), timings.platform[entries].tolist())
        return tuple(stops), Times(arrive_s, leave_s, timings.pickup[entries] > 0, timings.drop_off[entries] > 0)

    def _at_platforms(self, stops: tuple[str, ...]) -> tuple[str, ...]:
        """No trip may call at a station itself. It takes a platform from which others go the same way."""
        places = [self._supply.place_of.get(stop, stop) for stop in stops]
        ways = zip(stops, ["", *places], [*places[1:], ""], strict=False)
        return tuple(
            next((own[key] for key in (("to", after), ("from", before), ("any", "")) if key in own), stop)
            for stop, before, after in ways
            for own in [self._platforms.get(stop, {})]
        )


def _usual_platforms(supply: Supply) -> dict[str, dict[tuple[str, str], str]]:
    """For each station, a platform that serves the way "to" and "from" each neighbour, and "any" one."""
    table = supply.stops.table
    stations = set(table["stop_id"][table["location_type"] == STATION])
    platforms: dict[str, dict[tuple[str, str], str]] = defaultdict(dict)
    for stops in dict.fromkeys(run.trip.stops for run in supply.selection.kept):
        places = ["", *(supply.place_of[stop] for stop in stops), ""]
        for stop, before, place, after in zip(stops, places, places[1:], places[2:], strict=False):
            for key in (("to", after or "?"), ("from", before or "?"), ("any", "")) if place in stations else ():
                platforms[place].setdefault(key, stop)
    return platforms


def _is_copy_of(trip: Trip, route_id: str, stops: tuple[str, ...], times: Times) -> bool:
    if (route_id, stops) != (trip.route_id, trip.stops):
        return False
    return all(np.array_equal(*columns) for columns in zip(times, trip.times, strict=True))


def _only(plan: ServicePlan, is_kept: Bools) -> ServicePlan:
    new_number = np.append(np.where(is_kept, np.cumsum(is_kept) - 1, NO_TRIP), NO_TRIP)
    trips = plan.trips._replace(next_trip=new_number[plan.trips.next_trip])
    return replace(plan, trips=Trips(*(ints(column[is_kept]) for column in trips)))
