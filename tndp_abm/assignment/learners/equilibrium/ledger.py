"""Who has a place on which vehicle, kept up to date as passengers change their plans one at a time.

A passenger has a *claim* on each vehicle that she wants and is in time for, up to the one that takes her. At each stop
a vehicle grants the claims that stand first in the queue, as far as its room goes. That is the rule of
`service/boarding.py`, so it sets the same cutoffs. After a change, two steps alternate until nothing moves:

1. A trip whose load changed grants and refuses its claims afresh, stop by stop.
2. A passenger who gained a place makes her journey afresh. One who lost hers steps *outside*, until her next turn.

Whenever nobody is outside, the loads are those that a whole simulated day would give.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Ints
from tndp_abm.core.jit import Records, helper, inlined, kernel, record_type, variable
from tndp_abm.paths.path_set import PathArrays
from tndp_abm.service.boarding import (
    EVERYONE,
    NOBODY,
    Boarding,
    Departures,
    find_vehicle,
    keep_seat,
    leaves_first,
    place_in_queue,
)
from tndp_abm.service.vehicle_choice import NO_LINE, Call, first_at_least, from_home, reach_platform_ms, will_board

END = -1  # of a linked list
#: It is on two lists: its stop's, which runs both ways, and its passenger's. One who stays seated has the place NOBODY.
CLAIM = record_type(
    place=np.int64,
    passenger=np.int32,
    trip=np.int32,
    board=np.int32,  # both are entries of `stops`
    alight=np.int32,
    before=np.int32,
    after=np.int32,
    next_own=np.int32,
    is_granted=np.bool_,
)
#: One trip at one line node. A trip's stops lie side by side.
STOP = record_type(load=np.int32, first_claim=np.int32, call=np.int32, departure=np.int32, is_full=np.bool_)
#: `node_offset` + a line node is the trip's entry of `stops`.
TRIP = record_type(
    first_stop=np.int32,
    beyond_stop=np.int32,
    node_offset=np.int32,
    capacity=np.int32,
    next_due=np.int32,
    is_due=np.bool_,
)
#: She `is_restless` once a cutoff has moved where she has a claim. While she `is_outside` she has none.
PASSENGER = record_type(
    path=np.int32,
    departure_ms=np.int32,
    rank=np.int32,
    first_claim=np.int32,
    next_due=np.int32,
    is_due=np.bool_,
    is_restless=np.bool_,
    is_outside=np.bool_,
)
#: The heads of the lists: of claims that are free for use, and of the trips and passengers due to be done afresh.
HEADS = record_type(free=np.int64, never_used=np.int64, trip=np.int64, passenger=np.int64)


class Ledger(NamedTuple):
    departures: Departures  #: what probes meet. It reads `cutoff`
    cutoff: Ints
    quoted: Ints  #: a cutoff that tightens with the true one, and does not loosen with it
    paths: PathArrays
    claims: Records
    stops: Records
    trips: Records
    passengers: Records
    heads: Records


@kernel
def enter_everyone(ledger: Ledger) -> None:
    for passenger in range(len(ledger.passengers)):
        _make_journey(ledger, passenger)
    settle(ledger)


@helper
def change_plan(ledger: Ledger, passenger: int, path: int, departure_ms: int) -> None:
    ledger.passengers[passenger].is_outside = False
    ledger.passengers[passenger].path = path
    ledger.passengers[passenger].departure_ms = departure_ms
    _make_journey(ledger, passenger)
    settle(ledger)


@helper
def withdraw(ledger: Ledger, passenger: int) -> None:
    ledger.passengers[passenger].is_outside = True
    _make_journey(ledger, passenger)
    settle(ledger)


@helper
def settle(ledger: Ledger) -> None:
    heads = ledger.heads[0]
    while heads.trip != END:
        while heads.trip != END:
            trip = ledger.trips[heads.trip]
            heads.trip = trip.next_due
            trip.is_due = False
            _answer_claims(ledger, trip)
        while heads.passenger != END:
            passenger = heads.passenger
            heads.passenger = ledger.passengers[passenger].next_due
            ledger.passengers[passenger].is_due = False
            _make_journey(ledger, passenger)


@helper
def _make_journey(ledger: Ledger, passenger: int) -> None:
    """Replace her claims by those that today's cutoffs lead to."""
    departures = ledger.departures
    paths = ledger.paths
    person = ledger.passengers[passenger]
    while person.first_claim != END:
        _drop_claim(ledger, person)
    if person.is_outside:
        return
    time_ms = variable(person.departure_ms)
    got_off = from_home()
    for leg in range(paths.leg_start[person.path], paths.leg_start[person.path + 1]):
        place = variable(NOBODY)
        boarding = keep_seat(departures, paths.lines, leg, got_off, time_ms)
        if boarding.line == NO_LINE:
            reach_ms = reach_platform_ms(
                departures.schedule, paths.lines, leg, got_off, time_ms, paths.leg_walk_ms[leg]
            )
            place = place_in_queue(reach_ms, variable(person.rank))
            boarding = find_vehicle(departures, paths.lines, leg, got_off, reach_ms, variable(person.rank))
            _claim_in_vain(ledger, passenger, leg, got_off, place, boarding)
        if boarding.line == NO_LINE:
            return
        _add_claim(ledger, passenger, boarding.line, boarding.trip, place)
        _set_answer(ledger, ledger.claims[person.first_claim], True, True)
        got_off = Call(boarding.trip, paths.lines.alight[boarding.line])
        time_ms = departures.call_arrive_ms[departures.call_offset[got_off.node] + got_off.trip]


@inlined
def _claim_in_vain(ledger: Ledger, passenger: int, leg: int, got_off: Call, place: int, taken: Boarding) -> None:
    """On the vehicles that leave without her."""
    departures = ledger.departures
    lines = ledger.paths.lines
    for line in range(lines.start[leg], lines.start[leg + 1]):
        node = lines.board[line]
        beyond = departures.node_start[node + 1]
        departure = first_at_least(departures.served_up_to, departures.node_start[node], beyond, place)
        while departure < beyond and leaves_first(departures, departure, taken):
            if will_board(departures.schedule, lines, leg, line, departures.trip[departure], got_off):
                _add_claim(ledger, passenger, line, departures.trip[departure], place)
            departure += 1


@inlined
def _answer_claims(ledger: Ledger, trip: Records) -> None:
    claims = ledger.claims
    for number in range(trip.first_stop, trip.beyond_stop):
        stop = ledger.stops[number]
        if not stop.is_full and stop.load < trip.capacity:
            continue
        while True:
            last, last_place, first, first_place = _ends_of_queue(claims, stop)
            if stop.load > trip.capacity and last != END:
                _change_answer(ledger, claims[last])
            elif first != END and (stop.load < trip.capacity or first_place < last_place):
                _change_answer(ledger, claims[first])
            else:
                break
        stop.is_full = stop.load >= trip.capacity
        cutoff = last_place if stop.is_full else EVERYONE
        if cutoff != ledger.cutoff[stop.departure]:
            ledger.cutoff[stop.departure] = cutoff
            ledger.quoted[stop.departure] = min(ledger.quoted[stop.departure], cutoff)
            claim = stop.first_claim
            while claim != END:
                ledger.passengers[claims[claim].passenger].is_restless = True
                claim = claims[claim].after


@inlined
def _ends_of_queue(claims: Records, stop: Records) -> tuple[int, int, int, int]:
    """The last claim that is granted and the first that is refused, or END, each with its place."""
    last = first = variable(END)
    last_place = variable(NOBODY)
    first_place = variable(EVERYONE)
    number = variable(stop.first_claim)
    while number != END:
        claim = claims[number]
        if claim.is_granted and claim.place > last_place:
            last = number
            last_place = claim.place
        elif not claim.is_granted and claim.place < first_place:
            first = number
            first_place = claim.place
        number = variable(claim.after)
    return last, last_place, first, first_place


@inlined
def _change_answer(ledger: Ledger, claim: Records) -> None:
    heads = ledger.heads[0]
    _set_answer(ledger, claim, not claim.is_granted, False)
    person = ledger.passengers[claim.passenger]
    person.is_outside |= not claim.is_granted
    if not person.is_due:
        person.is_due = True
        person.next_due = heads.passenger
        heads.passenger = claim.passenger


@inlined
def _set_answer(ledger: Ledger, claim: Records, is_granted: bool, tells_trip: bool) -> None:
    """Grant a claim that is not granted, or the reverse, and count her in or out."""
    claim.is_granted = is_granted
    most_load = 0
    for number in range(claim.board, claim.alight):
        stop = ledger.stops[number]
        stop.load += 1 if is_granted else -1
        most_load = max(most_load, stop.load + (not is_granted))
    trip = ledger.trips[claim.trip]
    if tells_trip and most_load >= trip.capacity and not trip.is_due:
        trip.is_due = True
        trip.next_due = ledger.heads[0].trip
        ledger.heads[0].trip = claim.trip


@inlined
def _add_claim(ledger: Ledger, passenger: int, line: int, trip: int, place: int) -> None:
    """Put a claim that is not granted at the head of its two lists."""
    heads = ledger.heads[0]
    number = heads.free
    if number != END:
        heads.free = ledger.claims[number].next_own
    elif heads.never_used < len(ledger.claims):
        number = heads.never_used
        heads.never_used += 1
    else:
        raise MemoryError
    claim = ledger.claims[number]
    claim.place = place
    claim.passenger = passenger
    claim.trip = trip
    claim.board = ledger.trips[trip].node_offset + ledger.paths.lines.board[line]
    claim.alight = ledger.trips[trip].node_offset + ledger.paths.lines.alight[line]
    claim.is_granted = False
    claim.next_own = ledger.passengers[passenger].first_claim
    ledger.passengers[passenger].first_claim = number
    claim.before = END
    claim.after = ledger.stops[claim.board].first_claim
    ledger.stops[claim.board].first_claim = number
    if claim.after != END:
        ledger.claims[claim.after].before = number


@inlined
def _drop_claim(ledger: Ledger, person: Records) -> None:
    """The first of hers."""
    number = person.first_claim
    claim = ledger.claims[number]
    if claim.is_granted:
        _set_answer(ledger, claim, False, True)
    if claim.before == END:
        ledger.stops[claim.board].first_claim = claim.after
    else:
        ledger.claims[claim.before].after = claim.after
    if claim.after != END:
        ledger.claims[claim.after].before = claim.before
    person.first_claim = claim.next_own
    claim.next_own = ledger.heads[0].free
    ledger.heads[0].free = number
