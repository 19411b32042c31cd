"""The depot: puts each trip's vehicle into service, and sees it to its end."""

from collections import defaultdict

import mesa
import numpy as np
import simpy

from tndp_abm.core.arrays import NO_TRIP
from tndp_abm.core.errors import InputError
from tndp_abm.day.conditions import Conditions
from tndp_abm.network.platforms import UNLIMITED
from tndp_abm.service.boarding import NOT_BOARDED
from tndp_abm.service.vehicle_choice import Call
from tndp_abm.simulation.agent import Process
from tndp_abm.simulation.clock import VEHICLES_TURN, Turn
from tndp_abm.simulation.doors import Doors
from tndp_abm.simulation.ticket import Ticket
from tndp_abm.simulation.vehicle import Vehicle


class Depot:
    """Trips are named here by their place in the timetable, as in `Vehicle.number`."""

    def __init__(self, model: mesa.Model) -> None:
        self.model = model
        self.env: simpy.Environment = model.env
        self.vehicles: dict[int, Vehicle] = {}  #: by trip, finished ones too
        self.cancelled: set[int] = set()  #: the trips that passengers can know to be so, by now
        self.standing: dict[simpy.Store, list[Doors]] = defaultdict(list)  #: at each platform, in order of arrival
        self.is_unwatched = False  #: whether the day now runs to its end without a pause
        #: those who stay on board for each trip that a vehicle goes on as, until it sets out
        self.seated_riders: dict[int, list[Ticket]] = {
            trip: [] for trip in np.unique(model.timetable.plan.trips.next_trip).tolist() if trip != NO_TRIP
        }
        self._wanted_nodes: set[int] | None = None
        self._is_free: dict[int, simpy.Event] = defaultdict(self.env.event)  # at its last stop; the value is when
        if model.conditions is not None:
            for trip in np.flatnonzero(model.conditions.trips["is_cancelled"]).tolist():
                self.seated_riders.pop(trip, None)
                model.log.cancelled(trip)

    def open(self, *, only_ridden: bool) -> None:
        """Start dispatching on every direction, or only on those that someone plans to ride."""
        directions = self.model.network.nodes.direction
        if only_ridden:
            self._wanted_nodes = self._nodes_to_watch()
            directions = directions[list(self._wanted_nodes)]
        for direction in np.unique(directions).tolist():
            self.env.process(self._dispatch(direction))

    def free_vehicle_of(self, trip: int) -> None:
        """It may now go to its next trip."""
        if self.model.conditions is not None and not self._is_free[trip].triggered:
            self._is_free[trip].succeed(self.model.now_ms)

    def take_off(self, ticket: Ticket) -> None:
        """A rider gives up. The record has her get off at the stop that her vehicle is at or heading for."""
        vehicle = ticket.vehicle
        on_board = vehicle.riders if vehicle else self.seated_riders  # she may sit between two trips
        next(tickets for tickets in on_board.values() if ticket in tickets).remove(ticket)
        ticket.end(vehicle.node if vehicle else NOT_BOARDED, self.model.now_ms)
        if vehicle:
            vehicle.load -= 1

    def _dispatch(self, direction: int) -> Process:
        """Start each of a direction's trips, when the timetable has it at its first stop."""
        model = self.model
        timetable = model.timetable
        route = range(*model.network.directions.node_start[direction : direction + 2].tolist())
        calls = slice(timetable.call_start[route[0]], timetable.call_start[route[0] + 1])
        trips = zip(timetable.arrive_ms[calls].tolist(), timetable.call_trip[calls].tolist(), strict=True)
        for due_ms, trip in sorted(trips):
            yield self.env.timeout(due_ms - model.now_ms)
            if model.conditions is None:
                self.env.process(self._make_trip(trip))
            elif self._is_quiet(model.conditions):
                return
            elif model.conditions.trips["is_cancelled"][trip]:
                self._announce_cancellation(trip, route)
            else:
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
            free_ms = yield self._is_free[int(today["last_trip"])]
            start_ms = max(start_ms, free_ms + int(today["empty_ms"]))
        yield self.env.timeout(start_ms - self.model.now_ms)
        yield from self._make_trip(trip)

    def _make_trip(self, trip: int) -> Process:
        vehicle = self.vehicles[trip] = self.model.vehicle_class(self.model, trip)
        if self.is_unwatched and self._wanted_nodes is not None:
            yield from self._run_past_idle_stops(vehicle, self._wanted_nodes)
        else:
            yield from vehicle.run()
            if vehicle.node != vehicle.route[0] and not self.model.log.has_reached(trip, vehicle.node):
                raise InputError(f"{type(vehicle).__name__}.run() must take the steps that Vehicle.run() takes.")
        vehicle.end_trip()
        self.free_vehicle_of(trip)
        if vehicle.state == "cancelled":
            self.model.log.cancelled(trip)
            self._announce_cancellation(trip, range(vehicle.node, vehicle.route.stop))

    def _announce_cancellation(self, trip: int, nodes: range) -> None:
        """Tell those who wait for this trip at these line nodes."""
        model = self.model
        self.cancelled.add(trip)
        if not model.has_own_passengers:
            return
        line_id = model.network.line_ids[model.network.nodes.line[nodes[0]]]
        for node in nodes:
            due_ms = model.timetable.leave_ms.item(model.timetable.call_offset[node] + trip)
            for ticket in model.wanting(Call(trip, node), model.line_nodes[node].queue):
                if not ticket.alighted.triggered:
                    ticket.passenger.hear_of_cancellation(line_id, due_ms)

    # On a large feed most calls find nobody. On a stock day that nobody watches, vehicles spend no time on those.

    def _nodes_to_watch(self) -> set[int]:
        """The line nodes where anyone plans to board."""
        nodes = {node for legs, _ in self.model.itineraries.values() for leg in legs for node in leg.alight_at}
        # A vehicle that nobody wants still tells probes whether it found a shared platform full.
        stores = {self.model.line_nodes[node] for node in nodes}
        may_fill = {store for store in stores if store.capacity < UNLIMITED}
        return nodes | {node for node, store in enumerate(self.model.line_nodes) if store in may_fill}

    def _run_past_idle_stops(self, vehicle: Vehicle, wanted: set[int]) -> Process:
        """As `Vehicle.run`, for one that keeps to the timetable. A call that goes unrecorded was idle."""
        env = self.env
        timetable = self.model.timetable
        route = vehicle.route
        calls = timetable.call_offset[route.start : route.stop] + vehicle.number
        times_ms = zip(route, timetable.arrive_ms[calls].tolist(), timetable.leave_ms[calls].tolist(), strict=True)
        for node, arrive_ms, leave_ms in times_ms:
            vehicle.node = node
            if node in vehicle.riders or node == route[-1]:
                yield env.timeout(arrive_ms - env.now)
                vehicle.let_riders_off()
            must_report = vehicle.room <= 0 or node == route[0]  # it is full, or may have riders from its last trip
            if must_report or node in wanted:
                yield Turn(env, leave_ms - env.now, VEHICLES_TURN + vehicle.number)
                if must_report or vehicle.platform.items:
                    yield from vehicle.take_riders_on()
                    vehicle.leave()
