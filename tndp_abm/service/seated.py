"""Which trip riders may stay seated for, once some listed trips have been replaced."""

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Bools, Ints, group_by, ints
from tndp_abm.core.units import SECOND_MS
from tndp_abm.network import Network
from tndp_abm.network.lines import line_values

#: Where a changed line's riders stayed seated, they still do if the next trip leaves within this, or today's layover.
_SEATED_LAYOVER_MS = 900_000


def next_runs(network: Network, model: Ints, departure_ms: Ints, is_new: Bools) -> Ints:
    """The `next_run` of `listed.Runs`, from its other fields.

    A listed link holds if both its trips still run. Otherwise the vehicle goes on as the next trip in time, once it
    has rested for its mode's layover, or for today's if that is shorter.
    """
    listed = network.listed
    run_of_listed = np.full(len(listed.trip_ids) + 1, NO_TRIP)  # the last entry answers for NO_TRIP
    run_of_listed[model[~is_new]] = np.flatnonzero(~is_new)
    next_model = listed.next_trip[model]
    next_run = np.where(is_new, NO_TRIP, run_of_listed[next_model])
    broken = np.flatnonzero((next_model != NO_TRIP) & (next_run == NO_TRIP))
    if not len(broken):
        return ints(next_run)

    is_free = np.ones(len(model), dtype=bool)
    is_free[next_run[next_run != NO_TRIP]] = False
    direction = listed.direction[model]
    start, by_direction = group_by(direction, len(network.directions.line))
    end_ms = departure_ms + (listed.end_ms - listed.departure_ms)[model]
    today_ms = listed.departure_ms[next_model] - listed.end_ms[model]
    rest_ms = line_values(network.scenario, "layover_s")[network.directions.line[direction]] * SECOND_MS
    earliest_ms = end_ms + np.minimum(today_ms, rest_ms)
    latest_ms = end_ms + np.maximum(today_ms, _SEATED_LAYOVER_MS)
    for run in broken[np.argsort(end_ms[broken], kind="stable")]:
        onward = listed.direction[next_model[run]]
        runs = by_direction[start[onward] : start[onward + 1]]
        runs = runs[is_free[runs] & (earliest_ms[run] <= departure_ms[runs]) & (departure_ms[runs] <= latest_ms[run])]
        if len(runs):
            next_run[run] = runs[departure_ms[runs].argmin()]
            is_free[next_run[run]] = False
    return ints(next_run)
