"""The cheap model's paths. They are simpler than the simulation's in two respects.

- Each leg takes every line between its two stations, since with room for all that is never slower.
- A transfer rule holds for all vehicles between its two stops, or for none.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Bools, Ints, frozen, ints, place_in_row, row_of, take_rows
from tndp_abm.core.jit import Records, record_type
from tndp_abm.core.units import NEVER_MS
from tndp_abm.network import Network
from tndp_abm.network.rides import RideLines, alight_node, board_node, lines_of, on_all_lines
from tndp_abm.network.transfer_rules import ANY
from tndp_abm.paths import PathSet
from tndp_abm.paths.path_set import fingerprints

#: `transfer_ms` is the least time from the last vehicle's arrival, or from home, until this one leaves.
LEG = record_type(
    ride=np.int64, walk_ms=np.int64, transfer_ms=np.int64, fare=np.float64, changes_mode=np.bool_, may_stay=np.bool_
)


class SimplePaths(NamedTuple):
    """One entry for each path, by zone pair."""

    pair: Ints
    leg_start: Ints
    legs: Records
    last_walk_ms: Ints
    lines: RideLines  #: of each `ride` that legs name
    node_direction: Ints


def simple_paths(known: PathSet) -> SimplePaths:
    """Of paths that come to the same, the first is kept. A pair's keep their order, so put the likeliest first."""
    network = known.network
    legs = _legs(known)
    kept = np.sort(np.unique(fingerprints(known.pair, known.arrays.leg_start, legs["ride"]), return_index=True)[1])
    leg_start, kept_legs = take_rows(known.arrays.leg_start, kept)
    legs = legs[kept_legs]
    rides, legs["ride"] = np.unique(legs["ride"], return_inverse=True)
    return SimplePaths(
        pair=ints(known.pair[kept]),
        leg_start=leg_start,
        legs=frozen(legs),
        last_walk_ms=ints(known.arrays.last_walk_ms[kept]),
        lines=lines_of(network.rides, rides),
        node_direction=ints(network.nodes.direction),
    )


def paths_by_line(network: Network, paths: SimplePaths) -> list[Ints]:
    """For each line, the paths that may ride it."""
    line_start, lines = take_rows(paths.lines.start, paths.legs["ride"])
    path = row_of(paths.leg_start)[row_of(line_start)]
    line = network.nodes.line[paths.lines.board[lines]]
    return [ints(np.unique(path[line == number])) for number in range(len(network.line_ids))]


def widened(network: Network, ride: Ints) -> Ints:
    """These rides with all the lines between their stations. Not where fares differ by line."""
    lines = network.lines
    fares_differ = len(set(zip(lines.mode.tolist(), lines.fare.tolist(), strict=True))) > len(network.mode_names)
    return ride if fares_differ else on_all_lines(network.rides, ride)


def _legs(paths: PathSet) -> Records:
    network = paths.network
    ride = paths.arrays.leg_ride
    board = board_node(ride)
    line = network.nodes.line[board]
    later = np.flatnonzero(place_in_row(paths.arrays.leg_start) > 0)
    got_off = alight_node(ride[later - 1])

    legs = np.zeros(len(ride), dtype=LEG)
    legs["walk_ms"] = legs["transfer_ms"] = paths.arrays.leg_walk_ms
    legs["transfer_ms"][later] = _transfer_ms(network, got_off, board[later], legs["walk_ms"][later])
    legs["fare"] = network.lines.fare[line]
    legs["changes_mode"][later] = network.lines.mode[line[later]] != network.lines.mode[line[later - 1]]
    legs["may_stay"][later] = _may_stay(network, got_off, board[later])
    is_linked = legs["may_stay"] | np.roll(legs["may_stay"], -1)
    legs["ride"] = np.where(is_linked, ride, widened(network, ride))
    return legs


def _transfer_ms(network: Network, got_off: Ints, board: Ints, walk_ms: Ints) -> Ints:
    """The walk, or no time at a timed transfer, or else a longer least time that names no route or trip."""
    rules = network.transfer_rules
    rule = rules.rule
    stops = len(network.stop_ids)
    rule_stops = row_of(rules.stop_start) * stops + rule["to_stop"]
    change_stops = network.nodes.stop[got_off] * stops + network.nodes.stop[board]
    is_general = np.all([rule[name] == ANY for name in ("from_route", "to_route", "from_trip", "to_trip")], axis=0)
    is_minimum = is_general & (rule["least_ms"] < NEVER_MS)
    least_ms = dict(zip(rule_stops[is_minimum].tolist(), rule["least_ms"][is_minimum].tolist(), strict=True))
    transfer_ms = np.maximum(walk_ms, [least_ms.get(both, 0) for both in change_stops.tolist()])
    return ints(np.where(np.isin(change_stops, rule_stops[rule["is_timed"] == 1]), 0, transfer_ms))


def _may_stay(network: Network, got_off: Ints, board: Ints) -> Bools:
    """Whether some listed vehicle goes on from the one line node to the other with its riders."""
    listed = network.listed
    node_start = network.directions.node_start
    linked = np.flatnonzero(listed.next_trip != NO_TRIP)
    last_node = node_start[listed.direction[linked] + 1] - 1
    first_node = node_start[listed.direction[listed.next_trip[linked]]]
    return np.isin(got_off * node_start[-1] + board, last_node * node_start[-1] + first_node)
