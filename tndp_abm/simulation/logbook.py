"""Writing down the Mesa model's day as a `DayRecord`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from tndp_abm.core.arrays import Ints, frozen, ints
from tndp_abm.core.units import NEVER_MS
from tndp_abm.day.incidents import CallStatus, Incidents
from tndp_abm.day.records import Calls, DayRecord, Legs, usual_capacity
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import EVERYONE, NOT_BOARDED
from tndp_abm.simulation.vehicle import Vehicle

if TYPE_CHECKING:
    from tndp_abm.simulation.model import TransitModel


class Logbook:
    """What vehicles report at each call."""

    def __init__(self, timetable: Timetable) -> None:
        self._timetable = timetable
        self._offset = timetable.call_offset.tolist()
        self._arrivals: dict[int, int] = {}  # these three are by call
        self._departures: dict[int, tuple[int, int, int]] = {}
        self._conduct: dict[int, tuple[int, CallStatus]] = {}
        self._set_out: list[int] = []  # trips
        self._cancelled: list[int] = []
        self.doubts: dict[str, None] = {}  #: in order, and each once
        self.last_left_ms: dict[int, int] = {}  #: by line node

    def sets_out(self, trip: int) -> None:
        """From now on, its times are what it reports and not the timetable's."""
        self._set_out.append(trip)

    def reached(self, trip: int, node: int, now_ms: int) -> None:
        self._arrivals.setdefault(self._offset[node] + trip, now_ms)

    def left(self, trip: int, node: int, now_ms: int, left_behind: int, cutoff: int) -> None:
        self._departures[self._offset[node] + trip] = now_ms, left_behind, cutoff
        self.last_left_ms[node] = now_ms

    def describe(self, trip: int, node: int, capacity: int, *, sets_down: bool, takes_on: bool) -> None:
        """Note the vehicle's size at this call, and whether it served the stop."""
        status = CallStatus.SERVED if takes_on else CallStatus.SET_DOWN_ONLY
        self._conduct[self._offset[node] + trip] = capacity, status if sets_down else CallStatus.PASSED

    def cancelled(self, trip: int) -> None:
        self._cancelled.append(trip)

    def doubt(self, agent: object, deed: str, method: str) -> None:
        """Warn that a user's agent did something that no record can hold, and name the method to call instead."""
        self.doubts[f"{type(agent).__name__} {deed}, which cannot be recorded truly. Call {method} instead."] = None

    def has_reached(self, trip: int, node: int) -> bool:
        return self._offset[node] + trip in self._arrivals

    def has_left(self, trip: int, node: int) -> bool:
        return self._offset[node] + trip in self._departures

    def calls(self, *, on_time: bool, all_reported: bool) -> Calls:
        """Unless `all_reported`, a trip that never said otherwise kept to the timetable, simulated or not."""
        timetable = self._timetable
        left = list(self._departures)
        leave_ms, left_behind, cutoff = ints(list(self._departures.values())).reshape(-1, 3).T
        nobody = np.zeros(len(timetable.leave_ms), dtype=np.int64)
        queues = _with(nobody, left, left_behind), _with(nobody + EVERYONE, left, cutoff)
        if on_time:
            return Calls(timetable.arrive_ms, timetable.leave_ms, *queues)
        is_reported = np.isin(timetable.call_trip, self._set_out + self._cancelled) | all_reported
        return Calls(
            _with(
                np.where(is_reported, NEVER_MS, timetable.arrive_ms),
                list(self._arrivals),
                list(self._arrivals.values()),
            ),
            _with(np.where(is_reported, NEVER_MS, timetable.leave_ms), left, leave_ms),
            *queues,
        )

    def incidents(self, left_home_ms: Ints, gave_up_ms: Ints, calls: Calls) -> Incidents:
        timetable = self._timetable
        described = list(self._conduct)
        capacity, status = ints(list(self._conduct.values())).reshape(-1, 2).T
        is_cancelled = np.isin(timetable.call_trip, self._cancelled) & (calls.leave_ms == NEVER_MS)
        return Incidents(
            left_home_ms=left_home_ms,
            gave_up_ms=gave_up_ms,
            call_status=_with(is_cancelled * CallStatus.CANCELLED, described, status),
            capacity=_with(usual_capacity(timetable), described, capacity),
            doubts=tuple(self.doubts),
        )


def _with(column: Ints, calls: list[int], values: ArrayLike) -> Ints:
    """A copy, with other values at these calls."""
    changed = np.array(column, dtype=np.int64)
    changed[calls] = values
    return frozen(changed)


def write_record(model: TransitModel) -> DayRecord:
    passengers = model.passengers
    cells: list[int] = []
    for passenger in passengers:
        for ticket in passenger.tickets:
            leg = ticket.leg
            denied = ticket.denied
            alight_node = ticket.alight_node
            if alight_node == NOT_BOARDED:  # she is still on her way, or never boarded
                alight_node = leg.alight_at.get(ticket.board_node, NOT_BOARDED)
                if ticket.leave_ms == NEVER_MS and not ticket.boarded:
                    denied = model.line_node_of_queue[leg.queue].times_denied(ticket)
            cells += (
                passenger.number, leg.ride, ticket.reach_ms, ticket.leave_ms, ticket.alight_ms, ticket.trip,
                ticket.board_node, alight_node, denied,
            )  # fmt: skip
    calls = model.log.calls(on_time=model.vehicles_keep_time, all_reported=model.vehicle_class is not Vehicle)
    left_home_ms = ints([passenger._left_home_ms for passenger in passengers])
    gave_up_ms = ints([passenger._gave_up_ms for passenger in passengers])
    as_planned = (left_home_ms == model.plans.departure_ms).all() and (gave_up_ms == NEVER_MS).all()
    return DayRecord(
        model.timetable,
        model.plans,
        ints([passenger.arrival_ms for passenger in passengers]),
        Legs(*ints(ints(cells).reshape(-1, len(Legs._fields)).T)),
        calls,
        None if as_planned and model.vehicles_keep_time else model.log.incidents(left_home_ms, gave_up_ms, calls),
    )
