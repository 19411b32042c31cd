"""What `export-gtfs` prints."""

from __future__ import annotations

import calendar
import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from tndp_abm.cli.display import note
from tndp_abm.core.errors import first_few

if TYPE_CHECKING:
    from tndp_abm.io.gtfs.export.writer import Export
    from tndp_abm.io.gtfs.exporter import ExportOptions
    from tndp_abm.scenario import Scenario

_MOST_NAMED = 6


def print_whole_feed(out: Path, scenario: Scenario, export: Export) -> None:
    from tndp_abm.core.units import format_clock
    from tndp_abm.io.gtfs.supply import DATES_TABLE

    start, end = map(format_clock, scenario.settings.time.period_s)
    print(f"Wrote {out}: the agency's whole feed, with the plan's trips and blocks from {start} to {end}.")
    print(f"  Trips on each date: {export.trips_removed:,} taken out, {export.trips_added:,} put in")
    if export.trips_edited:
        print(f"  Trips with other calls, in the period and round it: {export.trips_edited:,}")
    print(f"  It applies on {_dates(export.dates)}. {DATES_TABLE}.txt lists them.")
    for table, count in export.rows_dropped.items():
        print(f"  Dropped from {table}.txt: rows that named a trip which is gone: {count:,}")


def print_new_feed(out: Path, scenario: Scenario, given: ExportOptions) -> None:
    from tndp_abm.io.windows import window_of
    from tndp_abm.scenario.scenario import FEED_FILE

    date, start, end, _ = given
    first, last = window_of(scenario, start, end)
    if len(scenario.trips) and not (start or end):
        span = f"for {first} to {last}, with the listed ones round them"
    else:
        span = f"that leave from {first} to {last}"
    print(f"Wrote {out}: the trips of {len(scenario.lines):,} lines {span}.")
    if scenario.feed:
        cause = "--from or --to was given" if start or end else f"the plan does not apply on {date}"
        note(f"Notice: this is not the agency's whole feed, as {cause}.")
    elif "gtfs_feed" in scenario.settings.source:
        note(
            f"Notice: this is not the agency's whole feed, as the scenario has no {FEED_FILE}. A new import keeps one."
        )


def _dates(dates: list[datetime.date]) -> str:
    """Such as '58 dates: Mon, Tue from 2016-02-08 to 2016-09-06, but not 2016-05-30'."""
    if len(dates) <= _MOST_NAMED:
        return ", ".join(map(str, dates))
    weekdays = sorted({date.weekday() for date in dates})
    span = map(datetime.date.fromordinal, range(dates[0].toordinal(), dates[-1].toordinal()))
    missing = sorted({date for date in span if date.weekday() in weekdays} - set(dates))
    but = first_few(missing, _MOST_NAMED)
    days = ", ".join(calendar.day_abbr[day] for day in weekdays)
    return f"{len(dates):,} dates: {days} from {dates[0]} to {dates[-1]}" + (f", but not {but}" if missing else "")
