"""When a vehicle's rider would reach her stop, where the vehicle does not take her there. Probes ride by these times.

If it passes her stop, she walks back from the next. If it puts her off short of it, she takes the next trip that
gets there.
"""

import numpy as np

from tndp_abm.core.arrays import Ints, frozen
from tndp_abm.core.units import NEVER_MS
from tndp_abm.day.incidents import CallStatus
from tndp_abm.service import Timetable


def set_down_ms(timetable: Timetable, arrive_ms: Ints, leave_ms: Ints, status: Ints) -> Ints:
    """For each call, from the day's times and each call's `CallStatus`."""
    if not status.any():
        return arrive_ms
    network = timetable.network
    node_start = network.directions.node_start
    times_ms = arrive_ms.copy()
    cut_short = []
    for trip in np.unique(timetable.call_trip[status != CallStatus.SERVED]).tolist():
        direction = timetable.trip_direction[trip]
        nodes = np.arange(node_start[direction], node_start[direction + 1])
        call = timetable.call_offset[nodes] + trip
        for i in np.flatnonzero(status[call[:-1]] == CallStatus.PASSED)[::-1].tolist():
            walk_ms = network.walk_along_ms[nodes[i + 1]] - network.walk_along_ms[nodes[i]]
            times_ms[call[i]] = min(times_ms[call[i + 1]] + walk_ms, NEVER_MS)
        reached = arrive_ms[call] != NEVER_MS
        if reached[0] and not reached[-1] and status[call[-1]] == CallStatus.CANCELLED:
            cut_short.append((trip, nodes[reached][-1], nodes[~reached]))

    for trip, end_node, nodes_ahead in cut_short:
        at_end = slice(timetable.call_start[end_node], timetable.call_start[end_node + 1])
        is_later = leave_ms[at_end] >= arrive_ms[timetable.call_offset[end_node] + trip]
        later_trips = timetable.call_trip[at_end][is_later & (status[at_end] == CallStatus.SERVED)]
        offset = timetable.call_offset[nodes_ahead]
        times_ms[offset + trip] = times_ms[offset[:, None] + later_trips].min(axis=1, initial=NEVER_MS)
    return frozen(times_ms)
