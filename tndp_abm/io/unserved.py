"""What an import charges a passenger with no path: twice as much as any journey on its timetable can cost.

A journey starts no earlier than `first_departure`, and ends no later than the last trip and a walk. Its cost is
convex in its arrival, so it is dearest at one of those two times:

    bound = max(early rate x (last desired - first), travel rate x (last - first) + late rate x (last - first desired))
            + 20 transfers, with their fares

Passengers' best journeys cost far less. The bound also holds for one who is left behind again and again.
"""

import math
from typing import TypeVar

from tndp_abm.core.units import HOUR_S, SECOND_MS
from tndp_abm.network.lines import line_values
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.checks import desired_times_s
from tndp_abm.scenario.listed import call_times_ms, ends_trip

_MOST_RIDES = 20  # the limit of network.max_legs

_Scenario = TypeVar("_Scenario", bound=Scenario)


def with_unserved_cost(scenario: _Scenario) -> _Scenario:
    """A copy of a scenario of listed lines with `costs.unserved` set, to a multiple of 10."""
    classes = ["", *scenario.settings.classes]
    dearest = max(_dearest_journey(scenario, passenger_class) for passenger_class in classes)
    return scenario.with_settings({"costs.unserved": 10 * math.ceil(2 * dearest / 10)})


def has_own_unserved_cost(scenario: Scenario) -> bool:
    """Whether the user has changed the value that the import gave it, or the settings that it came from."""
    return scenario.settings.costs.unserved != with_unserved_cost(scenario).settings.costs.unserved


def _dearest_journey(scenario: Scenario, passenger_class: str) -> float:
    """For any desired arrival in the period or in the demand, so that other demand for the period may follow."""
    settings = scenario.settings
    costs = settings.costs_of(passenger_class)
    from_s, until_s = desired_times_s(scenario.demand, settings)
    first_desired_s = min(settings.time.period_s[0], from_s.min())
    last_desired_s = max(settings.time.period_s[1], until_s.max())
    first_s = settings.time.first_departure
    arrive_ms, _ = call_times_ms(scenario.trips[ends_trip(scenario.trips)])
    last_s = max(arrive_ms.max() / SECOND_MS, settings.time.last_departure) + _last_walk_s(scenario)

    travel = costs.travel_per_hour * max(1, costs.wait_weight, costs.walk_weight) * (last_s - first_s)
    late = costs.late_per_hour * max(0, last_s - first_desired_s - costs.tolerance_s)
    early = costs.early_per_hour * max(0, last_desired_s - first_s - costs.tolerance_s)
    early_at_last = costs.early_per_hour * max(0, last_desired_s - last_s)
    each_ride = costs.transfer_penalty + costs.mode_change_penalty + line_values(scenario, "fare").max()
    return float(max(early, travel + max(late, early_at_last)) / HOUR_S + _MOST_RIDES * each_ride)


def _last_walk_s(scenario: Scenario) -> float:
    """From a platform, along the longest walk, to the furthest zone."""
    walking = scenario.settings.walking
    walks_s = scenario.walks["walk_s"].fillna(scenario.walks["length_m"] / walking.speed_m_s)
    egress_m = max([walking.access_m, *scenario.zones["length_m"].dropna()])
    return float(max([0, *walks_s]) + (walking.alighting_m + walking.transfer_m + egress_m) / walking.speed_m_s)
