"""Counts become a scenario's counts table: cut to the window, and matched to its stops and routes."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.errors import InputError
from tndp_abm.core.units import DAY_S, HOUR_S
from tndp_abm.demand.counted_routes import directions_of_routes
from tndp_abm.io.demand.count_files import day_rows, open_counts
from tndp_abm.io.demand.counted_trips import AMOUNTS, by_whole_trips, check_enough_trips, on_listed_trips, over_headways
from tndp_abm.io.demand.matching import Matcher, TooFewMatches
from tndp_abm.io.demand.periods import hours_covered, in_window
from tndp_abm.io.demand.source import DemandFile, total
from tndp_abm.io.windows import Window
from tndp_abm.network import Network
from tndp_abm.scenario import Scenario

_SITE = ["route", "direction", "stop_id"]
_MARGIN_S = 2 * HOUR_S  # round the demand's hours, whose passengers may be counted outside them


class Counts(NamedTuple):
    table: pd.DataFrame  #: the rows of counts.csv, which are for the window
    report: dict[str, Any]
    hours: Window  #: that the counts cover, of those that were wanted
    timed: pd.DataFrame | None = None  #: the rows to fit, with from_s and until_s, if the file has times
    totals: pd.DataFrame | None = None  #: of those rows, in the form of counts.csv
    has_one_clock: bool = False  #: whether a trip's entry has the same time as its exit


def read_counts(
    scenario: Scenario, source: DemandFile, matcher: Matcher, window: Window, hours: Window, hold_out: Collection[str]
) -> Counts:
    table = open_counts(source, matcher)
    read, repeats_daily = day_rows(table, source, scenario, hours)
    read["stop_id"] = read["stop"].map(matcher.place_of(read["stop"].unique().tolist()))
    has_trips = "trip" in table.roles
    is_daily = source.is_a_whole_day
    listed = on_listed_trips(read, scenario, table.warnings) if has_trips and not is_daily else None
    if listed is not None:
        unplaced = read[read["stop_id"].isna()]  # which are to be reported
        read, repeats_daily = listed, False
    elif "route" not in table.roles:  # then directions are a stop's platforms
        read = read.assign(direction="", load=np.nan)
    whole = by_whole_trips(read, window) if has_trips and not is_daily else read
    rows, time_warnings = in_window(source, whole, AMOUNTS, window, hours, repeats_daily=repeats_daily)
    covered = hours if listed is not None else hours_covered(rows, window)
    if listed is not None and len(unplaced):
        rows = pd.concat([rows, unplaced.assign(route="")], ignore_index=True)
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
    labelled = rows
    matches = matcher.match(rows.groupby("stop")["passengers"].sum())
    rows = rows.dropna(subset="stop_id")
    in_period = rows[rows["in_period"]]
    if not in_period["passengers"].sum() > 0:
        raise TooFewMatches(f"{table.file}: it counts nobody at a stop of the scenario.", matches.report)

    if not scenario.settings.source.get("gtfs_is_part"):
        matches.refuse_large_loss(table.file, labelled[["stop"]], labelled["passengers"])
    if listed is None and not is_daily:
        check_enough_trips(table.file, network, in_period, window)
    counts = _totals(in_period, has_trips=has_trips)
    counts["fitted"] = ~_held_out(counts, hold_out, matcher)
    report = {
        "file": Path(source.name).name,
        "layout": f"counts ({table.describe()})",
        "boardings": total(counts["boardings"]),
        "alightings": total(counts["alightings"]),
        "by_route": "route" in table.roles or listed is not None,
        "rows": len(counts),
        "held_out": int((~counts["fitted"]).sum()),
        "stops_with_no_count": sorted(set(scenario.line_stops["stop_id"]) - set(counts["stop_id"])),
        "unmatched_routes": {route: round(amount, 6) for route, amount in unmatched_routes.items()},
        **matches.report,
        "warnings": table.warnings + time_warnings,
    }
    if rows["from_s"].isna().any():
        return Counts(counts, report, window)

    spare_s = min(_MARGIN_S, (DAY_S - hours[1] + hours[0]) // 2)
    wide = hours[0] - spare_s, hours[1] + spare_s
    timed = read if listed is None else over_headways(read, [*window, *hours])
    timed, _ = in_window(source, timed, AMOUNTS, wide, wide, repeats_daily=repeats_daily)
    timed = timed[timed["route"].isin(["", *directions_of])].dropna(subset="stop_id")
    totals = _totals(timed, has_trips=has_trips)
    totals["fitted"] = totals[_SITE].merge(counts, how="left")["fitted"].ne(False)  # what is held out stays so
    by_time = timed.groupby(["from_s", "until_s"])[["boardings", "alightings"]].sum()
    # Real counts never balance hour by hour, as people are on board. Sums of a table of trips by hour do.
    has_one_clock = is_daily or bool(np.allclose(by_time["boardings"], by_time["alightings"], rtol=1e-3))
    return Counts(counts, report, covered, timed, totals, has_one_clock)


def _totals(rows: pd.DataFrame, *, has_trips: bool) -> pd.DataFrame:
    """The window's figures by route, direction and stop. One blank hour makes a stop's figure unknown."""
    by_label = rows.groupby([*_SITE, "stop"])
    figures = by_label[AMOUNTS].sum(min_count=1)
    if not has_trips:  # in one trip's rows, a blank is commonly left for nobody
        figures = figures.where(by_label[AMOUNTS].count().eq(by_label.size(), axis=0))
    counts = figures.groupby(_SITE).sum(min_count=1).round(6)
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
            stop_id = matcher.place_of([item]).get(item)
            chosen = (counts["stop_id"] == stop_id).to_numpy()
            if not chosen.any():
                raise InputError(f"Cannot hold out '{item}': it is no counted route or stop, nor a share such as 20%.")
        held |= chosen
    return held
