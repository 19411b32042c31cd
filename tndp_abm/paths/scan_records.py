"""What a connection scan is asked, what it keeps meanwhile, and what it gives. See `connection_scan.py`."""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, Ints
from tndp_abm.core.heap import ENTRY
from tndp_abm.core.jit import Records, record_type
from tndp_abm.paths.a_star import VISIT
from tndp_abm.paths.connections import Connections
from tndp_abm.paths.search_graph import NONE, SearchGraph

#: One scan, with its class's rates as multiples of the travel rate. `money` turns money into milliseconds.
#: A journey's cost plus `interval_cost` is a price that some interval is sure to match.
SCAN = record_type(
    destination=np.int64,
    first_group=np.int64,
    beyond_group=np.int64,
    earliest_ms=np.float64,  # arrivals between these two cost nothing
    latest_ms=np.float64,
    early=np.float64,
    late=np.float64,
    wait=np.float64,
    walk=np.float64,
    money=np.float64,
    transfer=np.float64,
    mode_change=np.float64,
    interval_cost=np.float64,
)
#: `bound` is the cost to beat.
GROUP = record_type(pair=np.int64, origin=np.int64, bound=np.float64)
#: One leg of a journey and the walk before it. A last step, with no nodes, holds the walk to the door.
STEP = record_type(pair=np.int64, board_node=np.int64, alight_node=np.int64, walk_ms=np.int64)
STAYS_SEATED = -1  # in place of a walk

#: A way on from a station: walk so long and board this call. `later` is the station's label before it was found.
_LABEL = record_type(
    value=np.float64, station=np.int64, time_ms=np.int64, call=np.int64, walk_ms=np.int64, later=np.int64
)
#: The best way on for someone on board: get off at one call, walk, and board `next_call` or, if NONE, be there.
_ABOARD = record_type(value=np.float64, scan=np.int64, alight_call=np.int64, walk_ms=np.int64, next_call=np.int64)
#: A journey from a group's origin.
_FOUND = record_type(cost=np.float64, group=np.int64, call=np.int64, walk_ms=np.int64)

_MOST_FOUND = 1 << 16  # by one scan


class Window(NamedTuple):
    """When passengers may leave home."""

    first_ms: int
    last_ms: int
    interval_ms: int


class Scratch(NamedTuple):
    labels: Records
    aboard: Records
    heap: Records
    found: Records
    seen: Records
    best: Ints  #: each station's latest label
    is_origin: Ints
    budget: Floats  #: the most that the rest of a journey may cost from each station
    spent_ms: Ints  #: the least time from an origin, less what that origin's bound allows
    to_go_ms: Ints  #: the least time to the destination
    on_foot_ms: Ints  #: the time to it on foot
    zeros: Ints


def new_scratch(connections: Connections, graph: SearchGraph, steps: int) -> Scratch:
    stations = len(graph.station_stop)
    labels = 2 * len(connections.events) + 50 * len(graph.walks.head) + len(connections.links.head) + stations + 1
    aboard = np.zeros(len(connections.calls), dtype=_ABOARD)
    aboard["scan"] = NONE
    return Scratch(
        labels=np.empty(labels, dtype=_LABEL),
        aboard=aboard,
        heap=np.empty(labels, dtype=ENTRY),
        found=np.empty(_MOST_FOUND, dtype=_FOUND),
        seen=np.zeros(1 << steps.bit_length(), dtype=VISIT),
        best=np.zeros(stations, dtype=np.int64),
        is_origin=np.zeros(stations, dtype=np.int64),
        budget=np.zeros(stations),
        spent_ms=np.zeros(stations, dtype=np.int64),
        to_go_ms=np.zeros(stations, dtype=np.int64),
        on_foot_ms=np.zeros(stations, dtype=np.int64),
        zeros=np.zeros(stations, dtype=np.int64),
    )
