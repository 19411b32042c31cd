"""Who boards which vehicle: the day's loading, departure by departure.

Stock vehicles keep to the timetable, so only their departures need be visited, in order of time. A passenger
who reaches a platform is put on the list of its next departure, and joins the queue when that one is handled.
Lists are linked: each passenger is on one at a time, and names the next.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Ints
from tndp_abm.core.jit import Records, inlined, kernel, record_type, variable
from tndp_abm.core.sorting import DIGITS, sort_keys
from tndp_abm.network.platforms import Platforms
from tndp_abm.network.rides import RideLines
from tndp_abm.paths.path_set import PathArrays
from tndp_abm.service.boarding import (
    EVERYONE,
    LAST_RANK,
    NOBODY,
    NOT_BOARDED,
    cutoff_of,
    line_of,
    place_in_queue,
    places_offered,
)
from tndp_abm.service.vehicle_choice import (
    NO_LINE,
    Call,
    from_home,
    is_plain_node,
    reach_platform_ms,
    seated_line,
    will_board,
)
from tndp_abm.twin.departure_board import DepartureBoard, next_departure

END = -1  # of a linked list

# Small records keep a large day in the processor's cache.
#: `leg` counts among all passengers' legs, and `path_leg` among the path set's.
PASSENGER = record_type(behind=np.int32, reach_ms=np.int32, leg=np.int32, path_leg=np.int32, last_departure=np.int32)
#: What became of one passenger's leg.
OUTCOME = record_type(departure=np.int32, denied=np.int32)
#: Everyone at a store, in order: first those on the platform, then those behind it.
QUEUE = record_type(front=np.int64, back=np.int64, length=np.int64)


class Loading(NamedTuple):
    """The state of the day. Passengers are numbered by rank."""

    passengers: Records
    outcomes: Records
    queues: Records
    newcomers: Ints  #: for each departure, the list of those who are first in time for it
    load: Ints  #: of each trip
    alighting: Ints  #: at each call
    left_behind: Ints
    cutoff: Ints
    places: Ints  #: of those who come to one departure, and then of those who board it
    spare: Ints  #: scratch space for sorting them
    tally: Ints


def empty_loading(board: DepartureBoard, passengers: int, legs: int) -> Loading:
    calls = len(board.call_arrive_ms)
    outcomes = np.zeros(legs, dtype=OUTCOME)
    outcomes["departure"] = NOT_BOARDED
    queues = np.zeros(len(board.store_start) - 1, dtype=QUEUE)
    queues["front"] = END
    return Loading(
        passengers=np.empty(passengers, dtype=PASSENGER),
        outcomes=outcomes,
        queues=queues,
        newcomers=np.full(len(board.leave_ms), END),
        load=np.zeros(len(board.first_departure), dtype=np.int64),
        alighting=np.zeros(calls, dtype=np.int64),
        left_behind=np.zeros(calls, dtype=np.int64),
        cutoff=np.full(calls, EVERYONE),
        places=np.empty(passengers, dtype=np.int64),
        spare=np.empty(passengers, dtype=np.int64),
        tally=np.empty(DIGITS, dtype=np.int64),
    )


@kernel
def load_day(
    day: Loading,
    board: DepartureBoard,
    platforms: Platforms,
    paths: PathArrays,
    path: Ints,
    departure_ms: Ints,
    rank: Ints,
) -> None:
    """Fill in the day's `outcomes`, `left_behind` and `cutoff`."""
    starts_a_path = np.zeros(len(paths.leg_ride) + 1, dtype=np.int64)
    for path_leg in paths.leg_start:
        starts_a_path[path_leg] = True

    leg = 0
    for number in range(len(path)):
        first_leg = paths.leg_start[path[number]]
        legs = paths.leg_start[path[number] + 1] - first_leg
        if legs:
            day.passengers[rank[number]].leg = leg
            day.passengers[rank[number]].path_leg = first_leg
            day.passengers[rank[number]].last_departure = END
            _walk_to_platform(day, board, platforms, paths, rank[number], from_home(), departure_ms[number])
            leg += legs

    legs_to_board = len(day.outcomes)
    last_alights_ms = 0
    for departure in board.in_time_order:
        if legs_to_board == 0 and board.leave_ms[departure] > last_alights_ms:
            break
        node = board.node[departure]
        trip = board.trip[departure]
        day.load[trip] -= day.alighting[board.call_offset[node] + trip]
        boarded = _choose_riders(day, board, platforms, paths, departure)
        for i in range(boarded):
            person = day.places[i] & LAST_RANK
            rider = day.passengers[person]
            taken = departure
            while taken != END:  # once, and again for each trip that she stays seated for
                day.outcomes[rider.leg].departure = taken
                got_off = _gets_off(board, paths.lines, rider.path_leg, taken)
                alight_call = board.call_offset[got_off.node] + got_off.trip
                alight_ms = board.call_arrive_ms[alight_call]
                day.load[got_off.trip] += 1
                day.alighting[alight_call] += 1
                legs_to_board -= 1
                last_alights_ms = max(last_alights_ms, alight_ms)
                rider.leg += 1
                rider.path_leg += 1
                rider.last_departure = taken
                taken = END
                if not starts_a_path[rider.path_leg]:
                    line, next_trip = seated_line(board.schedule, paths.lines, rider.path_leg, got_off)
                    if line == NO_LINE:
                        _walk_to_platform(day, board, platforms, paths, person, got_off, alight_ms)
                    else:
                        taken = board.first_departure[next_trip]

    for store in range(len(day.queues)):  # those who still wait saw every later departure leave
        person = day.queues[store].front
        while person != END:
            day.outcomes[day.passengers[person].leg].denied += board.store_start[store + 1]
            person = day.passengers[person].behind


@inlined
def _walk_to_platform(
    day: Loading,
    board: DepartureBoard,
    platforms: Platforms,
    paths: PathArrays,
    person: int,
    got_off: Call,
    from_ms: int,
) -> None:
    walker = day.passengers[person]
    leg = walker.path_leg
    reach_ms = reach_platform_ms(board.schedule, paths.lines, leg, got_off, from_ms, paths.leg_walk_ms[leg])
    store = platforms.node_store[paths.lines.board[paths.lines.start[leg]]]
    departure = next_departure(board, store, reach_ms)
    if departure < board.store_start[store + 1]:
        walker.reach_ms = reach_ms
        walker.behind = day.newcomers[departure]
        day.newcomers[departure] = person


@inlined
def _choose_riders(day: Loading, board: DepartureBoard, platforms: Platforms, paths: PathArrays, departure: int) -> int:
    """Put the places of those who board first in `day.places`, and return how many they are."""
    node = board.node[departure]
    store = platforms.node_store[node]
    room = board.node_capacity[node] - day.load[board.trip[departure]]
    count = variable(0)
    is_plain = is_plain_node(board.schedule, node) and not platforms.store_is_shared[store]
    all_want_it = True
    person = day.newcomers[departure]
    while person != END:
        day.places[count] = _place(day, person)
        count += 1
        all_want_it = all_want_it and (is_plain or _wants(day, board, paths, person, departure))
        person = day.passengers[person].behind
    if all_want_it and day.queues[store].length == 0 and count < places_offered(room, platforms.store_capacity[store]):
        return count  # everyone boards, so their order does not matter

    sort_keys(day.places, count, day.spare, day.tally)
    for i in range(count):
        _join_queue(day, day.queues[store], day.places[i] & LAST_RANK, departure)
    return _board_from_queue(day, board, platforms, paths, departure, room)


@inlined
def _join_queue(day: Loading, queue: Records, person: int, departure: int) -> None:
    """Denied boardings are the store's departures from this one to her own, less those that she lets go."""
    day.outcomes[day.passengers[person].leg].denied = -departure
    day.passengers[person].behind = END
    if queue.front == END:
        queue.front = person
    else:
        day.passengers[queue.back].behind = person
    queue.back = person
    queue.length += 1


@inlined
def _board_from_queue(
    day: Loading,
    board: DepartureBoard,
    platforms: Platforms,
    paths: PathArrays,
    departure: int,
    room: int,
) -> int:
    """Go down the queue, first come, first served."""
    node = board.node[departure]
    store = platforms.node_store[node]
    queue = day.queues[store]
    on_platform = platforms.store_capacity[store]
    all_want_it = is_plain_node(board.schedule, node) and not platforms.store_is_shared[store]
    boarded = 0
    uninterested = 0
    position = 0
    last_on_full_platform = EVERYONE
    ahead = END
    person = queue.front
    while person != END:
        may_board = position < on_platform and boarded < room
        if all_want_it and not may_board:
            break
        waiting = day.passengers[person]
        position += 1
        if position == on_platform:
            last_on_full_platform = _place(day, person)
        if not (all_want_it or _wants(day, board, paths, person, departure)):
            uninterested += 1
            day.outcomes[waiting.leg].denied -= 1
            ahead = person
        elif may_board:
            day.places[boarded] = _place(day, person)
            boarded += 1
            day.outcomes[waiting.leg].denied += departure
            _leave_queue(day, queue, person, ahead)
        else:
            ahead = person
        person = waiting.behind

    call = board.call_offset[node] + board.trip[departure]
    day.left_behind[call] = queue.length - uninterested
    day.cutoff[call] = cutoff_of(room - boarded, day.places[boarded - 1] if boarded else NOBODY, last_on_full_platform)
    return boarded


@inlined
def _leave_queue(day: Loading, queue: Records, person: int, ahead: int) -> None:
    if ahead == END:
        queue.front = day.passengers[person].behind
    else:
        day.passengers[ahead].behind = day.passengers[person].behind
    if queue.back == person:
        queue.back = ahead
    queue.length -= 1


@inlined
def _place(day: Loading, person: int) -> int:
    return place_in_queue(variable(day.passengers[person].reach_ms), variable(person))


@inlined
def _gets_off(board: DepartureBoard, lines: RideLines, leg: int, departure: int) -> Call:
    return Call(board.trip[departure], lines.alight[line_of(lines, leg, board.node[departure])])


@inlined
def _wants(day: Loading, board: DepartureBoard, paths: PathArrays, person: int, departure: int) -> bool:
    waiting = day.passengers[person]
    line = line_of(paths.lines, waiting.path_leg, board.node[departure])
    if line == NO_LINE:
        return False
    got_off = from_home()
    if waiting.last_departure != END:
        got_off = _gets_off(board, paths.lines, waiting.path_leg - 1, waiting.last_departure)
    return will_board(board.schedule, paths.lines, waiting.path_leg, line, board.trip[departure], got_off)
