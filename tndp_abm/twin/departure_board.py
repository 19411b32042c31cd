"""A timetable's departures, in the two orders in which the twin reads them."""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Ints, group_by, ints, row_of
from tndp_abm.core.jit import inlined
from tndp_abm.service import Timetable
from tndp_abm.service.schedule import Schedule


class DepartureBoard(NamedTuple):
    """The calls that leave before service ends, by store and then by time."""

    store_start: Ints
    leave_ms: Ints
    node: Ints
    trip: Ints
    in_time_order: Ints  #: the departures of all stores together
    call_offset: Ints  #: as in `Timetable`
    call_arrive_ms: Ints
    node_capacity: Ints  #: of its vehicles
    first_departure: Ints  #: of each trip
    horizon_ms: int
    schedule: Schedule | None


def departure_board(timetable: Timetable) -> DepartureBoard:
    network = timetable.network
    node = row_of(timetable.call_start)
    trips = len(timetable.trip_direction)
    calls = np.flatnonzero(timetable.leave_ms <= timetable.horizon_ms)
    calls = calls[np.argsort(timetable.leave_ms[calls] * trips + timetable.call_trip[calls])]
    store_start, order = group_by(network.platforms.node_store[node[calls]], len(network.platforms.store_capacity))
    in_time_order = np.empty_like(order)
    in_time_order[order] = np.arange(len(order))
    calls = calls[order]
    at_first_stop = np.flatnonzero(node[calls] == network.directions.node_start[network.nodes.direction[node[calls]]])
    first_departure = np.zeros(trips, dtype=np.int64)
    first_departure[timetable.call_trip[calls[at_first_stop]]] = at_first_stop
    return DepartureBoard(
        store_start=store_start,
        leave_ms=ints(timetable.leave_ms[calls]),
        node=ints(node[calls]),
        trip=ints(timetable.call_trip[calls]),
        in_time_order=ints(in_time_order),
        call_offset=timetable.call_offset,
        call_arrive_ms=timetable.arrive_ms,
        node_capacity=ints(network.lines.capacity[network.nodes.line]),
        first_departure=ints(first_departure),
        horizon_ms=timetable.horizon_ms,
        schedule=timetable.schedule,
    )


@inlined
def next_departure(board: DepartureBoard, store: int, time_ms: int) -> int:
    """A store's first departure at or after a time, or the end of its departures.

    Interpolation search: headways are nearly even, so the first guess is nearly right.
    """
    leave_ms = board.leave_ms
    first = board.store_start[store]
    last = board.store_start[store + 1] - 1
    if first > last or time_ms > leave_ms[last]:
        return int(last + 1)
    if time_ms <= leave_ms[first]:
        return int(first)
    share = (time_ms - leave_ms[first]) / (leave_ms[last] - leave_ms[first])
    departure = min(first + 1 + int(share * (last - first)), last)
    while leave_ms[departure] < time_ms:
        departure += 1
    while leave_ms[departure - 1] >= time_ms:
        departure -= 1
    return int(departure)
