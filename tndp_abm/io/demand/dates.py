"""The dates in a table's rows, and which of them is the scenario's day."""

import datetime
import re
from collections.abc import Iterable

import pandas as pd

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.units import DAY_S
from tndp_abm.io.demand.clocks import DATE_AND_TIME, clock_column, without_midnight, without_serials
from tndp_abm.io.demand.columns import Table, key

_DATE_FORMATS = ["%Y-%m-%d", "%Y%m%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%d-%b-%Y", "%d-%b-%y"]


def dates_of(table: Table) -> pd.Series | None:
    """Each row's date as it is written, from its own column or from in front of the time."""
    if "date" in table.roles:
        return without_midnight(without_serials(table["date"]))
    clock = clock_column(table)
    if clock is None:
        return None
    dates = without_serials(table.rows[clock]).str.extract(f"^{DATE_AND_TIME.pattern}")[0]
    return dates.fillna("") if dates.notna().any() else None


def _find_date(present: Iterable[str], wanted: str) -> list[str]:
    """The texts that mean this day. 03/11/2026 may be in March or November, unless the file has 11/03/2026 too."""
    texts = list(present)
    as_written = [text for text in texts if key(text) == key(wanted)]
    if as_written:
        return as_written
    found = [[text for text in texts if days[text] == wanted] for days in _readings(texts, wanted)]
    is_day_first = all("." in text for text in texts)
    return found[0] if found and (is_day_first or all(other == found[0] for other in found)) else []


def _readings(texts: list[str], wanted: str) -> list[dict[str, str]]:
    """Each way to read all the texts as dates that has the wanted one among them."""
    readings = (_as_iso(texts, form) for form in _DATE_FORMATS)
    return [days for days in readings if days and wanted in days.values()]


def _as_iso(texts: list[str], form: str) -> dict[str, str] | None:
    try:
        return {text: datetime.datetime.strptime(re.sub("[/. ]", "-", text), form).date().isoformat() for text in texts}
    except ValueError:
        return None


def days_later(table: Table, named: str | datetime.date | None, default: str | None, end_s: int) -> pd.Series:
    """0 for the rows of the chosen day, 1 for the next day's if the window runs into it, and NaN for the rest.

    Days are never added together. The scenario's own date is the `default`.
    """
    later = pd.Series(0.0, index=table.rows.index)
    dates = dates_of(table)
    if dates is None and named:
        raise InputError(f"{table.file} has no date column to choose from. Name it with --column date=NAME.")
    if dates is None or (dates.nunique() == 1 and not named):
        return later
    present = list(dates.unique())
    wanted = named.isoformat()[:10] if isinstance(named, datetime.date) else named or default or ""
    chosen = _find_date(present, wanted)
    if not chosen:
        lacking = f", none of them {wanted}" if wanted else ""
        hint = suggest(wanted, present) if wanted else ""
        raise InputError(
            f"{table.file} holds {len(present):,} dates{lacking}. Choose one with --demand-date, "
            f"written as in the file, such as {present[0]}. {hint}".strip()
        )
    later = later.where(dates.isin(chosen))
    is_calendar_date = "service" not in table.roles.get("date", "")
    if end_s > DAY_S and is_calendar_date and clock_column(table):
        later[dates.isin(_next_day(present, chosen[0], wanted))] = 1
    return later


def _next_day(present: list[str], today: str, wanted: str) -> list[str]:
    for days in _readings(present, wanted) or filter(None, (_as_iso(present, form) for form in _DATE_FORMATS)):
        tomorrow = datetime.date.fromisoformat(days[today]) + datetime.timedelta(days=1)
        if following := [text for text in present if days[text] == tomorrow.isoformat()]:
            return following
    return []
