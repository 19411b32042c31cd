"""How many vehicles a plan needs.

Where trips are listed, they are counted by their blocks. Otherwise lines share none, and each needs

    vehicles = cycle time / headway, rounded up
"""

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, floats, ints, sum_by
from tndp_abm.core.units import HOUR_S, SECOND_MS
from tndp_abm.network import Network
from tndp_abm.network.lines import line_values, over_a_cycle
from tndp_abm.service.blocks import NO_BLOCK, blocks
from tndp_abm.service.groundwork import groundwork_of
from tndp_abm.service.plan import ServicePlan


def fleet(network: Network, plan: ServicePlan) -> Ints:
    """The vehicles that each line needs. One that serves several lines counts for that of its first trip."""
    if not network.listed.trip_ids:
        return vehicles_needed(cycle_times_s(network, plan), plan.trips_per_hour)
    block = blocks(network, plan).block
    trips = np.flatnonzero(block != NO_BLOCK)
    trips = trips[np.argsort(plan.trips.departure_ms[trips], kind="stable")]
    first_trips = trips[np.unique(block[trips], return_index=True)[1]]
    return ints(
        np.bincount(network.directions.line[plan.trips.direction[first_trips]], minlength=len(network.line_ids))
    )


def vehicles_spare(network: Network, plan: ServicePlan, mode: int, span_s: tuple[float, float]) -> int:
    """How many fewer of a mode's trips are under way at the busiest moment of this span than of the whole period."""
    line = network.directions.line[plan.trips.direction]
    own = network.lines.mode[line] == mode
    ready_s = np.sort(plan.end_s[own] + groundwork_of(network).depots.layover_s[line[own]])
    start_s = np.sort(plan.departure_s[own])

    def most(from_s: float, until_s: float) -> int:
        moments_s = np.append(start_s[(from_s <= start_s) & (start_s < until_s)], from_s)
        return int((np.searchsorted(start_s, moments_s, "right") - np.searchsorted(ready_s, moments_s, "right")).max())

    return max(0, most(*network.settings.time.period_s) - most(*span_s))


def cycle_times_s(network: Network, plan: ServicePlan) -> Floats:
    """The time after which each line's vehicle can start again: each direction's trip, and a layover after each.

    A line with one direction that is not a loop runs back empty, which takes as long as the way out.
    """
    directions = network.directions
    trip_s = _mean_trip_ms(network, plan) / SECOND_MS + line_values(network.scenario, "layover_s")[directions.line]
    return over_a_cycle(directions, network.nodes, trip_s)


def vehicles_needed(cycle_s: Floats, trips_per_hour: Floats) -> Ints:
    return ints(np.maximum(trips_per_hour > 0, np.ceil(cycle_s * trips_per_hour / HOUR_S - 1e-6)))


def _mean_trip_ms(network: Network, plan: ServicePlan) -> Floats:
    """From each direction's first stop to its last. One with no trip in the plan takes the network's time."""
    count = len(network.directions.line)
    trip_ms = plan.timings.arrive_ms[plan.timings.start[plan.trips.timing + 1] - 1]
    trips = np.bincount(plan.trips.direction, minlength=count)
    usual_ms = network.nodes.arrive_ms[network.directions.node_start[1:] - 1]
    return floats(np.where(trips > 0, sum_by(plan.trips.direction, trip_ms, count) / np.maximum(trips, 1), usual_ms))
