"""The vehicle: makes one trip along a line direction."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from tndp_abm.core.units import DAY_MS, HOUR_MS
from tndp_abm.service.boarding import EVERYONE, NOBODY
from tndp_abm.service.vehicle_choice import Call
from tndp_abm.simulation.agent import MovingAgent, Process
from tndp_abm.simulation.clock import VEHICLES_TURN, Turn
from tndp_abm.simulation.line_node import LineNode, Ticket, Wanted

if TYPE_CHECKING:
    from tndp_abm.simulation.model import TransitModel


class Vehicle(MovingAgent):
    """Keeps to the timetable. To behave otherwise, subclass it and override `dwell_ms` or `run_ms`.

    Args:
        model: the day that it runs in, which makes it when its trip is due.
        trip: its number in the timetable.

    Example:
        >>> class Slow(tndp.Vehicle):
        ...     def run_ms(self):
        ...         return 2 * super().run_ms()
        >>> slow, usual = (tndp.assign("one-line", days=1, vehicle_class=kind) for kind in (Slow, None))
        >>> bool(slow.passengers["ride_s"].mean() > usual.passengers["ride_s"].mean())
        True
    """

    def __init__(self, model: TransitModel, trip: int) -> None:
        super().__init__(model)
        network = model.network
        plan = model.timetable.plan
        direction = plan.trips.direction[trip]
        line = network.directions.line[direction]
        self.trip = trip
        self.line_id = network.line_ids[line]
        self.capacity = int(network.lines.capacity[line])
        #: its line nodes, by number
        self.route = range(*network.directions.node_start[direction : direction + 2].tolist())
        self.node = self.route[0]  #: where it stands, or where it is heading
        self.left_ms = self.due_ms = self.now_ms  #: when it left the previous stop, and reaches this one
        self.riders: dict[int, list[Ticket]] = defaultdict(list)  #: by the line node where they get off
        self.load = 0
        self._timing_offset = int(plan.timings.start[plan.trips.timing[trip]]) - self.route[0]

    def run(self) -> Process:
        """The whole trip, from the first stop to the last."""
        for node in self.route:
            self.node = node
            if node != self.route[0]:
                left_ms = self.now_ms
                self.due_ms = left_ms + max(1, round(self.run_ms()))
                self.left_ms = left_ms
                yield self.env.timeout(self.due_ms - self.left_ms)
            self.let_riders_off()
            yield Turn(self.env, round(self.dwell_ms()), VEHICLES_TURN + self.trip)
            yield from self.take_riders_on()
        self.remove()

    def run_ms(self) -> float:
        """How long the link to `node` takes. Asked once, on leaving the stop before."""
        return self.model.timetable.plan.run_ms.item(self._timing_offset + self.node)

    def dwell_ms(self) -> float:
        """How long to stand at `node`. Asked once, after riders have got off."""
        return self.model.timetable.plan.dwell_ms.item(self._timing_offset + self.node)

    def let_riders_off(self) -> None:
        now_ms = self.now_ms
        self.model.log.reached(self.trip, self.node, now_ms)
        here = Call(self.trip, self.node)
        for ticket in self.riders.pop(self.node, ()):
            ticket.passenger.got_off = here
            ticket.alight_ms = now_ms
            ticket.passenger.state = "walking"
            ticket.alighted.succeed()
            self.load -= 1

    def take_riders_on(self) -> Process:
        """At the moment of leaving, take those on the platform, first come, first served."""
        platform = self.platform
        last_on_full_platform = platform.last_inside() if platform.is_full else None
        self._seat(self.model.seated_riders.pop(self.trip, []))
        take = platform.take(self.node, max(0, self.room), self._is_wanted) if platform.items else None
        tickets: list[Ticket] = (yield take) if take else []
        self._seat(tickets)

        # Probes need to know how far back in the queue one could have stood, and still got on.
        if self.room <= 0:
            cutoff = tickets[-1].place if tickets else NOBODY
        else:
            cutoff = last_on_full_platform.place if last_on_full_platform else EVERYONE
        self.model.log.left(self.trip, self.node, self.now_ms, self.waiting, cutoff)

    def _seat(self, tickets: list[Ticket]) -> None:
        now_ms = self.now_ms
        for ticket in tickets:
            ticket.trip = self.trip
            ticket.board_node = self.node
            ticket.leave_ms = now_ms
            ticket.passenger.state = "riding"
            self.riders[ticket.leg.alight_at[self.node]].append(ticket)
        self.load += len(tickets)

    @property
    def _is_wanted(self) -> Wanted:
        """Tells who, of those who wait for its line at `node`, wants this very trip. None if all do."""
        choice = self.model.choice
        if choice is None or choice.schedule.nodes["is_plain"][self.node]:
            return None
        here = Call(self.trip, self.node)
        return lambda ticket: choice.will_board(ticket.leg, here, ticket.passenger.got_off)

    @property
    def platform(self) -> LineNode:
        return self.model.line_nodes[self.node]

    @property
    def stop_id(self) -> str:
        """The stop of `node`."""
        return self.model.network.stop_ids[int(self.model.network.nodes.stop[self.node])]

    @property
    def headway_ms(self) -> float:
        """The time between its line's vehicles, by the timetable. On a listed line, that since the trip before."""
        timetable = self.model.timetable
        trips = timetable.plan.trips
        direction = trips.direction[self.trip]
        if direction not in self.model.network.listed.direction:
            return HOUR_MS / float(timetable.plan.trips_per_hour[self.model.network.directions.line[direction]])
        first = timetable.trip_start[direction]
        gaps_ms = np.diff(trips.departure_ms[first : timetable.trip_start[direction + 1]])
        return float(gaps_ms[max(0, self.trip - first - 1)]) if len(gaps_ms) else DAY_MS

    @property
    def room(self) -> int:
        return self.capacity - self.load

    @property
    def waiting(self) -> int:
        """How many at `node` would take this vehicle."""
        return self.platform.waiting_for(self.node, self._is_wanted)

    @property
    def since_last_vehicle_ms(self) -> int | None:
        """The time since the previous vehicle of this line direction left `node`, if one has."""
        left_ms = self.model.log.last_left_ms.get(self.node)
        return None if left_ms is None else self.now_ms - left_ms

    @property
    def position(self) -> float:
        """Where it is now, in line node numbers: 7.25 is a quarter of the way from node 7 to node 8."""
        if self.now_ms >= self.due_ms:
            return self.node
        return self.node - (self.due_ms - self.now_ms) / (self.due_ms - self.left_ms)
