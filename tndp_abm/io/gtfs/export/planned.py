"""A scenario's plan in the feed's terms: the trips that run, and the agency's runs that no longer do."""

import functools
import itertools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Bools, Ints, ints
from tndp_abm.core.units import DAY_S, SECOND_MS, to_ms
from tndp_abm.io.gtfs.export.names import FeedNames
from tndp_abm.io.gtfs.selection import LONGEST_MARGIN_S
from tndp_abm.io.gtfs.supply import Supply
from tndp_abm.io.gtfs.trips import Run, Times
from tndp_abm.io.windows import Window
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
    is_its_model: bool  #: though perhaps edited
    has_block: bool  #: of the plan, as the trips that overlap the period have
    day: int = 0  #: its service day, counted from the date of the import
    standing_s: tuple[int, int] = (0, 0)  #: at its first stop and at its last

    @property
    def end_s(self) -> int:
        return self.start_s + int(self.times.arrive_s[-1])

    @functools.cached_property
    def is_copy(self) -> bool:
        """Whether it has its model's route, stops and run times."""
        if not self.model or (self.route_id, self.stops) != (self.model.trip.route_id, self.model.trip.stops):
            return False
        return all(np.array_equal(*columns) for columns in zip(self.times, self.model.trip.times, strict=True))

    @property
    def keeps_slot(self) -> bool:
        """Whether it is its model, and starts and ends when and where that does."""
        run = self.model
        if not run or not self.is_its_model:
            return False
        same_times = (self.day, self.start_s, self.end_s) == (run.day, run.start_s, run.end_s)
        return same_times and (self.stops[0], self.stops[-1]) == (run.trip.stops[0], run.trip.stops[-1])

    @property
    def is_as_listed(self) -> bool:
        return bool(self.model and self.keeps_slot and self.is_copy and self.standing_s == self.model.trip.standing_s)


class Link(NamedTuple):
    """A vehicle's move from one trip to its next."""

    earlier: PlannedTrip
    later: PlannedTrip
    is_seated: bool


class Planned:
    """`trips` are those that have a block of the plan, differ from the agency's, or are linked to one that does."""

    def __init__(self, network: Network, supply: Supply, plan: ServicePlan, *, is_new_feed: bool) -> None:
        self._network = network
        self._supply = supply
        self._plan = plan
        self.names = FeedNames(network, supply)
        self.period_s = network.settings.time.period_s
        run_of = {run_id: run for run, run_id in supply.selection.ids.items()}
        self._runs = [run_of.get(trip_id) for trip_id in network.listed.trip_ids]
        self._runs_like = functools.cache(self._most_alike)

        next_trip, has_block = _vehicles(network, plan, whole_plan=is_new_feed)
        every = list(map(self._trip, itertools.count(), copied_trips(network, plan).tolist(), has_block.tolist()))
        links = [
            Link(every[trip], every[next_trip[trip]], next_trip[trip] == plan.trips.next_trip[trip])
            for trip in np.flatnonzero(next_trip != NO_TRIP)
        ]
        for earlier, later, _ in sorted(links, key=lambda link: -link.earlier.start_s):
            earlier.day = min(earlier.day, later.day)  # a link may not lead into the service day before
        changed = {trip for trip in every if trip.has_block or not trip.is_as_listed}
        self.links = [link for link in links if link.earlier in changed or link.later in changed]
        for link in self.links:
            _fit_standing(link)
        changed |= {trip for link in self.links for trip in link[:2]}
        self.trips = [trip for trip in every if trip in changed]
        self.others = [trip for trip in every if trip not in changed]

        gone = set(run_of.values()) - {trip.model for trip in every if trip.keeps_slot}
        twice = [run for run, original in supply.selection.originals.items() if original in gone]
        self.removed: list[Run] = [*(run for run in run_of.values() if run in gone), *twice]

    def overlaps(self, run: Run) -> bool:
        start_s, end_s = self.period_s
        return start_s <= run.start_s < end_s or run.start_s < start_s < run.end_s

    def _trip(self, number: int, copied: int, has_block: bool) -> PlannedTrip:
        network, plan = self._network, self._plan
        direction = int(plan.trips.direction[number])
        line_id = network.line_ids[network.directions.line[direction]]
        model = None if copied == NO_TRIP else self._runs[copied]
        is_listed = plan.trips.listed[number] != NO_TRIP
        stops, times = self._calls(number)
        trip = PlannedTrip(
            own_id=network.listed.trip_ids[copied] if is_listed else "",
            line_id=line_id,
            direction=int(network.directions.label[direction]),
            route_id=self.names.route_id(network.listed.route_ids[plan.trips.route[number]], line_id),
            start_s=int(plan.departure_s[number]),
            stops=stops if model and stops == model.trip.stops else self.names.at_platforms(stops),
            times=times,
            model=model,
            is_its_model=bool(model and is_listed),
            has_block=has_block,
        )
        if not model:
            alike = self._runs_like(trip.route_id, trip.stops)
            trip.model = min(alike, key=lambda run: abs(run.start_s - trip.start_s), default=None)
        if trip.model:
            trip.day, trip.standing_s = trip.model.day, trip.model.trip.standing_s
        day_starts_s = self._supply.day_starts_s(trip.route_id)
        while trip.start_s < day_starts_s[trip.day] and trip.day - 1 in day_starts_s:
            trip.day -= 1
        return trip

    def _most_alike(self, route_id: str, stops: tuple[str, ...]) -> list[Run]:
        """For a trip of the user's own, its route's runs of the pattern that shares most of its links."""
        links = set(itertools.pairwise(map(self._supply.place_of.get, stops)))
        best: list[Run] = []
        best_fit = 0, 0
        for pattern in (pattern for line in self._supply.lines for pattern in line.directions.values()):
            runs = [run for run in pattern.runs if run.trip.route_id == route_id]
            fit = len(links.intersection(itertools.pairwise(pattern.places))), -len(pattern.places)
            if runs and fit > best_fit:
                best, best_fit = runs, fit
        return best

    def _calls(self, trip: int) -> tuple[tuple[str, ...], Times]:
        """Standing at either end is no part of a trip."""
        trips, timings = self._plan.trips, self._plan.timings
        entries = slice(*timings.start[trips.timing[trip] : trips.timing[trip] + 2])
        odd_ms = trips.departure_ms[trip] % SECOND_MS
        arrive_s = np.maximum(0, (odd_ms + timings.arrive_ms[entries]) // SECOND_MS)
        arrive_s[0] = 0
        leave_s = np.append((odd_ms + timings.leave_ms[entries][:-1]) // SECOND_MS, arrive_s[-1])
        stops = self.names.stop_ids(int(trips.direction[trip]), timings.platform[entries].tolist())
        return stops, Times(arrive_s, leave_s, timings.pickup[entries] > 0, timings.drop_off[entries] > 0)


def plan_round_period(network: Network, supply: Supply) -> ServicePlan:
    """The listed trips, and those of lines at a headway from the first departure for as long as the import has any."""
    start_s, end_s = network.settings.time.period_s
    plan = plan_at(network, span_ms=(to_ms(start_s - LONGEST_MARGIN_S), to_ms(end_s + LONGEST_MARGIN_S)))
    from_s, until_s = day_round((round(start_s), round(end_s)), supply.selection.span_s[0])
    is_in_day = (from_s <= plan.departure_s) & (plan.departure_s < min(until_s, supply.selection.span_s[1]))
    is_of_use = plan.end_s >= min(start_s, network.settings.time.first_departure)
    return only(plan, (copied_trips(network, plan) != NO_TRIP) | (is_in_day & is_of_use))


def day_round(window: Window, first_s: int) -> Window:
    """24 hours round the window, from `first_s` or later. The exported day repeats, so more would clash."""
    start_s = max(first_s, window[0] - (DAY_S - (window[1] - window[0])) // 2)
    return start_s, start_s + DAY_S


def only(plan: ServicePlan, is_kept: Bools) -> ServicePlan:
    new_number = np.append(np.where(is_kept, np.cumsum(is_kept) - 1, NO_TRIP), NO_TRIP)
    trips = plan.trips._replace(next_trip=new_number[plan.trips.next_trip])
    return replace(plan, trips=Trips(*(ints(column[is_kept]) for column in trips)))


def _vehicles(network: Network, plan: ServicePlan, *, whole_plan: bool) -> tuple[Ints, Bools]:
    """Each trip's next, and whether it has a block."""
    if whole_plan and not network.listed.trip_ids:  # the fleet comes from cycle times, which blocks would not bear out
        return plan.trips.next_trip, np.zeros(len(plan.departure_s), dtype=bool)
    vehicles = blocks(network, plan, whole_plan=whole_plan)
    return vehicles.next_trip, vehicles.block != NO_BLOCK


def _fit_standing(link: Link) -> None:
    """A vehicle can stand at the ends of two trips only for the time between them."""
    earlier, later, _ = link
    spare_s = max(0, later.start_s - earlier.end_s)
    earlier.standing_s = earlier.standing_s[0], min(earlier.standing_s[1], spare_s)
    later.standing_s = min(later.standing_s[0], spare_s - earlier.standing_s[1]), later.standing_s[1]
