"""Which services run on which days."""

import datetime
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools, Ints
from tndp_abm.core.errors import InputError
from tndp_abm.io.gtfs import values
from tndp_abm.io.gtfs.feed import Feed

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

ADDED, REMOVED = 1, 2  #: values of exception_type
_DAYS_SEARCHED = 3 * 366  # of a service that runs "for ever"
_PREFERRED_WEEKDAYS = ({1, 2, 3}, {0, 4}, {5, 6})


class _WeeklyService(NamedTuple):
    service_id: str
    first_day: int
    last_day: int
    runs_on: Bools  #: each weekday, from Monday


class Calendar:
    """calendar.txt with the exceptions of calendar_dates.txt. A feed may have either alone. Days are ordinals."""

    def __init__(self, feed: Feed) -> None:
        weekly = feed.table("calendar", f"service_id {' '.join(WEEKDAYS)} start_date end_date")
        dated = feed.table("calendar_dates", "service_id date exception_type")
        if weekly.empty and dated.empty:
            raise InputError(f"{feed.path} has no rows in calendar.txt or calendar_dates.txt. It needs one of them.")
        flags = np.column_stack([feed.parse("calendar", weekly[day], values.number(0, 1, 0)) for day in WEEKDAYS])
        first_days = map(int, feed.parse("calendar", weekly["start_date"], values.day_number))
        last_days = map(int, feed.parse("calendar", weekly["end_date"], values.day_number))
        self._weekly = list(map(_WeeklyService, weekly["service_id"], first_days, last_days, flags > 0))
        services = feed.resolver("calendar_dates", weekly["service_id"])(dated["service_id"])
        days = feed.parse("calendar_dates", dated["date"], values.day_number)
        kinds = feed.parse("calendar_dates", dated["exception_type"], values.number(1, 2, None))
        self._exceptions: dict[int, dict[str, bool]] = {}
        for service, day, kind in zip(services, map(int, days), kinds, strict=True):
            self._exceptions.setdefault(day, {})[service] = kind == ADDED
        self.service_ids = {*weekly["service_id"], *services}
        self.has_weeks = bool(self._weekly)

    def span(self) -> tuple[int, int]:
        """The first and the last day that it names."""
        days = [*self._exceptions, *(day for weekly in self._weekly for day in (weekly.first_day, weekly.last_day))]
        return min(days), max(days)

    def runs_on(self, service_id: str, days: Ints) -> Bools:
        """Whether a service runs on each of these days, which follow each other."""
        runs = np.zeros(len(days), dtype=bool)
        for weekly in self._weekly:
            if weekly.service_id == service_id:
                runs |= (weekly.first_day <= days) & (days <= weekly.last_day) & weekly.runs_on[weekday(days)]
        for day, services in self._exceptions.items():
            if service_id in services and days[0] <= day <= days[-1]:
                runs[day - days[0]] = services[service_id]
        return runs

    def services_on(self, day: int) -> set[str]:
        runs = {
            service.service_id: True
            for service in self._weekly
            if service.first_day <= day <= service.last_day and service.runs_on[weekday(day)]
        }
        runs |= self._exceptions.get(day, {})
        return {service_id for service_id, is_running in runs.items() if is_running}

    def trips_by_day(self, trips_of_service: Mapping[str, float], near: datetime.date | None) -> dict[int, float]:
        """The days that have trips, in order, and how many. A long service is only sampled, also `near` a date."""
        spans = set()
        for weekly in self._weekly:
            spans.add((weekly.first_day, min(weekly.last_day, weekly.first_day + _DAYS_SEARCHED)))
            spans.add((weekly.last_day - 6, weekly.last_day))
        if near:
            spans.add((near.toordinal() - 7, near.toordinal() + 7))
        days = {*self._exceptions}.union(*(range(first, last + 1) for first, last in spans))
        counts = {day: sum(trips_of_service.get(service, 0) for service in self.services_on(day)) for day in days}
        return {day: counts[day] for day in sorted(days) if counts[day]}


def ordinary_weekday(trips_by_day: Mapping[int, float]) -> datetime.date:
    """The first Tuesday, Wednesday or Thursday with the commonest number of trips among the busy ones.

    Holidays are not busy, and days with special events are not common. The turn of the year comes last.
    """
    for weekdays in _PREFERRED_WEEKDAYS:
        days = [day for day in trips_by_day if weekday(day) in weekdays]
        if days:
            break
    counts = sorted((trips_by_day[day] for day in days), reverse=True)
    peak = counts[min(2, len(counts) // 3)]  # a day or two of extra trips does not set the standard
    usual = Counter(count for count in counts if count >= 0.6 * peak).most_common(1)[0][0]
    dates = [datetime.date.fromordinal(day) for day in days if trips_by_day[day] == usual]
    return min(dates, key=lambda date: not (1, 6) < (date.month, date.day) < (12, 24))


def days_with_service(trips_by_day: Mapping[int, float], near: datetime.date) -> str:
    """A sentence for someone who asked for a day without any."""
    days = list(trips_by_day)
    nearest = sorted(sorted(days, key=lambda day: abs(day - near.toordinal()))[:3])
    first, last, *others = (datetime.date.fromordinal(day) for day in (days[0], days[-1], *nearest))
    return (
        f"There is service from {first} to {last}; the nearest dates are {', '.join(map(str, others))}. "
        f"Leave out the date to get a busy ordinary day, {ordinary_weekday(trips_by_day)}."
    )


def weekday(day: Any) -> Any:
    return (day - 1) % 7  # day 1 was a Monday
