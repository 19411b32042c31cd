"""The compiled twin of `TransitModel`: the same day, to the millisecond, without agents.

Stock vehicles keep to the timetable, so only their departures need be visited, in order of time. A passenger
who reaches a platform is put on the list of its next departure, and joins the queue when that one is handled.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tndp_abm.core.arrays import Ints, group_by, ints, row_of
from tndp_abm.core.jit import helper, kernel, variable
from tndp_abm.core.sorting import DIGITS, sort_keys
from tndp_abm.core.units import NEVER_MS
from tndp_abm.network.rides import Platforms, Rides
from tndp_abm.paths.path_set import PathArrays
from tndp_abm.service import Timetable
from tndp_abm.simulation.records import (
    EVERYONE,
    LAST_RANK,
    NOBODY,
    NOT_BOARDED,
    Calls,
    DayRecord,
    Legs,
    Plans,
    check_same_network,
    place_in_queue,
)

SmallInts = NDArray[np.int32]

END = -1  # of a linked list
# Columns of a passenger's row; rows are in order of rank. Each waits in one linked list at a time.
# LEG counts among all passengers' legs, and PATH_LEG among the path set's.
NEXT, REACH_MS, LEG, PATH_LEG = range(4)
# Columns of a leg's outcome. Small rows keep a large day in the processor's cache.
DEPARTURE, DENIED = range(2)
# Columns of a queue's row, and of a store's. A queue links those inside, a store those outside.
HEAD, TAIL, LENGTH, GONE = range(4)
INSIDE, LAST_INSIDE = 2, 3


class Departures(NamedTuple):
    """The calls that leave before service ends, by store and then by time."""

    store_start: Ints
    leave_ms: Ints
    node: Ints
    trip: Ints
    in_time_order: Ints
    call_offset: Ints
    call_arrive_ms: Ints
    node_capacity: Ints  #: of its vehicles
    trips: int
    horizon_ms: int


class CompiledEngine:
    """Runs days in numba. It keeps the latest timetable's departures, since many days share them."""

    def __init__(self) -> None:
        self._latest: tuple[Timetable, Departures] | None = None

    def __call__(self, timetable: Timetable, plans: Plans) -> DayRecord:
        check_same_network(timetable, plans)
        latest = self._latest
        if latest is None or latest[0] is not timetable:
            latest = self._latest = timetable, _departures(timetable)
        network, paths = timetable.network, plans.paths.arrays
        count = int(np.diff(paths.leg_start)[plans.path].sum())
        day = latest[1], network.rides, paths, plans.path, plans.departure_ms
        outcomes = np.zeros((count, 2), dtype=np.int32)
        outcomes[:, DEPARTURE] = NOT_BOARDED
        left_behind = np.zeros(len(timetable.leave_ms), dtype=np.int64)
        cutoff = np.full(len(timetable.leave_ms), EVERYONE)
        _load(*day, plans.rank, network.platforms, outcomes, left_behind, cutoff)

        legs, arrival_ms = np.empty((len(Legs._fields), count), dtype=np.int64), np.empty_like(plans.path)
        reached = _write_legs(*day, outcomes, Legs(*legs), arrival_ms)
        calls = Calls(timetable.arrive_ms, timetable.leave_ms, left_behind, cutoff)
        return DayRecord(timetable, plans, arrival_ms, Legs(*legs[:, :reached]), calls)


def _departures(timetable: Timetable) -> Departures:
    network = timetable.network
    node, trip = row_of(timetable.call_start), timetable.call_trip
    calls = np.flatnonzero(timetable.leave_ms <= timetable.horizon_ms)
    calls = calls[np.argsort(timetable.leave_ms[calls] * len(timetable.trip_direction) + trip[calls])]
    store_start, order = group_by(network.platforms.node_store[node[calls]], len(network.platforms.store_capacity))
    in_time_order = np.empty_like(order)
    in_time_order[order] = np.arange(len(order))
    calls = calls[order]
    return Departures(
        store_start,
        ints(timetable.leave_ms[calls]),
        ints(node[calls]),
        ints(trip[calls]),
        ints(in_time_order),
        timetable.call_offset,
        timetable.arrive_ms,
        ints(network.lines.capacity[network.nodes.line]),
        len(timetable.trip_direction),
        timetable.horizon_ms,
    )


@helper
def _next_departure(leave_ms: Ints, first: int, beyond: int, time_ms: int) -> int:
    """The first of these departures at or after a time, or `beyond`. Even headways make a good guess easy."""
    if first == beyond or time_ms > leave_ms[beyond - 1]:
        return beyond
    if time_ms <= leave_ms[first]:
        return first
    share = (time_ms - leave_ms[first]) / (leave_ms[beyond - 1] - leave_ms[first])
    slot = min(first + 1 + int(share * (beyond - 1 - first)), beyond - 1)
    while leave_ms[slot] < time_ms:
        slot += 1
    while leave_ms[slot - 1] >= time_ms:
        slot -= 1
    return slot


@helper
def _alight_node(rides: Rides, ride: int, board_node: int) -> int:
    member = rides.member_start[ride]
    while rides.member_board[member] != board_node:
        member += 1
    return int(rides.member_alight[member])


@helper
def _append(lists: Ints, row: int, people: SmallInts, person: int) -> None:
    people[person, NEXT] = END
    if lists[row, HEAD] == END:
        lists[row, HEAD] = person
    else:
        people[lists[row, TAIL], NEXT] = person
    lists[row, TAIL] = person


@kernel
def _load(
    departures: Departures,
    rides: Rides,
    paths: PathArrays,
    path: Ints,
    departure_ms: Ints,
    rank: Ints,
    platforms: Platforms,
    outcomes: SmallInts,
    left_behind: Ints,
    cutoff: Ints,
) -> None:
    """Decide who boards which vehicle. Fills in the last three arguments."""
    people = np.empty((len(path), 4), dtype=np.int32)
    places = np.empty(len(path), dtype=np.int64)
    spare, tally = np.empty(len(path), dtype=np.int64), np.empty(DIGITS, dtype=np.int64)
    newcomers = np.full(len(departures.leave_ms), END)
    queues = np.zeros((len(platforms.queue_store), 4), dtype=np.int64)
    stores = np.zeros((len(platforms.store_capacity), 4), dtype=np.int64)
    for queue in range(len(queues)):
        queues[queue, HEAD] = END
    for store in range(len(stores)):
        stores[store, HEAD] = END
    load = np.zeros(departures.trips, dtype=np.int64)
    alighting = np.zeros(len(cutoff), dtype=np.int64)
    starts_a_path = np.zeros(len(paths.leg_ride) + 1, dtype=np.int64)
    for path_leg in paths.leg_start:
        starts_a_path[path_leg] = True

    # numba inlines these closures, so they cost nothing to call.
    def queue_of(person: int) -> int:
        return int(rides.queue[paths.leg_ride[people[person, PATH_LEG]]])

    def place_of(person: int) -> int:
        return place_in_queue(variable(people[person, REACH_MS]), variable(person))

    def walk_to_platform(person: int, time_ms: int) -> None:
        time_ms += paths.leg_walk_ms[people[person, PATH_LEG]]
        store = platforms.queue_store[queue_of(person)]
        beyond = departures.store_start[store + 1]
        slot = _next_departure(departures.leave_ms, departures.store_start[store], beyond, time_ms)
        if slot < beyond:
            people[person, REACH_MS], people[person, NEXT] = time_ms, newcomers[slot]
            newcomers[slot] = person

    def let_in(store: int) -> None:
        while stores[store, HEAD] != END and stores[store, INSIDE] < platforms.store_capacity[store]:
            person = stores[store, HEAD]
            stores[store, HEAD] = people[person, NEXT]
            _append(queues, queue_of(person), people, person)
            stores[store, INSIDE] += 1
            stores[store, LAST_INSIDE] = place_of(person)

    leg = 0
    for passenger in range(len(path)):
        first, beyond = paths.leg_start[path[passenger]], paths.leg_start[path[passenger] + 1]
        if first < beyond:
            people[rank[passenger], LEG], people[rank[passenger], PATH_LEG] = leg, first
            walk_to_platform(rank[passenger], departure_ms[passenger])
            leg += beyond - first

    unridden, busy_until_ms = len(outcomes), 0
    for slot in departures.in_time_order:
        now_ms, node, trip = departures.leave_ms[slot], departures.node[slot], departures.trip[slot]
        if unridden == 0 and now_ms > busy_until_ms:
            break
        call, store = departures.call_offset[node] + trip, platforms.node_store[node]
        load[trip] -= alighting[call]
        room = departures.node_capacity[node] - load[trip]
        first, beyond = platforms.node_queue_start[node], platforms.node_queue_start[node + 1]

        count, all_want_it, person = variable(0), True, newcomers[slot]
        while person != END:
            places[count] = place_of(person)
            count += 1
            wants_it = False
            for i in range(first, beyond):
                wants_it |= platforms.node_queue[i] == queue_of(person)
            all_want_it &= wants_it
            person = people[person, NEXT]

        # Leave those who board in `places`. If that is simply everyone, their order does not matter.
        if not (all_want_it and stores[store, INSIDE] == 0 and count < min(room, platforms.store_capacity[store])):
            sort_keys(places, count, spare, tally)
            for i in range(count):
                person = places[i] & LAST_RANK
                queues[queue_of(person), LENGTH] += 1
                outcomes[people[person, LEG], DENIED] = -queues[queue_of(person), GONE]
                _append(stores, store, people, person)
            let_in(store)
            if stores[store, INSIDE] == platforms.store_capacity[store]:
                cutoff[call] = stores[store, LAST_INSIDE]

            count = 0
            while count < room:
                queue, place = END, EVERYONE
                for i in range(first, beyond):
                    person = queues[platforms.node_queue[i], HEAD]
                    if person != END and place_of(person) < place:
                        queue, place = platforms.node_queue[i], place_of(person)
                if queue == END:
                    break
                person = place & LAST_RANK
                queues[queue, HEAD] = people[person, NEXT]
                queues[queue, LENGTH] -= 1
                outcomes[people[person, LEG], DENIED] += queues[queue, GONE]
                places[count] = place
                count += 1
            if count == room:
                cutoff[call] = places[count - 1] if count else NOBODY
            for i in range(first, beyond):
                queues[platforms.node_queue[i], GONE] += 1
                left_behind[call] += queues[platforms.node_queue[i], LENGTH]
            stores[store, INSIDE] -= count
            let_in(store)

        load[trip] += count
        unridden -= count
        for i in range(count):
            person = places[i] & LAST_RANK
            outcomes[people[person, LEG], DEPARTURE] = slot
            alight_node = _alight_node(rides, paths.leg_ride[people[person, PATH_LEG]], node)
            alight_call = departures.call_offset[alight_node] + trip
            alighting[alight_call] += 1
            busy_until_ms = max(busy_until_ms, departures.call_arrive_ms[alight_call])
            people[person, LEG] += 1
            people[person, PATH_LEG] += 1
            if not starts_a_path[people[person, PATH_LEG]]:
                walk_to_platform(person, departures.call_arrive_ms[alight_call])

    for row in range(len(queues) + len(stores)):  # those who still wait were denied by all that left since
        person = queues[row, HEAD] if row < len(queues) else stores[row - len(queues), HEAD]
        while person != END:
            outcomes[people[person, LEG], DENIED] += queues[queue_of(person), GONE]
            person = people[person, NEXT]


@kernel
def _write_legs(
    departures: Departures,
    rides: Rides,
    paths: PathArrays,
    path: Ints,
    departure_ms: Ints,
    outcomes: SmallInts,
    legs: Legs,
    arrival_ms: Ints,
) -> int:
    """Follow each passenger from vehicle to vehicle, filling in the last two arguments. Return the legs begun."""
    leg = row = 0
    for passenger in range(len(path)):
        time_ms = departure_ms[passenger]
        for path_leg in range(paths.leg_start[path[passenger]], paths.leg_start[path[passenger] + 1]):
            time_ms += paths.leg_walk_ms[path_leg]
            ride, slot = paths.leg_ride[path_leg], outcomes[leg, DEPARTURE]
            if time_ms <= departures.horizon_ms:
                legs.passenger[row], legs.ride[row], legs.reach_ms[row] = passenger, ride, time_ms
                time_ms = leave_ms = NEVER_MS
                trip = board_node = alight_node = NOT_BOARDED
                if slot != NOT_BOARDED:
                    leave_ms, trip, board_node = departures.leave_ms[slot], departures.trip[slot], departures.node[slot]
                    alight_node = _alight_node(rides, ride, board_node)
                    time_ms = departures.call_arrive_ms[departures.call_offset[alight_node] + trip]
                legs.leave_ms[row], legs.trip[row], legs.denied[row] = leave_ms, trip, outcomes[leg, DENIED]
                legs.alight_ms[row] = time_ms if time_ms <= departures.horizon_ms else NEVER_MS
                legs.board_node[row], legs.alight_node[row] = board_node, alight_node
                row += 1
            leg += 1
        time_ms += paths.last_walk_ms[path[passenger]]
        arrival_ms[passenger] = time_ms if time_ms <= departures.horizon_ms else NEVER_MS
    return row
