"""What a path holds in store for every instant of departure and every rank, found with a few probes.

A *probe* is a passenger who takes no place. She boards by the rule in `service/boarding.py`. Whoever leaves home a
little later, or stands a little further back, gets the same vehicles, until one of them has left or is full. So each
probe stands for a *piece*: a span of departures and a span of ranks. The next probe starts where that piece ends.
Within a piece, only the first wait differs.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools, Ints, ints, place_in_row, row_of, starts
from tndp_abm.core.jit import Records, helper, inlined, kernel, record_type, variable
from tndp_abm.core.units import NEVER_MS, SECOND_MS
from tndp_abm.demand.cost import Journeys
from tndp_abm.paths.path_set import PathArrays
from tndp_abm.service.boarding import LAST_RANK, RANK_BITS, SEATED, Departures, find_vehicle, keep_seat
from tndp_abm.service.vehicle_choice import NO_LINE, Call, from_home, reach_platform_ms

#: Spans hold their start and not their end. Times are those of someone who leaves at `from_ms`.
PIECE = record_type(
    from_ms=np.int64,
    until_ms=np.int64,
    from_rank=np.int64,
    until_rank=np.int64,
    share=np.float64,  # of all ranks
    arrival_ms=np.int64,  # the end of service at the latest
    wait_ms=np.int64,
    ride_ms=np.int64,
    crowded_ms=np.float64,
    fare=np.float64,
    transfers=np.int16,
    mode_changes=np.int16,
    is_on_foot=np.bool_,
)
#: One leg of a piece: as in `Boarding`, and when its probe came to the platform.
LEG = record_type(line=np.int64, departure=np.int64, reach_ms=np.int64)
ALL_RANKS = LAST_RANK + 1
PATHS_AT_A_TIME = 1000
_USUAL_PIECES = 200  # for each path; memory is claimed only as it is touched


class Traces(NamedTuple):
    piece_start: Ints  #: the pieces of each path, by departure and then by rank
    pieces: Records
    legs: Records  #: a row for each piece, with no columns unless they were asked for
    horizon_ms: int


def trace(
    departures: Departures, paths: PathArrays, chosen: Ints, from_ms: int, until_ms: int, *, with_legs: bool = False
) -> Traces:
    """The pieces of the chosen paths, for departures from one time to before another."""
    chosen = ints(chosen)
    columns = int((paths.leg_start[chosen + 1] - paths.leg_start[chosen]).max(initial=0)) if with_legs else 0
    piece_start = np.zeros(len(chosen) + 1, dtype=np.int64)
    room = _USUAL_PIECES * len(chosen) + 1
    while True:
        traces = Traces(piece_start, np.empty(room, PIECE), np.empty((room, columns), LEG), departures.horizon_ms)
        _trace(departures, paths, chosen, int(from_ms), int(until_ms), traces)
        if piece_start[-1] <= room:
            return traces
        room = int(piece_start[-1])


def room_for_one_path(horizon_ms: int) -> Traces:
    """Scratch space for `trace_path`."""
    room = 100 * _USUAL_PIECES
    return Traces(np.zeros(1, dtype=np.int64), np.empty(room, PIECE), np.empty((room, 0), LEG), horizon_ms)


def someone_arrives(departures: Departures, paths: PathArrays, from_ms: int) -> Bools:
    """For each path, whether one who leaves at `from_ms` arrives before service ends. If she cannot, nobody can."""
    arrives = [np.zeros(0, dtype=bool)]
    count = len(paths.last_walk_ms)
    for first in range(0, count, PATHS_AT_A_TIME):
        traces = trace(departures, paths, np.arange(first, min(first + PATHS_AT_A_TIME, count)), from_ms, from_ms + 1)
        arrives.append(traces.pieces["arrival_ms"][traces.piece_start[:-1]] < traces.horizon_ms)
    return np.concatenate(arrives)


class Overlaps(NamedTuple):
    """An entry for each piece that overlaps a span of departures, and the time that they share."""

    span: Ints
    piece: Ints
    from_ms: Ints
    until_ms: Ints


def overlaps(traces: Traces, traced: Ints, from_ms: Ints, until_ms: Ints) -> Overlaps:
    """For these spans, each on one of the traced paths."""
    pieces = traces.pieces[: traces.piece_start[-1]]
    day_ms = traces.horizon_ms  # paths are laid end to end, so that one search serves them all
    path_ms = row_of(traces.piece_start) * day_ms
    first = np.searchsorted(path_ms + pieces["until_ms"], traced * day_ms + from_ms, side="right")
    beyond = np.searchsorted(path_ms + pieces["from_ms"], traced * day_ms + until_ms)
    start = starts(np.where(from_ms < until_ms, beyond - first, 0))
    span = row_of(start)
    piece = ints(first[span] + place_in_row(start))
    return Overlaps(
        span,
        piece,
        np.maximum(pieces["from_ms"][piece], from_ms[span]),
        np.minimum(pieces["until_ms"][piece], until_ms[span]),
    )


@helper
def journey_at(piece: Records, departure_ms: float, desired_s: float, horizon_ms: int) -> Journeys:
    """The journey of someone in a piece who leaves home at this time. If she desires no arrival, any is on time."""
    later_ms = departure_ms - piece.from_ms
    arrival_ms = min(piece.arrival_ms + later_ms * piece.is_on_foot, horizon_ms)
    wait_ms = max(piece.wait_ms - later_ms, 0.0)
    return Journeys(
        arrival_s=arrival_ms / SECOND_MS,
        desired_arrival_s=arrival_ms / SECOND_MS if np.isnan(desired_s) else desired_s,
        walk_s=(arrival_ms - departure_ms - wait_ms - piece.ride_ms) / SECOND_MS,
        wait_s=wait_ms / SECOND_MS,
        ride_s=piece.ride_ms / SECOND_MS,
        transfers=float(piece.transfers),
        mode_changes=float(piece.mode_changes),
        fare=piece.fare,
        crowded_s=piece.crowded_ms / SECOND_MS,
    )


@kernel
def _trace(
    departures: Departures, paths: PathArrays, chosen: Ints, from_ms: int, until_ms: int, traces: Traces
) -> None:
    """Fill in `traces`. Pieces for which it has no room are only counted."""
    for number in range(len(chosen)):
        first = traces.piece_start[number]
        traces.piece_start[number + 1] = trace_path(departures, paths, chosen[number], from_ms, until_ms, traces, first)


@helper
def trace_path(
    departures: Departures, paths: PathArrays, path: int, from_ms: int, until_ms: int, traces: Traces, count: int
) -> int:
    """Write one path's pieces after the first `count`. Return the new count."""
    time_ms = from_ms
    span_end_ms = until_ms
    rank = variable(0)
    while time_ms < until_ms:
        row = min(count, len(traces.pieces) - 1)
        piece = traces.pieces[row]
        piece.from_ms = time_ms
        piece.until_ms = span_end_ms
        piece.from_rank = rank
        piece.until_rank = ALL_RANKS
        _send_probe(departures, paths, path, piece, traces.legs, row)
        piece.share = _share_before(piece.until_rank, departures) - _share_before(rank, departures)
        count += 1
        if piece.until_rank < ALL_RANKS:
            rank = piece.until_rank
            span_end_ms = piece.until_ms
        else:
            rank = 0
            time_ms = piece.until_ms
            span_end_ms = until_ms
    return count


@inlined
def _send_probe(departures: Departures, paths: PathArrays, path: int, piece: Records, legs: Records, row: int) -> None:
    """Fill in a piece's journey, and cut its spans back to those who would make the same. Time stops with service."""
    end_ms = departures.horizon_ms
    first_leg = paths.leg_start[path]
    piece.is_on_foot = first_leg == paths.leg_start[path + 1]
    piece.wait_ms = piece.ride_ms = piece.transfers = piece.mode_changes = 0
    piece.fare = piece.crowded_ms = 0.0
    time_ms = piece.from_ms
    got_off = from_home()
    for leg in range(first_leg, paths.leg_start[path + 1]):
        reach_ms = time_ms
        boarding = keep_seat(departures, paths.lines, leg, got_off, time_ms)
        if boarding.line == NO_LINE:
            reach_ms = reach_platform_ms(
                departures.schedule, paths.lines, leg, got_off, time_ms, paths.leg_walk_ms[leg]
            )
            reach_ms = min(reach_ms, end_ms + 1)
            boarding = find_vehicle(departures, paths.lines, leg, got_off, reach_ms, piece.from_rank)
        if legs.shape[1]:
            legs[row, leg - first_leg].line = boarding.line
            legs[row, leg - first_leg].departure = boarding.departure
            legs[row, leg - first_leg].reach_ms = reach_ms
        leave_ms = min(boarding.leave_ms, end_ms)
        piece.wait_ms += leave_ms - min(reach_ms, end_ms)
        if boarding.line == NO_LINE:
            time_ms = NEVER_MS
            got_off = from_home()
            continue

        board_node = paths.lines.board[boarding.line]
        board_call = departures.call_offset[board_node] + boarding.trip
        last_node = got_off.node
        got_off = Call(boarding.trip, paths.lines.alight[boarding.line])
        alight_call = departures.call_offset[got_off.node] + boarding.trip
        time_ms = departures.call_arrive_ms[alight_call]
        piece.ride_ms += min(time_ms, end_ms) - leave_ms
        if len(departures.call_crowded_by_arrival_ms):
            piece.crowded_ms += departures.call_crowded_by_arrival_ms[alight_call]
            piece.crowded_ms -= departures.call_crowded_by_leaving_ms[board_call]
        if boarding.departure != SEATED:
            _cut_back(piece, departures.cutoff[boarding.departure], reach_ms, leave_ms, leg == first_leg)
            piece.fare += departures.node_fare[board_node]
            if leg > first_leg:
                piece.transfers += 1
                piece.mode_changes += departures.node_mode[board_node] != departures.node_mode[last_node]
    piece.arrival_ms = min(time_ms + paths.last_walk_ms[path], end_ms)


@inlined
def _cut_back(piece: Records, cutoff: int, reach_ms: int, leave_ms: int, is_first_leg: bool) -> None:
    """Keep in a piece only those whom this departure takes too."""
    cutoff_ms = cutoff >> RANK_BITS
    if cutoff_ms == reach_ms:
        piece.until_rank = min(piece.until_rank, (cutoff & LAST_RANK) + 1)
    if is_first_leg:  # rank decides in the cutoff's own millisecond, which is a span of its own
        last_ms = max(reach_ms, min(leave_ms, cutoff_ms - 1))
        piece.until_ms = min(piece.until_ms, piece.from_ms + last_ms - reach_ms + 1)


@inlined
def _share_before(rank: int, departures: Departures) -> float:
    """The share of probes whose rank is lower. One of rank r stands between the passengers of ranks r - 1 and r."""
    return min(max((rank - 0.5) / max(departures.passengers, 1), 0.0), 1.0)
