"""The boarding rule, compiled. The twin, probes, the forecast and path searches all call it.

The Mesa agents state the same rule for themselves, in `simulation/line_node.py` and `simulation/vehicle.py`.

1. Passengers stand at a platform in order of arrival, and then of rank: `place_in_queue`.
2. A leaving vehicle takes those on the platform who want it, in that order, until it is full: `places_offered`.
3. So each departure has a *cutoff*, the last place from which one could have boarded: `cutoff_of`.
4. Someone who takes no place (a probe) boards the first departure whose cutoff reaches her: `find_vehicles`.
   That is the paper's waiting time from cumulative curves.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, floats, frozen, ints, row_of
from tndp_abm.core.jit import helper, inlined, kernel
from tndp_abm.core.units import NEVER_MS
from tndp_abm.network.rides import Rides
from tndp_abm.service.timetable import Timetable

RANK_BITS = 25  # enough for MAX_PASSENGERS
LAST_RANK = (1 << RANK_BITS) - 1
#: Cutoffs of a vehicle that no capacity limit stopped, and of one that was full before anyone boarded.
EVERYONE = 1 << 62
NOBODY = -EVERYONE
NOT_BOARDED = -1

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


@helper
def alight_node(rides: Rides, ride: int, board_node: int) -> int:
    """Where someone who wants this ride gets off a vehicle of this line node; NOT_BOARDED if it will not do."""
    for line in range(rides.line_start[ride], rides.line_start[ride + 1]):
        if rides.line_board[line] == board_node:
            return int(rides.line_alight[line])
    return NOT_BOARDED


class Departures(NamedTuple):
    """One day's vehicles as a probe meets them. Each line node's are in the order in which they left."""

    node_start: Ints  #: the departures from each line node
    leave_ms: Ints
    trip: Ints
    served_up_to: Ints  #: the last place served by this departure or an earlier one, so it never falls
    call_offset: Ints  #: as in `Timetable`
    call_arrive_ms: Ints
    horizon_ms: int
    line_start: Ints  #: as in `Rides`
    line_board: Ints
    line_alight: Ints
    node_fare: Floats
    node_mode: Ints


def departures_of(timetable: Timetable, arrive_ms: Ints, leave_ms: Ints, cutoff: Ints) -> Departures:
    """The departures of a day, from what happened at each of the timetable's calls."""
    network = timetable.network
    trip = timetable.call_trip
    if leave_ms is not timetable.leave_ms:  # then vehicles may have overtaken one another
        order = np.lexsort((leave_ms, row_of(timetable.call_start)))
        leave_ms = ints(leave_ms[order])
        cutoff = ints(cutoff[order])
        trip = ints(trip[order])
    return Departures(
        node_start=timetable.call_start,
        leave_ms=leave_ms,
        trip=trip,
        served_up_to=frozen(_served_up_to(timetable.call_start, leave_ms, cutoff, timetable.horizon_ms)),
        call_offset=timetable.call_offset,
        call_arrive_ms=arrive_ms,
        horizon_ms=timetable.horizon_ms,
        line_start=network.rides.line_start,
        line_board=network.rides.line_board,
        line_alight=network.rides.line_alight,
        node_fare=floats(network.lines.fare[network.nodes.line]),
        node_mode=ints(network.lines.mode[network.nodes.line]),
    )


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


class Boardings(NamedTuple):
    """Probes who wait for one ride, side by side, and the vehicle that each gets."""

    rank: Ints
    reach_ms: Ints  #: when each comes to the platform
    line: Ints  #: the one that takes her, as an entry of `Rides.line_board`
    departure: Ints  #: its position in `Departures`
    leave_ms: Ints  #: NEVER_MS if none does
    alight_ms: Ints


def boardings_for(rank: Ints) -> Boardings:
    """Scratch space for probes of these ranks."""
    return Boardings(ints(rank), *np.empty((len(Boardings._fields) - 1, len(rank)), dtype=np.int64))


@helper
def find_vehicles(departures: Departures, ride: int, probes: Boardings) -> None:
    """Give each probe the first vehicle, of any of the ride's lines, that takes her."""
    served = departures.served_up_to
    for probe in range(len(probes.rank)):
        probes.leave_ms[probe] = NEVER_MS
        probes.alight_ms[probe] = NEVER_MS
    for line in range(departures.line_start[ride], departures.line_start[ride + 1]):
        first = departures.node_start[departures.line_board[line]]
        beyond = departures.node_start[departures.line_board[line] + 1]
        alight_offset = departures.call_offset[departures.line_alight[line]]
        departure = first_at_least(served, first, beyond, place_in_queue(probes.reach_ms[0], probes.rank[0]))
        for probe in range(len(probes.rank)):  # they come nearly in order, so each starts from the last one's vehicle
            place = place_in_queue(probes.reach_ms[probe], probes.rank[probe])
            while departure < beyond and served[departure] < place:
                departure += 1
            while departure > first and served[departure - 1] >= place:
                departure -= 1
            if departure < beyond and _leaves_first(departures, departure, probes, probe):
                probes.line[probe] = line
                probes.departure[probe] = departure
                probes.leave_ms[probe] = departures.leave_ms[departure]
                probes.alight_ms[probe] = departures.call_arrive_ms[alight_offset + departures.trip[departure]]


@inlined
def _leaves_first(departures: Departures, departure: int, probes: Boardings, probe: int) -> bool:
    """Whether it leaves before the probe's vehicle so far. Within one millisecond, vehicles leave in trip order."""
    if departures.leave_ms[departure] != probes.leave_ms[probe]:
        return bool(departures.leave_ms[departure] < probes.leave_ms[probe])
    return bool(departures.trip[departure] < departures.trip[probes.departure[probe]])


@helper
def first_at_least(values: Ints, first: int, beyond: int, least: int) -> int:
    """Binary search: the first position in a rising span whose value is at least `least`, or `beyond`."""
    while first < beyond:
        middle = (first + beyond) // 2
        if values[middle] >= least:
            beyond = middle
        else:
            first = middle + 1
    return int(first)
