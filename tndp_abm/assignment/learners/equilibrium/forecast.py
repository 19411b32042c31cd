"""A forecast of what choices would cost if the flows differed from those of a day that was run.

Passengers are treated as a fluid that reaches each platform when that day's probes did. Each line's vehicles are
filled from it, stop by stop and first come, first served. That tells how many more vehicles each choice would
miss, or fewer, and so how its probe cost would change. The forecast only steers the learner: every figure that is
reported comes from a simulated day.

A *cell* is an option and an interval. A *batch* is all who reach one line node together, in time for the same
vehicle. A *slot* is a vehicle's call at a line node where some batch boards.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.day import Day
from tndp_abm.assignment.learners.equilibrium.probe_trails import Trails, follow_probes
from tndp_abm.core.arrays import Floats, Ints, floats, frozen, ints, place_in_row, row_of, starts
from tndp_abm.core.jit import helper, kernel, variable
from tndp_abm.demand.cost import Journeys, apply_cost

#: The extra waits at which the cost function is asked. In between, costs are interpolated.
DELAYS_S = floats([-3600, -900, -300, 0, 300, 900, 3600])
NO_DELAY = 3
_BLUR = 0.02  # of a vehicle load, at each end of a batch, so that even an empty batch's wait changes gradually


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


class Forecast(NamedTuple):
    queues: Queues
    through: Floats  #: riders who stay on board at each slot, at the day's own flows
    wait_s: Floats  #: each cell's wait for later vehicles than its first, at the day's own flows
    costs: Floats  #: each cell's cost with each of DELAYS_S added to that wait
    cost_per_hour: Floats  #: of a longer wait, for each cell; always above 0


def forecast_from(day: Day, cells: Ints) -> Forecast:
    """The forecast for these cells, which must include all that anyone chose."""
    trails = follow_probes(day, cells)
    costs = _costs_of_delays(day, day.choices.option_group[cells // day.choices.intervals], trails.journeys)
    costs += (day.probe_costs.ravel()[cells] - costs[:, NO_DELAY])[:, None]
    queues = _queues(day, trails)
    per_hour = (costs[:, NO_DELAY + 1] - costs[:, NO_DELAY]) * 3600 / DELAYS_S[NO_DELAY + 1]
    # Waiting can cost nothing, or even pay, as when being early is worse than travelling.
    least_per_hour = max(0.1 * np.abs(per_hour).mean(), 0.001 * np.abs(costs[:, NO_DELAY]).mean(), 1e-100)
    through = np.empty(len(queues.day_room))
    wait_s = _waits_s(queues, day.flows.ravel()[cells], through, 1)
    return Forecast(queues, through, frozen(wait_s), frozen(costs), floats(np.maximum(per_hour, least_per_hour)))


@kernel
def predict(forecast: Forecast, flows: Floats) -> Floats:
    """Each cell's cost at these flows."""
    known, costs = forecast.costs, _waits_s(forecast.queues, flows, forecast.through, variable(0))
    for cell in range(len(flows)):
        delay_s, k = costs[cell] - forecast.wait_s[cell], NO_DELAY
        while k > 0 and delay_s < DELAYS_S[k]:
            k -= 1
        while k < len(DELAYS_S) - 2 and delay_s > DELAYS_S[k + 1]:
            k += 1
        part = (delay_s - DELAYS_S[k]) / (DELAYS_S[k + 1] - DELAYS_S[k])
        costs[cell] = known[cell, k] + part * (known[cell, k + 1] - known[cell, k])
    return costs


def _costs_of_delays(day: Day, group: Ints, journeys: Journeys) -> Floats:
    """What each mean journey would cost with each of DELAYS_S added. No wait falls below nothing."""
    rates = day.choices.population.rates(day.choices.groups.passenger_class[group])
    costs = np.empty((len(group), len(DELAYS_S)))
    for k, delay_s in enumerate(DELAYS_S):
        more_s = np.maximum(delay_s, -journeys.wait_s)
        delayed = journeys._replace(arrival_s=journeys.arrival_s + more_s, wait_s=journeys.wait_s + more_s)
        costs[:, k] = apply_cost(day.cost, delayed, rates)
    return costs


def _queues(day: Day, trails: Trails) -> Queues:
    timetable, legs = day.record.timetable, day.record.legs
    network = timetable.network
    node_direction = network.nodes.direction
    nodes = np.flatnonzero(np.bincount(trails.board_node))
    direction, line = node_direction[nodes], network.nodes.line[nodes]

    # All of a direction's nodes have a slot for the same trips: from the first that anyone could take to the last.
    trips = np.flatnonzero(np.bincount(np.concatenate((trails.first_trip, trails.last_trip))))
    first_trip = trips[np.searchsorted(trips, timetable.trip_start[direction])]
    last_trip = trips[np.searchsorted(trips, timetable.trip_start[direction + 1]) - 1]
    slot_start = starts(last_trip - first_trip + 1)
    slot_node = row_of(slot_start)
    call = (timetable.call_offset[nodes] + first_trip)[slot_node] + place_in_row(slot_start)

    # Vehicles of a user's own class may hold more or fewer than their line says.
    on_board = _on_board(timetable.call_offset, len(timetable.leave_ms), legs.board_node, legs.alight_node, legs.trip)
    places = np.maximum(network.lines.capacity[line][slot_node], on_board[call])
    places = np.where(day.record.calls.left_behind[call] > 0, on_board[call], places)

    next_node = np.searchsorted(nodes, np.arange(len(node_direction)))
    board, alight = next_node[trails.board_node], next_node[trails.alight_node]
    alights_among_them = np.append(direction, -1)[alight] == direction[board]
    slot = slot_start[board] + trails.first_trip - first_trip[board]
    span_ms = timetable.horizon_ms + 1
    key = slot * span_ms + trails.reach_ms
    order = np.argsort(key, kind="stable")
    first_parts = np.flatnonzero(np.diff(key[order], prepend=-1))
    return Queues(
        slot_start=slot_start,
        follows=ints(np.diff(direction, prepend=-1) == 0),
        headway_s=floats(3600 / timetable.frequencies[line]),
        platform_places=floats(network.platforms.store_capacity[network.platforms.node_store[nodes]]),
        vehicle_places=floats(network.lines.capacity[line]),
        day_room=floats(places - on_board[call] + day.record.boardings()[0][call]),
        batch_start=starts(np.bincount(slot[order[first_parts]], minlength=len(call))),
        part_start=ints(np.append(first_parts, len(order))),
        part_cell=ints(trails.cell[order]),
        part_share=floats(trails.share[order]),
        part_alights=ints(np.where(alights_among_them, slot_start[alight] - slot_start[board], 0)[order]),
    )


@kernel
def _on_board(call_offset: Ints, calls: int, board_node: Ints, alight_node: Ints, trip: Ints) -> Ints:
    """How many were on board as each call's vehicle left."""
    load = np.zeros(calls, dtype=np.int64)
    for leg in range(len(trip)):
        for node in range(board_node[leg], alight_node[leg]):
            load[call_offset[node] + trip[leg]] += 1
    return load


@kernel
def _waits_s(q: Queues, flows: Floats, through: Floats, is_the_day: int) -> Floats:
    """How long each cell waits, over all its legs, because vehicles leave without it.

    A position in a node's queue is the number who have come to it before. Vehicles serve ever higher positions.
    Each has the room that it had on the day, less any rise in riders over `through`. If these flows are the
    day's own, `through` is filled in.
    """
    slots = len(q.day_room)
    waits_s, position = np.zeros(len(flows)), np.zeros(len(q.part_start))
    for batch in range(len(position) - 1):
        size = 0.0
        for part in range(q.part_start[batch], q.part_start[batch + 1]):
            size += flows[q.part_cell[part]] * q.part_share[part]
        position[batch + 1] = position[batch] + size

    load = np.zeros(slots)  # as the vehicle leaves; until then, minus those who alight
    served_from, served_to, room_to = np.empty(slots), np.empty(slots), np.empty(slots)
    for node in range(len(q.follows)):
        first, beyond = q.slot_start[node], q.slot_start[node + 1]
        served, places = position[q.batch_start[first]], q.vehicle_places[node]
        for slot in range(first, beyond):
            if q.follows[node]:
                load[slot] += load[slot - (beyond - first)]
            served_from[slot] = served
            if is_the_day:
                through[slot] = load[slot]
            room = q.day_room[slot] + through[slot] - load[slot]
            room_to[slot] = served + min(max(room, 0.0), q.platform_places[node])
            served = served_to[slot] = min(room_to[slot], position[q.batch_start[slot + 1]])
            load[slot] += served - served_from[slot]

        taking, blur = first, _BLUR * places
        for slot in range(first, beyond):
            for batch in range(q.batch_start[slot], q.batch_start[slot + 1]):
                front, back = position[batch], position[batch + 1]
                parts = range(q.part_start[batch], q.part_start[batch + 1])
                missed = _missed(room_to, slot, beyond, max(front - blur, served_from[slot]), back + blur, places)
                if missed > 0:
                    for part in parts:
                        waits_s[q.part_cell[part]] += q.part_share[part] * missed * q.headway_s[node]
                while back > front and taking < beyond:  # tell the vehicles that take it where it gets off
                    taken = (min(back, served_to[taking]) - max(front, served_from[taking])) / (back - front)
                    if taken > 0:
                        for part in parts:
                            if q.part_alights[part]:
                                riders = taken * q.part_share[part] * flows[q.part_cell[part]]
                                load[taking + q.part_alights[part]] -= riders
                    if served_to[taking] >= back:
                        break
                    taking += 1
    return waits_s


@helper
def _missed(room_to: Floats, first: int, beyond: int, front: float, back: float, places: float) -> float:
    """The mean number of vehicles that leave without those who stand between two positions."""
    missed, waiting = 0.0, 1.0
    for slot in range(first, beyond):
        waiting = min(waiting, (back - room_to[slot]) / (back - front))
        if waiting <= 0:
            return missed
        missed += waiting
    # Later vehicles have no slots. Take them to come empty.
    return missed + waiting * max(0.0, (back - waiting * (back - front) / 2 - room_to[beyond - 1]) / places - 0.5)
