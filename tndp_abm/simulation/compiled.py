"""The compiled twin of `TransitModel`: the same day, to the millisecond, without agents.

Stock vehicles keep to the timetable, so only their departures need be visited, in order of time. A passenger
who reaches a platform is put on the list of its next departure, and joins the queue when that one is handled.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Ints, group_by, ints, row_of
from tndp_abm.core.jit import helper, kernel
from tndp_abm.core.units import NEVER_MS
from tndp_abm.network import Timetable
from tndp_abm.network.paths import PathArrays
from tndp_abm.network.rides import Platforms, Rides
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

END = -1  # of a linked list
# Columns of a passenger's row. Each waits in one linked list at a time, so one NEXT is enough.
NEXT, PLACE, LEG, LAST_LEG, PATH, PATH_LEG, QUEUE = range(7)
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
        count = int((paths.leg_start[plans.path + 1] - paths.leg_start[plans.path]).sum())
        legs = np.empty((len(Legs._fields), count), dtype=np.int64)
        arrival_ms = np.full(len(plans), NEVER_MS)
        left_behind = np.zeros(len(timetable.leave_ms), dtype=np.int64)
        cutoff = np.full(len(timetable.leave_ms), EVERYONE)
        _load(
            latest[1], network.rides, network.platforms, paths, plans.path, plans.departure_ms, plans.rank,
            Legs(*legs), arrival_ms, left_behind, cutoff,
        )  # fmt: skip
        if (arrival_ms == NEVER_MS).any():
            legs = ints(legs[:, Legs(*legs).reach_ms != NEVER_MS])
        calls = Calls(timetable.arrive_ms, timetable.leave_ms, left_behind, cutoff)
        return DayRecord(timetable, plans, arrival_ms, Legs(*legs), calls)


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
def _append(lists: Ints, row: int, people: Ints, person: int) -> None:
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
    platforms: Platforms,
    paths: PathArrays,
    path: Ints,
    departure_ms: Ints,
    rank: Ints,
    legs: Legs,
    arrival_ms: Ints,
    left_behind: Ints,
    cutoff: Ints,
) -> None:
    """Fill in the last four arguments."""
    horizon_ms = departures.horizon_ms
    people = np.empty((len(path), 7), dtype=np.int64)
    by_rank = np.empty(len(path), dtype=np.int64)
    places = np.empty(len(path), dtype=np.int64)
    newcomers = np.full(len(departures.leave_ms), END)
    queues = np.zeros((len(platforms.queue_store), 4), dtype=np.int64)
    stores = np.zeros((len(platforms.store_capacity), 4), dtype=np.int64)
    queues[:, HEAD] = stores[:, HEAD] = END
    load = np.zeros(departures.trips, dtype=np.int64)
    alighting = np.zeros(len(cutoff), dtype=np.int64)

    # numba inlines these closures, so they cost nothing to call.
    def walk_on(person: int, time_ms: int) -> None:
        """From home or from a vehicle, to the next platform or to the destination."""
        leg, path_leg = people[person, LEG], people[person, PATH_LEG]
        if leg > people[person, LAST_LEG]:
            time_ms += paths.last_walk_ms[people[person, PATH]]
            if time_ms <= horizon_ms:
                arrival_ms[person] = time_ms
        elif time_ms + paths.leg_walk_ms[path_leg] <= horizon_ms:
            time_ms = legs.reach_ms[leg] = time_ms + paths.leg_walk_ms[path_leg]
            people[person, PLACE] = place_in_queue(time_ms, people[person, PLACE] & LAST_RANK)
            queue = people[person, QUEUE] = rides.queue[legs.ride[leg]]
            store = platforms.queue_store[queue]
            beyond = departures.store_start[store + 1]
            slot = _next_departure(departures.leave_ms, departures.store_start[store], beyond, time_ms)
            if slot < beyond:
                people[person, NEXT] = newcomers[slot]
                newcomers[slot] = person

    def board(person: int, node: int, trip: int, now_ms: int) -> int:
        """Carry someone to the end of the leg. Return when they get off."""
        leg = people[person, LEG]
        member = rides.member_start[legs.ride[leg]]
        while rides.member_board[member] != node:
            member += 1
        call = departures.call_offset[rides.member_alight[member]] + trip
        legs.leave_ms[leg], legs.trip[leg] = now_ms, trip
        legs.board_node[leg], legs.alight_node[leg] = node, rides.member_alight[member]
        load[trip] += 1
        alighting[call] += 1
        people[person, LEG] += 1
        people[person, PATH_LEG] += 1
        alight_ms: int = departures.call_arrive_ms[call]
        if alight_ms <= horizon_ms:
            legs.alight_ms[leg] = alight_ms
            walk_on(person, alight_ms)
        return alight_ms

    def let_in(store: int) -> None:
        while stores[store, HEAD] != END and stores[store, INSIDE] < platforms.store_capacity[store]:
            person = stores[store, HEAD]
            stores[store, HEAD] = people[person, NEXT]
            _append(queues, people[person, QUEUE], people, person)
            stores[store, INSIDE] += 1
            stores[store, LAST_INSIDE] = people[person, PLACE]

    def count_denials(person: int) -> None:
        """A waiting leg's `denied` starts at minus the vehicles that its queue had seen go."""
        while person != END:
            legs.denied[people[person, LEG]] += queues[people[person, QUEUE], GONE]
            person = people[person, NEXT]

    legs.reach_ms[:] = legs.leave_ms[:] = legs.alight_ms[:] = NEVER_MS
    legs.trip[:] = legs.board_node[:] = legs.alight_node[:] = NOT_BOARDED
    legs.denied[:] = 0
    unridden = 0
    for person in range(len(path)):
        first, beyond = paths.leg_start[path[person]], paths.leg_start[path[person] + 1]
        people[person, LEG], people[person, PATH], people[person, PATH_LEG] = unridden, path[person], first
        for path_leg in range(first, beyond):
            legs.passenger[unridden], legs.ride[unridden] = person, paths.leg_ride[path_leg]
            unridden += 1
        people[person, LAST_LEG], people[person, PLACE] = unridden - 1, rank[person]
        by_rank[rank[person]] = person
        walk_on(person, departure_ms[person])

    busy_until_ms = 0
    for slot in departures.in_time_order:
        now_ms, node, trip = departures.leave_ms[slot], departures.node[slot], departures.trip[slot]
        if unridden == 0 and now_ms > busy_until_ms:
            break
        call, store = departures.call_offset[node] + trip, platforms.node_store[node]
        load[trip] -= alighting[call]
        room = departures.node_capacity[node] - load[trip]
        first, beyond = platforms.node_queue_start[node], platforms.node_queue_start[node + 1]

        count, all_want_it, person = 0, True, newcomers[slot]
        while person != END:
            places[count] = people[person, PLACE]
            count += 1
            wants_it = False
            for i in range(first, beyond):
                wants_it |= platforms.node_queue[i] == people[person, QUEUE]
            all_want_it &= wants_it
            person = people[person, NEXT]

        if all_want_it and stores[store, INSIDE] == 0 and count < min(room, platforms.store_capacity[store]):
            for i in range(count):  # everyone gets on, so their order does not matter
                busy_until_ms = max(busy_until_ms, board(by_rank[places[i] & LAST_RANK], node, trip, now_ms))
            unridden -= count
            continue

        places[:count].sort()
        for i in range(count):
            person = by_rank[places[i] & LAST_RANK]
            queues[people[person, QUEUE], LENGTH] += 1
            legs.denied[people[person, LEG]] = -queues[people[person, QUEUE], GONE]
            _append(stores, store, people, person)
        let_in(store)
        was_full = stores[store, INSIDE] == platforms.store_capacity[store]

        last_taken = NOBODY
        while room > 0:
            person, place = END, EVERYONE
            for i in range(first, beyond):
                head = queues[platforms.node_queue[i], HEAD]
                if head != END and people[head, PLACE] < place:
                    person, place = head, people[head, PLACE]
            if person == END:
                break
            queue = people[person, QUEUE]
            queues[queue, HEAD] = people[person, NEXT]
            queues[queue, LENGTH] -= 1
            stores[store, INSIDE] -= 1
            legs.denied[people[person, LEG]] += queues[queue, GONE]
            busy_until_ms = max(busy_until_ms, board(person, node, trip, now_ms))
            room, unridden, last_taken = room - 1, unridden - 1, place

        if room == 0:
            cutoff[call] = last_taken
        elif was_full:
            cutoff[call] = stores[store, LAST_INSIDE]
        for i in range(first, beyond):
            queues[platforms.node_queue[i], GONE] += 1
            left_behind[call] += queues[platforms.node_queue[i], LENGTH]
        let_in(store)

    for queue in range(len(queues)):
        count_denials(queues[queue, HEAD])
    for store in range(len(stores)):
        count_denials(stores[store, HEAD])
