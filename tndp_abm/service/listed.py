"""The trips of listed lines, as listed or changed.

A line at its listed frequency keeps its trips. At another, each direction gains or loses the same whole number of
trips in the period, and runs them at an even headway. A new trip copies the listed trip nearest in time.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, floats, ints
from tndp_abm.core.units import HOUR_MS, SECOND_MS, to_ms
from tndp_abm.network import Network
from tndp_abm.network.listed import NO_TRIP

#: Where a changed line's riders stayed seated, they still do if the next trip leaves within this, or today's layover.
_SEATED_LAYOVER_MS = 900_000


class Runs(NamedTuple):
    """One entry for each trip that the listed lines make."""

    model: Ints  #: the listed trip that it is, or copies
    departure_ms: Ints
    is_new: Ints
    next_run: Ints  #: that its riders may stay seated for, or NO_TRIP


def listed_runs(network: Network, frequencies: Floats) -> tuple[Runs, Floats]:
    """The runs, and each line's trips an hour. A changed line's are rounded down to whole trips."""
    listed = network.listed
    start_ms, end_ms = map(to_ms, network.settings.time.period_s)
    hours = (end_ms - start_ms) / HOUR_MS
    today = floats(network.scenario.lines["listed_frequency"])
    # Listed frequencies have six decimals, so a whole number of trips may fall a hair short.
    more_trips = np.nan_to_num(np.floor((frequencies - today) * hours + 1e-4)).astype(np.int64)
    per_hour = np.where(np.isnan(today), frequencies, today)

    listed_ms = listed.leave_ms[listed.call_start[:-1]]
    in_period = (start_ms <= listed_ms) & (listed_ms < end_ms)
    is_kept = ~in_period | (more_trips[network.directions.line[listed.direction]] == 0)
    models = [np.flatnonzero(is_kept)]
    departures_ms = [listed_ms[is_kept]]
    for line in np.flatnonzero(more_trips):
        directions = np.flatnonzero(network.directions.line == line)
        trips = 0
        for direction in np.intersect1d(directions, listed.direction):
            own = np.flatnonzero(listed.direction == direction)
            count_today = int(in_period[own].sum())
            count = max(min(1, count_today), count_today + more_trips[line])
            new_ms = _even_departures(listed_ms[own], count, start_ms, end_ms)
            models.append(own[np.abs(new_ms[:, None] - listed_ms[own]).argmin(axis=1)])
            departures_ms.append(new_ms)
            trips += count
        per_hour[line] = round(trips / len(directions) / hours, 6)

    model = ints(np.concatenate(models))
    departure_ms = ints(np.concatenate(departures_ms))
    is_new = ints(np.arange(len(model)) >= len(models[0]))
    return Runs(model, departure_ms, is_new, _next_runs(network, model, departure_ms, is_new)), floats(per_hour)


def _even_departures(listed_ms: Ints, count: int, start_ms: int, end_ms: int) -> Ints:
    """So many departures in the period, placed to leave equal gaps to the listed trips before and after it."""
    if count == 0:
        return ints([])
    headway_ms = (end_ms - start_ms) / count
    before_ms = (start_ms - listed_ms[listed_ms < start_ms]).min(initial=int(headway_ms))
    after_ms = (listed_ms[listed_ms >= end_ms] - end_ms).min(initial=int(headway_ms))
    first_ms = min((headway_ms + after_ms - before_ms) / 2, headway_ms - SECOND_MS)
    seconds = np.floor((max(0, first_ms) + headway_ms * np.arange(count)) / SECOND_MS)
    return ints(start_ms + seconds * SECOND_MS)


def _next_runs(network: Network, model: Ints, departure_ms: Ints, is_new: Ints) -> Ints:
    """A listed link holds if both its trips still run. Otherwise the vehicle goes on as the next trip in time."""
    listed = network.listed
    run_of_listed = np.full(len(listed.trip_ids) + 1, NO_TRIP)  # the last entry answers for NO_TRIP
    run_of_listed[model[is_new == 0]] = np.flatnonzero(is_new == 0)
    next_model = listed.next_trip[model]
    next_run = np.where(is_new, NO_TRIP, run_of_listed[next_model])

    is_free = np.ones(len(model), dtype=bool)
    is_free[next_run[next_run != NO_TRIP]] = False
    direction = listed.direction[model]
    listed_ms = listed.leave_ms[listed.call_start[:-1]]
    listed_end_ms = listed.arrive_ms[listed.call_start[1:] - 1]
    end_ms = departure_ms + listed_end_ms[model] - listed_ms[model]
    broken = np.flatnonzero((next_model != NO_TRIP) & (next_run == NO_TRIP))
    for run in broken[np.argsort(end_ms[broken], kind="stable")]:
        longest_ms = max(_SEATED_LAYOVER_MS, listed_ms[next_model[run]] - listed_end_ms[model[run]])
        layover_ms = departure_ms - end_ms[run]
        in_time = (layover_ms >= 0) & (layover_ms <= longest_ms)
        possible = np.flatnonzero(is_free & in_time & (direction == listed.direction[next_model[run]]))
        if len(possible):
            next_run[run] = possible[layover_ms[possible].argmin()]
            is_free[next_run[run]] = False
    return ints(next_run)
