"""The queues of a day as a fluid: who reaches which platform in time for which vehicle, and the room there.

A *cell* is an option and an interval. A *batch* is all who reach one line node together, in time for the same
vehicle, and a *part* is one cell's share of a batch. A *slot* is a vehicle's call at a line node where someone boards.
A node's slots are in order of time. Vehicles may overtake, so their loads are kept in *rows*, in order of trip.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.day import Day
from tndp_abm.assignment.learners.equilibrium.probe_trails import Trails
from tndp_abm.core.arrays import Floats, Ints, floats, ints, place_in_row, row_of, starts
from tndp_abm.core.jit import kernel
from tndp_abm.core.units import HOUR_MS, SECOND_MS
from tndp_abm.day import DayRecord
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import Departures
from tndp_abm.service.vehicle_choice import first_at_least

_NO_LATER_TRIP_MS = 2 * HOUR_MS  # stands for the wait after a line's last trip


class Queues(NamedTuple):
    """The line nodes where someone boards, in order along their lines, and who comes to them."""

    slot_start: Ints  #: the slots of each node, and its rows
    slot_row: Ints
    row_call: Ints
    follows: Ints  #: 1 if the node before is an earlier stop of the same vehicles
    headway_s: Floats  #: from each slot to the next vehicle
    platform_places: Floats
    vehicle_places: Floats
    day_room: Floats  #: for those who wait at each slot, on the day; minus infinity if it takes nobody on
    batch_start: Ints  #: the batches that are first in time for each slot, in order of arrival
    part_start: Ints  #: the parts of each batch
    part_cell: Ints
    part_share: Floats  #: of its cell's passengers
    part_alights: Ints  #: so many rows on from the one where it boards; 0 if after the line's last


def queues_of(day: Day, trails: Trails) -> Queues:
    """Each cell's passengers reach the platforms when its probes did."""
    timetable = day.record.timetable
    network = timetable.network
    nodes = np.flatnonzero(np.bincount(trails.board_node))
    direction = network.nodes.direction[nodes]
    line = network.nodes.line[nodes]

    # All of a direction's nodes have a row for the same trips: from the first that anyone could take to the last.
    offset = timetable.call_offset[trails.board_node]
    part_trip = day.service.trip[offset + trails.first_trip]
    trips = np.flatnonzero(np.bincount(np.concatenate((part_trip, day.service.trip[offset + trails.last_trip]))))
    first_trip = trips[np.searchsorted(trips, timetable.trip_start[direction])]
    last_trip = trips[np.searchsorted(trips, timetable.trip_start[direction + 1]) - 1]
    slot_start = starts(last_trip - first_trip + 1)
    slot_node = row_of(slot_start)
    row_call = (timetable.call_offset[nodes] + first_trip)[slot_node] + place_in_row(slot_start)
    slot_row = np.lexsort((day.record.calls.leave_ms[row_call], slot_node))
    slot_call = row_call[slot_row]

    # A rider frees her place for the first node with a queue at or after the one where she alights.
    next_queue = np.searchsorted(nodes, np.arange(len(network.nodes.direction)))
    board = next_queue[trails.board_node]
    alight = next_queue[trails.alight_node]
    frees_a_place = np.append(direction, -1)[alight] == direction[board]
    part_alights = np.where(frees_a_place, slot_start[alight] - slot_start[board], 0)

    part_slot = np.argsort(slot_row)[slot_start[board] + part_trip - first_trip[board]]
    batch_key = part_slot * (timetable.horizon_ms + 1) + trails.reach_ms
    order = np.argsort(batch_key, kind="stable")
    first_parts = np.flatnonzero(np.diff(batch_key[order], prepend=-1))
    return Queues(
        slot_start=slot_start,
        slot_row=ints(slot_row),
        row_call=ints(row_call),
        follows=ints(np.diff(direction, prepend=-1) == 0),
        headway_s=_headways_s(day.service, ints(nodes), slot_start, ints(day.record.calls.leave_ms[slot_call])),
        platform_places=floats(network.platforms.store_capacity[network.platforms.node_store[nodes]]),
        vehicle_places=floats(network.lines.capacity[line]),
        day_room=_room(day.record, slot_call, network.lines.capacity[line][slot_node]),
        batch_start=starts(np.bincount(part_slot[order[first_parts]], minlength=len(slot_call))),
        part_start=ints(np.append(first_parts, len(order))),
        part_cell=ints(trails.cell[order]),
        part_share=floats(trails.share[order]),
        part_alights=ints(part_alights[order]),
    )


@kernel
def _headways_s(departures: Departures, nodes: Ints, slot_start: Ints, leave_ms: Ints) -> Floats:
    """From each slot to the next, and from a node's last to the next vehicle that leaves there."""
    headway_s = np.empty(len(leave_ms))
    for queue, node in enumerate(nodes):
        last = slot_start[queue + 1] - 1
        for slot in range(slot_start[queue], last):
            headway_s[slot] = (leave_ms[slot + 1] - leave_ms[slot]) / SECOND_MS
        beyond = departures.node_start[node + 1]
        later = first_at_least(departures.leave_ms, departures.node_start[node], beyond, leave_ms[last] + 1)
        headway_ms = departures.leave_ms[later] - leave_ms[last] if later < beyond else _NO_LATER_TRIP_MS
        headway_s[last] = headway_ms / SECOND_MS
    return headway_s


def _room(record: DayRecord, call: Ints, line_places: Ints) -> Floats:
    """The places that were free at these calls, once riders had got off."""
    timetable = record.timetable
    load = on_board(record)[call]
    # Vehicles of a user's own class may hold more or fewer than their line says.
    was_full = record.calls.left_behind[call] > 0
    places = np.where(was_full, load, np.maximum(line_places, load))
    boarded, _ = record.boardings()
    return floats(np.where(_picks_up(timetable, call), places - load + boarded[call], -np.inf))


def _picks_up(timetable: Timetable, call: Ints) -> Ints:
    plan = timetable.plan
    trip = timetable.call_trip[call]
    node = np.searchsorted(timetable.call_start, call, side="right") - 1
    position = node - timetable.network.directions.node_start[plan.trips.direction[trip]]
    return ints(plan.timings.pickup[plan.timings.start[plan.trips.timing[trip]] + position])


def on_board(record: DayRecord) -> Ints:
    """How many were on board as each call's vehicle left."""
    legs = record.legs
    return _on_board(
        record.timetable.call_offset, len(record.calls.cutoff), legs.board_node, legs.alight_node, legs.trip
    )


@kernel
def _on_board(call_offset: Ints, calls: int, board_node: Ints, alight_node: Ints, trip: Ints) -> Ints:
    load = np.zeros(calls, dtype=np.int64)
    for leg in range(len(trip)):
        for node in range(board_node[leg], alight_node[leg]):
            load[call_offset[node] + trip[leg]] += 1
    return load
