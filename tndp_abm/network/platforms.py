"""Where passengers wait. Those who accept the same line nodes form a *queue*; nodes that share one share a *store*."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import networkx as nx
import numpy as np

from tndp_abm.core.arrays import Ints, ints, row_of, take_rows

if TYPE_CHECKING:
    from tndp_abm.network.network import Network

UNLIMITED = 1 << 40


class Platforms(NamedTuple):
    node_store: Ints
    queue_store: Ints
    store_capacity: Ints
    store_is_shared: Ints  #: 1 if several line nodes use it


def build_platforms(network: Network) -> Platforms:
    nodes = network.nodes
    rides = network.rides
    example_ride = np.unique(rides.queue, return_index=True)[1]
    queue_start, lines = take_rows(rides.line_start, example_ride)
    node = rides.line_board[lines]
    first_node = node[queue_start[:-1]]  # of each queue

    sharing: nx.Graph[int] = nx.empty_graph(len(nodes.stop))
    sharing.add_edges_from(zip(first_node[row_of(queue_start)].tolist(), node.tolist(), strict=True))
    node_store = np.empty(len(nodes.stop), dtype=np.int64)
    capacities = []
    for store, together in enumerate(map(list, nx.connected_components(sharing))):
        node_store[together] = store
        given = nodes.platform_capacity[together]
        # The default must change nobody's journey. On a shared platform, only having no limit does that.
        default = 2 * network.lines.capacity[nodes.line[together[0]]] if len(together) == 1 else UNLIMITED
        capacities.append(int(given.sum() if given.all() else default))
    return Platforms(
        node_store=ints(node_store),
        queue_store=ints(node_store[first_node]),
        store_capacity=ints(capacities),
        store_is_shared=ints(np.bincount(node_store) > 1),
    )
