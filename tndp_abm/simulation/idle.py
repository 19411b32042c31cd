"""On a large feed most calls find nobody. On a day that nobody watches, stock vehicles spend no time on those."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tndp_abm.network.platforms import UNLIMITED
from tndp_abm.simulation.agent import Process
from tndp_abm.simulation.clock import VEHICLES_TURN, Turn
from tndp_abm.simulation.vehicle import Vehicle

if TYPE_CHECKING:
    from tndp_abm.simulation.model import TransitModel


def wanted_nodes(model: TransitModel) -> set[int]:
    """The line nodes where anyone plans to board."""
    plans = model.plans
    legs = (leg for path in np.unique(plans.path).tolist() for leg in plans.paths.legs(path))
    nodes = {node for leg in legs for node in leg.alight_at}
    # A vehicle that nobody wants still tells probes whether it found a shared platform full.
    platforms = model.network.platforms
    may_fill = np.isin(platforms.node_store, platforms.node_store[list(nodes)])
    may_fill &= platforms.store_capacity[platforms.node_store] < UNLIMITED
    return nodes | set(np.flatnonzero(may_fill).tolist())


def run_past_idle_stops(vehicle: Vehicle, wanted: set[int]) -> Process:
    """As `Vehicle.run`, for one that keeps to the timetable. A call that goes unrecorded is taken to have been idle."""
    model = vehicle.model
    env = model.env
    timetable = model.timetable
    route = vehicle.route
    calls = timetable.call_offset[route[0] : route[-1] + 1] + vehicle.trip
    times_ms = zip(route, timetable.arrive_ms[calls].tolist(), timetable.leave_ms[calls].tolist(), strict=True)
    for node, arrive_ms, leave_ms in times_ms:
        vehicle.node = node
        if node in vehicle.riders or node == route[-1]:
            yield env.timeout(arrive_ms - env.now)
            vehicle.let_riders_off()
        must_report = vehicle.room <= 0 or node == route[0]  # it is full, or may have riders from its last trip
        if must_report or node in wanted:
            yield Turn(env, leave_ms - model.now_ms, VEHICLES_TURN + vehicle.trip)
            if must_report or vehicle.platform.items:
                yield from vehicle.take_riders_on()
    vehicle.remove()
