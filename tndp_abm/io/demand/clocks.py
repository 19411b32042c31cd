"""The times in a table's rows, as people and spreadsheets write them."""

import datetime
import math
import re
import zoneinfo
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.errors import InputError, cell_error
from tndp_abm.core.units import DAY_S, HOUR_S, MINUTE_S, format_clock, parse_clock
from tndp_abm.io.demand.columns import Table, key, read_each
from tndp_abm.scenario import Scenario

_ARRIVALS = ["desired_arrival", "arrival", "arrival_time", "exit_time"]
_TAPS = [f"{tap}_time" for tap in ("tap", "tap_on", "tap_in", "check_in", "board", "boarding")]
TIME_HEADINGS = {
    "hour": [["hour", "hr", "hour_of_day", "arrival_hour", "exit_hour", "departure_hour", "entry_hour"]],
    "time": [
        _ARRIVALS,
        ["time", "time_of_day", "start_time", "from_time", "departure", "departure_time", "entry_time"],
        ["period", "time_period", "datetime", "timestamp", *_TAPS],
    ],
    "until": [["desired_until", "until", "end_time", "to_time"]],
    "date": [["date", "service_date", "day"]],
}

_DATE = r"\d{4}[-/]\d\d?[-/]\d\d?|\d\d?(?:[-/.]\d\d?[-/.]|[- ][A-Za-z]{3}[- ])(?:\d{4}|\d\d)"
DATE_AND_TIME = re.compile(rf"({_DATE})(?:,? +|T)(.+)")
_SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?")  # a spreadsheet's days since its own day 0
_DAY_SHARE = re.compile(r"0[.,]\d+")  # and its time of day alone
#: In '07:00-08:00' the second part is an end, so a negative offset needs seconds, or the T of ISO 8601, before it.
_WITH_OFFSET = re.compile(
    r"(?i)(?:(?P<date>\d{4}-\d\d-\d\d)[ T])?(?P<time>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?) ?"
    r"(?P<offset>Z|UTC|GMT|\+\d\d(?::?\d\d)?|-\d\d(?::?\d\d)?)"
)
_SPREADSHEET_DAY_0 = datetime.datetime(1899, 12, 30)
_DURATION = re.compile("duration|travel|elapsed|wait|length|dwell|delay|headway|run|ride|journey|trip_?time")
_SHORTEST_SLOT_S = 300
_NOON_S = 12 * HOUR_S
_LATEST_END_OF_SERVICE_S = 5 * HOUR_S


class ServiceDay(NamedTuple):
    """The date and the time zone of a scenario's clock, where it has them."""

    date: str | None
    time_zone: str | None

    @classmethod
    def of(cls, scenario: Scenario) -> "ServiceDay":
        return cls(scenario.settings.source.get("gtfs_date"), scenario.settings.source.get("gtfs_timezone"))


def clock_column(table: Table) -> str | None:
    return table.roles.get("hour") or table.roles.get("time")


def adopt_unnamed_columns(table: Table, named: Mapping[str, str]) -> None:
    """Take a column of times or dates as such, whatever its heading. Otherwise evenings would join mornings."""
    if not clock_column(table) and not named.keys() & {"hour", "time"}:
        times = [name for name in table.unused if _holds_times(table.rows[name]) and not _DURATION.search(name)]
        _adopt(table, "time", times)
    if "date" not in table.roles and "date" not in named:
        dates = [name for name in table.unused if without_midnight(table.rows[name]).str.fullmatch(_DATE).all()]
        _adopt(table, "date", dates)


def _holds_times(column: pd.Series) -> bool:
    texts = [text for text in without_midnight(column).unique() if text]
    return bool(texts) and all(re.search(r"(?i)\d:\d\d|\d\s*[ap]m", text) for text in texts)


def without_midnight(dates: pd.Series) -> pd.Series:
    """A workbook gives each date a time."""
    return dates.str.removesuffix(" 00:00:00")


def without_serials(column: pd.Series) -> pd.Series:
    """A spreadsheet that lost its formats saves 5 March 2024, at noon, as 45356.5, and noon alone as 0.5."""
    texts = column.unique()
    moments = {
        text: str(_SPREADSHEET_DAY_0 + datetime.timedelta(seconds=_serial_s(text)))
        for text in filter(_SERIAL.fullmatch, texts)
    }
    shares = list(filter(_DAY_SHARE.fullmatch, texts))
    if any(len(text) > len("0.125") for text in shares):  # otherwise they may be hours
        moments |= {text: format_clock(_serial_s(text)) for text in shares}
    return column.map(lambda text: moments.get(text, text)) if moments else column


def _serial_s(text: str) -> int:
    """0.3333 is 08:00, as nearly as four decimals can say it."""
    whole, _, decimals = text.replace(",", ".").partition(".")
    seconds = float(f"{whole}.{decimals}") * DAY_S
    minute_s = MINUTE_S * round(seconds / MINUTE_S)
    return minute_s if abs(seconds - minute_s) <= DAY_S / 10 ** len(decimals) else round(seconds)


def to_local_time(table: Table, day: ServiceDay) -> None:
    """Put times with an offset, such as 05:30Z, on the scenario's clock. A calendar date beside them follows."""
    dates = table["date"] if "date" in table.roles else pd.Series(day.date or "", index=table.rows.index)
    dates = without_midnight(dates)
    for column in filter(None, (table.roles.get("until"), clock_column(table))):
        if not any(map(_offset_in, table.rows[column].unique())):
            continue
        local = []
        for row, text, date in zip(table.rows.index, table.rows[column], dates, strict=True):
            try:
                local.append(_local(text, date, day))
            except ValueError as error:
                raise cell_error(table.file, row, column, str(error)) from None
        texts, new_dates = zip(*local, strict=True)
        table.rows = table.rows.assign(**{column: texts})
        if column == clock_column(table) and "date" in table.roles and "service" not in table.roles["date"]:
            table.rows = table.rows.assign(**{table.roles["date"]: new_dates})


def _offset_in(text: str) -> re.Match[str] | None:
    match = _WITH_OFFSET.fullmatch(text)
    is_span = match and match["offset"][0] == "-" and match["time"].count(":") == 1 and "T" not in text
    return None if is_span else match


def _local(text: str, row_date: str, day: ServiceDay) -> tuple[str, str]:
    """The cell, and its row's date, in local time. With no time zone, a true offset is taken for the city's own."""
    match = _offset_in(text)
    if not match:
        return text, row_date
    has_date = bool(re.fullmatch(r"\d{4}-\d\d-\d\d", row_date))
    date = match["date"] or (row_date if has_date else day.date) or "2000-01-01"
    offset = "Z" if match["offset"].isalpha() else match["offset"]
    time = re.sub(r"^(\d):", r"0\1:", match["time"])
    moment = datetime.datetime.fromisoformat(f"{date}T{time}{offset}") + datetime.timedelta(milliseconds=500)
    if day.time_zone or not moment.utcoffset():
        try:
            moment = moment.astimezone(zoneinfo.ZoneInfo(day.time_zone or ""))
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(
                f"'{text}' is not local time, and the city's time zone is not known. Give the feed's agency_timezone, "
                'or write one such as gtfs_timezone = "Europe/Paris" under [source] in scenario.toml.'
            ) from None
    form = "%Y-%m-%d %H:%M:%S" if match["date"] else "%H:%M:%S"
    return moment.strftime(form), moment.date().isoformat() if has_date else row_date


def _adopt(table: Table, role: str, columns: list[str]) -> None:
    if len(columns) > 1:
        raise InputError(
            f"{table.file}, header row: both {columns[0]} and {columns[1]} could be the {role}. "
            f"Choose with --column {role}=NAME, or ignore them with --column {role}="
        )
    if columns:
        table.roles[role] = columns[0]
        table.warnings.append(f"The column {columns[0]} was taken as the {role}. To ignore it, add --column {role}=")


def spans_s(table: Table, *, are_instants: bool = False) -> tuple[Any, Any]:
    """When each row's span starts and ends. Both are NaN where the row gives no time.

    A time with no end starts a slot, as long as the table's times allow, unless it is known to be an instant.
    """
    clock = clock_column(table)
    if clock is None or table.rows.empty:
        return np.full(len(table.rows), np.nan), np.full(len(table.rows), np.nan)
    from_s, until_s = _read_spans(table, clock)
    if "until" in table.roles:
        stated_s, _ = _read_spans(table, table.roles["until"])
        until_s = np.where(np.isnan(stated_s), until_s, stated_s)
    slot_s = math.gcd(HOUR_S, *np.unique(from_s[~np.isnan(from_s)]).astype(int).tolist())
    is_instant = are_instants or key(clock) in map(key, _ARRIVALS)
    if "until" in table.roles or slot_s < _SHORTEST_SLOT_S or (is_instant and "hour" not in table.roles):
        slot_s = 0
    until_s = np.where(np.isnan(until_s), from_s + slot_s, until_s)
    until_s = np.where(_ends_next_day(from_s, until_s), until_s + DAY_S, until_s)
    backwards = until_s < from_s
    if backwards.any():
        column = table.roles.get("until", clock)
        raise cell_error(table.file, table.rows.index[backwards][0], column, "this ends before it starts. Mend it.")
    return from_s, until_s


def _ends_next_day(from_s: Any, until_s: Any) -> Any:
    """Whether a span such as 19:00-07:00 or 06:00-02:00 crosses midnight. 09:00-07:00 and 12-1 are mistakes."""
    is_night = (from_s >= _NOON_S + HOUR_S) & (until_s <= _NOON_S)
    is_service_day = (from_s < _NOON_S) & (until_s <= _LATEST_END_OF_SERVICE_S)
    return (until_s < from_s) & (is_night | is_service_day)


def _read_spans(table: Table, column: str) -> Any:
    def read(text: str, row: int) -> tuple[float, float]:
        try:
            return _span_s(text)
        except ValueError:
            role = next(role for role, name in table.roles.items() if name == column)
            problem = (
                f"'{text}' is not an hour or a local time. Write one such as 7, 07:30 or 07:00-08:00. "
                f"To ignore the column, add --column {role}="
            )
            raise cell_error(table.file, row, column, problem) from None

    return read_each(without_serials(table.rows[column]), read).T


def _span_s(text: str) -> tuple[float, float]:
    """'7', '7 AM', '07:15' or '2016-03-31 07:00' has only a start. '7-8' and '07:00-07:30' have an end too."""
    if not text:
        return math.nan, math.nan
    dated = DATE_AND_TIME.fullmatch(text)
    text = re.sub(r"(:\d\d:\d\d\.\d{3})\d+", r"\1", dated[2] if dated else text)
    first, *last = re.split(r"\s*(?:-|\N{EN DASH}|\bto\b)\s*", text, maxsplit=1)
    from_s = _clock_s(first)
    if not last:
        return from_s, math.nan
    until_s = _clock_s(last[0])
    shares_the_pm = re.search("(?i)pm", last[0]) and not re.search("(?i)[ap]m", first)
    if shares_the_pm and from_s + _NOON_S < until_s:  # 4-5 PM
        from_s += _NOON_S
    if until_s % 300 in (240, 299) and from_s % 300 == 0:  # 07:00-07:59
        until_s += -until_s % 300
    if until_s == from_s <= _LATEST_END_OF_SERVICE_S:  # 04:00-04:00
        until_s += DAY_S
    return from_s, until_s


def _clock_s(text: str) -> float:
    """A bare hour, such as '7', '7.0', '7h' or '7 PM', is given its minutes."""
    return round(parse_clock(re.sub(r"(?i)^(\d{1,2})(?:[.,]0+|h)?\s*([ap]m)?$", r"\1:00\2", text)))
