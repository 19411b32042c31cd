"""Writing down the Mesa model's day as a `DayRecord`."""

from collections.abc import Iterable
from itertools import chain
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike

from tndp_abm.core.arrays import Ints, frozen, ints
from tndp_abm.core.units import NEVER_MS
from tndp_abm.day.incidents import CallStatus, Incidents
from tndp_abm.day.records import Calls, DayRecord, Legs, Memories, Plans, usual_capacity
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import EVERYONE, NOT_BOARDED
from tndp_abm.simulation.passenger import Passenger


class Logbook:
    """What vehicles report at each call.

    Unless `all_report`, a trip that never says otherwise keeps to the timetable, whether it is simulated or not.
    """

    def __init__(self, timetable: Timetable, *, all_report: bool) -> None:
        self.on_time = timetable.network.keeps_time and not all_report  #: every vehicle is bound to be, so far
        self.last_left_ms: dict[int, int] = {}  #: by line node
        self.announced_calls: set[int] = set()  #: that vehicles have said that they will skip
        self._timetable = timetable
        self._all_report = all_report
        self._offset = timetable.call_offset.tolist()
        self._arrivals: dict[int, int] = {}  # these two hold calls
        self._departures: dict[int, tuple[int, ...]] = {}
        self._set_out: list[int] = []  # and these trips
        self._cancelled: list[int] = []

    def sets_out(self, trip: int) -> None:
        """From now on, its times are what it reports and not the timetable's."""
        self._set_out.append(trip)

    def reached(self, trip: int, node: int, now_ms: int) -> None:
        self._arrivals[self._offset[node] + trip] = now_ms

    def has_reached(self, trip: int, node: int) -> bool:
        return self._offset[node] + trip in self._arrivals

    def has_left(self, trip: int, node: int) -> bool:
        return self._offset[node] + trip in self._departures

    def left(
        self, trip: int, node: int, now_ms: int, left_behind: int, cutoff: int, capacity: int, status: CallStatus
    ) -> None:
        self._departures[self._offset[node] + trip] = now_ms, left_behind, cutoff, capacity, status
        self.last_left_ms[node] = now_ms

    def announced(self, trip: int, skipped_nodes: Iterable[int]) -> None:
        self.announced_calls.update(self._offset[node] + trip for node in skipped_nodes)

    def cancelled(self, trip: int) -> None:
        self._cancelled.append(trip)

    def record(self, plans: Plans, passengers: list[Passenger]) -> DayRecord:
        timetable = self._timetable
        left = list(self._departures)
        leave_ms, left_behind, cutoff, capacity, status = ints(list(self._departures.values())).reshape(-1, 5).T
        nobody = np.zeros(len(timetable.leave_ms), dtype=np.int64)
        calls = Calls(
            self._times(timetable.arrive_ms, list(self._arrivals), list(self._arrivals.values())),
            self._times(timetable.leave_ms, left, leave_ms),
            _with(nobody, left, left_behind),
            _with(nobody + EVERYONE, left, cutoff),
        )
        times_ms = chain.from_iterable(map(attrgetter("left_home_ms", "gave_up_ms", "arrival_ms"), passengers))
        left_home_ms, gave_up_ms, arrival_ms = ints(ints(list(times_ms)).reshape(-1, 3).T)
        incidents = None
        if not self.on_time or (left_home_ms != plans.departure_ms).any() or (gave_up_ms != NEVER_MS).any():
            is_cancelled = np.isin(timetable.call_trip, self._cancelled) & (calls.leave_ms == NEVER_MS)
            incidents = Incidents(
                left_home_ms=left_home_ms,
                gave_up_ms=gave_up_ms,
                call_status=_with(is_cancelled * CallStatus.CANCELLED, left, status),
                capacity=_with(usual_capacity(timetable), left, capacity),
                announced=tuple(sorted(self.announced_calls.intersection(left))),
            )
        return DayRecord(timetable, plans, arrival_ms, _legs(passengers), calls, incidents, _memories(passengers))

    def _times(self, planned_ms: Ints, calls: list[int], reported_ms: ArrayLike) -> Ints:
        if self.on_time:
            return planned_ms
        must_report = np.isin(self._timetable.call_trip, self._set_out + self._cancelled) | self._all_report
        return _with(np.where(must_report, NEVER_MS, planned_ms), calls, reported_ms)


def _with(column: Ints, calls: list[int], values: ArrayLike) -> Ints:
    """A copy, with other values at these calls."""
    changed = np.array(column, dtype=np.int64)
    changed[calls] = values
    return frozen(changed)


def _legs(passengers: list[Passenger]) -> Legs:
    cells: list[int] = []
    for passenger in passengers:
        for ticket in passenger.tickets:
            trip = ticket.vehicle.number if ticket.vehicle else NOT_BOARDED
            alight_node = ticket.alight_node
            if alight_node == NOT_BOARDED:  # she is still on her way, or never boarded
                alight_node = ticket.leg.alight_at.get(ticket.board_node, NOT_BOARDED)
            cells += (
                passenger.number, ticket.leg.ride, ticket.reach_ms, ticket.leave_ms, ticket.alight_ms, trip,
                ticket.board_node, alight_node, ticket.denied,
            )  # fmt: skip
    return Legs(*ints(ints(cells).reshape(-1, len(Legs._fields)).T))


def _memories(passengers: list[Passenger]) -> Memories:
    if not passengers or not passengers[0].model.has_own_passengers:
        return {}
    plans = passengers[0].model.plans
    memories = plans.memories | {plans.person_of(passenger.number): passenger.memory for passenger in passengers}
    return {person: memory for person, memory in memories.items() if memory}
