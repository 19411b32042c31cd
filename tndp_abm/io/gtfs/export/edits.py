"""What a plan does to the feed's trips.

An edit holds only on the plan's dates. So a trip falls into *versions*, each with service days of its own, and the one
that nothing touches keeps the id. A run that frequencies.txt repeats can have no block or times of its own, so it is
cut out and written as a trip.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools
from tndp_abm.io.gtfs.export.blocks import BlockIds
from tndp_abm.io.gtfs.export.dates import Departure, PlanDates, Services, Twin
from tndp_abm.io.gtfs.export.names import free_id
from tndp_abm.io.gtfs.export.planned import Planned, PlannedTrip
from tndp_abm.io.gtfs.supply import Supply
from tndp_abm.io.gtfs.values import format_time


class Version(NamedTuple):
    """A row of the exported trips.txt: one of the agency's trips on some days, or a trip of the plan."""

    model_id: str  #: of the agency's trip whose rows it starts from, or ""
    days: Bools  #: its service days
    trip_id: str = ""
    service_id: str = ""
    block_id: str | None = None  #: None for its model's
    cut_s: frozenset[int] = frozenset()  #: the model's departures that it lacks
    planned: PlannedTrip | None = None  #: whose calls it has, in place of its model's
    own_start_s: int = 0  #: of that, on its service day's clock


class Written(NamedTuple):
    """A trip of the exported feed that runs a planned trip."""

    trip_id: str
    on: Bools  #: which of the plan's dates


class Edits:
    def __init__(self, supply: Supply, planned: Planned, dates: PlanDates, blocks: BlockIds) -> None:
        self._dates = dates
        self._supply = supply
        self._repeats = supply.schedule.repeats
        self._ids = set(supply.schedule.trip_ids)
        self.services = Services(supply.schedule.calendar, dates)
        self.versions: dict[str, list[Version]] = {}  #: of each of the agency's trips that is edited
        self.changed: dict[str, Version] = {}  #: those that keep their id and their stop times
        self.new: list[Version] = []  #: all others, and the plan's own trips
        self.written: dict[PlannedTrip, list[Written]] = {}

        self._whole_trips: dict[str, PlannedTrip] = {}
        self._seen: set[tuple[str, int]] = set()
        for run in planned.removed:
            for twin in dates.twins(run):
                self._cut(twin)
        # In a period of a whole day, a run of the day before can be the same trip as one of the day itself.
        in_order = sorted(planned.trips, key=lambda trip: trip.start_s < planned.period_s[0])
        kept = {trip: self._keep(trip, blocks.of_trip.get(trip)) for trip in in_order if trip.keeps_slot}
        for run, (block_id, on) in blocks.of_run.items():
            self._edit(run.trip.trip_id, np.roll(on, run.day), _in_block(block_id))
        for trip_id in self.versions:
            self._name_versions(trip_id)

        numbers: dict[tuple[str, int], Iterator[int]] = defaultdict(lambda: itertools.count(1))
        self._own_ids = {trip.own_id for trip in planned.trips}
        for trip in planned.trips:
            block_id = blocks.of_trip.get(trip, "")
            if trip in kept:
                self.written[trip] = [each for twin in kept[trip] for each in self._written(trip, twin, block_id)]
            else:
                self.written[trip] = [self._add(trip, numbers[trip.line_id, trip.direction], block_id)]
        self.deleted = self.versions.keys() - self.changed.keys()  #: the agency's trips whose rows go

    def ids_of(self, trip_id: str) -> list[str]:
        """Of the versions of one of the agency's trips."""
        return [version.trip_id for version in self.versions[trip_id]] if trip_id in self.versions else [trip_id]

    def _edit(self, trip_id: str, days: Bools, edit: Callable[[Version], Version]) -> None:
        """Each version is split into the days that stay as they are, and those with the edit."""
        untouched = Version(trip_id, self._dates.of_service(self._dates.service_of[trip_id]))
        halves = (
            half
            for old in self.versions.get(trip_id, [untouched])
            for half in (old._replace(days=old.days & ~days), edit(old)._replace(days=old.days & days))
        )
        self.versions[trip_id] = [half for half in halves if half.days.any()]

    def _cut(self, twin: Twin) -> None:
        trip_id, _, own_start_s = twin.departure
        self._seen.add((trip_id, own_start_s))
        self._edit(trip_id, twin.days, lambda old: old._replace(cut_s=old.cut_s | {own_start_s}))

    def _keep(self, trip: PlannedTrip, block_id: str | None) -> list[Twin]:
        """Edit the departures that stand for a trip in its listed slot, and give them."""
        twins = self._dates.twins(trip.model) if trip.model else []
        twins = [twin for twin in twins if (twin.departure.trip_id, twin.departure.own_start_s) not in self._seen]
        for twin in twins:
            trip_id, _, own_start_s = twin.departure
            self._seen.add((trip_id, own_start_s))
            if trip_id in self._repeats:
                self._cut(twin)
                continue
            days = twin.days | (len(twins) == 1 and self._stays_whole(trip, block_id))
            self._edit(trip_id, days, _in_block(block_id))  # even with none, so that its links hold only then
            if not trip.is_as_listed:
                self._edit(trip_id, twin.days, _with_calls(trip, own_start_s))
        return twins

    def _stays_whole(self, trip: PlannedTrip, block_id: str | None) -> bool:
        """A second version of a trip with untimed ends would repeat that fault.

        So one such trip in each of the plan's blocks has it on all days, if it had none: it is then alone there.
        """
        listed = trip.model.trip if trip.model else None
        if not block_id or not listed or listed.block_id or listed.stops == listed.listed_stops:
            return False
        return self._whole_trips.setdefault(block_id, trip) is trip

    def _name_versions(self, trip_id: str) -> None:
        departures = len(set().union(*self._repeats[trip_id])) if trip_id in self._repeats else 1
        named: list[Version] = []
        for version in self.versions[trip_id]:
            if len(version.cut_s) < departures:
                own_id = free_id(f"{trip_id}_tndp", self._ids) if named else trip_id
                named.append(version._replace(trip_id=own_id, service_id=self._service_id(version)))
                if own_id == trip_id and version.planned is None:
                    self.changed[trip_id] = named[-1]
                else:
                    self.new.append(named[-1])
        self.versions[trip_id] = named

    def _written(self, trip: PlannedTrip, twin: Twin, block_id: str) -> list[Written]:
        model_id, day, own_start_s = twin.departure
        if model_id in self._repeats:
            return [self._write(trip, free_id(f"{model_id}@{format_time(own_start_s)}", self._ids), twin, block_id)]
        written = (
            Written(version.trip_id, np.roll(version.days, -day) & twin.on) for version in self.versions[model_id]
        )
        return [each for each in written if each.on.any()]

    def _add(self, trip: PlannedTrip, numbers: Iterator[int], block_id: str) -> Written:
        """A trip that the user has edited keeps its id, unless the agency's version still runs on other dates."""
        model_id = trip.model.trip.trip_id if trip.model else ""
        if trip.own_id == model_id and self.versions.get(model_id) == []:
            trip_id = model_id
        else:
            numbered = (f"{trip.line_id}_{trip.direction}_{number}" for number in numbers)
            unused = (name for name in numbered if name not in self._ids and name not in self._own_ids)
            trip_id = free_id(trip.own_id or next(unused), self._ids)
        on = self._dates.plan
        if trip.model and trip.is_its_model and not trip.has_block:  # outside the period, dates may differ
            on = np.any([twin.on for twin in self._dates.twins(trip.model)], axis=0)
        own_start_s = trip.start_s - self._supply.day_starts_s(trip.route_id)[trip.day]
        return self._write(trip, trip_id, Twin(Departure(model_id, trip.day, own_start_s), on), block_id)

    def _write(self, trip: PlannedTrip, trip_id: str, twin: Twin, block_id: str) -> Written:
        model_id, _, own_start_s = twin.departure
        version = Version(model_id, twin.days, trip_id, block_id=block_id, planned=trip, own_start_s=own_start_s)
        self.new.append(version._replace(service_id=self._service_id(version)))
        return Written(trip_id, twin.on)

    def _service_id(self, version: Version) -> str:
        return self.services.running_on(version.days, self._dates.service_of.get(version.model_id))


def _in_block(block_id: str | None) -> Callable[[Version], Version]:
    return lambda old: old._replace(block_id=block_id)


def _with_calls(trip: PlannedTrip, own_start_s: int) -> Callable[[Version], Version]:
    return lambda old: old._replace(planned=trip, own_start_s=own_start_s)
