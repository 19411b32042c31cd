"""A scenario's listed trips as arrays."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import NO_TRIP, Ints, ints, place_in_row, row_of, starts
from tndp_abm.core.units import NEVER_MS
from tndp_abm.network.layout import Layout
from tndp_abm.scenario.listed import listed_calls, seated_next_trips, starts_trip


class ListedTrips(NamedTuple):
    """One entry for each trip of trips.csv, in its order, and then one for each of their calls."""

    trip_ids: list[str]
    route_ids: list[str]  #: the lines' ids come first, as a trip with no route of its own takes its line's
    platform_ids: list[str]  #: likewise the stops' ids
    direction: Ints
    route: Ints
    next_trip: Ints  #: that its riders may stay seated for, or NO_TRIP
    departure_ms: Ints  #: from its first stop
    end_ms: Ints  #: at its last
    is_fixed: Ints  #: 1 if only withdrawing its line removes it
    call_start: Ints
    arrive_ms: Ints  #: from midnight
    leave_ms: Ints
    pickup: Ints
    drop_off: Ints
    platform: Ints


def build_listed(network: Layout) -> ListedTrips:
    scenario = network.scenario
    if scenario.trips.empty:
        no_trips = dict.fromkeys(ListedTrips._fields, ints([])) | {"call_start": ints([0])}
        names = {"trip_ids": [], "route_ids": network.line_ids, "platform_ids": network.stop_ids}
        return ListedTrips._make((no_trips | names).values())
    calls = listed_calls(scenario)
    is_first = starts_trip(calls)
    trips = calls[is_first]
    call_start = starts(np.bincount(np.cumsum(is_first) - 1))
    route_ids = list(dict.fromkeys([*network.line_ids, *trips["route"]]))
    platform_ids = list(dict.fromkeys([*network.stop_ids, *calls["platform"].unique()]))

    directions = pd.MultiIndex.from_arrays([network.directions.line, network.directions.label])
    line = pd.Index(network.line_ids).get_indexer(trips["line_id"])
    trip_ids = pd.Index(trips["trip_id"])
    next_trip = seated_next_trips(scenario.transfers, trip_ids)
    arrive_ms, leave_ms = _strictly_rising(ints(calls["arrive_ms"]), ints(calls["leave_ms"]), call_start, next_trip)
    return ListedTrips(
        trip_ids=trip_ids.tolist(),
        route_ids=route_ids,
        platform_ids=platform_ids,
        direction=ints(directions.get_indexer(pd.MultiIndex.from_arrays([line, trips["direction"]]))),
        route=ints(pd.Index(route_ids).get_indexer(trips["route"])),
        next_trip=next_trip,
        departure_ms=ints(leave_ms[call_start[:-1]]),
        end_ms=ints(arrive_ms[call_start[1:] - 1]),
        is_fixed=ints(np.logical_or.reduceat(calls["fixed"].to_numpy(), call_start[:-1])),
        call_start=call_start,
        arrive_ms=arrive_ms,
        leave_ms=leave_ms,
        pickup=ints(calls["pickup"]),
        drop_off=ints(calls["drop_off"]),
        platform=ints(pd.Index(platform_ids).get_indexer(calls["platform"])),
    )


def _strictly_rising(arrive_ms: Ints, leave_ms: Ints, call_start: Ints, next_trip: Ints) -> tuple[Ints, Ints]:
    """A ride lasts at least 1 ms, so that nobody boards two vehicles in one instant.

    Where a timetable gives two stops one time, the later calls move on by those milliseconds. So may those of the
    trip that the vehicle goes on as.
    """
    # With this added, a running maximum starts anew with each trip, and lets each link take 1 ms.
    tilt = row_of(call_start) * NEVER_MS - place_in_row(call_start)
    linked = np.flatnonzero(next_trip != NO_TRIP)
    last_call = call_start[linked + 1] - 1
    next_first_call = call_start[next_trip[linked]]
    times_ms = np.column_stack([arrive_ms, leave_ms])
    for _ in range(len(linked) + 1):
        rising = np.maximum.accumulate((times_ms + tilt[:, None]).ravel())
        times_ms = rising.reshape(-1, 2) - tilt[:, None]
        if (times_ms[next_first_call, 1] >= times_ms[last_call, 0]).all():
            break
        np.maximum.at(times_ms[:, 1], next_first_call, times_ms[last_call, 0])
    return ints(times_ms[:, 0]), ints(times_ms[:, 1])
