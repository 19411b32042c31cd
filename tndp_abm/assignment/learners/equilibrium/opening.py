"""Opening a ledger (`ledger.py`) on a day that was run."""

import numpy as np

from tndp_abm.assignment.day import Day
from tndp_abm.assignment.learners.equilibrium.ledger import (
    CLAIM,
    END,
    HEADS,
    PASSENGER,
    STOP,
    TRIP,
    Ledger,
    enter_everyone,
)
from tndp_abm.core.arrays import Ints, frozen, row_of, take_rows
from tndp_abm.core.jit import Records
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import EVERYONE, LAST_RANK, free_flow

_SPARE_CLAIMS = 100_000  # memory is claimed only as it is touched


class LedgerOpener:
    """It keeps what all the days on one timetable share."""

    def __init__(self, timetable: Timetable) -> None:
        self.room_for_all = free_flow(timetable)
        self._trips, self._stops = _empty_vehicles(timetable)
        departures = self.room_for_all
        departure_of_call = np.empty_like(departures.trip)
        calls = departures.call_offset[row_of(departures.node_start)] + departures.trip
        departure_of_call[calls] = np.arange(len(calls))
        self._stops["departure"] = departure_of_call[self._stops["call"]]

    def open(self, day: Day, rank: Ints) -> Ledger | None:
        """For everyone who might travel, with these ranks.

        None if the day went by other rules, as with a full platform or a user's own agents.
        """
        plans = day.record.plans
        service = day.service
        planned = self.room_for_all
        same_times = np.array_equal(service.call_leave_ms, planned.call_leave_ms)
        if not (same_times and np.array_equal(service.call_arrive_ms, planned.call_arrive_ms)):
            return None
        person = slice(None) if plans.person is None else plans.person
        passengers = np.zeros(len(rank), dtype=PASSENGER)
        passengers["path"][person] = plans.path
        passengers["departure_ms"][person] = plans.departure_ms
        passengers["rank"] = rank
        passengers["first_claim"] = END
        passengers["is_outside"] = True
        passengers["is_outside"][person] = False

        day_cutoff = service.cutoff.copy()
        is_place = np.abs(day_cutoff) != EVERYONE
        day_rank = day_cutoff[is_place] & LAST_RANK  # among the day's travellers
        day_cutoff[is_place] += np.sort(rank[person])[day_rank] - day_rank
        cutoff = day_cutoff.copy()
        departures = planned._replace(cutoff=frozen(cutoff.view()), passengers=len(rank))
        stops = _copy(self._stops)
        stops["is_full"] = (cutoff != EVERYONE)[stops["departure"]]
        trips = _copy(self._trips)
        full = np.unique(service.trip[cutoff != EVERYONE])
        trips["is_due"][full] = True
        trips["next_due"][full] = np.append(full, END)[1:]
        legs = day.record.legs
        claims = np.empty(4 * (len(legs.trip) + int(legs.denied.sum())) + _SPARE_CLAIMS, dtype=CLAIM)
        heads = np.array([(END, 0, np.append(full, END)[0], END)], dtype=HEADS)
        ledger = Ledger(
            departures=departures,
            cutoff=cutoff,
            quoted=cutoff.copy(),
            paths=plans.paths.arrays,
            claims=claims,
            stops=stops,
            trips=trips,
            passengers=passengers,
            heads=heads,
        )
        enter_everyone(ledger)
        return None if passengers["is_outside"][person].any() or (cutoff != day_cutoff).any() else ledger


def _empty_vehicles(timetable: Timetable) -> tuple[Records, Records]:
    network = timetable.network
    stop_start, node = take_rows(network.directions.node_start, timetable.trip_direction)
    stops = np.zeros(len(node), dtype=STOP)
    stops["first_claim"] = END
    stops["call"] = timetable.call_offset[node] + row_of(stop_start)

    line = network.directions.line[timetable.trip_direction]
    trips = np.zeros(len(line), dtype=TRIP)
    trips["first_stop"] = stop_start[:-1]
    trips["beyond_stop"] = stop_start[1:]
    trips["node_offset"] = stop_start[:-1] - node[stop_start[:-1]]
    trips["capacity"] = np.minimum(network.lines.capacity[line], np.iinfo(np.int32).max)
    return trips, stops


def _copy(records: Records) -> Records:
    """As bytes, which is many times quicker than field by field."""
    return records.view(np.uint8).copy().view(records.dtype)
