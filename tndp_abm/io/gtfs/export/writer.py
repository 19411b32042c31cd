"""The feed with its edits, put together. A file that they do not touch is copied byte for byte."""

import csv
import datetime
import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tndp_abm.core.files import FileKind, whole_file
from tndp_abm.core.units import parse_clock
from tndp_abm.io.archives import write_member
from tndp_abm.io.gtfs.export.blocks import BlockIds
from tndp_abm.io.gtfs.export.dates import PlanDates
from tndp_abm.io.gtfs.export.diversions import Diversions
from tndp_abm.io.gtfs.export.edits import Edits
from tndp_abm.io.gtfs.export.other_files import Heirs
from tndp_abm.io.gtfs.export.planned import Planned
from tndp_abm.io.gtfs.export.routes import route_tables
from tndp_abm.io.gtfs.export.sheets import Lines, Row, Sheet, with_rows
from tndp_abm.io.gtfs.export.stops import new_stop_rows
from tndp_abm.io.gtfs.export.transfers import TransferFile
from tndp_abm.io.gtfs.export.trip_files import StopTimeLines, TripLines, frequency_lines
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.supply import DATES_TABLE, LINES_TABLE, Supply
from tndp_abm.io.gtfs.values import format_date, format_time
from tndp_abm.network import Network
from tndp_abm.scenario import Scenario
from tndp_abm.service.plan import ServicePlan

_TRIP_TABLES = ("trips", "stop_times", "frequencies", "transfers", LINES_TABLE)
MARK = b"Written by tndp_abm"  # the zip's comment, by which an earlier export is known


def _is_export(file: Path) -> bool:
    try:
        with zipfile.ZipFile(file) as archive:
            return archive.comment == MARK
    except zipfile.BadZipFile:
        return False


EXPORT = FileKind("exported feed", _is_export)


class Export(NamedTuple):
    """What an export did."""

    is_new_feed: bool
    dates: list[datetime.date]  #: on which the plan applies
    trips_removed: int  #: on one of those dates
    trips_added: int
    trips_edited: int  #: that keep their slot, but not all their calls
    rows_dropped: dict[str, int]  #: by file, as they named a trip that is gone


class FeedWriter:
    """Writes a plan into a feed, whose own service is `supply`."""

    def __init__(self, feed: Feed, supply: Supply, network: Network, plan: ServicePlan) -> None:
        self._feed = feed
        self._supply = supply
        self._scenario: Scenario = network.scenario
        self._planned = planned = Planned(network, supply, plan, is_new_feed=feed.is_new)
        self.dates = dates = PlanDates(feed, supply, planned.period_s)
        self._edits = Edits(supply, planned, dates, BlockIds(supply, planned, dates, network.settings))
        self._heirs = Heirs(supply, self._edits)

    def write(self, file: Path, timezone: str | None) -> Export:
        """Equal feeds give equal files."""
        feed = self._feed
        tables = self._tables()
        if timezone and feed.has("agency"):
            sheet = Sheet(feed, "agency", "agency_name", ["agency_timezone"])
            rows = (sheet.changed(cells, {"agency_timezone": timezone}) for cells in sheet.rows())
            tables["agency"] = [sheet.header, *rows]
        files = {feed.member_of(name): lines for name, lines in tables.items() if lines is not None}
        with whole_file(file, EXPORT) as draft, zipfile.ZipFile(draft, "w") as archive:
            archive.comment = MARK
            for name in sorted({*feed.members, *files}):
                with write_member(archive, name) as member:
                    if name not in files:
                        member.writelines(feed.bytes_of(name))
                        continue
                    with io.TextIOWrapper(member, "utf-8", newline="") as text:
                        csv.writer(text, lineterminator="\n").writerows(files[name])
        added = sum(not trip.keeps_slot for trip in self._planned.trips)
        edited = sum(trip.keeps_slot and not trip.is_copy for trip in self._planned.trips)
        return Export(feed.is_new, self.dates.dates, len(self._planned.removed), added, edited, self._heirs.dropped)

    def _tables(self) -> dict[str, Lines | None]:
        """None stands for a table that does not change."""
        feed, supply, planned, edits, scenario = self._feed, self._supply, self._planned, self._edits, self._scenario
        tables = {name: self._heirs.mended(feed, name) for name in feed.tables if name not in _TRIP_TABLES}
        new_stops = new_stop_rows(scenario, supply, planned.names)
        names = supply.stops.table["stop_name"].to_dict() | {row["stop_id"]: row["stop_name"] for row in new_stops}
        shapes = Diversions(feed, supply, edits, new_stops)
        tables["trips"] = TripLines(feed, edits, names, planned.names.new_lines, shapes)
        tables["transfers"] = TransferFile(supply, planned, self.dates, edits).lines(feed, scenario, self._heirs)
        if edits.new or edits.deleted:
            tables["stop_times"] = StopTimeLines(feed, supply, edits)
        if not edits.versions.keys().isdisjoint(supply.schedule.repeats):
            tables["frequencies"] = frequency_lines(feed, supply, edits)
        if (planned.removed or edits.new) and not feed.is_new:
            tables[LINES_TABLE] = self._line_lines()
        added = {
            "calendar": edits.services.weekly,
            "calendar_dates": edits.services.dated,
            "stops": new_stops,
            "shapes": shapes.rows,
            **route_tables(feed, supply, planned, scenario),
            DATES_TABLE: [] if feed.is_new else self._date_rows(),
        }
        return tables | {name: with_rows(feed, name, rows) for name, rows in added.items() if rows}

    def _line_lines(self) -> Iterator[list[str]]:
        """A trip of each line. The busiest line of a route takes its id, and after a plan that could be another."""
        yield ["line_id", "trip_id"]
        trip_ids = {
            trip.line_id: self._edits.ids_of(trip.model.trip.trip_id) for trip in self._planned.others if trip.model
        }
        trip_ids |= {trip.line_id: [each.trip_id for each in own] for trip, own in self._edits.written.items() if own}
        yield from ([line_id, trip_id] for line_id in sorted(trip_ids) for trip_id in trip_ids[line_id])

    def _date_rows(self) -> list[Row]:
        """Those that an earlier export has not written already."""
        start, end = (format_time(round(time_s)) for time_s in self._planned.period_s)
        columns = ["date", "start_time", "end_time"]
        earlier = set(self._feed.table(DATES_TABLE, "", " ".join(columns)).itertuples(index=False, name=None))
        rows = [(format_date(date), start, end) for date in self.dates.dates]
        demand_to = self._scenario.settings.source.get("demand_to")
        demand = {"demand_end_time": format_time(round(parse_clock(demand_to))) if demand_to else ""}
        return [dict(zip(columns, row, strict=True)) | demand for row in rows if row not in earlier]
