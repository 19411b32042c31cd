"""Where passengers wait. Line nodes that are among one ride's lines share a *store*."""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Ints, ints, sum_by
from tndp_abm.core.jit import kernel
from tndp_abm.network.rides import Rides, is_usual

UNLIMITED = 1 << 40


class Platforms(NamedTuple):
    node_store: Ints
    store_capacity: Ints
    store_is_shared: Ints  #: 1 if several line nodes use it


def build_platforms(rides: Rides, given_capacity: Ints, vehicle_capacity: Ints) -> Platforms:
    """The two capacities are each line node's. A platform's is 0 where none is given."""
    leader = np.arange(len(rides.nodes))
    if rides.any_line:
        _join_common_lines(rides, leader, np.full(len(rides.station_start), -1))
    first_node, node_store, sharers = np.unique(leader, return_inverse=True, return_counts=True)
    # The default must change nobody's journey. On a shared platform, only having no limit does that.
    default = np.where(sharers == 1, 2 * vehicle_capacity[first_node], UNLIMITED)
    all_given = sum_by(node_store, given_capacity == 0, 0) == 0
    capacity = np.where(all_given, sum_by(node_store, given_capacity, 0), default)
    return Platforms(ints(node_store), ints(capacity), ints(sharers > 1))


@kernel
def _join_common_lines(rides: Rides, leader: Ints, reached_from: Ints) -> None:
    """Give the nodes of a station that lead to a same other station one `leader`: the first of them."""
    nodes = rides.nodes
    for station in range(len(rides.station_start) - 1):
        together = rides.station_nodes[rides.station_start[station] : rides.station_start[station + 1]]
        for board in together:
            for alight in range(board + 1, nodes[board].beyond):
                if not is_usual(nodes, board, alight):
                    continue
                other = reached_from[nodes[alight].station]
                reached_from[nodes[alight].station] = board
                if other >= 0 and nodes[other].station == station and leader[other] != leader[board]:
                    kept = min(leader[other], leader[board])
                    merged = max(leader[other], leader[board])
                    for node in together:
                        if leader[node] == merged:
                            leader[node] = kept
