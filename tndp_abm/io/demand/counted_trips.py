"""Counts by trip. The feed's own ids give each trip's route, direction and times, and tell which were not counted."""

import numpy as np
import pandas as pd

from tndp_abm.core.errors import InputError, first_few
from tndp_abm.core.spelling import speller
from tndp_abm.core.units import HOUR_S, SECOND_MS
from tndp_abm.demand.counted_routes import agreement_of, directions_of_routes
from tndp_abm.io.windows import Window
from tndp_abm.network import Network
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.listed import listed_calls

AMOUNTS = ["boardings", "alightings", "load"]
_WAY = ["route", "direction"]
_PATTERN = ["line_id", "pattern"]
_LONGEST_GAP_S = 7200
_LONE_GAP_S = 1800
_LONGEST_TRIP_S = 4 * HOUR_S
_FEW_TRIPS = 0.7  # of those in the timetable


def on_listed_trips(rows: pd.DataFrame, scenario: Scenario, warnings: list[str]) -> pd.DataFrame | None:
    """The rows of every listed trip of the counted routes, or None unless the file has the feed's trip ids.

    Each row gets its call's time, and `before_s` and `after_s`: how far from it its riders would have liked to travel.
    """
    if scenario.trips.empty:
        return None
    calls = listed_calls(scenario).rename(columns={"trip_id": "trip", "direction": "pattern"})
    calls["time_s"] = calls["leave_ms"] / SECOND_MS
    rows = rows.assign(trip=rows["trip"].map(speller(calls["trip"]))).dropna(subset=AMOUNTS, how="all")
    served = rows.merge(calls[["trip", "stop_id"]].drop_duplicates())
    is_listed = rows["trip"].isin(calls["trip"])
    if len(served) <= is_listed.sum() / 2:  # then any ids in common are chance
        return None
    if unlisted := rows["trip"][~is_listed].nunique():
        warnings.append(f"{unlisted:,} of its trips are not among the scenario's, so count as outside the window.")

    trips = _trips(calls, scenario)
    stand_ins = _stand_ins(trips, trips["trip"].isin(served["trip"]))
    if uncounted := stand_ins["trip"].nunique() - served["trip"].nunique():
        warnings.append(f"{uncounted:,} trips have no counts, so the counted ones before and after stand for them.")
    figures = served[["trip", "stop", "stop_id", *AMOUNTS]].rename(columns={"trip": "counted"})
    filled = stand_ins.merge(figures).merge(trips[["trip", *_WAY, "before_s", "after_s"]])
    filled[AMOUNTS] = filled[AMOUNTS].mul(filled["weight"], axis=0)
    # A loop's terminus is called at twice: to take people on, and at last to set them down.
    filled = filled.merge(calls.groupby(["trip", "stop_id"], as_index=False)["time_s"].agg(["min", "max"]))
    time_s = filled["max"].where(filled["alightings"].fillna(0) > filled["boardings"].fillna(0), filled["min"])
    return filled.drop(columns=["min", "max", "counted", "weight"]).assign(from_s=time_s, until_s=time_s)


def over_headways(rows: pd.DataFrame, edges_s: list[int]) -> pd.DataFrame:
    """Spread each trip's riders over the times that it serves best, but not across an end of the window or hours."""
    ends_s = np.array([-np.inf, *sorted(edges_s), np.inf])
    mean_s = _mean_alighting_s(rows)
    following = np.searchsorted(ends_s, mean_s, side="right")
    return rows.assign(
        from_s=rows["from_s"] - np.minimum(rows["before_s"], mean_s - ends_s[following - 1]),
        until_s=rows["until_s"] + np.minimum(rows["after_s"], ends_s[following] - mean_s),
    )


def by_whole_trips(rows: pd.DataFrame, window: Window) -> pd.DataFrame:
    """Move each trip's times to one side of the window's ends, so that those who board also alight.

    A trip is in the window if the mean time of its alightings is.
    """
    trip = [rows["route"], rows["direction"], rows["trip"]]
    times_s = rows["from_s"]
    mean_s = _mean_alighting_s(rows)
    span_s = times_s.groupby(trip).transform("max") - times_s.groupby(trip).transform("min")
    is_one_run = (span_s < _LONGEST_TRIP_S) & (rows["trip"] != "")  # an id may stand for a whole day's runs
    is_timed = (rows["until_s"] == times_s).groupby(trip).transform("all")
    moved_s = times_s.clip(*window).where(mean_s.between(*window), mean_s)
    return rows.assign(**{end: rows[end].mask(is_one_run & is_timed, moved_s) for end in ("from_s", "until_s")})


def _mean_alighting_s(rows: pd.DataFrame) -> pd.Series:
    trip = [rows["route"], rows["direction"], rows["trip"]]
    weight = rows["alightings"].fillna(0) + 1e-6
    return ((weight * rows["from_s"]).groupby(trip).transform("sum") / weight.groupby(trip).transform("sum")).round()


def check_enough_trips(file: str, network: Network, rows: pd.DataFrame, window: Window) -> None:
    """Of the window's rows, under ids that are not the feed's. Often only some vehicles have counters."""
    per_hour = network.scenario.lines["frequency"].to_numpy()[network.directions.line]
    rows = rows[rows["trip"] != ""]
    short = []
    for route, directions in directions_of_routes(network, rows["route"].unique()).items():
        own = rows[rows["route"] == route]
        scheduled = per_hour[list(directions)].sum() * (window[1] - window[0]) / HOUR_S
        if len(directions) > 1 and own["direction"].nunique() == 1 and own["direction"].all():  # one way was counted
            scheduled /= 2
        counted = len(own.drop_duplicates(["direction", "trip"]))
        if counted < min(_FEW_TRIPS * scheduled, scheduled - 2):  # a trip or two may lie across the window's ends
            short.append(f"{route} ({counted} of about {scheduled:.0f})")
    if short:
        raise InputError(
            f"{file} has only some of the trips of these routes: {first_few(short)}. Its trip ids are not the feed's, "
            "so it is unclear which are missing. Use the feed's, and the counted trips will stand for the others. "
            "If these are all the riders, add --column trip="
        )


def _trips(calls: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """A row for each trip, in order of time. Its `direction` is "0" if it runs the way of its route's longest."""
    trips = calls.groupby(["trip", "route", *_PATTERN], as_index=False).agg(time_s=("time_s", "mean"))
    trips = trips.sort_values("time_s", kind="stable")
    stops = scenario.line_stops.groupby(["line_id", "direction"])["stop_id"].agg(list)
    patterns = pd.Series([stops[key] for key in zip(trips["line_id"], trips["pattern"], strict=True)], trips.index)
    longest = {route: max(own, key=len) for route, own in patterns.groupby(trips["route"])}
    agreements = map(agreement_of, patterns, trips["route"].map(longest))
    trips["direction"] = ["0" if agreement > 0 else "1" for agreement in agreements]

    times_s = trips.groupby(_WAY)["time_s"]
    since_s, until_s = times_s.diff(), -times_s.diff(-1)
    costs = scenario.settings.costs  # where being late costs more, most people take the trip before their time
    share_late = (costs.early_per_hour + 1e-9) / (costs.early_per_hour + costs.late_per_hour + 2e-9)
    trips["before_s"] = share_late * since_s.fillna(until_s).fillna(_LONE_GAP_S).clip(1, _LONGEST_GAP_S)
    trips["after_s"] = (1 - share_late) * until_s.fillna(since_s).fillna(_LONE_GAP_S).clip(1, _LONGEST_GAP_S)
    return trips


def _stand_ins(trips: pd.DataFrame, is_counted: pd.Series) -> pd.DataFrame:
    """Each `trip`, with the `counted` ones before and after it and their `weight`. Those with its stops come first."""
    found = []
    for _, way in trips.groupby(_WAY):
        counted = way[is_counted[way.index]]
        for _, own in way.groupby(_PATTERN) if len(counted) else ():
            alike = counted[counted.index.isin(own.index)]
            alike = alike if len(alike) else counted
            position = np.interp(own["time_s"], alike["time_s"], np.arange(len(alike)))
            position = np.where(is_counted[own.index], alike.index.get_indexer(own.index), position)
            for neighbour, weight in ((np.floor(position), 1 - position % 1), (np.ceil(position), position % 1)):
                ids = alike["trip"].to_numpy()[neighbour.astype(int)]
                found.append(own[["trip"]].assign(counted=ids, weight=weight)[weight > 0])
    return pd.concat(found)
