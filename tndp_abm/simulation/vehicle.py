"""The vehicle: makes one trip along a line direction."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Generator
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import simpy

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.units import DAY_MS, HOUR_MS, NEVER_MS
from tndp_abm.day.incidents import CallStatus
from tndp_abm.service.boarding import EVERYONE, NOBODY
from tndp_abm.service.vehicle_choice import Call
from tndp_abm.simulation.agent import MovingAgent, Process
from tndp_abm.simulation.clock import VEHICLES_TURN, Turn
from tndp_abm.simulation.doors import Doors
from tndp_abm.simulation.line_node import LineNode
from tndp_abm.simulation.ticket import Ticket

if TYPE_CHECKING:
    from tndp_abm.simulation.model import TransitModel

SERVED, PASSED, SET_DOWN_ONLY, CANCELLED = CallStatus


class StopTime(NamedTuple):
    """A trip at one of its stops."""

    arrive_ms: int  #: by the timetable
    leave_ms: int
    run_ms: int  #: from the stop before, in today's traffic


class Vehicle(MovingAgent):
    """Keeps to the timetable, as far as the day lets it. To behave otherwise, subclass it.

    Override `dwell_ms` or `run_ms` to change its times. Override `reach_stop` to call `skip_stop`, `announce_skips`,
    `put_riders_off` or `cancel`.

    Args:
        model: the day that it runs in, which makes it when its trip is due.
        trip: its place among all the timetable's trips, which it keeps as `number`.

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
        direction = model.timetable.trip_direction.item(trip)
        line = network.directions.line.item(direction)
        self.number = trip
        # These three name its trip as the `loads` table does.
        self.line_id = network.line_ids[line]
        self.direction: int = network.directions.label.item(direction)
        self.trip: int = trip - model.timetable.trip_start.item(direction) + 1
        self.capacity: int = getattr(type(self), "capacity", network.lines.capacity.item(line))
        self._route = range(*network.directions.node_start[direction : direction + 2].tolist())
        self.node = self._route[0]  #: where it stands, or where it is heading
        self.left_ms = self.due_ms = self.now_ms  #: when it left the previous stop, and reaches this one
        self.state = "in service"  #: and at last "finished" or "cancelled"
        self.status = SERVED  #: what it does at `node`
        self.skips: set[int] = set()  #: the line nodes that it has said that it will pass
        self.riders: dict[int, list[Ticket]] = defaultdict(list)  #: by the line node where they get off
        self.load = 0
        self._got_on: list[Ticket] = []  # at `node`
        self._doors: Doors | None = None  # only where vehicles may run late

    # The trip.

    def run(self) -> Process:
        """The whole trip, from the first stop to the last."""
        for node in self.route:
            if node != self.node:
                yield self.drive_to(node)
            self.arrive()
            yield self.dwell()
            yield from self.take_riders_on()
            if self.status == CANCELLED:
                return
            self.leave()

    def drive_to(self, node: int) -> simpy.Event:
        self.node = node
        if self.status != CANCELLED:
            self.status = SERVED
        run_ms = max(1, self._checked_ms(self.run_ms(), "run_ms"))
        self.left_ms = self.now_ms
        self.due_ms = self.left_ms + run_ms
        return self.env.timeout(run_ms)

    def arrive(self) -> None:
        """Settle whether it serves `node`, and if so open the doors."""
        model = self.model
        if self.node in self.skips or model.is_shut(self.node):
            self.skip_stop()
        self.reach_stop()
        model.log.reached(self.number, self.node, self.now_ms)
        if self.node == self._route[-1]:
            model.depot.free_vehicle_of(self.number)
        load_before = self.load
        if self.status != PASSED:
            self.let_riders_off()
        if model.conditions is not None and self.status == SERVED:
            self._doors = Doors(self, model.conditions, got_off=load_before - self.load)

    def let_riders_off(self) -> None:
        """All who would otherwise be past their own stop when it next calls."""
        next_call = self.node + 1
        while next_call in self.skips:
            next_call += 1
        here, now_ms = Call(self.number, self.node), self.now_ms
        for node in [node for node in self.riders if node < next_call]:
            self._set_down(self.riders.pop(node), here, now_ms)

    def dwell(self) -> Turn:
        stands = self.status in (SERVED, SET_DOWN_ONLY) or (self.status == PASSED and self.node == self._route[0])
        dwell_ms = self._checked_ms(self.dwell_ms(), "dwell_ms") if stands else 0
        return Turn(self.env, dwell_ms, VEHICLES_TURN + self.number)

    def take_riders_on(self) -> Process:
        if self._doors:
            yield from self._doors.stay_open()
        platform = self.platform
        self._last_on_full_platform = platform.items[-1] if platform.is_full else None
        yield from self.board()

    def board(self) -> Generator[simpy.Event, Any, int]:
        """Take those on the platform who want it, first come, first served. Returns how many."""
        self._seat_through_riders()
        if self.status != SERVED:
            return 0
        tickets = self.wanted_by(self.platform.items)[: max(0, self.room)]
        if tickets:
            self._seat((yield self.platform.take(tickets)))
        return len(tickets)

    def leave(self) -> None:
        """Whoever wanted it and is still in the queue has been denied boarding."""
        platform = self.platform
        if self.model.routine.is_wanted_by_all[self.node] and not (self.skips or self.model.has_own_passengers):
            self._report_leaving(left_behind=len(platform.items) + len(platform.put_queue))
            platform.vehicles_gone += 1
            return
        tickets = self.wanted_by(platform.queue)
        self._report_leaving(left_behind=len(tickets))
        for ticket in tickets:
            if not ticket.alighted.triggered:  # someone ahead may have talked her out of the queue
                ticket.deny()
                ticket.passenger.left_behind(self)

    def end_trip(self) -> None:
        """The depot calls this when `run` is over. Short of the last stop, the trip was cancelled."""
        self._close_doors()
        self.state = "finished" if self.node == self._route[-1] else "cancelled"
        self.remove()
        self.let_riders_off()

    # What it asks itself.

    def run_ms(self) -> float:
        """How long the link to `node` takes. Asked once, on leaving the stop before."""
        return self.stop_time.run_ms

    def dwell_ms(self) -> float:
        """How long to stand at `node`, besides the mode's `boarding_s` and holding. Asked once riders have got off."""
        stop_time = self.stop_time
        if self.model.conditions is not None and self.node == self._route[0]:  # one that comes late cuts this short
            delay_ms = int(self.model.conditions.trips["delay_ms"][self.number])
            return max(0, stop_time.leave_ms + delay_ms - self.now_ms)
        return stop_time.leave_ms - stop_time.arrive_ms

    def reach_stop(self) -> None:
        """Called on reaching `node`, before the doors open. It does nothing unless you override it."""

    # What it may be told. It acts at `node`: at once if it stands there, or else on getting there.

    def skip_stop(self) -> None:
        """Pass without opening the doors. Those who wait are left behind; riders for here walk back from the next."""
        if self.status == SERVED:
            self._set_status(SET_DOWN_ONLY if self._is_at_stop else PASSED)

    def announce_skips(self, stop_ids: Collection[str]) -> None:
        """Say that it will pass these stops, if they lie ahead. Nobody for one boards, and riders get off before it."""
        known = self.model.network.stop_ids
        for stop_id in stop_ids:
            if stop_id not in known:
                raise InputError(f"There is no stop {stop_id!r} to skip. {suggest(str(stop_id), known)}")
        ahead = range(self.node + 1, self._route[-1])
        self.skips |= {node for node in ahead if self.model.stop_id_of(node) in stop_ids}
        self.model.log.announced(self.number, self.skips)
        if self._is_at_stop and self.status != PASSED:
            self.let_riders_off()

    def put_riders_off(self) -> None:
        """Make everyone get off, take nobody on, and go on empty. Riders queue there for the rest of their ride."""
        self._seat_through_riders()
        everyone = [ticket for tickets in self.riders.values() for ticket in tickets]
        self.riders = defaultdict(list, {self.node: everyone})
        self._set_status(SET_DOWN_ONLY)
        if self._is_at_stop:
            self.let_riders_off()

    def cancel(self) -> None:
        """Put the riders off, and end the trip."""
        self.put_riders_off()
        self._set_status(CANCELLED)

    def remove(self) -> None:
        """Take it out of the model. If its trip is not over, that is cancelled."""
        if self.node != self._route[-1]:
            self.cancel()
        super().remove()

    # What it knows.

    @property
    def route(self) -> range:
        """Its line nodes, by number."""
        return self._route

    @property
    def platform(self) -> LineNode:
        return self.model.line_nodes[self.node]

    @property
    def stop_id(self) -> str:
        """The stop of `node`."""
        return self.model.stop_id_of(self.node)

    @property
    def stop_time(self) -> StopTime:
        """At `node`."""
        return self._stop_times[self.node - self._route[0]]

    @property
    def room(self) -> int:
        return self.capacity - self.load

    @property
    def waiting(self) -> int:
        """How many on the platform at `node` would take this vehicle. Those outside a full one cannot."""
        return len(self.wanted_by(self.platform.items))

    def wanted_by(self, tickets: list[Ticket]) -> list[Ticket]:
        """Those of these who would take it at `node`."""
        tickets = self.model.wanting(Call(self.number, self.node), tickets) if tickets else []
        if self.skips:
            return [ticket for ticket in tickets if ticket.leg.alight_at[self.node] not in self.skips]
        return tickets

    @property
    def since_last_vehicle_ms(self) -> int | None:
        """The time since the previous vehicle of this line direction left `node`, if one has."""
        left_ms = self.model.log.last_left_ms.get(self.node)
        return None if left_ms is None else self.now_ms - left_ms

    @property
    def headway_ms(self) -> float:
        """The time between its line's vehicles, by the timetable. On a listed line, that since the trip before."""
        timetable, network = self.model.timetable, self.model.network
        direction = timetable.trip_direction[self.number]
        if direction not in network.listed.direction:
            return HOUR_MS / float(timetable.frequencies[network.directions.line[direction]])
        gaps_ms = np.diff(timetable.trip_departure_ms[timetable.trip_direction == direction])
        return float(gaps_ms[max(0, self.trip - 2)]) if len(gaps_ms) else DAY_MS

    @property
    def position(self) -> float:
        """Where it is now, in line node numbers: 7.25 is a quarter of the way from node 7 to node 8."""
        if self.now_ms >= self.due_ms:
            return self.node
        return self.node - (self.due_ms - self.now_ms) / (self.due_ms - self.left_ms)

    def __repr__(self) -> str:
        where = f"{'at' if self._is_at_stop else 'heading for'} {self.stop_name}, {self.load} on board"
        trip = f"line {self.line_id}, direction {self.direction}, trip {self.trip}"
        return f"<{type(self).__name__} of {trip}: {where if self.state == 'in service' else self.state}>"

    # The bookkeeping.

    @cached_property
    def _stop_times(self) -> list[StopTime]:
        timetable, conditions = self.model.timetable, self.model.conditions
        calls = timetable.call_offset[self._route.start : self._route.stop] + self.number
        arrive_ms, leave_ms = timetable.arrive_ms[calls], timetable.leave_ms[calls]
        run_ms = np.append(0, arrive_ms[1:] - leave_ms[:-1]) if conditions is None else conditions.run_ms[calls]
        return list(map(StopTime, arrive_ms.tolist(), leave_ms.tolist(), run_ms.tolist()))

    @property
    def _is_at_stop(self) -> bool:
        return self.model.log.has_reached(self.number, self.node)

    def _set_status(self, status: CallStatus) -> None:
        """A cancellation holds, and the last stop is served whatever happens."""
        if self.status != CANCELLED and self.node != self._route[-1]:
            self.status = status
            self.model.log.on_time = False

    def _seat_through_riders(self) -> None:
        """Those who stayed seated from the vehicle's last trip."""
        if self.number in self.model.depot.seated_riders:
            self._seat(self.model.depot.seated_riders.pop(self.number))

    def _seat(self, tickets: list[Ticket]) -> None:
        for ticket in tickets:
            ticket.stop_waiting()
            ticket.vehicle = self
            ticket.board_node = self.node
            ticket.passenger.state = "riding"
            self.riders[ticket.leg.alight_at[self.node]].append(ticket)
        self.load += len(tickets)
        self._got_on += tickets

    def _set_down(self, tickets: list[Ticket], here: Call, now_ms: int) -> None:
        for ticket in tickets:
            ticket.passenger.got_off = here
            ticket.passenger.state = "walking"
            ticket.end(self.node, now_ms)
        self.load -= len(tickets)

    def _close_doors(self) -> None:
        if self._doors:
            self._doors.close()
            self._doors = None

    def _report_leaving(self, left_behind: int) -> None:
        now_ms = self.now_ms
        self.model.log.left(self.number, self.node, now_ms, left_behind, self._cutoff(), self.capacity, self.status)
        for ticket in self._got_on:
            if ticket.leave_ms == NEVER_MS:
                ticket.leave_ms = now_ms
        self._got_on = []
        self._close_doors()

    def _cutoff(self) -> int:
        """The last place in the queue from which one could have boarded. Probes need it."""
        if self.status != SERVED or (self._doors and self._doors.was_shadowed):
            return NOBODY
        if self.room <= 0:
            return next((ticket.place for ticket in reversed(self._got_on) if not ticket.is_seated), NOBODY)
        return self._last_on_full_platform.place if self._last_on_full_platform else EVERYONE

    def _checked_ms(self, time_ms: float, method: str) -> int:
        """What a subclass's `run_ms` or `dwell_ms` returned, in whole milliseconds."""
        try:
            whole_ms = round(time_ms)
        except (TypeError, ValueError, OverflowError):
            whole_ms = None
        if whole_ms is None or (whole_ms < 0 and method == "dwell_ms"):
            raise InputError(
                f"{type(self).__name__}.{method}() returned {time_ms!r} on line {self.line_id} at stop {self.stop_id}. "
                "It must return a finite number of milliseconds, 0 or more. To end a trip, call cancel()."
            )
        return min(whole_ms, NEVER_MS)
