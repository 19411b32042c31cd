"""The trips that leave their first stop within a window on a date, each with a time at every stop."""

import datetime
import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Bools, Floats, floats
from tndp_abm.core.errors import InputError
from tndp_abm.core.limits import MAX_AMOUNT, MAX_TRIPS, check_limit
from tndp_abm.core.units import DAY_S, HOUR_S, format_clock
from tndp_abm.io.geography import distance_m
from tndp_abm.io.gtfs import values
from tndp_abm.io.gtfs.calendar import Calendar, days_with_service, ordinary_weekday
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.places import Stops

#: A column of trips.txt in our own exports. Trips that have it are imported as that line, and never folded.
LINE_COLUMN = "tndp_line_id"

_NOT_AVAILABLE = 1  # of pickup_type and drop_off_type; a stop on request counts as served
_NEARBY_DAYS = (-2, -1, 0, 1)  # whose trips may fall in a window: yesterday's 25:00 is today's 01:00


@dataclass(frozen=True, eq=False)
class Trip:
    trip_id: str
    route_id: str
    direction_id: str
    line_id: str
    stops: tuple[str, ...]
    arrive_s: Floats  #: counted from leaving the first stop
    leave_s: Floats
    pickup: Bools
    drop_off: Bools
    departures_s: Floats  #: within the window; there are several if frequencies.txt repeats the trip
    next_s: float  #: its first departure after the window, or infinity


#: Departures by route and sequence of stops.
Tally = Counter[tuple[str, tuple[str, ...]]]


class Schedule:
    """The trips of some routes, and the days on which they run."""

    def __init__(self, feed: Feed, all_routes: Collection[str], chosen_routes: Collection[str]) -> None:
        self._feed, self._notes = feed, feed.notes
        self._calendar = Calendar(feed)
        rows = feed.table("trips", "route_id service_id trip_id", f"direction_id {LINE_COLUMN}", required=True)
        rows = feed.unique("trips", rows, "trip_id")
        self._trip_ids = rows["trip_id"].tolist()
        for column, known in (("route_id", all_routes), ("service_id", self._calendar.service_ids)):
            rows[column] = feed.resolver("trips", known)(rows[column])
            unknown = ~rows[column].isin(known)
            self._notes.add("dropped", f"trips whose {column} is not defined", rows["trip_id"][unknown])
        self._rows = rows[rows["route_id"].isin(chosen_routes)]
        self._repeats = self._read_frequencies()

    def ordinary_date(self) -> datetime.date:
        return ordinary_weekday(self._trips_by_day())

    def _trips_by_day(self, near: datetime.date | None = None) -> dict[int, float]:
        trips: Counter[str] = Counter()
        for trip_id, service in zip(self._rows["trip_id"], self._rows["service_id"], strict=True):
            trips[service] += sum(map(len, self._repeats[trip_id])) if trip_id in self._repeats else 1
        if by_day := self._calendar.trips_by_day(trips, near):
            return by_day
        raise InputError(f"{self._feed.path}: no trip of these routes runs on any day. {self._losses()}".strip())

    def trips(self, stops: Stops, date: datetime.date, start_s: int, end_s: int) -> tuple[list[Trip], Tally]:
        """The sound trips in the window or soon after it, and a tally of all in it, sound or not."""
        running = {days: self._calendar.services_on(date.toordinal() + days) for days in _NEARBY_DAYS}
        rows = self._rows[self._rows["service_id"].isin(set().union(*running.values()))]
        calls, spans = self._read_calls(stops, set(rows["trip_id"])) if len(rows) else ([], {})
        stop_ids = stops.table["stop_id"].to_numpy(object)
        trips, departures, hours = [], 0, set()
        tally: Tally = Counter()
        for row in rows.itertuples():
            today = row.service_id in running[0]
            listed = [column[spans.get(row.trip_id, slice(0))] for column in calls]
            timed = np.flatnonzero(~np.isnan(listed[1]))
            if not len(timed):
                self._notes.add("dropped", "trips with no stop times", [row.trip_id] if today else [])
                continue
            stop, arrive_s, leave_s, along, pickup, drop_off = (column[timed[0] : timed[-1] + 1] for column in listed)
            starts_s = floats([s for span in self._repeats.get(row.trip_id, [leave_s[:1]]) for s in span])
            shifts_s = [days * DAY_S for days, services in running.items() if row.service_id in services]
            times_s = np.unique(np.add.outer(shifts_s, starts_s))
            inside = times_s[(times_s >= start_s) & (times_s < end_s)]
            next_s = float(times_s[times_s >= end_s].min(initial=math.inf))
            fault = _fault(arrive_s, leave_s)
            if today and not fault:
                hours.update((starts_s // HOUR_S).astype(int).tolist())
            if len(inside):
                tally[row.route_id, tuple(stop_ids[listed[0]])] += len(inside)
                self._note(row.trip_id, fault, leave_s, is_cut=len(stop) < len(listed[0]))
            if fault or not (len(inside) or next_s <= 2 * end_s - start_s):
                continue
            departures += len(inside)
            check_limit(departures, MAX_TRIPS, "vehicle trips", "Choose fewer routes or a shorter window.")
            times = _filled(arrive_s, leave_s, along, stops.points[stop])
            names = row.trip_id, row.route_id, row.direction_id, getattr(row, LINE_COLUMN)
            trips.append(Trip(*names, tuple(stop_ids[stop]), *times, pickup, drop_off, inside, next_s))
        if not departures and running[0].isdisjoint(rows["service_id"]):
            others = days_with_service(self._trips_by_day(date), date)
            raise InputError(f"{self._feed.path} has no service on {date}. {others}")
        if not departures:
            window = f"between {format_clock(start_s)} and {format_clock(end_s)} on {date}"
            others = f"That day's trips leave in {_spans(hours)}. Choose a window there. " if hours else ""
            raise InputError(f"{self._feed.path}: no usable trip leaves {window}. {others}{self._losses()}".strip())
        return trips, tally

    def _losses(self) -> str:
        dropped = self._notes.report()["dropped"]
        return " ".join(f"Dropped: {d['what']} ({d['count']:,}, such as {d['items'][0]})." for d in dropped)

    def _note(self, trip_id: str, fault: str, leave_s: Floats, *, is_cut: bool) -> None:
        if fault:
            self._notes.add("dropped", fault, [trip_id])
            return
        if is_cut:
            self._notes.add("mended", "trips cut to their first and last stop with a time", [trip_id])
        if np.isnan(leave_s).any():
            self._notes.add("mended", "trips with blank times, filled in by distance", [trip_id])
        if (np.diff(leave_s[~np.isnan(leave_s)]) < 0).any():
            self._notes.add("mended", "trips whose clock restarts at midnight", [trip_id])

    def _read_frequencies(self) -> dict[str, list[range]]:
        """The departures of each trip that frequencies.txt repeats. Its stop times give only its pace."""
        feed = self._feed
        rows = feed.table("frequencies", "trip_id start_time end_time headway_secs")
        trip_ids = feed.resolver("frequencies", self._trip_ids)(rows["trip_id"])
        starts_s, ends_s = (feed.parse("frequencies", rows[c], values.time_s) for c in ("start_time", "end_time"))
        headways_s = feed.parse("frequencies", rows["headway_secs"], values.number(-MAX_AMOUNT, MAX_AMOUNT, 0))
        repeats: dict[str, list[range]] = {}
        for row, trip_id, start_s, end_s, headway_s in zip(
            rows.index, trip_ids, starts_s, ends_s, headways_s, strict=True
        ):
            spans, item = repeats.setdefault(trip_id, []), [f"row {row}, trip {trip_id}"]
            if end_s < start_s - DAY_S / 2:
                end_s += DAY_S
                self._notes.add("mended", "rows of frequencies.txt whose clock restarts at midnight", item)
            if headway_s < 1:
                self._notes.add("dropped", "rows of frequencies.txt with a headway of 0 or less", item)
            elif not end_s > start_s:
                self._notes.add("dropped", "rows of frequencies.txt that do not end after they start", item)
            else:
                spans.append(range(round(start_s), round(end_s), round(headway_s)))
        departures = sum(len(span) for spans in repeats.values() for span in spans)
        check_limit(departures, 4 * MAX_TRIPS, "vehicle trips", f"Check the headways in {feed.file('frequencies')}.")
        return repeats

    def _read_calls(self, stops: Stops, wanted: set[str]) -> tuple[list[Any], dict[str, slice]]:
        """The columns of stop_times.txt in order of trip and sequence, and where each trip's rows are."""
        feed, known = self._feed, set(self._trip_ids)
        as_trips, as_stops = (feed.resolver("stop_times", ids) for ids in (known, stops.table["stop_id"]))

        def keep(rows: pd.DataFrame) -> pd.DataFrame:
            trip_ids = as_trips(rows["trip_id"])
            distinct = set(trip_ids.unique())
            self._notes.add("dropped", "stop times of trips that are not in trips.txt", sorted(distinct - known))
            return rows.assign(trip_id=trip_ids)[trip_ids.isin(distinct & wanted)]

        optional = "arrival_time departure_time pickup_type drop_off_type shape_dist_traveled"
        rows = feed.table("stop_times", "trip_id stop_id stop_sequence", optional, required=True, keep=keep)
        rows["stop"] = stops.table.index.get_indexer(as_stops(rows["stop_id"]))
        unknown = rows["stop_id"][rows["stop"] < 0].unique()
        self._notes.add("dropped", "calls at stops that are not in stops.txt", (stop or "(blank)" for stop in unknown))
        rows = rows[rows["stop"] >= 0]
        rows = rows.assign(order=feed.parse("stop_times", rows["stop_sequence"], values.number(0, MAX_AMOUNT, None)))
        repeated = rows.duplicated(["trip_id", "order", "stop"])
        self._notes.add("dropped", "repeated rows of stop_times.txt", rows.index[repeated])
        rows = rows[~repeated]
        trip, trip_ids = pd.factorize(rows["trip_id"])
        rows = rows.iloc[np.lexsort((rows["order"], trip))]
        ends = np.cumsum(np.bincount(trip)).tolist()
        arrive_s, leave_s = (feed.parse("stop_times", rows[c], values.time_s) for c in optional.split()[:2])
        rule = values.number(0, 3, 0)
        columns = [
            rows["stop"].to_numpy(),
            np.where(np.isnan(arrive_s), leave_s, arrive_s),
            np.where(np.isnan(leave_s), arrive_s, leave_s),
            feed.parse("stop_times", rows["shape_dist_traveled"], values.number(-MAX_AMOUNT, MAX_AMOUNT, whole=False)),
            *(feed.parse("stop_times", rows[c], rule) != _NOT_AVAILABLE for c in ("pickup_type", "drop_off_type")),
        ]
        return columns, dict(zip(trip_ids, map(slice, [0, *ends], ends), strict=False))


def _elapsed_s(arrive_s: Floats, leave_s: Floats) -> Floats:
    """Each stop's arrival and departure in turn, from leaving the first. The clock may restart at midnight."""
    times = np.column_stack([arrive_s, leave_s]).ravel()
    times[0], times[-1] = times[1], times[-2]  # standing at either end is not part of the trip
    known = ~np.isnan(times)
    times[known] += DAY_S * np.cumsum(np.diff(times[known], prepend=times[0]) < -DAY_S / 2)
    return floats(times - times[0])


def _fault(arrive_s: Floats, leave_s: Floats) -> str:
    """Why a trip cannot be used, or ""."""
    if len(arrive_s) < 2:
        return "trips with a time at only one stop"
    elapsed_s = _elapsed_s(arrive_s, leave_s)
    steps_s = np.diff(elapsed_s[~np.isnan(elapsed_s)])
    if steps_s.min() < 0:
        return "trips whose times run backwards"
    if steps_s.max() > DAY_S:
        return "trips that take over a day between two stops"
    return "trips with no duration" if elapsed_s[-1] == 0 else ""


def _filled(arrive_s: Floats, leave_s: Floats, along: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Arrivals and departures, with blanks spread by the feed's distances, by straight lines, or evenly."""
    arrive_s, leave_s = _elapsed_s(arrive_s, leave_s).reshape(-1, 2).T.copy()
    blank = np.isnan(arrive_s)
    if blank.any():
        choices = np.diff(along), distance_m(points[1:], points[:-1]), np.ones(len(blank) - 1)
        steps = next(steps for steps in choices if (steps >= 0).all() and steps.sum() > 0)
        along = np.cumsum([0, *np.maximum(steps, steps.sum() * 1e-9)])
        times_s = np.column_stack([arrive_s, leave_s])[~blank].ravel()
        arrive_s[blank] = leave_s[blank] = np.interp(along[blank], np.repeat(along[~blank], 2), times_s)
    return arrive_s, leave_s


def _spans(hours: set[int]) -> str:
    """Such as '05:00-10:00 and 15:00-19:00'."""
    firsts = sorted(hour for hour in hours if hour - 1 not in hours)
    lasts = sorted(hour for hour in hours if hour + 1 not in hours)
    return " and ".join(f"{first:02d}:00-{last + 1:02d}:00" for first, last in zip(firsts, lasts, strict=True))
