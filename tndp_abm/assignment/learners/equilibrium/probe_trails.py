"""Where a day's probes queued, for the choices that a forecast covers. A *cell* is an option and an interval."""

from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.day import Day
from tndp_abm.assignment.probes import journeys_in, middle_of
from tndp_abm.assignment.traces import overlaps, trace
from tndp_abm.core.arrays import Floats, Ints, floats, ints, place_in_row, row_of, starts, sum_by
from tndp_abm.core.jit import kernel
from tndp_abm.demand.cost import Journeys
from tndp_abm.service.boarding import SEATED, Departures
from tndp_abm.service.vehicle_choice import NO_LINE, first_at_least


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
    start_ms, end_ms = choices.windows.span_ms(choices.option_group[option], interval, priced=True)
    distinct, traced = np.unique(path, return_inverse=True)
    traces = trace(departures, paths, distinct, int(start_ms.min()), int(end_ms.max()), with_legs=True)
    cell, piece, from_ms, until_ms = overlaps(traces, ints(traced), start_ms, end_ms)
    share = traces.pieces["share"][piece] * (until_ms - from_ms) / (end_ms - start_ms)[cell]
    desired_s = choices.groups.desired_arrival_s[choices.option_group[option]]
    journeys = journeys_in(traces, piece, middle_of(from_ms, until_ms), desired_s[cell])
    means = Journeys(*(sum_by(cell, share * field, len(cells)) for field in journeys))

    leg_start = starts(np.diff(paths.leg_start)[path[cell]])
    of = row_of(leg_start)
    nth = place_in_row(leg_start)
    legs = traces.legs[piece[of], nth]
    queued = np.flatnonzero((legs["line"] != NO_LINE) & (legs["departure"] != SEATED))
    of, nth, legs = of[queued], nth[queued], legs[queued]
    board_node = paths.lines.board[legs["line"]]
    later_ms = (from_ms + until_ms - 1) // 2 - traces.pieces["from_ms"][piece]  # than the piece's own probe
    come_ms = legs["reach_ms"] + later_ms[of] * (nth == 0)
    first_departure = _first_in_time(departures, ints(board_node), ints(come_ms), ints(legs["departure"]))
    middle_ms = (start_ms + end_ms - 2)[cell[of]] // 2
    from_home_ms = np.minimum(middle_ms + paths.leg_walk_ms[paths.leg_start[path[cell[of]]]], departures.horizon_ms)
    reach_ms = np.where(nth == 0, from_home_ms, legs["reach_ms"])

    # A cell's pieces that came to one queue together make one entry.
    order = np.lexsort((reach_ms, first_departure, cell[of] * traces.legs.shape[1] + nth))
    keys = np.array([cell[of], nth, first_departure, reach_ms])[:, order]
    first = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
    example = order[first]
    offset = departures.call_offset[board_node[example]]  # should vehicles overtake, this numbers them as they came
    return Trails(
        cell=ints(cell[of[example]]),
        share=floats(np.add.reduceat(share[of[order]], first)),
        board_node=ints(board_node[example]),
        alight_node=paths.lines.alight[legs["line"][example]],
        reach_ms=ints(reach_ms[example]),
        first_trip=first_departure[example] - offset,
        last_trip=np.maximum.reduceat(legs["departure"][order], first) - offset,
        journeys=means._replace(desired_arrival_s=np.where(np.isnan(desired_s), means.arrival_s, desired_s)),
    )


@kernel
def _first_in_time(departures: Departures, node: Ints, reach_ms: Ints, taken: Ints) -> Ints:
    """The first departure from each node that left once they were there."""
    first = np.empty(len(node), dtype=np.int64)
    for i in range(len(node)):
        first[i] = first_at_least(departures.leave_ms, departures.node_start[node[i]], taken[i], reach_ms[i])
    return first
