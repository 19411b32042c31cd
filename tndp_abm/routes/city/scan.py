"""The cheapest journeys on a timetable with room for all, to 64 destinations and desired arrivals at once.

It goes through the calls from the last to the first. For each vehicle it keeps the cost still to come for one who is
on board, and for each stop that for one who waits there. Both include the clock, so that they hold at any earlier time.
Costs are ticks of travel time.

It also notes in which lanes each event lowered a cost. Going through the events the other way, riders who follow those
notes make their cheapest journeys, which gives each vehicle's load.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tndp_abm.core.arrays import NO_TRIP, Floats, Ints
from tndp_abm.core.jit import Records, helper, inlined, kernel, record_type
from tndp_abm.routes.lanes import LANES, least, load, lowest_bit, minus, plus, store, unequal

NEVER = 65_535
_HOME = -1
Costs = NDArray[np.uint16]

# A call, or else the last moment to set off from `stop` to board at an earlier event's call, which is at `leave`.
_EVENT = record_type(
    **dict.fromkeys(("vehicle", "stop", "call", "leave", "arrive", "clock"), np.uint32),
    **dict.fromkeys(("is_call", "pickup", "drop_off"), np.bool_),
)
# One bit for each lane. `sets_off` is for riders from home at a call, and for those who transfer at any other event.
_NOTES = record_type(**dict.fromkeys(("sets_off", "gets_off", "transfers"), np.int64))


class Rules(NamedTuple):
    first_s: int  #: calls outside these two times are of no use
    last_s: int
    tick_s: int
    wait_weight: float
    walk_start: Ints  #: by stop, the walks that lead to it for a transfer
    walk_from: Ints
    walk_ticks: Ints
    walk_cost: Ints  #: with the transfer's penalty, less that of waiting as long
    access_start: Ints  #: by zone, the walks to its stops
    access_stop: Ints
    access_cost: Ints


class Events(NamedTuple):
    events: Records  #: latest first
    end: Ints  #: for each number of ticks before the last, where those that late or later end
    calls: int
    vehicles: int


class Sample(NamedTuple):
    """Blocks of lanes. A lane is a destination and a desired arrival, with a few riders from different origins."""

    egress: Costs  #: [block, stop, lane]
    early_or_late: Costs  #: [block, time of getting off // 4, lane]
    origin: Ints  #: [block, lane, rider]
    ceiling: Ints  #: likewise: the cost of walking the whole way, or a very high one
    today: Ints  #: likewise: what she pays today, or 0 if she does not count
    elasticity: float
    ticks: Ints  #: [block] the first and the last at which a call is of use to it


class _Crowd(NamedTuple):
    """Riders by place: about to leave home for each stop, waiting at each, on each vehicle, and bound for each call."""

    riders: NDArray[np.float32]  #: [place, lane]
    lanes: Ints  #: one bit for each lane that has some
    total: Floats


@kernel
def events_of(calls: Records, trips: Records, rules: Rules) -> Events:
    """By a counting sort."""
    ticks = (rules.last_s - rules.first_s) // rules.tick_s + 1
    leaves = (calls["leave_s"] - rules.first_s) // rules.tick_s
    place = np.zeros(ticks + 1, np.int64)
    for i in range(len(calls)):
        if 0 <= leaves[i] < ticks:
            place[ticks - leaves[i]] += 1
            stop = calls[i].stop
            for walk in range(rules.walk_start[stop], rules.walk_start[stop + 1] if calls[i].pickup else 0):
                place[ticks - max(0, leaves[i] - rules.walk_ticks[walk])] += 1
    place = np.cumsum(place)
    events = np.empty(place[-1], _EVENT)
    trip, vehicle = len(trips), 0
    for i in range(len(calls) - 1, -1, -1):
        call, leave = calls[i], leaves[i]
        if call.ends:
            vehicle = trip = trip - 1
            while trips[vehicle].next != NO_TRIP:
                vehicle = trips[vehicle].next
        if not 0 <= leave < ticks:
            continue
        event = events[place[ticks - 1 - leave]]
        place[ticks - 1 - leave] += 1
        event.is_call, event.pickup, event.drop_off = True, call.pickup, call.drop_off
        event.vehicle, event.stop, event.call, event.leave = vehicle, call.stop, i, leave
        event.arrive = max(0, call.arrive_s - rules.first_s) // rules.tick_s
        event.clock = int(rules.wait_weight * event.arrive)
        for walk in range(rules.walk_start[call.stop], rules.walk_start[call.stop + 1] if call.pickup else 0):
            row = ticks - 1 - max(0, leave - rules.walk_ticks[walk])
            event = events[place[row]]
            place[row] += 1
            event.is_call, event.stop, event.call, event.leave = False, rules.walk_from[walk], i, leave
            event.clock = min(NEVER, max(0, int(rules.wait_weight * leave) + rules.walk_cost[walk]))
    return Events(events, place, len(calls), len(trips))


@kernel
def scan(events: Events, rules: Rules, sample: Sample, first_block: int, end_block: int, loads: Floats) -> Ints:
    """What each rider pays, as [block, lane, rider]. Unless `loads` is empty, each call's riders are added to it."""
    paid = sample.ceiling[first_block:end_block].copy()
    on_board = np.empty((events.vehicles, LANES), np.uint16)
    boarded = np.empty((events.calls, LANES), np.uint16)
    waiting = np.empty(sample.egress.shape[1:], np.uint16)
    from_stop = np.empty_like(waiting)  # for one who may choose when to come
    notes = np.zeros(len(events.events) if len(loads) else 0, _NOTES)
    stops = len(waiting)
    places = 2 * stops + events.vehicles + events.calls if len(loads) else 0
    crowd = _Crowd(np.empty((places, LANES), np.float32), np.zeros(places, np.int64), np.zeros(places))
    for block in range(first_block, end_block):
        on_board[:] = waiting[:] = from_stop[:] = NEVER
        first, last, final = sample.ticks[block, 0], sample.ticks[block, 1], len(events.end) - 2
        own = events.events[events.end[final - last - 1] if last < final else 0 : events.end[final - first]]
        room = on_board, boarded, waiting, from_stop
        _backwards(own, last, sample.egress[block], sample.early_or_late[block], room, notes)
        for lane in range(LANES):
            for rider in range(paid.shape[2]):
                zone, cost, first_stop = sample.origin[block, lane, rider], sample.ceiling[block, lane, rider], -1
                for walk in range(rules.access_start[zone], rules.access_start[zone + 1]):
                    by_stop = from_stop[rules.access_stop[walk], lane] + rules.access_cost[walk]
                    cost, first_stop = (by_stop, rules.access_stop[walk]) if by_stop < cost else (cost, first_stop)
                paid[block - first_block, lane, rider] = cost
                today = sample.today[block, lane, rider]
                if len(loads) and first_stop >= 0 and today:
                    _add(crowd, first_stop, lane, min(2.0, math.exp(sample.elasticity * (today - cost) / today)))
        if len(loads):
            _forwards(own, notes, crowd, stops, events.vehicles, loads)
    return paid


@kernel
def with_choice(paid: Ints, today: Ints, elasticity: float) -> Floats:
    """Each lane's cost with riders won and lost, by the curve of `demand/reserves.py`."""
    costs = np.zeros(paid.shape[:2])
    for block, lane, rider in np.ndindex(paid.shape):
        cost, base = float(paid[block, lane, rider]), float(today[block, lane, rider])
        if base and elasticity and cost != base:
            rise = elasticity * (cost - base) / base
            capped = max(rise, -math.log(2))  # riders double at most
            costs[block, lane] += base + base / elasticity * (1 - math.exp(-capped) + 2 * (rise - capped))
        elif base:
            costs[block, lane] += cost
    return costs


@helper
def _backwards(
    events: Records, last: int, egress: Costs, early_or_late: Costs, room: tuple[Costs, ...], notes: Records
) -> None:
    on_board, boarded, waiting, from_stop = room
    for i, event in enumerate(events):
        stop, sets_off, gets_off, transfers = event.stop, 0, 0, 0
        if not event.is_call:
            if event.leave <= last:
                sets_off = _lower(waiting[stop], plus(load(boarded[event.call], 0), event.clock), notes)
        else:
            if event.pickup:
                cost = minus(load(on_board[event.vehicle], 0), event.leave)
                store(boarded[event.call], 0, cost)
                sets_off = _lower(from_stop[stop], cost, notes)
            if event.drop_off:
                arriving = plus(load(egress[stop], 0), load(early_or_late[event.arrive >> 2], 0))
                getting_off = least(arriving, minus(load(waiting[stop], 0), event.clock))
                gets_off = _lower(on_board[event.vehicle], plus(getting_off, event.arrive), notes)
                transfers = unequal(getting_off, arriving) if len(notes) else 0
        if len(notes):
            notes[i].sets_off, notes[i].gets_off, notes[i].transfers = sets_off, gets_off, transfers


@inlined
def _lower(costs: Costs, offer: Any, notes: Records) -> int:
    """Returns the lanes in which the offer is lower, if notes are taken."""
    old = load(costs, 0)
    store(costs, 0, least(old, offer))
    return unequal(least(old, offer), old) if len(notes) else 0


@helper
def _forwards(events: Records, notes: Records, crowd: _Crowd, stops: int, vehicles: int, loads: Floats) -> None:
    for i in range(len(events) - 1, -1, -1):
        event, note = events[i], notes[i]
        waiting, on_board, boarding = stops + event.stop, 2 * stops + event.vehicle, 2 * stops + vehicles + event.call
        if not event.is_call:
            _move(crowd, note.sets_off, waiting, boarding)
            continue
        _move(crowd, note.gets_off & note.transfers, on_board, waiting)
        _move(crowd, note.gets_off, on_board, _HOME)
        _move(crowd, note.sets_off, event.stop, on_board)
        _move(crowd, -1, boarding, on_board)
        loads[event.call] += crowd.total[on_board]


@inlined
def _move(crowd: _Crowd, lanes: int, place: int, onward: int) -> None:
    lanes &= crowd.lanes[place]
    if lanes:
        crowd.lanes[place] ^= lanes
    while lanes:
        lane = lowest_bit(lanes)
        lanes &= lanes - 1
        crowd.total[place] -= crowd.riders[place, lane]
        if onward != _HOME:
            _add(crowd, onward, lane, crowd.riders[place, lane])


@inlined
def _add(crowd: _Crowd, place: int, lane: int, riders: float) -> None:
    crowd.riders[place, lane] = riders + (crowd.riders[place, lane] if crowd.lanes[place] >> lane & 1 else 0)
    crowd.lanes[place] |= 1 << lane
    crowd.total[place] += riders
