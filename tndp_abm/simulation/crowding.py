"""How crowded each vehicle was, link by link.

    crowding = max(0, load - seats) / (capacity - seats)

A stop's dwell counts at the load with which the vehicle leaves it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, floats, row_of, take_rows
from tndp_abm.core.units import NEVER_MS

if TYPE_CHECKING:
    from tndp_abm.simulation.records import DayRecord


class TimeOnBoard(NamedTuple):
    """Weighted time, summed along each trip. A ride's is `by_arrival_ms` where it ends less `by_leaving_ms` where it began."""

    by_arrival_ms: Floats  #: for each call
    by_leaving_ms: Floats


def crowded_time(record: DayRecord) -> TimeOnBoard:
    """Time, weighted by crowding."""
    standing, _, places = _standing(record)
    return _summed(record, np.divide(standing, places, out=np.zeros(len(places)), where=places > 0))


def standing_time(record: DayRecord) -> TimeOnBoard:
    """Time, weighted by the share of those on board who have no seat."""
    standing, load, _ = _standing(record)
    return _summed(record, standing / np.maximum(load, 1))


def _standing(record: DayRecord) -> tuple[Floats, Ints, Floats]:
    """On leaving each call: those who stand, all on board, and the places to stand."""
    timetable = record.timetable
    network = timetable.network
    boarded, alighted = record.boardings()
    load = _along_trips(record, boarded - alighted)
    seats = network.lifelike.seats[network.nodes.line[row_of(timetable.call_start)]]
    return np.maximum(0, load - seats), load, record.capacity - seats


def _summed(record: DayRecord, weight: Floats) -> TimeOnBoard:
    """`weight` holds from reaching each call until reaching the next."""
    _, call = _calls_by_trip(record)
    arrive_ms = record.calls.arrive_ms
    end_ms = record.timetable.horizon_ms
    weight = np.where(arrive_ms == NEVER_MS, 0, weight)
    since_last = np.zeros(len(call))
    since_last[call[1:]] = weight[call[:-1]] * np.diff(np.minimum(arrive_ms[call], end_ms))
    is_first = np.isin(row_of(record.timetable.call_start), record.timetable.network.directions.node_start)
    by_arrival_ms = _along_trips(record, np.where(is_first, 0, np.rint(since_last)))
    dwell_ms = np.minimum(record.calls.leave_ms, end_ms) - np.minimum(arrive_ms, end_ms)
    return TimeOnBoard(floats(by_arrival_ms), floats(by_arrival_ms + np.rint(weight * dwell_ms)))


def _along_trips(record: DayRecord, values: np.ndarray) -> np.ndarray:
    """For each call, the sum of the values of its trip's calls up to it."""
    trip_start, call = _calls_by_trip(record)
    total = np.cumsum(values[call])
    before_trip = np.concatenate([[0], total])[trip_start[:-1]]
    summed = np.empty_like(total)
    summed[call] = total - np.repeat(before_trip, np.diff(trip_start))
    return summed


def _calls_by_trip(record: DayRecord) -> tuple[Ints, Ints]:
    timetable = record.timetable
    trip_start, node = take_rows(timetable.network.directions.node_start, timetable.trip_direction)
    return trip_start, timetable.call_offset[node] + row_of(trip_start)
