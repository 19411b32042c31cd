"""Lines that are priced at their mode's rates, and the `operating_cost` that lines.csv shows for the listed ones.

operating_cost = cost of the period's listed trips, with their layovers / listed frequency

It is a guide: a plan also pays for empty runs, which depend on the other lines (`service/cost.py`).
The column `rated_cost` repeats that figure, so that a value of the user's own can be told from it. Neither is saved.
"""

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Bools, Floats, floats
from tndp_abm.core.geography import distance_m, points_m
from tndp_abm.core.units import HOUR_S, SECOND_MS
from tndp_abm.scenario.contents import Contents
from tndp_abm.scenario.listed import call_times_ms, ends_trip, starts_trip
from tndp_abm.scenario.settings import Settings


def is_rated(lines: pd.DataFrame, settings: Settings) -> Bools:
    """Whether each line's mode has rates, and the line no cost of its own."""
    modes = [name for name, mode in settings.modes.items() if mode.has_rates]
    return np.isin(lines["mode"].tolist(), modes) & np.isnan(own_costs(lines))


def own_costs(lines: pd.DataFrame) -> Floats:
    """Each line's operating cost where the user gave it, and NaN elsewhere."""
    cost = floats(lines["operating_cost"])
    return floats(np.where(cost == floats(lines["rated_cost"]), np.nan, cost))


def without_rated_costs(lines: pd.DataFrame) -> pd.DataFrame:
    """lines.csv with only the user's own costs."""
    return lines.assign(operating_cost=own_costs(lines), rated_cost=np.nan)


def with_rated_costs(scenario: Contents) -> pd.DataFrame:
    """lines.csv with the cost at its mode's rates wherever a listed line has no cost of its own."""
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


def mode_values(scenario: Contents, key: str) -> Floats:
    """For each line, a setting of its mode. NaN where that is not given."""
    modes = scenario.lines["mode"].tolist()
    by_mode = {name: getattr(scenario.settings.mode(name), key) for name in set(modes)}
    return floats([by_mode[name] for name in modes])


def _priced_trips(scenario: Contents) -> pd.DataFrame:
    """A row for each listed trip, with its `leave_s` and its `cost`."""
    firsts = scenario.trips[starts_trip(scenario.trips)]
    leave_s = call_times_ms(firsts)[1] // SECOND_MS
    end_s = call_times_ms(scenario.trips[ends_trip(scenario.trips)])[0] // SECOND_MS
    line = pd.Index(scenario.lines["line_id"]).get_indexer(firsts["line_id"])
    links = scenario.line_stops.assign(length_m=link_lengths_m(scenario.stops, scenario.line_stops))
    keys = ["line_id", "direction"]
    trips = firsts[keys].join(links.groupby(keys)["length_m"].sum(), on=keys)
    hours = (end_s - leave_s + mode_values(scenario, "layover_s")[line]) / HOUR_S
    per_hour = np.nan_to_num(mode_values(scenario, "cost_per_hour"))[line]
    per_km = np.nan_to_num(mode_values(scenario, "cost_per_km"))[line]
    return trips.assign(leave_s=leave_s, cost=hours * per_hour + trips["length_m"] / 1000 * per_km)
