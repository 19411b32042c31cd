"""The hours of demand that are fair to a period's trips, and the trips that a shorter demand cannot judge.

A plan changes the trips that start in the period, and their riders arrive until long after it. So demand is taken

    from  the period's start - 30 minutes
    until its end + its longest trip + 15 minutes, in whole half hours and at most 3 hours after it

as far as any trip runs. Where the data covers less, the trips whose middle lies outside its hours stay as listed.
"""

import math
from dataclasses import replace

import numpy as np

from tndp_abm.core.arrays import Bools, Floats, floats
from tndp_abm.core.units import DAY_S, HOUR_S, SECOND_MS, format_clock, parse_clock
from tndp_abm.io.windows import Window, read_window
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.listed import call_times_ms, ends_trip, starts_trip

_STEP_S = 1800
_WAY_ON_S = 900  # from the last stop of a trip to the end of a journey
_LONGEST_S = 3 * HOUR_S
_SLOT_S = 600
_HELD = "trips stay as listed, as they run mostly outside the demand's hours"


def with_shoulders(scenario: Scenario, period: Window) -> Window:
    """The hours of demand for a scenario of listed lines."""
    start_s, end_s = period
    leave_s, arrive_s = _trip_times_s(scenario)
    longest_s = (arrive_s - leave_s)[(start_s <= leave_s) & (leave_s < end_s)].max(initial=0)
    after_s = min(_LONGEST_S, _STEP_S * math.ceil((longest_s + _WAY_ON_S) / _STEP_S))
    # A plan may have removed the longest trip. Its export must still be judged on the same passengers.
    planned_until = scenario.settings.source.get("gtfs_demand_until")
    if planned_until:
        after_s = min(_LONGEST_S, max(after_s, round(parse_clock(planned_until)) - end_s))
    from_s = max(0, start_s - _STEP_S, _SLOT_S * math.ceil(arrive_s.min() / _SLOT_S))
    until_s = min(end_s + after_s, _SLOT_S * math.ceil(arrive_s.max() / _SLOT_S), 2 * DAY_S - _SLOT_S)
    from_s = max(min(start_s, from_s), end_s - DAY_S)  # no hour of the day may count twice
    return from_s, min(max(end_s, until_s), from_s + DAY_S)


def with_unjudged_trips_held(scenario: Scenario, hours: Window) -> tuple[Scenario, list[str]]:
    """The scenario for a demand that covers these `hours`, and the ids of the trips that it holds as listed.

    Trips that an earlier demand held are set free. Those that the user has fixed stay so.
    """
    notes = scenario.settings.source
    is_first = starts_trip(scenario.trips)
    trip = np.cumsum(is_first) - 1
    is_held = _is_mostly_outside(scenario, hours)
    is_fixed = scenario.trips["fixed"].to_numpy(dtype=bool) if "fixed" in scenario.trips else np.zeros(len(trip), bool)
    if "demand_from" in notes and "demand_to" in notes:
        is_fixed = is_fixed & ~_is_mostly_outside(scenario, read_window(notes["demand_from"], notes["demand_to"]))[trip]
    first, last = map(format_clock, hours)
    assumptions = [sentence for sentence in notes.get("assumptions", []) if _HELD not in sentence]
    if is_held.any():
        assumptions.append(f"{is_held.sum():,} of the period's {_HELD}, {first} to {last}")
    if is_held.any() or "fixed" in scenario.trips:
        scenario = replace(scenario, trips=scenario.trips.assign(fixed=is_fixed | is_held[trip]))
    changes = {"source.demand_from": first, "source.demand_to": last, "source.assumptions": assumptions}
    return scenario.with_settings(changes), scenario.trips["trip_id"][is_first][is_held].tolist()


def _is_mostly_outside(scenario: Scenario, hours: Window) -> Bools:
    """For each trip, whether it starts in the period and has its middle outside the hours."""
    start_s, end_s = scenario.settings.time.period_s
    leave_s, arrive_s = _trip_times_s(scenario)
    middle_s = (leave_s + arrive_s) / 2
    return (start_s <= leave_s) & (leave_s < end_s) & ((middle_s < hours[0]) | (middle_s > hours[1]))


def _trip_times_s(scenario: Scenario) -> tuple[Floats, Floats]:
    """When each listed trip leaves its first stop, and reaches its last."""
    trips = scenario.trips
    _, leave_ms = call_times_ms(trips[starts_trip(trips)])
    arrive_ms, _ = call_times_ms(trips[ends_trip(trips)])
    return floats(leave_ms / SECOND_MS), floats(arrive_ms / SECOND_MS)
