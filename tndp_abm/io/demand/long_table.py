"""Demand as a long table: a row for each origin, destination and perhaps hour."""

import datetime
import itertools
import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.csv_files import as_table, column_name
from tndp_abm.core.errors import InputError, cell_error, suggest
from tndp_abm.core.units import DAY_S, HOUR_S, parse_clock
from tndp_abm.io.demand.matching import Matcher
from tndp_abm.io.demand.sheets import TITLE_ROWS, Sheet
from tndp_abm.io.demand.source import DemandFile, Flows

_PLACES = ("", "_id", "_stop_id", "_station_id", "_zone_id", "_stop", "_station", "_zone", "_taz", "_node", "_code")
_NAMED_PLACES = ("_stop_code", "_station_code", "_name", "_stop_name", "_station_name")


def _ends(*words: str) -> list[list[str]]:
    return [[word + ending for word in words] for ending in (*_PLACES, *_NAMED_PLACES)]


#: The headings that each role is known by. An earlier list beats a later one.
HEADINGS = {
    "origin": _ends("origin", "orig", "from", "o", "source", "entry", "start", "board", "boarding"),
    "destination": _ends("destination", "dest", "to", "d", "target", "exit", "end", "alight", "alighting"),
    "passengers": [
        ["passengers", "trips", "demand", "riders", "ridership", "journeys", "pax", "flow", "volume"],
        ["trip_count", "passenger_count", "num_trips", "n_trips", "number_of_trips", "total_trips", "count"],
        ["value", "total", "n"],
    ],
    "hour": [["hour", "hr", "hour_of_day", "arrival_hour", "exit_hour", "departure_hour", "entry_hour"]],
    "time": [
        ["desired_arrival", "arrival", "arrival_time", "exit_time"],
        ["time", "time_of_day", "start_time", "from_time", "departure", "departure_time", "entry_time"],
        ["period", "time_period", "datetime", "timestamp"],
    ],
    "until": [["desired_until", "until", "end_time", "to_time"]],
    "date": [["date", "service_date", "day"]],
    "class": [["class"]],
}
_NEEDED = ("origin", "destination", "passengers")
_DATE_FIRST = re.compile(r"(\d{4}-\d\d-\d\d)[ T](.+)")
_SHORTEST_SLOT_S = 300


def known_headings(source: DemandFile) -> set[str]:
    return {*map(column_name, source.columns.values())}.union(*itertools.chain(*HEADINGS.values()))


def header_row(sheet: Sheet, source: DemandFile, matcher: Matcher) -> int | None:
    """The early row that names an origin and a destination column, or any that the user named."""
    ends = [{_key(name) for names in HEADINGS[role] for name in names} for role in _NEEDED[:2]]
    named = {_key(name) for name in source.columns.values()}
    for number, cells in itertools.islice(sheet.rows.items(), TITLE_ROWS):
        keys, labels = set(map(_key, cells)), [cell for cell in cells[1:] if cell]
        if not named and not matcher.knows(cells[0]) and 2 * sum(map(matcher.knows, labels)) > len(labels):
            continue  # the top of a matrix, whose stops may well be called O and D
        if all(keys & end for end in ends) or (keys & named and len(keys) > 2):
            return number
    return None


def read_long_table(sheet: Sheet, header: int, source: DemandFile, matcher: Matcher, day: str | None) -> Flows:
    table = as_table(sheet.file, {number: cells for number, cells in sheet.rows.items() if number >= header})
    roles = _roles(sheet.file, list(table.columns), source)
    table, warnings = _without_totals(sheet.file, table, roles, matcher)
    for role in _NEEDED:
        if (blank := table[roles[role]] == "").any():
            raise cell_error(
                sheet.file, blank.idxmax(), roles[role], "this cell is empty. Fill it in, or remove the row."
            )
    clock = roles.get("hour") or roles.get("time")
    dates = table[roles["date"]].str.removesuffix(" 00:00:00") if "date" in roles else None
    if clock and dates is None and len(table) and table[clock].str.fullmatch(_DATE_FIRST).all():
        dates = table[clock].str[:10]
    if dates is not None:
        table = table[_on_one_day(sheet.file, dates, source, day)]
    elif source.date:
        raise InputError(f"{sheet.file} has no date column to choose from. Name it with --column date=NAME.")

    flows = pd.DataFrame({role: table[roles[role]] for role in ("origin", "destination", "class") if role in roles})
    keys = [*flows.columns]
    flows["passengers"] = _each(table[roles["passengers"]], lambda t, row: sheet.amount(t, row, roles["passengers"]))
    if clock:
        flows["from_s"], flows["until_s"] = _spans(sheet.file, table, clock, roles.get("until"), "hour" in roles)
        keys += ["from_s", "until_s"]
    others = [name for name in table.columns if name not in roles.values()]
    if repeats := int(flows.duplicated(keys).sum()):
        unused = f" These columns were not used: {', '.join(others)}." if others else ""
        warnings.append(
            f"{repeats:,} rows repeat an earlier row's origin, destination and time, and are added to it.{unused}"
        )
    layout = "a long table (" + ", ".join(f"{role}: {name}" for role, name in roles.items()) + ")"
    return Flows(flows, layout, bool(clock and re.search("depart|entry", clock)), warnings)


def _key(heading: str) -> str:
    """'Origin Stop-ID' and 'originStopId' are one heading."""
    return re.sub(r"[\W_]", "", heading.lower())


def _roles(file: str, columns: list[str], source: DemandFile) -> dict[str, str]:
    """The column that plays each role."""
    by_key = {_key(name): name for name in columns}
    roles = {}
    for role, name in source.columns.items():
        if name and _key(name) not in by_key:
            raise InputError(f"{file}, header row: there is no column '{name}'. {suggest(name, columns)}")
        roles[role] = by_key[_key(name)] if name else ""
    for role, choices in HEADINGS.items():
        if role in roles or (role in ("hour", "time") and roles.keys() & {"hour", "time"}):
            continue
        free = {key: name for key, name in by_key.items() if name not in roles.values()}
        found = next(filter(None, ([free[_key(n)] for n in names if _key(n) in free] for names in choices)), [])
        if len(found) > 1:
            raise InputError(
                f"{file}, header row: both {found[0]} and {found[1]} could be the {role}. "
                f"Choose with --column {role}=NAME."
            )
        if found:
            roles[role] = found[0]
    for role in _NEEDED:
        if not roles.get(role):
            raise InputError(
                f"{file}, header row: no column is known to hold the {role}. Name it with --column {role}=NAME. "
                f"Found: {', '.join(columns)}."
            )
    return {role: name for role, name in roles.items() if name}


def _without_totals(
    file: str, table: pd.DataFrame, roles: dict[str, str], matcher: Matcher
) -> tuple[pd.DataFrame, list[str]]:
    """Leave out rows of sums, and notes below the table."""
    ends = table[[roles["origin"], roles["destination"]]]
    skipped = (ends == "").all(axis=1)
    for column in {*roles.values()} - {roles["passengers"], roles.get("class")}:
        skipped |= table[column].isin([text for text in table[column].unique() if matcher.is_total(text)])
    lone_cell = (table != "").sum(axis=1) == 1
    footer = lone_cell[::-1].cummin()[::-1] & ~table.iloc[:, 0].map(lambda text: matcher.knows(text)).astype(bool)
    skipped |= footer
    rows = ", ".join(map(str, table.index[skipped][:10])) + (", ..." if skipped.sum() > 10 else "")
    if skipped.all():
        raise InputError(f"{file} has no trips below its header. Add at least one row.")
    return table[~skipped], [f"Left out as totals or notes: row {rows}."] if skipped.any() else []


def _on_one_day(file: str, dates: pd.Series, source: DemandFile, day: str | None) -> pd.Series:
    """Days are never added together. The scenario's own date is taken if the user names none."""
    present = list(dates.unique())
    if len(present) == 1 and not source.date:
        return dates == present[0]
    wanted = source.date.isoformat()[:10] if isinstance(source.date, datetime.date) else source.date or day or ""
    chosen = dates.isin([date for date in present if _key(date) == _key(wanted)])
    if not chosen.any():
        lacking = f", none of them {wanted}" if wanted else ""
        raise InputError(
            f"{file} holds {len(present):,} dates{lacking}. Choose one with --demand-date, "
            f"written as in the file, such as {present[0]}. {suggest(wanted, present) if wanted else ''}".strip()
        )
    return chosen


def _each(column: pd.Series, read: Callable[[str, int], Any]) -> Any:
    """Read each distinct text once."""
    codes, texts = pd.factorize(column)
    rows = column.index[np.unique(codes, return_index=True)[1]]
    return np.array([read(text, row) for text, row in zip(texts, rows, strict=True)], dtype=float)[codes]


def _spans(file: str, table: pd.DataFrame, clock: str, until: str | None, is_hour: bool) -> tuple[Any, Any]:
    """When each row's span starts and ends, in seconds. Both are NaN where the row gives no time."""

    def times(column: str) -> Any:
        def read(text: str, row: int) -> list[float]:
            try:
                return _span(text)
            except ValueError as error:
                remedy = (
                    f" To ignore the column, add --column {'hour' if is_hour else 'time'}=" if column == clock else ""
                )
                raise cell_error(file, row, column, f"{error}{remedy}") from None

        return _each(table[column], read).T

    from_s, until_s = times(clock)
    if until:
        until_s = np.fmin(times(until)[0], np.where(table[until] == "", until_s, np.nan))
    distinct = np.unique(from_s[~np.isnan(from_s)]).astype(int).tolist()
    slot_s = math.gcd(HOUR_S, *distinct)
    is_instant = until or clock == "desired_arrival" or (not is_hour and clock in HEADINGS["time"][0])
    if is_instant or slot_s < _SHORTEST_SLOT_S:
        slot_s = 0
    until_s = np.where(np.isnan(until_s), from_s + slot_s, until_s)
    over_midnight = until_s < from_s - DAY_S / 2
    until_s = until_s + DAY_S * over_midnight
    if (backwards := until_s < from_s).any():
        raise cell_error(file, table.index[backwards][0], until or clock, "this ends before it starts. Mend it.")
    return from_s, until_s


def _span(text: str) -> list[float]:
    """'7', '7 AM', '07:15' or '2016-03-31 07:00' has only a start. '7-8' and '07:00-07:30' have an end too."""
    if dated := _DATE_FIRST.fullmatch(text):
        text = dated[2]
    parts = re.split(r"\s*(?:-|\u2013|\bto\b)\s*", text, maxsplit=1)
    clocks = [re.sub(r"(?i)^(\d{1,2})(?:[.,]0+|h)?\s*([ap]m)?$", r"\1:00\2", part) for part in parts]
    try:
        times_s = [parse_clock(clock) for clock in clocks] if text else []
    except ValueError:
        raise ValueError(f"'{text}' is not an hour or a time. Write one such as 7, 07:30 or 07:00-08:00.") from None
    if len(times_s) == 2 and re.search("(?i)pm", parts[1]) and not re.search("(?i)[ap]m", parts[0]):
        times_s[0] += DAY_S / 2 * (times_s[0] + DAY_S / 2 < times_s[1])  # 4-5 PM
    if len(times_s) == 2 and times_s[1] % 300 in (240, 299) and times_s[0] % 300 == 0:
        times_s[1] += -times_s[1] % 300  # 07:00-07:59
    return [*times_s, math.nan, math.nan][:2]
