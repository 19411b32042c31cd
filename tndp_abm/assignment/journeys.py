"""What each passenger went through, read from a day's record."""

import numpy as np

from tndp_abm.core.arrays import Bools, Floats, sum_by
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
    seated = stayed_seated(record)
    leave_ms = np.where(seated, legs.reach_ms, leave_ms)  # sitting through a layover is riding
    wait_ms = sum_by(legs.passenger, leave_ms - legs.reach_ms, count)
    ride_ms = sum_by(legs.passenger, alight_ms - leave_ms, count)
    boarded = legs.trip != NOT_BOARDED
    rider = legs.passenger[boarded]
    line = network.nodes.line[legs.board_node[boarded]]
    mode = network.lines.mode[line]
    got_on = ~seated[boarded]
    changed = (rider[1:] == rider[:-1]) & got_on[1:]
    return Journeys(
        arrival_s=arrival_ms / SECOND_MS,
        desired_arrival_s=desired_arrival_s,
        walk_s=(arrival_ms - record.plans.departure_ms - wait_ms - ride_ms) / SECOND_MS,
        wait_s=wait_ms / SECOND_MS,
        ride_s=ride_ms / SECOND_MS,
        transfers=sum_by(rider[1:], changed, count),
        mode_changes=sum_by(rider[1:], changed & (mode[1:] != mode[:-1]), count),
        fare=sum_by(rider, network.lines.fare[line] * got_on, count),
    )


def stayed_seated(record: DayRecord) -> Bools:
    """For each leg, whether its passenger was on board already, as her vehicle went on from its last trip."""
    legs = record.legs
    seated = np.zeros(len(legs.trip), dtype=bool)
    schedule = record.timetable.schedule
    if schedule is not None and len(schedule.trips):
        last_trip = schedule.trips[legs.trip[:-1]]
        rode_to_the_end = (legs.trip[:-1] != NOT_BOARDED) & (legs.alight_node[:-1] == last_trip["last_node"])
        went_on = (legs.trip[1:] == last_trip["next_trip"]) & (legs.board_node[1:] == last_trip["next_node"])
        seated[1:] = (legs.passenger[1:] == legs.passenger[:-1]) & rode_to_the_end & went_on
    return seated
