"""The boarding rule, compiled. The twin, probes, the forecast and path searches all call it.

The Mesa agents state the same rule for themselves, in `simulation/line_node.py` and `simulation/vehicle.py`.

1. Passengers stand at a platform in order of arrival, and then of rank: `place_in_queue`.
2. A leaving vehicle takes those on the platform who want it (see `vehicle_choice.py`), in that order, until it is
   full: `places_offered`.
3. So each departure has a *cutoff*, the last place from which one could have boarded: `cutoff_of`.
4. Someone who takes no place (a probe) boards the first departure whose cutoff reaches her: `find_vehicle`.
   That is the paper's waiting time from cumulative curves.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Floats, Ints, floats, frozen, ints, row_of
from tndp_abm.core.jit import helper, inlined, kernel, variable
from tndp_abm.core.units import NEVER_MS
from tndp_abm.network.rides import RideLines
from tndp_abm.service.schedule import Schedule
from tndp_abm.service.timetable import Timetable
from tndp_abm.service.vehicle_choice import (
    NO_LINE,
    Call,
    first_at_least,
    seated_line,
    will_board,
)

RANK_BITS = 25  # enough for MAX_PASSENGERS
LAST_RANK = (1 << RANK_BITS) - 1
#: Cutoffs of a vehicle that no capacity limit stopped, and of one that was full before anyone boarded.
EVERYONE = 1 << 62
NOBODY = -EVERYONE
NOT_BOARDED = -1
SEATED = -2  # in place of a departure, for someone who stays on board

_Whole = TypeVar("_Whole", int, Ints)
_Amount = TypeVar("_Amount", int, float)


@helper
def place_in_queue(reach_ms: _Whole, rank: _Whole) -> _Whole:
    """One number that orders passengers at a line node: by arrival, and then by rank."""
    return (reach_ms << RANK_BITS) + rank


@helper
def places_offered(room: _Amount, platform_places: _Amount) -> _Amount:
    """The most that one departure can take: those behind a full platform cannot reach the doors."""
    return min(max(room, 0), platform_places)


@helper
def cutoff_of(room_left: int, last_boarded: int, last_on_full_platform: int) -> int:
    """Pass NOBODY if none boarded, and EVERYONE if the platform was not full."""
    return last_boarded if room_left <= 0 else last_on_full_platform


@inlined
def line_of(lines: RideLines, ride: int, board_node: int) -> int:
    """Which of a ride's lines boards at this line node, as an entry of `lines`; or NO_LINE."""
    for line in range(lines.start[ride], lines.start[ride + 1]):
        if lines.board[line] == board_node:
            return line
    return NO_LINE


class Departures(NamedTuple):
    """One day's vehicles as a probe meets them. Each line node's are in the order in which they left."""

    node_start: Ints  #: the departures from each line node
    leave_ms: Ints
    trip: Ints
    cutoff: Ints
    served_up_to: Ints  #: the last place served by this departure or an earlier one, so it never falls
    call_offset: Ints  #: as in `Timetable`
    call_arrive_ms: Ints
    call_leave_ms: Ints
    #: crowded time, summed along each trip until it reaches and leaves each call; empty if nobody minds crowding
    call_crowded_by_arrival_ms: Floats
    call_crowded_by_leaving_ms: Floats
    horizon_ms: int
    passengers: int  #: whose ranks the cutoffs count in
    on_time: bool  #: whether all kept to the timetable
    node_fare: Floats
    node_mode: Ints
    schedule: Schedule | None


def departures_of(
    timetable: Timetable,
    arrive_ms: Ints,
    leave_ms: Ints,
    cutoff: Ints,
    passengers: int,
    crowded_ms: tuple[Floats, Floats] | None = None,
) -> Departures:
    """The departures of a day, from what happened at each of the timetable's calls."""
    network = timetable.network
    schedule = timetable.schedule
    keep_order = leave_ms is timetable.leave_ms and (schedule is None or schedule.nodes["keep_order"].all())
    order = slice(None) if keep_order else np.lexsort((leave_ms, row_of(timetable.call_start)))
    leave_ms_in_order = frozen(leave_ms[order])
    cutoff = frozen(cutoff[order])
    by_arrival_ms, by_leaving_ms = crowded_ms or ((), ())
    return Departures(
        node_start=timetable.call_start,
        leave_ms=leave_ms_in_order,
        trip=frozen(timetable.call_trip[order]),
        cutoff=cutoff,
        served_up_to=frozen(_served_up_to(timetable.call_start, leave_ms_in_order, cutoff, timetable.horizon_ms)),
        call_offset=timetable.call_offset,
        call_arrive_ms=arrive_ms,
        call_leave_ms=leave_ms,
        call_crowded_by_arrival_ms=floats(by_arrival_ms),
        call_crowded_by_leaving_ms=floats(by_leaving_ms),
        horizon_ms=timetable.horizon_ms,
        passengers=passengers,
        on_time=leave_ms is timetable.leave_ms and arrive_ms is timetable.arrive_ms,
        node_fare=floats(network.lines.fare[network.nodes.line]),
        node_mode=ints(network.lines.mode[network.nodes.line]),
        schedule=schedule,
    )


def free_flow(timetable: Timetable) -> Departures:
    """The departures of a day with room for everyone."""
    cutoff = np.full(len(timetable.leave_ms), EVERYONE)
    return departures_of(timetable, timetable.arrive_ms, timetable.leave_ms, cutoff, passengers=0)


@kernel
def _served_up_to(node_start: Ints, leave_ms: Ints, cutoff: Ints, horizon_ms: int) -> Ints:
    served = np.empty(len(cutoff), dtype=np.int64)
    for node in range(len(node_start) - 1):
        place = NOBODY
        for departure in range(node_start[node], node_start[node + 1]):
            if leave_ms[departure] <= horizon_ms:
                last_in_time = place_in_queue(leave_ms[departure], LAST_RANK)
                place = max(place, min(cutoff[departure], last_in_time))
            served[departure] = place
    return served


class Boarding(NamedTuple):
    """The vehicle that a probe gets."""

    line: int  #: as an entry of `RideLines`; NO_LINE if none takes her
    trip: int
    departure: int  #: its position in `Departures`, or SEATED
    leave_ms: int  #: NEVER_MS if none takes her


@inlined
def find_vehicle(
    departures: Departures, lines: RideLines, ride: int, got_off: Call, reach_ms: int, rank: int
) -> Boarding:
    """The first vehicle, of any of the ride's lines, that a probe wants and that takes her."""
    place = place_in_queue(reach_ms, rank)
    taken = no_vehicle()
    for line in range(lines.start[ride], lines.start[ride + 1]):
        node = lines.board[line]
        beyond = departures.node_start[node + 1]
        departure = first_at_least(departures.served_up_to, departures.node_start[node], beyond, place)
        while departure < beyond and leaves_first(departures, departure, taken):
            trip = departures.trip[departure]
            if place <= departures.cutoff[departure] and will_board(
                departures.schedule, lines, ride, line, trip, got_off
            ):
                taken = Boarding(line, trip, departure, departures.leave_ms[departure])
                break
            departure += 1
    return taken


@inlined
def keep_seat(departures: Departures, lines: RideLines, ride: int, got_off: Call, now_ms: int) -> Boarding:
    """Her own vehicle, if that goes on as a trip that makes this ride. Its layover counts as riding."""
    line, trip = seated_line(departures.schedule, lines, ride, got_off)
    if line != NO_LINE:
        leave_ms = departures.call_leave_ms[departures.call_offset[lines.board[line]] + trip]
        if now_ms <= leave_ms <= departures.horizon_ms:  # a user's own vehicle may be too late for its next trip
            return Boarding(variable(line), variable(trip), variable(SEATED), now_ms)
    return no_vehicle()


@inlined
def no_vehicle() -> Boarding:
    return Boarding(variable(NO_LINE), variable(NO_TRIP), variable(NOT_BOARDED), variable(NEVER_MS))


@inlined
def leaves_first(departures: Departures, departure: int, taken: Boarding) -> bool:
    """Whether it leaves before the probe's vehicle so far. Within one millisecond, vehicles leave in trip order."""
    if departures.leave_ms[departure] != taken.leave_ms:
        return bool(departures.leave_ms[departure] < min(taken.leave_ms, departures.horizon_ms + 1))
    return bool(departures.leave_ms[departure] != NEVER_MS and departures.trip[departure] < taken.trip)
