"""Every ride that a path may use, and the platforms and queues where passengers wait for them.

A ride goes from one station to another without a change. Its *members* are the (board, alight) pairs of
line nodes that serve it: one with chosen-line boarding, all that are nearly the quickest with any-line.
Passengers who accept the same line nodes wait in one *queue*. Line nodes that share a queue share a *store*.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import networkx as nx
import numpy as np

from tndp_abm.core.arrays import Ints, group_by, ints, place_in_row, row_of, starts, take_rows
from tndp_abm.core.limits import MAX_RIDES, check_limit
from tndp_abm.core.units import MINUTE_MS

if TYPE_CHECKING:
    from tndp_abm.network.network import Network

UNLIMITED = 1 << 40


class Rides(NamedTuple):
    """One entry for each ride, in order of boarding station."""

    station_start: Ints  #: the rides from each station
    from_station: Ints
    to_station: Ints
    board: Ints  #: line nodes of the quickest member
    alight: Ints
    ms: Ints  #: the quickest member's time
    queue: Ints
    service: Ints  #: equal for rides on the same set of line directions
    member_start: Ints
    member_board: Ints
    member_alight: Ints


class Platforms(NamedTuple):
    node_store: Ints
    store_capacity: Ints
    queue_store: Ints
    node_queue_start: Ints  #: the queues that accept each line node's vehicles
    node_queue: Ints


def build_rides(network: Network) -> tuple[Rides, Platforms]:
    nodes, station = network.nodes, network.node_station
    board, alight = _node_pairs(network)
    ms = nodes.arrive_ms[alight] - nodes.leave_ms[board]
    if network.settings.network.boarding == "any-line":
        _, ride = np.unique(station[board] * len(network.station_stop) + station[alight], return_inverse=True)
        quickest = np.full(len(ride), UNLIMITED)
        np.minimum.at(quickest, ride, ms)
        near = ms - quickest[ride] <= np.maximum(MINUTE_MS, quickest[ride] // 10)
        board, alight, ms, ride = board[near], alight[near], ms[near], ride[near]
    else:
        ride = np.argsort(np.argsort(station[board], kind="stable"))
    member_start, order = group_by(ride, 0)
    board, alight, ms, ride = board[order], alight[order], ms[order], ride[order]
    lead = np.lexsort((ms, ride))[member_start[:-1]]
    rides = Rides(
        station_start=starts(np.bincount(station[board[lead]], minlength=len(network.station_stop))),
        from_station=ints(station[board[lead]]),
        to_station=ints(station[alight[lead]]),
        board=ints(board[lead]),
        alight=ints(alight[lead]),
        ms=ints(ms[lead]),
        queue=_number_sets(board, member_start),
        service=_number_sets(nodes.direction[board], member_start),
        member_start=member_start,
        member_board=ints(board),
        member_alight=ints(alight),
    )
    return rides, _build_platforms(network, rides)


def _node_pairs(network: Network) -> tuple[Ints, Ints]:
    """Each line node with the first later one, on its direction, at which it can reach each other stop."""
    nodes = network.nodes
    later = network.directions.node_start[nodes.direction + 1] - np.arange(len(nodes.stop)) - 1
    check_limit(later.sum(), MAX_RIDES, "pairs of stops on a line", "Use fewer or shorter lines.")
    start = starts(later)
    board = row_of(start)
    alight = board + 1 + place_in_row(start)
    allowed = (nodes.pickup[board] & nodes.drop_off[alight] == 1) & (nodes.stop[board] != nodes.stop[alight])
    board, alight = board[allowed], alight[allowed]
    first = np.sort(np.unique(board * len(network.stop_ids) + nodes.stop[alight], return_index=True)[1])
    return board[first], alight[first]


def fingerprints(count: int) -> Ints:
    """A fixed, scrambled 64-bit number for each of `count` things. A set's fingerprint is their sum."""
    return ints(np.random.default_rng(0).integers(-(2**63), 2**63 - 1, count))


def _number_sets(items: Ints, start: Ints) -> Ints:
    """Number the rows of a ragged array so that rows with the same items get the same number."""
    if len(items) == 0:
        return ints([])
    sums = np.add.reduceat(fingerprints(int(items.max()) + 1)[items], start[:-1])
    return ints(np.unique(sums, return_inverse=True)[1])


def _build_platforms(network: Network, rides: Rides) -> Platforms:
    nodes = network.nodes
    example_ride = np.unique(rides.queue, return_index=True)[1]
    queue_start, members = take_rows(rides.member_start, example_ride)
    queue, node = row_of(queue_start), rides.member_board[members]
    first_node = node[queue_start[:-1]]

    sharing: nx.Graph[int] = nx.empty_graph(len(nodes.stop))
    sharing.add_edges_from(zip(first_node[queue].tolist(), node.tolist(), strict=True))
    node_store = np.empty(len(nodes.stop), dtype=np.int64)
    capacities = []
    for store, together in enumerate(map(list, nx.connected_components(sharing))):
        node_store[together] = store
        given = nodes.platform_capacity[together]
        # The default must change nobody's journey. On a shared platform, only having no limit does that.
        default = 2 * network.lines.capacity[nodes.line[together[0]]] if len(together) == 1 else UNLIMITED
        capacities.append(int(given.sum() if given.all() else default))

    node_queue_start, order = group_by(node, len(nodes.stop))
    return Platforms(
        ints(node_store), ints(capacities), ints(node_store[first_node]), node_queue_start, ints(queue[order])
    )
