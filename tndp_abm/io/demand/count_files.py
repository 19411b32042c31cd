"""A file of boardings and alightings as one day's rows, with their labels, times and numbers."""

import math

import pandas as pd

from tndp_abm.core.errors import InputError
from tndp_abm.core.spelling import bare
from tndp_abm.core.units import DAY_S
from tndp_abm.io.demand import clocks
from tndp_abm.io.demand.columns import Table
from tndp_abm.io.demand.counted_trips import AMOUNTS
from tndp_abm.io.demand.dates import dates_of, days_later
from tndp_abm.io.demand.long_table import unused_column_warnings
from tndp_abm.io.demand.matching import Matcher
from tndp_abm.io.demand.sheets import DASHES
from tndp_abm.io.demand.source import DemandFile
from tndp_abm.io.windows import Window
from tndp_abm.scenario import Scenario

MEAN_OF_DAYS = "mean"  #: as a date


def _measures(*words: str) -> list[list[str]]:
    return [list(words), [f"{prefix}_{word}" for word in words for prefix in ("total", "avg", "average", "passengers")]]


_HEADINGS = {
    "stop": [
        ["stop_id", "station_id"],
        ["stop", "station"],
        ["stop_code", "station_code", "stop_no", "stop_number"],
        ["stop_name", "station_name"],
    ],
    "boardings": _measures(
        "boardings", "boarding", "boarded", "boards", "ons", "on", "entries", "entry", "in", "boarding_1"
    ),
    "alightings": _measures(
        "alightings", "alighting", "alighted", "alights", "offs", "off", "exits", "exit", "out", "alighting_1"
    ),
    "load": [["load", "departure_load", "on_board", "load_count"], ["current_load"]],
    "route": [
        ["route_id"],
        ["route", "route_short_name", "route_no", "route_number"],
        ["line_id", "line"],
        ["route_name"],
    ],
    "direction": [["direction_id"], ["direction", "dir", "direction_name"]],
    "trip": [["trip_id_scheduled"], ["trip_id", "trip_id_performed"], ["trip", "trip_no", "trip_number"]],
    **clocks.TIME_HEADINGS,
    # TIDES and GTFS-ride have several times, any of which will do.
    "time": [
        *([f"{kind}_{end}_time"] for kind in ("actual", "service", "schedule") for end in ("departure", "arrival")),
        ["time_period_start"],
        *clocks.TIME_HEADINGS["time"],
    ],
    "until": [["time_period_end"], *clocks.TIME_HEADINGS["until"]],
}
_UNKNOWN = dict.fromkeys(["", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "#N/A", *DASHES], math.nan)
_BUSY = 20  # a gate that passes this many on its median day is not working on a day when it passes nobody


def open_counts(source: DemandFile, matcher: Matcher) -> Table:
    table = Table.read(source, _HEADINGS)
    table.require("stop")
    if "alightings" not in table.roles:
        table.require("boardings")
    table.leave_out_totals(["stop"], matcher)
    if table.rows.empty:
        raise InputError(f"{table.file} has no counts below its header. Add at least one row.")
    for role in ("route", "direction", "time"):
        if role in table.roles and (table[role] == "").all():
            del table.roles[role]
    if "route" in table.roles:
        table.require_filled("route")
    clocks.adopt_unnamed_columns(table, source.columns)
    for role in ("boardings", "alightings"):
        if role not in table.roles:
            table.warnings.append(f"No column is known to hold the {role}. If one does, add --column {role}=NAME.")
    return table


def day_rows(table: Table, source: DemandFile, scenario: Scenario, hours: Window) -> tuple[pd.DataFrame, bool]:
    """One day's rows, with their labels, times and numbers; and whether their 00:30 may stand for 24:30."""
    clocks.to_local_time(table, clocks.ServiceDay.of(scenario))
    is_mean = source.date == MEAN_OF_DAYS
    later = pd.Series(0.0, index=table.rows.index)
    if not is_mean:
        try:
            later = days_later(table, source.date, scenario.settings.source.get("gtfs_date"), hours[1])
        except InputError as error:
            raise InputError(f"{error} --demand-date {MEAN_OF_DAYS} takes the mean of all dates.") from None
        later = later.dropna()
        table.rows = table.rows.loc[later.index]
    labels = ("stop", "route", "direction", "trip")
    rows = pd.DataFrame({role: table[role] if role in table.roles else "" for role in labels})
    for role in ("route", "direction"):
        rows[role] = _one_spelling(rows[role])
    from_s, until_s = clocks.spans_s(table, are_instants="trip" in table.roles)
    rows["from_s"] = from_s + DAY_S * later
    rows["until_s"] = until_s + DAY_S * later
    dates = dates_of(table)
    doors = {role: name for role in AMOUNTS[:2] if (name := f"{role[:-1]}_2") in table.unused}  # as TIDES has
    table.roles |= {f"{role} by the second door": name for role, name in doors.items()}
    table.warnings += unused_column_warnings(table, rows.assign(date=dates))
    for role in AMOUNTS:
        by_door = [table.amounts(own, _UNKNOWN) for own in (role, f"{role} by the second door") if own in table.roles]
        rows[role] = pd.DataFrame(dict(enumerate(by_door)), rows.index, dtype=float).sum(axis=1, min_count=1)
    if is_mean and dates is not None:
        rows = _mean_of_days(rows, dates)
    return rows, not later.any()


def _mean_of_days(rows: pd.DataFrame, dates: pd.Series) -> pd.DataFrame:
    """Each trip's, route's or gate's mean is over the days on which it reported."""
    is_gate = (rows["route"] == "") & (rows["trip"] == "")
    counter = rows.assign(gate=rows["stop"].where(is_gate, "")).groupby(["route", "direction", "trip", "gate"]).ngroup()
    that_day = rows[AMOUNTS].sum(axis=1, min_count=1).groupby([counter, dates]).transform("sum", min_count=1)
    is_busy = that_day.where(that_day > 0).groupby(counter).transform("median") >= _BUSY
    reported = that_day.notna() & ~((that_day == 0) & is_busy & is_gate)
    rows, dates, counter = rows[reported], dates[reported], counter[reported]
    days = dates.groupby(counter).transform("nunique")
    cell = rows.groupby(["route", "direction", "trip", "stop", "from_s"], dropna=False).ngroup()
    for amount in AMOUNTS:  # a blank on one day is the mean of the others
        figures = rows[amount].fillna(rows[amount].groupby(cell).transform("mean"))
        rows = rows.assign(**{amount: figures / days})
    return rows


def _one_spelling(labels: pd.Series) -> pd.Series:
    """'Inbound' and 'inbound.', or '7' and '07', are one label, which takes its commonest spelling."""
    commonest: dict[str, str] = {}
    spelling = {}
    for label in labels.value_counts().index:
        spelling[label] = commonest.setdefault(bare(label.removesuffix(".")), label)
    return labels.map(spelling)
