"""Who runs the service, and on which days: agency.txt, routes.txt, calendar.txt and feed_info.txt."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tndp_abm.core.errors import InputError
from tndp_abm.io.gtfs.calendar import WEEKDAYS
from tndp_abm.io.gtfs.export.archive import Row
from tndp_abm.io.gtfs.modes import route_type_of
from tndp_abm.io.gtfs.values import format_date, read_date
from tndp_abm.scenario import Scenario

SERVICE_ID = "tndp"
EVE_SERVICE_ID = "tndp_eve"  #: of trips that set out before midnight

_PLACEHOLDER_URL = "https://example.org/"
_BRIGHTNESS_OF_RGB = (0.299, 0.587, 0.114)
_SATURDAY = 5


def is_import(scenario: Scenario) -> bool:
    return "gtfs_feed" in scenario.settings.source


def check_timezone(timezone: str | None) -> None:
    import zoneinfo

    if timezone and timezone not in zoneinfo.available_timezones():
        raise InputError(f"'{timezone}' is not a time zone. Write one such as Europe/Paris.")


def agency_rows(scenario: Scenario, timezone: str | None) -> list[Row]:
    """An import's agencies, or else one that is named after the scenario."""
    agencies = scenario.settings.source.get("gtfs_agencies") or [{}]
    timezone = timezone or agencies[0].get("agency_timezone") or "Etc/UTC"  # a feed has only one
    return [
        {
            "agency_id": agency.get("agency_id") or "agency",
            "agency_name": agency.get("agency_name") or scenario.name,
            "agency_url": _whole_url(agency.get("agency_url") or _PLACEHOLDER_URL),
            "agency_timezone": timezone,
        }
        for agency in agencies
    ]


def route_id_of(line: Mapping[Any, Any]) -> str:
    """The route of a row of lines.csv. Several lines may be variants of one route."""
    return str(line.get("gtfs_route_id") or line["line_id"])


def route_rows(scenario: Scenario, agencies: Sequence[Row]) -> list[Row]:
    """Each route as its first line describes it, and then those that only some trips have."""
    agency_ids = [agency["agency_id"] for agency in agencies]
    routes: dict[str, Row] = {}
    for line in scenario.lines.to_dict("records"):
        routes.setdefault(route_id_of(line), _route_row(line, agency_ids))
    rarer = {route.get("gtfs_route_id"): route for route in scenario.settings.source.get("gtfs_routes", [])}
    mode_of = dict(zip(scenario.lines["line_id"], scenario.lines["mode"], strict=True))
    for trip in scenario.trips[scenario.trips["route"] != ""].drop_duplicates("route").itertuples():
        undescribed = {"line_id": trip.route, "mode": mode_of[trip.line_id], "color": ""}
        routes.setdefault(trip.route, _route_row(undescribed | rarer.get(trip.route, {}), agency_ids))
    return list(routes.values())


def calendar_row(scenario: Scenario, first_day: datetime.date) -> Row:
    """A year of service. An import's runs Monday to Friday, or on its own day of the weekend. Any other runs daily."""
    days: Sequence[int]
    if not is_import(scenario):
        days = range(len(WEEKDAYS))
    elif first_day.weekday() < _SATURDAY:
        days = range(_SATURDAY)
    else:
        days = [first_day.weekday()]
    last_day = datetime.date.fromordinal(min(first_day.toordinal() + 364, datetime.date.max.toordinal()))
    return {
        "service_id": SERVICE_ID,
        **{name: int(day in days) for day, name in enumerate(WEEKDAYS)},
        "start_date": format_date(first_day),
        "end_date": format_date(last_day),
    }


def eve_row(calendar: Row) -> Row:
    """The service of each day before one of the calendar's."""
    first_day, last_day = (read_date(calendar[end]) - datetime.timedelta(1) for end in ("start_date", "end_date"))
    return {
        "service_id": EVE_SERVICE_ID,
        **{name: calendar[WEEKDAYS[(day + 1) % len(WEEKDAYS)]] for day, name in enumerate(WEEKDAYS)},
        "start_date": format_date(first_day),
        "end_date": format_date(last_day),
    }


def feed_info_row(scenario: Scenario, publisher: Row, calendar: Row) -> Row:
    return {
        "feed_publisher_name": publisher["agency_name"],
        "feed_publisher_url": publisher["agency_url"],
        "feed_lang": "mul" if is_import(scenario) else "en",
        "feed_start_date": calendar["start_date"],
        "feed_end_date": calendar["end_date"],
        "feed_version": "Modelled with tndp_abm; not a published timetable",
    }


def _whole_url(url: str) -> str:
    return url if "://" in url else f"http://{url}"


def _route_row(line: Mapping[Any, Any], agency_ids: Sequence[str]) -> Row:
    route_id = route_id_of(line)
    long_name = line.get("gtfs_route_long_name") or line.get("name", "")
    color = line["color"].removeprefix("#").upper()
    is_dark = color and np.dot(list(bytes.fromhex(color)), _BRIGHTNESS_OF_RGB) < 128
    return {
        "route_id": route_id,
        "agency_id": line["gtfs_agency_id"] if line.get("gtfs_agency_id") in agency_ids else agency_ids[0],
        "route_short_name": line.get("gtfs_route_short_name") or ("" if long_name else route_id),
        "route_long_name": long_name,
        "route_type": line.get("gtfs_route_type") or route_type_of(line["mode"]),
        "route_color": color,
        "route_text_color": "FFFFFF" if is_dark else "000000",
    }
