"""A forecast of what choices would cost if the flows differed from those of a day that was run.

The method is fluid loading with cumulative curves. A *position* in a line node's queue is the number who came to it
before. Stop by stop, each vehicle serves the next positions, as far as its room goes:

    room = room on the day - (riders who stay on board - those who did at the day's flows)

Whoever stands beyond that misses the vehicle, and waits for the next. Then, for each cell,

    forecast cost = probe cost + cost(mean journey with the change in that wait) - cost(mean journey)

`crowds.py` adds the change in crowding. The forecast only steers the learner: every reported figure comes from a
simulated day. `queues.py` defines its words.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.day import Day
from tndp_abm.assignment.learners.equilibrium.crowds import Crowds, add_crowding, crowds_of
from tndp_abm.assignment.learners.equilibrium.probe_trails import follow_probes
from tndp_abm.assignment.learners.equilibrium.queues import Queues, queues_of
from tndp_abm.core.arrays import Floats, Ints, floats, frozen
from tndp_abm.core.jit import helper, kernel, variable
from tndp_abm.demand.cost import Journeys, apply_cost
from tndp_abm.service.boarding import places_offered

#: The extra waits at which the cost function is asked. In between, costs are interpolated.
DELAYS_S = floats([-3600, -900, -300, 0, 300, 900, 3600])
NO_DELAY = 3
_BLUR = 0.02  # of a vehicle load, at each end of a batch, so that even an empty batch's wait changes gradually


class Forecast(NamedTuple):
    queues: Queues
    through: Floats  #: riders who stay on board at each slot, at the day's own flows
    wait_s: Floats  #: each cell's wait for later vehicles than its first, at the day's own flows
    costs: Floats  #: each cell's cost with each of DELAYS_S added to that wait
    cost_per_hour: Floats  #: of a longer wait, for each cell; always above 0
    crowds: Crowds


class _Loading(NamedTuple):
    """The fluid's state while the vehicles are filled."""

    position: Floats  #: of the front of each batch, and last of the end of them all
    load: Floats  #: as each row's vehicle leaves; until then, minus those who alight there
    served_from: Floats  #: the positions that each slot's vehicle takes
    served_to: Floats
    room_to: Floats  #: the last position that it would have room for


def forecast_from(day: Day, cells: Ints) -> Forecast:
    """The forecast for these cells, which must include all that anyone chose."""
    trails = follow_probes(day, cells)
    group = day.choices.option_group[cells // day.choices.intervals]
    costs = _costs_of_delays(day, group, trails.journeys)
    costs += (day.probe_costs.ravel()[cells] - costs[:, NO_DELAY])[:, None]

    per_hour = (costs[:, NO_DELAY + 1] - costs[:, NO_DELAY]) * 3600 / DELAYS_S[NO_DELAY + 1]
    # Waiting can cost nothing, or even pay, as when being early is worse than travelling.
    least_per_hour = max(0.1 * np.abs(per_hour).mean(), 0.001 * np.abs(costs[:, NO_DELAY]).mean(), 1e-100)

    queues = queues_of(day, trails)
    through = np.empty(len(queues.day_room))
    wait_s, load = _waits_s(queues, day.flows.ravel()[cells], through, 1)
    per_hour = floats(np.maximum(per_hour, least_per_hour))
    crowds = crowds_of(day, group, trails, queues, load)
    return Forecast(queues, through, frozen(wait_s), frozen(costs), per_hour, crowds)


@kernel
def predict(forecast: Forecast, flows: Floats) -> Floats:
    """Each cell's cost at these flows."""
    known = forecast.costs
    wait_s, load = _waits_s(forecast.queues, flows, forecast.through, variable(0))
    costs = np.empty(len(flows))
    for cell in range(len(flows)):
        delay_s = wait_s[cell] - forecast.wait_s[cell]
        below = NO_DELAY
        while below > 0 and delay_s < DELAYS_S[below]:
            below -= 1
        while below < len(DELAYS_S) - 2 and delay_s > DELAYS_S[below + 1]:
            below += 1
        share = (delay_s - DELAYS_S[below]) / (DELAYS_S[below + 1] - DELAYS_S[below])
        costs[cell] = known[cell, below] + share * (known[cell, below + 1] - known[cell, below])
    add_crowding(forecast.crowds, load, costs)
    return costs


def _costs_of_delays(day: Day, group: Ints, journeys: Journeys) -> Floats:
    """What each mean journey would cost with each of DELAYS_S added. No wait falls below nothing."""
    rates = day.choices.population.rates(day.choices.groups.passenger_class[group])
    any_time = day.choices.groups.departure_is_given[group]
    costs = np.empty((len(group), len(DELAYS_S)))
    for column, delay_s in enumerate(DELAYS_S):
        more_s = np.maximum(delay_s, -journeys.wait_s)
        delayed = journeys._replace(arrival_s=journeys.arrival_s + more_s, wait_s=journeys.wait_s + more_s)
        delayed = delayed._replace(desired_arrival_s=journeys.desired_arrival_s + more_s * any_time)
        costs[:, column] = apply_cost(day.cost, delayed, rates)
    return costs


@kernel
def _waits_s(queues: Queues, flows: Floats, through: Floats, is_the_day: int) -> tuple[Floats, Floats]:
    """How long each cell waits, over all its legs, because vehicles leave without it; and each row's load.

    If these flows are the day's own, `through` is filled in.
    """
    position = np.zeros(len(queues.part_start))
    for batch in range(len(position) - 1):
        size = 0.0
        for part in range(queues.part_start[batch], queues.part_start[batch + 1]):
            size += flows[queues.part_cell[part]] * queues.part_share[part]
        position[batch + 1] = position[batch] + size

    slots = len(queues.day_room)
    loading = _Loading(position, np.zeros(slots), np.empty(slots), np.empty(slots), np.empty(slots))
    waits_s = np.zeros(len(flows))
    for node in range(len(queues.follows)):
        _fill_vehicles(queues, loading, node, through, is_the_day)
        _add_waits(queues, loading, node, waits_s)
        _note_alightings(queues, loading, node, flows)
    return waits_s, loading.load


@helper
def _fill_vehicles(queues: Queues, loading: _Loading, node: int, through: Floats, is_the_day: int) -> None:
    """Let each vehicle in turn take from the front of this node's queue."""
    first = queues.slot_start[node]
    beyond = queues.slot_start[node + 1]
    load = loading.load
    served = loading.position[queues.batch_start[first]]
    for slot in range(first, beyond):
        row = queues.slot_row[slot]
        if queues.follows[node]:
            load[row] += load[row - (beyond - first)]
        if is_the_day:
            through[slot] = load[row]
        room = queues.day_room[slot] + through[slot] - load[row]
        in_time = loading.position[queues.batch_start[slot + 1]]
        loading.served_from[slot] = served
        loading.room_to[slot] = served + places_offered(room, queues.platform_places[node])
        served = min(loading.room_to[slot], in_time)
        loading.served_to[slot] = served
        load[row] += served - loading.served_from[slot]


@helper
def _add_waits(queues: Queues, loading: _Loading, node: int, waits_s: Floats) -> None:
    """Charge each batch's cells a headway for each vehicle that leaves this node without it."""
    beyond = queues.slot_start[node + 1]
    places = queues.vehicle_places[node]
    for slot in range(queues.slot_start[node], beyond):
        for batch in range(queues.batch_start[slot], queues.batch_start[slot + 1]):
            front = max(loading.position[batch] - _BLUR * places, loading.served_from[slot])
            back = loading.position[batch + 1] + _BLUR * places
            wait_s = _wait_s(loading.room_to, queues.headway_s, slot, beyond, front, back, places)
            if wait_s > 0:
                for part in range(queues.part_start[batch], queues.part_start[batch + 1]):
                    waits_s[queues.part_cell[part]] += queues.part_share[part] * wait_s


@helper
def _wait_s(
    room_to: Floats, headway_s: Floats, first: int, beyond: int, front: float, back: float, places: float
) -> float:
    """The mean wait after their first vehicle, of those who stand between two positions."""
    wait_s = 0.0
    waiting = 1.0  # the share of them still on the platform
    for slot in range(first, beyond):
        waiting = min(waiting, (back - room_to[slot]) / (back - front))
        if waiting <= 0:
            return wait_s
        wait_s += waiting * headway_s[slot]
    # Later vehicles have no slots. Take them to come empty, and at the last headway.
    middle = back - waiting * (back - front) / 2
    missed = max(0.0, (middle - room_to[beyond - 1]) / places - 0.5)
    return float(wait_s + waiting * missed * headway_s[beyond - 1])


@helper
def _note_alightings(queues: Queues, loading: _Loading, node: int, flows: Floats) -> None:
    """Tell the vehicles that take each of this node's batches where it gets off."""
    slot = queues.slot_start[node]
    beyond = queues.slot_start[node + 1]
    for batch in range(queues.batch_start[slot], queues.batch_start[beyond]):
        front = loading.position[batch]
        back = loading.position[batch + 1]
        while back > front and slot < beyond:
            taken = (min(back, loading.served_to[slot]) - max(front, loading.served_from[slot])) / (back - front)
            if taken > 0:
                for part in range(queues.part_start[batch], queues.part_start[batch + 1]):
                    if queues.part_alights[part]:
                        riders = taken * queues.part_share[part] * flows[queues.part_cell[part]]
                        loading.load[queues.slot_row[slot] + queues.part_alights[part]] -= riders
            if loading.served_to[slot] >= back:
                break
            slot += 1
