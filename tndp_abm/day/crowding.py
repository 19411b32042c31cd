"""How crowded each vehicle was, link by link.

    crowding = max(0, load - seats) / (capacity - seats)

A stop's dwell counts at the load with which the vehicle leaves it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, frozen, row_of, take_rows
from tndp_abm.service.boarding import NOT_BOARDED

if TYPE_CHECKING:
    from tndp_abm.day.records import DayRecord


class TimeOnBoard(NamedTuple):
    """Weighted time, summed along each trip, with an entry for each call. See `rides_of`."""

    by_arrival_ms: Floats
    by_leaving_ms: Floats


class _Loads(NamedTuple):
    """The calls of the trips that anyone rode, trip by trip."""

    trip_start: Ints
    call: Ints
    load: Floats  #: on leaving
    seats: Floats


def crowded_time(record: DayRecord) -> TimeOnBoard:
    """Time, weighted by crowding."""
    loads = _loads(record)
    places = record.capacity[loads.call] - loads.seats
    standing = np.maximum(0, loads.load - loads.seats)
    return _summed(record, loads, np.divide(standing, places, out=np.zeros(len(places)), where=places > 0))


def standing_time(record: DayRecord) -> TimeOnBoard:
    """Time, weighted by the share of those on board who have no seat."""
    loads = _loads(record)
    return _summed(record, loads, np.maximum(0, loads.load - loads.seats) / np.maximum(loads.load, 1))


def rides_of(record: DayRecord, time: TimeOnBoard) -> Floats:
    """For each leg, its part of that time."""
    legs = record.legs
    offset = record.timetable.call_offset
    rode = np.flatnonzero(legs.trip != NOT_BOARDED)
    at_end_ms = time.by_arrival_ms[offset[legs.alight_node[rode]] + legs.trip[rode]]
    at_start_ms = time.by_leaving_ms[offset[legs.board_node[rode]] + legs.trip[rode]]
    rides_ms = np.zeros(len(legs.trip))
    rides_ms[rode] = np.maximum(0, at_end_ms - at_start_ms)
    return rides_ms


def _loads(record: DayRecord) -> _Loads:
    timetable = record.timetable
    network = timetable.network
    trips = np.flatnonzero(np.bincount(record.legs.trip[record.legs.trip != NOT_BOARDED]))
    trip_start, node = take_rows(network.directions.node_start, timetable.trip_direction[trips])
    call = timetable.call_offset[node] + trips[row_of(trip_start)]
    boarded, alighted = record.boardings()
    load = _running_total(boarded[call] - alighted[call], trip_start)
    return _Loads(trip_start, call, load, network.lifelike.seats[network.nodes.line[node]])


def _summed(record: DayRecord, loads: _Loads, weight: Floats) -> TimeOnBoard:
    """`weight` holds from reaching each call until reaching the next, or until service ends."""
    end_ms = record.timetable.horizon_ms
    arrive_ms = np.minimum(record.calls.arrive_ms[loads.call], end_ms)
    leave_ms = np.minimum(record.calls.leave_ms[loads.call], end_ms)
    since_last_ms = np.roll(weight, 1) * (arrive_ms - np.roll(arrive_ms, 1))
    since_last_ms[loads.trip_start[:-1]] = 0
    by_arrival_ms = np.zeros(len(record.calls.cutoff))
    by_arrival_ms[loads.call] = _running_total(np.rint(since_last_ms), loads.trip_start)
    by_leaving_ms = by_arrival_ms.copy()
    by_leaving_ms[loads.call] += np.rint(weight * (leave_ms - arrive_ms))
    return TimeOnBoard(frozen(by_arrival_ms), frozen(by_leaving_ms))


def _running_total(values: Floats | Ints, trip_start: Ints) -> Floats:
    """It starts afresh with each trip."""
    total = np.cumsum(values, dtype=np.float64)
    before_trip = np.concatenate([[0], total])[trip_start[:-1]]
    return np.asarray(total - np.repeat(before_trip, np.diff(trip_start)))
