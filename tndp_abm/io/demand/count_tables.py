"""A file of boardings and alightings becomes a scenario's counts table."""

import math
import re
import unicodedata
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.errors import InputError, cell_error
from tndp_abm.core.units import DAY_S, HOUR_S, SECOND_MS
from tndp_abm.demand.counted_routes import directions_of_routes
from tndp_abm.io.demand import clocks
from tndp_abm.io.demand.columns import Table, all_headings, fullest_header, read_each
from tndp_abm.io.demand.long_table import unused_column_warnings
from tndp_abm.io.demand.matching import Matcher, TooFewMatches
from tndp_abm.io.demand.periods import in_window
from tndp_abm.io.demand.sheets import DASHES, open_sheet
from tndp_abm.io.demand.shoulders import PERIOD
from tndp_abm.io.demand.source import DemandFile, total
from tndp_abm.io.spelling import unpadded
from tndp_abm.io.windows import Window
from tndp_abm.network import Network
from tndp_abm.scenario import Scenario, cells
from tndp_abm.scenario.listed import listed_calls

MEAN_OF_DAYS = "mean"  #: as a date
AMOUNTS = ["boardings", "alightings", "load"]


def _measures(*words: str) -> list[list[str]]:
    return [list(words), [f"{prefix}_{word}" for word in words for prefix in ("total", "avg", "average", "passengers")]]


_HEADINGS = {
    "stop": [
        ["stop_id", "station_id"],
        ["stop", "station"],
        ["stop_code", "station_code", "stop_no", "stop_number"],
        ["stop_name", "station_name"],
    ],
    "boardings": _measures("boardings", "boarding", "boarded", "boards", "ons", "on", "entries", "entry", "in"),
    "alightings": _measures("alightings", "alighting", "alighted", "alights", "offs", "off", "exits", "exit", "out"),
    "load": [["load", "departure_load", "on_board", "load_count"]],
    "route": [
        ["route_id"],
        ["route", "route_short_name", "route_no", "route_number"],
        ["line_id", "line"],
        ["route_name"],
    ],
    "direction": [["direction_id"], ["direction", "dir", "direction_name"]],
    "trip": [["trip_id"], ["trip", "trip_no", "trip_number"]],
    **clocks.TIME_HEADINGS,
    "fitted": [["fitted"]],
}
_UNKNOWN = dict.fromkeys(["", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "#N/A", *DASHES], math.nan)
_SITE = ["route", "direction", "stop_id"]
_LONGEST_TRIP_S = 4 * HOUR_S
_FEW_TRIPS = 0.7  # of those in the timetable


class Counts(NamedTuple):
    table: pd.DataFrame  #: the rows of counts.csv, which are for the window
    shoulders: dict[int, pd.DataFrame]  #: such a table for each other part of the hours that has counts to fit
    rows: pd.DataFrame  #: stop_id, boardings, alightings, from_s, until_s and part of the file's rows
    report: dict[str, Any]


def read_counts(
    scenario: Scenario, source: DemandFile, matcher: Matcher, window: Window, hours: Window, hold_out: Collection[str]
) -> Counts:
    table = _open(source, matcher)
    read, repeats_daily = _figures(table, source, scenario, hours)
    if "trip" in table.roles and source.share is None and source.profile is None:
        read = _by_whole_trips(_with_listed_times(read, scenario, table.warnings), window)
    rows, time_warnings = in_window(source, read, AMOUNTS, window, hours, repeats_daily=repeats_daily)
    rows["passengers"] = rows["boardings"].fillna(0) + rows["alightings"].fillna(0)

    on_routes = rows[rows["route"] != ""]
    network = Network(scenario)
    directions_of = directions_of_routes(network, on_routes["route"].unique())
    lost = on_routes[~on_routes["route"].isin(directions_of)]
    unmatched_routes = lost.groupby("route")["passengers"].sum().sort_values(ascending=False)
    rows = rows.drop(lost.index)
    if rows.empty:
        raise InputError(
            f"{table.file}: none of its routes, such as '{unmatched_routes.index[0]}', is in the scenario. "
            f"Use the feed's ids or names, or line ids such as '{scenario.lines['line_id'].iloc[0]}'."
        )
    matches = matcher.match(rows.groupby("stop")["passengers"].sum())
    rows = rows.assign(stop_id=rows["stop"].map(matches.place_of)).dropna(subset="stop_id")
    in_period = rows[rows["part"] == PERIOD]
    if not in_period["passengers"].sum() > 0:
        raise TooFewMatches(f"{table.file}: it counts nobody at a stop of the scenario.", matches.report)

    counts = _totals(in_period, has_trips="trip" in table.roles)
    counts["fitted"] &= ~_held_out(counts, hold_out, matcher)
    shoulders = {}
    for part in sorted(set(rows["part"]) - {PERIOD}):
        totals = _totals(rows[rows["part"] == part], has_trips="trip" in table.roles)
        totals["fitted"] &= totals[_SITE].merge(counts, how="left")["fitted"].ne(False)  # what is held out stays so
        if totals[totals["fitted"]][["boardings", "alightings"]].sum().sum() > 0:
            shoulders[part] = totals
    report = {
        "file": Path(source.name).name,
        "layout": f"counts ({table.describe()})",
        "boardings": total(counts["boardings"]),
        "alightings": total(counts["alightings"]),
        "by_route": "route" in table.roles,
        "rows": len(counts),
        "held_out": int((~counts["fitted"]).sum()),
        "stops_with_no_count": sorted(set(scenario.line_stops["stop_id"]) - set(counts["stop_id"])),
        "unmatched_routes": {route: round(amount, 6) for route, amount in unmatched_routes.items()},
        **matches.report,
        "warnings": table.warnings + time_warnings + _few_trips_warnings(network, in_period, directions_of, window),
    }
    return Counts(counts, shoulders, rows, report)


def _open(source: DemandFile, matcher: Matcher) -> Table:
    sheet = open_sheet(source, all_headings(_HEADINGS, source.columns), least_columns=2)
    table = Table.of(sheet, fullest_header(sheet, _HEADINGS, source.columns), _HEADINGS, source.columns)
    table.require("stop")
    if "alightings" not in table.roles:
        table.require("boardings")
    table.leave_out_totals(["stop"], matcher)
    if table.rows.empty:
        raise InputError(f"{table.file} has no counts below its header. Add at least one row.")
    for role in ("route", "direction"):
        if role in table.roles and (table[role] == "").all():
            del table.roles[role]
    if "route" in table.roles:
        table.require_filled("route")
    clocks.adopt_unnamed_columns(table, source.columns)
    for role in ("boardings", "alightings"):
        if role not in table.roles:
            table.warnings.append(f"No column is known to hold the {role}. If one does, add --column {role}=NAME.")
    return table


def _figures(table: Table, source: DemandFile, scenario: Scenario, hours: Window) -> tuple[pd.DataFrame, bool]:
    """One day's rows, with their labels, times and numbers; and whether their 00:30 may stand for 24:30."""
    is_mean = source.date == MEAN_OF_DAYS
    days_later = pd.Series(0.0, index=table.rows.index)
    if not is_mean:
        try:
            days_later = clocks.days_later(table, source.date, scenario.settings.source.get("gtfs_date"), hours[1])
        except InputError as error:
            raise InputError(f"{error} --demand-date {MEAN_OF_DAYS} takes the mean of all dates.") from None
        days_later = days_later.dropna()
        table.rows = table.rows.loc[days_later.index]
    labels = ("stop", "route", "direction", "trip")
    rows = pd.DataFrame({role: table[role] if role in table.roles else "" for role in labels})
    for role in ("route", "direction"):
        rows[role] = _one_spelling(rows[role])
    from_s, until_s = clocks.spans_s(table, are_instants="trip" in table.roles)
    rows["from_s"] = from_s + DAY_S * days_later
    rows["until_s"] = until_s + DAY_S * days_later
    dates = clocks.dates_of(table)
    table.warnings += unused_column_warnings(table, rows.assign(date=dates))
    rows["fitted"] = _fitted(table)
    for role in AMOUNTS:
        rows[role] = table.amounts(role, _UNKNOWN) if role in table.roles else np.nan
    if is_mean and dates is not None:  # each trip's mean is over the days on which it was counted
        days = dates.groupby([rows["route"], rows["direction"], rows["trip"]]).transform("nunique")
        rows[AMOUNTS] = rows[AMOUNTS].div(days, axis=0)
    if "route" not in table.roles:  # then directions are a stop's platforms
        rows = rows.assign(direction="", load=np.nan)
    return rows, not days_later.any()


def _with_listed_times(rows: pd.DataFrame, scenario: Scenario, warnings: list[str]) -> pd.DataFrame:
    """Where the file has the feed's trip ids and no times, each row gets the middle of its trip."""
    if rows["from_s"].notna().any() or scenario.trips.empty:
        return rows
    times_s = listed_calls(scenario).groupby("trip_id")["arrive_ms"].agg(["min", "max"]).mean(axis=1) / SECOND_MS
    middle_s = rows["trip"].map(times_s).astype(float).round()
    if middle_s.isna().all():
        return rows
    unlisted = rows["trip"][middle_s.isna()].nunique()
    if unlisted:
        warnings.append(f"{unlisted:,} of its trips are not among the scenario's, so count as outside the window.")
    return rows.assign(from_s=middle_s, until_s=middle_s)[middle_s.notna()]


def _by_whole_trips(rows: pd.DataFrame, window: Window) -> pd.DataFrame:
    """Move each trip's times to one side of the window's ends, so that those who board also alight.

    A trip is in the window if the mean time of its alightings is.
    """
    trip = [rows["route"], rows["direction"], rows["trip"]]
    times_s = rows["from_s"]
    weight = rows["alightings"].fillna(0) + 1e-6
    mean_s = (weight * times_s).groupby(trip).transform("sum") / weight.groupby(trip).transform("sum")
    span_s = times_s.groupby(trip).transform("max") - times_s.groupby(trip).transform("min")
    is_one_run = (span_s < _LONGEST_TRIP_S) & (rows["trip"] != "")  # an id may stand for a whole day's runs
    is_timed = (rows["until_s"] == times_s).groupby(trip).transform("all")
    mean_s = mean_s.round()
    moved_s = times_s.clip(*window).where(mean_s.between(*window), mean_s)
    return rows.assign(**{end: rows[end].mask(is_one_run & is_timed, moved_s) for end in ("from_s", "until_s")})


def _one_spelling(labels: pd.Series) -> pd.Series:
    """'Inbound' and 'inbound.', or '7' and '07', are one label, which takes its commonest spelling."""
    commonest: dict[str, str] = {}
    spelling = {}
    for label in labels.value_counts().index:
        bare = unpadded(unicodedata.normalize("NFKC", label).casefold().removesuffix("."))
        spelling[label] = commonest.setdefault(bare, label)
    return labels.map(spelling)


def _fitted(table: Table) -> Any:
    def read(text: str, row: int) -> bool:
        try:
            return cells.yes_or_no(text or "yes")
        except ValueError as error:
            raise cell_error(table.file, row, table.roles["fitted"], str(error)) from None

    return read_each(table["fitted"], read).astype(bool) if "fitted" in table.roles else True


def _totals(rows: pd.DataFrame, *, has_trips: bool) -> pd.DataFrame:
    """The window's figures by route, direction and stop. One blank hour makes a stop's figure unknown."""
    by_label = rows.groupby([*_SITE, "stop"])
    figures = by_label[AMOUNTS].sum(min_count=1)
    if not has_trips:  # in one trip's rows, a blank is commonly left for nobody
        figures = figures.where(by_label[AMOUNTS].count().eq(by_label.size(), axis=0))
    counts = figures.groupby(_SITE).sum(min_count=1).round(6)
    counts["fitted"] = rows.groupby(_SITE)["fitted"].all()
    return counts.dropna(subset=AMOUNTS, how="all").reset_index()


def _held_out(counts: pd.DataFrame, hold_out: Collection[str], matcher: Matcher) -> Any:
    """Each item is a share of the rows, drawn with a fixed seed, or else a route, or else a stop."""
    held = np.zeros(len(counts), dtype=bool)
    for item in map(str, [hold_out] if isinstance(hold_out, str) else hold_out):
        percent = re.fullmatch(r"([0-9]+(?:\.[0-9]+)?) ?%", item)
        if percent and float(percent[1]) <= 100:
            chosen = np.random.default_rng(0).permutation(len(counts)) < float(percent[1]) / 100 * len(counts)
        elif (counts["route"] == item).any():
            chosen = (counts["route"] == item).to_numpy()
        else:
            stop_id = matcher.match(pd.Series({item: 0})).place_of.get(item)
            chosen = (counts["stop_id"] == stop_id).to_numpy()
            if not chosen.any():
                raise InputError(f"Cannot hold out '{item}': it is no counted route or stop, nor a share such as 20%.")
        held |= chosen
    return held


def _few_trips_warnings(
    network: Network, rows: pd.DataFrame, directions_of: dict[str, set[int]], window: Window
) -> list[str]:
    """Often only some vehicles have counters, and their sum then falls short."""
    per_hour = network.scenario.lines["frequency"].to_numpy()[network.directions.line]
    hours = (window[1] - window[0]) / HOUR_S
    short = []
    for route, own in rows[(rows["trip"] != "") & (rows["route"] != "")].groupby("route"):
        scheduled = per_hour[list(directions_of[route])].sum() * hours
        counted = len(own.drop_duplicates(["direction", "trip"]))
        if counted < min(_FEW_TRIPS * scheduled, scheduled - 2):  # a trip or two may lie across the window's ends
            short.append(f"{route} ({counted} of about {scheduled:.0f})")
    if not short:
        return []
    return [
        f"Some routes have counts for only part of their trips, so their demand will be too low: {', '.join(short[:8])}"
        f"{', ...' if len(short) > 8 else '.'} Scale them up, or add other days and give --demand-date {MEAN_OF_DAYS}."
    ]
