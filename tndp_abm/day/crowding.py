"""How crowded each vehicle was, link by link.

    crowding = max(0, load - seats) / (capacity - seats)

A stop's dwell counts at the load with which the vehicle leaves it.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, frozen, row_of, take_rows
from tndp_abm.service import Timetable


class TimeOnBoard(NamedTuple):
    """Weighted time, summed along each trip, with an entry for each call. See `DayRecord.time_of_legs`."""

    by_arrival_ms: Floats
    by_leaving_ms: Floats


class Loads:
    """The loads of some trips, from each call's times and how many more got on there than off."""

    def __init__(self, timetable: Timetable, trips: Ints, gained: Ints, arrive_ms: Ints, leave_ms: Ints) -> None:
        network = timetable.network
        self._call_count = len(gained)
        # The arrays below hold these trips' calls, trip by trip.
        self._trip_start, node = take_rows(network.directions.node_start, timetable.trip_direction[trips])
        self._call = timetable.call_offset[node] + trips[row_of(self._trip_start)]
        self._load = self._running_total(gained[self._call])  # on leaving
        self._seats = network.lifelike.seats[network.nodes.line[node]]
        self._standing = np.maximum(0, self._load - self._seats)
        self._arrive_ms = np.minimum(arrive_ms[self._call], timetable.horizon_ms)
        self._leave_ms = np.minimum(leave_ms[self._call], timetable.horizon_ms)

    def crowded_time(self, capacity: Ints) -> TimeOnBoard:
        """Time, weighted by crowding."""
        places = capacity[self._call] - self._seats
        return self._summed(np.divide(self._standing, places, out=np.zeros(len(places)), where=places > 0))

    def standing_time(self) -> TimeOnBoard:
        """Time, weighted by the share of those on board who have no seat."""
        return self._summed(self._standing / np.maximum(self._load, 1))

    def _summed(self, weight: Floats) -> TimeOnBoard:
        """`weight` holds from reaching each call until reaching the next, or until service ends."""
        since_last_ms = np.roll(weight, 1) * (self._arrive_ms - np.roll(self._arrive_ms, 1))
        since_last_ms[self._trip_start[:-1]] = 0
        by_arrival_ms = np.zeros(self._call_count)
        by_arrival_ms[self._call] = self._running_total(np.rint(since_last_ms))
        by_leaving_ms = by_arrival_ms.copy()
        by_leaving_ms[self._call] += np.rint(weight * (self._leave_ms - self._arrive_ms))
        return TimeOnBoard(frozen(by_arrival_ms), frozen(by_leaving_ms))

    def _running_total(self, values: Floats | Ints) -> Floats:
        """It starts afresh with each trip."""
        total = np.cumsum(values, dtype=np.float64)
        before_trip = np.concatenate([[0], total])[self._trip_start[:-1]]
        return np.asarray(total - np.repeat(before_trip, np.diff(self._trip_start)))
