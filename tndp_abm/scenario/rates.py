"""Lines that are priced at their mode's rates, and the `operating_cost` that lines.csv shows for the listed ones.

operating_cost = cost of the period's listed trips, with their layovers / listed frequency

The column `rated_cost` repeats that figure, so that a value of the user's own can be told from it. Neither is saved.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Bools, Floats, floats
from tndp_abm.core.geography import distance_m, points_m
from tndp_abm.core.units import HOUR_MS, HOUR_S, SECOND_MS
from tndp_abm.scenario.listed import call_times_ms, starts_trip
from tndp_abm.scenario.settings import Settings

if TYPE_CHECKING:
    from tndp_abm.scenario.scenario import Scenario


def is_rated(lines: pd.DataFrame, settings: Settings) -> Bools:
    """Whether each line's mode has rates, and the line no cost of its own."""
    modes = [name for name, mode in settings.modes.items() if mode.has_rates]
    return np.array(lines["mode"].isin(modes) & without_rated_costs(lines)["operating_cost"].isna())


def without_rated_costs(lines: pd.DataFrame) -> pd.DataFrame:
    """lines.csv with only the user's own costs."""
    own = lines["operating_cost"].mask(lines["operating_cost"] == lines["rated_cost"])
    return lines.assign(operating_cost=own, rated_cost=np.nan)


def with_rated_costs(scenario: Scenario) -> pd.DataFrame:
    """lines.csv with the figure above wherever a listed line has no cost of its own."""
    lines = without_rated_costs(scenario.lines)
    rated = is_rated(lines, scenario.settings)
    if scenario.trips.empty or not rated.any():
        return lines
    start_s, end_s = scenario.settings.time.period_s
    trips = _priced_trips(scenario)
    in_period = trips["leave_s"].between(start_s, end_s, inclusive="left")
    period_cost = trips[in_period].groupby("line_id")["cost"].sum().reindex(lines["line_id"])
    # A line with no trip in the period shows what a round trip an hour would cost.
    round_trip = trips.groupby(["line_id", "direction"])["cost"].mean().groupby("line_id").sum()
    if_idle = round_trip.reindex(lines["line_id"]).to_numpy() * (end_s - start_s) / HOUR_S
    cost = np.where(period_cost.isna(), if_idle, period_cost.to_numpy() / lines["listed_frequency"])
    cost = np.where(rated, np.round(cost, 2), np.nan)
    return lines.assign(operating_cost=np.where(rated, cost, lines["operating_cost"]), rated_cost=cost)


def stop_points_m(stops: pd.DataFrame) -> Floats:
    """Each stop's position, by lat and lon or else by x and y. NaN where it is unknown."""
    if stops["lat"].count() >= stops["x"].count():
        return points_m(stops["lat"], stops["lon"])
    return floats(stops[["x", "y"]])


def link_lengths_m(stops: pd.DataFrame, line_stops: pd.DataFrame) -> Floats:
    """From each row's previous stop: its length_m, or else the straight line. NaN if neither is known."""
    points = stop_points_m(stops)[pd.Index(stops["stop_id"]).get_indexer(line_stops["stop_id"])]
    straight_m = distance_m(points, np.roll(points, 1, axis=0))
    length_m = np.where(line_stops["length_m"].isna(), straight_m, line_stops["length_m"])
    return floats(np.where(line_stops.duplicated(["line_id", "direction"]), length_m, 0))


def _priced_trips(scenario: Scenario) -> pd.DataFrame:
    """A row for each listed trip, with its `leave_s` and its `cost`."""
    is_first = starts_trip(scenario.trips)
    firsts = scenario.trips[is_first]
    _, leave_ms = call_times_ms(firsts)
    arrive_ms, _ = call_times_ms(scenario.trips[np.roll(is_first, -1)])
    links = scenario.line_stops.assign(km=link_lengths_m(scenario.stops, scenario.line_stops) / 1000)
    trips = firsts[["line_id", "direction"]].join(
        links.groupby(["line_id", "direction"])["km"].sum(), on=["line_id", "direction"]
    )
    modes = {name: scenario.settings.mode(name) for name in scenario.lines["mode"].unique()}
    mode_name = trips["line_id"].map(scenario.lines.set_index("line_id")["mode"])

    def of_mode(key: str) -> Floats:
        return floats(mode_name.map({name: getattr(mode, key) or 0 for name, mode in modes.items()}))

    hours = (arrive_ms - leave_ms) / HOUR_MS + of_mode("layover_s") / HOUR_S
    cost = hours * of_mode("cost_per_hour") + trips["km"] * of_mode("cost_per_km")
    return trips.assign(leave_s=leave_ms / SECOND_MS, cost=cost)
