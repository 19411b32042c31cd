"""When an import's passengers may leave home: early enough for the demand's long or early journeys.

For each pair, take the last departure that arrives by the first time that anyone wants to reach its destination, and
by each half hour after that. Such a journey *may* be the best one unless its least possible cost is above another's
greatest. The window opens a quarter of an hour or more before the first journey that may be, for all but 2% of
passengers: one night bus should not give everybody hours of intervals to choose among.
"""

import math

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats, Ints, floats, ints
from tndp_abm.core.units import DAY_S, format_clock
from tndp_abm.io.connection_scan import ConnectionScan
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.demand_times import desired_times_s
from tndp_abm.scenario.settings import Costs

STEP_S = 1800
WAY_TO_THE_STOP_S = 900

_STEPS_LATE = 2  # tried beyond the last desired arrival
_SHARE_LEFT_OUT = 0.02
_MOST_DESTINATIONS = 400  # a sample of that many stands for a larger demand


def with_room_to_leave(scenario: Scenario) -> Scenario:
    """A scenario of listed lines, whose departure window opens earlier and closes later if its demand needs that."""
    _, until_s = desired_times_s(scenario.demand, scenario.settings)
    last_s = max(scenario.settings.time.last_departure, min(until_s.max(), 2 * DAY_S - 1))
    first, last = map(format_clock, (_first_departure_needed_s(scenario), last_s))
    return scenario.with_settings({"time.first_departure": first, "time.last_departure": last})


def _first_departure_needed_s(scenario: Scenario) -> float:
    """The scenario's own `first_departure`, or a whole number of half hours earlier. It is never before midnight."""
    first_s = scenario.settings.time.first_departure
    scan = ConnectionScan(scenario, backwards=True)
    stops_of = _stops_by_zone(scenario)
    from_s, until_s = desired_times_s(scenario.demand, scenario.settings)
    demand = scenario.demand.assign(from_s=from_s, until_s=until_s, leave_s=np.inf)
    destinations = demand["destination"].unique()
    demand = demand[demand["destination"].isin(destinations[:: math.ceil(len(destinations) / _MOST_DESTINATIONS)])]
    for destination, rows in demand.groupby("destination"):
        origin, origin_ids = pd.factorize(rows["origin"])
        arrivals_s = np.arange(rows["from_s"].min(), rows["until_s"].max() + _STEPS_LATE * STEP_S + 1, STEP_S)
        departures_s = []
        for arrival_s in arrivals_s:
            at_stop_s = scan.times_s(stops_of[str(destination)], arrival_s, -math.inf)
            departures_s.append([at_stop_s[stops_of[zone]].max() for zone in origin_ids])
            if min(departures_s[-1]) - WAY_TO_THE_STOP_S >= first_s:
                break  # later journeys fit into the window too
        by_origin_s = _first_that_may_be_best(floats(departures_s), arrivals_s[0], scenario.settings.costs)
        demand.loc[rows.index, "leave_s"] = by_origin_s[origin] - WAY_TO_THE_STOP_S

    demand = demand.sort_values("leave_s")
    is_allowed_for = demand["passengers"].cumsum() >= _SHARE_LEFT_OUT * demand["passengers"].sum()
    sooner_s = max(0, first_s - demand["leave_s"][is_allowed_for].min())
    return max(0, first_s - STEP_S * math.ceil(sooner_s / STEP_S))


def _first_that_may_be_best(departures_s: Floats, wanted_s: float, costs: Costs) -> Floats:
    """For each origin, which is a column of `departures_s`. That has a row for each half hour of lateness."""
    is_found = np.isfinite(departures_s)
    late_s = STEP_S * np.arange(len(departures_s))[:, None]
    away_s = np.where(is_found, wanted_s + late_s - departures_s, 0)  # travelling, or early
    cheaper_rate, dearer_rate = sorted([costs.travel_per_hour, costs.early_per_hour])
    least = cheaper_rate * (away_s - STEP_S) + costs.late_per_hour * np.maximum(0, late_s - STEP_S)
    greatest = np.where(is_found, dearer_rate * away_s + costs.late_per_hour * late_s, np.inf)
    may_be_best = is_found & (least <= greatest.min(axis=0))
    return floats(np.where(may_be_best, departures_s, np.inf).min(axis=0))


def _stops_by_zone(scenario: Scenario) -> dict[str, Ints]:
    stops = pd.Index(scenario.stops["stop_id"])
    if scenario.zones.empty:
        return {stop_id: ints([number]) for number, stop_id in enumerate(stops)}
    links = scenario.zone_links.groupby("zone_id")
    return {str(zone): ints(stops.get_indexer(rows["stop_id"])) for zone, rows in links}
