"""The queues of a day as a fluid: who reaches which platform in time for which vehicle, and the room there.

A *cell* is an option and an interval. A *batch* is all who reach one line node together, in time for the same
vehicle, and a *part* is one cell's share of a batch. A *slot* is a vehicle's call at a line node where someone boards.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.day import Day
from tndp_abm.assignment.learners.equilibrium.probe_trails import Trails
from tndp_abm.core.arrays import Floats, Ints, floats, ints, place_in_row, row_of, starts
from tndp_abm.core.jit import kernel
from tndp_abm.simulation import DayRecord


class Queues(NamedTuple):
    """The line nodes where someone boards, in order along their lines, and who comes to them."""

    slot_start: Ints  #: the slots of each node, in order of time
    follows: Ints  #: 1 if the node before is an earlier stop of the same vehicles
    headway_s: Floats
    platform_places: Floats
    vehicle_places: Floats
    day_room: Floats  #: for those who wait at each slot, on the day
    batch_start: Ints  #: the batches that are first in time for each slot, in order of arrival
    part_start: Ints  #: the parts of each batch
    part_cell: Ints
    part_share: Floats  #: of its cell's passengers
    part_alights: Ints  #: so many slots on from the one where it boards; 0 if after the line's last


def queues_of(day: Day, trails: Trails) -> Queues:
    """Each cell's passengers reach the platforms when its probes did."""
    timetable = day.record.timetable
    network = timetable.network
    nodes = np.flatnonzero(np.bincount(trails.board_node))
    direction = network.nodes.direction[nodes]
    line = network.nodes.line[nodes]

    # All of a direction's nodes have a slot for the same trips: from the first that anyone could take to the last.
    trips = np.flatnonzero(np.bincount(np.concatenate((trails.first_trip, trails.last_trip))))
    first_trip = trips[np.searchsorted(trips, timetable.trip_start[direction])]
    last_trip = trips[np.searchsorted(trips, timetable.trip_start[direction + 1]) - 1]
    slot_start = starts(last_trip - first_trip + 1)
    slot_node = row_of(slot_start)
    slot_call = (timetable.call_offset[nodes] + first_trip)[slot_node] + place_in_row(slot_start)

    # A rider frees her place for the first node with a queue at or after the one where she alights.
    next_queue = np.searchsorted(nodes, np.arange(len(network.nodes.direction)))
    board = next_queue[trails.board_node]
    alight = next_queue[trails.alight_node]
    frees_a_place = np.append(direction, -1)[alight] == direction[board]
    part_alights = np.where(frees_a_place, slot_start[alight] - slot_start[board], 0)

    part_slot = slot_start[board] + trails.first_trip - first_trip[board]
    batch_key = part_slot * (timetable.horizon_ms + 1) + trails.reach_ms
    order = np.argsort(batch_key, kind="stable")
    first_parts = np.flatnonzero(np.diff(batch_key[order], prepend=-1))
    return Queues(
        slot_start=slot_start,
        follows=ints(np.diff(direction, prepend=-1) == 0),
        headway_s=floats(3600 / timetable.plan.trips_per_hour[line]),
        platform_places=floats(network.platforms.store_capacity[network.platforms.node_store[nodes]]),
        vehicle_places=floats(network.lines.capacity[line]),
        day_room=_room(day.record, slot_call, network.lines.capacity[line][slot_node]),
        batch_start=starts(np.bincount(part_slot[order[first_parts]], minlength=len(slot_call))),
        part_start=ints(np.append(first_parts, len(order))),
        part_cell=ints(trails.cell[order]),
        part_share=floats(trails.share[order]),
        part_alights=ints(part_alights[order]),
    )


def _room(record: DayRecord, call: Ints, line_places: Ints) -> Floats:
    """The places that were free at these calls, once riders had got off."""
    timetable = record.timetable
    legs = record.legs
    on_board = _on_board(timetable.call_offset, len(timetable.leave_ms), legs.board_node, legs.alight_node, legs.trip)
    on_board = on_board[call]
    # Vehicles of a user's own class may hold more or fewer than their line says.
    was_full = record.calls.left_behind[call] > 0
    places = np.where(was_full, on_board, np.maximum(line_places, on_board))
    boarded, _ = record.boardings()
    return floats(places - on_board + boarded[call])


@kernel
def _on_board(call_offset: Ints, calls: int, board_node: Ints, alight_node: Ints, trip: Ints) -> Ints:
    """How many were on board as each call's vehicle left."""
    load = np.zeros(calls, dtype=np.int64)
    for leg in range(len(trip)):
        for node in range(board_node[leg], alight_node[leg]):
            load[call_offset[node] + trip[leg]] += 1
    return load
