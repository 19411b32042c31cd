"""Which vehicles a passenger takes, compiled. With `boarding.py` it is the whole boarding rule.

The Mesa passenger states the same for herself, in `simulation/vehicle_choice.py`.

1. She stays seated if her vehicle goes on as a trip that makes her next ride: `seated_line`.
2. Otherwise she walks to the platform, and is in time for any timed transfer: `reach_platform_ms`.
3. There she takes the first vehicle that takes her on, sets her down and breaks no transfer rule, unless by the
   timetable a later one arrives sooner: `will_board`.

A `ride` here is a row of `lines`. A `schedule` of None means that there is nothing to decide.
numba then compiles none of this.
"""

from typing import NamedTuple

from tndp_abm.core.arrays import NO_TRIP, Ints
from tndp_abm.core.jit import helper, inlined, variable
from tndp_abm.network.rides import RideLines
from tndp_abm.network.transfer_rules import ANY, NO_RULE
from tndp_abm.service.schedule import Schedule

NO_LINE = -1


class Call(NamedTuple):
    """A trip at a line node."""

    trip: int
    node: int


@inlined
def from_home() -> Call:
    return Call(variable(NO_TRIP), variable(NO_TRIP))


@inlined
def is_plain_node(schedule: Schedule | None, node: int) -> bool:
    if schedule is None:
        return True
    return schedule.nodes[node].is_plain  # type: ignore[no-any-return]


@inlined
def seated_line(schedule: Schedule | None, lines: RideLines, ride: int, got_off: Call) -> tuple[int, int]:
    """The ride's line and trip on which she stays seated, or NO_LINE."""
    if schedule is None:
        return NO_LINE, NO_TRIP
    if got_off.trip != NO_TRIP:
        trip = schedule.trips[got_off.trip]
        if trip.next_trip != NO_TRIP and got_off.node == trip.last_node:
            entry_offset = schedule.trips[trip.next_trip].entry_offset
            for line in range(lines.start[ride], lines.start[ride + 1]):
                is_next_trip = lines.board[line] == trip.next_node
                if is_next_trip and schedule.entries[entry_offset + lines.alight[line]].drop_off:
                    return line, trip.next_trip
    return NO_LINE, NO_TRIP


@inlined
def reach_platform_ms(
    schedule: Schedule | None, lines: RideLines, ride: int, got_off: Call, alight_ms: int, walk_ms: int
) -> int:
    if schedule is None:
        return alight_ms + walk_ms
    if got_off.trip == NO_TRIP or _is_plain_ride(schedule, lines, ride):
        return alight_ms + walk_ms
    return _first_timed_ms(schedule, lines, ride, got_off, alight_ms, alight_ms + walk_ms)


@inlined
def will_board(schedule: Schedule | None, lines: RideLines, ride: int, line: int, trip: int, got_off: Call) -> bool:
    """Whether she wants this trip of one of her ride's lines."""
    if schedule is None:
        return True
    if _is_plain_ride(schedule, lines, ride):
        return True
    return _is_best(schedule, lines, ride, line, trip, got_off)


@inlined
def may_change(schedule: Schedule | None, got_off: Call, gets_on: Call) -> bool:
    """Whether no rule bans this transfer, or asks for more time than the timetable leaves."""
    if schedule is None:
        return True
    rule = _rule_for(schedule, got_off, gets_on)
    if rule == NO_RULE or schedule.rules.rule[rule].least_ms <= 0:
        return True
    arrive_ms = schedule.arrive_ms[schedule.call_offset[got_off.node] + got_off.trip]
    leave_ms = schedule.leave_ms[schedule.call_offset[gets_on.node] + gets_on.trip]
    return bool(leave_ms - arrive_ms >= schedule.rules.rule[rule].least_ms)


@inlined
def is_timed(schedule: Schedule | None, got_off: Call, gets_on: Call) -> bool:
    if schedule is None:
        return False
    rule = _rule_for(schedule, got_off, gets_on)
    return bool(rule != NO_RULE and schedule.rules.rule[rule].is_timed)


@inlined
def _is_plain_ride(schedule: Schedule, lines: RideLines, ride: int) -> bool:
    """Whether she simply takes every vehicle of its one line."""
    line = lines.start[ride]
    return bool(lines.start[ride + 1] == line + 1 and schedule.nodes[lines.board[line]].is_plain)


@helper
def _rule_for(schedule: Schedule, got_off: Call, gets_on: Call) -> int:
    """The transfer rule that decides a transfer, or NO_RULE."""
    if got_off.trip == NO_TRIP or not schedule.nodes[gets_on.node].has_rules:
        return NO_RULE
    one = schedule.trips[got_off.trip]
    other = schedule.trips[gets_on.trip]
    stop = schedule.nodes[got_off.node].stop
    for number in range(schedule.rules.stop_start[stop], schedule.rules.stop_start[stop + 1]):
        rule = schedule.rules.rule[number]
        if (
            rule.to_stop == schedule.nodes[gets_on.node].stop
            and _fits(rule.from_route, one.route)
            and _fits(rule.to_route, other.route)
            and _fits(rule.from_trip, one.listed)
            and _fits(rule.to_trip, other.listed)
            and _fits(rule.from_platform, schedule.entries[one.entry_offset + got_off.node].platform)
            and _fits(rule.to_platform, schedule.entries[other.entry_offset + gets_on.node].platform)
        ):
            return number
    return NO_RULE


@inlined
def first_at_least(values: Ints, first: int, beyond: int, least: int) -> int:
    """Binary search: the first position in a rising span whose value is at least `least`, or `beyond`."""
    while first < beyond:
        middle = (first + beyond) // 2
        if values[middle] >= least:
            beyond = middle
        else:
            first = middle + 1
    return first


@inlined
def _fits(named: int, actual: int) -> bool:
    if named == ANY:
        return True
    return named == actual


@helper
def _can_use(schedule: Schedule, lines: RideLines, line: int, trip: int, got_off: Call) -> bool:
    entry_offset = schedule.trips[trip].entry_offset
    if not schedule.entries[entry_offset + lines.board[line]].pickup:
        return False
    if not schedule.entries[entry_offset + lines.alight[line]].drop_off:
        return False
    return may_change(schedule, got_off, Call(trip, lines.board[line]))


@helper
def _is_best(schedule: Schedule, lines: RideLines, ride: int, line: int, trip: int, got_off: Call) -> bool:
    """Whether she can use this trip, and no later one that she can use arrives sooner."""
    if not _can_use(schedule, lines, line, trip, got_off):
        return False
    leave_ms = schedule.leave_ms[schedule.call_offset[lines.board[line]] + trip]
    arrive_ms = schedule.arrive_ms[schedule.call_offset[lines.alight[line]] + trip]
    for other_line in range(lines.start[ride], lines.start[ride + 1]):
        node = lines.board[other_line]
        keep_order = schedule.nodes[node].keep_order
        if other_line == line and keep_order:
            continue
        beyond = schedule.call_start[node + 1]
        for call in range(
            first_at_least(schedule.leave_ms_in_order, schedule.call_start[node], beyond, leave_ms), beyond
        ):
            other = schedule.trip_in_order[call]
            if schedule.arrive_ms[schedule.call_offset[lines.alight[other_line]] + other] >= arrive_ms:
                if keep_order or schedule.leave_ms_in_order[call] >= arrive_ms:
                    break
                continue
            is_later = schedule.leave_ms_in_order[call] > leave_ms or other > trip
            if is_later and _can_use(schedule, lines, other_line, other, got_off):
                return False
    return True


@helper
def _first_timed_ms(
    schedule: Schedule, lines: RideLines, ride: int, got_off: Call, alight_ms: int, on_foot_ms: int
) -> int:
    """When the first timed connection leaves, if that is before she would be there on foot."""
    reach_ms = on_foot_ms
    for line in range(lines.start[ride], lines.start[ride + 1]):
        node = lines.board[line]
        if not schedule.nodes[node].has_rules:
            return reach_ms  # all of a ride's lines leave from one stop
        beyond = schedule.call_start[node + 1]
        call = first_at_least(schedule.leave_ms_in_order, schedule.call_start[node], beyond, alight_ms)
        while call < beyond and schedule.leave_ms_in_order[call] < reach_ms:
            trip = schedule.trip_in_order[call]
            if is_timed(schedule, got_off, Call(trip, node)) and _can_use(schedule, lines, line, trip, got_off):
                reach_ms = schedule.leave_ms_in_order[call]
            call += 1
    return reach_ms
