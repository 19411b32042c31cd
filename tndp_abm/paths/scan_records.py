"""What a profile search is asked, what it keeps meanwhile, and what it gives. See `profile_search.py`."""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Ints
from tndp_abm.core.heap import ENTRY
from tndp_abm.core.jit import Records, record_type
from tndp_abm.core.sorting import DIGITS
from tndp_abm.network.search_graph import SearchGraph
from tndp_abm.paths.connections import Connections
from tndp_abm.paths.visits import VISIT

#: One search, with its class's rates as multiples of the travel rate. `money` turns money into milliseconds.
#: If it `is_true`, those are the class's own rates, so that what it finds can lower a group's bound.
SEARCH = record_type(
    destination=np.int64,
    first_group=np.int64,
    beyond_group=np.int64,
    early=np.float64,
    late=np.float64,
    wait=np.float64,
    walk=np.float64,
    crowding=np.float64,
    money=np.float64,
    transfer=np.float64,
    mode_change=np.float64,
    is_true=np.bool_,
    lists_journeys=np.bool_,
)
#: `bound` is the cost to beat. Arrivals from `earliest_ms` to `latest_ms` cost nothing.
#: It leaves within so many `intervals`, from its `first_edge`.
GROUP = record_type(
    pair=np.int64,
    origin=np.int64,
    first_edge=np.int64,
    intervals=np.int64,
    bound=np.float64,
    earliest_ms=np.float64,
    latest_ms=np.float64,
)
#: One leg of a journey and the walk before it. A last step, with no nodes, holds the walk to the door.
STEP = record_type(pair=np.int64, board_node=np.int64, alight_node=np.int64, walk_ms=np.int64)
STAYS_SEATED = -1  # in place of a walk

#: A way on from a station, for one who is there by `time_ms`: walk so long, ride between two calls, and go on as the
#: label `onward` says. A journey's last label has no calls.
_LABEL = record_type(
    value=np.float64,
    station=np.int32,
    time_ms=np.int32,
    walk_ms=np.int32,
    board_call=np.int32,
    alight_call=np.int32,
    onward=np.int32,
    arrival_ms=np.int32,  # at the destination
    earlier=np.int32,  # the next in its station's profile
    older=np.int32,  # the one that its station got before it
    is_best=np.bool_,  # if not, it is kept only in case a transfer rule forbids the better one
)
_STATION = record_type(
    budget=np.float64,  # the most that the rest of a journey may cost
    latest=np.int32,  # the head of its profile
    newest=np.int32,
)
#: The least value of being on board as a vehicle reaches a call, if `stamp` is that of this search.
_ABOARD = record_type(value=np.float64, stamp=np.int64)


class Scratch(NamedTuple):
    labels: Records
    steps: Records
    seen: Records
    stations: Records
    aboard: Records
    heap: Records
    spent_ms: Ints  #: the least time from an origin to each station, less what that origin's bound allows
    on_foot_ms: Ints  #: from each station to the destination
    last_rides: Ints  #: a journey's possible last calls, each with its time of arrival, as one number
    spare: Ints  #: for sorting them
    tally: Ints


def new_scratch(connections: Connections, graph: SearchGraph, size: int) -> Scratch:
    """`size` is a power of two. Memory is claimed only as the search touches it."""
    stations = len(graph.station_mode)
    return Scratch(
        labels=np.empty(8 * size, dtype=_LABEL),
        steps=np.empty(size, dtype=STEP),
        seen=np.zeros(size, dtype=VISIT),
        stations=np.empty(stations, dtype=_STATION),
        aboard=np.zeros(len(connections.calls), dtype=_ABOARD),
        heap=np.empty(len(connections.links.head) + len(graph.walks.head) + stations + 1, dtype=ENTRY),
        spent_ms=np.empty(stations, dtype=np.int64),
        on_foot_ms=np.empty(stations, dtype=np.int64),
        last_rides=np.empty(len(connections.arrivals), dtype=np.int64),
        spare=np.empty(len(connections.arrivals), dtype=np.int64),
        tally=np.empty(DIGITS, dtype=np.int64),
    )
