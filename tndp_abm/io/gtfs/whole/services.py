"""A service_id for any set of dates: the agency's, if it has one, or else a new one."""

import datetime
import itertools

import numpy as np

from tndp_abm.core.arrays import Bools
from tndp_abm.io.gtfs.calendar import ADDED, REMOVED, WEEKDAYS, Calendar, weekday
from tndp_abm.io.gtfs.export.archive import Row
from tndp_abm.io.gtfs.values import format_date
from tndp_abm.io.gtfs.whole.dates import PlanDates


class Services:
    """`weekly` and `dated` collect the new rows of calendar.txt and calendar_dates.txt."""

    def __init__(self, calendar: Calendar, dates: PlanDates) -> None:
        self._calendar = calendar
        self._dates = dates
        self._taken = calendar.service_ids | set(dates.service_of.values())
        self._made: dict[bytes, str] = {}
        self.weekly: list[Row] = []
        self.dated: list[Row] = []

    def running_on(self, on: Bools, like: str = "") -> str:
        """`like` is the service to take if it fits."""
        if like and np.array_equal(self._dates.of_service(like), on):
            return like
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
