"""Columns for days on which vehicles or passengers strayed from their plans. Other days have none."""

from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.assignment import Day
from tndp_abm.core.arrays import Bools, Ints, place_in_row, starts, sum_by
from tndp_abm.core.units import NEVER_MS, SECOND_MS
from tndp_abm.day import DayRecord
from tndp_abm.day.crowding import rides_of, standing_time
from tndp_abm.day.incidents import CallStatus
from tndp_abm.service.boarding import NOT_BOARDED

STATUS_WORDS = {
    CallStatus.SERVED: "served",
    CallStatus.PASSED: "skipped",
    CallStatus.SET_DOWN_ONLY: "set down only",
    CallStatus.CANCELLED: "cancelled",
}


def passenger_columns(day: Day) -> dict[str, Any]:
    """For those who have a path."""
    record = day.record
    columns: dict[str, Any] = {}
    if not np.array_equal(record.left_home_ms, record.plans.departure_ms):
        columns["planned_departure_s"] = record.plans.departure_ms / SECOND_MS
    if _strayed(record).any():
        columns["path_taken"] = _paths_taken(record)
    if record.timetable.network.minds_crowding:
        standing_ms = rides_of(record, standing_time(record))
        columns["standing_s"] = sum_by(record.legs.passenger, standing_ms, len(record.plans)) / SECOND_MS
        columns["crowded_s"] = day.journeys.crowded_s
    return columns


def call_columns(record: DayRecord, call: Ints) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    if vehicles_strayed(record):
        columns["planned_leave_s"] = record.timetable.leave_ms[call] / SECOND_MS
    status = record.call_status[call]
    if status.any():
        columns["status"] = pd.Series(status).map(STATUS_WORDS).astype(object)
    return columns


def vehicles_strayed(record: DayRecord) -> bool:
    """Whether any did, or the settings let them."""
    if not record.timetable.network.keeps_time:
        return True
    if record.incidents is None:
        return False
    leave_ms = record.calls.leave_ms
    return bool(record.call_status.any() or ((leave_ms != record.timetable.leave_ms) & (leave_ms != NEVER_MS)).any())


def _strayed(record: DayRecord) -> Bools:
    """Who made other legs than she had planned. Being stranded on the way does not count."""
    legs = record.legs
    paths = record.plans.paths.arrays
    network = record.timetable.network
    planned_legs = np.diff(paths.leg_start)[record.plans.path]
    legs_begun = np.bincount(legs.passenger, minlength=len(record.plans))
    place = place_in_row(starts(legs_begun))
    is_planned = place < planned_legs[legs.passenger]
    planned_ride = np.full(len(place), -1)
    planned_ride[is_planned] = paths.leg_ride[(paths.leg_start[record.plans.path[legs.passenger]] + place)[is_planned]]
    at_her_stop = network.nodes.stop[legs.alight_node] == network.nodes.stop[network.rides.alight[legs.ride]]
    as_planned = np.where(legs.trip == NOT_BOARDED, legs.leave_ms == NEVER_MS, at_her_stop) & (
        legs.ride == planned_ride
    )
    left_out_legs = (legs_begun < planned_legs) & ~record.stranded
    return np.asarray(left_out_legs | (sum_by(legs.passenger, ~as_planned, len(record.plans)) > 0))


def _paths_taken(record: DayRecord) -> pd.Series:
    """The rides that each passenger really made, written as a path is."""
    legs = record.legs
    network = record.timetable.network
    nodes = network.nodes
    rode = legs.trip != NOT_BOARDED
    line_ids = np.array(network.line_ids, dtype=object)
    stop_ids = np.array(network.stop_ids, dtype=object)
    board = legs.board_node[rode]
    alight = legs.alight_node[rode]
    rides = line_ids[nodes.line[board]] + ":" + stop_ids[nodes.stop[board]] + ">" + stop_ids[nodes.stop[alight]] + " "
    paths = np.full(len(record.plans), "", dtype=object)
    np.add.at(paths, legs.passenger[rode], rides)
    paths[(paths == "") & (record.arrival_ms != NEVER_MS)] = "walk "
    return pd.Series([path[:-1] for path in paths], dtype=object)
