"""The vehicle: makes one trip along a line direction."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from tndp_abm.core.errors import InputError
from tndp_abm.core.units import DAY_MS, HOUR_MS, NEVER_MS
from tndp_abm.service.boarding import EVERYONE, NOBODY
from tndp_abm.service.vehicle_choice import Call
from tndp_abm.simulation.agent import MovingAgent, Point, Process
from tndp_abm.simulation.clock import VEHICLES_TURN, Turn
from tndp_abm.simulation.doors import Doors
from tndp_abm.simulation.line_node import LineNode, Ticket, Wanted
from tndp_abm.simulation.own_classes import Watched

if TYPE_CHECKING:
    from tndp_abm.simulation.model import TransitModel


class Vehicle(MovingAgent):
    """Keeps to the timetable, as far as the day lets it. To behave otherwise, subclass it.

    Override `dwell_ms` or `run_ms` to change its times. Override `reach_stop` to call `skip_stop`, `put_riders_off`
    or `cancel`.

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

    state = "in service"  #: and at last "finished" or "cancelled"

    def __init__(self, model: TransitModel, trip: int) -> None:
        super().__init__(model)
        network = model.network
        plan = model.timetable.plan
        direction = plan.trips.direction[trip]
        line = network.directions.line[direction]
        self.trip = trip
        self.line_id = network.line_ids[line]
        self.capacity: int = getattr(type(self), "capacity", int(network.lines.capacity[line]))
        self._nodes = range(*network.directions.node_start[direction : direction + 2].tolist())
        self.route = self._nodes  #: its line nodes, by number
        self.node = self.route[0]  #: where it stands, or where it is heading
        self.left_ms = self.due_ms = self.now_ms  #: when it left the previous stop, and reaches this one
        self.riders: dict[int, list[Ticket]] = defaultdict(list)  #: by the line node where they get off
        self.load = 0
        self._timing_offset = int(plan.timings.start[plan.trips.timing[trip]]) - self.route[0]
        # What it is to do at `node`, and what it has done there:
        self._sets_down = True
        self._takes_on = True
        self._empties = False  # everyone must get off
        self._is_cancelled = False
        self._doors: Doors | None = None
        self._got_on: list[Ticket] = []

    def run(self) -> Process:
        """The whole trip, from the first stop to the last."""
        for node in self._nodes:
            self.node = node
            if node != self._nodes[0]:
                left_ms = self.now_ms
                self.due_ms = left_ms + max(1, self._checked_ms(self.run_ms(), "run_ms"))
                self.left_ms = left_ms
                yield self.env.timeout(self.due_ms - self.left_ms)
            self._arrive()
            if self._is_cancelled:
                break
            stands = self._sets_down or node == self._nodes[0]
            dwell_ms = self._checked_ms(self.dwell_ms(), "dwell_ms") if stands else 0
            yield Turn(self.env, dwell_ms, VEHICLES_TURN + self.trip)
            if self._is_cancelled:
                break
            yield from self.take_riders_on()
            if not self.model.log.has_left(self.trip, node):  # a subclass took nobody on
                self._takes_on = False
                yield from Vehicle.take_riders_on(self)
        self.remove()

    def run_ms(self) -> float:
        """How long the link to `node` takes. Asked once, on leaving the stop before."""
        conditions = self.model.conditions
        if conditions is not None:
            return conditions.run_ms.item(self.model.timetable.call_offset.item(self.node) + self.trip)
        return self.model.timetable.plan.run_ms.item(self._timing_offset + self.node)

    def dwell_ms(self) -> float:
        """How long to stand at `node`, besides the mode's `boarding_s` and holding. Asked once riders have got off."""
        conditions = self.model.conditions
        if conditions is not None and self.node == self._nodes[0]:  # one that comes late cuts this short
            leave_ms = self.model.timetable.trip_departure_ms[self.trip] + conditions.trips["delay_ms"][self.trip]
            return max(0, int(leave_ms) - self.now_ms)
        return self.model.timetable.plan.dwell_ms.item(self._timing_offset + self.node)

    def let_riders_off(self) -> None:
        """Those who ride to `node`, and any who were carried past their stop."""
        self.model.log.reached(self.trip, self.node, self.now_ms)
        self._set_down([node for node in self.riders if node <= self.node or self._empties])

    def take_riders_on(self) -> Process:
        """Take those on the platform, first come, first served, and leave."""
        if self.model.conditions is not None and self._takes_on:
            self._doors = self._doors or Doors(self, self.model.conditions, got_off=0)
            yield from self._doors.stay_open()
        platform = self.platform
        last_on_full_platform = platform.last_inside() if platform.is_full else None
        self._seat_through_riders()
        if platform.items:
            room = max(0, self.room) if self._takes_on else 0
            self._seat((yield platform.take(self.node, room, self._is_wanted)))

        # Probes need to know how far back in the queue one could have stood, and still got on.
        if not self._takes_on or (self._doors and self._doors.was_shadowed):
            cutoff = NOBODY
        elif self.room <= 0:
            cutoff = max((ticket.place for ticket in self._got_on if not ticket.is_seated), default=NOBODY)
        else:
            cutoff = last_on_full_platform.place if last_on_full_platform else EVERYONE
        self._leave(cutoff)

    # The next five are for subclasses. Each acts at `node`: at once if it stands there, or else on getting there.

    def reach_stop(self) -> None:
        """Called on reaching `node`, before the doors open. It does nothing unless you override it."""

    def skip_stop(self) -> None:
        """Pass without opening the doors. Those who wait are left behind; riders for here walk back from the next."""
        self.model.vehicles_keep_time = False
        self._takes_on = False
        if not (self._empties or self.model.log.has_reached(self.trip, self.node)):
            self._sets_down = False

    def put_riders_off(self) -> None:
        """Make everyone get off, take nobody on, and go on empty. Riders queue there for the rest of their ride."""
        self.model.vehicles_keep_time = False
        self._takes_on = False
        self._sets_down = True
        self._empties = True

    def cancel(self) -> None:
        """Put the riders off, and end the trip."""
        Vehicle.put_riders_off(self)
        self._is_cancelled = True

    def remove(self) -> None:
        """Take it out of the model. If its trip is not over, that is cancelled."""
        if self.node != self._nodes[-1]:
            Vehicle.cancel(self)
        super().remove()

    # The steps of a call. They write `Vehicle.skip_stop(self)`, as a subclass may use that name for something else.

    def _arrive(self) -> None:
        """Settle whether it serves `node`, and if so let riders off."""
        model = self.model
        if self.route is not self._nodes:
            self._follow_edited_route()
        if model.is_shut(self.node):
            Vehicle.skip_stop(self)
        if model.calls_reach_stop:
            type(self).reach_stop(self)
        model.log.reached(self.trip, self.node, self.now_ms)
        if self.node == self._nodes[-1]:  # where everyone gets off, whatever happens
            self._sets_down = self._takes_on = True
            self._is_cancelled = False
            model.depot.free_vehicle_of(self.trip)
        load_before = self.load
        if self._sets_down:
            self.let_riders_off()
            self._sets_down = not self.riders.get(self.node)  # a subclass may have kept them on board
        if model.conditions is not None and self._takes_on:
            self._doors = Doors(self, model.conditions, got_off=load_before - self.load)

    def _set_down(self, nodes: list[int]) -> None:
        """Let those off here who ride to these line nodes."""
        now_ms = self.now_ms
        here = Call(self.trip, self.node)
        for node in nodes:
            for ticket in self.riders.pop(node):
                if not ticket.alighted.triggered:
                    ticket.passenger.got_off = here
                    ticket.passenger.state = "walking"
                    ticket.end(self.node, now_ms)
                    ticket.alighted.succeed()
                    self.load -= 1

    def _seat_through_riders(self) -> None:
        """Those who stayed seated from the vehicle's last trip."""
        if self.trip in self.model.seated_riders:
            self._seat(self.model.seated_riders.pop(self.trip))

    def _seat(self, tickets: list[Ticket]) -> None:
        for ticket in tickets:
            ticket.trip = self.trip
            ticket.board_node = self.node
            ticket.passenger.state = "riding"
            self.riders[ticket.leg.alight_at[self.node]].append(ticket)
        self.load += len(tickets)
        self._got_on += tickets

    def _leave(self, cutoff: int) -> None:
        now_ms = self.now_ms
        log = self.model.log
        for ticket in self._got_on:
            ticket.leave_ms = min(ticket.leave_ms, now_ms)
        self._got_on = []
        log.left(self.trip, self.node, now_ms, self.platform.waiting_for(self.node, self._is_wanted), cutoff)
        if not self.model.vehicles_keep_time:
            log.describe(self.trip, self.node, self.capacity, sets_down=self._sets_down, takes_on=self._takes_on)
            self._shut_doors()

    def _shut_doors(self) -> None:
        """End the call, and forget what it was told to do there. A cancellation holds."""
        if self._empties:
            self._set_down(list(self.riders))
        if self._doors:
            self._doors.close()
        self._doors = None
        self._empties = self._is_cancelled
        self._takes_on = not self._is_cancelled
        self._sets_down = True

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
        """How many on the platform at `node` would take this vehicle. Those outside a full one cannot."""
        return self.platform._inside_for(self.node, self._is_wanted)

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

    def _locate(self) -> Point:
        return self.model.space.on_line(self.position)

    # The rest keeps the record true, whatever a subclass returns, edits or overrides.

    def _checked_ms(self, time_ms: float, method: str) -> int:
        if type(time_ms) is int and 0 <= time_ms < NEVER_MS:
            return time_ms
        try:
            whole_ms = round(time_ms)
        except (TypeError, ValueError, OverflowError):
            whole_ms = None
        if whole_ms is None or (method == "dwell_ms" and whole_ms < 0):
            raise InputError(
                f"{type(self).__name__}.{method}() returned {time_ms!r} on line {self.line_id} at stop {self.stop_id}. "
                "It must return a finite number of milliseconds, 0 or more. To end a trip, call cancel()."
            )
        return min(whole_ms, NEVER_MS)

    def _follow_edited_route(self) -> None:
        """Pass a stop that a subclass has taken out of `route`, and end the trip where that ends."""
        if self.node >= max(self.route, default=-1):
            Vehicle.cancel(self)
        elif self.node not in self.route:
            Vehicle.skip_stop(self)

    def __init_subclass__(cls, **options: Any) -> None:
        """A subclass with its own `run` may not report the stops that it passes, so watch its `node` for those."""
        super().__init_subclass__(**options)
        if cls.run is not Vehicle.run and not hasattr(cls, "node"):
            cls.node = Watched("node", Vehicle._head_on)  # type: ignore[assignment]

    def _head_on(self, node: int, next_node: int) -> None:
        """A subclass's own `run` is going on. If it has not taken riders on at `node`, it leaves them behind."""
        log = self.model.log
        if node in self.route and node < next_node and not log.has_left(self.trip, node):
            Vehicle.skip_stop(self)
            log.reached(self.trip, node, self.now_ms)
            self.platform.take(node, 0, self._is_wanted)
            self._leave(NOBODY)
