"""The paper's three-layer graph.

Nodes are `("zone", zone_id)`, `("station", stop_id, mode)` and `("line", line_id, direction, position)`.
Each has its `layer`, and its `index` in that layer's arrays. Each arc has a `kind` and its time, `ms`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tndp_abm.core.units import to_ms
from tndp_abm.network.layout import Layout
from tndp_abm.network.walks import access_walks, station_walks

if TYPE_CHECKING:
    import networkx as nx

Node = tuple[Any, ...]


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
    for zone, station, ms in np.transpose(access_walks(network)).tolist():
        graph.add_edge(zones[zone], stations[station], kind="access", ms=ms)
        graph.add_edge(stations[station], zones[zone], kind="egress", ms=ms)
    for tail, head, ms in np.transpose(station_walks(network)).tolist():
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
