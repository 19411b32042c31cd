"""Where a day's probes queued, for the choices that a forecast covers."""

from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.day import Day
from tndp_abm.assignment.probes import PROBE_RANKS, PROBES, rank_among
from tndp_abm.core.arrays import Floats, Ints, floats, ints
from tndp_abm.core.jit import kernel
from tndp_abm.core.units import NEVER_MS, SECOND_MS
from tndp_abm.demand.cost import Journeys
from tndp_abm.paths.path_set import PathArrays
from tndp_abm.service.boarding import Boardings, Departures, boardings_for, find_vehicles

# Columns of a trail's row.
CELL, BOARD_NODE, ALIGHT_NODE, REACH_MS, FIRST_CALL, LAST_CALL, TAKERS = range(7)
# Rows of the table of mean journeys.
ARRIVAL_S, WALK_S, WAIT_S, RIDE_S, TRANSFERS, MODE_CHANGES, FARE = range(7)


class Trails(NamedTuple):
    """An entry for each time that some of a cell's probes joined a queue together."""

    cell: Ints  #: its place among the cells that were asked for
    share: Floats  #: of that cell's probes
    board_node: Ints
    alight_node: Ints
    reach_ms: Ints  #: those who come from home count as one, at the middle of their interval
    first_trip: Ints  #: that they were in time for
    last_trip: Ints  #: that any of them took
    journeys: Journeys  #: the mean of each cell's probes


def follow_probes(day: Day, cells: Ints) -> Trails:
    """Follow the probes of these positions in a flattened table of options and intervals."""
    choices, service = day.choices, day.service
    option, interval = np.divmod(cells, choices.intervals)
    rank = rank_among(len(day.record.plans), PROBE_RANKS)
    rows, (arrival_s, *parts) = _follow(
        service,
        choices.paths.arrays,
        choices.edges_ms,
        boardings_for(rank),
        ints(choices.option_path[option]),
        ints(interval),
    )
    cell, board_node, alight_node, reach_ms, first_call, last_call, takers = rows.T
    offset = service.call_offset[board_node]  # should vehicles overtake, this numbers them as they came
    journeys = Journeys(arrival_s, choices.groups.desired_arrival_s[choices.option_group[option]], *parts)
    return Trails(
        cell,
        floats(takers / PROBES),
        board_node,
        alight_node,
        reach_ms,
        first_call - offset,
        last_call - offset,
        journeys,
    )


@kernel
def _follow(
    service: Departures, paths: PathArrays, edges_ms: Ints, found: Boardings, path: Ints, interval: Ints
) -> tuple[Ints, Floats]:
    legs = 0
    for number in path:
        legs += paths.leg_start[number + 1] - paths.leg_start[number]
    rows = np.empty((legs * PROBES, TAKERS + 1), dtype=np.int64)
    journeys = np.zeros((FARE + 1, len(path)))
    time_ms = np.empty(PROBES, dtype=np.int64)
    count, end_ms = 0, service.horizon_ms
    for cell in range(len(path)):
        from_ms, until_ms = edges_ms[interval[cell]], edges_ms[interval[cell] + 1]
        for i in range(PROBES):
            time_ms[i] = from_ms + int((until_ms - from_ms) * (i + 0.5) / PROBES)
        middle_ms, walk_ms, wait_ms, ride_ms, fare = (from_ms + until_ms) // 2, 0, 0, 0, 0.0
        first_leg, mode = paths.leg_start[path[cell]], -1
        for leg in range(first_leg, paths.leg_start[path[cell] + 1]):
            ride, first_row = paths.leg_ride[leg], count
            walk_ms += paths.leg_walk_ms[leg]
            previous_mode, mode = mode, service.node_mode[service.line_board[service.line_start[ride]]]
            if leg > first_leg:
                journeys[TRANSFERS, cell] += 1
                journeys[MODE_CHANGES, cell] += mode != previous_mode
            for i in range(PROBES):
                found.reach_ms[i] = min(time_ms[i] + paths.leg_walk_ms[leg], end_ms)
            find_vehicles(service, ride, found)
            for i in range(PROBES):
                reach_ms = found.reach_ms[i]
                leave_ms = found.leave_ms[i]
                call = -1 if leave_ms == NEVER_MS else found.departure[i]
                if call < 0:  # stranded
                    wait_ms, time_ms[i] = wait_ms + end_ms - reach_ms, end_ms
                    continue
                board = service.line_board[found.line[i]]
                alight = service.line_alight[found.line[i]]
                time_ms[i] = min(found.alight_ms[i], end_ms)
                wait_ms, ride_ms = wait_ms + leave_ms - reach_ms, ride_ms + time_ms[i] - leave_ms
                fare += service.node_fare[board]

                first = call
                while first > service.node_start[board] and service.leave_ms[first - 1] >= reach_ms:
                    first -= 1
                if leg == first_leg:
                    reach_ms = min(middle_ms + walk_ms, end_ms)
                row = count - 1
                if row < first_row or rows[row, FIRST_CALL] != first or rows[row, REACH_MS] != reach_ms:
                    row, count = count, count + 1
                    rows[row, CELL], rows[row, BOARD_NODE], rows[row, ALIGHT_NODE] = cell, board, alight
                    rows[row, REACH_MS], rows[row, FIRST_CALL], rows[row, LAST_CALL] = reach_ms, first, call
                    rows[row, TAKERS] = 0
                rows[row, LAST_CALL] = max(rows[row, LAST_CALL], call)
                rows[row, TAKERS] += 1
        walk_ms += paths.last_walk_ms[path[cell]]
        journeys[WALK_S, cell], journeys[FARE, cell] = walk_ms / SECOND_MS, fare / PROBES
        journeys[WAIT_S, cell], journeys[RIDE_S, cell] = wait_ms / PROBES / SECOND_MS, ride_ms / PROBES / SECOND_MS
        journeys[ARRIVAL_S, cell] = (middle_ms + walk_ms + (wait_ms + ride_ms) / PROBES) / SECOND_MS
    return rows[:count], journeys
