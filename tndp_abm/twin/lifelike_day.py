"""A day on which vehicles may be late, compiled. It follows `Vehicle`, `Doors` and `Depot` step by step.

Departures are not known beforehand, so they come from a heap, on which each vehicle has one event: it reaches a stop
(key 2 x time), or sees whether it can leave (2 x time + 1). That gives the order of `clock.py`.
"""

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Ints, frozen, ints
from tndp_abm.core.heap import pop, push
from tndp_abm.core.jit import helper, inlined, kernel
from tndp_abm.core.units import NEVER_MS
from tndp_abm.day.conditions import Conditions
from tndp_abm.day.incidents import CallStatus, Incidents
from tndp_abm.day.records import DayRecord, Legs, Plans, usual_capacity
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import NOBODY, NOT_BOARDED
from tndp_abm.twin.lifelike_passengers import (
    carry_past,
    get_off,
    get_on,
    go_on,
    join_queues,
    last_on_full_platform,
    leave_behind,
)
from tndp_abm.twin.lifelike_state import END, State, World, first_state, world_of


def run_lifelike_day(timetable: Timetable, plans: Plans, conditions: Conditions) -> DayRecord:
    state = first_state(timetable, plans, conditions)
    _run_day(world_of(timetable, plans, conditions), state, plans.path, plans.departure_ms, plans.rank)

    is_cancelled = conditions.trips["is_cancelled"][timetable.call_trip]
    on_time = ~(state.vehicles["is_due"][timetable.call_trip] | is_cancelled)  # the trips of the quiet hours
    calls = state.calls
    np.copyto(calls.arrive_ms, timetable.arrive_ms, where=on_time)
    np.copyto(calls.leave_ms, timetable.leave_ms, where=on_time)
    legs = state.legs
    boarded = legs.trip != NOT_BOARDED
    legs.leave_ms[boarded] = calls.leave_ms[timetable.call_offset[legs.board_node[boarded]] + legs.trip[boarded]]
    begun = legs.reach_ms <= timetable.horizon_ms
    incidents = Incidents(
        left_home_ms=plans.departure_ms,
        gave_up_ms=ints(np.full(len(plans), NEVER_MS)),
        call_status=ints(is_cancelled * CallStatus.CANCELLED + state.is_passed * CallStatus.PASSED),
        capacity=usual_capacity(timetable),
    )
    return DayRecord(timetable, plans, state.arrival_ms, Legs(*(frozen(row[begun]) for row in legs)), calls, incidents)


@kernel
def _run_day(world: World, state: State, path: Ints, departure_ms: Ints, rank: Ints) -> None:
    _leave_home(world, state, path, departure_ms, rank)
    totals = state.totals[0]
    for trip in world.conditions.in_due_order:
        due_ms = world.conditions.trips[trip].due_ms
        _run_until(world, state, due_ms - 1)
        if totals.under_way == 0 and due_ms > max(totals.last_arrival_ms, world.conditions.quiet_from_ms):
            break
        if not world.conditions.trips[trip].is_cancelled:
            state.vehicles[trip].is_due = True
            _start_if_ready(world, state, trip)
    _run_until(world, state, world.horizon_ms)


@inlined
def _leave_home(world: World, state: State, path: Ints, departure_ms: Ints, rank: Ints) -> None:
    leg = 0
    for number in range(len(path)):
        passenger = state.passengers[rank[number]]
        passenger.number = number
        passenger.leg = leg
        passenger.path_leg = world.paths.leg_start[path[number]]
        passenger.end_path_leg = world.paths.leg_start[path[number] + 1]
        passenger.last_walk_ms = world.paths.last_walk_ms[path[number]]
        passenger.off_trip = passenger.off_node = NO_TRIP
        leg += passenger.end_path_leg - passenger.path_leg
        go_on(world, state, rank[number], departure_ms[number])


@helper
def _run_until(world: World, state: State, end_ms: int) -> None:
    totals = state.totals[0]
    while totals.events and state.events[0].key // 2 <= end_ms:
        key, trip, totals.events = pop(state.events, totals.events)
        now_ms = key // 2
        if key % 2 == 0:
            _reach_stop(world, state, trip, now_ms)
            continue
        join_queues(world, state, now_ms)
        ready_ms = _stay_open(world, state, trip, now_ms)
        if ready_ms > now_ms:
            totals.events = push(state.events, totals.events, 2 * ready_ms + 1, trip)
        else:
            _leave(world, state, trip, now_ms)


@helper
def _start_if_ready(world: World, state: State, trip: int) -> None:
    today = world.conditions.trips[trip]
    start_ms = today.due_ms + today.delay_ms
    if today.last_trip != NO_TRIP:
        start_ms = max(start_ms, state.vehicles[today.last_trip].free_ms + today.empty_ms)
    if state.vehicles[trip].is_due and start_ms < NEVER_MS:
        state.vehicles[trip].node = world.first_node[trip]
        state.totals[0].events = push(state.events, state.totals[0].events, 2 * start_ms, trip)


@inlined
def _reach_stop(world: World, state: State, trip: int, now_ms: int) -> None:
    vehicle = state.vehicles[trip]
    node = state.nodes[vehicle.node]
    today = world.conditions.trips[trip]
    call = node.call_offset + trip
    state.calls.arrive_ms[call] = vehicle.arrive_ms = now_ms
    vehicle.got_on = vehicle.got_off = 0
    vehicle.last_place = NOBODY
    vehicle.takes_on = node.is_last or not _is_shut(world, node.stop, now_ms)
    dwell_ms = 0
    if vehicle.takes_on:
        get_off(world, state, trip, now_ms)
        _stand(state, trip)
        dwell_ms = world.leave_ms[call] - world.arrive_ms[call]
    else:
        carry_past(state, trip)
    if node.is_first:
        dwell_ms = max(0, world.leave_ms[call] + today.delay_ms - now_ms)
    if node.is_last:
        vehicle.free_ms = now_ms
        if today.next_trip != NO_TRIP and world.conditions.trips[today.next_trip].last_trip == trip:
            _start_if_ready(world, state, today.next_trip)
    vehicle.dwell_end_ms = now_ms + dwell_ms
    state.totals[0].events = push(state.events, state.totals[0].events, 2 * vehicle.dwell_end_ms + 1, trip)


@inlined
def _is_shut(world: World, stop: int, now_ms: int) -> bool:
    is_shut = False
    for i in range(len(world.conditions.closures)):
        closure = world.conditions.closures[i]
        is_shut |= closure.stop == stop and closure.start_ms <= now_ms < closure.end_ms
    return is_shut


@inlined
def _stand(state: State, trip: int) -> None:
    """Join the vehicles at the store, in order of arrival and then of trip."""
    vehicle = state.vehicles[trip]
    store = state.stores[state.nodes[vehicle.node].store]
    ahead = END
    other = store.standing
    while other != END and (state.vehicles[other].arrive_ms < vehicle.arrive_ms or other < trip):
        ahead = other
        other = state.vehicles[other].behind
    vehicle.behind = other
    if ahead == END:
        store.standing = trip
    else:
        state.vehicles[ahead].behind = trip


@inlined
def _stay_open(world: World, state: State, trip: int, now_ms: int) -> int:
    """As `Doors.stay_open`. Return when to look again; if that is now, it leaves."""
    vehicle = state.vehicles[trip]
    node = state.nodes[vehicle.node]
    call = node.call_offset + trip
    hold_ms = 0 if node.is_last else world.conditions.trips[trip].hold_ms
    ready_ms = now_ms
    newcomers = int(vehicle.takes_on)
    while newcomers and ready_ms <= now_ms:
        ahead_left_ms = node.last_left_ms
        ahead = state.stores[node.store].standing
        while ahead != trip:
            if node.boarding_ms:
                get_on(world, state, ahead)
            if state.vehicles[ahead].node == vehicle.node:
                ahead_left_ms = now_ms
            ahead = state.vehicles[ahead].behind
        newcomers = get_on(world, state, trip) if node.boarding_ms else 0
        busy_ms = node.alighting_ms * vehicle.got_off + node.boarding_ms * vehicle.got_on
        ready_ms = vehicle.dwell_end_ms + max(0, busy_ms - world.conditions.allowance_ms[call])
        ready_ms = max(ready_ms, ahead_left_ms + hold_ms)
        if node.holds_to_schedule and not node.is_last:
            ready_ms = max(ready_ms, world.leave_ms[call])
    return int(ready_ms)


@inlined
def _leave(world: World, state: State, trip: int, now_ms: int) -> None:
    vehicle = state.vehicles[trip]
    node = state.nodes[vehicle.node]
    call = node.call_offset + trip
    was_shadowed = _stop_standing(state, trip) if vehicle.takes_on else False
    cutoff = last_on_full_platform(state, trip)
    get_on(world, state, trip)
    if was_shadowed or not vehicle.takes_on:
        cutoff = NOBODY
    elif vehicle.load >= node.capacity:
        cutoff = vehicle.last_place
    state.calls.cutoff[call] = cutoff
    state.calls.left_behind[call] = leave_behind(world, state, trip)
    state.calls.leave_ms[call] = node.last_left_ms = now_ms
    state.is_passed[call] = not vehicle.takes_on
    if not node.is_last:
        vehicle.node += 1
        arrive_ms = now_ms + world.conditions.run_ms[state.nodes[vehicle.node].call_offset + trip]
        state.totals[0].events = push(state.events, state.totals[0].events, 2 * arrive_ms, trip)


@inlined
def _stop_standing(state: State, trip: int) -> bool:
    """Leave the vehicles at the store, and return `Doors.was_shadowed`."""
    vehicle = state.vehicles[trip]
    node = state.nodes[vehicle.node]
    one_has_room = False
    ahead = END
    other = state.stores[node.store].standing
    while other != trip:
        one_has_room |= state.vehicles[other].node == vehicle.node and state.vehicles[other].load < node.capacity
        ahead = other
        other = state.vehicles[other].behind
    if ahead == END:
        state.stores[node.store].standing = vehicle.behind
    else:
        state.vehicles[ahead].behind = vehicle.behind
    return bool(one_has_room and node.boarding_ms > 0 and vehicle.got_on == 0)
