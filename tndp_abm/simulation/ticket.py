"""The ticket: what a passenger puts in a line node's store, and a vehicle takes out."""

import mesa
import simpy

from tndp_abm.core.units import NEVER_MS
from tndp_abm.paths import Leg
from tndp_abm.service.boarding import NOT_BOARDED, place_in_queue


class Ticket:
    """One passenger's place in one queue, and then the story of that leg."""

    __slots__ = (
        "_denied", "_is_waiting", "alight_ms", "alight_node", "alighted", "board_node", "is_seated", "leave_ms", "leg",
        "passenger", "platform", "reach_ms", "vehicle",
    )  # fmt: skip

    def __init__(self, passenger: mesa.Agent, leg: Leg) -> None:
        self.passenger = passenger
        self.leg = leg
        self.platform = passenger.model.line_nodes[leg.node]
        self.vehicle: mesa.Agent = None  #: once she has boarded
        self.alighted = simpy.Event(passenger.env)  #: happens when she gets off, or leaves the queue
        self.reach_ms = int(passenger.env.now)
        self.leave_ms = self.alight_ms = NEVER_MS
        self.board_node = self.alight_node = NOT_BOARDED
        self.is_seated = False  #: on board already, from the vehicle's last trip, and so in no queue
        self._is_waiting = True
        self._denied: int = -self.platform.vehicles_gone  # those that left before she came do not count

    @property
    def boarded(self) -> bool:
        return self.vehicle is not None

    @property
    def place(self) -> int:
        """Lower for those who are further ahead in a queue."""
        return place_in_queue(self.reach_ms, int(self.passenger.rank))

    @property
    def denied(self) -> int:
        """How many vehicles that she wanted have left without her."""
        return self._denied + (self.platform.vehicles_gone if self._is_waiting else 0)

    def deny(self) -> None:
        """Count one that the platform does not."""
        self._denied += 1

    def stop_waiting(self) -> None:
        if self._is_waiting:
            self._denied += self.platform.vehicles_gone
            self._is_waiting = False

    def end(self, node: int, now_ms: int) -> None:
        """Note where and when the leg really ended, and wake her."""
        self.alight_node = node
        self.alight_ms = now_ms
        if self.leave_ms == NEVER_MS:  # no vehicle has left with her
            self.leave_ms = now_ms
        self.alighted.succeed()

    def __repr__(self) -> str:
        return f"<Ticket of passenger {self.passenger.number}: {self.leg}>"
