"""A file of trips becomes a scenario's demand table: read, cut to the window, and matched to stops or zones."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats
from tndp_abm.core.csv_files import read_text
from tndp_abm.core.errors import InputError
from tndp_abm.core.units import MINUTE_MS, format_clock
from tndp_abm.demand.estimation import thinned
from tndp_abm.io.demand import long_table, model_formats
from tndp_abm.io.demand.clocks import ServiceDay
from tndp_abm.io.demand.columns import all_headings
from tndp_abm.io.demand.matching import Matcher, TooFewMatches
from tndp_abm.io.demand.matrices import read_matrix
from tndp_abm.io.demand.omx import read_omx
from tndp_abm.io.demand.periods import hours_covered, in_window
from tndp_abm.io.demand.sheets import kind_of, open_sheet
from tndp_abm.io.demand.source import DemandFile, Flows, total
from tndp_abm.io.windows import Window
from tndp_abm.network import Network
from tndp_abm.paths import PathFinder
from tndp_abm.scenario import Scenario

_MOST_ROWS = 20_000  # of a demand that is estimated, roughly, unless it has more passengers or pairs


class Trips(NamedTuple):
    rows: pd.DataFrame  #: those of demand.csv
    report: dict[str, Any]  #: an account of every trip in the file
    out_of_reach: dict[str, float]  #: by zone, the trips left out because an end has no stop in reach
    hours: Window  #: that the file covers, of those that were wanted
    is_untimed: bool
    places: set[str]  #: the stops or zones that it names, at any hour


def read_trips(
    scenario: Scenario, source: DemandFile, matcher: Matcher, window: Window, hours: Window, *, spread: bool
) -> Trips:
    """The trips of the `hours`, which are the window and its shoulders.

    Trips with no time are `spread` over the window, or else left to the scenario's desired arrival.
    """
    flows = _read(source, matcher, hours, ServiceDay.of(scenario))
    read = flows.table[flows.table["passengers"] > 0]
    if read.empty:
        raise InputError(f"{source.name} holds no trips. It was read as {flows.layout}.")
    if source.transpose or flows.is_transposed:
        read = read.rename(columns={"origin": "destination", "destination": "origin"})
    if "from_s" not in read:
        read = read.assign(from_s=np.nan, until_s=np.nan)

    timely, time_warnings = in_window(source, read, ["passengers"], window, hours, repeats_daily=flows.repeats_daily)
    covered = hours_covered(timely, window)
    is_untimed = bool(read["from_s"].isna().all())
    if spread:
        timely = timely.fillna({"from_s": window[0], "until_s": window[1]})
    matches = matcher.match(_trips_by_label(timely))
    matched = timely.assign(**{end: timely[end].map(matches.place_of) for end in ("origin", "destination")})
    matched = matched.dropna(subset=["origin", "destination"])
    if matched.empty:
        problem = f"{source.name}: no trip has both its ends at stops or zones of the scenario."
        raise TooFewMatches(problem, matches.report)
    if not scenario.settings.source.get("gtfs_is_part"):
        matches.refuse_large_loss(source.name, timely[["origin", "destination"]], timely["passengers"])
    zone_ids = scenario.stops["stop_id"] if scenario.zones.empty else scenario.zone_links["zone_id"]
    in_reach = matched["origin"].isin(zone_ids) & matched["destination"].isin(zone_ids)
    if not in_reach.any():
        raise InputError(f"{source.name}: every trip has an end in a zone with no stop in reach. Raise --reach-m.")
    out_of_reach = matched[~in_reach]
    matched = matched[in_reach]
    same_stop = matched["origin"] == matched["destination"]
    if same_stop.all():
        problem = f"{source.name}: every trip that is left ends where it starts. Check its columns."
        raise TooFewMatches(problem, matches.report)
    trips = matched[~same_stop]

    report = {
        "file": Path(source.name).name,
        "synthetic": False,
        "layout": flows.layout,
        "read": total(read["passengers"]),
        "outside_window": round(total(read["passengers"]) - total(timely["passengers"]), 6),
        "unmatched_trips": total(timely["passengers"].drop(in_reach.index)),
        "same_stop": total(matched["passengers"][same_stop]),
        "passengers": total(trips["passengers"]),
        "in_period": total(trips["passengers"][trips["in_period"]]),
        **matches.report,
        "warnings": flows.warnings + time_warnings,
    }
    if not out_of_reach.empty:
        report["out_of_reach_trips"] = total(out_of_reach["passengers"])
    if source.times == "departure" or (source.times is None and flows.times_are_departures):
        trips = _as_arrivals(scenario, trips)
        report["layout"] += ", with times of departure"
    _check_classes(source.name, trips, scenario)
    rows = demand_rows(trips.drop(columns="in_period"))
    places = set(matcher.place_of({*flows.table["origin"].unique(), *flows.table["destination"].unique()}).values())
    return Trips(rows, report, _trips_by_label(out_of_reach).round(6).to_dict(), covered, is_untimed, places)


def _read(source: DemandFile, matcher: Matcher, hours: Window, day: ServiceDay) -> Flows:
    kind = kind_of(source)
    path = Path(source.name)
    if kind == "omx":
        return read_omx(path, source.table, matcher, source.transpose)
    if kind == "text":
        text = read_text(path)
        if model_formats.is_tntp(text):
            return model_formats.read_tntp(path, text)
        if model_formats.is_visum(text):
            return model_formats.read_visum(path, text)
    sheet = open_sheet(source, all_headings(long_table.HEADINGS, source.columns))
    header = long_table.header_row(sheet, source, matcher)
    if header is None:
        return read_matrix(sheet, matcher, source.transpose)
    return long_table.read_long_table(sheet, header, source, matcher, hours, day)


def _trips_by_label(trips: pd.DataFrame) -> pd.Series:
    """The trips that start or end at each label."""
    leaving = trips.groupby("origin")["passengers"].sum()
    arriving = trips[trips["origin"] != trips["destination"]].groupby("destination")["passengers"].sum()
    return leaving.add(arriving, fill_value=0)


def _as_arrivals(scenario: Scenario, trips: pd.DataFrame) -> pd.DataFrame:
    """The model knows when people want to arrive, so add each pair's time on its best path, in whole minutes."""
    network = Network(scenario.with_settings({"walking": {"reach_m": 0, "whole_way_m": 0}}))  # from stop to stop
    pair, ends = pd.MultiIndex.from_frame(trips[["origin", "destination"]]).factorize()
    origin = network.zone_numbers(list(ends.get_level_values(0)))
    destination = network.zone_numbers(list(ends.get_level_values(1)))
    paths = PathFinder(network).for_pairs(origin, destination, count=1)
    travel_s = np.zeros(len(ends))
    travel_s[paths.pair] = 60 * np.rint(paths.free_flow_ms() / MINUTE_MS)
    return trips.assign(from_s=trips["from_s"] + travel_s[pair], until_s=trips["until_s"] + travel_s[pair])


def _check_classes(file: str, trips: pd.DataFrame, scenario: Scenario) -> None:
    unknown = set(trips.get("class", [])) - {"", *scenario.settings.classes}
    if unknown:
        raise InputError(
            f"{file}, column class: the scenario has no [classes.{min(unknown)}]. Add it to scenario.toml and run "
            "tndp import-demand, or ignore the column with --column class="
        )


def rows_by_slot(pairs: pd.DataFrame, trips: Floats, edges_s: Floats) -> pd.DataFrame:
    """`trips` has a row for each of the pairs, and a column for each slot between the edges."""
    trips = thinned(trips, _MOST_ROWS)
    pair, slot = np.nonzero(trips)
    return pairs.iloc[pair].assign(passengers=trips[pair, slot], from_s=edges_s[slot], until_s=edges_s[slot + 1])


def demand_rows(trips: pd.DataFrame) -> pd.DataFrame:
    """With clock times in place of from_s and until_s, and with rows that are alike added together."""

    def clocks(times_s: pd.Series) -> pd.Series:
        return times_s.map({s: format_clock(s) for s in times_s.dropna().unique()}).astype(object).fillna("")

    rows = trips.drop(columns=["from_s", "until_s"]).assign(
        desired_arrival=clocks(trips["from_s"]),
        desired_until=clocks(trips["until_s"].where(trips["until_s"] > trips["from_s"])),
    )
    return rows.groupby(list(rows.columns.drop("passengers")), as_index=False)["passengers"].sum()
