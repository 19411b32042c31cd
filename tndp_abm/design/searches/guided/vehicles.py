"""A plan's trips as the cheap model reads them, such that one line's are quickly exchanged for others."""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Ints, ints, row_of, starts
from tndp_abm.core.units import SECOND_MS
from tndp_abm.network import Network
from tndp_abm.service import ServicePlan
from tndp_abm.service.groundwork import groundwork_of
from tndp_abm.service.plan import Timings


class Vehicles(NamedTuple):
    """One entry for each trip, by direction and then by time."""

    trip_start: Ints  #: the trips of each direction
    departure_ms: Ints
    entry_offset: Ints  #: this + a line node is the trip's entry there in `timings`
    timings: Timings


class LineTrips(NamedTuple):
    """The part of `Vehicles` that belongs to one line."""

    direction: Ints
    departure_ms: Ints
    entry_offset: Ints


def vehicles_of(network: Network, plan: ServicePlan) -> Vehicles:
    trips = line_trips(network, plan.timings, plan.trips.direction, plan.trips.timing, plan.trips.departure_ms)
    trip_start = starts(np.bincount(trips.direction, minlength=len(network.directions.line)))
    return Vehicles(trip_start, trips.departure_ms, trips.entry_offset, plan.timings)


def line_trips(network: Network, timings: Timings, direction: Ints, timing: Ints, departure_ms: Ints) -> LineTrips:
    """From columns of `Trips`, in any order."""
    order = np.lexsort((departure_ms, direction))
    entry_offset = timings.start[timing] - network.directions.node_start[direction]
    return LineTrips(ints(direction[order]), ints(departure_ms[order]), ints(entry_offset[order]))


def trips_of(network: Network, vehicles: Vehicles, line: int) -> LineTrips:
    direction = row_of(vehicles.trip_start)
    own = network.directions.line[direction] == line
    return LineTrips(direction[own], vehicles.departure_ms[own], vehicles.entry_offset[own])


def with_line(network: Network, vehicles: Vehicles, line: int, trips: LineTrips) -> Vehicles:
    """The same, with these trips in place of that line's."""
    first, beyond = np.searchsorted(network.directions.line, [line, line + 1])
    count = np.diff(vehicles.trip_start)
    count[first:beyond] = np.bincount(trips.direction - first, minlength=beyond - first)

    def spliced(old: Ints, new: Ints) -> Ints:
        return ints(np.concatenate([old[: vehicles.trip_start[first]], new, old[vehicles.trip_start[beyond] :]]))

    return Vehicles(
        trip_start=starts(count),
        departure_ms=spliced(vehicles.departure_ms, trips.departure_ms),
        entry_offset=spliced(vehicles.entry_offset, trips.entry_offset),
        timings=vehicles.timings,
    )


def with_band_of(network: Network, vehicles: Vehicles, number: int, other: Vehicles) -> Vehicles:
    """The same, with the other's trips in one line band."""
    bands = groundwork_of(network).bands
    line = bands.line[number]
    parts = []
    for trips, is_inside in ((trips_of(network, vehicles, line), False), (trips_of(network, other, line), True)):
        band = bands.of_trips(network.directions.line[trips.direction], trips.departure_ms // SECOND_MS)
        parts.append(np.array(trips)[:, (band == number) == is_inside])
    both = np.hstack(parts)
    return with_line(network, vehicles, line, LineTrips(*both[:, np.lexsort((both[1], both[0]))]))
