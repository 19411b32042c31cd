"""Demand as a long table: a row for each origin, destination and perhaps hour, or a row for each trip."""

import itertools
import re

import pandas as pd

from tndp_abm.core.errors import InputError, first_few
from tndp_abm.core.units import DAY_S
from tndp_abm.io.demand import clocks, dates
from tndp_abm.io.demand.columns import Table, key
from tndp_abm.io.demand.matching import Matcher
from tndp_abm.io.demand.sheets import TITLE_ROWS, Sheet
from tndp_abm.io.demand.source import DemandFile, Flows
from tndp_abm.io.windows import Window

_PLACES = ("", "_id", "_stop_id", "_station_id", "_zone_id", "_stop", "_station", "_zone", "_taz", "_node", "_code")
_NAMED_PLACES = ("_stop_code", "_station_code", "_name", "_stop_name", "_station_name")


def _ends(words: list[str], taps: list[str]) -> list[list[str]]:
    return [[word + ending for word in group] for group in (words, taps) for ending in (*_PLACES, *_NAMED_PLACES)]


HEADINGS = {
    "origin": _ends(
        ["origin", "orig", "from", "o", "source", "entry", "start", "board", "boarding"],
        ["tap_on", "tap_in", "check_in"],
    ),
    "destination": _ends(
        ["destination", "dest", "to", "d", "target", "exit", "end", "alight", "alighting"],
        ["tap_off", "tap_out", "check_out"],
    ),
    "passengers": [
        ["passengers", "trips", "demand", "riders", "ridership", "journeys", "pax", "flow", "volume"],
        ["trip_count", "passenger_count", "num_trips", "n_trips", "number_of_trips", "total_trips", "count"],
        ["value", "total", "n"],
    ],
    **clocks.TIME_HEADINGS,
    "class": [["class"]],
}
_ENDS = ("origin", "destination")
#: Headings of numbers on a fare-card record that are not passengers.
_NOT_A_COUNT = re.compile(r"card|serial|token|fare|price|paid|route|line|bus|vehicle|(id|no|ticket|transaction)$")
_DEPARTURE = re.compile("depart|entry|board|tap_?(on|in|time)|check_?in")


def header_row(sheet: Sheet, source: DemandFile, matcher: Matcher) -> int | None:
    """The early row that names an origin and a destination column, or any that the user named."""
    ends = [{key(name) for names in HEADINGS[role] for name in names} for role in _ENDS]
    named = {key(name) for name in source.columns.values() if name}
    for number, cells in itertools.islice(sheet.rows.items(), TITLE_ROWS):
        if not named and _tops_a_matrix(cells, matcher):  # whose stops may well be called O and D
            continue
        keys = set(map(key, cells))
        below = sheet.rows.get(number + 1, ["none"])
        is_caption = sum(map(bool, cells)) == 2 and not below[0] and sum(map(bool, below)) >= 2
        if all(keys & end for end in ends) and not is_caption:
            return number
        if keys & named and len(keys) >= min(3, len(named) + 1):
            return number
        if len(named) >= 2 and named <= keys:
            return number
    return None


def _tops_a_matrix(cells: list[str], matcher: Matcher) -> bool:
    labels = [cell for cell in cells[1:] if cell]
    return not matcher.knows(cells[0]) and sum(map(matcher.knows, labels)) > len(labels) / 2


def read_long_table(
    sheet: Sheet, header: int, source: DemandFile, matcher: Matcher, hours: Window, day: clocks.ServiceDay
) -> Flows:
    table = Table.of(sheet, header, HEADINGS, source.columns)
    table.require(*_ENDS)
    table.leave_out_totals(_ENDS, matcher)
    is_row_a_trip = "passengers" not in table.roles
    if is_row_a_trip:
        if "passengers" not in source.columns:
            _check_none_could_be_passengers(table)
        table.leave_out((table["origin"] == "") | (table["destination"] == ""), "for lack of one end")
    if table.rows.empty:
        raise InputError(f"{sheet.file} has no trips below its header. Add at least one row.")
    table.require_filled(*(role for role in (*_ENDS, "passengers") if role in table.roles))
    clocks.adopt_unnamed_columns(table, source.columns)
    clocks.to_local_time(table, day)
    days_later = dates.days_later(table, source.date, day.date, hours[1]).dropna()
    table.rows = table.rows.loc[days_later.index]

    flows = pd.DataFrame({role: table[role] for role in (*_ENDS, "class") if role in table.roles})
    from_s, until_s = clocks.spans_s(table, are_instants=is_row_a_trip)
    flows["from_s"] = from_s + DAY_S * days_later
    flows["until_s"] = until_s + DAY_S * days_later
    warnings = table.warnings + unused_column_warnings(table, flows, repeats_are_usual=is_row_a_trip)
    flows["passengers"] = 1.0 if is_row_a_trip else table.amounts("passengers")
    kind = "a row for each trip" if is_row_a_trip else "a long table"
    return Flows(
        flows,
        f"{kind} ({table.describe()})",
        warnings,
        times_are_departures=bool(_DEPARTURE.search(clocks.clock_column(table) or "")),
        repeats_daily=not days_later.any(),
    )


def _check_none_could_be_passengers(table: Table) -> None:
    """Rows count as one trip each only if no column of numbers might say otherwise."""
    for name in table.unused:
        texts = table.rows[name][table.rows[name] != ""]
        is_numeric = texts.str.fullmatch(r"[\d.,'\s]+|=.*").mean() > 0.5
        if is_numeric and not _NOT_A_COUNT.search(name):
            raise InputError(
                f"{table.file}, header row: no column is known to hold the passengers. If it is {name} or another, "
                "name it with --column passengers=NAME. If each row is one trip, add --column passengers="
            )


def unused_column_warnings(table: Table, keys: pd.DataFrame, *, repeats_are_usual: bool = False) -> list[str]:
    """Say which rows are added together, and which columns tell them apart. `keys` is what was read of each row."""
    repeats = int(keys.duplicated().sum())
    described = [f"{name} ({first_few(table.rows[name].unique(), 3)})" for name in table.unused]
    sentences = []
    if repeats and not repeats_are_usual:
        sentences.append(f"{repeats:,} rows repeat an earlier row's places and time, and are added to it.")
    if described:
        sentences.append(
            f"Rows are taken whatever they hold in these columns, which were not used: {'; '.join(described)}."
        )
    return [" ".join(sentences)] if sentences else []
