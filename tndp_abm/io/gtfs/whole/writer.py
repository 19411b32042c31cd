"""The whole feed, put together. A file that the plan does not touch is copied byte for byte."""

import datetime
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tndp_abm.core.units import parse_clock
from tndp_abm.io.gtfs.export.archive import Row, feed_zip, write_bytes, write_lines
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.kept import check_is_as_imported, open_kept
from tndp_abm.io.gtfs.supply import DATES_TABLE, LINES_TABLE, Supply
from tndp_abm.io.gtfs.values import format_date, format_time
from tndp_abm.io.gtfs.whole import additions
from tndp_abm.io.gtfs.whole.dates import PlanDates
from tndp_abm.io.gtfs.whole.edits import Edits
from tndp_abm.io.gtfs.whole.other_files import OtherFiles
from tndp_abm.io.gtfs.whole.planned import Planned
from tndp_abm.io.gtfs.whole.sheets import Lines, Sheet, with_rows
from tndp_abm.io.gtfs.whole.trip_files import StopTimeLines, frequency_lines, trip_lines
from tndp_abm.io.gtfs.whole.vehicles import block_ids
from tndp_abm.network import Network
from tndp_abm.scenario import Scenario

_TRIP_TABLES = ("trips", "stop_times", "frequencies", "transfers", LINES_TABLE)


class WholeFeed(NamedTuple):
    """What an export did."""

    dates: list[datetime.date]  #: on which the plan applies
    trips_removed: int  #: on one of those dates
    trips_added: int
    rows_dropped: dict[str, int]  #: by file, as they named a trip that is gone


def write_whole_feed(
    scenario: Scenario, file: Path, timezone: str | None, needed_date: datetime.date | None
) -> WholeFeed | None:
    """Writes nothing, and gives None, if the plan does not apply on the `needed_date`."""
    network = Network(scenario)
    with open_kept(scenario) as (feed, taken):
        check_is_as_imported(scenario, feed, taken)
        supply = taken.supply(feed)
        planned = Planned(network, supply)
        dates = PlanDates(feed, supply, planned.period_s)
        if needed_date and needed_date not in dates.dates:
            return None
        edits = Edits(supply, planned, dates)
        others = OtherFiles(feed, supply, edits)

        tables: dict[str, Lines | None] = {
            name: others.mended(name) for name in feed.tables if name not in _TRIP_TABLES
        }
        tables |= _trip_tables(feed, supply, planned, edits, scenario)
        tables["transfers"] = others.transfers(planned, additions.own_rules(network, supply, planned, edits))
        added = {
            "calendar": edits.services.weekly,
            "calendar_dates": edits.services.dated,
            "stops": additions.new_stops(scenario, supply, planned),
            "routes": additions.new_routes(scenario, supply, planned),
            DATES_TABLE: _date_rows(feed, dates, scenario),
        }
        tables |= {name: with_rows(feed, name, rows) for name, rows in added.items() if rows}
        if timezone and feed.has("agency"):
            sheet = Sheet(feed, "agency", "agency_name", ["agency_timezone"])
            tables["agency"] = [
                sheet.header,
                *(sheet.changed(row, {"agency_timezone": timezone}) for row in sheet.rows()),
            ]

        files = {feed.member_of(name): lines for name, lines in tables.items() if lines is not None}
        with feed_zip(file) as archive:
            for member in sorted({*feed.members, *files}):
                if member in files:
                    write_lines(archive, member, files[member])
                else:
                    write_bytes(archive, member, feed.bytes_of(member))
    new_trips = sum(not trip.is_as_listed for trip in planned.trips)
    return WholeFeed(dates.dates, len(planned.removed), new_trips, others.dropped)


def _trip_tables(feed: Feed, supply: Supply, planned: Planned, edits: Edits, scenario: Scenario) -> dict[str, Lines]:
    stop_names = dict(zip(scenario.stops["stop_id"], scenario.stops["name"], strict=True))
    stop_names |= supply.stops.table["stop_name"].to_dict()
    tables: dict[str, Lines] = {
        "trips": trip_lines(feed, edits, block_ids(supply, planned, edits, scenario.settings), stop_names)
    }
    if edits.new or edits.deleted:
        tables["stop_times"] = StopTimeLines(feed, supply, edits)
    if edits.cut_s or not edits.deleted.isdisjoint(supply.schedule.repeats):
        tables["frequencies"] = frequency_lines(feed, supply, edits)
    if planned.removed or edits.new:
        tables[LINES_TABLE] = _line_lines(planned, edits)
    return tables


def _line_lines(planned: Planned, edits: Edits) -> Iterator[list[str]]:
    """A trip of each line. The busiest line of a route takes its id, and after a plan that could be another."""
    yield ["line_id", "trip_id"]
    trip_of = {trip.line_id: trip.model.trip.trip_id for trip in planned.others if trip.model}
    trip_of = {line_id: trip_id for line_id, trip_id in trip_of.items() if trip_id not in edits.gone}
    trip_of |= {trip.line_id: own[0].trip_id for trip, own in edits.written.items() if own}
    yield from map(list, sorted(trip_of.items()))


def _date_rows(feed: Feed, dates: PlanDates, scenario: Scenario) -> list[Row]:
    """Those that an earlier export has not written already."""
    start, end = (format_time(round(time_s)) for time_s in scenario.settings.time.period_s)
    columns = ["date", "start_time", "end_time"]
    earlier = set(feed.table(DATES_TABLE, "", " ".join(columns)).itertuples(index=False, name=None))
    rows = [(format_date(date), start, end) for date in dates.dates]
    demand_to = scenario.settings.source.get("demand_to")
    demand = {"demand_end_time": format_time(round(parse_clock(demand_to))) if demand_to else ""}
    return [dict(zip(columns, row, strict=True)) | demand for row in rows if row not in earlier]
