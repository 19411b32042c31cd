"""A GTFS feed from a result or a scenario."""

import datetime
from collections.abc import Iterable
from pathlib import Path

from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike
from tndp_abm.io.gtfs.export.archive import Row, check_target, write_feed
from tndp_abm.io.gtfs.export.operators import (
    agency_rows,
    calendar_row,
    check_timezone,
    eve_row,
    feed_info_row,
    route_rows,
)
from tndp_abm.io.gtfs.export.stops import stop_rows
from tndp_abm.io.gtfs.export.transfers import transfer_rows
from tndp_abm.io.gtfs.export.trips import ExportedTrips, day_round, span_needed_ms
from tndp_abm.io.gtfs.values import read_date
from tndp_abm.io.gtfs.whole.writer import WholeFeed, write_whole_feed
from tndp_abm.io.windows import read_window, window_of
from tndp_abm.network import Network
from tndp_abm.results.result import Result, load_result
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.scenario.result_folder import SUMMARY_FILE
from tndp_abm.service.frequencies import plan_at


def export_gtfs(
    source: Result | Scenario | PathLike,
    file: PathLike,
    *,
    date: str | datetime.date | None = None,
    start: str | None = None,
    end: str | None = None,
    timezone: str | None = None,
) -> Path:
    """Write a result's chosen plan, or a scenario's own service, as a zip. docs/guides/gtfs.md states the rules.

    An import gives the agency's whole feed, with the period replaced on the dates that tndp_plan_dates.txt lists.
    Any other scenario gives a new feed of just its own trips.

    Args:
        source: a result, a scenario, or the folder of either.
        file: the zip to write. It may replace an earlier export, but no other file.
        date: the first day of a new feed's year of service. The default is today. An import gives such a feed too,
            if its plan does not apply on this date.
        start: write a new feed of only the trips that leave from this time.
        end: and before this time. Without the two, listed lines are written whole, and the others for an
            import's window or else the span of departures.
        timezone: such as "Europe/Paris". The default is an imported agency's, or else UTC.

    Returns:
        The file's path.

    Example:
        >>> tndp.export_gtfs("sioux-falls", "feed.zip", date="2026-03-11").name
        'feed.zip'
    """
    write_export(scenario_of(source), Path(file), date, start, end, timezone)
    return Path(file)


def write_export(
    scenario: Scenario,
    file: Path,
    date: str | datetime.date | None,
    start: str | None,
    end: str | None,
    timezone: str | None,
) -> WholeFeed | None:
    """What was done to the agency's feed, or None if a new one was written."""
    check_target(file)
    check_timezone(timezone)
    whole = None
    if scenario.feed and not (start or end):
        whole = write_whole_feed(scenario, file, timezone, read_date(date) if date else None)
    if whole is None:
        _write_new_feed(scenario, file, date, start, end, timezone)
    return whole


def _write_new_feed(
    scenario: Scenario,
    file: Path,
    date: str | datetime.date | None,
    start: str | None,
    end: str | None,
    timezone: str | None,
) -> None:
    window = read_window(*window_of(scenario, start, end))
    first_day = read_date(date or scenario.settings.source.get("gtfs_date") or datetime.date.today())
    agencies = agency_rows(scenario, timezone)
    stops = stop_rows(scenario)
    network = Network(scenario)
    listed_window = window if start or end or scenario.trips.empty else day_round(network, window)
    plan = plan_at(network, span_ms=span_needed_ms(window, listed_window))
    trips = ExportedTrips(network, plan, window, listed_window)
    if not trips:
        raise InputError("No trip leaves in the window at these frequencies. Widen it with --from and --to.")
    calendar = calendar_row(scenario, first_day)
    tables: dict[str, Iterable[Row]] = {
        "agency": agencies,
        "stops": stops,
        "routes": route_rows(scenario, agencies),
        "trips": trips.trip_rows(),
        "stop_times": trips.stop_time_rows(),
        "calendar": [calendar, eve_row(calendar)] if trips.has_eve else [calendar],
        "transfers": transfer_rows(network, trips),
        "feed_info": [feed_info_row(scenario, agencies[0], calendar)],
    }
    write_feed(file, tables)


def scenario_of(source: Result | Scenario | PathLike) -> Scenario:
    """The scenario, with the chosen plan if `source` is a result or a result folder."""
    if not isinstance(source, Result | Scenario) and (Path(source) / SUMMARY_FILE).exists():
        source = load_result(source)
    if (
        not isinstance(source, Result | Scenario)
        and Path(source).is_dir()
        and not (Path(source) / "scenario.toml").exists()
    ):
        raise InputError(f"{source} has no {SUMMARY_FILE} and no scenario.toml. Name a result or a scenario folder.")
    return load_scenario(source)
