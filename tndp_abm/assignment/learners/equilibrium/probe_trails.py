"""Where a day's probes queued, for the choices that a forecast covers. A *cell* is an option and an interval."""

from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.day import Day
from tndp_abm.assignment.probes import (
    PROBE_RANKS,
    PROBES,
    Probes,
    arrive,
    leave_home,
    probes_for,
    rank_among,
    start_times_ms,
    take_leg,
)
from tndp_abm.core.arrays import Floats, Ints, floats, ints
from tndp_abm.core.jit import Records, inlined, kernel, record_type, variable
from tndp_abm.core.units import NEVER_MS, SECOND_MS
from tndp_abm.demand.cost import Journeys
from tndp_abm.paths.path_set import PathArrays
from tndp_abm.service.boarding import SEATED, Boardings, Departures

_TRAIL = record_type(
    cell=np.int64, line=np.int64, reach_ms=np.int64, first_departure=np.int64, last_departure=np.int64, probes=np.int64
)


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
    choices = day.choices
    departures = day.service
    paths = choices.paths.arrays
    option, interval = np.divmod(cells, choices.intervals)
    path = ints(choices.option_path[option])
    start_ms = start_times_ms(choices.edges_ms)
    middle_ms = ints((choices.edges_ms[:-1] + choices.edges_ms[1:]) // 2)
    probes = probes_for(start_ms[0], rank_among(len(day.record.plans), PROBE_RANKS))

    trails = np.empty(PROBES * np.diff(paths.leg_start)[path].sum(), dtype=_TRAIL)
    means = Journeys(*np.empty((len(Journeys._fields), len(cells))))
    trails = trails[: _follow(departures, paths, probes, start_ms, middle_ms, path, ints(interval), trails, means)]
    board_node = departures.line_board[trails["line"]]
    offset = departures.call_offset[board_node]  # should vehicles overtake, this numbers them as they came
    return Trails(
        cell=ints(trails["cell"]),
        share=floats(trails["probes"] / PROBES),
        board_node=board_node,
        alight_node=departures.line_alight[trails["line"]],
        reach_ms=ints(trails["reach_ms"]),
        first_trip=trails["first_departure"] - offset,
        last_trip=trails["last_departure"] - offset,
        journeys=means._replace(desired_arrival_s=choices.groups.desired_arrival_s[choices.option_group[option]]),
    )


@kernel
def _follow(
    departures: Departures,
    paths: PathArrays,
    probes: Probes,
    start_ms: Ints,
    middle_ms: Ints,
    path: Ints,
    interval: Ints,
    trails: Records,
    means: Journeys,
) -> int:
    """Fill in the last two arguments, and return the number of trails."""
    count = variable(0)
    for cell in range(len(path)):
        for i in range(PROBES):
            probes.start_ms[i] = start_ms[interval[cell], i]
        leave_home(probes)
        first_leg = paths.leg_start[path[cell]]
        for leg in range(first_leg, paths.leg_start[path[cell] + 1]):
            take_leg(departures, paths, path[cell], leg, probes)
            together_ms = NEVER_MS
            if leg == first_leg:
                together_ms = min(middle_ms[interval[cell]] + paths.leg_walk_ms[leg], departures.horizon_ms)
            count = _note_queues(departures, probes.boardings, cell, together_ms, trails, count)
        arrive(probes, paths.last_walk_ms[path[cell]], departures.horizon_ms)
        _note_means(probes, middle_ms[interval[cell]], means, cell)
    return count


@inlined
def _note_queues(
    departures: Departures, boardings: Boardings, cell: int, together_ms: int, trails: Records, count: int
) -> int:
    """Add one leg's trails after the first `count`, and return the new count."""
    count_before = count
    for i in range(PROBES):
        if boardings.leave_ms[i] == NEVER_MS or boardings.departure[i] == SEATED:
            continue
        first = boardings.departure[i]
        node_start = departures.node_start[departures.line_board[boardings.line[i]]]
        while first > node_start and departures.leave_ms[first - 1] >= boardings.reach_ms[i]:
            first -= 1
        reach_ms = boardings.reach_ms[i] if together_ms == NEVER_MS else together_ms
        if (
            count == count_before
            or trails[count - 1].first_departure != first
            or trails[count - 1].reach_ms != reach_ms
        ):
            new = trails[count]
            new.cell = cell
            new.line = boardings.line[i]
            new.reach_ms = reach_ms
            new.first_departure = new.last_departure = first
            new.probes = 0
            count += 1
        trail = trails[count - 1]
        trail.last_departure = max(trail.last_departure, boardings.departure[i])
        trail.probes += 1
    return count


@inlined
def _note_means(probes: Probes, middle_ms: int, means: Journeys, cell: int) -> None:
    walk_ms = wait_ms = ride_ms = 0
    transfers = mode_changes = fare = 0.0
    for i in range(PROBES):
        wait_ms += probes.wait_ms[i]
        ride_ms += probes.ride_ms[i]
        walk_ms += probes.time_ms[i] - probes.start_ms[i] - probes.wait_ms[i] - probes.ride_ms[i]
        transfers += probes.journeys.transfers[i]
        mode_changes += probes.journeys.mode_changes[i]
        fare += probes.journeys.fare[i]
    means.arrival_s[cell] = (middle_ms + walk_ms / PROBES + (wait_ms + ride_ms) / PROBES) / SECOND_MS
    means.walk_s[cell] = walk_ms / PROBES / SECOND_MS
    means.wait_s[cell] = wait_ms / PROBES / SECOND_MS
    means.ride_s[cell] = ride_ms / PROBES / SECOND_MS
    means.transfers[cell] = transfers / PROBES
    means.mode_changes[cell] = mode_changes / PROBES
    means.fare[cell] = fare / PROBES
