"""What each passenger went through, read from a day's record."""

import numpy as np

from tndp_abm.core.arrays import Floats, sum_by
from tndp_abm.core.units import SECOND_MS
from tndp_abm.demand.cost import Journeys
from tndp_abm.service.boarding import NOT_BOARDED
from tndp_abm.simulation.records import DayRecord


def journeys_of(record: DayRecord, desired_arrival_s: Floats) -> Journeys:
    """Each passenger's journey. The stranded count as arriving when service ends."""
    legs = record.legs
    network = record.timetable.network
    count = len(record.plans)
    end_ms = record.timetable.horizon_ms
    arrival_ms = np.minimum(record.arrival_ms, end_ms)
    leave_ms = np.minimum(legs.leave_ms, end_ms)
    alight_ms = np.minimum(legs.alight_ms, end_ms)
    wait_ms = sum_by(legs.passenger, leave_ms - legs.reach_ms, count)
    ride_ms = sum_by(legs.passenger, alight_ms - leave_ms, count)
    boarded = legs.trip != NOT_BOARDED
    rider = legs.passenger[boarded]
    line = network.nodes.line[legs.board_node[boarded]]
    mode = network.lines.mode[line]
    changed = rider[1:] == rider[:-1]
    return Journeys(
        arrival_s=arrival_ms / SECOND_MS,
        desired_arrival_s=desired_arrival_s,
        walk_s=(arrival_ms - record.plans.departure_ms - wait_ms - ride_ms) / SECOND_MS,
        wait_s=wait_ms / SECOND_MS,
        ride_s=ride_ms / SECOND_MS,
        transfers=sum_by(rider[1:], changed, count),
        mode_changes=sum_by(rider[1:], changed & (mode[1:] != mode[:-1]), count),
        fare=sum_by(rider, network.lines.fare[line], count),
    )
