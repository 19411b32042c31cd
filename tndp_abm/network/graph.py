"""The paper's three-layer graph.

Nodes are `("zone", zone_id)`, `("station", stop_id, mode)` and `("line", line_id, direction, position)`.
Each has its `layer`, and its `index` in that layer's arrays. Each arc has a `kind` and its time, `ms`.
"""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import permutations, product
from typing import TYPE_CHECKING, Any

import networkx as nx

from tndp_abm.core.units import to_ms

if TYPE_CHECKING:
    from tndp_abm.network.network import Network

Node = tuple[Any, ...]


def layered_graph(network: Network) -> nx.DiGraph[Node]:
    walking = network.settings.walking
    graph: nx.DiGraph[Node] = nx.DiGraph()

    def walk(tail: Node, head: Node, kind: str, length_m: float) -> None:
        graph.add_edge(tail, head, kind=kind, ms=to_ms(length_m / walking.speed_m_s))

    stations = []
    stations_at: dict[str, list[Node]] = defaultdict(list)
    for index, (stop, mode) in enumerate(zip(network.station_stop, network.station_mode, strict=True)):
        stop_id = network.stop_ids[stop]
        stations.append(("station", stop_id, network.mode_names[mode] if mode >= 0 else ""))
        stations_at[stop_id].append(stations[-1])
        graph.add_node(stations[-1], layer="station", index=index)

    for index, zone_id in enumerate(network.zone_ids):
        graph.add_node(("zone", zone_id), layer="zone", index=index)
    for zone_id, stop_id, length_m in _zone_links(network):
        for station in stations_at[stop_id]:
            walk(("zone", zone_id), station, "access", length_m)
            walk(station, ("zone", zone_id), "egress", length_m)

    for same_stop in stations_at.values():
        for tail, head in permutations(same_stop, 2):
            walk(tail, head, "transfer", walking.transfer_m)
    for (from_stop, to_stop), ms in _listed_walks_ms(network).items():
        graph.add_edges_from(product(stations_at[from_stop], stations_at[to_stop]), kind="walk", ms=ms)

    nodes = network.nodes
    directions = network.directions
    for direction, (line, label) in enumerate(zip(directions.line, directions.label.tolist(), strict=True)):
        indices = range(directions.node_start[direction], directions.node_start[direction + 1])
        for position, index in enumerate(indices):
            node = ("line", network.line_ids[line], label, position)
            graph.add_node(node, layer="line", index=index, stop_id=network.stop_ids[nodes.stop[index]])
            if nodes.pickup[index]:
                walk(stations[network.node_station[index]], node, "boarding", walking.boarding_m)
            if nodes.drop_off[index]:
                walk(node, stations[network.node_station[index]], "alighting", walking.alighting_m)
            if position:
                graph.add_edge((*node[:3], position - 1), node, kind="ride", ms=int(nodes.run_ms[index]))
    return graph


def _zone_links(network: Network) -> list[tuple[str, str, float]]:
    zones = network.scenario.zones
    access_m = network.settings.walking.access_m
    if zones.empty:
        return [(stop_id, stop_id, access_m) for stop_id in network.stop_ids]
    return list(zip(zones["zone_id"], zones["stop_id"], zones["length_m"].fillna(access_m), strict=True))


def _listed_walks_ms(network: Network) -> dict[tuple[str, str], int]:
    """A listed walk can be made both ways, unless it says not or the way back has its own row."""
    there = {}
    back = {}
    for walk in network.scenario.walks.itertuples():
        seconds = walk.length_m / network.settings.walking.speed_m_s if math.isnan(walk.walk_s) else walk.walk_s
        there[walk.from_stop, walk.to_stop] = to_ms(seconds)
        if walk.two_way:
            back[walk.to_stop, walk.from_stop] = to_ms(seconds)
    return back | there
