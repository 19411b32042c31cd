"""Writing down the Mesa model's day as a `DayRecord`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tndp_abm.core.arrays import Ints, ints
from tndp_abm.core.units import NEVER_MS
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import EVERYONE, NOT_BOARDED
from tndp_abm.simulation.records import Calls, DayRecord, Legs

if TYPE_CHECKING:
    from tndp_abm.simulation.model import TransitModel


class Logbook:
    """What vehicles report at each call."""

    def __init__(self, timetable: Timetable) -> None:
        self._offset = timetable.call_offset.tolist()
        self._arrivals: list[int] = []
        self._departures: list[int] = []
        self.last_left_ms: dict[int, int] = {}  #: by line node

    def reached(self, trip: int, node: int, now_ms: int) -> None:
        self._arrivals += self._offset[node] + trip, now_ms

    def left(self, trip: int, node: int, now_ms: int, left_behind: int, cutoff: int) -> None:
        self._departures += self._offset[node] + trip, now_ms, left_behind, cutoff
        self.last_left_ms[node] = now_ms

    def calls(self, timetable: Timetable, *, on_time: bool) -> Calls:
        """Vehicles that are `on_time` kept to the timetable, even those that were not simulated."""

        def spread(call: Ints, values: Ints, elsewhere: int) -> Ints:
            column = np.full(len(timetable.leave_ms), elsewhere, dtype=np.int64)
            column[call] = values
            return column

        reached, arrive_ms = ints(self._arrivals).reshape(-1, 2).T
        left, leave_ms, left_behind, cutoff = ints(self._departures).reshape(-1, 4).T
        return Calls(
            timetable.arrive_ms if on_time else spread(reached, arrive_ms, NEVER_MS),
            timetable.leave_ms if on_time else spread(left, leave_ms, NEVER_MS),
            spread(left, left_behind, 0),
            spread(left, cutoff, EVERYONE),
        )


def write_record(model: TransitModel) -> DayRecord:
    cells: list[int] = []
    for passenger in model.passengers:
        for ticket in passenger.tickets:
            leg = ticket.leg
            denied = ticket.denied
            if ticket.leave_ms == NEVER_MS:
                denied = model.line_node_of_queue[leg.queue].times_denied(ticket)
            cells += (
                passenger.number, leg.ride, ticket.reach_ms, ticket.leave_ms, ticket.alight_ms, ticket.trip,
                ticket.board_node, leg.alight_at.get(ticket.board_node, NOT_BOARDED), denied,
            )  # fmt: skip
    return DayRecord(
        model.timetable,
        model.plans,
        ints([passenger.arrival_ms for passenger in model.passengers]),
        Legs(*ints(ints(cells).reshape(-1, len(Legs._fields)).T)),
        model.log.calls(model.timetable, on_time=model.vehicles_keep_time),
    )
