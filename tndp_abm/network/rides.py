"""Rides, which are made only when a path uses them.

A ride goes from one station to another without a transfer. Its *lines* are the (board, alight) pairs of line nodes
that serve it. Each line alone is a ride. With any-line boarding, the *common lines* between two stations are put in
order of ride time and fare, and each leading part of that order is a ride too.

So a ride is told by its first line and its number of lines, and those are the digits of its number.
"""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from tndp_abm.core.arrays import Ints, frozen, group_by, ints, place_in_row, row_of, starts
from tndp_abm.core.jit import Records, helper, inlined, kernel, record_type
from tndp_abm.network.layout import Layout
from tndp_abm.network.listed import ListedTrips

_Number = TypeVar("_Number", int, Ints)
_NODE_BITS = 24
_COUNT_BITS = 14

LINE = record_type(board=np.int64, alight=np.int64)
#: A line node. Its direction's nodes run from `first` to before `beyond`. `last_drop_off` is the one before it that
#: sets down at the same stop, or -1. `fare_ms` is the travel time that costs as much as the fare.
#: The last node of a loop `goes_round` if a path may ride on from it.
_NODE = record_type(
    station=np.int64,
    stop=np.int64,
    first=np.int64,
    beyond=np.int64,
    arrive_ms=np.int64,
    leave_ms=np.int64,
    fare_ms=np.int64,
    last_drop_off=np.int64,
    pickup=np.bool_,
    drop_off=np.bool_,
    goes_round=np.bool_,
)


class Rides(NamedTuple):
    """What rides are made from."""

    nodes: Records
    station_start: Ints  #: the line nodes of each station, in order
    station_nodes: Ints
    any_line: bool


class RideLines(NamedTuple):
    """The lines of some rides."""

    start: Ints  #: the lines of each ride
    board: Ints
    alight: Ints


def build_rides(network: Layout, listed: ListedTrips) -> Rides:
    directions = network.directions
    nodes = network.nodes
    node_station = network.node_station
    runs = network.scenario.lines["frequency"].to_numpy() > 0
    runs[directions.line[listed.direction]] = True  # outside the period at least
    records = np.zeros(len(node_station), dtype=_NODE)
    records["station"] = node_station
    records["stop"] = nodes.stop
    records["first"] = directions.node_start[nodes.direction]
    records["beyond"] = directions.node_start[nodes.direction + 1]
    records["arrive_ms"] = nodes.arrive_ms
    records["leave_ms"] = nodes.leave_ms
    records["fare_ms"] = network.as_travel_ms(network.lines.fare)[nodes.line]
    records["pickup"] = nodes.pickup & runs[nodes.line]
    records["drop_off"] = nodes.drop_off
    last = directions.node_start[1:] - 1
    is_loop = nodes.stop[last] == nodes.stop[directions.node_start[:-1]]
    records["goes_round"][last] = is_loop & network.settings.network.ride_through_loops

    station_start, station_nodes = group_by(node_station, len(network.station_stop))
    drop_offs = station_nodes[nodes.drop_off[station_nodes] == 1]
    returns = (np.diff(node_station[drop_offs]) == 0) & (np.diff(nodes.direction[drop_offs]) == 0)
    records["last_drop_off"] = -1
    records["last_drop_off"][drop_offs[1:][returns]] = drop_offs[:-1][returns]
    return Rides(frozen(records), station_start, station_nodes, network.settings.network.boarding == "any-line")


@inlined
def ride_number(board: _Number, alight: _Number, lines: _Number) -> _Number:
    return (((board << _NODE_BITS) + alight) << _COUNT_BITS) + lines


@inlined
def board_node(ride: _Number) -> _Number:
    """Of its first line."""
    return ride >> (_NODE_BITS + _COUNT_BITS)


@inlined
def alight_node(ride: _Number) -> _Number:
    return (ride >> _COUNT_BITS) & ((1 << _NODE_BITS) - 1)


@inlined
def line_count(ride: _Number) -> _Number:
    return ride & ((1 << _COUNT_BITS) - 1)


def ride_ms(rides: Rides, ride: Ints) -> Ints:
    """The usual time of each one's first line."""
    return ints(rides.nodes["arrive_ms"][alight_node(ride)] - rides.nodes["leave_ms"][board_node(ride)])


def lines_of(rides: Rides, ride: Ints) -> RideLines:
    """Those of each ride are in order of line id."""
    count = line_count(ride)
    board = board_node(ride).repeat(count)
    alight = alight_node(ride).repeat(count)
    shared = count > 1
    if shared.any():
        common = common_lines(rides, board_node(ride[shared]), alight_node(ride[shared]))
        row = row_of(common.start)
        taken = np.flatnonzero(place_in_row(common.start) < count[shared][row])
        taken = taken[np.argsort(row[taken] * len(rides.nodes) + common.board[taken], kind="stable")]
        board[shared.repeat(count)] = common.board[taken]
        alight[shared.repeat(count)] = common.alight[taken]
    return RideLines(starts(count), ints(board), ints(alight))


def common_lines(rides: Rides, board: Ints, alight: Ints) -> RideLines:
    """For each of these lines, all those between its two stations, the quickest first."""
    start = np.arange(len(board) + 1)
    if not rides.any_line:
        return RideLines(ints(start), ints(board), ints(alight))
    lines = np.empty(np.diff(rides.station_start)[rides.nodes["station"][board]].sum(), dtype=LINE)
    _list_common_lines(rides, ints(board), ints(alight), start, lines)
    return RideLines(ints(start), ints(lines["board"][: start[-1]]), ints(lines["alight"][: start[-1]]))


def on_all_lines(rides: Rides, ride: Ints) -> Ints:
    """For each of these rides, the one with all the common lines between its stations."""
    common = common_lines(rides, board_node(ride), alight_node(ride))
    first = common.start[:-1]
    return ints(ride_number(common.board[first], common.alight[first], ints(np.diff(common.start))))


@kernel
def _list_common_lines(rides: Rides, board: Ints, alight: Ints, start: Ints, lines: Records) -> None:
    for i in range(len(board)):
        start[i + 1] = start[i] + write_common_lines(rides, board[i], alight[i], lines[start[i] :])


@helper
def write_common_lines(rides: Rides, board: int, alight: int, lines: Records) -> int:
    """Write those of one line at the start of `lines`, and return how many they are."""
    lines[0].board = board
    lines[0].alight = alight
    if not (rides.any_line and is_usual(rides.nodes, board, alight)):
        return 1
    nodes = rides.nodes
    count = 0
    there = rides.station_start[nodes[alight].station]
    beyond_there = rides.station_start[nodes[alight].station + 1]
    for here in range(rides.station_start[nodes[board].station], rides.station_start[nodes[board].station + 1]):
        on = rides.station_nodes[here]
        while there < beyond_there and not (
            on < rides.station_nodes[there] and nodes[rides.station_nodes[there]].drop_off
        ):
            there += 1
        if there == beyond_there or rides.station_nodes[there] >= nodes[on].beyond or not nodes[on].pickup:
            continue
        off = rides.station_nodes[there]
        place = count
        while place and line_cost(nodes, lines[place - 1].board, lines[place - 1].alight) > line_cost(nodes, on, off):
            lines[place] = lines[place - 1]
            place -= 1
        lines[place].board = on
        lines[place].alight = off
        count += 1
    return count


@inlined
def is_usual(nodes: Records, board: _Number, alight: _Number) -> Any:
    """Whether a line leads from a pickup to its first drop-off at another stop.

    Someone who stays seated on a listed trip also rides to its last node and from its first, whatever they allow.
    """
    on = nodes[board]
    off = nodes[alight]
    return on["pickup"] & off["drop_off"] & (off["last_drop_off"] <= board) & (on["stop"] != off["stop"])


@inlined
def line_cost(nodes: Records, board: int, alight: int) -> int:
    """Its time and fare."""
    return int(nodes[alight].arrive_ms - nodes[board].leave_ms + nodes[board].fare_ms)
