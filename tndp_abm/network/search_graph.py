"""The layered graph, condensed for searching: stations joined by walks and by the line nodes that they share.

Costs are whole milliseconds of travel time, so that ties are exact.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Ints, ints, ranked, row_of, starts, take_rows
from tndp_abm.core.units import MINUTE_MS, NEVER_MS, to_ms
from tndp_abm.network.layout import Layout
from tndp_abm.network.walks import Walks, access_walks, shortest, station_walks

UNREACHABLE = 1 << 60
NONE = -1  # in place of a ride, a station or a label
_MOST_FURTHER_STATIONS = 8
_LONGEST_FURTHER_MS = 30 * MINUTE_MS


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


class ChainedWalks(NamedTuple):
    """Where one can get on foot, by one walk or by a few in a row. The timetable search takes these in one step."""

    transfers: Arcs  #: from each station, itself included
    from_zones: Arcs  #: to stations
    to_zones: Arcs  #: from stations, but by zone


def build_chained_walks(network: Layout, graph: SearchGraph) -> ChainedWalks:
    """With `walking.reach_m`, a journey's first and last walks go no further than that."""
    stations = np.arange(len(network.station_stop))
    between = Walks(row_of(graph.walks.start), graph.walks.head, graph.walks.ms)
    transfers = _chained(Walks(*map(np.append, (stations, stations, 0 * stations), between)), graph.walks)
    access = Walks(row_of(graph.access.start), graph.access.head, graph.access.ms)
    zones = len(network.zone_ids)
    if network.settings.walking.reach_m:
        return ChainedWalks(_arcs(network, transfers, len(stations)), graph.access, graph.access)
    ends = (_arcs(network, _chained(access, onward), zones) for onward in (graph.walks, graph.walks_back))
    return ChainedWalks(_arcs(network, transfers, len(stations)), *ends)


def _chained(first: Walks, onward: Arcs) -> Walks:
    """The first walks, and those that go on from them to the nearest further stations."""
    known = first
    most = np.bincount(first.tail) + _MOST_FURTHER_STATIONS
    longest_ms = first.ms.max(initial=0) + _LONGEST_FURTHER_MS
    while True:
        start, arc = take_rows(onward.start, known.head)
        further = Walks(known.tail[row_of(start)], onward.head[arc], known.ms[row_of(start)] + onward.ms[arc])
        walks = shortest(Walks(*map(np.append, known, further)))
        rank = ranked(walks.tail * NEVER_MS + walks.ms) - np.searchsorted(walks.tail, walks.tail)
        is_first = np.isin(walks.tail * len(onward.start) + walks.head, first.tail * len(onward.start) + first.head)
        walks = Walks._make(
            column[is_first | ((rank < most[walks.tail]) & (walks.ms <= longest_ms))] for column in walks
        )
        if all(map(np.array_equal, walks, known)):
            return walks
        known = walks


def _arcs(network: Layout, walks: Walks, tails: int) -> Arcs:
    order = np.lexsort((walks.head, walks.tail))
    cost = np.rint(walks.ms[order] * network.settings.costs.walk_weight)
    return Arcs(
        starts(np.bincount(walks.tail, minlength=tails)), ints(walks.head[order]), ints(walks.ms[order]), ints(cost)
    )


def build_search_graph(network: Layout) -> SearchGraph:
    costs = network.settings.costs
    stations = len(network.station_stop)
    between = station_walks(network)
    walking = network.settings.walking
    boarding_ms = to_ms(walking.boarding_m / walking.speed_m_s)
    alighting_ms = to_ms(walking.alighting_m / walking.speed_m_s)
    transfer_cost = int(network.as_travel_ms(costs.transfer_penalty))
    nominal_wait_ms = to_ms(network.settings.network.nominal_wait_s)
    on_the_way = (boarding_ms + alighting_ms) * costs.walk_weight + nominal_wait_ms * costs.wait_weight
    return SearchGraph(
        access=_arcs(network, access_walks(network), len(network.zone_ids)),
        walks=_arcs(network, between, stations),
        walks_back=_arcs(network, Walks(between.head, between.tail, between.ms), stations),
        boarding_ms=boarding_ms,
        alighting_ms=alighting_ms,
        boarding_cost=transfer_cost + round(on_the_way),
        transfer_cost=transfer_cost,
        mode_change_cost=int(network.as_travel_ms(costs.mode_change_penalty)),
        station_mode=network.station_mode,
    )
