"""The cheap model's paths, or *ways*. They are simpler than the simulation's in two respects.

- Each leg takes every line between its two stations, since with room for all that is never slower.
- A transfer rule holds for all vehicles between its two stops, or for none.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Bools, Ints, frozen, ints, place_in_row, row_of, starts, take_rows
from tndp_abm.core.jit import Records, record_type
from tndp_abm.core.units import NEVER_MS
from tndp_abm.network import Network
from tndp_abm.network.transfer_rules import ANY

#: `change_ms` is the least time from the last vehicle's arrival, or from home, until this one leaves.
LEG = record_type(
    ride=np.int64, walk_ms=np.int64, change_ms=np.int64, fare=np.float64, changes_mode=np.bool_, may_stay=np.bool_
)


class Way(NamedTuple):
    """A `Path`, with its zone pair."""

    pair: int
    rides: tuple[int, ...]
    walks_ms: tuple[int, ...]


class Ways(NamedTuple):
    """One entry for each way, by zone pair."""

    pair: Ints
    leg_start: Ints
    legs: Records
    last_walk_ms: Ints
    line_start: Ints  #: as in `Rides`
    line_board: Ints
    line_alight: Ints
    node_direction: Ints


def ways_of(network: Network, known: Iterable[Way]) -> Ways:
    """Of ways that come to the same, the first is kept. A pair's keep their order, so put the likeliest first."""
    known = sorted(known, key=lambda way: way.pair)
    leg_start = starts([len(way.rides) for way in known])
    legs = _legs(network, known, leg_start)
    rides = legs["ride"].tolist()
    first: dict[tuple[int, ...], int] = {}
    for number, way in enumerate(known):
        first.setdefault((way.pair, *rides[leg_start[number] : leg_start[number + 1]]), number)
    kept = ints(list(first.values()))
    leg_start, kept_legs = take_rows(leg_start, kept)
    return Ways(
        pair=ints([known[number].pair for number in kept]),
        leg_start=leg_start,
        legs=frozen(legs[kept_legs]),
        last_walk_ms=ints([known[number].walks_ms[-1] for number in kept]),
        line_start=network.rides.line_start,
        line_board=network.rides.line_board,
        line_alight=network.rides.line_alight,
        node_direction=ints(network.nodes.direction),
    )


def ways_by_line(network: Network, ways: Ways) -> list[Ints]:
    """For each line, the ways that may ride it."""
    line_start, lines = take_rows(ways.line_start, ways.legs["ride"])
    way = row_of(ways.leg_start)[row_of(line_start)]
    line = network.nodes.line[ways.line_board[lines]]
    return [ints(np.unique(way[line == number])) for number in range(len(network.line_ids))]


def on_all_lines(network: Network, ride: Ints) -> Ints:
    """For each of these rides, the one with all the lines between its stations. Not where fares differ by line."""
    lines = network.lines
    if len(set(zip(lines.mode.tolist(), lines.fare.tolist(), strict=True))) > len(network.mode_names):
        return ride
    common = network.common_lines
    board = network.rides.board[ride]
    node_pair = common.pair_start[board] + network.rides.alight[ride] - board - 1
    return ints(common.part_ride[common.whole_part[node_pair]])


def _legs(network: Network, ways: list[Way], leg_start: Ints) -> Records:
    ride = ints([ride for way in ways for ride in way.rides])
    board = network.rides.board[ride]
    line = network.nodes.line[board]
    changes = np.flatnonzero(place_in_row(leg_start) > 0)
    got_off = network.rides.alight[ride[changes - 1]]

    legs = np.zeros(len(ride), dtype=LEG)
    legs["walk_ms"] = [ms for way in ways for ms in way.walks_ms[:-1]]
    legs["change_ms"] = legs["walk_ms"]
    legs["change_ms"][changes] = _change_ms(network, got_off, board[changes], legs["walk_ms"][changes])
    legs["fare"] = network.lines.fare[line]
    legs["changes_mode"][changes] = network.lines.mode[line[changes]] != network.lines.mode[line[changes - 1]]
    legs["may_stay"][changes] = _may_stay(network, got_off, board[changes])
    is_linked = legs["may_stay"] | np.roll(legs["may_stay"], -1)
    legs["ride"] = np.where(is_linked, ride, on_all_lines(network, ride))
    return legs


def _change_ms(network: Network, got_off: Ints, board: Ints, walk_ms: Ints) -> Ints:
    """The walk, or no time at a timed transfer, or else a longer least time that names no route or trip."""
    rules = network.transfer_rules
    rule = rules.rule
    stops = len(network.stop_ids)
    rule_stops = row_of(rules.stop_start) * stops + rule["to_stop"]
    change_stops = network.nodes.stop[got_off] * stops + network.nodes.stop[board]
    is_general = np.all([rule[name] == ANY for name in ("from_route", "to_route", "from_trip", "to_trip")], axis=0)
    is_minimum = is_general & (rule["least_ms"] < NEVER_MS)
    least_ms = dict(zip(rule_stops[is_minimum].tolist(), rule["least_ms"][is_minimum].tolist(), strict=True))
    change_ms = np.maximum(walk_ms, [least_ms.get(both, 0) for both in change_stops.tolist()])
    return ints(np.where(np.isin(change_stops, rule_stops[rule["is_timed"] == 1]), 0, change_ms))


def _may_stay(network: Network, got_off: Ints, board: Ints) -> Bools:
    """Whether some listed vehicle goes on from the one line node to the other with its riders."""
    listed = network.listed
    node_start = network.directions.node_start
    linked = np.flatnonzero(listed.next_trip != NO_TRIP)
    last_node = node_start[listed.direction[linked] + 1] - 1
    first_node = node_start[listed.direction[listed.next_trip[linked]]]
    return np.isin(got_off * node_start[-1] + board, last_node * node_start[-1] + first_node)
