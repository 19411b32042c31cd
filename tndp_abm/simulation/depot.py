"""The depot: puts each trip's vehicle into service, and sees it to its end."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import simpy

from tndp_abm.core.arrays import NO_TRIP
from tndp_abm.day.conditions import Conditions
from tndp_abm.simulation.agent import Process
from tndp_abm.simulation.idle import run_past_idle_stops, wanted_nodes
from tndp_abm.simulation.vehicle import Vehicle

if TYPE_CHECKING:
    from tndp_abm.simulation.model import TransitModel


class Depot:
    def __init__(self, model: TransitModel) -> None:
        self.model = model
        self.env = model.env
        self.vehicles: dict[int, Vehicle] = {}  #: by trip, finished ones too
        self.is_unwatched = False  #: whether the day now runs to its end without a pause
        self._wanted_nodes: set[int] | None = None
        self._is_free: dict[int, simpy.Event] = {}  # by trip: its vehicle has got to the end; the value is when

    def open(self, *, only_ridden: bool) -> None:
        """Start dispatching on every direction, or only on those that someone plans to ride."""
        directions = self.model.network.nodes.direction
        if only_ridden:
            self._wanted_nodes = wanted_nodes(self.model)
            directions = directions[list(self._wanted_nodes)]
        for direction in np.unique(directions).tolist():
            self.env.process(self._dispatch(direction))

    def free_vehicle_of(self, trip: int) -> None:
        """It may now go to its next trip."""
        if self.model.conditions is not None and not self._freeing(trip).triggered:
            self._freeing(trip).succeed(self.model.now_ms)

    def _freeing(self, trip: int) -> simpy.Event:
        if trip not in self._is_free:
            self._is_free[trip] = self.env.event()
        return self._is_free[trip]

    def _dispatch(self, direction: int) -> Process:
        """Start each of a direction's trips, when the timetable has it at its first stop."""
        model = self.model
        timetable = model.timetable
        first_node = model.network.directions.node_start[direction]
        calls = slice(timetable.call_start[first_node], timetable.call_start[first_node + 1])
        trips = zip(timetable.arrive_ms[calls].tolist(), timetable.call_trip[calls].tolist(), strict=True)
        for due_ms, trip in sorted(trips):
            yield self.env.timeout(due_ms - model.now_ms)
            if model.conditions is None:
                self.env.process(self._make_trip(trip))
            elif self._is_quiet(model.conditions):
                return
            elif not model.conditions.trips["is_cancelled"][trip]:
                self.env.process(self._make_trip_when_ready(trip, model.conditions))

    def _is_quiet(self, conditions: Conditions) -> bool:
        """Whether stock vehicles need no longer be simulated, since not even a probe would ride them."""
        model = self.model
        is_over = model.under_way == 0 and model.now_ms > max(model.last_arrival_ms, conditions.quiet_from_ms)
        return is_over and model.vehicle_class is Vehicle

    def _make_trip_when_ready(self, trip: int, conditions: Conditions) -> Process:
        """Knock-on delay: the vehicle must first end its last trip, and come from there."""
        self.model.log.sets_out(trip)
        today = conditions.trips[trip]
        start_ms = int(today["due_ms"] + today["delay_ms"])
        if today["last_trip"] != NO_TRIP:
            free_ms = yield self._freeing(int(today["last_trip"]))
            start_ms = max(start_ms, free_ms + int(today["empty_ms"]))
        yield self.env.timeout(start_ms - self.model.now_ms)
        yield from self._make_trip(trip)

    def _make_trip(self, trip: int) -> Process:
        vehicle = self.model.vehicle_class(self.model, trip)
        self.vehicles[trip] = vehicle
        if self.is_unwatched and self._wanted_nodes is not None:
            yield from run_past_idle_stops(vehicle, self._wanted_nodes)
        else:
            yield from vehicle.run()
        if not self.model.vehicles_keep_time:
            self._take_back(vehicle)
        if vehicle.state is Vehicle.state:  # a subclass may keep a state of its own
            vehicle.state = "finished" if self.model.log.has_reached(trip, vehicle._nodes[-1]) else "cancelled"

    def _take_back(self, vehicle: Vehicle) -> None:
        """However its `run` ended, leave nobody on board, and note what became of the trip."""
        log = self.model.log
        nodes = vehicle._nodes
        reached = [node for node in nodes if log.has_reached(vehicle.trip, node)]
        if reached != list(nodes[: len(reached)]) or list(vehicle.route) != sorted(set(vehicle.route) & set(nodes)):
            log.doubt(vehicle, "changes its stops by editing `route`", "skip_stop() or cancel()")
        vehicle._seat_through_riders()
        if any(vehicle.riders.values()) and vehicle.node not in reached:
            log.doubt(vehicle, "ends its trip between stops, with riders on board", "cancel()")
        vehicle._empties = True
        vehicle._shut_doors()
        if nodes[-1] not in reached:
            log.cancelled(vehicle.trip)
        Vehicle.remove(vehicle)
        self.free_vehicle_of(vehicle.trip)
