"""The cheapest journeys on a timetable with room for all, to 64 destinations and desired arrivals at once.

It goes through the calls from the last to the first. For each vehicle it keeps the cost still to come for one who is
on board, and for each stop that for one who waits there. Both include the clock, so that they hold at any earlier time.
Costs are ticks of travel time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tndp_abm.core.arrays import Ints
from tndp_abm.core.jit import Records, helper, kernel, record_type
from tndp_abm.routes.lanes import LANES, least, load, minus, plus, store

NEVER = 65_535
Costs = NDArray[np.uint16]

# A call, or else the last moment to set off from `stop` to board at an earlier event's call.
_EVENT = record_type(
    **dict.fromkeys(("vehicle", "stop", "call", "leave", "arrive", "clock"), np.uint32),
    **dict.fromkeys(("is_call", "pickup", "drop_off"), np.bool_),
)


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


class Sample(NamedTuple):
    """Blocks of lanes. A lane is a destination and a desired arrival, with a few riders from different origins."""

    egress: Costs  #: [block, stop, lane]
    early_or_late: Costs  #: [block, time of getting off // 4, lane]
    origin: Ints  #: [block, lane, rider]
    ceiling: Ints  #: likewise: the most that she would pay


@kernel
def events_of(calls: Records, rules: Rules) -> Records:
    """Latest first, by a counting sort."""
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
    vehicle = -1
    number = 0
    for i in range(len(calls) - 1, -1, -1):
        call, leave = calls[i], leaves[i]
        vehicle += call.ends
        if not 0 <= leave < ticks:
            continue
        event = events[place[ticks - 1 - leave]]
        place[ticks - 1 - leave] += 1
        event.is_call, event.pickup, event.drop_off = True, call.pickup, call.drop_off
        event.vehicle, event.stop, event.call, event.leave = vehicle, call.stop, number, leave
        event.arrive = max(0, call.arrive_s - rules.first_s) // rules.tick_s
        event.clock = int(rules.wait_weight * event.arrive)
        for walk in range(rules.walk_start[call.stop], rules.walk_start[call.stop + 1] if call.pickup else 0):
            row = ticks - 1 - max(0, leave - rules.walk_ticks[walk])
            event = events[place[row]]
            place[row] += 1
            event.is_call, event.stop, event.call = False, rules.walk_from[walk], number
            event.clock = min(NEVER, max(0, int(rules.wait_weight * leave) + rules.walk_cost[walk]))
        number += 1
    return events


@kernel
def scan(
    events: Records, rules: Rules, sample: Sample, block: int, on_board: Costs, boarded: Costs, paid: Ints
) -> None:
    """Fill in `paid` [lane, rider]. `on_board` and `boarded` are room to work in, for each vehicle and each call."""
    egress, early_or_late = sample.egress[block], sample.early_or_late[block]
    waiting = np.full(egress.shape, NEVER, np.uint16)
    from_stop = np.full(egress.shape, NEVER, np.uint16)  # for one who may choose when to come
    on_board[:] = NEVER
    _scan(events, egress, early_or_late, on_board, boarded, waiting, from_stop)
    for lane in range(LANES):
        for rider in range(paid.shape[1]):
            zone, cost = sample.origin[block, lane, rider], sample.ceiling[block, lane, rider]
            for walk in range(rules.access_start[zone], rules.access_start[zone + 1]):
                cost = min(cost, from_stop[rules.access_stop[walk], lane] + rules.access_cost[walk])
            paid[lane, rider] = cost


@helper
def _scan(
    events: Records,
    egress: Costs,
    early_or_late: Costs,
    on_board: Costs,
    boarded: Costs,
    waiting: Costs,
    from_stop: Costs,
) -> None:
    for event in events:
        stop = event.stop
        if not event.is_call:
            store(waiting[stop], 0, least(load(waiting[stop], 0), plus(load(boarded[event.call], 0), event.clock)))
            continue
        staying_on = load(on_board[event.vehicle], 0)
        if event.pickup:
            cost = minus(staying_on, event.leave)
            store(boarded[event.call], 0, cost)
            store(from_stop[stop], 0, least(load(from_stop[stop], 0), cost))
        if event.drop_off:
            arriving = plus(load(egress[stop], 0), load(early_or_late[event.arrive >> 2], 0))
            getting_off = least(arriving, minus(load(waiting[stop], 0), event.clock))
            store(on_board[event.vehicle], 0, least(staying_on, plus(getting_off, event.arrive)))
