"""The dates on which a plan applies: those whose trips in the period equal the import date's.

Two runs are equal if they have the same route, stops, times and rules for getting on and off, whatever their ids.
Each run has a 64-bit fingerprint of that. A date's is the sum of those of its runs that start in the period.
"""

import datetime
import functools
import itertools
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Bools
from tndp_abm.io.gtfs.calendar import ADDED, REMOVED, WEEKDAYS, Calendar, weekday
from tndp_abm.io.gtfs.clock import NEARBY_DAYS, day_length_s
from tndp_abm.io.gtfs.export.sheets import Row
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.selection import LONGEST_MARGIN_S
from tndp_abm.io.gtfs.supply import Supply
from tndp_abm.io.gtfs.trips import Run
from tndp_abm.io.gtfs.values import format_date, time_or_nan

NEW_SERVICE = "tndp"  #: that of a new feed

_REACH_DAYS = 36_525  # a calendar that runs "for ever" is followed for a century
_MARGIN_DAYS = 2 * max(NEARBY_DAYS) + 1


class Departure(NamedTuple):
    """A run of a trip, on any date."""

    trip_id: str
    day: int  #: its service day, counted from that date
    own_start_s: int  #: on that service day's clock


class Twin(NamedTuple):
    """The departure that is a run of the import's, or that takes its place on some of the plan's dates."""

    departure: Departure
    on: Bools

    @property
    def days(self) -> Bools:
        """The service days that go with those dates."""
        return np.roll(self.on, self.departure.day)


class PlanDates:
    """A set of dates is an array that says for each of `days` whether it is one of them."""

    def __init__(self, feed: Feed, supply: Supply, period_s: tuple[float, float]) -> None:
        self._schedule = supply.schedule
        self.service_of = dict(zip(self._schedule.rows["trip_id"], self._schedule.rows["service_id"], strict=True))
        routes = zip(self._schedule.rows["trip_id"], self._schedule.rows["route_id"], strict=True)
        self._day_starts_s = {trip_id: supply.day_starts_s(route_id) for trip_id, route_id in routes}
        today = supply.date.toordinal()
        first, last = self._schedule.calendar.span()
        first, last = max(first, today - _REACH_DAYS, 1), min(last, today + _REACH_DAYS)
        self.days = np.arange(first - _MARGIN_DAYS, last + _MARGIN_DAYS + 1)
        self.today = today - int(self.days[0])
        self.of_service = functools.cache(lambda service: self._schedule.calendar.runs_on(service, self.days))

        self._twins: dict[Run, list[Twin]] = {}
        self._content, self.first_s = ({}, {}) if feed.is_new else _trip_contents(feed, supply)
        near = self._departures(period_s[0] - 2 * LONGEST_MARGIN_S, period_s[1] + LONGEST_MARGIN_S)
        in_period = near[(period_s[0] <= near["start_s"]) & (near["start_s"] < period_s[1])]
        self.plan = self._equal_dates(in_period)
        if in_period["day"].nunique() > 1:  # when clocks change, two service days' trips meet in another order
            lengths_s = np.array([day_length_s(day, supply.clock.timezone) for day in self.days.tolist()])
            for day in range(in_period["day"].min(), in_period["day"].max()):
                self.plan &= np.roll(lengths_s, -day) == lengths_s[self.today + day]
        if feed.is_new:
            self.plan = self.of_service(NEW_SERVICE)
        self._alike: dict[tuple[int, int], list[Departure]] = defaultdict(list)
        is_stand_in = functools.cache(self._runs_only_on_other_dates)
        for trip_id, service, day, start_s, content in zip(*(near[column].tolist() for column in near), strict=True):
            if is_stand_in(service, day):
                self._alike[content, start_s].append(
                    Departure(trip_id, day, start_s - self._day_starts_s[trip_id][day])
                )

    @property
    def dates(self) -> list[datetime.date]:
        return [datetime.date.fromordinal(day) for day in self.days[self.plan].tolist()]

    def twins(self, run: Run) -> list[Twin]:
        """The run itself, and then its equals. Two equal runs share those out."""
        if run in self._twins:
            return self._twins[run]
        trip_id = run.trip.trip_id
        day_start_s = self._day_starts_s[trip_id][run.day]
        own = Departure(trip_id, run.day, run.start_s - day_start_s)
        start_s = run.start_s if run.trip.is_repeated else self.first_s[trip_id] + day_start_s
        others = self._alike[self._content[trip_id], start_s]
        twins = self._twins[run] = [Twin(own, self._on(self.service_of[trip_id], run.day) & self.plan)]
        covered = twins[0].on
        for other in list(others):
            on = self._on(self.service_of[other.trip_id], other.day) & self.plan
            if (on & ~covered).any():
                twins.append(Twin(other, on & ~covered))
                others.remove(other)
                covered = covered | on
        return twins

    def _on(self, service: str, day: int) -> Bools:
        """The dates for which a service runs on this day, such as the one before."""
        return np.roll(self.of_service(service), -day)

    def _runs_only_on_other_dates(self, service: str, day: int) -> bool:
        """Whether it runs on some of the plan's dates, but not on the import's."""
        on = self._on(service, day) & self.plan
        return bool(on.any() and not on[self.today])

    def _departures(self, from_s: float, until_s: float) -> pd.DataFrame:
        """Of every service, on a date's clock."""
        repeats = self._schedule.repeats
        rows = []
        for trip_id, first_s in self.first_s.items():
            starts_s = sorted(set().union(*repeats[trip_id])) if trip_id in repeats else [first_s]
            rows += [
                (trip_id, self.service_of[trip_id], day, offset_s + start_s, self._content[trip_id])
                for day, offset_s in self._day_starts_s[trip_id].items()
                for start_s in starts_s
                if from_s <= offset_s + start_s < until_s
            ]
        return pd.DataFrame(rows, columns=["trip_id", "service_id", "day", "start_s", "content"])

    def _equal_dates(self, in_period: pd.DataFrame) -> Bools:
        prints = _fingerprints(in_period[["start_s", "content"]])
        total = np.zeros(len(self.days), dtype=np.int64)
        for (service, day), rows in in_period.groupby(["service_id", "day"]).indices.items():
            total += self._on(service, day) * prints[rows].sum()
        is_equal = total == total[self.today]
        is_equal[: max(NEARBY_DAYS)] = is_equal[-max(NEARBY_DAYS) :] = False
        return np.array(is_equal)


class Services:
    """A service_id for any set of days. `weekly` and `dated` collect new rows for the two calendar files."""

    def __init__(self, calendar: Calendar, dates: PlanDates) -> None:
        self._calendar = calendar
        self._dates = dates
        self._taken = calendar.service_ids | set(dates.service_of.values())
        self._made: dict[bytes, str] = {}
        self.weekly: list[Row] = []
        self.dated: list[Row] = []

    def running_on(self, on: Bools, like: str | None) -> str:
        """`like` is the service to take if it fits."""
        if np.array_equal(self._dates.of_service(like or NEW_SERVICE), on):
            return like or NEW_SERVICE
        if on.tobytes() not in self._made:
            names = (f"tndp_{number}" for number in itertools.count(1))
            service = self._made[on.tobytes()] = next(name for name in names if name not in self._taken)
            self._taken.add(service)
            self._add_rows(service, on)
        return self._made[on.tobytes()]

    def _add_rows(self, service: str, on: Bools) -> None:
        """It runs on the weekdays on which it mostly does, with exceptions."""
        first, last = np.flatnonzero(on)[[0, -1]]
        days = self._dates.days[first : last + 1]
        on = on[first : last + 1]
        weekdays = weekday(days)
        runs, exists = np.bincount(weekdays, on, len(WEEKDAYS)), np.bincount(weekdays, minlength=len(WEEKDAYS))
        is_usual = (2 * runs > exists) & self._calendar.has_weeks
        if is_usual.any():
            flags = dict(zip(WEEKDAYS, is_usual.astype(int).tolist(), strict=True))
            self.weekly.append(
                {"service_id": service, **flags, "start_date": _text(days[0]), "end_date": _text(days[-1])}
            )
        for odd in np.flatnonzero(on != is_usual[weekdays]):
            kind = ADDED if on[odd] else REMOVED
            self.dated.append({"service_id": service, "date": _text(days[odd]), "exception_type": kind})


def _text(day: int) -> str:
    return format_date(datetime.date.fromordinal(int(day)))


def _trip_contents(feed: Feed, supply: Supply) -> tuple[dict[str, int], dict[str, int]]:
    """For each trip with a time: a fingerprint of its route and calls, and when it first leaves."""
    trips = supply.schedule.rows
    route_of = dict(zip(trips["trip_id"], trips["route_id"], strict=True))
    as_trips = feed.resolver("stop_times", supply.schedule.trip_ids)

    def as_numbers(rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows.assign(trip_id=as_trips(rows["trip_id"]))
        rows = rows[rows["trip_id"].map(route_of.__contains__).astype(bool)]
        times = {name: rows[name].map(functools.cache(time_or_nan)) for name in ("arrival_time", "departure_time")}
        arrive_s, leave_s = (column.astype(float) for column in times.values())
        rules = pd.DataFrame({name: rows[name] == "1" for name in ("pickup_type", "drop_off_type")})
        return pd.DataFrame(
            {
                "trip_id": rows["trip_id"],
                "order": pd.to_numeric(rows["stop_sequence"], errors="coerce"),
                "stop": _fingerprints(rules.assign(stop_id=rows["stop_id"])),
                "arrive_s": arrive_s.fillna(leave_s),
                "leave_s": leave_s.fillna(arrive_s),
            }
        )

    optional = "arrival_time departure_time pickup_type drop_off_type"
    calls = feed.table("stop_times", "trip_id stop_id stop_sequence", optional, keep=as_numbers)
    calls = calls.drop_duplicates(["trip_id", "order", "stop"]).sort_values("order", kind="stable")
    by_trip = calls.groupby("trip_id", sort=False)
    first_s = by_trip["leave_s"].first().dropna()
    times_s = calls[["arrive_s", "leave_s"]].sub(calls["trip_id"].map(first_s), axis=0).fillna(-1)
    prints = _fingerprints(times_s.assign(stop=calls["stop"], position=by_trip.cumcount()))
    sums = {trip_id: prints[rows].sum() for trip_id, rows in by_trip.indices.items()}
    contents = pd.DataFrame({"route": first_s.index.map(route_of), "calls": [sums[trip] for trip in first_s.index]})
    content_of = dict(zip(first_s.index, _fingerprints(contents).tolist(), strict=True))
    return content_of, first_s.round().astype(int).to_dict()


def _fingerprints(table: pd.DataFrame) -> Any:
    return pd.util.hash_pandas_object(table, index=False).to_numpy().view(np.int64)
