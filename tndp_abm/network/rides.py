"""Every ride that a path may use.

A ride goes from one station to another without a change. Its *lines* are the (board, alight) pairs of line nodes
that serve it: one with chosen-line boarding, and with any-line all that are nearly the quickest.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tndp_abm.core.arrays import Ints, group_by, ints, place_in_row, row_of, starts
from tndp_abm.core.limits import MAX_RIDES, check_limit
from tndp_abm.core.units import MINUTE_MS, NEVER_MS

if TYPE_CHECKING:
    from tndp_abm.network.network import Network


class Rides(NamedTuple):
    """One entry for each ride, in order of boarding station."""

    station_start: Ints  #: the rides from each station
    from_station: Ints
    to_station: Ints
    board: Ints  #: line nodes of the quickest line
    alight: Ints
    ms: Ints  #: the quickest line's time
    queue: Ints
    line_set: Ints  #: equal for rides on the same set of line directions
    line_start: Ints
    line_board: Ints
    line_alight: Ints


def build_rides(network: Network) -> Rides:
    nodes = network.nodes
    station = network.node_station
    board, alight = _node_pairs(network)
    ms = nodes.arrive_ms[alight] - nodes.leave_ms[board]
    if network.settings.network.boarding == "any-line":
        _, ride = np.unique(station[board] * len(network.station_stop) + station[alight], return_inverse=True)
        quickest = np.full(len(ride), NEVER_MS)
        np.minimum.at(quickest, ride, ms)
        near = ms - quickest[ride] <= np.maximum(MINUTE_MS, quickest[ride] // 10)
        board, alight, ms, ride = board[near], alight[near], ms[near], ride[near]
    else:
        ride = np.argsort(np.argsort(station[board], kind="stable"))
    line_start, order = group_by(ride, 0)
    board, alight, ms, ride = board[order], alight[order], ms[order], ride[order]
    lead = np.lexsort((ms, ride))[line_start[:-1]]
    return Rides(
        station_start=starts(np.bincount(station[board[lead]], minlength=len(network.station_stop))),
        from_station=ints(station[board[lead]]),
        to_station=ints(station[alight[lead]]),
        board=ints(board[lead]),
        alight=ints(alight[lead]),
        ms=ints(ms[lead]),
        queue=_number_sets(board, line_start),
        line_set=_number_sets(nodes.direction[board], line_start),
        line_start=line_start,
        line_board=ints(board),
        line_alight=ints(alight),
    )


def _node_pairs(network: Network) -> tuple[Ints, Ints]:
    """Each line node with the first later one, on its direction, at which it can reach each other stop."""
    nodes = network.nodes
    later = network.directions.node_start[nodes.direction + 1] - np.arange(len(nodes.stop)) - 1
    check_limit(later.sum(), MAX_RIDES, "pairs of stops on a line", "Use fewer or shorter lines.")
    start = starts(later)
    board = row_of(start)
    alight = board + 1 + place_in_row(start)
    allowed = (nodes.pickup[board] & nodes.drop_off[alight] == 1) & (nodes.stop[board] != nodes.stop[alight])
    board, alight = board[allowed], alight[allowed]
    first = np.sort(np.unique(board * len(network.stop_ids) + nodes.stop[alight], return_index=True)[1])
    return board[first], alight[first]


def fingerprints(count: int) -> Ints:
    """A fixed, scrambled 64-bit number for each of `count` things. A set's fingerprint is their sum."""
    return ints(np.random.default_rng(0).integers(-(2**63), 2**63 - 1, count))


def _number_sets(items: Ints, start: Ints) -> Ints:
    """Number the rows of a ragged array so that rows with the same items get the same number."""
    if len(items) == 0:
        return ints([])
    sums = np.add.reduceat(fingerprints(int(items.max()) + 1)[items], start[:-1])
    return ints(np.unique(sums, return_inverse=True)[1])
