"""Where a scenario has no feed to edit: an empty one with a year of service, and the trips that go into it."""

import csv
import datetime
import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tndp_abm.core.errors import InputError
from tndp_abm.core.limits import MAX_CALLS, check_limit
from tndp_abm.core.units import SECOND_MS
from tndp_abm.io.gtfs.calendar import WEEKDAYS
from tndp_abm.io.gtfs.export.dates import NEW_SERVICE
from tndp_abm.io.gtfs.export.planned import day_round, only
from tndp_abm.io.gtfs.export.sheets import Row, on_one_line
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.values import format_date
from tndp_abm.io.windows import Window
from tndp_abm.network import Network
from tndp_abm.scenario import Scenario
from tndp_abm.service.frequencies import plan_at
from tndp_abm.service.plan import ServicePlan

_HEADERS = {
    "trips": "route_id,service_id,trip_id,trip_headsign,direction_id",
    "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type",
}
_PLACEHOLDER_URL = "https://example.org/"
_SATURDAY = 5


def empty_feed(scenario: Scenario, file: Path, first_day: datetime.date) -> Feed:
    is_import = "gtfs_feed" in scenario.settings.source
    agencies = _agency_rows(scenario)
    calendar = _calendar_row(first_day, is_import=is_import)
    languages = {agency.get("agency_lang") for agency in scenario.settings.source.get("gtfs_agencies", [])} - {"", None}
    feed_info = {
        "feed_publisher_name": agencies[0]["agency_name"],
        "feed_publisher_url": agencies[0]["agency_url"],
        "feed_lang": "mul" if len(languages) > 1 else next(iter(languages), "und" if is_import else "en"),
        "feed_start_date": calendar["start_date"],
        "feed_end_date": calendar["end_date"],
        "feed_version": "Modelled with tndp_abm; not a published timetable",
    }
    tables = {"agency": agencies, "calendar": [calendar], "feed_info": [feed_info]}
    return Feed.new(file, _HEADERS | {name: _as_text(rows) for name, rows in tables.items()})


def plan_in_window(network: Network, window: Window, *, cuts_listed_lines: bool) -> ServicePlan:
    """The trips that leave in the window, and unless it cuts them, a whole day of the listed lines.

    A direction at a headway with fewer than two there also takes the next ones, up to two, so that its headway shows.
    """
    start_s, end_s = window
    first_listed_s = int(network.listed.leave_ms.min(initial=start_s * SECOND_MS)) // SECOND_MS
    listed_window = window if cuts_listed_lines or not network.listed.trip_ids else day_round(window, first_listed_s)
    span_s = listed_window[0] - 1, max(2 * end_s - start_s, listed_window[1])
    plan = plan_at(network, span_ms=(span_s[0] * SECOND_MS, span_s[1] * SECOND_MS))
    is_listed = network.scenario.lines["listed_frequency"].notna().to_numpy()[network.directions.line]
    bounds = np.searchsorted(plan.trips.direction, np.arange(len(is_listed) + 1))
    is_kept = np.zeros(len(plan.departure_s), dtype=bool)
    for direction, listed in enumerate(is_listed):
        times_s = listed_window if listed else window
        departures_s = plan.departure_s[bounds[direction] : bounds[direction + 1]]
        first, end, last = bounds[direction] + np.searchsorted(departures_s, [*times_s, 2 * end_s - start_s])
        is_kept[first : end if listed else max(end, min(first + 2, last))] = True
    if not is_kept.any():
        raise InputError("No trip leaves in the window at these frequencies. Widen it with --from and --to.")
    calls = np.diff(network.directions.node_start)[plan.trips.direction[is_kept]].sum()
    check_limit(calls, MAX_CALLS // 4, "stop times", "Export a shorter window, or lower frequencies.")
    return only(plan, is_kept)


def _agency_rows(scenario: Scenario) -> list[Row]:
    """An import's agencies, or else one that is named after the scenario. All are on the scenario's clock."""
    agencies = scenario.settings.source.get("gtfs_agencies") or [{}]
    timezone = scenario.settings.source.get("gtfs_timezone") or agencies[0].get("agency_timezone") or "Etc/UTC"
    return [
        {
            "agency_id": agency.get("agency_id") or "agency",
            "agency_name": agency.get("agency_name") or scenario.name,
            "agency_url": _whole_url(agency.get("agency_url") or _PLACEHOLDER_URL),
            "agency_timezone": timezone,
        }
        for agency in agencies
    ]


def _calendar_row(first_day: datetime.date, *, is_import: bool) -> Row:
    """An import's service runs Monday to Friday, or on its own day of the weekend. Any other runs daily."""
    days: Sequence[int] = range(len(WEEKDAYS))
    if is_import:
        days = range(_SATURDAY) if first_day.weekday() < _SATURDAY else [first_day.weekday()]
    last_day = datetime.date.fromordinal(min(first_day.toordinal() + 364, datetime.date.max.toordinal()))
    return {
        "service_id": NEW_SERVICE,
        **{name: int(day in days) for day, name in enumerate(WEEKDAYS)},
        "start_date": format_date(first_day),
        "end_date": format_date(last_day),
    }


def _whole_url(url: str) -> str:
    return url if "://" in url else f"http://{url}"


def _as_text(rows: Sequence[Row]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([rows[0], *(map(on_one_line, row.values()) for row in rows)])
    return text.getvalue()
