"""What each traveller would pay by the timetable, were there room for everyone.

A path's *journeys* are one for each first vehicle, going on by the earliest arrival at each leg. Someone who leaves
home at x takes the first journey j that she can still catch, and pays

    cost of j + wait rate x (latest time to leave for j - x) + what it costs to arrive early or late

She takes the path and the departure interval where the mean of that is least, as in the simulation.

This is no search: it only prices known paths, straight from a plan's trips. Laying those out for the simulation's own
probes takes six times as long, and a search asks about thousands of plans.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, Ints
from tndp_abm.core.jit import Records, helper, inlined, kernel, record_type
from tndp_abm.design.searches.guided.simple_paths import SimplePaths
from tndp_abm.design.searches.guided.travellers import Travellers
from tndp_abm.design.searches.guided.vehicles import Vehicles

_NEVER_MS = 1 << 60
_SEATED_MS = 900_000  # where vehicles go on with their riders, one that leaves within this is taken to be hers
_S_PER_MS = 0.001
_WALK_STEP_MS = 60_000  # a path on foot has a journey this often

#: `home_ms` is the latest time to leave home, and `time_ms` how far the journey has come.
#: `board_ms` and `alight_ms` are those of the leg in hand. `cost` leaves out the first wait, and early or late arrival.
JOURNEY = record_type(
    home_ms=np.int64,
    time_ms=np.int64,
    board_ms=np.int64,
    alight_ms=np.int64,
    walk_ms=np.int64,
    ride_ms=np.int64,
    transfers=np.int64,
    mode_changes=np.int64,
    fare=np.float64,
    home_s=np.float64,
    arrival_s=np.float64,
    cost=np.float64,
)


class Window(NamedTuple):
    """When passengers may leave home, and what one pays who never arrives."""

    first_s: float
    last_s: float
    interval_s: float
    stranded_cost: float


@kernel
def lower_costs(
    vehicles: Vehicles, paths: SimplePaths, chosen: Ints, travellers: Travellers, window: Window, least: Floats
) -> None:
    """Lower each traveller's `least` cost to that of any of the `chosen` paths that is hers and cheaper."""
    on_foot = int((window.last_s - window.first_s) / _S_PER_MS) // _WALK_STEP_MS + 2
    journeys = np.empty(2 * len(vehicles.departure_ms) + on_foot, dtype=JOURNEY)
    for path in chosen:
        first = travellers.pair_start[paths.pair[path]]
        beyond = travellers.pair_start[paths.pair[path] + 1]
        if first == beyond:
            continue
        count = _find_journeys(vehicles, paths, path, window, journeys)
        priced_class = -1
        floor = 0.0
        on_time = 0
        for number in range(first, beyond):
            traveller = travellers.each[number]
            rate = travellers.rates[traveller.passenger_class]
            if traveller.passenger_class != priced_class:
                priced_class = traveller.passenger_class
                floor = _price_journeys(journeys, count, rate)
                on_time = 0
            if traveller.until_s:
                span_s = traveller.grid_s, traveller.until_s
                price = _interval_price(journeys, count, count, span_s, traveller, rate, window)
                least[number] = min(least[number], price)
            elif floor < least[number]:
                while on_time < count and journeys[on_time].arrival_s <= traveller.desired_s:
                    on_time += 1
                least[number] = _least(journeys, count, on_time, floor, traveller, rate, window, least[number])


@helper
def _find_journeys(vehicles: Vehicles, paths: SimplePaths, path: int, window: Window, journeys: Records) -> int:
    """Fill in the path's journeys that arrive, in order, and return their number."""
    count = _set_out(vehicles, paths, path, window, journeys)
    for leg in range(paths.leg_start[path], paths.leg_start[path + 1]):
        is_first = leg == paths.leg_start[path]
        _find_vehicles(vehicles, paths, paths.legs[leg], journeys, count)
        count = _ride(paths.legs[leg], is_first, journeys, count)
    for j in range(count):
        journeys[j].walk_ms += paths.last_walk_ms[path]
        journeys[j].time_ms += paths.last_walk_ms[path]
        journeys[j].home_s = journeys[j].home_ms * _S_PER_MS
        journeys[j].arrival_s = journeys[j].time_ms * _S_PER_MS
    return count


@inlined
def _set_out(vehicles: Vehicles, paths: SimplePaths, path: int, window: Window, journeys: Records) -> int:
    """A journey for each first vehicle that someone could take, in order of leaving home."""
    first_ms = int(window.first_s / _S_PER_MS)
    last_ms = int(window.last_s / _S_PER_MS)
    count = 0
    if paths.leg_start[path] == paths.leg_start[path + 1]:
        for home_ms in range(first_ms, last_ms + _WALK_STEP_MS, _WALK_STEP_MS):
            count = _insert(journeys, count, home_ms)
    else:
        leg = paths.legs[paths.leg_start[path]]
        for line in range(paths.lines.start[leg.ride], paths.lines.start[leg.ride + 1]):
            node = paths.lines.board[line]
            direction = paths.node_direction[node]
            for trip in range(vehicles.trip_start[direction], vehicles.trip_start[direction + 1]):
                entry = vehicles.entry_offset[trip] + node
                home_ms = vehicles.departure_ms[trip] + vehicles.timings.leave_ms[entry] - leg.walk_ms
                if home_ms >= first_ms and vehicles.timings.pickup[entry] and count < len(journeys):
                    count = _insert(journeys, count, home_ms)
                    if home_ms >= last_ms:
                        break
    for j in range(count):
        journeys[j].time_ms = journeys[j].home_ms
        journeys[j].walk_ms = 0
        journeys[j].ride_ms = 0
        journeys[j].transfers = 0
        journeys[j].mode_changes = 0
        journeys[j].fare = 0.0
    return count


@inlined
def _insert(journeys: Records, count: int, home_ms: int) -> int:
    place = count
    while place > 0 and journeys[place - 1].home_ms > home_ms:
        journeys[place].home_ms = journeys[place - 1].home_ms
        place -= 1
    journeys[place].home_ms = home_ms
    return count + 1


@inlined
def _find_vehicles(vehicles: Vehicles, paths: SimplePaths, leg: Records, journeys: Records, count: int) -> None:
    """For each journey, the vehicle of the leg's lines that arrives soonest. Both are in order, so one pass does."""
    timings = vehicles.timings
    transfer_ms = 0 if leg.may_stay else leg.transfer_ms
    for j in range(count):
        journeys[j].alight_ms = _NEVER_MS
    for line in range(paths.lines.start[leg.ride], paths.lines.start[leg.ride + 1]):
        direction = paths.node_direction[paths.lines.board[line]]
        j = 0
        for trip in range(vehicles.trip_start[direction], vehicles.trip_start[direction + 1]):
            if j == count:
                break
            board = vehicles.entry_offset[trip] + paths.lines.board[line]
            board_ms = vehicles.departure_ms[trip] + timings.leave_ms[board]
            if board_ms < journeys[j].time_ms + transfer_ms or not (timings.pickup[board] or leg.may_stay):
                continue
            alight = vehicles.entry_offset[trip] + paths.lines.alight[line]
            is_last_stop = paths.lines.alight[line] + 1 == len(paths.node_direction) or (
                paths.node_direction[paths.lines.alight[line] + 1] != direction
            )
            if not (timings.drop_off[alight] or is_last_stop):
                continue
            alight_ms = vehicles.departure_ms[trip] + timings.arrive_ms[alight]
            while j < count and journeys[j].time_ms + transfer_ms <= board_ms:
                if alight_ms < journeys[j].alight_ms:
                    journeys[j].board_ms = board_ms
                    journeys[j].alight_ms = alight_ms
                j += 1


@inlined
def _ride(leg: Records, is_first: bool, journeys: Records, count: int) -> int:
    """Take those vehicles. Drop journeys that have none, and those that arrive no sooner than the next."""
    kept = 0
    for j in range(count):
        if journeys[j].alight_ms == _NEVER_MS or (j + 1 < count and journeys[j + 1].alight_ms <= journeys[j].alight_ms):
            continue
        if kept < j:
            journeys[kept] = journeys[j]
        journey = journeys[kept]
        kept += 1
        between_ms = journey.board_ms - journey.time_ms
        if leg.may_stay and between_ms <= _SEATED_MS:
            journey.ride_ms += between_ms
        else:
            journey.walk_ms += min(leg.walk_ms, between_ms)
            journey.transfers += not is_first
            journey.mode_changes += leg.changes_mode
            journey.fare += leg.fare
        journey.ride_ms += journey.alight_ms - journey.board_ms
        journey.time_ms = journey.alight_ms
    return kept


@inlined
def _price_journeys(journeys: Records, count: int, rate: Records) -> float:
    """Set each one's cost for a class, and return the least."""
    floor = np.inf
    for j in range(count):
        journey = journeys[j]
        wait_ms = journey.time_ms - journey.home_ms - journey.walk_ms - journey.ride_ms
        time_cost = (rate.ride * journey.ride_ms + rate.walk * journey.walk_ms + rate.wait * wait_ms) * _S_PER_MS
        change_cost = rate.transfer * journey.transfers + rate.mode_change * journey.mode_changes
        journey.cost = time_cost + change_cost + journey.fare
        floor = min(floor, journey.cost)
    return floor


@inlined
def _least(
    journeys: Records,
    count: int,
    on_time: int,
    floor: float,
    traveller: Records,
    rate: Records,
    window: Window,
    least: float,
) -> float:
    """Look outwards from the desired arrival, each way until being early or late alone rules out the rest.

    The best interval for a journey holds the latest time to leave for it, or is the one before.
    """
    for step in (-1, 1):
        j = on_time - 1 if step < 0 else on_time
        while 0 <= j < count:
            off_time = _off_time_cost(journeys[j], traveller, rate)
            if floor + off_time >= least:
                break
            if journeys[j].cost + off_time < least:
                home_s = min(journeys[j].home_s, window.last_s - _S_PER_MS)
                edge_s = (
                    traveller.grid_s + np.floor((home_s - traveller.grid_s) / window.interval_s) * window.interval_s
                )
                for start_s in (edge_s - window.interval_s, edge_s):
                    span_s = start_s, start_s + window.interval_s
                    least = min(least, _interval_price(journeys, count, j, span_s, traveller, rate, window))
            j += step
    return least


@inlined
def _interval_price(
    journeys: Records,
    count: int,
    j: int,
    span_s: tuple[float, float],
    traveller: Records,
    rate: Records,
    window: Window,
) -> float:
    """The mean cost of leaving in a span of time, which lies near or before journey j."""
    end_s = min(span_s[1], window.last_s)
    start_s = max(span_s[0], window.first_s)
    if end_s - start_s < _S_PER_MS / 2:
        return np.inf
    while j > 0 and journeys[j - 1].home_s > start_s:
        j -= 1
    total = 0.0
    from_s = start_s
    while from_s < end_s and j < count:
        until_s = min(journeys[j].home_s, end_s)
        wait_s = journeys[j].home_s - (from_s + until_s) / 2
        total += (until_s - from_s) * (
            journeys[j].cost + rate.wait * wait_s + _off_time_cost(journeys[j], traveller, rate)
        )
        from_s = until_s
        j += 1
    return (total + (end_s - from_s) * window.stranded_cost) / (end_s - start_s)


@inlined
def _off_time_cost(journey: Records, traveller: Records, rate: Records) -> float:
    late_s = 0.0 if traveller.until_s else journey.arrival_s - traveller.desired_s
    cost: float = rate.late * max(0.0, late_s - rate.tolerance_s) + rate.early * max(0.0, -late_s - rate.tolerance_s)
    return cost
