"""The layered graph, condensed for searching: stations joined by walks and by the line nodes that they share.

Costs are whole milliseconds of travel time, so that ties are exact.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Ints, group_by, ints
from tndp_abm.core.units import to_ms
from tndp_abm.network.layout import Layout
from tndp_abm.network.walks import Walks, access_walks, station_walks

UNREACHABLE = 1 << 60
NONE = -1  # in place of a ride, a station or a label


class Arcs(NamedTuple):
    """Walking arcs, in order of their tails."""

    start: Ints
    head: Ints
    ms: Ints
    cost: Ints


class SearchGraph(NamedTuple):
    access: Arcs  #: from zones to stations, and as long the other way
    walks: Arcs  #: between stations
    walks_back: Arcs
    boarding_ms: int
    alighting_ms: int
    boarding_cost: int  #: of a ride, besides its time and fare: both walks, the nominal wait and a transfer penalty
    transfer_cost: int
    mode_change_cost: int
    station_mode: Ints


def build_search_graph(network: Layout) -> SearchGraph:
    costs = network.settings.costs
    stations = len(network.station_stop)

    def arcs(walks: Walks, tails: int) -> Arcs:
        by_head = np.argsort(walks.head, kind="stable")
        start, order = group_by(walks.tail[by_head], tails)
        ms = walks.ms[by_head][order]
        return Arcs(start, ints(walks.head[by_head][order]), ints(ms), ints(np.rint(ms * costs.walk_weight)))

    between = station_walks(network)
    walking = network.settings.walking
    boarding_ms = to_ms(walking.boarding_m / walking.speed_m_s)
    alighting_ms = to_ms(walking.alighting_m / walking.speed_m_s)
    transfer_cost = int(network.as_travel_ms(costs.transfer_penalty))
    nominal_wait_ms = to_ms(network.settings.network.nominal_wait_s)
    on_the_way = (boarding_ms + alighting_ms) * costs.walk_weight + nominal_wait_ms * costs.wait_weight
    return SearchGraph(
        access=arcs(access_walks(network), len(network.zone_ids)),
        walks=arcs(between, stations),
        walks_back=arcs(Walks(between.head, between.tail, between.ms), stations),
        boarding_ms=boarding_ms,
        alighting_ms=alighting_ms,
        boarding_cost=transfer_cost + round(on_the_way),
        transfer_cost=transfer_cost,
        mode_change_cost=int(network.as_travel_ms(costs.mode_change_penalty)),
        station_mode=network.station_mode,
    )
