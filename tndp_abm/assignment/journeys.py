"""What each passenger went through, read from a day's record."""

import numpy as np

from tndp_abm.core.arrays import Bools, Floats, Ints, floats, sum_by
from tndp_abm.core.units import HOUR_MS, SECOND_MS
from tndp_abm.day.records import DayRecord
from tndp_abm.demand.cost import CostFunction, Journeys, Rates, generalised_cost
from tndp_abm.service.boarding import NOT_BOARDED


def journeys_of(record: DayRecord, desired_arrival_s: Floats) -> Journeys:
    """Each passenger's journey. It ends, for the stranded, when service does, and for those who give up, then."""
    legs = record.legs
    network = record.timetable.network
    count = len(record.plans)
    arrival_ms = np.minimum(record.arrival_ms, record.timetable.horizon_ms)
    end_ms: int | Ints = record.timetable.horizon_ms
    if record.incidents is not None:
        arrival_ms = np.minimum(arrival_ms, record.incidents.gave_up_ms)
        end_ms = arrival_ms[legs.passenger]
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
    crowded_s = np.zeros(count)
    if record.crowding is not None:
        crowded_s = sum_by(legs.passenger, record.time_of_legs(record.crowding), count) / SECOND_MS
    return Journeys(
        arrival_s=arrival_ms / SECOND_MS,
        desired_arrival_s=np.where(np.isnan(desired_arrival_s), arrival_ms / SECOND_MS, desired_arrival_s),
        walk_s=(arrival_ms - record.left_home_ms - wait_ms - ride_ms) / SECOND_MS,
        wait_s=wait_ms / SECOND_MS,
        ride_s=ride_ms / SECOND_MS,
        transfers=sum_by(rider[1:], changed, count),
        mode_changes=sum_by(rider[1:], changed & (mode[1:] != mode[:-1]), count),
        fare=sum_by(rider, network.lines.fare[line] * got_on, count),
        crowded_s=crowded_s,
    )


def time_lost_s(record: DayRecord) -> Floats:
    """For those who never arrive: from leaving home until giving up, which the stranded do after an hour in a queue."""
    end_ms = record.left_home_ms.copy()
    np.maximum.at(end_ms, record.legs.passenger, record.legs.reach_ms + HOUR_MS)
    if record.incidents is not None:
        end_ms = np.where(record.gave_up, record.incidents.gave_up_ms, end_ms)
    return floats((end_ms - record.left_home_ms) / SECOND_MS)


def standing_charge(cost: CostFunction, journeys: Journeys, rates: Rates) -> float:
    """What these passengers would pay in all for arriving on time, at once and for free: 0 by the built-in cost."""
    if cost is generalised_cost:
        return 0.0
    nothing = Journeys(*np.zeros((len(Journeys._fields), len(journeys.arrival_s))))
    on_time = nothing._replace(arrival_s=journeys.desired_arrival_s, desired_arrival_s=journeys.desired_arrival_s)
    with np.errstate(all="ignore"):
        charge = float(np.sum(cost(on_time, rates)))
    return charge if np.isfinite(charge) else 0.0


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
