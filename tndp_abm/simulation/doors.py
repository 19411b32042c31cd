"""A lifelike vehicle's stay at a stop: the time that passengers take to get on and off, and holding.

    it leaves at  arrival + dwell + max(0, alighting_s x those who get off + boarding_s x those who get on - allowance)

or later, if it is held. Whoever comes meanwhile gets on too, which keeps the doors open longer. That is why a late
vehicle falls further behind (Newell and Potts).
"""

from __future__ import annotations

from bisect import insort
from collections.abc import Generator
from operator import attrgetter
from typing import Any

import simpy

from tndp_abm.day.conditions import Conditions
from tndp_abm.day.incidents import CallStatus
from tndp_abm.simulation.agent import MovingAgent, Process
from tndp_abm.simulation.clock import VEHICLES_TURN, Turn


class Doors:
    """One vehicle at one stop, from its arrival until `close`."""

    def __init__(self, vehicle: MovingAgent, conditions: Conditions, got_off: int) -> None:
        model = vehicle.model
        lifelike = model.network.lifelike
        node = vehicle.node
        line = model.network.nodes.line.item(node)
        call = model.timetable.call_offset.item(node) + vehicle.number
        may_hold = node != vehicle.route[-1]
        self.vehicle = vehicle
        self.node = node
        self.turn = vehicle.now_ms, vehicle.number
        self.boarding_ms = lifelike.boarding_ms.item(line)
        self.alighting_ms = lifelike.alighting_ms.item(line)
        self.allowance_ms = conditions.allowance_ms.item(call)
        self.holds_to_schedule = may_hold and lifelike.holds_to_schedule.item(line)
        self.scheduled_ms: int = vehicle.stop_time.leave_ms
        self.hold_ms = int(conditions.trips["hold_ms"][vehicle.number]) if may_hold else 0
        self.got_on = 0
        self.got_off = got_off
        self.standing = model.depot.standing[vehicle.platform]
        insort(self.standing, self, key=attrgetter("turn"))

    def stay_open(self) -> Process:
        """Once the usual dwell is over, stand until nobody is left to get on and no holding rule objects."""
        vehicle = self.vehicle
        dwell_end_ms = vehicle.now_ms
        while vehicle.status == CallStatus.SERVED:
            newcomers = 0
            if self.boarding_ms:
                for ahead in self._ahead():  # the first vehicle at the stop has the first pick
                    yield from ahead._take_on()
                newcomers = yield from self._take_on()
            busy_ms = self.alighting_ms * self.got_off + self.boarding_ms * self.got_on
            wait_ms = self._held(dwell_end_ms + max(0, busy_ms - self.allowance_ms)) - vehicle.now_ms
            if wait_ms > 0:
                yield Turn(vehicle.env, wait_ms, VEHICLES_TURN + vehicle.number)
            elif not newcomers:
                return

    def close(self) -> None:
        self.standing.remove(self)

    @property
    def was_shadowed(self) -> bool:
        """Whether a vehicle ahead, of its own line, has taken everyone and would take one more."""
        others = (ahead for ahead in self._ahead() if ahead.node == self.node and ahead.vehicle.room > 0)
        return self.boarding_ms > 0 and self.got_on == 0 and any(others)

    def _ahead(self) -> list[Doors]:
        return self.standing[: self.standing.index(self)]

    def _take_on(self) -> Generator[simpy.Event, Any, int]:
        newcomers: int = yield from self.vehicle.board()
        self.got_on += newcomers
        return newcomers

    def _held(self, ready_ms: int) -> int:
        """When it may leave, if it is ready at this time."""
        vehicle = self.vehicle
        if self.holds_to_schedule:
            return max(ready_ms, self.scheduled_ms)
        if not self.hold_ms:
            return ready_ms
        one_is_ahead = any(ahead.node == self.node for ahead in self._ahead())
        since_ms = 0 if one_is_ahead else vehicle.since_last_vehicle_ms
        return ready_ms if since_ms is None else max(ready_ms, vehicle.now_ms - since_ms + self.hold_ms)
