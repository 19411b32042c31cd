"""What a passenger with no path pays, unless `costs.unserved` says: twice as much as any journey can cost.

A journey starts no earlier than `first_departure`, and ends no later than the last trip and a walk. Its cost is
convex in its arrival, so it is dearest at one of those two times:

    bound = max(early rate x (last desired - first), travel rate x (last - first) + late rate x (last - first desired))
            + 20 transfers, with their fares

Passengers' best journeys cost far less. The bound also holds for one who is left behind again and again. Lines at a
headway have no last trip, so for those it allows three hours of waiting and three whole trips after the last departure.
"""

import math

from tndp_abm.core.units import HOUR_S, SECOND_MS
from tndp_abm.network.layout import Layout
from tndp_abm.network.listed import ListedTrips
from tndp_abm.network.search_graph import SearchGraph
from tndp_abm.scenario.demand_times import desired_times_s

_MOST_RIDES = 20  # the limit of network.max_legs


def unserved_cost(network: Layout, listed: ListedTrips, graph: SearchGraph) -> float:
    """For the dearest class, as a multiple of 10."""
    settings = network.settings
    from_s, until_s = desired_times_s(network.scenario.demand, settings)
    first_desired_s = min(settings.time.period_s[0], from_s.min())
    last_desired_s = max(settings.time.period_s[1], until_s.max())
    first_s = settings.time.first_departure
    last_s = max(settings.time.last_departure, listed.end_ms.max(initial=0) / SECOND_MS)
    if network.scenario.lines["listed_frequency"].isna().any():
        last_s = max(last_s, settings.time.last_departure + 3 * (HOUR_S + network.nodes.arrive_ms.max() / SECOND_MS))
    last_s += (graph.alighting_ms + graph.walks.ms.max(initial=0) + graph.access.ms.max(initial=0)) / SECOND_MS

    dearest = 0.0
    for costs in map(settings.costs_of, ["", *settings.classes]):
        travel = costs.travel_per_hour * max(1, costs.wait_weight, costs.walk_weight) * (last_s - first_s)
        late = costs.late_per_hour * max(0, last_s - first_desired_s - costs.tolerance_s)
        early = costs.early_per_hour * max(0, last_desired_s - first_s - costs.tolerance_s)
        early_at_last = costs.early_per_hour * max(0, last_desired_s - last_s)
        each_ride = costs.transfer_penalty + costs.mode_change_penalty + network.lines.fare.max()
        dearest = max(dearest, max(early, travel + max(late, early_at_last)) / HOUR_S + _MOST_RIDES * each_ride)
    return 10.0 * math.ceil(2 * dearest / 10)
