"""The part of a day's record that only unusual days have, and what it means for a rider."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Ints, frozen
from tndp_abm.core.units import NEVER_MS
from tndp_abm.service import Timetable


class CallStatus(IntEnum):
    """What a vehicle does at a stop."""

    SERVED = 0
    PASSED = 1  #: with its doors shut
    SET_DOWN_ONLY = 2
    CANCELLED = 3  #: its trip ended here, or before


class Incidents(NamedTuple):
    left_home_ms: Ints  #: for each passenger
    gave_up_ms: Ints  #: NEVER_MS for those who did not
    call_status: Ints
    capacity: Ints  #: of the vehicle at each call
    announced: tuple[int, ...] = ()  #: the calls that were passed with notice


def set_down_ms(
    timetable: Timetable, arrive_ms: Ints, leave_ms: Ints, status: Ints, announced: tuple[int, ...] = ()
) -> Ints:
    """For each call, when a rider of that trip would be at its stop. Probes ride by these times.

    If the vehicle passes her stop, she walks back from the next. If it said that it would, or is cancelled on the way,
    she gets off short of her stop and takes the next trip that gets there.
    """
    if not status.any():
        return arrive_ms
    network = timetable.network
    node_start = network.directions.node_start
    times_ms = arrive_ms.copy()
    is_announced = np.isin(np.arange(len(status)), announced)
    cut_short = []  # (trip, the node where she gets off, the nodes that she may be bound for)
    for trip in np.unique(timetable.call_trip[status != CallStatus.SERVED]).tolist():
        direction = timetable.trip_direction[trip]
        nodes = np.arange(node_start[direction], node_start[direction + 1])
        call = timetable.call_offset[nodes] + trip
        for i in np.flatnonzero(status[call[:-1]] == CallStatus.PASSED)[::-1].tolist():
            walk_ms = network.walk_along_ms[nodes[i + 1]] - network.walk_along_ms[nodes[i]]
            times_ms[call[i]] = min(times_ms[call[i + 1]] + walk_ms, NEVER_MS)
            stopped_at = nodes[:i][status[call[:i]] != CallStatus.PASSED]
            if is_announced[call[i]] and len(stopped_at):
                cut_short.append((trip, stopped_at[-1], nodes[[i]]))
        reached = arrive_ms[call] != NEVER_MS
        if reached[0] and not reached[-1] and status[call[-1]] == CallStatus.CANCELLED:
            cut_short.append((trip, nodes[reached][-1], nodes[~reached]))

    times_ms[is_announced] = NEVER_MS
    for trip, end_node, nodes_ahead in cut_short:
        at_end = slice(timetable.call_start[end_node], timetable.call_start[end_node + 1])
        is_later = leave_ms[at_end] >= arrive_ms[timetable.call_offset[end_node] + trip]
        later_trips = timetable.call_trip[at_end][is_later & (status[at_end] == CallStatus.SERVED)]
        offset = timetable.call_offset[nodes_ahead]
        times_ms[offset + trip] = times_ms[offset[:, None] + later_trips].min(axis=1, initial=NEVER_MS)
    return frozen(times_ms)
