"""How a day felt: waiting, regularity, standing and the slowest journeys.

At a stop with headways h, someone who comes at random waits

    sum of h^2 / (2 x sum of h)  =  mean h / 2 x (1 + cv^2)

where cv is their standard deviation over their mean. *Excess waiting* is that, less the same by the timetable.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, sum_by
from tndp_abm.core.units import NEVER_MS, SECOND_MS, to_ms
from tndp_abm.day import DayRecord
from tndp_abm.service.boarding import NOT_BOARDED


class Experience(NamedTuple):
    """Means over passengers, but for the percentile. Stops count by their boardings in the middle two."""

    wait_s: float
    excess_wait_s: float
    headway_cv: float
    standing_s: float
    journey_95_s: float  #: door to door, of those who arrived


class Regularity(NamedTuple):
    """One entry for each line node. Those with fewer than two departures have NaN."""

    headway_s: Floats
    headway_cv: Floats
    excess_wait_s: Floats


def experience_of(record: DayRecord, wait_s: Floats) -> Experience:
    """`wait_s` is each passenger's."""
    count = max(1, len(record.plans))
    arrived = record.arrival_ms != NEVER_MS
    journey_ms = (record.arrival_ms - record.left_home_ms)[arrived]
    regularity = regularity_of(record)
    boardings = np.bincount(
        record.legs.board_node[record.legs.trip != NOT_BOARDED], minlength=len(regularity.headway_s)
    )
    return Experience(
        wait_s=float(wait_s.sum() / count),
        excess_wait_s=_mean_over_stops(regularity.excess_wait_s, boardings),
        headway_cv=_mean_over_stops(regularity.headway_cv, boardings),
        standing_s=float(record.time_of_legs(record.standing).sum() / SECOND_MS / count),
        journey_95_s=float(np.percentile(journey_ms, 95)) / SECOND_MS if arrived.any() else 0.0,
    )


def regularity_of(record: DayRecord) -> Regularity:
    """Of the trips that are due to leave each stop while passengers leave home."""
    timetable = record.timetable
    end_ms = to_ms(timetable.network.settings.time.last_departure)
    call = np.flatnonzero((timetable.start_ms <= timetable.leave_ms) & (timetable.leave_ms <= end_ms))
    node = np.searchsorted(timetable.call_start, call, side="right") - 1
    nodes = len(timetable.call_start) - 1
    _, _, planned_wait_s = _headways(node, timetable.leave_ms[call], nodes)
    served = (record.calls.leave_ms[call] != NEVER_MS) & (record.call_status[call] == 0)
    headway_s, cv, wait_s = _headways(node[served], record.calls.leave_ms[call][served], nodes)
    return Regularity(headway_s, cv, wait_s - planned_wait_s)


def _headways(node: Ints, leave_ms: Ints, nodes: int) -> tuple[Floats, Floats, Floats]:
    """For each line node: the mean headway, its cv, and the mean wait of those who come at random."""
    order = np.lexsort((leave_ms, node))
    follows = np.diff(node[order]) == 0
    at = node[order][1:][follows]
    headway_s = np.diff(leave_ms[order])[follows] / SECOND_MS
    count = np.bincount(at, minlength=nodes)
    with np.errstate(invalid="ignore"):
        mean_s = sum_by(at, headway_s, nodes) / count
        cv = np.sqrt(sum_by(at, (headway_s - mean_s[at]) ** 2, nodes) / count) / mean_s
    return mean_s, cv, mean_s / 2 * (1 + cv**2)


def _mean_over_stops(values: Floats, boardings: Ints) -> float:
    known = ~np.isnan(values) & (boardings > 0)
    return float(np.average(values[known], weights=boardings[known])) if known.any() else 0.0
