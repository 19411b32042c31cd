"""What a plan does to the feed's trips.

A trip that the plan removes is deleted, or keeps the dates on which the plan does not apply. A run that
frequencies.txt repeats can have no block of its own, so in the period it is cut out and written as a trip.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools
from tndp_abm.io.gtfs.supply import Supply
from tndp_abm.io.gtfs.values import format_time
from tndp_abm.io.gtfs.whole.dates import Departure, PlanDates, Twin
from tndp_abm.io.gtfs.whole.planned import Planned, PlannedTrip
from tndp_abm.io.gtfs.whole.services import Services


@dataclass(frozen=True)
class NewTrip:
    """A new row of trips.txt: a trip of the plan, or else its model's runs outside the period on some dates."""

    trip_id: str
    model_id: str  #: of the agency's trip whose rows it starts from, or ""
    service_id: str
    planned: PlannedTrip | None = None
    own_start_s: int = 0


class Written(NamedTuple):
    """A trip of the exported feed that runs a planned trip."""

    trip_id: str
    on: Bools  #: which of the plan's dates


class Edits:
    def __init__(self, supply: Supply, planned: Planned, dates: PlanDates) -> None:
        self._dates = dates
        self._repeats = supply.schedule.repeats
        self._ids = set(supply.schedule.trip_ids)
        self.services = Services(supply.schedule.calendar, dates)
        self.new: list[NewTrip] = []
        self.deleted: set[str] = set()
        self.service_of: dict[str, str] = {}  #: of the agency's trips that lose dates
        self.cut_s: dict[str, set[int]] = {}  #: the departures that each repeated trip loses
        self.written: dict[PlannedTrip, list[Written]] = {}

        self._lost: dict[str, list[Twin]] = defaultdict(list)
        self._seen: set[tuple[str, int]] = set()
        for run in planned.removed:
            for twin in dates.twins(run):
                self._lose(twin)
        # In a period of a whole day, a run of the day before can be the same trip as one of the day itself.
        for trip in sorted(planned.trips, key=lambda trip: trip.start_s < planned.period_s[0]):
            if trip.is_as_listed and trip.model:
                self.written[trip] = [written for twin in dates.twins(trip.model) for written in self._kept(trip, twin)]
        for trip_id, twins in self._lost.items():
            self._take_out(trip_id, twins)
        numbers: dict[tuple[str, int], Iterable[int]] = defaultdict(lambda: itertools.count(1))
        for trip in planned.trips:
            if not trip.is_as_listed:
                self.written[trip] = [self._added(trip, numbers[trip.line_id, trip.direction])]

    @property
    def gone(self) -> set[str]:
        """The ids that no trip has any more."""
        return self.deleted - {trip.trip_id for trip in self.new}

    def _lose(self, twin: Twin) -> None:
        self._lost[twin.departure.trip_id].append(twin)
        self._seen.add((twin.departure.trip_id, twin.departure.own_start_s))

    def _kept(self, trip: PlannedTrip, twin: Twin) -> list[Written]:
        model_id, _, own_start_s = twin.departure
        if (model_id, own_start_s) in self._seen:
            return []
        if model_id not in self._repeats:
            self._seen.add((model_id, own_start_s))
            return [Written(model_id, twin.on)]
        self._lose(twin)
        trip_id = self._free_id([f"{model_id}@{format_time(own_start_s)}"])
        return [self._write(trip, trip_id, twin)]

    def _added(self, trip: PlannedTrip, numbers: Iterable[int]) -> Written:
        """A trip that the user has edited keeps its id, unless the agency's version still runs on other dates."""
        model_id = trip.model.trip.trip_id if trip.model else ""
        if trip.own_id in self.deleted and trip.own_id == model_id:
            trip_id = trip.own_id
        else:
            numbered = (f"{trip.line_id}_{trip.direction}_{number}" for number in numbers)
            trip_id = self._free_id([trip.own_id] if trip.own_id else numbered)
        starts_s = self._dates.day_start_s
        day = max(day for day in starts_s if day <= trip.day and starts_s[day] <= trip.start_s)
        return self._write(
            trip, trip_id, Twin(Departure(model_id, day, trip.start_s - starts_s[day]), self._dates.plan)
        )

    def _write(self, trip: PlannedTrip, trip_id: str, twin: Twin) -> Written:
        model_id, day, own_start_s = twin.departure
        service = self.services.running_on(np.roll(twin.on, day), self._dates.service_of.get(model_id, ""))
        self.new.append(NewTrip(trip_id, model_id, service, trip, own_start_s))
        return Written(trip_id, twin.on)

    def _take_out(self, trip_id: str, twins: list[Twin]) -> None:
        """The trip's dates fall into sets that lose the same departures. The set that loses fewest keeps its id."""
        service = self._dates.service_of[trip_id]
        parts: list[tuple[set[int], Bools]] = [(set(), self._dates.of_service(service))]
        for twin in twins:
            lost_on = np.roll(twin.on, twin.departure.day)
            halves = (
                half
                for lost_s, on in parts
                for half in ((lost_s, on & ~lost_on), (lost_s | {twin.departure.own_start_s}, on & lost_on))
            )
            parts = [(lost_s, on) for lost_s, on in halves if on.any()]
        departures = len(set().union(*self._repeats[trip_id])) if trip_id in self._repeats else 1
        parts = [(lost_s, on) for lost_s, on in parts if len(lost_s) < departures]
        if not parts:
            self.deleted.add(trip_id)
        for number, (lost_s, on) in enumerate(parts):
            own_id = self._free_id([f"{trip_id}_tndp"]) if number else trip_id
            own_service = self.services.running_on(on, service)
            if number:
                self.new.append(NewTrip(own_id, trip_id, own_service))
            elif own_service != service:
                self.service_of[trip_id] = own_service
            if lost_s:
                self.cut_s[own_id] = lost_s

    def _free_id(self, wanted: Iterable[str]) -> str:
        """The first of these that no trip has. Failing that, the last one with a number."""
        name = ""
        for name in wanted:
            if name not in self._ids:
                break
        numbered = (f"{name}_{number}" for number in itertools.count(2))
        free = next(each for each in itertools.chain([name], numbered) if each not in self._ids)
        self._ids.add(free)
        return free
