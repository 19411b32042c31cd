"""Every ride that a path may use.

A ride goes from one station to another without a change. Its *lines* are the (board, alight) pairs of line nodes
that serve it. Each line alone is a ride. With any-line boarding, the *common lines* between two stations are put in
order of ride time and fare, and each leading part of that order is a ride too.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools, Floats, Ints, group_by, ints, place_in_row, row_of, starts
from tndp_abm.core.limits import MAX_RIDES, check_limit
from tndp_abm.core.units import HOUR_MS, MINUTE_MS

if TYPE_CHECKING:
    from tndp_abm.network.network import Network

NO_RIDE = -1
_DEAREST_MS = 1 << 44  # keeps sums of absurd fares and penalties within 64 bits
_REMEDY = "Use fewer or shorter lines."


class Rides(NamedTuple):
    """One entry for each ride. Those that frequency-free paths are made of come first, by boarding station."""

    station_start: Ints  #: those rides, from each station
    from_station: Ints
    to_station: Ints
    board: Ints  #: line nodes of its first line in the order above
    alight: Ints
    ms: Ints  #: that line's usual time
    queue: Ints  #: equal for rides that board at the same line nodes
    line_set: Ints  #: equal for rides on the same line directions
    line_start: Ints  #: its lines, as entries of the next two
    line_board: Ints  #: line nodes
    line_alight: Ints


class CommonLines(NamedTuple):
    """Finds rides from a pair of line nodes, whose number is `pair_start[board] + alight - board - 1`."""

    pair_start: Ints
    single_ride: Ints  #: of that line alone, or NO_RIDE
    own_part: Ints  #: the shortest leading part that holds the line, as a position in `part_ride`
    whole_part: Ints  #: the longest
    part_ride: Ints


def as_travel_ms(network: Network, money: Floats | float) -> Ints:
    """The travel time that costs as much as this money."""
    with np.errstate(over="ignore"):
        ms = np.asarray(money) * HOUR_MS / network.settings.costs.travel_per_hour
    return ints(np.rint(np.minimum(ms, _DEAREST_MS)))


def build_rides(network: Network) -> tuple[Rides, CommonLines]:
    nodes = network.nodes
    later_stops = network.directions.node_start[nodes.direction + 1] - np.arange(len(nodes.stop)) - 1
    check_limit(later_stops.sum(), MAX_RIDES, "pairs of stops on a line", _REMEDY)
    pair_start = starts(later_stops)
    board = row_of(pair_start)
    alight = board + 1 + place_in_row(pair_start)
    is_usual = _is_usual(network, board, alight)
    is_listed = np.isin(nodes.direction[board], network.listed.direction)
    is_usual &= is_listed | (network.scenario.lines["frequency"].to_numpy() > 0)[nodes.line[board]]  # not withdrawn

    # Each ride is a span of `pairs`: first the leading parts, then the single lines that are not one of those.
    pairs, common_start, is_near = _common_lines(network, board, alight, np.flatnonzero(is_usual))
    rank = place_in_row(common_start)
    common = row_of(common_start)
    parts = len(pairs)
    later_lines = np.flatnonzero(rank > 0)
    unusual = np.flatnonzero(is_listed & ~is_usual)  # a listed trip may need these; see `_is_usual`
    pairs = np.concatenate([pairs, unusual])
    singles = np.concatenate([later_lines, parts + np.arange(len(unusual))])
    span_first = np.concatenate([common_start[common], singles])
    span_size = np.concatenate([rank + 1, np.ones_like(singles)])
    check_limit(span_size.sum(), MAX_RIDES, "pairs of stops on a line", _REMEDY)

    # Frequency-free paths take the lines that are about as quick as the first together, and the others alone.
    near_lines = np.bincount(common, is_near)[common]
    is_starting = np.concatenate([rank + 1 == near_lines, ~is_near[later_lines], np.zeros(len(unusual), dtype=bool)])
    order = np.lexsort((network.node_station[board[pairs[span_first]]], ~is_starting))
    rides = _rides(network, board[pairs], alight[pairs], span_first[order], span_size[order], int(is_starting.sum()))

    ride_of_span = np.argsort(order)
    single_ride, own_part, whole_part = np.full((3, len(board)), NO_RIDE)
    single_ride[pairs[:parts]] = ride_of_span[:parts]
    single_ride[pairs[singles]] = ride_of_span[parts:]
    own_part[pairs] = whole_part[pairs] = np.arange(len(pairs))
    whole_part[pairs[:parts]] = common_start[common + 1] - 1
    part_ride = np.concatenate([ride_of_span[:parts], single_ride[unusual]])
    return rides, CommonLines(pair_start, ints(single_ride), ints(own_part), ints(whole_part), ints(part_ride))


def _is_usual(network: Network, board: Ints, alight: Ints) -> Bools:
    """Whether a pair leads from a pickup to the first drop-off at another stop.

    Someone who stays seated on a listed trip also rides to its last node and from its first, whatever they allow.
    """
    nodes = network.nodes
    allowed = np.flatnonzero(
        (nodes.pickup[board] & nodes.drop_off[alight] == 1) & (nodes.stop[board] != nodes.stop[alight])
    )
    _, first_visits = np.unique(board[allowed] * len(network.stop_ids) + nodes.stop[alight[allowed]], return_index=True)
    is_usual = np.zeros(len(board), dtype=bool)
    is_usual[allowed[first_visits]] = True
    return is_usual


def _common_lines(network: Network, board: Ints, alight: Ints, pairs: Ints) -> tuple[Ints, Ints, Bools]:
    """These pairs in rows of common lines, each row in order; the rows' start; and which are near their row's first."""
    if network.settings.network.boarding != "any-line":
        return pairs, ints(np.arange(len(pairs) + 1)), np.ones(len(pairs), dtype=bool)
    nodes = network.nodes
    station = network.node_station
    _, row = np.unique(station[board[pairs]] * len(network.station_stop) + station[alight[pairs]], return_inverse=True)
    fare_ms = as_travel_ms(network, network.lines.fare)[nodes.line[board[pairs]]]
    cost_ms = nodes.arrive_ms[alight[pairs]] - nodes.leave_ms[board[pairs]] + fare_ms
    order = np.lexsort((cost_ms, row))
    start, _ = group_by(row, 0)
    least_ms = cost_ms[order][start[row[order]]]
    is_near = cost_ms[order] - least_ms <= np.maximum(MINUTE_MS, least_ms // 10)
    return pairs[order], start, is_near


def _rides(network: Network, board: Ints, alight: Ints, first: Ints, size: Ints, starting: int) -> Rides:
    """The rides whose lines are these spans of `board` and `alight`."""
    nodes = network.nodes
    station = network.node_station
    line_start = starts(size)
    ride = row_of(line_start)
    lines = first[ride] + place_in_row(line_start)
    lines = lines[np.argsort(ride * len(nodes.stop) + board[lines], kind="stable")]  # in order of line id
    return Rides(
        station_start=starts(np.bincount(station[board[first[:starting]]], minlength=len(network.station_stop))),
        from_station=ints(station[board[first]]),
        to_station=ints(station[alight[first]]),
        board=ints(board[first]),
        alight=ints(alight[first]),
        ms=ints(nodes.arrive_ms[alight[first]] - nodes.leave_ms[board[first]]),
        queue=_number_sets(board[lines], line_start),
        line_set=_number_sets(nodes.direction[board[lines]], line_start),
        line_start=line_start,
        line_board=ints(board[lines]),
        line_alight=ints(alight[lines]),
    )


def fingerprints(count: int) -> Ints:
    """A fixed, scrambled 64-bit number for each of `count` things. A set's fingerprint is their sum."""
    return ints(np.random.default_rng(0).integers(-(2**63), 2**63 - 1, count))


def _number_sets(items: Ints, start: Ints) -> Ints:
    """Number the rows of a ragged array so that rows with the same items get the same number."""
    if len(items) == 0:
        return ints([])
    sums = np.add.reduceat(fingerprints(int(items.max()) + 1)[items], start[:-1])
    return ints(np.unique(sums, return_inverse=True)[1])
