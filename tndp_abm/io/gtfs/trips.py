"""The feed's trips, and the times at which they run on and round a date."""

import datetime
import statistics
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Bools, Floats
from tndp_abm.core.errors import InputError
from tndp_abm.core.geography import distance_m
from tndp_abm.core.limits import MAX_AMOUNT, MAX_TRIPS, check_limit
from tndp_abm.core.units import DAY_S
from tndp_abm.io.gtfs import values
from tndp_abm.io.gtfs.calendar import Calendar, days_with_service, ordinary_weekday
from tndp_abm.io.gtfs.clock import NEARBY_DAYS
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.places import Stops
from tndp_abm.io.gtfs.stop_times import (
    MUST_PHONE,
    NO_DURATION,
    NOT_AVAILABLE,
    Calls,
    StopTimes,
    fault_of,
    filled_times_s,
    standing_s,
)
from tndp_abm.io.modes import is_on_demand

#: A column of trips.txt in our own exports. Trips that have it are imported as that line.
LINE_COLUMN = "tndp_line_id"
ON_DEMAND = "trips of on-demand service"
ASSUMED_PACE = "trips of routes whose times never advance, run at the usual speed of their mode"

_FALLBACK_SPEED_M_S = 5.0  # in a straight line from stop to stop, where no trip of the mode shows one


class Times(NamedTuple):
    """One entry for each call of a trip."""

    arrive_s: Floats  #: counted from leaving the first stop
    leave_s: Floats
    pickup: Bools
    drop_off: Bools


_NO_TIMES = Times(np.zeros(1), np.zeros(1), np.zeros(1, dtype=bool), np.zeros(1, dtype=bool))


@dataclass(eq=False)
class Trip:
    """A row of trips.txt with its calls."""

    trip_id: str
    route_id: str
    service_id: str
    direction_id: str
    block_id: str
    line_id: str
    listed_stops: tuple[str, ...]  #: with any at its ends that have no time
    stops: tuple[str, ...]
    is_repeated: bool  #: by frequencies.txt
    fault: str  #: why it cannot be used, or ""
    times: Times = _NO_TIMES
    standing_s: tuple[int, int] = (0, 0)  #: at its first stop and at its last, which is no part of its `times`
    mends: list[str] = field(default_factory=list)

    @property
    def duration_s(self) -> int:
        return int(self.times.arrive_s[-1])


class Run(NamedTuple):
    """One departure of a trip."""

    trip: Trip
    day: int  #: its service day, counted from the date of the import
    start_s: int  #: on the scenario's clock

    @property
    def end_s(self) -> int:
        return self.start_s + self.trip.duration_s


class Schedule:
    """The trips of the `chosen` routes, and the days on which they run."""

    def __init__(self, feed: Feed, all_routes: Collection[str], chosen: pd.DataFrame) -> None:
        self._feed = feed
        self.calendar = Calendar(feed)
        optional = f"direction_id block_id shape_id {LINE_COLUMN}"
        rows = feed.table("trips", "route_id service_id trip_id", optional, required=True)
        rows = feed.unique("trips", rows, "trip_id")
        self.trip_ids: list[str] = rows["trip_id"].tolist()  #: of all routes
        self.block_ids = set(rows["block_id"])  #: likewise
        for column, known in (("route_id", all_routes), ("service_id", self.calendar.service_ids)):
            rows[column] = feed.resolver("trips", known)(rows[column])
            unknown = ~rows[column].isin(known)
            feed.notes.add("dropped", f"trips whose {column} is not defined", rows["trip_id"][unknown])
        self.rows = rows[rows["route_id"].isin(chosen["route_id"])]
        self.blocks_of_other_routes = set(rows["block_id"].drop(self.rows.index))
        self._on_demand_routes = set(chosen["route_id"][chosen["route_type"].map(is_on_demand)])
        self._mode_of = chosen["mode"].to_dict()
        self.repeats = _read_repeats(feed, self.trip_ids)

    def ordinary_date(self) -> datetime.date:
        return ordinary_weekday(self.trips_by_day())

    def check_has_service(self, date: datetime.date) -> None:
        if self.calendar.services_on(date.toordinal()).isdisjoint(self.rows["service_id"]):
            others = days_with_service(self.trips_by_day(date), date)
            raise InputError(f"{self._feed.path} has no service on {date}. {others}")

    def runs(
        self, stops: Stops, date: datetime.date, day_starts_s: Callable[[str], dict[int, int]], span_s: tuple[int, int]
    ) -> list[Run]:
        """Every run of the date's service day, and those of other days that overlap the span. Some are faulty.

        `day_starts_s` says for each route when its service days start.
        """
        running = {
            day: self.calendar.services_on(date.toordinal() + day)
            for day in NEARBY_DAYS
            if any(day_starts_s(route_id)[day] < span_s[1] for route_id in self._mode_of)
        }
        rows = self.rows[self.rows["service_id"].isin(set().union(*running.values()))]
        if rows.empty:
            return []
        stop_times = StopTimes(self._feed, stops, self.trip_ids, set(rows["trip_id"]))
        runs = []
        for row in rows.itertuples():
            days = [day for day, services in running.items() if row.service_id in services]
            calls = stop_times.of(row.trip_id)
            is_flexible = row.trip_id in stop_times.on_demand_trips
            starts_s = self._starts_s(row.trip_id, calls)
            if np.isnan(calls.leave_s).all() and 0 in days:
                self._feed.notes.add("dropped", ON_DEMAND if is_flexible else "trips with no stop times", [row.trip_id])
            if not starts_s:
                continue
            trip = self._trip(row, calls, stops, is_flexible=is_flexible)
            for day in days:
                offset_s = day_starts_s(row.route_id)[day]
                own = (Run(trip, day, offset_s + start_s) for start_s in starts_s)
                runs += [run for run in own if day == 0 or (run.end_s >= span_s[0] and run.start_s < span_s[1])]
            check_limit(len(runs), MAX_TRIPS, "vehicle trips", "Choose fewer routes.")
        self._assume_pace({run.trip for run in runs}, stops)
        return runs

    def _assume_pace(self, trips: set[Trip], stops: Stops) -> None:
        """Some feeds give a whole route one time at all its stops. Dropping those trips would lose the line."""

        def along_m(trip: Trip) -> Any:
            points = stops.points[stops.table.index.get_indexer(trip.stops)]
            return np.cumsum([0, *distance_m(points[1:], points[:-1])])

        sound = [trip for trip in trips if not trip.fault]
        sound_routes = {trip.route_id for trip in sound}
        untimed = [trip for trip in trips if trip.fault == NO_DURATION and trip.route_id not in sound_routes]
        for mode in {self._mode_of[trip.route_id] for trip in untimed}:
            speeds = [along_m(t)[-1] / t.duration_s for t in sound if self._mode_of[t.route_id] == mode]
            speed_m_s = statistics.median([speed for speed in speeds if speed > 0] or [_FALLBACK_SPEED_M_S])
            for trip in untimed:
                times_s = np.rint(along_m(trip) / speed_m_s)
                if self._mode_of[trip.route_id] == mode and times_s[-1] > 0:
                    trip.times = trip.times._replace(arrive_s=times_s, leave_s=times_s)
                    trip.fault = ""
                    trip.mends.append(ASSUMED_PACE)

    def trips_by_day(self, near: datetime.date | None = None) -> dict[int, float]:
        trips: Counter[str] = Counter()
        for trip_id, service in zip(self.rows["trip_id"], self.rows["service_id"], strict=True):
            trips[service] += sum(map(len, self.repeats[trip_id])) if trip_id in self.repeats else 1
        by_day = self.calendar.trips_by_day(trips, near)
        if not by_day:
            losses = self._feed.notes.losses()
            raise InputError(f"{self._feed.path}: no trip of these routes runs on any day. {losses}".strip())
        return by_day

    def _starts_s(self, trip_id: str, calls: Calls) -> list[int]:
        """When a trip leaves its first timed stop, from the start of its service day."""
        leave_s = calls.timed_part().leave_s
        if len(leave_s) == 0:
            return []
        if trip_id in self.repeats:
            return sorted(set().union(*self.repeats[trip_id]))
        return [round(leave_s[0])]

    def _trip(self, row: Any, listed: Calls, stops: Stops, *, is_flexible: bool) -> Trip:
        calls = listed.timed_part()
        fault = fault_of(calls)
        if row.route_id in self._on_demand_routes or _must_be_booked(calls) or (fault and is_flexible):
            fault = ON_DEMAND
        trip = Trip(
            trip_id=row.trip_id,
            route_id=row.route_id,
            service_id=row.service_id,
            direction_id=row.direction_id,
            block_id=row.block_id,
            line_id=getattr(row, LINE_COLUMN),
            listed_stops=tuple(stops.ids[listed.stop]),
            stops=tuple(stops.ids[calls.stop]),
            is_repeated=row.trip_id in self.repeats,
            fault=fault,
        )
        if fault not in ("", NO_DURATION):
            return trip
        arrive_s, leave_s = filled_times_s(calls, stops.points[calls.stop])
        trip.times = Times(arrive_s, leave_s, calls.pickup_type != NOT_AVAILABLE, calls.drop_off_type != NOT_AVAILABLE)
        trip.standing_s = standing_s(calls)
        given_s = calls.leave_s[~np.isnan(calls.leave_s)]
        mends = {
            "trips cut to their first and last stop with a time": len(calls.stop) < len(listed.stop),
            "trips with blank times, filled in by distance": len(given_s) < len(calls.stop),
            "trips whose clock restarts at midnight": (np.diff(given_s[:-1]) < 0).any() or given_s[-1] < given_s[0],
            "trips kept without their on-demand calls": is_flexible,
        }
        trip.mends = [what for what, applies in mends.items() if applies]
        return trip


def _read_repeats(feed: Feed, known_trips: Collection[str]) -> dict[str, list[range]]:
    """The departures, in seconds, of each trip that is repeated. Its stop times give only its pace."""
    rows = feed.table("frequencies", "trip_id start_time end_time headway_secs")
    trip_ids = feed.resolver("frequencies", known_trips)(rows["trip_id"])
    undefined = trip_ids[~trip_ids.isin(known_trips)]
    feed.notes.add("dropped", "rows of frequencies.txt whose trip is not defined", undefined)
    starts_s = feed.parse("frequencies", rows["start_time"], values.time_s)
    ends_s = feed.parse("frequencies", rows["end_time"], values.time_s)
    headways_s = feed.parse("frequencies", rows["headway_secs"], values.number(-MAX_AMOUNT, MAX_AMOUNT, 0))
    repeats: dict[str, list[range]] = {}
    for row, trip_id, start_s, end_s, headway_s in zip(rows.index, trip_ids, starts_s, ends_s, headways_s, strict=True):
        spans = repeats.setdefault(trip_id, [])
        item = [f"row {row}, trip {trip_id}"]
        if end_s < start_s - DAY_S / 2:
            end_s += DAY_S
            feed.notes.add("mended", "rows of frequencies.txt whose clock restarts at midnight", item)
        if headway_s < 1:
            feed.notes.add("dropped", "rows of frequencies.txt with a headway of 0 or less", item)
        elif not end_s > start_s:
            feed.notes.add("dropped", "rows of frequencies.txt that do not end after they start", item)
        elif range(round(start_s), round(end_s), round(headway_s)) in spans:
            feed.notes.add("dropped", "rows of frequencies.txt that duplicate another", item)
        else:
            spans.append(range(round(start_s), round(end_s), round(headway_s)))
    departures = sum(len(span) for spans in repeats.values() for span in spans)
    check_limit(departures, 4 * MAX_TRIPS, "vehicle trips", f"Check the headways in {feed.file('frequencies')}.")
    return repeats


def _must_be_booked(calls: Calls) -> bool:
    """Whether it runs only for those who phone: there is no stop at which one can just get on."""
    kinds = set(calls.pickup_type[:-1].tolist()) - {NOT_AVAILABLE}
    return kinds == {MUST_PHONE}
