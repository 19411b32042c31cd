"""The forecast's part for crowding. `queues.py` defines rows and cells.

    a row's load = its load on the day + the change in the fluid's load
    a cell's further cost = its rate x sum over the rows that it rides of (change in crowding x time to the next row)

Passengers count as riding the first vehicle that they are in time for.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.day import Day
from tndp_abm.assignment.learners.equilibrium.probe_trails import Trails
from tndp_abm.assignment.learners.equilibrium.queues import Queues, on_board
from tndp_abm.core.arrays import Floats, Ints, row_of
from tndp_abm.core.jit import Records, helper, record_type
from tndp_abm.core.units import SECOND_MS
from tndp_abm.demand.cost import apply_cost

#: `earlier` is the same vehicle's row before this one, or this one. `since_s` is the time from there.
_ROW = record_type(
    day_load=np.float64,
    fluid_load=np.float64,
    seats=np.float64,
    standing_places=np.float64,
    earlier=np.int64,
    since_s=np.float64,
    rise=np.float64,  # in crowding, at the latest flows
    rise_so_far_s=np.float64,
)
#: Some of a cell ride from one row to `last_s` beyond another.
_RIDE = record_type(cell=np.int64, first_row=np.int64, last_row=np.int64, last_s=np.float64, cost_per_s=np.float64)


class Crowds(NamedTuple):
    rows: Records
    rides: Records


def crowds_of(day: Day, group: Ints, trails: Trails, queues: Queues, fluid_load: Floats) -> Crowds:
    """Empty if nobody minds crowding. `group` is each cell's, and `fluid_load` each row's at the day's own flows."""
    timetable = day.record.timetable
    network = timetable.network
    if not network.minds_crowding:
        return Crowds(np.empty(0, _ROW), np.empty(0, _RIDE))
    arrive_s = timetable.arrive_ms / SECOND_MS
    nodes = np.unique(trails.board_node)
    queue = row_of(queues.slot_start)
    rows = np.zeros(len(queue), _ROW)
    rows["day_load"] = on_board(day.record)[queues.row_call]
    rows["fluid_load"] = fluid_load
    rows["seats"] = network.lifelike.seats[network.nodes.line[nodes]][queue]
    rows["standing_places"] = np.maximum(queues.vehicle_places[queue] - rows["seats"], 1e-9)
    rows["earlier"] = np.arange(len(rows)) - (queues.follows * np.diff(queues.slot_start))[queue]
    rows["since_s"] = arrive_s[queues.row_call] - arrive_s[queues.row_call[rows["earlier"]]]

    offset = timetable.call_offset
    trip = day.service.trip[offset[trails.board_node] + trails.first_trip]
    last_call = offset[nodes[np.searchsorted(nodes, trails.alight_node) - 1]] + trip
    rides = np.empty(len(trip), _RIDE)
    rides["cell"] = trails.cell
    rides["first_row"] = np.searchsorted(queues.row_call, offset[trails.board_node] + trip)
    rides["last_row"] = np.searchsorted(queues.row_call, last_call)
    rides["last_s"] = arrive_s[offset[trails.alight_node] + trip] - arrive_s[last_call]
    rates = day.choices.population.rates(day.choices.groups.passenger_class[group])
    journeys = trails.journeys
    tighter = journeys._replace(crowded_s=journeys.crowded_s + 1)
    cost_per_s = apply_cost(day.cost, tighter, rates) - apply_cost(day.cost, journeys, rates)
    rides["cost_per_s"] = trails.share * cost_per_s[trails.cell]
    return Crowds(rows, rides)


@helper
def add_crowding(crowds: Crowds, fluid_load: Floats, costs: Floats) -> None:
    """Add to each cell's cost what these loads change."""
    rows = crowds.rows
    for number in range(len(rows)):
        row = rows[number]
        load = row.day_load + fluid_load[number] - row.fluid_load
        row.rise = (max(load, row.seats) - max(row.day_load, row.seats)) / row.standing_places
        row.rise_so_far_s = 0.0
        row.rise_so_far_s = rows[row.earlier].rise_so_far_s + rows[row.earlier].rise * row.since_s
    for ride in crowds.rides:
        last = rows[ride.last_row]
        rise_s = last.rise_so_far_s - rows[ride.first_row].rise_so_far_s + last.rise * ride.last_s
        costs[ride.cell] += ride.cost_per_s * rise_s
