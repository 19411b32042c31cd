"""The scenario's one clock, and where each service day's own lies on it.

GTFS counts a service day from noon less 12 hours, in its agency's time zone. The scenario's clock runs evenly, and
shows the time on the wall in the middle of the period. They differ between zones, and on a night when clocks change.
"""

import datetime
import functools
import zoneinfo

from tndp_abm.core.units import DAY_S
from tndp_abm.io.windows import Window

NEARBY_DAYS = (-2, -1, 0, 1, 2)  # whose trips may matter: yesterday's 25:00 is today's 01:00


class Clock:
    def __init__(self, date: datetime.date, wall_window: Window, timezone: str) -> None:
        self.timezone = timezone
        self._zone = known_zone(timezone) or datetime.UTC
        self._midnight = datetime.datetime.combine(date, datetime.time())
        middle_s = sum(wall_window) // 2
        self._origin_s = self._instant_s(middle_s, self._zone) - middle_s
        start_s, end_s = (max(0, self._instant_s(wall_s, self._zone) - self._origin_s) for wall_s in wall_window)
        self.window = start_s, min(end_s, start_s + DAY_S)  #: between the same two instants as `wall_window`
        self.day_starts_s = functools.cache(self._day_starts_s)

    def _day_starts_s(self, timezone: str) -> dict[int, int]:
        """When the nearby service days of an agency in this zone start, by their distance from the date."""
        zone = known_zone(timezone) or self._zone
        noon_s = DAY_S // 2
        return {day: self._instant_s(day * DAY_S + noon_s, zone) - noon_s - self._origin_s for day in NEARBY_DAYS}

    def _instant_s(self, wall_s: int, zone: datetime.tzinfo) -> int:
        """When a clock on the wall shows this time, in seconds of UTC from the date's midnight."""
        try:
            offset = zone.utcoffset(self._midnight + datetime.timedelta(seconds=wall_s))
        except OverflowError:  # the very first or last of all dates
            offset = zone.utcoffset(self._midnight)
        return wall_s - (round(offset.total_seconds()) if offset else 0)


def day_length_s(day: int, timezone: str) -> int:
    """From the start of a service day, which is an ordinal, to that of the next."""
    date = datetime.date.fromordinal(min(max(1, day), datetime.date.max.toordinal()))
    starts_s = Clock(date, (0, 0), timezone).day_starts_s(timezone)
    return starts_s[1] - starts_s[0]


def known_zone(name: str) -> zoneinfo.ZoneInfo | None:
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None
