"""The Mesa model on the map, and the frame that it shows after each step."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np

from tndp_abm.core.units import SECOND_MS
from tndp_abm.simulation.census import STATES
from tndp_abm.simulation.model import TransitModel
from tndp_abm.views.app.pacing import Pace
from tndp_abm.views.app.replay import Replay
from tndp_abm.views.app.trip import describe_trip


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Agents live all day, so collecting while thousands are made or moved finds nothing, and takes half the time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


class Morning(TransitModel):
    """A learned day, run again by the agents. Mesa's Reset button calls `Morning(replay=..., pace=...)`."""

    def __init__(self, replay: Replay, pace: Pace = nullcontext) -> None:
        record = replay.day.record
        parts = replay.setup.parts
        with _no_garbage_collection():
            super().__init__(
                record.timetable, record.plans, passenger_class=parts.passenger_class, vehicle_class=parts.vehicle_class
            )
        self.replay = replay
        self._pace = pace
        self.frame: dict[str, Any] = {}
        self.go_to(replay.start_ms)

    def step(self) -> None:
        with self._pace(self), self.lock:
            self.step_s = self.replay.step_s
            super().step()
            self.redraw()

    def go_to(self, time_ms: int) -> None:
        with self.lock, _no_garbage_collection():
            self.run_until_ms(time_ms)
            self.redraw()

    def redraw(self) -> None:
        """Read the agents' state into `frame`, which map.vue draws."""
        with self.lock:
            weight = self.replay.weight
            followed = self.replay.passenger
            waiting, left_behind = self._queues()
            vehicles = self.vehicles
            queueing = np.flatnonzero(waiting)
            self.frame = {
                "time_s": self.now_ms / SECOND_MS,
                "counts": {state: round(self.counts[state] * weight) for state in STATES}
                | {"left behind": round(left_behind.sum() * weight)},
                "positions": [round(vehicle.position, 3) for vehicle in vehicles],
                "loads": [round(vehicle.load / vehicle.capacity, 4) for vehicle in vehicles],
                "queue_stops": queueing.tolist(),
                "waiting": np.rint(waiting[queueing] * weight).tolist(),
                "left_behind": np.rint(left_behind[queueing] * weight).tolist(),
                "today": self.replay.today and self.replay.today.counts_at(self.now_ms),
                "trip": None if followed is None else describe_trip(self, self.replay, self.passengers[followed]),
            }

    def _queues(self) -> tuple[Any, Any]:
        """How many wait at each stop, and how many of them a vehicle has left behind."""
        tickets = [passenger.tickets[-1] for passenger in self.passengers if passenger.state == "waiting"]
        stop = self.network.nodes.stop[[ticket.leg.node for ticket in tickets]]
        was_denied = np.array([ticket.denied > 0 for ticket in tickets], dtype=bool)
        stops = len(self.network.stop_ids)
        return np.bincount(stop, minlength=stops), np.bincount(stop[was_denied], minlength=stops)
