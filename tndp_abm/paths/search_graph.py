"""The layered graph, condensed for searching: stations joined by walks and by whole rides.

Costs are whole milliseconds of travel time, so that ties are exact.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from tndp_abm.core.arrays import Ints, group_by, ints
from tndp_abm.core.units import to_ms
from tndp_abm.network.network import Network
from tndp_abm.network.rides import as_travel_ms, fingerprints

UNREACHABLE = 1 << 60
NONE = -1  # in place of a ride, a station or a label


class Arcs(NamedTuple):
    """Walking arcs, in order of their tails."""

    start: Ints
    head: Ints
    ms: Ints
    cost: Ints


class SearchGraph(NamedTuple):
    access: Arcs  #: from zones to stations
    egress: Arcs  #: from zones, back along the arcs that reach them
    walks: Arcs  #: between stations
    walks_back: Arcs
    boarding_ms: int
    alighting_ms: int
    #: of each ride, from station to station: both walks, the nominal wait, the fare and a transfer penalty
    ride_cost: Ints
    rides_in_start: Ints  #: the rides of frequency-free paths that end at each station
    rides_in: Ints
    transfer_cost: int
    mode_change_cost: int
    station_stop: Ints
    station_mode: Ints
    node_stop: Ints
    node_direction: Ints
    loop_start: Ints  #: for the last node of a loop that may be ridden through, its first; otherwise -1
    stop_fingerprint: Ints


_built: WeakKeyDictionary[Network, SearchGraph] = WeakKeyDictionary()


def _loop_starts(network: Network) -> Ints:
    first = network.directions.node_start[:-1]
    last = network.directions.node_start[1:] - 1
    loops = (network.nodes.stop[first] == network.nodes.stop[last]) & network.settings.network.ride_through_loops
    loop_start = np.full(len(network.nodes.stop), -1)
    loop_start[last[loops]] = first[loops]
    return ints(loop_start)


def search_graph_of(network: Network) -> SearchGraph:
    """It is built once for each network."""
    if network not in _built:
        _built[network] = _build(network)
    return _built[network]


def _build(network: Network) -> SearchGraph:
    graph = network.graph
    costs = network.settings.costs
    rides = network.rides
    index = {node: attributes["index"] for node, attributes in graph.nodes.items()}
    by_kind: dict[str, list[tuple[int, int, int]]] = {}
    for tail, head, arc in graph.edges(data=True):
        by_kind.setdefault(arc["kind"], []).append((index[tail], index[head], arc["ms"]))

    def arcs(kinds: list[str], tails: int, *, backwards: bool = False) -> Arcs:
        tail, head, ms = ints(sorted(arc for kind in kinds for arc in by_kind.get(kind, []))).reshape(-1, 3).T
        if backwards:
            tail, head = head, tail
        start, order = group_by(tail, tails)
        return Arcs(start, ints(head[order]), ints(ms[order]), ints(np.rint(ms[order] * costs.walk_weight)))

    walking = network.settings.walking
    boarding_ms = to_ms(walking.boarding_m / walking.speed_m_s)
    alighting_ms = to_ms(walking.alighting_m / walking.speed_m_s)
    transfer_cost = int(as_travel_ms(network, costs.transfer_penalty))
    boarding_cost = transfer_cost + round(
        (boarding_ms + alighting_ms) * costs.walk_weight
        + to_ms(network.settings.network.nominal_wait_s) * costs.wait_weight
    )
    fare_cost = as_travel_ms(network, network.lines.fare)[network.nodes.line[rides.board]]
    zones = len(network.zone_ids)
    stations = len(network.station_stop)
    rides_in_start, rides_in = group_by(rides.to_station[: rides.station_start[-1]], stations)
    return SearchGraph(
        access=arcs(["access"], zones),
        egress=arcs(["egress"], zones, backwards=True),
        walks=arcs(["transfer", "walk"], stations),
        walks_back=arcs(["transfer", "walk"], stations, backwards=True),
        boarding_ms=boarding_ms,
        alighting_ms=alighting_ms,
        ride_cost=ints(rides.ms + boarding_cost + fare_cost),
        rides_in_start=rides_in_start,
        rides_in=ints(rides_in),
        transfer_cost=transfer_cost,
        mode_change_cost=int(as_travel_ms(network, costs.mode_change_penalty)),
        station_stop=network.station_stop,
        station_mode=network.station_mode,
        node_stop=network.nodes.stop,
        node_direction=network.nodes.direction,
        loop_start=_loop_starts(network),
        stop_fingerprint=fingerprints(len(network.stop_ids)),
    )
