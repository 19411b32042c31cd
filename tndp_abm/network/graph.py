"""The paper's three-layer graph, and the walks in it.

Nodes are `("zone", zone_id)`, `("station", stop_id, mode)` and `("line", line_id, direction, position)`.
Each has its `layer`, and its `index` in that layer's arrays. Each arc has a `kind` and its time, `ms`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats, Ints, group_by, ints, row_of, take_rows
from tndp_abm.core.units import SECOND_MS, to_ms
from tndp_abm.network.layout import Layout

if TYPE_CHECKING:
    import networkx as nx

Node = tuple[Any, ...]


class Walks(NamedTuple):
    tail: Ints
    head: Ints
    ms: Ints


def walks_of(network: Layout) -> tuple[Walks, Walks]:
    """Those from zones to stations, which can be walked back too, and those between stations."""
    return _to_stations(network, _zone_links(network)), _between_stations(network, _stop_walks(network))


def layered_graph(network: Layout) -> nx.DiGraph[Node]:
    import networkx as nx

    graph: nx.DiGraph[Node] = nx.DiGraph()
    zones = [("zone", zone_id) for zone_id in network.zone_ids]
    stations = [
        ("station", network.stop_ids[stop], network.mode_names[mode] if mode >= 0 else "")
        for stop, mode in zip(network.station_stop, network.station_mode, strict=True)
    ]
    graph.add_nodes_from((node, {"layer": "station", "index": index}) for index, node in enumerate(stations))
    graph.add_nodes_from((node, {"layer": "zone", "index": index}) for index, node in enumerate(zones))
    access, between = walks_of(network)
    for zone, station, ms in np.transpose(access).tolist():
        graph.add_edge(zones[zone], stations[station], kind="access", ms=ms)
        graph.add_edge(stations[station], zones[zone], kind="egress", ms=ms)
    for tail, head, ms in np.transpose(between).tolist():
        kind = "transfer" if network.station_stop[tail] == network.station_stop[head] else "walk"
        graph.add_edge(stations[tail], stations[head], kind=kind, ms=ms)

    walking = network.settings.walking
    nodes = network.nodes
    directions = network.directions
    for direction, (line, label) in enumerate(zip(directions.line, directions.label.tolist(), strict=True)):
        indices = range(directions.node_start[direction], directions.node_start[direction + 1])
        for position, index in enumerate(indices):
            node = ("line", network.line_ids[line], label, position)
            station = stations[network.node_station[index]]
            graph.add_node(node, layer="line", index=index, stop_id=network.stop_ids[nodes.stop[index]])
            if nodes.pickup[index]:
                graph.add_edge(station, node, kind="boarding", ms=to_ms(walking.boarding_m / walking.speed_m_s))
            if nodes.drop_off[index]:
                graph.add_edge(node, station, kind="alighting", ms=to_ms(walking.alighting_m / walking.speed_m_s))
            if position:
                graph.add_edge((*node[:3], position - 1), node, kind="ride", ms=int(nodes.run_ms[index]))
    return graph


def _zone_links(network: Layout) -> Walks:
    """From zones to stops."""
    zones = network.scenario.zones
    walking = network.settings.walking
    if zones.empty:
        zones = pd.DataFrame({"zone_id": network.stop_ids, "stop_id": network.stop_ids, "length_m": np.nan})
    stop = pd.Index(network.stop_ids).get_indexer(zones["stop_id"])
    walk_s = zones["length_m"].fillna(walking.access_m).to_numpy() / walking.speed_m_s
    return Walks(network.zone_numbers(zones["zone_id"])[stop >= 0], stop[stop >= 0], _ms(walk_s[stop >= 0]))


def _stop_walks(network: Layout) -> Walks:
    """A listed walk can be made both ways, unless it says not or the way back has its own row."""
    listed = network.scenario.walks
    walking = network.settings.walking
    stops = pd.Index(network.stop_ids)
    start, end = stops.get_indexer(listed["from_stop"]), stops.get_indexer(listed["to_stop"])
    walk_s = listed["walk_s"].fillna(listed["length_m"] / walking.speed_m_s).to_numpy(dtype=float)
    back = listed["two_way"].to_numpy(dtype=bool)
    itself = np.arange(len(stops))
    tail = np.concatenate([start, end[back], itself])
    head = np.concatenate([end, start[back], itself])
    walk_s = np.concatenate([walk_s, walk_s[back], np.full(len(stops), walking.transfer_m / walking.speed_m_s)])
    _, first = np.unique(tail * len(stops) + head, return_index=True)
    return Walks(tail[first], head[first], _ms(walk_s[first]))


def _to_stations(network: Layout, walks: Walks) -> Walks:
    """The same walks, to each station of their stops."""
    stop_start, _ = group_by(network.station_stop, len(network.stop_ids))
    start, station = take_rows(stop_start, walks.head)
    return Walks(ints(walks.tail[row_of(start)]), station, ints(walks.ms[row_of(start)]))


def _between_stations(network: Layout, walks: Walks) -> Walks:
    stop, head, ms = _to_stations(network, walks)
    head, tail, ms = _to_stations(network, Walks(head, stop, ms))
    return Walks(tail[tail != head], head[tail != head], ms[tail != head])


def _ms(seconds: Floats) -> Ints:
    return ints(np.rint(seconds * SECOND_MS))
