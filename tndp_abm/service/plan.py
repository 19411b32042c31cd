"""The service plan: every vehicle trip, with its stops and times."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, ints, row_of
from tndp_abm.core.units import SECOND_MS
from tndp_abm.network import Network


class Timings(NamedTuple):
    """A direction's running times, each with an entry for every stop. Trips that keep the same times share one."""

    start: Ints  #: the entries of each timing
    arrive_ms: Ints  #: counted from leaving the first stop
    leave_ms: Ints
    pickup: Ints  #: 1 where passengers may board
    drop_off: Ints  #: 1 where they may get off
    platform: Ints  #: its position in `ListedTrips.platform_ids`


class Trips(NamedTuple):
    """One entry for each trip, by direction and then by time."""

    direction: Ints  #: which gives its line and its stops; see `Network.directions`
    departure_ms: Ints  #: from its first stop
    timing: Ints
    route: Ints  #: its position in `ListedTrips.route_ids`, which transfer rules name
    listed: Ints  #: its position in `ListedTrips.trip_ids`, or NO_TRIP if the scenario does not list it
    next_trip: Ints  #: that its riders may stay seated for, or NO_TRIP


@dataclass(frozen=True, eq=False, repr=False)
class ServicePlan:
    """What the operator runs on a network. It is a value: equal plans hash alike, and none ever changes."""

    trips: Trips
    timings: Timings
    #: each line's trips an hour in the study period, in one direction; the operator pays for these
    trips_per_hour: Floats
    shift_ms: int = 0  #: by which all trips were moved, to see what timing is worth; their period moves with them
    #: each line band's frequency and offset, as it was made for. Listed lines may be unable to run them
    asked: tuple[Floats, Floats] | None = None

    @cached_property
    def digest(self) -> str:
        """A short text that stands for the plan, the same in every process."""
        digest = hashlib.blake2b(digest_size=16)
        for array in (*self.trips, *self.timings, self.trips_per_hour):
            digest.update(len(array).to_bytes(8))
            digest.update(array.tobytes())
        return digest.hexdigest()

    @cached_property
    def departure_s(self) -> Ints:
        """Each trip's, in the whole seconds of a printed timetable and without `shift_ms`."""
        return ints((self.trips.departure_ms - self.shift_ms) // SECOND_MS)

    @cached_property
    def end_s(self) -> Ints:
        """Likewise its arrival at its last stop."""
        trip_ms = self.timings.arrive_ms[self.timings.start[self.trips.timing + 1] - 1]
        return ints((self.trips.departure_ms + trip_ms - self.shift_ms) // SECOND_MS)

    @cached_property
    def run_ms(self) -> Ints:
        """For each entry of `timings`, the time from leaving the stop before; 0 at a first stop."""
        run_ms = self.timings.arrive_ms - np.roll(self.timings.leave_ms, 1)
        run_ms[self.timings.start[:-1]] = 0
        return ints(run_ms)

    @cached_property
    def dwell_ms(self) -> Ints:
        """For each entry of `timings`, the time that the vehicle stands there."""
        return ints(self.timings.leave_ms - self.timings.arrive_ms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ServicePlan) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<ServicePlan: {len(self.trips.direction):,} trips on {len(self.trips_per_hour):,} lines>"


def timings_of(network: Network) -> Timings:
    """One for each direction, as line_stops.csv has it, and then one for each listed trip."""
    nodes = network.nodes
    listed = network.listed
    departure_ms = listed.departure_ms[row_of(listed.call_start)]
    return Timings(
        start=ints(np.concatenate([network.directions.node_start, len(nodes.stop) + listed.call_start[1:]])),
        arrive_ms=ints(np.concatenate([nodes.arrive_ms, listed.arrive_ms - departure_ms])),
        leave_ms=ints(np.concatenate([nodes.leave_ms, listed.leave_ms - departure_ms])),
        pickup=ints(np.concatenate([nodes.pickup, listed.pickup])),
        drop_off=ints(np.concatenate([nodes.drop_off, listed.drop_off])),
        platform=ints(np.concatenate([nodes.stop, listed.platform])),
    )
